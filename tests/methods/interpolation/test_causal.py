import imageio.v3 as iio
import numpy as np
import pytest
from naive import interpolation as paper

from texsyn.methods.fields.markov import simulate_markov
from texsyn.methods.interpolation.causal import Causal, is_stable
from texsyn.methods.interpolation.enlarge import interpolate
from texsyn.methods.interpolation.harmonic import fit_amplitudes


def fitted(image, ar_size):
    planes = image[None] * 1.0
    return Causal(planes, fit_amplitudes(planes, np.zeros((1, 2))), ar_size, tile=False)


@pytest.mark.parametrize("ar_size", [2, 4])
def test_without_noise_it_is_the_papers_steps(gravel, ar_size):
    image = gravel[:48, :40] * 1.0
    random = image - image.mean()
    plane = np.zeros((96, 80))
    plane[::2, ::2] = random
    coefficients = paper.fit_autoregression(random, ar_size)[0]
    expected = image.mean() + paper.fill_causally(plane, coefficients, random.min(), random.max())
    result = interpolate(image, method="causal", ar_size=ar_size, noise=0)
    # Near the top and left the two differ, since the paper starts from nothing.
    np.testing.assert_allclose(result[48:, 48:], expected[48:, 48:], atol=0.05)


def test_the_innovations_have_the_fine_fields_variance():
    field = simulate_markov(shape=(600, 600), vertical=0.9, horizontal=0.7, sigma=3, seed=1)
    assert fitted(field[::2, ::2], 2).innovation.item() == pytest.approx(3, rel=0.02)


def test_a_fit_that_would_explode_is_tamed():
    rows, columns = np.indices((40, 40))
    image = np.sin(rows**2 / 300 + columns / 9) + np.cos(rows * columns / 200)
    image += np.random.default_rng(0).normal(0, 1e-4, image.shape)
    start = np.zeros((80, 80))
    start[::2, ::2] = image - image.mean()

    def highest(coefficients):
        return np.abs(paper.fill_causally(start, coefficients, -np.inf, np.inf)).max()

    plain = paper.fit_autoregression(image - image.mean(), 4)[0]
    assert not is_stable(plain)
    assert highest(plain) > 1e3
    assert highest(fitted(image, 4).coefficients) < 2 * np.abs(image).max()


@pytest.mark.parametrize("ar_size", [2, 4, 8])
def test_it_is_stable_on_every_sample(samples, detail, ar_size):
    for path in sorted(samples.glob("*.png")):
        image = iio.imread(path)[:128, :128]
        result = interpolate(image, method="causal", ar_size=ar_size, kind="continuous", seed=1)
        assert 0.6 < result.std() / image.std() < 1.3, path.name
        assert detail(result) < 1.6 * detail(image), path.name
