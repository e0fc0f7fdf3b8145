"""A damaged file is read or refused in one line. Nothing else escapes."""

import io
import warnings
from contextlib import suppress

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st

from texsyn.data.errors import TexsynError, TexsynWarning
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.points.reading import read_points

FORMATS = [
    ".png",
    ".tif",
    ".npy",
    ".jpg",
    ".bmp",
    ".webp",
    ".pgm",
    ".ppm",
    ".tga",
    ".exr",
    ".nc",
    ".vti",
]
WORDS = [
    *[
        "0",
        "1",
        "2",
        "-1",
        "1,5",
        "1,234",
        "1e308",
        "1d2",
        "nan",
        "x",
        "y",
        "z",
        "row",
        "col",
        '"',
        ";",
        ",",
        "#",
        "NX",
    ],
    "",
    "\n",
    "\t",
]
GRIDS = ["2 1 1 1 1 1 0 0 0 \n 1 \n k \n 0 \n 1", "# NX 2 \n # SX 1 \n a b \n 0 1 \n 1 0"]
POINTS = ["x y z k \n 0 0 0 1 \n 1 1 0 2", "title \n 3 \n a \n b \n c \n 0 0 1", "0 ; 0 ; 1"]


@st.composite
def garbled(draw, texts):
    words = draw(st.sampled_from(texts)).split(" ")
    for _ in range(draw(st.integers(1, 3))):
        words[draw(st.integers(0, len(words) - 1))] = draw(st.sampled_from(WORDS))
    return " ".join(words)


def complaint(read):
    """The error that `read` raises, if any."""
    with warnings.catch_warnings(action="ignore", category=TexsynWarning):
        try:
            read()
        except TexsynError as error:
            return error
    return None


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_file_cut_short_is_never_misread(load, save, noise, suffix):
    content = save(Texture(noise(8, 8, 3)), suffix, quiet=True)
    whole = load(content).values
    for length in range(1, len(content), 3 + len(content) // 300):
        with suppress(TexsynError):
            assert np.array_equal(load(content[:length]).values, whole), length
    with pytest.raises(TexsynError, match="is not a valid"):
        load(content[: -40 if suffix != ".vti" else -80])


@settings(max_examples=200)
@given(garbled(GRIDS))
def test_garbled_grids(load, text):
    error = complaint(lambda: load(text, slice="0"))
    # A cause would be a fault of the parser's own, wrapped up as a damaged file.
    assert error is None or (error.__cause__ is None and "\n" not in str(error))


@settings(max_examples=200)
@given(garbled(POINTS))
def test_garbled_points(scratch, text):
    path = scratch / "points"
    path.write_text(text)
    error = complaint(lambda: read_points(path).on_grid(Texture(np.zeros((5, 5)))))
    assert error is None or str(error).startswith(str(path))


def test_too_many_values_with_decimal_commas_name_their_line(load):
    with pytest.raises(TexsynError, match="line 4: too many values"):
        load("2 1 1\n1\nk\n0 1,5 1")


def test_an_absurd_size_gets_a_short_message(load):
    with pytest.raises(TexsynError, match=r"line 1: the size 1e\+308x1x2 "):
        load("1e308 1 2\n1\nk\n0\n")


@pytest.mark.parametrize("name", ["a\0\0\0\0b", "12", "#1", "", "two\nlines", "% clay"])
def test_any_variable_name_is_written_readably(load, save, name):
    grid = Texture(np.eye(2), storage=Storage(is_grid=True, variables=(name,)))
    assert np.array_equal(load(save(grid, ".gslib", quiet=True)).values, grid.values)


def test_npy_from_python_2_is_read_quietly(load, save):
    content = save(Texture(np.eye(2)), ".npy")
    assert np.array_equal(load(content.replace(b"(2, 2), }  ", b"(2L, 2L), }")).values, np.eye(2))


def test_an_unknown_colour_space_gets_a_short_message(load, save, noise):
    file = io.BytesIO(save(Texture(noise(4, 4)), ".tif"))
    with tifffile.TiffFile(file) as tiff:
        tiff.pages[0].tags["PhotometricInterpretation"].overwrite(tuple(range(100, 300)))
    with pytest.raises(TexsynError, match="its colour space is unknown; save"):
        load(file.getvalue())


def test_a_tiff_page_that_names_itself_as_the_next(load, save, noise):
    content = bytearray(save(Texture(noise(4, 4)), ".tif"))
    link = 10 + 12 * int.from_bytes(content[8:10], "little")
    content[link : link + 4] = content[4:8]
    assert np.array_equal(load(content).values, noise(4, 4))


def test_tiff_tags_of_the_wrong_type_are_not_carried(load, save, noise):
    file = io.BytesIO()
    position = [(33550, "d", 3, (1, 1, 0)), (33922, "d", 6, (0, 0, 0, 0, 4, 0))]
    wrong = [(34675, "s", 0, "profile"), (34735, "I", 2, (70000, 1))]
    tifffile.imwrite(file, noise(4, 4), extratags=position + wrong)
    texture = load(file.getvalue())
    for suffix in (".png", ".tif"):
        assert np.array_equal(load(save(texture, suffix)).values, noise(4, 4))
