"""PNG and animated PNG. libpng decodes the pixels, once the chunks are known to be valid.

Files are encoded here, with libdeflate. The libraries' encoders take several times as long, and
none writes all of 16-bit colour, packed depths, palettes and profiles.
"""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, check_size, choose_page
from texsyn.files.pictures.exif import valid_resolution, with_exif, xmp_losses
from texsyn.files.pictures.shades import as_palette, as_picture, packed_depth

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_CHUNKS = (b"cHRM", b"gAMA", b"sRGB", b"cICP")
_PACKED_CHUNKS = (b"iCCP", b"zTXt", b"iTXt")
_LARGEST_PROFILE = 16 << 20  # bytes unpacked; a round guess, far above any real profile
_LONGEST_TEXT = 1 << 16  # bytes kept of a note; a round guess
_INCH = 0.0254
# The keywords of the specification that still hold for an output. Software and times do not.
_NOTE_KEYS = ("Title", "Author", "Description", "Copyright", "Disclaimer", "Warning", "Comment")
_TO_BACKGROUND, _TO_PREVIOUS, _OVER = 1, 2, 1
_COLOUR_TYPES = {1: 0, 2: 4, 3: 2, 4: 6}
_PALETTE_TYPE = 3
_NO_FILTER, _UP_FILTER, _PAETH_FILTER = 0, 2, 4
_CHUNK_BYTES = 1 << 20  # each is copied to be written, and a small copy stays in the cache
# Rows are filtered this many bytes at a time, so that the temporary arrays stay in the cache.
_BAND_BYTES = 1 << 16
# A picture counts as flat if a grid of 32x32 of its pixels shows at most this many shades. That
# admits 16 categories with room to spare, and hardly any photograph.
_MOST_FLAT_SHADES = 32
# libdeflate's effort. More than the least gains a photograph under 10%, at two or three times the
# time. A flat picture has long repeats, which level 6 finds quickly and which save up to 40%.
_PHOTOGRAPH_LEVEL, _FLAT_LEVEL = 1, 6


class Chunk(NamedTuple):
    kind: bytes
    content: bytes | memoryview


def _stored_chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's kind, and all its bytes: length, kind, content and checksum."""
    view = memoryview(data)
    start, kind = len(_SIGNATURE), b""
    while kind != b"IEND" and start < len(data):
        kind = data[start + 4 : start + 8]
        end = start + 12 + int.from_bytes(data[start : start + 4])
        if end > len(data):
            raise ValueError("it is cut short")
        yield kind, view[start:end]
        start = end


def decode_pixels(data: bytes, out: Any = None) -> NDArray:
    """Decode a still PNG without its texts. libpng would unpack a thousand, of 8 MB each."""
    needed = [stored for kind, stored in _stored_chunks(data) if kind not in _PACKED_CHUNKS]
    if len(_SIGNATURE) + sum(map(len, needed)) < len(data):
        data = b"".join([data[: len(_SIGNATURE)], *needed])
    return imagecodecs.png_decode(data, out=out)


def _split_chunks(data: bytes) -> list[Chunk]:
    """The undamaged chunks. A damaged one is an error if the picture depends on it."""
    chunks: list[Chunk] = []
    for kind, stored in _stored_chunks(data):
        if zlib.crc32(stored[4:-4]) == int.from_bytes(stored[-4:]):
            chunks.append(Chunk(kind, stored[8:-4]))
        elif kind[:1].isupper() or kind in (b"fcTL", b"fdAT"):
            raise ValueError(f"the checksum of its {kind.decode('latin-1')!r} chunk is wrong")
    if not any(chunk.kind == b"IDAT" for chunk in chunks):
        raise ValueError("it holds no pixels")
    return chunks


def encode_chunk(kind: bytes, content: bytes | memoryview) -> bytes:
    checksum = zlib.crc32(content, zlib.crc32(kind))
    return b"".join([struct.pack(">I4s", len(content), kind), content, checksum.to_bytes(4)])


