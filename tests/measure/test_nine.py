import tracemalloc
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from naive import properties as naive

import texsyn
from texsyn.measure import properties
from texsyn.measure.properties import NINE, measure_black, summarise_columns


@settings(max_examples=200)
@given(
    rows=st.integers(1, 24),
    columns=st.integers(1, 24),
    density=st.sampled_from([0, 0.2, 0.5, 0.6, 0.7, 0.9, 1]),
    gaps=st.sampled_from([0, 0.1, 0.9]),
    run_length=st.integers(1, 7),
    band_pixels=st.sampled_from([1, 50, 150, 1000]),
    seed=st.integers(0, 1000),
)
def test_equal_the_plain_version(rows, columns, density, gaps, run_length, band_pixels, seed):
    random = np.random.default_rng(seed)
    known = random.random((rows, columns)) >= gaps
    black = (random.random((rows, columns)) < density) & known
    with mock.patch.object(properties, "_BAND_PIXELS", band_pixels):
        measured = measure_black(black, known if gaps else None, run_length)
    assert measured == pytest.approx(naive.nine(black, known, run_length))


@pytest.mark.parametrize("turns", range(4))
def test_a_serpent_through_many_bands_is_one_object(turns):
    serpent = np.zeros((1101, 1501), bool)
    serpent[:, ::2] = serpent[0, 1::4] = serpent[-1, 3::4] = True
    serpent = np.rot90(serpent, turns)
    measured = texsyn.stats(serpent)
    assert [measured[key] for key in NINE[5:]] == [1, *serpent.shape, serpent.sum()]


def test_an_example_by_hand():
    grid = np.array([[1, 1, 0, 1], [1, 0, 0, 1], [0, 1, 0, 1]])
    expected = [7 / 12, 3 / 8, 1 / 9, 1 / 4, 0, 3, 2, 4 / 3, 3]
    assert texsyn.stats(grid, run_length=3) == pytest.approx(dict(zip(NINE, expected, strict=True)))


def test_the_thesis_channel_image(data):
    channel = texsyn.read_texture(str(data / "grids/channel.png"))
    published = [0.2771, 0.2524, 0.2139, 0.2278, 0.1499, 3, 112.0, 40.0, 2325]
    assert list(texsyn.stats(channel, run_length=3).values()) == pytest.approx(published, abs=5e-5)
    longer = texsyn.stats(channel)
    assert (longer["vq"], longer["hq"]) == pytest.approx((0.2030, 0.0851), abs=5e-5)


def test_what_is_undefined_is_none():
    assert texsyn.stats(np.zeros((1, 1), int)) == dict.fromkeys(NINE) | {"pb": 0, "o": 0, "lo": 0}


@pytest.mark.parametrize("levels", [2, 256])
def test_a_large_picture_needs_a_few_bytes_a_pixel(levels):
    pixels = np.random.default_rng(0).integers(0, levels, (4096, 4096, 3), np.uint8)
    texture = texsyn.Texture(pixels, missing=pixels[..., 0] == 1)
    tracemalloc.start()
    assert texsyn.stats(texture)["o"] > 1000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * 4096**2


def test_summary():
    values = np.append(np.arange(41), np.nan)
    columns = {"a": values, "b": values, "c": values * np.nan}
    summary = summarise_columns(columns, {"a": 10, "b": 39.5, "c": 1})
    assert summary["a"] == pytest.approx(
        {"mean": 20, "sd": 143.5**0.5, "low": 1, "high": 39}
        | {"reference": 10, "rank": 10.5 / 41, "typical": True}
    )
    assert (summary["b"]["rank"], summary["b"]["typical"]) == (40 / 41, False)
    assert summary["c"] == dict.fromkeys(summary["a"]) | {"reference": 1}


def test_equal_values_have_no_spread_and_are_typical():
    entry = summarise_columns({"a": np.full(7, 0.1)}, {"a": 0.1})["a"]
    assert (entry["mean"], entry["sd"], entry["rank"], entry["typical"]) == (0.1, 0, 0.5, True)


def test_a_reference_from_the_ensembles_own_law_is_typical_nineteen_times_in_twenty():
    def typical_share(shift):
        draws = np.random.default_rng(0).normal(size=(201, 1000))
        columns = dict(enumerate(draws[1:].T))
        summary = summarise_columns(columns, dict(enumerate(draws[0] + shift)))
        return np.mean([entry["typical"] for entry in summary.values()])

    assert 0.92 < typical_share(0) < 0.96
    assert typical_share(2) < 0.55
