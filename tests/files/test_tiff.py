import io
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from texsyn.errors import TexsynError, TexsynWarning
from texsyn.files.reading import ReadOptions, read_texture
from texsyn.texture import Storage, Texture
from texsyn.workers import Workers

shapes = st.tuples(st.integers(1, 6), st.integers(1, 6), st.integers(1, 4))


def tiff(values, **settings):
    file = io.BytesIO()
    tifffile.imwrite(file, values, **settings)
    return file.getvalue()


def pillow_tiff(image, **settings):
    file = io.BytesIO()
    image.save(file, "tiff", **settings)
    return file.getvalue()


@given(
    arrays(st.sampled_from(["u1", "u2", "i1", "i2", "i4", "i8", "f4", "f8"]), shapes), st.booleans()
)
def test_any_texture_comes_back(save, load, pixels, is_grid):
    is_grid |= pixels.dtype.kind != "u"
    pixels = np.where(np.isfinite(pixels) & (pixels > -100), pixels, 0).astype(pixels.dtype)
    texture = load(save(Texture(pixels, storage=Storage(is_grid=is_grid)), ".tif"))
    np.testing.assert_array_equal(texture.pixels, pixels, strict=True)
    is_float_colour = pixels.dtype.kind == "f" and pixels.shape[2] >= 3
    assert texture.storage.is_grid == (is_grid and not is_float_colour)


@pytest.mark.parametrize(
    "settings",
    [
        {"compression": "lzw", "predictor": True},
        {"compression": "zlib", "tile": (16, 16)},
        {"compression": "packbits", "byteorder": ">"},
        {"bigtiff": True},
    ],
)
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_compressions_and_layouts(load, noise, settings, dtype):
    values = noise(20, 30, 3).astype(dtype)
    texture = load(tiff(values, photometric="rgb", **settings))
    np.testing.assert_array_equal(texture.values, values, strict=True)
    planes = tiff(np.moveaxis(values, 2, 0), photometric="rgb", planarconfig="separate", **settings)
    assert np.array_equal(load(planes).values, values)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "I;16", "F"])
def test_pillow_agrees_both_ways(load, save, noise, mode):
    image = Image.fromarray(noise(9, 13, 4))
    image = image.convert("L" if mode == "I;16" else "RGB" if mode == "P" else mode).convert(mode)
    shown = {"1": "L", "P": "RGB"}.get(mode, mode)
    texture = load(pillow_tiff(image, compression="group4" if mode == "1" else "tiff_lzw"))
    assert np.array_equal(texture.values, image.convert(shown))
    with Image.open(io.BytesIO(save(texture, ".TIFF"))) as written:
        assert (written.mode, written.info["compression"]) == (mode, "tiff_lzw")
        assert np.array_equal(written.convert(shown), texture.values)


@pytest.mark.parametrize(
    ("mode", "compression"), [("YCbCr", None), ("YCbCr", "jpeg"), ("RGB", "jpeg")]
)
def test_video_colours_become_rgb(load, mode, compression):
    image = Image.new("RGB", (32, 16), (200, 90, 30)).convert(mode)
    values = load(pillow_tiff(image, compression=compression)).values
    assert np.abs(values - np.array([200, 90, 30])).max() <= 3


def test_min_is_white(load):
    assert load(tiff(np.uint8([[0, 55]]), photometric="miniswhite")).values.tolist() == [[255, 200]]
    assert load(tiff(np.array([[False, True]]), photometric="miniswhite")).values.tolist() == [
        [255, 0]
    ]


def test_four_bits_are_widened_and_kept(load, save):
    texture = load(tiff(np.uint8([[0, 1, 15]]), bitspersample=4))
    assert texture.values.tolist() == [[0, 17, 255]]
    assert tifffile.imread(io.BytesIO(save(texture, ".tif"))).tolist() == [[0, 1, 15]]


def test_premultiplied_alpha_is_undone(load):
    stored = np.uint8([[[100, 50, 0, 128], [0, 0, 0, 0]]])
    texture = load(tiff(stored, photometric="rgb", extrasamples=["assocalpha"]))
    assert texture.values.tolist() == [[[199, 100, 0, 128], [0, 0, 0, 0]]]


