"""A model's colours or codes, and how other images say them.

A palette is a texture of one row, with a pixel for each colour, stored as outputs should be.
"""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.categories import known_bands, label_pixels, level_text
from texsyn.constraints import stored_like
from texsyn.errors import TexsynError
from texsyn.foreground import choose_rule, luminance
from texsyn.texture import Storage, Texture

log = logging.getLogger("texsyn")


def make_palette(levels: NDArray, template: Texture) -> Texture:
    """(colours, channels) `levels`, with the axes and storage of `template`."""
    return template.with_values(levels[None] if template.values.ndim == 3 else levels.T)


def labels_of(texture: Texture, levels: NDArray) -> NDArray[np.int8]:
    """Each pixel's index in `levels`, or -1 where it is missing or none of them."""
    return np.where(texture.known, label_pixels(texture.pixels, levels), -1).astype(np.int8)


def make_binary(texture: Texture, threshold: float) -> Texture:
    """Black, or in a grid code 1, where the luminance is at most `threshold`."""
    black, old = choose_rule(texture, threshold=threshold).black(texture), texture.storage
    if not old.is_grid:
        storage = Storage(origin=old.origin, spacing=old.spacing, header_style=old.header_style)
        return replace(texture, values=~black * np.uint8(255), storage=storage)
    storage = replace(old, no_data=None, variables=old.variables[:1])
    return replace(texture, values=black.astype(np.uint8), storage=storage)


def exact_palette(palette: Texture, texture: Texture) -> Texture | None:
    """`palette` as `texture` stores it, if that accounts for all of its pixels."""
    for candidate in _translations(palette, texture):
        levels = candidate.pixels[0]
        if all((label_pixels(pixels, levels) >= 0).all() for pixels in known_bands(texture)):
            return candidate
    return None


def stranger_error(palette: Texture, texture: Texture, remedy: str) -> TexsynError:
    own = next(_translations(palette, texture), None)
    pixels = texture.known_pixels()
    if own is not None:
        pixels = pixels[label_pixels(pixels, own.pixels[0]) < 0]
    codes = ", ".join(map(level_text, (own or palette).pixels[0]))
    return TexsynError(
        f"{texture.name}: the model has no code {level_text(pixels[0])}, only {codes}; {remedy}."
    )


def nearest_levels(palette: Texture, noisy: Texture) -> NDArray[np.float64]:
    """The (colours, channels) values that `noisy` would hold without its noise."""
    glance = noisy.known_pixels()[:: noisy.known.size // 65536 + 1].astype(np.float64)
    candidates = [own.pixels[0].astype(np.float64) for own in _translations(palette, noisy)]
    if not candidates:
        raise TexsynError(
            f"{noisy.name}: cannot hold the model's colours; save it as the training image was."
        )
    levels = min(candidates, key=lambda own: np.abs(glance[:, None] - own).sum(2).min(1).sum())
    if not np.array_equal(levels, palette.pixels[0]):
        pairs = zip(palette.pixels[0], levels, strict=True)
        meanings = ", ".join(f"{level_text(old)} as {level_text(new)}" for old, new in pairs)
        log.info("%s: is taken to show the model's %s", noisy.name, meanings)
    return levels


def _translations(palette: Texture, texture: Texture) -> Iterator[Texture]:
    """The ways in which `texture` may store the palette, the usual one first."""
    spellings = [palette]
    if palette.storage.is_grid and not texture.storage.is_grid:
        from texsyn.files.pictures import as_picture

        with warnings.catch_warnings(action="ignore"):  # they speak of writing a file
            spellings.insert(0, as_picture(palette, ".png"))
    elif texture.storage.is_grid and not palette.storage.is_grid and palette.shape[1] == 2:
        codes = np.zeros((1, 2), np.uint8)
        codes[0, np.argmin(luminance(palette.pixels[0], palette.has_alpha))] = 1
        spellings.insert(0, Texture(codes, storage=texture.storage))
    for spelling in spellings:
        with contextlib.suppress(TexsynError):
            yield make_palette(stored_like(spelling, texture).pixels[0], texture)
