"""The weighted squared distance between runs of bytes, which LLVM finds too short to vectorise."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import operation

if TYPE_CHECKING:
    from texsyn.core.jit.vectors import Emitter, Pointer, Value

RUN_BYTES = 16
"""The bytes in a run, which one instruction compares."""
MAX_WEIGHT = 127
"""The largest weight for which a weighted difference fits 16 bits."""
MAX_RUNS = 256
"""The most runs in one call, so that the largest weights and differences fit the 32-bit sums."""


def _vector_run_distance(
    emitter: Emitter,
    pool: Pointer,
    base: Value,
    starts: Pointer,
    values: Pointer,
    weights: Pointer,
    first: Value,
    stop: Value,
) -> Value:
    sums = emitter.variable(0, np.uint32, RUN_BYTES // 2)
    for run in emitter.range(first, stop):
        source = pool.load(base + starts[run], RUN_BYTES).astype(np.int16)
        gaps = source - values.load(run * RUN_BYTES, RUN_BYTES)
        weighted = gaps * weights.load(run * RUN_BYTES, RUN_BYTES)
        # LLVM makes one multiply-and-add instruction of the next two lines.
        squares = gaps.astype(np.int32) * weighted.astype(np.int32)
        sums.value += squares[0::2] + squares[1::2]
    return sums.value.astype(np.int64).sum()


@operation(_vector_run_distance, returns=np.int64)
def run_distance(
    pool: NDArray,
    base: int,
    starts: NDArray,
    values: NDArray,
    weights: NDArray,
    first: int,
    stop: int,
) -> int:
    """Sum of weights[i, j] * (pool[base + starts[i] + j] - values[i, j])**2 for first <= i < stop.

    `pool` is uint8, `starts` is int64, and `values` and `weights` are int16 with a run in each row.
    All are contiguous.
    """
    distance, wanted, factors = 0, values.reshape(-1), weights.reshape(-1)
    for run in range(np.int64(first), np.int64(stop)):
        start = np.int64(base) + starts[run]
        for place in range(RUN_BYTES):
            gap = np.int64(pool[start + place]) - wanted[run * RUN_BYTES + place]
            distance += factors[run * RUN_BYTES + place] * gap * gap
    return distance


def _vector_widen_run(
    _: Emitter, source: Pointer, start: Value, values: Pointer, run: Value
) -> None:
    values.store(run * RUN_BYTES, source.load(start, RUN_BYTES).astype(np.int16))


@operation(_vector_widen_run, returns=None)
def widen_run(source: NDArray, start: int, values: NDArray, run: int) -> None:
    """Copy the run of bytes at source[start] into a run of the flat, int16 `values`."""
    for place in range(RUN_BYTES):
        values[run * RUN_BYTES + place] = source[start + place]
