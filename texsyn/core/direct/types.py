"""The arguments of the direct method's kernel, in groups.

A cell is a position in the output, a place is a position in the pool of samples, and a run is RUN
adjacent places. A class is a category of the first variable, or a band of its values. A layer is a
plane if the output is a volume, and else a row.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

RUN = 32
"""How many places are compared at once: the bytes of an AVX2 register."""
GROUP = 8
"""Label and value terms come in groups of this many. A costly run is abandoned between groups."""
TREND_GROUP = 12
"""A trend is a kriging estimate from this many neighbours, with one term for each."""
UNKNOWN = 255
"""The byte of a cell without a value. It has the largest possible gap to every value."""
BAND_BITS = 5
"""A band of values spans this many bits of a byte, so there are eight bands (a round guess)."""
BARRED = 0xFFFF
"""The cost of a place that may not be copied. Every other cost is lower."""
LABEL_UNIT = 64
"""A label term's weight counts this many times, so that the weights fit a byte."""
TREND_UNIT = 16
"""A trend counts this many times, so that its signed sum fits 16 bits."""
ADJACENT = 6
"""How many cells share a face with a cell of a volume."""
EACH_BYTE, EACH_HALF = 0x01010101, 0x00010001
"""Terms hold their numbers repeated over 32 bits, which a processor spreads as it loads them."""


class Pool(NamedTuple):
    """The samples as padded bytes. A place is an index into one channel."""

    values: NDArray[np.uint8]
    """The channels end to end. The first holds each place's class, or UNKNOWN if it is barred."""
    size: int
    """The places in a channel."""
    layer: int
    """The places in a layer of a sample, with its margin."""
    runs: NDArray[np.int32]
    """The first place of each run, zone by zone, and shuffled within a zone."""
    zone_runs: NDArray[np.int64]
    """Where each zone begins in `runs`, and where the last ends."""
    zone_places: NDArray[np.int64]
    """Where each zone begins among the places, and where the last ends."""


class VariableTable(NamedTuple):
    """Arrays with an entry for each variable: first the simulated variables, then the guides."""

    first_guide: int
    channels: NDArray[np.int64]
    """The variable's first channel in the grid. A last entry ends the last variable."""
    weights: NDArray[np.float64]
    """What the weights of each channel's terms add up to."""
    has_labels: NDArray[np.bool_]
    trend_weights: NDArray[np.float64]
    """The cost of a gap of 1 between two kriging estimates; 0 unless the variable is smooth."""
    covariances: NDArray[np.float64]
    """Each simulated variable's covariance, indexed by the absolute lag along each axis."""


class OutputGrid(NamedTuple):
    """The output so far, with its cells flattened."""

    shape: tuple[int, int, int]
    wrap: tuple[bool, bool, bool]
    values: NDArray[np.uint8]
    """(cells, channels), UNKNOWN where a value is still to be made."""
    places: NDArray[np.int32]
    """The place that each cell was copied from, or -1."""
    zones: NDArray[np.uint8]
    """Each cell's zone; empty if there is only one."""


class StageSearch(NamedTuple):
    """How one stage looks for neighbours and for places."""

    offsets: NDArray[np.int32]
    """Lags as (z, y, x, offset in the grid, offset in the pool), the closest first."""
    closeness: NDArray[np.float64]
    """The relative weight of a neighbour at each offset."""
    given_closeness: NDArray[np.float64]
    """The same for a neighbour that was given, such as a cell of a well."""
    reach: tuple[int, int, int]
    """The largest offset along each axis."""
    neighbours: int
    """How many known cells of each variable are compared."""
    balance: float
    """A neighbour's weight is divided by 1 plus this many times its label's share among them."""
    band_balance: float
    """The same for its band of values."""
    trend: float
    """The fraction of each variable's trend weight that applies."""
    proposers: int
    """How many of the nearest neighbours propose the place that continues their source."""
    discount: int
    """A place that is proposed costs this many sixteenths less."""
    thickest: int
    """If not 0, a cell does not continue the sources this many layers above and below it."""
    runs: int
    """How many random runs are tried after the proposals."""
    enough_matches: int
    """The search ends once this many runs hold a perfect match."""


class Steering(NamedTuple):
    """The target shares and soft data, which make one class likelier than another."""

    counts: NDArray[np.float64]
    """The number of cells of each class so far. The kernel keeps it up to date."""
    target: NDArray[np.float64]
    """The share of `counts` that each class should have; empty to leave the shares free."""
    prior: NDArray[np.float64]
    """The share of each class in the samples."""
    soft: NDArray[np.float32]
    """(cells, classes) of probabilities from other evidence; empty if there are none."""
    soft_sums: NDArray[np.float64]
    """How far the cells so far fall short of the soft data's departures from the prior, and the
    sum of the squared departures. The kernel keeps both up to date."""
    soft_gain: float
    """The log odds for each standard deviation by which the cells lag behind the soft data."""
    share_gain: float
    """A class gains this many times the log odds by which its share falls short."""
    tolerance: float
    """How much more than the best a place may cost, for each unit of its class's log odds."""
    adjoining: int
    """If not 0, a class is favoured only if one of this many nearest neighbours has it."""


class Terms(NamedTuple):
    """What a place's cost is summed from. Each term is a row of (offset, value, weight)."""

    labels: NDArray[np.int32]
    trends: NDArray[np.int32]
    values: NDArray[np.int32]
    counts: NDArray[np.int64]
    """How many rows of `labels`, `trends` and `values` are in use."""


class CellScratch(NamedTuple):
    """Working arrays for one cell."""

    rows: NDArray[np.int64]
    """Each neighbour's row in `StageSearch.offsets`."""
    cells: NDArray[np.int64]
    """Each neighbour's cell."""
    weights: NDArray[np.float64]
    """Each neighbour's relative weight."""
    class_weights: NDArray[np.float64]
    """The closeness of each class's neighbours, added up. It is all zeros between cells."""
    kriging: NDArray[np.float64]
    odds: NDArray[np.float64]
    """The relative odds of each class."""
    tolerances: NDArray[np.float64]
    """How much more than the best a place of each class may cost."""
    proposed_places: NDArray[np.int64]
    starts: NDArray[np.int64]
    """The first place of each run that is kept."""
    costs: NDArray[np.uint16]
    """The costs of each run that is kept."""


def allocate_scratch(search: StageSearch, channels: int, classes: int) -> tuple[CellScratch, Terms]:
    """The working arrays for one call of the kernel, which cannot allocate."""
    runs = search.runs * (1 + ADJACENT) + search.proposers + 1
    scratch = CellScratch(
        rows=np.empty(search.neighbours, np.int64),
        cells=np.empty(search.neighbours, np.int64),
        weights=np.empty(search.neighbours),
        class_weights=np.zeros(UNKNOWN),
        kriging=np.empty((TREND_GROUP + 1, TREND_GROUP + 1)),
        odds=np.empty(classes),
        tolerances=np.empty(classes),
        proposed_places=np.empty(search.proposers, np.int64),
        starts=np.empty(runs, np.int64),
        costs=np.empty((runs, RUN), np.uint16),
    )
    rows = channels * max(search.neighbours + 1, TREND_GROUP) + GROUP
    labels, trends, values = np.zeros((3, rows, 3), np.int32)
    return scratch, Terms(labels, trends, values, np.zeros(3, np.int64))
