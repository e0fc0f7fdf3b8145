"""Visit pixels of a board, and draw each anew from the sample."""

from numpy.typing import NDArray

from texsyn.core.jit import inline, kernel
from texsyn.core.resampling_distances import measure, measure_batch
from texsyn.core.resampling_types import BATCH, Board, Law, Scratch, Table
from texsyn.core.resampling_weights import choose, least, local_bandwidth, weigh


@kernel
def rank_visits(
    sites: NDArray, reach: NDArray, wrap: bool, latest: NDArray, waves: NDArray
) -> None:
    """Put each visit in the wave after the last earlier visit within `reach` of it.

    The visits of a wave do not see each other, so running wave by wave equals running in order.
    `latest` has the board's shape and starts as zeros.
    """
    for visit in range(len(sites)):
        row, column = divmod(sites[visit], latest.shape[1])
        wave = latest[row, column]
        for other in range(len(reach)):
            y = _locate(row + reach[other, 0], latest.shape[0], wrap)
            x = _locate(column + reach[other, 1], latest.shape[1], wrap)
            if y >= 0 and x >= 0:
                wave = max(wave, latest[y, x])
        waves[visit] = latest[row, column] = wave + 1


@kernel
def redraw(
    table: Table,
    law: Law,
    board: Board,
    scratch: Scratch,
    sites: NDArray,
    waves: NDArray,
    chances: NDArray,
    xi: float,
) -> None:
    """Draw `sites` in order, each by its number in [0, 1), and cool them as in section 5.1."""
    first = 0
    while first < len(sites):
        size = 1
        while size < min(BATCH, len(sites) - first) and waves[first + size] == waves[first]:
            size += 1
        together = size > BATCH // 2 and table.bits == 0
        for member in range(size):
            query, trust = scratch.queries[member], scratch.trust[member]
            together &= _look(board, table.offsets, sites[first + member], xi, query, trust)
        if together:
            measure_batch(table, scratch.queries, scratch.distances)
        for member in range(size):
            query, trust = scratch.queries[member], scratch.trust[member]
            distances = scratch.distances[member]
            if not together:
                measure(table, query, trust, scratch, distances)
            bandwidth = local_bandwidth(law, query, trust, scratch.predicted)
            total = weigh(table, law, bandwidth, distances, least(distances), scratch)
            source = choose(table, scratch, total * chances[first + member])
            row, column = divmod(sites[first + member], board.heat.shape[1])
            board.sources[row, column] = source
            for feature in range(query.shape[1]):
                board.features[row, column, feature] = table.features[source, feature]
        first += size


@inline
def _look(
    board: Board, offsets: NDArray, site: int, xi: float, query: NDArray, trust: NDArray
) -> bool:
    """Copy a site's neighbourhood and set its new heat. Say whether all of it is fully trusted."""
    row, column = divmod(site, board.heat.shape[1])
    present, trusted, heat = 0, 0, 0.0
    for neighbour in range(len(offsets)):
        y = _locate(row + offsets[neighbour, 0], board.heat.shape[0], board.wrap)
        x = _locate(column + offsets[neighbour, 1], board.heat.shape[1], board.wrap)
        trust[neighbour] = 0
        if y >= 0 and x >= 0:
            present += 1
            trusted += board.heat[y, x] == 0
            heat += max(board.heat[y, x], 0.0)
            trust[neighbour] = 1 - board.heat[y, x]
            for feature in range(query.shape[1]):
                query[neighbour, feature] = board.features[y, x, feature]
    board.heat[row, column] = max(0.0, (xi + heat) / max(present, 1))
    return trusted == len(offsets)


@inline
def _locate(index: int, length: int, wrap: bool) -> int:
    if 0 <= index < length:
        return index
    return index % length if wrap else -1
