"""texsyn simulate spin"""

from typing import Any

import click

import texsyn
from texsyn.cli import options
from texsyn.cli.command import subcommand


def _parse_coupling(ctx: click.Context, param: click.Parameter, text: str) -> list[float]:
    try:
        return [float(word) for word in text.replace(",", " ").replace(";", " ").split()]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers, like 0,0,-1.2,1.2.") from None


@subcommand("spin")
@options.field_size_option(default="128")
@click.option(
    "--coupling",
    metavar="B|H,V,DR,DL",
    default="0.25",
    show_default=True,
    callback=_parse_coupling,
    help="How neighbours attract each other, or repel if negative: one number for all eight; "
    "four for the horizontal, vertical, down-right and down-left pairs; or the nine of a 3x3 "
    "array, row by row.",
)
@click.option(
    "--field",
    default=0.0,
    show_default=True,
    help="The external field. Above 0 it pulls every value up.",
)
@click.option(
    "--range",
    type=float,
    nargs=2,
    metavar="LOW HIGH",
    default=(-1.0, 1.0),
    help="The values that a pixel can take; -1 1 by default.",
)
@click.option(
    "--boundary",
    type=options.NumberOr("wrap"),
    default="wrap",
    show_default=True,
    help="What lies outside: a constant within the range, or the opposite side.",
)
@click.option(
    "--sweeps",
    type=int,
    metavar="N",
    help="Gibbs sweeps. By default enough to forget the start if the uniqueness condition holds, "
    "and else 2000.",
)
@options.ensemble_options
@options.report_options
def command(drawing: options.Drawing, reporting: options.Reporting, **settings: Any) -> None:
    """Draw the continuous spin field, a Markov random field with eight neighbours.

    Example: texsyn simulate spin -o field.tiff --size 80 --coupling 0,0,-1.2,1.2

    Given the rest, a value x has a density proportional to exp(x (field + the sum of coupling
    times neighbour)). The report says whether the uniqueness condition holds, which rules out a
    phase transition. Black is whatever is at most the middle of the range.
    """
    from texsyn.cli.output import write_ensemble

    ensemble = texsyn.Ensemble(texsyn.simulate_spin, **settings, **drawing.arguments)
    write_ensemble(ensemble, drawing, reporting)
