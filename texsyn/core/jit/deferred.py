"""A function that is given to numba only once a kernel that uses it must be compiled."""

import functools
from collections.abc import Callable
from typing import Any


class Deferred:
    """Python runs the `plain` function. `compiler.py` decides what a kernel runs in its place."""

    def __init__(self, plain: Callable[..., Any]) -> None:
        functools.update_wrapper(self, plain)
        self.plain = plain

    def __call__(self, *arguments: Any) -> Any:
        return self.plain(*arguments)


class Inlined(Deferred):
    """It is compiled into each of its callers."""


class Operation(Inlined):
    def __init__(self, plain: Callable[..., Any], vector_form: Callable[..., Any], returns: Any):
        super().__init__(plain)
        self.vector_form, self.returns = vector_form, returns
