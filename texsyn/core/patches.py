"""Laying a patch: how well each place of the sample fits, and where to cut the overlap.

What is already laid comes as runs of bytes, in the form that `run_distance` takes.
"""

from numpy.typing import NDArray

from texsyn.core.byte_distance import MAX_RUNS, run_distance
from texsyn.core.jit import kernel


@kernel
def score_places(
    pool: NDArray,
    places: NDArray,
    starts: NDArray,
    values: NDArray,
    weights: NDArray,
    group: int,
    scores: NDArray,
) -> None:
    """scores[n, g] is the distance, from `pool` at places[n], of the g-th `group` of runs."""
    for n in range(len(places)):
        for g in range(scores.shape[1]):
            total, first, stop = 0, g * group, (g + 1) * group
            while first < stop:
                last = min(first + MAX_RUNS, stop)
                total += run_distance(pool, places[n], starts, values, weights, first, last)
                first = last
            scores[n, g] = total


@kernel
def price_gaps(
    distances: NDArray,
    cells: NDArray,
    offsets: NDArray,
    is_real: NDArray,
    places: NDArray,
    usable: NDArray,
    unrelated: float,
    gaps: NDArray,
) -> None:
    """gaps[n, cells[c]] is the price of a seam at a cell whose two sides are distances[n, c] apart.

    One broken line shows more than much faint noise, so a distance counts double by the time it
    reaches that of `unrelated` cells. A seam costs that much more where a side has no real pixel.
    """
    for n in range(len(places)):
        for c in range(len(cells)):
            price = distances[n, c] * (1 + distances[n, c] / unrelated)
            is_spoilt = not (is_real[c] and usable[places[n] + offsets[c]])
            gaps[n, cells[c]] = int(price + is_spoilt * unrelated)


@kernel
def cheapest_cuts(
    gaps: NDArray, strip: NDArray, sums: NDArray, cuts: NDArray, costs: NDArray
) -> None:
    """For each row of `gaps`, the cheapest cut along a strip of its cells.

    strip[t, d] is the cell at length t and depth d. Cutting between depths d and d + 1 costs the
    gaps of both cells, and d moves by at most one as t does. cuts[n, t] gets d, the shallowest on
    a tie, and costs[n] the total. `sums` is scratch of the strip's shape.
    """
    length, choices = strip.shape[0], strip.shape[1] - 1
    for n in range(len(gaps)):
        for t in range(length):
            for d in range(choices):
                cost = gaps[n, strip[t, d]] + gaps[n, strip[t, d + 1]]
                if t > 0:
                    beside = min(sums[t - 1, max(d - 1, 0)], sums[t - 1, min(d + 1, choices - 1)])
                    cost += min(sums[t - 1, d], beside)
                sums[t, d] = cost
        low, high = 0, choices
        for t in range(length - 1, -1, -1):
            best = low
            for d in range(low + 1, high):
                if sums[t, d] < sums[t, best]:
                    best = d
            cuts[n, t] = best
            low, high = max(best - 1, 0), min(best + 2, choices)
        costs[n] = sums[length - 1, cuts[n, length - 1]]
