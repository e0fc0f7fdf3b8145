"""NetCDF, against the netCDF4 library."""

import io
import sys
import warnings

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio
import xarray
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from texsyn import ReadOptions, Storage, TexsynError, TexsynWarning, Texture, read_texture

VALUES = np.arange(24.0).reshape(2, 3, 4)
PLACES = {"z": [1.0, 3], "lat": [45.0, 35, 25], "lon": [2.5, 3.5, 4.5, 5.5]}
sides = st.integers(2, 5)


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def create(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def dataset(**places):
        file = netCDF4.Dataset("in.nc", "w", format=request.param)
        for name, values in places.items():
            size = values if isinstance(values, int) else len(values)
            file.createDimension(name, None if name == "time" else size)
            if not isinstance(values, int):
                file.createVariable(name, "f4", [name])[:] = values
        return file

    return dataset


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (1, 2, 0)])
@pytest.mark.parametrize("step", [1, -1])
def test_the_coordinates_say_how_a_grid_lies(create, order, step):
    with create(**{name: places[::step] for name, places in PLACES.items()}) as file:
        grid = file.createVariable("k", "f8", [list(PLACES)[axis] for axis in order])
        grid[:] = VALUES[::step, ::step, ::step].transpose(order)
    grid = read_texture("in.nc")
    assert np.array_equal(grid.values, VALUES)
    assert (grid.storage.origin, grid.storage.spacing) == ((2, 20, 0), (1, 10, 2))
    assert np.array_equal(read_texture("in.nc", ReadOptions(slice="1")).values, VALUES[1])


def test_without_coordinates_the_first_row_is_the_top(create):
    with create(time=1, a=3, b=4) as file:
        file.createVariable("k", "i4", ["time", "a", "b"])[:] = VALUES[:1]
    grid = read_texture("in.nc")
    assert (grid.values.tolist(), grid.storage.origin) == (VALUES[0].tolist(), None)


@pytest.mark.parametrize(
    ("dtype", "facts"),
    [
        ("i2", {"_FillValue": -7}),
        ("i2", {"_FillValue": -7, "scale_factor": 0.5, "add_offset": 100.0}),
        ("i1", {"_FillValue": -1, "_Unsigned": "true"}),
        ("f4", {"missing_value": np.float32(1e20)}),
        ("f4", {"valid_range": np.float32([192, 200])}),
        ("f4", {}),
        ("i4", {}),
        ("i2", {}),
    ],
)
def test_gaps_and_packing_are_read_as_the_library_does(create, dtype, facts):
    with create(y=3, x=4) as file:
        grid = file.createVariable("k", dtype, ["y", "x"], fill_value=facts.get("_FillValue"))
        grid.setncatts({key: value for key, value in facts.items() if key != "_FillValue"})
        grid[:] = np.ma.masked_equal(VALUES[0] + 190, 195).astype("u1" if dtype == "i1" else "f8")
    with netCDF4.Dataset("in.nc") as file:
        expected = file["k"][:]
    grid = read_texture("in.nc")
    assert np.array_equal(grid.missing, expected.mask)
    assert np.array_equal(grid.values[grid.known], expected.compressed())


def create_with_range(create, dtype, facts):
    with create(y=2, x=3) as file:
        grid = file.createVariable("k", dtype, ["y", "x"])
        grid[:] = [[-100, -50, 0], [20, 60, 120]]
        grid.setncatts(facts)


@pytest.mark.parametrize(
    ("dtype", "facts", "count"),
    [
        ("i2", {"valid_range": np.int16([0, 60]), "scale_factor": 10.0}, 3),
        ("i2", {"valid_min": np.int16(-50), "add_offset": 500.0}, 1),
        ("i2", {"valid_range": np.float32([0, 60])}, 3),
        ("i1", {"valid_range": np.int8([0, 100]), "_Unsigned": "true"}, 3),
        ("i1", {"valid_range": np.int8([10, -60]), "_Unsigned": "true"}, 2),
        ("i2", {"valid_max": np.int16(-60), "_Unsigned": "true", "scale_factor": 0.5}, 1),
        ("f4", {"valid_min": np.float32(-60), "valid_max": np.float32(60)}, 2),
    ],
)
def test_a_valid_range_masks_what_the_library_masks(create, dtype, facts, count):
    create_with_range(create, dtype, facts)
    with netCDF4.Dataset("in.nc") as file:
        expected = file["k"][:]
    grid = read_texture("in.nc")
    assert (grid.missing.tolist(), grid.missing.sum()) == (expected.mask.tolist(), count)
    assert np.array_equal(grid.values[grid.known], expected.compressed())


@pytest.mark.parametrize(
    ("dtype", "key", "limits", "packing"),
    [
        ("i2", "valid_range", np.float32([0, 99.9]), {"scale_factor": 0.25}),
        ("i2", "valid_range", np.float32([150, 400]), {"add_offset": 275.0}),
        ("i2", "valid_min", 150.5, {"add_offset": 275.0}),
        ("i2", "valid_max", 50.5, {}),
        ("i1", "valid_range", np.int16([0, 255]), {}),
        ("f4", "valid_range", "0 100", {}),
        ("f4", "valid_range", np.float32([50]), {}),
    ],
)
def test_a_range_of_the_wrong_type_is_ignored_with_a_warning(create, dtype, key, limits, packing):
    create_with_range(create, dtype, {key: limits, **packing})
    with pytest.warns(TexsynWarning, match=f"in.nc: the {key} of 'k' is ignored"):
        grid = read_texture("in.nc")
    assert grid.missing is None
    assert np.array_equal(grid.values, xarray.load_dataarray("in.nc"))


