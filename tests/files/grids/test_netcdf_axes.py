"""NetCDF's axes and their directions by the CF conventions, against xarray."""

import itertools
import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray

import texsyn
from texsyn import ReadOptions, Storage, TexsynWarning, Texture, read_texture, write_texture
from texsyn.files.grids.placement import in_space
from texsyn.files.stored.json_fields import Node
from texsyn.files.stored.storage import read_storage, storage_entries

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
DOWN, DAYS = {"positive": "down", "units": "m"}, {"units": "days since 2000-01-01"}
X, Y, Z = [10.5, 11.5, 12.5, 13.5], [20.0, 22, 24], [1.0, 3]


def field(**axes):
    """A different value in each cell. An axis is its labels and its attributes."""
    shape = [len(labels) for labels, _ in axes.values()]
    coordinates = {name: (name, *axis) for name, axis in axes.items()}
    values = np.arange(np.prod(shape), dtype=float).reshape(shape)
    return xarray.DataArray(values, coordinates, list(axes), name="k")


@pytest.fixture(params=["NETCDF3_CLASSIC", "NETCDF4"])
def read(request, tmp_path):
    def through_a_file(array, **options):
        array.to_netcdf(tmp_path / "in.nc", format=request.param)
        return read_texture(tmp_path / "in.nc", ReadOptions(**options))

    return through_a_file


@pytest.fixture
def written(tmp_path):
    """xarray's reading of an output, which texsyn must also read as the same grid."""

    def write(texture):
        write_texture(tmp_path / "out.nc", texture)
        with warnings.catch_warnings(action="ignore", category=TexsynWarning):
            again = read_texture(tmp_path / "out.nc")
        np.testing.assert_array_equal(again.values, texture.values)
        return xarray.load_dataset(tmp_path / "out.nc", decode_times=False)["k"]

    return write


def assert_same_at_each_label(output, sample):
    assert set(output.dims) == set(sample.dims)
    aligned = output.sel({name: sample[name] for name in sample.dims}).transpose(*sample.dims)
    xarray.testing.assert_equal(aligned, sample)
    assert output.size == sample.size


def axes_of(array):
    return {name: array[name].attrs["axis"] for name in array.dims}


@pytest.mark.parametrize(
    ("key", "east", "north"),
    [
        ("axis", "X", "y"),
        ("units", "degrees_east", "degrees_north"),
        ("units", "degree_east", "degree_north"),
        ("units", "degree_E", "degree_N"),
        ("units", "degrees_E", "degrees_N"),
        ("units", "degreeE", "degreeN"),
        ("units", "degreesE ", "degreesN "),
        ("standard_name", "longitude", "latitude"),
        ("standard_name", "grid_longitude", "grid_latitude"),
        ("standard_name", "projection_x_angular_coordinate", "projection_y_angular_coordinate"),
    ],
)
@pytest.mark.parametrize("names", [("a", "b"), ("row", "col")])
def test_attributes_tell_x_from_y_whatever_their_names(read, written, key, east, north, names):
    sample = field(**{names[0]: (X, {key: east}), names[1]: (Y, {key: north})})
    grid = read(sample)
    assert np.array_equal(grid.values, sample.values.T[::-1])
    assert (grid.storage.origin, grid.storage.spacing) == ((10, 19), (1, 2))
    assert axes_of(written(grid)) == {names[0]: "X", names[1]: "Y"}


@pytest.mark.parametrize(
    ("name", "attributes", "positive"),
    [
        ("c", {"axis": "Z"}, "up"),
        ("c", {"positive": "Up"}, "up"),
        ("c", {"positive": "DOWN"}, "down"),
        ("c", {"standard_name": "altitude"}, "up"),
        ("c", {"standard_name": "depth"}, "down"),
        ("c", {"standard_name": "air_pressure"}, "down"),
        *[("c", {"units": unit}, "down") for unit in ("Pa", "hPa", "millibars", "dbar", "atm")],
        ("c", {"units": "hPa", "positive": "up"}, "up"),
        ("z", {}, "up"),
        ("depth", {}, "down"),
    ],
)
def test_a_vertical_axis_is_known_with_its_direction(read, written, name, attributes, positive):
    sample = field(a=(X, {}), **{name: (Z, attributes)})
    section = read(sample)
    top = sample.sel({name: 1 if positive == "down" else 3})
    assert np.array_equal(section.values[0], top)
    assert in_space(section) == ((4, 1, 2), (10, 0, -4 if positive == "down" else 0), (1, 1, 2))
    output = written(section)
    assert (axes_of(output), output[name].positive) == ({"a": "X", name: "Z"}, positive)
    assert_same_at_each_label(output, sample)


