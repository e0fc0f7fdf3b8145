"""PNG out, in bands that are compressed side by side and written as they come.

The libraries' encoders cannot share the work between threads, and none writes all of 16-bit
colour, packed depths, palettes and profiles.
"""

import struct
import zlib
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from texsyn.files.pictures import as_palette, as_picture, packed_depth
from texsyn.texture import Texture
from texsyn.workers import Workers

_BAND_BYTES = 1 << 18
_BANDS_A_THREAD = 8
_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_PALETTE_TYPE = 3
_NO_FILTER, _UP_FILTER = 0, 2
_MOST_FLAT_SHADES = 32


def write(file: BinaryIO, texture: Texture, suffix: str, workers: Workers) -> None:
    picture = as_picture(texture, suffix)
    storage = picture.storage
    samples, depth = picture.pixels, 8 * picture.values.itemsize
    colour_type = _COLOUR_TYPES[picture.channels]
    chunks = list(storage.colour_chunks)
    if storage.colour_profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(storage.colour_profile)))
    if picture.channels >= 3 and (palette := as_palette(picture)):
        samples, colours = palette
        colour_type, least = _PALETTE_TYPE, storage.bit_depth or 8
        depth = min(bits for bits in (1, 2, 4, 8) if bits >= least and len(colours) <= 2**bits)
        chunks.append((b"PLTE", colours[:, :3].tobytes()))
        if picture.has_alpha:
            chunks.append((b"tRNS", colours[:, 3].tobytes()))
    elif packed := packed_depth(picture):
        samples, depth = samples >> (8 - packed), packed
    file.write(b"\x89PNG\r\n\x1a\n")
    rows, columns = picture.shape
    _write_chunk(file, b"IHDR", struct.pack(">IIBB3x", columns, rows, depth, colour_type))
    for kind, content in chunks:
        _write_chunk(file, kind, content)
    _write_samples(file, samples, depth, colour_type == _PALETTE_TYPE, workers)
    _write_chunk(file, b"IEND", b"")


def _write_chunk(file: BinaryIO, kind: bytes, content: bytes) -> None:
    file.write(struct.pack(">I4s", len(content), kind))
    file.write(content)
    file.write(struct.pack(">I", zlib.crc32(content, zlib.crc32(kind))))


def _write_samples(
    file: BinaryIO, samples: NDArray, depth: int, indexed: bool, workers: Workers
) -> None:
    height = max(1, _BAND_BYTES // samples[0].nbytes)
    glance = samples[:: len(samples) // 32 + 1, :: samples.shape[1] // 32 + 1]
    flat = indexed or len(set(glance.ravel().tolist())) <= _MOST_FLAT_SHADES

    def compress(top: int) -> tuple[NDArray, bytes]:
        lines = _scanlines(samples, top, top + height, depth, flat)
        # A photograph has few repeats, so searching for them costs time and gains nothing.
        level, strategy = (3, zlib.Z_DEFAULT_STRATEGY) if flat else (1, zlib.Z_RLE)
        deflater = zlib.compressobj(level, wbits=-15, memLevel=9, strategy=strategy)
        # A sync flush ends on a byte boundary, so the bands join into one stream.
        ending = zlib.Z_FINISH if top + height >= len(samples) else zlib.Z_SYNC_FLUSH
        return lines, deflater.compress(lines.data) + deflater.flush(ending)

    tops, batch = range(0, len(samples), height), _BANDS_A_THREAD * workers.threads
    checksum = zlib.adler32(b"")
    _write_chunk(file, b"IDAT", b"\x78\x01")
    for start in range(0, len(tops), batch):
        for lines, band in workers.map(compress, tops[start : start + batch]):
            checksum = zlib.adler32(lines.data, checksum)
            _write_chunk(file, b"IDAT", band)
    _write_chunk(file, b"IDAT", checksum.to_bytes(4))


def _scanlines(samples: NDArray, top: int, bottom: int, depth: int, flat: bool) -> NDArray:
    """Rows as PNG stores them: a filter's number, then the filtered bytes."""
    rows = _row_bytes(samples[top:bottom], depth)
    lines = np.empty((len(rows), 1 + rows.shape[1]), np.uint8)
    if flat:
        lines[:, 0], lines[:, 1:] = _NO_FILTER, rows
    else:
        lines[:, 0] = _UP_FILTER
        lines[:1, 1:] = rows[:1] - (_row_bytes(samples[top - 1 : top], depth) if top else 0)
        np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    return lines


def _row_bytes(samples: NDArray, depth: int) -> NDArray[np.uint8]:
    rows = samples.reshape(len(samples), -1)
    if depth >= 8:
        return np.ascontiguousarray(rows, f">u{depth // 8}").view(np.uint8)
    bits = np.unpackbits(rows[..., None], axis=2)[..., -depth:]
    return np.packbits(bits.reshape(len(rows), -1), axis=1)
