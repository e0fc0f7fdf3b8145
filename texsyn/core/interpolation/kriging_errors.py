"""Draw the errors of kriging, which are the detail that an enlargement simulates.

The terms are those of `texsyn.core.interpolation.windows`.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.windows import dot, gather
from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.lanes import load


@kernel
def simulate_errors(
    grain: NDArray,
    sizes: NDArray,
    mixed: NDArray,
    white: NDArray,
    step: tuple[int, int],
    block_row: int,
    window: NDArray,
    root: NDArray,
    errors: NDArray,
) -> None:
    """Fill `errors` (channels, 2, columns, new pixels) with a draw for a row of blocks.

    Each block's draw has one of `sizes`, and the colours of `grain` (channels, rows, columns)
    there. `white` is (channels, fine rows, fine columns), padded. A cell becomes `step` fine
    pixels, down and across. `root` is scratch of (channels, channels).
    """
    channels, count = len(grain), errors.shape[3]
    for block in range(len(mixed)):
        _channel_root(grain, 2 * block_row, 2 * block, root)
        for cell in range(4):
            down, column = cell // 2, 2 * block + cell % 2
            row = 2 * block_row + down
            for channel in range(channels):
                for new in range(count):
                    errors[channel, down, column, new] = 0.0
            for source in range(channels):
                if root[source, source] > 0:
                    gather(white[source], step[0] * row, step[1] * column, 0.0, window)
                    values = load(window, 0)
                    for new in range(count):
                        shaped = sizes[block] * dot(values, mixed[block, count + new])
                        for channel in range(source, channels):
                            errors[channel, down, column, new] += root[channel, source] * shaped


@inline
def _channel_root(grain: NDArray, top: int, left: int, root: NDArray) -> None:
    """The Cholesky factor of the channels' covariance in 4x4 pixels, for a total variance of 1."""
    channels, rows, columns = grain.shape
    whole = 0.0
    for channel in range(channels):
        for partner in range(channel + 1):
            product = 0.0
            for at in range(16):
                row = np.uint64(min(max(top + at // 4 - 1, 0), rows - 1))
                column = np.uint64(min(max(left + at % 4 - 1, 0), columns - 1))
                product += grain[channel, row, column] * grain[partner, row, column]
            root[channel, partner] = product
        whole += root[channel, channel]
    for pivot in range(channels):
        variance = root[pivot, pivot]
        for channel in range(pivot, channels):
            for earlier in range(pivot):
                root[channel, pivot] -= whole * root[channel, earlier] * root[pivot, earlier]
        # Only rounding is left of a channel that follows the earlier ones, as in grey RGB.
        is_own = root[pivot, pivot] > 1e-12 * variance
        scale = 1 / np.sqrt(whole * root[pivot, pivot]) if is_own else 0.0
        for channel in range(pivot, channels):
            root[channel, pivot] *= scale
