"""Steady Darcy flow between two opposite faces of a grid, whose other faces are sealed.

The cells are finite volumes, and two neighbours are joined by the harmonic mean of their
conductivities, as in MODFLOW. Under a unit drop of head the flow equals the dissipated energy,
which the true heads minimise. That energy is a sum of squares, so it loses no digits at a high
contrast, and its error is the square of the error in the heads.
"""

import bisect
import threading
from dataclasses import dataclass

import numpy as np
import pyamg
from numpy.typing import NDArray
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator

from texsyn.core.blas import one_thread
from texsyn.data.texture import Mask

# A cell that conducts this many times better than the bottleneck is as good as perfect, and one
# that conducts as much worse is as good as solid. Wider ratios would only be lost in rounding.
_WIDEST_RATIO = 1e12
# The solver stops when another step would save this share of the energy. That leaves six digits.
_TOLERANCE = 1e-9
# Most grids take about ten steps, and those at the limits of rounding a few hundred.
_MOST_STEPS = 1000
# A level of the multigrid with this few unknowns is quicker to factorise than to coarsen.
_DIRECT_UNKNOWNS = 1000
# The multigrid's diagonal is raised by this share, which is above the error of rounding, so that a
# body in a far tighter matrix cannot make it singular. The answer does not depend on it.
_LEAK = 1e-14
# A solve takes about a kilobyte for each cell. pyamg holds the interpreter lock for most of its
# work, so solves on several threads would multiply the memory and save little time.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class FlowNetwork:
    """The links between open cells, and between them and the two faces."""

    differences: sparse.csr_array
    """(links, cells): turns the cells' heads into the difference of head across each link."""
    conductances: NDArray
    face_heads: NDArray
    """For each link: 1 if it leads to the inlet, and otherwise 0."""

    def matrix(self) -> sparse.csr_array:
        """Turns heads into the flow out of each cell, with both faces at a head of 0."""
        flows = sparse.diags_array(self.conductances) @ self.differences
        return sparse.csr_array(self.differences.T @ flows)


def spanning_cells(cells: Mask, axis: int) -> Mask:
    """The `cells` in bodies that touch both ends of `axis`. Cells join at their faces."""
    bodies, count = ndimage.label(cells)
    spans = np.zeros(count + 1, bool)
    spans[np.intersect1d(bodies.take(0, axis), bodies.take(-1, axis))] = True
    spans[0] = False
    return spans[bodies]


def effective_conductivity(conductivities: NDArray, axis: int, sides: NDArray) -> float | None:
    """The uniform conductivity that carries the same flow along `axis`, or None if none is found.

    `sides` is the size of a cell along each axis of the array.
    """
    bottleneck = _bottleneck(conductivities, axis)
    if bottleneck == 0:
        return 0.0
    with _one_at_a_time, one_thread():
        relative = np.minimum(conductivities, bottleneck * _WIDEST_RATIO) / bottleneck
        # A body that does not join the faces carries no flow, and may have no defined head.
        relative[~spanning_cells(relative > 1 / _WIDEST_RATIO, axis)] = 0
        flow = _least_energy(flow_network(relative, axis, sides))
    if flow is None:
        return None
    length = conductivities.shape[axis]
    area = conductivities.size / length
    return bottleneck * (flow * length / area)


def _bottleneck(conductivities: NDArray, axis: int) -> float:
    """The conductivity of the worst cell on the best path between the faces."""

    def is_cut(least: float) -> bool:
        return not spanning_cells(conductivities >= least, axis).any()

    levels = np.unique(conductivities).tolist()
    return levels[bisect.bisect_left(levels, True, lo=1, key=is_cut) - 1]


def flow_network(conductivities: NDArray, axis: int, sides: NDArray) -> FlowNetwork:
    """The network for flow along `axis`, in units that make a cell's conductance along it its K."""
    is_open = conductivities > 0
    count = int(np.count_nonzero(is_open))
    numbers = np.full(conductivities.shape, -1, np.int32)
    numbers[is_open] = np.arange(count)
    resistances = 0.5 / conductivities[is_open]  # from the centre of a cell to its face
    own_head = sparse.eye_array(count, format="csr")
    inlet, outlet = (face[face >= 0] for face in numbers.swapaxes(0, axis)[[0, -1]])
    differences = [own_head[inlet], own_head[outlet]]
    conductances = [1 / resistances[inlet], 1 / resistances[outlet]]
    for along, side in enumerate(sides):
        lines = np.moveaxis(numbers, along, 0)
        is_linked = (lines[:-1] >= 0) & (lines[1:] >= 0)
        before, after = lines[:-1][is_linked], lines[1:][is_linked]
        differences.append(own_head[after] - own_head[before])
        conductances.append((sides[axis] / side) ** 2 / (resistances[before] + resistances[after]))
    face_heads = np.zeros(sum(map(len, conductances)))
    face_heads[: len(inlet)] = 1
    return FlowNetwork(sparse.vstack(differences, "csr"), np.concatenate(conductances), face_heads)


def _least_energy(network: FlowNetwork) -> float | None:
    """Minimise the energy by conjugate gradients. The result is None if they do not converge.

    SciPy's version multiplies by the matrix, in whose diagonal a weak link is lost beside a strong
    one, and stops on the size of the residual, which says little of the flow at a high contrast.
    """
    cycle = _multigrid_cycle(network.matrix())
    differences, conductances = network.differences, network.conductances
    drops = network.face_heads.copy()
    direction, last_saving = np.zeros(differences.shape[1]), np.inf
    for _ in range(_MOST_STEPS):
        flows = conductances * drops
        energy, imbalances = flows @ drops, differences.T @ flows
        correction = cycle @ imbalances
        saving = imbalances @ correction
        if 0 <= saving <= _TOLERANCE * energy:
            return float(energy)
        direction = correction + saving / last_saving * direction
        change = differences @ direction
        drops -= (flows @ change) / (change @ (conductances * change)) * change
        last_saving = saving
    return None


def _multigrid_cycle(matrix: sparse.csr_array) -> LinearOperator:
    """A symmetric approximation to the inverse of `matrix`."""
    matrix.setdiag(matrix.diagonal() * (1 + _LEAK))
    multigrid = pyamg.ruge_stuben_solver(
        matrix,
        # Without the second pass, two bodies may share their coarse cells. The solver then cannot
        # see that their heads should differ, and stops early with a wrong answer.
        CF=("RS", {"second_pass": True}),
        interpolation="direct",
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=_DIRECT_UNKNOWNS,
        coarse_solver="splu",
    )
    return multigrid.aspreconditioner()
