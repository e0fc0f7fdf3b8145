"""The decorators that kernels and their parts are declared with.

They turn off numba's reference counting, whose atomic updates make threads fight over shared
arrays. So a kernel cannot allocate: its caller passes scratch space in.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from texsyn.core.jit.mode import uses_internals

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_INLINE_OPTIONS: dict[str, Any] = {}
if uses_internals():
    from texsyn.core.jit.cache import KernelCache

    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True}
    _INLINE_OPTIONS |= {"no_cpython_wrapper": True, "forceinline": True}


def kernel(function: Function) -> Function:
    """A function that Python calls: cached on disk, and free of the interpreter lock."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if uses_internals():
        dispatcher._cache = KernelCache(function)
        # This hook searches every installed package for extensions of numba. Kernels use none.
        dispatcher._compilation_chain_init_hook = lambda: None
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """A function that only kernels call, compiled into each of them."""
    return cast(Function, numba.njit(**_OPTIONS, **_INLINE_OPTIONS)(function))


def operation(vector_form: Callable[..., Any], returns: Any) -> Callable[[Callable], Any]:
    """Like `inline`, for a function that has a faster form in vector instructions.

    The decorated function is the plain form, which kernels run if they may not use numba's private
    parts. Tests find it in the attribute `plain`. `vector_form` takes an `Emitter` (`vectors.py`)
    and then the same arguments. `returns` is the type of its result: a dtype for a scalar,
    (dtype, lanes) for a vector, or None.
    """

    def choose_form(plain_form: Callable) -> Any:
        if uses_internals():
            from texsyn.core.jit.vectors import as_intrinsic

            chosen = as_intrinsic(plain_form.__name__, vector_form, returns)
        else:
            chosen = inline(plain_form)
        chosen.plain = plain_form
        return chosen

    return choose_form
