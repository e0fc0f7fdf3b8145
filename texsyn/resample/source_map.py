"""Where each pixel of a synthesis came from, and the .npz file that stores it."""

import math
import os
import zipfile
import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from texsyn.errors import TexsynError
from texsyn.files.streams import first_bytes, open_input, reason
from texsyn.files.whole import whole_file
from texsyn.limits import MAX_PIXELS, MAX_SIDE

FORMAT_VERSION = 1
_LAYERS = {"source": np.uint16, "row": np.uint16, "column": np.uint16, "turn": np.uint8}
_TURNS = 8


@dataclass(frozen=True, eq=False)
class SourceMap:
    """Four (rows, columns) arrays: pixel (y, x) is `images[source][row, column]` at (y, x).

    `turn` says how that image lay: 1 mirrors its columns, 2 its rows, and 4 then transposes it.
    `shapes` and `checksums` describe the images: the samples, then any other image that was filled.
    """

    source: NDArray[np.uint16]
    row: NDArray[np.uint16]
    column: NDArray[np.uint16]
    turn: NDArray[np.uint8]
    shapes: tuple[tuple[int, int], ...]
    checksums: tuple[int, ...]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the map, whole or not at all."""
        with whole_file(os.fspath(path)) as file:
            np.savez_compressed(
                file,
                version=np.int64(FORMAT_VERSION),
                shapes=np.array(self.shapes, np.int64),
                checksums=np.array(self.checksums, np.uint32),
                **{name: getattr(self, name) for name in _LAYERS},
            )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read and check a map. No code is run, and nothing is unpickled."""
        name = os.fspath(path)
        with open_input(name) as file:
            first_bytes(file, name, 1)
            try:
                with zipfile.ZipFile(file) as archive:
                    _check_version(_read_array(archive, "version", 0).item(), name)
                    layers = [_read_array(archive, key, 2) for key in _LAYERS]
                    shapes = _read_array(archive, "shapes", 2)
                    checksums = _read_array(archive, "checksums", 1)
                _check_content(layers, shapes, checksums)
            except (TexsynError, MemoryError):
                raise
            except Exception as error:  # zipfile and NumPy raise a dozen kinds on a damaged file
                raise TexsynError(
                    f"{name}: is not a source map, or is damaged ({reason(error)}); "
                    "make one with multiscale --save-map."
                ) from error
        source, row, column, turn = (
            layer.astype(dtype, copy=False)
            for layer, dtype in zip(layers, _LAYERS.values(), strict=True)
        )
        sides = tuple((rows, columns) for rows, columns in shapes.tolist())
        return cls(source, row, column, turn, sides, tuple(checksums.tolist()))


def checksum(values: NDArray) -> int:
    """By this, `remap` knows a sample from another layer of its size."""
    return zlib.crc32(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)


def _check_version(version: int, name: str) -> None:
    if version > FORMAT_VERSION:
        raise TexsynError(
            f"{name}: is a source map of version {version}, and this texsyn reads up to "
            f"{FORMAT_VERSION}; upgrade texsyn."
        )
    if version < 1:
        raise ValueError(f"its version is {version}")


def _read_array(archive: zipfile.ZipFile, key: str, axes: int) -> NDArray:
    """An array of whole numbers, refused from its header if it is past the limits."""
    if f"{key}.npy" not in archive.namelist():
        raise ValueError(f"it has no {key}")
    with archive.open(f"{key}.npy") as member:
        npy_format.read_magic(member)
        shape, _, dtype = npy_format.read_array_header_1_0(member)
        size = math.prod(shape)
        if dtype.kind not in "iu" or len(shape) != axes or size < 1:
            raise ValueError(f"its {key} is not {axes}-dimensional whole numbers")
        if size > MAX_PIXELS or max(shape, default=1) > MAX_SIDE:
            raise ValueError(f"its {key} is past the limit of {MAX_PIXELS:,} pixels")
        if size * dtype.itemsize > archive.getinfo(member.name).file_size:
            raise ValueError(f"its {key} is cut short")
        member.seek(0)
        return npy_format.read_array(member, allow_pickle=False)


def _check_content(layers: list[NDArray], shapes: NDArray, checksums: NDArray) -> None:
    source, row, column, turn = layers
    if any(layer.shape != source.shape for layer in layers) or shapes.shape != (len(checksums), 2):
        raise ValueError("its arrays differ in size")
    if shapes.min() < 1 or shapes.max() > MAX_SIDE:
        raise ValueError("its images have impossible sizes")
    if min(layer.min() for layer in layers) < 0 or source.max() >= len(shapes):
        raise ValueError("it points to an image that it does not describe")
    heights, widths = shapes.astype(np.uint16).T
    if turn.max() >= _TURNS or (row >= heights[source]).any() or (column >= widths[source]).any():
        raise ValueError("it points outside its images")
