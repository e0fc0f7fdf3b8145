"""One row of the multidimensional Markov chain, as a chain over windows of k + 1 pixels.

Window j ends at pixel j, and scores the cliques that end there. A *state* numbers the k pixels
before j in base `colours`, the nearest as the highest digit; a *pattern* is state + states * x[j].
All that a row needs of the rows above is one byte a column, its *context*: the colour just above,
plus 8 times the number of rows (up to r) for which that colour has run. A row of contexts starts
with k bytes of OUTSIDE, so window j reads contexts j to j + k.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit import inline, kernel

OUTSIDE = 255
# Weights and messages are scaled to at most 1 and kept above this, so no product of two is zero.
FLOOR = 1e-130


class Field(NamedTuple):
    """A model's tables, and one thread's memo of the contexts that it has met."""

    colours: int
    states: int
    above: NDArray[np.int8]
    """(cliques, k + 1): the colour that a clique traces upward in each column, or -1."""
    starts: NDArray[np.uint32]
    members: NDArray[np.uint16]
    """Pattern p holds the cliques members[starts[p]:starts[p + 1]]."""
    successors: NDArray[np.uint32]
    """The state that each pattern leaves behind."""
    potentials: NDArray[np.float64]
    """(cliques, r + 1)"""
    keys: NDArray[np.uint64]
    """A hash table of windows of contexts, twice the size of the memo; 0 marks a free place."""
    slots: NDArray[np.uint32]
    """Each key's slot in the arrays below. The last entry counts the slots in use."""
    weights: NDArray[np.float64]
    """(slots, patterns), the heaviest pattern having 1."""
    shifts: NDArray[np.float64]
    """The log of what each slot's weights were divided by."""
    parameters: NDArray[np.int32]
    """(slots, cliques): each clique's flat index into `potentials`, or -1 if it is dropped."""


@inline
def context_below(context: int, colour: int, rows_back: int) -> int:
    """The context of the next row, under a pixel of `colour` that has `context`."""
    run = (context >> 3) + 1 if context & 7 == colour else 1
    return min(run, rows_back) * 8 + colour if rows_back else 0


@inline
def _choose_parameters(field: Field, contexts: NDArray, j: int, slot: int) -> None:
    depths = field.potentials.shape[1]
    for clique in range(len(field.above)):
        depth = depths - 1
        for offset in range(field.above.shape[1]):
            context, colour = contexts[j + offset], field.above[clique, offset]
            if colour >= 0 and context == OUTSIDE:
                depth = -1
            elif colour >= 0:
                depth = min(depth, context >> 3 if context & 7 == colour else 0)
        field.parameters[slot, clique] = clique * depths + depth if depth >= 0 else -1


@kernel
def _fill_slot(field: Field, contexts: NDArray, j: int, slot: int) -> None:
    _choose_parameters(field, contexts, j, slot)
    weights, parameters = field.weights[slot], field.parameters[slot]
    potentials = field.potentials.flat
    top = -math.inf
    for pattern in range(len(weights)):
        score = 0.0
        for member in range(field.starts[pattern], field.starts[pattern + 1]):
            parameter = parameters[field.members[member]]
            if parameter >= 0:
                score -= potentials[parameter]
        weights[pattern] = score
        top = max(top, score)
    for pattern in range(len(weights)):
        weights[pattern] = max(math.exp(weights[pattern] - top), FLOOR)
    field.shifts[slot] = top


@inline
def find_slot(field: Field, contexts: NDArray, j: int) -> int:
    """Where the memo holds window j's tables, until the next call."""
    key = np.uint64(0)
    for offset in range(field.above.shape[1]):
        key = (key + np.uint64(contexts[np.uint64(j + offset)] + 1)) * np.uint64(0x9E3779B97F4A7C15)
    size = np.uint64(len(field.keys))
    home = place = ((key >> np.uint64(32)) * size) >> np.uint64(32)
    while field.keys[place] != key:
        if field.keys[place] != 0:
            place = place + np.uint64(1) if place + np.uint64(1) < size else np.uint64(0)
            continue
        if field.slots[size] == len(field.shifts):  # full: start afresh
            for index in range(size):
                field.keys[index] = 0
            field.slots[size], place = 0, home
        field.keys[place], field.slots[place] = key, field.slots[size]
        field.slots[size] += 1
        _fill_slot(field, contexts, j, field.slots[place])
    return field.slots[place]


