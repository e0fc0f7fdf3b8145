"""Where a patch is parted from what already lies under it."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.cuts import NEW, OLD, OUTSIDE, RANKS, UNDECIDED, CutScratch, cut_patches
from texsyn.data.geometry import strides
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import Triple, box_at, offsets
from texsyn.methods.multiscale.coherent.features import FULL
from texsyn.methods.multiscale.coherent.level import Level

_LEAST_ERROR = 0.05
"""This share of the variance is added to each cell's error, so that of two seams which fit alike
the better hidden wins."""
_HIDING = 6
"""A seam shows this many times less along an outline than across a stone. With much more, it keeps
the joints of both sides, and so doubles them."""
_STONE_DEPTH = 0.4
"""A stone begins where the channel of outlines has this share of its highest value."""


class Cutter:
    """Cuts patches of `size` cells, within an `overlap` of their border."""

    def __init__(
        self, level: Level, depth_channel: int | None, size: Triple, overlap: Triple
    ) -> None:
        self._level = level
        self._addresses = offsets(size, level.address_steps).reshape(-1)
        steps = strides(size)[size > 1]
        self._neighbours = np.r_[steps, -steps]
        # A patch keeps its middle, and leaves its border to what lies there.
        self._seeds = np.full(size, OLD, np.uint8)
        self._seeds[tuple(slice(1, -1) if side > 1 else slice(None) for side in size)] = UNDECIDED
        self._seeds[box_at(overlap, np.maximum(size - 2 * overlap, 0))] = NEW
        self._channel = depth_channel or 0
        self._visibility = np.ones(FULL + 1, np.uint8)
        self._most_visible = 1
        if depth_channel is not None:
            depths = (np.arange(FULL + 1) / (_STONE_DEPTH * FULL)).clip(max=1)
            self._most_visible = _HIDING
            self._visibility = np.rint(1 + (self._most_visible - 1) * depths**2).astype(np.uint8)

    def cut(self, places: NDArray, old: NDArray, is_inside: Mask) -> tuple[Mask, NDArray]:
        """The cells that each of (patches, n) places would change, and the cost of its seam.

        `old` are the sites that lie under the patches, or -1. Cells that are not `is_inside` lie
        beyond the output's edge.
        """
        level, count = self._level, self._seeds.size
        addresses = level.address(old)
        is_laid = level.usable.take(addresses, mode="clip") & (old >= 0)
        seeds = np.where(is_laid, self._seeds, np.where(is_inside, NEW, OUTSIDE).astype(np.uint8))
        scratch = CutScratch(
            errors=np.empty(count, np.int32),
            shown=np.empty((NEW + 1, count), np.uint8),
            queue=np.empty((2, len(self._neighbours) * count), np.int32),
            ends=np.empty((2, RANKS), np.int32),
        )
        sides, costs = np.empty((*places.shape, count), np.uint8), np.empty(places.shape, np.int64)
        cut_patches(
            level.features,
            level.usable,
            np.ascontiguousarray(level.address(places), np.int64),
            self._addresses,
            np.ascontiguousarray(addresses.reshape(len(old), -1), np.int32),
            seeds.reshape(len(old), -1),
            self._neighbours,
            round(_LEAST_ERROR * level.variance),
            self._channel,
            self._visibility,
            scratch,
            sides,
            costs,
        )
        return sides.reshape(*places.shape, *self._seeds.shape) == NEW, costs / self._most_visible
