"""Squared distances from a neighbourhood to every one of the sample's."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit import inline
from texsyn.core.lanes import (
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
from texsyn.core.resampling_types import WORD, Scratch, Table

_NO_DATA = 1e35  # as good as infinity, but it can be multiplied by 0


@inline
def measure(table: Table, query: NDArray, trust: NDArray, scratch: Scratch, out: NDArray) -> None:
    if table.bits:
        _pack(table, query, trust, scratch)
        _count_mismatches(table, scratch, out)
    else:
        _sum_squares(table, query, trust, out)


@inline
def measure_batch(table: Table, queries: NDArray, out: NDArray) -> None:
    """`measure` for four continuous, fully trusted queries: the same bits in half the time."""
    channels = queries.shape[2] - 1
    for block in range(len(table.blocks)):
        start, slot = table.blocks[block], block * WIDTH
        sum0 = sum1 = sum2 = sum3 = load(table.barred, slot)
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
def _sum_squares(table: Table, query: NDArray, trust: NDArray, out: NDArray) -> None:
    for block in range(len(table.blocks)):
        start, slot = table.blocks[block], block * WIDTH
        sums = load(table.barred, slot)
        for channel in range(query.shape[1] - 1):
            terms = table.terms[channel * len(trust) :]
            for neighbour in range(len(trust)):
                if trust[neighbour] > 0:
                    values = load(table.values, start + terms[neighbour])
                    gap = multiply(subtract(values, query[neighbour, channel]), trust[neighbour])
                    sums = multiply_add(gap, gap, sums)
        store(out, slot, sums)


@inline
def _pack(table: Table, query: NDArray, trust: NDArray, scratch: Scratch) -> None:
    """Lay the query out as bits. Its last term in each word marks the neighbours that count."""
    codes, masks = scratch.codes, scratch.masks
    for term in range(len(codes)):
        codes[term] = 0
    for word in range(len(masks)):
        groups = 0
        first = word * (table.bits + 1)
        for neighbour in range(word * WORD, min(word * WORD + WORD, len(trust))):
            if trust[neighbour] == 0:
                continue
            place = neighbour - word * WORD
            category = int(query[neighbour, 0]) | 1 << table.bits
            for bit in range(table.bits + 1):
                codes[first + bit] |= (category >> bit & 1) << place
            weight = np.float32(trust[neighbour] * trust[neighbour])
            group = 0
            while group < groups and scratch.mask_weights[word, group] != weight:
                group += 1
            if group == groups:
                masks[word, group], scratch.mask_weights[word, group] = 0, weight
                groups += 1
            masks[word, group] |= 1 << place
        if groups < WORD:
            masks[word, groups] = 0


@inline
def _count_mismatches(table: Table, scratch: Scratch, out: NDArray) -> None:
    codes, masks = scratch.codes, scratch.masks
    for block in range(len(table.blocks)):
        start, slot = table.blocks[block], block * WIDTH
        sums = load(table.barred, slot)
        for word in range(len(masks)):
            first = word * (table.bits + 1)
            last = first + table.bits
            differs = spread(0)
            for term in range(first, last):
                values = load(table.values, start + table.terms[term])
                differs = mark_differences(differs, values, codes[term])
            for group in range(WORD):
                if masks[word, group] == 0:
                    break
                mismatches = count_bits(differs, masks[word, group])
                sums = multiply_add(mismatches, scratch.mask_weights[word, group], sums)
            lacking = count_bits(load(table.values, start + table.terms[last]), codes[last])
            sums = multiply_add(lacking, _NO_DATA, sums)
        store(out, slot, sums)
