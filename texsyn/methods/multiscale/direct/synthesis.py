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

from texsyn.core.direct.search import make_cells
from texsyn.core.direct.types import (
    LABEL_UNIT,
    UNKNOWN,
    OutputGrid,
    Steering,
    VariableTable,
    allocate_scratch,
)
from texsyn.data.errors import TexsynError
from texsyn.data.geometry import cache_slices
from texsyn.data.texture import Mask
from texsyn.ensemble.sampler import Run
from texsyn.methods.multiscale.direct.continuity import Continuity, measure_continuity
from texsyn.methods.multiscale.direct.encoding import Encoded, encode
from texsyn.methods.multiscale.direct.neighbourhood import choose_neighbourhood
from texsyn.methods.multiscale.direct.pool import PoolLayout
from texsyn.methods.multiscale.direct.stages import (
    Lattice,
    cells_of,
    draw_lattices,
    front_steps,
    plan_searches,
    sort_outward,
    tile_rounds,
)
from texsyn.methods.multiscale.direct.steering import Shares, classes_of, count_classes
from texsyn.methods.multiscale.problem import Problem

# The guides' share of a place's cost. At 0.3, stones strayed into the grass of the sample path.png.
# Higher weights follow the painted borders ever more closely, and the sample's borders less.
_GUIDE_WEIGHT = 0.4
# What a place costs if every label differs, or if its values are unrelated. It is half of what
# 16 bits hold: large, so that small weights survive rounding, yet poor places still differ.
_FULL_COST = 32000
# Even a guide that is followed at any cost leaves the texture this share, to choose among equals.
_LEAST_TEXTURE = 0.05
# A variable of categories counts like this many continuous ones. At 1, a porosity beside the facies
# broke nearly three times as many channels.
_LABEL_PARTS = 4
# In a smooth field, a gap between the two kriging estimates counts this many times as much as the
# same gap at every neighbour. At 3, a Gaussian field came out rougher, and at 8 less accurate.
_TREND_WEIGHT = 5.0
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
    """The cells that are finished before this pass."""
    is_again: bool = False


