"""What the kernels of the exact resamplers work on.

A pixel is a row of float32 features: its scaled channels, or its category's number, and last a
one-number summary of it for the bandwidth rule.
"""

from typing import NamedTuple

from numpy.typing import NDArray

BATCH = 4
"""Neighbourhoods that share each pass over the sample."""
WORD = 32
"""Neighbours whose categories share a word of bits."""


class Table(NamedTuple):
    """The sample's neighbourhoods, one a slot, in blocks of `lanes.WIDTH` slots.

    Term `t` of the slots of block `b` starts at `values[blocks[b] + terms[t]]`. A continuous
    sample has a term for each neighbour and channel, and infinity where it has no data. A
    categorical one has, for each WORD neighbours, a term for each of the `bits` of their
    categories and one more that marks those without data.
    """

    offsets: NDArray
    """(neighbours, 2): rows and columns from a pixel to its neighbours on the board."""
    values: NDArray
    terms: NDArray
    blocks: NDArray
    bits: int
    """0 for a continuous sample."""
    ragged: bool
    """Whether some slots lack some neighbours."""
    counts: NDArray
    """How many of the sample's pixels each slot stands for."""
    barred: NDArray
    """Infinity for a slot that stands for none, else 0."""
    firsts: NDArray
    """Where each slot's pixels start in `members`."""
    members: NDArray
    """Rows of `features`."""
    features: NDArray


class Law(NamedTuple):
    """How distances become weights."""

    variance: float
    """The sample's, in the units of the squared distances."""
    negligible: float
    """Weights below 2**-negligible of the largest cannot change a float32 sum, even together."""
    tolerance: float
    """If not 0, squared distances up to this many times the least have equal weights."""
    bandwidth: float
    """In standard deviations. With a rule, the factor that all neighbourhoods share."""
    cholesky: NDArray
    """The rule's upper Cholesky factor of the neighbours' covariance; empty without a rule."""
    slope: NDArray
    """sqrt(2) sigma C1 of equation 3.12, as a linear function of the whitened neighbours."""
    curvature: float
    """C2**2 / 4 of equation 3.12."""
    strangest: float
    """A greater squared Mahalanobis distance counts as this one."""


class Board(NamedTuple):
    """The image being made."""

    features: NDArray
    """(rows, columns, features)."""
    heat: NDArray
    """(rows, columns): 1 for a pixel that tells nothing, down to 0 for one fully trusted.

    Below 0, it counts for more than others.
    """
    sources: NDArray
    """(rows, columns): the sample's pixel that each was copied from, or -1."""
    wrap: bool


class Scratch(NamedTuple):
    """One thread's working space."""

    queries: NDArray
    """(BATCH, neighbours, features)."""
    trust: NDArray
    """(BATCH, neighbours): what each difference is multiplied by."""
    distances: NDArray
    """(BATCH, slots)."""
    weights: NDArray
    totals: NDArray
    """The weights summed to the end of each block."""
    codes: NDArray
    """The query's categories, laid out as the table's terms."""
    masks: NDArray
    """(words, WORD): sets of neighbours with the same trust, ended by an empty set."""
    mask_weights: NDArray
    predicted: NDArray
    """The rule's forecast of each neighbour."""
