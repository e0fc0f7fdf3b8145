"""How fast a variable changes along each axis, measured on the samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import UNKNOWN
from texsyn.methods.multiscale.direct.encoding import Encoded

# Enough pairs of cells to measure a mean difference to a few per cent.
_PAIRS = 1 << 14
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
        squares = sum((lag / own) ** 2 for lag, own in zip(lags, self.ranges, strict=True))
        table = np.exp(-self.rate * squares ** (self.power / 2))
        table[0, 0, 0] += _NUGGET
        # Rounded, so that the last bits of a platform's `exp` do not decide a draw.
        return table.round(9)


def measure_continuity(variable: Encoded) -> Continuity:
    sides = np.max([one.shape[:3] for one in variable.samples], axis=0).tolist()
    ranges = np.array([_half_range(variable, axis, side) for axis, side in enumerate(sides)])
    if variable.categories:
        # Labels differ in proportion to one minus their correlation, and borders are abrupt.
        return Continuity(ranges, np.log(2), 1.0)
    # Values differ in proportion to the root of it, so the correlation is 3/4 at the range.
    rate, axis, power = np.log(4 / 3), int(ranges.argmax()), 1.0
    if ranges[axis] > 1.2:  # or else one cell is too coarse a step to tell the shape by
        first = np.clip(_difference(variable, axis, 1), 1e-4, 0.5)
        power = np.log(rate / -np.log1p(-(first**2))) / np.log(ranges[axis])
    return Continuity(ranges, rate, float(np.clip(power, 0.5, 2)))


def _half_range(variable: Encoded, axis: int, side: int) -> float:
    lag, last_lag, last = 1, 0, 0.0
    while lag < side and lag <= max(1, side // 3):
        now = _difference(variable, axis, lag)
        if now >= 0.5:
            return last_lag + (lag - last_lag) * (0.5 - last) / (now - last)
        lag, last_lag, last = lag + 1 + lag // 4, lag, now
    return max(last_lag, 1)


def _difference(variable: Encoded, axis: int, lag: int) -> float:
    """The mean difference between cells `lag` apart, over that between unrelated cells."""
    rng, total, count = np.random.default_rng(0), 0, 0
    for sample in variable.samples:
        turned = np.moveaxis(sample, axis, 0)
        if len(turned) > lag:
            size = _PAIRS // len(variable.samples) + 1
            at = tuple(rng.integers(side, size=size) for side in turned[lag:].shape[:3])
            one, other = turned[lag:][at].astype(np.int16), turned[:-lag][at]
            gaps = abs(one - other)[(one != UNKNOWN) & (other != UNKNOWN)]
            total += int(np.count_nonzero(gaps) if variable.categories else gaps.sum())
            count += gaps.size
    return total / max(count, 1) / (variable.spread or 1)
