"""The image that mdmc_sample is to fill or clean, checked against the model and the options."""

import logging
from dataclasses import replace

from texsyn.constraints import as_mask
from texsyn.errors import OptionError, check_number
from texsyn.limits import size_text
from texsyn.mdmc.model import MdmcModel
from texsyn.mdmc.palette import exact_palette, make_binary, stranger_error
from texsyn.texture import Image, Texture, as_texture

_PLACE = ("origin", "spacing", "header_style")
log = logging.getLogger("texsyn")


def read_observed(
    model: MdmcModel,
    fill: Image | None,
    noisy: Image | None,
    sigma: float | None,
    hole: Image | None,
) -> tuple[Texture | None, Texture]:
    """The image to fill or clean, less its hole; and the palette of the outputs."""
    image, name = (noisy, "the noisy image") if fill is None else (fill, "the image to fill")
    palette = model.palette
    if image is None:
        return None, palette
    texture = as_texture(image, name)
    if hole is not None:
        texture = texture.without(as_mask(hole, texture, "the hole"))
    if sigma is not None:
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
        raise stranger_error(palette, texture, remedy if fill is None else "use those")
    return texture, own


def check_data(
    noisy: Image | None,
    flip: float | None,
    sigma: float | None,
    fill: Image | None,
    hole: Image | None,
) -> None:
    if noisy is None and (flip is not None or sigma is not None):
        raise OptionError("--flip and --sigma describe the noise in an image; give it as --noisy.")
    if noisy is not None and (flip is None) == (sigma is None):
        raise OptionError("--noisy needs to know the noise; give either --flip P or --sigma S.")
    if noisy is not None and fill is not None:
        raise OptionError("give --noisy or --fill, not both; --hole also works with --noisy.")
    if hole is not None and noisy is None and fill is None:
        raise OptionError("a model has no image for --hole to be in; give one as --fill.")
    if flip is not None:
        check_number("flip", flip, 0, 1)
    if sigma is not None:
        check_number("sigma", sigma, 1e-100, 1e100)


def check_same_size(observed: Texture, shape: tuple[int, int]) -> None:
    if shape != observed.shape:
        raise OptionError(
            f"{observed.name}: is {size_text(observed.shape)}, but the size asked for is "
            f"{size_text(shape)}; the output has the image's size, so leave out --size."
        )
