"""The orientation tag of EXIF and TIFF, with which cameras turn a picture."""

import struct

from numpy.typing import NDArray

_ORIENTATION_TAG = 0x0112


def exif_orientation(exif: bytes) -> int:
    """From 1 (upright) to 8. Viewers take a damaged block for upright, and so does this."""
    exif = exif.removeprefix(b"Exif\0\0")
    order = "<" if exif[:2] == b"II" else ">"
    try:
        (start,) = struct.unpack_from(order + "I", exif, 4)
        (count,) = struct.unpack_from(order + "H", exif, start)
        for entry in range(start + 2, start + 2 + 12 * count, 12):
            tag, kind = struct.unpack_from(order + "HH", exif, entry)
            if tag == _ORIENTATION_TAG:
                return struct.unpack_from(order + ("I" if kind == 4 else "H"), exif, entry + 8)[0]
    except struct.error:
        pass
    return 1


def upright(values: NDArray, orientation: int) -> NDArray:
    if orientation in (5, 6, 7, 8):
        values = values.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        values = values[:, ::-1]
    return values[::-1] if orientation in (3, 4, 7, 8) else values
