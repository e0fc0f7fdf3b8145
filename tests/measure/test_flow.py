import csv
import io
import subprocess
import sys

import numpy as np
import pytest
from naive import flow as naive

import texsyn
from texsyn.measure import darcy

K = {0: 3e-7, 1: 2e-4, 2: 1e-12}
K_TEXT = "0=3e-7,1=2e-4,2=1e-12"


def grid(codes, spacing=None, missing=None):
    codes = np.asarray(codes)
    storage = texsyn.Storage(is_grid=True, spacing=spacing)
    return texsyn.Texture(codes, missing, storage, is_volume=codes.ndim == 3)


def near(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.fixture
def facies(tmp_path):
    """A small file with three codes."""
    field = texsyn.simulate_markov(shape=(24, 24), vertical=0.7, horizontal=0.9, seed=0)
    np.save(tmp_path / "facies.npy", np.digitize(field, np.quantile(field, [0.4, 0.8])))
    return "facies.npy"


@pytest.mark.parametrize("shape", [(7, 5), (1, 6), (12, 10, 11), (6, 1, 4)])
@pytest.mark.parametrize("across", "xy")
def test_layers_give_their_arithmetic_and_harmonic_means(shape, across):
    axis = -1 - "xy".index(across)
    codes = np.indices(shape)[axis] % 3
    found = texsyn.stats(grid(codes, (10.0, 4.0, 0.5)[: len(shape)]), conductivity=K)
    cells = np.array([*K.values()])[codes]
    for name in "xyz"[: len(shape)]:
        assert found[f"k_{name}"] == near(
            1 / np.mean(1 / cells) if name == across else cells.mean()
        )
    assert ("k_z" in found) == (len(shape) == 3)


@pytest.mark.parametrize(
    "values", [(1, 5, 0.1), (0, 1, 1), (1e-12, 1e-3, 0), (1e-300, 1e-20, 1e200), (1e-12, 1, 1e-6)]
)
@pytest.mark.parametrize("shape", [(13, 15), (5, 6, 7)])
def test_the_solver_agrees_with_a_dense_one(values, shape, monkeypatch):
    monkeypatch.setattr(darcy, "_DIRECT_UNKNOWNS", 10)  # so that a small grid has a multigrid
    rng = np.random.default_rng(0)
    codes, missing = rng.choice(3, shape, p=[0.3, 0.35, 0.35]), rng.random(shape) < 0.03
    spacing = (10.0, 5.0, 1.0)[: len(shape)]
    found = texsyn.stats(grid(codes, spacing, missing), conductivity=dict(enumerate(values)))
    cells = np.where(missing, 0, np.array(values, float)[codes])
    for name, axis in zip("xyz", range(len(shape))[::-1], strict=False):
        assert found[f"k_{name}"] == near(naive.effective_conductivity(cells, axis, spacing[::-1]))


def test_separate_bodies_in_a_tight_matrix_do_not_stop_the_solver_early(monkeypatch):
    cells = np.where(np.random.default_rng(2).random((40, 40)) < 0.5, 1, 1e-12)
    monkeypatch.setattr(darcy, "_DIRECT_UNKNOWNS", 10)
    exact = naive.effective_conductivity(cells, 0, (1, 1))
    assert darcy.effective_conductivity(cells, 0, np.ones(2)) == near(exact)


def test_a_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(darcy, "_MOST_STEPS", 1)
    with pytest.raises(texsyn.TexsynError, match="k_x did not converge"):
        texsyn.stats(np.eye(4, dtype=int), conductivity=K)


def test_spans_count_the_bodies_that_touch_both_faces():
    drawing = ["#####", ".....", "###..", "...##", "#...."]  # cells do not join at corners
    codes = np.array([[letter == "#" for letter in line] for line in drawing], int)
    found = texsyn.stats(codes, conductivity={0: 0, 1: 10})
    assert (found["spans_x"], found["spans_y"]) == (5 / 11, 0)
    assert (found["k_x"], found["k_y"]) == (near(2), 0)
    assert texsyn.stats(codes, foreground=0, conductivity=K)["spans_x"] == 1
    assert texsyn.stats(grid([codes, 0 * codes]), conductivity=K)["spans_z"] == 0
    assert texsyn.stats(grid([codes]), conductivity=K)["spans_z"] == 1
    assert texsyn.stats(0 * codes, conductivity=K)["spans_x"] is None


def test_the_fluvial_volume_conducts_along_its_channels(data):
    codes = np.load(data / "studies" / "fluvial.npy")[:16, :28, :32]
    found = texsyn.stats(codes, foreground=3, conductivity="0=1e-3,1=1e-3,2=1e-3,3=1")
    # These are the figures of an independent solver.
    assert [found["k_x"], found["k_y"], found["k_z"]] == near([0.148449, 0.0784667, 0.051503], 1e-4)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("0=1,1=1", "no K for its code 2"),
        ("0=1,1=-1,2=1", "code 1 is -1.0"),
        ("0=1,1=inf,2=1", "code 1 is inf"),
        ("0=1,1=1,2=1,2.0=3", "code 2.0 twice"),
        ("sand=1", "give CODE=K"),
        ("1", "give CODE=K"),
        ({}, "give CODE=K"),
        ({0: "1"}, "give a finite number"),
    ],
)
def test_a_bad_table_is_refused(given, words):
    with pytest.raises(texsyn.TexsynError, match=words):
        texsyn.stats([[0, 1, 2]], conductivity=given)


