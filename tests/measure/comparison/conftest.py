import math

import pytest

import texsyn


@pytest.fixture
def markov():
    """Make a Markov field with a variance of 1."""

    def draw(seed, correlation=0.5, shape=(96, 96), horizontal=None):
        horizontal = correlation if horizontal is None else horizontal
        sigma = math.sqrt((1 - correlation**2) * (1 - horizontal**2))
        return texsyn.simulate_markov(
            shape=shape, vertical=correlation, horizontal=horizontal, sigma=sigma, seed=seed
        )

    return draw


@pytest.fixture
def compare():
    """Compare two images, and return the report's `comparison`."""
    return lambda *images, **options: texsyn.compare(*images, **options)["comparison"]
