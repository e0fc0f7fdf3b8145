"""texsyn mmm"""

import logging
from typing import Any

import click

import texsyn
from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import InputPath

_MAX_RADIUS = 32  # for raster order; the library allows a spiral only half of this
log = logging.getLogger("texsyn")


@subcommand("mmm")
@click.argument("sample", type=InputPath())
@options.size_option
@options.ensemble_options
@click.option(
    "--radius",
    type=options.Whole(1, _MAX_RADIUS),
    help="How many rows and columns away a pixel's neighbours reach. More keeps larger shapes, "
    "and is slower. By default up to 32, or 7 for a spiral; with --adjust linear the "
    "sample chooses from 1 to 3.",
)
@click.option(
    "--bandwidth",
    type=options.NumberOr("ar", "cv"),
    help="The kernel's width in standard deviations of the sample, or a rule to choose it. Wider "
    "is noisier, narrower copies more. By default 0.3, or cv with --adjust linear.",
)
@click.option(
    "--adjust",
    type=click.Choice(["none", "linear"]),
    default="none",
    help="none is the paper's law. linear corrects each draw by a linear prediction: use it for "
    "the standard errors of a continuous field.",
)
@click.option(
    "--order",
    type=click.Choice(["raster", "spiral"]),
    default="raster",
    help="raster goes row by row and sees only above and to the left. spiral grows from the "
    "centre and sees all round: it keeps shapes better, but uses one core.",
)
@click.option(
    "--weights",
    type=click.Choice(["kernel", "uniform"]),
    default="kernel",
    help="kernel favours closer matches by the bandwidth. uniform picks evenly among those "
    "within 10% of the best.",
)
@options.sample_mask_option
@options.force_option
@options.reader_options
@options.report_options
def command(
    sample: str,
    drawing: options.Drawing,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Grow a texture or bootstrap a field in one pass, by an exact kernel law.

    Example: texsyn mmm gravel.png -o new.png --size 200
    Example: texsyn mmm field.tiff -n 200 --adjust linear

    Each pixel copies one of SAMPLE, chosen by how well its neighbours match those already made.
    With -n, the summary's sd is each property's bootstrap standard error.
    """
    from texsyn.cli.output import write_ensemble

    ensemble = texsyn.Ensemble(
        texsyn.mmm,
        reader.read(sample),
        **reader.read_named(settings),
        **drawing.arguments,
        kind=reporting.kind,
    )
    if settings["radius"] is None and settings["adjust"] == "none":
        if drawing.output is None:
            log.info(
                "the defaults suit pictures; for standard errors give --adjust linear, or for "
                "categories --radius 1 --bandwidth cv"
            )
        elif settings["order"] == "raster":
            log.info("raster order breaks curved and slanting shapes; --order spiral keeps them")
    write_ensemble(ensemble, drawing, reporting)
