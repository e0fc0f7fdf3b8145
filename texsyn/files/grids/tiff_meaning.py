"""What a TIFF's samples stand for: shades of a picture, or a grid's codes and measurements."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffPage

from texsyn.data.categories import MAX_AUTO_CATEGORIES
from texsyn.data.errors import warn
from texsyn.data.shades import holds_codes
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, choose_band
from texsyn.files.grids import geotiff
from texsyn.files.grids.no_data import find_marks, with_gaps
from texsyn.files.pictures.shades import cmyk_to_rgb, colour_table

GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
COLOUR = (PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.SEPARATED, PHOTOMETRIC.YCBCR)
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)


def interpret(
    page: TiffPage, tags: geotiff.Tags, raw: Texture, options: ReadOptions, is_volume: bool
) -> Texture:
    """Make a picture or a grid of `raw`, which holds the stored (rows, columns, bands)."""
    is_palette = page.photometric == PHOTOMETRIC.PALETTE
    storage = replace(
        raw.storage,
        colour_table=colour_table(_palette(page)) if is_palette else None,
        min_is_white=page.photometric == PHOTOMETRIC.MINISWHITE,
        premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples,
        roles=_roles(page, raw),
    )
    values = raw.values.astype(np.uint8) if raw.values.dtype == bool else raw.values
    raw = replace(raw, values=values, storage=storage)
    is_map = geotiff.is_map(tags) and not geotiff.says_shades(tags)
    if is_map:
        raw = _masked_as_in_gdal(page, tags, raw)
    if geotiff.says_shades(tags) or not _is_grid(page, raw, is_map, is_volume):
        return _read_picture(page, raw)
    kept = choose_band(raw.name, raw.channels, raw.storage.variables, options)
    storage = replace(raw.storage.of_channels(range(raw.channels)[kept]), is_grid=True)
    grid = replace(raw, values=raw.values[..., kept], storage=storage)
    if storage.no_data is not None:
        return with_gaps(grid, [storage.no_data])
    marks = find_marks(grid.values)
    if marks and is_map:
        warn(f"{raw.name}: declares no number for no data, but {marks[0]:g} is taken for one.")
    return with_gaps(grid, marks)


def _masked_as_in_gdal(page: TiffPage, tags: geotiff.Tags, raw: Texture) -> Texture:
    """Make a map's cells missing where they are transparent or have its no-data colour."""
    values, storage = raw.values, raw.storage
    if len(colour := geotiff.no_data_colour(tags)) == raw.channels:
        raw = raw.without((values == colour).all(axis=-1))
    if page.photometric == PHOTOMETRIC.PALETTE and raw.channels == 2:
        storage = storage.of_channels([0])
        if not np.isin(values[..., 1], (0, np.iinfo(values.dtype).max)).all():
            storage = replace(storage, unkept=(*storage.unkept, "partial transparency"))
        return replace(raw.without(values[..., 1] == 0), values=values[..., :1], storage=storage)
    transparent = geotiff.transparent_cells(raw)
    return raw if transparent is None else raw.without(transparent)


def _roles(page: TiffPage, raw: Texture) -> tuple[str, ...]:
    """Each band's part in a picture, as the TIFF tags say, or else GDAL's metadata."""
    if raw.channels == 1 or page.photometric not in (*GREY, PHOTOMETRIC.RGB):
        return ()
    roles = list(raw.storage.roles or [""] * raw.channels)
    first_extra = 1
    if page.photometric == PHOTOMETRIC.RGB:
        roles[:3], first_extra = ("red", "green", "blue"), 3
        if raw.channels == 4 and not page.extrasamples:  # some programs leave the tag out
            roles[3] = "alpha"
    for band, extra in zip(range(first_extra, raw.channels), page.extrasamples, strict=False):
        roles[band] = "alpha" if extra in _ALPHA else roles[band]
    return tuple(roles[: raw.channels])


