"""TIFF out, through tifffile, with LZW, which every reader knows."""

import io
from typing import Any, BinaryIO

import numpy as np
import tifffile
from numpy.typing import NDArray

from texsyn.files.geotiff import extra_tags
from texsyn.files.layout import layout_of
from texsyn.files.losses import warn_of_lost_gamma
from texsyn.files.no_data import fill_gaps, holds
from texsyn.files.pictures import as_palette, gaps_as_alpha, packed_depth
from texsyn.texture import Texture
from texsyn.workers import Workers

# Past this, a file that LZW makes larger might not fit the 32-bit offsets of plain TIFF.
_BIG_TIFF_BYTES = 2**31


def write(file: BinaryIO, texture: Texture, suffix: str, workers: Workers) -> None:
    storage = texture.storage
    warn_of_lost_gamma(storage, suffix)
    mark = storage.no_data
    if mark is not None and not holds(texture.values.dtype, mark):
        mark = None
    is_picture = not storage.is_grid and texture.values.dtype in (np.uint8, np.uint16)
    if is_picture and texture.channels <= 4:
        values, settings = _picture(
            texture if mark is not None else gaps_as_alpha(texture, suffix), mark
        )
        names: tuple[str, ...] = ()
    else:
        values, settings, names = _grid(texture, mark)
    # tifffile seeks back, which a pipe cannot.
    buffer = io.BytesIO()
    tifffile.imwrite(
        buffer,
        values[..., 0] if values.shape[2:] == (1,) else values,
        **{"compression": "lzw", "photometric": "minisblack", **settings},
        planarconfig="contig" if values.shape[2:] > (1,) else None,
        bigtiff=values.nbytes > _BIG_TIFF_BYTES,
        iccprofile=storage.colour_profile,
        extratags=extra_tags(storage, len(values), names, mark),
        metadata=None,
        software=False,
        maxworkers=workers.threads,
    )
    file.write(buffer.getbuffer())


def _picture(picture: Texture, mark: float | None) -> tuple[NDArray, dict[str, Any]]:
    if mark is None and picture.channels == 3 and (palette := as_palette(picture)):
        indices, colours = palette
        table = np.zeros((3, 256), np.uint16)
        table[:, : len(colours)] = colours.T.astype(np.uint16) * 257
        return indices, {"photometric": "palette", "colormap": table}
    if mark is None and (depth := packed_depth(picture)):
        if depth == 1:
            return picture.values > 0, {}
        return picture.values >> (8 - depth), {"bitspersample": depth, "compression": None}
    return fill_gaps(picture, mark), {
        "photometric": "rgb" if picture.channels >= 3 else "minisblack",
        "extrasamples": ["unassalpha"] if picture.has_alpha else None,
        "predictor": True,
    }


def _grid(texture: Texture, mark: float | None) -> tuple[NDArray, dict[str, Any], tuple[str, ...]]:
    values, names = fill_gaps(texture, mark), texture.storage.variables
    if values.dtype == bool:
        values = values.astype(np.uint8)
    elif values.dtype == np.float64 and layout_of(texture.storage):
        # Text has no type of its own, and far more programs open 32 bits than 64.
        with np.errstate(over="ignore"):
            narrow = values.astype(np.float32)
        values = narrow if np.array_equal(narrow, values, equal_nan=True) else values
    if len(names) == texture.channels and texture.storage.is_grid:
        return values, {}, names
    if values.dtype.kind == "f" and texture.channels in (3, 4):
        extras = ["unassalpha"] * (texture.channels - 3)
        return values, {"photometric": "rgb", "extrasamples": extras or None}, ()
    # Names tell small codes from a dark picture, and variables from layers.
    numbers = [""] if texture.channels == 1 else range(1, texture.channels + 1)
    return values, {}, tuple(f"value{number}" for number in numbers)
