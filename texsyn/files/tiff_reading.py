"""TIFF in, through tifffile."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np
import tifffile
from numpy.typing import NDArray
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffPage

from texsyn.errors import TexsynError, warn
from texsyn.files.choices import ReadOptions, check_size, choose_band, choose_page, choose_slice
from texsyn.files.cmyk import cmyk_to_rgb
from texsyn.files.geotiff import read_tags
from texsyn.files.no_data import find_mark, mark_gaps
from texsyn.files.orientation import upright
from texsyn.limits import MAX_CHANNELS
from texsyn.texture import Texture

_ORIENTATION = 274
_MOST_BANDS = 4
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_COLOUR = (PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.SEPARATED, PHOTOMETRIC.YCBCR)
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_JPEG = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    with tifffile.TiffFile(file, name="input") as tiff:
        page = _page(tiff, name, options)
        rows, columns, bands = page.imagelength, page.imagewidth, page.samplesperpixel
        tags = {tag.code: tag.value for tag in page.tags.values()}
        storage = read_tags(tags, rows, bands, name)
        # Many nameless bands are how MATLAB stores the layers of a three-dimensional grid.
        is_stack = page.photometric in _GREY and bands > _MOST_BANDS and not storage.variables
        layers = page.imagedepth * (bands if is_stack else 1)
        check_size(name, rows, columns, layers * (1 if is_stack else -(-bands // MAX_CHANNELS)))
        axis, index = choose_slice(name, (columns, rows, layers), options)
        volume = _decode(page, name, tiff.filehandle.size)
        if is_stack:
            volume = np.moveaxis(volume, 3, 1).reshape(layers, rows, columns, 1)
        pixels = volume[0] if layers == 1 else volume.take(index, axis=2 - axis)
        if axis != 2:
            storage = replace(storage, origin=None, spacing=None, header_style=None)
        texture = _interpret(page, Texture(pixels, storage=storage, name=name), options)
    orientation = tags.get(_ORIENTATION, 1)
    values = texture.values[..., 0] if texture.channels == 1 else texture.values
    missing = None if texture.missing is None else upright(texture.missing, orientation)
    return texture.with_values(upright(values, orientation), missing)


def _page(tiff: tifffile.TiffFile, name: str, options: ReadOptions) -> TiffPage:
    by_offset: dict[int, TiffPage] = {}
    for entry in tiff.pages:
        if entry.offset in by_offset:  # a damaged chain of pages may run in a circle
            break
        by_offset[entry.offset] = entry.aspage()
    pages = list(by_offset.values())
    if not pages:
        raise ValueError("it holds no picture, or is cut short")
    # Thumbnails, overviews and masks are stored as pages too.
    pages = [page for page in pages if not page.is_reduced and not page.is_mask] or pages
    page = pages[choose_page(name, len(pages), options)]
    if page.photometric not in _GREY + _COLOUR:
        kind = getattr(page.photometric, "name", "unknown")
        raise TexsynError(f"{name}: its colour space is {kind}; save it as grey or RGB.")
    return page


def _decode(page: TiffPage, name: str, file_size: int) -> NDArray:
    """The samples as (layers, rows, columns, bands)."""
    if page.is_tiled:
        check_size(name, page.tilelength, page.tilewidth, page.tiledepth)
    # tifffile would put zeros in place of what is lost.
    pieces = list(zip(page.dataoffsets, page.databytecounts, strict=False))
    if len(pieces) < np.prod(page.chunked) or any(start + n > file_size for start, n in pieces):
        raise ValueError("it is cut short")
    samples = page.asarray(squeeze=False)
    if samples.dtype == np.float16:
        samples = samples.astype(np.float32)
    return np.moveaxis(samples, 0, -1).reshape(*samples.shape[1:4], -1)


def _interpret(page: TiffPage, raw: Texture, options: ReadOptions) -> Texture:
    pixels, storage = raw.values, raw.storage
    profile = page.iccprofile if isinstance(page.iccprofile, bytes) else None
    has_shades = pixels.dtype in (bool, np.uint8, np.uint16)
    has_alpha = any(extra in _ALPHA for extra in page.extrasamples[:1])
    is_bands = bool(storage.variables) or (raw.channels not in (1, 3) and not has_alpha)
    if pixels.dtype.kind == "f" and page.photometric == PHOTOMETRIC.RGB and raw.channels <= 4:
        storage = replace(storage, colour_profile=profile)
        return Texture(pixels, mark_gaps(pixels, storage.no_data), storage)
    if not has_shades or (page.photometric == PHOTOMETRIC.MINISBLACK and is_bands):
        return _grid(raw, options)
    missing = mark_gaps(pixels, storage.no_data, is_colour=True)
    depth = page.bitspersample if page.bitspersample in (1, 2, 4) else None
    if page.photometric == PHOTOMETRIC.SEPARATED:
        pixels, profile = cmyk_to_rgb(pixels, profile, raw.name), None
    else:
        pixels = _shades(page, pixels, depth)
    if pixels.shape[2] > 4:
        warn(f"{raw.name}: has {pixels.shape[2]} channels, of which colour and alpha are read.")
        pixels = pixels[..., : 3 + has_alpha]
    if page.extrasamples[:1] == (EXTRASAMPLE.ASSOCALPHA,):
        pixels = _straight_alpha(pixels)
    palette = page.photometric == PHOTOMETRIC.PALETTE
    storage = replace(storage, bit_depth=depth, palette=palette, colour_profile=profile)
    return Texture(pixels, missing, replace(storage, no_data=None) if palette else storage)


def _grid(raw: Texture, options: ReadOptions) -> Texture:
    kept = choose_band(raw.name, raw.channels, raw.storage.variables, options)
    pixels = raw.values[..., kept]
    storage = replace(raw.storage, variables=raw.storage.variables[kept])
    mark = find_mark(pixels) if storage.no_data is None else storage.no_data
    return Texture(pixels, mark_gaps(pixels, mark), replace(storage, is_grid=True, no_data=mark))


def _shades(page: TiffPage, samples: NDArray, depth: int | None) -> NDArray:
    """Grey or RGB, from 0 for black to the largest value of the type."""
    if samples.dtype == bool:
        samples = samples.astype(np.uint8)
    if page.photometric == PHOTOMETRIC.PALETTE:
        colours = np.asarray(page.colormap).T
        # The table has 16 bits. Most programs widen 8 bits to fill it, and some do not.
        colours = (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)
        return np.dstack([colours[samples[..., 0]], samples[..., 1:].astype(np.uint8)])
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG:
        from PIL import Image

        size = samples.shape[1::-1]
        return np.array(Image.frombytes("YCbCr", size, samples.tobytes()).convert("RGB"))
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        samples[..., 0] = 2**page.bitspersample - 1 - samples[..., 0]
    return samples if depth is None else samples * np.uint8(255 // (2**depth - 1))


def _straight_alpha(pixels: NDArray) -> NDArray:
    white = np.iinfo(pixels.dtype).max
    alpha = np.maximum(pixels[..., -1], 1).astype(np.uint32)
    for channel in range(pixels.shape[2] - 1):
        straight = (pixels[..., channel] * np.uint32(white) + alpha // 2) // alpha
        pixels[..., channel] = np.minimum(straight, white)
    return pixels
