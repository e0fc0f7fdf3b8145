"""Levelling the steps at seams, in the gradient domain.

Within a patch, the differences between neighbours are the sample's own. Across a seam they are
arbitrary, and in a height map they show as cliffs. So each seam is given the difference that its
two sides would have continued with, and a smooth correction that produces it is added: see Pérez,
Gangnet and Blake, "Poisson image editing" (SIGGRAPH 2003).

The correction draws neighbouring patches towards each other, which flattens the large relief. So
that relief is then raised until the result varies as much as it did before.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import along
from texsyn.data.texture import Mask
from texsyn.methods.replay.poisson import solve_everywhere, solve_inside
from texsyn.methods.replay.source_cells import SourceCells

Reader = Callable[[SourceCells], tuple[NDArray, Mask]]
"""The (places, channels) at some places, and which of them have data."""
# The pixels over which a correction dies away. Under raking light, a reach of 8 left a slope beside
# each seam. A longer one flattens more of the relief.
_REACH = 24
# Relief is at most doubled, since the rest of it would be no more than an accident of the seams.
_MOST_GAIN = 1
# A fill must carry the light of its rim to its middle, so its reach grows with its size to this.
_LONGEST_REACH = 200
# In pixels. Sources that continue each other more exactly than this have no seam between them.
_SAME_PLACE = 0.01


def level_seams(
    pixels: NDArray,
    places: SourceCells,
    read: Reader,
    wrap: Sequence[bool],
    kept: Mask | None,
    valid: Mask | None,
) -> NDArray:
    """The correction to add to (*shape, channels). It is 0 at `kept` cells."""
    divergence = np.zeros(pixels.shape, np.float32)
    for axis, wraps in enumerate(wrap):
        before, after = _seams(places, axis, wraps)
        if valid is not None:
            has_data = valid[before] & valid[after]
            before, after = (tuple(index[has_data] for index in end) for end in (before, after))
        wanted, weight = np.zeros((len(before[0]), pixels.shape[-1])), np.zeros(len(before[0]))
        for end, sign in (before, 1), (after, -1):
            beyond, has_data = read(_stepped(places.take(end), axis, len(wrap), sign))
            if kept is not None:  # what followed a kept pixel is what is being painted out
                has_data &= ~kept[end]
            wanted += np.where(has_data[:, None], sign * (beyond - pixels[end]), 0)
            weight += has_data
        excess = wanted / np.maximum(weight, 1)[:, None] - (pixels[after] - pixels[before])
        excess[weight == 0] = 0
        divergence[before] -= excess
        divergence[after] += excess
    if kept is None or not kept.any():
        correction = solve_everywhere(divergence, _REACH, wrap)
        return correction + _lost_relief(pixels, pixels + correction, wrap, valid)
    correction = np.zeros_like(divergence)
    if not kept.all():
        correction[~kept] = solve_inside(divergence, _reach_of_fill(kept), wrap, ~kept)
    return correction


def _lost_relief(
    copied: NDArray, levelled: NDArray, wrap: Sequence[bool], valid: Mask | None
) -> NDArray:
    """The multiple of `levelled`'s smooth part that gives it back the variance of `copied`."""
    where = np.True_ if valid is None else valid[..., None]

    def mean(values: NDArray) -> NDArray:
        return values.mean(tuple(range(len(wrap))), np.float64, where=where).astype(np.float32)

    centred = np.where(where, levelled - mean(levelled), 0).astype(np.float32, copy=False)
    smooth = solve_everywhere(centred, _REACH, wrap) / _REACH**2
    smooth -= mean(smooth)
    lost = (mean(np.square(copied - mean(copied))) - mean(np.square(centred))).clip(0)
    # The variance grows by 2 gain shared + gain² own.
    shared, own = mean(centred * smooth), mean(np.square(smooth))
    gain = np.nan_to_num(lost / (shared + np.sqrt(shared**2 + own * lost)))
    return gain.clip(0, _MOST_GAIN) * smooth


def _stepped(places: SourceCells, axis: int, dimensions: int, sign: int) -> SourceCells:
    deeper, down, right = (sign * (axis + 3 - dimensions == own) for own in range(3))
    return places.moved(deeper, down, right)


def _seams(places: SourceCells, axis: int, wraps: bool) -> tuple[tuple[NDArray, ...], ...]:
    """The cells before and after each seam that crosses `axis`."""
    shape = places.source.shape
    following = places.take(along(axis, np.roll(np.arange(shape[axis]), -1)))
    expected = _stepped(places, axis, len(shape), 1)
    is_seam = (expected.source != following.source) | (expected.turn != following.turn)
    if expected.plane is not None:
        is_seam |= expected.plane != following.plane
    for one, other in zip(expected.exact(), following.exact(), strict=True):
        is_seam |= np.abs(one - other) > _SAME_PLACE
    if not wraps:
        np.moveaxis(is_seam, axis, 0)[-1] = False
    before = np.nonzero(is_seam)
    return before, (*before[:axis], (before[axis] + 1) % shape[axis], *before[axis + 1 :])


def _reach_of_fill(kept: Mask) -> float:
    """For a disc it is about three radii, at which the middle gets 97% of a step at the rim."""
    rim = sum(np.count_nonzero(np.diff(kept, axis=axis)) for axis in range(kept.ndim))
    return float(np.clip(8 * np.count_nonzero(~kept) / rim, _REACH, _LONGEST_REACH))
