"""The kernel estimate of a pixel's mean, for choosing a bandwidth."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.lanes import (
    WIDTH,
    exp2,
    load,
    multiply,
    subtract,
    total,
    where_at_most,
    which_at_most,
)
from texsyn.core.kernel.distances import distance_to, lay_out_query
from texsyn.core.kernel.types import Float, Law, Scratch, Table
from texsyn.core.kernel.weights import half_distance, least, local_bandwidth, reach


@kernel
def find_bandwidths(
    law: Law, queries: NDArray, confidence: NDArray, predicted: NDArray, out: NDArray
) -> None:
    for index in range(len(queries)):
        out[index] = local_bandwidth(law, queries[index], confidence, predicted)


@kernel
def estimate_means(
    table: Table,
    law: Law,
    scratch: Scratch,
    queries: NDArray,
    bandwidths: NDArray,
    targets: NDArray,
    out: NDArray,
) -> None:
    """Set out[q, b, t] to the weighted mean of targets[t], for query q at bandwidths[q, b]."""
    distances = scratch.distances[: len(table.counts)]
    for index in range(len(queries)):
        lay_out_query(table, queries[index], scratch)
        for slot in range(len(distances)):
            distances[slot] = distance_to(table, scratch, slot, np.inf)
        for trial in range(bandwidths.shape[1]):
            half = half_distance(law, bandwidths[index, trial])
            _weighted_means(table, law, distances, half, targets, out[index, trial])


@inline
def _weighted_means(
    table: Table, law: Law, distances: NDArray, half: Float, targets: NDArray, means: NDArray
) -> None:
    best, all_weights = least(distances), 0.0
    limit = reach(law, half, best, law.negligible)
    means.fill(0)
    for slot in range(0, len(distances), WIDTH):
        excess = subtract(load(distances, slot), best)
        if which_at_most(excess, limit):
            weights = where_at_most(excess, limit, exp2(multiply(excess, -1 / half)))
            weights = multiply(weights, load(table.counts, slot))
            all_weights += total(weights)
            for target in range(len(targets)):
                means[target] += total(multiply(weights, load(targets[target], slot)))
    for target in range(len(targets)):
        means[target] /= all_weights
