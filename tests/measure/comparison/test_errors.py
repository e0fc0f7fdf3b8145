"""The standard errors are honest, and the test has its level and its power."""

import math

import numpy as np
import pytest
from naive.blocks import error_of_mean
from scipy import stats

import texsyn

pytestmark = pytest.mark.filterwarnings("error")


def misses(comparisons, name):
    """The share of intervals that do not hold 0."""
    entries = [one["properties"][name] for one in comparisons]
    return np.mean([not entry["low"] <= 0 <= entry["high"] for entry in entries])


def test_the_mean_is_tested_as_the_plain_version_tests_it(markov, compare):
    a, b = markov(1, 0.8, horizontal=0.3).astype(float), markov(2, 0.7).astype(float)
    (error_a, freedom_a), (error_b, freedom_b) = error_of_mean(a), error_of_mean(b)
    error = math.hypot(error_a, error_b)
    freedom = error**4 / (error_a**4 / freedom_a + error_b**4 / freedom_b)
    difference = b.mean() - a.mean()
    low, high = stats.t.interval(0.95, freedom, difference, error)
    p_value = 2 * stats.t.sf(abs(difference) / error, freedom)
    assert compare(a, b)["properties"]["mean"] == pytest.approx(
        dict(difference=difference, standard_error=error, low=low, high=high, p_value=p_value)
    )


def test_pairs_from_one_law_are_seldom_called_different(markov, compare):
    found = [compare(markov(2 * i, 0.8), markov(2 * i + 1, 0.8)) for i in range(60)]
    assert np.mean([one["p_value"] < 0.05 for one in found]) <= 0.05
    assert max(misses(found, name) for name in found[0]["properties"]) <= 0.12
    # The variance of the mean of a separable field is the product of those along its axes.
    lags = np.abs(np.subtract.outer(range(96), range(96)))
    truth = math.sqrt(2) * (0.8**lags).mean()
    errors = [one["properties"]["mean"]["standard_error"] for one in found]
    assert np.mean(errors) == pytest.approx(truth, rel=0.1)


def test_correlations_of_five_and_six_tenths_are_told_apart(markov, compare):
    p_values = [compare(markov(i, 0.5), markov(100 + i, 0.6))["p_value"] for i in range(10)]
    assert max(p_values) < 0.05


def test_the_joint_p_value_pays_for_every_property(markov, compare):
    found = compare(markov(1, 0.5), markov(2, 0.6))
    p_values = [entry["p_value"] for entry in found["properties"].values()]
    assert found["p_value"] == pytest.approx(15 * min(p_values))


def test_the_edges_of_a_smaller_image_make_no_difference(markov, compare):
    def pair(seed):
        return markov(seed, 0.2, (32, 32)) > 0, markov(100 + seed, 0.2, (128, 128)) > 0

    found = [compare(*pair(seed)) for seed in range(30)]
    assert np.mean([one["properties"]["o"]["difference"] for one in found]) < -5
    assert max(misses(found, name) for name in ("o", "mho", "lo")) <= 0.1


def test_errors_stay_honest_when_one_object_spans_a_skewed_field(markov, compare):
    def pair(seed):
        return np.exp(markov(seed, shape=(64, 64))), np.exp(markov(100 + seed, shape=(64, 64)))

    found = [compare(*pair(seed), threshold=4, statistics={"max": np.max}) for seed in range(30)]
    assert texsyn.stats(pair(0)[0], threshold=4)["lo"] > 0.85 * 64**2
    assert max(misses(found, name) for name in ("o", "mho", "mwo", "lo", "max")) <= 0.05


def test_a_shifted_pattern_is_the_same_texture(compare):
    rows, columns = np.indices((140, 140))
    squares = (rows // 8 + columns // 8) % 2
    assert compare(squares[:128, :128], squares[3:131, 5:133])["p_value"] > 0.05


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda markov: markov(2)[:20, :20], "too small to test"),
        (lambda markov: markov(2, 0.98), "too small or too uneven"),
        (lambda markov: markov(2) + np.linspace(0, 4, 96), "its mean changes"),
        (
            lambda markov: np.hstack([markov(2, 0.2), markov(3, 0.7)])[:, 48:144],
            "its lag_x changes",
        ),
        (lambda markov: markov(2) + 2 * (np.arange(96) < 24), "its mean changes"),
        (lambda markov: markov(2) - np.hypot(*(np.indices((96, 96)) - 48)) / 20, "mean changes"),
        (lambda markov: markov(2) * np.linspace(1, 3, 96)[:, None], "its sd changes"),
        (lambda markov: np.where(np.kron(np.eye(4), np.ones((24, 24))), markov(2), np.nan), "gaps"),
    ],
)
def test_a_small_or_uneven_image_gets_a_warning_and_no_p_value(markov, compare, spoil, words):
    with pytest.warns(texsyn.TexsynWarning, match=f"^B: .*{words}"):
        found = compare(markov(1), spoil(markov))
    assert found["p_value"] is None
    assert {entry["p_value"] for entry in found["properties"].values()} == {None}
    assert found["properties"]["mean"]["difference"] != 0


def test_a_slight_trend_widens_the_error_and_gives_no_warning(markov, compare):
    slope = np.linspace(0, 0.8, 96)
    found = compare(markov(1, 0.3) + slope, markov(2, 0.5) + slope)
    # Each image counts as one block, so its error is about the standard deviation of the slope.
    error = found["properties"]["mean"]["standard_error"]
    assert error == pytest.approx(math.sqrt(2) * slope.std(), rel=0.15)
    assert found["p_value"] < 0.001


def test_a_faint_tint_across_a_picture_takes_no_power_from_its_greys(markov, compare):
    def picture(seed, correlation):
        tint = np.linspace(0, 0.2, 96)[:, None] * (1, 0, -1)
        return markov(seed, correlation)[..., None] + tint

    assert compare(picture(1, 0.5), picture(2, 0.6))["p_value"] < 0.01
