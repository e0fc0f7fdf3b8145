"""What GDAL reads from a GeoTIFF, texsyn reads too, and writes back."""

import itertools
import warnings

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp

from texsyn import ReadOptions, TexsynError, TexsynWarning, read_texture, write_texture

PLACE = {"transform": rasterio.Affine(30, 0, 5e5, 0, -20, 41e5), "crs": "EPSG:32632"}
ROWS, COLUMNS = 19, 37
GAPS = np.random.default_rng(1).random((ROWS, COLUMNS)) < 0.2
TYPES = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "int64", "float32", "float64"]
COMPRESSIONS = ["none", "lzw", "deflate", "zstd", "packbits", "lzma", "lerc", "lerc_zstd"]
LAYOUTS = [
    {},
    {"blockysize": 4, "endianness": "big"},
    {"tiled": True, "blockxsize": 16, "blockysize": 16, "interleave": "band"},
    {"tiled": True, "blockxsize": 32, "blockysize": 16, "bigtiff": "yes"},
]
HAS_OLD_GDAL = not rasterio.env.GDALVersion.runtime().at_least("3.10")
FACTS = ["dtypes", "nodata", "transform", "crs", "scales", "offsets", "units", "colorinterp"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        warnings.filterwarnings("ignore", module="rasterio|affine")
        yield


def bands(count, dtype, top=100):
    values = np.random.default_rng(0).integers(0, top, (count, ROWS, COLUMNS))
    return (values / 4 if dtype.startswith("f") else values).astype(dtype)


def create(values, name="in.tif", **settings):
    size = {"count": len(values), "height": ROWS, "width": COLUMNS, "dtype": values.dtype}
    raster = rasterio.open(name, "w", driver="GTiff", **size | PLACE | settings)
    raster.write(values)
    return raster


def gaps_in(raster):
    return (raster.read_masks() == 0).any(axis=0) | np.isnan(raster.read()).any(axis=0)


def check_against_gdal(facts=FACTS):
    texture = read_texture("in.tif")
    write_texture("out.tif", texture)
    with rasterio.open("in.tif") as sample, rasterio.open("out.tif") as out:
        values, known = sample.read(), ~gaps_in(sample)
        assert np.array_equal(texture.known, known)
        np.testing.assert_array_equal(texture.known_pixels(), values[:, known].T, strict=True)
        assert texture.storage.origin == sample.bounds[:2]
        assert np.array_equal(~gaps_in(out), known)
        assert np.array_equal(out.read()[:, known], values[:, known])
        for fact in facts:
            np.testing.assert_equal(getattr(out, fact), getattr(sample, fact), fact)
    return texture


@pytest.mark.parametrize("compression", COMPRESSIONS)
@pytest.mark.parametrize("dtype", TYPES)
def test_types_compressions_masks_and_layouts(dtype, compression):
    if dtype == "int64" and "lerc" in compression:
        pytest.skip("LERC has no 64-bit integers")
    if HAS_OLD_GDAL and dtype.startswith("f") and compression in ("lzw", "lerc_zstd"):
        pytest.skip("this GDAL misreads some of these files, though it wrote them")
    masks = ["none", "number", "band"] + ["nan"] * dtype.startswith("f")
    # The layouts take turns, from a start that differs between the cases.
    layouts = itertools.islice(itertools.cycle(LAYOUTS), len(dtype + compression), None)
    for count, mask in itertools.product([1, 2, 3, 4, 6], masks):
        values, settings = bands(count, dtype), {"compress": compression, **next(layouts)}
        if mask in ("number", "nan"):
            values[:, GAPS] = settings["nodata"] = np.nan if mask == "nan" else 120
        if compression in ("lzw", "zstd") and dtype != "int64":
            settings["predictor"] = 3 if dtype.startswith("f") else 2
        if "lerc" in compression:
            settings.pop("endianness", None)
        if (count, dtype) == (4, "uint8"):
            settings["alpha"] = "unspecified"
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), create(values, **settings) as raster:
            if mask == "band":
                raster.write_mask(~GAPS)
            raster.build_overviews([2])
        # A mask band may come back as a no-data number.
        texture = check_against_gdal([f for f in FACTS if (mask, f) != ("band", "nodata")])
        assert np.array_equal(~texture.known, GAPS & (mask != "none"))


