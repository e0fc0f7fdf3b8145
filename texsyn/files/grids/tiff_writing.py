"""Write TIFF through tifffile, with LZW, which every reader knows."""

import io
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import tifffile
from numpy.typing import NDArray

from texsyn.data.shades import code_colours, holds_codes
from texsyn.data.texture import Texture
from texsyn.files.grids import geotiff, tiff_tags
from texsyn.files.grids.geotiff import GdalItem
from texsyn.files.grids.names import numbered_names, variable_names
from texsyn.files.grids.no_data import declared_mark, fill_gaps
from texsyn.files.grids.placement import grid_style, is_placed, on_map
from texsyn.files.pictures.shades import as_palette, packed_depth

# Samples of more bytes go into a BigTIFF, since LZW may enlarge them past 32-bit offsets.
_BIG_TIFF_BYTES = 2**31
_RGB = ("red", "green", "blue")


class _Stored(NamedTuple):
    texture: Texture
    """The samples as stored. Their `missing` holds only the cells that need a mask band."""
    settings: dict[str, Any]
    mark: float | None = None
    is_recoded: bool = False
    """The samples are palette indices, packed or inverted, rather than the picture's shades."""


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> Sequence[str]:
    storage, shape = texture.storage, texture.shape
    if len(storage.variables) == texture.channels:
        storage = replace(storage, variables=tuple(variable_names(texture)))
    if is_placed(texture):
        _, origin, spacing = on_map(texture)
        storage = replace(storage, origin=origin[: len(shape)], spacing=spacing[: len(shape)])
    # The planes are treated as one tall picture, and cut into pages at the end.
    missing = None if texture.missing is None else texture.missing.reshape(-1, shape[-1])
    tall = Texture(texture.pixels.reshape(-1, shape[-1], texture.channels), missing, storage)
    transparent = geotiff.transparent_cells(tall) if is_placed(texture) else None
    if transparent is not None and missing is not None and np.array_equal(transparent, missing):
        tall = replace(tall, missing=None)  # alpha marks these cells already
    has_shades = tall.values.dtype in (np.uint8, np.uint16) and tall.channels <= 4
    stored = _stored_picture(tall) if has_shades and not storage.is_grid else _stored_grid(tall)
    tall, bands = stored.texture, stored.texture.channels
    planes = tall.pixels.reshape(-1, *shape[-2:], bands)
    is_plain_stack = len(planes) > 1 and bands == 1 and tall.missing is None
    settings = tiff_tags.calibration(storage, len(planes) if is_plain_stack else None)
    settings |= {"compression": "lzw", "photometric": "minisblack", **stored.settings}
    settings["extratags"] = _tags(stored, shape[-2], "description" in settings)
    common: dict[str, Any] = {"metadata": None, "software": False, "maxworkers": threads}
    # tifffile seeks back, which a pipe cannot.
    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer, bigtiff=planes.nbytes > _BIG_TIFF_BYTES) as writer:
        for index, plane in enumerate(planes):
            writer.write(
                plane if bands > 1 else plane[..., 0],
                planarconfig="contig" if bands > 1 else None,
                iccprofile=storage.colour_profile,
                **settings | common,
            )
            settings.pop("description", None)
            if tall.missing is not None:
                valid = ~tall.missing.reshape(planes.shape[:3])[index]
                writer.write(valid, photometric="mask", subfiletype=4, compression="zlib", **common)
    file.write(buffer.getbuffer())
    return tall.storage.variables


def _tags(stored: _Stored, rows: int, has_description: bool) -> list[Any]:
    texture, storage = stored.texture, stored.texture.storage
    tags = geotiff.position_tags(storage, rows) + geotiff.no_data_tags(stored.mark)
    items = geotiff.band_items(storage, texture.channels)
    if storage.origin and storage.spacing and len(storage.origin) == 3:
        items.append(GdalItem(geotiff.Z_ORIGIN, str(storage.origin[2])))
        items.append(GdalItem(geotiff.Z_SPACING, str(storage.spacing[2])))
    note_tags, note_items = tiff_tags.notes_as_tags(storage, has_description)
    if not storage.is_grid and _may_pass_for_a_grid(stored, rows, is_map=bool(tags)):
        items.append(GdalItem(geotiff.VALUES, "shades"))
    return geotiff.for_tifffile(tags + note_tags + geotiff.items_as_tags(items + note_items))


def _may_pass_for_a_grid(stored: _Stored, rows: int, is_map: bool) -> bool:
    texture = stored.texture
    if stored.is_recoded and (is_map or len(texture.values) > rows):
        return True
    if texture.values.dtype not in (np.uint8, np.uint16) or "bitspersample" in stored.settings:
        return False
    return "colormap" not in stored.settings and holds_codes(texture)


