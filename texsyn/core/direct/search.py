"""Make cells one after another, each by a search of the samples for places of low cost."""

from numpy import uint64 as unsigned  # an index of this type needs no test for being negative
from numpy.typing import NDArray

from texsyn.core.direct.neighbours import add_guide, add_neighbours, add_trends, find_neighbours
from texsyn.core.direct.odds import count_cell, weigh_classes
from texsyn.core.direct.runs import lanes_within, run_costs
from texsyn.core.direct.types import (
    ADJACENT,
    BARRED,
    GROUP,
    RUN,
    UNKNOWN,
    CellScratch,
    OutputGrid,
    Pool,
    StageSearch,
    Steering,
    Terms,
    VariableTable,
)
from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.hashing import mix, uniform
from texsyn.core.jit.lanes import lowest_bit


@kernel
def make_cells(
    path: NDArray,
    key: int,
    pool: Pool,
    variables: VariableTable,
    grid: OutputGrid,
    search: StageSearch,
    steering: Steering,
    scratch: CellScratch,
    terms: Terms,
) -> None:
    """Give each cell of `path` a place, and that place's values where it has none.

    A cell that has a place already is made anew, so none of its values may be given.
    """
    simulated_channels = variables.channels[variables.first_guide]
    for cell in path:
        if grid.places[cell] >= 0:  # forget what the cell was
            steering.counts[pool.values[grid.places[cell]]] -= 1
            for channel in range(simulated_channels):
                grid.values[cell, channel] = UNKNOWN
        zone = int(grid.zones[cell]) if len(grid.zones) else 0
        terms.counts[0] = terms.counts[1] = terms.counts[2] = 0
        tolerance = proposed = abstained = 0
        for variable in range(variables.first_guide):
            neighbours = find_neighbours(grid, search, cell, variables.channels[variable], scratch)
            if variable == 0:
                covariance = variables.covariances[0]
                tolerance = weigh_classes(
                    pool, grid, steering, covariance, search, cell, neighbours, scratch
                )
                for guide in range(variables.first_guide, len(variables.weights)):
                    add_guide(
                        pool, variables, guide, grid, search, cell, neighbours, scratch, terms
                    )
            add_neighbours(pool, variables, variable, grid, search, neighbours, scratch, terms)
            if variables.trend_weights[variable]:
                add_trends(pool, variables, variable, grid, search, neighbours, scratch, terms)
            if proposed == 0:
                proposed, abstained = _propose(pool, grid, search, zone, neighbours, scratch)
        _pad_terms(terms)
        # Given cells and cells of other zones have no place to propose, so the search is wider.
        runs = search.runs * (1 + abstained)
        avoided = (
            _continued(pool, grid, cell, -search.thickest),
            _continued(pool, grid, cell, search.thickest),
        )
        scan_key = mix(key, 2 * cell)
        kept, bound = _scan(
            pool, search, zone, proposed, avoided, runs, tolerance, scan_key, scratch, terms
        )
        place = _draw_place(pool, kept, bound, tolerance, uniform(key, 2 * cell + 1), scratch)
        grid.places[cell] = place
        count_cell(steering, cell, pool.values[place])
        for channel in range(simulated_channels):
            if grid.values[cell, channel] == UNKNOWN:
                grid.values[cell, channel] = pool.values[(channel + 1) * pool.size + place]


@inline
def _pad_terms(terms: Terms) -> None:
    """Fill the last groups of label and value terms with terms of no weight."""
    for kind, table in ((0, terms.labels), (2, terms.values)):
        while terms.counts[kind] % GROUP:
            table[terms.counts[kind], 0] = table[terms.counts[kind], 2] = 0
            terms.counts[kind] += 1


