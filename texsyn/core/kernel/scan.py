"""Visit pixels of the output, and draw each anew from the sample."""

import math

from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.kernel.draw import draw_place
from texsyn.core.kernel.types import Index, Law, Scratch, State, Table

_LARGEST_SCORE = 100.0
"""Predictions are clipped here, far beyond any normal score, so an unstable one cannot overflow."""


@kernel
def rank_visits(
    sites: NDArray, reach: NDArray, wrap: bool, latest: NDArray, wavefronts: NDArray
) -> None:
    """Put each visit in the wavefront after the last earlier visit within `reach` of it.

    The visits of one wavefront are not each other's neighbours, so drawing the wavefronts one after
    another gives what drawing the visits in order would.
    `latest` has the output's shape and starts as zeros.
    """
    for visit in range(len(sites)):
        row, column = divmod(sites[visit], latest.shape[1])
        wavefront = latest[row, column]
        for neighbour in range(len(reach)):
            y = _index_inside(row + reach[neighbour, 0], latest.shape[0], wrap)
            x = _index_inside(column + reach[neighbour, 1], latest.shape[1], wrap)
            if y >= 0 and x >= 0:
                wavefront = max(wavefront, latest[y, x])
        wavefronts[visit] = latest[row, column] = wavefront + 1


@kernel
def redraw(
    table: Table,
    index: Index,
    law: Law,
    state: State,
    scratch: Scratch,
    sites: NDArray,
    uniforms: NDArray,
    xi: float,
) -> None:
    """Draw `sites` in order, each by one of `uniforms`, and set their temperatures."""
    for visit in range(len(sites)):
        row, column = divmod(sites[visit], state.temperature.shape[1])
        _read_neighbours(state, table.offsets, row, column, xi, scratch)
        if law.bandwidth == math.inf:
            place = table.places[int(uniforms[visit] * len(table.places))]
        else:
            place = draw_place(table, index, law, scratch, uniforms[visit])
        _set_pixel(table, law, state, row, column, table.pixels[place], scratch.query)


@inline
def _set_pixel(
    table: Table, law: Law, state: State, row: int, column: int, source: int, query: NDArray
) -> None:
    state.sources[row, column] = source
    for feature in range(query.shape[1]):
        value = table.features[source, feature]
        if len(law.regression):
            for neighbour in range(len(query)):
                value += law.regression[feature, neighbour] * query[neighbour, feature]
            value = min(max(value, -_LARGEST_SCORE), _LARGEST_SCORE)
        state.features[row, column, feature] = value


@inline
def _read_neighbours(
    state: State, offsets: NDArray, row: int, column: int, xi: float, scratch: Scratch
) -> None:
    """Copy a pixel's neighbours and their confidences, and set its temperature."""
    query, confidence = scratch.query, scratch.confidence
    present, total = 0, 0.0
    for neighbour in range(len(offsets)):
        y = _index_inside(row + offsets[neighbour, 0], state.temperature.shape[0], state.wrap)
        x = _index_inside(column + offsets[neighbour, 1], state.temperature.shape[1], state.wrap)
        confidence[neighbour] = 0
        if y >= 0 and x >= 0:
            present += 1
            total += max(state.temperature[y, x], 0.0)
            confidence[neighbour] = 1 - state.temperature[y, x]
            for feature in range(query.shape[1]):
                query[neighbour, feature] = state.features[y, x, feature]
    state.temperature[row, column] = max(0.0, (xi + total) / max(present, 1))


@inline
def _index_inside(index: int, length: int, wrap: bool) -> int:
    if 0 <= index < length:
        return index
    return index % length if wrap else -1