def _first_of(chunks: list[Chunk], kind: bytes) -> bytes:
    return next((bytes(chunk.content) for chunk in chunks if chunk.kind == kind), b"")


def _storage_of(chunks: list[Chunk]) -> Storage:
    depth, colour_type = chunks[0].content[8:10]
    table = None
    if colour_type == _PALETTE_TYPE:
        colours = _first_of(chunks, b"PLTE")
        alphas = _first_of(chunks, b"tRNS").ljust(256, b"\xff")
        table = b"".join(colours[3 * n :][:3] + alphas[n : n + 1] for n in range(len(colours) // 3))
    physical = _first_of(chunks, b"pHYs")
    in_metres = struct.unpack(">II", physical[:8]) if physical[8:] == b"\1" else ()
    packed_profile = _first_of(chunks, b"iCCP").partition(b"\0")[2][1:]
    texts = dict(filter(None, map(_decode_text, chunks)))
    return Storage(
        bit_depth=depth if depth < 8 else None,
        palette=colour_type == _PALETTE_TYPE,
        colour_profile=_inflate(packed_profile, _LARGEST_PROFILE),
        colour_chunks=tuple((k, body) for k in _COLOUR_CHUNKS if (body := _first_of(chunks, k))),
        colour_table=table,
        resolution=valid_resolution([_to_dpi(count) for count in in_metres]),
        notes=tuple((key, texts[key]) for key in _NOTE_KEYS if texts.get(key)),
        unkept=xmp_losses(texts.get("XML:com.adobe.xmp")),
    )


def _storage_chunks(storage: Storage) -> list[tuple[bytes, bytes]]:
    chunks = list(storage.colour_chunks)
    if storage.colour_profile:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(storage.colour_profile)))
    if storage.resolution:
        in_metres = (min(max(round(dpi / _INCH), 1), 2**31 - 1) for dpi in storage.resolution)
        chunks.append((b"pHYs", struct.pack(">IIB", *in_metres, 1)))
    for key, text in storage.notes:
        keyword = " ".join(key.replace("\0", " ").split()).encode("latin-1", "replace")[:79]
        content = text.replace("\0", "").encode(errors="replace")
        kind, flags = (b"tEXt", b"\0") if content.isascii() else (b"iTXt", b"\0" * 5)
        chunks.append((kind, (keyword or b"Comment") + flags + content))
    return chunks


def _to_dpi(in_a_metre: int) -> float:
    """Convert pixels in a metre to dpi, such that 11,811 comes back as exactly 300."""
    whole = round(in_a_metre * _INCH)
    return float(whole) if round(whole / _INCH) == in_a_metre else in_a_metre * _INCH


def _decode_text(chunk: Chunk) -> tuple[str, str] | None:
    if chunk.kind not in (b"tEXt", b"zTXt", b"iTXt"):
        return None
    keyword, _, body = bytes(chunk.content).partition(b"\0")
    is_packed, encoding = chunk.kind == b"zTXt", "latin-1"
    if chunk.kind == b"iTXt":
        is_packed, encoding, body = body[:1] == b"\1", "utf-8", body[2:].split(b"\0", 2)[-1]
    elif is_packed:
        body = body[1:]
    key = keyword.decode("latin-1")
    if is_packed and key in _NOTE_KEYS:
        body = _inflate(body, _LONGEST_TEXT) or b""
    return key, body[:_LONGEST_TEXT].decode(encoding, "replace")


