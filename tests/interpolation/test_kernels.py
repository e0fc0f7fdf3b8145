import numpy as np
import pytest
from naive import interpolation as paper
from naive import kriging as naive
from scipy import ndimage

from texsyn.core.autoregression import fill_causally
from texsyn.core.waves import add_product
from texsyn.ensemble import Run
from texsyn.interpolation import conditional
from texsyn.interpolation.noise import white_noise
from texsyn.interpolation.variograms import models
from texsyn.workers import Workers

RUN = Run(5, Workers(1))


@pytest.mark.parametrize(("shape", "noise"), [((9, 12), 0.0), ((10, 7), 1.0), ((4, 5), 2.5)])
def test_kriging_equals_the_plain_version(shape, noise, monkeypatch):
    monkeypatch.setattr(conditional, "_BAND_BLOCKS", 2)
    rng = np.random.default_rng(0)
    versions = ndimage.gaussian_filter(rng.normal(size=(2, 2, *shape)), (0, 0.6, 1.2, 0.4))
    choice = rng.random([(side + 1) // 2 for side in shape]) < 0.4
    base = rng.normal(0, 0.05, (2, 2 * shape[0], 2 * shape[1]))
    white = white_noise((2, *(4 * side + 6 for side in choice.shape)), RUN, 1)
    fine = base.copy()
    conditional.add_kriging(fine, list(versions), choice, 1, noise, RUN)
    expected = naive.double(models(), versions, choice, base, white, noise)
    np.testing.assert_allclose(fine, expected, atol=1e-5)


def test_the_window_is_nearly_as_good_as_all_known_pixels():
    wanted = np.array(naive.NEW) / 2
    losses = []
    for model in list(models())[::3]:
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