class DirectSynthesis:
    def __init__(self, problem: Problem, guide_weight: float | None) -> None:
        _check_zones(problem)
        weight = _GUIDE_WEIGHT if guide_weight is None else guide_weight
        compared = [variable for variable in problem.variables if weight or not variable.is_guide]
        encoded = [encode(variable, problem.usable) for variable in compared]
        simulated = [variable for variable in encoded if not variable.is_guide]
        first = simulated[0]
        channels = sum(variable.channels for variable in simulated)
        continuities = [measure_continuity(variable) for variable in simulated]
        ranges = continuities[0].ranges
        nearby = choose_neighbourhood(problem, first, ranges)
        layout = PoolLayout(problem.usable, problem.sample_zones, nearby.reach)

        self._pool = layout.pool([classes_of(first, sample) for sample in first.samples], encoded)
        self._sources = layout.sources()
        self._variables = weigh_variables(encoded, continuities, weight, nearby.reach)
        self._searches = plan_searches(problem, nearby, ranges, layout.strides, channels)
        self._shares = Shares(problem, first, self._pool)
        self._steps, self._front_steps = nearby.steps, front_steps(problem, ranges)
        self._shape, self._wrap = problem.shape, problem.wrap
        self._given = [variable.given for variable in encoded]
        self._free = None if problem.free is None else problem.free.ravel()
        self._blank = _blank_cells(self._free, simulated)
        self._wells = _partly_given(self._free, self._blank, len(self._searches))
        if len(self._wells):
            self._free = self._blank
        self._zones = np.array(() if problem.zones is None else problem.zones, np.uint8).ravel()
        reach = nearby.reach if problem.shape[0] > 1 else nearby.reach[1:]
        self.parameters: dict[str, Any] = {
            "neighbours": self._searches[-1].neighbours,
            "reach": "x".join(map(str, reach[::-1])),
        }
        if problem.has_guides:
            self.parameters["guide_weight"] = weight
        if self._shares.lean:
            self.parameters["shares_lean"] = True

    def choose_sources(self, run: Run) -> NDArray[np.int32]:
        grid = self._empty_grid()
        counts = np.zeros(self._shares.classes)
        visits = list(self._visits(np.random.default_rng(run.key)))
        work = sum(math.prod(map(len, visit.cells)) for visit in visits)
        for covered in self._grow_front(grid, visits[0], counts):
            run.advance(covered / work)
        for visit in visits[1:]:
            for covered in self._refine(grid, visit, counts, run):
                run.advance(covered / work)
        for part in cache_slices(len(grid.places)):  # in place, since a volume may take gigabytes
            grid.places[part] = self._sources[grid.places[part]]
        return grid.places.reshape(self._shape)

    def _empty_grid(self) -> OutputGrid:
        cells, channels = math.prod(self._shape), self._variables.channels
        values = np.full((cells, channels[-1]), UNKNOWN, np.uint8)
        for given, first, stop in zip(self._given, channels, channels[1:], strict=False):
            if given is not None:
                values[:, first:stop] = given.reshape(cells, -1)
        places = np.full(cells, -1, np.int32)
        return OutputGrid(self._shape, self._wrap, values, places, self._zones)

    def _visits(self, rng: np.random.Generator) -> Iterator[_Visit]:
        new, finished = draw_lattices(self._shape, self._steps, len(self._searches), rng)
        for stage in reversed(range(len(new))):
            before = finished[stage + 1] if stage + 1 < len(finished) else None
            yield _Visit(int(rng.integers(2**63)), stage, new[stage], before)
        # Most cells were chosen before the cells beside them, and some would stand out as specks.
        yield _Visit(int(rng.integers(2**63)), 0, finished[0], finished[0], is_again=True)

    def _grow_front(self, grid: OutputGrid, visit: _Visit, counts: NDArray) -> Iterator[float]:
        """Make the first lattice, and add to `counts`. Yield how many cells each step covered."""
        path = cells_of(visit.cells, tuple(map(range, self._shape)), self._shape)
        covered, rng = len(path), np.random.default_rng(visit.key)
        path = path if self._free is None else path[self._free[path]]
        if len(path):
            rng.shuffle(path)
            path = sort_outward(path, self._shape, self._front_steps, self._wrap)
        path = np.concatenate([rng.permutation(self._wells), path])
        shortfall = self._shares.shortfall(visit.stage, counts)
        steering = self._shares.for_tile(visit.stage, counts, shortfall, is_first=True)
        parts = np.array_split(path, len(path) // _TILE_CELLS + 1)
        for part in parts:
            self._make(grid, visit, part, steering)
            yield covered / len(parts)
        counts += steering.counts

    def _refine(self, grid: OutputGrid, visit: _Visit, counts: NDArray, run: Run) -> Iterator[int]:
        """Make a finer lattice on threads, and add to `counts`. Yield each tile's cell count."""
        shortfall = self._shares.shortfall(visit.stage, counts)
        make = functools.partial(self._make_tile, grid, visit, shortfall)
        size = _TILE_CELLS * math.prod(span.step for span in visit.cells)
        for tiles in tile_rounds(self._shape, self._searches[visit.stage].reach, size):
            for added, covered in run.workers.stream(make, tiles):
                counts += added
                yield covered

    def _make_tile(
        self, grid: OutputGrid, visit: _Visit, shortfall: NDArray, tile: Lattice
    ) -> tuple[NDArray, int]:
        """Make one tile. Return the cells that each class gained, and the tile's cell count."""
        assert visit.before is not None
        cells = cells_of(visit.cells, tile, self._shape)
        wanted = self._blank if visit.is_again else self._free
        path = cells if wanted is None else cells[wanted[cells]]
        if not len(path):
            return np.zeros(self._shares.classes), len(cells)
        places = grid.places[cells_of(visit.before, tile, self._shape)]
        counts = count_classes(self._pool.values[places[places >= 0]], self._shares.classes)
        np.random.default_rng([visit.key, *(cut.start for cut in tile)]).shuffle(path)
        steering = self._shares.for_tile(visit.stage, counts, shortfall, is_first=False)
        self._make(grid, visit, path, steering)
        return steering.counts - counts, len(cells)

    def _make(self, grid: OutputGrid, visit: _Visit, path: NDArray, steering: Steering) -> None:
        search = self._searches[visit.stage]
        scratch = allocate_scratch(search, grid.values.shape[1], self._shares.classes)
        make_cells(path, visit.key, self._pool, self._variables, grid, search, steering, *scratch)


def weigh_variables(
    encoded: list[Encoded], continuities: list[Continuity], guide_weight: float, reach: NDArray
) -> VariableTable:
    """The simulated variables come first, and have a continuity each. The guides count alike."""
    simulated = len(continuities)
    guides = len(encoded) - simulated
    guided = min(guide_weight, 1 - _LEAST_TEXTURE) if guides else 0
    has_labels = np.array([bool(variable.categories) for variable in encoded])
    parts = np.where(has_labels[:simulated], _LABEL_PARTS, 1)
    shares = [*(1 - guided) * parts / parts.sum(), *[guided / max(guides, 1)] * guides]
    is_smooth = np.zeros(len(encoded), bool)
    # Beside categories, the kriging estimates would outweigh the shapes and break them.
    if not has_labels[:simulated].any():
        is_smooth[:simulated] = [continuity.is_smooth for continuity in continuities]
    spreads = [max(variable.spread, 1) * variable.channels for variable in encoded]
    weights = _FULL_COST * np.array(shares) / np.where(has_labels, LABEL_UNIT, spreads)
    return VariableTable(
        first_guide=simulated,
        channels=np.cumsum([0] + [variable.channels for variable in encoded]),
        weights=weights,
        has_labels=has_labels,
        trend_weights=_TREND_WEIGHT * weights * is_smooth,
        covariances=np.array([continuity.covariances(2 * reach) for continuity in continuities]),
    )


def _check_zones(problem: Problem) -> None:
    samples = zip(problem.sample_zones, problem.usable, strict=True)
    offered = {zone for zone, usable in samples if usable.any()}
    asked = [0] if problem.zones is None else np.flatnonzero(count_classes(problem.zones, 256))
    if not offered.issuperset(asked):
        raise TexsynError(
            "no cell of the sample is left to copy once it is turned, scaled and masked; give a "
            "larger sample, or one with fewer gaps."
        )


def _blank_cells(free: Mask | None, simulated: list[Encoded]) -> Mask | None:
    """The free cells in which no variable is given, or None for all."""
    blank = free
    for variable in simulated:
        if variable.given is not None:
            is_unknown = variable.given[..., 0].ravel() == UNKNOWN
            blank = is_unknown if blank is None else blank & is_unknown
    return blank


def _partly_given(free: Mask | None, blank: Mask | None, stages: int) -> NDArray[np.int64]:
    """The cells in which only some variables are given, unless they outnumber the first lattice.

    They are made first, since later the cells around them could overrule their data.
    """
    if blank is None:
        return np.empty(0, np.int64)
    partly = ~blank if free is None else free & ~blank
    is_few = np.count_nonzero(partly) <= len(partly) >> (stages - 1)
    return np.flatnonzero(partly & is_few)
