"""A cell's closest known cells, their kriging weights, and the cost terms that they give."""

from numpy import uint64 as unsigned  # an index of this type needs no test for being negative
from numpy.typing import NDArray

from texsyn.core.direct.types import (
    BAND_BITS,
    EACH_BYTE,
    EACH_HALF,
    TREND_GROUP,
    TREND_UNIT,
    UNKNOWN,
    CellScratch,
    OutputGrid,
    Pool,
    StageSearch,
    Terms,
    VariableTable,
)
from texsyn.core.jit.decorators import inline

# The share of a guide's weight that goes to the cell itself (a round guess).
GUIDE_CENTRE = 0.4
# A guide is also compared at this many neighbours (a guess), so that a cell sees a border coming.
GUIDE_NEIGHBOURS = 15


@inline
def find_neighbours(
    grid: OutputGrid, search: StageSearch, cell: int, channel: int, scratch: CellScratch
) -> int:
    """List the closest cells where `channel` is known, and return how many there are."""
    planes, rows, columns = grid.shape
    z, y, x = cell // (rows * columns), cell // columns % rows, cell % columns
    reach_z, reach_y, reach_x = search.reach
    edge_z = not reach_z <= z < planes - reach_z
    edge_y = not reach_y <= y < rows - reach_y
    edge_x = not reach_x <= x < columns - reach_x
    offsets, values, count = search.offsets, grid.values, 0
    if not (edge_z or edge_y or edge_x):
        for row in range(len(offsets)):
            neighbour = cell + offsets[row, 3]
            # Store every cell but count only the known, since a branch here is hard to predict.
            scratch.rows[unsigned(count)], scratch.cells[unsigned(count)] = row, neighbour
            count += values[unsigned(neighbour), unsigned(channel)] != UNKNOWN
            if count == search.neighbours:
                break
        return count
    wraps = (edge_z and grid.wrap[0]) or (edge_y and grid.wrap[1]) or (edge_x and grid.wrap[2])
    for row in range(len(offsets)):
        # Most cells are unknown, and it is quicker to see that than whether an edge is crossed.
        flat = unsigned(cell + offsets[row, 3])
        if not wraps and (
            flat >= unsigned(len(values)) or values[flat, unsigned(channel)] == UNKNOWN
        ):
            continue
        to_z = _on_axis(z + offsets[row, 0], planes, grid.wrap[0])
        to_y = _on_axis(y + offsets[row, 1], rows, grid.wrap[1])
        to_x = _on_axis(x + offsets[row, 2], columns, grid.wrap[2])
        if to_z | to_y | to_x >= 0:
            neighbour = (to_z * rows + to_y) * columns + to_x
            scratch.rows[unsigned(count)], scratch.cells[unsigned(count)] = row, neighbour
            count += values[unsigned(neighbour), unsigned(channel)] != UNKNOWN
            if count == search.neighbours:
                break
    return count


@inline
def _on_axis(position: int, side: int, wrap: bool) -> int:
    """The position wrapped into range(side), or -1 if it is past an edge that does not wrap."""
    if position < 0:
        return position + side if wrap else -1
    if position >= side:
        return position - side if wrap else -1
    return position


@inline
def solve_kriging(
    covariance: NDArray, search: StageSearch, count: int, scratch: CellScratch
) -> float:
    """Krige from `count` neighbours, and return the simple kriging variance.

    The weights are left in `scratch.kriging[:, count]`.
    """
    offsets, rows, system = search.offsets, scratch.rows, scratch.kriging
    for i in range(count):
        z, y, x = offsets[rows[i], 0], offsets[rows[i], 1], offsets[rows[i], 2]
        for j in range(i, count):
            lag = offsets[rows[j]]
            system[i, j] = covariance[abs(z - lag[0]), abs(y - lag[1]), abs(x - lag[2])]
        system[i, count] = covariance[abs(z), abs(y), abs(x)]
    system[count, count] = covariance[0, 0, 0]
    # Gaussian elimination. The matrix is symmetric, so its upper half is enough.
    for i in range(count):
        for j in range(i + 1, count + 1):
            factor = system[i, j] / system[i, i]
            for k in range(j, count + 1):
                system[unsigned(j), unsigned(k)] -= factor * system[unsigned(i), unsigned(k)]
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            system[i, count] -= system[i, j] * system[j, count]
        system[i, count] /= system[i, i]
    return system[count, count]


@inline
def _put_term(
    table: NDArray, row: int, offset: int, value: int, weight: float, repeat: int
) -> None:
    """Write a label term if `repeat` is EACH_BYTE, or a value term if it is EACH_HALF."""
    table[unsigned(row), 0] = offset
    table[unsigned(row), 1] = _as_int32(int(value) * EACH_BYTE)
    table[unsigned(row), 2] = _as_int32(min(int(weight + 0.5), 0xFF) * repeat)


@inline
def _as_int32(number: int) -> int:
    """The signed integer with the same 32 bits as `number`."""
    return (number ^ 0x80000000) - 0x80000000


