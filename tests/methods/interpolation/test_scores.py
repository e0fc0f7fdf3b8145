import numpy as np
import pytest
from scipy import ndimage
from skimage import metrics, transform

from texsyn.data.errors import TexsynError, TexsynWarning
from texsyn.methods.interpolation import scores as scoring
from texsyn.methods.interpolation.alignment import Alignment
from texsyn.methods.interpolation.baselines import baseline
from texsyn.methods.interpolation.enlarge import interpolate
from texsyn.methods.interpolation.scores import interpolation_scores

pytestmark = pytest.mark.filterwarnings("error")


def scored(result, true):
    return interpolation_scores(true[::2, ::2], result, reference=true)["result"]


@pytest.mark.parametrize("factor", [2, 4])
def test_the_baselines_equal_those_of_scipy_and_skimage(gravel, factor):
    image = gravel[:20, :27] + 1000.0
    places = np.indices(factor * np.array(image.shape)) / factor
    shrink = transform.AffineTransform(scale=1 / factor)
    expected = {
        "nearest": ndimage.map_coordinates(image, places - 1e-6, order=0, mode="nearest"),
        "bilinear": ndimage.map_coordinates(image, places, order=1, mode="nearest"),
        "spline": ndimage.map_coordinates(image, places, order=3, mode="nearest"),
        "bicubic": transform.warp(
            image, shrink, output_shape=places.shape[1:], order=3, mode="edge", clip=False
        ),
    }
    for name, values in expected.items():
        made = baseline(name, image[..., None], Alignment(image.shape, values.shape))
        np.testing.assert_allclose(made[..., 0], values)


@pytest.mark.parametrize("kind", ["8 bits", "16 bits", "grid"])
def test_psnr_and_ssim_are_the_usual_ones(colour, kind, monkeypatch):
    monkeypatch.setattr(scoring, "_BAND_ROWS", 25)
    true, span = {
        "8 bits": (colour, 255),
        "16 bits": (colour * np.uint16(257), 65535),
        "grid": (colour[..., :1] / 7 + 50, np.ptp(colour[..., 0]) / 7),
    }[kind]
    result = interpolate(true[::2, ::2], seed=1)
    scores = scored(result, true)
    psnr = metrics.peak_signal_noise_ratio(true, result, data_range=span)
    ssim = metrics.structural_similarity(true, result, data_range=span, channel_axis=2)
    assert (scores["psnr"], scores["ssim"]) == pytest.approx((psnr, ssim))


def test_the_true_image_is_perfect(gravel):
    assert scored(gravel, gravel) == {"psnr": np.inf, "ssim": pytest.approx(1), "texture": np.inf}


def test_the_texture_score_forgives_other_randomness_but_not_other_waves_or_blur(waves):
    one, other = np.random.default_rng(0).normal(0, 15, (2, 128, 128))
    wave = waves((128, 128), [(9, 14)], 1)
    redrawn = scored(wave + other, wave + one)
    shifted = scored(np.roll(wave, 2, axis=1) + one, wave + one)
    blurred = scored(wave + ndimage.gaussian_filter(one, 1), wave + one)
    assert redrawn["psnr"] < blurred["psnr"]
    assert redrawn["texture"] > 15 + max(shifted["texture"], blurred["texture"])
    assert shifted["texture"] == pytest.approx(shifted["psnr"], abs=0.01)


def test_the_default_has_the_best_texture_score(gravel):
    coarse = gravel[::2, ::2]
    scores = interpolation_scores(coarse, interpolate(coarse, seed=1), reference=gravel)
    assert list(scores) == ["result", "nearest", "bilinear", "bicubic", "spline"]
    assert max(scores, key=lambda name: scores[name]["texture"]) == "result"


@pytest.mark.parametrize("factor", [2, 8])
def test_an_odd_sized_reference_is_compared_where_it_has_pixels(gravel, factor):
    true = gravel[:97, :75]
    result = interpolate(true[::factor, ::factor], factor=factor, seed=1)
    scores = interpolation_scores(true[::factor, ::factor], result, reference=true)
    expected = metrics.peak_signal_noise_ratio(true, result[:97, :75])
    assert scores["result"]["psnr"] == pytest.approx(expected)


def test_missing_pixels_are_not_scored(gravel):
    true = gravel * 1.0
    true[21:50, 30:77] = np.nan
    result = interpolate(true[::2, ::2], seed=1)
    error = np.nanmean((result - true) ** 2)
    expected = 10 * np.log10((np.nanmax(true) - np.nanmin(true)) ** 2 / error)
    scores = scored(result, true)
    assert scores["psnr"] == pytest.approx(expected)
    assert np.isfinite(list(scores.values())).all()


def test_wrong_sizes_are_named(gravel):
    coarse = gravel[::2, ::2]
    with pytest.raises(TexsynError, match=r"126x128.*64x64.*128x128"):
        interpolation_scores(coarse, gravel, reference=gravel[:, :126])
    with pytest.raises(TexsynError, match=r"60x128.*64x64"):
        interpolation_scores(coarse, gravel[:, :60], reference=gravel)


def test_an_input_that_is_not_from_the_reference_earns_a_warning(gravel):
    with pytest.warns(TexsynWarning, match="shifted"):
        interpolation_scores(gravel[1::2, 1::2], gravel, reference=gravel)
