"""The Gibbs sampler of the continuous spin field."""

import math

from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.hashing import mix, uniform


@kernel
def sweep_spins(
    spins: NDArray,
    couplings: NDArray,
    field: float,
    low: float,
    high: float,
    wrap: bool,
    key: int,
    sweep: int,
    rows: NDArray,
) -> None:
    """Redraw `rows` of `spins`, each in its odd columns and then its even ones.

    `spins` has a frame one cell wide. With `wrap` the frame is not read. `couplings` are
    horizontal, vertical, down-right and down-left.
    """
    height, width = spins.shape[0] - 2, spins.shape[1] - 2
    stream = mix(key, sweep)
    for row in rows:
        above = spins[height if wrap and row == 1 else row - 1]
        below = spins[1 if wrap and row == height else row + 1]
        line = spins[row]
        for parity in range(1, 3):
            for column in range(parity, width + 1, 2):
                left = width if wrap and column == 1 else column - 1
                right = 1 if wrap and column == width else column + 1
                local_field = field + couplings[0] * (line[left] + line[right])
                local_field += couplings[1] * (above[column] + below[column])
                local_field += couplings[2] * (above[left] + below[right])
                local_field += couplings[3] * (above[right] + below[left])
                probability = uniform(stream, (row - 1) * width + column - 1)
                quantile = _quantile(local_field * (high - low), probability)
                line[column] = low + (high - low) * quantile


@inline
def _quantile(rate: float, probability: float) -> float:
    """A quantile of the density on [0, 1] that is proportional to exp(rate x).

    A rising density is read from the top, so that the exponential cannot overflow.
    """
    steepness = abs(rate)
    if steepness < 1e-7:  # uniform to float32, and the formula would tend to 0 / 0
        return probability
    depth = -math.log(1 - probability * (1 - math.exp(-steepness))) / steepness
    return 1 - depth if rate > 0 else depth
