"""Where a texture lies in space, and how it maps to the x, y and z of a grid file.

A lattice is an array of (z, y, x, variable) whose axes all ascend, as in GSLIB, VTK and NetCDF.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from texsyn.data.storage import Storage
from texsyn.data.texture import Mask, Texture
from texsyn.files.choices import ReadOptions, check_size, choose_slice

Number = TypeVar("Number")
_DIALECTS = ("", "sgems", "gslib", "gslibio", "geone", "matrix")
# The share of a cell by which a rounded coordinate may miss its place: a round guess.
_UNEVENNESS = 0.01


class GridStyle(NamedTuple):
    """A grid file's kind of header and the position of its plane, kept in `header_style`."""

    dialect: str = ""
    """Empty unless the texture came from a text grid, VTK or NetCDF."""
    across: int = 2
    """The axis normal to the plane: 0, 1 or 2 for x, y or z."""
    level: float = 0.0
    """The plane's origin along the normal axis."""
    thickness: float = 1.0
    sliced: bool = False
    """Whether the file held other planes too."""

    def encode(self) -> str:
        return f"{self.dialect} {self.across} {self.level} {self.thickness} {self.sliced:d}"

    def to_xyz(self, plane: tuple[Number, ...], third: Number) -> list[Number]:
        """(x, y, z) from a (rightward, upward) pair and the value across the plane."""
        return [*plane[: self.across], third, *plane[self.across :]]

    @property
    def axes(self) -> tuple[int, int]:
        """The axes that run rightward and upward."""
        return (1, 2) if self.across == 0 else (0, 3 - self.across)


def grid_style(storage: Storage) -> GridStyle:
    with suppress(ValueError):
        dialect, across, level, thickness, sliced = (storage.header_style or "").split(" ")
        if dialect in _DIALECTS and across in ("0", "1", "2") and float(thickness) > 0:
            return GridStyle(dialect, int(across), float(level), float(thickness), sliced == "1")
    return GridStyle()


class Placement(NamedTuple):
    """A grid's cell counts, corner and cell size, each along x, y and z."""

    size: tuple[int, ...]
    origin: tuple[float, ...]
    spacing: tuple[float, ...]


def is_placed(texture: Texture) -> bool:
    return texture.storage.origin is not None or texture.storage.spacing is not None


def in_space(texture: Texture) -> Placement:
    """The placement for a format with three axes, where a vertical section stands upright."""
    style = grid_style(texture.storage)

    def triple(numbers: tuple[float, ...], third: float) -> tuple[float, ...]:
        numbers = tuple(map(float, numbers))
        return numbers if len(numbers) == 3 else tuple(style.to_xyz(numbers, third))

    sides = texture.shape[::-1]
    return Placement(
        sides if texture.is_volume else tuple(style.to_xyz(sides, 1)),
        triple(texture.storage.origin or (0, 0), style.level),
        triple(texture.storage.spacing or (1, 1), style.thickness),
    )


def on_map(texture: Texture) -> Placement:
    """The placement for a map format, where any single plane runs along x and y."""
    placement = in_space(texture)
    if texture.is_volume:
        return placement
    style = grid_style(texture.storage)
    order = (*style.axes, style.across)
    return Placement._make(tuple(numbers[axis] for axis in order) for numbers in placement)


def even_step(places: NDArray) -> float | None:
    """The step between coordinates, which may be negative. None if they are unevenly spaced."""
    exact = places.astype(np.float64)
    if len(exact) == 0 or not (np.abs(exact) < 1e18).all():
        return None
    if len(exact) == 1:
        return 1.0
    step = float(exact[-1] - exact[0]) / (len(exact) - 1)
    rounding = np.finfo(places.dtype).eps * np.abs(exact).max() if places.dtype.kind == "f" else 0
    errors = np.abs(exact - exact[0] - step * np.arange(len(exact)))
    return step if step and errors.max() <= _UNEVENNESS * abs(step) + rounding else None


def check_lattice(name: str, size: Sequence[int], options: ReadOptions) -> None:
    """Refuse a grid that is too large or lacks the slice. `size` counts cells along x, y and z."""
    cut = choose_slice(name, size, options)
    across = 2 if cut is None else cut[0]
    columns, rows = (size[along] for along in GridStyle(across=across).axes)
    check_size(name, rows, columns, size[across])


def from_lattice(
    name: str,
    cells: NDArray,
    storage: Storage,
    options: ReadOptions,
    missing: Mask | None = None,
    dialect: str = "sgems",
) -> Texture:
    """The volume, or the plane that `options` names. `storage` places `cells` in x, y and z."""
    values = cells[..., 0] if cells.shape[3] == 1 else cells
    storage = replace(storage, header_style=GridStyle(dialect).encode())
    volume = Texture(values[:, ::-1], None, storage, name, is_volume=True)
    if missing is not None:
        volume = volume.without(missing[:, ::-1])
    cut = choose_slice(name, cells.shape[2::-1], options)
    return volume if cut is None else plane_of(volume, *cut)


def plane_of(volume: Texture, axis: int, index: int) -> Texture:
    """A plane across x, y or z, counted from the least. In a vertical one, z runs upward."""

    def cut(array: NDArray) -> NDArray:
        lattice = array[:, ::-1]
        return np.moveaxis(lattice, 2 - axis, 0)[index, ::-1].copy()

    storage = volume.storage
    origin = storage.origin or (0.0, 0.0, 0.0)
    spacing = storage.spacing or (1.0, 1.0, 1.0)
    level = origin[axis] + index * spacing[axis]
    is_sliced = volume.shape[2 - axis] > 1
    style = GridStyle(grid_style(storage).dialect, axis, level, spacing[axis], is_sliced)
    storage = replace(storage, header_style=style.encode())
    right, up = style.axes
    if storage.spacing is not None:
        storage = replace(
            storage, origin=(origin[right], origin[up]), spacing=(spacing[right], spacing[up])
        )
    plane = Texture(cut(volume.values), None, storage, volume.name)
    return plane if volume.missing is None else plane.without(cut(volume.missing))


def to_lattice(texture: Texture, values: NDArray, size: Sequence[int]) -> NDArray:
    """A texture's `values` as (z, y, x, variable), for a `size` along x, y and z."""
    upward = values[:, ::-1] if texture.is_volume else values[::-1]
    return upward.reshape(*size[::-1], texture.channels)
