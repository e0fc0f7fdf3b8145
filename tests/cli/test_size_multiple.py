"""--size 2x, and `shape="2x"`: so many times the input's size."""

import numpy as np
import pytest

import texsyn


@pytest.fixture(autouse=True)
def picture(run, samples):
    values = texsyn.read_texture(samples / "gravel.png").values[:30, :41]
    texsyn.write_texture("in.png", values)
    return values


@pytest.mark.parametrize(
    "words",
    [
        "multiscale --seed 1",
        "multiscale --fill in.png --seed 1",
        "mmm --radius 1 --seed 1",
        "gibbs-boot --radius 1 --sweeps 1 --seed 1",
        "interpolate --seed 1",
        "prepare",
    ],
)
@pytest.mark.parametrize(("multiple", "size"), [("2x", "82x60"), ("1.5X", "62x45")])
def test_a_multiple_gives_the_bytes_of_its_size_in_pixels(run, tmp_path, words, multiple, size):
    run(*words.split(), "in.png", "--size", multiple, "-o", "multiple.png")
    run(*words.split(), "in.png", "--size", size, "-o", "pixels.png")
    assert (tmp_path / "multiple.png").read_bytes() == (tmp_path / "pixels.png").read_bytes()


def test_it_multiplies_the_size_that_the_output_would_have(picture):
    assert texsyn.multiscale(picture, fill=picture[:20, :24], shape="2x", seed=1).shape == (40, 48)
    corners = (0, 0), (20, 0), (20, 10), (0, 10)
    assert texsyn.prepare(picture, corners=corners, shape="3x").shape == (30, 60)
    volume = texsyn.Texture(np.indices((6, 8, 10)).sum(axis=0) // 3 % 2, is_volume=True)
    assert texsyn.multiscale(volume, shape="1.5x", seed=1).shape == (9, 12, 15)


def test_a_model_multiplies_its_training_image(run, picture):
    texsyn.write_texture("codes.npy", (picture > 120).astype(np.uint8))
    run("mdmc-fit", "codes.npy", "-k", 1, "-r", 1, "-d", 2, "-o", "model.json")
    run("mdmc-sample", "model.json", "--size", ".5x", "-o", "out.npy")
    assert np.load("out.npy").shape == (15, 21)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("multiscale in.png --size 0x", "at least 1 pixel"),
        ("multiscale in.png --size 5000x", "in.png: is 41x30, so at 5000x"),
        ("multiscale in.png --size -2x", "not a size"),
        ("multiscale in.png --size 2x3x", "not a size"),
        ("interpolate in.png --size 0.5x", "from 1 to 16 times"),
        ("interpolate in.png --size 2x --pixels points", "needs areas"),
        ("simulate markov --size 2x", "give the size in pixels"),
        ("prepare in.png --grid-size 2x", "give the size in pixels"),
    ],
)
def test_an_impossible_multiple_is_refused(run, words, said):
    assert said in run(*words.split(), "-o", "out.tiff", status=2).stderr


def test_other_text_is_no_shape(picture):
    with pytest.raises(texsyn.OptionError, match='a multiple such as "2x"'):
        texsyn.mmm(picture, shape="double")
