"""What is compared, for each kind of image, and for a caller's statistics."""

import numpy as np
import pytest
from scipy import ndimage

import texsyn
from texsyn.measure.properties import NINE

pytestmark = pytest.mark.filterwarnings("error")


def shades(field):
    return np.clip(128 + 20 * field, 0, 255).astype(np.uint8)


def significant(comparison):
    entries = comparison["properties"].items()
    return {name for name, entry in entries if (entry["p_value"] or 0) < 0.001}


def test_differences_are_those_of_the_whole_images_with_counts_by_area(markov):
    a, b = markov(1, shape=(50, 70)), markov(2, shape=(100, 105))
    result = texsyn.compare(a, b, threshold=0.2)
    nine_a, nine_b = texsyn.stats(a, threshold=0.2), texsyn.stats(b, threshold=0.2)
    for name in NINE:
        assert [image[name] for image in result["images"]] == [nine_a[name], nine_b[name]]
        expected = nine_b[name] / (3 if name in ("o", "lo") else 1) - nine_a[name]
        assert result["comparison"]["properties"][name]["difference"] == pytest.approx(expected)


def test_one_threshold_serves_both_and_the_order_only_changes_the_sign(markov, compare):
    a, b = markov(1), markov(2) + 1
    first, second = texsyn.compare(a, b)["images"]
    assert first["rule"] == second["rule"]
    assert first["pb"] > 0.6 > 0.4 > second["pb"]
    forward, backward = compare(a, b), compare(b, a)
    assert forward["p_value"] == backward["p_value"]
    assert forward["properties"]["o"]["low"] == -backward["properties"]["o"]["high"]


@pytest.mark.parametrize(
    "stored",
    [
        lambda grey: grey,
        lambda grey: grey.astype(np.uint16) * 257,
        lambda grey: np.dstack([grey] * 3),
        lambda grey: np.dstack([grey, np.full_like(grey, 255)]).astype(np.uint16) * 257,
    ],
)
def test_a_picture_is_the_same_however_it_is_stored(markov, compare, stored):
    grey = shades(markov(1))
    for a in grey, np.dstack([grey] * 3):
        found = compare(a, stored(grey))
        assert found["p_value"] == 1
        results = {(one["difference"], one["p_value"]) for one in found["properties"].values()}
        # A constant alpha has no correlations.
        assert results - {(None, None)} == {(0, 1)}


def test_the_units_do_not_matter(markov, compare):
    a, b = markov(1).astype(float), markov(2, 0.6).astype(float)
    p_values = [compare(a * unit, b * unit)["p_value"] for unit in (1, 2.0**-200, 2.0**200)]
    assert p_values == pytest.approx([p_values[0]] * 3)


def test_a_slight_change_of_hue_is_found(markov, compare):
    def picture(seed, tint):
        grain = np.random.default_rng(seed).normal(0, 0.1, (96, 96, 3))
        return shades(markov(seed, 0.7)[..., None] + grain + tint)

    assert compare(picture(1, 0), picture(2, 0))["p_value"] > 0.05
    assert significant(compare(picture(1, 0), picture(2, (0.05, -0.05, 0)))) == {"mean_red_green"}


def test_each_variable_of_a_grid_is_compared(markov, compare):
    a, b = np.dstack([markov(1), markov(2, 0.3)]), np.dstack([markov(3), markov(4, 0.6)])
    assert significant(compare(a, b)) == {"lag_x_2", "lag_y_2", "corr_dr_2", "corr_dl_2"}


def test_categories_are_compared_by_their_shares_and_not_their_codes(markov, compare):
    a, b = np.digitize(markov(1), (-0.5, 0.5)), np.digitize(markov(2), (-0.5, 0.5, 1.2))
    found = compare(a, b)
    assert "mean" not in found["properties"]
    assert {"share_2", "share_3"} <= significant(found)
    assert "pb" not in significant(found)
    codes = np.array([7, 1, 300, 2])
    assert compare(codes[a], codes[b])["p_value"] == pytest.approx(found["p_value"])


def test_volumes_are_compared_along_z_too(compare):
    def volume(seed, depth):
        noise = np.random.default_rng(seed).normal(size=(24, 32, 40))
        return ndimage.gaussian_filter(noise, (depth, 0.8, 0.8), mode="wrap") > 0

    assert compare(volume(1, 0.8), volume(2, 0.8))["p_value"] > 0.05
    unlike = significant(compare(volume(1, 0.8), volume(2, 1.2)))
    assert "lag_z" in unlike
    assert "lag_x" not in unlike


