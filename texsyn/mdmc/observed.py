"""The data that mdmc_sample is given, checked against each other and against the model."""

import logging
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from texsyn.constraints import as_mask
from texsyn.errors import OptionError, check_number
from texsyn.limits import size_text
from texsyn.mdmc.model import MdmcModel
from texsyn.mdmc.palette import exact_palette, make_binary, stranger_error
from texsyn.texture import Image, Texture, as_texture

_PLACE = ("origin", "spacing", "header_style")
log = logging.getLogger("texsyn")


@dataclass(frozen=True, eq=False)
class Data:
    """What is known of the image to be drawn; see `mdmc_sample`."""

    noisy: Image | None = None
    flip: float | None = None
    sigma: float | None = None
    fill: Image | None = None
    hole: Image | None = None
    points: ArrayLike | None = None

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


def read_observed(model: MdmcModel, data: Data) -> tuple[Texture | None, Texture]:
    """The image to fill or clean, less its hole; and the palette of the outputs."""
    is_noisy, palette = data.noisy is not None, model.palette
    image = data.noisy if is_noisy else data.fill
    if image is None:
        return None, palette
    texture = as_texture(image, "the noisy image" if is_noisy else "the image to fill")
    if data.hole is not None:
        texture = texture.without(as_mask(data.hole, texture, "the hole"))
    if data.sigma is not None:
        if texture.storage.origin is not None or texture.storage.spacing is not None:
            place = {key: getattr(texture.storage, key) for key in _PLACE}
            palette = replace(palette, storage=replace(palette.storage, **place))
        return texture, palette
    own = exact_palette(palette, texture)
    if own is None and (threshold := model.training.threshold) is not None:
        log.info("%s: is made binary at %g, as the training image was", texture.name, threshold)
        texture = make_binary(texture, threshold)
        own = exact_palette(palette, texture)
    if own is None:
        remedy = "for noise in the values give --sigma, not --flip"
        raise stranger_error(palette, texture, remedy if is_noisy else "use those")
    return texture, own


def check_same_size(observed: Texture, shape: tuple[int, int]) -> None:
    if shape != observed.shape:
        raise OptionError(
            f"{observed.name}: is {size_text(observed.shape)}, but the size asked for is "
            f"{size_text(shape)}; the output has the image's size, so leave out --size."
        )
