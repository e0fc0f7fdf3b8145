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
from texsyn.files.grids.no_data import can_hold, find_marks, with_gaps
from texsyn.files.grids.placement import check_lattice, even_step, from_lattice
from texsyn.files.grids.variables import as_picture_if_named_so, choose_variables

_AXES = ("x", "y", "z", "channel")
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
    """Each attribute is a string, or a list of numbers."""
    load: Callable[[], NDArray]
    """Reads the values, which opening the file does not."""


Variables = dict[str, NetcdfVariable]


def _plain_attributes(attributes: Any) -> dict[str, Any]:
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


class _GuardedFile:
    """A file that SciPy cannot close, and that refuses a read past its end before allocating."""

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
def _open_classic(file: BinaryIO) -> Iterator[Variables]:
    from scipy.io import netcdf_file

    class Dataset(netcdf_file):
        def __del__(self) -> None:
            """Do nothing. SciPy's destructor fails on a file that it could not read to the end."""

    def as_utf8(name: str) -> str:
        return name.encode("latin-1").decode(errors="replace")

    try:
        is_mappable = file.fileno() >= 0
    except OSError:  # a pipe, whose bytes are in memory already
        is_mappable = False
    dataset = Dataset(_GuardedFile(file), mmap=is_mappable)
    try:
        yield {
            as_utf8(key): NetcdfVariable(
                tuple(map(as_utf8, variable.dimensions)),
                variable.data.shape,
                variable.data.dtype,
                _plain_attributes(variable._attributes),
                partial(np.array, variable.data),
            )
            for key, variable in dataset.variables.items()
        }
    finally:
        # SciPy warns that the memory map lives on until the variables are dropped, which is soon.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            dataset.close()


@contextmanager
def _open_hdf5(file: BinaryIO, name: str) -> Iterator[Variables]:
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

    def add(path: str, node: Any) -> None:
        if not isinstance(node, h5py.Dataset) or node.shape is None:
            return
        attributes = _plain_attributes(node.attrs)
        if "not a netCDF variable" in str(attributes.pop("NAME", "")):
            return  # a dimension without coordinates
        axes = [
            (axis[0].name or "")[1:] if len(axis) else f"axis{index}of{node.ndim}"
            for index, axis in enumerate(node.dims)
        ]
        dimensions = (path,) if node.ndim == 1 and node.is_scale else tuple(axes)
        variables[path] = NetcdfVariable(
            dimensions, node.shape, node.dtype, attributes, partial(load, node)
        )

    with h5py.File(file, "r") as root:
        if "VTKHDF" in list(root):  # VTKHDF's y runs upward, unlike a plain array's
            raise TexsynError(f"{name}: is VTKHDF, which texsyn does not read; save it as .vti.")
        root.visititems(add)  # visititems follows no soft or external link
        yield variables


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    is_classic = file.read(3) == b"CDF"
    file.seek(0)
    with _open_classic(file) if is_classic else _open_hdf5(file, name) as variables:
        names = _choose_grids(name, variables, options)
        first = variables[names[0]]
        axes = _find_axes(name, first, variables)
        size = [first.shape[axes[axis]] if axis in axes else 1 for axis in _AXES]
        check_lattice(name, size[:3], options)
        if size[3] * len(names) > MAX_CHANNELS:
            raise TexsynError(f"{name}: has more than {MAX_CHANNELS} channels; pick a --variable.")
        order = [axes[axis] for axis in ("z", "y", "x", "channel") if axis in axes]
        order += [index for index in range(len(first.shape)) if index not in order]
        arrays, masks, marks = zip(*(_decode(variables[key]) for key in names), strict=True)
        shape = (*size[2::-1], size[3])
        cells = np.concatenate([array.transpose(order).reshape(shape) for array in arrays], axis=-1)
        gaps = np.concatenate([mask.transpose(order).reshape(shape) for mask in masks], axis=-1)
        if gaps.shape[-1] > 1 and (gaps.any(axis=-1) != gaps.all(axis=-1)).any():
            # Each variable has its own fill value, so only NaN can say which of them a cell lacks.
            cells = cells.astype(np.promote_types(cells.dtype, np.float32))
        if cells.dtype.kind == "f":
            cells[gaps] = np.nan
        elif marks[0] is not None and len(names) > 1 and can_hold(cells.dtype, marks[0]):
            cells[gaps] = marks[0]
        gaps = np.asarray(gaps.any(axis=-1))
        dimensions = [first.dimensions[axes[axis]] if axis in axes else None for axis in "xyz"]
        storage, flips = _read_placement(name, dimensions, size, variables)
        units = tuple(str(variables[key].attributes.get("units", "")) for key in names)
        storage = replace(
            storage,
            variables=tuple(key.rpartition("/")[2] for key in names) if size[3] == 1 else (),
            units=units if any(units) and size[3] == 1 else (),
            no_data=marks[0],
            coordinates=_coordinates(dimensions, first, variables),
            unkept=("coordinates of each cell",) if _is_curvilinear(first, variables) else (),
        )
    grid = from_lattice(name, np.flip(cells, flips), storage, options, np.flip(gaps, flips))
    if storage.no_data is None:
        grid = with_gaps(grid, find_marks(grid.values))
    return as_picture_if_named_so(grid)


