"""For categories: objects smaller than any in the samples.

A seam can leave a speck, which is painted out. The output's edge cuts slivers off whole objects,
so a small output is made a little too large and trimmed where it cuts fewest.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.objects import find_objects
from texsyn.texture import Mask

_MAX_SPECK = 16
_TRIM_PIXELS = 3_000_000
"""How many pixels all the trial trims together may look at."""
_MAX_TRIMS_A_SIDE = 6


class Fragments:
    """`samples` are images of category labels, negative where there is no data."""

    def __init__(self, samples: Sequence[NDArray], categories: int) -> None:
        least = {
            label: min((int(a.min()) for s in samples for a in _areas(s == label)), default=0)
            for label in range(categories)
        }
        self._least = {label: area for label, area in least.items() if area > 1}

    def trims_a_side(self, shape: tuple[int, int]) -> int:
        affordable = math.isqrt(_TRIM_PIXELS // (shape[0] * shape[1]))
        return min(affordable, _MAX_TRIMS_A_SIDE) if self._least else 0

    def best_trim(
        self, labels: NDArray, shape: tuple[int, int], rng: np.random.Generator
    ) -> tuple[slice, slice]:
        """The window of `shape` that has the fewest fragments."""
        tops, lefts = (
            np.unique(np.linspace(0, whole - side, self.trims_a_side(shape)).astype(int))
            for whole, side in zip(labels.shape, shape, strict=True)
        )
        windows = [np.s_[y : y + shape[0], x : x + shape[1]] for y in tops for x in lefts]
        return min(
            (windows[n] for n in rng.permutation(len(windows))),
            key=lambda window: self._count(labels[window]),
        )

    def paint_out_specks(self, sources: NDArray, labels: NDArray, wrap: bool) -> None:
        """Give each speck the sources around it. One that holds data (source -1) stays."""
        for label, least in self._least.items():
            limit, mask = min(least, _MAX_SPECK), labels == label
            if all(areas.min() >= limit for areas in _areas(mask)):
                continue
            from scipy import ndimage  # slow to import, and seldom needed

            objects = ndimage.label(mask)[0]
            is_speck = np.bincount(objects.reshape(-1)) < limit
            is_speck[0] = is_speck[objects[sources < 0]] = False
            if wrap:  # an object may go on across the edge
                for edge, facing in ((objects[0], objects[-1]), (objects[:, 0], objects[:, -1])):
                    is_speck[edge[facing > 0]] = is_speck[facing[edge > 0]] = False
            _overgrow(is_speck[objects], sources, labels)

    def _count(self, labels: NDArray) -> int:
        return sum(
            int(np.count_nonzero(areas < least))
            for label, least in self._least.items()
            for areas in _areas(labels == label)
        )


def _areas(mask: Mask) -> Iterator[NDArray]:
    return (areas for _, _, areas in find_objects(mask) if len(areas))


def _overgrow(specks: Mask, sources: NDArray, labels: NDArray) -> None:
    y, x = np.nonzero(specks)
    for _ in range(_MAX_SPECK):
        for dy, dx in ((0, 1), (1, 0), (0, -1), (-1, 0)):
            near = (y + dy).clip(0, len(specks) - 1), (x + dx).clip(0, specks.shape[1] - 1)
            gives = ~specks[near] & (sources[near] >= 0)
            taken = y[gives], x[gives]
            sources[taken], labels[taken] = sources[near][gives], labels[near][gives]
            specks[taken] = False
            y, x = y[~gives], x[~gives]