@inline
def add_neighbours(
    pool: Pool,
    variables: VariableTable,
    variable: int,
    grid: OutputGrid,
    search: StageSearch,
    neighbours: int,
    scratch: CellScratch,
    terms: Terms,
) -> None:
    """Add a term for each channel of a simulated variable at each neighbour."""
    kind, table, repeat = _table_for(variables, variable, terms)
    first, stop = variables.channels[variable], variables.channels[variable + 1]
    has_labels = variables.has_labels[variable]
    total = _weigh_neighbours(grid, search, first, has_labels, neighbours, scratch)
    scale = variables.weights[variable] / total
    for channel in range(first, stop):
        # Channels are interleaved, so that the nearest neighbours can reject a run early.
        term = terms.counts[kind] + channel - first
        base = (channel + 1) * pool.size
        owed = 0.0  # what rounding has left over, so that many small weights do not all become 0
        for n in range(neighbours):
            row = unsigned(scratch.rows[n])
            value = grid.values[unsigned(scratch.cells[n]), unsigned(channel)]
            owed += scale * scratch.weights[n]
            weight = int(owed + 0.5)
            owed -= weight
            _put_term(table, term, base + search.offsets[row, 4], value, weight, repeat)
            term += stop - first
    terms.counts[kind] += neighbours * (stop - first)


@inline
def _weigh_neighbours(
    grid: OutputGrid,
    search: StageSearch,
    channel: int,
    has_labels: bool,
    neighbours: int,
    scratch: CellScratch,
) -> float:
    """Set the neighbours' weights and return their sum.

    Where no place matches well, one that holds only the neighbours' commonest class would cost
    least. Thin facies would then dwindle, and channels merge into sheets. So a neighbour weighs
    less, the more of the others share its class.
    """
    weights, class_weights = scratch.weights, scratch.class_weights
    shift, balance = (0, search.balance) if has_labels else (BAND_BITS, search.band_balance)
    whole = total = 0.0
    for n in range(neighbours):
        row, cell = unsigned(scratch.rows[n]), unsigned(scratch.cells[n])
        weights[n] = search.given_closeness[row] if grid.places[cell] < 0 else search.closeness[row]
        class_weights[unsigned(grid.values[cell, channel] >> shift)] += weights[n]
        whole += weights[n]
    for n in range(neighbours):
        own = unsigned(grid.values[unsigned(scratch.cells[n]), channel] >> shift)
        weights[n] /= whole + balance * class_weights[own]
        total += weights[n]
    for n in range(neighbours):
        class_weights[unsigned(grid.values[unsigned(scratch.cells[n]), channel] >> shift)] = 0
    return total if neighbours else 1.0


@inline
def add_guide(
    pool: Pool,
    variables: VariableTable,
    variable: int,
    grid: OutputGrid,
    search: StageSearch,
    cell: int,
    neighbours: int,
    scratch: CellScratch,
    terms: Terms,
) -> None:
    """Add terms for a guide at the cell and its nearest neighbours, where the guide has data."""
    kind, table, repeat = _table_for(variables, variable, terms)
    neighbours = min(neighbours, GUIDE_NEIGHBOURS)
    total_weight = variables.weights[variable]
    scale = (1 - GUIDE_CENTRE) * total_weight / _total_closeness(search, neighbours, scratch)
    for n in range(-1, neighbours):  # -1 stands for the cell itself
        row, position = (0, cell) if n < 0 else (scratch.rows[n], scratch.cells[n])
        weight = GUIDE_CENTRE * total_weight if n < 0 else scale * search.closeness[row]
        for channel in range(variables.channels[variable], variables.channels[variable + 1]):
            value = grid.values[position, channel]
            if value != UNKNOWN:
                offset = (channel + 1) * pool.size + search.offsets[row, 4]
                _put_term(table, terms.counts[kind], offset, value, weight, repeat)
                terms.counts[kind] += 1


@inline
def add_trends(
    pool: Pool,
    variables: VariableTable,
    variable: int,
    grid: OutputGrid,
    search: StageSearch,
    neighbours: int,
    scratch: CellScratch,
    terms: Terms,
) -> None:
    """Add terms for the gap between each channel's kriging estimates at the place and the cell.

    The neighbours never match exactly. In a smooth field their mismatch would show as noise,
    unless its effects on the cell cancel out.
    """
    neighbours = min(neighbours, TREND_GROUP)
    solve_kriging(variables.covariances[variable], search, neighbours, scratch)
    scale = search.trend * variables.trend_weights[variable] / TREND_UNIT
    for channel in range(variables.channels[variable], variables.channels[variable + 1]):
        first, estimate = terms.counts[1], 0
        for n in range(TREND_GROUP):
            offset = weight = 0
            if n < neighbours:
                offset = (channel + 1) * pool.size + search.offsets[scratch.rows[n], 4]
                weight = round(scale * scratch.kriging[n, neighbours])
                estimate += weight * int(grid.values[scratch.cells[n], channel])
            terms.trends[first + n, 0] = offset
            terms.trends[first + n, 2] = _as_int32((weight & 0xFFFF) * EACH_HALF)
        terms.trends[first, 1] = _as_int32((estimate & 0xFFFF) * EACH_HALF)
        terms.counts[1] += TREND_GROUP


@inline
def _table_for(variables: VariableTable, variable: int, terms: Terms) -> tuple[int, NDArray, int]:
    """The variable's index in `terms.counts`, its table, and the `repeat` for `_put_term`."""
    if variables.has_labels[variable]:
        return 0, terms.labels, EACH_BYTE
    return 2, terms.values, EACH_HALF


@inline
def _total_closeness(search: StageSearch, neighbours: int, scratch: CellScratch) -> float:
    total = 0.0
    for n in range(neighbours):
        total += search.closeness[unsigned(scratch.rows[n])]
    return total if neighbours else 1.0
