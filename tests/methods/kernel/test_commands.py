import shutil

import numpy as np
import pytest

from texsyn import gibbs_boot, mmm, simulate_markov, simulate_spin
from texsyn.measure.properties import NINE
from texsyn.methods.kernel import cost

pytestmark = pytest.mark.filterwarnings("ignore::texsyn.TexsynWarning")
MOMENTS = ("mean", "variance", "corr_h", "corr_v", "corr_dr", "corr_dl")


@pytest.fixture
def field(run):
    values = simulate_spin(shape=(20, 24), seed=1)
    np.save("field.npy", values)
    return values


@pytest.mark.parametrize(("name", "function"), [("mmm", mmm), ("gibbs-boot", gibbs_boot)])
def test_the_bootstrap_report(report, field, name, function):
    found = report(name, "field.npy", "-n", 12, "--seed", 3, "--bandwidth", "cv")
    means = function(field, bandwidth="cv", seed=3, count=12).mean(axis=(1, 2), dtype=float)
    assert tuple(found["summary"]) == (*NINE, *MOMENTS, "sd", "lag_x", "lag_y")
    summary = found["summary"]["mean"]
    assert summary["sd"] == pytest.approx(means.std(ddof=1))
    assert [summary["low"], summary["high"]] == pytest.approx(np.quantile(means, (0.025, 0.975)))
    assert summary["reference"] == pytest.approx(field.mean(dtype=float))
    assert found["parameters"]["bandwidth_rule"] == "cv"
    assert 0.05 < found["parameters"]["bandwidth"] < 3


def test_three_categories_have_no_moments(report, samples):
    found = report("gibbs-boot", samples / "facies.gslib", "-n", 2, "--size", 16)
    assert tuple(found["summary"]) == (*NINE, "share_0", "share_1", "share_2")


@pytest.mark.parametrize("name", ["mmm", "gibbs-boot"])
@pytest.mark.parametrize("is_binary", [False, True])
def test_the_summary_has_the_mean_sd_and_lags(run, report, name, is_binary):
    values = simulate_markov(shape=(30, 30), vertical=0.6, horizontal=0.1, seed=1).astype(float)
    values = 1.0 * (values > 0) if is_binary else values
    np.save("field.npy", values)
    words = name, "field.npy", "-n", 2, "--radius", 1, "--seed", 1
    summary = report(*words)["summary"]
    expected = {
        "mean": values.mean(),
        "sd": values.std(),
        "lag_x": np.corrcoef(values[:, 1:].ravel(), values[:, :-1].ravel())[0, 1],
        "lag_y": np.corrcoef(values[1:].ravel(), values[:-1].ravel())[0, 1],
    }
    assert {key: summary[key]["reference"] for key in expected} == pytest.approx(expected, abs=2e-3)
    columns = run(*words, "--format", "csv").stdout.splitlines()[0].split(",")
    late = ["sd", "lag_x", "lag_y", "parameters.adjust"]
    late += ["parameters.neighbourhood"] * (name == "mmm")
    assert columns[-len(late) :] == late


@pytest.mark.parametrize(("name", "function"), [("mmm", mmm), ("gibbs-boot", gibbs_boot)])
def test_adjust_reaches_the_method(report, field, name, function):
    found = report(name, "field.npy", "-o", "out.npy", "--adjust", "linear", "--seed", 1)
    assert (found["parameters"]["adjust"], found["parameters"]["bandwidth_rule"]) == (
        "linear",
        "cv",
    )
    np.testing.assert_array_equal(np.load("out.npy"), function(field, adjust="linear", seed=1))


def test_a_warning_reaches_the_terminal(run):
    np.save("field.npy", simulate_markov(shape=(24, 24), vertical=0.95, horizontal=0.95, seed=1))
    said = run("mmm", "field.npy", "-n", 2, "--adjust", "linear").stderr
    assert "warning: field.npy: holds too few correlation lengths" in said


def test_the_trace_is_shown_and_changes_nothing(run, field, tmp_path):
    words = "gibbs-boot", "field.npy", "--seed", 1, "--sweeps", 60
    lines = run(*words, "-o", "a.npy", "-v", "--plot", "p.svg").stderr.splitlines()
    rows = {line.split()[0]: line.split()[1:] for line in lines}
    assert rows["sweep"] == list(MOMENTS)
    assert rows["sample"][:2] == ["0.000", "1.000"]
    made = np.load("a.npy")
    assert float(rows["60"][1]) == pytest.approx(made.var() / field.var(), abs=1e-3)
    assert "sweep" in (tmp_path / "p.svg").read_text()
    np.testing.assert_array_equal(made, gibbs_boot(field, seed=1, sweeps=60))


def test_holes_points_and_masks_reach_the_chain(run, field, tmp_path):
    hole = np.zeros(field.shape, bool)
    hole[:4, :5] = True
    np.save("hole.npy", hole)
    np.save("mask.npy", np.indices(field.shape)[0] > 7)
    shutil.copy("field.npy", "other.npy")
    (tmp_path / "wells.csv").write_text("row,col,value\n1,2,0.25\n")
    constraints = "--fill other.npy --hole hole.npy --points wells.csv --sample-mask mask.npy"
    run("gibbs-boot", "field.npy", "-o", "out.npy", *constraints.split())
    made = np.load("out.npy")
    np.testing.assert_array_equal(made[~hole], field[~hole])
    assert made[1, 2] == 0.25
    assert np.isin(made[hole], field[8:]).sum() == hole.sum() - 1


@pytest.mark.parametrize("name", ["mmm", "gibbs-boot"])
def test_force_overrides_the_refusal(run, field, monkeypatch, tmp_path, name):
    monkeypatch.setattr(cost, "LONGEST_SECONDS", 0)
    assert "--force" in run(name, "field.npy", "-o", "out.npy", status=1).stderr
    assert not (tmp_path / "out.npy").exists()
    run(name, "field.npy", "-o", "out.npy", "--force")
    assert np.load("out.npy").shape == field.shape


def test_a_chain_that_goes_flat_says_so(run, samples):
    words = "--size", 40, "--sweeps", 20, "--seed", 1, "-o", "out.npy"
    np.save("field.npy", simulate_spin(shape=(40, 40), seed=1))
    assert "detail" not in run("gibbs-boot", "field.npy", *words).stderr
    assert "detail" in run("gibbs-boot", samples / "gravel.png", "--radius", 1, *words).stderr


def test_a_bootstrap_by_the_papers_law_points_to_the_adjustment(run, field):
    def is_advised(*words):
        return "need --adjust linear" in run("gibbs-boot", "field.npy", *words).stderr

    assert is_advised("-n", 2)
    assert not is_advised("-n", 2, "--adjust", "linear")
    assert not is_advised("-o", "out.npy")
