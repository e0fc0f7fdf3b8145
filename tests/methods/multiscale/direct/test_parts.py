"""What the direct method measures on a sample, and the order of its cells."""

import itertools

import numpy as np
import pytest
from naive import direct as naive
from scipy import ndimage

from texsyn import TexsynError
from texsyn.methods.multiscale.direct.continuity import measure_continuity, measure_correlations
from texsyn.methods.multiscale.direct.encoding import encode
from texsyn.methods.multiscale.direct.neighbourhood import choose_neighbourhood
from texsyn.methods.multiscale.direct.stages import (
    cells_of,
    draw_lattices,
    sort_outward,
    tile_rounds,
)
from texsyn.methods.multiscale.problem import Problem, Variable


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


def test_the_front_spreads_from_its_first_cell_by_its_steps_and_over_a_wrap():
    order = sort_outward(np.arange(400), (1, 20, 20), np.array([1, 1, 8]), (False, True, False))
    rank = np.argsort(order).reshape(20, 20)
    assert rank[0, 0] < rank[19, 0] < rank[5, 0] < rank[0, 1] < rank[0, 19]


@pytest.mark.parametrize("categories", [None, 3])
def test_correlations_match_their_definition_round_gaps(categories):
    rng = np.random.default_rng(0)
    sample = ndimage.gaussian_filter(rng.normal(size=(12, 21, 30)), (0.7, 1, 3))
    sample = np.digitize(sample, [-0.03, 0.05]).astype(np.uint8) if categories else sample
    known = rng.random(sample.shape) < 0.8
    variable = encode(Variable([sample[..., None]], categories), [known])
    lags = np.indices((5, 7, 13)).reshape(3, -1).T - (2, 3, 6)
    steps = variable.samples[0][..., 0]
    fields = [steps == label for label in range(3)] if categories else [steps]
    expected = naive.correlations(fields, known, lags.tolist())
    assert 0.1 < np.mean(expected > 0) < 0.9
    np.testing.assert_allclose(measure_correlations(variable, lags), expected, atol=1e-5)


def test_in_a_volume_the_next_meander_is_closer_than_the_next_bed():
    rng, (y, x) = np.random.default_rng(0), np.ogrid[:40, :64]
    middles, phases = rng.uniform(0, 40, (2, 24, 3, 1, 1))
    lines = middles + 4 * np.sin(2 * np.pi * x / 20 + phases)
    sample = (abs(y - lines) < 1.5).any(axis=1).astype(np.uint8)
    problem = Problem(None, None, [], [], [np.ones(sample.shape, bool)], sample.shape)
    variable = encoded(sample, 2)
    nearby = choose_neighbourhood(problem, variable, measure_continuity(variable).ranges)
    rank = nearby.offsets.tolist().index
    assert rank([0, 0, 1]) < rank([0, 0, 20]) < rank([1, 0, 0]) < rank([3, 0, 0])
