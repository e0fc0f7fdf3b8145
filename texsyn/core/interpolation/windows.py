"""The window of known pixels from which a cell's new pixels are estimated.

A cell belongs to one known pixel. If pixels are areas, it is that pixel. If they are points, it is
the square that has that pixel as its top left corner. `sources` is (versions, channels, rows,
columns), padded with BEFORE and AFTER pixels; `choice` names the version of each block of 2x2
cells, and `mixed` holds the filters of each block in a row.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline
from texsyn.core.jit.lanes import load, maximum, multiply, multiply_add, total, where_at_most

WINDOW = 8
"""The side of the known pixels that estimate a cell, and of the white noise that it filters.

Beside a window of 20x20, this one adds under 2% to the error variance of most models, and a third
to that of the worst.
"""
BEFORE, AFTER = 3, 4
"""How far either window reaches from the cell's known pixel."""
CENTRE = BEFORE * (WINDOW + 1)
"""The place of that pixel in a flat window."""
OUTLIER = 32
"""A pixel is of another population if it is this many times a cell's contrast away from it.

Even small weights would let it swamp the cell. A parabola reaches 16 times within a window.
"""


@inline
def gather(plane: NDArray, top: int, left: int, base: float, window: NDArray) -> None:
    """Copy a window, less `base`. Differences keep their precision, and a constant exactly."""
    for row in range(WINDOW):
        for column in range(WINDOW):
            # An unsigned index spares numba's test for a negative one, which stops vectorising.
            value = plane[np.uint64(top + row), np.uint64(left + column)]
            window[row * WINDOW + column] = value - base


@inline
def extremes_around(window: NDArray, centre: int) -> tuple[float, float]:
    """The least and the greatest of the 3x3 pixels round a place."""
    least = most = window[centre]
    for at in range(9):
        value = window[centre + (at // 3 - 1) * WINDOW + at % 3 - 1]
        least, most = min(least, value), max(most, value)
    return np.float64(least), np.float64(most)


@inline
def without_outliers(window: NDArray, contrast: float) -> NDArray:
    """The window as lanes, with the cell's own value for any outlier, such as a lamp."""
    values = load(window, 0)
    return where_at_most(maximum(values, multiply(-1.0, values)), OUTLIER * contrast, values)


@inline
def dot(lanes: NDArray, weights: NDArray) -> float:
    return float(total(multiply_add(lanes, load(weights, 0), 0.0)))
