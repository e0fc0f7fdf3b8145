"""What VTK's two formats share: arrays on the points or cells of a regular grid."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import MAX_CHANNELS
from texsyn.data.shades import holds_codes, names_a_picture
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions
from texsyn.files.grids.no_data import find_marks, with_gaps
from texsyn.files.grids.placement import check_lattice, from_lattice
from texsyn.files.grids.variables import as_picture_if_named_so, choose_variables

GHOSTS = "vtkGhostType"
_HIDDEN_CELL, _HIDDEN_POINT = 32, 2  # bits of the ghost array


class VtkArray(NamedTuple):
    name: str
    on_cells: bool
    components: int
    load: Callable[[], NDArray]
    """Gives the numbers with the component running fastest, and then x, y and z."""


def array_size(points: Sequence[int], on_cells: bool) -> tuple[int, ...]:
    """The values that an array has along x, y and z, on a grid of so many points."""
    return tuple(max(count - 1 if on_cells else count, 1) for count in points)


def check_dimensions(name: str, points: Sequence[int], options: ReadOptions) -> None:
    if min(points) < 1:
        raise ValueError("its grid has no points")
    check_lattice(name, array_size(points, on_cells=True), options)


def as_grid(
    name: str,
    arrays: list[VtkArray],
    points: Sequence[int],
    first_point: Sequence[float],
    steps: Sequence[float],
    options: ReadOptions,
) -> Texture:
    """The texture of the chosen arrays. `points` counts the points along x, y and z."""
    data = [array for array in arrays if array.name != GHOSTS]
    if not data:
        raise TexsynError(
            f"{name}: holds no array of numbers; save it with its cell or point data."
        )
    on_cells = any(array.on_cells for array in data)
    usual = [index for index, array in enumerate(data) if array.on_cells == on_cells]
    chosen = [data[i] for i in choose_variables(name, [a.name for a in data], options, usual)]
    on_cells = chosen[0].on_cells
    size = array_size(points, on_cells)
    check_lattice(name, size, options)
    if sum(array.components for array in chosen) > MAX_CHANNELS:
        raise TexsynError(f"{name}: has more than {MAX_CHANNELS} channels; save fewer components.")
    cells = np.concatenate([a.load().reshape(*size[::-1], a.components) for a in chosen], axis=-1)
    ghosts = [array for array in arrays if (array.name, array.on_cells) == (GHOSTS, on_cells)]
    missing = None
    if ghosts:
        flags = ghosts[0].load().astype(np.uint8).reshape(size[::-1])
        missing = (flags & (_HIDDEN_CELL if on_cells else _HIDDEN_POINT)) > 0
    origin, spacing = [], []
    for axis, (start, step) in enumerate(zip(first_point, steps, strict=True)):
        if step == 0 and size[axis] > 1:
            warn(f"{name}: its spacing along {'xyz'[axis]} is 0, so 1 is taken.")
        if step < 0:
            cells = np.flip(cells, 2 - axis)
            missing = None if missing is None else np.flip(missing, 2 - axis)
            start += step * (points[axis] - 1)
        spacing.append(abs(step) or 1.0)
        # A value on a point stands for the cell around it.
        origin.append(start if on_cells else start - spacing[-1] / 2)
    names = tuple(
        array.name if array.components == 1 else f"{array.name}{component + 1}"
        for array in chosen
        for component in range(array.components)
    )
    storage = Storage(is_grid=True, origin=tuple(origin), spacing=tuple(spacing), variables=names)
    grid = from_lattice(name, cells, storage, options, missing)
    has_shades = cells.dtype in (np.uint8, np.uint16) and len(chosen) == 1
    is_colour = 1 < grid.channels <= 4 and not names_a_picture(names)
    # VTK's readers of pictures call their arrays PNGImage and the like.
    is_grey = grid.channels == 1 and names[0].endswith("Image")
    if has_shades and (is_colour or (is_grey and not holds_codes(grid))):
        return replace(grid, storage=replace(grid.storage, is_grid=False, variables=()))
    return as_picture_if_named_so(with_gaps(grid, find_marks(grid.values)))


def parse_numbers(words: Sequence[str] | Sequence[bytes], dtype: np.dtype) -> NDArray:
    """Text as numbers of this type. What the type cannot hold is an error."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return np.array(words, np.float64).astype(dtype)
    return np.array([int(word) for word in words], dtype)
