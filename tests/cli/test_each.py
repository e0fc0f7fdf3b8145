"""--each: every input is the job that its single call would be."""

import csv
import io
import json
import os
import shutil
import signal
import weakref
from pathlib import Path

import numpy as np
import pytest
from processes import TEXSYN, started, wait_until

import texsyn
from texsyn.cli.inputs import Reader

INPUTS = "a.png", "b.png", "c.png"
COMMANDS = {
    "multiscale": "multiscale --size 1.5x --tile --seed 5",
    "mmm": "mmm --radius 2 --size 0.5x --seed 5",
    "gibbs-boot": "gibbs-boot --radius 1 --sweeps 1 --size 0.5x --seed 5",
    "interpolate": "interpolate --size 2x --seed 5",
    "prepare": "prepare --flatten --size 2x",
}


@pytest.fixture(autouse=True)
def pictures(run, samples):
    crops = ("gravel", 32, 40), ("colour", 36, 32), ("grass", 48, 32)
    for name, (source, rows, columns) in zip(INPUTS, crops, strict=True):
        values = texsyn.read_texture(samples / f"{source}.png").values[:rows, :columns]
        texsyn.write_texture(name, values)


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def without_job(record):
    return {key: value for key, value in record.items() if key != "job"}


@pytest.mark.parametrize("command", COMMANDS)
def test_results_and_report_are_those_of_the_single_calls(run, report, command):
    words = COMMANDS[command].split()
    singles = [report(*words, name, "-o", f"out/{name}") for name in INPUTS]
    os.rename("out", "single")
    ran = run(*words, *INPUTS, "--each", "-o", "out/{name}.png", "--format", "json")
    assert ran.stderr == ""
    assert files("out") == files("single")
    joined = json.loads(ran.stdout)
    assert [job["job"] for job in joined["jobs"]] == list(INPUTS)
    assert joined["failed"] == []
    for job, single in zip(joined["jobs"], singles, strict=True):
        images = [without_job(row) for row in joined["images"] if row["job"] == job["job"]]
        head = {key: joined[key] for key in ("command", "version", "seed")}
        assert head | without_job(job) | {"images": images} == single
        assert joined["parameters"].items() <= single["parameters"].items()


def test_one_fresh_seed_serves_all_and_is_said_at_the_start(run):
    ran = run("multiscale", *INPUTS, "--each", "-o", "first/", "--format", "json")
    seed = json.loads(ran.stdout)["seed"]
    assert ran.stderr == f"seed {seed}\n"
    for name in INPUTS:
        run("multiscale", name, "--seed", seed, "-o", f"again/{name}")
    assert files("first") == files("again")


def test_csv_has_the_columns_of_a_single_call_and_then_the_job(run):
    def rows(*words):
        text = run("multiscale", *words, "-n", 2, "--seed", 1, "--format", "csv").stdout
        return list(csv.DictReader(io.StringIO(text)))

    joined, singles = rows(*INPUTS, "--each"), [row for name in INPUTS for row in rows(name)]
    assert list(joined[0]) == [*singles[0], "job"]
    assert list(map(without_job, joined)) == singles
    assert [row["job"] for row in joined] == [name for name in INPUTS for _ in range(3)]


def test_the_table_lists_results_together_and_summarises_each_ensemble(run):
    table = run("multiscale", *INPUTS, "--each", "-o", "out/", "--seed", 1).stdout
    assert (table.count("seed 1"), table.count("role"), table.count("output")) == (1, 1, 3)
    table = run("multiscale", *INPUTS, "--each", "-n", 2, "--seed", 1).stdout
    assert [part.count("2 outputs") for part in table.split("\njob ")[-3:]] == [1, 1, 1]
    assert run("multiscale", *INPUTS, "--each", "-o", "out/", "-q").output == ""


def test_name_stands_for_the_input_in_every_path(run):
    inputs = INPUTS[:2]
    os.mkdir("masks")
    for name in inputs:
        mask = np.zeros(texsyn.read_texture(name).shape, np.uint8)
        mask[10:16, 10:16] = 255
        texsyn.write_texture(f"masks/{name}", mask)
    words = (
        "--hole masks/{name}.png -n 2 --seed 1 -o F/{name}_{i}.png --save-mean F/{name}_mean.png "
        "--save-map F/{name}_{i}.npz --plot F/{name}.svg"
    ).replace("F/", "out/")
    for name in inputs:
        run("multiscale", name, *words.replace("{name}", name[0]).split())
    os.rename("out", "single")
    assert run("multiscale", *inputs, "--each", *words.split()).stderr == ""
    assert len(files("out")) == 12
    assert files("out") == files("single")


def test_each_material_has_its_own_layers(run):
    for name in "a", "c":
        texsyn.write_texture(f"{name}_h.png", 255 - texsyn.read_texture(f"{name}.png").values)
        run("multiscale", f"{name}.png", "--layer", f"{name}_h.png", "--seed", 1, "-o", "single/")
    words = "multiscale a.png c.png --each --layer {name}_h.png --seed 1 -o out/{name}.png"
    assert run(*words.split()).stderr == ""
    assert set(files("out")) == {"a.png", "a_h.png", "c.png", "c_h.png"}
    assert files("out") == files("single")


