"""Bringing several images to one type and one set of channels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, warn
from texsyn.data.meaning import (
    are_packed_unlike,
    check_has_variables,
    holds_amounts,
    in_terms_of,
    true_values,
)
from texsyn.data.position import lying_like
from texsyn.data.texture import Texture


def common_form(textures: Sequence[Texture]) -> Texture:
    """The first texture with the most channels, in the bits of the deepest picture.

    The others can be converted to it. If their scales or offsets differ, it has true values.
    """
    richest = max(textures, key=lambda t: (t.channels, t.values.dtype.itemsize, stated_white(t)))
    deepest = max(textures, key=lambda t: t.values.dtype.itemsize)
    is_shallow = (richest.values.dtype, deepest.values.dtype) == (np.uint8, np.uint16)
    if is_shallow and not holds_amounts(richest) and not holds_amounts(deepest):
        storage = replace(richest.storage, palette=False, bit_depth=None, significant_bits=None)
        widened = replace(richest, values=richest.values.astype(np.uint16), storage=storage)
        richest = stored_like(richest, widened)
    is_mixed = any(are_packed_unlike(texture, richest) for texture in textures)
    return true_values(richest) if is_mixed else richest


def stored_like(texture: Texture, template: Texture) -> Texture:
    """`texture` with the variables, scales, channels and type of `template`, but where it lay."""
    check_has_variables(texture, template)
    is_repacked = are_packed_unlike(texture, template)
    texture, dtype = in_terms_of(texture, template), template.values.dtype
    are_shades = not holds_amounts(texture) and not holds_amounts(template)
    gain = stated_white(template) / stated_white(texture) if are_shades else 1
    pixels = texture.pixels
    if pixels.dtype == dtype and texture.channels == template.channels and gain == 1:
        return texture
    if pixels.dtype != dtype or gain != 1:
        pixels = np.where(texture.known[..., None], pixels, 0)
        pixels = pixels * gain if are_shades else pixels
        if dtype.kind != "f" and (are_shades or is_repacked):
            if is_repacked and (pixels % 1).any():
                warn(
                    f"{texture.name}: its values are rounded to the steps in which "
                    f"{template.name} is stored; save that as floats to keep them."
                )
            pixels = np.rint(pixels)
        with np.errstate(invalid="ignore", over="ignore"):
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
    return replace(texture, values=values, storage=lying_like(template.storage, texture.storage))


def stated_white(picture: Texture) -> float:
    """The white of a picture that may use fewer bits than its type has."""
    bits = picture.storage.significant_bits
    return picture.white if bits is None else 2.0**bits - 1


def same_picture(one: Texture, other: Texture) -> bool:
    return one is other or np.array_equal(one.values, other.values, equal_nan=True)


def in_type(values: NDArray, template: Texture) -> NDArray:
    """Computed values, rounded and clipped to what `template`'s type holds."""
    dtype = template.values.dtype
    if dtype.kind == "f":
        return values.clip(np.finfo(dtype).min, np.finfo(dtype).max).astype(dtype, copy=False)
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return np.rint(values).clip(low, high).astype(dtype)
