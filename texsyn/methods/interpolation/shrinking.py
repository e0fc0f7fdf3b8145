"""Shrink an enlargement that is a little too fine to the size that was asked for.

Each new pixel is the mean of the fine ones that it covers, wholly or in part. So if the factor is
a whole number, the input's pixels keep their means. At any other, some new pixels lie across the
border of two old ones, and the cuts round those are adjusted so that the means nearly hold.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.shrinking import REACH, shrink_columns
from texsyn.data.limits import Shape
from texsyn.methods.interpolation.alignment import Alignment
from texsyn.methods.interpolation.planes import Rows, Units

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_EDGES = np.arange(-REACH, REACH + 2)  # the edges of the fine pixels within reach of a cut
_NODES = np.arange(-3, 5)  # The sum up to a cut lies on a polynomial through these edges' sums.
# From a factor of 2, one adjustment is exact. Below that they converge, but the nearer the factor
# is to 1, the more each one sharpens the picture in bands.
_ADJUSTMENTS = 4
_BYTE = 1 / 256  # The steps of 8-bit values are more than this share of their range.


class LineCuts(NamedTuple):
    """Where the edges of the new pixels cut a fine line, as `shrink_columns` takes them."""

    pixels: NDArray
    shares: NDArray
    taps: NDArray


def shrunk(fine_rows: Rows, fine: Shape, alignment: Alignment, units: Units) -> Rows:
    """The rows of the enlargement, from those of one of the shape `fine`."""
    if fine == alignment.large:
        return fine_rows
    straight = bool(units.rounding.min() < _BYTE)
    down, across = (
        find_cuts(*sides, straight)
        for sides in zip(alignment.small, fine, alignment.large, strict=True)
    )

    def shrink(plane: NDArray, lines: range, cuts: LineCuts, limits: NDArray) -> NDArray:
        """Shrink the columns of a plane that holds these `lines` of the fine image."""
        needed = _within_reach(cuts)
        beyond = [(lines.start - needed.start, needed.stop - lines.stop), (0, 0)]
        plane = np.ascontiguousarray(plane)
        if alignment.tile:
            plane = np.pad(plane, beyond, "wrap")
        else:
            plane = np.pad(plane, beyond, "reflect", reflect_type="odd")
        out = np.empty((len(cuts.pixels) - 1, plane.shape[1]))
        rows, scratch = cuts.pixels - needed.start, np.empty((3, plane.shape[1]))
        shrink_columns(plane, rows, cuts.shares, cuts.taps, limits[0], limits[1], scratch, out)
        return out

    def rows(wanted: range) -> NDArray:
        own = LineCuts(*(part[wanted.start : wanted.stop + 1] for part in down))
        lines = _within_reach(own)
        if not alignment.tile:
            lines = range(max(lines.start, 0), min(lines.stop, fine[0]))
        result = np.empty((len(units.base), len(wanted), alignment.large[1]))
        for plane, out, limits in zip(fine_rows(lines), result, units.limits, strict=True):
            out[:] = shrink(shrink(plane, lines, own, limits).T, range(fine[1]), across, limits).T
        return result

    return rows


def _within_reach(cuts: LineCuts) -> range:
    return range(cuts.pixels[0] - REACH, cuts.pixels[-1] + REACH + 1)


def find_cuts(small: int, fine: int, large: int, straight: bool) -> LineCuts:
    """The cuts that make `large` pixels of `fine` ones, which are the parts of `small` ones.

    Whoever shrinks the result takes each of its pixels for flat, and so finds the means of a slope
    slightly off. To make up for that puts a ripple of up to a quarter on the slope. Bytes are too
    coarse to show it. For finer values, give `straight`, which leaves slopes alone.
    """
    from scipy import sparse

    def of_edges(weights: NDArray, pixels: NDArray) -> "csr_array":
        """The matrix that weighs the line's sums up to the _EDGES round each of `pixels`."""
        rows, columns = np.broadcast_arrays(*_places(pixels))
        entries = weights.ravel(), (rows.ravel(), columns.ravel())
        return sparse.csr_array(entries, (len(pixels), fine + len(_EDGES)))

    pixels, shares = _positions(large, fine)
    weights = np.zeros((large + 1, len(_EDGES)))
    for node in _NODES:
        others = _NODES[node != _NODES]
        weights[:, node + REACH] = np.prod((shares[:, None] - others) / (node - others), axis=1)
    at_cuts = of_edges(weights, pixels)

    # The sum up to each border of the input lies on the straight line between two cuts' sums.
    before, share = _positions(small, large)
    borders, ends = np.arange(small + 1), np.r_[before, np.minimum(before + 1, large)]
    between = sparse.csr_array((np.r_[1 - share, share], (np.tile(borders, 2), ends)))
    slope = ((np.abs(_EDGES) == REACH - 1) - 2 * (_EDGES == 0)) / (REACH - 1) ** 2
    off = straight * share * (1 - share) / 2 * (fine / large) ** 2
    at_borders = of_edges((_EDGES == 0) + off[:, None] * slope, borders * fine // small)
    # A cut near the edge of a fine pixel has little to move, so its neighbour takes the adjustment.
    spread = sparse.diags_array(shares * (1 - shares) + 1e-9) @ between.T
    spread = spread @ sparse.diags_array(1 / (between @ spread).sum(axis=1))
    for _ in range(_ADJUSTMENTS):
        at_cuts = at_cuts + spread @ (at_borders - between @ at_cuts)

    # The sum up to an edge holds every pixel before it.
    weights = at_cuts[_places(pixels)].toarray()
    taps = np.cumsum(weights[:, :0:-1], axis=1)[:, ::-1] - (_EDGES[:-1] < 0)
    return LineCuts(pixels, shares, np.ascontiguousarray(taps))


def _positions(count: int, length: int) -> tuple[NDArray, NDArray]:
    """The pixel and the share of it at each edge of `count` equal pieces of `length` pixels."""
    pixels, rest = np.divmod(np.arange(count + 1) * length, count)
    return pixels, rest / count


def _places(pixels: NDArray) -> tuple[NDArray, NDArray]:
    """The row of each of `pixels` in a matrix, and the columns of the _EDGES round it."""
    return np.arange(len(pixels))[:, None], pixels[:, None] + _EDGES + REACH