def test_what_has_no_flow_is_refused_by_name(run, facies, samples, tmp_path):
    for status, *words in (
        (1, "stats", samples / "gravel.png"),
        (2, "simulate", "markov", "--size", 3, "-o", "out.npy"),
        (2, "mdmc-fit", facies, "-o", "out.npy"),
    ):
        assert "--conductivity" in run(*words, "--conductivity", K_TEXT, status=status).stderr
    failed = run("multiscale", facies, "-o", "out.npy", "--conductivity", "0=1,1=1", status=1)
    assert "facies.npy: --conductivity gives no K for its code 2" in failed.stderr
    assert not (tmp_path / "out.npy").exists()


def test_an_ensemble_is_compared_with_its_sample_on_equal_cells(report, facies):
    words = "multiscale", facies, "-n", 3, "--seed", 1, "--spacing", "5,1"
    found = report(*words, "--conductivity", K_TEXT, "--threads", 1)
    assert found == report(*words, "--conductivity", K_TEXT, "--threads", 3)
    own = texsyn.stats(grid(np.load(facies), (5.0, 1.0)), conductivity=K)
    for key in "k_x", "k_y", "spans_x", "share_2":
        values = [image[key] for image in found["images"][1:]]
        assert found["summary"][key]["mean"] == near(np.mean(values))
        assert found["summary"][key]["reference"] == own[key]


def test_compare_reports_the_flow_of_each_image_on_its_own_cells(facies, tmp_path):
    codes = np.tile(np.load(tmp_path / facies), (3, 3))
    images = grid(codes), grid(codes, (9.0, 1.0))
    found = [image["k_x"] for image in texsyn.compare(*images, conductivity=K)["images"]]
    assert found == [texsyn.stats(image, conductivity=K)["k_x"] for image in images]
    assert found[0] != near(found[1])


def test_the_formats_keep_small_conductivities_and_put_them_last(run):
    np.save("clay.npy", np.zeros((3, 3), int))
    words = "stats", "clay.npy", "clay.npy"
    assert run(*words, "--conductivity", K_TEXT).stdout.count("3.000e-07") == 2 * 2 + 2 * 3
    plain = run(*words, "--format", "csv").stdout.splitlines()[0].split(",")
    text = run(*words, "--format", "csv", "--conductivity", K_TEXT).stdout
    row = next(csv.DictReader(io.StringIO(text)))
    assert list(row) == [*plain, "k_x", "k_y", "spans_x", "spans_y", "parameters.conductivity"]
    assert float(row["k_y"]) == near(3e-7)


def test_a_report_without_flow_loads_no_solver():
    program = "import sys, texsyn; texsyn.report([[[0, 1, 2]]]); print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"