def test_cmyk_becomes_rgb(load):
    inks = np.uint8([[[255, 0, 0, 0], [0, 0, 0, 255], [0, 0, 0, 0], [0, 255, 255, 55]]])
    with pytest.warns(TexsynWarning, match="CMYK"):
        texture = load(tiff(inks, photometric="separated"))
    assert texture.values.tolist() == [[[0, 255, 255], [0, 0, 0], [255, 255, 255], [200, 0, 0]]]


def test_lab_is_refused_by_name(load, noise):
    with pytest.raises(TexsynError, match=r"CIELAB; save it as grey or RGB"):
        load(tiff(noise(4, 4, 3), photometric="cielab"))


def test_pages_need_a_slice_and_thumbnails_do_not(load, noise):
    pages = noise(5, 8, 9)
    with pytest.raises(TexsynError, match=r"multi-page.*--slice N, from 0 to 4"):
        load(tiff(pages))
    assert np.array_equal(load(tiff(pages), slice="3").values, pages[3])
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(pages[0, ::2, ::2], subfiletype=1)
        writer.write(pages[0])
    assert np.array_equal(load(file.getvalue()).values, pages[0])


@pytest.mark.parametrize(("raster_type", "origin"), [(1, (500, 870)), (2, (495, 880))])
def test_geotiff_position_projection_and_no_data_are_kept(load, save, raster_type, origin):
    tags = [
        (33550, "d", 3, (10.0, 20.0, 0.0)),
        (33922, "d", 6, (0.0, 0.0, 0.0, 500.0, 910.0, 0.0)),
        (34735, "H", 12, (1, 1, 0, 2, 1025, 0, 1, raster_type, 3072, 0, 1, 32632)),
        (34737, "s", 0, "UTM 32N|"),
        (42113, "s", 0, "-5"),
    ]
    values = np.int16([[1, 2, -5], [0, 1, 2]])
    texture = load(tiff(values, extratags=tags))
    assert (texture.storage.origin, texture.storage.spacing) == (origin, (10, 20))
    assert np.array_equal(texture.missing, values == -5)
    with tifffile.TiffFile(io.BytesIO(save(texture, ".tif"))) as written:
        assert [written.pages[0].tags[tag[0]].value for tag in tags] == [tag[3] for tag in tags]
        assert np.array_equal(written.asarray(), values)


def test_no_data_in_colour_needs_every_channel(load, save):
    values = np.uint8([[[0, 0, 0], [255, 0, 0]]])
    texture = load(tiff(values, photometric="rgb", extratags=[(42113, "s", 0, "0")]))
    assert texture.missing.tolist() == [[True, False]]
    assert load(save(texture, ".tif")).missing.tolist() == [[True, False]]


def test_variables_keep_their_names(load, save, noise):
    names = ("a", "φ <&>", "c", "d", "e", "f")
    values = noise(3, 4, 6).astype(np.float32)
    written = save(Texture(values, storage=Storage(is_grid=True, variables=names)), ".tif")
    assert load(written).storage.variables == names
    assert np.array_equal(load(written, variable="C").values, values[..., 2])


def test_bytes_do_not_depend_on_threads(save, noise):
    picture = Texture(noise(600, 600, 3))
    with Workers(3) as workers:
        assert save(picture, ".tif", workers=workers) == save(picture, ".tif")


def test_real_grids(data, save, load):
    hole = read_texture(str(data / "grids/Bengladesh_hole.tiff"))
    assert hole.storage == replace(Storage(), is_grid=True)
    gaps = np.isnan(tifffile.imread(data / "grids/Bengladesh_hole.tiff"))
    assert gaps.any()
    assert np.array_equal(load(save(hole, ".tif")).missing, gaps)
    zinn = data / "grids/zinn.tiff"
    with pytest.raises(TexsynError, match=r"three-dimensional \(40x50x5\).*--slice"):
        read_texture(str(zinn))
    layer = read_texture(str(zinn), ReadOptions(slice="4"))
    assert np.array_equal(layer.values, tifffile.imread(zinn)[..., 4])
    assert read_texture(str(zinn), ReadOptions(slice="x=39")).shape == (5, 50)
