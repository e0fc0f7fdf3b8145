"""How fast a variable changes along each axis, measured on the samples."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import UNKNOWN
from texsyn.data.geometry import middle_box
from texsyn.measure.variogram import Dissimilarity, rise_to, variogram
from texsyn.methods.multiscale.direct.encoding import Encoded

# Enough pairs of cells to measure a mean difference to about one per cent.
_PAIRS = 1 << 16
# The variogram of a rough field rises as the lag, and that of a smooth one as its square.
_SMOOTH_POWER = 1.6
# Rounding to bytes leaves a little noise, and kriging must not amplify it. At 0.01, a smooth
# Gaussian field came out rougher, and its ensemble too sure of itself.
_NUGGET = 1e-3
# Correlations are measured on this many samples, cells along an axis and labels at most. That
# bounds the memory at some 40 MiB, and the time for one sample at half a second.
_MOST_SAMPLES, _MOST_SIDE, _MOST_LABELS = 8, 80, 6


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


def measure_correlations(variable: Encoded, lags: NDArray) -> NDArray[np.float64]:
    """The samples' correlation at each of (n, 3) `lags`, which must include 0.

    What chance could give is taken off, so the result runs from 0 to 1.
    """
    products, pairs = np.zeros((2, len(lags)))
    for sample in variable.samples[:: math.ceil(len(variable.samples) / _MOST_SAMPLES)]:
        middle = sample[middle_box(sample.shape[:3], _MOST_SIDE)]
        known = middle[..., 0] != UNKNOWN
        if not known.any():
            continue
        if variable.categories:
            commonest = np.argsort(-np.bincount(middle[known, 0]), kind="stable")[:_MOST_LABELS]
            fields = [middle[..., 0] == label for label in commonest]
        else:
            fields = [middle.mean(axis=-1)]
        for field in fields:
            products += _sums_of_products((field - field[known].mean()) * known, lags)
        pairs += _sums_of_products(known, lags).round()
    covariances, zero = products / np.maximum(pairs, 1), abs(lags).sum(axis=1).argmin()
    if covariances[zero] <= 0:
        return np.zeros(len(lags))
    correlations = covariances / covariances[zero]
    # Two standard errors of a correlation that is truly 0, by Bartlett's formula. The limit leaves
    # the strongest correlations even to a sample that holds only a few shapes.
    chance = min(2 * np.sqrt((correlations**2).sum() / pairs[zero]), 0.5)
    return ((correlations - chance) / (1 - chance)).clip(0, 1).round(6)


def _sums_of_products(field: NDArray, lags: NDArray) -> NDArray[np.float64]:
    """For each lag, the sum of the products of all pairs of cells that far apart."""
    # Padded so that no lag wraps round, and to multiples of 8, on which the transform is quick.
    sides = [-(-side // 8) * 8 for side in field.shape + abs(lags).max(axis=0)]
    power = abs(np.fft.rfftn(field, sides, (0, 1, 2))) ** 2
    return np.fft.irfftn(power, sides, (0, 1, 2))[tuple(lags.T)]


def _absolute_difference(heads: NDArray, tails: NDArray) -> NDArray:
    return abs(heads.astype(np.int16) - tails)
