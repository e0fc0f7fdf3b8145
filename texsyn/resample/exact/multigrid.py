"""Paget and Longstaff's relaxation on decimated grids, as in Truquet's section 5.1."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from texsyn.constraints import Canvas
from texsyn.core.resampling_types import Board
from texsyn.resample.exact.bandwidth import Bandwidth
from texsyn.resample.exact.features import Features, copy_board
from texsyn.resample.exact.holes import window_around
from texsyn.resample.exact.scan import Scanner
from texsyn.resample.exact.table import Sheet, square
from texsyn.texture import Mask
from texsyn.workers import Workers

DEFAULT_XI = -1.0
DEFAULT_BANDWIDTH = 0.1
_POINT_TRUST = 4
"""A point's difference counts so many times, or the other neighbours would outvote it."""
_MOST_LEVELS, _SITES_ACROSS = 5, 6
_FEWEST_CANDIDATES = 0.15
"""A default level keeps at least this share of the finest level's whole neighbourhoods."""


class Multigrid:
    """Fills the unknown pixels of a board. `levels` None is as many as the sample can teach."""

    def __init__(
        self,
        features: Features,
        canvas: Canvas,
        radius: int,
        levels: int | None,
        xi: float,
        bandwidth: Bandwidth,
    ) -> None:
        self._xi = xi
        sheets: list[Sheet] = []
        for level in range(levels or _useful_levels(canvas)):
            sheet = Sheet(features, square(radius), 2**level)
            if levels is None and sheets:
                if len(sheet.whole) < max(2, _FEWEST_CANDIDATES * len(sheets[0].whole)):
                    break
            else:
                sheet.require_whole()
            sheets.append(sheet)
        self.scanners = [Scanner(sheet, bandwidth) for sheet in sheets]

    def fill(
        self,
        board: Board,
        points: NDArray,
        random: np.random.Generator,
        workers: Workers,
        done: Callable[[int], object],
    ) -> None:
        """Afterwards all the board is trusted, and its `points` more than the rest."""
        for level in reversed(range(len(self.scanners))):
            stride = 2**level
            # A tile's last step is made longer, not shorter, where the stride does not divide it.
            lattice = tuple(
                slice(0, max(side - side % stride * board.wrap, 1), stride)
                for side in board.heat.shape
            )
            grid = copy_board(board, lattice)
            _lend_points(points, board, grid, stride)
            free = grid.heat > 0
            sites = np.flatnonzero(free)
            while grid.heat.max() > 0:
                self.scanners[level].scan(grid, sites, random, workers, done, self._xi)
            for layer, made in zip(board[:3], grid[:3], strict=True):
                layer[lattice][free] = made[free]
        board.heat[tuple(points.T)] = 1 - _POINT_TRUST


def _useful_levels(canvas: Canvas) -> int:
    """A grid with too few sites across a hole would miss what meets its rim."""
    if canvas.fixed is None:
        return _MOST_LEVELS
    across = min(span.stop - span.start for span in window_around(canvas, 0, wrap=False))
    return min(max((across // _SITES_ACROSS).bit_length(), 1), _MOST_LEVELS)


def expected_sweeps(radius: int, levels: int | None, xi: float) -> float:
    """About how many draws a pixel takes, over all levels."""
    cooling = ((2 * radius + 1) ** 2 - 1) / -xi
    # A level loses a quarter of its heat to the frozen sites; the top has only xi to cool it.
    below, top = 1 + 2.2 * math.log1p(cooling / 4), 1 + cooling / 2
    top_share = 4.0 ** (1 - (levels or _MOST_LEVELS - 1))
    return below * (1 - top_share) + top * top_share


def find_points(known: Mask) -> NDArray:
    """The (row, column) of each known pixel that has more unknown neighbours than known ones."""
    rows, columns = known.shape
    padded = np.pad(known, 1, mode="edge").view(np.uint8)
    around = sum(padded[y : y + rows, x : x + columns] for y in range(3) for x in range(3))
    return np.argwhere(known & (around <= 4))


def _lend_points(points: NDArray, board: Board, grid: Board, stride: int) -> None:
    """Show each point to a level at the grid's nearest site, unless that is known or lent."""
    nearest = np.minimum((points + stride // 2) // stride, np.array(grid.heat.shape) - 1)
    distances = ((points - nearest * stride) ** 2).sum(axis=1)
    takers = np.flatnonzero((grid.heat[tuple(nearest.T)] > 0) | (distances == 0))
    takers = takers[np.argsort(distances[takers], kind="stable")]
    sites, closest = np.unique(nearest[takers], axis=0, return_index=True)
    grid.features[tuple(sites.T)] = board.features[tuple(points[takers[closest]].T)]
    grid.heat[tuple(sites.T)] = 1 - _POINT_TRUST
