"""Whether a texture is made of categories, and which."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, check_choice, warn
from texsyn.data.geometry import cache_slices
from texsyn.data.limits import MAX_CATEGORIES
from texsyn.data.texture import Texture

KINDS = ("auto", "categorical", "continuous")
# By default, as many values as a 4-bit palette holds count as categories. Training images have
# fewer facies than that, and photographs far more shades.
MAX_AUTO_CATEGORIES = 16
# Only this many pixels are sorted at a time. The rest are compared with the categories found.
_SUBSAMPLE = 1024


def find_categories(textures: Sequence[Texture], kind: str = "auto") -> NDArray | None:
    """The distinct values or colours as sorted (categories, channels), or None if continuous."""
    check_choice("kind", kind, KINDS)
    if kind == "continuous":
        return None
    most = MAX_AUTO_CATEGORIES if kind == "auto" else MAX_CATEGORIES
    categories = textures[0].cells[0, 0, :0]
    for texture in textures:
        for pixels in known_bands(texture):
            # A thin subsample shows that a photograph has too many values, without a full sort.
            while len(pixels := _unlisted(pixels, categories)):
                categories = distinct_pixels(
                    np.concatenate([categories, pixels[:: len(pixels) // _SUBSAMPLE + 1]])
                )
                if len(categories) <= most:
                    continue
                if kind == "auto":
                    return None
                raise TexsynError(
                    f"{texture.name}: has more than {most} distinct values, too many for "
                    "categories; use --kind continuous."
                )
    return categories


def warn_of_many_codes(texture: Texture, kind: str) -> None:
    """A palette says that a map holds classes, however many there are."""
    is_coded = texture.storage.is_grid and texture.storage.colour_table is not None
    if is_coded and kind == "auto" and find_categories([texture]) is None:
        warn(
            f"{texture.name}: is a map of more than {MAX_AUTO_CATEGORIES} codes; give --kind "
            "categorical, or they are taken for measurements."
        )


def bands(texture: Texture) -> Iterator[slice]:
    """Slices of rows or planes, small enough for temporary arrays to stay in the cache."""
    return cache_slices(texture.shape[0], math.prod(texture.shape[1:]))


def known_bands(texture: Texture) -> Iterator[NDArray]:
    """The pixels that have data, as (count, channels), a band at a time."""
    for band in bands(texture):
        pixels = texture.pixels[band].reshape(-1, texture.channels)
        if texture.missing is not None:
            pixels = pixels.compress(~texture.missing[band].ravel(), axis=0)
        if len(pixels):
            yield pixels


def label_pixels(pixels: NDArray, categories: NDArray) -> NDArray[np.int16]:
    """Each pixel's index in `categories`, or -1. The last axis of both is the channel."""
    labels = np.full(pixels.shape[:-1], -1, np.int16)
    for index, category in enumerate(categories):
        np.copyto(labels, index, where=equals(pixels, category))
    return labels


def equals(pixels: NDArray, category: NDArray) -> NDArray[np.bool_]:
    same = pixels[..., 0] == category[0]
    for channel in range(1, len(category)):
        same &= pixels[..., channel] == category[channel]
    return same


def category_text(category: NDArray) -> str:
    """A code or colour as messages show it."""
    parts = [f"{float(value):.10g}" for value in category]
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def _unlisted(pixels: NDArray, categories: NDArray) -> NDArray:
    """The pixels that are in none of the `categories`."""
    if len(categories) == 0:
        return pixels
    is_listed = equals(pixels, categories[0])
    for category in categories[1:]:
        is_listed |= equals(pixels, category)
    return pixels.compress(~is_listed, axis=0)


def distinct_pixels(pixels: NDArray) -> NDArray:
    """The distinct rows of (count, channels) pixels, sorted."""
    ordered = pixels[np.lexsort(pixels.T[::-1])]
    return ordered[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))]
