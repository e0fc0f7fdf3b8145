"""From two surveys to differences, intervals and p-values."""

import math
from collections.abc import Mapping

from texsyn.measure.comparison.blocks import Uncertainty
from texsyn.measure.comparison.survey import Survey
from texsyn.measure.comparison.trend import ROUNDING
from texsyn.measure.properties import CENTRAL

Difference = dict[str, float | None]
"""A property's entry in the report."""


def compare_properties(first: Survey, second: Survey) -> dict[str, Difference]:
    """Each property's difference, with its test unless either image cannot give an error."""
    errors = {} if first.doubt or second.doubt else _difference_errors(first, second)
    return {
        name: t_test(_difference(reading.value, second.whole[name].value), errors.get(name))
        for name, reading in first.whole.items()
    }


def joint_p_value(properties: Mapping[str, Difference]) -> float | None:
    """Bonferroni's p-value, which holds however the properties depend on each other."""
    p_values = [p for entry in properties.values() if (p := entry["p_value"]) is not None]
    return min(min(p_values) * len(p_values), 1.0) if p_values else None


def t_test(difference: float | None, uncertainty: Uncertainty | None) -> Difference:
    from scipy.special import stdtr, stdtrit

    entry = {"difference": difference} | dict.fromkeys(("standard_error", "low", "high", "p_value"))
    if difference is None or uncertainty is None or math.isnan(uncertainty.standard_error):
        return entry
    error, freedom = uncertainty.standard_error, uncertainty.freedom
    margin = error * float(stdtrit(freedom, CENTRAL[1]))
    if error > 0:
        p_value = 2 * float(stdtr(freedom, -abs(difference) / error))
    else:
        p_value = 0.0 if difference else 1.0
    low, high = difference - margin, difference + margin
    return entry | {"standard_error": error, "low": low, "high": high, "p_value": p_value}


def _difference(first: float, second: float) -> float | None:
    if math.isclose(first, second, rel_tol=ROUNDING):
        return 0.0
    return second - first if math.isfinite(second - first) else None


def _difference_errors(first: Survey, second: Survey) -> dict[str, Uncertainty]:
    common_shape = tuple(map(min, first.image.shape, second.image.shape))
    effects = first.size_effects(common_shape), second.size_effects(common_shape)
    errors = {}
    for name, one in first.uncertainties.items():
        other = second.uncertainties.get(name)
        size_effect = effects[1][name] - effects[0][name]
        if other is not None and math.isfinite(size_effect):
            errors[name] = _combine(one, other, first.area / second.area, size_effect)
    return errors


def _combine(
    first: Uncertainty, second: Uncertainty, area_ratio: float, size_effect: float
) -> Uncertainty:
    """The error of a difference. `size_effect` is the part that the images' sizes alone make."""
    welch = math.hypot(first.standard_error, second.standard_error)
    freedom = first.freedom + second.freedom
    if welch > 0:
        freedom = 1 / sum(
            (image.standard_error / welch) ** 4 / image.freedom for image in (first, second)
        )
    # A small image may lack the rare values that the large one shows, and so seem too precise.
    # Pooling their variances per pixel mends that, and changes nothing for images of one size.
    pooled = math.hypot(
        first.standard_error * math.sqrt((1 + area_ratio) / 2),
        second.standard_error * math.sqrt((1 + 1 / area_ratio) / 2),
    )
    return Uncertainty(math.hypot(max(welch, pooled), size_effect), freedom)
