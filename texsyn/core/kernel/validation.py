"""The kernel estimate of a pixel's mean, for choosing a bandwidth."""

from numpy.typing import NDArray

from texsyn.core.jit.decorators import kernel
from texsyn.core.kernel.distances import measure_query
from texsyn.core.kernel.types import Law, Scratch, Table
from texsyn.core.kernel.weights import least, local_bandwidth, weigh, weighted_sum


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
    distances = scratch.distances[0]
    for index in range(len(queries)):
        measure_query(table, queries[index], scratch.confidence[0], scratch, distances)
        best = least(distances)
        for trial in range(bandwidths.shape[1]):
            total = weigh(table, law, bandwidths[index, trial], distances, best, scratch)
            for target in range(len(targets)):
                out[index, trial, target] = weighted_sum(scratch, targets[target]) / total
