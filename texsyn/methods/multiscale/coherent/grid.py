"""Where the patches go on the top level, and which of them can be laid at the same time."""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import strides
from texsyn.methods.multiscale.coherent.axes import Triple
from texsyn.methods.multiscale.coherent.plan import Plan

_WAVES = 40, 80
"""The number of waves, in a picture and in a volume, after which another diagonal of patches is
begun at the same time. A wave takes a millisecond or two however few patches it has. But where two
diagonals meet, patches must fit on more sides, so the diagonals are kept far apart."""
_GUIDED_WAVES = 8, 16
"""The number of waves between diagonals under a guide, in a picture and in a volume. The order then
matters little, but with fewer waves the patches of one would overlap."""


class PatchGrid:
    """Patches of one size. Each has a body of `step` cells, and half an overlap on each side.

    The courses are staggered at random, so that no grid shows.
    """

    def __init__(self, plan: Plan, rng: np.random.Generator, is_guided: bool) -> None:
        self.shape = plan.level_shape(-1)
        self._wrap = np.array(plan.wrap) & plan.extends
        step, overlap = plan.step, plan.overlap
        self._overhang = self.shape * plan.cells[-1] - plan.shape
        """The pixels by which the last cells reach past the output."""

        def span(axis: int) -> tuple[NDArray, int]:
            return _span(self.shape[axis], step[axis], overlap[axis] // 2, self._wrap[axis], rng)

        spans = [span(axis) for axis in range(3)]
        self.step = np.array([step for _, step in spans])
        # A patch must not meet itself round a tile.
        self.overlap = np.where(self._wrap, np.minimum(overlap, self.shape - self.step), overlap)
        self.size = self.step + self.overlap
        # A course runs along the patches' shortest side, so that they share their longest.
        outer, middle, inner = np.argsort(np.where(plan.extends, -step, -np.inf), stable=True)
        corners, wave_numbers = [], []
        for i, j in np.ndindex(len(spans[outer][0]), len(spans[middle][0])):
            starts = span(inner)[0]
            course = np.empty((len(starts), 3), np.int64)
            course[:, outer], course[:, middle] = spans[outer][0][i], spans[middle][0][j]
            course[:, inner] = starts
            corners.append(course - self.overlap // 2)
            # A patch touches the course before it up to two patches ahead, or round a short tile.
            lag = 8 if self._wrap[inner] and len(starts) <= 5 else 3
            numbers = lag * j + (2 * lag + 2) * i + np.arange(len(starts))
            if not self._wrap[inner]:
                numbers %= (_GUIDED_WAVES if is_guided else _WAVES)[plan.is_volume]
            # A tile's last course also touches its first, so it waits for all the others.
            for bit, axis, n in ((32, middle, j), (33, outer, i)):
                numbers += int(self._wrap[axis] and n == len(spans[axis][0]) - 1) << bit
            wave_numbers.append(numbers)
        numbers = np.concatenate(wave_numbers)
        order = np.argsort(numbers, stable=True)
        breaks = np.flatnonzero(np.diff(numbers[order])) + 1
        self.waves = np.split(np.concatenate(corners)[order], breaks)
        """The patches' (n, 3) first cells, by wave. A wave is one or more diagonals across the
        courses, and its patches do not overlap."""

    def cells(self, corners: NDArray) -> NDArray[np.int64]:
        """The (patches, planes, rows, columns) flat indices of cells, or -1 outside the output."""
        flat = np.zeros((len(corners), 1, 1, 1), np.int64)
        for axis, stride in enumerate(strides(self.shape)):
            turns, at = np.divmod(self._along(corners, axis), self.shape[axis])
            if not self._wrap[axis]:
                at[turns != 0] = -(2**31)
            flat = flat + at * stride
        return np.maximum(flat, -1)

    def wrap_shifts(self, corners: NDArray, site_strides: Triple) -> NDArray | int:
        """What to add to the sites of the patches' cells past the wrap of a tile.

        If the tile is no whole number of cells, those cells are out of step by some pixels.
        """
        shifts: NDArray | int = 0
        for axis in np.flatnonzero(self._wrap & (self._overhang > 0)).tolist():
            turns = self._along(corners, axis) // self.shape[axis]
            shifts = shifts + turns * self._overhang[axis] * site_strides[axis]
        return shifts

    def _along(self, corners: NDArray, axis: int) -> NDArray:
        line = np.arange(self.size[axis])
        return corners[:, axis, None, None, None] + line.reshape(-1, *[1] * (2 - axis))


def _span(
    side: int, step: int, reach: int, wrap: bool, rng: np.random.Generator
) -> tuple[NDArray[np.int64], int]:
    """Where the patches start along an axis, and how many cells long their bodies must be."""
    if side == 1:
        return np.zeros(1, np.int64), 1
    if wrap:  # a tile takes a whole number of patches, and at least two
        count = max(-(-side // step), 2)
        step = -(-side // count)
        return np.arange(count) * side // count - rng.integers(step), step
    starts = np.arange(-rng.integers(step), side, step)
    # A patch that would add only a sliver is left out: its neighbour's overlap covers that.
    is_needed = (starts + step > reach) & (starts < side - reach)
    return starts[is_needed | ((starts <= side // 2) & (side // 2 < starts + step))], step
