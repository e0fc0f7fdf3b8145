import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from naive import png as naive
from PIL import Image, ImageOps

from texsyn.data.errors import TexsynError
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.reading import read_texture

sides = st.integers(1, 11)


def test_pngsuite_decodes_and_writes_back(data, save):
    paths = sorted((data / "pngsuite").glob("[!x]*.png"))
    assert len(paths) == 161
    for path in paths:
        original, texture = path.read_bytes(), read_texture(str(path))
        expected = naive.decode(original)
        np.testing.assert_array_equal(texture.pixels, expected, path.name, strict=True)
        written = save(texture, ".png")
        np.testing.assert_array_equal(naive.decode(written), expected, path.name, strict=True)
        before, after = naive.chunks(original), naive.chunks(written)
        assert all(before.get(kind) == after.get(kind) for kind in (b"gAMA", b"cHRM"))
        if b"tRNS" not in before:
            assert before[b"IHDR"][:10] == after[b"IHDR"][:10], path.name


def test_pngsuite_faults_are_refused(data):
    paths = sorted((data / "pngsuite").glob("x*.png"))
    assert len(paths) == 14
    for path in paths:
        with pytest.raises(TexsynError, match=f"{path.name}: is not a valid PNG file"):
            read_texture(str(path))


def test_pngsuite_prints_nothing(data, python):
    result = python(
        "import contextlib, glob, sys, texsyn\n"
        "for path in glob.glob(sys.argv[1]):\n"
        "    with contextlib.suppress(texsyn.TexsynError): texsyn.read_texture(path)\n"
        "print('done')",
        data / "pngsuite" / "*.png",
    )
    assert (result.stdout, result.stderr) == (b"done\n", b"")


@given(arrays(st.sampled_from([np.uint8, np.uint16]), st.tuples(sides, sides, st.integers(1, 4))))
def test_any_picture_comes_back(save, load, pixels):
    written = save(Texture(pixels), ".png")
    np.testing.assert_array_equal(naive.decode(written), pixels, strict=True)
    np.testing.assert_array_equal(load(written).pixels, pixels, strict=True)


@given(st.sampled_from([1, 2, 4]), arrays(np.uint8, st.tuples(sides, sides)))
def test_packed_depths_are_kept(save, load, depth, values):
    shades = (values % 2**depth) * (255 // (2**depth - 1))
    texture = load(save(Texture(shades, storage=Storage(bit_depth=depth)), ".png"))
    assert texture.storage.bit_depth == depth
    np.testing.assert_array_equal(texture.values, shades)


@pytest.mark.parametrize("storage", [Storage(bit_depth=1), Storage(bit_depth=2, palette=True)])
@pytest.mark.parametrize("shape", [(30, 30), (30, 30, 3), (3, 3, 4)])
def test_new_shades_outgrow_a_depth_or_palette(save, load, noise, storage, shape):
    values = noise(*shape)
    assert np.array_equal(load(save(Texture(values, storage=storage), ".png")).values, values)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shades", [3, 40, 255])  # few shades give the filter many ties
def test_bands_join_up_whatever_the_threads(save, noise, monkeypatch, dtype, shades):
    monkeypatch.setattr("texsyn.files.pictures.png._CHUNK_BYTES", 1000)
    values = noise(700, 500, 3, dtype=dtype)[::-1, ::2] // (np.iinfo(dtype).max // shades)
    picture = Texture(values.repeat(2, axis=0) if shades == 3 else values)
    written = save(picture, ".png", workers=3)
    assert written == save(picture, ".png")
    assert written.count(b"IDAT") > 4
    np.testing.assert_array_equal(imagecodecs.png_decode(written), picture.values)


@pytest.mark.parametrize("name", ["brick", "wall", "wall_normal", "channels", "indicator"])
def test_a_file_is_about_as_small_as_pillows(save, samples, name):
    values, usual = np.tile(read_texture(samples / f"{name}.png").pixels, (2, 2, 1)), io.BytesIO()
    Image.fromarray(values.squeeze()).save(usual, "png")
    assert len(save(Texture(values), ".png")) < 1.15 * usual.tell()


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg", ".webp"])
def test_the_colour_profile_is_carried(load, save, noise, suffix):
    profile, file = imagecodecs.cms_profile("adobergb"), io.BytesIO()
    Image.fromarray(noise(8, 8, 3)).save(file, "png", icc_profile=profile)
    written = save(load(file.getvalue()), suffix)
    with Image.open(io.BytesIO(written)) as image:
        assert image.info["icc_profile"] == profile
    assert load(written).storage.colour_profile == profile


@pytest.mark.parametrize("kind", ["png", "jpeg", "webp", "tiff"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_pictures_are_turned_upright(load, noise, kind, orientation):
    exif, plain, turned = Image.Exif(), io.BytesIO(), io.BytesIO()
    exif[0x0112] = orientation
    picture = Image.fromarray(noise(5, 7, 3))
    picture.save(plain, kind)
    picture.save(turned, kind, exif=exif)
    expected = Image.fromarray(load(plain.getvalue()).values)
    expected.getexif()[0x0112] = orientation
    assert np.array_equal(load(turned.getvalue()).values, ImageOps.exif_transpose(expected))


def test_a_damaged_optional_chunk_is_passed_over(load, save, noise):
    sound = save(Texture(noise(4, 4)), ".png")
    content = b"iCCPname\0\0not deflated"
    for checksum in (zlib.crc32(content), 0):
        chunk = struct.pack(">I", len(content) - 4) + content + struct.pack(">I", checksum)
        texture = load(sound[:33] + chunk + sound[33:])
        assert texture.storage.colour_profile is None
        assert np.array_equal(texture.values, noise(4, 4))


def test_png_imports_no_other_decoder(python, samples):
    result = python(
        "import sys, texsyn\n"
        "texsyn.write_texture('out.png', texsyn.read_texture(sys.argv[1]))\n"
        "print(sorted({'imageio', 'PIL', 'tifffile', 'scipy', 'numba'} & set(sys.modules)))",
        samples / "colour.png",
    )
    assert result.stdout == b"[]\n"
