import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from naive import properties as naive

from texsyn.measure.variogram import relative_variogram, rise_to, variogram

SIDES = st.integers(1, 7)


@given(st.tuples(SIDES, SIDES), st.sampled_from([0, 0.5]), st.integers(0, 8), st.integers(0, 1))
def test_the_variogram_equals_the_plain_version(shape, gaps, lag, axis):
    rng = np.random.default_rng(lag)
    image, known = rng.integers(256, size=(*shape, 1), dtype=np.uint8), rng.random(shape) >= gaps
    wanted = naive.variogram(image[..., 0].astype(float), known, lag * (1 - axis), lag * axis)
    assert variogram([image], [known], axis, lag) == pytest.approx(wanted, nan_ok=True)


def test_several_images_count_by_their_pairs():
    stripes, flat = np.arange(5).reshape(1, 5, 1) % 2, np.zeros((3, 5, 1))
    known = [np.ones(image.shape[:2], bool) for image in (stripes, flat)]
    assert variogram([stripes, flat], known, 1, 1, dissimilarity=np.not_equal) == 4 / 16


@pytest.mark.parametrize("most_pairs", [None, 500])
def test_the_relative_variogram_of_a_wave(most_pairs):
    wave = np.tile(128 + 100 * np.sin(np.arange(400) * np.pi / 20), (1, 9, 1)).astype(np.uint8)
    for lag in 3, 10, 20:
        found = relative_variogram(wave[..., None], np.ones(wave.shape, bool), 2, lag, most_pairs)
        assert found == pytest.approx(1 - np.cos(lag * np.pi / 20), abs=0.03)


def test_the_relative_variogram_without_pairs_or_variance():
    flat, known = np.ones((4, 4, 1)), np.ones((4, 4), bool)
    assert [relative_variogram(flat, known, 0, lag) for lag in (1, 4)] == [0, 1]


@pytest.mark.parametrize("length", [0.5, 3, 11.5, 60])
def test_the_range_of_an_exponential_variogram(length):
    def exponential(lag):
        return 1 - math.exp(-lag / length)

    rise = rise_to(1 - 1 / math.e, exponential, 200)
    assert rise.range == pytest.approx(length, rel=0.02, abs=0.25)
    assert rise.values == [exponential(lag) for lag in rise.lags]
    assert [0, *rise.lags][-2] < length <= rise.lags[-1]
    assert rise_to(1.5, exponential, 20).range == 20
