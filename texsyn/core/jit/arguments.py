"""A kernel's arguments, as the types that choose its machine code and the values that it gets."""

import ctypes
from collections.abc import Hashable
from typing import Any

import numpy as np

Signature = tuple[Hashable, ...]
"""Two calls have equal signatures just if numba gives their arguments the same types."""
C_TYPES: dict[str, Any] = {
    "b": ctypes.c_bool,
    "i": ctypes.c_int64,
    "u": ctypes.c_uint64,
    "f": ctypes.c_double,
}
"""How a number is passed to and from machine code, by the kind of its dtype."""


def flattened(arguments: tuple) -> tuple[Signature, list[Any]]:
    """The signature, and the arrays and numbers in order, with those of a tuple in its place."""
    signature: list[Hashable] = []
    values: list[Any] = []
    _add(arguments, signature, values)
    return tuple(signature), values


def _add(items: tuple, signature: list[Hashable], values: list[Any]) -> None:
    for item in items:
        if isinstance(item, np.ndarray):
            flags = item.flags
            layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
            signature.append((item.dtype, item.ndim, layout, flags.writeable))
            values.append(item)
        elif isinstance(item, tuple):
            signature.append((type(item), len(item)))
            _add(item, signature, values)
        else:
            if type(item) is int and item.bit_length() > 63:  # ctypes would wrap it round
                raise OverflowError(f"{item} does not fit a kernel's 64-bit integers")
            signature.append(np.dtype(type(item)))
            values.append(item)
