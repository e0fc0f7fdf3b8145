"""The count of reproduced properties, the warning, and its advice."""

import csv
import io
import warnings

import numpy as np
import pytest

from texsyn import MdmcModel, TexsynWarning, mdmc_fit, mdmc_sample, read_texture, stats
from texsyn.measure.properties import NINE
from texsyn.methods.mdmc.chain import RowChain
from texsyn.methods.mdmc.comparison import Comparison
from texsyn.methods.mdmc.settings import next_option

pytestmark = pytest.mark.filterwarnings("error::texsyn.TexsynWarning")
STRIPES = np.indices((96, 96)).sum(axis=0) // 6 % 2
SMALL = {"k": 2, "r": 2, "d": 3, "ridge": 0.1}


def plain_nine(labels, known, colours, run_length):
    blacks = (np.where(known, labels == colour, np.nan) for colour in range(colours))
    rows = (stats(black, run_length=run_length) for black in blacks)
    return [[row[key] or 0 for key in NINE] for row in rows]


def test_the_verdict_follows_its_definition(samples):
    """Two images of three facies, one with a gap, along columns and with longer runs."""
    facies = read_texture(samples / "facies.gslib").values.astype(float)
    images = [facies[:60, :40].copy(), facies[70:120, 50:120]]
    images[0][20:30, 10:25] = np.nan
    with warnings.catch_warnings(action="ignore"):
        model = mdmc_fit(images, **SMALL, axis="columns", run_length=7)
    chain = RowChain(model.structure, model.potentials)
    weights = np.array([np.isfinite(image).sum() for image in images])
    wanted, drawn, log_factor = 0, 0, 0
    for index, (image, weight) in enumerate(zip(images, weights / weights.sum(), strict=True)):
        draws = [chain.draw(image.T.shape, 10, 64 * index + key).T for key in range(64)]
        true, *made = np.array([plain_nine(x, np.isfinite(image), 3, 7) for x in [image, *draws]])
        wanted, drawn = wanted + weight * true, drawn + weight * np.array(made)
        errors = np.log((1 + np.median(made, axis=0)[:, -1]) / (1 + true[:, -1]))
        log_factor += weight * np.abs(errors - errors.mean()).mean()
    low, high = np.quantile(drawn, (0.025, 0.975), axis=0)
    is_missed = ((wanted < low) | (wanted > high)).any(axis=0)
    assert 0 < is_missed.sum() < 9
    assert model.nine_properties["missed"] == np.array(NINE)[is_missed].tolist()
    assert model.nine_properties["reproduced"] == 9 - is_missed.sum()
    assert model.nine_properties["lo_factor"] == pytest.approx(np.exp(log_factor))


@pytest.mark.parametrize(
    ("factors", "spread", "missed", "is_far"),
    [
        ({}, 0.01, [], False),
        ({"o": (2, 1), "lo": (2, 2)}, 0.01, ["o", "lo"], False),
        ({"o": (2, 1), "lo": (1.6, 1 / 1.6)}, 0.01, ["o", "lo"], False),
        ({"o": (2, 1), "lo": (1.9, 1 / 1.9)}, 0.01, ["o", "lo"], True),
        ({"o": (2, 1), "lo": (1.9, 1 / 1.9)}, 1.0, [], False),
        ({"lo": (1.9, 1 / 1.9)}, 0.01, ["lo"], False),
        (dict.fromkeys(NINE[:5], (1.17, 0.83)), 0.01, list(NINE[:5]), False),
        (dict.fromkeys(NINE[:5], (1.23, 0.77)), 0.01, list(NINE[:5]), True),
    ],
)
def test_far_means_both_untypical_and_much_in_error(factors, spread, missed, is_far):
    wanted = np.array([[0.5] * 5 + [1000] * 4] * 2)
    centres = wanted * np.transpose([factors.get(key, (1, 1)) for key in NINE])
    drawn = centres * np.exp(np.linspace(-spread, spread, 41))[:, None, None]
    verdict = Comparison(wanted[None], drawn[None], np.ones(1)).verdict()
    assert (verdict["missed"], verdict["far_from_typical"]) == (missed, is_far)


