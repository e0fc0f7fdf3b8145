"""From distances to the law of Truquet's equation 2.2, and a draw from it."""

import math

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline
from texsyn.core.jit.lanes import (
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
from texsyn.core.kernel.types import Law, Scratch, Table

# Beyond these bandwidths float32 cannot tell a kernel from a point or a constant, and overflows.
_NARROWEST, _WIDEST = 1e-12, 1e12


@inline
def draw_source(
    table: Table,
    law: Law,
    scratch: Scratch,
    query: NDArray,
    confidence: NDArray,
    distances: NDArray,
    uniform: float,
) -> int:
    """The sample's pixel at which the law's distribution function passes `uniform`."""
    bandwidth = local_bandwidth(law, query, confidence, scratch.predicted)
    weight = weigh(table, law, bandwidth, distances, least(distances), scratch)
    return _pixel_at_weight(table, scratch, weight * uniform)


@inline
def local_bandwidth(law: Law, query: NDArray, confidence: NDArray, predicted: NDArray) -> float:
    """The bandwidth of equation 3.12, or the fixed one. Absent neighbours are predicted."""
    size = len(law.slope)
    if size == 0:
        return law.bandwidth
    for neighbour in range(size):
        predicted[neighbour] = 0
    mahalanobis = slope = 0.0
    for neighbour in range(size):
        if confidence[neighbour] > 0:
            row, rest = law.cholesky[neighbour, neighbour:], predicted[neighbour:]
            innovation = (query[neighbour, -1] - rest[0]) / row[0]
            mahalanobis += innovation * innovation
            slope += innovation * law.slope[neighbour]
            for later in range(len(rest)):
                rest[later] += innovation * row[later]
    logarithm = min(mahalanobis, law.max_mahalanobis) / 2 - math.log(slope * slope + law.curvature)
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
    """Fill `scratch.totals`, and `scratch.weights` in blocks of any weight. Return the total."""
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
def _pixel_at_weight(table: Table, scratch: Scratch, target: float) -> int:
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
