"""Refining the seams of one pyramid level, cell by cell.

Every array is flat, and every neighbourhood is a list of flat offsets. The output has a halo, so
no offset leaves it. Both kernels work on a band of cells, and read a window beyond it. The band
starts at the cell `first`, and is as long as its `marks`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.byte_distance import MAX_RUNS, MAX_WEIGHT, run_distance, widen_run
from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.hashing import mix

SKIP, ON_SEAM, ALWAYS = range(3)
"""When a cell is visited. ALWAYS is for a cell that touches data, or has an unusable source."""
MADE = 1
"""The factor on a copied feature's weight. A given feature has more, and an absent one has 0."""
COHERENT = 16
"""The factor on the cost of a source that continues a neighbour's."""
_LEADING = 3
"""A source is dropped if the first third of the window's runs already cost more than the best."""


class SampleArrays(NamedTuple):
    """One level of the samples. A site is a cell's flat index at full resolution."""

    pool: NDArray
    """The features as bytes. This and `usable` are indexed by `address`."""
    usable: NDArray
    zones: NDArray
    """The zone of each site. A cell's source moves only within its zone."""
    channels: int
    shift: int
    """A cell of this level is 2**shift of its addresses wide."""
    thinning: int
    """The sites in a square of 2**thinning pixels a side share one address."""
    columns: int
    """The sites in a row."""


class OutputArrays(NamedTuple):
    """One level of the output."""

    sites: NDArray
    visits: NDArray
    image: NDArray
    """The features of each cell."""
    factors: NDArray
    """A factor on each feature's weight. It is empty if all are MADE."""


class Window(NamedTuple):
    """The cells round a cell, as offsets in the output and among the sites."""

    neighbours: NDArray
    """(n, 2): the cell itself, and then the adjacent cells."""
    probes: NDArray
    """(n, 3): the cell itself and some as far away as the window reaches, with their weights."""
    image_runs: NDArray
    pool_runs: NDArray
    """Where the window's runs of bytes start, in the image and in the pool. The heaviest are
    first, so that a poor match shows early."""
    taps: NDArray
    """The weight of each byte of those runs."""


