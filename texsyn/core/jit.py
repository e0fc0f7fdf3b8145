"""The two decorators that every kernel uses.

Both turn off numba's reference counting, whose atomic updates make threads fight over shared
arrays. So a kernel cannot allocate: its caller passes scratch space in.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from texsyn.core.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that Python calls: cached on disk, and free of the interpreter lock."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if hasattr(dispatcher, "_cache"):  # it has none under NUMBA_DISABLE_JIT
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """A function that only kernels call, compiled into each of them."""
    options = {"no_cpython_wrapper": True, "forceinline": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))
