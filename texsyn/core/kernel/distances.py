"""The squared distance from a neighbourhood to one of the sample's."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, operation
from texsyn.core.kernel.types import FLOATS_IN_RUN, RUNS_TOGETHER, Float, Scratch, Table

if TYPE_CHECKING:
    from texsyn.core.jit.vectors import Emitter, Pointer, Value

_RUNS_BETWEEN_CHECKS = 4 * RUNS_TOGETHER
"""A sum is compared with its limit after this many runs. A check costs about as much as four."""
_GAP_SHARE = 2.0**-64
"""Unequal categories count 1, plus this share of their numbers' squared difference. Float32 rounds
that share away, except beside NO_DATA."""


@inline
def lay_out_query(table: Table, query: NDArray, scratch: Scratch) -> None:
    """Fill `scratch.wanted`, `factors` and `needed` from a query and `scratch.confidence`."""
    needed = scratch.needed
    needed.fill(0)
    for neighbour in range(len(query)):
        factor = scratch.confidence[neighbour] * table.emphasis[neighbour]
        for channel in range(query.shape[1] - 1):
            position = table.positions[neighbour, channel]
            scratch.wanted[position] = query[neighbour, channel]
            scratch.factors[position] = factor
            if factor:
                needed[position // FLOATS_IN_RUN] = 1
    count = 0
    for run in range(len(needed)):
        is_needed, needed[count] = needed[run], run
        count += is_needed
    scratch.needed_count[0] = count


@inline
def distance_to(table: Table, scratch: Scratch, slot: int, limit: Float) -> np.float32:
    """The squared distance to a slot times its sharpness, or a part of that above `limit`."""
    values, starts, wanted, factors = table.values, table.runs, scratch.wanted, scratch.factors
    place, sharpness = table.places[table.firsts[slot]], table.sharpness[slot]
    base, is_categorical = place * (table.features.shape[1] - 1), table.commonest >= 0
    distance, count = np.float32(0), scratch.needed_count[0]
    for first in range(0, count, _RUNS_BETWEEN_CHECKS):
        runs, length = scratch.needed[first:], min(_RUNS_BETWEEN_CHECKS, count - first)
        distance += sum_of_runs(values, base, starts, wanted, factors, runs, length, is_categorical)
        scratch.work[0] += length
        if distance * sharpness > limit:
            break
    return distance * sharpness


def _vector_sum_of_runs(
    emitter: Emitter,
    values: Pointer,
    base: Value,
    starts: Pointer,
    wanted: Pointer,
    factors: Pointer,
    runs: Pointer,
    count: Value,
    is_categorical: Value,
) -> Value:
    sums = [emitter.variable(0.0, np.float32, FLOATS_IN_RUN) for _ in range(RUNS_TOGETHER)]
    for categorical, condition in (True, is_categorical), (False, is_categorical == 0):
        with emitter.when(condition):
            for first in emitter.range(0, count, RUNS_TOGETHER):
                for step, total in enumerate(sums):
                    run = runs[first + step]
                    position = run * FLOATS_IN_RUN
                    gap = values.load(base + starts[run], FLOATS_IN_RUN)
                    gap = gap - wanted.load(position, FLOATS_IN_RUN)
                    if categorical:
                        most = (gap * gap).multiply_add(_GAP_SHARE, 1.0)
                        gap = most.where(gap != 0.0, 0.0)
                    gap = gap * factors.load(position, FLOATS_IN_RUN)
                    total.value = gap.multiply_add(gap, total.value)
    return (sums[0].value + sums[1].value).fold(lambda a, b: a + b)


@operation(_vector_sum_of_runs, returns=np.float32)
def sum_of_runs(
    values: NDArray,
    base: int,
    starts: NDArray,
    wanted: NDArray,
    factors: NDArray,
    runs: NDArray,
    count: int,
    is_categorical: bool,
) -> np.float32:
    """The sum of (factors * (values - wanted))**2 over the first `count` of `runs`.

    The vector form rounds an odd count up, so an empty run must follow.
    """
    total = np.float32(0)
    for run in runs[:count]:
        for step in range(FLOATS_IN_RUN):
            position = run * FLOATS_IN_RUN + step
            gap = values[base + starts[run] + step] - wanted[position]
            if is_categorical and gap != 0:
                gap = np.float32(gap * gap * _GAP_SHARE + 1)
            gap *= factors[position]
            total += gap * gap
    return total
