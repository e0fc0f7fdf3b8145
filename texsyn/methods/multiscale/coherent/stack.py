"""All samples in one array, so that one number, a site, names a source cell.

The samples' pyramid is a Gaussian stack (Lefebvre and Hoppe, 2005): each level is blurred but not
thinned out. So a patch can be compared on a coarse level at any whole-pixel offset.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.seams import SampleArrays
from texsyn.core.jit.byte_distance import RUN_BYTES
from texsyn.data.errors import TexsynError
from texsyn.data.geometry import cache_slices, strides
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import Triple, box_at
from texsyn.methods.multiscale.coherent.features import ByteFeatures, Bytes
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.problem import Problem

_SUBSAMPLE_CELLS = 50_000
"""This many sites give a level's variance to about 1%."""


@dataclass(frozen=True)
class Level:
    """One level of the stack. `pool` and `usable` are indexed by address, and `zones` by site.

    Addresses order the sites so that those a cell apart in a row lie together in memory.
    """

    pool: Bytes
    """The features, and some spare bytes for a last run."""
    usable: Mask
    zones: Bytes
    cell: Triple
    """The size of a cell in pixels."""
    steps: Triple
    """The offset from a site to that of the next cell, along each axis."""
    channels: int
    variance: float
    """The sum of the channels' variances, plus 1 so that it is never 0."""
    middle: int
    """The offset from a site to the pixel in the middle of its cell."""

    @property
    def features(self) -> Bytes:
        return self.pool[:-RUN_BYTES].reshape(-1, self.channels)

    @property
    def arrays(self) -> SampleArrays:
        shift = int(self.cell[2]).bit_length() - 1
        return SampleArrays(self.pool, self.usable, self.zones, self.channels, shift)

    def address(self, sites: NDArray) -> NDArray:
        width = int(self.cell[2])
        if width == 1:
            return sites
        return (sites & width - 1) * (len(self.usable) // width) + (sites >> width.bit_length() - 1)

    def look_up(self, sites: NDArray) -> Bytes:
        return self.features.take(self.address(sites), axis=0, mode="clip")

    def is_usable(self, sites: NDArray) -> Mask:
        return self.usable.take(self.address(sites), mode="clip")


class Stack:
    """The samples, one under another, each with a mirrored margin that is not usable.

    A sample that is a tile goes on round its wrap instead, and so patches may run across that.

    `usable` may differ from the problem's: it includes small gaps, and leaves out what should not
    be copied. A site in a gap or a margin has the features and index of a truly usable cell.
    """

    def __init__(
        self,
        problem: Problem,
        features: ByteFeatures,
        usable: Sequence[Mask],
        tiles: Mask,
        plan: Plan,
    ) -> None:
        cell = plan.cells[-1]
        # Room for a patch's overlap to hang over a sample's edge, and for a window round that.
        wraps = tiles[:, None] & [False, True, True]
        overhang = (plan.overlap + 1) // 2 + (plan.step + 1) // 2 * wraps.any(axis=0)
        margin = (overhang + plan.radii + 2) * cell * plan.extends
        self.wraps = wraps
        """(samples, 3): the axes along which each sample is a tile."""
        self.sizes = np.array([mask.shape for mask in usable])
        self.sample_zones = np.array(problem.sample_zones)
        # A patch must stay in the array even on a sample that is smaller than it.
        rooms = np.maximum(-(-self.sizes // cell), plan.step) * cell + 2 * margin
        self.shape = np.array([rooms[:, 0].max(), rooms[:, 1].sum(), rooms[:, 2].max()])
        if self.shape.prod() >= 2**31:
            raise TexsynError(
                "the samples have too many cells together; use fewer or smaller ones, "
                "a smaller --patch, or no --augment."
            )
        self.strides = strides(self.shape)
        tops = np.cumsum(rooms[:, 1]) - rooms[:, 1]
        self.corners = margin + tops[:, None] * np.array([0, 1, 0])
        """Where each sample starts."""
        self._rooms, self._margin = rooms[:, 1], margin
        self._firsts = np.cumsum([0, *self.sizes.prod(axis=1)[:-1]])
        self.indices = self.laid_out(map(np.add, features.nearest, self._firsts.tolist()))
        """For each site, its index among the samples laid end to end."""
        mask, zones = np.zeros(self.shape, bool), np.zeros(self.shape, np.uint8)
        for n, (size, corner) in enumerate(zip(self.sizes, self.corners, strict=True)):
            beyond = overhang * cell * wraps[n]
            continued = _padded(usable[n], np.c_[beyond, beyond], wraps[n])
            mask[box_at(corner - beyond, size + 2 * beyond)] = continued
            if problem.zones is not None:
                zones[:, tops[n] : tops[n] + rooms[n, 1]] = problem.sample_zones[n]
        image = np.empty((mask.size, features.cells.shape[1]), np.uint8)
        for part in cache_slices(mask.size):
            image[part] = features.cells.take(self.indices[part], axis=0)
        self._usable, self._zones = mask.reshape(-1), zones.reshape(-1)
        self.levels: list[Level] = []
        for n, cell in enumerate(plan.cells):
            if self.levels:
                finer = self.levels[-1]
                for step in finer.steps[cell > finer.cell]:
                    _blur(image, int(step))
            channels = sum(group.count for group in plan.compared(n, features))
            self.levels.append(self._level(np.ascontiguousarray(image[:, :channels]), cell))

    def laid_out(self, samples: Iterable[NDArray]) -> NDArray:
        """A value for each site, from an array for each sample."""
        parts = []
        for sample, rows, wraps in zip(samples, self._rooms, self.wraps, strict=True):
            spare = np.array([self.shape[0], rows, self.shape[2]]) - sample.shape
            parts.append(_padded(sample, np.c_[self._margin, spare - self._margin], wraps))
        return (parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)).reshape(-1)

    def sites(self, coordinates: NDArray) -> NDArray:
        """The sites at coordinates that have a first axis of planes, rows and columns."""
        planes, rows, columns = coordinates
        return planes * self.strides[0] + rows * self.strides[1] + columns

    def locate(self, sites: NDArray) -> tuple[NDArray, NDArray]:
        """The sample that each site shows, and the (3, ...) coordinates in that sample."""
        indices = self.indices.take(sites, mode="clip")
        samples = np.searchsorted(self._firsts, indices, "right") - 1
        lines, columns = np.divmod(indices - self._firsts[samples], self.sizes[samples, 2])
        return samples, np.array([*np.divmod(lines, self.sizes[samples, 1]), columns])

    def write_sources(self, sites: NDArray, sources: NDArray) -> None:
        """Write each site's index among the samples, with little memory besides."""
        for plane, rows in zip(sources, sites, strict=True):
            for part in cache_slices(len(rows), rows.shape[1]):
                plane[part] = self.indices.take(rows[part], mode="clip")

    def _level(self, image: Bytes, cell: Triple) -> Level:
        width, channels = int(cell[2]), image.shape[1]
        pool = np.zeros(image.size + RUN_BYTES, np.uint8)
        _by_address(image.view(f"V{channels}"), width, pool[:-RUN_BYTES].view(f"V{channels}"))
        # A cell is as usable as the pixel in its middle.
        middle = int((cell // 2 * self.strides).sum())
        usable = np.roll(self._usable, -middle)
        picks = slice(None, None, len(usable) // _SUBSAMPLE_CELLS | 1)
        cells = image[picks][usable[picks]] if usable[picks].any() else image[picks]
        _by_address(usable, width, addressed := np.empty_like(usable))
        return Level(
            pool=pool,
            usable=addressed,
            zones=self._zones,
            cell=cell,
            steps=cell * self.strides,
            channels=channels,
            variance=1 + float(cells.T.astype(float, "C").var(axis=1).sum()),
            middle=middle,
        )


def _padded(values: NDArray, widths: NDArray, wraps: NDArray) -> NDArray:
    """Continue a sample round its wrap where it is a tile, and elsewhere as its mirror image."""
    values = np.pad(values, widths * wraps[:, None], "wrap") if wraps.any() else values
    return np.pad(values, widths * ~wraps[:, None], "symmetric")


def _blur(image: Bytes, step: int) -> None:
    """Blur in place with 1-3-3-1 weights at -1, 0, 1 and 2 steps. The ends are margin, and stay."""
    count, middle = len(image) - 3 * step, image[step : len(image) - 2 * step]
    # A slice's means are held back until no later slice reads the sites that they replace.
    waiting: deque[tuple[slice, NDArray]] = deque()
    for part in cache_slices(count):
        first, stop = part.start, min(part.stop, count)
        a, b, c, d = (image[first + n * step : stop + n * step] for n in range(4))
        total = b.astype(np.uint16)
        total += c
        total *= 3
        total += a
        total += d
        total += 4
        total >>= 3
        waiting.append((part, total))
        while waiting and (stop == count or waiting[0][0].stop + step <= stop):
            done, means = waiting.popleft()
            middle[done] = means


def _by_address(values: NDArray, width: int, out: NDArray) -> None:
    """Put together the values that are `width` apart. Slices make that several times as fast."""
    rows, columns = values.reshape(-1, width), out.reshape(width, -1)
    for part in cache_slices(len(rows), width):
        columns[:, part] = rows[part].T
