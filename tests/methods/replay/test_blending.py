from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from naive.blending import blend, with_relief
from scipy import ndimage
from scores import crease

import texsyn
from texsyn import SourceMap, TexsynError, TexsynWarning

VERSION_2 = Path(__file__).parents[2] / "formats" / "source_map_v2.npz"
VERSION_3 = VERSION_2.with_name("source_map_v3.npz")
HILLS = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(96, 96)), 5) * 100


def plain_map(rows, columns, shape, **more):
    zeros = np.zeros(rows.shape, np.uint8)
    arrays = (array.astype(np.uint16) for array in (zeros, rows, columns))
    return SourceMap(*arrays, more.pop("turn", zeros), (shape,), (0,), **{"version": 2} | more)


def quilt(shape, patch, sample_shape, seed=0):
    """The rows and columns of square patches from random places."""
    y, x = np.indices(shape)
    starts = np.random.default_rng(seed).integers(min(sample_shape) - patch + 1, size=(2, *shape))
    return starts[:, y // patch, x // patch] + (y % patch, x % patch)


@pytest.mark.parametrize("wrap", [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize(("version", "kink_width"), [(2, 1), (3, 9)])
@pytest.mark.parametrize("band_cells", [30, 1000])
def test_blending_is_the_least_squares_solution(monkeypatch, wrap, version, kink_width, band_cells):
    monkeypatch.setattr("texsyn.core.bands._BAND_CELLS", band_cells)
    sample = np.random.default_rng(1).normal(size=(9, 9))
    rows, columns = quilt((11, 14), 4, sample.shape)
    made = texsyn.remap(
        plain_map(rows, columns, (9, 9), wrap=wrap, version=version), sample, blend=True
    )
    levelled = blend(sample, rows, columns, 24, wrap, kink_width=kink_width)
    expected = with_relief(levelled, sample[rows, columns].var(), 24, wrap)
    np.testing.assert_allclose(made, expected, atol=1e-3)


@pytest.mark.parametrize("wrap", [(False, False), (False, True)])
def test_the_relief_that_levelling_flattens_is_raised_again(monkeypatch, wrap):
    monkeypatch.setattr("texsyn.methods.replay.blending._REACH", 1)
    sample = HILLS[:60:3, :60:3] / HILLS.std()
    rows, columns = quilt((16, 20), 5, sample.shape)
    made = texsyn.remap(plain_map(rows, columns, sample.shape, wrap=wrap), sample, blend=True)
    levelled, variance = blend(sample, rows, columns, 1, wrap), sample[rows, columns].var()
    assert levelled.var() < 0.8 * variance
    assert made.var() == pytest.approx(variance, rel=1e-3)
    np.testing.assert_allclose(made, with_relief(levelled, variance, 1, wrap), atol=1e-3)


@pytest.mark.parametrize("wrap", [(False, False), (True, True)])
def test_a_blended_fill_is_the_least_squares_solution(wrap):
    sample, kept = np.random.default_rng(1).normal(size=(13, 16)), np.ones((13, 16), bool)
    kept[:5, 10:] = False
    rows, columns = np.indices(kept.shape)
    rows[:5, 10:], columns[:5, 10:] = quilt((5, 6), 3, (10, 10))
    source_map = plain_map(rows, columns, sample.shape, wrap=wrap, kept=kept)
    made = texsyn.remap(source_map, sample, blend=True)
    np.testing.assert_allclose(made, blend(sample, rows, columns, 24, wrap, kept), atol=1e-3)
    np.testing.assert_array_equal(made[kept], sample[kept])


def test_bands_give_one_material_on_any_number_of_threads(monkeypatch, load):
    monkeypatch.setattr("texsyn.core.bands._BAND_CELLS", 3000)
    maps = {"samples": load("wall"), "layer": [load("wall_height"), load("wall_normal")]}
    one, three = (texsyn.multiscale(**maps, tile=True, seed=1, threads=n) for n in (1, 3))
    assert all(map(np.array_equal, one, three))


def test_cliffs_are_named_and_then_levelled():
    source_map = plain_map(*quilt((160, 160), 40, HILLS.shape), HILLS.shape)
    with pytest.warns(TexsynWarning, match="--blend"):
        assert crease(texsyn.remap(source_map, HILLS)) > 5 * crease(HILLS)
    levelled = texsyn.remap(source_map, HILLS, blend=True)
    assert crease(levelled) < 2.5 * crease(HILLS)
    assert levelled.std() > 0.8 * HILLS.std()


@pytest.mark.filterwarnings("error")
def test_a_photograph_hides_its_seams_and_categories_are_never_blended(load):
    source_map = texsyn.multiscale_map(load("gravel")[:200, :200], seed=1)
    texsyn.remap(source_map, load("gravel")[:200, :200])
    codes = load("channels")
    np.testing.assert_array_equal(
        texsyn.remap(source_map, codes, blend=True), texsyn.remap(source_map, codes)
    )


def test_a_blended_fill_takes_the_light_around_it(load):
    y, x = np.indices((160, 160))
    lit, hole = load("gravel")[:160, :160] / 10 + x / 2, np.hypot(y - 80, x - 110) < 25
    elsewhere = x < 60
    plain, blended = (
        texsyn.multiscale(lit, hole=hole, sample_mask=elsewhere, blend=blend, seed=1)
        for blend in (False, True)
    )
    assert abs(np.mean((blended - lit)[hole])) < 8 < 20 < abs(np.mean((plain - lit)[hole]))
    np.testing.assert_array_equal(blended[~hole], lit[~hole])


@pytest.mark.parametrize("turn", [0, 1, 6])
def test_a_layer_of_twice_or_half_the_size_lines_up(turn):
    from texsyn.methods.multiscale.pieces import Piece

    cut = Piece(0, np.s_[:, :], turn).cut
    rows, columns = map(cut, np.indices((12, 16)))
    source_map = plain_map(rows, columns, (12, 16), turn=np.full(rows.shape, turn, np.uint8))
    for shape in (24, 32), (6, 8):
        layer = np.arange(np.prod(shape)).reshape(shape)
        np.testing.assert_array_equal(texsyn.remap(source_map, layer), cut(layer))
    with pytest.raises(TexsynError, match=r"is 24x24, but the map was made from 16x12.*multiple"):
        texsyn.remap(source_map, np.zeros((24, 24)))


def test_a_replayed_layer_lies_where_the_filled_grid_does(run, data):
    cases = data / "cases"
    words = "--fill", cases / "site_b.tif", "--save-map", "map.npz", "-o", "out.tif"
    run("multiscale", cases / "site_a.tif", *words)
    run("remap", "map.npz", cases / "site_a_layer.tif", cases / "site_b_layer.tif", "-o", "l.tif")
    origins = [texsyn.read_texture(name).storage.origin for name in ("l.tif", cases / "site_b.tif")]
    assert origins[0] == origins[1]


def test_a_smooth_height_map_that_took_no_part_gets_no_creases(load):
    source_map = texsyn.multiscale_map(load("gravel"), shape=(500, 500), seed=1)
    height = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(256, 256)), 4.5)
    rounded, kinked = (
        crease(texsyn.remap(replace(source_map, version=n), height, blend=True)) for n in (3, 2)
    )
    assert rounded < 1.1 * crease(height) < kinked


def test_an_8_bit_height_map_gets_no_second_set_of_terraces(load):
    source_map = texsyn.multiscale_map(load("gravel"), shape=(500, 500), seed=1)
    hills = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(256, 256)), 12)
    height = np.uint8(128.5 + 8 * hills / hills.std())
    made, exact = (texsyn.remap(source_map, one, blend=True) for one in (height, height * 1.0))
    assert crease(made) < 1.1 * crease(height) < 0.9 * crease(np.rint(exact))
    assert abs(made - exact).max() < 1
    whole = plain_map(*np.indices(height.shape), height.shape, version=3)
    np.testing.assert_array_equal(texsyn.remap(whole, height, blend=True), height)


