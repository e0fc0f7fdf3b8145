"""The parts that are not kernels, against plain formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from texsyn.methods.multiscale.coherent.axes import clearance
from texsyn.methods.multiscale.coherent.grid import PatchGrid
from texsyn.methods.multiscale.coherent.plan import Plan


@given(
    shape=st.tuples(st.sampled_from([1, 20]), st.integers(1, 90), st.integers(1, 90)),
    step=st.tuples(st.integers(4, 7), st.integers(4, 12), st.integers(4, 12)),
    wrap=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    is_guided=st.booleans(),
)
def test_the_patches_cover_the_output_and_none_meets_itself(shape, step, wrap, is_guided):
    extends, ones = np.array([shape[0] > 1, True, True]), np.ones(3, int)
    step = np.array(step)
    plan = Plan(shape, wrap, extends, 9, [ones], step, step // 2 * extends, ones, 0, False)
    grid = PatchGrid(plan, np.random.default_rng(1), is_guided)
    cells = grid.cells(np.concatenate(grid.waves))
    assert set(cells.flat) - {-1} == set(range(np.prod(shape)))
    assert all(len(set(patch[patch >= 0])) == np.count_nonzero(patch >= 0) for patch in cells)


@pytest.mark.parametrize("is_guided", [False, True])
def test_the_patches_of_a_wave_do_not_overlap(is_guided):
    extends, ones, step = np.array([False, True, True]), np.ones(3, int), np.array([1, 10, 8])
    plan = Plan((1, 300, 300), (False,) * 3, extends, 9, [ones], step, step // 2, ones, 0, False)
    grid = PatchGrid(plan, np.random.default_rng(1), is_guided)
    for cells in map(grid.cells, grid.waves):
        assert np.bincount(cells[cells >= 0]).max() == 1


@pytest.mark.parametrize("count", [3, 30, 300])
def test_clearance(count):
    known = np.zeros((1, 200, 200), bool)
    known.flat[np.random.default_rng(1).choice(known.size, count)] = True
    distances = ndimage.distance_transform_cdt(~known)
    assert clearance(known, ~known) == pytest.approx(np.quantile(distances, 0.95), rel=0.2)


def test_a_patch_stays_in_step_across_the_wrap_of_a_tile_of_partial_cells():
    extends, cell, step = np.array([False, True, True]), np.array([1, 8, 8]), np.array([1, 6, 6])
    plan = Plan((1, 96, 101), (True,) * 3, extends, 9, [cell], step, step // 2, cell, 0, False)
    grid = PatchGrid(plan, np.random.default_rng(1), False)
    corners = np.array([[0, 0, -2], [0, 0, 9]])
    # A patch that starts at site 0 stores these, for pixels at these columns of the tile.
    sites = 8 * np.arange(grid.size[2]) - grid.wrap_shifts(corners, np.array([0, 1000, 1]))[:, 0, 0]
    columns = 8 * (grid.cells(corners)[:, 0, 0] % 13)
    assert not np.ptp((sites - columns) % 101, axis=1).any()
