"""Outputs that are refused before any input is read: the sample here is not even a picture."""

import os

import pytest


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["-o", "out.doc"], 2, "unknown suffix"),
        (["-o", "out"], 2, "no suffix"),
        (["-o", "out.png", "-n", 2], 2, "out_{i}.png"),
        (["-o", "-", "-n", 2], 2, "{i}"),
        (["-o", "{i}.png", "-n", 2, "--save-map", "map.npz"], 2, "map_{i}.npz"),
        (["-o", "7.png"], 2, "also an input"),
        (["-o", "./folder.png/../7.png"], 2, "also an input"),
        (["-o", "soft.png"], 2, "also an input"),
        (["-o", "hard.png"], 2, "also an input"),
        (["-o", "{i}.png", "-n", 3, "--first", 5], 2, "7.png: is also an input"),
        (["-n", 2, "--plot", "7.png"], 2, "also an input"),
        (["-n", 2, "--save-mean", "7.png"], 2, "also an input"),
        (["-o", "mask.png", "--hole", "mask.png"], 2, "also an input"),
        (["-o", "a.png", "--plot", "./a.png"], 2, "two outputs"),
        (["-o", "{i}.png", "-n", 3, "--save-mean", "2.png"], 2, "two outputs"),
        (["-o", "{i}.png", "-n", 5000, "--first", 8, "--plot", "4000.png"], 2, "two outputs"),
        (["-o", "folder.png"], 1, "cannot be written"),
        (["-o", "7.png/out.png"], 1, "cannot be written"),
        (["-o", "new/" + "x" * 300 + ".png"], 1, "shorter name"),
        (["-o", "new/out.png", "--plot", "folder.png"], 1, "cannot be written"),
    ],
)
def test_refused_before_the_work(run, tmp_path, words, status, cause):
    (tmp_path / "7.png").write_text("precious")
    (tmp_path / "mask.png").touch()
    (tmp_path / "folder.png").mkdir()
    os.symlink("7.png", "soft.png")
    os.link("7.png", "hard.png")
    before = sorted(os.listdir())
    said = run("multiscale", "7.png", *words, status=status).stderr
    assert cause in said
    assert said.count("\n") == 1
    assert sorted(os.listdir()) == before
    assert (tmp_path / "7.png").read_text() == "precious"


def test_an_existing_output_survives_a_bad_input(run, tmp_path):
    (tmp_path / "out.png").write_text("old")
    run("multiscale", "absent.png", "-o", "out.png", status=1)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(("words", "status"), [(["stats"], 1), (["stats", "x", "--format"], 2)])
def test_a_name_cannot_steer_the_terminal(run, words, status):
    said = run(*words, "a\x1b]0;b\x07\x9b.png", status=status).stderr
    assert "a\\x1b]0;b\\x07\\x9b.png" in said


def test_an_option_without_its_value_points_to_its_commands_help(run):
    assert "multiscale --help" in run("multiscale", "a.png", "--save-mean", status=2).stderr


def test_a_picture_is_not_filled_to_a_volume(run, samples):
    words = samples / "gravel.png", "--size", "300x300x4", "--hole", "rim", "-o", "out.npy"
    assert "is flat" in run("multiscale", *words, status=2).stderr
