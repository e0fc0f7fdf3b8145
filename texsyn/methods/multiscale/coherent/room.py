"""How much room the samples' edges and gaps leave for a patch, and for a window."""

from collections.abc import Sequence

import numpy as np

from texsyn.data.errors import TexsynError
from texsyn.data.geometry import thinned
from texsyn.data.limits import size_text
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import Triple, box_sums, grown
from texsyn.methods.multiscale.problem import Problem

LEAST_SIDE = 3
"""The side of the smallest window, which is a cell and its neighbours."""
_RADII = 3, 2
"""The usual radius in a picture and in a volume. The time grows with a window's cells."""
_SIDE_PER_RADIUS = 16
"""A small sample has few windows to offer, so it gets a radius of at most its side over this."""
_USABLE_SHARE = 0.9
"""A patch may lie on a few unusable cells, since refining replaces them."""
_SEEN_CELLS = 16_000
"""The cells of a mask that are looked at. So many place a gap to about 1% of the side."""


def without_small_gaps(usable: Mask) -> Mask:
    """Gaps of a cell or two are copied along with their patch, and filled from next to them."""
    return usable if usable.all() else ~grown(~grown(usable, 1), 1)


def largest(usable: Sequence[Mask]) -> int:
    """Which sample has most usable cells."""
    return int(np.argmax([np.count_nonzero(mask) for mask in usable]))


def room_in(usable: Mask) -> Triple:
    """The size of a large box that is nearly all usable."""
    shape = np.array(usable.shape)
    if usable.all():
        return shape
    some = thinned(usable.shape, _SEEN_CELLS)
    coarse = usable[some].astype(np.int32)
    size = np.array(coarse.shape)
    while size.max() > 1 and box_sums(coarse, size).max() < _USABLE_SHARE * size.prod():
        size = np.minimum(size, size.max() - 1 - size.max() // 16)
    return np.clip(size * some[0].step, np.minimum(shape, LEAST_SIDE), shape)


def side_of(room: Triple) -> int:
    """The side of the square that offers as much room. A narrow strip counts for less."""
    return int(min(np.sqrt(room[1] * room[2]), 1.5 * room[1:].min()))


def choose_radius(
    problem: Problem, usable: Sequence[Mask], names: Sequence[str], radius: int | None
) -> int:
    """The given radius, or the widest usual one, for which every sample has a whole window."""
    mask = usable[largest(usable)]
    most = _RADII[len(mask) > 1 and problem.shape[0] > 1]
    usual = min(max(side_of(room_in(mask)) // _SIDE_PER_RADIUS, 1), most)
    for choice in [radius] if radius is not None else range(usual, 0, -1):
        window = 2 * choice + 1
        for name, mask, whole in zip(names, usable, problem.usable, strict=True):
            if min(mask.shape[1:]) < window:
                remedy = "a smaller --radius or " * (choice > 1 and min(mask.shape[1:]) > 2)
                cause = f"{name}: is {size_of(mask)}, too small for a"
                break
            if not (_has_window(whole, LEAST_SIDE) and _has_window(mask, window)):
                remedy = "a smaller --radius, " * (choice > 1) + "a wider sample mask or "
                cause = f"{name}: its gaps, hole or sample mask leave no whole"
                break
        else:
            return choice
    raise TexsynError(
        f"{cause} {window}x{window} neighbourhood (radius {choice}); use {remedy}a larger sample."
    )


def size_of(mask: Mask) -> str:
    return size_text(mask.shape[len(mask) == 1 :])


def _has_window(usable: Mask, side: int) -> bool:
    # A corner nearly always settles it, whatever the size of the sample.
    for part in (usable[:1, : 4 * side, : 4 * side], usable):
        for _ in range(side - 1):
            part = part[:, 1:] & part[:, :-1]
            part = part[:, :, 1:] & part[:, :, :-1]
        if part.any():
            return True
    return False