@pytest.mark.parametrize("output", ["out/{name}.png", "out/"])
@pytest.mark.parametrize("bad", ["absent.png", "cut.png", "notes.md", "tiny.png", "x{i}.png"])
@pytest.mark.parametrize("place", [0, 1])
def test_a_file_that_fails_is_named_and_the_rest_go_on(run, bad, output, place):
    Path("cut.png").write_bytes(Path("a.png").read_bytes()[:200])
    Path("notes.md").write_text("# Notes\n")
    texsyn.write_texture("tiny.png", np.zeros((1, 1), np.uint8))
    shutil.copy("a.png", "x{i}.png")
    inputs = ["a.png", "b.png"]
    inputs.insert(place, bad)
    words = "--each", "--seed", 1, "-o", output, "--format", "json"
    ran = run("interpolate", *inputs, *words, status=1)
    assert ran.stderr.startswith(f"error: {bad}: ")
    assert ran.stderr.count("\n") == 1
    assert set(files("out")) == {"a.png", "b.png"}
    assert json.loads(ran.stdout)["failed"] == [bad]


def test_a_folder_is_told_how_to_name_its_files(run):
    os.mkdir("photos")
    ran = run("prepare", "photos", "--each", "-o", "out/", status=1)
    assert os.path.join("photos", "*.png") in ran.stderr


def test_an_option_that_suits_only_some_inputs_fails_those_by_name(run):
    texsyn.write_texture("volume.npy", texsyn.Texture(np.indices((8, 8, 8))[0] % 2, is_volume=True))
    words = "multiscale a.png c.png volume.npy --each --tile-axis z --seed 1 -o out/{name}.npy"
    lines = run(*words.split(), status=1).stderr.splitlines()
    assert [line.split(": ")[1] for line in lines] == ["a.png", "c.png"]
    assert all("no z axis" in line for line in lines)
    assert set(files("out")) == {"volume.npy"}


def test_a_fault_in_one_job_does_not_stop_the_others(run, monkeypatch):
    def read(self, path, read=Reader.read):
        if path == "b.png":
            raise MemoryError
        return read(self, path)

    monkeypatch.setattr(Reader, "read", read)
    ran = run("prepare", *INPUTS, "--each", "-o", "out/", status=1)
    assert ran.stderr.startswith("error: b.png: out of memory")
    assert set(files("out")) == {"a.png", "c.png"}


def test_a_warning_names_its_input(run, monkeypatch):
    def read(self, path, read=Reader.read):
        if path == "b.png":
            texsyn.data.errors.warn("something is odd.")
        return read(self, path)

    monkeypatch.setattr(Reader, "read", read)
    ran = run("prepare", *INPUTS, "--each", "-o", "out/")
    assert ran.stderr == "warning: b.png: something is odd.\n"


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("multiscale a.png b.png -o out.png", ["a.png and b.png", "{name} in -o"]),
        ("prepare a.png b.png -o -", ["a.png and b.png"]),
        ("mmm b.png a.png other/a.png -o out/{name}.png", ["a.png and other/a.png", "rename"]),
        ("prepare b.png a.png a.jpg -o out/{name}.png", ["a.png and a.jpg"]),
        ("prepare a.png a.png -o out/", ["a.png and a.png"]),
        ("multiscale a.png b.png -o out/ --plot look.png", ["{name} in --plot"]),
        ("multiscale a.png b.png -n 2 --save-mean m.png", ["{name} in --save-mean"]),
        ("interpolate a.png b.png -o out/ --save-parts parts", ["{name} in --save-parts"]),
        ("multiscale a.png b.png --layer c.png -o out/", ["--each", "{name} in --layer"]),
        ("multiscale a.png a1.png -n 11 -o out/{name}{i}.png", ["a10.png", "two outputs"]),
        ("prepare a.png a1.png -o {name}1.png", ["a1.png: is also an input"]),
        ("prepare a.png b.png -o .", ["is also an input"]),
        ("prepare a.png - -o out/", ["--each", "-"]),
        ("prepare a.png b.png -o out/{name}.xyz", ["xyz"]),
        ("multiscale a.png b.png -n 2 -o out/", ["{i}"]),
        ("multiscale a.png b.png --seed 1", ["no output"]),
        ("multiscale a.png b.png c.png -o out/ --tile --tile-axis x --seed 1", ["--tile-axis"]),
    ],
)
def test_a_wrong_call_is_one_error_and_writes_nothing(run, words, said):
    os.mkdir("other")
    for name in "other/a.png", "a.jpg", "a1.png":
        shutil.copy("a.png", name)
    before = sorted(os.listdir())
    ran = run(*words.split(), "--each", status=2)
    assert ran.stderr.count("\n") == 1
    assert [part for part in said if part not in ran.stderr] == []
    assert (ran.stdout, sorted(os.listdir())) == ("", before)


@pytest.mark.parametrize("command", ["mmm", "gibbs-boot", "interpolate", "prepare"])
def test_a_second_input_asks_for_each(run, command):
    assert "--each" in run(command, *INPUTS, "-o", "out.png", status=2).stderr


@pytest.mark.parametrize("command", COMMANDS)
def test_no_image_outlives_its_job(run, monkeypatch, command):
    read_so_far, alive = [], []

    def read(self, path, read=Reader.read):
        alive.append(sum(values() is not None for values in read_so_far))
        texture = read(self, path)
        read_so_far.append(weakref.ref(texture.values))
        return texture

    monkeypatch.setattr(Reader, "read", read)
    run(*COMMANDS[command].split(), *INPUTS, "--each", "-o", "out/")
    assert alive == [0, 0, 0]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes")
def test_ctrl_c_keeps_what_is_finished(run):
    run("prepare", "a.png", "--flatten", "-o", "single/a.png")
    os.mkfifo("slow.png")
    words = [*TEXSYN, "prepare", "a.png", "slow.png", "b.png", "--each", "--flatten", "-o", "out/"]
    with started(words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        wait_until(Path("out/a.png").exists)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=30) == 130
    assert files("out") == files("single")
