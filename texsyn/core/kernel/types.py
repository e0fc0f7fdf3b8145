"""What the kernels of the exact resamplers work on.

A pixel is a row of float32 features: its scaled channels, or its category's number. The last
feature is its "scalar", the one variable to which the bandwidth rule of equation 3.12 is fitted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Float = float | np.float32
"""A number in a kernel. Squared distances are float32, like the lanes that hold them."""
FLOATS_IN_RUN = 8
"""Neighbourhoods are compared in runs of this many adjacent values, which one instruction takes."""
RUNS_TOGETHER = 2
"""This many runs are summed side by side, so that one addition need not wait for another."""
COORDINATES_TOGETHER = 8
"""After each this many coordinates, a block is given up if no slot of it can be near enough."""
PRINCIPAL, NEAREST = 0, 1
"""The two views of a neighbourhood in an `Index`."""
NO_DATA = 1e15
"""This value stands in a gap. Its square outweighs any distance, and yet can be multiplied by 0."""


class Table(NamedTuple):
    """The candidates of a draw: the sample's pixels and their neighbourhoods.

    A place is a position in the samples, which are padded and laid end to end. Candidates that
    are alike in their pixel and all its neighbours share a slot, and `lanes.WIDTH` slots form a
    block. Spare slots repeat a real one, with a count of 0.
    """

    offsets: NDArray
    """(neighbours, 2): rows and columns from a pixel to its neighbours in the output."""
    emphasis: NDArray
    """What each neighbour's difference is multiplied by, beside its confidence."""
    values: NDArray
    """The channels of each place in turn, or NO_DATA."""
    runs: NDArray
    """Where each run of a neighbourhood starts in `values`, counted from its pixel.

    The last run holds no neighbour.
    """
    positions: NDArray
    """(neighbours, channels): where each lies in the runs, laid end to end."""
    commonest: int
    """The number of the commonest category, or -1 for a continuous sample."""
    counts: NDArray
    """How many candidates each slot stands for."""
    sharpness: NDArray
    """What each slot's squared distance is multiplied by: 1, unless its bandwidth is local."""
    firsts: NDArray
    """Where each slot's candidates start in `places`."""
    places: NDArray
    pixels: NDArray
    """The pixel at each place, as a row number in `features`."""
    features: NDArray
    """What a draw copies: each pixel's features, or with a regression their residuals."""


class Index(NamedTuple):
    """Up to WIDTH coordinates of each slot, from which a lower bound on its distance follows.

    The PRINCIPAL view projects a neighbourhood onto orthonormal axes, which never lengthens a
    difference. It mixes the neighbours, so all must have full confidence. Any other query takes the
    NEAREST view, which is the first values as they are. A category counts as whether it is other
    than the commonest.
    """

    axes: NDArray
    """(neighbours, channels, coordinates), flat: the axes, times each neighbour's emphasis."""
    is_complete: bool
    """Whether the views keep every distance."""
    coordinates: NDArray
    """(views, blocks, coordinates, WIDTH)."""
    boxes: NDArray
    """(groups of WIDTH blocks, first principal axes, 2, WIDTH): each block's least and greatest."""
    counts: NDArray
    """How many candidates each block stands for."""
    sharpness: NDArray
    """The least sharpness in each block."""
    margins: NDArray
    """A block is looked into unless its weights are this many halvings below the best one."""
    widest_margin: float


class Law(NamedTuple):
    """How distances become weights."""

    variance: float
    """The sample's variance, in the units of the squared distances."""
    negligible: float
    """Weights below 2**-negligible of the largest cannot change a float32 sum, even together."""
    bandwidth: float
    """The kernel's width in standard deviations, or with a rule the factor that all queries share.

    Infinity gives every candidate the same weight.
    """
    tolerance: float = 0.0
    """If not 0, squared distances that are within this share of the least have equal weights."""
    cholesky: NDArray = np.zeros((0, 0))
    """The rule's upper Cholesky factor of the neighbours' covariance; empty without a rule."""
    slope: NDArray = np.zeros(0)
    """sqrt(2) sigma C1 of equation 3.12, as a linear function of the whitened neighbours."""
    curvature: float = 0.0
    """C2**2 / 4 of equation 3.12."""
    max_mahalanobis: float = 0.0
    """The rule clips a query's squared Mahalanobis distance to this value."""
    regression: NDArray = np.zeros((0, 0))
    """(features, neighbours): the linear prediction that is added to a draw; empty for none."""


class State(NamedTuple):
    """The image being made, as it stands between two draws."""

    features: NDArray
    """(rows, columns, features)."""
    temperature: NDArray
    """(rows, columns): the pixel temperature of section 5.1.

    A neighbour's difference is multiplied by its confidence, which is 1 minus its temperature. So
    a pixel that is not yet drawn has temperature 1, and a known one 0. Hard data are below 0.
    """
    sources: NDArray
    """(rows, columns): the sample's pixel that each was copied from, or -1."""
    wrap: bool


class Scratch(NamedTuple):
    """One thread's working space."""

    query: NDArray
    """(neighbours, features)."""
    confidence: NDArray
    """What each neighbour's difference is multiplied by."""
    wanted: NDArray
    """The query, laid out as the table's runs."""
    factors: NDArray
    """What each difference in the runs is multiplied by. It is 0 where there is no neighbour."""
    needed: NDArray
    """The runs that hold a neighbour with some confidence, and then the empty last run."""
    needed_count: NDArray
    """How many those are, as an array of one number."""
    coordinates: NDArray
    """The query in a view of the index."""
    scales: NDArray
    """In the NEAREST view, what each coordinate is multiplied by."""
    distances: NDArray
    """A squared distance, or a lower bound on it, for each entry.

    The entries of a draw are all the blocks, and then the slots of each block that was opened.
    """
    counts: NDArray
    """How many candidates each entry stands for."""
    opened: NDArray
    """The block that each WIDTH entries are the slots of."""
    weights: NDArray
    """An upper bound on each entry's weight."""
    totals: NDArray
    """The weights summed to the end of each WIDTH entries."""
    predicted: NDArray
    """The rule's prediction of each neighbour from the nearer ones."""
    work: NDArray
    """How many runs were compared, or their equal in coordinates, as an array of one number."""
