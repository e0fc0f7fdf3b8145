"""Masks as people paint them, and the holes that they mark."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, check_choice, check_integer, warn
from texsyn.data.limits import MAX_SIDE, Shape, size_text
from texsyn.data.meaning import is_packed, true_values
from texsyn.data.position import Lattice, check_position, lattice_of
from texsyn.data.texture import Image, Mask, Texture, as_texture
from texsyn.data.variables import named_variables, with_channels

HOLE_WORDS = ("alpha", "rim")
# The rims of opposite edges meet across the wrap. Together they are a quarter of the side, which
# has room to join the two sides and keeps over half of the picture.
_RIM_SHARE = 1 / 8
# One colour may vary by this share of white, since a brush's is rounded where it is half clear.
_ONE_COLOUR_SPREAD = 0.1
# The shade of a mask's background is this quantile of all that is not white.
_BACKGROUND_QUANTILE = 0.25


def as_hole(
    hole: Image | str,
    texture: Texture,
    *,
    grow: int | None = None,
    wrap: Sequence[bool] = (),
    feather: bool = False,
) -> Mask:
    """The cells of `texture` to make anew. A "rim" follows the edges that `wrap`, or else all.

    With `feather`, a mask's soft edge is part of the hole, down to black.
    """
    if not isinstance(hole, str):
        gaps = as_mask(hole, lattice_of(texture), "the hole", feather)
        if 0.5 < (share := gaps.mean()) < 1:
            name = hole.name if isinstance(hole, Texture) else "the hole"
            warn(
                f"{name}: covers {share:.0%} of {texture.name}, so it may be inverted; "
                "white is made anew, and black is kept."
            )
    else:
        check_choice("hole", hole, HOLE_WORDS)
        gaps = _transparent(texture) if hole == "alpha" else _rim(texture.shape, wrap)
    return gaps if grow is None else widen(gaps, grow)


def as_mask(mask: Image, lattice: Lattice, role: str, feather: bool = False) -> Mask:
    """The true or white cells of `mask`, which must match the `lattice`."""
    given = one_variable(on_lattice(mask, lattice, role))
    if given.values.dtype == bool and not given.has_channel_axis:
        return given.values
    colours = given.pixels[..., : given.channels - given.has_alpha]
    shades = colours.mean(axis=-1)
    if given.has_alpha:
        alpha = given.pixels[..., -1] / given.white
        shades = alpha if _is_one_colour(colours, alpha, given.white) else shades * alpha
    shades = np.where(given.known, shades, 0)
    brightest = shades.max()
    # A threshold of half of white forgives JPEG's ringing and soft brushes. In a grid, or a mask
    # of 0 and 1, the brightest value stands for white.
    is_picture = not given.storage.is_grid and brightest > 1
    is_white = shades > (given.white if is_picture else max(brightest, 0)) / 2
    return _with_feather(is_white, shades) if feather and not is_white.all() else is_white


def _with_feather(is_white: Mask, shades: NDArray) -> Mask:
    """Add all that is lighter than the background and touches the white. Stray noise does not."""
    from scipy import ndimage

    # A wide feather may cover most of what is not white, so the background is a low quantile.
    is_lighter = shades > np.quantile(shades[~is_white], _BACKGROUND_QUANTILE, method="lower")
    parts = ndimage.label(is_lighter)[0]
    return np.isin(parts, np.unique(parts[is_white]))


def on_lattice(image: Image, lattice: Lattice, role: str) -> Texture:
    """The true values of an image that must match `lattice`. One plane serves a whole volume."""
    given, (owner, shape, _) = as_texture(image, role, volumes=True), lattice
    given = true_values(given) if is_packed(given) else given
    if len(shape) == 3 and not given.is_volume:
        if given.values.shape == shape:  # so few columns that they passed for channels
            thin = Texture(given.values, None, given.storage, given.name, is_volume=True)
            given = as_texture(thin, volumes=True)
        elif given.shape == shape[1:]:
            values = np.broadcast_to(given.values, (shape[0], *given.values.shape))
            missing = None if given.missing is None else np.broadcast_to(given.missing, shape)
            given = Texture(values, missing, given.storage, given.name, is_volume=True)
    if given.shape != shape:
        remedy = "give both the same size"
        if owner == "the output":
            remedy += f", as with --size {size_text(given.shape)}"
        raise TexsynError(
            f"{given.name}: is {size_text(given.shape)}, but {owner} is {size_text(shape)}; "
            f"{remedy}."
        )
    check_position(given, lattice)
    return given


def one_variable(texture: Texture) -> Texture:
    """The first variable of a grid that should give one number a cell. A picture stays whole."""
    names = named_variables(texture)
    if not names:
        return texture
    warn(
        f"{texture.name}: has {len(names)} variables where one is needed, so {names[0]!r} is "
        "used; save the right one alone, or pick it with --variable."
    )
    return with_channels(texture, [0])


def widen(mask: Mask, distance: int) -> Mask:
    check_integer("grow", distance, 0, MAX_SIDE)
    if distance == 0 or not mask.any():
        return mask
    from scipy import ndimage

    return ndimage.distance_transform_edt(~mask) <= distance


def _is_one_colour(colours: NDArray, alpha: NDArray, white: float) -> bool:
    """Whether this is a shape of one colour on a clear layer, which its opacity alone defines."""
    painted = alpha > alpha.max() / 2
    if painted.all() or not painted.any():
        return False
    return bool(np.ptp(colours[painted], axis=0).max() <= _ONE_COLOUR_SPREAD * white)


def _transparent(texture: Texture) -> Mask:
    if not texture.has_alpha:
        raise TexsynError(
            f"{texture.name}: has no alpha channel for --hole alpha; "
            "save it with transparency, or give a mask."
        )
    # The half-clear rim of an erased patch has lost some of its colour, so it is made anew too.
    alpha = texture.pixels[..., -1]
    return alpha < (alpha.max() or 1)


def _rim(shape: Shape, wrap: Sequence[bool]) -> Mask:
    rim = np.zeros(shape, bool)
    for axis, side in enumerate(shape):
        if not any(wrap) or wrap[axis - len(shape)]:
            width = max(1, round(side * _RIM_SHARE))
            lines = np.moveaxis(rim, axis, 0)
            lines[:width] = lines[-width:] = True
    return rim
