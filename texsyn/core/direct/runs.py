"""The costs of a run of adjacent places."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import (
    BARRED,
    GROUP,
    LABEL_UNIT,
    RUN,
    TREND_GROUP,
    TREND_UNIT,
    UNKNOWN,
)
from texsyn.core.jit.decorators import operation

if TYPE_CHECKING:
    from texsyn.core.jit.vectors import Emitter, Pointer, Value

    _Group = list[tuple[Value, Value, Value]]
    """For each term of a group: the bytes that it looks at, its value and its weight."""


def _read_group(run: Pointer, terms: Pointer, size: int) -> _Group:
    rows = [(terms[3 * row], terms[3 * row + 1], terms[3 * row + 2]) for row in range(size)]
    return [(run.load(offset, RUN), value, weight) for offset, value, weight in rows]


def _repeat(number: Value, dtype: Any) -> Value:
    """RUN copies of a term's value or weight, which the term already repeats over 32 bits."""
    return number.spread(RUN * np.dtype(dtype).itemsize // 4).view(dtype)


def _label_costs(group: _Group) -> Value:
    costs = (
        _repeat(weight, np.uint8).where(labels != _repeat(value, np.uint8), 0)
        for labels, value, weight in group
    )
    return _saturating_sum(costs).astype(np.uint16) * LABEL_UNIT


def _trend_costs(group: _Group) -> Value:
    gap = _repeat(group[0][1], np.uint16)
    for levels, _, weight in group:
        gap -= levels.astype(np.uint16) * _repeat(weight, np.uint16)
    return gap.minimum(-gap).minimum(BARRED // TREND_UNIT) * TREND_UNIT


def _value_costs(group: _Group) -> Value:
    return _saturating_sum(_value_cost(*term) for term in group)


def _value_cost(levels: Value, value: Value, weight: Value) -> Value:
    wanted = _repeat(value, np.uint8)
    gap = levels.maximum(wanted) - levels.minimum(wanted)
    return gap.where(levels != UNKNOWN, UNKNOWN).astype(np.uint16) * _repeat(weight, np.uint16)


def _saturating_sum(costs: Iterable[Value]) -> Value:
    return functools.reduce(lambda total, cost: total.saturating_add(cost), costs)


def _bits_within(costs: Value, bound: Value) -> Value:
    return (costs <= bound.astype(np.uint16).spread(RUN)).view(np.uint32)


def _vector_run_costs(
    emitter: Emitter,
    pool: Pointer,
    start: Value,
    labels: Pointer,
    trends: Pointer,
    values: Pointer,
    counts: Pointer,
    bound: Value,
    costs: Pointer,
) -> Value:
    kinds = [
        (labels, GROUP, _label_costs),
        (trends, TREND_GROUP, _trend_costs),
        (values, GROUP, _value_costs),
    ]
    run = pool + start
    sums = emitter.variable(0, np.uint16, RUN)
    least = emitter.variable(BARRED, np.int64)
    with emitter.block() as leave:
        for kind, (terms, size, group_costs) in enumerate(kinds):
            for first in emitter.range(0, counts[kind], size):
                added = group_costs(_read_group(run, terms + first * 3, size))
                sums.value = sums.value.saturating_add(added).minimum(BARRED - 1)
                with emitter.when(_bits_within(sums.value, bound) == 0):
                    leave()
        totals = sums.value.where(run.load(0, RUN) != UNKNOWN, BARRED)
        costs.store(0, totals)
        least.value = totals.min().astype(np.int64)
    return least.value


@operation(_vector_run_costs, returns=np.int64)
def run_costs(
    pool: NDArray,
    start: int,
    labels: NDArray,
    trends: NDArray,
    values: NDArray,
    counts: NDArray,
    bound: int,
    costs: NDArray,
) -> int:
    """Write the costs of the RUN places from `start` into `costs`, and return the least.

    A term (offset, value, weight) looks at the byte `offset` beyond the place.

    - A label term costs its weight if the byte is not its value, up to 255 for a group.
    - A trend costs the gap between its first term's value and the weighted sum of its bytes.
    - A value term costs its weight times the gap between the byte and its value.

    A place is barred where its byte in the pool is UNKNOWN. Any number above `bound` may stand for
    a cost above `bound`. If every cost is above `bound`, `costs` may be left as it was.
    """
    least = BARRED
    for lane in range(RUN):
        place, total = start + lane, 0
        for first in range(0, counts[0], GROUP):
            mismatches = 0
            for row in range(first, first + GROUP):
                if pool[place + labels[row, 0]] != labels[row, 1] & 0xFF:
                    mismatches += labels[row, 2] & 0xFF
            total += LABEL_UNIT * min(mismatches, 0xFF)
            if total > bound:
                break
        for first in range(0, counts[1], TREND_GROUP):
            gap: Any = np.int64(trends[first, 1])
            for row in range(first, first + TREND_GROUP):
                gap -= np.int64(pool[place + trends[row, 0]]) * trends[row, 2]
            total += TREND_UNIT * min(gap & 0xFFFF, -gap & 0xFFFF, BARRED // TREND_UNIT)
        for row in range(counts[2]):
            if total > bound:
                break
            byte = np.int64(pool[place + values[row, 0]])
            gap = UNKNOWN if byte == UNKNOWN else abs(byte - (values[row, 1] & 0xFF))
            total += gap * (values[row, 2] & 0xFF)
        costs[lane] = cost = BARRED if pool[place] == UNKNOWN else min(total, BARRED - 1)
        least = min(least, cost)
    return least


def _vector_lanes_within(_: Emitter, costs: Pointer, bound: Value) -> Value:
    return _bits_within(costs.load(0, RUN), bound).astype(np.int64)


@operation(_vector_lanes_within, returns=np.int64)
def lanes_within(costs: NDArray, bound: int) -> int:
    """A number whose bit i is set if costs[i] <= bound."""
    bits = 0
    for lane in range(RUN):
        if costs[lane] <= bound:
            bits |= 1 << lane
    return bits
