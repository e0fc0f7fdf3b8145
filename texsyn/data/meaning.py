"""Bringing one image's variables to another's: by their names, and by their true values.

A file may pack a measurement as a stored value, with true value = stored value * scale + offset.
"""

import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, warn
from texsyn.data.shades import names_a_picture
from texsyn.data.texture import BareArray, Texture
from texsyn.data.variables import has_separate_variables, known_channels, with_channels

# Programs give such names to a variable that has none, so they do not say what it is.
_PLACEHOLDER = re.compile(r"(|v|var|variable|values?|band|channel|code|data|scalars)[ _]?[0-9]*")
_SPELLINGS = {
    "m": "met(er|re)s?",
    "ft": "f(oo|ee)t",
    "k": "kelvin",
    "degc": "(°|deg(rees?)?)[ _]?c|(degrees?[ _])?celsius",
    "%": "percent",
}
# 32-bit floats keep about seven digits, of which a scale and an offset may cost one.
_FLOAT_ROUNDING = 1e-6


def in_terms_of(texture: Texture, template: Texture) -> Texture:
    """`texture` with the variables of `template`, in their order and with their scales and offsets.

    No value is rounded, so the type may become a float. The variables end before the first that
    `texture` lacks. A warning names what does not agree.
    """
    texture = _in_order_of(texture, template)
    for unit, wanted in zip(texture.storage.units, template.storage.units, strict=False):
        if unit and wanted and _usual_spelling(unit) != _usual_spelling(wanted):
            warn(
                f"{texture.name}: is in {unit}, but {template.name} is in {wanted}, and the "
                "numbers are used as they are; convert one of the two."
            )
    if are_packed_unlike(texture, template):
        texture = _packed_like(texture, template)
    # With the template's names and units, the image earns no second warning.
    own, terms = texture.storage, template.storage.of_channels(range(texture.channels))
    names = terms.variables if len(terms.variables) == len(own.variables) else own.variables
    units = terms.units if len(terms.units) == len(own.units) else own.units
    if (names, units) == (own.variables, own.units):
        return texture
    return replace(texture, storage=replace(own, variables=names, units=units))


def check_has_variables(texture: Texture, template: Texture) -> None:
    """Refuse a grid that cannot supply every variable of `template`."""
    images = texture, template
    if texture.channels == template.channels or not any(map(has_separate_variables, images)):
        return
    names, namesakes = template.storage.variables, _namesakes(texture, template)
    if names and None not in namesakes:
        return
    cause = f"has {texture.channels} variable(s), but {template.name} has {template.channels}"
    if names and texture.storage.variables:
        cause = f"has no variable {names[namesakes.index(None)]!r}, which {template.name} has"
    raise TexsynError(f"{texture.name}: {cause}; give both the same, or pick one with --variable.")


def are_packed_unlike(one: Texture, other: Texture) -> bool:
    """A bare array is stored like the other image, since our functions return stored values."""
    if isinstance(one, BareArray) or isinstance(other, BareArray):
        return False
    return not np.array_equal(_packing(one, one.channels), _packing(other, one.channels))


def is_packed(texture: Texture) -> bool:
    return bool(texture.storage.scales or texture.storage.offsets)


def holds_amounts(texture: Texture) -> bool:
    """Whether the numbers mean the same in any type. A picture's white depends on its bits."""
    return texture.storage.is_grid or is_packed(texture) or any(texture.storage.units)


def true_values(texture: Texture) -> Texture:
    """A grid of floats, without a scale or an offset."""
    values = _unpacked(texture).astype(np.promote_types(texture.values.dtype, np.float32))
    storage = replace(texture.storage, is_grid=True, scales=(), offsets=())
    return replace(texture, values=values, storage=storage)


def _in_order_of(texture: Texture, template: Texture) -> Texture:
    """Variables that have no namesake are paired in their order, as nameless channels are."""
    offered, wanted = texture.storage.variables, template.storage.variables
    if len(offered) != texture.channels or not wanted or offered == wanted:
        return texture
    if names_a_picture(offered) and names_a_picture(wanted):
        return texture
    namesakes = _namesakes(texture, template)
    spare = (channel for channel in range(len(offered)) if channel not in namesakes)
    paired = [next(spare, -1) if channel is None else channel for channel in namesakes]
    channels = list(takewhile(lambda channel: channel >= 0, paired)) or [0]
    for channel, other in zip(channels, wanted, strict=False):
        name = offered[channel]
        if name.casefold() != other.casefold() and _is_telling(name) and _is_telling(other):
            warn(
                f"{texture.name}: its variable {name!r} is taken for the {other!r} of "
                f"{template.name}; if they are the same thing, give them the same name."
            )
    if channels == list(range(texture.channels)):
        return texture
    return with_channels(texture, channels)


def _namesakes(texture: Texture, template: Texture) -> list[int | None]:
    """For each variable of `template`, the one channel of `texture` that has its name."""
    offered, wanted = (
        [name.strip().casefold() for name in image.storage.variables]
        for image in (texture, template)
    )
    return [
        offered.index(name) if offered.count(name) == wanted.count(name) == 1 else None
        for name in wanted
    ]


def _is_telling(name: str) -> bool:
    return not names_a_picture((name,)) and not _PLACEHOLDER.fullmatch(name.casefold())


def _usual_spelling(unit: str) -> str:
    unit = unit.strip().casefold()
    return next((usual for usual, forms in _SPELLINGS.items() if re.fullmatch(forms, unit)), unit)


def _packing(texture: Texture, channels: int) -> tuple[NDArray, NDArray]:
    """The scales and the offsets of the first `channels`, or of the one that serves them all."""
    scales, offsets = texture.storage.scales or (1.0,), texture.storage.offsets or (0.0,)
    return np.resize(scales, channels), np.resize(offsets, channels)


def _unpacked(texture: Texture) -> NDArray[np.float64]:
    scales, offsets = _packing(texture, texture.channels)
    values = np.where(known_channels(texture), texture.pixels, np.nan) * scales + offsets
    return values.reshape(texture.values.shape)


def _packed_like(texture: Texture, template: Texture) -> Texture:
    scales, offsets = _packing(template, texture.channels)
    if not scales.all():
        raise TexsynError(f"{template.name}: has the scale 0, so all its values are one; mend it.")
    true = _unpacked(texture).reshape(texture.pixels.shape)
    stored = (true - offsets) / scales
    # What is whole but for the rounding of floats must equal the template's codes and thresholds.
    if template.values.dtype.kind != "f":
        whole = np.rint(stored)
        is_whole = np.abs(stored - whole) <= _FLOAT_ROUNDING * np.abs(true / scales)
        stored = np.where(is_whole, whole, stored)
    packing = template.storage.of_channels(range(texture.channels))
    storage = replace(texture.storage, is_grid=True, scales=packing.scales, offsets=packing.offsets)
    return replace(texture, values=stored.reshape(texture.values.shape), storage=storage)
