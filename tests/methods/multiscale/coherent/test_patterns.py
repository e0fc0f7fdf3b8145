"""Walls and floors: their periods are found, and kept."""

import numpy as np
import pytest
from scipy import ndimage

import texsyn
from texsyn import TexsynWarning
from texsyn.core.workers import Workers
from texsyn.methods.multiscale.coherent.lattice import HighPassPicture, find_translations


def wall(height, width, bond=0.5, side=200):
    """A picture of bricks in random shades, and each pixel's shade, which is NaN in a joint."""
    rng = np.random.default_rng(1)
    y, x = np.indices((side, side)) + 5
    course, down = np.divmod(y, height)
    brick, across = np.divmod(x + course * bond * width, width)
    shades = rng.normal(100, 20, (side, side))[course.astype(int), brick.astype(int)]
    cover = np.clip(np.min([down, height - down, across, width - across], axis=0) - 0.7, 0, 1)
    picture = cover * shades + (1 - cover) * 220 + rng.normal(0, 4, shades.shape)
    return picture.clip(0, 255).astype(np.uint8), np.where(cover == 1, shades, np.nan)


def translations(picture):
    return find_translations(
        HighPassPicture(np.atleast_3d(picture), np.ones(picture.shape[:2], bool), Workers(1))
    )


def strength(picture, wave):
    """The amplitude of a wave of (cycles down, cycles across) a pixel, over the whole picture."""
    phases = np.tensordot(wave, np.indices(picture.shape), 1)
    return abs(np.mean((picture > 170) * np.exp(2j * np.pi * phases)))


@pytest.mark.parametrize(
    ("height", "width", "bond"),
    [(17.3, 44.6, 0.5), (14.2, 39, 1 / 3), (80.5, 80.5, 0), (8, 16, 0.5)],
)
def test_the_translations_are_those_of_the_wall(height, width, bond):
    multiples = translations(wall(height, width, bond)[0]) @ np.linalg.inv(
        [[height, -bond * width], [0, width]]
    )
    np.testing.assert_allclose(multiples, np.rint(multiples), atol=0.02)
    assert abs(np.linalg.det(np.rint(multiples))) == pytest.approx(1)


@pytest.mark.parametrize("name", ["grass", "gravel", "colour", "channels", "ellipses"])
def test_a_random_texture_has_none(load, name):
    assert translations(load(name)) is None


def test_among_tiny_samples_pixel_art_has_a_pattern_and_gravel_seldom(load):
    assert np.abs(translations(wall(4, 8, side=16)[0])).tolist() == [[4, 4], [4, 4]]
    crops = load("gravel")[:16].reshape(16, 16, 16).swapaxes(0, 1)
    assert sum(translations(crop) is not None for crop in crops) <= 1


def test_four_faint_slabs_are_found(data):
    slabs = texsyn.read_texture(data / "regular/slabs.png").values[:290, :290]
    assert np.hypot(*translations(slabs).T) == pytest.approx([129, 129], abs=2)


def test_courses_and_bond_run_through_a_large_wall_of_whole_bricks():
    sample, shades = wall(17.3, 44.6)
    source_map = texsyn.multiscale_map(sample, shape=(500, 600), seed=1)
    made, shades = (one[source_map.row, source_map.column] for one in (sample, shades))
    for wave in (1 / 17.3, 0), (0.5 / 17.3, 1 / 44.6):
        assert strength(made, wave) > 0.85 * strength(sample, wave)
    bricks, count = ndimage.label(ndimage.binary_erosion(np.isfinite(shades)))
    assert ndimage.variance(shades, bricks, np.arange(count) + 1).mean() < 0.015 * np.nanvar(shades)


def test_a_small_patch_mixes_the_bricks():
    sample = wall(17.3, 44.6)[0]
    source_map = texsyn.multiscale_map(sample, shape=(300, 300), patch=30, seed=1)
    y, x = np.indices((300, 300))
    shifts = (source_map.row - y) * 1024 + source_map.column - x
    assert np.unique(shifts, return_counts=True)[1].max() < 6 * 30**2


def test_a_tile_closes_the_pattern_or_names_sizes_that_do(recwarn):
    sample = wall(20, 40)[0]
    tile = texsyn.multiscale(sample, shape=(240, 280), tile=True, seed=1)
    assert not recwarn
    assert strength(np.tile(tile, (2, 2)), (1 / 20, 0)) > 0.95 * strength(sample, (1 / 20, 0))
    with pytest.warns(TexsynWarning, match="add --scale fit, or give --size a width of 280 or 320"):
        bent = texsyn.multiscale(sample, shape=(240, 290), tile=True, seed=1)
    assert strength(bent, (1 / 40, 7 / 290)) > 0.7 * strength(sample, (1 / 40, 1 / 40))


def test_a_hole_gets_its_joints_back():
    sample, hole = wall(17.3, 44.6)[0], np.pad(np.ones((80, 90), bool), ((60, 60), (50, 60)))
    made = texsyn.multiscale(sample, hole=hole, seed=1)
    assert np.corrcoef(made[hole] > 170, sample[hole] > 170)[0, 1] > 0.7


def tiling_wall():
    """A tile of 8 courses, each of 4 bricks."""
    rng = np.random.default_rng(3)
    y, x = np.indices((192, 192)) + 7
    course, down = np.divmod(y, 24)
    brick, across = np.divmod(x + 24 * course, 48)
    shades = rng.normal(100, 20, (8, 4))[course % 8, brick % 4] + rng.normal(0, 4, y.shape)
    return np.where((down < 3) | (across < 3), 220, shades).astype(np.uint8)