@inline
def _propose(
    pool: Pool, grid: OutputGrid, search: StageSearch, zone: int, count: int, scratch: CellScratch
) -> tuple[int, int]:
    """List the places that continue the sources of the nearest of `count` neighbours.

    Return how many there are, and how many of the ADJACENT nearest have none to propose.
    """
    proposed = abstained = 0
    for n in range(min(count, search.proposers)):
        source = grid.places[scratch.cells[n]]
        place = source - search.offsets[scratch.rows[n], 4]
        in_zone = source >= 0 and pool.zone_places[zone] <= place < pool.zone_places[zone + 1]
        if not in_zone or pool.values[place] == UNKNOWN:
            abstained += n < ADJACENT and not in_zone
            continue
        is_new = True
        for earlier in range(proposed):
            is_new &= scratch.proposed_places[earlier] != place
        scratch.proposed_places[proposed] = place
        proposed += is_new
    return proposed, abstained


@inline
def _continued(pool: Pool, grid: OutputGrid, cell: int, layers: int) -> int:
    """The place that continues the source of the cell that many layers on, or else one far off."""
    other = cell + layers * grid.shape[2] * (grid.shape[1] if grid.shape[0] > 1 else 1)
    if layers and 0 <= other < len(grid.places) and grid.places[other] >= 0:
        return int(grid.places[other]) - layers * pool.layer
    return -2 * pool.layer


@inline
def _scan(
    pool: Pool,
    search: StageSearch,
    zone: int,
    proposed: int,
    avoided: tuple[int, int],
    runs: int,
    tolerance: int,
    key: int,
    scratch: CellScratch,
    terms: Terms,
) -> tuple[int, int]:
    """Cost a run around each proposed place, and then up to `runs` random ones.

    Return how many runs were kept, and the lowest cost. Runs that come within `tolerance` of that
    cost are kept too. Runs in the layers of the `avoided` places are passed over.
    """
    first, stop = pool.zone_runs[zone], pool.zone_runs[zone + 1]
    position = first + key % (stop - first)
    bound, kept, matches = BARRED - 1, 0, 0
    attempts = proposed + min(runs, stop - first)
    for attempt in range(attempts):
        if attempt < proposed:
            start, limit = scratch.proposed_places[attempt] - RUN // 2, BARRED - 1
        else:
            start, limit = pool.runs[position], min(bound + tolerance, BARRED - 1)
            position = position + 1 if position + 1 < stop else first
        # The layers next to an avoided place show nearly the same. A last run is kept in any case.
        apart = min(abs(start - avoided[0]), abs(start - avoided[1]))
        if 2 * apart < 3 * pool.layer and (kept or attempt < attempts - 1):
            continue
        costs = scratch.costs[kept]
        cost = run_costs(
            pool.values, start, terms.labels, terms.trends, terms.values, terms.counts, limit, costs
        )
        if cost > limit:
            continue
        if attempt < proposed:
            costs[RUN // 2] = int(costs[RUN // 2]) * (16 - search.discount) // 16
            cost = min(cost, int(costs[RUN // 2]))
        scratch.starts[kept] = start
        kept += 1
        bound = min(bound, cost)
        matches += cost == 0
        if matches == search.enough_matches:
            break
    return kept, bound


@inline
def _draw_place(
    pool: Pool, kept: int, bound: int, tolerance: int, chance: float, scratch: CellScratch
) -> int:
    """Draw a place by its class's odds, which fade to 0 from `bound` to the class's tolerance."""
    place, goal = -1, 1e300
    for _ in range(2):  # the first pass sums the odds, and the second stops at `goal`
        total = 0.0
        for run in range(kept):
            lanes = lanes_within(scratch.costs[run], min(bound + tolerance, BARRED - 1))
            while lanes:
                lane = lowest_bit(lanes)
                lanes &= lanes - 1
                label = pool.values[unsigned(scratch.starts[run] + lane)]
                odds = scratch.odds[label]
                excess = scratch.costs[run, unsigned(lane)] - bound
                if excess > 0:
                    if excess >= scratch.tolerances[label]:
                        continue
                    odds *= 1 - excess / scratch.tolerances[label]
                place = scratch.starts[run] + lane
                total += odds
                if total > goal:
                    return place
        goal = chance * total
    return place
