"""Squared distances from a neighbourhood to every one of the sample's."""

from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline
from texsyn.core.jit.lanes import (
    WIDTH,
    count_bits,
    load,
    mark_differences,
    multiply,
    multiply_add,
    spread,
    store,
    subtract,
)
from texsyn.core.kernel.types import WORD, Scratch, Table

_NO_DATA = 1e35
"""The distance that a missing neighbour adds. Unlike infinity, it can be multiplied by 0."""
_CACHED_SLOTS = 32 * WIDTH
"""A pass over categories takes this round number of slots, which fit in a first-level cache."""


@inline
def measure_query(
    table: Table, query: NDArray, confidence: NDArray, scratch: Scratch, out: NDArray
) -> None:
    if table.bits:
        _pack(table, query, confidence, scratch)
        for start in range(0, len(out), _CACHED_SLOTS):
            _count_mismatches(table, scratch, start, out[start : start + _CACHED_SLOTS])
    else:
        _sum_squares(table, query, confidence, out)


@inline
def measure_batch(table: Table, queries: NDArray, out: NDArray) -> None:
    """Measure four continuous queries of confidence 1, loading the sample only once."""
    channels = queries.shape[2] - 1
    for block in range(len(table.blocks)):
        start, slot = table.blocks[block], block * WIDTH
        sum0 = sum1 = sum2 = sum3 = load(table.initial, slot)
        for channel in range(channels):
            terms = table.terms[channel * queries.shape[1] :]
            for neighbour in range(queries.shape[1]):
                values = load(table.values, start + terms[neighbour])
                gap = subtract(values, queries[0, neighbour, channel])
                sum0 = multiply_add(gap, gap, sum0)
                gap = subtract(values, queries[1, neighbour, channel])
                sum1 = multiply_add(gap, gap, sum1)
                gap = subtract(values, queries[2, neighbour, channel])
                sum2 = multiply_add(gap, gap, sum2)
                gap = subtract(values, queries[3, neighbour, channel])
                sum3 = multiply_add(gap, gap, sum3)
        store(out[0], slot, sum0)
        store(out[1], slot, sum1)
        store(out[2], slot, sum2)
        store(out[3], slot, sum3)


@inline
def _sum_squares(table: Table, query: NDArray, confidence: NDArray, out: NDArray) -> None:
    for block in range(len(table.blocks)):
        start, slot = table.blocks[block], block * WIDTH
        sums = load(table.initial, slot)
        for channel in range(query.shape[1] - 1):
            terms = table.terms[channel * len(confidence) :]
            for neighbour in range(len(confidence)):
                if confidence[neighbour] > 0:
                    values = load(table.values, start + terms[neighbour])
                    gap = multiply(
                        subtract(values, query[neighbour, channel]), confidence[neighbour]
                    )
                    sums = multiply_add(gap, gap, sums)
        store(out, slot, sums)


@inline
def _pack(table: Table, query: NDArray, confidence: NDArray, scratch: Scratch) -> None:
    """Lay the query out as bits. Its last term in each word marks the neighbours that count."""
    for word in range(len(scratch.masks)):
        near, weights = query[word * WORD :], confidence[word * WORD : word * WORD + WORD]
        first = word * (table.bits + 1)
        for bit in range(table.bits):
            code = 0
            for neighbour in range(len(weights)):
                code |= (int(near[neighbour, 0]) >> bit & 1) << neighbour
            scratch.codes[first + bit] = code
        counted = ~_equal_to(weights, 0.0) & (1 << len(weights)) - 1
        scratch.codes[first + table.bits] = counted
        group = 0
        for neighbour in range(len(weights)):
            if counted >> neighbour & 1:
                alike = _equal_to(weights, weights[neighbour])
                scratch.masks[word, group] = alike
                scratch.mask_weights[word, group] = weights[neighbour] * weights[neighbour]
                counted &= ~alike
                group += 1
        if group < WORD:
            scratch.masks[word, group] = 0


@inline
def _equal_to(numbers: NDArray, number: float) -> int:
    mask = 0
    for neighbour in range(len(numbers)):
        mask |= (numbers[neighbour] == number) << neighbour
    return mask


@inline
def _count_mismatches(table: Table, scratch: Scratch, start: int, out: NDArray) -> None:
    """Count mismatches from slot `start`, in one pass for each confidence that neighbours have."""
    slots = len(table.counts)
    for slot in range(0, len(out), WIDTH):
        store(out, slot, load(table.initial, start + slot))
    for word in range(len(scratch.masks)):
        codes = scratch.codes[word * (table.bits + 1) :]
        planes = table.values[table.terms[word * (table.bits + 1)] + start :]
        for group in range(WORD):
            mask, weight = scratch.masks[word, group], scratch.mask_weights[word, group]
            if mask == 0:
                break
            if table.bits == 1:  # a constant lets the compiler drop the innermost loop
                _add_mismatches(planes, slots, codes, 1, mask, weight, out)
            else:
                _add_mismatches(planes, slots, codes, table.bits, mask, weight, out)
        if table.partial:
            gaps, counted = planes[table.bits * slots :], codes[table.bits]
            for slot in range(0, len(out), WIDTH):
                lacking = count_bits(load(gaps, slot), counted)
                store(out, slot, multiply_add(lacking, _NO_DATA, load(out, slot)))


@inline
def _add_mismatches(
    planes: NDArray, slots: int, codes: NDArray, bits: int, mask: int, weight: float, out: NDArray
) -> None:
    for slot in range(0, len(out), WIDTH):
        differs = spread(0)
        for bit in range(bits):
            differs = mark_differences(differs, load(planes, bit * slots + slot), codes[bit])
        store(out, slot, multiply_add(count_bits(differs, mask), weight, load(out, slot)))
