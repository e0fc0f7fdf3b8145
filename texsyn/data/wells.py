"""Points as parts of wells: which belong together, and the one value that a well gives a cell."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

# Lengths in cells are rounded to this many decimals, since 0.3 / 0.1 falls just short of 3.
CELL_DECIMALS = 7


@dataclass(frozen=True, eq=False)
class Wells:
    """The well of each point of a table, and the stretch of it that the point stands for."""

    numbers: NDArray[np.intp]
    are_named: bool
    """The table names its wells. Otherwise the rows at one place on the map are a well."""
    is_upright: bool
    """The grid has a vertical axis."""
    has_depths: bool
    """The table describes boreholes from their collars down, wherever the grid ends."""
    tops: NDArray[np.float64]
    bases: NDArray[np.float64]
    """Heights, in cells once the points have cells. They are equal for a single sample."""

    def take(self, points: NDArray | np.bool_) -> "Wells":
        numbers, tops, bases = self.numbers[points], self.tops[points], self.bases[points]
        return replace(self, numbers=numbers, tops=tops, bases=bases)

    @property
    def weights(self) -> NDArray[np.float64]:
        """An interval counts by its thickness, and single samples count alike."""
        return np.where(self.tops > self.bases, self.tops - self.bases, 1.0)


def group_rows(rows: NDArray) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first row of each group of equal rows, and the group of every row."""
    _, firsts, groups = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return firsts, groups.ravel()


def group_means(values: NDArray, groups: NDArray, weights: NDArray) -> NDArray:
    """For each row of `values`, the weighted mean of its group. Equal values stay exact."""
    firsts, groups = group_rows(groups)
    means = values[firsts]
    shares = weights / np.bincount(groups, weights)[groups]
    np.add.at(means, groups, (values - means[groups]) * shares[:, None])
    return means[groups]


def main_categories(values: NDArray, groups: NDArray, wells: Wells) -> NDArray:
    """For each row of `values`, the category that fills most of its group.

    In a tie the upper one wins, so that neither the codes nor the order of the rows decide.
    """
    _, entries = group_rows(np.column_stack([groups, values]))
    filled = np.bincount(entries, wells.weights).round(CELL_DECIMALS)[entries]
    best_first = np.lexsort((-wells.tops, -filled))
    firsts, sorted_groups = group_rows(groups[best_first])
    winners = np.empty_like(values)
    winners[best_first] = values[best_first[firsts[sorted_groups]]]
    return winners


def trace_wells(cells: NDArray, columns: NDArray) -> NDArray[np.intp]:
    """A well for each cell of unnamed points: one vertical column, and any that it touches.

    A deviated well passes from column to column through cells that share at least a corner.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    pairs = columns[KDTree(cells).query_pairs(1, p=np.inf, output_type="ndarray")]
    count = columns.max() + 1
    touches = coo_array((np.ones(len(pairs)), tuple(pairs.T.astype(np.int32))), (count, count))
    return connected_components(touches, directed=False)[1][columns]
