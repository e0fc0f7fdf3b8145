"""Divide each pixel of an image of areas into parts, by kriging, and keep its mean.

The terms are those of `texsyn.core.interpolation.windows`.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.windows import (
    BEFORE,
    CENTRE,
    OUTLIER,
    WINDOW,
    dot,
    extremes_around,
    gather,
    without_outliers,
)
from texsyn.core.jit.decorators import inline, kernel


@kernel
def krige_areas(
    sources: NDArray,
    choice: NDArray,
    mixed: NDArray,
    errors: NDArray,
    step: tuple[int, int],
    steepening: float,
    margin: float,
    limits: NDArray,
    block_row: int,
    window: NDArray,
    parts: NDArray,
    fine: NDArray,
) -> None:
    """Add the estimate and `errors` to a block row of `fine`, where a pixel has `step` parts.

    Version 0 is the image. Where a block uses another, `fine` already holds the difference. A part
    may pass the pixels round its own by `margin` times their depth or height, but never its
    channel's two `limits`. `parts` is scratch for their differences from the pixel, whose sum is 0.
    """
    down, across = step
    for row in range(2 * block_row, min(2 * block_row + 2, fine.shape[1] // down)):
        for column in range(fine.shape[2] // across):
            version = choice[block_row, column // 2]
            for channel in range(len(fine)):
                known = sources[version, channel, row + BEFORE, column + BEFORE]
                gather(sources[version, channel], row, column, known, window)
                low, high = extremes_around(window, CENTRE)
                depth, height, contrast, abruptness = _surroundings(window, low, high)
                values, parts[0] = without_outliers(window, contrast), 0.0
                for new in range(1, len(parts)):
                    estimate = dot(values, mixed[column // 2, new - 1])
                    parts[new] = estimate + errors[channel, row % 2, column, new - 1]
                    parts[0] -= parts[new]
                _steepen(parts, low, high, steepening * abruptness)
                _confine(parts, low - margin * depth, high + margin * height)
                mean = sources[0, channel, row + BEFORE, column + BEFORE]
                out = fine[channel, down * row :, across * column :]
                if version:
                    for below in range(down):
                        for right in range(across):
                            parts[below * across + right] += out[below, right] + known - mean
                _confine(parts, limits[channel, 0] - mean, limits[channel, 1] - mean)
                for below in range(down):
                    for right in range(across):
                        out[below, right] = mean + parts[below * across + right]


@inline
def _surroundings(window: NDArray, low: float, high: float) -> tuple[float, float, float, float]:
    """Four measures of a cell with these extremes round it, from the 3x3 pixels in each corner.

    The depth is how far `low` lies below the top of every corner, and the height is its like for
    `high`. So a plateau has none, and an edge gets no halo, while a thin line may grow. The
    contrast is the least range of a corner and the cell. The abruptness is 1 if the corners add
    nothing to the range, as at an edge, and falls to 0 where they triple it, as on a slope. It is
    0 beside an outlier too.
    """
    depth = height = contrast = np.inf
    darkest, lightest = low, high
    for corner in range(4):
        step = (corner // 2 * 4 - 2) * WINDOW + corner % 2 * 4 - 2
        least, most = extremes_around(window, CENTRE + step)
        depth, height = min(depth, most - low), min(height, high - least)
        contrast = min(contrast, max(most, 0.0) - min(least, 0.0))
        darkest, lightest = min(darkest, least), max(lightest, most)
    is_ordinary = 0 < high - low <= OUTLIER * contrast
    abruptness = 1.5 * (high - low) / (lightest - darkest) - 0.5 if is_ordinary else 0.0
    return max(depth, 0.0), max(height, 0.0), contrast, max(abruptness, 0.0)


@inline
def _steepen(parts: NDArray, low: float, high: float, strength: float) -> None:
    """Push each part towards the nearer of `low` and `high`, and keep their sum.

    A real edge is more abrupt than one in a Gaussian field, which kriging assumes.
    """
    if strength > 0:
        middle, half, moved = (low + high) / 2, (high - low) / 2, 0.0
        scale = 1 / half
        for new in range(len(parts)):
            place = min(max((parts[new] - middle) * scale, -1.0), 1.0)
            push = strength * half * place * (1 - place * place)
            parts[new] += push
            moved += push
        moved /= len(parts)
        for new in range(len(parts)):
            parts[new] -= moved


@inline
def _confine(parts: NDArray, low: float, high: float) -> None:
    """Clip parts whose sum is 0, then shrink those of the heavier sign until it is 0 again."""
    low, high = min(low, 0.0), max(high, 0.0)
    is_inside = True
    for new in range(len(parts)):
        is_inside &= (low <= parts[new]) & (parts[new] <= high)
    if is_inside:
        return
    above = below = 0.0
    for new in range(len(parts)):
        parts[new] = min(max(parts[new], low), high)
        above, below = above + max(parts[new], 0.0), below - min(parts[new], 0.0)
    kept = min(above, below)
    rising, falling = (kept / above, kept / below) if kept > 0 else (0.0, 0.0)
    for new in range(len(parts)):
        parts[new] = max(parts[new], 0.0) * rising + min(parts[new], 0.0) * falling
