"""Floats so large or so small that their sums and squares would overflow or vanish.

Work is done on such values in units of a power of two, which changes none of their digits.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Texture

# Within this power of two either way, even a fourth power fits a 32-bit float.
_ORDINARY = 30


def extreme_exponents(textures: Sequence[Texture]) -> NDArray[np.int32]:
    """For each channel, the power of two of its largest value, or 0 if that is ordinary."""
    largest = np.zeros(textures[0].channels)
    for texture in textures:
        if texture.values.dtype.kind == "f":
            by_channel = [np.abs(values).max(initial=0) for values in texture.known_pixels().T]
            largest = np.maximum(largest, by_channel)
    exponents = np.frexp(largest)[1]
    return np.where(np.abs(exponents) > _ORDINARY, exponents, 0).astype(np.int32)


def times_two_to(values: NDArray, exponents: NDArray | int) -> NDArray:
    if not np.any(exponents):
        return values
    with np.errstate(over="ignore"):  # a missing cell may hold anything
        return np.ldexp(values, exponents)
