"""The variables of a texture: channels that belong together, each categorical or continuous."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import find_categories
from texsyn.data.shades import names_a_picture
from texsyn.data.texture import Mask, Texture


@dataclass(frozen=True, eq=False)
class Channels:
    span: slice
    categories: NDArray | None
    """(categories, channels), or None if these channels are continuous."""


def has_several_variables(texture: Texture) -> bool:
    """Whether the channels are a grid's separate measurements, not the parts of one colour."""
    names = texture.storage.variables
    if texture.channels == 1 or not texture.storage.is_grid:
        return False
    if names:
        return not names_a_picture(names)
    if texture.channels not in (3, 4):
        return True
    # Three or four nameless channels are a float picture, unless the first holds codes.
    return find_categories([channel_of(texture, 0)]) is not None


def named_variables(texture: Texture) -> tuple[str, ...]:
    """The names of a grid's variables, if it has several."""
    names = texture.storage.variables
    return names if names and has_several_variables(texture) else ()


def has_separate_variables(texture: Texture) -> bool:
    """As `has_several_variables`, but a few combinations of nameless channels may be colours."""
    if not has_several_variables(texture):
        return False
    return bool(texture.storage.variables) or find_categories([texture]) is None


def split_variables(textures: Sequence[Texture], kind: str = "auto") -> list[Channels]:
    """A picture is one variable, and a grid has one for each channel."""
    if not has_several_variables(textures[0]):
        return [Channels(slice(0, textures[0].channels), find_categories(textures, kind))]
    return [
        Channels(slice(n, n + 1), find_categories([channel_of(one, n) for one in textures], kind))
        for n in range(textures[0].channels)
    ]


def channel_of(texture: Texture, channel: int) -> Texture:
    return texture.with_values(texture.pixels[..., channel], texture.missing)


def first_variable(texture: Texture) -> Texture:
    return channel_of(texture, 0) if has_several_variables(texture) else texture


def with_channels(texture: Texture, channels: Sequence[int]) -> Texture:
    """Some of a grid's variables, with their names and units, and with their own gaps alone."""
    values = texture.pixels.take(channels[0] if len(channels) == 1 else channels, axis=-1)
    storage = texture.storage.of_channels(channels)
    is_known = np.asarray(known_channels(texture)[..., list(channels)].all(axis=-1))
    return replace(texture, values=values, missing=None, storage=storage).without(~is_known)


def known_channels(texture: Texture) -> Mask:
    """Which values are known. A cell that lacks one variable may still have the others."""
    if texture.missing is None or texture.channels == 1 or not texture.storage.is_grid:
        return np.broadcast_to(texture.known[..., None], texture.pixels.shape)
    absent = ~np.isfinite(texture.pixels) | (texture.pixels == texture.storage.no_data)
    return texture.known[..., None] | (absent.any(axis=-1, keepdims=True) & ~absent)
