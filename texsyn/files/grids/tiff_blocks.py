"""Decode a TIFF page's strips or tiles, none to much more than the size that its tags state.

tifffile bounds the compressions of plain bytes, such as LZW and deflate. A block in a picture
format has a header of its own, which tifffile lets the decoder believe. Those are bounded here.

Working memory cannot be bounded. JPEG 2000 and JPEG XL choose their own, and LZMA reserves the
dictionary that a block asks for, up to 4 GiB, though it fills only the block's size.
"""

import math
import re
import struct
from collections.abc import Callable
from functools import partial
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, PHOTOMETRIC, TIFF, TiffPage

from texsyn.data.limits import Shape
from texsyn.files.grids.blocks import check_tile
from texsyn.files.pictures import png

# Some programs pad a strip to JPEG's 16 rows. These bytes hold as many of the widest RGBA picture.
_PADDING = 4 << 20
_OVERSIZED = "a block is larger than the header states"
_STRIP_OFFSETS, _STRIP_LENGTHS = 273, 279
_ZSTD_SIGNATURE = b"\x28\xb5\x2f\xfd"
# A marker that is followed by its segment's length.
_JPEG_MARKER = re.compile(rb"\xff([^\x00\x01\xd0-\xd9\xff])(..)", re.DOTALL)
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_SCAN = 0xDA
# The start of a codestream and of its SIZ segment: far corner, near corner, tiling and components.
_JPEG_2000_SIZE = re.compile(rb"\xff\x4f\xff\x51.{4}(.{34})", re.DOTALL)
_JPEG_2000_TILE_BYTES = 14  # at least: the markers that start a tile and its data


def read_samples(page: TiffPage, name: str) -> NDArray:
    """The page's (planes, rows, columns, bands)."""
    if page.is_tiled:
        first_axis = 1 if page.tiledepth == page.imagedepth == 1 else 0
        tile = (page.tiledepth, page.tilelength, page.tilewidth)[first_axis:]
        picture = (page.imagedepth, page.imagelength, page.imagewidth)[first_axis:]
        check_tile(name, tile, picture, page.shaped[4] * _sample_bytes(page))
    file = page.parent.filehandle
    # tifffile would put zeros in place of what is lost.
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(pieces) < np.prod(page.chunked) or any(start + n > file.size for start, n in pieces):
        raise ValueError("it is cut short")
    if page.jpegheader is not None:  # tifffile decodes an NDPI slide in one piece, not by `decode`
        file.seek(page.tags[_STRIP_OFFSETS].value[0])
        slide = file.read(min(page.tags[_STRIP_LENGTHS].value[0], file.size))
        if _jpeg_samples(slide) > page.size + _PADDING:
            raise ValueError(_OVERSIZED)
    photometric = page.photometric
    if page.compression == COMPRESSION.JPEG and page.shaped[0] > 1:
        # Each band is a grey JPEG of its own, which tifffile would take for colour.
        page.photometric = PHOTOMETRIC.MINISBLACK
    try:
        page.decode = _bounded_decoder(page)
        samples = page.asarray(squeeze=False)
    finally:
        page.photometric = photometric
    if samples.dtype == np.float16:
        samples = samples.astype(np.float32)
    return np.moveaxis(samples, 0, -1).reshape(*samples.shape[1:4], -1)


def _sample_bytes(page: TiffPage) -> int:
    return 1 if page.dtype is None else page.dtype.itemsize


def _bounded_decoder(page: TiffPage) -> Callable[..., Any]:
    """A stand-in for `page.decode`, which gives a block's samples, its place and its shape."""
    # Several numbers stand for each compression, and tifffile knows which.
    codec: Any = TIFF.DECOMPRESSORS.get(page.compression)
    most_samples = math.prod(page.chunks) + _PADDING
    checked = partial(_decode_after_check, page.decode, most_samples)
    buffered = partial(
        _decode_into_buffer, page.decode, most_samples * _sample_bytes(page), page.shaped[1:4]
    )
    match getattr(codec, "__name__", ""):
        case "jpeg_decode" | "jpeg8_decode":
            return partial(checked, _jpeg_samples)
        case "jpeg2k_decode":
            return partial(checked, _jpeg_2000_samples)
        case "lerc_decode":
            return partial(buffered, _lerc)
        case "png_decode":
            return partial(buffered, lambda data, out, _: png.decode_pixels(data, out))
        case "webp_decode" if page.samplesperpixel == 4:  # an opaque block is stored without alpha
            return partial(buffered, lambda data, out, _: codec(data, out=out, hasalpha=True))
        case "webp_decode" | "jpegxl_decode" | "jpegxr_decode":
            return partial(buffered, lambda data, out, _: codec(data, out=out))
    return page.decode


