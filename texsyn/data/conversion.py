"""Bringing several images to one type and one set of channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError
from texsyn.data.texture import Texture


def richest(textures: Sequence[Texture]) -> Texture:
    """The first texture with the most channels and bits, to which the others can be converted."""
    return max(textures, key=lambda texture: (texture.channels, texture.values.dtype.itemsize))


def stored_like(texture: Texture, template: Texture) -> Texture:
    """`texture` with the channels and type of `template`, if that loses nothing."""
    dtype = template.values.dtype
    if texture.channels == template.channels and texture.values.dtype == dtype:
        return texture
    pixels = texture.pixels
    are_pictures = not texture.storage.is_grid and not template.storage.is_grid
    if pixels.dtype != dtype:
        pixels = np.where(texture.known[..., None], pixels, 0)
        if are_pictures:
            pixels = np.rint(pixels * (template.white / texture.white))
        with np.errstate(invalid="ignore"):
            converted = pixels.astype(dtype)
        if not np.allclose(converted, pixels, rtol=1e-6 * (dtype.kind == "f"), atol=0):
            raise TexsynError(
                f"{texture.name}: its values do not fit the {dtype} of {template.name}; "
                "save both in the same format."
            )
        pixels = converted
    if texture.channels != template.channels:
        colours = pixels[..., : texture.channels - texture.has_alpha]
        wanted = template.channels - template.has_alpha
        if colours.shape[-1] != wanted:
            if (colours != colours[..., :1]).any():
                raise TexsynError(
                    f"{texture.name}: has {texture.channels} channels, but {template.name} has "
                    f"{template.channels}; save both in colour, or both in grey."
                )
            colours = colours[..., :1]
        parts = [np.broadcast_to(colours, (*texture.shape, wanted))]
        if template.has_alpha:
            opaque = np.full((*texture.shape, 1), template.white, dtype)
            parts.append(pixels[..., -1:] if texture.has_alpha else opaque)
        pixels = np.concatenate(parts, axis=-1)
    values = pixels if template.has_channel_axis else pixels[..., 0]
    return replace(texture, values=values, storage=template.storage)


def same_picture(one: Texture, other: Texture) -> bool:
    return one is other or np.array_equal(one.values, other.values, equal_nan=True)


def in_type(values: NDArray, template: Texture) -> NDArray:
    """Computed values, rounded and clipped to what `template`'s type holds."""
    dtype = template.values.dtype
    if dtype.kind == "f":
        return values.astype(dtype)
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return np.rint(values).clip(low, high).astype(dtype)
