"""The data that mdmc_sample is given: their checks, and the evidence that a noisy image holds.

Evidence is the likelihood of each colour at each pixel, as (rows, columns, colours), at most 1.
"""

import logging
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.data.constraints import as_hole
from texsyn.data.errors import OptionError, check_number, warn
from texsyn.data.points import Points
from texsyn.data.texture import Image, Texture, as_texture
from texsyn.methods.mdmc.palette import exact_palette, make_binary, placed_like, unknown_code_error
from texsyn.methods.mdmc.record import Record

# Gaussian noise puts one pixel in 16,000 over 4 standard deviations from its colour. If a
# twentieth of them lie so far from every colour, sigma is probably in the wrong units.
_OUTLIER_SIGMAS, _OUTLIER_SHARE = 4, 0.05
log = logging.getLogger("texsyn")


@dataclass(frozen=True, eq=False)
class Observations:
    """What is known of the image to be drawn; see `mdmc_sample`."""

    noisy: Image | None = None
    flip: float | None = None
    sigma: float | None = None
    fill: Image | None = None
    hole: Image | str | None = None
    points: Points | ArrayLike | None = None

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
            palette = replace(palette, storage=placed_like(palette.storage, texture.storage))
        return texture, palette
    stored = exact_palette(palette, texture)
    if stored is None and (threshold := model.training.threshold) is not None:
        log.info("%s: is made binary at %g, as the training image was", texture.name, threshold)
        texture = make_binary(texture, threshold)
        stored = exact_palette(palette, texture)
    if stored is None:
        remedy = "for noise in the values give --sigma, not --flip"
        raise unknown_code_error(palette, texture, remedy if is_noisy else "use those")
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
