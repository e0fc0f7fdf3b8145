"""texsyn simulate markov"""

from typing import Any

import click

import texsyn
from texsyn.cli import options
from texsyn.cli.command import subcommand


@subcommand("markov")
@options.field_size_option(default="256")
@click.option(
    "--vertical",
    default=0.9,
    show_default=True,
    help="The correlation of a pixel with the one above, between -1 and 1. "
    "Nearer 1 gives longer vertical streaks.",
)
@click.option(
    "--horizontal",
    default=0.9,
    show_default=True,
    help="The correlation of a pixel with the one to its left.",
)
@click.option(
    "--sigma",
    default=1.0,
    show_default=True,
    help="The standard deviation of the innovations, which scales the whole field.",
)
@options.ensemble_options
@options.report_options
def command(drawing: options.Drawing, reporting: options.Reporting, **settings: Any) -> None:
    """Draw the wide-sense Markov field, a Gaussian field with separable correlation.

    Example: texsyn simulate markov -o field.tiff --vertical 0.95 --horizontal 0.6

    f[m,n] = a f[m-1,n] + b f[m,n-1] - ab f[m-1,n-1] + u[m,n], where a is --vertical, b is
    --horizontal and u is white noise. Black is whatever is at most the mean, 0.
    """
    from texsyn.cli.output import write_ensemble

    ensemble = texsyn.Ensemble(texsyn.simulate_markov, **settings, **drawing.arguments)
    write_ensemble(ensemble, drawing, reporting)
