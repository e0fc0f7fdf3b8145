"""Quilting: how well each place of the samples fits a patch.

The kernel takes a batch of patches. `pool` holds the samples' features, and a place is where a
patch's first cell would lie in it.
"""

from numpy.typing import NDArray

from texsyn.core.jit.byte_distance import MAX_RUNS, run_distance
from texsyn.core.jit.decorators import kernel


@kernel
def score_places(
    pool: NDArray,
    places: NDArray,
    bounds: NDArray,
    starts: NDArray,
    values: NDArray,
    weights: NDArray,
    scores: NDArray,
) -> None:
    """scores[p, n] is the weighted squared distance of patch p from `pool` at places[p, n].

    Patch p must match the runs of bytes from bounds[p] to bounds[p + 1], which are in the form
    that `run_distance` takes. A negative place is skipped, and scores 0.
    """
    for p in range(places.shape[0]):
        for n in range(places.shape[1]):
            total, first, stop = 0, bounds[p], bounds[p + 1]
            while first < stop and places[p, n] >= 0:
                last = first + MAX_RUNS if first + MAX_RUNS < stop else stop
                total += run_distance(pool, places[p, n], starts, values, weights, first, last)
                first = last
            scores[p, n] = total