def test_a_tile_of_bricks_doubles_into_level_courses_and_is_no_plain_repeat(recwarn):
    made = texsyn.multiscale(tiling_wall(), shape=(384, 384), tile=True, seed=1)
    assert not recwarn
    assert np.count_nonzero((made == 220).all(axis=1)) == 16 * 3
    assert all(np.mean(made == np.roll(made, 192, axis)) < 0.5 for axis in (0, 1))


def test_an_uneven_tile_of_bricks_doubles_without_a_warning(data, recwarn):
    sample = texsyn.read_texture(data / "shapes/seamless_wall.png").values
    made = texsyn.multiscale(sample, shape=(512, 512), tile=True, seed=1)
    assert not recwarn
    own, new = (np.fft.rfft(one.mean(axis=(1, 2)), norm="forward") for one in (sample, made))
    assert abs(new[16]) == pytest.approx(abs(own[8]), rel=0.15)


@pytest.mark.parametrize(("mode", "crosses"), [("wrap", True), ("reflect", False)])
def test_pieces_run_across_the_wrap_of_a_tile_alone(mode, crosses):
    noise = np.random.default_rng(1).normal(size=(128, 128))
    made = texsyn.multiscale_map(
        ndimage.gaussian_filter(noise, 2, mode=mode), shape=(300, 300), seed=1
    )
    goes_on = (np.diff(made.row, axis=1) == 0) & (made.column[:, 1:] == 0)
    assert (np.count_nonzero(goes_on & (made.column[:, :-1] == 127)) > 200) == crosses


@pytest.mark.parametrize("options", [{}, {"blend": True}, {"rotate": 90}])
def test_scale_fit_stretches_the_pattern_by_the_least_that_closes_it(options, recwarn, tmp_path):
    sample, shape = tiling_wall(), (250, 310)
    options = {"shape": shape, "tile": True, "scale": "fit", "seed": 1} | options
    made = texsyn.multiscale(sample, **options)
    texsyn.multiscale_map(sample, **options).save(tmp_path / "map.npz")
    source_map = texsyn.SourceMap.load(tmp_path / "map.npz")
    assert not recwarn
    assert (made.shape, source_map.stretch) == (shape, (250 / 240, 310 / 288))
    courses = (0, 12 / 310) if "rotate" in options else (10 / 250, 0)
    assert strength(made, courses) > 0.85 * strength(sample, (1 / 24, 0))
    replayed = texsyn.remap(source_map, sample, blend="blend" in options)
    np.testing.assert_array_equal(replayed, made)


def test_scale_fit_on_the_command_line_makes_layers_and_keeps_codes(run, report):
    sample = tiling_wall()
    joints = np.uint8(sample == 220).repeat(2, axis=0).repeat(2, axis=1) * 255
    texsyn.write_texture("wall.png", sample)
    texsyn.write_texture("joints.png", joints)
    words = "--layer", "joints.png", "--tile", "--size", "250", "--scale", "fit", "-o", "out/"
    assert report("multiscale", "wall.png", *words)["parameters"]["scale"] == "fit"
    made, mask = (texsyn.read_texture(f"out/{name}.png").values for name in ("wall", "joints"))
    assert set(mask.flat) == {0, 255}
    assert np.corrcoef(made.flat, mask.reshape(250, 2, 250, 2).mean(axis=(1, 3)).flat)[0, 1] > 0.88


def test_scale_fit_says_when_it_has_nothing_to_do_or_cannot_work(load):
    with pytest.warns(TexsynWarning, match="no regular pattern, so --scale fit changes nothing"):
        texsyn.multiscale(load("gravel"), shape=(60, 60), tile=True, scale="fit")
    for options, message in [
        ({"scale": "fit"}, "add --tile"),
        ({"scale": "fit", "tile": True, "hole": "rim"}, "would move what --hole puts in place"),
        ({"scale": "fit", "tile": True, "method": "direct"}, "direct keeps no regular pattern"),
        ({"scale": "fits", "tile": True}, "choose from fit"),
    ]:
        with pytest.raises(texsyn.OptionError, match=message):
            texsyn.multiscale(tiling_wall(), **options)


@pytest.mark.parametrize(("width", "unbroken"), [(200, 0.95), (187, 0.6)])
def test_the_joints_of_unequal_planks_run_on(width, unbroken):
    rng = np.random.default_rng(1)
    sample = ndimage.gaussian_filter(rng.normal(150, 40, (200, 200)), (3, 1), mode="wrap")
    for joint in 7, 26, 63, 88, 131, 146, 178:
        sample[:, joint : joint + 2] = 60
    made = texsyn.multiscale(np.uint8(sample[:, :width]), shape=(500, 400), seed=1)
    in_joint = (made < 90).mean(axis=0)
    assert np.count_nonzero(in_joint > 0.98) >= unbroken * in_joint.sum() > 15


def test_a_few_cobbles_that_line_up_by_chance_are_no_pattern(data, recwarn):
    cobbles = texsyn.read_texture(data / "surfaces/cobblestone.jpg").values[:600:2, :600:2]
    known = np.pad(np.ones((224, 224), bool), 38)
    assert find_translations(HighPassPicture(cobbles, known, Workers(1))) is not None
    texsyn.Ensemble(texsyn.multiscale, cobbles, hole="rim", tile=True)
    assert not recwarn  # A pattern would not fit the tile.
