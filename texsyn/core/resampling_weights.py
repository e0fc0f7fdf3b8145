"""From distances to the law of Truquet's equation 2.2, and a draw from it."""

import math

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit import inline
from texsyn.core.lanes import (
    WIDTH,
    any_at_most,
    exp2,
    load,
    minimum,
    multiply,
    smallest,
    store,
    subtract,
    total,
    where_at_most,
)
from texsyn.core.resampling_types import Law, Scratch, Table

# Past these a kernel is a point or flat to float32, and its arithmetic would overflow.
_NARROWEST, _WIDEST = 1e-12, 1e12


@inline
def local_bandwidth(law: Law, query: NDArray, trust: NDArray, predicted: NDArray) -> float:
    """Equation 3.12, or the given number. An absent neighbour takes its forecast value."""
    size = len(law.slope)
    if size == 0:
        return law.bandwidth
    for neighbour in range(size):
        predicted[neighbour] = 0
    strangeness = slope = 0.0
    for neighbour in range(size):
        if trust[neighbour] > 0:
            row, rest = law.cholesky[neighbour, neighbour:], predicted[neighbour:]
            surprise = (query[neighbour, -1] - rest[0]) / row[0]
            strangeness += surprise * surprise
            slope += surprise * law.slope[neighbour]
            for later in range(len(rest)):
                rest[later] += surprise * row[later]
    logarithm = min(strangeness, law.strangest) / 2 - math.log(slope * slope + law.curvature)
    return law.bandwidth * math.exp(logarithm / (size + 4))


@inline
def least(distances: NDArray) -> float:
    lowest = load(distances, 0)
    for slot in range(WIDTH, len(distances), WIDTH):
        lowest = minimum(lowest, load(distances, slot))
    return smallest(lowest)


@inline
def weigh(
    table: Table, law: Law, bandwidth: float, distances: NDArray, best: float, scratch: Scratch
) -> float:
    """Fill `totals`, and `weights` in the blocks that have any. Return the sum of all."""
    if law.tolerance:
        rate, limit = 0.0, best * law.tolerance
    else:
        width = min(max(bandwidth, _NARROWEST), _WIDEST)
        rate = 1 / (2 * math.log(2) * width * width * law.variance)
        # Rounded up to float32, the limit could let in a power that exp2 cannot take.
        limit = max(best, (best + law.negligible / rate) * (1 - 2.0**-24))
    running = 0.0
    for block in range(len(table.blocks)):
        slot = block * WIDTH
        lanes = load(distances, slot)
        if any_at_most(lanes, limit):
            weights = where_at_most(lanes, limit, exp2(multiply(subtract(best, lanes), rate)))
            if table.bits:
                weights = multiply(weights, load(table.counts, slot))
            store(scratch.weights, slot, weights)
            running += total(weights)
        scratch.totals[block] = running
    return running


@inline
def choose(table: Table, scratch: Scratch, target: float) -> int:
    """The sample's pixel at which the running sum of weights passes `target`."""
    low, high = 0, len(table.blocks) - 1
    while low < high:
        middle = (low + high) // 2
        if scratch.totals[middle] > target:
            high = middle
        else:
            low = middle + 1
    if low:
        target -= scratch.totals[low - 1]
    chosen, share = 0, 0.0
    for slot in range(low * WIDTH, low * WIDTH + WIDTH):
        weight = np.float64(scratch.weights[slot])
        if weight > 0 and target >= 0:
            chosen, share = slot, target / weight
            target -= weight
    count = table.counts[chosen]
    return table.members[table.firsts[chosen] + int(min(share * count, count - 1.0))]


@inline
def weighted_sum(scratch: Scratch, values: NDArray) -> float:
    """The sum of each slot's weight times its value."""
    result = before = 0.0
    for block in range(len(scratch.totals)):
        if scratch.totals[block] > before:
            slot, before = block * WIDTH, scratch.totals[block]
            result += total(multiply(load(scratch.weights, slot), load(values, slot)))
    return result
