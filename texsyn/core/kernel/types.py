"""What the kernels of the exact resamplers work on.

A pixel is a row of float32 features: its scaled channels, or its category's number. The last
feature is its "scalar", the one variable to which the bandwidth rule of equation 3.12 is fitted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

BATCH = 4
"""This many queries share each pass over the sample. `measure_batch` is written for four."""
WORD = 32
"""This many neighbours' categories share a word, since a float32 lane has 32 bits."""


class Table(NamedTuple):
    """The candidates of a draw: the sample's neighbourhoods, laid out for vector instructions.

    Each distinct candidate has a slot, and `lanes.WIDTH` slots form a block. A distance is a sum
    of terms.

    Term `t` of the slots of block `b` starts at `values[blocks[b] + terms[t]]`. A continuous
    sample has a term for each neighbour and channel, and infinity where it has no data. A
    categorical one has, for each WORD neighbours, a term for each of the `bits` of their
    categories and one more that marks those without data.
    """

    offsets: NDArray
    """(neighbours, 2): rows and columns from a pixel to its neighbours in the output."""
    values: NDArray
    terms: NDArray
    blocks: NDArray
    bits: int
    """The bits in a category's number, or 0 for a continuous sample."""
    partial: bool
    """Whether some slots lack some neighbours."""
    counts: NDArray
    """How many of the sample's pixels each slot stands for."""
    initial: NDArray
    """What a slot's distance starts from: 0, or infinity if it stands for no pixel."""
    firsts: NDArray
    """Where each slot's pixels start in `members`."""
    members: NDArray
    """The pixels of all slots, as row numbers in `features`."""
    features: NDArray
    """What a draw copies: each pixel's features, or with a regression their residuals."""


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
    """If not 0, squared distances up to this many times the least have equal weights."""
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

    queries: NDArray
    """(BATCH, neighbours, features)."""
    confidence: NDArray
    """(BATCH, neighbours): what each difference is multiplied by."""
    distances: NDArray
    """(BATCH, slots)."""
    weights: NDArray
    totals: NDArray
    """The weights summed to the end of each block."""
    codes: NDArray
    """The query's categories, laid out as the table's terms."""
    masks: NDArray
    """(words, WORD): sets of neighbours with the same confidence, ended by an empty set."""
    mask_weights: NDArray
    predicted: NDArray
    """The rule's prediction of each neighbour from the nearer ones."""
