"""Whether a texture is made of categories, and which."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.errors import TexsynError, check_choice
from texsyn.limits import MAX_CATEGORIES
from texsyn.texture import Texture

KINDS = ("auto", "categorical", "continuous")
MAX_AUTO_CATEGORIES = 16
_GLANCE = 1024
_BAND_PIXELS = 1 << 16


def find_levels(textures: Sequence[Texture], kind: str = "auto") -> NDArray | None:
    """The distinct values or colours as sorted (levels, channels), or None if continuous."""
    check_choice("kind", kind, KINDS)
    if kind == "continuous":
        return None
    most = MAX_AUTO_CATEGORIES if kind == "auto" else MAX_CATEGORIES
    levels = textures[0].pixels[0, :0]
    for texture in textures:
        for pixels in known_bands(texture):
            # A glance settles a photograph, and finds most levels of anything else without a sort.
            while len(pixels := _strangers(pixels, levels)):
                levels = _distinct(np.concatenate([levels, pixels[:: len(pixels) // _GLANCE + 1]]))
                if len(levels) <= most:
                    continue
                if kind == "auto":
                    return None
                raise TexsynError(
                    f"{texture.name}: has more than {most} distinct values, too many for "
                    "categories; use --kind continuous."
                )
    return levels


def bands(texture: Texture) -> Iterator[slice]:
    """Slices of rows, small enough for their temporary arrays to stay in the processor's cache."""
    rows, columns = texture.shape
    step = max(1, _BAND_PIXELS // columns)
    return (slice(top, top + step) for top in range(0, rows, step))


def known_bands(texture: Texture) -> Iterator[NDArray]:
    """The pixels that have data, as (count, channels), a band at a time."""
    for band in bands(texture):
        pixels = texture.pixels[band].reshape(-1, texture.channels)
        if texture.missing is not None:
            pixels = pixels.compress(~texture.missing[band].ravel(), axis=0)
        if len(pixels):
            yield pixels


def label_pixels(pixels: NDArray, levels: NDArray) -> NDArray[np.int16]:
    """Each pixel's index in `levels`, or -1. The last axis of both is the channel."""
    labels = np.full(pixels.shape[:-1], -1, np.int16)
    for index, level in enumerate(levels):
        np.copyto(labels, index, where=equals(pixels, level))
    return labels


def equals(pixels: NDArray, level: NDArray) -> NDArray[np.bool_]:
    same = pixels[..., 0] == level[0]
    for channel in range(1, len(level)):
        same &= pixels[..., channel] == level[channel]
    return same


def level_text(level: NDArray) -> str:
    """A code or colour as messages show it."""
    parts = [f"{float(value):.10g}" for value in level]
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def _strangers(pixels: NDArray, levels: NDArray) -> NDArray:
    if len(levels) == 0:
        return pixels
    met = equals(pixels, levels[0])
    for level in levels[1:]:
        met |= equals(pixels, level)
    return pixels.compress(~met, axis=0)


def _distinct(pixels: NDArray) -> NDArray:
    ordered = pixels[np.lexsort(pixels.T[::-1])]
    return ordered[np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))]
