"""Paget and Longstaff's relaxation on decimated grids, as in Truquet's section 5.1."""

import math

import numpy as np
from numpy.typing import NDArray

from texsyn.core.kernel.types import State
from texsyn.core.workers import Workers
from texsyn.data.canvas import Canvas
from texsyn.data.texture import Mask
from texsyn.methods.kernel.bandwidth import Bandwidth
from texsyn.methods.kernel.candidates import Neighbourhoods, square
from texsyn.methods.kernel.cost import OnDraws
from texsyn.methods.kernel.features import Features, copy_state
from texsyn.methods.kernel.holes import window_around
from texsyn.methods.kernel.scan import Scanner

DEFAULT_XI = -1.0
"""How fast the pixel temperatures fall. It is the value of the paper's section 5.2."""
DEFAULT_BANDWIDTH = 0.1
"""This round bandwidth is narrow enough that a draw nearly always takes one of the best matches."""
_POINT_WEIGHT = 4
"""The confidence in a hard datum, as a round guess. At 1 the other neighbours outweigh it, and it
is left as a speck."""
_MOST_LEVELS = 5
"""The most levels by default. The paper's section 5.2 uses four or five."""
_SITES_ACROSS = 6
"""The coarsest default grid has at least this many sites across a hole. It is a round guess."""
_FEWEST_CANDIDATES = 0.15
"""A default level keeps this share of the finest level's whole neighbourhoods: a round guess."""


class Multigrid:
    """Fills the unknown pixels of a state, by default on as many levels as the sample allows."""

    def __init__(
        self,
        features: Features,
        canvas: Canvas,
        radius: int,
        levels: int | None = None,
        xi: float = DEFAULT_XI,
        bandwidth: Bandwidth = DEFAULT_BANDWIDTH,
    ) -> None:
        self._xi = xi
        by_level: list[Neighbourhoods] = []
        for level in range(levels or _useful_levels(canvas)):
            neighbourhoods = Neighbourhoods(features, square(radius), 2**level)
            if levels or level == 0:
                neighbourhoods.require_whole()
            elif len(neighbourhoods.whole) < max(2, _FEWEST_CANDIDATES * len(by_level[0].whole)):
                break
            by_level.append(neighbourhoods)
        self.scanners = [Scanner(neighbourhoods, bandwidth) for neighbourhoods in by_level]

    def fill(
        self,
        state: State,
        points: NDArray,
        random: np.random.Generator,
        workers: Workers,
        on_draws: OnDraws,
    ) -> None:
        """Draw until every temperature is 0, except that of the hard data at `points`."""
        for level in reversed(range(len(self.scanners))):
            stride = 2**level
            # A tile's last step is made longer, not shorter, where the stride does not divide it.
            lattice = tuple(
                slice(0, max(side - side % stride, 1) if state.wrap else side, stride)
                for side in state.temperature.shape
            )
            grid = copy_state(state, lattice)
            _move_points_to_grid(points, state, grid, stride)
            free = grid.temperature > 0
            sites = np.flatnonzero(free)
            while grid.temperature.max() > 0:
                self.scanners[level].scan(grid, sites, random, workers, on_draws, self._xi)
            for layer, grid_layer in zip(state[:3], grid[:3], strict=True):
                layer[lattice][free] = grid_layer[free]
        state.temperature[tuple(points.T)] = 1 - _POINT_WEIGHT


def _useful_levels(canvas: Canvas) -> int:
    """The most levels for a canvas. Too coarse a grid would miss what meets the rim of a hole."""
    if canvas.fixed is None:
        return _MOST_LEVELS
    across = min(span.stop - span.start for span in window_around(canvas, 0, wrap=False))
    return min(max((across // _SITES_ACROSS).bit_length(), 1), _MOST_LEVELS)


def expected_sweeps(radius: int, levels: int | None = None, xi: float = DEFAULT_XI) -> float:
    """About how many draws a pixel takes, over all levels."""
    cooling = ((2 * radius + 1) ** 2 - 1) / -xi
    # The top level cools by xi alone, so linearly. The others also have a quarter of their sites
    # at temperature 0, so they cool geometrically. The factors 2.2 and 1/2 are approximate.
    below, top = 1 + 2.2 * math.log1p(cooling / 4), 1 + cooling / 2
    top_share = 4.0 ** (1 - (levels or _MOST_LEVELS - 1))
    return below * (1 - top_share) + top * top_share


def find_points(known: Mask) -> NDArray:
    """The (row, column) of each known pixel that has more unknown neighbours than known ones."""
    rows, columns = known.shape
    padded = np.pad(known, 1, mode="edge").view(np.uint8)
    around = sum(padded[y : y + rows, x : x + columns] for y in range(3) for x in range(3))
    return np.argwhere(known & (around <= 4))


def _move_points_to_grid(points: NDArray, state: State, grid: State, stride: int) -> None:
    """Put each point on the grid's nearest site, unless that is known or has a nearer point."""
    nearest = np.minimum((points + stride // 2) // stride, np.array(grid.temperature.shape) - 1)
    distances = ((points - nearest * stride) ** 2).sum(axis=1)
    movable = np.flatnonzero((grid.temperature[tuple(nearest.T)] > 0) | (distances == 0))
    movable = movable[np.argsort(distances[movable], kind="stable")]
    sites, closest = np.unique(nearest[movable], axis=0, return_index=True)
    grid.features[tuple(sites.T)] = state.features[tuple(points[movable[closest]].T)]
    grid.temperature[tuple(sites.T)] = 1 - _POINT_WEIGHT
