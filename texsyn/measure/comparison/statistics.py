"""A caller's own statistics: checking them, and calling them."""

import math
import numbers
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import OptionError
from texsyn.data.texture import Texture
from texsyn.measure.properties import DEPTH_PROPERTIES, NINE

Statistics = Mapping[str, Callable[[NDArray], float]]
# These keys of an image's row mean the same in every report.
_RESERVED = ("file", "role", "rule", *NINE, *DEPTH_PROPERTIES)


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


def apply_statistic(name: str, function: Callable[[NDArray], float], image: Texture) -> float:
    """Call a statistic on a copy of the values, with NaN in any gaps."""
    values = image.values.copy()
    if image.missing is not None:
        values = values.astype(np.float64)
        values[image.missing] = np.nan
    try:
        result = function(values)
    except Exception as error:
        raise OptionError(
            f"{image.name}: the statistic {name} raised {error!r} on an array of shape "
            f"{values.shape}; let it take any part of the image, or return NaN."
        ) from error
    if isinstance(result, np.ndarray | np.generic) and result.ndim == 0:
        result = result.item()
    if not isinstance(result, numbers.Real):
        raise OptionError(
            f"the statistic {name} returned a value of type {type(result).__name__}; "
            "let it return one real number."
        )
    return float(result) if math.isfinite(result) else math.nan
