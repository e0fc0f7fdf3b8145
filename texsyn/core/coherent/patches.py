"""Quilting: how well each place of the samples fits a patch, and where to cut its overlap.

Both kernels take a batch of patches. `pool` holds the samples' features, and a place is where a
patch's first cell would lie in it.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.byte_distance import MAX_RUNS, run_distance
from texsyn.core.jit.decorators import kernel

_BARRED = 1 << 40
"""More than the cost of any cut."""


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


@kernel
def cut_overlaps(
    pool: NDArray,
    usable: NDArray,
    places: NDArray,
    offsets: NDArray,
    old: NDArray,
    is_real: NDArray,
    unrelated: int,
    edges: int,
    masking: float,
    sums: NDArray,
    cuts: NDArray,
    costs: NDArray,
) -> None:
    """The minimum error boundary cut through one side's overlap, for each patch and place.

    The overlap is (layers, length, depth) cells, which lie at `offsets` from a place in `pool`,
    an array of (sites, channels). old[p] is what they look like so far. A cell's error is the
    squared difference e of old and new, taken as e * (1 + e / unrelated): one broken line shows
    more than much faint noise. An edge in both hides a cut, so the error is then divided by
    1 + masking * (the product of their `edges` channels)**2. `unrelated` is added unless both
    cells are real and usable.

    A cut is a path from the first line of a layer to the last. It steps to the next line, up to
    one deeper or shallower, or along its own line. Each stop, after a depth d, costs 1 and the
    errors at d and d + 1. The layers are cut in turn, each within one of the layer before.
    cuts[p, n] gets the depth at which the path leaves each line, and costs[p, n] the paths' cost.
    `sums` is scratch of (length + 1, depth + 1).
    """
    layers, length, depth = offsets.shape
    for p in range(places.shape[0]):
        for n in range(places.shape[1]):
            costs[p, n] = 0
            for layer in range(layers):
                # sums[t + 1, d] is the cheapest path to line t, between the depths d - 1 and d.
                # sums[0] holds the costs of the stops on that line.
                for t in range(length):
                    before = np.int64(0)
                    sums[t + 1, 0] = sums[t + 1, depth] = _BARRED << 12
                    for d in range(depth):
                        site = np.uint64(places[p, n] + offsets[layer, t, d])
                        error = np.int64(0)
                        for c in range(pool.shape[1]):
                            gap = np.int64(pool[site, c]) - np.int64(old[p, layer, t, d, c])
                            error += gap * gap
                        shown = error * (1 + error * (1 / unrelated))
                        if masking:
                            both = np.int64(pool[site, edges]) * old[p, layer, t, d, edges]
                            shown /= 1 + masking * both * both
                        error = np.int64(shown)
                        error += unrelated * (1 - (usable[site] & is_real[p, layer, t, d]))
                        if d > 0:
                            cost = before + error + 1
                            if layer > 0 and not 0 <= d - cuts[p, n, layer - 1, t] <= 2:
                                cost = _BARRED
                            sums[0, d] = cost
                            if t > 0:
                                above = min(sums[t, d - 1], min(sums[t, d], sums[t, d + 1]))
                                cost += min(above, sums[t + 1, d - 1])
                            sums[t + 1, d] = cost
                        before = error
                    for d in range(depth - 2, 0, -1):
                        sums[t + 1, d] = min(sums[t + 1, d], sums[t + 1, d + 1] + sums[0, d])
                # Walk back, always to the cheapest stop that leads to this one.
                t, d, low, high = length, 1, 1, depth
                while t > 0:
                    above = low
                    for stop in range(low, high):
                        if sums[t, stop] < sums[t, above]:
                            above = stop
                    beside = d
                    if t < length:
                        beside += 1 if sums[t + 1, d + 1] < sums[t + 1, d - 1] else -1
                    if t < length and sums[t + 1, beside] < sums[t, above]:
                        d = beside
                    else:
                        t, d = t - 1, above
                        cuts[p, n, layer, t] = d - 1
                    low, high = d - 1, d + 2
                costs[p, n] += sums[length, cuts[p, n, layer, length - 1] + 1]