def _inflate(data: bytes, most: int) -> bytes | None:
    with suppress(zlib.error):
        inflater = zlib.decompressobj()
        content = inflater.decompress(data, most)
        if inflater.eof:
            return content
    return None


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    head = file.read(26)
    if head[:8] != _SIGNATURE:
        raise ValueError("its signature is altered, as by a transfer in text mode")
    if head[12:16] != b"IHDR" or len(head) < 26:
        raise ValueError("its header is missing")
    columns, rows = struct.unpack_from(">II", head, 16)
    check_size(name, rows, columns)
    file.seek(0)
    data = file.read()
    chunks = _split_chunks(data)
    frames = int.from_bytes(_first_of(chunks, b"acTL")[:4])
    if frames > 1:
        values = _decode_frame(chunks, choose_page(name, frames, options))
    else:
        values = decode_pixels(data)
    return with_exif(Texture(values, storage=_storage_of(chunks)), _first_of(chunks, b"eXIf"))


def _decode_frame(chunks: list[Chunk], index: int) -> NDArray:
    """A frame of an animated PNG, drawn over the earlier ones as the specification says.

    imagecodecs ignores where a frame lies, and Pillow would cut 16-bit colour to 8 bits.
    """
    header = bytes(chunks[0].content)
    columns, rows = struct.unpack_from(">II", header)
    tables = b"".join(encode_chunk(*chunk) for chunk in chunks if chunk.kind in (b"PLTE", b"tRNS"))
    canvas = None
    for number, (control, data) in enumerate(_frames(chunks)):
        width, height, left, top, disposal, blend = struct.unpack(">4x4I4xBB", control)
        if left + width > columns or top + height > rows:
            raise ValueError("a frame lies outside the picture")
        still = encode_chunk(b"IHDR", control[4:12] + header[8:]) + tables
        still += encode_chunk(b"IDAT", data) + encode_chunk(b"IEND", b"")
        frame = np.atleast_3d(imagecodecs.png_decode(_SIGNATURE + still))
        if canvas is None:
            canvas = np.zeros((rows, columns, frame.shape[2]), frame.dtype)
        area = canvas[top : top + height, left : left + width]
        before = area.copy()
        has_alpha = frame.shape[2] in (2, 4)
        area[:] = _over(frame, before) if blend == _OVER and has_alpha and number else frame
        if number == index:
            return canvas if canvas.shape[2] > 1 else canvas[..., 0]
        if disposal in (_TO_BACKGROUND, _TO_PREVIOUS):
            area[:] = before if disposal == _TO_PREVIOUS else 0
    raise ValueError("it has fewer frames than it says")


def _frames(chunks: list[Chunk]) -> Iterator[tuple[bytes, bytes]]:
    """Each frame's control chunk and pixels. Pixels before the first are not a frame."""
    starts = [at for at, chunk in enumerate(chunks) if chunk.kind == b"fcTL"]
    for start, end in zip(starts, [*starts[1:], len(chunks)], strict=False):
        pieces = [
            content[4:] if kind == b"fdAT" else content
            for kind, content in chunks[start:end]
            if kind in (b"IDAT", b"fdAT")
        ]
        yield bytes(chunks[start].content), b"".join(pieces)


def _over(front: NDArray, back: NDArray) -> NDArray:
    white = np.iinfo(front.dtype).max
    near = front[..., -1:] / white
    far = back[..., -1:] / white * (1 - near)
    alpha = near + far
    colour = (front[..., :-1] * near + back[..., :-1] * far) / np.where(alpha > 0, alpha, 1)
    return np.rint(np.dstack([colour, alpha * white])).astype(front.dtype)


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> None:
    picture = as_picture(texture, suffix)
    storage = picture.storage
    samples, depth = picture.pixels, 8 * picture.values.itemsize
    colour_type = _COLOUR_TYPES[picture.channels]
    chunks = _storage_chunks(storage)
    if picture.channels >= 3 and (palette := as_palette(picture)):
        samples, colours = palette
        colour_type, least = _PALETTE_TYPE, storage.bit_depth or 8
        depth = min(bits for bits in (1, 2, 4, 8) if bits >= least and len(colours) <= 2**bits)
        chunks.append((b"PLTE", colours[:, :3].tobytes()))
        if picture.has_alpha:
            chunks.append((b"tRNS", colours[:, 3].tobytes()))
    elif packed := packed_depth(picture):
        samples, depth = samples >> (8 - packed), packed
    file.write(_SIGNATURE)
    rows, columns = picture.shape
    file.write(encode_chunk(b"IHDR", struct.pack(">IIBB3x", columns, rows, depth, colour_type)))
    for kind, content in chunks:
        file.write(encode_chunk(kind, content))
    with Workers(threads) as workers:
        stream = memoryview(_compress(samples, depth, colour_type == _PALETTE_TYPE, workers))
    for start in range(0, len(stream), _CHUNK_BYTES):
        file.write(encode_chunk(b"IDAT", stream[start : start + _CHUNK_BYTES]))
    file.write(encode_chunk(b"IEND", b""))