@pytest.mark.parametrize("compression", ["none", "lerc", "lerc_deflate", "webp"])
def test_clear_pixels_are_missing(compression):
    values = bands(4, "uint8")
    values[3] = 255 * ~GAPS
    create(values, compress=compression, webp_lossless=True, photometric="rgb", alpha="yes").close()
    texture = read_texture("in.tif")
    assert np.array_equal(texture.missing, GAPS)
    assert np.array_equal(texture.known_pixels(), values[:, ~GAPS].T)
    write_texture("out.tif", texture)
    with rasterio.open("out.tif") as out:
        assert np.array_equal(out.dataset_mask() == 0, GAPS)


def test_lerc_bands_with_gaps_of_their_own():
    values = bands(3, "float32")
    values[0, GAPS] = values[2, GAPS[::-1]] = np.nan
    create(values, compress="lerc", nodata=np.nan).close()
    check_against_gdal()


@pytest.mark.parametrize("bits", [1, 2, 4, 7, 12])
@pytest.mark.parametrize("photometric", ["minisblack", "miniswhite"])
def test_few_bits_hold_the_stored_values(bits, photometric):
    values = bands(1, "uint8" if bits < 8 else "uint16", 2**bits)
    create(values, nbits=bits, photometric=photometric).close()
    check_against_gdal(FACTS[:-1])


@pytest.mark.parametrize("photometric", ["palette", "minisblack"])
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_codes_keep_their_colours(dtype, photometric):
    colours = {0: (1, 2, 3, 255), 11: (0, 0, 200, 255), 22: (0, 0, 200, 255), 33: (9, 99, 9, 255)}
    with create(bands(1, dtype, 4) * 11, nodata=250, photometric=photometric) as raster:
        raster.write_colormap(1, colours)
    texture = check_against_gdal()
    with rasterio.open("out.tif") as out:
        assert {code: out.colormap(1)[code] for code in colours} == colours
    with pytest.warns(TexsynWarning):
        write_texture("out.png", texture)
    drawn = read_texture("out.png").values
    assert all((drawn[texture.values == code] == colours[code][:3]).all() for code in colours)


@pytest.mark.parametrize("dtype", ["uint16", "float32"])
def test_each_band_keeps_its_name_scale_unit_and_role(dtype):
    with create(bands(4, dtype)) as raster:
        raster.descriptions = ("a & b", "<φ>", "c", "d")
        raster.scales, raster.offsets = (0.01, 1, 2, 3), (273.15, 0, 0, -1)
        raster.units = ("K", "m", "°C", "%")
        raster.colorinterp = [ColorInterp[name] for name in ("blue", "green", "red", "undefined")]
        raster.update_tags(SOURCE="survey & map", AREA_OR_POINT="Point")
        raster.update_tags(1, STATISTICS_MEAN="5")
    check_against_gdal([*FACTS, "descriptions"])
    with rasterio.open("out.tif") as out:
        assert (out.tags()["SOURCE"], out.tags(1)) == ("survey & map", {})
    one = read_texture("in.tif", ReadOptions(variable="c"))
    assert (one.storage.scales, one.storage.units) == ((2,), ("°C",))
    with pytest.warns(TexsynWarning) as said:
        write_texture("out.npy", one)
    for words in "origin", "projection", "scale and offset", "unit":
        assert any(words in str(warning.message) for warning in said)


