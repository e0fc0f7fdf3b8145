"""All samples in one array, so that one number, a site, names a source cell."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.core.bands import in_bands
from texsyn.core.workers import Workers
from texsyn.data.errors import TexsynError
from texsyn.data.geometry import strides
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import box_at
from texsyn.methods.multiscale.coherent.features import ByteFeatures
from texsyn.methods.multiscale.coherent.level import build_levels, new_pool
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.problem import Problem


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
        workers: Workers,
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
        rooms[:, [0, 2]] = self.shape[[0, 2]]
        self.shown = [
            list(map(_shown_along, size, room, margin, its_wraps))
            for size, room, its_wraps in zip(self.sizes, rooms, wraps, strict=True)
        ]
        """For each sample, which of its planes, rows and columns its part of the stack shows."""
        self._firsts = np.cumsum([0, *self.sizes.prod(axis=1)[:-1]])
        self._nearest = features.nearest
        self._map_lines()
        mask, zones = np.zeros(self.shape, bool), np.zeros(self.shape, np.uint8)
        for n, (size, corner) in enumerate(zip(self.sizes, self.corners, strict=True)):
            beyond = overhang * cell * wraps[n]
            continued = np.pad(usable[n], np.c_[beyond, beyond], "wrap")
            mask[box_at(corner - beyond, size + 2 * beyond)] = continued
            if problem.zones is not None:
                zones[:, tops[n] : tops[n] + rooms[n, 1]] = problem.sample_zones[n]
        pool, image = new_pool(mask.size, features.cells.shape[1])
        lines = image.reshape(-1, self.shape[2], image.shape[1])

        def lay_out(band: slice) -> None:
            columns = self._columns[self._line_samples[band]]
            indices = self._usable_ones(self._line_starts[band, None] + columns)
            features.cells.take(indices, axis=0, out=lines[band], mode="clip")

        in_bands(lay_out, lines.shape[:2], workers)
        channels = [
            sum(group.count for group in plan.compared(n, features)) for n in range(len(plan.cells))
        ]
        self.levels = list(build_levels(pool, mask, zones.ravel(), plan.cells, channels, workers))

    def _map_lines(self) -> None:
        """Find what each line of the stack shows. A table of all sites would take too much room."""
        starts = [
            first + (z[:, None] * size[1] + y) * size[2]
            for first, size, (z, y, _) in zip(self._firsts, self.sizes, self.shown, strict=True)
        ]
        samples = np.concatenate([np.full(part.shape, n) for n, part in enumerate(starts)], axis=1)
        self._line_starts = np.concatenate(starts, axis=1, dtype=np.int32).reshape(-1)
        self._line_samples = samples.reshape(-1)
        self._columns = np.array([x for *_, x in self.shown], np.int32)

    def indices(self, sites: NDArray) -> NDArray[np.int32]:
        """Each site's index among the samples laid end to end."""
        width = int(self.shape[2])
        lines = sites // width
        columns = sites - lines * width
        if len(self._columns) > 1:
            columns += self._line_samples.take(lines, mode="clip") * width
        starts = self._line_starts.take(lines, mode="clip")
        return self._usable_ones(starts + self._columns.take(columns))

    def _usable_ones(self, indices: NDArray) -> NDArray[np.int32]:
        return indices if self._nearest is None else self._nearest.take(indices)

    def sites(self, coordinates: NDArray) -> NDArray:
        """The sites at coordinates that have a first axis of planes, rows and columns."""
        planes, rows, columns = coordinates
        return planes * self.strides[0] + rows * self.strides[1] + columns

    def locate(self, sites: NDArray) -> tuple[NDArray, NDArray]:
        """The sample that each site shows, and the (3, ...) coordinates in that sample."""
        indices = self.indices(sites)
        samples = np.searchsorted(self._firsts, indices, "right") - 1
        lines, columns = np.divmod(indices - self._firsts[samples], self.sizes[samples, 2])
        return samples, np.array([*np.divmod(lines, self.sizes[samples, 1]), columns])

    def write_sources(self, sites: NDArray, sources: NDArray, workers: Workers) -> None:
        """Write each site's index among the samples, with little memory besides."""

        def write(band: slice) -> None:
            sources[:, band] = self.indices(sites[:, band])

        in_bands(write, sites.shape, workers, axis=1)


def _shown_along(side: int, room: int, margin: int, wraps: bool) -> NDArray:
    """Continue an axis round its wrap if the sample is a tile, or else as its mirror image."""
    widths = margin, room - side - margin
    return np.pad(np.arange(side), widths, "wrap" if wraps else "symmetric")
