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
# The bit of that array which hides a cell, and a point.
_HIDDEN = {True: 32, False: 2}


class Array(NamedTuple):
    name: str
    on_cells: bool
    components: int
    load: Callable[[], NDArray]
    """Gives the numbers with the component running fastest, and then x, y and z."""


class Image(NamedTuple):
    points: Sequence[int]
    first_point: Sequence[float]
    spacing: Sequence[float]

    def size(self, on_cells: bool) -> tuple[int, ...]:
        return tuple(max(count - on_cells, 1) for count in self.points)


def check_image(name: str, image: Image, options: ReadOptions) -> None:
    if min(image.points) < 1:
        raise ValueError("its grid has no points")
    check_lattice(name, image.size(on_cells=True), options)


def as_grid(name: str, image: Image, arrays: list[Array], options: ReadOptions) -> Texture:
    data = [array for array in arrays if array.name != GHOSTS]
    if not data:
        raise TexsynError(
            f"{name}: holds no array of numbers; save it with its cell or point data."
        )
    on_cells = any(array.on_cells for array in data)
    usual = [index for index, array in enumerate(data) if array.on_cells == on_cells]
    chosen = [data[i] for i in choose_variables(name, [a.name for a in data], options, usual)]
    on_cells, size = chosen[0].on_cells, image.size(chosen[0].on_cells)
    check_lattice(name, size, options)
    if sum(array.components for array in chosen) > MAX_CHANNELS:
        raise TexsynError(f"{name}: has more than {MAX_CHANNELS} channels; save fewer components.")
    cells = np.concatenate([a.load().reshape(*size[::-1], a.components) for a in chosen], axis=-1)
    ghosts = [array for array in arrays if (array.name, array.on_cells) == (GHOSTS, on_cells)]
    missing = None
    if ghosts:
        missing = ghosts[0].load().astype(np.uint8).reshape(size[::-1]) & _HIDDEN[on_cells] > 0
    origin, spacing = [], []
    for axis, (start, step) in enumerate(zip(image.first_point, image.spacing, strict=True)):
        if step == 0 and size[axis] > 1:
            warn(f"{name}: its spacing along {'xyz'[axis]} is 0, so 1 is taken.")
        if step < 0:
            cells = np.flip(cells, 2 - axis)
            missing = None if missing is None else np.flip(missing, 2 - axis)
            start += step * (image.points[axis] - 1)
        spacing.append(abs(step) or 1.0)
        # A value on a point stands for the cell around it.
        origin.append(start if on_cells else start - spacing[-1] / 2)
    names = tuple(
        array.name if array.components == 1 else f"{array.name}{component + 1}"
        for array in chosen
        for component in range(array.components)
    )
    storage = Storage(True, origin=tuple(origin), spacing=tuple(spacing), variables=names)
    grid = from_lattice(name, cells, storage, options, missing)
    has_shades = cells.dtype in (np.uint8, np.uint16) and len(chosen) == 1
    if has_shades and not names_a_picture(names) and 1 < grid.channels <= 4:
        return replace(grid, storage=replace(grid.storage, is_grid=False, variables=()))
    if has_shades and grid.channels == 1 and names[0].endswith("Image") and not holds_codes(grid):
        # VTK's readers of pictures call their arrays PNGImage and the like.
        return replace(grid, storage=replace(grid.storage, is_grid=False, variables=()))
    return as_picture_if_named_so(with_gaps(grid, find_marks(grid.values)))


def parse_numbers(words: Sequence[str] | Sequence[bytes], dtype: np.dtype) -> NDArray:
    """Text as numbers of this type. What the type cannot hold is an error."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return np.array(words, np.float64).astype(dtype)
    return np.array([int(word) for word in words], dtype)
