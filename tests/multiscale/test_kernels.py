import numpy as np
import pytest
from naive import coherent as naive

from texsyn.core.byte_distance import MAX_WEIGHT, RUN
from texsyn.core.fragments import FRAGMENT, mark_fragments
from texsyn.core.patches import cheapest_cuts, price_gaps, score_places
from texsyn.core.pyramid import halve
from texsyn.core.seams import blend_seams, choose_sources


@pytest.mark.parametrize("shape", [(1, 1, 1), (7, 10, 3), (8, 5, 2)])
def test_halving_averages_only_the_pixels_with_data(shape):
    rng = np.random.default_rng(1)
    fine = rng.integers(256, size=shape, dtype=np.uint8)
    cover = rng.choice(np.array([0, 1, 255], np.uint8), shape[:2])
    expected = naive.halve(fine, cover)
    made = [np.empty(part.shape, np.uint8) for part in expected]
    halve(fine, cover, *made, 0, len(made[0]))
    np.testing.assert_array_equal(made[0], expected[0])
    np.testing.assert_array_equal(made[1], expected[1])


@pytest.mark.parametrize("group", [1, 7, 700])
@pytest.mark.parametrize("extreme", [False, True])
def test_scores_are_weighted_squared_distances_and_never_overflow(group, extreme):
    rng = np.random.default_rng(2)
    pool = rng.integers(256, size=500, dtype=np.uint8)
    places, starts = rng.integers(50, 200, size=5), rng.integers(-50, 250, size=700)
    values = rng.integers(256, size=(700, RUN), dtype=np.int16)
    weights = rng.integers(MAX_WEIGHT + 1, size=(700, RUN), dtype=np.int16)
    if extreme:
        pool[:], values[:], weights[:] = 0, 255, MAX_WEIGHT
    scores = np.empty((5, 700 // group), np.int64)
    score_places(pool, places, starts, values, weights, group, scores)
    each = np.array([naive.run_distances(pool, n, starts, values, weights) for n in places])
    np.testing.assert_array_equal(scores, each.reshape(5, -1, group).sum(axis=2))


def test_gap_prices():
    rng = np.random.default_rng(3)
    distances, cells = rng.integers(5000, size=(4, 6)), rng.permutation(9)[:6]
    offsets, places = rng.integers(20, size=6), rng.integers(20, size=4)
    is_real, usable = rng.random(6) < 0.7, rng.random(40) < 0.7
    gaps, expected = np.zeros((2, 4, 9), np.int64)
    price_gaps(distances, cells, offsets, is_real, places, usable, 1234.5, gaps)
    for n, c in np.ndindex(4, 6):
        both_real = is_real[c] and usable[places[n] + offsets[c]]
        expected[n, cells[c]] = naive.gap_price(distances[n, c], both_real, 1234.5)
    np.testing.assert_array_equal(gaps, expected)


@pytest.mark.parametrize("shape", [(1, 2), (5, 2), (5, 5)])
def test_no_cut_is_cheaper_than_the_one_found(shape):
    rng = np.random.default_rng(4)
    gaps, strip = rng.integers(50, size=(6, 40)), rng.permutation(40)[: np.prod(shape)]
    strip = strip.reshape(shape)
    cuts, costs = np.empty((6, shape[0]), np.int64), np.empty(6, np.int64)
    cheapest_cuts(gaps, strip, np.empty_like(strip), cuts, costs)
    for row, cut, cost in zip(gaps, cuts, costs, strict=True):
        every = naive.cut_costs(row[strip])
        assert cost == every[tuple(cut)] == min(every.values())


def patchwork(channels, radius):
    """Three patches, one partly on unusable sites, around some data."""
    rng = np.random.default_rng(5)
    atlas = rng.integers(256, size=(44, 40, channels), dtype=np.uint8)
    tolls = np.pad(rng.choice(np.uint8([0, 50, 64, 70]), (28, 24), p=(0.05, 0.3, 0.35, 0.3)), 8)
    y, x = np.indices((11, 13))
    corners = np.where(x < 7, 10 * 40 + 9, np.where(y < 5, 20 * 40 + 12, 6 * 40 + 20))
    sources = (corners + y * 40 + x).astype(np.int32)
    trust = np.zeros(sources.shape, np.uint8)
    trust[2, 3], trust[8:, :2], sources[8:, :2] = 48, 3, -1
    image = rng.integers(256, size=(11, 13, channels), dtype=np.uint8)
    taps = rng.integers(1, 9, size=(2 * radius + 1,) * 2)
    return sources, image, trust, atlas, taps, tolls.reshape(-1)


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize(("channels", "radius"), [(1, 1), (3, 3)])
def test_blending(channels, radius, wrap):
    sources, image, trust, atlas, taps, _ = patchwork(channels, radius)
    expected = naive.blend(sources, image, trust, atlas, taps, wrap)
    sums = np.empty(channels, np.int64)
    blend_seams(sources, image, trust, atlas.reshape(-1), 40, taps, wrap, 0, 11, sums)
    np.testing.assert_array_equal(image, expected)


@pytest.mark.parametrize(("wrap", "repaint", "backward"), [(0, 0, 0), (0, 1, 1), (1, 1, 0)])
@pytest.mark.parametrize(("channels", "radius"), [(1, 1), (3, 3)])
@pytest.mark.parametrize("has_data", [False, True])
def test_choosing_sources(has_data, channels, radius, wrap, repaint, backward):
    sources, image, trust, atlas, taps, tolls = patchwork(channels, radius)
    trust *= has_data
    sites, wrap, order = np.flatnonzero(tolls), bool(wrap), (bool(repaint), bool(backward), 77)
    tries = 3, 2, 17
    expected = naive.choose(sources, image, trust, atlas, taps, wrap, tolls, sites, tries, *order)
    assert (expected[0] != sources).sum() > 10
    rows = np.arange(-radius, radius + 1)[:, None]
    starts = ((rows * 40 - radius) * channels + np.arange(0, len(taps) * channels, RUN)).reshape(-1)
    scratch = starts, *np.zeros((2, len(starts) * RUN), np.int16), np.empty(9, np.int64)
    level = sources, image, trust, atlas.reshape(-1), 40, taps, wrap
    choose_sources(*level, 0, 11, has_data, tolls, sites, *tries, *order, *scratch)
    np.testing.assert_array_equal(sources, expected[0])
    np.testing.assert_array_equal(image, expected[1])


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_fragments(seed, wrap):
    rng = np.random.default_rng(seed)
    labels = rng.choice(np.array([-1, 0, 1, 2], np.int16), (14, 17), p=(0.05, 0.5, 0.35, 0.1))
    anchored, least = rng.random(labels.shape) < 0.05, np.array([12, 4, 1])
    marks, queue = np.zeros(labels.shape, np.uint8), np.empty(16, np.int64)
    lacking = mark_fragments(labels, anchored, least, np.arange(labels.size), wrap, marks, queue)
    mask, expected = naive.fragments(labels, anchored, least, wrap)
    assert lacking == expected > 0
    np.testing.assert_array_equal(marks == FRAGMENT, mask)
