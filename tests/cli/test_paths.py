"""Every file that a run will write is checked against the others before anything is drawn."""

import os
import shutil

import numpy as np
import pytest

import texsyn


@pytest.fixture(autouse=True)
def inputs(run):
    codes = np.random.default_rng(0).integers(0, 2, (6, 7)).repeat(3, 0).repeat(3, 1)
    for name in "ti", "in_1", "x", "x1", "harmonic":
        texsyn.write_texture(f"{name}.tiff", codes)
    texsyn.write_texture("other.tiff", np.where(np.eye(18, 21), 7, codes))
    shutil.copy("ti.tiff", "copy.tiff")
    os.symlink(".", "here")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("multiscale ti.tiff -n 2 -o q_{i}.tif --save-mean q_{code}.tif", "two outputs"),
        ("multiscale ti.tiff -n 2 --save-spread q_1.tif --save-mean q_{code}.tif", "two outputs"),
        ("multiscale ti.tiff other.tiff -o q_7.tif --save-mean here/q_{code}.tif", "two outputs"),
        ("mmm in_1.tiff -o q.tif --save-mean in_{code}.tiff", "also an input"),
        ("gibbs-boot ti.tiff -o q.png --plot q_0.png --save-mean q_{code}.png", "two outputs"),
        ("multiscale ti.tiff -n 1500 -o q_{i}.tif --save-mean q_1400.tif", "two outputs"),
        ("multiscale x.tiff --layer x1.tiff -n 12 -o out/{name}{i}.tif", "two outputs"),
        ("multiscale ti.tiff --layer x.tiff -o .", "also an input"),
        (
            "multiscale ti.tiff --fill copy.tiff --hole rim --layer x.tiff --layer x1.tiff "
            "-o {name}_b.tif --save-mean x1_b.tif",
            "two outputs",
        ),
        ("multiscale ti.tiff -o q.tif --save-mean q.tif/mean.tif", "folder of another"),
        ("multiscale ti.tiff -o q.tif/a.tif --save-mean q.tif", "folder of another"),
        ("multiscale ti.tiff -o - --save-mean /dev/stdout", "two outputs"),
        ("interpolate harmonic.tiff -o q.tif --save-parts .", "also an input"),
        ("interpolate ti.tiff -o q.tif --save-parts p --save-spread p/random.tiff", "two outputs"),
    ],
)
def test_a_clash_is_refused_before_anything_is_drawn(run, monkeypatch, words, cause):
    monkeypatch.setattr(texsyn.Ensemble, "report", lambda *_, **__: pytest.fail("it drew"))
    before = sorted(os.listdir())
    assert cause in run(*words.split(), status=2).stderr
    assert sorted(os.listdir()) == before


def test_names_that_only_look_alike_are_written(run):
    words = "-n 2 --first 10 -o q_{i}.tif --save-mean q_{code}.tif --seed 1"
    assert run("multiscale", "ti.tiff", "other.tiff", *words.split()).stderr == ""
    made = {name for name in os.listdir() if name.startswith("q_")}
    assert made == {f"q_{number}.tif" for number in (0, 1, 7, 10, 11)}


@pytest.mark.parametrize(
    ("words", "name", "hint"),
    [
        ("multiscale ti.tiff x.tiff -o {name}.tif", "{name}.tif", "--each"),
        ("mmm ti.tiff -n 5 --seed 1 -o {name}{i}.tif", "{name}4.tif", "--each"),
        ("prepare ti.tiff -o {name}.tif", "{name}.tif", "--each"),
        ("multiscale ti.tiff -n 1 --save-spread {code}.tif", "{code}.tif", "--save-mean"),
        ("multiscale ti.tiff -n 1 --save-mean {i:02d}.tif", "{i:02d}.tif", "realisation"),
    ],
)
def test_a_field_that_stands_for_nothing_is_written_as_it_is_with_a_warning(run, words, name, hint):
    stderr = run(*words.split()).stderr
    assert stderr.count("under this very name") == 1
    assert hint in stderr
    assert os.path.isfile(name)
