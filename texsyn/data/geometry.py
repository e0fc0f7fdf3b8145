"""Parts of a grid, and where a grid lies."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import OptionError, check_number
from texsyn.data.limits import Shape, size_text
from texsyn.data.texture import Mask, Texture

Box = tuple[slice, ...]
# Temporary arrays of this many cells stay in the processor's cache.
_CACHE_CELLS = 1 << 16


def along(axis: int, index: slice | NDArray) -> tuple[Any, ...]:
    """An index that picks from one axis, and keeps all of the others."""
    return (*(slice(None),) * axis, index)


def strides(shape: Sequence[int] | NDArray) -> NDArray[np.int64]:
    """The flat offset of one step along the planes, the rows and the columns."""
    return np.array([shape[1] * shape[2], shape[2], 1], np.int64)


def cache_slices(count: int, width: int = 1) -> Iterator[slice]:
    """Divide `count` items of `width` cells each into slices that fit the cache."""
    step = max(_CACHE_CELLS // width, 1)
    return (slice(first, first + step) for first in range(0, count, step))


def thinned(shape: Sequence[int], most: int) -> Box:
    """An index that leaves at most about `most` cells, spread over the whole grid."""
    axes = max(sum(side > 1 for side in shape), 1)
    # An odd stride is less likely to fall in step with a pattern.
    stride = int((np.prod(shape) / most) ** (1 / axes) + 0.5) | 1
    return (slice(None, None, stride),) * len(shape)


def box_around(mask: Mask, *, least: int = 0, most: int = 0, scale: int = 1) -> Box:
    """The true cells' bounding box, with a margin of `scale` times its longest side.

    The margin is kept from `least` to `most`. With no true cell, the box is the first corner.
    """
    axes = range(mask.ndim)
    lines = [mask.any(axis=tuple(other for other in axes if other != axis)) for axis in axes]
    spans = [np.flatnonzero(line).tolist() or [0] for line in lines]
    extent = max(span[-1] - span[0] for span in spans) + 1
    margin = min(max(scale * extent, least), most)
    return tuple(slice(max(span[0] - margin, 0), span[-1] + 1 + margin) for span in spans)


def middle_box(shape: Shape, side: int) -> Box:
    """The middle of a grid, with at most `side` cells along each axis."""
    starts = (max(length - side, 0) // 2 for length in shape)
    return tuple(slice(start, start + side) for start in starts)


def part_of(texture: Texture, box: Box) -> Texture:
    """The cells of `box`, with their gaps. The origin is not moved."""
    missing = None if texture.missing is None else texture.missing[box]
    return texture.with_values(texture.values[box], missing)


def centred_box(texture: Texture, shape: Shape) -> Box:
    """Where `texture` lies in the middle of a grid that is at least as large."""
    if len(shape) > len(texture.shape):
        raise OptionError(
            f"{texture.name}: is flat, so it cannot be filled to a volume of {size_text(shape)}; "
            "leave out --hole and --fill, or give a size of width x height."
        )
    if len(shape) != len(texture.shape) or np.less(shape, texture.shape).any():
        raise OptionError(
            f"{texture.name}: is {size_text(texture.shape)}, but the size asked for is "
            f"{size_text(shape)}; leave out --size, or give a larger one to extend the image."
        )
    sides = zip(shape, texture.shape, strict=True)
    return tuple(slice((outer - inner) // 2, (outer + inner) // 2) for outer, inner in sides)


def extended(texture: Texture, shape: Shape, box: Box) -> Texture:
    """`texture` in `box` of a larger grid. Its cells keep their place on the map."""
    if shape == texture.shape:
        return texture
    values = np.zeros((*shape, *texture.values.shape[len(shape) :]), texture.values.dtype)
    missing = np.ones(shape, bool)
    values[box], missing[box] = texture.values, ~texture.known
    return shifted(texture.with_values(values, missing), box)


def shifted(texture: Texture, box: Box) -> Texture:
    """Move the origin so that `box` lies where the grid's first cells did."""
    storage = texture.storage
    if storage.origin is None:
        return texture
    # The margins are to the left, below (since y runs upward) and before the first plane.
    margins = box[-1].start, texture.shape[-2] - box[-2].stop, box[0].start
    steps = storage.spacing or (1.0, 1.0, 1.0)
    origin = tuple(x - n * step for x, n, step in zip(storage.origin, margins, steps, strict=False))
    return replace(texture, storage=replace(storage, origin=origin))


def as_volume(section: Texture) -> Texture:
    """A volume of one plane, whose cells are as deep as they are wide."""
    origin, spacing = section.storage.origin, section.storage.spacing
    storage = replace(
        section.storage,
        origin=origin and (*origin, 0.0),
        spacing=spacing and (*spacing, spacing[0]),
    )
    return Texture(section.values[None], None, storage, section.name, is_volume=True)


def placed(
    texture: Texture, origin: Sequence[float] | None, spacing: Sequence[float] | None
) -> Texture:
    """`texture` with this origin and spacing. Whichever is None stays as it was."""
    if origin is None and spacing is None:
        return texture
    storage, count = texture.storage, len(texture.shape)
    origin = _per_axis("origin", origin, count) or storage.origin or (0.0,) * count
    spacing = _per_axis("spacing", spacing, count) or storage.spacing or (1.0,) * count
    if min(spacing) <= 0:
        raise OptionError(f"spacing is {spacing}; give sizes above 0, since y always runs upward.")
    return replace(texture, storage=replace(storage, origin=origin, spacing=spacing))


def _per_axis(name: str, numbers: Sequence[float] | None, count: int) -> tuple[float, ...] | None:
    if numbers is None:
        return None
    if np.shape(numbers) != (count,):
        axes = ",".join("XYZ"[:count])
        raise OptionError(f"{name} is {numbers!r}; give {count} numbers for this output: {axes}.")
    for number in numbers:
        check_number(name, number)
    return tuple(map(float, numbers))
