"""All samples in one array, so that one number, a site, names a source cell.

The samples' pyramid is a Gaussian stack (Lefebvre and Hoppe, 2005): each level is blurred but not
thinned out. So a patch can be compared on a coarse level at any whole-pixel offset.
"""

from collections import deque
from collections.abc import Sequence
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
    means: NDArray
    variances: NDArray
    edge_channel: int

    @property
    def variance(self) -> float:
        """The sum of the channels' variances, plus 1 so that it is never 0."""
        return 1 + float(self.variances.sum())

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

    `usable` may differ from the problem's: it includes small gaps, and leaves out what should not
    be copied. A site in a gap or a margin has the features and index of a truly usable cell.
    """

    def __init__(
        self, problem: Problem, features: ByteFeatures, usable: Sequence[Mask], plan: Plan
    ) -> None:
        cell = plan.cells[-1]
        # Room for a patch's overlap to hang over a sample's edge, and for a window round that.
        margin = ((plan.overlap + 1) // 2 + plan.radii + 2) * cell * plan.extends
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
        self.indices = np.empty(self.shape, np.int32)
        """For each site, its index among the samples laid end to end."""
        mask, zones = np.zeros(self.shape, bool), np.zeros(self.shape, np.uint8)
        first = 0
        for n, (size, corner) in enumerate(zip(self.sizes, self.corners, strict=True)):
            rows = np.s_[:, tops[n] : tops[n] + rooms[n, 1]]
            widths = np.c_[margin, np.array(mask[rows].shape) - size - margin]
            self.indices[rows] = np.pad(first + features.nearest[n], widths, "symmetric")
            mask[box_at(corner, size)] = usable[n]
            if problem.zones is not None:
                zones[rows] = problem.sample_zones[n]
            first += int(size.prod())
        self.indices = self.indices.reshape(-1)
        image = np.empty((mask.size, features.cells.shape[1]), np.uint8)
        for part in cache_slices(mask.size):
            image[part] = features.cells.take(self.indices[part], axis=0)
        self._usable, self._zones = mask.reshape(-1), zones.reshape(-1)
        self._edge_channel = features.edge_channel
        self.levels: list[Level] = []
        for n, cell in enumerate(plan.cells):
            if self.levels:
                finer = self.levels[-1]
                for step in finer.steps[cell > finer.cell]:
                    _blur(image, int(step))
            channels = image.shape[1] if n >= plan.finest_guided else features.edge_channel + 1
            self.levels.append(self._level(np.ascontiguousarray(image[:, :channels]), cell))

    def sites(self, coordinates: NDArray) -> NDArray:
        """The sites at coordinates that have a first axis of planes, rows and columns."""
        planes, rows, columns = coordinates
        return planes * self.strides[0] + rows * self.strides[1] + columns

    def coordinates(self, sites: NDArray) -> tuple[NDArray, ...]:
        lines, columns = np.divmod(sites.astype(np.int32), int(self.shape[2]))
        return *np.divmod(lines, int(self.shape[1])), columns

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
        usable = np.roll(self._usable, -int((cell // 2 * self.strides).sum()))
        picks = slice(None, None, len(usable) // _SUBSAMPLE_CELLS | 1)
        cells = image[picks][usable[picks]] if usable[picks].any() else image[picks]
        by_channel = cells.T.astype(float, "C")
        _by_address(usable, width, addressed := np.empty_like(usable))
        return Level(
            pool=pool,
            usable=addressed,
            zones=self._zones,
            cell=cell,
            steps=cell * self.strides,
            channels=channels,
            means=by_channel.mean(axis=1),
            variances=by_channel.var(axis=1),
            edge_channel=self._edge_channel,
        )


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
