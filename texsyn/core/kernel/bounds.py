"""Lower bounds on the squared distances from a query to the candidates, from an `Index`."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline
from texsyn.core.jit.lanes import (
    WIDTH,
    load,
    maximum,
    minimum,
    multiply,
    multiply_add,
    smallest,
    spread,
    store,
    subtract,
    which_at_most,
)
from texsyn.core.kernel.types import (
    COORDINATES_TOGETHER,
    NEAREST,
    PRINCIPAL,
    Float,
    Index,
    Scratch,
    Table,
)

SHARE_OF_BOUND, SHARE_OF_QUERY = 1e-4, 1e-6
"""A bound is lowered by these shares of itself and of the query's squared length. Together they
are far more than what float32 may add to it by rounding."""
_WORK_OF_COORDINATES = 32
"""COORDINATES_TOGETHER of a whole block take about as long as this many runs of one slot."""


@inline
def project_query(table: Table, index: Index, scratch: Scratch) -> tuple[int, bool, Float]:
    """Fill `scratch.coordinates`, and for the NEAREST view `scratch.scales`.

    Return the view that they are for, whether it keeps distances whole, and a squared length.
    """
    query, count = scratch.query, index.coordinates.shape[2]
    lowest = highest = scratch.confidence[0]
    for confidence in scratch.confidence:
        lowest, highest = min(lowest, confidence), max(highest, confidence)
    view = PRINCIPAL if lowest >= 1 else NEAREST
    store(scratch.scales, 0, spread(0.0))
    sums, squared_length, row = spread(0.0), np.float32(0), 0
    store(scratch.coordinates, 0, sums)
    for neighbour in range(len(query)):
        for channel in range(query.shape[1] - 1):
            value = query[neighbour, channel]
            if table.commonest >= 0:
                value = np.float32(value != table.commonest)
            if view == PRINCIPAL:
                sums = multiply_add(load(index.axes, row * count), value, sums)
            elif row < count:
                scratch.scales[row] = scratch.confidence[neighbour] * table.emphasis[neighbour]
                scratch.coordinates[row] = value * scratch.scales[row]
            # The value of an absent neighbour is left from another draw, and must not count.
            squared_length += (value * scratch.confidence[neighbour]) ** 2
            row += 1
    if view == PRINCIPAL:
        store(scratch.coordinates, 0, sums)
    return view, index.is_complete and highest <= 1, squared_length


@inline
def bound_blocks(table: Table, index: Index, scratch: Scratch, view: int, slack: Float) -> None:
    """Make an entry of each block, from its box, or in the NEAREST view from its slots."""
    blocks = index.coordinates.shape[1]
    groups, count = index.boxes.shape[:2]
    for group in range(groups):
        sums = spread(0.0)
        for axis in range(count if view == PRINCIPAL else 0):
            start, wanted = (group * count + axis) * 2 * WIDTH, scratch.coordinates[axis]
            low, high = load(index.boxes, start), load(index.boxes, start + WIDTH)
            gap = subtract(minimum(maximum(low, wanted), high), wanted)
            sums = multiply_add(gap, gap, sums)
        first = group * WIDTH
        store(scratch.distances, first, _as_bounds(sums, slack, load(index.sharpness, first)))
        store(scratch.counts, first, load(index.counts, first))
    for block in range(blocks if view == NEAREST else 0):
        bounds = bound_slots(table, index, scratch, view, block, slack, np.float32(0))
        scratch.distances[block] = smallest(bounds)
    for spare in range(blocks, groups * WIDTH):
        scratch.distances[spare] = np.inf


@inline
def bound_slots(
    table: Table, index: Index, scratch: Scratch, view: int, block: int, slack: Float, limit: Float
) -> NDArray:
    """A bound for each slot of a block, from as many coordinates as it takes to pass `limit`."""
    _, blocks, count, _ = index.coordinates.shape
    start, sums = (view * blocks + block) * count * WIDTH, spread(0.0)
    for first in range(0, count, COORDINATES_TOGETHER):
        if first and not which_at_most(sums, limit / index.sharpness[block] + slack):
            break
        scratch.work[0] += _WORK_OF_COORDINATES
        wanted, scales = scratch.coordinates[first:], scratch.scales[first:]
        at = start + first * WIDTH
        if view == PRINCIPAL:  # a subtraction leaves the processor's multipliers to the squares
            for axis in range(COORDINATES_TOGETHER):
                gap = subtract(load(index.coordinates, at + axis * WIDTH), wanted[axis])
                sums = multiply_add(gap, gap, sums)
        else:
            for axis in range(COORDINATES_TOGETHER):
                theirs = load(index.coordinates, at + axis * WIDTH)
                gap = multiply_add(theirs, scales[axis], -wanted[axis])
                sums = multiply_add(gap, gap, sums)
    return _as_bounds(sums, slack, load(table.sharpness, block * WIDTH))


@inline
def _as_bounds(sums: NDArray, slack: Float, sharpness: NDArray) -> NDArray:
    return multiply(multiply_add(sums, 1 - SHARE_OF_BOUND, -slack), sharpness)