def _is_grid(page: TiffPage, raw: Texture, is_map: bool, is_volume: bool) -> bool:
    roles, dtype = raw.storage.roles, raw.values.dtype
    has_alpha = any(extra in _ALPHA for extra in page.extrasamples[:1]) or roles[3:] == ("alpha",)
    if is_map and page.bitspersample in (1, 2, 4):  # as a picture, it would be widened to 8 bits
        return True
    if page.photometric == PHOTOMETRIC.RGB:
        if raw.channels > 3 and not (has_alpha and (raw.channels == 4 or not is_map)):
            return True
        return dtype not in (np.uint8, np.uint16) and (dtype.kind != "f" or raw.channels > 4)
    if dtype not in (np.uint8, np.uint16):
        return True
    if page.photometric == PHOTOMETRIC.PALETTE:
        # Only maps have palettes of 16 bits, and no picture format could keep their indices.
        is_coded = is_map or is_volume or dtype == np.uint16
        return raw.channels == 1 and (is_coded or _codes_share_a_colour(page, raw))
    if page.photometric not in GREY:
        return False
    if is_map and raw.storage.min_is_white:
        return True
    if raw.storage.variables and not raw.storage.min_is_white:
        return True
    if raw.channels > 1:
        return not (raw.channels == 2 if has_alpha else raw.channels == 3 and "alpha" not in roles)
    marked = with_gaps(raw, [] if raw.storage.no_data is None else [raw.storage.no_data])
    return page.bitspersample >= 8 and holds_codes(marked) and bool(raw.values.any())


def _codes_share_a_colour(page: TiffPage, raw: Texture) -> bool:
    used = np.flatnonzero(np.bincount(raw.values.ravel()))
    colours = _palette(page)[used]
    # A photograph's palette may repeat a colour by chance; a map has few codes.
    return len(np.unique(colours, axis=0)) < len(used) <= MAX_AUTO_CATEGORIES


def _palette(page: TiffPage) -> NDArray[np.uint8]:
    colours = np.asarray(page.colormap).T
    # The table has 16 bits. Most programs widen 8 bits to fill it, and some do not.
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)


def _read_picture(page: TiffPage, raw: Texture) -> Texture:
    mark = raw.storage.no_data
    is_palette = page.photometric == PHOTOMETRIC.PALETTE
    raw = with_gaps(raw, [] if mark is None else [mark], is_colour=True)
    profile = page.iccprofile if isinstance(page.iccprofile, bytes) else None
    storage = replace(raw.storage, colour_profile=profile)
    if raw.values.dtype.kind == "f":
        return replace(raw, storage=storage)
    bits = page.bitspersample if isinstance(page.bitspersample, int) else 8
    if page.photometric == PHOTOMETRIC.SEPARATED:
        pixels = cmyk_to_rgb(raw.values, profile, raw.name)
        storage = replace(storage.of_channels([]), colour_profile=None)
    else:
        pixels = _shades(page, raw.values, bits)
    if pixels.shape[2] > 4:
        warn(f"{raw.name}: has {pixels.shape[2]} channels, of which colour and alpha are read.")
        pixels = pixels[..., : 4 if page.extrasamples[0] in _ALPHA else 3]
        storage = storage.of_channels(range(pixels.shape[2]))
    if page.extrasamples[:1] == (EXTRASAMPLE.ASSOCALPHA,):
        pixels = _straight_alpha(pixels)
    storage = replace(
        storage,
        bit_depth=bits if bits in (1, 2, 4) else None,
        significant_bits=None if is_palette or bits in (1, 2, 4, 8, 16) else bits,
        palette=is_palette,
        no_data=None if is_palette else mark,
        premultiplied=False,
    )
    return replace(raw, values=pixels, storage=storage)


def _shades(page: TiffPage, samples: NDArray, bits: int) -> NDArray:
    """Grey or RGB, with 0 for black. Depths of 1, 2 and 4 bits are widened to 8."""
    if page.photometric == PHOTOMETRIC.PALETTE:
        return np.dstack([_palette(page)[samples[..., 0]], samples[..., 1:].astype(np.uint8)])
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG:
        from PIL import Image

        size = samples.shape[1::-1]
        return np.array(Image.frombytes("YCbCr", size, samples.tobytes()).convert("RGB"))
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        samples[..., 0] = 2**bits - 1 - samples[..., 0]
    return samples * np.uint8(255 // (2**bits - 1)) if bits in (1, 2, 4) else samples


def _straight_alpha(pixels: NDArray) -> NDArray:
    white = np.iinfo(pixels.dtype).max
    alpha = np.maximum(pixels[..., -1], 1).astype(np.uint32)
    for channel in range(pixels.shape[2] - 1):
        straight = (pixels[..., channel] * np.uint32(white) + alpha // 2) // alpha
        pixels[..., channel] = np.minimum(straight, white)
    return pixels
