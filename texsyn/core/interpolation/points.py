"""Double an image of points by kriging.

The terms are those of `texsyn.core.interpolation.windows`.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.windows import (
    BEFORE,
    CENTRE,
    WINDOW,
    dot,
    extremes_around,
    gather,
    without_outliers,
)
from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.lanes import load, multiply, smallest

# The tail of a blurred edge rises from nothing, so a span between points is stretched by this.
# Without it, smooth pictures of floats lost up to 4 dB.
_TAIL = 8


@kernel
def krige_points(
    sources: NDArray,
    choice: NDArray,
    mixed: NDArray,
    errors: NDArray,
    block_row: int,
    window: NDArray,
    fine: NDArray,
) -> None:
    """Add the estimate and `errors` to a block row of `fine`, within bounds.

    Version 0 is the image. Where a block uses another, `fine` already holds the difference.
    """
    for row in range(2 * block_row, min(2 * block_row + 2, fine.shape[1] // 2)):
        for column in range(fine.shape[2] // 2):
            version = choice[block_row, column // 2]
            for channel in range(len(fine)):
                known = sources[0, channel, row + BEFORE, column + BEFORE]
                gather(sources[0, channel], row, column, known, window)
                darkest, lightest = _extremes(window)
                floor, ceiling = known + darkest, known + lightest
                if version:
                    known = sources[version, channel, row + BEFORE, column + BEFORE]
                    gather(sources[version, channel], row, column, known, window)
                    darkest, lightest = _extremes(window)
                low, high, contrast = _bounds(window, darkest, lightest)
                right, below = abs(window[CENTRE + 1]), abs(window[CENTRE + WINDOW])
                fine[channel, 2 * row, 2 * column] += known
                for new in range(3):
                    at = channel, 2 * row + (new + 1) // 2, 2 * column + (new + 1) % 2
                    base = fine[at] + known
                    # A new pixel may be as far from the known one as those that it lies between.
                    span = contrast + (right if new == 0 else below if new == 1 else high - low)
                    values = without_outliers(window, _TAIL * span)
                    estimate = dot(values, mixed[column // 2, new])
                    best = base + min(max(estimate, low), high)
                    value = best + errors[channel, row % 2, column, new]
                    # Noise beyond the values nearby would show as bright or dark specks.
                    least = min(max(base + low, floor), best)
                    fine[at] = min(max(value, least), max(min(base + high, ceiling), best))


@inline
def _extremes(window: NDArray) -> tuple[float, float]:
    return smallest(load(window, 0)), -smallest(multiply(-1.0, load(window, 0)))


@inline
def _bounds(window: NDArray, darkest: float, lightest: float) -> tuple[float, float, float]:
    """The lowest and highest values that a cell's new pixels may take, and its contrast.

    A peak may rise between pixels, but the flat side of an edge must stay flat. So a value may pass
    its cell's corners only by the least range of the 3x3 pixels around one of them, and the
    window's extremes only by the least range of the 3x3 pixels in a corner of the window. The
    contrast is the lesser of those two ranges.
    """
    low = high = 0.0
    inner = outer = np.inf
    for corner in range(4):
        step = corner // 2 * WINDOW + corner % 2
        low, high = min(low, window[CENTRE + step]), max(high, window[CENTRE + step])
        least, most = extremes_around(window, CENTRE + step)
        inner = min(inner, most - least)
        least, most = extremes_around(window, WINDOW + 1 + (WINDOW - 3) * step)
        outer = min(outer, most - least)
    return max(low - inner, darkest - outer), min(high + inner, lightest + outer), min(inner, outer)
