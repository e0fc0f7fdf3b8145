"""The top level, by image quilting (Efros and Freeman, 2001).

Overlapping patches are laid in courses. Each is the place of the samples that best fits the
patches before it and the data, and it is cut along the cheapest seam through each overlap.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.seams import MADE
from texsyn.ensemble.sampler import Run
from texsyn.methods.multiscale.coherent.axes import box_at, offsets
from texsyn.methods.multiscale.coherent.given import GivenLevel
from texsyn.methods.multiscale.coherent.grid import PatchGrid
from texsyn.methods.multiscale.coherent.overlaps import Cuts, PatchTarget
from texsyn.methods.multiscale.coherent.penalties import Blocks, Penalties
from texsyn.methods.multiscale.coherent.places import PlaceSearch
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.problem import Problem

_SEAM_WEIGHT = 4.0
"""The misfit on a cut is weighted by this times the overlap's depth, since the rest of the overlap
is cut away. Anything from 1 to 16 scored alike."""
_DATA_WEIGHT = 4.0
"""The extra weight of the misfit with data and guides, which no cut removes."""
_BATCH_CELLS = 1 << 15
"""A thread takes patches with about this many cells at a time, which fit the processor's cache."""


class Quilting:
    """Quilts the top level of each realisation."""

    def __init__(
        self, problem: Problem, stack: Stack, plan: Plan, given: GivenLevel | None, blocks: Blocks
    ) -> None:
        self._stack, self._plan, self._given, self._blocks = stack, plan, given, blocks
        self._level = stack.levels[-1]
        self._is_guided = problem.soft is not None or problem.has_guides

    def draw(self, run: Run, rng: np.random.Generator) -> NDArray[np.int32]:
        """The site of each cell. A few are not usable; refining replaces them."""
        pattern, blocks = self._plan.pattern, self._blocks
        phases = np.zeros(0) if pattern is None else pattern.draw_phases(rng)
        grid = PatchGrid(self._plan, rng, self._is_guided)
        # The last entries of `sites` and `free` stand for all cells outside the output.
        sites = np.full(grid.shape.prod() + 1, -1, np.int32)
        free = np.ones(grid.shape, bool) if self._given is None else self._given.free
        free = np.append(free, False)
        waves = grid.waves
        if not free[:-1].all():
            waves = [wave[free[grid.cells(wave)].any(axis=(1, 2, 3))] for wave in waves]
        total = sum(map(len, waves))
        places = PlaceSearch(self._stack, self._plan, grid, phases, total)
        copied = np.zeros(len(blocks.usable_shares))

        for wave in filter(len, waves):
            choose = partial(self._choose, sites, grid, places, blocks.penalties(copied, len(wave)))
            count = len(wave) * int(grid.size.prod()) // _BATCH_CELLS + 1
            batches = np.array_split(wave, min(count, len(wave)))
            jobs = zip(batches, rng.spawn(len(batches)), strict=True)
            for cells, new in run.workers.map(choose, jobs):
                if blocks.is_balanced:
                    old, is_free = sites[cells], free[cells]
                    copied += blocks.count(new[(new >= 0) & is_free])
                    copied -= blocks.count(old[(old >= 0) & is_free])
                sites[cells] = new
            run.advance(len(wave) / total)
        sites[sites < 0] = sites.max()  # far inside the data, where no source is needed
        return sites[:-1].reshape(grid.shape)

    def _choose(
        self,
        sites: NDArray,
        grid: PatchGrid,
        places: PlaceSearch,
        penalties: Penalties,
        job: tuple[NDArray, np.random.Generator],
    ) -> tuple[NDArray, NDArray]:
        """Choose and cut a batch of patches. Returns the cells that change, and their new sites."""
        corners, rng = job
        level = self._level

        # A patch must fit the patches that it overlaps, and whatever is given.
        cells = grid.cells(corners)
        wrap_shifts = grid.wrap_shifts(corners, self._stack.strides)
        is_laid = (old := sites[cells]) >= 0
        old = np.where(is_laid, old + wrap_shifts, -1)
        features, is_real = level.look_up(old), level.is_usable(old) & is_laid
        is_compared = is_real.copy()
        is_compared[:, *box_at(grid.overlap, np.maximum(grid.step - grid.overlap, 0))] = False
        weights = np.repeat(is_compared[..., None].view(np.uint8), level.channels, axis=4)
        data = None
        if self._given is None:
            target = PatchTarget(level, features, weights)
        else:
            values, data_weights = self._data(self._given, cells)
            data = PatchTarget(level, values, data_weights)
            merged = np.where(data_weights, values, features)
            target = PatchTarget(level, merged, np.maximum(weights, data_weights))

        # A few finalists are cut, and the one that then fits best is laid.
        finalists, misfits, factors = places.search(corners, target, old, penalties, rng)
        is_regular = self._plan.pattern is not None
        cuts = Cuts(level, finalists, features, is_laid, is_real, grid.overlap, is_regular)
        misfits = misfits + _SEAM_WEIGHT * grid.overlap.max() * cuts.costs
        if data is not None:
            misfits += _DATA_WEIGHT * data.distances(finalists)
        choices = np.argmin(misfits * factors, axis=1)

        chosen = finalists[np.arange(len(choices)), choices]
        new = chosen[:, None, None, None] + offsets(grid.size, level.steps)
        changes = (~is_real | (cuts.inside(choices) & level.is_usable(new))) & (cells >= 0)
        return cells[changes], (new - wrap_shifts)[changes]

    def _data(self, given: GivenLevel, cells: NDArray) -> tuple[NDArray, NDArray]:
        """The given features at these cells, and their weights: 0 where there are none."""
        values, weights = (
            table.reshape(-1, self._level.channels).take(cells, axis=0)
            for table in (given.features, given.weights)
        )
        return values, weights * ((weights > MADE) & (cells >= 0)[..., None])
