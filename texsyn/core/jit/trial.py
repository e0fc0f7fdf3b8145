"""A program that uses each private part of numba that kernels need, and fails if one changed."""

import os
import tempfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit import lanes
from texsyn.core.jit.byte_distance import RUN_BYTES, run_distance, widen_run
from texsyn.core.jit.decorators import inline, kernel, operation


def _vector_branch(emitter: Any, number: Any) -> Any:
    result = emitter.variable(0, np.int64)
    with emitter.block() as leave:
        with emitter.when(number < 0):
            leave()
        result.value = number
    return result.value


@operation(_vector_branch, returns=np.int64)
def _branch(number: int) -> int:
    return max(number, 0)


@inline
def _use_lanes(numbers: NDArray, out: NDArray) -> None:
    x = lanes.load(numbers, 1)
    square = lanes.multiply_add(lanes.subtract(x, 3.0), x, lanes.spread(2.0))
    lanes.store(out[0], 0, lanes.where_at_most(x, 9.0, lanes.minimum(square, 20.0)))
    lanes.store(out[1], 0, lanes.exp2(lanes.multiply(x, -0.3)))
    lanes.store(out[2], 0, lanes.maximum(x, 5.0))
    out[3, 0], out[3, 1] = lanes.total(x), lanes.smallest(x)
    out[3, 2], out[3, 3] = lanes.which_at_most(x, 2.0), lanes.lowest_bit(40)


def _use_all(numbers: NDArray, out: NDArray, pool: NDArray, starts: NDArray, runs: NDArray) -> int:
    if starts[1] < 0:
        raise ValueError("a run starts before the pool")
    _use_lanes(numbers, out)
    out[3, 4], out[3, 5] = _branch(starts[1]), _branch(-starts[1])
    widen_run(pool, 3, runs[1], 0)
    return run_distance(pool, 1, starts, runs, runs, 0, 2)


def check_kernel() -> None:
    """Run a kernel with this folder's operations, and check its results and its error."""
    numbers = np.arange(lanes.WIDTH + 1, dtype=np.float32)
    out = np.zeros((4, lanes.WIDTH), np.float32)
    pool, starts = np.arange(200, 250, dtype=np.uint8), np.array([0, 7])
    runs = np.arange(2 * RUN_BYTES, dtype=np.int16).reshape(2, RUN_BYTES)
    compiled = kernel(_use_all)
    distance = compiled(numbers, out, pool, starts, runs)
    np.testing.assert_array_equal(runs[1], pool[3 : 3 + RUN_BYTES])
    gaps = pool[1 + starts[:, None] + np.arange(RUN_BYTES)].astype(np.int64) - runs
    np.testing.assert_equal(distance, (runs * gaps**2).sum())
    x = numbers[1:]
    np.testing.assert_array_equal(out[0], np.where(x <= 9, np.minimum((x - 3) * x + 2, 20), 0))
    np.testing.assert_allclose(out[1], np.exp2(-0.3 * x), rtol=1e-5)
    np.testing.assert_array_equal(out[2], np.maximum(x, 5))
    np.testing.assert_array_equal(out[3, :6], [x.sum(), 1, 3, 3, 7, 0])
    with np.testing.assert_raises_regex(ValueError, "before the pool"):
        compiled(numbers, out, pool, -starts, runs)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["TEXSYN_CACHE_DIR"]:
        check_kernel()