def test_the_manuals_example_is_not_warned_of(channel_model):
    assert not channel_model.nine_properties["far_from_typical"]
    assert set(channel_model.nine_properties["missed"]) <= {"o", "mho", "mwo", "lo"}


def test_a_models_realisations_are_typical_of_their_own_fits(samples):
    model = mdmc_fit(read_texture(samples / "indicator.png"), **SMALL, axis="columns")
    images = mdmc_sample(model, shape=(80, 80), count=10, seed=1)
    fits = [mdmc_fit(image, **SMALL, axis="columns") for image in images]
    assert np.mean([fit.nine_properties["reproduced"] for fit in fits]) > 8


def test_the_advice_mends_a_model_that_is_too_small(run, samples):
    fit = "mdmc-fit", samples / "channels.png", "-o", "m.json"
    poor = run(*fit, "-k", 1, "-r", 1, "-d", 2)
    (warning,) = poor.stderr.splitlines()
    assert "channels.png: is far from typical" in warning
    assert "try it without -k -r -d, or `texsyn multiscale`" in warning
    assert "far_from_typical yes" in poor.stdout
    good = run(*fit)
    assert good.stderr == ""
    assert "far_from_typical no" in good.stdout


def test_every_format_gives_the_verdict_that_python_warns_of(run, report):
    with pytest.warns(TexsynWarning, match="far from typical") as caught:
        verdict = mdmc_fit(STRIPES, **SMALL, threads=3).nine_properties
    count, missed = verdict["reproduced"], verdict["missed"]
    assert f"{count} of the nine properties (not {', '.join(missed)});" in str(caught[0].message)
    np.save("t.npy", STRIPES)
    fit = "mdmc-fit", "t.npy", "-o", "m.json", "-k", 2, "-r", 2, "-d", 3, "--ridge", 0.1
    assert report(*fit, "--threads", 1)["nine_properties"] == verdict
    assert f"reproduced {count}, missed {' '.join(missed)}," in run(*fit).stdout
    (row,) = csv.DictReader(io.StringIO(run(*fit, "--format", "csv").stdout))
    assert list(row)[-6:] == ["version", *(f"nine_properties.{key}" for key in verdict)]
    assert row["nine_properties.missed"] == " ".join(missed)
    loaded = MdmcModel.load("m.json")
    assert loaded.nine_properties is None
    assert "nine_properties" not in loaded.report().as_dict()


@pytest.mark.parametrize(
    ("colours", "sizes", "cliques", "search", "axis", "ridge", "option"),
    [
        (2, (2, 8, 2), None, False, "rows", 0.1, "it without -k -d --axis"),
        (2, (4, None, None), "selected", False, "auto", 0.1, "it without -k"),
        (2, (None,) * 3, None, False, "auto", 50, "it without --ridge"),
        (8, (1, None, None), None, False, "auto", 0.1, "it without -k"),
        (8, (2, 4, 4), None, False, "auto", 0, None),
        (2, (None,) * 3, "mixed", False, "auto", 0.1, "--cliques selected"),
        (2, (None,) * 3, None, True, "auto", 0.1, "--cliques selected in place of --search"),
        (2, (None,) * 3, "selected", False, "auto", 0.1, None),
    ],
)
def test_the_next_option(colours, sizes, cliques, search, axis, ridge, option):
    assert next_option(colours, sizes, cliques, search, axis, ridge) == option


def test_no_larger_model_is_advised_when_gaps_starve_this_one():
    keep = np.indices(STRIPES.shape)[0] % 8 > 0
    with pytest.warns(TexsynWarning) as caught:
        mdmc_fit(STRIPES, k=1, r=4, d=2, axis="rows", sample_mask=keep)
    gaps, far = (str(warning.message) for warning in caught)
    assert "a lower -k and -r" in gaps
    assert "; try `texsyn multiscale`" in far


def test_the_braided_river_is_warned_of_and_channel_is_not(data):
    with pytest.warns(TexsynWarning, match=r"lo\); try --cliques selected, or"):
        mdmc_fit(read_texture(data / "grids/Bengladesh_hole.tiff"), threshold=90)
    channel = mdmc_fit(read_texture(data / "grids/channel.png"))
    assert channel.nine_properties["missed"] == ["o", "mho", "mwo", "lo"]
