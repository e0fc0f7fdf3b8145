"""Lay the samples out for the kernel: as padded bytes, cut into runs of adjacent places."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import RUN, UNKNOWN, Pool
from texsyn.data.errors import TexsynError
from texsyn.data.geometry import strides
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.direct.encoding import Encoded

# Gaps in a sample are bridged this many cells deep. That closes those of cells missing at random,
# up to about half of them, and invents little at the rim of a large hole.
_BRIDGED_DEPTH = 2
# This share of the labels in a plane's mirrored margin match nothing. With 1, places near an edge
# are seldom used, and ensembles were too sure of themselves. With 0, the mirror adds hairpins and
# islands that the sample lacks, and twice as many channels ended. A volume has no blanks, since
# nearly all of its places have neighbours in the margin.
_BLANK_MARGIN = 0.25


class PoolLayout:
    """Where the samples lie in the pool: zone by zone, with equal strides and `reach` as margin."""

    def __init__(self, usable: list[Mask], zones: tuple[int, ...], reach: NDArray) -> None:
        self._shapes = [np.array(mask.shape) for mask in usable]
        self._zones = zones
        self._reach = reach
        self.strides = strides(np.max(self._shapes, axis=0) + 2 * reach)
        gap = 2 * int(reach @ self.strides) + RUN
        self._starts = [0] * len(usable)
        self._size = gap // 2 + RUN
        for index in np.argsort(self._zones, kind="stable"):
            self._starts[index] = self._size
            self._size += self._span(index) + gap

    def pool(self, classes: list[NDArray], variables: list[Encoded]) -> Pool:
        """Build the pool. A sample's `classes` are UNKNOWN where it may not be copied."""
        channels = 1 + sum(variable.channels for variable in variables)
        if channels * self._size >= 2**31:
            raise TexsynError("the samples are too large for the direct method; crop them.")
        values = np.full((channels, self._size), UNKNOWN, np.uint8)
        for index, sample_classes in enumerate(classes):
            self._view(values[0], index)[:] = sample_classes
            rows = iter(values[1:])
            for variable in variables:
                has_labels = bool(variable.categories)
                for channel in np.moveaxis(_bridged(variable.samples[index], has_labels), -1, 0):
                    self._write(next(rows), index, channel, has_labels)
        starts, zones = np.array(self._starts), np.array(self._zones)
        firsts = [starts[zones >= zone].min() for zone in range(zones.max() + 1)]
        zone_places = np.array([*firsts, self._size], np.int64)
        runs = self._runs(values[0] != UNKNOWN)
        zone_runs = np.searchsorted(runs, zone_places).astype(np.int64)
        for runs_of_zone in np.split(runs, zone_runs[1:-1]):
            np.random.default_rng(0).shuffle(runs_of_zone)
        layer = int(self.strides[0 if self._reach[0] else 1])
        return Pool(values.ravel(), self._size, layer, runs, zone_runs, zone_places)

    def sources(self) -> NDArray[np.int32]:
        """Each place's index in the samples laid end to end. The place -1 gives -1."""
        sources = np.full(self._size, -1, np.int32)
        first = 0
        for index, shape in enumerate(self._shapes):
            numbers = np.arange(first, first + shape.prod(), dtype=np.int32)
            self._view(sources, index)[:] = numbers.reshape(shape)
            first += len(numbers)
        return sources

    def _write(self, row: NDArray, index: int, channel: NDArray, has_labels: bool) -> None:
        """Write one channel of a sample into a row of the pool, and mirror it into the margin."""
        mirrored = np.pad(channel, np.column_stack([self._reach] * 2), "reflect")
        if has_labels and not self._reach.all():
            chances = np.random.default_rng(0).integers(256, size=mirrored.shape, dtype=np.uint8)
            mirrored[chances < 256 * _BLANK_MARGIN] = UNKNOWN
        self._view(row, index, self._reach)[:] = mirrored
        self._view(row, index)[:] = channel

    def _span(self, index: int) -> int:
        return int((self._shapes[index] - 1) @ self.strides) + 1

    def _view(self, row: NDArray, index: int, margin: NDArray | int = 0) -> NDArray:
        """One sample's cells within a row of the pool."""
        start = self._starts[index] - (margin * self.strides).sum()
        shape, steps = self._shapes[index] + 2 * margin, self.strides * row.itemsize
        return np.lib.stride_tricks.as_strided(row[start:], shape.tolist(), steps.tolist())

    def _runs(self, usable: Mask) -> NDArray[np.int32]:
        """The rising starts of runs that hold each usable place once."""
        starts = []
        for index, (planes, rows, columns) in enumerate(self._shapes):
            if -(-columns // RUN) * RUN <= self.strides[1]:
                z, y, x = np.ogrid[:planes, :rows, :columns:RUN]
                inner = (z * self.strides[0] + y * self.strides[1] + x).ravel()
            else:  # a row's last run would reach into the next row
                inner = np.arange(0, self._span(index), RUN)
            starts.append(self._starts[index] + inner)
        runs = np.sort(np.concatenate(starts))
        windows = np.lib.stride_tricks.sliding_window_view(usable, RUN)
        return runs[windows[runs].any(axis=1)].astype(np.int32)


def _bridged(sample: NDArray[np.uint8], has_labels: bool) -> NDArray[np.uint8]:
    """The sample with its narrow gaps filled by the commonest or mean value of the cells around.

    Filled cells are compared, though never copied. If they counted as mismatches, the best places
    would be those with the fewest gaps, whatever they show. Taking the nearest cell instead frays
    the borders: with 30% missing, it gave a sixth more objects, and a rougher smooth field.
    """
    if not (sample[..., 0] == UNKNOWN).any():
        return sample
    padded = np.pad(sample, [(1, 1)] * 3 + [(0, 0)], constant_values=UNKNOWN)
    inner = np.s_[1:-1, 1:-1, 1:-1]
    beside = [
        padded[(*inner[:axis], cut, *inner[axis + 1 :])]
        for axis in range(3)
        for cut in (slice(-2), slice(2, None))
    ]
    for _ in range(_BRIDGED_DEPTH):
        touches = np.logical_or.reduce([view[..., 0] != UNKNOWN for view in beside])
        rim = np.nonzero(touches & (padded[inner][..., 0] == UNKNOWN))
        around = np.stack([view[rim] for view in beside])
        known = around != UNKNOWN
        if has_labels:
            votes = (around[:, None] == around).sum(axis=0, dtype=np.uint8) * known
            padded[inner][rim] = np.take_along_axis(around, votes.argmax(axis=0)[None], 0)[0]
        else:
            padded[inner][rim] = np.rint((around * known).sum(axis=0) / known.sum(axis=0))
    return padded[inner]
