"""Properties of the small parsers. Those of whole formats are tested beside their formats."""

import io
import warnings

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from texsyn import Storage, TexsynError, TexsynWarning, Texture, read_texture, write_texture
from texsyn.files.numerals import NumberReader
from texsyn.files.pictures.exif import with_exif
from texsyn.files.pictures.png import encode_chunk
from texsyn.files.text import read_blocks

sides = st.integers(1, 9)
lines = st.lists(st.text("0123456789 ,;.-abcXYZ\u00e9\u00b0", min_size=1), min_size=1, max_size=9)


@given(st.lists(st.floats(-1e15, 1e15), min_size=1), st.sampled_from(["{!r}", "{:.16E}"]))
def test_any_number_in_fortrans_spelling(numbers, spelling):
    fields = [spelling.format(number).replace("E", "D") for number in numbers]
    assert NumberReader("file").read([(1, fields)], " ").tolist() == numbers


@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1),
    st.sampled_from([",.", ".,", " ,", "'."]),
)
def test_any_number_with_thousands_and_decimal_marks(cents, marks):
    fields = [f"{count / 100:,.2f}".translate(str.maketrans(",.", marks)) for count in cents]
    assert NumberReader("file").read([(1, fields)], ";").tolist() == [n / 100 for n in cents]


@given(
    lines,
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.integers(1, 9),
)
def test_any_text_in_blocks_of_any_size(texts, encoding, newline, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("texsyn.files.text._BLOCK_BYTES", size)
        blocks = list(read_blocks(io.BytesIO(newline.join(texts).encode(encoding))))
    found = [line for first, block in blocks for line in enumerate(block.split("\n"), first)]
    assert found == list(enumerate(texts, 1))


@given(arrays(np.uint16, st.tuples(sides, sides, st.just(3))), st.booleans())
def test_any_netpbm_of_16_bits(load, values, is_text):
    rows, columns, _ = values.shape
    body = " ".join(map(str, values.ravel())).encode() if is_text else values.astype(">u2").data
    header = f"P{3 if is_text else 6} # 1 2\n{columns}\t{rows}\n#\n65535\n".encode()
    assert np.array_equal(load(header + bytes(body)).values, values)


@given(arrays("f4", st.tuples(sides, sides, st.just(3)), elements=st.floats(1, 1024, width=32)))
def test_any_radiance_picture(load, values):
    header = b"#?RADIANCE\n\n+Y %d +X %d\n" % values.shape[:2]
    found = load(header + bytes(imagecodecs.rgbe_encode(values, header=False, rle=False))).values
    assert (abs(found[::-1] - values) <= values.max(axis=2, keepdims=True) / 128).all()


@given(st.tuples(*[st.integers(-(10**7), 10**7)] * 2), st.tuples(*[st.integers(1, 99)] * 2))
def test_any_world_file(scratch, corner, spacing):
    write_texture(scratch / "placed.png", np.zeros((3, 5), np.uint8))
    (left, top), (width, height) = corner, spacing
    numbers = width, 0, 0, -height, left + width / 2, top - height / 2
    (scratch / "placed.pgw").write_text("\n".join(map(str, numbers)))
    storage = read_texture(scratch / "placed.png").storage
    assert (storage.origin, storage.spacing) == ((left, top - 3 * height), spacing)


@given(st.sampled_from([b"II*\0\x08\0\0\0", b"MM\0*\0\0\0\x08", b""]), st.binary())
def test_no_exif_block_costs_the_picture(start, rest):
    values = np.arange(6).reshape(2, 3)
    assert sorted(with_exif(Texture(values), start + rest).values.ravel()) == list(range(6))


@given(st.sampled_from([b"tEXt", b"zTXt", b"iTXt", b"iCCP", b"pHYs", b"eXIf"]), st.binary())
def test_no_optional_chunk_of_png_costs_the_picture(load, save, kind, content):
    values = np.full((3, 3), 99, np.uint8)
    sound, content = save(Texture(values), ".png"), b"Title\0" * (kind[1:] == b"TXt") + content
    chunk = encode_chunk(kind, content)
    assert np.array_equal(load(sound[:33] + chunk + sound[33:]).values, values)


@pytest.mark.parametrize("suffix", [".tif", ".npy", ".gslib", ".asc", ".csv", ".nc", ".vti"])
@settings(max_examples=60)
@given(st.lists(st.tuples(st.floats(0, 1), st.sampled_from(b"\0\1\x7f\xff 19-.\n")), min_size=1))
def test_a_damaged_grid_is_refused_or_can_be_written(load, save, suffix, changes):
    storage = Storage(True, origin=(5, 7), spacing=(2, 2), variables=("depth",), no_data=-9999)
    grid = Texture(np.arange(12.0).reshape(3, 4), np.eye(3, 4, dtype=bool), storage)
    content = bytearray(save(grid, suffix, quiet=True))
    for place, byte in changes[:3]:
        content[int(place * (len(content) - 1))] = byte
    with warnings.catch_warnings(action="ignore", category=TexsynWarning):
        try:
            found = load(content)
        except TexsynError as error:
            assert "\n" not in str(error)  # noqa: PT017
        else:
            again = load(save(found, ".tif", quiet=True))
            assert np.array_equal(again.known_pixels(), found.known_pixels())
