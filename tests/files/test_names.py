"""The names and the order of variables survive every format, or a warning says what changed."""

import io
import warnings

import netCDF4
import numpy as np
import OpenEXR
import pytest
import rasterio
import xarray
from hypothesis import given
from hypothesis import strategies as st

from texsyn import ReadOptions, Storage, TexsynWarning, Texture, read_texture, write_texture
from texsyn.files.formats import BY_SUFFIX, FORMATS
from texsyn.files.grids.placement import GridStyle

# A suffix, and the kind of header that the sample had.
OUTPUTS = [(entry.suffixes.split()[0], "sgems") for entry in FORMATS if entry.writer]
OUTPUTS += [(".gslib", "gslib"), (".gslib", "gslibio"), (".txt", "geone")]
NAMING = [output for output in OUTPUTS if "names" in BY_SUFFIX[output[0]].keeps]
# Every format that holds names keeps these as they are.
KEPT = [
    ("poro", "perm"),
    ("孔隙度", "渗透率", "Größe"),
    ("k", "K"),
    ("x", "y", "z"),
    ("R", "A"),
    ("Y",),
    ("Y", "A"),
    ("B", "G", "R"),
    ("R", "G", "B", "depth"),
    ("k.R", "k.G", "k.B"),
    ("k.z", "k", "k.x"),
    ("a<b>&amp", "RGB", "RGBA"),
    tuple(f"k{number}" for number in range(16, 0, -1)),
]
AWKWARD = [
    ("perm (mD)", "net  to gross", " padded "),
    ("kg/m3", "kg_m3", "/"),
    ("kg/m3",),
    ("k", "k", "k_2"),
    ("", "value1"),
    ('"quoted"', "it's", 'a "b" c', "a,b;", "&amp;"),
    ("1", "2.5", "nan", "#3", "-k"),
    ("two\nlines", "tab\there", "nul\0"),
    ("e\u0301", "\u00e9"),
    ("é" * 200, "é" * 201),
    ("vtkGhostType", "colour"),
]


def grid(names, dialect="sgems", dtype=np.float32):
    """Each variable holds its own place in the order, and the last cell holds 255."""
    values = np.tile(np.arange(len(names)), (3, 5, 1)).astype(dtype)
    values[-1, -1] = 255
    style = GridStyle(dialect).encode()
    return Texture(values, storage=Storage(is_grid=True, variables=names, header_style=style))


def round_trip(texture, path):
    """The texture as it is read back, and the warnings of writing it."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        write_texture(path, texture)
    with warnings.catch_warnings(action="ignore", category=TexsynWarning):
        return read_texture(path), " ".join(str(warning.message) for warning in caught)


def check_kept_or_told(names, back, told):
    if not back.storage.variables:
        assert len(names) == 1 or f"names ({', '.join(map(repr, names))})" in told
        return
    assert back.pixels[0, 0].tolist() == list(range(len(names)))
    pairs = zip(names, back.storage.variables, strict=True)
    changes = [f"{old!r} as {new!r}" for old, new in pairs if old != new]
    assert ", ".join(changes) in told
    assert bool(told) == bool(changes)


@pytest.mark.parametrize(("suffix", "dialect"), OUTPUTS)
@pytest.mark.parametrize("names", KEPT + AWKWARD, ids=lambda names: ascii(names)[:30])
@pytest.mark.parametrize("dtype", [np.float32, np.uint8])
def test_names_and_order_are_kept_or_the_change_is_told(tmp_path, suffix, dialect, names, dtype):
    back, told = round_trip(grid(names, dialect, dtype), tmp_path / f"out{suffix}")
    check_kept_or_told(names, back, told)
    if names in KEPT and (suffix, dialect) in NAMING:
        assert back.storage.variables == names


@pytest.mark.parametrize(("suffix", "dialect"), NAMING)
@given(st.lists(st.text(" \t\"',;#!/.&<1eNa_é\xa0\ud800", max_size=5) | st.text(), max_size=3))
def test_any_names_are_kept_or_the_change_is_told(scratch, suffix, dialect, names):
    names = (*names, "k")
    back, told = round_trip(grid(names, dialect), scratch / f"names{suffix}")
    assert back.storage.variables
    check_kept_or_told(names, back, told)


@pytest.mark.parametrize("suffix", [".npy", ".png", ".asc", ".csv"])
def test_one_variable_loses_its_name_in_silence(tmp_path, suffix):
    texture = Texture(np.eye(3), storage=Storage(is_grid=True, variables=("facies",)))
    assert round_trip(texture, tmp_path / f"out{suffix}")[1] == ""


@pytest.mark.parametrize("suffix", [".npy", ".png", ".exr"])
def test_the_names_of_colours_are_no_loss(tmp_path, suffix):
    texture = grid(("red", "green", "blue"), dtype=np.uint8)
    back, told = round_trip(texture, tmp_path / f"out{suffix}")
    assert (back.storage.is_grid, told) == (False, "")


@pytest.mark.parametrize("suffix", [".png", ".vti", ".exr"])
def test_the_band_names_of_a_picture_are_a_loss(tmp_path, noise, suffix):
    picture = Texture(noise(3, 5, 3), storage=Storage(variables=("nir", "red", "green")))
    assert "('nir', 'red', 'green')" in round_trip(picture, tmp_path / f"out{suffix}")[1]


def test_a_name_that_can_stay_goes_before_one_that_is_changed_into_it(tmp_path):
    back, _ = round_trip(grid(("a/b", "a_b", "a_b")), tmp_path / "out.nc")
    assert back.storage.variables == ("a_b_2", "a_b", "a_b_3")


def test_other_programs_see_the_same_names(tmp_path, read_vti):
    names = ("渗透率", "x", "perm (mD)", "a<&>\"'b", "1")
    for suffix in ".nc", ".tif", ".vti", ".exr":
        write_texture(tmp_path / f"out{suffix}", grid(names))
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        assert [file[name][0, 0] for name in names] == [0, 1, 2, 3, 4]
    with xarray.open_dataset(tmp_path / "out.nc") as dataset:
        assert tuple(dataset.data_vars) == names
    with warnings.catch_warnings(action="ignore"), rasterio.open(tmp_path / "out.tif") as file:
        assert file.descriptions == names
    assert tuple(read_vti(tmp_path / "out.vti")[1]) == names
    assert set(OpenEXR.File(str(tmp_path / "out.exr")).channels()) == set(names)


def test_openexr_keeps_the_order_of_nameless_variables_and_of_their_numbers(save, load):
    written = save(Texture(grid(range(12)).values, storage=Storage(is_grid=True)), ".exr")
    assert load(written, variable="2").values[0, 0] == 1


def test_a_stale_order_in_openexr_is_ignored(load):
    channels = {name: np.full((2, 2), at, np.float32) for at, name in enumerate("RGB")}
    file = io.BytesIO()
    OpenEXR.File({"texsynVariables": ["B", "R"]}, channels).write(file)
    assert load(file.getvalue()).values[0, 0].tolist() == [0, 1, 2]


def test_netcdf4_is_read_in_the_order_of_its_variables(tmp_path):
    cells = ("y", "x"), np.ones((2, 3))
    xarray.Dataset({"poro": cells, "perm": cells}).to_netcdf(tmp_path / "in.nc", format="NETCDF4")
    first = read_texture(tmp_path / "in.nc", ReadOptions(variable="1"))
    assert first.storage.variables == ("poro",)
