"""texsyn gibbs-boot"""

from typing import Any

import click

import texsyn
from texsyn.cli import batch, options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader
from texsyn.data import limits


@subcommand("gibbs-boot", batch.BatchCommand)
@batch.inputs("SAMPLE")
@options.size_option
@options.ensemble_options
@click.option(
    "--radius",
    type=options.Whole(1, limits.MAX_RADIUS),
    help="Neighbours on each side that a pixel depends on. More keeps larger shapes, but needs a "
    "larger sample. By default 1, or 3 for pictures, categories, holes and points; with "
    "--adjust linear the sample chooses.",
)
@click.option(
    "--bandwidth",
    type=options.NumberOr("ar", "cv", "local"),
    help="The kernel's width in standard deviations of the sample, or a rule to choose it. "
    "Wider weakens the correlations, narrower copies more. By default local for a picture, and cv "
    "for a weak field or with --radius or --adjust.",
)
@click.option(
    "--adjust",
    type=click.Choice(["none", "linear"]),
    help="none, the default, is the paper's law, whose standard errors are unreliable on a "
    "correlated field. linear corrects each draw by a linear prediction: use it for a continuous "
    "field.",
)
@click.option(
    "--sweeps",
    type=int,
    metavar="N",
    help="Draws for each pixel. By default a pilot run finds how many the chain needs to forget "
    "its start, from 20 to 200; a picture takes 1. -v or --plot shows a trace of the chain.",
)
@click.option(
    "--scan",
    type=click.Choice(["random", "raster"]),
    default="random",
    help="Visit pixels at random, or each in turn, row by row.",
)
@click.option(
    "--boundary",
    type=options.NumberOr("sample", "wrap"),
    default="sample",
    help="What lies outside: a frame drawn from the sample (the default), the opposite side, "
    "which makes a tile, or a constant as the sample stores it.",
)
@options.constraint_options
@options.force_option
@options.reader_options
@options.report_options
def command(
    inputs: tuple[str, ...],
    drawing: options.Drawing,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Redraw a picture, or bootstrap a random field or its gaps, by Gibbs sampling.

    Example: texsyn gibbs-boot gravel.png -o new.png
    Example: texsyn gibbs-boot field.tiff -n 200 --adjust linear
    Example: texsyn gibbs-boot grid.gslib --hole mask.png -o filled.gslib

    Each step copies a pixel of SAMPLE, chosen by how well all its neighbours match. With -n, the
    summary's sd is each property's bootstrap standard error, and low and high are its 95% range.
    """
    from texsyn.cli.output import write_ensemble

    ensemble = texsyn.Ensemble(
        texsyn.gibbs_boot,
        reader.read(batch.only(inputs)),
        **reader.read_named(settings),
        **drawing.arguments,
        kind=reporting.kind,
        traces=reporting.verbose,
    )
    write_ensemble(ensemble, drawing, reporting)
