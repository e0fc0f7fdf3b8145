"""What Python passes to a kernel arrives whole, and its result or error comes back."""

import gc
import itertools
import weakref
from typing import NamedTuple

import numba
import numpy as np
import pytest

from texsyn.core.jit.arguments import flattened
from texsyn.core.jit.decorators import kernel
from texsyn.core.jit.machine_code import LoadedCode, MachineCode
from texsyn.core.jit.mode import uses_internals

pytestmark = pytest.mark.skipif(not uses_internals(), reason="numba itself calls plain kernels")
GRID = np.arange(24, dtype=np.int16).reshape(4, 6)
ARRAYS = {
    "rows": GRID,
    "columns": GRID.T,
    "strided": GRID[::-2, 1::2],
    "one row": GRID[:1],
    "empty": GRID[:0],
    "broadcast": np.broadcast_to(GRID[0], (3, 6)),
}


class Pair(NamedTuple):
    array: np.ndarray
    steps: tuple


@kernel
def copy(source, out):
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            out[row, column] = source[row, column]
    return source.size


@kernel
def same(number):
    return number


@kernel
def element(pair, index):
    if index < 0:
        raise IndexError("the index is negative")
    return pair.array[index * pair.steps[0]] + pair.steps[1]


@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_of_any_layout_arrives(name):
    out = np.full(ARRAYS[name].shape, -1.0)
    assert copy(ARRAYS[name], out) == out.size
    np.testing.assert_array_equal(out, ARRAYS[name])


@pytest.mark.parametrize(
    "number",
    [True, np.False_, 1 - 2**63, np.int8(-3), np.uint64(2**64 - 1), 0.1, np.float32(0.1)],
    ids=repr,
)
def test_a_number_comes_back_as_it_went(number):
    plain = np.asarray(number).item()
    assert (type(same(number)), same(number)) == (type(plain), plain)


def test_nested_tuples_arrive_and_an_error_comes_back():
    pair = Pair(np.arange(10.0), (3, 0.5))
    assert element(pair, 2) == 6.5
    with pytest.raises(IndexError, match="the index is negative"):
        element(pair, -1)


def test_signatures_differ_just_where_numbas_types_do():
    scalars = 1, np.int64(1), np.int32(1), 1.0, np.float64(1), True, np.True_
    tuples = ((1, 2), 3), (1, (2, 3)), ((1,), 2, 3), (GRID, (1,)), Pair(GRID, (1,))
    values = [*ARRAYS.values(), GRID.ravel(), GRID.view(np.uint16), *scalars, *tuples]
    for one, other in itertools.combinations(values, 2):
        are_equal = flattened((one,))[0] == flattened((other,))[0]
        assert are_equal == (numba.typeof(one) == numba.typeof(other)), (one, other)


def test_what_cannot_be_passed_is_refused():
    with pytest.raises(OverflowError):
        same(2**63)
    with pytest.raises(TypeError, match="takes arrays, numbers and tuples"):
        same(None)
    with pytest.raises(TypeError, match="returns a number or nothing"):
        same((1, 2))


def test_a_call_keeps_no_array_alive():
    copy(GRID, np.empty(GRID.shape))
    out = np.empty(GRID.shape)
    reference = weakref.ref(out)
    gc.disable()
    try:
        copy(GRID, out)
        del out
        assert reference() is None
    finally:
        gc.enable()


def test_code_that_needs_a_missing_function_is_not_linked():
    with pytest.raises(LookupError, match=r"needs no_such_function$"):
        LoadedCode(MachineCode((), "enter", ("exp", "no_such_function"), "", ""))
