"""Forward-backward along one row (section 4 of the thesis).

A message has a number for each state between two pixels. A backward one sums the weights of all
ways to finish the row, and a forward one those of all ways to get there.
"""

import math

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.mdmc.field import FLOOR, Field, find_slot, pattern_weight
from texsyn.core.mdmc.vectorised import sum_over_colours


@inline
def next_state(field: Field, colour: int, state: int) -> int:
    return field.successors[np.uint64(colour * field.states + state)]


@inline
def rescale(message: NDArray, total: float) -> None:
    scale = 1.0 / total
    for state in range(len(message)):
        message[state] = message[state] * scale + FLOOR


@inline
def sum_of(vector: NDArray) -> float:
    """Add up `vector` in two partial sums, which the processor can work on at once."""
    even = odd = 0.0
    for pair in range(len(vector) // 2):
        even += vector[np.uint64(2 * pair)]
        odd += vector[np.uint64(2 * pair + 1)]
    return even + odd + len(vector) % 2 * vector[-1]


@inline
def dot(left: NDArray, right: NDArray) -> float:
    even = odd = 0.0
    for pair in range(len(left) // 2):
        first, second = np.uint64(2 * pair), np.uint64(2 * pair + 1)
        even += left[first] * right[first]
        odd += left[second] * right[second]
    return even + odd + len(left) % 2 * left[-1] * right[-1]


@inline
def backward_step(
    field: Field, slot: int, evidence: NDArray, later: NDArray, message: NDArray
) -> float:
    """Make the message before a pixel from the one after it, and return what it was divided by.

    `evidence` weighs the pixel's colours.
    """
    tables, factors = field.tables[slot], field.factors[slot]
    total = sum_over_colours(field.weights, tables, factors, evidence, later, message)
    rescale(message, total)
    return total


@kernel
def backward_pass(field: Field, contexts: NDArray, evidence: NDArray, messages: NDArray) -> float:
    """Fill a row's (width + 1, states) backward messages; return its log normalising constant."""
    width = len(evidence)
    for state in range(field.states):
        messages[width, state] = 1.0
    logarithm, product = 0.0, 1.0
    for j in range(width - 1, -1, -1):
        slot = find_slot(field, contexts, j)
        total = backward_step(field, slot, evidence[j], messages[j + 1], messages[j])
        logarithm += field.shifts[slot]
        # Logarithms are slow, so one is taken only before the product could overflow or vanish.
        if min(product, total) < FLOOR or product > 1 / FLOOR:
            logarithm, product = logarithm + math.log(product) + math.log(total), 1.0
        else:
            product *= total
    return logarithm + math.log(product) + math.log(messages[0, 0])


@inline
def _sum_groups(
    colours: int, before: NDArray, weights: NDArray, factor: float, sums: NDArray
) -> None:
    for group in range(len(sums)):
        mass = 0.0
        for furthest in range(colours):
            state = np.uint64(group * colours + furthest)
            mass += before[state] * weights[state]
        sums[group] = mass * factor


@inline
def forward_step(
    field: Field, slot: int, evidence: NDArray, before: NDArray, after: NDArray
) -> None:
    """Make the message after a pixel from the one before it. It is not rescaled."""
    groups = field.states // field.colours
    for colour in range(field.colours):
        weights, sums = field.weights[field.tables[slot, colour]], after[colour * groups :][:groups]
        factor = field.factors[slot, colour] * evidence[colour]
        # LLVM vectorises the loop only where it knows the number of colours.
        if field.colours == 2:
            _sum_groups(2, before, weights, factor, sums)
        elif field.colours == 4:
            _sum_groups(4, before, weights, factor, sums)
        else:
            _sum_groups(field.colours, before, weights, factor, sums)


@inline
def colour_law(
    field: Field, slot: int, evidence: NDArray, later: NDArray, state: int, law: NDArray
) -> None:
    """The probabilities of a pixel's colours, given the `state` before and the message after it."""
    total = 0.0
    for colour in range(field.colours):
        rest = later[np.uint64(next_state(field, colour, state))]
        law[colour] = pattern_weight(field, slot, colour, state) * rest * evidence[colour]
        total += law[colour]
    for colour in range(field.colours):
        law[colour] /= total


@inline
def pick(shares: NDArray, number: float) -> int:
    """The colour into whose share `number` falls; never one whose share is 0."""
    chosen = 0
    for colour in range(len(shares)):
        if shares[colour] > 0.0 and number >= 0.0:
            chosen = colour
        number -= shares[colour]
    return chosen
