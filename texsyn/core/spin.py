"""The Gibbs sampler of the continuous spin field."""

import math

from numpy.typing import NDArray

from texsyn.core.hashing import mix, uniform
from texsyn.core.jit import inline, kernel


@kernel
def sweep_rows(
    spins: NDArray,
    rows: NDArray,
    couplings: NDArray,
    field: float,
    low: float,
    high: float,
    wrap: bool,
    key: int,
    sweep: int,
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
        own = spins[row]
        for parity in range(1, 3):
            for column in range(parity, width + 1, 2):
                left = width if wrap and column == 1 else column - 1
                right = 1 if wrap and column == width else column + 1
                pull = field + couplings[0] * (own[left] + own[right])
                pull += couplings[1] * (above[column] + below[column])
                pull += couplings[2] * (above[left] + below[right])
                pull += couplings[3] * (above[right] + below[left])
                chance = uniform(stream, (row - 1) * width + column - 1)
                own[column] = low + (high - low) * _quantile(pull * (high - low), chance)


@inline
def _quantile(rate: float, chance: float) -> float:
    """Of the density on [0, 1] proportional to exp(rate x); for a rising one, from the top."""
    steepness = abs(rate)
    if steepness < 1e-7:
        return chance
    depth = -math.log(1 - chance * (1 - math.exp(-steepness))) / steepness
    return 1 - depth if rate > 0 else depth