@inline
def rescale(message: NDArray, total: float) -> None:
    scale = 1.0 / total
    for state in range(len(message)):
        message[state] = message[state] * scale + FLOOR


@inline
def step_back(
    field: Field, weights: NDArray, evidence: NDArray, later: NDArray, message: NDArray
) -> float:
    """Make the message before a pixel from the one after it, and return its scale.

    `evidence` weighs the pixel's colours.
    """
    states, total = np.uint64(field.states), 0.0
    if field.colours == 2 and states > 1:  # the usual case, unrolled
        half, one = states >> np.uint64(1), np.uint64(1)
        for_zero, for_one = evidence[0], evidence[1]
        for pair in range(half):
            even = np.uint64(pair) << one
            low, high = later[pair] * for_zero, later[half + np.uint64(pair)] * for_one
            first = weights[even] * low + weights[states + even] * high
            second = weights[even + one] * low + weights[states + even + one] * high
            message[even], message[even + one] = first, second
            total += first + second
    else:
        for state in range(states):
            mass, pattern = 0.0, np.uint64(state)
            for colour in range(field.colours):
                mass += weights[pattern] * later[field.successors[pattern]] * evidence[colour]
                pattern += states
            message[state] = mass
            total += mass
    rescale(message, total)
    return total


@inline
def colour_chances(
    field: Field, weights: NDArray, evidence: NDArray, later: NDArray, state: int, chances: NDArray
) -> None:
    """The law of a pixel, given the `state` before it and the message after it."""
    total = 0.0
    for colour in range(field.colours):
        pattern = np.uint64(colour * field.states + state)
        chances[colour] = weights[pattern] * later[field.successors[pattern]] * evidence[colour]
        total += chances[colour]
    for colour in range(field.colours):
        chances[colour] /= total


@inline
def pick(chances: NDArray, number: float) -> int:
    """The colour into whose share `number` falls; never one without a chance."""
    chosen = 0
    for colour in range(len(chances)):
        if chances[colour] > 0.0 and number >= 0.0:
            chosen = colour
        number -= chances[colour]
    return chosen


@kernel
def pass_back(field: Field, contexts: NDArray, evidence: NDArray, messages: NDArray) -> float:
    """Fill a row's (width + 1, states) backward messages; return its log normalising constant."""
    width = len(evidence)
    for state in range(field.states):
        messages[width, state] = 1.0
    logarithm, product = 0.0, 1.0
    for j in range(width - 1, -1, -1):
        slot = find_slot(field, contexts, j)
        total = step_back(field, field.weights[slot], evidence[j], messages[j + 1], messages[j])
        logarithm += field.shifts[slot]
        # A logarithm at every pixel would be slow, so one is taken only near the ends of the range.
        if min(product, total) < FLOOR or product > 1 / FLOOR:
            logarithm, product = logarithm + math.log(product) + math.log(total), 1.0
        else:
            product *= total
    return logarithm + math.log(product) + math.log(messages[0, 0])


@kernel
def trace_contexts(labels: NDArray, rows_back: int, contexts: NDArray) -> None:
    """Fill contexts[1:] from contexts[0] and the (rows, width) labels."""
    reach = contexts.shape[1] - labels.shape[1]
    for i in range(len(contexts) - 1):
        for j in range(labels.shape[1]):
            contexts[i + 1, reach + j] = context_below(
                contexts[i, reach + j], labels[i, j], rows_back
            )
