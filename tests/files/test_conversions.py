"""Grids written as pictures, and pictures written as grids."""

import numpy as np
import pytest

from texsyn import stats, write_texture
from texsyn.data.errors import TexsynWarning
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture, as_texture
from texsyn.files.reading import read_texture

LOSSLESS = [".png", ".tif", ".npy", ".gslib", ".bmp", ".webp", ".pgm"]
NINE = ["pb", "vp", "hp", "vq", "hq", "o", "mho", "mwo", "lo"]


def grid(values, **storage):
    return Texture(np.asarray(values), storage=Storage(is_grid=True, **storage))


@pytest.mark.parametrize("suffix", LOSSLESS)
@pytest.mark.parametrize(
    "texture",
    [
        grid([False, True]),
        grid(np.uint8([0, 1])),
        grid(np.uint8([0, 1, 2])),
        grid([1.0, 2.0, 3.0]),
        grid([-1, 1]),
        grid([0, 1, 20, 300]),
        grid([0.0]),
        grid([1.0]),
        grid([0.0, 255.0]),
        Texture(np.uint8([0, 255])),
        Texture(np.uint8([50, 120, 200])),
    ],
    ids=lambda texture: str(texture.values),
)
def test_the_nine_properties_survive(save, load, texture, suffix):
    texture = texture.with_values(np.random.default_rng(0).choice(texture.values, (12, 17)))
    before, after = stats(texture), stats(load(save(texture, suffix, quiet=True)))
    # Shares are named by their codes, which a picture turns into shades.
    assert [after[key] for key in NINE] == [before[key] for key in NINE]


def test_code_1_is_black_without_a_warning(save, load):
    assert load(save(grid([[0, 1]]), ".png")).values.tolist() == [[255, 0]]


def test_a_code_has_one_shade_in_every_realisation(save, load):
    def shades(codes):
        return load(save(grid([codes]), ".png", quiet=True)).values[0].tolist()

    every = shades(range(16))
    assert len(set(every)) == 16
    assert shades([0, 3]) == [every[0], every[3]]


@pytest.mark.parametrize(
    ("values", "shades", "warning"),
    [
        ([0, 1, 2], [255, 0, 160], "0 as 255, 1 as 0, 2 as 160"),
        ([0.25, 0.5], [16384, 32768], r"from 0 \(black\) to 1 \(white\)"),
        ([-1.5, 0, 4.5], [0, 16384, 65535], r"from -1.5 \(black\) to 4.5"),
        ([-0.5, 1.7e308, -1e20], [0, 65535, 0], "scaled"),
        ([2.5, 2.5], [0, 0], "scaled"),
        ([0, 1, np.nan], [[255, 255], [0, 255], [0, 0]], "transparent"),
        ([[1, 5.5], [0, 7.5]], [0, 255], "only the first"),
    ],
)
def test_a_warning_says_how_a_grid_was_drawn(tmp_path, values, shades, warning):
    path = str(tmp_path / "out.png")
    with pytest.warns(TexsynWarning, match=warning):
        write_texture(path, as_texture(grid([values])))
    assert read_texture(path).values.tolist() == [shades]


@pytest.mark.parametrize(("largest", "dtype"), [(200, np.uint8), (3000, np.uint16)])
def test_whole_measurements_are_kept(save, load, largest, dtype):
    values = np.arange(largest, dtype=float).reshape(10, -1)
    written = load(save(grid(values), ".png")).values
    np.testing.assert_array_equal(written, values.astype(dtype), strict=True)


@pytest.mark.parametrize("suffix", [".png", ".npy"])
def test_a_lost_position_is_told(save, suffix):
    with pytest.raises(TexsynWarning, match="origin and spacing"):
        save(grid([[0, 1]], origin=(5.0, 0.0)), suffix)


@pytest.mark.parametrize("suffix", [".tif", ".gslib"])
@pytest.mark.parametrize("mark", [-9999999.0, -999.0])
def test_position_and_no_data_pass_between_grid_formats(save, load, suffix, mark):
    facts = {"origin": (-3.5, 6e6), "spacing": (0.25, 10.0), "no_data": mark, "variables": ("k",)}
    texture = load(save(grid([[0, np.nan], [2, 1]], **facts), suffix))
    assert {key: getattr(texture.storage, key) for key in facts} == facts
    assert texture.missing.tolist() == [[False, True], [False, False]]


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_picture_comes_back_from_text(save, load, noise, channels, dtype):
    pixels = noise(4, 5, channels, dtype=dtype)
    texture = load(save(Texture(pixels), ".sgems"))
    np.testing.assert_array_equal(texture.pixels, pixels, strict=True)
    assert not texture.storage.is_grid
