"""Hard data: which columns of a point file mean what, and which pixel each point falls in."""

import re

import numpy as np
from numpy.typing import NDArray

from texsyn.categories import level_text
from texsyn.errors import TexsynError, warn
from texsyn.files.choices import choose_variable, list_text
from texsyn.files.layout import Layout, layout_of
from texsyn.files.no_data import find_mark
from texsyn.files.numerals import NumberReader, is_number
from texsyn.files.point_tables import PointTable, find_coordinates, read_table
from texsyn.files.text import line_error
from texsyn.limits import size_text
from texsyn.texture import Texture

_LABEL = re.compile(
    r"|unnamed.*|index|no|nr|date|(.*[ _]|[fo]|well|hole|point)?(id|name)|well|hole"
)
_VALUE_NAMES = ("value", "code", "facies")
# Dividing 0.3 by 0.1 gives a hair under 3, and the point belongs to cell 3.
_CELL_DECIMALS = 7


def read_points(
    path: str, template: Texture, shape: tuple[int, int], variable: str | None = None
) -> NDArray[np.float64]:
    """Rows of (row, column, value...) for a grid of `shape` that is stored like `template`."""
    table = read_table(path)
    if not table.rows:
        warn(f"{path}: holds no points, so nothing is constrained.")
        return np.empty((0, 2 + template.channels))
    layout = layout_of(template.storage) or Layout()
    coordinates, others = _split_columns(table, template, path)
    columns = [*coordinates.values(), *_value_columns(table, others, template, variable, path)]
    rows = [(number, [fields[column] for column in columns]) for number, fields in table.rows]
    numbers = NumberReader(path).read(rows, table.delimiter).reshape(len(rows), -1)
    places = dict(zip(coordinates, numbers.T, strict=False))
    values = _as_channels(numbers[:, len(coordinates) :], template)
    plane = ("row", "col") if "row" in places else _plane(places, layout, path)
    used = _have_values(values, template, path) & _in_layer(places, plane, layout, path)
    lines = np.array([number for number, _ in rows])[used]
    given = {axis: places[axis][used] for axis in plane}
    cells = _cells(given, template, shape, lines, path)
    return _distinct(np.column_stack([cells, values[used]]), given, lines, path)


def _split_columns(
    table: PointTable, template: Texture, path: str
) -> tuple[dict[str, int], list[int]]:
    """The column of each coordinate, and the other columns."""
    found, width = find_coordinates(table.names), len(table.names)
    taken = {column for columns in found.values() for column in columns}
    if found.keys() >= {"row", "col"}:
        found = {role: found[role] for role in ("row", "col")}
    elif len(found.keys() & {"x", "y", "z"}) >= 2:
        found = {role: found[role] for role in "xyz" if role in found}
        if len(found) == 3 and len(taken) == width:
            taken -= set(found.pop("z"))
            warn(f"{path}: has only x, y and z, so z is taken as the value.")
    else:
        axes = "xy" if width in (3, 2 + template.channels) else "xyz"[:width]
        found, taken = {axis: [column] for column, axis in enumerate(axes)}, set(range(len(axes)))
        if not table.is_gslib:
            warn(f"{path}: has no header, so its columns are taken as {', '.join(axes)} and value.")
    for role, columns in found.items():
        if len(columns) > 1:
            raise line_error(path, table.header_line, f"two columns are called {role}; rename one")
    others = [column for column in range(width) if column not in taken]
    return {role: columns[0] for role, columns in found.items()}, others


def _value_columns(
    table: PointTable, others: list[int], template: Texture, variable: str | None, path: str
) -> list[int]:
    names = [name.casefold() for name in table.names]
    by_name = {names[column]: column for column in others if names.count(names[column]) == 1}
    given = [variable] if variable is not None and template.channels == 1 else []
    for wanted in (given, template.storage.variables):
        if wanted and all(name.casefold() in by_name for name in wanted):
            return [by_name[name.casefold()] for name in wanted]
    if len(others) > 1:
        others = [column for column in others if _holds_values(table, column)]
    if given and len(others) > 1:
        return [others[choose_variable(path, [table.names[k] for k in others], given[0])]]
    is_picture = not template.storage.is_grid
    counts = {template.channels, template.channels - template.has_alpha, 1 if is_picture else -1}
    if len(others) in counts:
        return sorted(others, key=lambda column: _colour_rank(names[column]))
    usual = [column for column in others if names[column] in _VALUE_NAMES]
    if len(usual) == 1 and 1 in counts:
        return usual
    if not others:
        raise line_error(path, table.header_line, "has no column of values; add one")
    held = f"has {len(others)} columns of values"
    if any(names):
        held += f" ({list_text([table.names[column] for column in others])})"
    remedy = "pick one with --variable" if template.channels == 1 else "give one for each"
    complaint = f"{held}, and {template.name} has {template.channels} channel(s); {remedy}"
    raise line_error(path, table.header_line, complaint)


