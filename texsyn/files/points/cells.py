"""The cells that the rows of a point file fall in. An interval may cross several."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import Shape, size_text
from texsyn.data.points import Located, first_true
from texsyn.data.storage import Storage
from texsyn.data.wells import CELL_DECIMALS, Wells
from texsyn.files.grids.placement import GridStyle, grid_style

_INDICES = ("plane", "row", "col")


@dataclass(frozen=True)
class GridAxis:
    """An axis of the grid, as the file's coordinate of this name measures it."""

    name: str
    count: int
    start: float = 0.0
    step: float = 1.0
    is_flipped: bool = False
    """The coordinate runs against the index, as y does against the rows."""

    @property
    def end(self) -> float:
        return self.start + self.count * self.step

    @property
    def span(self) -> str:
        if self.name in _INDICES:
            return f"{self.name} from 0 to {self.count - 1}"
        return f"{self.name} from {self.start:.12g} to under {self.end:.12g}"

    def in_cells(self, coordinates: NDArray) -> NDArray:
        with np.errstate(all="ignore"):
            return np.round((coordinates - self.start) / self.step, CELL_DECIMALS)

    def indices(self, positions: NDArray) -> NDArray:
        """The index of the cell at each position, which is counted in cells from the start."""
        return self.count - 1 - np.floor(positions) if self.is_flipped else np.floor(positions)


def grid_axes(
    rows: Located, storage: Storage, shape: Shape, has_depths: bool
) -> tuple[GridAxis, ...]:
    """The axes in the order of the shape. If the grid has a vertical one, that is the first."""
    given = rows.coordinates.keys() | ({"z"} if has_depths else set())
    names: tuple[str, ...]
    if "col" in given:
        names = _INDICES[-len(shape) :]
        names = ("z", *names[1:]) if has_depths else names
    elif len(shape) == 3:
        names = "z", "y", "x"
    else:
        names = _axes_in_plane(rows, grid_style(storage), has_depths)[::-1]
    if not given >= set(names):
        lacking = "depth" if names[0] not in given else " or ".join(sorted(set(names) - given))
        raise TexsynError(
            f"{rows.name}: has no {lacking} for the points in a volume; head its columns x, y and "
            "z, or x, y, from and to, or plane, row and col."
        )
    origin, spacing = storage.origin or (0, 0, 0), storage.spacing or (1, 1, 1)
    axes = [
        GridAxis(name, count)
        if name in _INDICES
        else GridAxis(name, count, origin[number], spacing[number], is_flipped=number == 1)
        for number, (name, count) in enumerate(zip(names[::-1], shape[::-1], strict=True))
    ]
    return tuple(axes[::-1])


def find_cells(rows: Located, axes: tuple[GridAxis, ...], storage: Storage) -> Located:
    """A point for each cell of each row, with only those coordinates that decide the cell."""
    names = [axis.name for axis in axes]
    if len(axes) == 2:
        rows = _near_plane(rows, names, grid_style(storage))
    wells, vertical = rows.wells, axes[0]
    assert wells is not None
    shown = names if "col" in names else names[::-1]
    coordinates = {name: rows.coordinates[name] for name in shown if name in rows.coordinates}
    if (row := first_true(np.isnan(list(coordinates.values())).any(axis=0))) is not None:
        raise rows.error(row, "a coordinate is missing; give it, or remove the line")
    heights = (wells.tops, wells.bases) if wells.has_depths else [coordinates[vertical.name]] * 2
    tops, bases = map(vertical.in_cells, heights)
    rows = replace(rows, coordinates=coordinates, wells=replace(wells, tops=tops, bases=bases))
    beside = [axis.indices(axis.in_cells(coordinates[axis.name])) for axis in axes[1:]]
    # The top face is the ground, and a sample that was taken there belongs to the cell below.
    is_ground = wells.is_upright and vertical.name not in _INDICES
    levels = vertical.indices(bases - (is_ground & (bases == vertical.count) & (tops == bases)))
    rows = replace(rows, cells=np.column_stack([levels, *beside]))
    rows = _cut_to_grid(rows, axes) if wells.has_depths else rows
    _check_inside(rows, _is_outside(rows.cells, axes), axes)
    return replace(rows, cells=rows.cells.astype(np.intp))


