"""Read NetCDF by the CF conventions."""

from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import MAX_CHANNELS
from texsyn.data.storage import Storage
from texsyn.data.texture import Mask, Texture
from texsyn.files.choices import ReadOptions
from texsyn.files.grids.netcdf_axes import Dimension, find_axes
from texsyn.files.grids.netcdf_coordinates import Coordinate, encode_coordinates
from texsyn.files.grids.netcdf_opening import NetcdfVariable, Variables, open_variables
from texsyn.files.grids.netcdf_values import decode
from texsyn.files.grids.no_data import can_hold, find_marks, with_gaps
from texsyn.files.grids.placement import check_lattice, even_step, from_lattice
from texsyn.files.grids.variables import as_picture_if_named_so, choose_variables

_AXIS_ATTRIBUTES = ("standard_name", "long_name", "units", "positive", "calendar")


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    with open_variables(file, name) as variables:
        keys = _choose_grids(name, variables, options)
        first = variables[keys[0]]
        axes, singles = find_axes(name, first, variables)
        check_lattice(name, [axes[axis].size if axis in axes else 1 for axis in "xyz"], options)
        bands = axes["channel"].size if "channel" in axes else 1
        if bands * len(keys) > MAX_CHANNELS:
            raise TexsynError(f"{name}: has more than {MAX_CHANNELS} channels; pick a --variable.")
        cells, gaps, mark = _read_cells(name, {key: variables[key] for key in keys}, axes)
        coordinates, flips = _read_axes(name, axes)
        origin, spacing = _placement(name, axes, coordinates)
        coordinates |= {
            f"single {one.name}": _read_coordinate(name, one)[0]
            for one in singles
            if one.coordinate is not None
        }
        units = tuple(variables[key].text("units") for key in keys)
        storage = Storage(
            is_grid=True,
            origin=origin,
            spacing=spacing,
            variables=tuple(key.rpartition("/")[2] for key in keys) if bands == 1 else (),
            units=units if any(units) and bands == 1 else (),
            no_data=mark,
            coordinates=encode_coordinates(coordinates | _projection(first, variables)),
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


def _read_cells(
    name: str, grids: Variables, axes: dict[str, Dimension]
) -> tuple[NDArray, Mask, float | None]:
    """The values as (z, y, x, channel), the cells without data, and the number for those."""
    wanted = [axes.get(axis) for axis in ("z", "y", "x", "channel")]
    shape = [1 if one is None else one.size for one in wanted]
    positions = [one.position for one in wanted if one is not None and one.position is not None]

    def joined(arrays: tuple[NDArray, ...]) -> NDArray:
        moved = [np.moveaxis(array, positions, range(len(positions))) for array in arrays]
        return np.concatenate([array.reshape(shape) for array in moved], axis=-1)

    arrays, masks, marks = zip(*(decode(name, *grid) for grid in grids.items()), strict=True)
    cells, gaps = joined(arrays), joined(masks)
    if gaps.shape[-1] > 1 and (gaps.any(axis=-1) != gaps.all(axis=-1)).any():
        # Each variable has its own fill value, so only NaN can say which of them a cell lacks.
        cells = cells.astype(np.promote_types(cells.dtype, np.float32))
    if cells.dtype.kind == "f":
        cells[gaps] = np.nan
    elif marks[0] is not None and len(grids) > 1 and can_hold(cells.dtype, marks[0]):
        cells[gaps] = marks[0]
    return cells, np.asarray(gaps.any(axis=-1)), marks[0]


def _read_axes(
    name: str, axes: dict[str, Dimension]
) -> tuple[dict[str, Coordinate], tuple[int, ...]]:
    """The coordinates of x, y and z, and the axes of (z, y, x) along which the file's fall."""
    coordinates, flips = {}, []
    rows = "y" if {"x", "y"} <= axes.keys() else "z"
    for index, axis in enumerate("zyx"):
        if axis not in axes:
            continue
        falls = axis == rows  # without coordinates, the first row is the top one
        if axes[axis].coordinate is not None:
            coordinates[axis], falls = _read_coordinate(name, axes[axis])
        if falls:
            flips.append(index)
    return coordinates, tuple(flips)


def _read_coordinate(name: str, dimension: Dimension) -> tuple[Coordinate, bool]:
    """A dimension's coordinate, and whether the file lists it against texsyn's direction."""
    variable = dimension.coordinate
    assert variable is not None
    labels = decode(name, dimension.name, variable)[0].ravel()
    labels = labels if labels.dtype == np.float32 else labels.astype(np.float64)
    attributes = {key: variable.text(key) for key in _AXIS_ATTRIBUTES if variable.text(key)}
    with np.errstate(all="ignore"):  # damaged labels may be infinite
        sign = -1 if dimension.grows_downward(labels) else 1
        # Most steps decide, since a longitude may jump from 360 to 0.
        falls = bool(np.nansum(np.sign(sign * np.diff(labels))) < 0)
    if dimension.role == "z":
        attributes["positive"] = "up" if sign == 1 else "down"
    if dimension.role:
        attributes["axis"] = dimension.role.upper()
    return Coordinate(dimension.name, attributes, labels[::-1] if falls else labels, sign), falls


def _placement(
    name: str, axes: dict[str, Dimension], coordinates: dict[str, Coordinate]
) -> tuple[tuple[float, ...], tuple[float, ...]] | tuple[None, None]:
    """The origin and spacing, if any axis is evenly spaced."""
    origin, spacing = {}, {}
    for axis, coordinate in coordinates.items():
        step, variable = even_step(coordinate.places), axes[axis].coordinate
        if step is None:
            warn(
                f"{name}: its coordinate {coordinate.name!r} is unevenly spaced, so its cells are "
                "taken as 1 apart; only a .nc output with as many cells along it keeps its values."
            )
            continue
        if variable is not None and variable.shape == (1,):
            step = next((float(n) for n in variable.numbers("spacing") if 0 < n < np.inf), step)
        origin[axis], spacing[axis] = float(coordinate.places[0]) - step / 2, step
    if not origin:
        return None, None
    return tuple(origin.get(a, 0.0) for a in "xyz"), tuple(spacing.get(a, 1.0) for a in "xyz")


def _is_curvilinear(grid: NetcdfVariable, variables: Variables) -> bool:
    named = grid.text("coordinates").split()
    return any(len(variables[key].shape) > 1 for key in named if key in variables)


def _projection(grid: NetcdfVariable, variables: Variables) -> dict[str, Coordinate]:
    mapping = grid.text("grid_mapping")
    if mapping not in variables:
        return {}
    attributes = variables[mapping].attributes
    # GDAL's GeoTransform describes only the sample, and repeats what the coordinates say.
    keys = [key for key in attributes if key != "GeoTransform" and not key.startswith("_")]
    return {"projection": Coordinate(mapping, {key: attributes[key] for key in keys})}
