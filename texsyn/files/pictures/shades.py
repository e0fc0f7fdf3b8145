"""Conversions for picture formats: shades, alpha, few bits, palettes and CMYK."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import warn
from texsyn.data.shades import in_shades
from texsyn.data.texture import Texture

_BAND_PIXELS = 1 << 18  # handled at a time, to keep temporary arrays small; a round guess


def as_picture(texture: Texture, suffix: str) -> Texture:
    """Unsigned 8- or 16-bit grey or colour, with alpha where pixels are missing."""
    picture, bits = in_shades(texture, suffix), texture.storage.significant_bits
    if bits and not texture.storage.is_grid and texture.values.dtype == picture.values.dtype:
        brightness = np.minimum(np.arange(picture.white + 1) / (2**bits - 1), 1)
        widened = np.rint(brightness * picture.white)
        picture = replace(picture, values=widened.astype(picture.values.dtype)[picture.values])
    if picture.missing is None:
        return picture
    warn(f"{suffix} has no mark for missing pixels, so they are made black and transparent.")
    pixels = picture.pixels.copy()
    if not picture.has_alpha:
        pixels = np.dstack([pixels, np.full(picture.shape, picture.white, pixels.dtype)])
    pixels[picture.missing] = 0
    return picture.with_values(pixels)


def without_alpha(picture: Texture, suffix: str) -> Texture:
    if not picture.has_alpha:
        return picture
    if (picture.values[..., -1] != picture.white).any():
        warn(f"{suffix} holds no transparency, so alpha is dropped; .png and .tif keep it.")
    return picture.with_values(picture.values[..., :-1])


def packed_depth(picture: Texture) -> int | None:
    """The 1, 2 or 4 bits that the sample had, if the picture's shades still fit them."""
    depth = picture.storage.bit_depth
    if depth not in (1, 2, 4) or picture.channels != 1 or picture.values.dtype != np.uint8:
        return None
    return None if (picture.values % (255 // (2**depth - 1))).any() else depth


def colour_table(colours: NDArray[np.uint8]) -> bytes:
    """RGB or RGBA rows as `Storage.colour_table`."""
    table = np.full((len(colours), 4), 255, np.uint8)
    table[:, : colours.shape[1]] = colours
    return table.tobytes()


def as_palette(picture: Texture) -> tuple[NDArray[np.uint8], NDArray[np.uint8]] | None:
    """(indices, colours) if the sample had a palette and 256 colours are still enough.

    The indices are the sample's if its palette has every colour, since they may be class codes.
    """
    if not picture.storage.palette or picture.values.dtype != np.uint8:
        return None
    keys = _colour_keys(picture.pixels)
    bands = np.array_split(keys, keys.size // _BAND_PIXELS + 1)
    used = keys[0, :0]
    for band in bands:
        used = np.union1d(used, band).astype("<u4")
        if len(used) > 256:
            return None
    table = np.frombuffer(picture.storage.colour_table or b"", np.uint8).reshape(-1, 4)
    table = table[:256, : picture.channels]
    known, places = np.unique(_colour_keys(table), return_index=True)
    if not np.isin(used, known).all():
        table = used.view(np.uint8).reshape(-1, 4)[:, : picture.channels]
        known, places = used, np.arange(len(used))
    indices = [places.astype(np.uint8)[np.searchsorted(known, band)] for band in bands]
    return np.concatenate(indices), table


def _colour_keys(colours: NDArray[np.uint8]) -> NDArray:
    """Each colour as one number."""
    keys = np.zeros((*colours.shape[:-1], 4), np.uint8)
    keys[..., : colours.shape[-1]] = colours
    return keys.view("<u4")[..., 0]


def cmyk_to_rgb(pixels: NDArray, profile: bytes | None, name: str) -> NDArray:
    """Convert the first four channels, through the file's profile if it has a valid one."""
    warn(f"{name}: is CMYK, so it is converted to RGB.")
    inks, extras = np.ascontiguousarray(pixels[..., :4]), pixels[..., 4:]
    if profile:
        import imagecodecs

        with suppress(imagecodecs.CmsError, ValueError):
            srgb = imagecodecs.cms_profile("srgb")
            colours = imagecodecs.cms_transform(
                inks, profile, srgb, colorspace="cmyk", outcolorspace="rgb"
            )
            return np.dstack([colours, extras])
    white = np.iinfo(inks.dtype).max
    light = (white - inks).astype(np.uint32)
    colours = (light[..., :3] * light[..., 3:] + white // 2) // white
    return np.dstack([colours.astype(inks.dtype), extras])