@inline
def address(site: int, count: int, shift: int, thinning: int, columns: int) -> int:
    """Where a site's features lie, among `count`. Sites a cell apart in a row lie together."""
    if thinning:
        row = int(np.uint32(site) // np.uint32(columns))
        site = site + ((row >> thinning) - row) * columns >> thinning
    return (site & ((1 << shift) - 1)) * (count >> shift) + (site >> shift)


@kernel
def mark_seams(sites: NDArray, around: NDArray, first: int, marks: NDArray) -> None:
    """Add to `marks` each cell whose source is not continued at one of the offsets `around` it.

    These are a window's neighbours or probes. The inner loop is over cells, so that it vectorises.
    """
    for n in range(1, len(around)):
        offset, step = around[n, 0], np.int32(around[n, 1])
        for k in range(len(marks)):
            here, there = sites[np.uint64(first + k)], sites[np.uint64(first + offset + k)]
            marks[k] |= np.int32(there - here) != step


class SeamSearch(NamedTuple):
    """How one pass looks for better sources."""

    jumps: NDArray
    """(2, n): offsets among the sites, first long ones and then short ones."""
    long_tries: int
    tries_near_data: int
    """The long tries of a cell that is ALWAYS visited."""
    short_tries: int
    jump_cost: int
    """The factor on the cost of a source that a jump found, in place of COHERENT."""
    blocks: NDArray
    block_shift: int
    """The block of a site is at `site >> block_shift` in `blocks`."""
    prices: NDArray
    """A second factor on the cost of a source, for each block."""
    good_enough: int
    """A cell tries no jumps if a source that it may continue costs no more than this."""
    repaint: bool
    key: int
    is_backward: bool


@inline
def _list_continued(sites: NDArray, cell: int, neighbours: NDArray, listed: NDArray) -> int:
    """List and count the distinct sources that a cell and its neighbours continue."""
    count = 0
    for n in range(len(neighbours)):
        site = sites[np.uint64(cell + neighbours[n, 0])] - neighbours[n, 1]
        is_new = True
        for earlier in range(count):
            is_new &= listed[earlier] != site
        listed[np.uint64(count)] = site
        count += is_new
    return count


@kernel
def improve_sources(
    samples: SampleArrays,
    output: OutputArrays,
    window: Window,
    search: SeamSearch,
    first: int,
    marks: NDArray,
    scratch: NDArray,
    lists: NDArray,
) -> None:
    """In scan order, give each visited cell the source whose window best matches the cell's.

    A cell tries the sources that it and its neighbours continue, then random jumps from the best
    so far. Only marked cells are looked at, and one that changes marks its neighbours. `scratch`
    is two rows as long as the taps, and `lists` two rows with room for all neighbours or tries.
    """
    pool, usable, zones, channels, shift, thinning, columns = samples
    sites, visits, image, factors = output
    neighbours, _, image_runs, pool_runs, taps = window
    count, runs = len(zones), len(pool_runs)
    layout = len(usable), shift, thinning, columns
    values, weights = scratch[0], scratch[1] if len(factors) else taps
    listed, numbers = lists[0], lists[1]
    leading = runs // _LEADING + 1 if runs < MAX_RUNS else MAX_RUNS // _LEADING
    for turn in range(len(marks)):
        place = len(marks) - 1 - turn if search.is_backward else turn
        cell = first + place
        if not marks[np.uint64(place)] or visits[np.uint64(cell)] == SKIP:
            continue
        offered = _list_continued(sites, cell, neighbours, listed)
        is_forced = visits[np.uint64(cell)] == ALWAYS
        if offered == 1 and not is_forced:
            continue

        for run in range(runs):
            widen_run(image, cell * channels + image_runs[run], values, run)
            if len(factors):
                widen_run(factors, cell * channels + image_runs[run], weights, run)
        for k in range(len(taps) if len(factors) else 0):
            weight = np.int16(taps[k] * weights[k])
            weights[k] = weight if weight < MAX_WEIGHT else MAX_WEIGHT

        current, key = listed[0], mix(search.key, cell)
        far = search.tries_near_data if is_forced else search.long_tries
        best, lowest, jumps, jumped = current, 1 << 62, far + search.short_tries, 0
        while True:
            for n in range(offered):
                site = listed[n]
                if not 0 <= site < count:
                    continue
                at = address(site, *layout)
                if not usable[np.uint64(at)] or (jumped and zones[site] != zones[best]):
                    continue
                start = at * channels
                block = search.blocks[np.uint64(site >> search.block_shift)]
                factor = np.int64(search.prices[block])
                factor *= search.jump_cost if jumped else COHERENT
                cost, run, last = 0, 0, leading
                while run < runs and cost < lowest:
                    misfit = run_distance(pool, start, pool_runs, values, weights, run, last)
                    cost += factor * misfit
                    run, last = last, last + MAX_RUNS if last + MAX_RUNS < runs else runs
                if cost < lowest:
                    best, lowest = site, cost
                    if jumped:  # the later jumps start from here, so they are listed again
                        jumped = numbers[n] + 1
                        break
            if jumped == jumps or lowest <= (0 if jumped else search.good_enough):
                break
            # About half of the jumps miss the samples. They are dropped without a branch, since
            # the processor could not predict it.
            offered = 0
            for n in range(jumped, jumps):
                pick = (mix(key, n) >> 32) * search.jumps.shape[1] >> 31
                site = best + search.jumps[np.uint64(n >= far), np.uint64(pick)]
                listed[np.uint64(offered)], numbers[np.uint64(offered)] = site, n
                is_inside = np.uint64(site) < np.uint64(count)
                offered += is_inside & usable[np.uint64(address(site * is_inside, *layout))]
            jumped = jumps

        sites[cell] = best
        for n in range(len(neighbours) if best != current else 0):
            if 0 <= place + neighbours[n, 0] < len(marks):
                marks[np.uint64(place + neighbours[n, 0])] = True
        for c in range(channels if search.repaint else 0):
            if not len(factors) or factors[cell * channels + c] == MADE:
                image[cell * channels + c] = pool[address(best, *layout) * channels + c]
