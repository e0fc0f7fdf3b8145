"""From distances to the weights of Truquet's equation 2.2, and a choice by those weights."""

import math

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline
from texsyn.core.jit.lanes import WIDTH, load, minimum, smallest
from texsyn.core.kernel.types import Float, Law

# Beyond these bandwidths float32 cannot tell a kernel from a point or a constant, and overflows.
_NARROWEST, _WIDEST = 1e-12, 1e12


@inline
def local_bandwidth(law: Law, query: NDArray, confidence: NDArray, predicted: NDArray) -> float:
    """The bandwidth of equation 3.12, or the fixed one. Absent neighbours are predicted."""
    size = len(law.slope)
    if size == 0:
        return law.bandwidth
    for neighbour in range(size):
        predicted[neighbour] = 0
    mahalanobis = slope = 0.0
    for neighbour in range(size):
        if confidence[neighbour] > 0:
            row = law.cholesky[neighbour]
            innovation = (query[neighbour, -1] - predicted[neighbour]) * (1 / row[neighbour])
            mahalanobis += innovation * innovation
            slope += innovation * law.slope[neighbour]
            # The zeros below the diagonal are added too: a loop of one length is quicker.
            for other in range(size):
                predicted[other] += innovation * row[other]
    logarithm = min(mahalanobis, law.max_mahalanobis) / 2 - math.log(slope * slope + law.curvature)
    return law.bandwidth * math.exp(logarithm / (size + 4))


@inline
def least(distances: NDArray) -> float:
    lowest = load(distances, 0)
    for slot in range(WIDTH, len(distances), WIDTH):
        lowest = minimum(lowest, load(distances, slot))
    return smallest(lowest)


@inline
def half_distance(law: Law, bandwidth: float) -> np.float32:
    """The squared distance over which a weight halves. It is 0 for uniform weights."""
    width = min(max(bandwidth, _NARROWEST), _WIDEST)
    return np.float32(0 if law.tolerance else 2 * math.log(2) * width * width * law.variance)


@inline
def reach(law: Law, half: Float, best: Float, halvings: Float) -> np.float32:
    """How far beyond the squared distance `best` a weight falls below 2**-halvings of its own."""
    return np.float32(law.tolerance) * np.float32(best) + np.float32(halvings) * np.float32(half)
