"""One level of the output while it is refined, and the work on it in bands of cells."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.seams import (
    ALWAYS,
    MADE,
    ON_SEAM,
    SKIP,
    OutputArrays,
    SeamSearch,
    improve_sources,
    mark_seams,
)
from texsyn.core.jit.byte_distance import RUN_BYTES
from texsyn.core.workers import Workers
from texsyn.data.geometry import along, strides
from texsyn.methods.multiscale.coherent.axes import Triple, box_at
from texsyn.methods.multiscale.coherent.given import GivenLevel
from texsyn.methods.multiscale.coherent.level import Level, whole_cells
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.coherent.window import build_window

_BAND_CELLS = 1 << 15
"""A thread takes this many cells at a time, which fit the processor's cache."""
_LEAST_BANDS = 8
"""A small level is refined in about this many bands, so that it too keeps several threads busy."""


class OutputLevel:
    """The sites and features of one level, with a halo as wide as the window."""

    def __init__(
        self, stack: Stack, plan: Plan, level: int, given: GivenLevel | None, workers: Workers
    ) -> None:
        self._stack, self._plan, self._workers = stack, plan, workers
        self._level = stack.levels[level]
        self._shape = plan.level_shape(level)
        self._inner = box_at(plan.radii, self._shape)
        shape, channels = self._shape + 2 * plan.radii, self._level.channels
        self._sites, self._visits = np.empty(shape, np.int32), np.zeros(shape, np.uint8)
        image = np.zeros(self._sites.size * channels + RUN_BYTES, np.uint8)
        factors = np.zeros(0 if given is None else len(image), np.uint8)
        self._image = image[:-RUN_BYTES].reshape(*shape, channels)
        self._factors = None if given is None else factors[:-RUN_BYTES].reshape(self._image.shape)
        self._visits[self._inner] = ON_SEAM
        if given is not None and self._factors is not None:
            self._visits[self._inner] = given.free * (given.near_data + np.uint8(ON_SEAM))
            for padded, values in ((self._image, given.features), (self._factors, given.weights)):
                padded[self._inner] = values
                for axis in np.flatnonzero(plan.wrap).tolist():
                    halo, inside = self._halo(axis)
                    padded[along(axis, halo)] = padded[along(axis, inside)]
        self._output = OutputArrays(self._sites.ravel(), self._visits.ravel(), image, factors)
        self._window = build_window(plan.radii, strides(shape), self._level)
        # No window reaches across a band, so every second band can be refined at once.
        reach = int(self._window.image_runs.max()) // channels + 2 * RUN_BYTES
        self._wide_bands = self._bands(
            max(min(self._sites.size // _LEAST_BANDS, _BAND_CELLS), 2 * reach)
        )
        self._first_inner = int(plan.radii @ strides(shape))

    @property
    def sites(self) -> NDArray[np.int32]:
        return self._sites[self._inner]

    @property
    def window_variance(self) -> float:
        """Half the misfit of two unrelated windows."""
        return float(self._level.variance * self._window.taps.sum() / self._level.channels)

    def inherit(self, parents: NDArray, parent_cell: Triple) -> None:
        """Give each cell the site that continues its parent's on the level above."""
        ratio = parent_cell // self._level.cell

        def place(child: tuple[int, ...]) -> None:
            part = self.sites[tuple(slice(n, None, r) for n, r in zip(child, ratio, strict=True))]
            shift = np.int32(self._level.steps @ child)
            np.add(parents[box_at((0, 0, 0), part.shape)], shift, out=part)

        self._workers.map(place, np.ndindex(*ratio))
        self._fill_halo()
        self._workers.map(self._settle, self._bands())

    def paint_seams(self, is_blended: bool) -> None:
        """Give the cells near a seam a blend of its sides, or else their sources' features."""
        self._workers.map(partial(self._paint_seams, is_blended), self._bands())

    def choose(self, search: SeamSearch) -> None:
        """Choose better sources in one pass over all cells, in every second band at once."""
        for parity in (0, 1):
            self._workers.map(partial(self._choose, search), self._wide_bands[parity::2])
        if any(self._plan.wrap):
            self._fill_halo()
            self._paint_halo()

    def _settle(self, band: slice) -> None:
        """Keep a band's new sites inside the stack, mark the unusable ones, and paint them all."""
        sites, visits = self._output.sites[band], self._output.visits[band]
        np.clip(sites, 0, self._level.site_count - 1, out=sites)
        visits[~self._level.is_usable(sites) & (visits != SKIP)] = ALWAYS
        paint(self._level, self._output, band)

    def _paint_seams(self, is_blended: bool, band: slice) -> None:
        first, visits = self._visits_in(band)
        probes = self._window.probes
        marks = np.zeros(len(visits), bool)
        mark_seams(self._output.sites, probes, first, marks)
        cells = first + np.flatnonzero(marks & (visits != SKIP))
        paint(self._level, self._output, cells, probes if is_blended else None)

    def _choose(self, search: SeamSearch, band: slice) -> None:
        first, visits = self._visits_in(band)
        window = self._window
        marks = visits == ALWAYS
        mark_seams(self._output.sites, window.neighbours, first, marks)
        tries = max(search.long_tries, search.tries_near_data) + search.short_tries
        scratch = np.empty((2, len(window.taps)), np.int16)
        lists = np.empty((2, max(tries, len(window.neighbours))), np.int64)
        improve_sources(
            self._level.arrays, self._output, window, search, first, marks, scratch, lists
        )

    def _bands(self, cells: int = _BAND_CELLS) -> list[slice]:
        return [slice(first, first + cells) for first in range(0, self._sites.size, cells)]

    def _visits_in(self, band: slice) -> tuple[int, NDArray]:
        """The first of a band's cells whose windows fit the arrays, and those cells' visits."""
        first = max(band.start, self._first_inner)
        stop = min(band.stop, self._sites.size - self._first_inner)
        return first, self._output.visits[first:stop]

    def _halo(self, axis: int) -> tuple[NDArray, NDArray]:
        """The halo's lines along an axis, and the lines inside that each stands for."""
        radius, side = self._plan.radii[axis], self._shape[axis]
        lines = np.array([*range(-radius, 0), *range(side, side + radius)], int)
        inside = lines % side if self._plan.wrap[axis] else lines.clip(0, side - 1)
        return lines + radius, inside + radius

    def _fill_halo(self) -> None:
        """Set the halo's sites: a tile repeats its other side, and otherwise patches continue."""
        for axis in np.flatnonzero(self._plan.radii).tolist():
            halo, inside = self._halo(axis)
            pixels = (halo - inside) * self._level.cell[axis]
            if self._plan.wrap[axis]:
                pixels -= (halo - inside) // self._shape[axis] * self._plan.shape[axis]
            shifts = (pixels * self._stack.strides[axis]).reshape(-1, *[1] * (2 - axis))
            sites = self._sites[along(axis, inside)] + shifts
            self._sites[along(axis, halo)] = sites.clip(0, self._level.site_count - 1)

    def _paint_halo(self) -> None:
        for axis in np.flatnonzero(self._plan.radii).tolist():
            lines = [np.arange(side) for side in self._sites.shape]
            lines[axis] = self._halo(axis)[0]
            cells = np.ravel_multi_index(np.ix_(*lines), self._sites.shape)
            paint(self._level, self._output, cells.reshape(-1))


def paint(
    level: Level, output: OutputArrays, cells: NDArray | slice, probes: NDArray | None = None
) -> None:
    """Give cells their sources' features, except those that are given or absent.

    With `probes`, they get the weighted mean of what the patches there would put in each.
    """
    if probes is None:
        features = level.look_up(output.sites[cells])
    else:
        mass = int(probes[:, 2].sum())
        sites = output.sites.take(probes[:, :1] + cells) - probes[:, 1:2].astype(np.int32)
        sites *= sites.view(np.uint32) < level.site_count  # 0, if it is outside the stack
        weighted = level.look_up(sites) * probes[:, 2, None, None].astype(np.uint16)
        features = ((weighted.sum(axis=0, dtype=np.uint16) + mass // 2) // mass).astype(np.uint8)
    image = output.image[:-RUN_BYTES].reshape(-1, level.channels)
    if len(output.factors):
        is_made = output.factors[:-RUN_BYTES].reshape(image.shape)[cells] == MADE
        features = np.where(is_made, features, image[cells])
    whole_cells(image)[cells] = whole_cells(features)
