"""What a study with wells needs: map coordinates, active cells, maps and validation."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import texsyn
from texsyn import Ensemble, OptionError, Storage, TexsynError, TexsynWarning, Texture


def read(path):
    return texsyn.read_texture(path)


@pytest.fixture
def ti(run):
    """ti.npy: three facies, coded 1, 2 and 5."""
    field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(70, 70)), 3)
    codes = np.array([1, 2, 5], np.uint8)[np.digitize(field, np.quantile(field, [0.4, 0.7]))]
    np.save("ti.npy", codes)
    return codes


def test_auto_takes_direct_for_data_unless_an_option_needs_patches(ti):
    def chosen(**options):
        parameters = Ensemble(texsyn.multiscale, ti, **options).parameters
        return parameters["method"], parameters["proportions"]

    assert chosen() == ("coherent", "sample")
    assert chosen(points=[[1, 1, 2]]) == ("direct", "free")
    with pytest.warns(texsyn.TexsynWarning, match="because of --radius"):
        assert chosen(points=[[1, 1, 2]], radius=2, proportions="sample") == ("coherent", "sample")
    assert chosen(proportions={5: 0.5})[1] == "1=0.286,2=0.214,5=0.5"


def test_auto_takes_direct_where_it_suits_categories_better(ti):
    def chosen(sample, **options):
        return Ensemble(texsyn.multiscale, sample, **options).parameters["method"]

    random = np.random.default_rng(0)
    trend = ndimage.gaussian_filter(ti.astype(float), 4)
    corner = np.indices(ti.shape).max(axis=0) < 30
    jobs = {
        "volume": lambda one: chosen(np.stack([one[:30, :30]] * 20)),
        "free": lambda one: chosen(one, proportions="free"),
        "trend": lambda one: chosen(one, guide=(trend, trend.T)),
        "gaps": lambda one: chosen(np.ma.masked_array(one, random.random(ti.shape) < 0.1)),
    }
    for name, job in jobs.items():
        assert (job(ti), job(trend + 1)) == ("direct", "coherent"), name
    assert chosen(np.ma.masked_array(ti, corner)) == "coherent"
    assert chosen(ti, guide=(corner, corner[::-1])) == "coherent"


def test_wells_in_map_coordinates(ti, run):
    Path("wells.csv").write_text("x,y,facies\n500012,4100005,5\n500290,4100199,2\n")
    words = "multiscale", "ti.npy", "--size", "30x20", "--points", "wells.csv", "-o", "out.gslib"
    assert "line 2: x=500012" in (said := run(*words, status=1).stderr)
    assert "--origin" in said
    run(*words, "--origin", "500000,4100000", "--spacing", "10,10")
    made = read("out.gslib")
    assert (made.values[19, 1], made.values[0, 29]) == (5, 2)
    assert (made.storage.origin, made.storage.spacing) == ((500000, 4100000), (10, 10))
    assert "give 2 numbers" in run(*words, "--origin", "1,2,3", status=2).stderr
    assert "above 0" in run(*words, "--spacing", "10,-10", status=2).stderr


@pytest.mark.parametrize("method", ["coherent", "direct"])
def test_inactive_cells_are_no_data_and_stay_out_of_the_report(ti, run, report, method):
    active = np.hypot(*(np.indices(ti.shape) - 35)) < 30
    np.save("active.npy", active)
    words = "multiscale", "ti.npy", "--active", "active.npy", "--method", method, "--seed", 1
    said = report(*words, "-o", "out.gslib", "--save-mean", "mean.tif")
    made = read("out.gslib")
    np.testing.assert_array_equal(made.known, active)
    np.testing.assert_array_equal(read("mean.tif").known, active)
    assert said["images"][1]["pb"] == pytest.approx(np.mean(made.values[active] == 1))
    returned = texsyn.multiscale(ti, active=active, method=method, seed=1)
    np.testing.assert_array_equal(returned.compressed(), made.values[active])
    Path("wells.csv").write_text("row,col,facies\n35,35,1\n0,0,1\n")
    said = run(*words, "--points", "wells.csv", "-n", 1, status=1).stderr
    assert "wells.csv, line 3: row=0, col=0 is in an inactive cell" in said


def test_the_maps_are_those_of_the_realisations(ti, run):
    words = "multiscale", "ti.npy", "--size", 30, "-n", 6, "--seed", 1
    run(*words, "--save-mean", "p{code}.npy", "--save-spread", "entropy.npy")
    drawn = texsyn.multiscale(ti, shape=(30, 30), count=6, seed=1)
    chances = np.array([np.mean(drawn == code, axis=0) for code in (1, 2, 5)])
    np.testing.assert_allclose([np.load(f"p{code}.npy") for code in (1, 2, 5)], chances, atol=1e-6)
    entropy = -(chances * np.log2(np.where(chances > 0, chances, 1))).sum(axis=0)
    np.testing.assert_allclose(np.load("entropy.npy"), entropy, atol=1e-6)
    words = "simulate", "markov", "--size", 9, "-n", 5, "--seed", 1
    run(*words, "--save-spread", "sd.npy")
    fields = texsyn.simulate_markov(shape=(9, 9), count=5, seed=1)
    np.testing.assert_allclose(np.load("sd.npy"), fields.std(axis=0, ddof=1), rtol=1e-4)
    assert "continuous" in run(*words, "--save-mean", "q{code}.npy", status=2).stderr


@pytest.fixture
def two_variables(ti):
    porosity = ti / 10 + np.random.default_rng(1).random(ti.shape) / 50
    storage = Storage(is_grid=True, variables=("facies", "porosity"))
    return Texture(np.dstack([ti, porosity]), storage=storage)


@pytest.mark.parametrize("method", ["coherent", "direct"])
def test_wells_may_give_only_some_variables(two_variables, method):
    Path("wells.csv").write_text("row,col,porosity,facies\n5,5,,2\n30,40,0.51,\n50,9,0.11,1\n")
    points = texsyn.read_points("wells.csv")
    made = texsyn.multiscale(two_variables, points=points, method=method, count=3, seed=1)
    assert (made[:, 5, 5, 0] == 2).all()
    assert (made[:, 30, 40, 1] == 0.51).all()
    assert (made[:, 50, 9] == (1, 0.11)).all()
    assert set(made[..., 0].flat) == {1, 2, 5}
    if method == "direct":
        assert (made[:, 30, 40, 0] == 5).all()
        assert made[:, 5, 5, 1] == pytest.approx(0.21, abs=0.04)
    Path("wells.csv").write_text("row,col,facies\n5,5,3\n")
    with pytest.raises(
        TexsynError, match="line 2: the sample has no code 3; use its codes, 1, 2, 5"
    ):
        texsyn.multiscale(two_variables, points=texsyn.read_points("wells.csv"), method=method)


def test_a_fill_keeps_every_variable_that_is_known(two_variables):
    values = two_variables.values.copy()
    values[20:30, 20:30] = np.nan, 0.123
    made = texsyn.multiscale(two_variables, fill=two_variables.with_values(values), seed=1)
    np.testing.assert_array_equal(made[..., 1], values[..., 1])
    assert set(made[..., 0].flat) == {1, 2, 5}


def test_measurements_in_one_cell_are_averaged_and_rounded(run):
    np.save("height.npy", np.random.default_rng(0).integers(500, 700, (30, 30), np.int16))
    Path("wells.csv").write_text("x,y,z\n4.1,7.5,600\n4.6,7.5,610\n9,9,612.4\n")
    said = run("multiscale", "height.npy", "--points", "wells.csv", "-o", "out.npy").stderr
    assert "lines 2 and 3" in said
    assert "612.4 are rounded" in said
    assert (np.load("out.npy")[22, 4], np.load("out.npy")[20, 9]) == (605, 612)


def test_other_methods_say_that_they_leave_partial_points_out(two_variables):
    with pytest.warns(TexsynWarning, match="lack a variable"):
        Ensemble(
            texsyn.gibbs_boot, two_variables, points=[[1, 1, 2, np.nan]], radius=1, bandwidth=1
        )


@pytest.mark.parametrize("is_continuous", [False, True])
def test_validation_rewards_wells_that_fit_the_sample(is_continuous):
    rng = np.random.default_rng(3)
    sample, truth = ndimage.gaussian_filter(rng.normal(size=(2, 70, 70)), (0, 3, 3))
    if not is_continuous:
        sample, truth = (sample > 0) * 1, (truth > 0) * 1
    cells = np.array(np.unravel_index(rng.choice(900, 90, replace=False), (30, 30)))

    def validated(values):
        points = np.c_[cells.T, values]
        ensemble = Ensemble(
            texsyn.multiscale, sample, shape=(30, 30), points=points, count=2, seed=1
        )
        return ensemble.report(validate=3).as_dict()["validation"]

    real, shuffled = validated(truth[tuple(cells)]), validated(rng.permutation(truth[tuple(cells)]))
    assert (real["points"], real["rule"]) == (90, "crps" if is_continuous else "brier")
    assert shuffled["skill"] < 0 < 0.25 < real["skill"] < 0.95


def test_validation_in_the_table_and_the_figure(ti, run):
    Path("wells.csv").write_text(
        "row,col,facies\n" + "".join(f"{n},{n},{ti[n, n]}\n" for n in range(12))
    )
    words = "multiscale", "ti.npy", "--size", 16, "-n", 2, "--validate"
    table = run(*words, 2, "--points", "wells.csv", "--plot", "check.svg").stdout
    assert "validation: folds 2, points 12" in table
    assert "predicted  observed  cases" in table
    assert "reliability at 12 points" in Path("check.svg").read_text()
    assert "there are 12" in run(*words, 13, "--points", "wells.csv", status=2).stderr
    with pytest.raises(OptionError, match="--points"):
        Ensemble(texsyn.multiscale, ti).report(validate=2)
