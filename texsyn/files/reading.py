"""Read any picture or grid. The content decides the format, never the name."""

import logging
import os
import re
from dataclasses import replace
from importlib import import_module

import numpy as np

from texsyn.errors import TexsynError
from texsyn.files.choices import ReadOptions as ReadOptions
from texsyn.files.streams import first_bytes, open_input, reason, unknown_format
from texsyn.files.text import is_text
from texsyn.texture import Texture, as_texture

# A format's first bytes, its name, and the module that reads it, imported only when needed.
_FORMATS = (
    (rb"[\x89\x09]PNG|\x89...\r\n\x1a\n", "PNG", "png_reading"),
    (rb"\x93NUMPY", ".npy", "npy"),
    (rb"II[*+]\0|MM\0[*+]", "TIFF", "tiff_reading"),
    (rb"\xff\xd8\xff", "JPEG", "photos"),
    (rb"RIFF....WEBP", "WebP", "photos"),
    (rb"BM.{12}[\x0c-\x7c]\0\0\0", "BMP", "photos"),
    (rb"P[1-6]\s+(#|[0-9]+\s+[0-9#])", "PGM", "netpbm"),
)
_NO_OPTIONS = ReadOptions()

# The decoders log remarks on sound files, which would reach standard error for want of a handler.
for _library in ("imagecodecs", "tifffile"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def read_texture(path: str | os.PathLike[str], options: ReadOptions = _NO_OPTIONS) -> Texture:
    """The picture or grid in a file, or on standard input ("-"), with row 0 at the top."""
    path = os.fspath(path)
    with open_input(path) as file:
        label, module = _recognise(first_bytes(file, path, 1024), path)
        reader = import_module(f"texsyn.files.{module}")
        try:
            texture = reader.read(file, path, options)
        except (TexsynError, MemoryError, Warning):
            raise
        except Exception as error:  # on a damaged file, a decoder may raise anything
            raise TexsynError(
                f"{path}: is not a valid {label} file ({reason(error)}); save or copy it again."
            ) from error
    return as_texture(replace(texture, values=np.ascontiguousarray(texture.values), name=path))


def _recognise(head: bytes, path: str) -> tuple[str, str]:
    for signature, label, module in _FORMATS:
        if re.match(signature, head, re.DOTALL):
            return label, module
    if is_text(head):
        return "GSLIB", "gslib_reading"
    raise unknown_format(path)
