"""Read NetCDF by the CF conventions. SciPy opens the classic kind, and h5py the HDF5 kind."""

import io
import json
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import MAX_CHANNELS, MAX_PIXELS
from texsyn.data.storage import Storage
from texsyn.data.texture import Mask, Texture
from texsyn.files.choices import ReadOptions
from texsyn.files.grids.no_data import find_marks, holds, with_gaps
from texsyn.files.grids.placement import check_lattice, even_step, from_lattice
from texsyn.files.grids.variables import as_picture_if_named_so, choose_variables

_AXIS_NAMES = {
    "x": r"n?x|lon|longitude|rlon|east(ing)?|col(umn)?s?|projection_x_coordinate",
    "y": r"n?y|lat|latitude|rlat|north(ing)?|rows?|projection_y_coordinate",
    "channel": r"bands?|channels?|rgba?",
}
# What NetCDF puts in a cell that was never written, by its type.
_DEFAULT_FILL = {
    **{"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63},
    **{"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2},
    **{"f4": 9.969209968386869e36, "f8": 9.969209968386869e36},
}
_AXIS_ATTRIBUTES = ("standard_name", "long_name", "units", "positive", "calendar")


class NetcdfVariable(NamedTuple):
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attributes: dict[str, Any]
    """Each is a string, or a list of numbers."""
    load: Callable[[], NDArray]


Variables = dict[str, NetcdfVariable]


@contextmanager
def open_variables(file: BinaryIO, name: str) -> Iterator[Variables]:
    """No values are read until a variable's `load` is called."""
    is_classic = file.read(3) == b"CDF"
    file.seek(0)
    with _classic(file) if is_classic else _hdf5(file, name) as variables:
        yield variables


def _plain(attributes: Any) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for key in attributes:
        if key in ("DIMENSION_LIST", "REFERENCE_LIST", "CLASS") or key.startswith("_Netcdf4"):
            continue
        value = attributes[key]
        if isinstance(value, np.ndarray) and value.dtype.kind in "OS" and value.size == 1:
            value = value.item()  # NetCDF-4 keeps text beyond ASCII as a list of strings
        if isinstance(value, str | bytes):
            plain[key] = value if isinstance(value, str) else value.decode(errors="replace")
        elif isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "iuf":
            plain[key] = np.ravel(value).tolist()
    return plain


class _Borrowed:
    """A file that SciPy can neither close nor make room for more than it holds."""

    closed = False

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._length = file, file.seek(0, io.SEEK_END)
        self.seek, self.tell, self.fileno = file.seek, file.tell, file.fileno
        file.seek(0)

    def read(self, count: int) -> bytes:
        if not 0 <= count <= self._length - self.tell():
            raise ValueError("it is cut short")
        return self._file.read(count)

    def close(self) -> None:
        self.closed = True


@contextmanager
def _classic(file: BinaryIO) -> Iterator[Variables]:
    from scipy.io import netcdf_file

    class Dataset(netcdf_file):
        def __del__(self) -> None:
            """SciPy's own fails on a file that it could not read to the end."""

    try:
        is_mappable = file.fileno() >= 0
    except OSError:  # a pipe, whose bytes are in memory already
        is_mappable = False
    dataset = Dataset(_Borrowed(file), mmap=is_mappable)
    try:
        yield {
            key.encode("latin-1").decode(errors="replace"): NetcdfVariable(
                tuple(axis.encode("latin-1").decode(errors="replace") for axis in found.dimensions),
                found.data.shape,
                found.data.dtype,
                _plain(found._attributes),
                partial(np.array, found.data),
            )
            for key, found in dataset.variables.items()
        }
    finally:
        # SciPy warns that the map lives on until the variables are dropped, which is soon.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            dataset.close()


@contextmanager
def _hdf5(file: BinaryIO, name: str) -> Iterator[Variables]:
    try:
        import h5py
    except ImportError:
        raise TexsynError(
            f"{name}: is NetCDF-4 or HDF5, which needs the extra texsyn[netcdf]; add it with: "
            "pip install h5py"
        ) from None

    def load(dataset: Any) -> NDArray:
        if dataset.is_virtual or dataset.external:
            raise TexsynError(
                f"{name}: keeps its values in other files, which are never opened; copy them "
                "into one, as with nccopy or h5repack."
            )
        if np.prod(dataset.chunks or 1, dtype=float) > MAX_PIXELS:
            raise ValueError("its chunks are larger than any grid")
        pipeline = dataset.id.get_create_plist()
        filters = (pipeline.get_filter(index)[0] for index in range(pipeline.get_nfilters()))
        if not all(map(h5py.h5z.filter_avail, filters)):
            raise TexsynError(
                f"{name}: has a compression that needs a plugin of HDF5; convert it with "
                "nccopy -F none -d 1."
            )
        return np.asarray(dataset[...])

    variables = {}

    def add(path: str, found: Any) -> None:
        if not isinstance(found, h5py.Dataset) or found.shape is None:
            return
        attributes = _plain(found.attrs)
        if "not a netCDF variable" in str(attributes.pop("NAME", "")):
            return  # a dimension without coordinates
        axes = [
            (axis[0].name or "")[1:] if len(axis) else f"axis{index}of{found.ndim}"
            for index, axis in enumerate(found.dims)
        ]
        dimensions = (path,) if found.ndim == 1 and found.is_scale else tuple(axes)
        variables[path] = NetcdfVariable(
            dimensions, found.shape, found.dtype, attributes, partial(load, found)
        )

    with h5py.File(file, "r") as root:
        if "VTKHDF" in list(root):  # its y runs upward, unlike a plain array's
            raise TexsynError(f"{name}: is VTKHDF, which texsyn does not read; save it as .vti.")
        root.visititems(add)  # it follows no soft or external link
        yield variables


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    with open_variables(file, name) as variables:
        names = _choose(name, variables, options)
        first = variables[names[0]]
        axes = _find_axes(name, first, variables)
        size = [1 if axes[axis] is None else first.shape[axes[axis] or 0] for axis in axes]
        check_lattice(name, size[:3], options)
        if size[3] * len(names) > MAX_CHANNELS:
            raise TexsynError(f"{name}: has more than {MAX_CHANNELS} channels; pick a --variable.")
        order = [index for axis in ("z", "y", "x", "channel") if (index := axes[axis]) is not None]
        order += [index for index in range(len(first.shape)) if index not in order]
        decoded = [_decode(variables[key]) for key in names]
        shape = (*size[2::-1], size[3])
        cells = np.concatenate([v.transpose(order).reshape(shape) for v, _, _ in decoded], axis=-1)
        gaps = np.concatenate([g.transpose(order).reshape(shape) for _, g, _ in decoded], axis=-1)
        if gaps.shape[-1] > 1 and (gaps.any(axis=-1) != gaps.all(axis=-1)).any():
            # Each variable has its own fill value, so only NaN can say which of them a cell lacks.
            cells = cells.astype(np.promote_types(cells.dtype, np.float32))
        if cells.dtype.kind == "f":
            cells[gaps] = np.nan
        elif decoded[0][2] is not None and len(names) > 1 and holds(cells.dtype, decoded[0][2]):
            cells[gaps] = decoded[0][2]
        gaps = np.asarray(gaps.any(axis=-1))
        dimensions = [
            None if axes[axis] is None else first.dimensions[axes[axis] or 0] for axis in "xyz"
        ]
        storage, flips = _placement(name, dimensions, size, variables)
        units = tuple(str(variables[key].attributes.get("units", "")) for key in names)
        storage = replace(
            storage,
            variables=tuple(key.rpartition("/")[2] for key in names) if size[3] == 1 else (),
            units=units if any(units) and size[3] == 1 else (),
            no_data=decoded[0][2],
            coordinates=_coordinates(dimensions, first, variables),
            unkept=("coordinates of each cell",) * _is_curvilinear(first, variables),
        )
    grid = from_lattice(name, np.flip(cells, flips), storage, options, np.flip(gaps, flips))
    if storage.no_data is None:
        grid = with_gaps(grid, find_marks(grid.values))
    return as_picture_if_named_so(grid)


def _choose(name: str, variables: Variables, options: ReadOptions) -> list[str]:
    """The grids to read, among the variables that do not merely describe others."""
    describing = " ".join(
        str(variable.attributes.get(key, ""))
        for variable in variables.values()
        for key in ("bounds", "coordinates", "climatology")
    ).split()
    grids = [
        key
        for key, variable in variables.items()
        if len(variable.shape) >= 2 and variable.dtype.kind in "biuf" and key not in describing
    ]
    if not grids:
        raise TexsynError(f"{name}: holds no variable with two or three dimensions; save a grid.")
    largest = variables[max(grids, key=lambda key: np.prod(variables[key].shape, dtype=float))]
    usual = [index for index, key in enumerate(grids) if variables[key][:2] == largest[:2]]
    return [grids[index] for index in choose_variables(name, grids, options, usual)]


def _find_axes(name: str, grid: NetcdfVariable, variables: Variables) -> dict[str, int | None]:
    """Which dimension is x, y, z and the channel. Nameless ones are z, y and x, in that order."""
    axes: dict[str, int | None] = dict.fromkeys(("x", "y", "z", "channel"))
    free = list(range(len(grid.shape)))
    for index, dimension in enumerate(grid.dimensions):
        facts = variables[dimension].attributes if dimension in variables else {}
        labels = facts.get("axis"), facts.get("standard_name"), dimension.rpartition("/")[2]
        for axis, pattern in _AXIS_NAMES.items():
            is_named = any(re.fullmatch(pattern, str(label), re.IGNORECASE) for label in labels)
            fits = axis != "channel" or (grid.shape[index] <= MAX_CHANNELS and len(grid.shape) > 2)
            if is_named and fits and axes[axis] is None and index in free:
                axes[axis] = free.pop(free.index(index))
    # A dimension of one cell, such as a single time, is used last.
    free.sort(key=lambda index: grid.shape[index] != 1 or len(grid.shape) == 2)
    for axis in "xyz":
        if axes[axis] is None and free:
            axes[axis] = free.pop()
    if any(grid.shape[index] != 1 for index in free):
        raise TexsynError(
            f"{name}: has the dimensions {', '.join(grid.dimensions)[:80]}, which is more than "
            "three; save a single time or realisation."
        )
    return axes


def _decode(variable: NetcdfVariable) -> tuple[NDArray, Mask, float | None]:
    """The values in their unit, the cells without data, and the number that stood for those."""
    values, facts = variable.load(), variable.attributes

    def numbers(*keys: str) -> list[Any]:
        return [n for key in keys if isinstance(facts.get(key), list) for n in facts[key]]

    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    marks, gaps = numbers("_FillValue", "missing_value"), np.zeros(values.shape, bool)
    default = _DEFAULT_FILL.get(values.dtype.str[1:])
    with np.errstate(over="ignore"):
        for mark in marks + [default] * (default is not None and "_FillValue" not in facts):
            gaps |= values == mark
        if str(facts.get("_Unsigned")).lower() == "true" and values.dtype.kind == "i":
            values = values.view(f"u{values.itemsize}")
            marks = [mark % 256**values.itemsize for mark in marks]
        else:
            for low in numbers("valid_min", "valid_range")[:1]:
                gaps |= values < low
            for high in numbers("valid_range", "valid_max")[-1:]:
                gaps |= values > high
        (scale, *_), (offset, *_) = [*numbers("scale_factor"), 1], [*numbers("add_offset"), 0]
        if (scale, offset) != (1, 0):
            values, marks = values.astype(np.float64) * scale + offset, [np.nan]
    if values.dtype.kind == "f":
        values[gaps] = np.nan
    return values, gaps, float(marks[0]) if marks else None


def _placement(
    name: str, dimensions: list[str | None], size: list[int], variables: Variables
) -> tuple[Storage, tuple[int, ...]]:
    """The origin and spacing, and the axes of (z, y, x) along which the coordinates fall."""
    origin, spacing, flips, is_placed = [0.0] * 3, [1.0] * 3, [], False
    for axis, dimension in enumerate(dimensions):
        found = variables.get(dimension or "")
        if found is None or found.shape != (size[axis],) or found.dtype.kind not in "iuf":
            flips += [1] * (axis == 1)  # without coordinates, the first row is the top one
            continue
        places = _decode(found)[0]
        flips += [2 - axis] * bool(places[-1] < places[0])
        step = even_step(places)
        if step is None:
            warn(f"{name}: its coordinate {dimension!r} is unevenly spaced, so it is not kept.")
            continue
        if len(places) == 1 and isinstance(stated := found.attributes.get("spacing"), list):
            step = next((float(n) for n in stated if 0 < n < np.inf), step)
        origin[axis], spacing[axis] = float(places.min()) - abs(step) / 2, abs(step)
        is_placed = True
    storage = Storage(True, origin=tuple(origin), spacing=tuple(spacing))
    return storage if is_placed else Storage(True), tuple(flips)


def _is_curvilinear(grid: NetcdfVariable, variables: Variables) -> bool:
    named = str(grid.attributes.get("coordinates", "")).split()
    return any(len(variables[key].shape) > 1 for key in named if key in variables)


def _coordinates(dimensions: list[str | None], grid: NetcdfVariable, variables: Variables) -> str:
    """The axes' names and attributes, and the map projection, for a NetCDF output."""
    kept: dict[str, Any] = {}
    for axis, dimension in zip("xyz", dimensions, strict=True):
        if dimension in variables:
            facts = variables[dimension].attributes
            kept[axis] = [dimension, {key: facts[key] for key in _AXIS_ATTRIBUTES if key in facts}]
    mapping = str(grid.attributes.get("grid_mapping"))
    if mapping in variables:
        facts = variables[mapping].attributes
        # GDAL's transform is that of the sample, and the coordinates say the same.
        keys = [key for key in facts if key != "GeoTransform" and not key.startswith("_")]
        kept["projection"] = [mapping, {key: facts[key] for key in keys}]
    return json.dumps(kept)