def _cut_to_grid(rows: Located, axes: tuple[GridAxis, ...]) -> Located:
    """Cut boreholes into a piece for each cell, and leave out what lies beyond the grid."""
    wells, vertical = rows.wells, axes[0]
    assert wells is not None
    # A deviated well may leave the grid, but one that never enters it is probably misplaced.
    is_beside = _is_outside(rows.cells[:, 1:], axes[1:])
    _check_inside(rows, ~np.isin(wells.numbers, wells.numbers[~is_beside]), axes)
    tops, bases = wells.tops.clip(0, vertical.count), wells.bases.clip(0, vertical.count)
    is_sample = wells.tops == wells.bases
    is_within = np.where(is_sample, ~_is_outside(rows.cells[:, :1], axes[:1]), tops > bases)
    is_within &= ~is_beside
    if len(is_within) and not is_within.any():
        raise TexsynError(
            f"{rows.name}: every well lies above or below the grid ({vertical.span}); say where "
            "it lies with --origin and --spacing, in the units of the depths."
        )
    # A well that ends less than a cell beyond the grid loses nothing that a grid could hold.
    overshoot = np.maximum(wells.tops - vertical.count, -wells.bases)
    if (row := first_true(is_beside | (overshoot >= 1))) is not None:
        count = len(np.unique(wells.numbers[is_beside | (overshoot >= 1)]))
        warn(
            f"{rows.name}: {count} well(s) reach beyond {_grid_text(axes)}, as on "
            f"{rows.line(row)}; those parts are left out."
        )
    rows = replace(rows, wells=replace(wells, tops=tops, bases=bases)).take(is_within)
    assert rows.wells is not None
    return rows if is_sample.all() else _split_intervals(rows, rows.wells, vertical)


def _split_intervals(rows: Located, wells: Wells, vertical: GridAxis) -> Located:
    """A piece of each interval for each cell that it crosses, from the top down."""
    counts = (np.ceil(wells.tops) - np.floor(wells.bases)).astype(np.intp)
    sources = np.repeat(np.arange(len(counts)), counts)
    steps_down = np.arange(len(sources)) - (np.cumsum(counts) - counts)[sources]
    pieces, wells = rows.take(sources), wells.take(sources)
    floors = np.ceil(wells.tops) - 1 - steps_down
    tops, bases = np.minimum(wells.tops, floors + 1), np.maximum(wells.bases, floors)
    cells = np.column_stack([vertical.indices(floors), pieces.cells[:, 1:]])
    return replace(pieces, cells=cells, wells=replace(wells, tops=tops, bases=bases))


def _is_outside(cells: NDArray, axes: tuple[GridAxis, ...]) -> NDArray:
    return np.asarray(((cells < 0) | (cells >= [axis.count for axis in axes])).any(axis=1))


def _check_inside(points: Located, is_outside: NDArray, axes: tuple[GridAxis, ...]) -> None:
    if (point := first_true(is_outside)) is not None:
        remedy = "remove the point, or give a larger --size"
        if is_outside.all() and axes[-1].name not in _INDICES:
            remedy = "no point is inside, so say where the grid lies with --origin and --spacing"
        raise points.error(point, f"{points.place(point)} is outside {_grid_text(axes)}; {remedy}")


def _grid_text(axes: tuple[GridAxis, ...]) -> str:
    spans = [axis.span for axis in (axes if axes[-1].name in _INDICES else axes[::-1])]
    return f"the {size_text(tuple(axis.count for axis in axes))} grid ({', '.join(spans)})"


def _axes_in_plane(points: Located, style: GridStyle, has_depths: bool) -> tuple[str, str]:
    """The names of the coordinates that run rightward and upward."""
    columns = points.coordinates
    right, up = ("xyz"[axis] for axis in style.axes)
    across = "xyz"[style.across]
    if has_depths:
        right, up = right if right in columns else next(iter(columns)), "z"
    elif len(columns) == 2:
        right, up = columns
    elif len(columns) < 2:
        raise TexsynError(f"{points.name}: has one column; give x, y and a value for each point.")
    # Points for a section such as 250x1x250 are often given as x and y, with z all 0.
    elif up == "z" and not columns["z"].any() and columns[across].any() and not style.sliced:
        right, up = "x", "y"
    return right, up


def _near_plane(points: Located, axes: list[str], style: GridStyle) -> Located:
    """The points that lie in the slice of a volume; on a flat grid, all of them."""
    for axis in points.coordinates.keys() - set(axes):
        depth = points.coordinates[axis]
        if style.sliced and depth.any() and axis != "plane":
            plane = GridAxis(axis, 1, style.level, style.thickness)
            inside = plane.indices(plane.in_cells(depth)) == 0
            if outside := np.count_nonzero(~inside):
                subject = "point off the slice is" if outside == 1 else "points off the slice are"
                warn(f"{points.name}: {outside} {subject} left out.")
            return points.take(inside)
        if len(np.unique(depth)) > 1:
            warn(f"{points.name}: its points differ in {axis}, which is ignored on a flat grid.")
    return points
