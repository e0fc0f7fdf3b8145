"""Read any picture or grid. The content decides the format, never the name."""

import logging
import os
import re
from dataclasses import replace
from importlib import import_module
from typing import BinaryIO

import numpy as np

from texsyn.data.errors import OptionError, TexsynError, reason
from texsyn.data.texture import Texture, as_texture
from texsyn.files.choices import ReadOptions as ReadOptions
from texsyn.files.foreign import refuse_by_suffix, refuse_foreign, unknown_format
from texsyn.files.formats import BY_NAME, FORMATS
from texsyn.files.sidecars import with_sidecars
from texsyn.files.streams import first_bytes, open_input
from texsyn.files.text import is_text, read_head

_NO_OPTIONS = ReadOptions()

# The decoders log remarks on valid files. Without a handler these would reach standard error.
for _library in ("imagecodecs", "tifffile"):
    logging.getLogger(_library).addHandler(logging.NullHandler())
_HEAD_BYTES = 1024  # enough for every signature


def read_texture(path: str | os.PathLike[str], options: ReadOptions = _NO_OPTIONS) -> Texture:
    """Read a picture or grid. Its content decides the format; docs/files.md lists them.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input.
    options : ReadOptions, optional
        Which variable or slice to read, if the file has several.

    Returns
    -------
    Texture
        Its row 0 is the top row. A three-dimensional grid or a stack of TIFF pages is a volume of
        (planes, rows, columns), unless `options` names a slice.

    Examples
    --------
    >>> texsyn.read_texture("sample_textures/colour.png").values.shape
    (256, 256, 3)
    """
    path = os.fspath(path)
    with open_input(path) as file:
        entry = BY_NAME[_format_name(file, path, options)]
        if options.grid_size is not None and len(options.grid_size) == 3:
            raise OptionError(
                f"{path}: --grid-size has three sides; give only nx by ny, since the planes are "
                "counted from the values."
            )
        file.seek(0)
        reader = import_module(f"texsyn.files.{entry.reader}")
        try:
            texture = reader.read(file, path, options)
        except (TexsynError, MemoryError, Warning):
            raise
        except Exception as error:  # on a damaged file, a decoder may raise anything
            raise TexsynError(
                f"{path}: is not a valid {entry.name} file ({reason(error)}); "
                "save or copy it again."
            ) from error
    texture = replace(texture, values=np.ascontiguousarray(texture.values), name=path)
    return as_texture(with_sidecars(texture, path, entry.name), volumes=True)


def _format_name(file: BinaryIO, path: str, options: ReadOptions) -> str:
    head = first_bytes(file, path, _HEAD_BYTES)
    for entry in FORMATS:
        if entry.signature and re.match(entry.signature, head, re.DOTALL):
            if entry.name == "TGA":  # raw codes, such as a run of ones, pass for its header
                refuse_by_suffix(path)
            return entry.name
    if not is_text(head):
        refuse_foreign(head, path)
        refuse_by_suffix(path)
        raise unknown_format(path)

    from texsyn.files.grids import esri, gslib, matrix

    lines = read_head(file)[0]
    # A VTK file that an editor has saved in another encoding does not match its signature.
    if lines and re.search(r"#\svtk\sDataFile\sVersion", lines[0].text):
        return "legacy VTK"
    if esri.has_esri_header(lines):
        return "ESRI ASCII"
    # A GSLIB title may say anything, so it must not be taken for another format's signature.
    if gslib.has_gslib_header(lines) and not head.startswith((b"%!PS-", b"%PDF-")):
        return "GSLIB"
    refuse_foreign(head, path)
    if matrix.is_matrix(lines, options):
        return "text matrix"
    refuse_by_suffix(path)  # raw bytes from 32 up pass for text
    return "GSLIB"
