"""texsyn prepare"""

from dataclasses import replace
from typing import Any

import click

import texsyn
from texsyn.cli import batch, options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import OutputPath
from texsyn.cli.types import Numbers, OutputSize
from texsyn.core.workers import usable_cores


@subcommand("prepare", batch.BatchCommand)
@batch.inputs("PHOTO")
@click.option("-o", "--output", required=True, type=OutputPath(), help="Where to write the sample.")
@click.option(
    "--corners",
    type=Numbers("X,Y,X,Y,X,Y,X,Y", 8),
    help="The top left, top right, bottom right and bottom left of a rectangle seen in "
    "perspective, in pixels from the top left. It becomes the whole output.",
)
@click.option(
    "--size",
    "shape",
    type=OutputSize(),
    help="The output's width x height. By default, the mean lengths of opposite sides; 0.5x "
    "is half of those.",
)
@click.option(
    "--flatten", is_flag=True, help="Take out uneven light; keep the texture and the mean colour."
)
@options.reader_options
@options.report_options
def command(
    inputs: tuple[str, ...],
    output: str,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Take the perspective and uneven light out of a photograph.

    Example: texsyn prepare wall.jpg -o wall.png --corners 80,40,930,120,900,700,60,760 --flatten

    `texsyn multiscale` learns whatever its sample shows, so that should be flat and evenly lit.
    """
    from texsyn.cli.output import show_report
    from texsyn.measure.report import pairs_report

    source = reader.read(batch.only(inputs))
    sample = replace(texsyn.prepare_texture(source, **settings, kind=reporting.kind), name=output)
    report = pairs_report("prepare", [[source]], [sample], **reporting.arguments)
    texsyn.write_texture(output, sample, usable_cores())
    show_report(report, reporting)
