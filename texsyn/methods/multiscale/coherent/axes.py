"""Small helpers for arrays of planes, rows and columns."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box, along

Triple = NDArray[np.int64]
"""One whole number for each of planes, rows and columns."""


def box_at(corner: Sequence[int] | Triple, size: Sequence[int] | Triple) -> Box:
    return tuple(slice(first, first + side) for first, side in zip(corner, size, strict=True))


def offsets(size: Sequence[int] | Triple, steps: Triple) -> NDArray[np.int64]:
    """The flat offsets of a box of cells, whose neighbours along each axis are `steps` apart."""
    z, y, x = (np.arange(side) * step for side, step in zip(size, steps, strict=True))
    return z[:, None, None] + y[:, None] + x


def box_sums(values: NDArray, size: Sequence[int] | Triple) -> NDArray:
    """The sum over every box of `size` that fits, by its first corner."""
    for axis, side in enumerate(size):
        if side > 1:
            sums = values.cumsum(axis)
            values = sums[along(axis, slice(side - 1, None))].copy()
            values[along(axis, slice(1, None))] -= sums[along(axis, slice(None, -side))]
    return values


def local_sums(values: NDArray, reach: Sequence[int] | Triple) -> NDArray:
    """The sum within `reach` of each cell, in the type of `values`. The edges are continued."""
    for axis, far in enumerate(reach):
        if far and values.shape[axis] > 1:
            widths = [(far, far) if n == axis else (0, 0) for n in range(values.ndim)]
            padded, side = np.pad(values, widths, "edge"), values.shape[axis]
            if far > 3 and values.dtype.kind == "f":
                size = [2 * far + 1 if n == axis else 1 for n in range(3)]
                values = box_sums(padded, size)
                continue
            values = padded[along(axis, slice(side))].copy()
            for start in range(1, 2 * far + 1):
                values += padded[along(axis, slice(start, start + side))]
    return values


def dilated(mask: NDArray[np.bool_], reach: int) -> NDArray[np.bool_]:
    """The cells within `reach` of a true one, along every axis."""
    return local_sums(mask, (reach,) * 3)


def clearance(known: NDArray[np.bool_], free: NDArray[np.bool_]) -> int:
    """The distance from the known cells within which 95% of the free cells lie."""
    distance, step = 0, 1
    while np.count_nonzero(free & ~known) > np.count_nonzero(free) / 20:
        known, distance = dilated(known, 1), distance + step
        if distance == 8 * step:  # Half the resolution will do for longer distances.
            for axis in range(3):
                known, free = halved_mask(known, axis), halved_mask(free, axis)
            step *= 2
    return distance


def halved_mask(mask: NDArray[np.bool_], axis: int) -> NDArray[np.bool_]:
    """The mask halved along an axis. A cell is true if one of its two children is."""
    parents = mask[along(axis, slice(0, None, 2))].copy()
    parents[along(axis, slice(mask.shape[axis] // 2))] |= mask[along(axis, slice(1, None, 2))]
    return parents