def test_a_depth_below_0_is_a_height(read):
    sample = field(depth=([-1.0, -3], {}), x=(X, {}))
    assert np.array_equal(read(sample).values, sample.values)


@pytest.mark.parametrize("order", list(itertools.permutations("abc")), ids="".join)
@pytest.mark.parametrize("falling", ["", "a", "bc", "abc"])
def test_a_volume_of_depths_lies_the_same_in_any_order(read, written, order, falling):
    plain = field(c=(Z, DOWN), b=(Y, NORTH), a=(X, EAST))
    sample = plain.isel({name: slice(None, None, -1) for name in falling}).transpose(*order)
    volume = read(sample)
    assert np.array_equal(volume.values, plain.values[::-1, ::-1])
    assert (volume.storage.origin, volume.storage.spacing) == ((10, 19, -4), (1, 2, 2))
    output = written(volume)
    assert list(axes_of(output).items()) == [("c", "Z"), ("b", "Y"), ("a", "X")]
    assert_same_at_each_label(output, sample)


@pytest.mark.parametrize(
    ("cut", "label"), [("0", {"c": [3]}), ("y=2", {"b": [24]}), ("x=1", {"a": [11.5]})]
)
def test_a_slice_keeps_its_labels(read, written, cut, label):
    sample = field(a=(X, EAST), c=(Z, DOWN), b=(Y, NORTH))
    assert_same_at_each_label(written(read(sample, slice=cut)), sample.sel(label))


@pytest.mark.parametrize(
    ("dimensions", "shape", "expected"),
    [
        ("z y", (2, 3), "Z Y"),
        ("y z", (2, 3), "Z Y"),
        ("t x", (5, 4), "T X"),
        ("t z", (2, 5), "Z T"),
        ("t y x", (5, 3, 4), "T Y X"),
        ("x y t", (5, 3, 4), "T Y X"),
        ("t z y", (2, 3, 5), "Z Y T"),
    ],
)
def test_sections_and_times_keep_their_axes(read, written, dimensions, shape, expected):
    known = {"x": (X, EAST), "y": (Y, NORTH), "z": (Z, DOWN), "t": (np.arange(5.0), DAYS)}
    sample = field(**{f"{letter}_axis": known[letter] for letter in dimensions.split()})
    grid = read(sample)
    output = written(grid)
    assert (grid.shape, " ".join(axes_of(output).values())) == (shape, expected)
    assert_same_at_each_label(output, sample)


def test_time_is_the_third_axis_beside_nameless_ones(read):
    assert read(field(b=(Y, {}), a=(X, {}), c=(Z, DAYS))).shape == (2, 3, 4)


@pytest.mark.parametrize(("times", "depths", "single"), [([7.0], Z, "t"), ([7.0, 8], [5.0], "c")])
@pytest.mark.parametrize("is_scalar", [False, True])
def test_a_single_time_or_level_reaches_the_output(read, written, times, depths, single, is_scalar):
    sample = field(t=(times, DAYS), c=(depths, DOWN), b=(Y, NORTH), a=(X, EAST))
    output = written(read(sample.squeeze() if is_scalar else sample))
    assert_same_at_each_label(output, sample.squeeze())
    assert output[single].units == sample[single].units


def test_a_listed_coordinate_serves_a_dimension_that_has_none(read, written):
    sample = field(a=(X, EAST), c=(Z, DOWN))
    section = read(sample.swap_dims(a="i", c="j"))
    assert np.array_equal(section.values, sample.values.T)
    assert_same_at_each_label(written(section), sample)


def test_the_places_of_stations_are_no_axis(read):
    sample = field(c=(Z, DOWN), i=(X, {})).drop_vars("i")
    sample = sample.assign_coords(a=("i", X[::-1], EAST), b=("i", X, NORTH))
    assert np.array_equal(read(sample).values, sample.values)


