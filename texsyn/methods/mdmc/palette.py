"""A model's colours or codes, and how other images store them.

A palette is a texture of one row, with a pixel for each colour, stored as outputs should be.
"""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import category_text, known_bands, label_pixels
from texsyn.data.constraints import stored_like
from texsyn.data.errors import TexsynError
from texsyn.data.shades import in_shades
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.measure.foreground import choose_rule, luminance

_PLACE = ("origin", "spacing", "resolution", "header_style", "coordinates")
log = logging.getLogger("texsyn")


def make_palette(colours: NDArray, template: Texture) -> Texture:
    """A palette of the (colours, channels) `colours`, with the axes and storage of `template`."""
    return template.with_values(colours[None] if template.values.ndim == 3 else colours.T)


def labels_of(texture: Texture, colours: NDArray) -> NDArray[np.int8]:
    """Each pixel's index in `colours`, or -1 where it is missing or none of them."""
    return np.where(texture.known, label_pixels(texture.pixels, colours), -1).astype(np.int8)


def placed_like(storage: Storage, source: Storage) -> Storage:
    """`storage` with the position, cell size and map projection of `source`."""
    return replace(storage, **{key: getattr(source, key) for key in _PLACE})


def make_binary(texture: Texture, threshold: float) -> Texture:
    """Make a picture black, or a grid code 1, where the luminance is at most `threshold`."""
    black = choose_rule(texture, threshold=threshold).black(texture)
    old = texture.storage
    # The old values' units, scales and colours do not apply to the two new ones.
    storage = placed_like(Storage(old.is_grid, notes=old.notes, unkept=old.unkept), old)
    if not old.is_grid:
        return replace(texture, values=~black * np.uint8(255), storage=storage)
    storage = replace(storage, variables=old.variables[:1])
    return replace(texture, values=black.astype(np.uint8), storage=storage)


def exact_palette(palette: Texture, texture: Texture) -> Texture | None:
    """`palette` as `texture` stores it, or None if a known pixel is none of its colours."""
    for candidate in _stored_forms(palette, texture):
        colours = candidate.pixels[0]
        if all((label_pixels(pixels, colours) >= 0).all() for pixels in known_bands(texture)):
            return candidate
    return None


def unknown_code_error(palette: Texture, texture: Texture, remedy: str) -> TexsynError:
    form = next(_stored_forms(palette, texture), None)
    pixels = texture.known_pixels()
    if form is not None:
        pixels = pixels[label_pixels(pixels, form.pixels[0]) < 0]
    codes = ", ".join(map(category_text, (form or palette).pixels[0]))
    return TexsynError(
        f"{texture.name}: the model has no code {category_text(pixels[0])}, only {codes}; {remedy}."
    )


def noiseless_values(palette: Texture, noisy: Texture) -> NDArray[np.float64]:
    """The (colours, channels) values that `noisy` would hold without its noise."""
    subsample = noisy.known_pixels()[:: noisy.known.size // 65536 + 1].astype(np.float64)
    candidates = [form.pixels[0].astype(np.float64) for form in _stored_forms(palette, noisy)]
    if not candidates:
        raise TexsynError(
            f"{noisy.name}: cannot hold the model's colours; save it as the training image was."
        )
    errors = [np.abs(subsample[:, None] - form).sum(2).min(1).sum() for form in candidates]
    colours = candidates[np.argmin(errors)]
    if not np.array_equal(colours, palette.pixels[0]):
        pairs = zip(palette.pixels[0], colours, strict=True)
        meanings = ", ".join(f"{category_text(old)} as {category_text(new)}" for old, new in pairs)
        log.info("%s: is taken to show the model's %s", noisy.name, meanings)
    return colours


def _stored_forms(palette: Texture, texture: Texture) -> Iterator[Texture]:
    """The ways in which `texture` may store the palette, the usual one first."""
    forms = [palette]
    if palette.storage.is_grid and not texture.storage.is_grid:
        with warnings.catch_warnings(action="ignore"):  # its warnings are about writing a file
            forms.insert(0, in_shades(palette, ".png"))
    elif texture.storage.is_grid and not palette.storage.is_grid and palette.shape[1] == 2:
        codes = np.zeros((1, 2), np.uint8)
        codes[0, np.argmin(luminance(palette.pixels[0], palette.has_alpha))] = 1
        forms.insert(0, Texture(codes, storage=texture.storage))
    for form in forms:
        with contextlib.suppress(TexsynError):
            yield make_palette(stored_like(form, texture).pixels[0], texture)
