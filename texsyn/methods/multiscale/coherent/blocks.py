"""The samples in blocks, which are few enough for each to have a price."""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import strides
from texsyn.methods.multiscale.coherent.axes import box_at, box_sums
from texsyn.methods.multiscale.coherent.features import MAX_INDICATORS
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.problem import Variable

_ACROSS = 7
"""The boxes across a patch. The number is odd, so that one lies in the middle."""
_MOST = 30_000
"""The most blocks in the stack, since every wave of patches goes over them all."""
_MOST_PROBES = 1 << 15
"""The number of sites that are read to describe the blocks: some thousands a patch."""


class Blocks:
    """A block is a box of the stack; or the cells of one category in a box, since a thin bed is
    gained or lost cell by cell."""

    def __init__(self, stack: Stack, plan: Plan, first: Variable) -> None:
        categories = first.categories or 1
        self._parts = parts = categories if categories <= MAX_INDICATORS else 1
        body = plan.step * plan.cells[-1]
        size = np.maximum(np.rint(body / _ACROSS).astype(int), 1)
        while (shape := -(-stack.shape // size)).prod() * parts > _MOST:
            size = size + (size + 3) // 4 * plan.extends
        self.count, self._reach = int(shape.prod()) * parts, body // size // 2

        self.shift = stack.levels[-1].thinning if parts == 1 else 0
        """So many halvings of the columns save memory on a large sample, whose boxes are wide."""

        def numbers(corner: NDArray, shown: list[NDArray], sample: NDArray) -> NDArray[np.uint16]:
            lines = np.ix_(*shown[:2], shown[2][:: 1 << self.shift])
            each = zip(corner, lines, size, strides(shape) * parts, strict=True)
            z, y, x = ((start + line) // side * stride for start, line, side, stride in each)
            boxes = (z + y).astype(np.uint16) + x.astype(np.uint16)
            return boxes if parts == 1 else boxes + sample[..., 0][lines]

        by_sample = list(map(numbers, stack.corners, stack.shown, first.samples))
        self.table = np.concatenate(by_sample, axis=1).reshape(-1)
        """The block of each site, at `site >> shift`. A margin has that of what it repeats."""
        middles = np.indices(shape.tolist()).reshape(3, -1).T * size + size // 2
        shown = self.of_sites(stack.sites(np.minimum(middles, stack.shape - 1).T)) // parts
        self._shown = np.pad(shown.reshape(shape).astype(np.intp), self._reach[:, None], "edge")
        """The box that shows in each part of the stack, and for half a patch round it."""

        sites, stride = _probes(stack)
        is_usable = stack.levels[0].usable[sites]
        is_usable[0] |= not is_usable.any()
        blocks = self.of_sites(sites).astype(np.intp)
        self.probes, self._probed = stack.indices(sites[is_usable]), blocks[is_usable]
        """Usable cells from all over the samples, by their indices."""
        self._counts, all_counts = self.sums(self._probed), self.sums(blocks)
        self.areas = self._counts * stride / plan.cells[-1].prod()
        """The usable area of each block, in cells of the top level."""
        self.gaps = (all_counts - self._counts) / np.maximum(all_counts, 1)
        """The share of each block that cannot be copied."""
        all_counts = all_counts.reshape(-1, parts)
        self._shares = all_counts / np.maximum(all_counts.sum(axis=1, keepdims=True), 1)
        """Each block's share of its box."""

    def of_sites(self, sites: NDArray) -> NDArray[np.uint16]:
        return self.table.take(sites >> self.shift, mode="clip")

    def sums(self, blocks: NDArray, values: NDArray | None = None) -> NDArray:
        return np.bincount(blocks, values, self.count)

    def means(self, values: NDArray) -> NDArray:
        """Each block's mean of one value a probe."""
        return self.sums(self._probed, values) / np.maximum(self._counts, 1)

    def patch_means(self, values: NDArray) -> NDArray:
        """The mean of (..., blocks) values, over the body of a patch round each block."""
        of_boxes = (values.reshape(-1, *self._shares.shape) * self._shares).sum(axis=2)
        sides = 2 * self._reach + 1
        means = box_sums(of_boxes.T[self._shown], sides).reshape(-1, len(of_boxes)) / sides.prod()
        return means.T.repeat(self._parts, axis=1).reshape(values.shape)


def _probes(stack: Stack) -> tuple[NDArray, int]:
    """Evenly spaced sites inside the samples, and the stride between them."""
    stride = int(stack.shape.prod()) // _MOST_PROBES | 1
    while np.gcd(stride, stack.shape[2]) > 1:  # A common factor would skip some columns.
        stride += 2
    is_inside = np.zeros(stack.shape, bool)
    for corner, size in zip(stack.corners, stack.sizes, strict=True):
        is_inside[box_at(corner, size)] = True
    sites = np.flatnonzero(is_inside.reshape(-1)[::stride]) * stride
    return (sites, stride) if len(sites) else (np.flatnonzero(is_inside), 1)
