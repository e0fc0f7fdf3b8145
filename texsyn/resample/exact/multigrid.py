"""Paget and Longstaff's relaxation on decimated grids, as in Truquet's section 5.1."""

import math
from collections.abc import Callable

import numpy as np

from texsyn.core.resampling_types import Board
from texsyn.resample.exact.bandwidth import Bandwidth
from texsyn.resample.exact.features import Features, copy_board
from texsyn.resample.exact.scan import Scanner
from texsyn.resample.exact.table import Sheet, square
from texsyn.workers import Workers

DEFAULT_XI = -1.0
DEFAULT_BANDWIDTH = 0.1
_MOST_LEVELS = 5
_FEWEST_CANDIDATES = 0.15
"""A default level keeps at least this share of the finest level's whole neighbourhoods."""


class Multigrid:
    """Fills the unknown pixels of a board. `levels` None is as many as the sample can teach."""

    def __init__(
        self, features: Features, radius: int, levels: int | None, xi: float, bandwidth: Bandwidth
    ) -> None:
        self._xi = xi
        sheets: list[Sheet] = []
        for level in range(levels or _MOST_LEVELS):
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
        random: np.random.Generator,
        workers: Workers,
        done: Callable[[int], object],
    ) -> None:
        given = copy_board(board)
        for level in reversed(range(len(self.scanners))):
            lattice = np.s_[:: 2**level, :: 2**level]
            grid = copy_board(Board(*(layer[lattice] for layer in board[:3]), board.wrap))
            if level:
                _borrow_points(given, grid, 2**level)
            free = grid.heat > 0
            sites = np.flatnonzero(free)
            while grid.heat.any():
                self.scanners[level].scan(grid, sites, random, workers, done, self._xi)
            for layer, made in zip(board[:3], grid[:3], strict=True):
                layer[lattice][free] = made[free]


def expected_sweeps(radius: int, levels: int | None, xi: float) -> float:
    """About how many draws a pixel takes, over all levels."""
    cooling = ((2 * radius + 1) ** 2 - 1) / -xi
    # A level loses a quarter of its heat to the frozen sites; the top has only xi to cool it.
    below, top = 1 + 2.2 * math.log1p(cooling / 4), 1 + cooling / 2
    top_share = 4.0 ** (1 - (levels or _MOST_LEVELS - 1))
    return below * (1 - top_share) + top * top_share


def _borrow_points(given: Board, grid: Board, stride: int) -> None:
    """Lend each lone datum to the nearest site of the grid, for this level only.

    Otherwise the level would not see it. A datum is lone if no corner of its cell is given.
    """
    known = given.heat == 0
    corners = np.pad(known[::stride, ::stride], ((0, 1), (0, 1)))
    anchored = corners[:-1, :-1] | corners[1:, :-1] | corners[:-1, 1:] | corners[1:, 1:]
    anchored = anchored.repeat(stride, axis=0).repeat(stride, axis=1)
    points = np.argwhere(known & ~anchored[: known.shape[0], : known.shape[1]])
    nearest = np.minimum((points + stride // 2) // stride, np.array(grid.heat.shape) - 1)
    by_distance = np.argsort(((points - nearest * stride) ** 2).sum(axis=1), kind="stable")
    sites, closest = np.unique(nearest[by_distance], axis=0, return_index=True)
    grid.features[tuple(sites.T)] = given.features[tuple(points[by_distance][closest].T)]
    grid.heat[tuple(sites.T)] = 0
