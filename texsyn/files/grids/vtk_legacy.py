"""Read VTK's legacy files, as text or binary: structured points, and even rectilinear grids."""

import io
import math
import os
import re
from typing import BinaryIO
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions
from texsyn.files.grids.placement import even_step
from texsyn.files.grids.vtk_image import (
    VtkArray,
    array_size,
    as_grid,
    check_dimensions,
    parse_numbers,
)
from texsyn.files.text import is_text, read_text

_HEAD_BYTES = 1024  # enough for the first three lines, since a title has at most 256 letters
_TYPES = {
    **{"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8"},
    **{"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"},
    **{"vtktypeint64": "i8", "vtktypeuint64": "u8", "vtkidtype": "i4", "vtktypeint32": "i4"},
    **{"float": "f4", "double": "f8", "bit": "?"},
}
_COMPONENTS = {"vectors": 3, "normals": 3, "tensors": 9, "global_ids": 1, "pedigree_ids": 1}
_BATCH = 1 << 16  # words of text turned into numbers at a time, to bound the memory


class _LegacyReader:
    """Lines of keywords, and the runs of numbers between them."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._length = file.seek(0, os.SEEK_END)
        file.seek(0)
        while (line := file.readline()) and not line.strip():
            pass
        file.readline()  # the title, which may be empty
        self.is_binary = [word.lower() for word in self.words()] == ["binary"]

    def words(self) -> list[str]:
        """The next line that holds something, past any block of metadata. Empty at the end."""
        while line := self._file.readline():
            words = line.decode(errors="replace").replace("\x1a", "").split()
            if words and words[0].lower() == "metadata":
                while self._file.readline().strip():
                    pass
            elif words and not words[0].startswith("#"):
                return words
        return []

    def skip_table_name(self) -> None:
        """Skip the LOOKUP_TABLE line after SCALARS, which some writers leave out."""
        start = self._file.tell()
        match = re.match(rb"\s*lookup_table[^\n]*\n", self._file.read(4096), re.IGNORECASE)
        self._file.seek(start + (match.end() if match else 0))

    def skip_strings(self, count: int) -> None:
        for _ in range(count):
            if not self.is_binary:
                length = len(self._file.readline())
            else:
                # The top two bits say whether the length takes 8, 4, 2 or 1 bytes.
                first = self._file.read(1)
                width = 8 >> (int.from_bytes(first) >> 6)
                length = len(first)
                size = int.from_bytes(first + self._file.read(width - 1)) % 2 ** (8 * width - 2)
                self._file.seek(min(size, self._length), os.SEEK_CUR)
            if length == 0:
                raise ValueError("it is cut short")

    def numbers(self, count: int, kind: str) -> NDArray:
        if kind.lower() not in _TYPES:
            raise ValueError(f"its type {kind[:40]!r} is unknown")
        dtype = np.dtype(_TYPES[kind.lower()])
        length = -(-count // 8) if dtype.kind == "b" else count * dtype.itemsize
        if not 0 <= (length if self.is_binary else count) <= self._length - self._file.tell():
            raise ValueError("it is cut short")
        if self.is_binary:
            data = self._file.read(length)
            if dtype.kind == "b":
                return np.unpackbits(np.frombuffer(data, np.uint8), count=count)
            return np.frombuffer(data, dtype.newbyteorder(">")).astype(dtype)
        dtype = np.dtype(np.uint8) if dtype.kind == "b" else dtype
        parts, left = [np.empty(0, dtype)], count
        words: list[bytes] = []
        while left > 0:
            if not (line := self._file.readline()):
                raise ValueError("it is cut short")
            more = line.replace(b"\x1a", b"").split()
            words += more
            left -= len(more)
            if len(words) > _BATCH or left <= 0:
                parts.append(parse_numbers(words, dtype))
                words = []
        if left < 0:
            raise ValueError(f"an array has more than its {count:,} values")
        return np.concatenate(parts)


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    if not re.match(rb"(?i)\s*#[ -~]*\r?\n.*\n\s*(ascii|binary)\b", head) and is_text(head):
        # An editor has saved it in another encoding, or with other line ends.
        file = io.BytesIO(read_text(file).replace("\xa0", " ").encode())
    reader = _LegacyReader(file)
    keyword, *kind = reader.words() or [""]
    if keyword.lower() != "dataset" or not kind:
        raise ValueError("its header has no DATASET")
    if kind[0].lower() not in ("structured_points", "rectilinear_grid"):
        raise TexsynError(
            f"{name}: is VTK's {kind[0][:40]}, not a regular grid; resample it to an image and "
            "save that as .vti."
        )
    points, first_point, spacing = [0] * 3, [0.0] * 3, [1.0] * 3
    starts = [0.0] * 3
    arrays = []
    on_cells, count = False, 0
    while words := reader.words():
        key, rest = words[0].lower(), words[1:]
        if key == "dimensions":
            points = list(map(int, _triple(rest)))
            check_dimensions(name, points, options)
        elif key == "extent":
            starts, ends = _triple(rest[::2]), _triple(rest[1::2])
            points = [int(end - start) + 1 for start, end in zip(starts, ends, strict=True)]
            check_dimensions(name, points, options)
        elif key == "origin":
            first_point = _triple(rest)
        elif key in ("spacing", "aspect_ratio"):
            spacing = _triple(rest)
        elif key in ("x_coordinates", "y_coordinates", "z_coordinates"):
            places, axis = reader.numbers(int(rest[0]), rest[1]), "xyz".index(key[0])
            if (step := even_step(places)) is None:
                raise TexsynError(
                    f"{name}: its {key[0]} is unevenly spaced; resample it to an image."
                )
            first_point[axis], spacing[axis] = float(places[0]), step
        elif key in ("point_data", "cell_data"):
            on_cells, count = key == "cell_data", int(rest[0])
            if min(points) < 1 or count != math.prod(array_size(points, on_cells)):
                raise ValueError(f"its {words[0]} of {count:,} does not fit its DIMENSIONS")
        else:
            for label, values in _read_arrays(reader, key, rest, count):
                if len(values) == count > 0:
                    arrays.append(VtkArray(unquote(label), on_cells, values.shape[1], values.view))
    first_point = (np.array(first_point) + np.multiply(starts, spacing)).tolist()
    return as_grid(name, arrays, points, first_point, spacing, options)


def _triple(words: list[str]) -> list[float]:
    numbers = [float(word) for word in words]
    if len(numbers) != 3 or not all(abs(number) < 1e18 for number in numbers):
        raise ValueError(f"{' '.join(words)[:40]!r} should be three numbers")
    return numbers


def _read_arrays(
    reader: _LegacyReader, key: str, rest: list[str], count: int
) -> list[tuple[str, NDArray]]:
    """The arrays under one keyword, each as its name and (tuples, components)."""

    def table(rows: int, components: int, kind: str) -> NDArray:
        if components < 1:
            raise ValueError("an array has no components")
        return reader.numbers(rows * components, kind).reshape(rows, components)

    colour_type = "unsigned_char" if reader.is_binary else "float"
    if key == "scalars":
        reader.skip_table_name()
        return [(rest[0], table(count, int(rest[2]) if rest[2:] else 1, rest[1]))]
    if key == "color_scalars":
        colours = table(count, int(rest[1]), colour_type)
        if not reader.is_binary:
            colours = np.rint(np.nan_to_num(colours).clip(0, 1) * 255).astype(np.uint8)
        return [(rest[0], colours)]
    if key in _COMPONENTS:
        return [(rest[0], table(count, _COMPONENTS[key], rest[1]))]
    if key == "texture_coordinates":
        return [(rest[0], table(count, int(rest[1]), rest[2]))]
    if key == "lookup_table":
        table(int(rest[1]), 4, colour_type)
        return []
    if key != "field":
        raise ValueError(f"the keyword {key[:40]!r} is unknown, or an array has too many values")
    arrays = []
    for _ in range(int(rest[1])):
        label, components, rows, kind = reader.words()
        if kind.lower() == "string":
            reader.skip_strings(int(rows) * int(components))
        else:
            arrays.append((label, table(int(rows), int(components), kind)))
    return arrays
