"""The samples' pyramid, whole and thinned out, against plain formulas."""

import numpy as np
import pytest
from scores import crease

import texsyn
from texsyn.core.workers import Workers
from texsyn.methods.multiscale.coherent import level as levels


def plain_levels(image, cells):
    """Each level at every site: the one below, blurred along the axes where the cell doubles."""
    finer = cells[0]
    for cell in cells:
        for axis in np.flatnonzero(cell > finer):
            taps = [np.roll(image.astype(int), -n * finer[axis], axis) for n in (-1, 0, 1, 2)]
            image = (taps[0] + 3 * taps[1] + 3 * taps[2] + taps[3] + 4) // 8
        finer = cell
        yield image


@pytest.mark.parametrize(
    ("shape", "cells", "most", "thinnings"),
    [
        ((1, 384, 512), [(1, 1, 1), (1, 2, 2), (1, 4, 4), (1, 8, 8)], 1 << 21, [0, 0, 0, 0]),
        ((1, 384, 512), [(1, 1, 1), (1, 2, 2), (1, 4, 4), (1, 8, 8)], 50_000, [0, 1, 1, 1]),
        ((1, 384, 512), [(1, 1, 1), (1, 2, 2), (1, 4, 4), (1, 8, 8)], 100, [0, 1, 1, 2]),
        ((1, 128, 160), [(1, 1, 1), (1, 1, 2), (1, 2, 4), (1, 4, 8)], 100, [0, 0, 1, 1]),
        ((40, 48, 64), [(1, 1, 1), (1, 2, 2), (2, 4, 4)], 100, [0, 0, 0]),
    ],
)
def test_a_site_shows_the_blurred_sample(monkeypatch, shape, cells, most, thinnings):
    monkeypatch.setattr(levels, "_MOST_ADDRESSES", most)
    rng, cells = np.random.default_rng(1), list(np.array(cells))
    pool, features = levels.new_pool(np.prod(shape), 3)
    features[:] = rng.integers(256, size=features.shape)
    image, usable = features.reshape(*shape, 3).copy(), rng.random(shape) < 0.8
    channels, zones = [2, *[3] * (len(cells) - 1)], np.zeros(usable.size, np.uint8)
    with Workers(2) as workers:
        built = list(levels.build_levels(pool, usable, zones, cells, channels, workers))
    assert [level.thinning for level in built] == thinnings
    # The blur reaches two cells, and what it gives beyond the margins does not matter.
    margins = 2 * cells[-1] * (np.array(shape) > 1)
    at = rng.integers(margins, shape - margins, (5000, 3))
    sites = np.ravel_multi_index(at.T, shape)
    for level, plain in zip(built, plain_levels(image, cells), strict=True):
        shown = at - at % [1, 2**level.thinning, 2**level.thinning]
        assert np.array_equal(level.look_up(sites), plain[*shown.T, : level.channels])
        assert np.array_equal(level.is_usable(sites), usable[*(shown + level.cell // 2).T])


@pytest.mark.parametrize("name", ["gravel.png", "colour.png", "wall.png"])
def test_thinning_leaves_no_seams(monkeypatch, samples, name):
    sample = texsyn.read_texture(samples / name).values
    whole = texsyn.multiscale(sample, shape="2x", tile=True, seed=1)
    monkeypatch.setattr(levels, "_MOST_ADDRESSES", 10_000)
    thinned = texsyn.multiscale(sample, shape="2x", tile=True, seed=1)
    assert not np.array_equal(thinned, whole)
    assert crease(thinned) == pytest.approx(crease(whole), rel=0.05)
