"""The innermost loop of the backward pass, in vector instructions.

The states that differ only in their furthest pixel are adjacent, and lead to the same next state.
So they form one vector with a lane for each colour. LLVM does not find that by itself, and its
code for the plain loop takes twice as long.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import operation

if TYPE_CHECKING:
    from texsyn.core.jit.vectors import Emitter, Pointer, Value

_COLOURS = range(2, 9)
"""The numbers of colours that a model can have. The vector form has a loop for each."""


def _vector_sum_over_colours(
    emitter: Emitter,
    weights: Pointer,
    tables: Pointer,
    factors: Pointer,
    evidence: Pointer,
    later: Pointer,
    message: Pointer,
) -> Value:
    def fill_message(colours: int) -> Value:
        groups = message.size // colours
        terms = []
        for colour in range(colours):
            table = weights + tables[colour].astype(np.int64) * message.size
            factor = (factors[colour] * evidence[colour]).spread(colours)
            terms.append((table, factor, later + groups * colour))
        sums = emitter.variable(0.0, np.float64, colours)
        for group in emitter.range(0, groups):
            first = group * colours
            products = [
                table.load(first, colours) * (rest[group].spread(colours) * factor)
                for table, factor, rest in terms
            ]
            mass = sum(products[1:], products[0])
            message.store(first, mass)
            sums.value += mass
        return sum((sums.value[lane] for lane in range(1, colours)), sums.value[0])

    total = emitter.variable(0.0, np.float64)
    with emitter.block() as leave:
        for colours in _COLOURS:
            with emitter.when(tables.size == colours):
                total.value = fill_message(colours)
                leave()
    return total.value


@operation(_vector_sum_over_colours, returns=np.float64)
def sum_over_colours(
    weights: NDArray,
    tables: NDArray,
    factors: NDArray,
    evidence: NDArray,
    later: NDArray,
    message: NDArray,
) -> float:
    """Fill `message` and return its sum. The arrays are contiguous, and bounds are not checked.

    message[s] is the sum over colours c of
    evidence[c] * factors[c] * weights[tables[c], s] * later[(c * states + s) // colours].
    The order of the sums is that of the vector form, so that both give the same bits.
    """
    colours, states, total = len(tables), len(message), 0.0
    for furthest in range(colours):
        part = 0.0
        for state in range(furthest, states, colours):
            mass = 0.0
            for colour in range(colours):
                rest = later[(colour * states + state) // colours]
                mass += weights[tables[colour], state] * (
                    rest * (factors[colour] * evidence[colour])
                )
            message[state] = mass
            part += mass
        total += part
    return total
