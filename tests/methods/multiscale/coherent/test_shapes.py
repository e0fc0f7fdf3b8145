"""Outlines close, objects stay whole, and straight edges stay straight."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.morphology import skeletonize

import texsyn
from texsyn.methods.multiscale.coherent import offsets, outlines
from texsyn.methods.multiscale.coherent.tiles import Join, judge_join

CORNERS_JOIN = np.ones((3, 3), int)


def paving(side=256):
    """Each pixel's stone, from 1, or 0 in a joint; and a picture with dark joints."""
    rng = np.random.default_rng(4)
    seeds = np.indices((9, 9)).reshape(2, -1).T * 38 - 30 + rng.uniform(-15, 15, (81, 2))
    distances, numbers = KDTree(seeds).query(np.moveaxis(np.indices((side, side)), 0, 2), k=2)
    stones = (numbers[..., 0] + 1) * (np.diff(distances)[..., 0] > 3)
    shades = np.r_[40, rng.normal(160, 14, 81)][stones] + rng.normal(0, 8, stones.shape)
    return stones, shades.clip(0, 255).astype(np.uint8)


def loose_ends(joints):
    """In 1,000 pixels of joint. A spur at a junction does not count."""
    lines = skeletonize(joints)
    crowd = ndimage.correlate(lines * 1, CORNERS_JOIN) * lines
    ends = (crowd == 2) & ~ndimage.maximum_filter(crowd > 3, 7)
    return 1000 * ends[6:-6, 6:-6].sum() / lines.sum()


def outlines_of(picture):
    return outlines.find_outlines(np.atleast_3d(picture), np.ones(picture.shape[:2], bool))


@pytest.mark.parametrize("joints", ["dark", "light", "coloured", "large"])
def test_joints_are_found(joints):
    stones, picture = paving()
    if joints == "light":
        picture = 255 - picture
    elif joints == "coloured":  # and as bright as the stones
        grey = np.where(stones, picture, 160) + np.random.default_rng(1).normal(0, 12, stones.shape)
        picture = np.uint8((grey[..., None] + (stones == 0)[..., None] * [14, 0, -14]).clip(0, 255))
    elif joints == "large":
        stones, picture = (one.repeat(3, axis=0).repeat(3, axis=1) for one in (stones, picture))
    found, known = outlines_of(picture), np.ones(stones.shape, bool)
    depths = found.describe(np.atleast_3d(picture), known, is_tile=False)[0][..., 1]
    true = 1 - np.exp(-ndimage.distance_transform_edt(stones) * 6 / found.stone_width)
    assert np.corrcoef(depths.flat, true.flat)[0, 1] > 0.85


@pytest.mark.parametrize("name", ["grass", "gravel", "colour", "flat", "noise"])
def test_other_textures_have_no_outlines(load, name):
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(128, 200, (200, 200)), 2)
    drawn = {"flat": np.full((99, 99), 7, np.uint8), "noise": noise.astype(np.uint8)}
    assert outlines_of(drawn[name] if name in drawn else load(name)) is None


def test_the_filters_are_those_of_scipy():
    rng = np.random.default_rng(1)
    plane, lines = rng.random((1, 70, 90)), rng.random((70, 150)) < 0.0004
    for reach in 3, 7:
        expected = ndimage.maximum_filter(plane, (1, 2 * reach + 1, 2 * reach + 1), mode="nearest")
        np.testing.assert_array_equal(outlines._local_maxima(plane, reach), expected)
    expected = ndimage.distance_transform_edt(~lines).clip(max=48)
    np.testing.assert_allclose(outlines._distances(lines), expected, rtol=1e-6)


def test_no_crop_of_paving_is_taken_for_a_tile():
    picture, rng = paving()[1][None, ..., None], np.random.default_rng(1)
    crops = (picture[:, y : y + 128, x : x + 128] for y, x in rng.integers(128, size=(300, 2)))
    joins = [judge_join([crop], np.ones((1, 128, 128), bool)) for crop in crops]
    assert Join.SEAMLESS not in joins


def test_stones_come_out_closed_and_mostly_of_one_tint():
    stones, picture = paving()
    tints = ndimage.mean(picture, stones, np.arange(82))
    made = texsyn.multiscale_map(picture, shape=(600, 600), seed=1)
    shown = stones[made.row, made.column]
    assert loose_ends(shown == 0) < 0.6
    assert np.mean(shown == 0) == pytest.approx(np.mean(stones == 0), rel=0.1)
    new, count = ndimage.label(ndimage.binary_erosion(shown, iterations=2))
    spreads = ndimage.standard_deviation(tints[shown], new, np.arange(count) + 1)
    assert np.median(spreads) < 3.5  # Two stones differ by about 20.


def test_stones_close_across_the_rim_of_a_tile():
    tiles = texsyn.multiscale(paving()[1], hole="rim", tile=True, count=4, seed=1)
    assert np.mean([loose_ends(np.roll(tile, 128, (0, 1)) < 100) for tile in tiles]) < 1.5


