"""Which columns of a point file hold the coordinates, the borehole's facts and the values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from texsyn.data.categories import find_categories
from texsyn.data.errors import TexsynError, warn
from texsyn.data.texture import Texture
from texsyn.data.variables import has_several_variables
from texsyn.files.choices import choose_variable, list_text
from texsyn.files.grids.placement import grid_style
from texsyn.files.numerals import NumberReader, is_value
from texsyn.files.points.names import holds_coded_names, holds_names
from texsyn.files.points.tables import PointTable, find_borehole_columns, find_coordinates
from texsyn.files.text import line_error

_LABEL = re.compile(
    r"|unnamed.*|index|no|nr|date|(.*[ _]|[fo]|well|hole|point)?(id|name)|well|hole"
)
_VALUE_NAMES = ("value", "code", "facies")


@dataclass(frozen=True)
class Columns:
    axes: dict[str, int]
    """The column of each coordinate that is used."""
    depths: dict[str, int]
    """The columns for "from" and "to" or for "depth", and for "collar", if they give the height."""
    well: int | None
    values: list[int]
    channels: list[int]
    """The channel of each value, if the header names them. Otherwise they come in order."""
    is_upright: bool
    """The grid has a vertical axis."""


def choose_columns(
    table: PointTable,
    template: Texture,
    is_volume: bool,
    variable: str | None,
    codes: Mapping[str, float],
    path: str,
) -> Columns:
    """Give each column its meaning, and warn of the numbers that have none."""
    axes, others = _split_columns(table, template, is_volume, path)
    is_map = axes.keys() >= {"x", "y"} or axes.keys() >= {"row", "col"}
    is_upright = is_volume or grid_style(template.storage).across != 2 or not is_map
    roles = _borehole_roles(table, others, is_upright)
    has_height = len(axes) == 3 if is_volume else len(axes) >= 2
    search = _ValueSearch(table, template, variable, codes, path)
    found = search.beside_coordinates(others, roles) if has_height else None
    values, channels = found or search.among([c for c in others if c not in roles.values()])
    roles = {role: column for role, column in roles.items() if column not in values}
    depths = _depth_columns(table, roles, axes, has_height, path)
    if depths:
        upward = ("z", "plane") if is_volume else ("z", "plane", "row")
        axes = {axis: column for axis, column in axes.items() if axis not in upward}
    elif not has_height and "collar" in roles:
        axes["z"] = roles["collar"]  # a point without a depth lies at the collar
    columns = Columns(axes, depths, roles.get("well"), values, channels, is_upright)
    _warn_of_unused(table, columns, path)
    return columns


def _split_columns(
    table: PointTable, template: Texture, is_volume: bool, path: str
) -> tuple[dict[str, int], list[int]]:
    """The column of each coordinate, and the other columns."""
    by_axis = find_coordinates(table.names)
    width = len(table.names)
    taken = {column for columns in by_axis.values() for column in columns}
    in_space = {axis: by_axis[axis] for axis in "xyz" if axis in by_axis}
    if by_axis.keys() >= {"row", "col"}:
        by_axis = {axis: by_axis[axis] for axis in ("plane", "row", "col") if axis in by_axis}
    elif len(in_space) >= 2 or (in_space and not table.is_gslib):
        by_axis = in_space
        if len(by_axis) == 3 and len(taken) == width and not is_volume:
            taken -= set(by_axis.pop("z"))
            warn(f"{path}: has only x, y and z, so z is taken as the value.")
    else:
        is_flat = not is_volume and width in (3, 2 + template.channels)
        axes = "xy" if is_flat else "xyz"[:width]
        by_axis = {axis: [column] for column, axis in enumerate(axes)}
        taken = set(range(len(axes)))
        if not table.is_gslib:
            warn(f"{path}: has no header, so its columns are taken as {', '.join(axes)} and value.")
    for axis, columns in by_axis.items():
        if len(columns) > 1:
            raise line_error(path, table.header_line, f"two columns are called {axis}; rename one")
    others = [column for column in range(width) if column not in taken]
    return {axis: columns[0] for axis, columns in by_axis.items()}, others


def _borehole_roles(table: PointTable, others: list[int], is_upright: bool) -> dict[str, int]:
    """The column of the well's name and, on a grid with a vertical axis, those of its depths."""
    roles: dict[str, int] = {}
    for role, columns in find_borehole_columns(table.names).items():
        for column in columns:
            is_usable = role == "well" or (is_upright and table.has_numbers(column))
            if column in others and is_usable:
                roles.setdefault(role, column)
    return roles


