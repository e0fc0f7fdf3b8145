"""What a NetCDF variable's stored numbers stand for: fill values, valid ranges and packing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import warn
from texsyn.data.texture import Mask
from texsyn.files.grids.netcdf_opening import NetcdfVariable

# What NetCDF puts in a cell that was never written, by its type.
_DEFAULT_FILL = {
    **{"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63},
    **{"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2},
    **{"f4": 9.969209968386869e36, "f8": 9.969209968386869e36},
}
# The attributes of a valid range, each with the tests that a value beyond its limits passes.
_LIMITS = {
    "valid_range": (np.less, np.greater),
    "valid_min": (np.less,),
    "valid_max": (np.greater,),
}


def decode(name: str, key: str, variable: NetcdfVariable) -> tuple[NDArray, Mask, float | None]:
    """The values in their unit, the cells without data, and the number that stood for those."""
    values = variable.load()
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    gaps = np.zeros(values.shape, bool)
    if "_FillValue" not in variable.attributes and values.dtype.str[1:] in _DEFAULT_FILL:
        gaps |= values == _DEFAULT_FILL[values.dtype.str[1:]]
    is_unsigned = variable.text("_Unsigned").lower() == "true" and values.dtype.kind == "i"
    if is_unsigned:
        values = values.view(f"u{values.itemsize}")

    def stored(attribute: str) -> list[Any]:
        """The numbers of an attribute that has the values' type, and so their wrong sign."""
        numbers = variable.numbers(attribute)
        return [n + 256**values.itemsize if is_unsigned and n < 0 else n for n in numbers]

    scale = (variable.numbers("scale_factor") or [1])[0]
    offset = (variable.numbers("add_offset") or [0])[0]
    is_packed = (scale, offset) != (1, 0)
    marks = stored("_FillValue") + stored("missing_value")
    with np.errstate(over="ignore"):
        for mark in marks:
            gaps |= values == mark
        for attribute, tests in _LIMITS.items():
            limits = stored(attribute)
            if len(limits) == len(tests) and _suit(limits, values.dtype, is_packed):
                for is_beyond, limit in zip(tests, limits, strict=True):
                    gaps |= is_beyond(values, limit)
            elif attribute in variable.attributes:
                warn(
                    f"{name}: the {attribute} of {key!r} is ignored, since it does not have the "
                    f"type of the stored values; save it as {values.dtype}."
                )
        if is_packed:
            values, marks = np.asarray(values.astype(np.float64) * scale + offset), [np.nan]
    if values.dtype.kind == "f":
        values[gaps] = np.nan
    return values, gaps, float(marks[0]) if marks else None


def _suit(limits: list[Any], dtype: np.dtype, is_packed: bool) -> bool:
    """Whether the limits are surely meant for the stored numbers, as CF demands."""
    if dtype.kind == "f":
        return True
    # Beside packed integers, some programs give floats in the unit of the unpacked values.
    if is_packed and any(isinstance(limit, float) for limit in limits):
        return False
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    return all(low <= limit <= high and limit % 1 == 0 for limit in limits)
