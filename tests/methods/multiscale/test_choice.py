"""Which method runs, and what the user is told about it."""

import dataclasses
import inspect
import sys
import warnings

import numpy as np
import pytest
from processes import finished

import texsyn
from texsyn import Ensemble, OptionError, TexsynWarning
from texsyn.methods.multiscale.choice import METHODS

WELLS = [[3, 4, 0], [20, 30, 255]]
GUIDE = np.eye(48) > 0
# A value for each keyword that some method refuses.
REFUSABLE = {
    "radius": 1,
    "levels": 1,
    "patch": 12,
    "xi": -2.0,
    "bandwidth": 0.2,
    "tile_axis": "x",
    "layer": GUIDE,
    "active": ~GUIDE,
    "points": WELLS,
    "fill": np.where(GUIDE, np.nan, 0),
    "hole": GUIDE,
    "augment": "flips",
    "blend": False,
    "guide": (GUIDE, GUIDE),
    "guide_weight": 0.4,
    "soft": {0: GUIDE * 0.5},
    "proportions": "sample",
    "rotate": 30,
    "scale": 1.5,
}


@pytest.fixture
def channels(load):
    return load("channels")[:48, :48]


def method_of(sample, **options):
    return Ensemble(texsyn.multiscale, sample, **options).parameters["method"]


@pytest.mark.parametrize("data", ["points", "soft"])
@pytest.mark.parametrize("option", ["radius", "levels", "patch"])
def test_an_option_that_takes_data_away_from_direct_gives_a_warning(channels, data, option):
    options = {data: REFUSABLE[data], option: REFUSABLE[option]}
    with pytest.warns(TexsynWarning, match=f"--{option}.*too sure.*--method coherent") as said:
        assert method_of(channels, **options) == "coherent"
    assert len(said) == 1


def test_any_other_change_of_method_gives_a_warning_too(channels):
    with pytest.warns(TexsynWarning, match="--radius and --patch.*instead of direct"):
        assert method_of(channels, proportions="free", patch=12, radius=2) == "coherent"


def test_a_method_that_is_named_or_usual_gives_no_warning(channels):
    with warnings.catch_warnings(action="error"):
        assert method_of(channels, points=WELLS) == "direct"
        assert method_of(channels, radius=2) == "coherent"
        assert method_of(channels, points=WELLS, radius=2, method="coherent") == "coherent"


def test_the_command_warns_once_even_when_it_validates(channels, run, samples):
    words = "multiscale", samples / "channels.png", "--points", samples / "wells.csv", "-n", 2
    said = run(*words, "--radius", 3, "--validate", 2).stderr
    assert said.count("warning: because of --radius") == 1


def test_solid_can_be_named(channels, report):
    np.save("section.npy", channels)
    words = "multiscale", "section.npy", "--size", "16x16x16", "--seed", 1
    method = report(*words, "-o", "usual.npy")["parameters"]["method"]
    report(*words, "-o", "named.npy", "--method", method)
    assert method == "solid"
    np.testing.assert_array_equal(np.load("named.npy"), np.load("usual.npy"))


def test_solid_is_refused_unless_a_volume_is_built_from_sections(channels):
    for sample in channels, np.stack([channels] * 20):
        with pytest.raises(OptionError, match=r"--method solid builds a volume.*--size XxYxZ"):
            method_of(sample, method="solid")


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_a_method_refuses_by_name_each_keyword_that_it_does_not_support(channels, method):
    shape = (20, 48, 48) if method.builds_from_sections else None
    for keyword in REFUSABLE.keys() - method.supports:
        options = {keyword: REFUSABLE[keyword]}
        if shape and keyword in ("fill", "hole"):
            continue  # a picture to fill cannot have the size of a volume, which is said first
        if shape and keyword == "points":
            options = {keyword: [[0, *WELLS[0]]]}
        with pytest.raises(OptionError, match=f"--{keyword.replace('_', '-')} (has no|does not)"):
            method_of(channels, method=method.name, shape=shape, **options)


def test_the_methods_declare_real_keywords():
    assert set().union(*(method.supports for method in METHODS)) == REFUSABLE.keys()
    keywords = inspect.signature(texsyn.multiscale).parameters
    for method in METHODS:
        fields = {field.name for field in dataclasses.fields(method)}
        assert fields - {"fits_pattern"} <= keywords.keys()  # that one is scale="fit"


def test_a_picture_loads_neither_scipy_nor_the_kernels_of_other_methods(samples):
    script = f"""
import sys, texsyn
texsyn.multiscale(texsyn.read_texture({str(samples / "colour.png")!r}), shape=(40, 40))
print(*sys.modules)"""
    modules = finished([sys.executable, "-c", script])[0].decode().split()
    kernels = {name.split(".")[2] for name in modules if name.startswith("texsyn.core.")}
    assert "coherent" in kernels
    assert not kernels & {"direct", "solid", "kernel"}
    assert not {"scipy.ndimage", "scipy.spatial"} & set(modules)
