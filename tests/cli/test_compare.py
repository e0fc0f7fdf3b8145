import csv
import io

import pytest

import texsyn


@pytest.fixture
def pictures(samples):
    return samples / "grass.png", samples / "gravel.png"


def test_the_command_prints_what_the_function_returns(report, pictures):
    images = map(texsyn.read_texture, pictures)
    expected = texsyn.compare(*images, seed=3, threshold=100, run_length=3)
    assert report("compare", *pictures, "--seed", 3, "--threshold", 100, "--run-length", 3) == (
        expected
    )
    assert list(expected) == ["command", "version", "seed", "parameters", "images", "comparison"]
    assert [image["file"] for image in expected["images"]] == list(map(str, pictures))


def test_the_report_says_that_a_seed_has_no_effect(report, pictures):
    plain, seeded = report("compare", *pictures), report("compare", *pictures, "--seed", 3)
    assert (seeded["seed"], seeded["parameters"]["seed_effect"]) == (3, "none")
    assert seeded["comparison"] == plain["comparison"]


def test_the_table_ends_with_the_answer(run, pictures):
    grass, gravel = pictures
    for other, answer in (gravel, "The textures differ"), (grass, "No difference was found"):
        result = run("compare", grass, other)
        assert result.stdout.splitlines()[-1].startswith(answer)
        assert result.stderr == ""


def test_a_picture_with_uneven_light_gets_no_answer(run, samples):
    result = run("compare", samples / "colour.png", samples / "photo.jpg")
    assert result.stdout.splitlines()[-1].startswith("No answer")
    assert result.stderr.startswith(f"warning: {samples / 'photo.jpg'}: is too")


def test_each_csv_row_has_the_comparison(run, report, pictures):
    rows = list(csv.DictReader(io.StringIO(run("compare", *pictures, "--format", "csv").stdout)))
    comparison = report("compare", *pictures)["comparison"]
    assert [float(row["comparison.p_value"]) for row in rows] == [comparison["p_value"]] * 2
    assert float(rows[0]["comparison.properties.o.low"]) == comparison["properties"]["o"]["low"]


def test_a_grid_and_a_picture_are_refused_in_one_line(run, samples):
    result = run("compare", samples / "facies.gslib", samples / "channels.png", status=1)
    assert result.stderr.count("\n") == 1
    assert "same format" in result.stderr


@pytest.mark.parametrize(("other", "untested"), [("gravel.png", 0), ("photo.jpg", 19)])
def test_the_figure_marks_what_has_no_interval(run, samples, tmp_path, other, untested):
    run("compare", samples / "grass.png", samples / other, "--plot", tmp_path / "figure.svg")
    text = (tmp_path / "figure.svg").read_text()
    assert "lag_x" in text
    assert text.count("(no interval)") == untested
