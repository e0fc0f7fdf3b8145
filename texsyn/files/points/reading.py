"""Read hard data: which columns of a point file mean what, and the cell of each point."""

import os
import re
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import Shape, size_text
from texsyn.data.points import Located, Points
from texsyn.data.texture import Texture
from texsyn.data.variables import has_several_variables
from texsyn.files.choices import choose_variable, list_text
from texsyn.files.grids.no_data import find_marks
from texsyn.files.grids.placement import GridStyle, grid_style
from texsyn.files.numerals import NumberReader, is_number
from texsyn.files.points.tables import PointTable, find_coordinates, read_table
from texsyn.files.text import line_error

_LABEL = re.compile(
    r"|unnamed.*|index|no|nr|date|(.*[ _]|[fo]|well|hole|point)?(id|name)|well|hole"
)
_VALUE_NAMES = ("value", "code", "facies")
# A position in cells is rounded to this many decimals, since 0.3 / 0.1 falls just short of 3.
_CELL_DECIMALS = 7


def read_points(path: str | os.PathLike[str], *, variable: str | None = None) -> Points:
    """Read hard data from a CSV file, a plain table or a GSLIB point file.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input. Its columns are x, y and z, or row, col and plane,
        and a value for each channel of the sample. Only a volume needs z or plane.
    variable : str, optional
        The name or number of the column of values, if there are several to choose from.

    Returns
    -------
    Points
        What `points=` takes in `multiscale`, `gibbs_boot` and `mdmc_sample`.

    Examples
    --------
    >>> sample = texsyn.read_texture("sample_textures/channels.png")
    >>> wells = texsyn.read_points("sample_textures/wells.csv")
    >>> result = texsyn.multiscale(sample, points=wells, seed=1)
    >>> all(result[int(row), int(column)] == value for row, column, value in wells.on_grid(sample))
    True
    """
    name = os.fspath(path)
    return _FilePoints(name, read_table(name), variable)


@dataclass(frozen=True, eq=False)
class _FilePoints(Points):
    name: str
    table: PointTable = field(repr=False)
    variable: str | None

    def _locate(self, template: Texture, shape: Shape) -> Located:
        table, path = self.table, self.name
        if not table.rows:
            warn(f"{path}: holds no points, so nothing is constrained.")
            cells = np.empty((0, len(shape)), np.intp)
            return Located(path, cells, np.empty((0, template.channels)), {})
        axes, candidates = _split_columns(table, template, len(shape), path)
        named = _named_variables(table, candidates, template)
        chosen = list(named.values())
        chosen = chosen or _value_columns(table, candidates, template, self.variable, path)
        columns = [*axes.values(), *chosen]
        rows = [(number, [fields[column] for column in columns]) for number, fields in table.rows]
        numbers = NumberReader(path).read(rows, table.delimiter).reshape(len(rows), -1)
        values = _as_channels(numbers[:, len(axes) :], template, list(named))
        values = _without_marks(values, template)
        lines = np.array([number for number, _ in rows])
        places = dict(zip(axes, numbers.T, strict=False))
        points = Located(path, np.zeros((len(rows), 0), np.intp), values, places, lines)
        has_value = np.isfinite(values).any(axis=1)
        if absent := np.count_nonzero(~has_value):
            warn(f"{path}: {absent} of its points have no value, and are left out.")
        return _find_cells(points.take(has_value), template, shape)


