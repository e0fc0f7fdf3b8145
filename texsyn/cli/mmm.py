"""texsyn mmm"""

import logging
from typing import Any

import click

from texsyn import limits
from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Constraints, Reader
from texsyn.cli.paths import InputPath

log = logging.getLogger("texsyn")


@subcommand("mmm")
@click.argument("sample", type=InputPath())
@options.size_option
@options.ensemble_options
@click.option(
    "--radius",
    type=options.Whole(1, limits.MAX_RADIUS),
    help="How many rows and columns away a pixel's neighbours reach. More keeps larger shapes, "
    "and is slower. By default 16, or 7 for a spiral; less for a small sample.",
)
@click.option(
    "--bandwidth",
    type=options.NumberOr("ar", "cv"),
    help="The kernel's width in standard deviations of the sample (0.3 by default), or a rule to "
    "choose it. Wider is noisier, narrower copies more. For a bootstrap use cv.",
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
@options.constraint_options(options.sample_mask_option)
@options.force_option
@options.reader_options
@options.report_options
def command(
    sample: str,
    shape: tuple[int, int] | None,
    ensemble: options.Ensemble,
    constraints: Constraints,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Grow a texture or bootstrap a field in one pass, by an exact kernel law.

    Example: texsyn mmm gravel.png -o new.png --size 200
    Example: texsyn mmm field.tiff -n 200 --radius 1 --bandwidth cv

    Each pixel copies one of SAMPLE, chosen by how well its neighbours match those already made.
    With -n, the summary's sd is each property's bootstrap standard error.
    """
    from texsyn.cli.generate import generate
    from texsyn.cli.report import Report
    from texsyn.constraints import prepare_job
    from texsyn.resample.exact.mesh import Mesh
    from texsyn.resample.exact.moments import texture_moments

    texture = reader.read(sample)
    given = constraints.read(reader, texture, shape)
    job = prepare_job([texture], shape=shape, kind=reporting.kind, **given)
    sampler = Mesh(job, count=ensemble.count or 1, threads=ensemble.threads, **settings)
    if ensemble.output is None and settings["radius"] is None:
        log.info("the default radius suits pictures; for standard errors try --radius 1 or 2")
    with_moments = job.levels is None and ensemble.count is not None
    report = Report(reporting, extra=texture_moments if with_moments else None)
    report.add(job.samples[0], "sample", sample)
    generate(sampler, ensemble, report)
    report.finish()
