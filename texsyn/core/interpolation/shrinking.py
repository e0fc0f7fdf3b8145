"""Shrink columns of areas by a ratio of at most two, and keep their sums."""

from numpy.typing import NDArray

from texsyn.core.interpolation.windows import OUTLIER
from texsyn.core.jit.decorators import inline, kernel

REACH = 6
"""How many pixels on either side tell how a pixel divides at a cut."""
_MARGIN = 4  # A part passes its neighbours by at most this many contrasts, a round guess.


@kernel
def shrink_columns(
    plane: NDArray,
    rows: NDArray,
    shares: NDArray,
    taps: NDArray,
    low: float,
    high: float,
    scratch: NDArray,
    out: NDArray,
) -> None:
    """Fill each row of `out` with the means of `plane` between two cuts, from `low` to `high`.

    Cut k leaves `shares[k]` of row `rows[k]` above it. That part's sum is its share of the pixel
    and an excess, which `taps[k]` estimate. `scratch` has three rows.
    """
    for cut in range(len(rows)):
        row, share = rows[cut], shares[cut]
        excess, earlier = scratch[cut % 2], scratch[1 - cut % 2]
        _estimate_excess(plane, row, share, taps[cut], low, high, scratch[2], excess)
        if cut == 0:
            continue
        # Sums of differences from the first pixel keep a constant exactly.
        first, own, mean = plane[rows[cut - 1]], plane[row], out[cut - 1]
        width = row + share - rows[cut - 1] - shares[cut - 1]
        for column in range(len(own)):
            mean[column] = excess[column] - earlier[column] + share * (own[column] - first[column])
        for whole in range(rows[cut - 1] + 1, row):
            for column in range(len(own)):
                mean[column] += plane[whole, column] - first[column]
        for column in range(len(own)):
            mean[column] = first[column] + mean[column] / width


@inline
def _estimate_excess(
    plane: NDArray,
    row: int,
    share: float,
    taps: NDArray,
    low: float,
    high: float,
    contrast: NDArray,
    excess: NDArray,
) -> None:
    """The contrast is that of the quieter side, so an edge with a flat side gets no halo."""
    own, above, below = plane[row], plane[row - 1], plane[row + 1]
    for column in range(len(own)):
        contrast[column] = min(_bumps(plane, row - 3, column), _bumps(plane, row + 3, column))
        excess[column] = 0.0
    for tap in range(len(taps)):
        line, weight = plane[row + tap - REACH], taps[tap]
        for column in range(len(own)):
            step = line[column] - own[column]
            nearest = min(abs(above[column] - own[column]), abs(below[column] - own[column]))
            is_outlier = abs(step) > OUTLIER * (contrast[column] + nearest)
            excess[column] += 0.0 if is_outlier else weight * step
    for column in range(len(own)):
        value, margin = own[column], _MARGIN * contrast[column]
        fall = max(value - max(min(above[column], value, below[column]) - margin, low), 0.0)
        rise = max(min(max(above[column], value, below[column]) + margin, high) - value, 0.0)
        least, most = -min(share * fall, (1 - share) * rise), min(share * rise, (1 - share) * fall)
        excess[column] = min(max(excess[column], least), most)


@inline
def _bumps(plane: NDArray, row: int, column: int) -> float:
    """The sum of the steps from a pixel to those above and below it."""
    value = plane[row, column]
    return abs(plane[row - 1, column] - value) + abs(plane[row + 1, column] - value)