def _depth_columns(
    table: PointTable, roles: dict[str, int], axes: dict[str, int], has_height: bool, path: str
) -> dict[str, int]:
    """The columns that give each row's height in place of a coordinate, if there are any."""
    if "to" in roles:
        wanted = ["from", "to", "collar"]
    elif "depth" in roles and not (has_height and _fix_the_depth(table, axes, roles["depth"])):
        wanted = ["depth", "collar"]
    elif "from" in roles and not has_height:
        complaint = "says where intervals start, but not where they end; add a column to, or base"
        raise line_error(path, table.header_line, complaint)
    else:
        wanted = []
    return {role: roles[role] for role in wanted if role in roles}


def _fix_the_depth(table: PointTable, axes: dict[str, int], depth: int) -> bool:
    """Whether each place has one depth, so that the coordinates are the point's and not a collar's.

    Such a table needs no borehole's columns, and its depths may well be measured along the hole.
    """
    return table.count_distinct(axes.values()) == table.count_distinct([*axes.values(), depth])


def _warn_of_unused(table: PointTable, columns: Columns, path: str) -> None:
    used = {*columns.axes.values(), *columns.depths.values(), *columns.values, columns.well}
    titles = [name or f"number {column + 1}" for column, name in enumerate(table.names)]
    unused = [
        title
        for column, title in enumerate(titles)
        if column not in used
        and _holds_values(table, column)
        and all(map(is_value, table.distinct(column)))
    ]
    if not unused:
        return
    subject = "the column {} is" if len(unused) == 1 else "the columns {} are"
    values = list_text([titles[column] for column in columns.values])
    message = f"{subject.format(list_text(unused))} unused"
    message += f"; points are held exactly at the values in {values}"
    if columns.depths:
        depths = list_text([titles[column] for column in columns.depths.values()])
        message += f", and their heights come from {depths}"
    warn(f"{path}: {message}.")


def _is_label(table: PointTable, column: int) -> bool:
    return any(table.names) and bool(_LABEL.fullmatch(table.names[column].casefold()))


def _holds_values(table: PointTable, column: int) -> bool:
    return not _is_label(table, column) and table.has_numbers(column)


