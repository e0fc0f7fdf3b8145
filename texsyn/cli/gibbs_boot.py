"""texsyn gibbs-boot"""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, Any

import click

from texsyn import limits
from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Constraints, Reader
from texsyn.cli.paths import InputPath

if TYPE_CHECKING:
    from texsyn.constraints import Canvas
    from texsyn.ensemble import Realisation
    from texsyn.plots.ensemble import EnsembleFigure
    from texsyn.resample.exact.moments import Moments
    from texsyn.texture import Texture

_MOST_LINES = 25
_ENOUGH_TO_JUDGE, _FLAT = 1000, 0.75
log = logging.getLogger("texsyn")


@subcommand("gibbs-boot")
@click.argument("sample", type=InputPath())
@options.size_option
@options.ensemble_options
@click.option(
    "--radius",
    type=options.Whole(1, limits.MAX_RADIUS),
    help="Neighbours on each side that a pixel depends on. More keeps larger shapes, but needs a "
    "larger sample. By default 1, or 3 for categories, holes and points.",
)
@click.option(
    "--bandwidth",
    type=options.NumberOr("ar", "cv"),
    default="cv",
    show_default=True,
    help="The kernel's width in standard deviations of the sample, or a rule to choose it. "
    "Wider weakens the correlations, narrower copies more.",
)
@click.option(
    "--sweeps",
    type=int,
    metavar="N",
    default=20,
    show_default=True,
    help="Draws for each pixel. More forget the start better; -v or --plot shows a trace, "
    "which is level once the chain has settled.",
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
@options.constraint_options()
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
    """Bootstrap a random field, or its missing pixels, by Gibbs sampling.

    Example: texsyn gibbs-boot field.tiff -n 200
    Example: texsyn gibbs-boot grid.gslib --hole mask.png -o filled.gslib

    Each step copies a pixel of SAMPLE, chosen by how well all its neighbours match. With -n, the
    summary's sd is each property's bootstrap standard error, and low and high are its 95% range.
    """
    from texsyn.cli.generate import generate
    from texsyn.cli.report import Report
    from texsyn.constraints import prepare_job
    from texsyn.resample.exact.gibbs import Gibbs
    from texsyn.resample.exact.moments import texture_moments

    texture = reader.read(sample)
    given = constraints.read(reader, texture, shape)
    job = prepare_job([texture], shape=shape, kind=reporting.kind, **given)
    sampler = Gibbs(
        job,
        masked="sample_mask" in given,
        traced=reporting.verbose or reporting.plot is not None,
        count=ensemble.count or 1,
        threads=ensemble.threads,
        **settings,
    )
    with_moments = job.levels is None and ensemble.count is not None
    report = Report(reporting, extra=texture_moments if with_moments else None)
    report.add(job.samples[0], "sample", sample)
    if "fill" in given:
        report.add(sampler.template, "input", constraints.fill)

    def inspect(index: int, realisation: Realisation) -> None:
        trace = realisation.extras["trace"]
        if index == ensemble.first and job.levels is None:
            _check_detail(job.samples[0], job.canvas, realisation)
        if reporting.verbose and index == ensemble.first:
            log.debug("%s", _trace_table(index, trace, sampler.sample_moments()))
        if report.figure is not None:
            _plot_trace(report.figure, trace)

    generate(sampler, ensemble, report, keep=inspect)
    report.finish()


def _check_detail(sample: Texture, canvas: Canvas, realisation: Realisation) -> None:
    """On a photograph the chain drifts to the flattest parts of the sample; say so if it has."""
    from texsyn.resample.exact.cost import count_free
    from texsyn.resample.exact.moments import detail

    if count_free(canvas) < _ENOUGH_TO_JUDGE:
        return
    own, made = detail(sample), detail(sample.with_values(realisation.values, canvas.fixed))
    if own and made is not None and made < _FLAT * own:
        log.info(
            "the result has %.0f%% of the sample's detail, so the sample may be no Markov field "
            "of this radius; `texsyn multiscale` suits photographs better",
            100 * made / own,
        )


def _trace_table(index: int, trace: list[Moments], sample: Moments) -> str:
    last = len(trace) - 1
    shown = [*range(0, last, -(-last // _MOST_LINES)), last]
    rows = {str(sweep): trace[sweep] for sweep in shown} | {"sample": sample}
    lines = [
        f"trace of realisation {index}, in units that give the sample mean 0 and variance 1",
        "".join(f"{title:>9}" for title in ("sweep", *sample)),
    ]
    for name, row in rows.items():
        cells = ("-" if value is None else f"{value:z.3f}" for value in row.values())
        lines.append("".join(f"{cell:>9}" for cell in (name, *cells)))
    return "\n".join(lines)


def _plot_trace(figure: EnsembleFigure, trace: list[Moments]) -> None:
    from texsyn.resample.exact.moments import LAGS

    figure.add_trace("mean (sample: 0)", [row["mean"] or 0 for row in trace])
    figure.add_trace("variance (sample: 1)", [row["variance"] or 0 for row in trace])
    strengths = [sum(abs(row[lag] or 0) for lag in LAGS) / len(LAGS) for row in trace]
    figure.add_trace("|lag-one correlation|", strengths)
