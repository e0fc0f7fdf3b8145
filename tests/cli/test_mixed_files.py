"""The shared folder's jobs of several files, each with the result that its README gives."""

import os

import numpy as np
import pytest

import texsyn
from texsyn import read_texture


@pytest.fixture
def made(run, data):
    """Run `multiscale` on the folder's files, and return its output and its messages."""
    for path in (data / "mixed").iterdir():
        os.symlink(path, path.name)

    def make(words, output="out.tif"):
        result = run("multiscale", *words.split(), "--seed", 1, "-o", output)
        return read_texture(output), result.stderr

    return make


@pytest.mark.parametrize("other", ["--fill perm_poro_gap.gslib", "perm_poro.gslib --method direct"])
def test_porosity_stays_porosity(made, other):
    result, messages = made(f"poro_perm.gslib {other}")
    assert result.values[..., result.storage.variables.index("poro")].max() < 0.4
    assert messages == ""


def test_a_lacking_variable_is_named(made, run):
    words = "multiscale poro_only.gslib --fill poro_perm_gap.gslib -o out.gslib"
    assert "'perm'" in run(*words.split(), status=1).stderr


def test_true_values_and_units(made):
    result, messages = made("dm.tif --fill m_gap.tif")
    assert 40 < result.values.min() < result.values.max() < 160
    assert messages == ""
    assert "is in ft, but m_gap.tif is in m" in made("ft.tif --fill m_gap.tif")[1]


def test_positions(made):
    _, messages = made("ti.tif --soft 1=soft_utm.tif --origin 500350,4100000 --spacing 25,25")
    assert "500000,4100000" in messages
    assert "500350,4100000" in messages
    result, messages = made("ti.tif --active active_utm.tif")
    assert (result.storage.origin, result.storage.spacing) == ((500000, 4100000), (25, 25))
    assert messages == ""


def test_the_mean_of_facies_is_a_probability(made, run):
    run("multiscale", "facies_poro.gslib", "-n", 6, "--seed", 1, "--save-mean", "mean.gslib")
    sixths = read_texture("mean.gslib").values[..., 0] * 6
    assert {0, 1, 2} <= set(sixths.round(4).flat) <= set(range(7))


@pytest.mark.parametrize(
    "words", ["huge32.tif --size 40 --blend", "tiny.tif --points tiny_points.csv"]
)
def test_extreme_values_give_a_whole_grid(made, words):
    result, _ = made(words)
    assert result.missing is None
    assert len(np.unique(result.values)) > 100


@pytest.mark.parametrize("order", [1, -1])
def test_a_colour_sample_beside_a_deeper_grey_one_keeps_the_colours_and_the_bits(run, order):
    rng = np.random.default_rng(0)
    colour = rng.integers(256, size=(24, 24, 3), dtype=np.uint8)
    grey = rng.integers(65536, size=(24, 24), dtype=np.uint16)
    texsyn.write_texture("colour.png", colour)
    texsyn.write_texture("grey.png", grey)
    samples = ["colour.png", "grey.png"][::order]
    run("multiscale", *samples, "--size", 96, "--seed", 1, "-o", "out.png")
    made = set(map(tuple, texsyn.read_texture("out.png").known_pixels().tolist()))
    colours = set(map(tuple, (colour.reshape(-1, 3).astype(int) * 257).tolist()))
    greys = {(shade,) * 3 for shade in grey.ravel().tolist()}
    assert made <= colours | greys
    assert made & colours
    assert made & greys
