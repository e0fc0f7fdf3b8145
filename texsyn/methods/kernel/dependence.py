"""Signs that a bootstrap's standard errors are too small."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from texsyn.data.errors import warn
from texsyn.data.geometry import middle_box
from texsyn.measure.variogram import relative_variogram, rise_to
from texsyn.methods.kernel.features import Features

_PILOT_SHARE, _FEWEST_PILOTS, _MOST_PILOTS = 0.1, 4, 16
"""Pilot replicates add this round share to the job. Beyond 16, the sample's own noise prevails."""
SMALLEST_SIDE = 16
"""A narrower field has too few blocks for its dependence to be judged."""
_LEAST_RATIO = 0.85
"""Replicates whose block means vary less than this share of the sample's get a warning.
In the benchmark, fewer than one sound bootstrap in ten falls below it."""
_FEWEST_LENGTHS = 8
"""A field should be this many correlation lengths across, and half as many along its shorter way.
In the benchmark, fields of about 10 have errors near the truth, and those of 3 erratic ones."""
_SURVEYED_SIDE = 1024
"""Only a square this wide, in the middle of the sample, is measured. It bounds the time."""


def pilot_count(count: int) -> int:
    return min(max(int(count * _PILOT_SHARE), _FEWEST_PILOTS), _MOST_PILOTS)


def correlation_lengths(features: Features) -> tuple[float, float]:
    """The distances, down and across, at which the sample's correlation falls to 1/e in size."""
    values = _sample_scalars(features)
    return _correlation_length(values), _correlation_length(values.T)


def _correlation_length(values: NDArray) -> float:
    """The correlation length down the columns. A negative correlation counts by its size."""
    known = ~np.isnan(values)
    if not values[known].any():  # a constant sample has no dependence
        return 1.0

    def unrelatedness(lag: int) -> float:
        correlation = 1 - relative_variogram(values[..., None], known, 0, lag)
        return 1 - abs(correlation)

    return rise_to(1 - 1 / math.e, unrelatedness, len(values) / 2).range


def check_size(features: Features) -> None:
    """Warn of a sample that holds too few independent parts for any bootstrap."""
    known = features.known.reshape(features.shapes[0])
    extents = [np.count_nonzero(known.any(axis=axis)) for axis in (1, 0)]
    down, across = np.divide(extents, correlation_lengths(features))
    filled = np.count_nonzero(known) / math.prod(extents)
    if down * across * filled < _FEWEST_LENGTHS**2 or min(down, across) < _FEWEST_LENGTHS / 2:
        warn(
            f"{features.name}: holds too few correlation lengths ({across:.1f} across and "
            f"{down:.1f} down), so standard errors are unreliable and mostly too small; use a "
            f"larger field, with {_FEWEST_LENGTHS} or more each way."
        )


def check_dependence(features: Features, replicates: Sequence[NDArray], remedy: str) -> None:
    """Warn if the means of blocks vary less in the `replicates`' scalars than in the sample's."""
    ratio, side = dependence_ratio(features, replicates)
    if ratio < _LEAST_RATIO:
        warn(
            f"the replicates are less dependent than the sample (the means of {side}x{side} blocks "
            f"vary {ratio:.0%} as much), so standard errors will be too small; {remedy}."
        )


def dependence_ratio(features: Features, replicates: Sequence[NDArray]) -> tuple[float, int]:
    """The standard deviation of the replicates' block means over the sample's, and their side.

    Wider blocks say more about a standard error, but the sample has fewer of them.
    """
    sample = _sample_scalars(features)
    side = max(min(*sample.shape, *replicates[0].shape) // 8, 2)
    own = _block_means(sample, side)
    made = np.concatenate([_block_means(replicate, side) for replicate in replicates])
    if len(own) < SMALLEST_SIDE**2 / 2 or own.std() == 0:
        return 1.0, side
    return float(made.std() / own.std()), side


def _block_means(values: NDArray, side: int) -> NDArray:
    """Of all overlapping blocks that have no gap."""
    if min(values.shape) < side:
        return np.zeros(0)
    for axis in range(2):
        values = sliding_window_view(values, side, axis=axis).mean(axis=2)
    return values[~np.isnan(values)]


def _sample_scalars(features: Features) -> NDArray:
    """The scalar of each pixel, with NaN in the gaps."""
    shape = features.shapes[0]
    middle = middle_box(shape, _SURVEYED_SIDE)
    scalars = features.rows[:, -1].reshape(shape)[middle].astype(np.float64)
    return np.where(features.known.reshape(shape)[middle], scalars, np.nan)
