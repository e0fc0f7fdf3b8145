"""Gaps in data are predicted and follow the trend, while photographs keep their patches."""

import numpy as np
import pytest
from scipy import ndimage

import texsyn
from texsyn import Ensemble, SourceMap, Storage, TexsynError, Texture
from texsyn.data.nearest import filled
from texsyn.methods.replay.trend import smoothing_spline

pytestmark = pytest.mark.filterwarnings("error")

SHAPE = 96, 96
ROWS, COLUMNS = np.indices(SHAPE)
RADII = np.hypot(ROWS - 48, COLUMNS - 48)
DISC = RADII < 20
STRIPES = (ROWS + COLUMNS // 8) % 16 < 4


def noise(scale, seed=0, shape=SHAPE):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), scale)
    return field / field.std()


HILL = 100 + 200 * np.exp(-((RADII / 38) ** 2)) + 3 * noise(1.5)


def fill(truth, gaps, **options):
    grid = np.where(gaps, np.nan, truth)
    return texsyn.multiscale(grid, fill=grid, seed=1, threads=1, **options)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_the_slope_of_the_studies(data, run):
    gappy = data / "studies/slope_gaps.npy"
    said = run("multiscale", gappy, "--fill", gappy, "-n", 4, "--seed", 1, "-o", "{i}.npy").stderr
    made = np.array([np.load(f"{n}.npy") for n in range(4)])
    errors = made - np.load(data / "studies/slope_true.npy")
    assert rms(errors[:, np.isnan(np.load(gappy))]) < 6.6
    assert "warning" not in said


def test_the_classes_of_the_studies(data, run):
    gappy = data / "studies/classes.tif"
    said = run("multiscale", gappy, "--fill", gappy, "--seed", 1, "-o", "whole.tif").stderr
    is_right = texsyn.read_texture("whole.tif").values == np.load(data / "studies/classes_true.npy")
    assert is_right[texsyn.read_texture(gappy).missing].mean() > 0.81  # the nearest cell has 0.84
    assert "warning" not in said


@pytest.mark.parametrize("method", ["auto", "coherent"])
@pytest.mark.parametrize("sign", [1, -1], ids=["hill", "basin"])
def test_a_filling_reaches_values_that_no_known_cell_has(method, sign):
    truth = sign * HILL
    made = fill(truth, DISC, method=method)
    np.testing.assert_array_equal(made[~DISC], truth[~DISC])
    assert (sign * made)[RADII < 6].min() > HILL[~DISC].max() + 10
    assert rms((made - truth)[DISC]) < rms((filled(truth, ~DISC) - truth)[DISC]) / 2


@pytest.mark.parametrize("gaps", [DISC, STRIPES, COLUMNS < 14], ids=["disc", "stripes", "edge"])
def test_a_slope_keeps_its_roughness_and_gets_no_step_at_the_rim(gaps):
    truth = 2 * ROWS + COLUMNS + 3 * noise(1.5)
    made = fill(truth, gaps)
    rim = ndimage.binary_dilation(gaps) & ndimage.binary_dilation(~gaps)
    creases, true_creases = ndimage.laplace(made), ndimage.laplace(truth)
    assert 0.7 < rms(creases[gaps & ~rim]) / rms(true_creases[gaps & ~rim]) < 1.3
    assert rms(creases[rim]) < 1.4 * rms(true_creases[rim])
    assert abs(made - truth).max() < 7 * 3


def test_a_noisy_band_follows_its_trend_and_keeps_its_noise():
    grain = 15 * noise(0.3, seed=2)
    made = fill(HILL + grain, DISC)
    assert abs((made - HILL)[DISC].mean()) < 15
    assert np.diff(made)[DISC[:, 1:]].std() == pytest.approx(np.diff(grain).std(), rel=0.2)


def test_a_volume_follows_its_trend_through_missing_planes():
    planes = np.indices((24, 30, 30))[0]
    truth, gaps = 5 * planes + noise(1.5, shape=planes.shape), abs(planes - 12) < 4
    assert rms((fill(truth, gaps) - truth)[gaps]) < 2.5


def test_another_sample_gives_its_detail_but_not_its_level():
    grid = np.where(DISC, np.nan, HILL)
    made = texsyn.multiscale(5000 + 3 * noise(1.5, seed=3), fill=grid, seed=1)
    assert rms((made - HILL)[DISC]) < 15


@pytest.mark.parametrize("options", [{"augment": "flips"}, {"rotate": 30}, {"blend": True}])
def test_the_trend_combines_with_other_options(options):
    assert rms((fill(HILL, DISC, **options) - HILL)[DISC]) < 15


