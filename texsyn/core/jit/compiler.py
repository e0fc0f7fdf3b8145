"""Give functions to numba. A run that finds its kernels in the cache does not import this."""

import functools
from typing import Any

import numba
import numpy as np
from numba.extending import overload, typeof_impl

from texsyn.core.jit.broadcast import broadcast
from texsyn.core.jit.deferred import Deferred, Inlined, Operation
from texsyn.core.jit.mode import uses_internals

# Reference counts are updated atomically, which makes threads fight over shared arrays.
_INTERNAL_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}


@functools.cache
def dispatcher(function: Deferred) -> Any:
    """numba's compiler of the plain function. With its private parts, Python cannot call that."""
    options: dict[str, Any] = {"nogil": True}
    if uses_internals():
        options = _INTERNAL_OPTIONS | {"forceinline": isinstance(function, Inlined)}
    return numba.njit(error_model="numpy", **options)(function.plain)


@functools.cache
def _numba_type(function: Deferred) -> Any:
    if isinstance(function, Operation) and uses_internals():
        from texsyn.core.jit.vectors import intrinsic_type

        return intrinsic_type(function.plain.__name__, function.vector_form, function.returns)
    return numba.typeof(dispatcher(function))


typeof_impl.register(Deferred)(lambda function, _context: _numba_type(function))


@overload(broadcast)
def _compiled_broadcast(number, width):  # type: ignore[no-untyped-def]  # numba compares signatures
    if isinstance(number, numba.types.Array):
        return lambda number, width: number
    return lambda number, width: np.full(width, np.float32(number), np.float32)


def argument_types(arguments: tuple) -> tuple:
    return tuple(map(numba.typeof, arguments))
