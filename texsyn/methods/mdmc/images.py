"""Images in a model's terms: how an image stores the model's colours, and what evidence it gives.

A palette is a texture of one row, with a pixel for each colour, stored as outputs should be.
Evidence is the likelihood of each colour at each pixel, as (rows, columns, colours), at most 1.
"""

import contextlib
import logging
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.data.categories import category_text, known_bands, label_pixels
from texsyn.data.conversion import stored_like
from texsyn.data.errors import OptionError, TexsynError, check_number, warn
from texsyn.data.luminance import luminance
from texsyn.data.masks import as_hole
from texsyn.data.named_codes import Codes
from texsyn.data.points import Points
from texsyn.data.position import lying_like
from texsyn.data.shades import in_shades
from texsyn.data.storage import Storage
from texsyn.data.texture import Image, Texture, as_texture
from texsyn.measure.foreground import choose_rule
from texsyn.methods.mdmc.record import Record

# Gaussian noise puts one pixel in 16,000 over 4 standard deviations from its colour. If a
# twentieth of them lie so far from every colour, sigma is probably in the wrong units.
_OUTLIER_SIGMAS, _OUTLIER_SHARE = 4, 0.05
log = logging.getLogger("texsyn")


def make_palette(colours: NDArray, template: Texture) -> Texture:
    """A palette of the (colours, channels) `colours`, with the axes and storage of `template`."""
    return template.with_values(colours[None] if template.values.ndim == 3 else colours.T)


def labels_of(texture: Texture, colours: NDArray) -> NDArray[np.int8]:
    """Each pixel's index in `colours`, or -1 where it is missing or none of them."""
    return np.where(texture.known, label_pixels(texture.pixels, colours), -1).astype(np.int8)


def _placed_like(storage: Storage, source: Storage) -> Storage:
    return replace(lying_like(storage, source), resolution=source.resolution)


def make_binary(texture: Texture, threshold: float) -> Texture:
    """Make a picture black, or a grid code 1, where the luminance is at most `threshold`."""
    black = choose_rule(texture, threshold=threshold).black(texture)
    old = texture.storage
    # The old values' units, scales and colours do not apply to the two new ones.
    storage = _placed_like(Storage(old.is_grid, notes=old.notes, unkept=old.unkept), old)
    if not old.is_grid:
        return replace(texture, values=~black * np.uint8(255), storage=storage)
    storage = replace(storage, variables=old.variables[:1])
    return replace(texture, values=black.astype(np.uint8), storage=storage)


def _exact_palette(palette: Texture, texture: Texture) -> Texture | None:
    """`palette` as `texture` stores it, or None if a known pixel is none of its colours."""
    for candidate in _stored_forms(palette, texture):
        colours = candidate.pixels[0]
        if all((label_pixels(pixels, colours) >= 0).all() for pixels in known_bands(texture)):
            return candidate
    return None


def _unknown_code_error(palette: Texture, texture: Texture, remedy: str) -> TexsynError:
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


@dataclass(frozen=True, eq=False)
class Observations:
    """What is known of the image to be drawn; see `mdmc_sample`."""

    noisy: Image | None = None
    flip: float | None = None
    sigma: float | None = None
    fill: Image | None = None
    hole: Image | str | None = None
    points: Points | ArrayLike | None = None
    codes: Codes | None = None

    def __post_init__(self) -> None:
        noises = (self.flip is not None) + (self.sigma is not None)
        if self.noisy is None and noises:
            raise OptionError("--flip and --sigma describe an image's noise; give it as --noisy.")
        if self.noisy is not None and noises != 1:
            raise OptionError("--noisy needs to know the noise; give either --flip P or --sigma S.")
        if self.noisy is not None and self.fill is not None:
            raise OptionError("give --noisy or --fill, not both; --hole also works with --noisy.")
        if self.hole is not None and self.noisy is None and self.fill is None:
            raise OptionError("a model has no image for --hole to be in; give one as --fill.")
        if self.flip is not None:
            check_number("flip", self.flip, 0, 1)
        if self.sigma is not None:
            check_number("sigma", self.sigma, 1e-100, 1e100)


def read_observed(model: Record, data: Observations) -> tuple[Texture | None, Texture]:
    """The image to fill or clean, less its hole; and the palette of the outputs."""
    palette = model.palette
    is_noisy = data.noisy is not None
    image = data.noisy if is_noisy else data.fill
    if image is None:
        return None, palette
    texture = as_texture(image, "the noisy image" if is_noisy else "the image to fill")
    if data.hole is not None:
        texture = texture.without(as_hole(data.hole, texture))
    if data.sigma is not None:
        if texture.storage.origin is not None or texture.storage.spacing is not None:
            palette = replace(palette, storage=_placed_like(palette.storage, texture.storage))
        return texture, palette
    stored = _exact_palette(palette, texture)
    if stored is None and (threshold := model.training.threshold) is not None:
        log.info("%s: is made binary at %g, as the training image was", texture.name, threshold)
        texture = make_binary(texture, threshold)
        stored = _exact_palette(palette, texture)
    if stored is None:
        remedy = "for noise in the values give --sigma, not --flip"
        raise _unknown_code_error(palette, texture, remedy if is_noisy else "use those")
    return texture, stored


def flip_evidence(labels: NDArray, colours: int, flip: float) -> NDArray[np.float64]:
    """The evidence if each pixel changed its colour with chance `flip`. -1 marks a gap."""
    table = np.where(np.eye(colours, dtype=bool), 1 - flip, flip / (colours - 1))
    return np.vstack([table / table.max(), np.ones(colours)])[labels]


def gaussian_evidence(noisy: Texture, colours: NDArray, sigma: float) -> NDArray[np.float64]:
    """The evidence if each channel is its value in `colours` plus noise, clipped in a picture."""
    pixels = noisy.pixels[..., : noisy.channels - noisy.has_alpha]
    if (pixels == pixels[..., :1]).all():  # grey saved as colour holds one observation, not three
        is_grey = (colours[:, : pixels.shape[2]] == colours[:, :1]).all()
        pixels = pixels[..., :1] if is_grey else pixels
    logs = np.zeros((*noisy.shape, len(colours)))
    for channel in range(pixels.shape[2]):
        values = np.where(noisy.known, pixels[..., channel], 0).astype(np.float64)
        with np.errstate(over="ignore"):
            excess = np.clip((values[..., None] - colours[:, channel]) / sigma, -1e100, 1e100)
        density = -(excess**2) / 2
        if not noisy.storage.is_grid and pixels.dtype.kind == "u":
            from scipy.special import log_ndtr

            # The darkest and lightest values also stand for all that lay beyond them.
            for end, side in (0, 1), (noisy.white, -1):
                beyond = (side * (end - colours[:, channel]) + 0.5) / sigma
                density[values == end] = log_ndtr(beyond)
        logs += density
    logs[~noisy.known] = 0
    best = logs.max(axis=2, keepdims=True)
    if np.mean(best[noisy.known] < -(_OUTLIER_SIGMAS**2) / 2 * pixels.shape[2]) > _OUTLIER_SHARE:
        warn(
            f"{noisy.name}: many pixels lie over {_OUTLIER_SIGMAS} sigma from every colour; "
            "--sigma is in the units of the image's values, such as 0 to 255."
        )
    return np.exp(logs - best)
