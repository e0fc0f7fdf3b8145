"""Read any picture or grid. The content decides the format, never the name."""

import logging
import re
from dataclasses import replace
from importlib import import_module

import numpy as np

from texsyn.errors import TexsynError
from texsyn.files.choices import ReadOptions as ReadOptions
from texsyn.files.streams import first_bytes, open_input, reason
from texsyn.texture import Texture, as_texture

# A format's first bytes, its name, and the module that reads it, imported only when needed.
_FORMATS = (
    (rb"[\x89\x09]PNG|\x89...\r\n\x1a\n", "PNG", "png_reading"),
    (rb"\x93NUMPY", ".npy", "npy"),
)

# The decoders log remarks on sound files, which would reach standard error for want of a handler.
for _library in ("imagecodecs", "tifffile"):
    logging.getLogger(_library).addHandler(logging.NullHandler())


def read_texture(path: str, options: ReadOptions = ReadOptions()) -> Texture:  # noqa: B008
    """The picture or grid in a file, or on standard input ("-"), with row 0 at the top."""
    with open_input(path) as file:
        label, module = _recognise(first_bytes(file, path, 32), path)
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
    raise TexsynError(f"{path}: is not a picture or grid; save it as PNG or .npy.")
