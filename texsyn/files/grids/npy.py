"""NumPy's .npy files, which are never unpickled."""

import io
import math
import os
import warnings
from dataclasses import replace
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import MAX_COLOUR_CHANNELS
from texsyn.data.shades import holds_codes
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, check_size, choose_band, choose_slice
from texsyn.files.grids.no_data import fill_gaps, find_marks, undeclared_mark, with_gaps
from texsyn.files.grids.placement import plane_of

_BAND_BYTES = 1 << 20  # written at a time; a round guess
_HEAD_BYTES = 1 << 16  # NumPy refuses a header of over 10,000, but only after it has read it


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    head = io.BytesIO(file.read(_HEAD_BYTES))
    major, _ = npy_format.read_magic(head)
    read_header = (
        npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
    )
    with warnings.catch_warnings(action="ignore"):  # NumPy remarks on files from Python 2
        shape, fortran_order, dtype = read_header(head)
    if dtype.kind not in "buif":
        what = "pickled objects, which are never loaded" if dtype.hasobject else f"{dtype} values"
        raise TexsynError(f"{name}: holds {what}; save an array of real numbers.")
    layers, rows, columns, channels = _axes(name, shape)
    check_size(name, rows, columns, layers)
    cut = choose_slice(name, (columns, rows, layers), options)
    start = head.tell()
    length = math.prod(shape) * dtype.itemsize
    if file.seek(0, os.SEEK_END) < start + length:
        raise ValueError("it is cut short")
    file.seek(start)
    data = bytearray(length)
    file.readinto(data)  # type: ignore[attr-defined]
    values = np.frombuffer(data, dtype).reshape(shape, order="F" if fortran_order else "C")
    cells = values.reshape(layers, rows, columns, channels)
    if dtype.kind != "u":
        cells = cells[..., choose_band(name, channels, (), options)]
    texture = Texture(cells, name=name, is_volume=True)
    if cut is not None:
        texture = plane_of(texture, *cut) if cut[0] != 2 else Texture(cells[cut[1]], name=name)
    texture = with_gaps(texture, find_marks(texture.values))
    if texture.channels == 1:
        texture = replace(texture, values=texture.values[..., 0])
    is_grid = dtype.kind != "u" or dtype.itemsize > 2 or holds_codes(texture)
    return replace(texture, storage=replace(texture.storage, is_grid=is_grid))


def _axes(name: str, shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    """An array's (layers, rows, columns, channels)."""
    # The last of three or more axes is the channel, unless it is too long for colour and alpha.
    channels = shape[-1] if len(shape) >= 3 and 1 <= shape[-1] <= MAX_COLOUR_CHANNELS else 0
    sides = shape[:-1] if channels else shape
    while len(sides) > 3 and sides[0] == 1:
        sides = sides[1:]
    if len(sides) not in (2, 3):
        raise TexsynError(f"{name}: has shape {shape}; save ([planes,] rows, columns[, channels]).")
    layers, rows, columns = (1, *sides)[-3:]
    return layers, rows, columns, channels or 1


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> None:
    if not texture.is_volume and texture.channels > MAX_COLOUR_CHANNELS:
        warn(f"{suffix} with {texture.channels} channels is read back as a volume; .tif is not.")
    # NumPy's users expect NaN, and only integers need a number.
    mark = None if texture.values.dtype.kind == "f" else undeclared_mark(texture)
    values = fill_gaps(texture, mark)
    if texture.is_volume and values.ndim == 3 and values.shape[2] <= MAX_COLOUR_CHANNELS:
        values = values[..., None]  # a channel axis keeps the columns from being read as channels
    header = {"descr": values.dtype.str, "fortran_order": False, "shape": values.shape}
    npy_format.write_array_header_1_0(file, header)
    # np.save is not used, since it cannot write to a pipe and hides the cause of a failed write.
    height = max(1, _BAND_BYTES // values[0].nbytes)
    for top in range(0, len(values), height):
        file.write(values[top : top + height].tobytes())
