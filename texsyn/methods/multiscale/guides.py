"""Guides as people make them, turned into variables that mean the same in sample and output."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import category_text, find_categories, label_pixels
from texsyn.data.conversion import same_picture
from texsyn.data.errors import OptionError, TexsynError, check_number
from texsyn.data.limits import size_text
from texsyn.data.luminance import luminance
from texsyn.data.masks import on_lattice
from texsyn.data.meaning import check_has_variables, holds_amounts, in_terms_of
from texsyn.data.position import Lattice, lattice_of
from texsyn.data.texture import BareArray, Mask, Texture, as_texture, is_image
from texsyn.methods.multiscale.painted import paint_colours, snap_to_paints

# A guide's range runs between these quantiles, which leave out a few extreme cells.
_RANGE_QUANTILES = (0.005, 0.995)
# The output's guide is taken to be in the units of the sample's guide if it overshoots that range
# by less than this share of it, and if it either spans more than this share or is constant.
_RANGE_TOLERANCE = 0.1
# Two pictures have the same colours if nine pixels in ten of one lie this near to a pixel of the
# other, as a share of white.
_SAME_COLOURS = 0.04
# Only this many pixels of each picture are compared for that, since all their pairs are.
_COMPARED_PIXELS = 1000
# A photograph to be redrawn is blurred by this many pixels, which leaves the finer detail to the
# texture. On two portraits in grass and gravel, the texture was lost at 0 and the faces at 3.
_STYLE_BLUR = 1.5
# The guide weight of a redrawn photograph. By eye, the picture barely shows at 0.5, and at 0.9 the
# texture is nearly gone.
_STYLE_WEIGHT = 0.75
log = logging.getLogger("texsyn")


class GuidePair(NamedTuple):
    """The two images of a guide, as the user gave them."""

    of_sample: Texture
    of_output: Texture


@dataclass(frozen=True, eq=False)
class Guide:
    of_sample: NDArray
    """(*shape, channels) of float32, or one channel of uint8 labels."""
    of_output: NDArray
    categories: int | None
    usable: Mask
    """Where the sample's guide has data."""
    known: Mask
    """Where the output's guide has data."""
    is_style: bool = False
    """The sample is its own guide, and a photograph is to be redrawn in it."""


def guide_pairs(guide: Any) -> list[GuidePair]:
    """Read the `guide` argument, which is one pair or a list of pairs."""
    if guide is None:
        return []
    is_list = isinstance(guide, list | tuple)
    pairs = [guide] if not is_list or any(map(is_image, guide)) else guide
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise OptionError("a guide is a pair of images: (that of the sample, that of the output).")
    return [
        GuidePair(
            as_texture(of_sample, "the sample's guide", volumes=True),
            as_texture(of_output, "the output's guide", volumes=True),
        )
        for of_sample, of_output in pairs
    ]


def choose_guide_weight(weight: float | None, guides: Sequence[Guide]) -> float | None:
    """The weight that was given, or that of a redrawn photograph. None leaves it to the method."""
    if weight is None:
        return _STYLE_WEIGHT if any(guide.is_style for guide in guides) else None
    check_number("guide_weight", weight, 0, 1)
    if not guides:
        raise OptionError("--guide-weight weighs a guide; give --guide too, or leave it out.")
    return weight


def match_guide(pair: GuidePair, samples: Sequence[Texture], lattice: Lattice) -> Guide:
    """Bring the two images of a guide to the same labels or units."""
    if len(samples) > 1:
        raise OptionError("--guide describes one sample; give only one, or join them side by side.")
    (source, target), shape = pair, lattice.shape
    source, target = _packed_if_bare(source, target), _packed_if_bare(target, source)
    source = on_lattice(source, lattice_of(samples[0]), "the sample's guide")
    if target.shape not in (shape, shape[-2:]) and target.values.shape != shape:
        raise TexsynError(
            f"{target.name}: is {size_text(target.shape)}, but the output is {size_text(shape)}; "
            "a guide sets the output's size, so leave out --size or resize the guide."
        )
    target = on_lattice(target, lattice, "the output's guide")
    if holds_amounts(source) and holds_amounts(target):
        check_has_variables(target, source)
        target = in_terms_of(target, source)
    for guide in source, target:
        if not guide.known.any():
            raise TexsynError(f"{guide.name}: every cell is missing; give a guide with data.")
    if (labelled := _as_categories(source, target)) is not None:
        of_sample, of_output = (labels.astype(np.uint8)[..., None] for labels in labelled[:2])
        return Guide(of_sample, of_output, labelled[2], source.known, target.known)
    if not source.storage.is_grid and same_picture(source, samples[0]):
        return Guide(*_as_style(source, target), None, source.known, target.known, is_style=True)
    return Guide(*_as_continuous(source, target), None, source.known, target.known)


