"""Write a picture or grid, whole or not at all. The suffix picks the format."""

import os
from importlib import import_module
from typing import TYPE_CHECKING

from texsyn.errors import OptionError
from texsyn.files.whole import whole_file
from texsyn.workers import Workers

if TYPE_CHECKING:
    from texsyn.texture import Image

# Each suffix, and the module that writes it, imported only when needed.
_WRITERS = {
    ".png": "png_writing",
    **dict.fromkeys((".tif", ".tiff"), "tiff_writing"),
    ".npy": "npy",
    **dict.fromkeys((".gslib", ".sgems", ".dat", ".txt", ".out"), "gslib_writing"),
    **dict.fromkeys((".jpg", ".jpeg", ".bmp", ".webp"), "photos"),
    **dict.fromkeys((".pgm", ".ppm"), "netpbm"),
}


def check_format(path: str) -> None:
    """Refuse an output whose suffix names no format."""
    _suffix(path)


def write_texture(
    path: str | os.PathLike[str], texture: "Image", workers: Workers | None = None
) -> None:
    """Store `texture` as its sample was, and warn of whatever the format cannot hold.

    "-" is a PNG on standard output. The bytes do not depend on `workers`.
    """
    from texsyn.texture import as_texture  # check_format must not wait for NumPy

    path = os.fspath(path)
    suffix = _suffix(path)
    writer = import_module(f"texsyn.files.{_WRITERS[suffix]}")
    with whole_file(path) as file:
        writer.write(file, as_texture(texture), suffix, workers or Workers(1))


def _suffix(path: str) -> str:
    suffix = os.path.splitext(path)[1].lower()
    if path == "-" or (
        not suffix and path.startswith(("/dev/", "/proc/")) and os.path.exists(path)
    ):
        return ".png"
    if suffix not in _WRITERS:
        what = f"the unknown suffix {suffix}" if suffix else "no suffix to pick its format"
        raise OptionError(f"{path}: has {what}; end it in one of {', '.join(_WRITERS)}.")
    return suffix
