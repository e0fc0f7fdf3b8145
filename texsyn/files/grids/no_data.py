"""Marks: the numbers that stand for "no data" in grids."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import warn
from texsyn.data.texture import Texture
from texsyn.data.variables import known_channels

# The marks of geone, MPSlib and SGeMS. No measurement is likely to equal one of them.
_SURE_MARKS = (-9999999.0, -997799.0, -9966699.0)
# GSLIB's and GIS programs' marks, which count only if they lie far from the other values.
_LIKELY_MARKS = (-999.0, -999.25, -9999.0, -99999.0, -999999.0, -32768.0)
_HUGE = 1e21  # GSLIB's usual trimming limit, which a float32 holds a little short
# Programs declare marks such as float32's least number with as few as six digits, and then store
# it in full. So a huge mark matches within this share of itself.
_SIX_DIGITS = 1e-5


def find_marks(values: NDArray) -> list[float]:
    """The no-data numbers that a grid uses without declaring them, the surest first."""
    if values.dtype.kind not in "if" or values.dtype.itemsize < 2:
        return []
    finite = values[np.isfinite(values)] if values.dtype.kind == "f" else values
    # Only numbers below half the highest mark can be marks, or come halfway to one.
    lowest = np.unique(finite[finite <= max(_LIKELY_MARKS) / 2]).tolist()
    marks = [mark for mark in _SURE_MARKS if mark in lowest]
    candidates = [float(number) for number in lowest if number not in marks]
    count = 0
    for index, number in enumerate(candidates):
        if number not in _LIKELY_MARKS and (index > 0 or number > -_HUGE * 0.999):
            break
        if index + 1 == len(candidates) or candidates[index + 1] > number / 2:
            count = index + 1
    return marks + candidates[:count]


def with_gaps(texture: Texture, marks: Sequence[float], *, is_colour: bool = False) -> Texture:
    """Make the cells that hold one of `marks` missing. Floats become NaN, in place."""
    pixels = texture.pixels
    for mark in marks:
        with np.errstate(all="ignore"):
            hits = pixels == mark
            if pixels.dtype.kind == "f" and _HUGE < abs(mark) < math.inf:
                hits |= np.abs(pixels / np.float64(mark) - 1) < _SIX_DIGITS
        if pixels.dtype.kind == "f":
            pixels[hits] = np.nan
        else:
            # A colour is no-data only as a whole: pure red holds two zeros.
            texture = texture.without(hits.all(axis=-1) if is_colour else hits.any(axis=-1))
    if not marks:
        return texture
    return replace(texture, storage=replace(texture.storage, no_data=marks[0]))


def undeclared_mark(texture: Texture) -> float | None:
    """The sample's no-data number, if a reader would recognise it without a declaration."""
    mark = texture.storage.no_data
    if mark is None or texture.missing is None:
        return None
    known = texture.pixels[known_channels(texture)]
    is_free = can_hold(known.dtype, mark) and not (known == mark).any()
    return mark if is_free and mark in find_marks(np.append(known, mark)) else None


def declared_mark(
    texture: Texture, is_colour: bool = False, must_be_finite: bool = False
) -> float | None:
    """The no-data number for a format that declares one: the sample's, unless a cell holds it.

    The result is None if no mark is needed, or if the cells hold every usual mark of their type.
    """
    mark, dtype = texture.storage.no_data, texture.values.dtype

    def is_allowed(number: float) -> bool:
        return math.isfinite(number) or not must_be_finite

    if mark is not None and not (can_hold(dtype, mark) and is_allowed(mark)):
        mark = None
    if mark is None and texture.missing is None:
        return None
    if mark is not None and not _is_taken(texture, mark, is_colour):
        return mark
    spare = filter(is_allowed, _spare_marks(dtype))
    free = next((number for number in spare if not _is_taken(texture, number)), None)
    if mark is not None:
        instead = "none is declared" if free is None else f"{free:g} is declared instead"
        warn(f"the output holds {mark:g}, which means no data in the sample, so {instead}.")
    return free


def _is_taken(texture: Texture, mark: float, is_colour: bool = False) -> bool:
    hits = (texture.pixels == mark) & known_channels(texture)
    return bool((hits.all(axis=-1) if is_colour else hits).any())


def _spare_marks(dtype: np.dtype) -> list[float]:
    """Possible marks for a type, the customary ones first. Each is exact as a float64."""
    if dtype.kind == "f":
        return [math.nan, -9999.0, -9999999.0, -_HUGE]
    if dtype.kind == "b":
        return []
    low, high = max(np.iinfo(dtype).min, -(2**31)), min(np.iinfo(dtype).max, 2**32 - 1)
    ends = [low, high] if low else [high, low]
    return [float(number) for number in (-9999, *ends, high - 1) if low <= number <= high]


def fill_gaps(texture: Texture, mark: float | None) -> NDArray:
    """The values with `mark` for the missing ones, or NaN if there is none that the type holds.

    A cell that lacks only some of its variables keeps the others.
    """
    values = texture.values
    if texture.missing is None:
        return values
    if mark is not None and can_hold(values.dtype, mark):
        values = values.copy()
    else:
        values, mark = values.astype(np.promote_types(values.dtype, np.float32)), np.nan
    values[~known_channels(texture).reshape(values.shape)] = mark
    return values


def can_hold(dtype: np.dtype, number: float) -> bool:
    """Whether the type has this number. A float type may round it, as float32 does -999.9."""
    with np.errstate(all="ignore"):
        stored = float(np.array(number).astype(dtype))
    if dtype.kind == "f" and dtype.itemsize > 2:
        return math.isfinite(stored) == math.isfinite(number)
    return stored == number
