"""From one level's sources to those of the next: each site gives way to its four children."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.patches import cheapest_cuts
from texsyn.resample.coherent.atlas import Sheet
from texsyn.resample.coherent.features import band_rows
from texsyn.resample.coherent.guide import Guide
from texsyn.workers import Workers

_CARVING_DEPTH = 12


def double(
    parents: NDArray,
    sheet: Sheet,
    shape: tuple[int, int],
    guide: Guide | None,
    wrap: bool,
    workers: Workers,
) -> NDArray[np.int32]:
    """The sources on the level that has this `sheet`, `shape` and `guide`."""
    children = np.empty(np.multiply(parents.shape, 2) if wrap else shape, np.int32)
    parent_width = sheet.width // 2

    def fill(first: int, stop: int) -> None:
        corners = 2 * (parents[first:stop] + parents[first:stop] // parent_width * parent_width)
        for y, x in np.ndindex(2, 2):
            part = children[2 * first + y : 2 * stop : 2, x::2]
            np.add(corners[: part.shape[0], : part.shape[1]], sheet.width * y + x, out=part)

    workers.split(fill, len(parents), band_rows(shape[1]))
    if children.shape[1] > shape[1]:
        children = _without_a_column(children, sheet)
    if children.shape[0] > shape[0]:
        children = _without_a_column(children.T, sheet).T
    if guide is not None:
        # Carving may leave a free pixel without a site; any will do until it is mended.
        children[children < 0] = sheet.sites[0]
        children[~guide.free] = -1
    return np.ascontiguousarray(children)


def _without_a_column(sites: NDArray, sheet: Sheet) -> NDArray:
    """Carve one pixel from each row, near its end, where it is missed least.

    A tile of odd size must lose a line, and a straight one would show as a seam.
    """
    tail = sites[:, -_CARVING_DEPTH:]
    if tail.shape[1] >= 4:
        looks = sheet.pixels[np.maximum(tail, 0)].astype(np.int64)
        jumps = np.square(looks[:, 2:] - looks[:, :-2]).sum(axis=2)
        strip = np.arange(jumps.size).reshape(jumps.shape)
        path, cost = np.empty((1, len(tail)), np.int64), np.empty(1, np.int64)
        cheapest_cuts(jumps.reshape(1, -1), strip, np.empty_like(strip), path, cost)
        moves = np.arange(tail.shape[1] - 1) > path.T
        tail[:, :-1] = np.where(moves, tail[:, 1:], tail[:, :-1])
    return sites[:, :-1]
