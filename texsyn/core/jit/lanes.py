"""Arithmetic on 64 float32 numbers at once, for kernels.

numba's vectoriser cannot keep a block of sums in registers across a loop, nor vectorise `exp`.
As an argument, a float stands for 64 copies of itself, and an integer for 64 copies of its bits.
The plain forms hold the lanes in small arrays. They round `multiply_add` twice and use NumPy's
`exp2`, so those two may differ from the vector forms in the last bits.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import types
from numba.extending import overload
from numpy.typing import NDArray

from texsyn.core.jit.decorators import operation

if TYPE_CHECKING:
    from texsyn.core.jit.vectors import Value

WIDTH = 64
"""The number of lanes: as many as the widest vector register has bytes."""
_LANES = np.float32, WIDTH
# The polynomial for 2**x on [-1/2, 1/2], highest power first, to a relative error of 3e-7.
_EXP2 = (1.327647e-3, 9.675541e-3, 5.550713e-2, 2.402212e-1, 6.931470e-1, 1.0)
_ROUNDER = 1.5 * 2**23  # adding this to a float32 leaves the nearest integer in the low bits


def _as_array(number: Any) -> NDArray:
    """The lanes that an argument of a plain form stands for."""
    if isinstance(number, np.ndarray):
        return number
    if isinstance(number, int | np.integer):
        return np.full(WIDTH, int(number) & 0xFFFFFFFF, np.uint32).view(np.float32)
    return np.full(WIDTH, number, np.float32)


@overload(_as_array)
def _compiled_as_array(number):  # type: ignore[no-untyped-def]  # numba compares the signatures
    if isinstance(number, types.Array):
        return lambda number: number
    if isinstance(number, types.Integer):
        return lambda number: np.full(WIDTH, np.uint32(number), np.uint32).view(np.float32)
    return lambda number: np.full(WIDTH, np.float32(number), np.float32)


def _as_vector(number: Value) -> Value:
    """The lanes that an argument of a vector form stands for."""
    if number.lanes:
        return number
    if number.dtype.kind == "i":
        number = number.astype(np.uint32).view(np.float32)
    return number.astype(np.float32).spread(WIDTH)


def _on_lanes(formula: Callable[..., Value], returns: Any = _LANES) -> Callable[[Callable], Any]:
    """Declare an operation whose vector form is a `formula` of arguments that are all lanes."""
    return operation(lambda _, *arguments: formula(*map(_as_vector, arguments)), returns)


@operation(lambda _, array, start: array.load(start, WIDTH), returns=_LANES)
def load(array: NDArray, start: int) -> NDArray:
    """array[start : start + WIDTH], of a contiguous float32 array. Bounds are not checked."""
    lanes, numbers = np.empty(WIDTH, np.float32), array.flat
    for lane in range(WIDTH):
        lanes[lane] = numbers[np.int64(start) + lane]
    return lanes


@operation(lambda _, array, start, lanes: array.store(start, lanes), returns=None)
def store(array: NDArray, start: int, lanes: NDArray) -> None:
    numbers = array.flat
    for lane in range(WIDTH):
        numbers[np.int64(start) + lane] = lanes[lane]


@_on_lanes(lambda lanes: lanes)
def spread(number: Any) -> NDArray:
    return _as_array(number)


@_on_lanes(lambda a, b: a - b)
def subtract(a: Any, b: Any) -> NDArray:
    return _as_array(a) - _as_array(b)


@_on_lanes(lambda a, b: a * b)
def multiply(a: Any, b: Any) -> NDArray:
    return _as_array(a) * _as_array(b)


@_on_lanes(lambda a, b, c: a.multiply_add(b, c))
def multiply_add(a: Any, b: Any, c: Any) -> NDArray:
    return _as_array(a) * _as_array(b) + _as_array(c)


@_on_lanes(lambda a, limit, then: then.where(a <= limit, 0.0))
def where_at_most(a: Any, limit: Any, then: Any) -> NDArray:
    return np.where(_as_array(a) <= _as_array(limit), _as_array(then), _as_array(0.0))


@_on_lanes(lambda a, b: a.where(a < b, b))
def minimum(a: Any, b: Any) -> NDArray:
    return np.where(_as_array(a) < _as_array(b), _as_array(a), _as_array(b))


@_on_lanes(lambda a, limit: (a <= limit).view(np.uint64) != 0, returns=bool)
def any_at_most(a: Any, limit: Any) -> bool:
    return bool((_as_array(a) <= _as_array(limit)).any())


@_on_lanes(lambda lanes: lanes.fold(lambda a, b: a.where(a < b, b)), returns=np.float32)
def smallest(lanes: NDArray) -> float:
    return lanes.min()


@_on_lanes(lambda lanes: lanes.fold(lambda a, b: a + b), returns=np.float32)
def total(lanes: NDArray) -> float:
    """The sum of the lanes, added by halves so that both forms give the same bits."""
    sums, half = lanes.copy(), WIDTH // 2
    while half:
        for lane in range(half):
            sums[lane] += sums[lane + half]
        half //= 2
    return sums[0]


def _vector_exp2(power: Value) -> Value:
    shifted = power + _ROUNDER
    fraction = power - (shifted - _ROUNDER)
    mantissa = fraction.multiply_add(_EXP2[0], _EXP2[1])
    for coefficient in _EXP2[2:]:
        mantissa = mantissa.multiply_add(fraction, coefficient)
    exponent = shifted.view(np.int32) << 23
    return (mantissa.view(np.int32) + exponent).view(np.float32)


@_on_lanes(_vector_exp2)
def exp2(power: Any) -> NDArray:
    """2**power for powers from -120 to 0. The result for any other power is undefined."""
    return np.exp2(_as_array(power))


def _vector_mark_differences(marks: Value, a: Value, b: Value) -> Value:
    return (marks.view(np.int32) | (a.view(np.int32) ^ b.view(np.int32))).view(np.float32)


@_on_lanes(_vector_mark_differences)
def mark_differences(marks: Any, a: Any, b: Any) -> NDArray:
    """marks | (a ^ b), on the bits of the lanes."""
    differences = _as_array(a).view(np.uint32) ^ _as_array(b).view(np.uint32)
    return (_as_array(marks).view(np.uint32) | differences).astype(np.uint32).view(np.float32)


def _vector_count_bits(marks: Value, mask: Value) -> Value:
    return (marks.view(np.int32) & mask.view(np.int32)).count_bits().astype(np.float32)


@_on_lanes(_vector_count_bits)
def count_bits(marks: Any, mask: Any) -> NDArray:
    """How many bits of marks & mask are set in each lane."""
    both = _as_array(marks).view(np.uint32) & _as_array(mask).view(np.uint32)
    counts = np.zeros(WIDTH, np.float32)
    for lane in range(WIDTH):
        for bit in range(32):
            counts[lane] += both[lane] >> bit & 1
    return counts
