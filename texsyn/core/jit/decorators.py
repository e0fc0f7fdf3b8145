"""The decorators that kernels and their parts are declared with.

Kernels run without numba's reference counting, so they cannot allocate: the caller passes scratch
space in. A kernel takes arrays, numbers and tuples of them, by position. It returns a number or
nothing.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from texsyn.core.jit.arguments import Signature, flattened
from texsyn.core.jit.cache import KernelCache, announce_compiling
from texsyn.core.jit.deferred import Deferred, Inlined, Operation
from texsyn.core.jit.machine_code import LoadedCode

Function = TypeVar("Function", bound=Callable[..., Any])
# Threads reach a kernel together, and only the first should load or compile it.
_LOADING = threading.RLock()


class _Kernel(Deferred):
    def __init__(self, plain: Callable[..., Any]) -> None:
        super().__init__(plain)
        self._cache = KernelCache(plain)
        self._loaded: dict[Signature, LoadedCode] = {}
        self._plain_dispatcher: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._plain_dispatcher is not None:
            return self._plain_dispatcher(*arguments)
        signature, values = flattened(arguments)
        if (code := self._loaded.get(signature)) is not None:
            return code(values)
        with _LOADING:
            if signature not in self._loaded:
                self._prepare(signature, arguments)
        return self(*arguments)

    def _prepare(self, signature: Signature, arguments: tuple) -> None:
        if (code := self._cache.load(signature)) is not None:
            self._loaded[signature] = code
            return
        from texsyn.core.jit.compiler import argument_types, dispatcher
        from texsyn.core.jit.mode import uses_internals

        if not uses_internals():
            self._plain_dispatcher = dispatcher(self)
            return
        from texsyn.core.jit.entry_point import machine_code

        announce_compiling()
        compiled = machine_code(dispatcher(self), argument_types(arguments))
        self._loaded[signature] = LoadedCode(compiled)
        self._cache.save(signature, compiled)


def kernel(function: Function) -> Function:
    """A function that Python calls: cached on disk, and free of the interpreter lock."""
    return cast(Function, _Kernel(function))


def inline(function: Function) -> Function:
    """A function that only kernels call, compiled into each of them."""
    return cast(Function, Inlined(function))


def operation(vector_form: Callable[..., Any], returns: Any) -> Callable[[Callable], Any]:
    """Like `inline`, for a function that has a faster form in vector instructions.

    The decorated function is the plain form, which kernels run if they may not use numba's private
    parts. Tests find it in the attribute `plain`. `vector_form` takes an `Emitter` (`vectors.py`)
    and then the same arguments. `returns` is the type of its result: a dtype for a scalar,
    (dtype, lanes) for a vector, or None.
    """
    return lambda plain_form: Operation(plain_form, vector_form, returns)