def _decode_after_check(
    usual_decode: Callable[..., Any],
    most_samples: int,
    stated_samples: Callable[[bytes], int],
    data: bytes | None,
    index: int,
    **settings: Any,
) -> Any:
    """Read the block's header first, for a decoder that takes memory before it sees a buffer."""
    if data and stated_samples((settings.get("jpegheader") or b"") + data) > most_samples:
        raise ValueError(_OVERSIZED)
    return usual_decode(data, index, **settings)


def _decode_into_buffer(
    usual_decode: Callable[..., Any],
    most_bytes: int,
    picture: Shape,
    codec: Callable[[bytes, memoryview, Shape], NDArray],
    data: bytes | None,
    index: int,
    **_: Any,
) -> Any:
    """imagecodecs takes what it needs of a plain buffer, and fails at once if that is more."""
    nothing, place, shape = usual_decode(None, index)
    if data is None:  # a sparse file leaves out the blocks without data
        return nothing, place, shape
    try:
        values = codec(data, np.empty(most_bytes, np.uint8).data, shape)
        if values.size == math.prod(shape):
            return values.reshape(shape), place, shape
        return _uneven_block(values, shape, np.subtract(picture, place[1:4])), place, shape
    except ValueError as error:
        raise ValueError("a block is damaged, or lacks the size that the header states") from error


def _uneven_block(values: NDArray, shape: Shape, to_the_edge: NDArray) -> NDArray:
    """Shape a tile that stops at the picture's edge, or a last strip that runs past it."""
    planes, rows, columns = np.minimum(shape[:3], to_the_edge)
    if values.size == planes * rows * columns * shape[3]:
        return values.reshape(planes, rows, columns, shape[3])
    return values.reshape(planes, -1, *shape[2:])[:, :rows].reshape(planes, rows, *shape[2:])


def _lerc(data: bytes, buffer: memoryview, shape: Shape) -> NDArray:
    """Decode LERC with its masks of NaN and transparent pixels, which tifffile leaves out."""
    if not data.startswith(b"Lerc2"):
        # imagecodecs would take off this second compression itself, but without a bound.
        is_zstd = data.startswith(_ZSTD_SIGNATURE)
        unpack = imagecodecs.zstd_decode if is_zstd else imagecodecs.deflate_decode
        # At worst, LERC stores every sample as it is, and a mask that is an eighth as large.
        data = bytes(unpack(data, out=len(buffer) + len(buffer) // 4))
    if not data.startswith(b"Lerc2"):
        raise ValueError("a block is not LERC")
    decode: Any = imagecodecs.lerc_decode  # its type hints leave out buffers
    values, valid = decode(data, masks=True, out=buffer)
    _, rows, columns, bands = shape
    if valid is not None and valid.ndim == 3:  # each band has a mask, and is stored apart
        values, valid = np.moveaxis(values, 0, -1), np.moveaxis(valid, 0, -1)
    values = values.reshape(rows, columns, -1)
    if valid is None and values.shape[2] == bands:
        return values
    valid = np.ones((rows, columns), bool) if valid is None else valid
    valid = valid.reshape(rows, columns, -1)
    if values.shape[2] == bands - 1:  # the mask stands for an alpha of 0 and 255
        return np.dstack([values * valid, valid * np.uint8(255)])
    return np.where(valid, values, np.nan) if values.dtype.kind == "f" else values


def _jpeg_samples(data: bytes) -> int:
    """The samples that a JPEG's header states. Pillow reads only some kinds of header."""
    samples = position = 0
    while (marker := _JPEG_MARKER.search(data, position)) and marker[1][0] != _JPEG_SCAN:
        if marker[1][0] in _JPEG_FRAMES:
            samples += math.prod(struct.unpack_from(">xHHB", data, marker.end()))
        position = marker.start(2) + int.from_bytes(marker[2])
    return samples


def _jpeg_2000_samples(data: bytes) -> int:
    size = _JPEG_2000_SIZE.search(data)
    if size is None:
        raise ValueError("a block is not JPEG 2000")
    right, bottom, left, top, width, height, components = struct.unpack(">6I8xH", size[1])
    # OpenJPEG sets about 10 KB aside for each tile before it looks for any.
    if (right - left) * (bottom - top) > width * height * (len(data) // _JPEG_2000_TILE_BYTES):
        raise ValueError("a block is too short for its tiles")
    return (right - left) * (bottom - top) * components
