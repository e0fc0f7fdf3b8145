"""VTK's XML image data, read in each of its encodings and written with zlib.

VTK itself is several hundred megabytes, and no small library reads this format.
"""

import base64
import lzma
import math
import re
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.errors import TexsynError, warn
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions
from texsyn.files.grids.names import distinct_names
from texsyn.files.grids.no_data import fill_gaps
from texsyn.files.grids.placement import in_space, to_lattice
from texsyn.files.grids.text_values import numbers_text
from texsyn.files.grids.vtk_image import (
    GHOSTS,
    VtkArray,
    array_size,
    as_grid,
    check_dimensions,
    parse_numbers,
)

_TYPE = re.compile(r"U?Int(8|16|32|64)|Float(32|64)|Bit")
# The grid's size is sought in this many bytes before the rest is read. VTK needs about 300.
_HEAD_BYTES = 4096
_UPRIGHT = [1, 0, 0, 0, 1, 0, 0, 0, 1]
_BLOCK_BYTES = 1 << 20  # compressed at a time; a round guess
_LZMA_BYTES = 128 << 20  # for the dictionary that a block asks for; twice the strongest preset's


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    head = file.read(_HEAD_BYTES)
    kind = re.search(rb"""<VTKFile[^>]*\stype=["'](\w+)""", head)
    if kind and kind[1] != b"ImageData":
        raise TexsynError(
            f"{name}: is VTK's {kind[1].decode()}, not one regular grid; resample it to an image "
            "and save that as .vti."
        )
    if early := re.search(rb"""WholeExtent=["']([^"']*)""", head):
        check_dimensions(name, _points(_extent(early[1].decode())), options)
    # Appended data may be raw bytes, which are not XML.
    text, appended_tag, appended = (head + file.read()).partition(b"<AppendedData")
    if b"<!DOCTYPE" in text or b"<!ENTITY" in text:
        raise ValueError("it declares XML entities, which are never expanded")
    attributes, _, appended = appended.partition(b">")
    root = ElementTree.fromstring(text + b"</VTKFile>" if appended_tag else text)
    grid = root.find("ImageData")
    if grid is None:
        raise ValueError("it has no ImageData")
    whole = _extent(grid.get("WholeExtent", ""))
    spacing = _attribute_numbers(grid.get("Spacing", "1 1 1"), 3)
    if _attribute_numbers(grid.get("Direction", "1 0 0 0 1 0 0 0 1"), 9).tolist() != _UPRIGHT:
        warn(f"{name}: its axes are turned or mirrored, which is not kept.")
    first_point = _attribute_numbers(grid.get("Origin", "0 0 0"), 3) + whole[:, 0] * spacing
    check_dimensions(name, _points(whole), options)
    decoder = _Decoder(root, appended.partition(b"_")[2], is_raw=b"raw" in attributes)
    arrays = _arrays(grid, whole, decoder)
    return as_grid(name, arrays, _points(whole), first_point.tolist(), spacing.tolist(), options)


def _attribute_numbers(text: str, count: int) -> NDArray:
    numbers = np.array(text.split(), float)
    if len(numbers) != count or not (np.abs(numbers) < 1e18).all():
        raise ValueError(f"{text[:40]!r} should be {count} numbers")
    return numbers


def _extent(text: str) -> NDArray:
    """The first and last point along x, y and z."""
    return _attribute_numbers(text, 6).astype(np.int64).reshape(3, 2)


def _points(extent: NDArray) -> list[int]:
    return (extent[:, 1] - extent[:, 0] + 1).tolist()


def _arrays(grid: ElementTree.Element, whole: NDArray, decoder: "_Decoder") -> list[VtkArray]:
    pieces = grid.findall("Piece")

    def load(path: str, index: int, on_cells: bool, components: int) -> NDArray:
        """One array, put together from the pieces that the grid was cut into."""
        shape = array_size(_points(whole), on_cells)[::-1]
        cells, is_filled = None, np.zeros(shape, bool)
        for piece in pieces:
            extent = _extent(piece.get("Extent", ""))
            starts = (extent[:, 0] - whole[:, 0])[::-1]
            sides = array_size(_points(extent), on_cells)[::-1]
            area = tuple(slice(at, at + side) for at, side in zip(starts, sides, strict=True))
            if min(starts) < 0 or is_filled[area].shape != sides:
                raise ValueError("a piece lies outside its grid")
            part = decoder.numbers(piece.findall(path)[index], math.prod(sides) * components)
            cells = np.empty((*shape, components), part.dtype) if cells is None else cells
            cells[area], is_filled[area] = part.reshape(*sides, components), True
        if cells is None or not is_filled.all():
            raise ValueError("its pieces do not cover its grid")
        return cells

    arrays = []
    for path, on_cells in ("CellData/DataArray", True), ("PointData/DataArray", False):
        for index, array in enumerate(pieces[0].findall(path) if pieces else []):
            components = int(array.get("NumberOfComponents", "1"))
            if _TYPE.fullmatch(array.get("type", "")) and components > 0:
                loader = partial(load, path, index, on_cells, components)
                arrays.append(VtkArray(array.get("Name", "value"), on_cells, components, loader))
    return arrays


