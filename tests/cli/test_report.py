import csv
import io
import json
import shutil
import tracemalloc

import numpy as np
import pytest

import texsyn
from texsyn.measure.properties import NINE
from texsyn.measure.render import as_csv, as_json, as_table
from texsyn.measure.rows import Rows

AWKWARD = ["a b.png", "{i}.png", "a,b.png", '"it\'s".png', "石 ж.png", "a\nb.png", "a\rb.png"]
FORMULAS = ["=1+1.png", "+1.png", "@x.png", "-x.png", " =1.png", "\t1.png"]


@pytest.fixture
def grids(tmp_path):
    """Twenty files, of which the nth has n black rows in twenty."""
    names = [f"{rows}.npy" for rows in range(1, 21)]
    for rows, name in enumerate(names, 1):
        np.save(tmp_path / name, np.repeat(np.arange(20)[:, None] < rows, 10, axis=1).astype(int))
    return names


def parse_csv(result):
    return list(csv.DictReader(io.StringIO(result.stdout_bytes.decode(), newline="")))


def test_json(report, samples):
    path = str(samples / "ellipses.png")
    nine = texsyn.stats(texsyn.read_texture(path), run_length=3)
    assert report("stats", path, "--run-length", 3) == {
        "command": "stats",
        "version": texsyn.__version__,
        "seed": None,
        "parameters": {"run_length": 3},
        "images": [{"file": path, "role": "input", **nine, "rule": "darkest level 0"}],
    }


def test_the_summary_says_property_by_property_what_is_typical(report, grids):
    summary = report("stats", *grids[1:], "--reference", grids[0])["summary"]
    assert [key for key in NINE if summary[key]["typical"]] == ["vq", "o", "mwo"]
    assert summary["mho"] == pytest.approx(
        {"mean": 11, "sd": (95 / 3) ** 0.5, "low": 2.45, "high": 19.55}
        | {"reference": 1, "rank": 0, "typical": False}
    )


def test_csv_has_what_json_has(run, report, grids):
    words = "stats", *grids, "--run-length", 15
    rows = parse_csv(run(*words, "--format", "csv"))
    for row, image in zip(rows, report(*words)["images"], strict=True):
        assert image["hq"] is None
        shared = {"command": "stats", "seed": "", "parameters.run_length": "15"}
        shared["version"] = texsyn.__version__
        assert row == {k: "" if v is None else str(v) for k, v in image.items()} | shared


def test_a_short_table_lists_images_and_a_long_one_only_sums_them_up(run, grids):
    lines = run("stats", *grids[:2]).stdout.splitlines()
    assert lines[:4] == [
        "run_length 4",
        "black is code 1",
        "file   role       pb      vp      hp      vq      hq  o    mho    mwo  lo",
        "1.npy  input  0.0500  0.0000  0.0500  0.0000  0.0500  1  1.000  10.00  10",
    ]
    long = run("stats", *grids, "--reference", grids[0]).stdout
    assert ".npy" not in long
    assert "20 inputs" in long
    assert long.splitlines()[-1].split()[-3:] == ["10", "0.0250", "no"]


def test_a_reference_of_another_size_is_remarked_on(run, grids, samples):
    assert "differ in size" not in run("stats", *grids, "--reference", grids[0]).output
    result = run("stats", *grids, "--reference", samples / "ellipses.png")
    assert "note: the inputs differ in size" in result.stdout
    assert result.stderr == ""


def test_quiet_drops_the_table_but_not_a_format_that_was_asked_for(run, grids):
    assert run("stats", grids[0], "-q").output == ""
    assert json.loads(run("stats", grids[0], "-q", "--format", "json").stdout)["images"]


def test_awkward_names_stay_text(run, samples):
    names = AWKWARD + FORMULAS
    for name in names:
        shutil.copy(samples / "indicator.png", name)
    images = json.loads(run("stats", "--format", "json", "--", *names).stdout)["images"]
    assert [image["file"] for image in images] == names
    rows = parse_csv(run("stats", "--format", "csv", "--", *names))
    assert [row["file"] for row in rows] == AWKWARD + [f"'{name}" for name in FORMULAS]
    lines = run("stats", *AWKWARD).stdout.splitlines()[3:10]
    assert [line.index("input") for line in lines] == [12, 12, 12, 12, 11, 12, 12]  # 石 is wide


def test_each_image_has_its_own_rule_unless_there_is_a_reference(report, run, samples):
    words = "stats", samples / "brick.png", samples / "grass.png"
    assert len({image["rule"] for image in report(*words)["images"]}) == 2
    assert run(*words).stdout.count("(Otsu)") == 2
    carried = report(*words, "--reference", samples / "gravel.png")["images"]
    assert len({image["rule"] for image in carried}) == 1


@pytest.mark.parametrize("threads", [1, 3])
def test_stats_goes_on_past_bad_files_and_keeps_the_order(run, grids, tmp_path, threads):
    (tmp_path / "empty.png").touch()
    (tmp_path / "cut.npy").write_bytes((tmp_path / grids[0]).read_bytes()[:-9])
    bad = ["empty.png", "absent.png", "cut.npy", "."]
    words = *bad[:2], *grids, *bad[2:], "--threads", threads
    result = run("stats", *words, "--format", "csv", status=1)
    assert [row["file"] for row in parse_csv(result)] == grids
    assert [line.split(": ")[:2] for line in result.stderr.splitlines()] == [
        ["error", name] for name in bad
    ]


def test_a_wrong_option_is_said_once_however_many_files(run, grids):
    assert run("stats", *grids, "--foreground", "pink", status=2).output.count("\n") == 1


def test_a_bad_reference_stops_all(run, grids):
    assert run("stats", *grids, "--reference", "absent.png", status=1).stdout == ""


def test_every_real_file_is_measured_or_explained(run, data):
    files = sorted(path for folder in ("grids", "textures") for path in (data / folder).iterdir())
    files += sorted((data / "pngsuite").glob("*.png"))
    result = run("stats", *files, "--format", "csv", status=1)
    failed = {str(path) for path in files} - {row["file"] for row in parse_csv(result)}
    assert failed == {str(path) for path in files if path.name.startswith("x")}
    assert result.stderr.count("error: ") == len(failed)


def test_sections_in_each_format():
    content = {"command": "c", "seed": 1, "parameters": {"size": (2, 3)}}
    content["images"] = [{"file": None, "role": "output", "rule": "code 1"}]
    content["fit"] = {"converged": np.True_, "gain": np.float32("nan")}
    content["scores"] = {"ours": {"psnr": 30.0}}
    pieces = {"json": as_json(content), "csv": as_csv([content]), "table": as_table(content)}
    text = {name: "".join(pieces[name]) for name in pieces}
    assert json.loads(text["json"])["fit"] == {"converged": True, "gain": None}
    assert text["csv"].splitlines()[0].endswith("size,fit.converged,fit.gain,scores.ours.psnr")
    assert text["csv"].splitlines()[1] == ",output,code 1,c,1,2 3,True,,30.0"
    assert text["table"].endswith("fit: converged yes, gain -\n\nscores   psnr\nours    30.00\n")


def test_a_long_report_keeps_only_its_numbers_in_memory():
    rows, nine = Rows(), dict.fromkeys(NINE, 1 / 3)

    def add(count):
        for index in range(count):
            rows.add(f"realisation_{index}.png", "output", nine, "code 1")

    add(5000)
    tracemalloc.start()
    add(5000)
    content = {"seed": 1, "parameters": {}, "images": rows}
    lines = sum(piece.count("\n") for piece in as_json(content))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert lines > len(rows) == 10_000
    assert peak < 100 * len(rows)
