"""The watershed cut between a new patch and what already lies under it.

Of all the cuts that part the cells which must be new from those which must stay, it is the one
whose worst step shows least (Cousty and others, 2009). So it crosses an object only if there is no
way round. It takes linear time, in pictures and volumes alike.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel

OUTSIDE, OLD, NEW, UNDECIDED = range(4)
"""The side of the cut that a cell is on. A cell outside the output is on neither."""
RANKS = 128
"""Steps are sorted into this many ranks of cost, two for each doubling."""
_EXPONENT_BIAS = 1023
"""What a 64-bit float adds to its exponent."""


class CutScratch(NamedTuple):
    """Room for one cut."""

    errors: NDArray
    """For each cell, the squared difference of its old and new features."""
    shown: NDArray
    """(NEW + 1, cells): how well a seam shows beside a cell, if that is on the OLD or NEW side."""
    queue: NDArray
    """(2, n): an entry is 4 * cell + side, and the number of the next entry of its rank."""
    ends: NDArray
    """(2, RANKS): the first and last entry of each rank. The first is -1 if there is none."""


@inline
def _step_cost(scratch: CutScratch, one: int, side: int, other: int) -> int:
    """The cost of a seam between the cell `one` on `side`, and `other` on the other side."""
    errors, shown = scratch.errors, scratch.shown
    here, there = np.uint64(one), np.uint64(other)
    least = min(shown[np.uint64(side), here], shown[np.uint64(OLD + NEW - side), there])
    return (np.int64(errors[here]) + errors[there]) * least


@inline
def _rank(cost: int) -> int:
    """The exponent of the cost as a float, and the first bit of its fraction."""
    return int(np.float64(cost + 1).view(np.int64) >> 51) - 2 * _EXPONENT_BIAS


@inline
def _enqueue(scratch: CutScratch, entry: int, cell: int, side: int, rank: int) -> None:
    queue, ends = scratch.queue, scratch.ends
    queue[0, np.uint64(entry)], queue[1, np.uint64(entry)] = 4 * cell + side, -1
    if ends[0, np.uint64(rank)] < 0:
        ends[0, np.uint64(rank)] = entry
    else:
        queue[1, np.uint64(ends[1, np.uint64(rank)])] = entry
    ends[1, np.uint64(rank)] = entry


@inline
def _flood(sides: NDArray, neighbours: NDArray, scratch: CutScratch) -> None:
    """Spread both sides over the undecided cells, always across the step that would show most."""
    queue, ends = scratch.queue, scratch.ends
    for rank in range(RANKS):
        ends[0, rank] = -1
    entries = 0
    for cell in range(len(sides)):
        for n in range(len(neighbours) if sides[cell] == UNDECIDED else 0):
            seed = cell + neighbours[n]
            side = int(np.int64(sides[np.uint64(seed)]))
            if OLD <= side <= NEW:
                _enqueue(scratch, entries, cell, side, _rank(_step_cost(scratch, seed, side, cell)))
                entries += 1
    highest = RANKS - 1
    while highest >= 0:
        entry = ends[0, np.uint64(highest)]
        if entry < 0:
            highest -= 1
            continue
        ends[0, np.uint64(highest)] = queue[1, np.uint64(entry)]
        cell, side = queue[0, np.uint64(entry)] >> 2, queue[0, np.uint64(entry)] & 3
        if sides[np.uint64(cell)] != UNDECIDED:
            continue
        sides[np.uint64(cell)] = side
        for n in range(len(neighbours)):
            beside = cell + neighbours[n]
            if sides[np.uint64(beside)] == UNDECIDED:
                rank = _rank(_step_cost(scratch, cell, side, beside))
                _enqueue(scratch, entries, beside, side, rank)
                entries += 1
                highest = max(highest, rank)


@kernel
def cut_patches(
    pool: NDArray,
    usable: NDArray,
    places: NDArray,
    offsets: NDArray,
    old: NDArray,
    seeds: NDArray,
    neighbours: NDArray,
    least_error: int,
    channel: int,
    visibility: NDArray,
    scratch: CutScratch,
    sides: NDArray,
    costs: NDArray,
) -> None:
    """Cut each patch p from each of its places[p, n] in `pool`, an array of (sites, channels).

    A patch's cells lie at `offsets` from its place, and at `neighbours` from each other. old[p] are
    the sites that lie there so far, and seeds[p] the cells' sides, of which none on the patch's
    border is UNDECIDED. A cell whose new site is not usable stays OLD.

    A cell's error is `least_error`, plus the squared difference of its two sites unless it must be
    NEW. A step of the cut costs the errors of its two cells, times the lower `visibility` of the
    values that they show in `channel`. sides[p, n] gets the cut, and costs[p, n] its cost.
    """
    errors, shown = scratch.errors, scratch.shown
    cells = len(offsets)
    for p in range(places.shape[0]):
        for n in range(places.shape[1]):
            cut = sides[p, n]
            for cell in range(cells):
                side, error = seeds[p, cell], least_error
                new_site = old_site = np.uint64(places[p, n] + offsets[cell])
                if side in (OLD, UNDECIDED):
                    old_site = np.uint64(old[p, cell])
                    for c in range(pool.shape[1]):
                        gap = int(np.int64(pool[new_site, c]) - pool[old_site, c])
                        error += gap * gap
                    side = side if usable[new_site] else OLD
                cut[cell], errors[cell] = side, error
                shown[OLD, cell] = visibility[pool[old_site, channel]]
                shown[NEW, cell] = visibility[pool[new_site, channel]]
            _flood(cut, neighbours, scratch)
            costs[p, n] = 0
            for cell in range(cells):
                for k in range(len(neighbours) if seeds[p, cell] == UNDECIDED else 0):
                    side, beside = int(np.int64(cut[cell])), cell + neighbours[k]
                    # A step between two undecided cells is met from both, and counted from one.
                    is_counted = side == NEW or seeds[p, beside] != UNDECIDED
                    if is_counted and side != UNDECIDED and side + cut[beside] == OLD + NEW:
                        costs[p, n] += _step_cost(scratch, cell, side, beside)
