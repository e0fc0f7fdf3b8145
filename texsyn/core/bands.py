"""Work on a large image in bands, so that threads share it and no temporary is of its size."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from texsyn.core.workers import Workers

Result = TypeVar("Result")
# The few arrays of a band with this many cells stay in the processor's cache.
_BAND_CELLS = 1 << 17
# So few bands are done before other threads have woken up.
_FEW_BANDS = 4


def in_bands(
    function: Callable[[slice], Result], shape: Sequence[int], workers: Workers, axis: int = 0
) -> list[Result]:
    """Call `function` with slices of an axis. They do not depend on the number of threads."""

    def call(first: int, stop: int) -> Result:
        with np.errstate(all="ignore"):  # a missing pixel may hold anything
            return function(slice(first, stop))

    cells = max(math.prod(shape), 1)
    if cells <= _FEW_BANDS * _BAND_CELLS:
        workers = Workers(1)
    step = _BAND_CELLS * shape[axis] // cells
    return workers.split(call, shape[axis], max(step, 1))