def _packed_if_bare(guide: Texture, other: Texture) -> Texture:
    """A bare array holds stored values, so it is unpacked as the other guide is."""
    if not isinstance(guide, BareArray):
        return guide
    storage = replace(guide.storage, scales=other.storage.scales, offsets=other.storage.offsets)
    return replace(guide, storage=storage)


def _as_categories(source: Texture, target: Texture) -> tuple[NDArray, NDArray, int] | None:
    """The labels of both images and the number of categories, or None if they are continuous."""
    if not source.storage.is_grid and not target.storage.is_grid:
        if (paints := paint_colours(source)) is None:
            return None
        return *snap_to_paints(source, target, paints), len(paints)
    if source.channels != target.channels or source.storage.is_grid != target.storage.is_grid:
        return None
    codes, target_codes = find_categories([source]), find_categories([target])
    if codes is None or target_codes is None:
        return None
    unknown_codes = target_codes[label_pixels(target_codes, codes) < 0]
    if len(unknown_codes):
        raise TexsynError(
            f"{target.name}: has the code {category_text(unknown_codes[0])}, which {source.name} "
            f"lacks; use only its codes, {', '.join(map(category_text, codes))}."
        )
    return label_pixels(source.pixels, codes), label_pixels(target.pixels, codes), len(codes)


def _as_continuous(source: Texture, target: Texture) -> tuple[NDArray, NDArray]:
    """The values of both images. The target is stretched if it seems to have other units."""
    offered, wanted = _values(source), _values(target)
    are_pictures = not source.storage.is_grid and not target.storage.is_grid
    if are_pictures and _have_same_colours(offered[source.known], wanted[target.known]):
        return offered, wanted
    if are_pictures or {offered.shape[-1], wanted.shape[-1]} == {1, 3}:
        offered, wanted = (luminance(v)[..., None].astype(np.float32) for v in (offered, wanted))
    elif offered.shape[-1] != wanted.shape[-1]:
        raise TexsynError(
            f"{target.name}: has {target.channels} variables, but {source.name} has "
            f"{source.channels}; give both guides the same ones."
        )
    for channel in range(offered.shape[-1]):
        low, high = np.quantile(offered[source.known, channel], _RANGE_QUANTILES)
        least, most = np.quantile(wanted[target.known, channel], _RANGE_QUANTILES)
        slack, span = _RANGE_TOLERANCE * (high - low), most - least
        is_within = low - slack <= least and most <= high + slack
        if span > 0 and (not is_within or span < slack):
            wanted[..., channel] = low + (wanted[..., channel] - least) * (high - low) / span
            log.info("%s: its range is stretched to that of %s", target.name, source.name)
    return offered, wanted


def _as_style(source: Texture, target: Texture) -> tuple[NDArray, NDArray]:
    """The broad shading of the sample, and of a photograph that is to be redrawn in it.

    The photograph's shading gets the mean and deviation of the sample's, so that it asks for no
    more than the sample has, as in Hertzmann and others, "Image analogies" (SIGGRAPH 2001).
    """
    of_sample, of_photograph = _shading(source), _shading(target)
    offered, wanted = of_sample[source.known], of_photograph[target.known]
    gain = offered.std() / (wanted.std() or 1)
    return of_sample, offered.mean() + (of_photograph - wanted.mean()) * gain


def _shading(picture: Texture) -> NDArray:
    from scipy import ndimage

    shades, weights = (
        ndimage.gaussian_filter(values.astype(np.float32), _STYLE_BLUR)
        for values in (luminance(_values(picture)), picture.known)
    )
    return np.divide(shades, weights, where=weights > 0, out=shades)[..., None]


def _values(guide: Texture) -> NDArray[np.float32]:
    values = guide.pixels[..., : guide.channels - guide.has_alpha].astype(np.float32)
    values[~guide.known] = 0
    return values if holds_amounts(guide) else values / np.float32(guide.white)


def _have_same_colours(offered: NDArray, wanted: NDArray) -> bool:
    """Whether a painted gradient is meant colour for colour, unlike a photograph to be redrawn."""
    if offered.shape[-1] != 3 or wanted.shape[-1] != 3:
        return False
    offered, wanted = (p[:: len(p) // _COMPARED_PIXELS + 1] for p in (offered, wanted))
    distances = np.abs(wanted[:, None] - offered).max(axis=-1).min(axis=1)
    return bool(np.quantile(distances, 0.9) < _SAME_COLOURS)