@dataclass(frozen=True)
class _ValueSearch:
    """Finds the columns of values, and the channel of each if the header names them."""

    table: PointTable
    template: Texture
    variable: str | None
    codes: Mapping[str, float]
    path: str

    def beside_coordinates(
        self, others: list[int], roles: dict[str, int]
    ) -> tuple[list[int], list[int]] | None:
        """The values of a table whose coordinates suffice, so that even `top` may be a value.

        None means that only a borehole's reading of the table makes sense.
        """
        try:
            values, channels = self.among(others)
        except TexsynError:
            return None
        variables = {name.casefold() for name in self.template.storage.variables}
        unnamed = {c for c in values if self.table.names[c].casefold() not in variables}
        # An interval and its value must not pass for three channels, nor a depth for a category.
        is_interval = {roles.get("from"), roles.get("to")} <= unnamed and len(values) > 2
        is_depth = values[0] in roles.values() and self._of_names(others)
        return (
            None if is_interval or (is_depth and self._lacks_codes(values)) else (values, channels)
        )

    def among(self, candidates: list[int]) -> tuple[list[int], list[int]]:
        usable = self._usable(candidates)
        if named := self._named_variables(candidates, usable):
            return list(named.values()), list(named)
        return self._by_name(candidates) or self._by_count(usable), []

    def _lacks_codes(self, values: list[int]) -> bool:
        """Whether the sample has categories, and the one column of values holds other numbers."""
        categories = find_categories([self.template]) if len(values) == 1 else None
        if categories is None:
            return False
        rows = [(number, [fields[values[0]]]) for number, fields in self.table.rows]
        numbers = NumberReader(self.path).read(rows, self.table.delimiter)
        return not np.isin(numbers[np.isfinite(numbers)], categories).all()

    def _of_names(self, candidates: list[int]) -> list[int]:
        """The columns of text, other than the names of the wells."""
        wells = find_borehole_columns(self.table.names).get("well", [])
        return [c for c in candidates if c not in wells and holds_names(self.table, c, self.codes)]

    def _usable(self, candidates: list[int]) -> list[int]:
        """The candidates that could be values. Text is a remark unless it is needed or coded."""
        table, channels = self.table, self.template.channels
        named = self._of_names(candidates)
        coded = [column for column in named if holds_coded_names(table, column, self.codes)]
        numeric = [column for column in candidates if _holds_values(table, column)]
        if len(candidates) == 1 and not holds_names(table, candidates[0], self.codes):
            return candidates
        if coded and self.variable is None and not has_several_variables(self.template):
            return coded
        usable = {*numeric, *coded}
        if len(usable) < (channels if has_several_variables(self.template) else 1):
            usable.update([column for column in named if not _is_label(table, column)] or named)
        return sorted(usable)

    def _named_variables(self, candidates: list[int], usable: list[int]) -> dict[int, int]:
        """The column of each channel that the header names, if the grid has several variables."""
        if not has_several_variables(self.template):
            return {}
        columns = {self.table.names[column].casefold(): column for column in candidates}
        names = [name.casefold() for name in self.template.storage.variables]
        named = {channel: columns[name] for channel, name in enumerate(names) if name in columns}
        spare = [column for column in usable if not self._is_remark(column)]
        if not named or len(spare) != self.template.channels:
            return named
        # With a column for every channel, a name that differs is another spelling, not a gap.
        unnamed = (channel for channel in range(len(names)) if channel not in named)
        others = (column for column in spare if column not in named.values())
        return dict(sorted([*named.items(), *zip(unnamed, others, strict=False)]))

    def _is_remark(self, column: int) -> bool:
        table = self.table
        return not table.has_numbers(column) and not holds_coded_names(table, column, self.codes)

    def _by_name(self, candidates: list[int]) -> list[int]:
        """The columns that `--variable` or else the sample's own variables name."""
        names = [name.casefold() for name in self.table.names]
        by_name = {names[c]: c for c in candidates if names.count(names[c]) == 1}
        for wanted in (self._requested, self.template.storage.variables):
            if wanted and all(name.casefold() in by_name for name in wanted):
                return [by_name[name.casefold()] for name in wanted]
        return []

    @property
    def _requested(self) -> list[str]:
        return [self.variable] if self.variable is not None and self.template.channels == 1 else []

    def _by_count(self, usable: list[int]) -> list[int]:
        """The columns, if there is one for each channel, or else the one with a usual name."""
        table, template, path = self.table, self.template, self.path
        titles = [table.names[column] for column in usable]
        if self._requested and len(usable) > 1:
            return [usable[choose_variable(path, titles, self._requested[0])]]
        counts = {template.channels, template.channels - template.has_alpha}
        if not template.storage.is_grid:
            counts.add(1)
        if len(usable) in counts:
            return sorted(usable, key=lambda column: _colour_rank(table.names[column].casefold()))
        usual = [column for column in usable if table.names[column].casefold() in _VALUE_NAMES]
        if len(usual) == 1 and 1 in counts:
            return usual
        if not usable:
            raise line_error(path, table.header_line, "has no column of values; add one")
        held = f"has {len(usable)} columns of values"
        if any(table.names):
            held += f" ({list_text(titles)})"
        remedy = "pick one with --variable" if template.channels == 1 else "give one for each"
        complaint = f"{held}, and {template.name} has {template.channels} channel(s); {remedy}"
        raise line_error(path, table.header_line, complaint)


def _colour_rank(name: str) -> int:
    """A sort key that puts red, green, blue and alpha in order, and leaves other names alone."""
    return {"r": -3, "red": -3, "g": -2, "green": -2, "alpha": 1}.get(name, 0)