def test_each_variable_and_layer_has_its_own_trend():
    classes = (noise(4, seed=4) > 0) * 7.0
    both = fill(np.dstack([classes, HILL]), DISC[..., None])
    assert set(both[..., 0].flat) == {0, 7}
    _, layer = fill(HILL, DISC, layer=-HILL)
    assert max(rms((both[..., 1] - HILL)[DISC]), rms((layer + HILL)[DISC])) < 15


def test_without_blending_or_a_trend_the_values_are_the_samples_own():
    pattern = (noise(2) > 0) + noise(0.3, seed=1) / 4
    for truth, options in (HILL, {"blend": False}), (pattern, {}):
        assert np.isin(fill(truth, DISC, **options), truth[~DISC]).all()


def test_a_skewed_quantity_stays_as_rough_in_its_logarithms():
    logarithms = ROWS / 12 + noise(1.5) - 28
    made = np.log(fill(np.exp(logarithms), STRIPES))
    assert rms((made - logarithms)[STRIPES]) < 0.9


def test_the_sea_stays_level_and_gets_no_islands():
    coast = np.maximum(3 * (COLUMNS - 56) + 6 * noise(2), 0)
    made = fill(coast, abs(ROWS - 48) < 10)
    assert made.min() == 0
    assert made[:, :30].max() < 1


def test_a_filling_is_never_the_number_for_no_data():
    heights = np.rint(HILL * 250 / HILL[~DISC].max()).clip(0, 255).astype(np.uint8)
    grid = Texture(heights, DISC, Storage(no_data=255))
    assert texsyn.multiscale(grid, fill=grid, seed=1).max() == 254


@pytest.mark.parametrize("classes", [5, 40])
def test_classes_are_not_mixed_and_match_about_as_often_as_the_nearest_cell(classes):
    rng = np.random.default_rng(0)
    truth = filled(10 * rng.integers(classes, size=SHAPE), rng.random(SHAPE) < 0.008)
    made = fill(truth, STRIPES, count=3)
    assert np.isin(made, truth).all()
    nearest = (filled(truth, ~STRIPES) == truth)[STRIPES].mean()
    assert (made == truth)[:, STRIPES].mean() > nearest - 0.04


def test_a_grid_with_hardly_a_known_cell_is_filled():
    grid = np.where(RADII == 0, HILL, np.nan)
    assert np.isfinite(texsyn.multiscale(HILL, fill=grid, seed=1)).all()


def test_data_take_direct_and_photographs_take_patches(load):
    def method(image, **options):
        ensemble = Ensemble(texsyn.multiscale, image, **{"hole": DISC} | options)
        return ensemble.parameters["method"]

    grey, colour = load("gravel")[:96, :96], load("colour")[:96, :96]
    data = [
        grey / 255,
        (grey > 128) * np.uint8(255),
        Texture(grey, storage=Storage(origin=(5.0, 7.0))),
        Texture(colour, storage=Storage(no_data=0)),
    ]
    assert [method(image) for image in data] == ["direct"] * 4
    assert [method(image) for image in (grey, colour, colour / 255)] == ["coherent"] * 3
    for options in {"tile": True, "hole": "rim"}, {"shape": (120, 120)}:
        assert method(grey / 255, **options) == "coherent"


def test_the_report_says_that_the_values_are_new_and_names_no_guide():
    parameters = Ensemble(texsyn.multiscale, HILL, hole=DISC).parameters
    assert (parameters["blend"], parameters["proportions"]) == (True, "free")
    assert "guide_weight" not in parameters


def test_a_saved_map_replays_the_filling_whatever_was_in_the_hole(tmp_path):
    path = tmp_path / "map.npz"
    texsyn.multiscale_map(HILL, hole=DISC, seed=1).save(path)
    replayed = texsyn.remap(SourceMap.load(path), np.where(DISC, 1e6, HILL))
    np.testing.assert_array_equal(replayed, texsyn.multiscale(HILL, hole=DISC, seed=1))
    with np.load(path) as stored:
        arrays = {key: stored[key] for key in stored if key != "kept"}
    np.savez(path, **arrays)
    with pytest.raises(TexsynError, match="follows a trend, but fills no image"):
        SourceMap.load(path)


def test_the_spline_keeps_a_plane_and_halves_a_wave_of_its_own_length():
    plane = 3.0 * ROWS - COLUMNS
    np.testing.assert_allclose(smoothing_spline(plane, ~DISC, 4), plane, atol=1e-6)
    frequency = 6 * np.pi / SHAPE[1]
    wave = np.cos(frequency * (COLUMNS + 0.5))
    smoothed = smoothing_spline(wave, np.ones(SHAPE, bool), 1 / frequency)
    np.testing.assert_allclose(smoothed[:80, :80], wave[:80, :80] / 2, atol=0.04)
