"""Square windows in parallel slices of a volume, and their matches in a section.

`slices` is (slices, rows, columns, channels), and is longer than the windows' grid by one window
each way. Window (i, j) has its corner at (STRIDE i, STRIDE j). A match is the flat index of a
corner in the section, whose windows are the rows of `table`.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.hashing import mix

# The side of a window and the step between windows, in cells, from Kopf and others (2007).
SIDE, STRIDE = 8, 2
# A window tries to continue four neighbours in its slice, and the two adjacent slices' matches.
_NEIGHBOURS = 6
# A window ends with this many trials within one pixel of its best match so far.
_SMALL_STEPS = 2


@inline
def _window_distance(window: NDArray, table: NDArray, corner: int) -> int:
    total = np.int32(0)
    for k in range(len(window)):
        step = np.int32(window[k]) - np.int32(table[corner, k])
        total = np.int32(total + np.int32(step * step))
    return total  # type: ignore[return-value]


@kernel
def improve_matches(
    slices: NDArray,
    table: NDArray,
    width: int,
    corners: NDArray,
    penalties: NDArray,
    previous: NDArray,
    matches: NDArray,
    distances: NDArray,
    window: NDArray,
    guesses: int,
    key: int,
    first: int,
    stop: int,
) -> None:
    """One pass of PatchMatch over slices `first` to `stop`, from the `previous` matches.

    A corner's penalty is added to its distance, and is infinite if its window is not usable.
    `corners` lists the usable ones, of which each window tries `guesses` at random.
    """
    count, rows, columns = matches.shape
    row_size = SIDE * slices.shape[3]
    for n in range(first, stop):
        for i in range(rows):
            for j in range(columns):
                for y in range(SIDE):
                    for x in range(SIDE):
                        for c in range(slices.shape[3]):
                            value = slices[n, STRIDE * i + y, STRIDE * j + x, c]
                            window[y * row_size + x * slices.shape[3] + c] = value
                best, best_distance, best_cost = -1, 0, np.inf
                for trial in range(1 + _NEIGHBOURS + guesses + _SMALL_STEPS):
                    bits = mix(key, ((n * rows + i) * columns + j) * 256 + trial)
                    if trial == 0:
                        corner = previous[n, i, j]
                    elif trial == 1:
                        corner = matches[n, i, j - 1] + STRIDE if j else -1
                    elif trial == 2:
                        corner = matches[n, i - 1, j] + STRIDE * width if i else -1
                    elif trial == 3:
                        corner = previous[n, i, (j + 1) % columns] - STRIDE
                    elif trial == 4:
                        corner = previous[n, (i + 1) % rows, j] - STRIDE * width
                    elif trial <= _NEIGHBOURS:
                        corner = previous[(n + count + 2 * trial - 11) % count, i, j]
                    elif trial <= _NEIGHBOURS + guesses:
                        corner = corners[((bits & 0x7FFFFFFF) * len(corners)) >> 31]
                    else:
                        corner = best + ((bits & 0xFFFF) % 3 - 1) * width + (bits >> 16) % 3 - 1
                    if (
                        corner == best
                        or not 0 <= corner < len(table)
                        or penalties[corner] == np.inf
                    ):
                        continue
                    distance = _window_distance(window, table, corner)
                    cost = distance + penalties[corner]
                    if cost < best_cost:
                        best, best_distance, best_cost = corner, distance, cost
                matches[n, i, j], distances[n, i, j] = best, best_distance


@kernel
def add_votes(
    table: NDArray, weights: NDArray, matches: NDArray, sums: NDArray, first: int, stop: int
) -> None:
    """Add each match, times `weights`, to `sums`, which is shaped as `slices` with flat rows."""
    row_size = table.shape[1] // SIDE
    for n in range(first, stop):
        for i in range(matches.shape[1]):
            for j in range(matches.shape[2]):
                for y in range(SIDE):
                    votes = table[matches[n, i, j], y * row_size : (y + 1) * row_size]
                    line = sums[n, STRIDE * i + y, STRIDE * j * row_size // SIDE :]
                    for k in range(row_size):
                        line[k] += weights[y, k] * votes[k]