def _choose_grids(name: str, variables: Variables, options: ReadOptions) -> list[str]:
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


def _find_axes(name: str, grid: NetcdfVariable, variables: Variables) -> dict[str, int]:
    """Which dimension is x, y, z and the channel. Nameless ones are z, y and x, in that order."""
    axes: dict[str, int] = {}
    free = list(range(len(grid.shape)))
    for index, dimension in enumerate(grid.dimensions):
        attributes = variables[dimension].attributes if dimension in variables else {}
        short_name = dimension.rpartition("/")[2]
        labels = attributes.get("axis"), attributes.get("standard_name"), short_name
        for axis, pattern in _AXIS_NAMES.items():
            is_named = any(re.fullmatch(pattern, str(label), re.IGNORECASE) for label in labels)
            fits = axis != "channel" or (grid.shape[index] <= MAX_CHANNELS and len(grid.shape) > 2)
            if is_named and fits and axis not in axes and index in free:
                axes[axis] = free.pop(free.index(index))
    # A dimension of one cell, such as a single time, is used last.
    free.sort(key=lambda index: grid.shape[index] != 1 or len(grid.shape) == 2)
    for axis in "xyz":
        if axis not in axes and free:
            axes[axis] = free.pop()
    if any(grid.shape[index] != 1 for index in free):
        raise TexsynError(
            f"{name}: has the dimensions {', '.join(grid.dimensions)[:80]}, which is more than "
            "three; save a single time or realisation."
        )
    return axes


def _decode(variable: NetcdfVariable) -> tuple[NDArray, Mask, float | None]:
    """The values in their unit, the cells without data, and the number that stood for those."""
    values, attributes = variable.load(), variable.attributes

    def numbers(*keys: str) -> list[Any]:
        return [n for entry in map(attributes.get, keys) if isinstance(entry, list) for n in entry]

    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    marks = numbers("_FillValue", "missing_value")
    gaps = np.zeros(values.shape, bool)
    default = None if "_FillValue" in attributes else _DEFAULT_FILL.get(values.dtype.str[1:])
    with np.errstate(over="ignore"):
        for mark in marks if default is None else [*marks, default]:
            gaps |= values == mark
        if str(attributes.get("_Unsigned")).lower() == "true" and values.dtype.kind == "i":
            values = values.view(f"u{values.itemsize}")
            marks = [mark % 256**values.itemsize for mark in marks]
        else:
            if lows := numbers("valid_min", "valid_range"):
                gaps |= values < lows[0]
            if highs := numbers("valid_range", "valid_max"):
                gaps |= values > highs[-1]
        scale = (numbers("scale_factor") or [1])[0]
        offset = (numbers("add_offset") or [0])[0]
        if (scale, offset) != (1, 0):
            values, marks = values.astype(np.float64) * scale + offset, [np.nan]
    if values.dtype.kind == "f":
        values[gaps] = np.nan
    return values, gaps, float(marks[0]) if marks else None


def _read_placement(
    name: str, dimensions: list[str | None], size: list[int], variables: Variables
) -> tuple[Storage, tuple[int, ...]]:
    """The origin and spacing, and the axes of (z, y, x) along which the coordinates fall."""
    origin, spacing = [0.0] * 3, [1.0] * 3
    storage = Storage(is_grid=True)
    flips = []
    for axis, dimension in enumerate(dimensions):
        centres = variables.get(dimension or "")
        if centres is None or centres.shape != (size[axis],) or centres.dtype.kind not in "iuf":
            if axis == 1:  # without coordinates, the first row is the top one
                flips.append(1)
            continue
        places = _decode(centres)[0]
        if places[-1] < places[0]:
            flips.append(2 - axis)
        step = even_step(places)
        if step is None:
            warn(f"{name}: its coordinate {dimension!r} is unevenly spaced, so it is not kept.")
            continue
        if len(places) == 1 and isinstance(stated := centres.attributes.get("spacing"), list):
            step = next((float(n) for n in stated if 0 < n < np.inf), step)
        origin[axis], spacing[axis] = float(places.min()) - abs(step) / 2, abs(step)
        storage = replace(storage, origin=tuple(origin), spacing=tuple(spacing))
    return storage, tuple(flips)


def _is_curvilinear(grid: NetcdfVariable, variables: Variables) -> bool:
    named = str(grid.attributes.get("coordinates", "")).split()
    return any(len(variables[key].shape) > 1 for key in named if key in variables)


def _coordinates(dimensions: list[str | None], grid: NetcdfVariable, variables: Variables) -> str:
    """The axes' names and attributes, and the map projection, for a NetCDF output."""
    kept: dict[str, Any] = {}
    for axis, dimension in zip("xyz", dimensions, strict=True):
        if dimension in variables:
            attributes = variables[dimension].attributes
            keys = [key for key in _AXIS_ATTRIBUTES if key in attributes]
            kept[axis] = [dimension, {key: attributes[key] for key in keys}]
    mapping = str(grid.attributes.get("grid_mapping"))
    if mapping in variables:
        attributes = variables[mapping].attributes
        # GDAL's GeoTransform describes only the sample, and repeats what the coordinates say.
        keys = [key for key in attributes if key != "GeoTransform" and not key.startswith("_")]
        kept["projection"] = [mapping, {key: attributes[key] for key in keys}]
    return json.dumps(kept)
