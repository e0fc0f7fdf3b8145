"""Double an image by kriging, with the filters that `mixed` holds for each block of 2x2 cells.

A cell is the square that has a known pixel as its top left corner. `sources` is (versions,
channels, rows, columns), padded with BEFORE and AFTER pixels; `choice` names each block's version.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.lanes import load, multiply, multiply_add, smallest, total

WINDOW = 8
"""The side of the known pixels that estimate a cell, and of the white noise that it filters."""
BEFORE, AFTER = 3, 4
"""How far either window reaches from the cell's known pixel."""


@kernel
def simulate_errors(
    sources: NDArray,
    choice: NDArray,
    mixed: NDArray,
    white: NDArray,
    block_row: int,
    window: NDArray,
    root: NDArray,
    errors: NDArray,
) -> None:
    """Fill `errors` (channels, 2, columns, 3) with a draw of the kriging errors of a block row.

    `white` is (channels, fine rows, fine columns), padded; `root` is (channels + 1, channels).
    """
    channels = sources.shape[1]
    for block in range(len(mixed)):
        planes = sources[choice[block_row, block]]
        _channel_root(planes, 2 * block_row, 2 * block, root)
        for cell in range(4):
            down, column = cell // 2, 2 * block + cell % 2
            for channel in range(channels):
                for new in range(3):
                    errors[channel, down, column, new] = 0.0
            for source in range(channels):
                if root[source, source] > 0:
                    _gather(white[source], 4 * block_row + 2 * down, 2 * column, 0.0, window)
                    for new in range(3):
                        shaped = _dot(window, mixed[block, 3 + new])
                        for channel in range(source, channels):
                            errors[channel, down, column, new] += root[channel, source] * shaped


@inline
def _channel_root(planes: NDArray, top: int, left: int, root: NDArray) -> None:
    """The Cholesky factor of the channels' covariance in a block's second differences."""
    channels = len(planes)
    rows, columns = planes.shape[1] - BEFORE - AFTER, planes.shape[2] - BEFORE - AFTER
    differences = root[channels]
    for channel in range(channels):
        for partner in range(channels):
            root[channel, partner] = 0.0
    for corner in range(9):
        row = min(max(top + corner // 3, 1), rows - 2) + BEFORE
        column = min(max(left + corner % 3, 1), columns - 2) + BEFORE
        weight = (2 - abs(corner // 3 - 1)) * (2 - abs(corner % 3 - 1)) / 16
        for down in range(2):
            for channel in range(channels):
                plane, right = planes[channel], 1 - down
                ends = plane[row - down, column - right] + plane[row + down, column + right]
                differences[channel] = ends - 2 * plane[row, column]
                for partner in range(channel + 1):
                    root[channel, partner] += weight * differences[channel] * differences[partner]
    for pivot in range(channels):
        variance = root[pivot, pivot]
        for channel in range(pivot, channels):
            for earlier in range(pivot):
                root[channel, pivot] -= root[channel, earlier] * root[pivot, earlier]
        # Only rounding is left of a channel that follows the earlier ones, as in grey RGB.
        scale = 1 / np.sqrt(root[pivot, pivot]) if root[pivot, pivot] > 1e-12 * variance else 0.0
        for channel in range(pivot, channels):
            root[channel, pivot] *= scale


@kernel
def krige_cells(
    sources: NDArray,
    choice: NDArray,
    mixed: NDArray,
    errors: NDArray,
    noise: float,
    block_row: int,
    window: NDArray,
    fine: NDArray,
) -> None:
    """Add the estimate and `noise` times `errors` to a block row of `fine`, within bounds.

    Version 0 is the image. Where a block uses another, `fine` already holds the difference.
    """
    for row in range(2 * block_row, min(2 * block_row + 2, fine.shape[1] // 2)):
        for column in range(fine.shape[2] // 2):
            version = choice[block_row, column // 2]
            for channel in range(len(fine)):
                # Differences keep their precision in float32, and a constant exactly.
                known = sources[0, channel, row + BEFORE, column + BEFORE]
                _gather(sources[0, channel], row, column, known, window)
                darkest, lightest = _extremes(window)
                floor, ceiling = known + darkest, known + lightest
                if version:
                    known = sources[version, channel, row + BEFORE, column + BEFORE]
                    _gather(sources[version, channel], row, column, known, window)
                    darkest, lightest = _extremes(window)
                low, high = _bounds(window, darkest, lightest)
                fine[channel, 2 * row, 2 * column] += known
                for new in range(3):
                    at = channel, 2 * row + (new + 1) // 2, 2 * column + (new + 1) % 2
                    base = fine[at] + known
                    best = base + min(max(_dot(window, mixed[column // 2, new]), low), high)
                    value = best + noise * errors[channel, row % 2, column, new]
                    # Noise beyond the values nearby would show as bright or dark specks.
                    least = min(max(base + low, floor), best)
                    fine[at] = min(max(value, least), max(min(base + high, ceiling), best))


@inline
def _extremes(window: NDArray) -> tuple[float, float]:
    return smallest(load(window, 0)), -smallest(multiply(-1.0, load(window, 0)))


@inline
def _bounds(window: NDArray, darkest: float, lightest: float) -> tuple[float, float]:
    """The lowest and highest values that a cell's new pixels may take.

    A peak may rise between pixels, but the flat side of an edge must stay flat. So a value may pass
    its cell's corners only by the least range of the 3x3 pixels around one of them, and the
    window's extremes only by the least range of the 3x3 pixels in a corner of the window.
    """
    low = high = np.float32(0)
    inner = outer = np.float32(np.inf)
    for corner in range(4):
        step = corner // 2 * WINDOW + corner % 2
        centre = BEFORE * (WINDOW + 1) + step
        low, high = min(low, window[centre]), max(high, window[centre])
        inner = min(inner, _range_around(window, centre))
        outer = min(outer, _range_around(window, WINDOW + 1 + (WINDOW - 3) * step))
    return float(max(low - inner, darkest - outer)), float(min(high + inner, lightest + outer))


@inline
def _range_around(window: NDArray, centre: int) -> np.float32:
    least = most = window[centre]
    for at in range(9):
        value = window[centre + (at // 3 - 1) * WINDOW + at % 3 - 1]
        least, most = min(least, value), max(most, value)
    return most - least


@inline
def _gather(plane: NDArray, top: int, left: int, base: float, window: NDArray) -> None:
    for row in range(WINDOW):
        for column in range(WINDOW):
            # An unsigned index spares numba's test for a negative one, which stops vectorising.
            value = plane[np.uint64(top + row), np.uint64(left + column)]
            window[row * WINDOW + column] = value - base


@inline
def _dot(window: NDArray, weights: NDArray) -> float:
    return float(total(multiply_add(load(window, 0), load(weights, 0), 0.0)))
