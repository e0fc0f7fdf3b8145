"""Levelling the steps at seams, in the gradient domain.

Within a patch, the differences between neighbours come from the sample. Across a seam they are
arbitrary, and in a height map they show as cliffs. So each seam is given the difference that its
two sides would have continued with, and a smooth correction that produces it is added: see Pérez,
Gangnet and Blake, "Poisson image editing" (SIGGRAPH 2003).

Where the two sides have different slopes, that leaves a kink, which shows as a crease in a smooth
surface. So the change of slope is spread over some pixels.

The correction draws neighbouring patches towards each other, which flattens the large relief. So
that relief is then raised until the result varies as much as it did before.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.bands import in_bands
from texsyn.core.workers import Workers
from texsyn.data.source_map import SourceMap
from texsyn.data.texture import Mask
from texsyn.methods.replay.poisson import solve_everywhere, solver_inside
from texsyn.methods.replay.source_cells import SourceCells

Indices = tuple[NDArray, ...]
CellReader = Callable[[SourceCells], tuple[NDArray, Mask]]
"""A reader returns the (cells, channels) at some source cells, and which of them have data."""
# A correction dies away over this many pixels. Under raking light, a reach of 8 left a slope beside
# each seam. A longer reach flattens more of the relief.
_REACH = 24
# A kink is spread over this many pixels, which is short beside the reach.
_KINK_WIDTH = 9
# Source maps of earlier versions were blended with their kinks and terraces, and
# replay as they always did.
_ROUNDED_SINCE = 3
# Smoothing by up to this share of a step makes up for a second rounding. More would take the grain.
_MOST_SMOOTHING = 0.2
# Relief is at most doubled, since any more would be an accident of the seams.
_MOST_GAIN = 1
# A fill must carry the light of its rim to its middle, so its reach grows up to this many pixels.
_LONGEST_REACH = 200
# Sources that continue each other to within this many pixels have no seam between them.
_SEAM_TOLERANCE = 0.01


class _Steps(NamedTuple):
    """The seams that cross one axis."""

    before: Indices
    after: Indices
    excess: NDArray
    """(seams, channels): the step that the two sides ask for, less the step that is there."""
    kink: NDArray
    """(seams, channels): half the difference between the slopes of the two sides."""


class Blending:
    """The levelling of one map's seams. It works in place, on one channel at a time.

    Only the `valid` cells have data. With None, all have.
    """

    def __init__(self, source_map: SourceMap, valid: Mask | None, workers: Workers) -> None:
        self._map, self._valid, self._workers = source_map, valid, workers
        self._shape = source_map.source.shape
        self._wrap = source_map.wrap or (False,) * len(self._shape)
        self._valid_count = int(math.prod(self._shape) if valid is None else valid.sum())
        self._is_rounded = source_map.version >= _ROUNDED_SINCE

    def level(self, planes: Sequence[NDArray], read: CellReader) -> None:
        """Level the seams of each channel. The cells that the map keeps stay as they are."""
        kept = self._map.kept
        if kept is not None and kept.all():
            return
        steps = [self._steps(planes, read, axis) for axis in range(len(self._shape))]
        if kept is not None and kept.any():
            solve = solver_inside(~kept, _reach_of_fill(kept), self._wrap)
            for channel, plane in enumerate(planes):
                plane[~kept] += solve(self._divergence(steps, channel)[~kept])
            return
        for channel, plane in enumerate(planes):
            self._level_everywhere(plane, self._divergence(steps, channel))

    def smooth_terraces(self, plane: NDArray) -> None:
        """Smooth a channel of an 8-bit image by less than its rounding has changed it.

        Its gentle slopes are terraces, and rounding them again would add the terraces of the
        correction. A pixel that had no correction still rounds to its old value.
        """
        if not self._is_rounded:
            return
        smooth = self._spread(plane, 3)
        self._add(plane, lambda b: (smooth[b] - plane[b]).clip(-_MOST_SMOOTHING, _MOST_SMOOTHING))

    def _steps(self, planes: Sequence[NDArray], read: CellReader, axis: int) -> _Steps:
        cells, kept, stretch = SourceCells.of(self._map), self._map.kept, self._map.stretch

        def in_band(band: slice) -> tuple[NDArray, ...]:
            before, after = self._seams(cells, axis, band)
            sides = [np.stack([plane[end] for plane in planes], axis=1) for end in (before, after)]
            weight = np.zeros((len(sides[0]), 1))
            wanted, kink = np.zeros((2, *sides[0].shape))
            for end, side, sign in zip((before, after), sides, (1, -1), strict=True):
                step = axis - len(self._shape)
                beyond, has_data = read(cells.take(end).stepped(step, sign, stretch))
                if kept is not None:  # beyond a kept pixel, its source holds what is painted out
                    has_data &= ~kept[end]
                rise = np.where(has_data[:, None], beyond - side, 0)
                wanted += sign * rise
                kink += rise / 2
                weight += has_data[:, None]
            excess = np.where(weight > 0, wanted / weight - (sides[1] - sides[0]), 0)
            return *before, *after, excess, np.where(weight == 2, kink, 0)

        parts = in_bands(in_band, self._shape, self._workers)
        *ends, excess, kink = map(np.concatenate, zip(*parts, strict=True))
        return _Steps(
            tuple(ends[: len(self._shape)]), tuple(ends[len(self._shape) :]), excess, kink
        )

    def _seams(self, cells: SourceCells, axis: int, band: slice) -> tuple[Indices, Indices]:
        """The cells of a band that have a seam after them along `axis`, and the cells beyond."""
        side, here = self._shape[axis], cells.take(band)
        if axis == 0:
            following = cells.take(np.arange(band.start + 1, band.stop + 1) % side)
        else:
            following = here.rolled(axis)
        expected = here.stepped(axis - len(self._shape), 1, self._map.stretch)
        is_seam = (expected.source != following.source) | (expected.turn != following.turn)
        if expected.plane is not None:
            is_seam |= expected.plane != following.plane
        for wanted, actual in zip(expected.exact(), following.exact(), strict=True):
            is_seam |= np.abs(wanted - actual) > _SEAM_TOLERANCE
        before = np.array(np.unravel_index(np.flatnonzero(is_seam), is_seam.shape))
        before[0] += band.start
        after = before.copy()
        after[axis] = (before[axis] + 1) % side
        counts = self._wrap[axis] | (after[axis] > 0)
        if self._valid is not None:
            counts &= self._valid[tuple(before)] & self._valid[tuple(after)]
        return tuple(before[:, counts]), tuple(after[:, counts])

    def _divergence(self, steps: Sequence[_Steps], channel: int) -> NDArray[np.float32]:
        """The right side of the Poisson equation, with each kink spread out."""
        divergence = np.zeros(self._shape, np.float32)
        if self._is_rounded:
            for before, after, _, kink in steps:
                divergence[before] += kink[:, channel]
                divergence[after] += kink[:, channel]
            divergence = self._spread(divergence, _KINK_WIDTH)
        for before, after, excess, kink in steps:
            spread = kink[:, channel] if self._is_rounded else 0
            divergence[before] -= spread + excess[:, channel]
            divergence[after] -= spread - excess[:, channel]
        return divergence

    def _level_everywhere(self, plane: NDArray, divergence: NDArray) -> None:
        _, copied_variance = self._moments(plane)
        solve_everywhere(divergence, _REACH, self._wrap, self._workers)
        self._add(plane, lambda band: divergence[band])
        self._raise_relief(plane, copied_variance, smooth=divergence)

    def _raise_relief(self, plane: NDArray, wanted_variance: float, smooth: NDArray) -> None:
        """Add the multiple of the smooth part that gives this variance. `smooth` is scratch."""
        centre, variance = self._moments(plane)
        if not (lost := wanted_variance - variance) > 0:
            return

        def centred(band: slice) -> NDArray:
            return self._where_valid(plane[band] - centre, band)

        def start(band: slice) -> None:
            smooth[band] = centred(band) / _REACH**2

        in_bands(start, self._shape, self._workers)
        solve_everywhere(smooth, _REACH, self._wrap, self._workers)
        smooth_centre, smooth_variance = self._moments(smooth)
        covariance = self._mean(lambda band: centred(band) * (smooth[band] - smooth_centre))
        # Solve lost = 2 gain covariance + gain² smooth_variance for the gain.
        divisor = covariance + math.sqrt(covariance**2 + smooth_variance * lost)
        gain = min(lost / divisor, _MOST_GAIN) if divisor > 0 else 0
        self._add(plane, lambda band: gain * (smooth[band] - smooth_centre))

    def _moments(self, plane: NDArray) -> tuple[float, float]:
        centre = self._mean(lambda band: plane[band])
        return centre, self._mean(lambda band: np.square(plane[band] - centre))

    def _mean(self, of_band: Callable[[slice], NDArray]) -> float:
        def total(band: slice) -> float:
            return float(self._where_valid(of_band(band), band).sum(dtype=np.float64))

        return sum(in_bands(total, self._shape, self._workers)) / max(self._valid_count, 1)

    def _where_valid(self, values: NDArray, band: slice) -> NDArray:
        return values if self._valid is None else np.where(self._valid[band], values, 0)

    def _add(self, plane: NDArray, of_band: Callable[[slice], NDArray]) -> None:
        def add(band: slice) -> None:
            plane[band] += of_band(band)

        in_bands(add, self._shape, self._workers)

    def _spread(self, values: NDArray, width: int) -> NDArray:
        """The mean of a box round each cell. The edges are mirrors, except where they wrap."""
        from scipy import ndimage

        modes = ["wrap" if wraps else "reflect" for wraps in self._wrap]
        rows = np.pad(np.arange(len(values)), width // 2, "wrap" if self._wrap[0] else "symmetric")
        spread = np.empty_like(values)

        def in_band(band: slice) -> None:
            # Adding whole rows is many times as fast as SciPy's filter down the columns.
            padded, height = (
                values[rows[band.start : band.stop + width - 1]],
                band.stop - band.start,
            )
            means = sum(padded[n : n + height] for n in range(width)) / width
            axes = range(1, values.ndim)
            ndimage.uniform_filter(means, width, spread[band], modes[1:], axes=axes)

        in_bands(in_band, self._shape, self._workers)
        return spread


def _reach_of_fill(kept: Mask) -> float:
    """A hole's reach: about three radii for a disc, whose middle gets 97% of the rim's step."""
    rim = sum(np.count_nonzero(np.diff(kept, axis=axis)) for axis in range(kept.ndim))
    return float(np.clip(8 * np.count_nonzero(~kept) / rim, _REACH, _LONGEST_REACH))
