"""Steady Darcy flow between two opposite faces of a grid, whose other faces are sealed.

The cells are finite volumes, and two neighbours are joined by the harmonic mean of their
conductivities, as in MODFLOW. Under a unit drop of head the flow equals the dissipated energy,
which the true heads minimise. That energy is a sum of squares, so it loses no digits at a high
contrast, and its error is the square of the error in the heads.
"""

import bisect
import threading

import numpy as np
import pyamg
from numpy.typing import NDArray
from scipy import ndimage, sparse

from texsyn.core.blas import one_thread
from texsyn.data.errors import TexsynError
from texsyn.data.texture import Mask

_WIDEST_RATIO = 1e12
_TOLERANCE = 1e-7
_MOST_STEPS = 1000
_DIRECT_CELLS = 2000
_LEAK = 1e-15
_one_at_a_time = threading.Lock()


def spanning_cells(cells: Mask, axis: int) -> Mask:
    """The `cells` in bodies that touch both ends of `axis`. Cells join at their faces."""
    bodies, count = ndimage.label(cells)
    spans = np.zeros(count + 1, bool)
    spans[np.intersect1d(bodies.take(0, axis), bodies.take(-1, axis))] = True
    spans[0] = False
    return spans[bodies]


def effective_conductivity(conductivities: NDArray, axis: int, sides: NDArray) -> float:
    """The uniform conductivity that would carry the same flow along `axis`.

    `sides` is the size of a cell along each axis of the array.
    """
    bottleneck = _bottleneck(conductivities, axis)
    if bottleneck == 0:
        return 0.0
    with _one_at_a_time, one_thread():
        relative = np.minimum(conductivities, bottleneck * _WIDEST_RATIO) / bottleneck
        relative[~spanning_cells(relative > 1 / _WIDEST_RATIO, axis)] = 0
        flow = _least_energy(*flow_network(relative, axis, sides))
    return bottleneck * flow * conductivities.shape[axis] ** 2 / conductivities.size


def _bottleneck(conductivities: NDArray, axis: int) -> float:
    """The conductivity of the worst cell on the best path between the faces."""
    levels = np.unique(conductivities).tolist()
    first_cut = bisect.bisect_left(
        levels,
        True,
        lo=1,
        key=lambda level: not spanning_cells(conductivities >= level, axis).any(),
    )
    return levels[first_cut - 1]


def flow_network(conductivities, axis, sides):
    is_open = conductivities > 0
    count = int(np.count_nonzero(is_open))
    numbers = np.full(conductivities.shape, -1, np.int32)
    numbers[is_open] = np.arange(count)
    resistances = 0.5 / conductivities[is_open]
    firsts, seconds, conductances = [], [], []
    for along in range(numbers.ndim):
        lines = np.moveaxis(numbers, along, 0)
        joined = (lines[:-1] >= 0) & (lines[1:] >= 0)
        firsts.append(lines[:-1][joined])
        seconds.append(lines[1:][joined])
        shape_factor = (sides[axis] / sides[along]) ** 2
        conductances.append(shape_factor / (resistances[firsts[-1]] + resistances[seconds[-1]]))
    ends = np.stack([np.concatenate(firsts), np.concatenate(seconds)], axis=1)
    inner = sparse.csr_array(
        (np.tile([1.0, -1.0], len(ends)), ends.ravel(), np.arange(0, ends.size + 1, 2, np.int32)),
        (len(ends), count),
    )
    inlet, outlet = (face[face >= 0] for face in (numbers.take(0, axis), numbers.take(-1, axis)))
    outer = np.concatenate([inlet, outlet])
    drops = sparse.vstack([sparse.eye_array(count, format="csr")[outer], inner], format="csr")
    imposed = np.zeros(drops.shape[0])
    imposed[: len(inlet)] = 1
    return drops, np.concatenate([1 / resistances[outer], *conductances]), imposed


def _least_energy(drops, conductances, imposed):
    matrix = sparse.csr_array(drops.T @ (sparse.diags_array(conductances) @ drops))
    matrix.setdiag(matrix.diagonal() * (1 + _LEAK))
    multigrid = pyamg.ruge_stuben_solver(matrix, max_coarse=_DIRECT_CELLS, coarse_solver="splu")
    cycle = multigrid.aspreconditioner()
    heads = np.zeros(matrix.shape[0])
    direction = np.zeros_like(heads)
    previous = np.inf
    for _ in range(_MOST_STEPS):
        losses = imposed - drops @ heads
        flows = conductances * losses
        energy = flows @ losses
        imbalance = drops.T @ flows
        correction = cycle @ imbalance
        excess = imbalance @ correction
        if abs(excess) <= _TOLERANCE * energy:
            return float(energy)
        direction = correction + excess / previous * direction
        change = drops @ direction
        heads += (flows @ change) / (change @ (conductances * change)) * direction
        previous = excess
    raise TexsynError("the flow did not converge")
