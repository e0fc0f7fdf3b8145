import json
from pathlib import Path

import numpy as np
import pytest

from texsyn import MdmcModel, Texture, mdmc_sample, read_texture, stats, write_texture
from texsyn.data.storage import Storage
from texsyn.measure.properties import NINE

SMALL = "-k", 2, "-r", 2, "-d", 3, "--axis", "rows", "--ridge", 0.1
QUICK = "--particles", 8, "--sweeps", 2, "--seed", 1


def nine(row):
    return {key: row[key] for key in NINE}


def read(path):
    return read_texture(path).values


def test_fit_then_sample(report, samples):
    training = samples / "ellipses.png"
    fitted = report("mdmc-fit", training, "-o", "m.json", *SMALL, "--run-length", 3)
    assert fitted["fit"] == MdmcModel.load("m.json").fit
    assert (fitted["fit"]["parameter_count"], fitted["fit"]["converged"]) == (24, True)
    assert nine(fitted["images"][0]) == stats(read(str(training)), run_length=3)

    drawn = report("mdmc-sample", "m.json", "-n", 3, "--seed", 1, "-o", "{i}.png")
    assert drawn["images"][0] == fitted["images"][0]
    assert drawn["summary"]["vq"]["reference"] == fitted["images"][0]["vq"]
    assert nine(drawn["images"][3]) == stats(read("2.png"), run_length=3)
    wanted = mdmc_sample(MdmcModel.load("m.json"), seed=1, first=2)
    np.testing.assert_array_equal(read("2.png"), wanted)
    assert wanted.shape == (160, 160)


def test_the_model_can_be_piped(run, samples):
    fitted = run("mdmc-fit", samples / "indicator.png", "-o", "-", *SMALL)
    run("mdmc-sample", "-", "-o", "out.png", "--size", "30x20", stdin=fitted.stdout_bytes)
    assert read("out.png").shape == (20, 30)


def test_another_rule_leaves_the_training_row_blank(report, model_file):
    common = "mdmc-sample", model_file, "-n", 1, "--size", 100, "--seed", 1
    white, longer = report(*common, "--foreground", "white"), report(*common, "--run-length", 5)
    assert set(nine(white["images"][0]).values()) == {None}
    assert white["images"][1]["pb"] > 0.5
    assert [key for key in NINE if longer["images"][0][key] is None] == ["vq", "hq"]


def test_a_photograph_needs_a_threshold(run, report, samples):
    photo = read(str(samples / "gravel.png"))
    refusal = run("mdmc-fit", samples / "gravel.png", "-o", "m.json", status=1).stderr
    assert f"gravel.png: has {len(np.unique(photo))} levels" in refusal
    assert "--threshold" in refusal
    assert not Path("m.json").exists()

    fitted = report("mdmc-fit", samples / "gravel.png", "-o", "m.json", *SMALL, "--threshold", 110)
    assert fitted["images"][0]["pb"] == np.mean(photo <= 110)
    write_texture("hole.png", Texture(np.pad(np.ones((10, 10), "u1"), 123) * 255))
    run(
        "mdmc-sample",
        "m.json",
        "--fill",
        samples / "gravel.png",
        "--hole",
        "hole.png",
        "-o",
        "out.png",
        *QUICK,
    )
    np.testing.assert_array_equal(read("out.png")[:100], 255 * (photo[:100] > 110))


def test_search_ranks_and_keeps_the_best(run, report, channels):
    write_texture("t.png", Texture(channels[:60, :60]))
    found = report("mdmc-fit", "t.png", "-o", "m.json", "--search", "-k", 2, "--axis", "rows")
    table = found["search"]
    assert len(table) == 8
    assert {row["k"] for row in table} == {2}
    held_out, mismatch = (np.array([row[key] for row in table]) for key in ("held_out", "mismatch"))
    totals = (-held_out).argsort().argsort() + mismatch.argsort().argsort()
    assert totals.tolist() == sorted(totals)
    assert (held_out > -0.5).all()
    assert (held_out < 0).all()
    kept = json.loads(Path("m.json").read_text())
    assert all(kept[key] == table[0][key] for key in ("k", "r", "d", "axis", "cliques"))
    assert kept["fit"]["converged"]
    assert "held_out" in run("mdmc-fit", "t.png", "-o", "m.json", "--search", *SMALL).stdout


def test_a_grid_keeps_its_place_codes_and_gaps(run, channels):
    storage = Storage(is_grid=True, origin=(100.0, -50.0), spacing=(2.0, 5.0), variables=("rock",))
    codes, gaps = np.where(channels[:40, :50] == 0, 1, 7), np.zeros((40, 50), bool)
    gaps[10:20, 10:20] = True
    write_texture("t.gslib", Texture(codes, gaps, storage))
    Path("wells.csv").write_text("x,y,rock\n101,-49,1\n199,149,7\n")
    run("mdmc-fit", "t.gslib", "-o", "m.json", *SMALL)
    run("mdmc-sample", "m.json", "--points", "wells.csv", "-o", "out.gslib", *QUICK)
    run("mdmc-sample", "m.json", "--fill", "t.gslib", "-o", "full.gslib", *QUICK)
    made, full = read_texture("out.gslib"), read_texture("full.gslib")
    assert made.storage == read_texture("t.gslib").storage
    assert (made.values[-1, 0], made.values[0, -1]) == (1, 7)
    assert full.missing is None
    np.testing.assert_array_equal(full.values[~gaps], codes[~gaps])


