"""PNG in: libpng decodes the pixels, and the chunks around them are checked and kept here."""

import struct
import zlib
from contextlib import suppress
from typing import BinaryIO

import imagecodecs

from texsyn.files.choices import ReadOptions, check_size, choose_page
from texsyn.files.orientation import exif_orientation, upright
from texsyn.texture import Storage, Texture

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_CHUNKS = (b"cHRM", b"gAMA", b"sRGB", b"cICP")
_LARGEST_PROFILE = 16 << 20


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    head = file.read(26)
    if head[:8] != SIGNATURE:
        raise ValueError("its signature is altered, as by a transfer in text mode")
    if head[12:16] != b"IHDR" or len(head) < 26:
        raise ValueError("its header is missing")
    columns, rows, depth, colour_type = struct.unpack(">IIBB", head[16:])
    check_size(name, rows, columns)
    file.seek(0)
    data = file.read()
    chunks = _small_chunks(data)
    frames = int.from_bytes(chunks.get(b"acTL", b"")[:4])
    if frames > 1:
        values = imagecodecs.apng_decode(data, index=choose_page(name, frames, options))
    else:
        values = imagecodecs.png_decode(data)
    storage = Storage(
        bit_depth=depth if depth < 8 else None,
        palette=colour_type == 3,
        colour_profile=_profile(chunks.get(b"iCCP", b"")),
        colour_chunks=tuple((kind, chunks[kind]) for kind in _COLOUR_CHUNKS if kind in chunks),
    )
    return Texture(upright(values, exif_orientation(chunks.get(b"eXIf", b""))), storage=storage)


def _small_chunks(data: bytes) -> dict[bytes, bytes]:
    """The first chunk of each type but IDAT, once every essential chunk is known to be sound."""
    chunks: dict[bytes, bytes] = {}
    view, start = memoryview(data), len(SIGNATURE)
    while b"IEND" not in chunks and start < len(data):
        kind = data[start + 4 : start + 8]
        end = start + 8 + int.from_bytes(data[start : start + 4])
        if end + 4 > len(data):
            raise ValueError("it is cut short")
        if zlib.crc32(view[start + 4 : end]) == int.from_bytes(data[end : end + 4]):
            chunks.setdefault(kind, b"" if kind == b"IDAT" else data[start + 8 : end])
        elif kind[:1].isupper():
            raise ValueError(f"the checksum of its {kind.decode('latin-1')!r} chunk is wrong")
        start = end + 4
    if b"IDAT" not in chunks:
        raise ValueError("it holds no pixels")
    return chunks


def _profile(chunk: bytes) -> bytes | None:
    with suppress(zlib.error):
        inflater = zlib.decompressobj()
        profile = inflater.decompress(chunk.partition(b"\0")[2][1:], _LARGEST_PROFILE)
        if inflater.eof:
            return profile
    return None
