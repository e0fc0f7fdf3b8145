"""texsyn mmm"""

from typing import Any

import click

import texsyn
from texsyn.cli import batch, options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader

_MAX_RADIUS = 32  # for raster order; the library allows a spiral only half of this


@subcommand("mmm", batch.BatchCommand)
@batch.inputs("SAMPLE")
@options.size_option
@options.ensemble_options
@click.option(
    "--neighbourhood",
    type=click.Choice(["corner", "half"]),
    help="corner is the paper's square, above and to the left. half also sees above and to the "
    "right, and near pixels count more. half is the default, unless --radius, --bandwidth, "
    "--adjust, --order or --weights is given.",
)
@click.option(
    "--radius",
    type=options.Whole(1, _MAX_RADIUS),
    help="How many rows and columns away a pixel's neighbours reach. More keeps larger shapes, "
    "and is slower. By default up to 16 for half, 32 for a corner and 7 for a spiral; a weak field "
    "takes 1, and with --adjust linear the sample chooses.",
)
@click.option(
    "--bandwidth",
    type=options.NumberOr("ar", "cv", "local"),
    help="The kernel's width in standard deviations of the sample, or a rule to choose it. Wider "
    "is noisier, narrower copies more. For half it is local on a picture and cv on a weak field; "
    "otherwise 0.3, or cv with --adjust linear.",
)
@click.option(
    "--adjust",
    type=click.Choice(["none", "linear"]),
    help="none, the default, is the paper's law. linear corrects each draw by a linear prediction: "
    "use it for the standard errors of a continuous field.",
)
@click.option(
    "--order",
    type=click.Choice(["raster", "spiral"]),
    help="raster, the default, goes row by row. spiral grows from the centre and sees all round, "
    "but uses one core.",
)
@click.option(
    "--weights",
    type=click.Choice(["kernel", "uniform"]),
    help="kernel, the default, favours closer matches by the bandwidth. uniform picks evenly among "
    "those within 10% of the best.",
)
@options.sample_mask_option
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
    """Grow a texture or bootstrap a field in one pass, by an exact kernel law.

    Example: texsyn mmm gravel.png -o new.png --size 200
    Example: texsyn mmm field.tiff -n 200 --adjust linear

    Each pixel copies one of SAMPLE, chosen by how well its neighbours match those already made.
    With -n, the summary's sd is each property's bootstrap standard error.
    """
    from texsyn.cli.output import write_ensemble

    ensemble = texsyn.Ensemble(
        texsyn.mmm,
        reader.read(batch.only(inputs)),
        **reader.read_named(settings),
        **drawing.arguments,
        kind=reporting.kind,
    )
    write_ensemble(ensemble, drawing, reporting)
