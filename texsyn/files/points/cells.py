"""The cell that each point of a file falls in."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import Shape, size_text
from texsyn.data.points import Located
from texsyn.data.texture import Texture
from texsyn.files.grids.placement import GridStyle, grid_style

# Dividing 0.3 by 0.1 gives a hair under 3, and the point belongs to cell 3.
_CELL_DECIMALS = 7


def find_cells(points: Located, template: Texture, shape: Shape) -> Located:
    """`points` with their cells, and with only those coordinates that decide the cell."""
    given, is_indexed = points.coordinates, "row" in points.coordinates
    if len(shape) == 3:
        axes: tuple[str, ...] = ("plane", "row", "col") if is_indexed else ("x", "y", "z")
        if not given.keys() >= set(axes):
            raise TexsynError(
                f"{points.name}: has no depth for the points in a volume; head its columns x, y, z "
                "and value, or plane, row, col and value."
            )
    else:
        layout = grid_style(template.storage) or GridStyle()
        axes = ("row", "col") if is_indexed else _axes_in_plane(given, layout, points.name)
        points = _near_plane(points, axes, layout)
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
    for point in np.flatnonzero(is_outside)[:1]:
        if np.isnan(cells[point]).any():
            raise points.error(point, "a coordinate is missing; give it, or remove the line")
        remedy = "remove the point, or give a larger --size"
        if is_outside.all() and "row" not in points.coordinates:
            remedy = "no point is inside, so say where the grid lies with --origin and --spacing"
        grid = f"the {size_text(shape)} grid ({', '.join(spans)})"
        raise points.error(point, f"{points.place(point)} is outside {grid}; {remedy}")


def _axes_in_plane(given: dict[str, NDArray], layout: GridStyle, path: str) -> tuple[str, str]:
    """The coordinates that run rightward and upward."""
    right, up = ("xyz"[axis] for axis in layout.axes)
    across = "xyz"[layout.across]
    if len(given) == 2:
        right, up = given
    elif len(given) < 2:
        raise TexsynError(f"{path}: has one column; give x, y and a value for each point.")
    # Points for a section such as 250x1x250 are often given as x and y, with z all 0.
    elif up == "z" and not given["z"].any() and given[across].any() and not layout.sliced:
        right, up = "x", "y"
    return right, up


def _near_plane(points: Located, axes: tuple[str, ...], layout: GridStyle) -> Located:
    """The points that lie in the slice of a volume; on a flat grid, all of them."""
    for axis in points.coordinates.keys() - set(axes):
        depth = points.coordinates[axis]
        if layout.sliced and depth.any() and axis != "plane":
            inside = _cell_numbers(depth, layout.level, layout.thickness) == 0
            if outside := np.count_nonzero(~inside):
                warn(f"{points.name}: {outside} points off the slice are left out.")
            return points.take(inside)
        if len(np.unique(depth)) > 1:
            warn(f"{points.name}: its points differ in {axis}, which is ignored on a flat grid.")
    return points


def _cell_numbers(coordinates: NDArray, origin: float, spacing: float) -> NDArray:
    with np.errstate(all="ignore"):
        return np.floor(np.round((coordinates - origin) / spacing, _CELL_DECIMALS))
