"""GSLIB and SGeMS grids in: x runs fastest, and y runs upward."""

import math
from dataclasses import replace
from itertools import chain, islice
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from texsyn.errors import TexsynError, warn
from texsyn.files.choices import (
    ReadOptions,
    check_size,
    choose_band,
    choose_slice,
    list_text,
)
from texsyn.files.gslib_header import Header, parse_header
from texsyn.files.gslib_values import ValueTable
from texsyn.files.layout import Layout, names_a_picture
from texsyn.files.no_data import find_mark, mark_gaps
from texsyn.files.text import (
    read_blocks,
    split_lines,
)
from texsyn.limits import MAX_CHANNELS
from texsyn.texture import Storage, Texture

_HEADER_LINES = 20_000


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    blocks = read_blocks(file)
    start = "\n".join(block for _, block in islice(blocks, 2))
    header = parse_header(list(islice(split_lines(1, start), _HEADER_LINES)), name)
    size = header.size or _given_size(name, options)
    axis, index = choose_slice(name, size, options)
    columns, rows = (size[along] for along in Layout(across=axis).axes)
    check_size(name, rows, columns, size[axis])
    kept = _choose_variables(name, header.variables, options)
    body = "".join(start.split("\n", header.last_line)[header.last_line :])
    table = ValueTable(name, header, kept).read(chain([(header.last_line + 1, body)], blocks), size)
    if len(table) > math.prod(size):
        size = (*size[:2], len(table) // (size[0] * size[1]))
        axis, index = choose_slice(name, size, options)
    plane = _volume(table, size, header.order).take(index, axis=2 - axis)[::-1]
    storage = _storage(header, size, axis, index)
    storage = replace(storage, variables=header.variables[kept], no_data=find_mark(plane))
    mark_gaps(plane, storage.no_data)
    values = plane[..., 0] if plane.shape[2] == 1 else plane
    return _as_picture(values, storage) or Texture(values, storage=storage)


def _given_size(name: str, options: ReadOptions) -> tuple[int, ...]:
    if options.grid_size is None:
        raise TexsynError(
            f"{name}: its header does not say the grid's size; give it with "
            "--grid-size WIDTHxHEIGHT (nx by ny)."
        )
    return options.grid_size[1], options.grid_size[0], 1


def _choose_variables(name: str, variables: tuple[str, ...], options: ReadOptions) -> slice:
    if options.variable is not None:
        return choose_band(name, len(variables), variables, options)
    held = f"{name}: holds {len(variables)} variables ({list_text(variables)})"
    if len(variables) > MAX_CHANNELS:
        raise TexsynError(f"{held}; pick one with --variable.")
    if len(variables) > 1 and not names_a_picture(variables):
        warn(f"{held}, which are taken together as channels; --variable picks one.")
    return slice(None)


def _volume(table: NDArray, size: tuple[int, ...], order: str) -> NDArray:
    """The cells as (z, y, x, variable), each axis ascending."""
    slowest_first = order[::-2]
    volume = table.reshape(*(size["xyz".index(axis)] for axis in slowest_first), -1)
    volume = volume.transpose(*map(slowest_first.index, "zyx"), 3)
    return volume[tuple(slice(None, None, -1 if f"-{axis}" in order else 1) for axis in "zyx")]


def _storage(header: Header, size: tuple[int, ...], axis: int, index: int) -> Storage:
    origin, spacing = header.origin or (0.0, 0.0, 0.0), header.spacing or (1.0, 1.0, 1.0)
    level = origin[axis] + index * spacing[axis]
    layout = Layout(header.style, axis, level, spacing[axis], sliced=size[axis] > 1)
    right, up = layout.axes
    storage = Storage(is_grid=True, header_style=layout.encode())
    if header.spacing is None:
        return storage
    return replace(
        storage, origin=(origin[right], origin[up]), spacing=(spacing[right], spacing[up])
    )


def _as_picture(values: NDArray, storage: Storage) -> Texture | None:
    """Variables such as R, G and B that hold 8- or 16-bit shades are a picture's channels."""
    if not names_a_picture(storage.variables):
        return None
    low, high = values.min(), values.max()
    is_coded = values.ndim == 2 and high < 16 and (values == 1).any()
    if is_coded or not (0 <= low <= high <= 65535 and (values == np.rint(values)).all()):
        return None
    shades = values.astype(np.uint8 if high <= 255 else np.uint16)
    return Texture(shades, storage=replace(storage, is_grid=False))
