"""Draw along a row of a Markov mesh, sharing each column's distances between pixels.

A square's squared distance is the sum of its columns'. The next pixel's square has all but one of
these columns again, compared with the sample one place further right. So a draw sums about
2 * radius terms, where comparing whole squares sums about radius**2.
"""

import math

from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.lanes import WIDTH, load, multiply_add, spread, store, subtract
from texsyn.core.kernel.scan import read_neighbours, set_pixel
from texsyn.core.kernel.types import Law, Scratch, State, Table
from texsyn.core.kernel.weights import draw_source


@kernel
def draw_along_row(
    table: Table,
    law: Law,
    state: State,
    scratch: Scratch,
    terms: NDArray,
    columns: NDArray,
    row: int,
    start: int,
    stop: int,
    uniforms: NDArray,
) -> None:
    """Draw the unknown pixels of `row` from `start` to `stop`, each by one of `uniforms`.

    `terms[c, k]` is where `table.values` has channel c, k rows above a place. `columns` is
    (radius + 1, places), and starts as infinity. For each of the output's latest columns, it holds
    the squared distance to the column that ends at each place of the sample. So a row's spans must
    be drawn in order, with the same `columns`.
    """
    query, confidence, distances = scratch.queries[0], scratch.confidence[0], scratch.distances[0]
    for column in range(start, stop):
        _measure_square(table, state, terms, columns, row, column, distances)
        if state.temperature[row, column] > 0:
            site = row * state.temperature.shape[1] + column
            read_neighbours(state, table.offsets, site, -math.inf, query, confidence)
            source = draw_source(
                table, law, scratch, query, confidence, distances, uniforms[column]
            )
            set_pixel(table, law, state, site, source, query)
        _add_pixel(table, state.features[row, column], terms, columns[column % len(columns)])


@inline
def _measure_square(
    table: Table,
    state: State,
    terms: NDArray,
    columns: NDArray,
    row: int,
    column: int,
    out: NDArray,
) -> None:
    """Measure the part of the column above the pixel, and add the columns to its left."""
    side = len(columns)
    current = column % side
    for block in range(len(table.blocks)):
        place, sums = table.blocks[block], spread(0.0)
        for channel in range(len(terms)):
            for up in range(1, min(row + 1, side)):
                values = load(table.values, place + terms[channel, up])
                gap = subtract(values, state.features[row - up, column, channel])
                sums = multiply_add(gap, gap, sums)
        store(columns[current], place, sums)
        for left in range(1, min(column + 1, side)):
            earlier = current - left if left <= current else current - left + side
            sums = multiply_add(load(columns[earlier], place - left), 1.0, sums)
        store(out, block * WIDTH, multiply_add(load(table.initial, block * WIDTH), 1.0, sums))


@inline
def _add_pixel(table: Table, pixel: NDArray, terms: NDArray, column: NDArray) -> None:
    """Complete a column's distances with its lowest pixel, once that is known."""
    for place in table.blocks:
        sums = load(column, place)
        for channel in range(len(terms)):
            gap = subtract(load(table.values, place + terms[channel, 0]), pixel[channel])
            sums = multiply_add(gap, gap, sums)
        store(column, place, sums)
