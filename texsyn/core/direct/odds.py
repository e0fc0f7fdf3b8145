"""Target shares and soft data, as odds on the classes of a cell."""

import math

from numpy.typing import NDArray

from texsyn.core.direct.neighbours import solve_kriging
from texsyn.core.direct.types import CellScratch, OutputGrid, Pool, StageSearch, Steering
from texsyn.core.jit.decorators import inline

# The share of a class with fewer cells than this (a guess) is mostly chance, and is corrected less.
FEW_CELLS = 4.0
# The limit on a class's lead in log odds. Without it, a class would win however badly it fits.
MOST_LOG_ODDS = 8.0
# A soft probability below this rules its class out, as far as MOST_LOG_ODDS allows.
IMPOSSIBLE = 1e-3
# Soft data are compared with their kriging estimate from this many neighbours: one ring in a plane.
SOFT_NEIGHBOURS = 8


@inline
def weigh_classes(
    pool: Pool,
    grid: OutputGrid,
    steering: Steering,
    covariance: NDArray,
    search: StageSearch,
    cell: int,
    neighbours: int,
    scratch: CellScratch,
) -> int:
    """Set each class's odds and tolerance, and return the largest tolerance.

    The odds decide among the best places. Those may all be of one class, so places of a likelier
    class are also admitted if their extra cost is within the class's tolerance.
    """
    odds = scratch.odds
    has_soft = len(steering.soft) > 0 and not math.isnan(steering.soft[cell, 0])
    if not (has_soft or len(steering.target)):
        for label in range(len(odds)):
            odds[label], scratch.tolerances[label] = 1.0, 0.0
        return 0
    for label in range(len(odds)):
        odds[label] = 0.0
    if len(steering.target):
        _add_shortfalls(steering, odds)
    if has_soft:
        nearest = min(neighbours, SOFT_NEIGHBOURS)
        # The floor keeps the odds finite where the neighbours leave almost nothing open.
        variance = max(solve_kriging(covariance, search, nearest, scratch), 0.02)
        _add_soft_data(steering, cell, nearest, variance, scratch)
    highest = lowest = odds[0]
    for label in range(len(odds)):
        highest, lowest = max(highest, odds[label]), min(lowest, odds[label])
    lowest = max(lowest, highest - MOST_LOG_ODDS)
    adjoining = min(neighbours, steering.adjoining)
    for label in range(len(odds)):
        lead = max(odds[label] - lowest, 0.0)
        if steering.adjoining and not _touches(pool, grid, label, adjoining, scratch):
            lead = 0.0
        # A power stands in for exp(lead), since exp's last bit differs between platforms.
        odds[label] = (1 + lead / 64) ** 64
        scratch.tolerances[label] = steering.tolerance * lead
    return int(steering.tolerance * (highest - lowest))


@inline
def _touches(pool: Pool, grid: OutputGrid, label: int, count: int, scratch: CellScratch) -> bool:
    """Whether one of the `count` nearest neighbours was copied from a place of this class."""
    for n in range(count):
        place = grid.places[scratch.cells[n]]
        if place >= 0 and pool.values[place] == label:
            return True
    return False


@inline
def count_cell(steering: Steering, cell: int, cell_class: int) -> None:
    """Add a cell of `cell_class` to the sums that steering looks at."""
    steering.counts[cell_class] += 1
    if steering.soft_gain and len(steering.soft) and not math.isnan(steering.soft[cell, 0]):
        for label in range(len(steering.prior)):
            departure = steering.soft[cell, label] - steering.prior[label]
            error = steering.soft[cell, label] - (label == cell_class)
            steering.soft_sums[0] += departure * error
            steering.soft_sums[1] += departure * departure


@inline
def _deviation(steering: Steering, label: int) -> float:
    """The standard deviation of a class's indicator. A class counts as no rarer than 1%."""
    share = min(max(steering.prior[label], 0.01), 0.99)
    return math.sqrt(share * (1 - share))


@inline
def _add_shortfalls(steering: Steering, log_odds: NDArray) -> None:
    total = 0.0
    for count in steering.counts:
        total += count
    for label in range(len(log_odds)):
        prior, lacking = steering.prior[label], steering.target[label] * total
        lacking -= steering.counts[label]
        # To first order, this is how far the log odds of the share fall short of the target's.
        log_odds[label] += steering.share_gain * lacking / (total * prior * (1 - prior) + FEW_CELLS)


@inline
def _add_soft_data(
    steering: Steering, cell: int, neighbours: int, variance: float, scratch: CellScratch
) -> None:
    """Treat the soft data as the local mean of indicator kriging, with the weights in `scratch`.

    The neighbours were drawn with the soft data too, or are hard data that overrule them. So only
    the part that they do not predict is used, and the same evidence is not counted twice.
    """
    shortfall = max(steering.soft_sums[0], 0.0) / (steering.soft_sums[1] + 1)
    gain = steering.soft_gain * shortfall
    for label in range(len(scratch.odds)):
        prior, probability = steering.prior[label], steering.soft[cell, label]
        innovation = probability - prior
        for n in range(neighbours):
            at_neighbour = steering.soft[scratch.cells[n], label]
            if not math.isnan(at_neighbour):
                innovation -= scratch.kriging[n, neighbours] * (at_neighbour - prior)
        # To first order, a change dp in a probability p changes its logarithm by dp / p.
        scratch.odds[label] += innovation / variance / ((probability + prior) / 2 + IMPOSSIBLE)
        scratch.odds[label] += gain * (probability - prior) / _deviation(steering, label)
        if probability < IMPOSSIBLE:
            scratch.odds[label] -= MOST_LOG_ODDS
