"""What the direct method measures on a sample, and the order of its cells."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from texsyn import TexsynError
from texsyn.methods.multiscale.direct.continuity import measure_continuity
from texsyn.methods.multiscale.direct.encoding import encode
from texsyn.methods.multiscale.direct.stages import (
    cells_of,
    draw_lattices,
    sort_outward,
    tile_rounds,
)
from texsyn.methods.multiscale.problem import Variable


def encoded(sample, categories=None):
    return encode(Variable([sample[..., None]], categories), [np.ones(sample.shape, bool)])


def test_ranges_follow_the_field_along_each_axis():
    rng = np.random.default_rng(0)
    smooth = ndimage.gaussian_filter(rng.normal(size=(1, 300, 300)), (0, 2, 6))
    found = measure_continuity(encoded(smooth))
    # The correlation exp(-h**2 / (4 * scale**2)) is 3/4 at the range.
    assert found.ranges[1:] == pytest.approx(
        np.sqrt(4 * np.log(4 / 3)) * np.array([2, 6]), rel=0.12
    )
    assert found.is_smooth
    assert not measure_continuity(encoded(smooth + 0.02 * rng.normal(size=smooth.shape))).is_smooth


def test_a_skewed_variable_keeps_its_order_and_uses_its_steps():
    values = np.sort(np.random.default_rng(0).lognormal(0, 3, 5000))
    steps = encoded(values.reshape(1, 50, 100)).samples[0].ravel().astype(int)
    assert (np.diff(steps) >= 0).all()
    assert (steps[0], steps[-1]) == (0, 254)
    assert np.bincount(steps).max() < 0.02 * len(steps)


def test_too_many_categories_are_refused():
    with pytest.raises(TexsynError, match="at most 255 categories"):
        encoded(np.arange(256, dtype=np.uint8).reshape(1, 16, 16), 256)


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 3, 50), (1, 37, 41), (9, 20, 13)])
def test_the_stages_and_their_tiles_hold_each_cell_once(shape):
    new, _ = draw_lattices(shape, np.array([2, 1, 0.7]), 6, np.random.default_rng(0))
    tiles = [tile for tiles in tile_rounds(shape, (2, 3, 4), 40) for tile in tiles]
    cells = [cells_of(lattice, tile, shape) for lattice in new for tile in tiles]
    np.testing.assert_array_equal(np.sort(np.concatenate(cells)), np.arange(np.prod(shape)))


def test_tiles_of_one_round_are_out_of_reach_of_each_other_across_a_wrap_too():
    shape, reach = (9, 29, 50), (2, 3, 5)
    rounds = list(tile_rounds(shape, reach, 10))
    assert min(map(len, rounds)) > 4
    for tiles in rounds:
        masks = np.zeros((len(tiles), *shape), bool)
        for mask, tile in zip(masks, tiles, strict=True):
            mask[np.ix_(*tile)] = True
        for one, other in itertools.combinations(masks, 2):
            assert not ndimage.maximum_filter(one, 2 * np.array(reach) + 1, mode="wrap")[
                other
            ].any()


def test_the_front_spreads_across_the_grain_first_and_over_a_wrap():
    order = sort_outward(np.arange(400), (1, 20, 20), np.array([1, 2, 8]), (False, True, False))
    rank = np.argsort(order).reshape(20, 20)
    assert rank[0, 0] < rank[19, 0] < rank[5, 0] < rank[0, 1] < rank[0, 19]
