"""The numbers that stand for "no data" in grids."""

import numpy as np
from numpy.typing import NDArray

from texsyn.texture import Mask, Texture

# geone, MPSlib and SGeMS. No measurement is likely to hit one of these.
_SURE_MARKS = (-9999999.0, -997799.0, -9966699.0)
# GSLIB's and GIS programs' marks, which count only if they lie far from the other values.
_LIKELY_MARKS = (-999.0, -999.25, -9999.0, -99999.0, -999999.0, -32768.0)
_HUGE = 1e21


def find_mark(values: NDArray) -> float | None:
    """The no-data number that a grid uses without declaring it."""
    if values.dtype.kind not in "if" or values.dtype.itemsize < 2:
        return None
    finite = values[np.isfinite(values)] if values.dtype.kind == "f" else values
    if finite.size == 0:
        return None
    lowest = float(finite.min())
    if lowest > max(_LIKELY_MARKS):
        return None
    for mark in _SURE_MARKS:
        if lowest <= mark and (finite == mark).any():
            return mark
    if lowest in _LIKELY_MARKS or lowest <= -_HUGE * 0.999:
        others = finite[finite != lowest]
        if others.size == 0 or float(others.min()) > lowest / 2:
            return lowest
    return None


def lasting_mark(texture: Texture) -> float | None:
    """The sample's no-data number, if it would be known again without being declared."""
    mark = texture.storage.no_data
    if mark is None or texture.missing is None:
        return None
    return mark if find_mark(np.append(texture.known_pixels(), mark)) == mark else None


def mark_gaps(values: NDArray, mark: float | None, is_colour: bool = False) -> Mask | None:
    """The pixels that hold `mark`. In a float array they become NaN, in place."""
    if mark is None:
        return None
    with np.errstate(over="ignore"):
        hits = values == mark
    if values.dtype.kind == "f":
        values[hits] = np.nan
        return None
    # A colour is no-data only as a whole: pure red holds two zeros.
    gaps = hits if hits.ndim == 2 else hits.all(axis=2) if is_colour else hits.any(axis=2)
    return gaps if gaps.any() else None


def fill_gaps(texture: Texture, mark: float | None) -> NDArray:
    """The values with `mark` in the missing pixels, or NaN if there is none that the type holds."""
    values = texture.values
    if texture.missing is None:
        return values
    if mark is not None and holds(values.dtype, mark):
        values = values.copy()
    else:
        values, mark = values.astype(np.promote_types(values.dtype, np.float32)), np.nan
    values[texture.missing] = mark
    return values


def holds(dtype: np.dtype, number: float) -> bool:
    with np.errstate(all="ignore"):
        return float(np.array(number).astype(dtype)) == number
