"""A draw from Truquet's equation 2.2 by rejection, which measures only the nearest candidates.

Every candidate gets a lower bound on its distance, and so an upper bound on its weight. One is
proposed by those bounds, and accepted with the probability of its true weight over its bound. The
result has the law of the true weights, however loose the bounds are. So that few proposals are
rejected, a bound is tightened wherever it could outweigh the best candidate: from the box round a
block, to each slot's coordinates, to the distance itself.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit import hashing
from texsyn.core.jit.decorators import inline
from texsyn.core.jit.lanes import (
    WIDTH,
    exp2_or_more,
    lane_at_total,
    load,
    lowest_bit,
    multiply,
    smallest,
    store,
    subtract,
    total,
    where_at_most,
    which_at_most,
)
from texsyn.core.kernel.bounds import (
    SHARE_OF_BOUND,
    SHARE_OF_QUERY,
    bound_blocks,
    bound_slots,
    project_query,
)
from texsyn.core.kernel.distances import distance_to, lay_out_query
from texsyn.core.kernel.types import Float, Index, Law, Scratch, Table
from texsyn.core.kernel.weights import half_distance, least, local_bandwidth, reach

_FARTHEST = 1e37
"""No squared distance is as large. Unlike infinity, it can be multiplied by 0."""


@inline
def draw_place(table: Table, index: Index, law: Law, scratch: Scratch, uniform: float) -> int:
    """The place of a candidate, drawn for `scratch.query`. `uniform` is all of its randomness."""
    bandwidth = local_bandwidth(law, scratch.query, scratch.confidence, scratch.predicted)
    half = half_distance(law, bandwidth)
    rate = np.float32(0 if law.tolerance else 1 / half)
    lay_out_query(table, scratch.query, scratch)
    entries, best = _bound_distances(table, index, law, scratch, half)
    _bound_weights(scratch, entries, best, reach(law, half, best, law.negligible), rate)
    totals = scratch.totals[: entries // WIDTH]
    key, counter = int(uniform * 2.0**53), 0
    while True:
        entry = _entry_at_weight(scratch, totals, uniform * totals[-1])
        count = scratch.counts[entry]
        slot, member = entry * WIDTH, int(hashing.uniform(key, counter) * count)
        if entry >= len(index.counts):
            slot = scratch.opened[entry // WIDTH] * WIDTH + entry % WIDTH
        threshold = hashing.uniform(key, counter + 1) * scratch.weights[entry]
        if threshold > 0:  # rounding may have led to an entry without weight
            while member >= table.counts[slot]:
                member, slot = member - int(table.counts[slot]), slot + 1
            distance = distance_to(table, scratch, slot, np.inf)
            if threshold < count * np.exp2((best - distance) * rate):
                return table.places[table.firsts[slot] + member]
        uniform, counter = hashing.uniform(key, counter + 2), counter + 3


@inline
def _bound_distances(
    table: Table, index: Index, law: Law, scratch: Scratch, half: Float
) -> tuple[int, Float]:
    """Fill the entries of `scratch`. Return their number, and the least of their distances."""
    view, is_whole, squared_length = project_query(table, index, scratch)
    slack = np.float32(squared_length * SHARE_OF_QUERY)
    # Where the bounds are the distances but for a rounding that hardly changes a weight, nothing is
    # gained by measuring. The query and a candidate are seldom twice their lengths apart.
    are_tight = is_whole and 4 * SHARE_OF_BOUND * (squared_length + len(scratch.query)) < half
    bound_blocks(table, index, scratch, view, slack)
    distances, entries = scratch.distances, len(index.counts)
    best: Float = np.float32(_FARTHEST)
    # The nearest block goes first, since a good match spares the work on most others.
    nearest = _position_of(distances, least(distances[:entries]))
    first, waiting, following = nearest - nearest % WIDTH, 1 << nearest % WIDTH, 0
    while waiting or following < len(index.counts):
        if not waiting:
            first, following = following, following + WIDTH
            limit = best + reach(law, half, best, index.widest_margin)
            waiting = which_at_most(load(distances, first), limit)
            continue
        block, waiting = first + lowest_bit(waiting), waiting & waiting - 1
        margin = index.margins[block]
        limit = best + reach(law, half, best, margin)
        if distances[block] > limit:
            continue
        bounds = bound_slots(table, index, scratch, view, block, slack, limit)
        distances[block] = lowest = smallest(bounds)
        if lowest > limit:
            continue
        distances[block] = np.inf
        scratch.opened[entries // WIDTH] = block
        store(distances, entries, bounds)
        store(scratch.counts, entries, load(table.counts, block * WIDTH))
        if are_tight:
            best = min(best, lowest)
        else:
            best = _measure_slots(table, law, scratch, entries, half, best, margin)
        entries += WIDTH
    return entries, best


@inline
def _measure_slots(
    table: Table, law: Law, scratch: Scratch, entry: int, half: Float, best: Float, margin: Float
) -> Float:
    """Replace the low bounds from `entry` on by distances. Return the least distance so far."""
    first_slot, limit = (
        scratch.opened[entry // WIDTH] * WIDTH,
        best + reach(law, half, best, margin),
    )
    near = which_at_most(load(scratch.distances, entry), limit)
    while near:
        lane, near = lowest_bit(near), near & near - 1
        distance = distance_to(table, scratch, first_slot + lane, limit)
        scratch.distances[entry + lane] = distance
        if distance < best:
            best, limit = distance, distance + reach(law, half, distance, margin)
            near &= which_at_most(load(scratch.distances, entry), limit)
    return best


@inline
def _bound_weights(scratch: Scratch, entries: int, best: Float, most: Float, rate: Float) -> None:
    """Fill `scratch.weights` and `scratch.totals`. An excess over `best` of `most` still counts."""
    running = 0.0
    for entry in range(0, entries, WIDTH):
        excess = subtract(load(scratch.distances, entry), best)
        weights = where_at_most(excess, most, exp2_or_more(multiply(excess, -rate)))
        weights = multiply(weights, load(scratch.counts, entry))
        store(scratch.weights, entry, weights)
        scratch.totals[entry // WIDTH] = running = running + total(weights)


@inline
def _entry_at_weight(scratch: Scratch, totals: NDArray, target: float) -> int:
    group, before = 0, 0.0
    for earlier in range(len(totals) - 1):
        if totals[earlier] <= target:
            group, before = earlier + 1, totals[earlier]
    weights = load(scratch.weights, group * WIDTH)
    return group * WIDTH + lane_at_total(weights, np.float32(target - before))


@inline
def _position_of(numbers: NDArray, smallest_number: Float) -> int:
    start = 0
    while not which_at_most(load(numbers, start), smallest_number):
        start += WIDTH
    return start + lowest_bit(which_at_most(load(numbers, start), smallest_number))
