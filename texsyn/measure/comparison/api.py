"""`compare`: are two images the same texture?"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from texsyn.data.categories import find_categories, warn_of_many_codes
from texsyn.data.errors import check_integer, warn
from texsyn.data.limits import MAX_SEED
from texsyn.data.texture import Image, Texture
from texsyn.measure.builder import Measuring, ReportBuilder
from texsyn.measure.comparison.inference import compare_properties, joint_p_value
from texsyn.measure.comparison.measurer import Measurer
from texsyn.measure.comparison.pair import comparable, pooled
from texsyn.measure.comparison.statistics import Statistics, check_statistics
from texsyn.measure.comparison.survey import Survey
from texsyn.measure.flow import Conductivity
from texsyn.measure.foreground import Foreground, choose_rule
from texsyn.measure.plots.comparison import comparison_figure
from texsyn.measure.properties import RUN_LENGTH
from texsyn.measure.render import plain_values
from texsyn.measure.report import Report, report_from


def compare(
    a: Image,
    b: Image,
    statistics: Statistics | None = None,
    *,
    seed: int | None = None,
    kind: str = "auto",
    foreground: Foreground = None,
    threshold: float | None = None,
    run_length: int = RUN_LENGTH,
    conductivity: Conductivity = None,
) -> dict[str, Any]:
    """Test whether two images show the same texture.

    The nine properties and the moments are measured on each whole image. Their standard errors
    come from sixteen blocks of it. An image that is too small or too uneven for that gets a
    `TexsynWarning`, and the errors and p-values are then None.

    Parameters
    ----------
    a, b : Texture or array of shape ([planes,] rows, columns[, channels])
        They may differ in size. Their missing pixels are left out.
    statistics : dict of functions, optional
        More properties, by name. Each function takes the values of an image or of a part of it,
        with NaN in any gaps, and returns one number. It should be like an average, which does not
        grow with the image. One that is named like a moment, such as "mean", takes its place.
    seed : int, optional
        The test draws nothing at random, so this is only reported.
    kind, foreground, threshold, run_length : optional
        As in `stats`. One rule for black, chosen from the pixels of both images, serves both.
    conductivity : dict or str, optional
        As in `stats`. The flow through each image is reported, but is no part of the test.

    Returns
    -------
    dict
        What `texsyn compare --format json` prints. `images` has each image's properties.
        `comparison` has the `p_value` of all of them together, and under `properties`, for each:
        the `difference` (`b` minus `a`, with counts scaled to the area of `a`), its
        `standard_error`, the `low` and `high` ends of a 95% interval, and a `p_value`.

    Examples
    --------
    >>> rough = texsyn.simulate_markov(shape=(96, 96), vertical=0.5, horizontal=0.5, seed=1)
    >>> smooth = texsyn.simulate_markov(shape=(96, 96), vertical=0.5, horizontal=0.7, seed=2)
    >>> result = texsyn.compare(rough, smooth, statistics={"median": np.median})["comparison"]
    >>> result["p_value"] < 0.05, round(result["properties"]["lag_x"]["difference"], 1)
    (True, 0.2)
    """
    measuring = Measuring(kind, foreground, threshold, run_length, conductivity)
    return comparison_report(a, b, measuring, statistics, seed).as_dict()


def comparison_report(
    a: Image,
    b: Image,
    measuring: Measuring,
    statistics: Statistics | None = None,
    seed: int | None = None,
) -> Report:
    """What `compare` returns, as a report that can be printed and drawn."""
    statistics = {} if statistics is None else statistics
    check_statistics(statistics)
    if seed is not None:
        check_integer("seed", seed, 0, MAX_SEED)
    images = comparable(a, b)
    warn_of_many_codes(images[0], measuring.kind)
    report = ReportBuilder("compare", measuring)
    report.check_conductivities(*images)
    measurer = choose_measurer(images, measuring, statistics)
    surveys = [Survey(image, measurer) for image in images]
    properties = compare_properties(*surveys)

    doubts = dict.fromkeys(survey.doubt for survey in surveys if survey.doubt)
    for doubt in doubts:
        warn(doubt)
    for name in statistics:
        if not doubts and properties[name]["p_value"] is None:
            warn(
                f"the statistic {name} is not tested, as it is not finite on both images and on "
                "half of their blocks; let it allow for gaps and for flat parts."
            )

    report.seed, report.has_summary = seed, False
    report.has_shares = False  # the surveys have measured them
    report.parameters["run_length"] = measurer.run_length
    if seed is not None:
        report.parameters["seed_effect"] = "none"
    for given, image, survey in zip((a, b), images, surveys, strict=True):
        file = given.name if isinstance(given, Texture) else None
        if row := report.measure(image, "input", file, measurer.rule):
            # The row keeps its own nine properties, whose counts are not scaled.
            values = plain_values({name: one.value for name, one in survey.whole.items()})
            report.add_row(replace(row, properties=values | row.properties))
    report.sections["comparison"] = {"p_value": joint_p_value(properties), "properties": properties}
    report.method_figure = partial(comparison_figure, images, measurer.rule, properties)
    return report_from(report)


def choose_measurer(
    images: tuple[Texture, Texture], measuring: Measuring, statistics: Statistics
) -> Measurer:
    both = pooled(*images)
    rule = choose_rule(
        both, kind=measuring.kind, foreground=measuring.foreground, threshold=measuring.threshold
    )
    categories = find_categories([both], measuring.kind)
    if categories is not None and len(categories) <= 2:
        categories = None
    run_length = RUN_LENGTH if measuring.run_length is None else measuring.run_length
    area = int(np.count_nonzero(images[0].known))
    return Measurer(rule, run_length, categories, statistics, area)
