"""Paget and Longstaff's relaxation on decimated grids, as in Truquet's section 5.1.

There, each finer grid is cooled round the coarser pixels, which are held. A held pixel that does
not fit stays as a speck. So with the bandwidth "local", which is for pictures, only the coarsest
grid is cooled. Each finer one starts from the pixels that lie beside the coarser ones in the
sample, and then all its pixels are drawn anew.
"""

import math

import numpy as np
from numpy.typing import NDArray

from texsyn.core.kernel.types import State
from texsyn.core.workers import Workers
from texsyn.data.canvas import Canvas
from texsyn.data.texture import Mask
from texsyn.methods.kernel.bandwidth import Bandwidth
from texsyn.methods.kernel.candidates import Neighbourhoods, square
from texsyn.methods.kernel.cost import OnDraws, count_free
from texsyn.methods.kernel.features import Features, copy_state
from texsyn.methods.kernel.holes import window_around
from texsyn.methods.kernel.part import Workload
from texsyn.methods.kernel.scan import Scanner

DEFAULT_XI = -1.0
"""How fast the pixel temperatures fall. It is the value of the paper's section 5.2."""
DEFAULT_BANDWIDTH = 0.1
"""This round bandwidth is narrow enough that a draw nearly always takes one of the best matches."""
_FREE_SWEEPS, _FREE_CATEGORY_SWEEPS = 2, 6
"""The sweeps of a grid in which every pixel is free. One leaves specks. Categories draw quickly,
and further sweeps join the loose ends of their thin shapes."""
_FALLOFF = 0.75
"""A difference is divided by this power of its distance. At 0, channels fell into more objects, and
larger pieces were copied; at 1 the contrast strayed further."""
_FEWEST_FREE_SITES = 12
"""A free grid that is less than about two neighbourhoods across becomes one copied piece."""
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
        self._features, self._radius, self._xi = features, radius, xi
        self._sweeps = free_sweeps(bandwidth, features.categories)
        self._frees_all = self._sweeps > 0
        by_level: list[Neighbourhoods] = []
        for level in range(levels or _useful_levels(canvas, self._frees_all)):
            neighbourhoods = Neighbourhoods(features, square(radius), 2**level)
            if levels or level == 0:
                neighbourhoods.require_whole()
            elif len(neighbourhoods.whole) < max(2, _FEWEST_CANDIDATES * len(by_level[0].whole)):
                break
            by_level.append(neighbourhoods)
        if self._frees_all:
            by_level = [
                Neighbourhoods(features, one.offsets, one.stride, falloff=_FALLOFF, mirrored=True)
                for one in by_level
            ]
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
        unknown = state.temperature > 0
        for level, scanner in reversed(list(enumerate(self.scanners))):
            stride = 2**level
            # A tile's last step is made longer, not shorter, where the stride does not divide it.
            lattice = tuple(
                slice(0, max(side - side % stride, 1) if state.wrap else side, stride)
                for side in state.temperature.shape
            )
            grid = copy_state(state, lattice)
            if self._frees_all:
                grid.temperature[unknown[lattice]] = 1
            _move_points_to_grid(points, state, grid, stride)
            free = grid.temperature > 0
            inherits = self._frees_all and scanner is not self.scanners[-1]
            frame = self._radius if inherits and not state.wrap else 0
            if inherits:
                grid = self._inherit(grid, frame, stride)
            sites = np.flatnonzero(np.pad(free, frame))
            if self._frees_all:
                # In raster order, a pattern that leads back to itself is repeated down the grid.
                sites = random.permutation(sites)
            while not inherits and grid.temperature.max() > 0:
                scanner.scan(grid, sites, random, workers, on_draws, self._xi)
            for _ in range(self._sweeps):
                scanner.scan(grid, sites, random, workers, on_draws)
            inside = tuple(slice(frame, frame + side) for side in free.shape)
            for layer, grid_layer in zip(state[:3], grid[:3], strict=True):
                layer[lattice][free] = grid_layer[inside][free]
        state.temperature[tuple(points.T)] = 1 - _POINT_WEIGHT

    def _inherit(self, grid: State, frame: int, stride: int) -> State:
        """The grid in a frame, in which each unknown pixel continues the nearest coarser one."""
        framed = self._features.blank_state(tuple(np.add(grid.sources.shape, 2 * frame)), grid.wrap)
        cells = [np.arange(-frame, side + frame) for side in grid.sources.shape]
        rows, columns = (
            cell.clip(0, side - 1) & ~1
            for cell, side in zip(cells, grid.sources.shape, strict=True)
        )
        for layer, grid_layer in zip(framed[:3], grid[:3], strict=True):
            layer[frame : frame + len(grid_layer), frame : frame + grid_layer.shape[1]] = grid_layer
        steps = (cells[0] - rows)[:, None] * stride, (cells[1] - columns) * stride
        parents = grid.sources[np.ix_(rows, columns)]
        heirs = (parents >= 0) & (framed.temperature > 0)
        sources = self._features.beside(parents, *steps)[heirs]
        framed.sources[heirs] = sources
        framed.features[heirs] = self._features.rows[sources]
        framed.temperature[heirs] = ~self._features.known[sources]
        return framed


def _useful_levels(canvas: Canvas, frees_all: bool) -> int:
    """The most levels for a canvas. Too coarse a grid would miss what meets the rim of a hole."""
    if canvas.fixed is not None:
        across = min(span.stop - span.start for span in window_around(canvas, 0, wrap=False))
        steps = across // _SITES_ACROSS
    elif frees_all:
        steps = max(canvas.shape) // _FEWEST_FREE_SITES
    else:
        return _MOST_LEVELS
    return min(max(steps.bit_length(), 1), _MOST_LEVELS)


def free_sweeps(bandwidth: Bandwidth, categories: NDArray | None) -> int:
    """How often each grid is swept with all its pixels free. The paper's method never is."""
    if bandwidth != "local":
        return 0
    return _FREE_SWEEPS if categories is None else _FREE_CATEGORY_SWEEPS


def picture_workload(canvas: Canvas, radius: int, sweeps: int, more_sweeps: int = 0) -> Workload:
    """The draws of a synthesis with so many free `sweeps`, and of `more_sweeps` after it."""
    # The start takes twice the time of as many sweeps, since coarse grids match less well.
    draws_each = 2 * expected_sweeps(radius, sweeps) + more_sweeps
    return Workload(count_free(canvas), draws_each, square(radius), _FALLOFF)


def expected_sweeps(
    radius: int, sweeps: int, levels: int | None = None, xi: float = DEFAULT_XI
) -> float:
    """About how many draws a pixel takes, over all levels, with so many free `sweeps`."""
    cooling = ((2 * radius + 1) ** 2 - 1) / -xi
    # The top level cools by xi alone, so linearly. The others also have a quarter of their sites
    # at temperature 0, so they cool geometrically. The factors 2.2 and 1/2 are approximate.
    below, top = 1 + 2.2 * math.log1p(cooling / 4), 1 + cooling / 2
    top_share = 4.0 ** (1 - (levels or _MOST_LEVELS - 1))
    if sweeps:  # all the grids together have 4/3 of the pixels
        return sweeps * 4 / 3 + top * top_share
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
