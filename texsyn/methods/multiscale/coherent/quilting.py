"""The top level, by image quilting (Efros and Freeman, 2001).

Overlapping patches are laid in courses. Each is the place of the samples that best fits the
patches before it and the data, and it is cut along the cheapest seam through each overlap.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.seams import MADE
from texsyn.ensemble.sampler import Run
from texsyn.methods.multiscale.coherent.axes import box, offsets
from texsyn.methods.multiscale.coherent.given import Given
from texsyn.methods.multiscale.coherent.grid import Grid
from texsyn.methods.multiscale.coherent.overlaps import Cuts, Target
from texsyn.methods.multiscale.coherent.penalties import Blocks, Penalties, Usage
from texsyn.methods.multiscale.coherent.places import Places
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.regular.pattern import Pattern
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.problem import Problem

_SEAM_WEIGHT = 4.0
"""The misfit on a cut counts this many times the overlap's depth, since the rest of the overlap
is cut away. Anything from 1 to 16 scored alike."""
_DATA_WEIGHT = 4.0
"""The misfit with data and guides is never cut away, so it gets the same extra weight."""
_BATCH_CELLS = 1 << 15
"""A thread takes patches with about so many cells at a time, which fit the processor's cache."""


class Quilting:
    """What the top levels of all realisations share."""

    def __init__(
        self,
        problem: Problem,
        stack: Stack,
        plan: Plan,
        given: Given | None,
        pattern: Pattern | None,
        blocks: Blocks,
    ) -> None:
        self._stack, self._plan, self._given = stack, plan, given
        self._pattern, self._blocks, self._level = pattern, blocks, stack.levels[-1]
        self._is_guided = problem.soft is not None or problem.variables[-1].is_guide
        self._places = partial(
            Places, problem.zones, problem.sample_zones, stack, pattern, plan.spaces_repeats
        )

    def draw(self, run: Run, rng: np.random.Generator) -> NDArray[np.int32]:
        """The site of each cell. A few are not usable; refining replaces them."""
        plan, pattern = self._plan, self._pattern
        phases = np.zeros(0) if pattern is None else pattern.draw_phases(rng)
        grid = Grid(plan, rng, is_led=self._is_guided)
        # The last entry of both stands for all cells outside the output.
        sites = np.full(grid.shape.prod() + 1, -1, np.int32)
        free = np.append(
            np.ones(grid.shape, bool) if self._given is None else self._given.free, False
        )
        waves = grid.waves
        if not free[:-1].all():
            waves = [wave[free[grid.cells(wave)].any(axis=(1, 2, 3))] for wave in waves]
        total = sum(map(len, waves))
        places, usage = self._places(grid, phases, total), Usage(self._blocks)

        for wave in filter(len, waves):
            choose = partial(self._choose, sites, grid, places, usage.penalties(len(wave)))
            count = len(wave) * int(grid.size.prod()) // _BATCH_CELLS + 1
            batches = np.array_split(wave, min(count, len(wave)))
            jobs = zip(batches, rng.spawn(len(batches)), strict=True)
            for cells, new in run.workers.map(choose, jobs):
                old, counts = sites[cells], free[cells]
                usage.exchange(old[(old >= 0) & counts], new[(new >= 0) & counts])
                sites[cells] = new
            run.advance(len(wave) / total)
        sites[sites < 0] = sites.max()  # far inside the data, where no source is needed
        return sites[:-1].reshape(grid.shape)

    def _choose(
        self,
        sites: NDArray,
        grid: Grid,
        places: Places,
        penalties: Penalties,
        job: tuple[NDArray, np.random.Generator],
    ) -> tuple[NDArray, NDArray]:
        """For the patches at some corners: the cells that change, and their new sites."""
        (corners, rng), level = job, self._level

        # What the patches must fit: those that they overlap, and whatever is given.
        cells, slips = grid.cells(corners), grid.slips(corners, self._stack.strides)
        is_laid = (old := sites[cells]) >= 0
        old = np.where(is_laid, old + slips, -1)
        features, is_real = level.look_up(old), level.is_usable(old) & is_laid
        is_compared = is_real.copy()
        is_compared[:, *box(grid.overlap, np.maximum(grid.step - grid.overlap, 0))] = False
        weights = np.repeat(is_compared[..., None].view(np.uint8), level.channels, axis=4)
        data = None
        if self._given is None:
            target = Target(level, features, weights)
        else:
            values, given = self._data(self._given, cells)
            data = Target(level, values, given)
            target = Target(level, np.where(given, values, features), np.maximum(weights, given))

        # A few finalists are cut, and the one that then fits best is laid.
        finalists, misfits, factors = places.search(corners, target, old, penalties, rng)
        is_regular = self._pattern is not None
        cuts = Cuts(level, finalists, features, is_laid, is_real, grid.overlap, is_regular)
        misfits = misfits + _SEAM_WEIGHT * grid.overlap.max() * cuts.costs
        if data is not None:
            misfits += _DATA_WEIGHT * data.distances(finalists)
        choices = np.argmin(misfits * factors, axis=1)

        chosen = finalists[np.arange(len(choices)), choices]
        new = chosen[:, None, None, None] + offsets(grid.size, level.steps)
        changes = (~is_real | (cuts.inside(choices) & level.is_usable(new))) & (cells >= 0)
        return cells[changes], (new - slips)[changes]

    def _data(self, given: Given, cells: NDArray) -> tuple[NDArray, NDArray]:
        """The given features at these cells, and their weights: 0 where there are none."""
        values, weights = (
            table.reshape(-1, self._level.channels).take(cells, axis=0)
            for table in (given.features, given.weights)
        )
        return values, weights * ((weights > MADE) & (cells >= 0)[..., None])
