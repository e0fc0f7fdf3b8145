"""The report of a fit, and its figure."""

import functools
from collections.abc import Sequence

from texsyn.core.workers import usable_cores
from texsyn.data.texture import Texture
from texsyn.ensemble.sampler import Realisation, draw_one
from texsyn.ensemble.threads import draw_on_threads
from texsyn.measure.builder import Measuring, ReportBuilder, Row
from texsyn.measure.report import Report, report_from
from texsyn.methods.mdmc.images import Observations
from texsyn.methods.mdmc.record import Record
from texsyn.methods.mdmc.sampler import MdmcSampler, add_training_row

# The figure of a fit draws about this many pixels in all, which takes a few seconds.
_PLOTTED_PIXELS = 2**23
_FEWEST_PLOTTED, _MOST_PLOTTED = 4, 200


def fit_report(model: Record, figure: bool, threads: int | None) -> Report:
    report = _start_report(model, model.learnt_from, figure=False)
    report.parameters = {**model.parameters, "threshold": model.training.threshold}
    if model.ranking:
        report.sections["search"] = list(model.ranking)
    report.sections["fit"] = model.fit
    if model.nine_properties is not None:
        report.sections["nine_properties"] = model.nine_properties
        report.late_columns += [f"nine_properties.{key}" for key in model.nine_properties]
    if figure:
        report.method_figure = _compare_realisations(model, threads or usable_cores()).figure
    return report_from(report)


def _start_report(model: Record, images: Sequence[Texture], figure: bool) -> ReportBuilder:
    training = model.training
    report = ReportBuilder("mdmc-fit", Measuring(run_length=training.run_length), figure=figure)
    report.share_rule(model.palette, training.rule)
    for image in images:
        report.add(image, "sample")
    if not images:  # a model that was loaded from a file has only the first image's properties
        add_training_row(report, model, model.palette)
    return report


def _compare_realisations(model: Record, threads: int) -> Report:
    """Compare the realisations of `mdmc-sample --seed 0` with the first training image."""
    report = _start_report(model, model.learnt_from[:1], figure=True)
    rows, columns = model.training.shape
    count = min(max(_FEWEST_PLOTTED, _PLOTTED_PIXELS // (rows * columns)), _MOST_PLOTTED)

    def measure(realisation: Realisation) -> Row | None:
        return report.measure(realisation, "output", None, model.training.rule)

    draw = functools.partial(draw_one, MdmcSampler(model, Observations()), 0)
    for row in draw_on_threads(draw, measure, range(count), threads, lambda share: None):
        report.add_row(row)
    return report_from(report)
