"""Borehole tables through the commands, with the studies of the shared data."""

from pathlib import Path

import numpy as np
import pytest

import texsyn


@pytest.fixture
def held(data):
    """The values that a study's table holds in lenses.npy, by their cells."""

    def read(name, codes=None):
        lenses = texsyn.read_texture(data / "studies/lenses.npy")
        points = texsyn.read_points(data / "studies" / name).on_grid(lenses, codes=codes)
        return {tuple(point[:3]): point[3] for point in points.astype(int).tolist()}

    return read


def sand_from(plane, row=26, column=5):
    return {(n, row, column): int(n >= plane) for n in range(20)}


def test_the_studies_hold_the_right_cells(held):
    with pytest.warns(texsyn.TexsynWarning, match="'z' is unused"):
        assert held("intervals.csv") == sand_from(14) | sand_from(8, 22, 20)
    assert held("collar_base.csv") == sand_from(14)
    assert held("fine_log.csv") == sand_from(10)
    assert held("at_surface.csv") == {(19, 26, 5): 1, (10, 26, 5): 0}
    assert held("names.csv", "Sand=1,clay=0") == {(12, 26, 5): 1, (10, 26, 5): 0}
    with pytest.raises(texsyn.TexsynError, match="'sand', 'clay' with --codes"):
        held("names.csv")


def test_a_column_of_errors_is_said_to_be_unused(data):
    sample = texsyn.read_texture(data / "studies/perm.npy")
    with pytest.warns(texsyn.TexsynWarning, match="'sd' is unused; points are held exactly"):
        points = texsyn.read_points(data / "studies/perm_error.csv").on_grid(sample, (64, 64))
    assert len(points) == 36


def test_deviated_wells_do_not_predict_themselves(data, report):
    sample, wells = data / "studies/thick.npy", data / "studies/deviated.csv"
    options = ["--size", "24x24x12", "--validate", "3", "-n", "2", "--seed", "1"]
    validation = report("multiscale", sample, "--points", wells, *options)["validation"]
    assert validation["points"] == 72
    assert validation["skill"] < 0.3


@pytest.mark.parametrize("command", ["multiscale", "gibbs-boot", "mdmc-sample"])
def test_every_command_with_points_takes_codes(run, command):
    np.save("sample.npy", (np.indices((16, 16))[0] // 4 % 2).astype(np.uint8))
    Path("wells.csv").write_text("well,x,to,facies\nA,3,5,Sand\nA,3,16,clay\n")
    model = Path(__file__).parents[2] / "formats/mdmc_model_v2.json"
    source = model if command == "mdmc-sample" else "sample.npy"
    words = command, source, "--size", 16, "-o", "out.npy"
    run(*words, "--points", "wells.csv", "--codes", "sand=1,clay=0", "--seed", 1)
    assert np.load("out.npy")[:, 3].tolist() == [1] * 5 + [0] * 11
    assert "give --points too" in run(*words, "--codes", "sand=1", status=2).stderr


@pytest.mark.parametrize("byte", [0, 1, 200])
def test_a_raw_volume_is_told_how_to_become_an_array(run, byte):
    Path("rock.raw").write_bytes(bytes([byte]) * 24)
    message = run("stats", "rock.raw", "--grid-size", "4x3x2", status=1).stderr
    assert "raw file of bare numbers, which texsyn does not read" in message
    assert "numpy.fromfile" in message


def test_a_text_grid_s_size_has_two_sides(run):
    Path("grid.dat").write_text("title\n1\nk\n" + "0\n1\n" * 12)
    assert "only nx by ny" in run("stats", "grid.dat", "--grid-size", "4x3x2", status=2).stderr
