"""The properties by which two images are compared."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import equals
from texsyn.data.codes import channels_text
from texsyn.data.shades import names_a_picture
from texsyn.data.texture import Texture
from texsyn.measure.comparison.statistics import Statistics, apply_statistic
from texsyn.measure.foreground import Rule
from texsyn.measure.moments import moments, neighbour_pairs, standard_deviation
from texsyn.measure.properties import measure_texture
from texsyn.measure.shares import SHARE_PREFIX

# These properties grow with an image, and so are compared by area.
_COUNTS = ("o", "lo")
_HUES = ("_red_green", "_yellow_blue")
# Blocks whose means spread by a third of the standard deviation hold a tenth of the variance.
_MEAN_TOLERANCE = 1 / 3
# Blocks spread by this share of the contrast if one half of an image has 4/3 of the other's.
_CONTRAST_TOLERANCE = 1 / 7
# One minus a correlation is a squared contrast of neighbours, so it spreads twice as far.
_CORRELATION_TOLERANCE = 2 * _CONTRAST_TOLERANCE


@dataclass(frozen=True)
class Reading:
    """One property of an image, or of a part of one."""

    value: float
    """NaN if it is undefined."""
    weight: float = 1.0
    """A part with much contrast has more say in the whole's correlations and contrast."""
    tolerance: float = math.inf
    """How far a trend may spread the values of the image's blocks before it is too uneven."""
    variable: str = ""
    """The suffix of the variable that it describes."""


Readings = dict[str, Reading]


@dataclass(frozen=True)
class Measurer:
    """Measures both images, and any part of them, in the same way."""

    rule: Rule
    run_length: int
    categories: NDArray | None
    """The codes or colours, if there are more than two. Two have moments, as amounts do."""
    statistics: Statistics
    unit_area: int
    """The number of pixels to which counts are scaled."""

    def measure(self, image: Texture) -> Readings:
        scale = self.unit_area / int(np.count_nonzero(image.known))
        readings = {
            name: Reading(_number(value) * (scale if name in _COUNTS else 1))
            for name, value in measure_texture(image, self.rule, self.run_length).items()
        }
        if self.categories is None:
            readings |= _amount_readings(image)
        else:
            readings |= _category_readings(image, self.categories)
        for name, function in self.statistics.items():
            readings[name] = Reading(apply_statistic(name, function, image))
        return readings

    def variables(self, image: Texture) -> Iterator[tuple[str, NDArray]]:
        """The maps whose moments are measured, by suffix. All categories share the empty one."""
        if self.categories is None:
            return _amounts(image)
        return (("", equals(image.pixels, category)) for category in self.categories)


def _amounts(image: Texture) -> Iterator[tuple[str, NDArray]]:
    """Each continuous variable, with the suffix of its properties' names."""
    channels = np.moveaxis(image.pixels, -1, 0)
    colours, names = channels[: image.channels - image.has_alpha], image.storage.variables
    if len(colours) == 3 and (not names or names_a_picture(names)):
        # Light and shade move all three channels together, and would hide a change of hue in them.
        red, green, blue = colours.astype(np.float64)
        yield "", (red + green + blue) / 3
        yield _HUES[0], red - green
        yield _HUES[1], (red + green) / 2 - blue
    else:
        for index, values in enumerate(colours):
            yield f"_{index + 1}" if index else "", values
    if image.has_alpha:
        yield "_alpha", channels[-1]


def _amount_readings(image: Texture) -> Readings:
    """The mean, the standard deviation and the correlations of neighbours, of each variable."""
    readings: Readings = {}
    known = image.known
    for suffix, values in _amounts(image):
        # The fine detail of a photograph's hue tells more of its compression than of its subject.
        pairs = {} if suffix in _HUES else neighbour_pairs(len(image.shape))
        found = {key: _number(value) for key, value in moments(values, known, pairs).items()}
        deviation = contrast = _number(standard_deviation(values[known].astype(np.float64)))
        if suffix in _HUES:
            # A faint tint does not make a picture uneven, even if it is all the colour there is.
            contrast = math.hypot(deviation, readings["sd"].value)
        readings[f"mean{suffix}"] = Reading(found["mean"], 1, _MEAN_TOLERANCE * contrast, suffix)
        readings[f"sd{suffix}"] = Reading(
            deviation, deviation, _CONTRAST_TOLERANCE * contrast, suffix
        )
        for key in pairs:
            readings[key + suffix] = _correlation_reading(found[key], found["variance"], suffix)
    return readings


def _category_readings(image: Texture, categories: NDArray) -> Readings:
    """Each category's share, and the mean correlations of their indicators."""
    known, pairs = image.known, neighbour_pairs(len(image.shape))
    indicators = [moments(equals(image.pixels, category), known, pairs) for category in categories]
    variances = np.array([found["variance"] for found in indicators])
    readings: Readings = {}
    for category, found, variance in zip(categories, indicators, variances, strict=True):
        tolerance = _MEAN_TOLERANCE * math.sqrt(variance)
        share = Reading(_number(found["mean"]), tolerance=tolerance)
        readings[SHARE_PREFIX + channels_text(category)] = share
    for key in pairs:
        correlations = np.array([found[key] for found in indicators], np.float64)
        defined = np.isfinite(correlations)
        mean = math.nan
        if defined.any():
            mean = float(np.average(correlations[defined], weights=variances[defined]))
        readings[key] = _correlation_reading(mean, float(variances.sum()))
    return readings


def _correlation_reading(correlation: float, variance: float, suffix: str = "") -> Reading:
    return Reading(correlation, variance, _CORRELATION_TOLERANCE * (1 - correlation), suffix)


def _number(value: float | None) -> float:
    return math.nan if value is None else value
