"""EXIF blocks: how the camera was turned, and the description and credits."""

import re
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from numpy.typing import NDArray

from texsyn.data.texture import Texture

NOTE_TAGS = {"Description": 270, "Author": 315, "Copyright": 33432}
"""The tags, of EXIF and TIFF alike, that are carried to an output."""
ORIENTATION, _EXIF_DIRECTORY = 274, 34665
# Tags that only describe the file itself (its size, resolution, encoding, program and date), and
# the comment with which screenshots are marked.
_FILE_TAGS = {256, 257, 258, 259, 262, 277, 282, 283, 284, 296, 305, 306, 531, 36864, 37121, 37510}
_FILE_TAGS |= {40960, 40961, 40962, 40963, ORIENTATION, _EXIF_DIRECTORY}
_TEXT, _SHORT, _LONG = 2, 3, 4


def with_exif(picture: Texture, exif: bytes) -> Texture:
    """The picture turned upright, and with the notes that the block holds."""
    exif = exif.removeprefix(b"Exif\0\0")
    tags = _directory(exif, None)
    if isinstance(offset := tags.get(_EXIF_DIRECTORY), int):
        tags = _directory(exif, offset) | tags
    notes = {key: text for key, tag in NOTE_TAGS.items() if isinstance(text := tags.get(tag), str)}
    notes = {key: text for key, text in notes.items() if text} | dict(picture.storage.notes)
    storage = replace(picture.storage, notes=tuple(notes.items()))
    if tags.keys() - _FILE_TAGS - set(NOTE_TAGS.values()):
        storage = replace(storage, unkept=("EXIF tags of the camera and place", *storage.unkept))
    orientation = tags.get(ORIENTATION)
    if storage.resolution and orientation in (5, 6, 7, 8):
        storage = replace(storage, resolution=storage.resolution[::-1])
    return Texture(upright(picture.values, orientation), storage=storage)


def _directory(exif: bytes, start: int | None) -> dict[int, int | str | None]:
    """A directory's tags, with the values of those that hold text or one number.

    Damage in the block is ignored, as picture viewers ignore it.
    """
    order = "<" if exif[:2] == b"II" else ">"
    tags: dict[int, int | str | None] = {}
    with suppress(struct.error):
        start = struct.unpack_from(order + "I", exif, 4)[0] if start is None else start
        (count,) = struct.unpack_from(order + "H", exif, start)
        for entry in range(start + 2, start + 2 + 12 * count, 12):
            tag, kind, length = struct.unpack_from(order + "HHI", exif, entry)
            number_format = order + ("H" if kind == _SHORT else "I")
            (number,) = struct.unpack_from(number_format, exif, entry + 8)
            tags[tag] = number if kind in (_SHORT, _LONG) else None
            if kind == _TEXT and tag in NOTE_TAGS.values():
                text = exif[entry + 8 if length <= 4 else number :][:length].partition(b"\0")[0]
                tags[tag] = text.decode(errors="replace").strip()
    return tags


def xmp_losses(packet: object) -> tuple[str, ...]:
    """The entry of `Storage.unkept` for an XMP packet, if that holds credits or a description."""
    text = packet.decode(errors="replace") if isinstance(packet, bytes) else str(packet)
    return ("XMP metadata",) if re.search("dc:(rights|creator|description|title)", text) else ()


def valid_resolution(dpi: Sequence[float]) -> tuple[float, ...] | None:
    """The pixels in an inch along x and y, if they are numbers that every format can hold."""
    is_valid = len(dpi) == 2 and all(1e-6 < count < 1e9 for count in dpi)
    return tuple(map(float, dpi)) if is_valid else None


def upright(values: NDArray, orientation: object) -> NDArray:
    """Undo an EXIF `orientation`, which runs from 1 (upright) to 8."""
    if orientation in (5, 6, 7, 8):
        values = values.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        values = values[:, ::-1]
    return values[::-1] if orientation in (3, 4, 7, 8) else values
