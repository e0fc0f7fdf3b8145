from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest

from texsyn.files.reading import read_texture
from texsyn.methods.interpolation.enlarge import interpolate
from texsyn.methods.interpolation.scores import interpolation_scores


@pytest.fixture
def small(run, gravel):
    iio.imwrite("true.png", gravel)
    iio.imwrite("small.png", gravel[::2, ::2])
    return gravel[::2, ::2]


def test_the_command_is_the_function(report, small, gravel, method):
    content = report(
        "interpolate", "small.png", "-o", "large.png", "--method", method, "--noise", 0.5,
        "--seed", 4, "--reference", "true.png",
    )  # fmt: skip
    result = interpolate(small, method=method, noise=0.5, seed=4)
    np.testing.assert_array_equal(iio.imread("large.png"), result)
    assert content["scores"] == interpolation_scores(small, result, reference=gravel)
    assert [row["role"] for row in content["images"]] == ["input", "reference", "output"]
    assert len({row["rule"] for row in content["images"]}) == 1


@pytest.mark.parametrize("words", [("--pixels", "areas"), ("--size", 128)])
def test_areas_are_scored_beside_lanczos_and_split_into_parts(report, gravel, words):
    small = np.rint(gravel.reshape(64, 2, 64, 2).mean(axis=(1, 3))).astype(np.uint8)
    iio.imwrite("small.png", small)
    iio.imwrite("true.png", gravel)
    content = report(
        "interpolate", "small.png", "-o", "large.png", *words, "--noise", 0,
        "--reference", "true.png", "--plot", "plot.svg", "--save-parts", "parts",
    )  # fmt: skip
    result = interpolate(small, pixels="areas", noise=0)
    np.testing.assert_array_equal(iio.imread("large.png"), result)
    scores = content["scores"]
    assert scores == interpolation_scores(small, result, reference=gravel, pixels="areas")
    assert scores["result"]["psnr"] > scores["lanczos"]["psnr"] > scores["bilinear"]["psnr"]
    assert (content["parameters"]["factor"], content["parameters"]["pixels"]) == (2, "areas")
    assert "<!-- lanczos -->" in Path("plot.svg").read_text()
    assert iio.imread("parts/harmonic.png").shape == (128, 128)


@pytest.mark.parametrize(
    ("words", "shape", "factor"),
    [
        (("--factor", 3), (192, 192), 3),
        (("--factor", 1.26), (81, 81), 81 / 64),
        (("--size", "200x90"), (90, 200), None),
    ],
)
def test_any_size_can_be_asked_for(report, small, words, shape, factor):
    content = report("interpolate", "small.png", "-o", "large.png", "--plot", "plot.svg", *words)
    assert iio.imread("large.png").shape == shape
    assert content["parameters"]["factor"] == factor


@pytest.mark.parametrize("more", [[], ["--reference", "true.png"]])
def test_the_plot_shows_each_method(run, small, more):
    result = run("interpolate", "small.png", "-o", "large.png", "--plot", "plot.svg", *more)
    labels = Path("plot.svg").read_text()
    assert all(f"<!-- {name} -->" in labels for name in ("result", "nearest", "bicubic", "spline"))
    assert ("PSNR" in labels) == ("<!-- true -->" in labels) == bool(more)
    assert ("bicubic" in result.stdout) == bool(more)


@pytest.mark.parametrize(("given", "part", "zero"), [("png", "png", 128), ("npy", "tiff", 0)])
def test_the_parts_add_up_to_the_result(run, waves, given, part, zero):
    wave = waves((48, 40), [(7.3, 11.6)])
    image = wave[::2, ::2] + np.random.default_rng(0).normal(0, 5, (48, 40))
    iio.imwrite("in.png", np.rint(image).astype(np.uint8))
    np.save("in.npy", image)
    run("interpolate", f"in.{given}", "-o", f"out.{given}", "--save-parts", "parts", "--seed", 1)
    harmonic, random = (iio.imread(f"parts/{name}.{part}") * 1.0 for name in ("harmonic", "random"))
    result = read_texture(f"out.{given}").values
    np.testing.assert_allclose(harmonic + random - zero, result, atol=1e-9)
    assert np.abs(harmonic - wave).max() < 2
    marks = (iio.imread("parts/periodogram.png")[..., :3] == (0xD5, 0x5E, 0)).all(axis=2)
    assert marks.sum() > 50


def test_an_ensemble_is_scored_by_its_first_member(report, small, gravel):
    words = "--seed", 2, "-n", 3, "--first", 5, "--reference", "true.png"
    content = report("interpolate", "small.png", *words)
    first = interpolate(small, seed=2, first=5)
    assert content["scores"] == interpolation_scores(small, first, reference=gravel)
    assert content["summary"]["pb"]["sd"] > 0


def test_a_grid_of_facies_keeps_its_codes(run, samples):
    result = run("interpolate", samples / "facies.gslib", "-o", "fine.gslib")
    coarse, fine = (read_texture(str(path)) for path in (samples / "facies.gslib", "fine.gslib"))
    np.testing.assert_array_equal(fine.values[::2, ::2], coarse.values)
    np.testing.assert_array_equal(np.unique(fine.values), np.unique(coarse.values))
    assert "--kind continuous" in result.stderr


def test_a_hole_is_left_out_of_the_properties(report, small):
    image = small.astype(np.float32)
    image[:32] = np.nan
    np.save("holed.npy", image)
    before, after = report("interpolate", "holed.npy", "-o", "out.npy", "--seed", 1)["images"]
    assert np.isnan(np.load("out.npy")).mean() == 0.5
    assert after["pb"] == pytest.approx(before["pb"], abs=0.03)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--reference", "small.png"], 1, "is 64x64 and becomes 128x128"),
        (["--factor", "4", "--reference", "true.png"], 1, "is 128x128, but small.png"),
        (["--save-parts", "true.png"], 1, "cannot be written"),
        (["--save-parts", ".", "--plot", "periodogram.png"], 2, "two outputs"),
        (["--ar-size", "3"], 2, "--method causal"),
        (["--factor", "3", "--pixels", "points"], 2, "--factor 3 needs areas"),
        (["--size", "128", "--pixels", "points"], 2, "--size 128x128 needs areas"),
        (["--factor", "16.5"], 2, "at most 16"),
        (["--size", "200x63"], 2, "small.png: is 64x64, but --size 200x63"),
        (["--size", "1025x100"], 2, "from 64x64 to 1024x1024"),
        (["--size", "128", "--factor", "2"], 2, "give one of them"),
        (["--pixels", "areas", "--method", "causal"], 2, "causal takes pixels for points"),
        (["--factor", "3", "--method", "causal"], 2, "causal takes pixels for points"),
        (["--size", "127x128", "--reference", "true.png"], 1, "becomes 127x128"),
    ],
)
def test_a_bad_call_writes_nothing(run, small, words, status, message):
    result = run("interpolate", "small.png", "-o", "large.png", *words, status=status)
    assert message in result.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["small.png", "true.png"]
