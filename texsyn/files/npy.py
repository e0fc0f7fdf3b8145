"""NumPy's .npy files, which are never unpickled."""

import math
import os
import warnings
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from texsyn.categories import find_levels
from texsyn.errors import TexsynError
from texsyn.files.choices import ReadOptions, check_size, choose_band, choose_slice
from texsyn.files.losses import warn_of_lost_position, warn_of_lost_profile
from texsyn.files.no_data import fill_gaps, find_mark, lasting_mark, mark_gaps
from texsyn.texture import Texture, as_texture
from texsyn.workers import Workers

_MOST_CHANNELS = 4
_BAND_ROWS = 256


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    major, _ = npy_format.read_magic(file)
    read_header = (
        npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
    )
    with warnings.catch_warnings(action="ignore"):  # NumPy remarks on files from Python 2
        shape, fortran_order, dtype = read_header(file)
    if dtype.kind not in "buif":
        what = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise TexsynError(f"{name}: holds {what}; save an array of real numbers.")
    layers, rows, columns, channels = _axes(name, shape)
    check_size(name, rows, columns, layers)
    axis, index = choose_slice(name, (columns, rows, layers), options)
    start, length = file.tell(), math.prod(shape) * dtype.itemsize
    if file.seek(0, os.SEEK_END) < start + length:
        raise ValueError("it is cut short")
    file.seek(start)
    data = bytearray(length)
    file.readinto(data)  # type: ignore[attr-defined]
    values = np.frombuffer(data, dtype).reshape(shape, order="F" if fortran_order else "C")
    volume = values.reshape(layers, rows, columns, channels)
    plane = volume[0] if layers == 1 else volume.take(index, axis=2 - axis)
    if dtype.kind != "u":
        plane = plane[..., choose_band(name, channels, (), options)]
    return _as_stored(plane[..., 0] if plane.shape[2] == 1 else plane, name)


def _axes(name: str, shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    """(layers, rows, columns, channels). A short last axis of three or more is the channel."""
    channels = shape[-1] if len(shape) >= 3 and 1 <= shape[-1] <= _MOST_CHANNELS else 0
    sides = shape[:-1] if channels else shape
    while len(sides) > 3 and sides[0] == 1:
        sides = sides[1:]
    if len(sides) not in (2, 3):
        raise TexsynError(
            f"{name}: has shape {shape}; save (rows, columns) or (rows, columns, channels)."
        )
    layers, rows, columns = (1, *sides)[-3:]
    return layers, rows, columns, channels or 1


def _as_stored(values: NDArray, name: str) -> Texture:
    mark = find_mark(values)
    missing = mark_gaps(values, mark)
    texture = as_texture(values, name)
    is_grid = texture.storage.is_grid
    if not is_grid and texture.channels == 1:
        levels = find_levels([texture])
        is_grid = levels is not None and 1 in levels
    texture = texture if missing is None else texture.without(missing)
    return replace(texture, storage=replace(texture.storage, is_grid=is_grid, no_data=mark))


def write(file: BinaryIO, texture: Texture, suffix: str, workers: Workers) -> None:
    storage = texture.storage
    warn_of_lost_position(storage, suffix)
    warn_of_lost_profile(storage, suffix)
    # NumPy's users expect NaN, and only integers need a number.
    values = fill_gaps(texture, None if texture.values.dtype.kind == "f" else lasting_mark(texture))
    header = {"descr": values.dtype.str, "fortran_order": False, "shape": values.shape}
    npy_format.write_array_header_1_0(file, header)
    # Not np.save, which cannot write to a pipe and hides the cause of a failed write.
    for top in range(0, len(values), _BAND_ROWS):
        file.write(values[top : top + _BAND_ROWS].tobytes())