def test_a_blended_hole_takes_in_the_whole_feather_and_nothing_under_black(load):
    y, x = np.indices((160, 160))
    mask = np.uint8(255 * np.clip((44 - np.hypot(y - 80, x - 80)) / 24, 0, 1))
    clean = load("gravel")[:160, :160] // 2
    hazy = np.uint8(np.rint(clean + (255.0 - clean) * mask / 255))
    is_black, ring = mask == 0, (mask > 40) & (mask < 120)
    mask[5, 5] = 3  # stray noise
    made = texsyn.multiscale(hazy, hole=mask, blend=True, seed=1)
    np.testing.assert_array_equal(made[is_black], hazy[is_black])
    assert made[ring].mean() == pytest.approx(clean.mean(), abs=6)
    np.testing.assert_array_equal(texsyn.multiscale(hazy, hole=mask, seed=1)[ring], hazy[ring])


def test_version_3_opens_and_an_older_map_keeps_its_version(tmp_path):
    source_map = SourceMap.load(VERSION_3)
    assert (source_map.version, source_map.stretch) == (3, (22 / 24, 26 / 24))
    made = texsyn.remap(source_map, HILLS[:32, :32], blend=True)
    assert np.square(made).sum() == pytest.approx(23456.40, rel=1e-4)
    SourceMap.load(VERSION_2).save(tmp_path / "again.npz")
    assert SourceMap.load(tmp_path / "again.npz").version == 2


def test_version_2_opens():
    source_map = SourceMap.load(VERSION_2)
    assert (source_map.shapes, source_map.wrap) == (((4, 12, 20),), (False, False, True))
    assert (source_map.origin, source_map.spacing) == ((10, 20, 30), (2, 2, 0.5))
    assert (source_map.kept.sum(), source_map.inactive.sum()) == (904, 24)
    assert (source_map.angle.max(), source_map.scale.max()) == (30, 1.5)
    made = texsyn.remap_texture(source_map, np.arange(960.0).reshape(4, 12, 20))
    assert made.known_pixels().sum() == pytest.approx(457823.5)
    assert made.storage.origin == (10, 20, 30)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plane": np.full((4, 12, 20), 4)}, "points outside"),
        ({"kept": np.zeros((4, 12, 20))}, "kept is not"),
        ({"scale": np.zeros((4, 12, 20))}, "impossible"),
        ({"offset": np.full((4, 12, 20, 2), np.nan)}, "impossible"),
        ({"wrap": np.ones(2, bool)}, "does not fit"),
        ({"angle": None}, "damaged"),
    ],
)
def test_a_damaged_map_of_version_2_is_refused(tmp_path, changes, message):
    with np.load(VERSION_2) as stored:
        arrays = {key: value for key, value in {**stored, **changes}.items() if value is not None}
    np.savez(tmp_path / "map.npz", **arrays)
    with pytest.raises(TexsynError, match=message):
        SourceMap.load(tmp_path / "map.npz")