@pytest.mark.parametrize("name", ["ncep_part", "ncep_range", "unsigned_range"])
def test_the_ranges_of_the_shared_files(data, name):
    path = data / "mixed" / f"{name}.nc"
    with warnings.catch_warnings(action="ignore"), netCDF4.Dataset(path) as file:
        expected, grid = file["v"][:], read_texture(path)
    assert np.array_equal(grid.known, ~np.ma.getmaskarray(expected))
    np.testing.assert_allclose(grid.values[grid.known], expected.compressed(), rtol=1e-6)


def test_variables_axes_and_projection_reach_the_output(create, save):
    with create(**PLACES, side=2) as file:
        file["lat"].setncatts({"units": "degrees_north", "bounds": "edges"})
        file.createVariable("edges", "f4", ["lat", "side"])
        file.createVariable("crs", "i4").setncatts({"grid_mapping_name": "a", "axis_m": 6378137.0})
        for name in "depth", "heat":
            grid = file.createVariable(name, "f4", ["lat", "lon"])
            grid.setncatts({"units": "°C", "grid_mapping": "crs"})
            grid[:] = VALUES[0]
    grid = read_texture("in.nc")
    with netCDF4.Dataset("out", memory=save(grid, ".nc")) as out:
        assert (out["heat"].units, out["lat"].units) == ("°C", "degrees_north")
        assert out[out["heat"].grid_mapping].axis_m == 6378137
        assert out["lat"][:].tolist() == PLACES["lat"]
    with pytest.raises(TexsynWarning, match="map projection"):
        save(grid, ".tif")


def test_gdal_finds_the_projection_of_an_output(create, save, tmp_path):
    with create(y=[25.0, 15, 5], x=[105.0, 115, 125, 135]) as file:
        file.createVariable("crs", "i4").crs_wkt = rasterio.CRS.from_epsg(32633).to_wkt()
        file.createVariable("k", "f4", ["y", "x"]).grid_mapping = "crs"
        file["k"][:] = VALUES[0]
    (tmp_path / "out.nc").write_bytes(save(read_texture("in.nc"), ".nc"))
    with rasterio.open("out.nc") as out:
        assert (out.crs.to_epsg(), tuple(out.bounds)) == (32633, (100, 0, 140, 30))
        assert np.array_equal(out.read(1), VALUES[0])


def test_uneven_coordinates_and_four_dimensions_are_told(create):
    with create(time=2, z=2, y=3, x=[0, 1, 2, 9]) as file:
        file.createVariable("flat", "f4", ["y", "x"])[:] = VALUES[0]
        file.createVariable("deep", "f4", ["time", "z", "y", "x"])[:] = [VALUES, VALUES]
    with pytest.warns(TexsynWarning, match="'x' is unevenly spaced"):
        assert read_texture("in.nc", ReadOptions(variable="flat")).storage.origin is None
    with pytest.raises(TexsynError, match="more than three"):
        read_texture("in.nc", ReadOptions(variable="deep"))


@given(
    arrays(
        st.sampled_from(["?", "u1", "i2", "u2", "i4", "u4", "f4"]), st.tuples(sides, sides, sides)
    ),
    st.booleans(),
)
def test_the_library_reads_any_output(save, values, has_gaps):
    values = np.where(np.abs(values.astype(float)) < 1e20, values, 0).astype(values.dtype)
    missing = (np.arange(values.size).reshape(values.shape) % 3 == 0) & has_gaps
    storage = Storage(True, origin=(0, 0, 10), spacing=(1, 2, 4), variables=("1 é",))
    written = save(Texture(values, missing if has_gaps else None, storage, is_volume=True), ".nc")
    with netCDF4.Dataset("out", memory=written) as out:
        found = out["1 é"][:]
        assert (out["z"][0], out["y"][-1]) == (12, 1)
    assert np.array_equal(np.ma.getmaskarray(found), missing)
    assert np.array_equal(found.compressed(), values[~missing])


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_other_files_are_never_opened(load, tmp_path, way):
    other, file = str(tmp_path / "other.h5"), io.BytesIO()
    with h5py.File(other, "w") as root:
        root["k"] = VALUES[0]
    with h5py.File(tmp_path / "in.h5" if way == "virtual" else file, "w") as root:
        if way == "link":
            root["k"] = h5py.ExternalLink(other, "k")
        elif way == "storage":
            root.create_dataset("k", (3, 4), "u1", external=[(other, 0, 12)])
        else:
            layout = h5py.VirtualLayout((3, 4), "f8")
            layout[:] = h5py.VirtualSource(other, "k", (3, 4))
            root.create_virtual_dataset("k", layout)
    with pytest.raises(TexsynError, match="no variable" if way == "link" else "never opened"):
        load(file.getvalue() or (tmp_path / "in.h5").read_bytes())


def test_the_missing_extra_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(TexsynError, match=r"texsyn\[netcdf\].*pip install h5py"):
        load(b"\x89HDF\r\n\x1a\n" + bytes(99))
