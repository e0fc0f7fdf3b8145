"""How fast a variable changes along each axis, measured on the samples."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import UNKNOWN
from texsyn.measure.variogram import Dissimilarity, rise_to, variogram
from texsyn.methods.multiscale.direct.encoding import Encoded

# Enough pairs of cells to measure a mean difference to about one per cent.
_PAIRS = 1 << 16
# The variogram of a rough field rises as the lag, and that of a smooth one as its square.
_SMOOTH_POWER = 1.6
# Rounding to bytes leaves a little noise, and kriging must not amplify it. At 0.01, a smooth
# Gaussian field came out rougher, and its ensemble too sure of itself.
_NUGGET = 1e-3


@dataclass(frozen=True, eq=False)
class Continuity:
    """A covariance of the form exp(-rate * distance**power), with the distance in `ranges`."""

    ranges: NDArray[np.float64]
    """Along each axis, the lag at which cells differ half as much as unrelated cells do."""
    rate: float
    power: float

    @property
    def is_smooth(self) -> bool:
        return self.power > _SMOOTH_POWER

    def covariances(self, most: NDArray) -> NDArray[np.float64]:
        """A table by the size of the lag along each axis, up to `most`."""
        lags = np.ogrid[tuple(slice(far + 1) for far in most)]
        squares = sum((lag / scale) ** 2 for lag, scale in zip(lags, self.ranges, strict=True))
        table = np.exp(-self.rate * squares ** (self.power / 2))
        table[0, 0, 0] += _NUGGET
        # Rounded, so that the last bits of a platform's `exp` do not decide a draw.
        return table.round(9)


def measure_continuity(variable: Encoded) -> Continuity:
    known = [sample[..., 0] != UNKNOWN for sample in variable.samples]
    dissimilarity: Dissimilarity = np.not_equal if variable.categories else _absolute_difference

    def difference(axis: int, lag: int) -> float:
        """The mean difference between cells `lag` apart, over that between unrelated cells."""
        mean = variogram(
            variable.samples, known, axis, lag, most_pairs=_PAIRS, dissimilarity=dissimilarity
        )
        return 0.0 if np.isnan(mean) else mean / (variable.spread or 1)

    sides = np.max([mask.shape for mask in known], axis=0).tolist()
    ranges = np.array(
        [
            rise_to(0.5, partial(difference, axis), longest=max(side // 3, 1)).range
            for axis, side in enumerate(sides)
        ]
    )
    if variable.categories:
        # Labels differ in proportion to one minus their correlation, and borders are abrupt.
        return Continuity(ranges, np.log(2), 1.0)
    # Values differ in proportion to the root of one minus their correlation, so the correlation is
    # 3/4 at the range.
    rate, axis, power = np.log(4 / 3), int(ranges.argmax()), 1.0
    if ranges[axis] > 1.2:  # at a shorter range, one cell is too coarse a step to show the power
        at_one_cell = np.clip(difference(axis, 1), 1e-4, 0.5)
        power = np.log(rate / -np.log1p(-(at_one_cell**2))) / np.log(ranges[axis])
    return Continuity(ranges, rate, float(np.clip(power, 0.5, 2)))


def _absolute_difference(heads: NDArray, tails: NDArray) -> NDArray:
    return abs(heads.astype(np.int16) - tails)
