"""What the kernel's steering aims at: the shares of the classes, and soft data."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import BAND_BITS, UNKNOWN, Pool, Steering
from texsyn.data.geometry import cache_slices
from texsyn.methods.multiscale.direct.encoding import Encoded
from texsyn.methods.multiscale.problem import Problem

_BANDS = 256 >> BAND_BITS
# `Steering` explains the next five constants. They are round values that meet a share and follow a
# blurred field in benchmarks/steering.py, on Strebelle's channels, ellipses and Gaussian blobs.
_TOLERANCE = 768.0
# The later stages need more gain than the first, since they can only move borders.
_FIRST_SHARE_GAIN, _SHARE_GAIN = 4.0, 28.0
_SOFT_GAIN = 50.0
_ADJOINING = 2
# A target with more even shares than the sample's would need more shapes, and so more border. The
# coarse stages go only this part of the way, and the fine stages thicken the existing shapes.
_COARSE_PART = 0.35
_FINE_STAGES = 4
# In a volume the first cells look so far that the whole output takes after its first corner, and
# places at the sample's edges are seldom used. Free shares would vary more than real ones do, and
# lose up to 30% of a facies. This weak gain in the first stage leans them towards the sample's.
_FREE_GAIN = 2.0


def classes_of(variable: Encoded, values: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """Each cell's label, or the band of its mean over the channels, or UNKNOWN."""
    if variable.categories:
        return values[..., 0]
    bands = values.sum(axis=-1, dtype=np.uint16) // (variable.channels << BAND_BITS)
    return np.where(values[..., 0] == UNKNOWN, UNKNOWN, bands).astype(np.uint8)


def count_classes(classes: NDArray[np.uint8], count: int) -> NDArray[np.float64]:
    flat, counts = classes.ravel(), np.zeros(256)
    for part in cache_slices(flat.size):  # in parts, since `bincount` widens every byte to eight
        counts += np.bincount(flat[part], minlength=256)
    return counts[:count]


class Shares:
    """The target shares and soft data of the `first` variable's classes."""

    def __init__(self, problem: Problem, first: Encoded, pool: Pool) -> None:
        self.classes = first.categories or _BANDS
        counts = count_classes(pool.values[: pool.size], self.classes)
        self._prior = self._target = counts / counts.sum()
        # A map, or the rim of a gap, says more about the shares than the samples do.
        is_mapped = problem.soft is not None or problem.has_guides or problem.job.kept is not None
        self.lean = problem.shape[0] > 1 and not (problem.hold_shares or is_mapped)
        self._gains = _FIRST_SHARE_GAIN, _SHARE_GAIN
        if not problem.hold_shares:
            self._gains = _FREE_GAIN if self.lean else 0.0, 0.0
        if problem.shares is not None:
            self._target = _shares_of_free_cells(problem, first, problem.shares)
        soft = np.empty(0) if problem.soft is None else problem.soft
        self._soft = np.require(soft, np.float32, ["C", "W"]).reshape(-1, self.classes)

    def shortfall(self, stage: int, counts: NDArray) -> NDArray[np.float64]:
        """How far each share is below its aim, given the cells of each class so far."""
        is_more_even = self._target @ self._target < self._prior @ self._prior
        part = _COARSE_PART if is_more_even and stage >= _FINE_STAGES else 1
        return self._prior + part * (self._target - self._prior) - self._shares(counts)

    def for_tile(self, stage: int, counts: NDArray, shortfall: NDArray, is_first: bool) -> Steering:
        """Steer a tile with these class `counts` to make up the output's `shortfall` in its area.

        A tile does not aim at the target itself: shares vary from one part of a field to another.
        The last stage is not steered, since it could only fray the borders.
        """
        is_steered = is_first or stage > 0
        gain = self._gains[0 if is_first else 1]
        target = self._shares(counts) + shortfall
        return Steering(
            counts=counts.copy(),
            target=target if gain and is_steered else target[:0],
            prior=self._prior,
            soft=self._soft if is_steered else self._soft[:0],
            soft_sums=np.zeros(2),
            soft_gain=_SOFT_GAIN,
            share_gain=gain,
            tolerance=_TOLERANCE,
            adjoining=0 if is_first else _ADJOINING,
        )

    def _shares(self, counts: NDArray) -> NDArray[np.float64]:
        return counts / counts.sum() if counts.any() else self._prior


def _shares_of_free_cells(problem: Problem, first: Encoded, shares: NDArray) -> NDArray[np.float64]:
    """The shares among the free cells that give `shares` together with the given cells."""
    if first.given is None or problem.free is None or not problem.free.any():
        return shares
    counts = count_classes(first.given[..., 0][~problem.free], len(shares))
    wanted = np.maximum(shares * (counts.sum() + np.count_nonzero(problem.free)) - counts, 0)
    return wanted / wanted.sum()