@pytest.mark.parametrize("compression", ["deflate", "lerc"])
@pytest.mark.parametrize(
    ("dtype", "mark"),
    [("int16", -5), ("float32", -999.9), ("float32", -3.40282e38), ("float64", np.nan)],
)
def test_blocks_left_out_are_no_data(compression, dtype, mark):
    values = bands(1, dtype)
    values[:, :16, :16] = mark
    create(values, nodata=mark, sparse_ok=True, compress=compression, **LAYOUTS[2]).close()
    assert check_against_gdal().missing.sum() == 256


@pytest.mark.parametrize(("count", "layout"), [(1, 0), (2, 0), (3, 0), (3, 2)])
def test_jpeg_bands(count, layout):
    create(bands(count, "uint8"), compress="jpeg", **LAYOUTS[layout]).close()
    check_against_gdal()


def test_a_colour_that_means_no_data():
    values = bands(3, "uint8")
    values[:, GAPS] = np.array([[200], [0], [7]])
    with create(values) as raster:
        raster.update_tags(NODATA_VALUES="200 0 7")
    assert np.array_equal(check_against_gdal(FACTS[2:]).missing, GAPS)


def test_a_cell_that_lacks_one_band_keeps_the_others():
    values = bands(2, "int16")
    values[0, GAPS] = -5
    create(values, nodata=-5).close()
    write_texture("out.tif", read_texture("in.tif"))
    with rasterio.open("out.tif") as out:
        assert np.array_equal(out.read(), values)


def test_a_virtual_raster_is_not_followed():
    create(bands(1, "int16")).close()
    rasterio.shutil.copy("in.tif", "in.vrt", driver="VRT")
    with pytest.raises(TexsynError, match="is a GDAL virtual raster"):
        read_texture("in.vrt")


def test_a_mask_band_is_written_where_no_number_is_free():
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), create(bands(3, "uint8", 256)) as raster:
        raster.write_mask(~GAPS)
    check_against_gdal()


def test_a_mask_in_a_file_of_its_own():
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), create(bands(1, "float32")) as raster:
        raster.write_mask(~GAPS)
    assert np.array_equal(check_against_gdal(FACTS[2:]).missing, GAPS)


@pytest.mark.parametrize(("driver", "name"), [("GTiff", "in.tif"), ("PNG", "in.png")])
def test_a_world_file_places_a_raster_and_other_sidecars_are_named(driver, name):
    settings = {"profile": "baseline", "tfw": "yes"} if driver == "GTiff" else {"worldfile": "yes"}
    size = {"count": 1, "height": ROWS, "width": COLUMNS, "dtype": "uint8"}
    with rasterio.open(name, "w", driver=driver, **size | PLACE | settings) as raster:
        raster.write(bands(1, "uint8"))
    with pytest.warns(TexsynWarning, match=r"aux\.xml: is not read.*map projection"):
        storage = read_texture(name).storage
    assert (storage.origin, storage.spacing) == ((5e5, 41e5 - 20 * ROWS), (30, 20))


def test_a_position_that_cannot_be_kept_is_named():
    points = [GroundControlPoint(row, row**2, row, row) for row in range(4)]
    create(bands(1, "int16"), transform=None, gcps=points).close()
    with pytest.warns(TexsynWarning, match="ground control points"):
        write_texture("out.tif", read_texture("in.tif"))
    create(bands(1, "int16"), transform=rasterio.Affine(3, 1, 0, 1, -3, 0)).close()
    with pytest.warns(TexsynWarning, match="turned or mirrored"):
        assert read_texture("in.tif").storage.origin is None


def test_a_map_of_many_codes_asks_for_their_kind(run):
    with create(bands(1, "uint8", 30), photometric="palette") as raster:
        raster.write_colormap(1, {code: (code, 0, 0, 255) for code in range(30)})
    assert "--kind categorical" in run("stats", "in.tif").stderr
    assert run("stats", "in.tif", "--kind", "categorical").stderr == ""


def test_many_bands_of_a_map_are_still_reached_by_slice():
    create(bands(6, "int16")).close()
    assert np.array_equal(
        read_texture("in.tif", ReadOptions(slice="4")).values, bands(6, "int16")[4]
    )
