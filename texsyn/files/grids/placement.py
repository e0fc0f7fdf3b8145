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
STYLES = ("sgems", "gslib", "gslibio", "geone", "matrix")
# The share of a cell by which a coordinate may be off, having been rounded: a round guess.
_UNEVENNESS = 0.01


class GridStyle(NamedTuple):
    style: str = "sgems"
    across: int = 2
    """The axis that the plane lies across: 0, 1 or 2 for x, y or z."""
    level: float = 0.0
    """The origin on that axis."""
    thickness: float = 1.0
    sliced: bool = False
    """Whether the file held other planes too."""

    def encode(self) -> str:
        return f"{self.style} {self.across} {self.level} {self.thickness} {self.sliced:d}"

    def in_space(self, plane: tuple[Number, ...], third: Number) -> list[Number]:
        """(x, y, z) from a (rightward, upward) pair and the value across the plane."""
        return [*plane[: self.across], third, *plane[self.across :]]

    @property
    def axes(self) -> tuple[int, int]:
        """The axes that run rightward and upward."""
        return (1, 2) if self.across == 0 else (0, 3 - self.across)


def grid_style(storage: Storage) -> GridStyle | None:
    """None unless the texture came from a text grid, VTK or NetCDF."""
    with suppress(ValueError):
        style, across, level, thickness, sliced = (storage.header_style or "").split()
        if style in STYLES and across in ("0", "1", "2") and float(thickness) > 0:
            return GridStyle(style, int(across), float(level), float(thickness), sliced == "1")
    return None


class Placement(NamedTuple):
    """Each field has x, y and z."""

    size: tuple[int, ...]
    origin: tuple[float, ...]
    spacing: tuple[float, ...]


def is_placed(texture: Texture) -> bool:
    return texture.storage.origin is not None or texture.storage.spacing is not None


def in_space(texture: Texture) -> Placement:
    """For formats with three axes, in which a vertical section stands upright again."""
    layout = grid_style(texture.storage) or GridStyle()

    def triple(numbers: tuple[float, ...], third: float) -> tuple[float, ...]:
        numbers = tuple(map(float, numbers))
        return numbers if len(numbers) == 3 else tuple(layout.in_space(numbers, third))

    sides = texture.shape[::-1]
    return Placement(
        sides if texture.is_volume else tuple(layout.in_space(sides, 1)),
        triple(texture.storage.origin or (0, 0), layout.level),
        triple(texture.storage.spacing or (1, 1), layout.thickness),
    )


def as_seen(texture: Texture) -> Placement:
    """For formats of maps, in which any single plane runs along x and y."""
    placement = in_space(texture)
    if texture.is_volume:
        return placement
    layout = grid_style(texture.storage) or GridStyle()
    order = (*layout.axes, layout.across)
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
    """Refuse, from its cells along x, y and z, a grid that is too large or lacks the slice."""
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
    style: str = "sgems",
) -> Texture:
    """The volume, or the plane that `options` names.

    `cells` is (z, y, x, variable). The origin and spacing of `storage` have three entries each.
    """
    size = cells.shape[2::-1]
    cut = choose_slice(name, size, options)

    def arrange(array: NDArray) -> NDArray:
        return array[:, ::-1] if cut is None else array.take(cut[1], axis=2 - cut[0])[::-1]

    layout = GridStyle(style)
    if cut is not None:
        axis, index = cut
        origin, spacing = storage.origin or (0.0, 0.0, 0.0), storage.spacing or (1.0, 1.0, 1.0)
        level = origin[axis] + index * spacing[axis]
        layout = GridStyle(style, axis, level, spacing[axis], sliced=size[axis] > 1)
        right, up = layout.axes
        if storage.spacing is not None:
            storage = replace(
                storage, origin=(origin[right], origin[up]), spacing=(spacing[right], spacing[up])
            )
    values = arrange(cells[..., 0] if cells.shape[3] == 1 else cells)
    storage = replace(storage, header_style=layout.encode())
    texture = Texture(values, None, storage, name, is_volume=cut is None)
    return texture if missing is None else texture.without(arrange(missing))


def to_lattice(texture: Texture, values: NDArray, size: Sequence[int]) -> NDArray:
    """A texture's `values` as (z, y, x, variable), for a `size` along x, y and z."""
    upward = values[:, ::-1] if texture.is_volume else values[::-1]
    return upward.reshape(*size[::-1], texture.channels)