def test_a_map_projection_survives_a_threshold_and_cleaning(run, channels):
    projection = json.dumps({"projection": ["crs", {"grid_mapping_name": "mercator"}]})
    field = np.random.default_rng(0).normal(channels[:30, :40] == 0, 0.2)
    for name, origin in ("t.nc", (100.0, 50.0)), ("noisy.nc", (700.0, 50.0)):
        storage = Storage(True, origin=origin, spacing=(2.0, 5.0), coordinates=projection)
        write_texture(name, Texture(field, storage=storage))
    run("mdmc-fit", "t.nc", "-o", "m.json", *SMALL, "--threshold", 0.5)
    run("mdmc-sample", "m.json", "-o", "drawn.nc")
    run("mdmc-sample", "m.json", "--noisy", "noisy.nc", "--sigma", 0.5, "-o", "clean.nc", *QUICK)
    for name, x in ("drawn.nc", 100), ("clean.nc", 700):
        storage = read_texture(name).storage
        assert (storage.origin, storage.spacing) == ((x, 50), (2, 5))
        assert "mercator" in storage.coordinates


def test_a_model_of_codes_cleans_a_picture(run, report, channels):
    truth = channels[:60, :60]
    np.save("codes.npy", (channels[60:] == 0).astype(np.float32))
    flips = np.random.default_rng(0).random(truth.shape) < 0.1
    write_texture("noisy.png", Texture(np.where(flips, 255 - truth, truth)))
    run("mdmc-fit", "codes.npy", "-o", "m.json", *SMALL)
    cleaned = report(
        *("mdmc-sample", "m.json", "--noisy", "noisy.png", "--flip", 0.1, *QUICK),
        *("-n", 5, "-o", "{i}.png", "--save-mean", "p.npy"),
    )
    assert [row["role"] for row in cleaned["images"][:3]] == ["sample", "input", "output"]
    black = np.array([read(f"{i}.png") == 0 for i in range(5)])
    assert cleaned["images"][2]["pb"] == black[0].mean()
    np.testing.assert_allclose(np.load("p.npy"), black.mean(axis=0), atol=1e-6)
    assert np.mean((black.mean(axis=0) > 0.5) != (truth == 0)) < 0.04


def test_a_transparent_hole_is_filled_in_its_own_format(run, model_file, channels):
    picture = np.dstack([channels[:40, :40]] * 3 + [np.full((40, 40), 255, np.uint8)])
    picture[10:20, 10:20] = 77, 77, 77, 0
    write_texture("in.png", Texture(picture))
    run("mdmc-sample", model_file, "--fill", "in.png", "--hole", "alpha", "-o", "out.png", *QUICK)
    filled = read("out.png")
    np.testing.assert_array_equal(filled[20:], picture[20:])
    assert np.isin(filled, (0, 255)).all()
    assert (filled[..., 3] == 255).all()


def test_an_empty_point_file_constrains_nothing(run, model_file):
    Path("none.csv").write_text("x,y,value\n")
    common = "mdmc-sample", model_file, "--size", 20, "--seed", 1
    assert "no points" in run(*common, "--points", "none.csv", "-o", "a.png").stderr
    run(*common, "-o", "b.png")
    np.testing.assert_array_equal(read("a.png"), read("b.png"))


def test_both_commands_plot(run, channels):
    write_texture("t.png", Texture(channels[:30, :30]))
    run("mdmc-fit", "t.png", "-o", "m.json", *SMALL, "--plot", "fit.svg")
    run("mdmc-sample", "m.json", "-n", 3, "--plot", "sample.svg")
    assert "200 outputs" in Path("fit.svg").read_text()
    assert "3 outputs" in Path("sample.svg").read_text()


@pytest.mark.parametrize(
    ("words", "status", "complaint"),
    [
        (["mdmc-fit", "t.png", "-o", "m.json", "-k", 40], 2, "too large for memory"),
        (["mdmc-fit", "t.png", "-o", "m.json", "--search"], 1, "too few pixels"),
        (["mdmc-fit", "t.png", "-o", "m.json", "--threshold", 300], 1, "between its levels"),
        (["mdmc-fit", "t.png", "-o", "t.png"], 2, "also an input"),
        (["mdmc-sample", "t.png", "-o", "out.png"], 1, "is not a model"),
        (["mdmc-sample", "m.json", "-o", "out.png"], 1, "no such file"),
    ],
)
def test_refusals_are_one_line_and_leave_nothing(run, words, status, complaint):
    write_texture("t.png", Texture(255 * np.eye(3, dtype=np.uint8)))
    (line,) = run(*words, "-q", status=status).stderr.splitlines()
    assert complaint in line
    assert [path.name for path in Path().iterdir()] == ["t.png"]
