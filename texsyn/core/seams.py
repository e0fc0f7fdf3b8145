"""Mending seams on one level of the pyramid.

`sources` holds each pixel's site: its index in the atlas, whose rows are `width` long and whose
channels lie together in `pool`. A pixel that need not be made has -1. `image` is what the pixels
look like. `trust` is above 0 where that look is given data, and is then a factor on its weight.
Both kernels work on rows `first` to `stop`, and read up to a radius beyond them.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.byte_distance import MAX_RUNS, MAX_WEIGHT, run_distance
from texsyn.core.hashing import mix
from texsyn.core.jit import inline, kernel

FAMILIAR = 16
"""The factor on the cost of a site that continues a neighbour."""


@inline
def _at(index: int) -> np.uint64:
    """An index that is not negative, said so that numba leaves out its test for that."""
    return np.uint64(index)


@inline
def _inside(position: int, size: int, wrap: bool) -> int:
    """`position` within the image, or -1."""
    if 0 <= position < size:
        return position
    return position % size if wrap else -1


@inline
def _is_calm(sources: NDArray, y: int, x: int, reach: int, width: int, wrap: bool) -> bool:
    """Whether the eight pixels `reach` away belong to the same patch as (y, x)."""
    rows, columns = sources.shape
    strays = 0
    if reach <= y < rows - reach and reach <= x < columns - reach:
        # Nearly every pixel ends here.
        for i in range(-1, 2):
            for j in range(-1, 2):
                other = sources[_at(y + i * reach), _at(x + j * reach)]
                strays |= other - (i * width + j) * reach - sources[y, x]
        return strays == 0
    for i in range(-1, 2):
        row = _inside(y + i * reach, rows, wrap)
        for j in range(-1, 2):
            column = _inside(x + j * reach, columns, wrap)
            if row >= 0 and column >= 0:
                strays |= sources[row, column] - sources[y, x] - (i * width + j) * reach
    return strays == 0


@kernel
def blend_seams(
    sources: NDArray,
    image: NDArray,
    trust: NDArray,
    pool: NDArray,
    width: int,
    taps: NDArray,
    wrap: bool,
    first: int,
    stop: int,
    sums: NDArray,
) -> None:
    """Make each pixel look like the mean of what its neighbours' patches would put there.

    Inside a patch that is its own source. `sums` is scratch, one number a channel.
    """
    rows, columns, channels = image.shape
    radius = len(taps) // 2
    for y in range(first, stop):
        for x in range(columns):
            own = sources[y, x]
            if own < 0 or trust[y, x]:
                continue
            if _is_calm(sources, y, x, radius, width, wrap):
                for c in range(channels):
                    image[y, x, c] = pool[own * channels + c]
                continue
            mass = agreeing = 0
            for c in range(channels):
                sums[c] = 0
            for i in range(len(taps)):
                row = _inside(y + i - radius, rows, wrap)
                if row < 0:
                    continue
                for j in range(len(taps)):
                    column = _inside(x + j - radius, columns, wrap)
                    if column < 0 or sources[_at(row), _at(column)] < 0:
                        continue
                    site = sources[_at(row), _at(column)] - (i - radius) * width - (j - radius)
                    tap = taps[_at(i), _at(j)]
                    mass += tap
                    if site == own:
                        agreeing += tap
                        continue
                    for c in range(channels):
                        sums[_at(c)] += tap * pool[_at(site * channels + c)]
            for c in range(channels):
                total = sums[c] + agreeing * pool[own * channels + c]
                image[y, x, c] = (total + mass // 2) // mass


@inline
def _list_continuations(
    sources: NDArray, tolls: NDArray, y: int, x: int, width: int, wrap: bool, listed: NDArray
) -> int:
    """List the distinct usable sites that (y, x) has or its neighbours offer, its own first."""
    count = 0
    for n in range(4, 13):
        dy, dx = n % 9 // 3 - 1, n % 3 - 1
        row, column = _inside(y + dy, len(sources), wrap), _inside(x + dx, sources.shape[1], wrap)
        if row >= 0 and column >= 0 and sources[row, column] >= 0:
            site = sources[row, column] - dy * width - dx
            is_new = tolls[site] > 0
            for earlier in range(count):
                is_new &= listed[earlier] != site
            listed[count] = site
            count += is_new
    return count


@inline
def _copy_window(
    image: NDArray,
    trust: NDArray,
    taps: NDArray,
    y: int,
    x: int,
    wrap: bool,
    values: NDArray,
    weights: NDArray,
) -> None:
    """The surroundings of (y, x) as runs. What lies outside the image weighs nothing."""
    rows, columns, channels = image.shape
    side = len(taps)
    pitch = len(values) // side
    for i in range(side):
        row = _inside(y + i - side // 2, rows, wrap)
        for j in range(side):
            column = _inside(x + j - side // 2, columns, wrap)
            at = i * pitch + j * channels
            weight = 0
            if row >= 0 and column >= 0:
                weight = min(taps[i, j] * max(trust[row, column], 1), MAX_WEIGHT)
                for c in range(channels):
                    values[at + c] = image[row, column, c]
            for c in range(channels):
                weights[at + c] = weight


@inline
def _copy_inner_window(
    lines: NDArray, top: int, left: int, side: int, length: int, values: NDArray
) -> None:
    """The same values for a window that lies inside the image, whose rows are `lines`."""
    pitch = len(values) // side
    for i in range(side):
        for k in range(length):
            values[_at(i * pitch + k)] = lines[_at(top + i), _at(left + k)]


@kernel
def choose_sources(
    sources: NDArray,
    image: NDArray,
    trust: NDArray,
    pool: NDArray,
    width: int,
    taps: NDArray,
    wrap: bool,
    first: int,
    stop: int,
    has_data: bool,
    tolls: NDArray,
    sites: NDArray,
    far_tries: int,
    near_tries: int,
    novelty: int,
    repaint: bool,
    backward: bool,
    key: int,
    starts: NDArray,
    values: NDArray,
    weights: NDArray,
    listed: NDArray,
) -> None:
    """In scan order, give each pixel on a seam the site whose surroundings match its own best.

    It tries the continuations, `far_tries` (at least 1) of `sites`, then `near_tries` next to the
    best so far; the last two kinds cost `novelty` / FAMILIAR times more. A site's cost is also
    multiplied by its toll, and a toll of 0 makes it unusable. With `repaint` the image follows at
    once. `starts` are the window's runs; `values`, `weights` and `listed` are scratch.
    `has_data` may be false if all `trust` is 0.
    """
    rows, columns, channels = image.shape
    lines, side, radius = image.reshape(rows, columns * channels), len(taps), len(taps) // 2
    was_plain = False
    for i in range(first, stop):
        y = first + stop - 1 - i if backward else i
        for j in range(columns):
            x = columns - 1 - j if backward else j
            own = sources[y, x]
            if own < 0 or (
                tolls[own] and not trust[y, x] and _is_calm(sources, y, x, 1, width, wrap)
            ):
                continue
            count = _list_continuations(sources, tolls, y, x, width, wrap, listed)
            # Without data, every window inside the image has the same weights.
            is_plain = (
                not has_data and radius <= y < rows - radius and radius <= x < columns - radius
            )
            if is_plain and was_plain:
                _copy_inner_window(
                    lines, y - radius, (x - radius) * channels, side, side * channels, values
                )
            else:
                _copy_window(image, trust, taps, y, x, wrap, values, weights)
            was_plain = is_plain
            best, lowest = -1, 1 << 62
            pixel_key = mix(key, y * columns + x)
            for n in range(count + far_tries + near_tries):
                bits = mix(pixel_key, max(n - count, 0)) >> 32
                if n < count:
                    site = listed[n]
                elif n < count + far_tries:
                    site = sites[bits * len(sites) >> 31]
                else:
                    site = best + (bits % 3 - 1) * width + bits // 3 % 3 - 1
                if not tolls[site]:
                    continue
                cost = 0
                for run in range(0, len(starts), MAX_RUNS):
                    last = min(run + MAX_RUNS, len(starts))
                    cost += run_distance(pool, site * channels, starts, values, weights, run, last)
                cost *= tolls[site] * (FAMILIAR if n < count else novelty)
                if cost < lowest:
                    best, lowest = site, cost
            sources[y, x] = best
            if repaint and not trust[y, x]:
                for c in range(channels):
                    image[y, x, c] = pool[best * channels + c]
