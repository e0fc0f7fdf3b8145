"""The parts that are not kernels, against plain formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from texsyn.methods.multiscale.coherent.axes import clearance
from texsyn.methods.multiscale.coherent.grid import PatchGrid
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import _blur, _by_address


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


@pytest.mark.parametrize("step", [1, 700, 65_536, 90_000])
def test_blurring_in_place_reads_no_blurred_site(step):
    image = np.random.default_rng(1).integers(256, size=(500_000, 2), dtype=np.uint8)
    taps = [np.roll(image.astype(int), -n * step, axis=0) for n in (-1, 0, 1, 2)]
    expected = (taps[0] + 3 * taps[1] + 3 * taps[2] + taps[3] + 4) // 8
    expected[:step], expected[-2 * step :] = image[:step], image[-2 * step :]
    _blur(image, step)
    assert np.array_equal(image, expected)


@pytest.mark.parametrize("width", [1, 4, 32])
def test_sites_a_cell_apart_lie_together(width):
    sites, addressed = np.arange(200_000), np.empty(200_000, int)
    _by_address(sites, width, addressed)
    assert addressed.tolist() == [site for n in range(width) for site in range(n, 200_000, width)]