def _compress(samples: NDArray, depth: int, is_indexed: bool, workers: Workers) -> bytes:
    encode: Any = imagecodecs.deflate_encode  # its type hints leave out arrays
    height = max(1, _BAND_BYTES // samples[0].nbytes)

    def deflate(part: NDArray, kind: int, level: int) -> bytes:
        lines = np.full((len(part), 1 + -(-part[0].size * depth // 8)), kind, np.uint8)

        def fill(top: int, bottom: int) -> None:
            lines[top:bottom, 1:] = _filtered(part, top, bottom, depth, kind)

        workers.split(fill, len(part), height)
        return encode(lines, level)

    probe = samples[:: len(samples) // 32 + 1, :: samples.shape[1] // 32 + 1]
    if not is_indexed and len(set(probe.ravel().tolist())) > _MOST_FLAT_SHADES:
        return deflate(samples, _PAETH_FILTER, _PHOTOGRAPH_LEVEL)
    # Large shapes repeat the row above, and fine grain does not. A band from the middle decides.
    band = samples[max(0, len(samples) - height) // 2 :][:height]
    trials = {kind: deflate(band, kind, _FLAT_LEVEL) for kind in (_NO_FILTER, _UP_FILTER)}
    best = min(trials, key=lambda kind: len(trials[kind]))
    return trials[best] if len(band) == len(samples) else deflate(samples, best, _FLAT_LEVEL)


def _filtered(samples: NDArray, top: int, bottom: int, depth: int, kind: int) -> NDArray[np.uint8]:
    """The bytes of some rows, less what the filter predicts from their neighbours."""
    rows = _row_bytes(samples[max(top - 1, 0) : bottom], depth)
    step = max(1, samples[0, 0].size * depth // 8)  # the bytes from one pixel to the next
    padded = np.zeros((1 + bottom - top, step + rows.shape[1]), np.uint8)
    padded[-len(rows) :, step:] = rows  # the row above the picture stays 0
    current, above = padded[1:, step:], padded[:-1, step:]
    if kind == _PAETH_FILTER:
        return current - _paeth(padded[1:, :-step], above, padded[:-1, :-step])
    return current - above if kind == _UP_FILTER else current


def _paeth(left: NDArray, above: NDArray, corner: NDArray) -> NDArray[np.uint8]:
    """The neighbour that is nearest to left + above - corner.

    Masks choose it by multiplying, which is several times as fast as `np.where` on noisy pixels.
    """
    low, high = np.minimum(left, above), np.maximum(left, above)
    pivot = 3 * corner.astype(np.int16) - left - above
    takes_high = pivot <= low
    takes_low = (pivot >= high) & ~takes_high
    return corner + (high - corner) * takes_high + (low - corner) * takes_low


def _row_bytes(samples: NDArray, depth: int) -> NDArray[np.uint8]:
    rows = samples.reshape(len(samples), -1)
    if depth >= 8:
        return np.ascontiguousarray(rows, f">u{depth // 8}").view(np.uint8)
    bits = np.unpackbits(rows[..., None], axis=2)[..., -depth:]
    return np.packbits(bits.reshape(len(rows), -1), axis=1)
