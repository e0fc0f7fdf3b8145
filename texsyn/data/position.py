"""Where images lie on the map, and whether those that are used together agree on it."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from texsyn.data.errors import warn
from texsyn.data.limits import Shape
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture

GEOTIFF_STYLE = "geotiff "
"""A `header_style` that starts so goes on with the TIFF tags of a map projection, as JSON."""
# The tag of GeoTIFF's keys, and the keys of a projected and of a geographic system's EPSG code.
_KEYS_TAG, _SYSTEM_KEYS, _USER_DEFINED = "34735", (3072, 2048), 32767
# Grids that are off by half a cell or more no longer have each other's centres in their cells.
_MOST_SHIFT = 0.49
# Cells that differ by less than this share, as a reprojection leaves them, hold like patterns.
_MOST_STRETCH = 0.05


class Lattice(NamedTuple):
    """The cells that another image must match, one for one."""

    name: str
    shape: Shape
    storage: Storage


def lattice_of(texture: Texture) -> Lattice:
    return Lattice(texture.name, texture.shape, texture.storage)


def is_on_map(texture: Texture) -> bool:
    """Whether a file states a position. Many merely count their cells from 0 or 1."""
    origin, spacing = texture.storage.origin, texture.storage.spacing
    if origin is None or _has_cell_size(spacing):
        return origin is not None
    x, y, *z = origin
    # GDAL counts the rows downward from 0.
    return max(map(abs, (x, 0 if y == -texture.shape[-2] else y, *z))) > 1


def check_position(texture: Texture, lattice: Lattice) -> None:
    """Warn if an image does not cover the ground of the cells that it is laid on."""
    if not is_on_map(texture) or lattice.storage.origin is None:
        return
    both = lattice_of(texture), lattice
    systems = [_epsg_code(one.storage) for one in both]
    # A single plane serves every plane of a volume, so it has no say along z.
    axes = min(len(one.storage.origin or ()) for one in both)
    corners = np.array([(one.storage.origin or ())[:axes] for one in both])
    steps = np.array([(one.storage.spacing or (1, 1, 1))[:axes] for one in both])
    far_corners = corners + steps * [(*one.shape[::-1], 1)[:axes] for one in both]
    shift = np.maximum(np.ptp(corners, axis=0), np.ptp(far_corners, axis=0))
    # An odd side cannot be halved exactly, so another resolution may be off by a further half.
    most = _MOST_SHIFT * steps.max(axis=0) * (1 if texture.shape == lattice.shape else 2)
    if (shift > most).any() or (all(systems) and systems[0] != systems[1]):
        warn(
            f"{texture.name}: lies at {_position_text(texture.storage)}, but {lattice.name} at "
            f"{_position_text(lattice.storage)}; they are matched cell for cell all the same, so "
            "resample one on the other's grid."
        )


def check_cell_size(texture: Texture, other: Texture) -> None:
    """Warn if two images state cells of different sizes, since patterns are taken in cells."""
    steps, other_steps = texture.storage.spacing or (), other.storage.spacing or ()
    is_stated = _has_cell_size(steps) and _has_cell_size(other_steps)
    is_comparable = is_stated and len(steps) == len(other_steps)
    if is_comparable and not np.allclose(steps, other_steps, rtol=_MOST_STRETCH, atol=0):
        warn(
            f"{texture.name}: has cells of {_numbers_text(steps)}, but {other.name} of "
            f"{_numbers_text(other_steps)}, and patterns are taken cell for cell; resample one."
        )


def lying_like(storage: Storage, source: Storage) -> Storage:
    """`storage` with the position, cell size, axes and map projection of `source`."""
    return replace(
        storage,
        origin=source.origin,
        spacing=source.spacing,
        header_style=source.header_style,
        coordinates=source.coordinates,
    )


def lie_alike(one: Storage, other: Storage) -> bool:
    """Compare the places alone. Whole storages would differ by a `no_data` of NaN."""
    return lying_like(Storage(), one) == lying_like(Storage(), other)


def moved_to(template: Texture, grids: Iterable[object]) -> Texture:
    """`template` where the first of `grids` lies that is on the map, if there is one."""
    grid = next((one for one in grids if isinstance(one, Texture) and is_on_map(one)), None)
    if grid is None:
        return template
    old, new, axes = template.storage, grid.storage, len(template.shape)

    def per_axis(given: tuple[float, ...] | None, rest: tuple[float, ...]) -> tuple[float, ...]:
        return (*(given or ()), *rest[len(given or ()) :])[:axes]

    origin = per_axis(new.origin, old.origin or (0.0, 0.0, 0.0))
    spacing = per_axis(new.spacing, old.spacing or (1.0, 1.0, 1.0))
    moved = replace(template, storage=replace(old, origin=origin, spacing=spacing))
    # A plane's axes cannot describe a volume, and the sample's are right if it has not moved.
    is_described = _has_frame(old) and (lie_alike(moved.storage, old) or len(grid.shape) < axes)
    return moved if is_described else in_frame_of(moved, grid)


def with_top_kept(template: Texture, shape: Shape) -> Texture:
    """The template of an output of `shape`. Along a depth, it starts where the sample does."""
    storage, layers = template.storage, template.shape[0]
    if not (storage.origin and storage.spacing) or len(shape) != len(template.shape):
        return template
    *on_map, base = storage.origin
    depth, step = _least_depth(storage), storage.spacing[-1]
    # A horizontal slice knows its volume's depths too, but its last axis is another.
    if depth is None or abs(base + (layers - 0.5) * step + depth) > _MOST_SHIFT * step:
        return template
    origin = (*on_map, base + (layers - shape[0]) * step)
    return replace(template, storage=replace(storage, origin=origin))


def in_frame_of(texture: Texture, source: Texture) -> Texture:
    """`texture` with the map projection or the axes of `source`, if that has any."""
    if not _has_frame(source.storage):
        return texture
    style, axes = source.storage.header_style, source.storage.coordinates
    return replace(texture, storage=replace(texture.storage, header_style=style, coordinates=axes))


def projection_tags(storage: Storage) -> dict[str, Any]:
    """The TIFF tags of the map projection by their numbers, or none."""
    style = storage.header_style or ""
    return json.loads(style.removeprefix(GEOTIFF_STYLE)) if style.startswith(GEOTIFF_STYLE) else {}


def _has_frame(storage: Storage) -> bool:
    return bool(storage.coordinates or projection_tags(storage))


def _has_cell_size(spacing: tuple[float, ...] | None) -> bool:
    return any(step != 1 for step in spacing or ())


def _epsg_code(storage: Storage) -> int | None:
    keys = np.ravel(projection_tags(storage).get(_KEYS_TAG, ())).tolist()
    # After a header of four numbers, each key has four, of which the last is its value.
    values = dict(zip(keys[4::4], keys[7::4], strict=False))
    code = next((values[key] for key in _SYSTEM_KEYS if key in values), None)
    return None if code == _USER_DEFINED else code


def _least_depth(storage: Storage) -> float | None:
    """The depth of the top layer, if the sample's file measured its z downward."""
    _, facts = json.loads(storage.coordinates or "{}").get("z", ("", {}))
    depths = facts.get("_float32") or facts.get("_float64")
    return min(depths) if depths and facts.get("positive") == "down" else None


def _position_text(storage: Storage) -> str:
    origin, system = storage.origin or (), _epsg_code(storage)
    cells = _numbers_text(storage.spacing or (1,) * len(origin))
    return f"{_numbers_text(origin)} (cells of {cells}{f', EPSG {system}' if system else ''})"


def _numbers_text(numbers: Iterable[float]) -> str:
    return ",".join(f"{number:.12g}" for number in numbers)
