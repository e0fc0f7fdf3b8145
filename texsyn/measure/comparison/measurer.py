"""The properties by which two images are compared."""

import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import category_text, equals
from texsyn.data.errors import OptionError
from texsyn.data.shades import names_a_picture
from texsyn.data.texture import Texture
from texsyn.measure.foreground import Rule
from texsyn.measure.moments import moments, neighbour_pairs, standard_deviation
from texsyn.measure.properties import DEPTH_PROPERTIES, NINE, Properties, measure_texture

Statistics = Mapping[str, Callable[[NDArray], float]]
# These properties grow with an image, and so are compared by area.
_COUNTS = ("o", "lo")
# These keys of an image's row mean the same in every report.
_RESERVED = ("file", "role", "rule", *NINE, *DEPTH_PROPERTIES)


@dataclass(frozen=True)
class Measurement:
    """The properties of an image, or of a part of one."""

    properties: Properties
    area: int
    """The number of known pixels."""
    weights: Properties
    """How much a part counts in the whole image's property, where its area alone does not say.

    A part with much contrast has more say in the whole's correlations and standard deviation.
    """

    def value(self, name: str, area: int) -> float:
        """A property, or NaN if it is undefined. A count is scaled to so many pixels."""
        value = self.properties[name]
        if value is None:
            return math.nan
        return value * (area / self.area) if name in _COUNTS else value


@dataclass(frozen=True)
class Measurer:
    """Measures both images, and any part of them, in the same way."""

    rule: Rule
    run_length: int
    categories: NDArray | None
    """The codes or colours, if there are more than two. Two have moments, as amounts do."""
    statistics: Statistics

    def measure(self, image: Texture) -> Measurement:
        if self.categories is None:
            properties, weights = _amount_properties(image)
        else:
            properties, weights = _category_properties(image, self.categories)
        for name, function in self.statistics.items():
            properties[name] = _apply(name, function, image)
            weights.pop(name, None)
        nine = measure_texture(image, self.rule, self.run_length)
        return Measurement(nine | properties, int(np.count_nonzero(image.known)), weights)

    def variables(self, image: Texture) -> Iterator[NDArray]:
        """The maps whose moments are measured."""
        if self.categories is None:
            return (values for _, values in _amounts(image))
        return (equals(image.pixels, category) for category in self.categories)


def check_statistics(statistics: object) -> None:
    if not isinstance(statistics, Mapping):
        raise OptionError('statistics is not a dict; give one such as {"median": np.median}.')
    for name, function in statistics.items():
        if not isinstance(name, str) or name in _RESERVED:
            raise OptionError(
                f"a statistic is named {name!r}; give any text except {', '.join(_RESERVED)}."
            )
        if not callable(function):
            raise OptionError(
                f"the statistic {name} is not a function; give one that takes an array."
            )


def _is_colour(image: Texture) -> bool:
    names = image.storage.variables
    return image.channels - image.has_alpha == 3 and (not names or names_a_picture(names))


def _amounts(image: Texture) -> Iterator[tuple[str, NDArray]]:
    """Each continuous variable, with the suffix of its properties' names."""
    channels = np.moveaxis(image.pixels, -1, 0)
    if _is_colour(image):
        # Light and shade move all three channels together, and would hide a change of hue in them.
        red, green, blue = channels[:3].astype(np.float64)
        yield "", (red + green + blue) / 3
        yield "_red_green", red - green
        yield "_yellow_blue", (red + green) / 2 - blue
    else:
        for index, values in enumerate(channels[: image.channels - image.has_alpha]):
            yield f"_{index + 1}" if index else "", values
    if image.has_alpha:
        yield "_alpha", channels[-1]


def _amount_properties(image: Texture) -> tuple[Properties, Properties]:
    """The moments of each variable, and their weights."""
    properties: Properties = {}
    weights: Properties = {}
    known, neighbours = image.known, neighbour_pairs(len(image.shape))
    for suffix, values in _amounts(image):
        # The fine detail of a photograph's hue tells more of its compression than of its subject.
        pairs = {} if suffix and _is_colour(image) else neighbours
        found = moments(values, known, pairs)
        deviation = standard_deviation(values[known].astype(np.float64))
        properties[f"mean{suffix}"] = found["mean"]
        properties[f"sd{suffix}"] = weights[f"sd{suffix}"] = deviation
        for key in pairs:
            properties[key + suffix], weights[key + suffix] = found[key], found["variance"]
    return properties, weights


def _category_properties(image: Texture, categories: NDArray) -> tuple[Properties, Properties]:
    """Each category's share, the mean correlations of their indicators, and the weights."""
    known, pairs = image.known, neighbour_pairs(len(image.shape))
    indicators = [moments(equals(image.pixels, category), known, pairs) for category in categories]
    properties: Properties = {}
    for category, found in zip(categories, indicators, strict=True):
        code = category_text(category).strip("()").replace(", ", "-")
        properties[f"share_{code}"] = found["mean"]
    variances = np.array([found["variance"] for found in indicators])
    for key in pairs:
        correlations = np.array([found[key] for found in indicators], np.float64)
        defined = np.isfinite(correlations)
        properties[key] = None
        if defined.any():
            properties[key] = float(np.average(correlations[defined], weights=variances[defined]))
    return properties, dict.fromkeys(pairs, float(variances.sum()))


def _apply(name: str, function: Callable[[NDArray], float], image: Texture) -> float | None:
    """A caller's statistic. It gets a copy of the values, with NaN where they are missing."""
    values = image.values.copy()
    if image.missing is not None:
        values = values.astype(np.float64)
        values[image.missing] = np.nan
    try:
        result = function(values)
    except Exception as error:
        raise OptionError(
            f"{image.name}: the statistic {name} raised {error!r} on an array of shape "
            f"{values.shape}; let it take any block of the image, or return NaN."
        ) from error
    if isinstance(result, np.ndarray | np.generic) and result.ndim == 0:
        result = result.item()
    if not isinstance(result, numbers.Real):
        raise OptionError(
            f"the statistic {name} returned a value of type {type(result).__name__}; "
            "let it return one real number."
        )
    return float(result) if math.isfinite(result) else None
