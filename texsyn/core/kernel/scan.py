"""Visit pixels of the output, and draw each anew from the sample."""

import math

from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.kernel.distances import measure_batch, measure_query
from texsyn.core.kernel.types import BATCH, Law, Scratch, State, Table
from texsyn.core.kernel.weights import draw_source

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
    law: Law,
    state: State,
    scratch: Scratch,
    sites: NDArray,
    wavefronts: NDArray,
    uniforms: NDArray,
    xi: float,
) -> None:
    """Draw `sites` in order, each by one of `uniforms`, and set their temperatures."""
    is_flat = law.bandwidth == math.inf
    first = 0
    while first < len(sites):
        size, most = 1, min(BATCH, len(sites) - first)
        while size < most and wavefronts[first + size] == wavefronts[first]:
            size += 1
        together = size > BATCH // 2 and table.bits == 0 and not is_flat
        for member in range(size):
            site, query = sites[first + member], scratch.queries[member]
            confidence = scratch.confidence[member]
            together &= read_neighbours(state, table.offsets, site, xi, query, confidence)
        if together:
            measure_batch(table, scratch.queries, scratch.distances)
        for member in range(size):
            query, confidence = scratch.queries[member], scratch.confidence[member]
            distances, uniform = scratch.distances[member], uniforms[first + member]
            if is_flat:
                source = table.members[int(uniform * len(table.members))]
            else:
                if not together:
                    measure_query(table, query, confidence, scratch, distances)
                source = draw_source(table, law, scratch, query, confidence, distances, uniform)
            set_pixel(table, law, state, sites[first + member], source, query)
        first += size


@inline
def set_pixel(table: Table, law: Law, state: State, site: int, source: int, query: NDArray) -> None:
    row, column = divmod(site, state.temperature.shape[1])
    state.sources[row, column] = source
    for feature in range(query.shape[1]):
        value = table.features[source, feature]
        if len(law.regression):
            for neighbour in range(len(query)):
                value += law.regression[feature, neighbour] * query[neighbour, feature]
            value = min(max(value, -_LARGEST_SCORE), _LARGEST_SCORE)
        state.features[row, column, feature] = value


@inline
def read_neighbours(
    state: State, offsets: NDArray, site: int, xi: float, query: NDArray, confidence: NDArray
) -> bool:
    """Copy a site's neighbourhood and set its temperature. Return whether every confidence is 1."""
    row, column = divmod(site, state.temperature.shape[1])
    present, certain, total = 0, 0, 0.0
    for neighbour in range(len(offsets)):
        y = _index_inside(row + offsets[neighbour, 0], state.temperature.shape[0], state.wrap)
        x = _index_inside(column + offsets[neighbour, 1], state.temperature.shape[1], state.wrap)
        confidence[neighbour] = 0
        if y >= 0 and x >= 0:
            present += 1
            certain += state.temperature[y, x] == 0
            total += max(state.temperature[y, x], 0.0)
            confidence[neighbour] = 1 - state.temperature[y, x]
            for feature in range(query.shape[1]):
                query[neighbour, feature] = state.features[y, x, feature]
    state.temperature[row, column] = max(0.0, (xi + total) / max(present, 1))
    return certain == len(offsets)


@inline
def _index_inside(index: int, length: int, wrap: bool) -> int:
    if 0 <= index < length:
        return index
    return index % length if wrap else -1