def _split_columns(
    table: PointTable, template: Texture, dimensions: int, path: str
) -> tuple[dict[str, int], list[int]]:
    """The column of each coordinate, and the other columns."""
    by_axis = find_coordinates(table.names)
    width = len(table.names)
    taken = {column for columns in by_axis.values() for column in columns}
    if by_axis.keys() >= {"row", "col"}:
        by_axis = {axis: by_axis[axis] for axis in ("plane", "row", "col") if axis in by_axis}
    elif len(by_axis.keys() & {"x", "y", "z"}) >= 2:
        by_axis = {axis: by_axis[axis] for axis in "xyz" if axis in by_axis}
        if len(by_axis) == 3 and len(taken) == width and dimensions == 2:
            taken -= set(by_axis.pop("z"))
            warn(f"{path}: has only x, y and z, so z is taken as the value.")
    else:
        is_flat = dimensions == 2 and width in (3, 2 + template.channels)
        axes = "xy" if is_flat else "xyz"[:width]
        by_axis = {axis: [column] for column, axis in enumerate(axes)}
        taken = set(range(len(axes)))
        if not table.is_gslib:
            warn(f"{path}: has no header, so its columns are taken as {', '.join(axes)} and value.")
    for axis, columns in by_axis.items():
        if len(columns) > 1:
            raise line_error(path, table.header_line, f"two columns are called {axis}; rename one")
    candidates = [column for column in range(width) if column not in taken]
    return {axis: columns[0] for axis, columns in by_axis.items()}, candidates


def _named_variables(table: PointTable, candidates: list[int], template: Texture) -> dict[int, int]:
    """The column of each channel that the header names, if the grid has several variables."""
    if not has_several_variables(template):
        return {}
    columns = {table.names[column].casefold(): column for column in candidates}
    names = [name.casefold() for name in template.storage.variables]
    named = {channel: columns[name] for channel, name in enumerate(names) if name in columns}
    spare = [column for column in candidates if _holds_values(table, column)]
    # With a column for every channel, a name that differs is another spelling, not a gap.
    return {} if len(named) < len(spare) == template.channels else named


def _value_columns(
    table: PointTable, candidates: list[int], template: Texture, variable: str | None, path: str
) -> list[int]:
    names = [name.casefold() for name in table.names]
    by_name = {names[column]: column for column in candidates if names.count(names[column]) == 1}
    requested = [variable] if variable is not None and template.channels == 1 else []
    for wanted in (requested, template.storage.variables):
        if wanted and all(name.casefold() in by_name for name in wanted):
            return [by_name[name.casefold()] for name in wanted]
    if len(candidates) > 1:
        candidates = [column for column in candidates if _holds_values(table, column)]
    if requested and len(candidates) > 1:
        labels = [table.names[column] for column in candidates]
        return [candidates[choose_variable(path, labels, requested[0])]]
    is_picture = not template.storage.is_grid
    counts = {template.channels, template.channels - template.has_alpha, 1 if is_picture else -1}
    if len(candidates) in counts:
        return sorted(candidates, key=lambda column: _colour_rank(names[column]))
    usual = [column for column in candidates if names[column] in _VALUE_NAMES]
    if len(usual) == 1 and 1 in counts:
        return usual
    if not candidates:
        raise line_error(path, table.header_line, "has no column of values; add one")
    held = f"has {len(candidates)} columns of values"
    if any(names):
        held += f" ({list_text([table.names[column] for column in candidates])})"
    remedy = "pick one with --variable" if template.channels == 1 else "give one for each"
    complaint = f"{held}, and {template.name} has {template.channels} channel(s); {remedy}"
    raise line_error(path, table.header_line, complaint)


def _holds_values(table: PointTable, column: int) -> bool:
    is_label = any(table.names) and _LABEL.fullmatch(table.names[column].casefold())
    return not is_label and any(is_number(fields[column]) for _, fields in table.rows)


def _colour_rank(name: str) -> int:
    """A sort key that puts red, green, blue and alpha in order, and leaves other names alone."""
    return {"r": -3, "red": -3, "g": -2, "green": -2, "alpha": 1}.get(name, 0)


def _as_channels(values: NDArray, template: Texture, channels: list[int]) -> NDArray:
    """Fill all channels. One value serves three colours, and a point without alpha is opaque."""
    if values.shape[1] == template.channels:
        return values
    pixels = np.full((len(values), template.channels), np.nan if channels else template.white)
    pixels[:, channels or slice(template.channels - template.has_alpha)] = values
    return pixels


def _without_marks(values: NDArray, template: Texture) -> NDArray:
    """Replace no-data numbers by NaN. A colour is absent only as a whole."""
    marks = find_marks(values)[:1]
    if template.storage.no_data is not None:
        marks.append(template.storage.no_data)
    is_mark, absent = np.isin(values, marks), ~np.isfinite(values)
    if has_several_variables(template):
        return np.where(is_mark | absent, np.nan, values)
    return np.where((is_mark.all(axis=1) | absent.any(axis=1))[:, None], np.nan, values)