def scattered(roll):
    """Bars of distinct colours on a clear ground. Rolled, some lie across the edges."""
    rng, (y, x) = np.random.default_rng(2), np.indices((240, 240))
    picture = np.zeros((240, 240, 4), np.uint8)
    for number, middle in enumerate(np.ndindex(5, 5)):
        down, across = np.array(middle) * 48 + 24 + rng.uniform(-3, 3, 2)
        at = (y - down + 1j * (x - across)) * np.exp(1j * rng.uniform(0, np.pi))
        picture[(abs(at.real) < 18) & (abs(at.imag) < 6)] = 10 * number, 250 - 9 * number, 90, 255
    return np.roll(picture, roll, (0, 1))


@pytest.mark.parametrize("case", ["clear", "tile", "white", "cropped", "turned"])
def test_separate_objects_stay_whole_and_cover_as_much(case):
    whole = scattered(0)
    sample = scattered(21 * (case == "tile"))[: 220 if case == "cropped" else None]
    options = {"tile": case == "tile", "augment": "both" if case == "turned" else None}
    shown = np.where(sample[..., 3:], sample[..., :3], 255) if case == "white" else sample
    made = texsyn.multiscale(shown, shape=(500, 530), seed=1, **options)
    made = np.tile(made, (2, 2, 1)) if case == "tile" else made
    labels = ndimage.label(made[..., 2] == 90, CORNERS_JOIN)[0]
    at_edge = np.unique(np.r_[labels[[0, -1]].flat, labels[:, [0, -1]].flat])
    for label in np.setdiff1d(labels, at_edge):
        (red,) = np.unique(made[labels == label, 0])
        assert np.sum(labels == label) == np.sum((whole[..., 0] == red) & (whole[..., 3] > 0))
    assert np.mean(labels > 0) == pytest.approx(np.mean(sample[..., 3] > 0), rel=0.08)


def test_overlapping_bodies_of_a_training_image_form_new_clusters(load):
    made = texsyn.multiscale(load("ellipses"), count=12, seed=1)
    assert len({texsyn.stats(one)["lo"] for one in made}) >= 9


def test_the_misfit_of_every_offset():
    rng = np.random.default_rng(1)
    sample, image = (
        rng.integers(256, size=(*shape, 2), dtype=np.uint8) for shape in [(9, 8), (5, 6)]
    )
    usable, rim = rng.random((9, 8)) < 0.8, rng.random((5, 6)) < 0.6
    misfits, filled = offsets._misfits(sample, usable, image, rim, ~rim)
    by_chance = np.square(image[:, :, None] * 1.0 - sample[usable]).sum(axis=3).mean(axis=2)
    doubt, padded = 0.1 * by_chance[rim].sum() + 1, np.pad(sample, ((4, 4), (5, 5), (0, 0)))
    for y, x in np.ndindex(misfits.shape):
        has_source = np.pad(usable, ((4, 4), (5, 5)))[y : y + 5, x : x + 6]
        squares = np.square(padded[y : y + 5, x : x + 6] * 1.0 - image).sum(axis=2)
        expected = (squares[has_source & rim].sum() + doubt) / (
            by_chance[has_source & rim].sum() + doubt
        )
        assert misfits[y, x] == pytest.approx(expected, rel=1e-3)
        assert filled[y, x] == pytest.approx(has_source[~rim].mean(), abs=1e-4)


@pytest.mark.parametrize("angle", [0, 0.35, 2.1])
@pytest.mark.parametrize("shape", ["edge", "rail"])
@pytest.mark.filterwarnings("ignore:.*unevenly lit")
def test_a_straight_line_leaves_a_hole_in_line(load, shape, angle):
    y, x = np.indices((256, 256)) - 128
    across = y * np.cos(angle) - x * np.sin(angle) - 4
    across = abs(across) - 3 if shape == "rail" else across
    picture = np.where(across < 0, 200 + load("grass") // 5, load("gravel") // 2)
    hole = np.hypot(y, x) < 40
    for made in texsyn.multiscale(picture, hole=hole, count=2, seed=1):
        assert abs(across)[(made > 170) != (across < 0)].max(initial=0) < 1.5


def test_a_hole_at_the_border_clones_no_object(load):
    y, x = np.indices((256, 256))
    is_ground = y > 150 + x / 6
    picture = np.where(is_ground, load("gravel") // 2 + 60, 0)[..., None].repeat(3, axis=2)
    picture[np.hypot(y - 90, x - 120) < 20] = 90, 130, 190
    corners = abs(y - 128) + abs(x - 128) > 150
    for made in texsyn.multiscale(picture, hole=corners, count=3, seed=1):
        assert (made[corners, 0] == made[corners, 2]).all()
        assert np.mean((made[..., 0] > 0)[corners] == is_ground[corners]) > 0.995