def _holds_values(table: PointTable, column: int) -> bool:
    is_label = any(table.names) and _LABEL.fullmatch(table.names[column].casefold())
    return not is_label and any(is_number(fields[column]) for _, fields in table.rows)


def _colour_rank(name: str) -> int:
    """Puts red, green, blue and alpha in order, and leaves other names as they stand."""
    return {"r": -3, "red": -3, "g": -2, "green": -2, "alpha": 1}.get(name, 0)


def _as_channels(values: NDArray, template: Texture) -> NDArray:
    """One value serves all three colours, and a point without alpha is opaque."""
    if values.shape[1] == template.channels:
        return values
    pixels = np.full((len(values), template.channels), template.white)
    pixels[:, : template.channels - template.has_alpha] = values
    return pixels


def _plane(places: dict[str, NDArray], layout: Layout, path: str) -> tuple[str, str]:
    """The coordinates that run rightward and upward."""
    right, up = ("xyz"[axis] for axis in layout.axes)
    across = "xyz"[layout.across]
    if len(places) == 2:
        right, up = places
    elif len(places) < 2:
        raise TexsynError(f"{path}: has one column; give x, y and a value for each point.")
    # Points for a section such as 250x1x250 are often given as x and y, with z all 0.
    elif up == "z" and not places["z"].any() and places[across].any() and not layout.sliced:
        right, up = "x", "y"
    return right, up


def _have_values(values: NDArray, template: Texture, path: str) -> NDArray[np.bool_]:
    marks = [mark for mark in (template.storage.no_data, find_mark(values)) if mark is not None]
    have = np.isfinite(values).all(axis=1) & ~np.isin(values, marks).all(axis=1)
    if not have.all():
        warn(f"{path}: {np.count_nonzero(~have)} of its points have no value, and are left out.")
    return have


def _in_layer(
    places: dict[str, NDArray], plane: tuple[str, str], layout: Layout, path: str
) -> NDArray[np.bool_] | bool:
    for axis in places.keys() - set(plane):
        depth = places[axis]
        if layout.sliced and depth.any():
            inside = _cell_numbers(depth, layout.level, layout.thickness) == 0
            if not inside.all():
                warn(f"{path}: {np.count_nonzero(~inside)} points off the slice are left out.")
            return inside
        if len(np.unique(depth)) > 1:
            warn(f"{path}: its points differ in {axis}, which is ignored on a flat grid.")
    return True


def _cell_numbers(coordinates: NDArray, origin: float, spacing: float) -> NDArray:
    with np.errstate(all="ignore"):
        return np.floor(np.round((coordinates - origin) / spacing, _CELL_DECIMALS))


def _cells(
    given: dict[str, NDArray], template: Texture, shape: tuple[int, int], lines: NDArray, path: str
) -> NDArray:
    """Each point's row and column."""
    if "row" in given:
        cells = np.floor(np.column_stack(list(given.values())))
        spans = [f"{axis} from 0 to {side - 1}" for axis, side in zip(given, shape, strict=True)]
    else:
        origin, spacing = template.storage.origin or (0, 0), template.storage.spacing or (1, 1)
        right, up = map(_cell_numbers, given.values(), origin, spacing)
        cells = np.column_stack([shape[0] - 1 - up, right])
        spans = [
            f"{axis} from {start:.12g} to under {start + side * step:.12g}"
            for axis, start, step, side in zip(given, origin, spacing, shape[::-1], strict=True)
        ]
    outside = np.flatnonzero(~((cells >= 0) & (cells < shape)).all(axis=1))
    if len(outside):
        first = outside[0]
        if np.isnan(cells[first]).any():
            raise line_error(
                path, lines[first], "a coordinate is missing; give it, or remove the line"
            )
        complaint = (
            f"{_place_text(given, first)} is outside the {size_text(shape)} grid "
            f"({', '.join(spans)}); remove the point, or give a larger --size"
        )
        raise line_error(path, lines[first], complaint)
    return cells


def _distinct(points: NDArray, given: dict[str, NDArray], lines: NDArray, path: str) -> NDArray:
    """One point for each cell. Those that share a cell must agree."""
    _, firsts, cell = np.unique(points[:, :2], axis=0, return_index=True, return_inverse=True)
    earlier = firsts[cell.ravel()]
    for index in np.flatnonzero((points != points[earlier]).any(axis=1))[:1]:
        other = earlier[index]
        complaint = (
            f"{_place_text(given, index)} has the value {level_text(points[index, 2:])}, but line "
            f"{lines[other]} ({_place_text(given, other)}) gives that cell "
            f"{level_text(points[other, 2:])}; keep one of the two that disagree"
        )
        raise line_error(path, lines[index], complaint)
    return points[np.sort(firsts)]


def _place_text(given: dict[str, NDArray], index: int) -> str:
    return ", ".join(f"{axis}={numbers[index]:.12g}" for axis, numbers in given.items())
