"""Whether a texture is made of categories, and which."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.errors import TexsynError, check_choice
from texsyn.limits import MAX_CATEGORIES
from texsyn.texture import Texture

KINDS = ("auto", "categorical", "continuous")
MAX_AUTO_CATEGORIES = 16
_GLANCE = 4096


def find_levels(textures: Sequence[Texture], kind: str = "auto") -> NDArray | None:
    """The distinct values or colours as sorted (levels, channels), or None if continuous."""
    check_choice("kind", kind, KINDS)
    if kind == "continuous":
        return None
    most = MAX_AUTO_CATEGORIES if kind == "auto" else MAX_CATEGORIES
    levels = textures[0].pixels[0, :0]
    for texture in textures:
        unseen = texture.known_pixels()
        # A glance settles a photograph, and finds most levels of anything else without a sort.
        while len(unseen):
            glance = _distinct(unseen[:: len(unseen) // _GLANCE + 1])
            levels = _distinct(np.concatenate([levels, glance]))
            if len(levels) > most:
                if kind == "auto":
                    return None
                raise TexsynError(
                    f"{texture.name}: has more than {most} distinct values, too many for "
                    "categories; use --kind continuous."
                )
            unseen = unseen[label_pixels(unseen, levels) < 0]
    return levels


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


def _distinct(pixels: NDArray) -> NDArray:
    ordered = pixels[np.lexsort(pixels.T[::-1])]
    return ordered[np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)]]