def test_gaps_are_left_out_and_objects_are_then_not_tested(markov, compare):
    b = markov(2)
    b[np.random.default_rng(0).random(b.shape) < 0.3] = b[:30, :30] = np.nan
    found = compare(markov(1), b, statistics={"median": np.nanmedian})
    untested = {name for name, entry in found["properties"].items() if entry["p_value"] is None}
    assert untested == {"o", "mho", "mwo", "lo"}
    assert found["p_value"] > 0.05


def test_a_margin_without_data_changes_nothing(markov, compare):
    a, b = markov(1), markov(2)
    framed = compare(a, np.pad(b, (5, 90), constant_values=np.nan))["properties"]
    for name, entry in compare(a, b)["properties"].items():
        assert framed[name] == pytest.approx(entry)


def test_constant_images(markov, compare):
    dark, light = np.full((50, 70), 0.1), np.full((64, 64), 0.3)
    assert compare(dark, dark)["p_value"] == 1
    assert compare(dark, np.full((99, 99), 0.1), threshold=1)["p_value"] > 0.05
    assert compare(dark, light)["p_value"] == 0
    found = compare(dark, markov(1))
    assert found["p_value"] < 1e-6
    assert found["properties"]["lag_x"]["difference"] is None


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (np.eye(40, dtype=np.uint8) * 255, "float32 codes or amounts"),
        (np.zeros((40, 40, 40)), "is a volume"),
        (np.zeros((40, 40, 2)), "--variable"),
        (np.full((40, 40), np.nan), "every pixel is missing"),
        (texsyn.Texture(np.eye(40), storage=texsyn.Storage(True, significant_bits=12)), "of bits"),
    ],
)
def test_images_that_cannot_be_compared_are_refused(markov, other, words):
    with pytest.raises(texsyn.TexsynError, match=words):
        texsyn.compare(markov(1), other)


def test_a_statistic_finds_what_the_other_properties_miss(compare):
    def noise(seed, power):
        # Both have a median of 0 and a variance of 1, but their tails differ.
        values = np.random.default_rng(seed).normal(size=(96, 96))
        values = np.sign(values) * np.abs(values) ** power
        return values / values.std()

    def kurtosis(values):
        values -= values.mean()
        return np.mean(values**4) / values.var() ** 2

    a, b = noise(1, 1), noise(2, 1.2)
    assert compare(a, b)["p_value"] > 0.05
    found = compare(a, b, statistics={"kurtosis": kurtosis})
    np.testing.assert_array_equal(a, noise(1, 1))
    assert found["p_value"] < 0.001
    assert found["properties"]["kurtosis"]["difference"] == pytest.approx(kurtosis(b) - kurtosis(a))


def test_a_statistic_takes_the_place_of_a_moment_of_its_name(markov, compare):
    found = compare(markov(1), markov(2), statistics={"sd": np.mean})["properties"]
    assert found["sd"] == pytest.approx(found["mean"], rel=1e-4)


@pytest.mark.parametrize(
    ("statistics", "words"),
    [
        ({"pb": np.mean}, "named 'pb'"),
        ({"mine": 3}, "mine is not a function"),
        ([np.mean], "not a dict"),
        ({"mine": lambda values: values[0]}, "mine returned a value of type ndarray"),
        ({"mine": lambda values: None}, "mine returned a value of type NoneType"),
        ({"mine": lambda values: values[50, 50]}, r"mine raised IndexError.*\(24, 24\)"),
    ],
)
def test_a_wrong_statistic_is_named(markov, statistics, words):
    with pytest.raises(texsyn.OptionError, match=words):
        texsyn.compare(markov(1), markov(2), statistics=statistics)


def test_a_statistic_without_a_value_is_left_out_with_a_warning(markov, compare):
    a, b = markov(1), markov(2, 0.6)
    with pytest.warns(texsyn.TexsynWarning, match="mine is not tested"):
        found = compare(a, b, statistics={"mine": lambda values: np.nan})
    assert set(found["properties"]["mine"].values()) == {None}
    assert found["p_value"] == compare(a, b)["p_value"]