class _Decoder:
    def __init__(self, root: ElementTree.Element, appended: bytes, is_raw: bool) -> None:
        self._order = ">" if root.get("byte_order") == "BigEndian" else "<"
        self._word = np.dtype(self._order + ("u8" if root.get("header_type") == "UInt64" else "u4"))
        self._compressor = root.get("compressor", "")
        self._appended, self._is_raw = appended, is_raw

    def numbers(self, array: ElementTree.Element, count: int) -> NDArray:
        is_bits = array.get("type") == "Bit"
        dtype = np.dtype("uint8" if is_bits else array.get("type", "").lower())
        text = (array.text or "") + "".join(child.tail or "" for child in array)
        if array.get("format") == "ascii":
            numbers = parse_numbers(text.split(), dtype)
        else:
            if array.get("format") != "appended":
                take = _base64_reader("".join(text.split()).encode(), 0)
            elif self._is_raw:
                take = _raw_reader(self._appended, int(array.get("offset", "0")))
            else:
                take = _base64_reader(self._appended, int(array.get("offset", "0")))
            data = self._bytes(take, -(-count // 8) if is_bits else count * dtype.itemsize)
            numbers = np.frombuffer(data, self._order + dtype.str[1:]).astype(dtype)
            numbers = np.unpackbits(numbers, count=count) if is_bits else numbers
        if len(numbers) != count:
            raise ValueError(f"an array has {len(numbers):,} values, and its grid needs {count:,}")
        return numbers

    def _bytes(self, take: Callable[[int], bytes], length: int) -> bytes:
        """An array's bytes, which must be `length` in all. No block may unpack to more."""

        def words(count: int) -> list[int]:
            return np.frombuffer(take(count * self._word.itemsize), self._word).tolist()

        if not self._compressor:
            if words(1) != [length]:
                raise ValueError("an array does not have its grid's size")
            return take(length)
        blocks, full, last = words(3)
        if not 0 < blocks <= length or (blocks - 1) * full + (last or full) != length:
            raise ValueError("an array does not have its grid's size")
        packed_sizes = words(blocks)
        sizes = [full] * (blocks - 1) + [last or full]
        return b"".join(map(self._unpack, map(take, packed_sizes), sizes))

    def _unpack(self, block: bytes, size: int) -> bytes:
        if size == 0:  # zlib takes a size of 0 for no limit
            raise ValueError("a block is empty")
        if self._compressor == "vtkZLibDataCompressor":
            return zlib.decompressobj().decompress(block, size)
        if self._compressor == "vtkLZMADataCompressor":
            return lzma.LZMADecompressor(memlimit=_LZMA_BYTES).decompress(block, size)
        if self._compressor == "vtkLZ4DataCompressor":
            import imagecodecs

            return bytes(imagecodecs.lz4_decode(block, out=size))
        raise ValueError(f"its compressor {self._compressor[:40]!r} is unknown")


def _raw_reader(data: bytes, position: int) -> Callable[[int], bytes]:
    def take(count: int) -> bytes:
        nonlocal position
        position += count
        if not count <= position <= len(data):
            raise ValueError("it is cut short")
        return data[position - count : position]

    return take


def _base64_reader(text: bytes, position: int) -> Callable[[int], bytes]:
    """A reader of base64 text, in which the header and the data may be padded separately."""
    take_text, pending = _raw_reader(text, position), b""

    def take(count: int) -> bytes:
        nonlocal pending
        while len(pending) < count:
            groups = take_text(-(-(count - len(pending)) // 3) * 4)
            pending += base64.b64decode(groups, validate=True)
        taken, pending = pending[:count], pending[count:]
        return taken

    return take


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> Sequence[str]:
    from xml.sax.saxutils import quoteattr  # slow to import, and not needed for reading

    size, origin, spacing = in_space(texture)
    # VTK has no number for no-data, but draws NaN in a colour of its own.
    cells = to_lattice(texture, fill_gaps(texture, None), size)
    if cells.dtype == bool or cells.dtype == np.float16:
        cells = cells.astype(np.uint8 if cells.dtype == bool else np.float32)
    is_colour = not texture.storage.is_grid and 1 < texture.channels <= 4
    if is_colour and cells.dtype in (np.uint8, np.uint16):
        names, arrays = [], [("colour", cells)]
    else:
        names = distinct_names(texture, lambda name: f"v{name}" if name == GHOSTS else name)
        arrays = [(name, cells[..., at : at + 1]) for at, name in enumerate(names)]
    # A single plane of cells is flat, unless it has a thickness to keep.
    is_flat = size[2] == 1 and spacing[2] == 1
    extent = f"0 {size[0]} 0 {size[1]} 0 {0 if is_flat else size[2]}"
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64" '
        'compressor="vtkZLibDataCompressor">\n'
        f'<ImageData WholeExtent="{extent}" Origin="{numbers_text(origin)}" '
        f'Spacing="{numbers_text(spacing)}">\n'
        f'<Piece Extent="{extent}">\n<CellData Scalars={quoteattr(arrays[0][0])}>\n'.encode()
    )
    for name, values in arrays:
        kind = {"u": "UInt", "i": "Int", "f": "Float"}[values.dtype.kind] + str(8 * values.itemsize)
        file.write(
            f'<DataArray type="{kind}" Name={quoteattr(name)} '
            f'NumberOfComponents="{values.shape[-1]}" format="binary">\n'.encode()
        )
        file.write(_compressed_base64(values, threads) + b"\n</DataArray>\n")
    file.write(b"</CellData>\n</Piece>\n</ImageData>\n</VTKFile>\n")
    return names


def _compressed_base64(values: NDArray, threads: int) -> bytes:
    data = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1).view(np.uint8)
    pieces = [data[at : at + _BLOCK_BYTES].data for at in range(0, len(data), _BLOCK_BYTES)]
    with Workers(threads) as workers:
        blocks = workers.map(zlib.compress, pieces)
    header = [len(blocks), _BLOCK_BYTES, len(data) % _BLOCK_BYTES, *map(len, blocks)]
    return base64.b64encode(np.array(header, "<u8").tobytes()) + base64.b64encode(b"".join(blocks))
