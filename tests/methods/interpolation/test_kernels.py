import warnings

import numpy as np
import pytest
from naive import interpolation as paper
from naive import kriging as naive
from scipy import ndimage

from texsyn import Ensemble
from texsyn.core.interpolation.autoregression import fill_causally
from texsyn.core.interpolation.waves import add_product
from texsyn.methods.interpolation import conditional, variograms
from texsyn.methods.interpolation.enlarge import interpolate
from texsyn.methods.interpolation.planes import white_noise
from texsyn.methods.interpolation.sharpness import Sharpness, overall_sharpness, patch_scatter
from texsyn.methods.interpolation.variograms import bank, continuation, local_models


@pytest.mark.parametrize(
    ("shape", "noise", "sharpness"),
    [
        ((9, 12), 0.0, Sharpness()),
        ((10, 7), 1.0, Sharpness(1.1)),
        ((4, 5), 2.5, Sharpness(0.9, is_gaussian=True)),
    ],
)
def test_kriging_equals_the_plain_version(shape, noise, sharpness):
    rng = np.random.default_rng(0)
    versions = ndimage.gaussian_filter(rng.normal(size=(2, 2, *shape)), (0, 0.6, 1.2, 0.4))
    choice = rng.random([(side + 1) // 2 for side in shape]) < 0.4
    base = rng.normal(0, 0.05, (2, 2 * shape[0], 2 * shape[1]))
    white = rng.standard_normal((2, *(4 * side + 6 for side in choice.shape)), np.float32)
    repeat = continuation(Sharpness(), Sharpness())
    fine, sources = base.copy(), conditional.continued(versions, [repeat] * 2)
    for rows in range(1), range(1, len(choice)):
        conditional.add_kriging(fine, sources, choice, bank(sharpness), white, noise, rows)
    expected = naive.double(local_models(sharpness), versions, choice, base, white, noise)
    np.testing.assert_allclose(fine, expected, atol=1e-5)


@pytest.mark.parametrize("tile", [False, True])
def test_bands_change_nothing(waves, gravel, tile, monkeypatch):
    image = gravel[:37, :37] / 9 + waves((37, 37), [(9, 5)], 1) * (np.arange(37) % 30 > 12)[:, None]
    image = np.roll(image, 3, axis=0) if tile else image
    with warnings.catch_warnings(action="ignore"):  # it is no tile
        ensemble = Ensemble(interpolate, image, tile=tile)
        whole = interpolate(image, tile=tile, seed=1)
        monkeypatch.setattr(conditional, "_BAND_ROWS", 4)
        np.testing.assert_allclose(interpolate(image, tile=tile, seed=1), whole, atol=1e-6)
    assert ensemble.parameters["peaks"] > 0


def test_white_noise_is_white_and_the_same_in_every_part():
    whole = white_noise((2, 40, 50), range(40), range(50), key=1, stream=0)
    part = white_noise((2, 40, 50), range(-3, 5), range(48, 54), key=1, stream=0)
    np.testing.assert_array_equal(part, np.roll(whole, (3, 2), axis=(1, 2))[:, :8, :6])
    others = [np.roll(whole, 1, axis) for axis in range(3)]
    others.append(white_noise((2, 40, 50), range(40), range(50), key=1, stream=1))
    assert max(abs(np.mean(whole * other)) for other in others) < 0.07
    assert whole.std() == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("blur", [0.4, 1.2])
def test_the_fitted_sharpness_is_the_most_likely(gravel, blur):
    image = ndimage.gaussian_filter(gravel[:60, :60] / 255, blur)
    strips = image.reshape(10, 1, 6, 60)
    patches = np.array(
        [strip[..., left : left + 6] for strip in strips for left in range(0, 55, 2)]
    )
    best = overall_sharpness(patch_scatter(strips))
    nearby = [best._replace(blur=best.blur * 2**step) for step in (-0.25, 0.25)]
    likelihoods = [naive.log_likelihood(shape, patches) for shape in (best, *nearby)]
    assert np.argmax(likelihoods) == 0


@pytest.mark.parametrize("sigmas", [(0.5, 0.5), (0.45, 1.0)])
def test_blurred_white_noise_is_known_for_what_it_is(sigmas):
    noise = np.random.default_rng(0).normal(size=(240, 240))
    image = 5 + ndimage.gaussian_filter(noise, 2 * np.array(sigmas))[::2, ::2]
    found = overall_sharpness(patch_scatter(image.reshape(20, 1, 6, 120)))
    assert found == (pytest.approx(2 * min(sigmas), abs=0.05), 0, True)


def test_a_smooth_image_is_continued_by_kriging():
    sharpness = Sharpness(5.0, 1e-5)
    model = variograms.Model(sharpness, 1, 0, sharpness, 0, 0, 1)
    planes = np.random.default_rng(0).normal(size=(1, 1, 7, 9))
    padded = conditional.continued(planes, [continuation(sharpness, sharpness)] * 2)[0, 0]
    weights = naive.krige(model, np.outer(range(6), (1, 0)), np.outer(range(6, 10), (1, 0)))[0]
    np.testing.assert_allclose(padded[10:, 3:12], weights @ planes[0, 0, 1:], atol=1e-6)
    np.testing.assert_allclose(
        padded[3:10, 2::-1].T, weights[:3] @ planes[0, 0].T[5::-1], atol=1e-6
    )


def test_the_window_is_nearly_as_good_as_all_known_pixels():
    wanted = np.array(naive.NEW) / 2
    losses = []
    for model in list(local_models(Sharpness()))[::3]:
        near, far = (
            naive.krige(model, naive.square(1 - side // 2, side), wanted)[1].trace()
            for side in (8, 20)
        )
        losses.append(near / far)
    assert min(losses) >= 1 - 1e-6
    assert np.median(losses) < 1.02
    assert max(losses) < 1.35


@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_causal_filling_equals_the_plain_version(size):
    rng = np.random.default_rng(size)
    plane, coefficients = rng.normal(size=(14, 18)), rng.normal(0, 0.2, (size, size))
    coefficients[0, 0] = 0
    expected = paper.fill_causally(plane, coefficients, -2, 1.5)
    for top, bottom in (0, 1), (1, 8), (8, 14):
        fill_causally(plane, coefficients, -2.0, 1.5, top, bottom)
    np.testing.assert_allclose(plane, expected, atol=1e-12)


def test_adding_waves_is_a_matrix_product():
    rng = np.random.default_rng(0)
    down, across, out = rng.normal(size=(5, 6)), rng.normal(size=(6, 19)), rng.normal(size=(5, 19))
    where = rng.random(out.shape) < 0.7
    expected = out + where * (down @ across)
    add_product(down, across, where, np.empty(19), out)
    np.testing.assert_allclose(out, expected, atol=1e-12)
