"""Read hard data: the values of a point file, and the cells that hold them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import warn
from texsyn.data.limits import Shape
from texsyn.data.points import Located, Points
from texsyn.data.texture import Texture
from texsyn.data.variables import has_several_variables
from texsyn.data.wells import Wells, group_rows
from texsyn.files.grids.no_data import find_marks
from texsyn.files.numerals import NumberReader
from texsyn.files.points.boreholes import find_heights, number_wells
from texsyn.files.points.cells import GridAxis, find_cells, grid_axes
from texsyn.files.points.columns import Columns, choose_columns
from texsyn.files.points.names import coded_rows
from texsyn.files.points.tables import PointTable, read_table


def read_points(path: str | os.PathLike[str], *, variable: str | None = None) -> Points:
    """Read hard data from a CSV file, a plain table or a GSLIB point file.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input. Its columns are x, y and z, or row, col and plane,
        and a value for each channel of the sample. Only a volume needs z or plane. Boreholes have
        from and to, or depth, in place of z, and may have the columns well and collar.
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

    def _locate(self, template: Texture, shape: Shape, codes: Mapping[str, float]) -> Located:
        table, path = self.table, self.name
        if not table.rows:
            warn(f"{path}: holds no points, so nothing is constrained.")
            cells = np.empty((0, len(shape)), np.intp)
            return Located(path, cells, np.empty((0, template.channels)), {})
        columns = choose_columns(table, template, len(shape) == 3, self.variable, codes, path)
        numbers = self._read_numbers(columns, codes)
        values = np.column_stack([numbers[column] for column in columns.values])
        rows = Located(
            path,
            np.zeros((len(values), 0), np.intp),
            _without_marks(_as_channels(values, template, columns.channels), template),
            {axis: numbers[column] for axis, column in columns.axes.items()},
            np.array([number for number, _ in table.rows]),
        )
        depths = {role: numbers[column] for role, column in columns.depths.items()}
        axes = grid_axes(rows, template.storage, shape, has_depths=bool(depths))
        wells = self._find_wells(rows, columns, depths, axes[0])
        is_empty = (wells.tops == wells.bases) & ("to" in depths)
        has_value = np.isfinite(rows.values).any(axis=1)
        for lacks, what in (~has_value, "value"), (has_value & is_empty, "thickness"):
            if count := np.count_nonzero(lacks):
                kind = "intervals" if "to" in depths else "points"
                have, are = ("has", "is") if count == 1 else ("have", "are")
                warn(f"{path}: {count} of its {kind} {have} no {what}, and {are} left out.")
        rows = replace(rows, wells=wells).take(has_value & ~is_empty)
        return find_cells(rows, axes, template.storage)

    def _read_numbers(self, columns: Columns, codes: Mapping[str, float]) -> dict[int, NDArray]:
        """The numbers of each column that is used."""
        used = [*columns.axes.values(), *columns.depths.values(), *columns.values]
        rows = coded_rows(self.table, columns.values, codes, self.name)
        rows = [(number, [fields[column] for column in used]) for number, fields in rows]
        numbers = NumberReader(self.name).read(rows, self.table.delimiter).reshape(len(rows), -1)
        return dict(zip(used, numbers.T, strict=True))

    def _find_wells(
        self, rows: Located, columns: Columns, depths: dict[str, NDArray], vertical: GridAxis
    ) -> Wells:
        well = columns.well
        names = ["" if well is None else fields[well] for _, fields in self.table.rows]
        on_map = [given for axis, given in rows.coordinates.items() if axis != vertical.name]
        if not columns.is_upright:
            on_map = list(rows.coordinates.values())
        elif not depths and not any(names):
            on_map.append(_rival_numbers(rows))
        numbers = number_wells(names, np.column_stack(on_map))
        tops = bases = np.zeros(len(names))
        if depths:
            tops, bases = find_heights(rows, numbers, depths, vertical.end)
        return Wells(numbers, any(names), columns.is_upright, bool(depths), tops, bases)


def _rival_numbers(rows: Located) -> NDArray:
    """0 for each row, or its own number if an earlier one gives the very same point another value.

    Such a row cannot be the next sample of one log, so it must not be outvoted in silence.
    """
    firsts, points = group_rows(np.column_stack(list(rows.coordinates.values())))
    agrees = np.isclose(
        rows.values, rows.values[firsts[points]], rtol=0, atol=0, equal_nan=True
    ).all(axis=1)
    return np.where(agrees, 0, np.arange(len(points)))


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