def test_a_section_without_coordinates_has_its_first_row_on_top(read):
    sample = field(z=(Z, {}), x=(X, {})).drop_vars(["z", "x"])
    section = read(sample)
    assert np.array_equal(section.values, sample.values)
    assert in_space(section).size == (4, 1, 2)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_labels_are_the_samples_to_the_last_bit(read, written, dtype):
    x, y = (np.round(start + np.arange(9) / 10, 1).astype(dtype) for start in (170.1, 0.1))
    sample = field(y=(y, {}), x=(x, {}))
    output = written(read(sample))
    assert_same_at_each_label(output, sample)
    assert output.x.dtype == dtype


def test_uneven_labels_are_kept_only_for_the_same_cells(read, written):
    sample = field(p=([1000.0, 850, 500], {"units": "hPa"}), lon=([350.0, 355, 0, 5], EAST))
    with pytest.warns(TexsynWarning, match="unevenly spaced"):
        section = read(sample)
    assert np.array_equal(section.values, sample.values[::-1])
    assert_same_at_each_label(written(section), sample)
    lower = written(section.with_values(section.values[:2]))
    assert (lower.dims, lower.z.values.tolist()) == (("z", "lon"), [0.5, 1.5])


def test_an_output_elsewhere_gets_its_own_depths(read, written):
    section = read(field(c=(Z, DOWN), a=(X, EAST)))
    moved = replace(section.storage, origin=(10, -15), spacing=(1, 5))
    output = written(Texture(np.arange(12.0).reshape(3, 4), storage=moved))
    assert output.isel(a=0).to_series().to_dict() == {2.5: 0, 7.5: 4, 12.5: 8}


def test_a_solid_from_a_section_has_no_depths(read, written):
    section = read(field(c=(Z, DOWN), a=(X, EAST)))
    solid = Texture(np.ones((5, 2, 4)), storage=section.storage, is_volume=True)
    assert written(solid).dims == ("z", "y", "x")


def test_a_stored_storage_keeps_the_depths(read, written):
    sample = field(c=(Z, DOWN), a=(X, EAST))
    section = read(sample)
    entries = json.loads(json.dumps(storage_entries(section.storage)))
    stored = replace(section, storage=read_storage(Node(entries, "model.json")))
    assert_same_at_each_label(written(stored), sample)


def test_the_axes_of_an_older_model_are_written_as_before(written):
    axes = json.dumps({"x": ["lon", EAST], "y": ["lat", NORTH]})
    storage = Storage(True, origin=(10, 19), spacing=(1, 2), variables=("k",), coordinates=axes)
    output = written(Texture(np.ones((3, 4)), storage=storage))
    assert (output.lon.values.tolist(), output.lat.values.tolist()) == (X, Y[::-1])


@pytest.mark.parametrize(
    "table", ["x,z,k\n3.5,-5,{}", "x,depth,k\n3.5,3,{}", "x,collar,from,to,k\n3.5,0,4,6,{}"]
)
def test_points_and_boreholes_land_at_their_depth(read, written, tmp_path, table):
    # The grid starts 2 below the surface, and a well without a collar starts at its top.
    sample = field(c=(np.arange(3.0, 27, 2), DOWN), a=(np.arange(16) + 0.5, {}))
    section = read(sample)
    (tmp_path / "wells.csv").write_text(table.format(150))
    points = texsyn.read_points(tmp_path / "wells.csv")
    result = texsyn.multiscale(section, points=points, seed=1)
    assert written(section.with_values(result)).sel(c=5, a=3.5) == 150


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("cf_units_only", {"yt_ocean": "Y", "xt_ocean": "X"}),
        ("zy_section", {"z": "Z", "y": "Y"}),
        ("depth_section", {"depth": "Z", "x": "X"}),
        ("depth_volume", {"depth": "Z", "y": "Y", "x": "X"}),
    ],
)
def test_the_shared_files(data, tmp_path, name, axes):
    grid = read_texture(data / "mixed" / f"{name}.nc")
    write_texture(tmp_path / "out.nc", grid)
    output = xarray.load_dataarray(tmp_path / "out.nc")
    sample = xarray.load_dataarray(data / "mixed" / f"{name}.nc")
    assert axes_of(output) == axes
    assert_same_at_each_label(output, sample)
    top = grid.values[-1] if grid.is_volume else grid.values[0]
    assert np.array_equal(top, sample.transpose(*axes)[0])
