"""The direct method: each cell copies a place whose surroundings match its nearest known cells.

It follows direct sampling (Mariethoz, Renard and Straubhaar, 2010) and quick sampling (Gravey and
Mariethoz, 2020). docs/direct.md explains it.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.cells import make_cells
from texsyn.core.direct.types import UNKNOWN, Grid, Steering
from texsyn.data.errors import TexsynError
from texsyn.data.texture import Mask
from texsyn.ensemble.sampler import Run
from texsyn.methods.multiscale.direct.continuity import measure_continuity
from texsyn.methods.multiscale.direct.encoding import encode
from texsyn.methods.multiscale.direct.path import (
    Lattice,
    cells_of,
    draw_lattices,
    outward,
    tile_rounds,
)
from texsyn.methods.multiscale.direct.pool import Layout
from texsyn.methods.multiscale.direct.stages import choose_neighbourhood, plan_searches
from texsyn.methods.multiscale.direct.steering import Shares, classes_of, count_classes
from texsyn.methods.multiscale.direct.variables import make_room, weigh_variables
from texsyn.methods.multiscale.problem import Problem

# The guides' share of a place's cost. At 0.2, stones strayed into the grass of the sample path.png.
# Higher weights follow the painted borders ever more closely, and the sample's own less.
_GUIDE_WEIGHT = 0.3
# Before the last stage, the cells that were made by the end of this one are made again. They were
# chosen from far neighbours, and would stand out from the near ones that they have by then.
_MADE_AGAIN = 2
# A tile has about this many cells to make: enough to hide the cost of a call, and few enough to
# stay in the processor's cache and to let Ctrl-C through.
_TILE_CELLS = 1 << 13


@dataclass(frozen=True)
class _Visit:
    """One pass over the output."""

    key: int
    stage: int
    cells: Lattice
    before: Lattice | None
    """The cells that are made already."""
    is_again: bool = False


class DirectSynthesis:
    def __init__(self, problem: Problem, guide_weight: float | None) -> None:
        _check_zones(problem)
        weight = _GUIDE_WEIGHT if guide_weight is None else guide_weight
        compared = [one for one in problem.variables if weight or not one.is_guide]
        encoded = [encode(one, problem.usable) for one in compared]
        made = [one for one in encoded if not one.is_guide]
        continuities = [measure_continuity(one) for one in made]
        near = choose_neighbourhood(problem, continuities[0].ranges)
        layout = Layout(problem.usable, problem.sample_zones, near.reach)

        self._pool = layout.pool([classes_of(made[0], own) for own in made[0].samples], encoded)
        self._sources = layout.sources()
        self._variables = weigh_variables(encoded, continuities, weight, near.reach)
        self._searches = plan_searches(
            problem, near, continuities[0].ranges, layout.strides, sum(one.channels for one in made)
        )
        self._shares = Shares(problem, made[0], self._pool.values[: self._pool.size])
        self._steps, self._ranges = near.steps, continuities[0].ranges
        self._shape: Any = tuple(map(int, problem.shape))
        self._wrap: Any = tuple(map(bool, problem.wrap))
        self._given = [one.given for one in encoded]
        self._free = None if problem.free is None else problem.free.ravel()
        self._blank = _blank_cells(self._free, [one.given for one in made])
        self._wells = _partly_given(self._free, self._blank, len(self._searches))
        if len(self._wells):
            self._free = self._blank
        self._zones = np.array(() if problem.zones is None else problem.zones, np.uint8).ravel()
        self.parameters: dict[str, Any] = {
            "neighbours": self._searches[-1].neighbours,
            "reach": "x".join(map(str, near.reach[::-1][: 2 + (problem.shape[0] > 1)])),
        }
        if problem.has_guides:
            self.parameters["guide_weight"] = weight

    def choose_sources(self, run: Run) -> NDArray[np.int32]:
        grid, counts = self._empty_grid(), np.zeros(self._shares.classes)
        visits = list(self._visits(np.random.default_rng(run.key)))
        work = sum(math.prod(map(len, visit.cells)) for visit in visits)
        for passed in self._grow(grid, visits[0], counts):
            run.advance(passed / work)
        for visit in visits[1:]:
            for passed in self._refine(grid, visit, counts, run):
                run.advance(passed / work)
        for part in np.array_split(grid.places, len(grid.places) // (1 << 20) + 1):
            part[:] = self._sources[part]  # in place, since a volume may take gigabytes
        return grid.places.reshape(self._shape)

    def _empty_grid(self) -> Grid:
        cells, channels = math.prod(self._shape), self._variables.channels
        values = np.full((cells, channels[-1]), UNKNOWN, np.uint8)
        for given, first, stop in zip(self._given, channels, channels[1:], strict=False):
            if given is not None:
                values[:, first:stop] = given.reshape(cells, -1)
        return Grid(self._shape, self._wrap, values, np.full(cells, -1, np.int32), self._zones)

    def _visits(self, rng: np.random.Generator) -> Iterator[_Visit]:
        new, made = draw_lattices(self._shape, self._steps, len(self._searches), rng)
        for stage in reversed(range(len(new))):
            before = made[stage + 1] if stage + 1 < len(made) else None
            yield _Visit(int(rng.integers(2**63)), stage, new[stage], before)
            if stage == 1 and len(made) > _MADE_AGAIN:
                yield _Visit(int(rng.integers(2**63)), stage, made[_MADE_AGAIN], made[stage], True)

    def _grow(self, grid: Grid, visit: _Visit, counts: NDArray) -> Iterator[float]:
        """Make the first lattice, and add to `counts`. Yield how many cells each step passed."""
        cells = cells_of(visit.cells, tuple(map(range, self._shape)), self._shape)
        path = cells if self._free is None else cells[self._free[cells]]
        rng = np.random.default_rng(visit.key)
        if len(path):
            path = outward(rng.permutation(path), self._shape, self._ranges, self._wrap)
        path = np.concatenate([rng.permutation(self._wells), path])
        shortfall = self._shares.shortfall(visit.stage, counts)
        steering = self._shares.steering(visit.stage, True, counts, shortfall)
        parts = np.array_split(path, len(path) // _TILE_CELLS + 1)
        for part in parts:
            self._make(grid, visit, part, steering)
            yield len(cells) / len(parts)
        counts += steering.counts

    def _refine(self, grid: Grid, visit: _Visit, counts: NDArray, run: Run) -> Iterator[int]:
        """The same for a later visit, whose tiles are made on several threads."""
        shortfall = self._shares.shortfall(visit.stage, counts)
        make = functools.partial(self._make_tile, grid, visit, shortfall)
        size = _TILE_CELLS * math.prod(own.step for own in visit.cells)
        for tiles in tile_rounds(self._shape, self._searches[visit.stage].reach, size):
            for added, passed in run.workers.stream(make, tiles):
                counts += added
                yield passed

    def _make_tile(
        self, grid: Grid, visit: _Visit, shortfall: NDArray, tile: Lattice
    ) -> tuple[NDArray, int]:
        """Return the cells that each class gained, and how many were passed."""
        assert visit.before is not None
        cells = cells_of(visit.cells, tile, self._shape)
        wanted = self._blank if visit.is_again else self._free
        path = cells if wanted is None else cells[wanted[cells]]
        if not len(path):
            return np.zeros(self._shares.classes), len(cells)
        places = grid.places[cells_of(visit.before, tile, self._shape)]
        counts = count_classes(self._pool.values[places[places >= 0]], self._shares.classes)
        np.random.default_rng([visit.key, *(cut.start for cut in tile)]).shuffle(path)
        steering = self._shares.steering(visit.stage, False, counts, shortfall)
        self._make(grid, visit, path, steering)
        return steering.counts - counts, len(cells)

    def _make(self, grid: Grid, visit: _Visit, path: NDArray, steering: Steering) -> None:
        search = self._searches[visit.stage]
        room = make_room(search, grid.values.shape[1], self._shares.classes)
        make_cells(path, visit.key, self._pool, self._variables, grid, search, steering, *room)


def _check_zones(problem: Problem) -> None:
    zones = problem.sample_zones or (0,) * len(problem.usable)
    offered = {zone for zone, usable in zip(zones, problem.usable, strict=True) if usable.any()}
    asked = [0] if problem.zones is None else np.flatnonzero(count_classes(problem.zones, 256))
    if not offered.issuperset(asked):
        raise TexsynError(
            "no cell of the sample is left to copy once it is turned, scaled and masked; give a "
            "larger sample, or one with fewer gaps."
        )


def _blank_cells(free: Mask | None, given: list[NDArray | None]) -> Mask | None:
    """The free cells in which no variable is given, or None for all."""
    masks = [one[..., 0].ravel() == UNKNOWN for one in given if one is not None]
    masks += [] if free is None else [free]
    return functools.reduce(np.logical_and, masks) if masks else None


def _partly_given(free: Mask | None, blank: Mask | None, stages: int) -> NDArray[np.int64]:
    """The cells that have only some variables, unless they outnumber the first lattice's.

    These are made first. Later, the cells around them could overrule their own data.
    """
    if blank is None:
        return np.empty(0, np.int64)
    partly = ~blank if free is None else free & ~blank
    is_few = np.count_nonzero(partly) <= len(partly) >> stages - 1
    return np.flatnonzero(partly & is_few)
