import numpy as np
import pytest
from naive import solid as naive
from scipy import ndimage
from scores import changes, wrap_ratio

import texsyn
from texsyn import TexsynError
from texsyn.core.workers import Workers
from texsyn.methods.multiscale.solid.section import Matches, Section


@pytest.mark.parametrize(("shape", "channels"), [((2, 10, 12), 1), ((3, 9, 5), 3)])
def test_the_kernels_find_the_best_matches_and_average_them(shape, channels, monkeypatch):
    monkeypatch.setattr("texsyn.methods.multiscale.solid.section._PENALTY_RATE", 0)
    rng = np.random.default_rng(0)
    values = rng.integers(256, size=(11, 13, channels))
    usable = np.ones((11, 13), bool)
    usable[0, 2] = False
    slices = rng.integers(256, size=(*shape, channels), dtype=np.uint8)
    matches = Matches(Section(values, usable), shape, None, rng)
    for key in range(3):
        matches.improve(slices, 200, key, Workers(1))
    found = np.zeros(matches._matches.shape)
    for (n, i, j), corner in np.ndenumerate(matches._matches):
        steps = naive.window(slices[n], 2 * i, 2 * j) - naive.window(values, *divmod(corner, 13))
        found[n, i, j] = np.square(steps).sum()
    np.testing.assert_array_equal(found, naive.least_distances(slices, values, usable))
    expected = naive.mean_vote(shape, values, matches._matches)
    np.testing.assert_allclose(matches.mean_vote(Workers(1)), expected, rtol=1e-5)


def test_every_section_has_the_samples_shares_and_borders():
    field = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(80, 80)), 2.5)
    sample = np.digitize(field, np.quantile(field, [0.5, 0.8])).astype(np.uint8) * 3
    made = texsyn.multiscale(sample, shape=(30, 33, 36), seed=1, threads=1)
    assert (made.shape, made.dtype) == ((30, 33, 36), np.uint8)
    assert [np.mean(made == code) for code in (0, 3, 6)] == pytest.approx([0.5, 0.3, 0.2], abs=0.01)
    assert changes(made) / changes(sample).mean() == pytest.approx([1] * 3, abs=0.25)
    assert np.mean(np.abs(np.diff(made.astype(int))) == 6) < 0.002  # 3 lies between 0 and 6
    np.testing.assert_array_equal(
        made, texsyn.multiscale(sample, shape=made.shape, seed=1, threads=3)
    )


def test_three_sections_are_xy_xz_and_yz():
    field = ndimage.gaussian_filter(np.random.default_rng(2).normal(size=(64,) * 3), (1, 2.5, 6))
    truth = (field > 0).astype(np.uint8)
    sections = [truth[9], truth[::-1, 9], truth[::-1, ::-1, 9]]
    z, y, x = changes(texsyn.multiscale(sections, shape=(32,) * 3, seed=1))
    assert z > 1.5 * y > 2.25 * x


def test_a_colour_picture_gives_a_block_of_its_own_colours_that_tiles(samples):
    sample = texsyn.read_texture(samples / "colour.png").values[:64, :64]
    made = texsyn.multiscale(sample, shape=(32, 32, 32), tile=True, seed=1)
    assert set(map(tuple, made.reshape(-1, 3))) <= set(map(tuple, sample.reshape(-1, 3)))
    assert made.std(axis=(0, 1, 2)) == pytest.approx(sample.std(axis=(0, 1)), rel=0.1)
    for axis in range(3):
        assert wrap_ratio(made, axis) < 1.5


def test_the_pores_of_a_sandstone_stay_connected(data):
    rock = texsyn.read_texture(data / "volumes/berea.tif").values
    section = rock[100] == max(np.unique(rock), key=lambda value: -np.mean(rock == value))
    made = texsyn.multiscale(section, shape=(64, 64, 64), seed=1)
    sizes = np.bincount(ndimage.label(made)[0].ravel())[1:]
    assert made.mean() == pytest.approx(section.mean(), abs=0.01)
    assert sizes.max() > 0.8 * sizes.sum()


@pytest.mark.parametrize(
    ("count", "side", "options", "message"),
    [
        (2, 20, {}, "there are 2 sections"),
        (1, 6, {}, "no whole square of 8x8"),
        (1, 20, {"method": "direct"}, "leave out --method"),
        (1, 20, {"points": [[1, 1, 1, 0]]}, "--points does not work on a volume that is built"),
        (1, 20, {"shape": (300, 300, 300)}, "past the limit"),
    ],
)
def test_refusals(count, side, options, message):
    with pytest.raises(TexsynError, match=message):
        texsyn.multiscale([np.eye(side, dtype=int)] * count, **{"shape": (9, 9, 9), **options})
