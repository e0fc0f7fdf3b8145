"""Arithmetic on 64 float32 numbers at once, for kernels.

numba's vectoriser cannot keep a block of sums in registers across a loop, nor vectorise `exp`.
As an argument, a number stands for 64 copies of itself. The plain forms hold the lanes in small
arrays. They round `multiply_add` twice and use NumPy's `exp2`, so those two may differ from the
vector forms in the last bits.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.broadcast import broadcast
from texsyn.core.jit.decorators import inline, operation

if TYPE_CHECKING:
    from texsyn.core.jit.vectors import Emitter, Value

WIDTH = 64
"""The number of lanes: as many as the widest vector register has bytes."""
_LANES = np.float32, WIDTH
# The polynomial for 2**x on [-1/2, 1/2], highest power first, to a relative error of 3e-7.
_EXP2 = (1.327647e-3, 9.675541e-3, 5.550713e-2, 2.402212e-1, 6.931470e-1, 1.0)
_ROUNDER = 1.5 * 2**23  # adding this to a float32 leaves the nearest integer in the low bits
# A sum from 512 to 1024 has 14 bits of fraction. Shifted left by 9, its whole part less 512 becomes
# the exponent, whose bias is 127, and its fraction the mantissa. The last term outweighs rounding.
_EXPONENT_PLACER = 512 + 127 + 2.0**-13


@inline
def _as_array(number: Any) -> NDArray:
    """The lanes that an argument of a plain form stands for."""
    return broadcast(number, WIDTH)


def _as_vector(number: Value) -> Value:
    """The lanes that an argument of a vector form stands for."""
    if number.lanes:
        return number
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


@_on_lanes(lambda a, b: a.where(b < a, b))
def maximum(a: Any, b: Any) -> NDArray:
    return np.where(_as_array(b) < _as_array(a), _as_array(a), _as_array(b))


@_on_lanes(lambda a, limit: (a <= limit).view(np.int64), returns=np.int64)
def which_at_most(a: Any, limit: Any) -> int:
    """A number whose bit i is set if lane i of `a` is at most `limit`."""
    is_within, bits = _as_array(a) <= _as_array(limit), np.int64(0)
    for lane in range(WIDTH):
        bits |= np.int64(is_within[lane]) << lane
    return bits  # type: ignore[return-value]


@operation(lambda _, bits: ((bits & -bits) - 1).count_bits(), returns=np.int64)
def lowest_bit(bits: int) -> int:
    """The position of the lowest bit that is set. There must be one."""
    position = 0
    while not bits >> position & 1:
        position += 1
    return position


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


@_on_lanes(lambda power: ((power + _EXPONENT_PLACER).view(np.int32) << 9).view(np.float32))
def exp2_or_more(power: Any) -> NDArray:
    """From 1 to 1.07 times 2**power, for powers from -120 to 0, in two instructions.

    It is the straight line between the powers of two on either side, which lies above the curve.
    """
    shifted = _as_array(power) + np.float32(_EXPONENT_PLACER)
    return (shifted.view(np.int32) * np.int32(1 << 9)).astype(np.int32).view(np.float32)


def _vector_lane_at_total(emitter: Emitter, lanes: Value, target: Value) -> Value:
    half = lanes.lanes // 2
    if not half:
        return emitter.variable(0, np.int64).value
    first = lanes[:half].fold(lambda a, b: a + b)
    is_past = first <= target
    rest = lanes[half:].where(is_past, lanes[:half])
    lane = _vector_lane_at_total(emitter, rest, (target - first).where(is_past, target))
    return (lane + half).where(is_past, lane)


@operation(_vector_lane_at_total, returns=np.int64)
def lane_at_total(lanes: NDArray, target: np.float32) -> int:
    """The lane at which the running sum passes `target`, but for rounding."""
    return min(int(np.searchsorted(np.cumsum(lanes), target, side="right")), WIDTH - 1)
