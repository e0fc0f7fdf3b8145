"""Bringing two images to the same units, so that one rule for black serves both."""

import logging
from dataclasses import replace

import numpy as np

from texsyn.data.conversion import stored_like
from texsyn.data.errors import TexsynError
from texsyn.data.meaning import are_packed_unlike, holds_amounts, in_terms_of, true_values
from texsyn.data.position import check_cell_size
from texsyn.data.texture import Image, Texture, as_texture, check_has_data

log = logging.getLogger("texsyn")


def comparable(a: Image, b: Image) -> tuple[Texture, Texture]:
    """Both images with the same type, channels and storage. No value loses any precision."""
    first, second = as_texture(a, "A", volumes=True), as_texture(b, "B", volumes=True)
    if are_packed_unlike(first, second):
        first, second = true_values(first), true_values(second)
    for image, other in (first, second), (second, first):
        check_has_data(image)
        _check_alike(image, other)
    check_cell_size(second, first)
    second = in_terms_of(second, first)
    first, second = _in_common_type(first, second), _in_common_type(second, first)
    template = max(first, second, key=lambda image: (image.channels, not image.storage.is_grid))
    if {first.channels, second.channels} == {2, 3}:
        # Grey with alpha and colour without it are both held by colour with alpha.
        template = template.with_values(template.values[:1, ..., [0, 1, 2, 2]])
    return _like(first, template), _like(second, template)


def pooled(first: Texture, second: Texture) -> Texture:
    """The known pixels of both images in one column, so that neither alone decides the rule."""
    pixels = np.concatenate([first.known_pixels(), second.known_pixels()])
    return Texture(pixels[:, None], None, first.storage, f"{first.name} with {second.name}")


def _like(image: Texture, template: Texture) -> Texture:
    """`image` as `template` is stored, but with its own size of cells, which flow depends on."""
    storage = replace(template.storage, spacing=image.storage.spacing)
    return replace(stored_like(image, template), storage=storage)


def _check_alike(image: Texture, other: Texture) -> None:
    if image.is_volume and not other.is_volume:
        raise TexsynError(
            f"{image.name}: is a volume, but {other.name} is flat; compare two volumes, or save "
            "one plane as a file of its own."
        )
    if image.storage.is_grid and other.storage.is_grid and image.channels != other.channels:
        raise TexsynError(
            f"{image.name}: has {image.channels} variable(s), but {other.name} has "
            f"{other.channels}; choose one with --variable."
        )
    # Nothing says which shade of a picture stands for which code, measurement or amount of light.
    if (
        _holds_shades(other)
        and not _holds_shades(image)
        and image.values.dtype != other.values.dtype
    ):
        raise TexsynError(
            f"{image.name}: holds {image.values.dtype} codes or amounts, but {other.name} holds "
            "the shades of a picture; give both in the same format."
        )
    if image.storage.significant_bits != other.storage.significant_bits:
        raise TexsynError(
            f"{image.name}: its values have another number of bits than those of {other.name}; "
            "save both in the same way."
        )


def _holds_shades(image: Texture) -> bool:
    return not holds_amounts(image) and image.values.dtype in (np.uint8, np.uint16)


def _in_common_type(image: Texture, other: Texture) -> Texture:
    common_type = np.result_type(image.values.dtype, other.values.dtype)
    if image.values.dtype == common_type:
        return image
    if _holds_shades(image):
        log.info("%s: is measured in 16 bits like %s, as is any threshold", image.name, other.name)
        return stored_like(image, image.with_values(image.values[:1].astype(common_type)))
    return image.with_values(image.values.astype(common_type), image.missing)