def _find_cells(points: Located, template: Texture, shape: Shape) -> Located:
    """`points` with their cells, and with only those coordinates that decide the cell."""
    is_indexed = "row" in points.coordinates
    if len(shape) == 3:
        axes: tuple[str, ...] = ("plane", "row", "col") if is_indexed else ("x", "y", "z")
        if not points.coordinates.keys() >= set(axes):
            raise TexsynError(
                f"{points.name}: has no depth for the points in a volume; head its columns x, y, z "
                "and value, or plane, row, col and value."
            )
    else:
        style = grid_style(template.storage)
        axes = ("row", "col") if is_indexed else _axes_in_plane(points, style)
        points = _near_plane(points, axes, style)
    points = replace(points, coordinates={axis: points.coordinates[axis] for axis in axes})
    numbers = list(points.coordinates.values())
    if is_indexed:
        cells = np.floor(np.column_stack(numbers))
        spans = [f"{axis} from 0 to {side - 1}" for axis, side in zip(axes, shape, strict=True)]
    else:
        origin = template.storage.origin or (0, 0, 0)
        spacing = template.storage.spacing or (1, 1, 1)
        right, up, *depth = map(_cell_numbers, numbers, origin, spacing)
        cells = np.column_stack([*depth, shape[-2] - 1 - up, right])
        spans = [
            f"{axis} from {start:.12g} to under {start + side * step:.12g}"
            for axis, start, step, side in zip(axes, origin, spacing, shape[::-1], strict=False)
        ]
    _check_inside(points, cells, shape, spans)
    return replace(points, cells=cells.astype(np.intp))


def _check_inside(points: Located, cells: NDArray, shape: Shape, spans: list[str]) -> None:
    is_outside = ~((cells >= 0) & (cells < shape)).all(axis=1)
    if is_outside.any():
        point = np.flatnonzero(is_outside)[0]
        if np.isnan(cells[point]).any():
            raise points.error(point, "a coordinate is missing; give it, or remove the line")
        remedy = "remove the point, or give a larger --size"
        if is_outside.all() and "row" not in points.coordinates:
            remedy = "no point is inside, so say where the grid lies with --origin and --spacing"
        grid = f"the {size_text(shape)} grid ({', '.join(spans)})"
        raise points.error(point, f"{points.place(point)} is outside {grid}; {remedy}")


def _axes_in_plane(points: Located, style: GridStyle) -> tuple[str, str]:
    """The names of the coordinates that run rightward and upward."""
    columns = points.coordinates
    right, up = ("xyz"[axis] for axis in style.axes)
    across = "xyz"[style.across]
    if len(columns) == 2:
        right, up = columns
    elif len(columns) < 2:
        raise TexsynError(f"{points.name}: has one column; give x, y and a value for each point.")
    # Points for a section such as 250x1x250 are often given as x and y, with z all 0.
    elif up == "z" and not columns["z"].any() and columns[across].any() and not style.sliced:
        right, up = "x", "y"
    return right, up


def _near_plane(points: Located, axes: tuple[str, ...], style: GridStyle) -> Located:
    """The points that lie in the slice of a volume; on a flat grid, all of them."""
    for axis in points.coordinates.keys() - set(axes):
        depth = points.coordinates[axis]
        if style.sliced and depth.any() and axis != "plane":
            inside = _cell_numbers(depth, style.level, style.thickness) == 0
            if outside := np.count_nonzero(~inside):
                warn(f"{points.name}: {outside} points off the slice are left out.")
            return points.take(inside)
        if len(np.unique(depth)) > 1:
            warn(f"{points.name}: its points differ in {axis}, which is ignored on a flat grid.")
    return points


def _cell_numbers(coordinates: NDArray, origin: float, spacing: float) -> NDArray:
    with np.errstate(all="ignore"):
        return np.floor(np.round((coordinates - origin) / spacing, _CELL_DECIMALS))