def _stored_picture(picture: Texture) -> _Stored:
    storage, pixels = picture.storage, picture.values
    palette = as_palette(picture) if picture.channels == 3 and storage.no_data is None else None
    if palette:
        indexed = replace(picture, values=palette[0], storage=storage.of_channels([]))
        return _Stored(indexed, _palette_settings(palette[1], np.dtype(np.uint8)), is_recoded=True)
    if picture.channels < 3:  # a named band would be read as a grid's
        picture = replace(picture, storage=replace(storage, variables=()))
    settings = _band_settings(picture)
    packed = packed_depth(picture) if storage.no_data is None else None
    bits = packed or storage.significant_bits or 8 * pixels.itemsize
    if packed:
        pixels = pixels >> (8 - bits)
    elif bits < 8 * pixels.itemsize:
        pixels = np.minimum(pixels, 2**bits - 1)
    else:
        bits, settings["predictor"] = 8 * pixels.itemsize, True
    if 1 < bits < 8 * pixels.itemsize:  # tifffile cannot compress these
        settings |= {"bitspersample": bits, "compression": None}
    is_inverted = storage.min_is_white and picture.channels == 1
    if is_inverted:
        pixels, settings["photometric"] = 2**bits - 1 - pixels, "miniswhite"
    picture = replace(picture, values=pixels > 0 if bits == 1 else pixels)
    if packed or is_inverted:
        return _Stored(picture, settings, is_recoded=True)
    # Alpha says where a picture is empty, and an odd depth may have no number to spare.
    has_mark = storage.no_data is not None or not (picture.has_alpha or storage.significant_bits)
    return _marked(picture, settings, declared_mark(picture, is_colour=True) if has_mark else None)


def _stored_grid(grid: Texture) -> _Stored:
    values, storage = grid.values, grid.storage
    if values.dtype == bool:
        values = values.astype(np.uint8)
    elif values.dtype == np.float64 and grid_style(storage).dialect:
        # Text has no type of its own, and far more programs open 32 bits than 64.
        with np.errstate(over="ignore"):
            narrow = values.astype(np.float32)
        values = narrow if np.array_equal(narrow, values, equal_nan=True) else values
    grid = replace(grid, values=values)
    colours = code_colours(grid) if values.dtype in (np.uint8, np.uint16) else None
    settings = _band_settings(grid) if colours is None else _palette_settings(colours, values.dtype)
    if grid.channels == 1 and storage.min_is_white and colours is None:
        settings["photometric"] = "miniswhite"
    is_labelled = len(storage.variables) == grid.channels or settings["photometric"] != "minisblack"
    if not is_labelled and (values.dtype in (np.uint8, np.uint16) or grid.channels > 4):
        # Names tell codes from a picture's shades, and variables from planes.
        names = numbered_names(grid.channels)
        grid = replace(grid, storage=replace(storage, variables=names))
    return _marked(grid, settings, declared_mark(grid))


def _marked(texture: Texture, settings: dict[str, Any], mark: float | None) -> _Stored:
    """Put `mark` in the missing cells. If there is no mark, they get 0 and a mask band."""
    values = fill_gaps(texture, 0 if mark is None else mark)
    masked = texture.missing if mark is None else None
    return _Stored(texture.with_values(values, masked), settings, mark)


def _band_settings(texture: Texture) -> dict[str, Any]:
    """tifffile's settings that say which bands are colour, and which is alpha."""
    storage, bands = texture.storage, texture.channels
    roles = storage.roles
    if len(roles) != bands or (texture.has_alpha and roles[-1] != "alpha"):
        is_float = texture.values.dtype.kind == "f"
        is_nameless_colour = bands == 3 and is_float and not storage.variables
        roles = _RGB if is_nameless_colour or (bands in (3, 4) and not storage.is_grid) else ("",)
        roles += ("alpha" if texture.has_alpha else "",) * (bands - len(roles))
    is_colour = roles[:3] == _RGB
    alpha = "assocalpha" if storage.premultiplied else "unassalpha"
    extra_roles = roles[3:] if is_colour else roles[1:]
    extras = [alpha if role == "alpha" else "unspecified" for role in extra_roles]
    return {"photometric": "rgb" if is_colour else "minisblack", "extrasamples": extras or None}


def _palette_settings(colours: NDArray, dtype: np.dtype) -> dict[str, Any]:
    table = np.zeros((3, 256**dtype.itemsize), np.uint16)
    colours = colours[: table.shape[1], :3]
    table[:, : len(colours)] = colours.T.astype(np.uint16) * 257
    return {"photometric": "palette", "colormap": table}
