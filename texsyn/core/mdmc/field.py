"""One row of the multidimensional Markov chain, as a chain over windows of k + 1 pixels.

Window j ends at pixel j, and scores the cliques that end there. A *state* numbers the k pixels
before j in base `colours`, the nearest as the highest digit; a *pattern* is state + states * x[j].
All that a row needs of the rows above is one byte a column, its *context*: the colour just above,
plus 8 times the number of rows (up to r) for which that colour has run. A row of contexts starts
with k zeros, so window j reads contexts j to j + k.

The *base* weights of the patterns are those with every clique at depth 0. A context changes few of
them, because a clique has a depth only if it repeats the row above, or is one pixel under another
colour. If x[j] differs from the pixel above, its base weights only need one factor. Otherwise the
factor depends on the state's *agreement*: a bit for each of its pixels that has the colour above.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel

# Weights, factors and messages are at most 1 and kept above this, so no product of four is zero.
FLOOR = 1e-70


class Cliques(NamedTuple):
    """What the kernels need to know of a model's cliques."""

    last_colours: NDArray[np.uint8]
    """The colour of each clique's last pixel."""
    columns: NDArray[np.uint16]
    """A bit for each pixel of the state that a clique covers, the nearest as the highest."""
    spans: NDArray[np.uint8]
    """How far a clique reaches to the left. It does not score in windows j < span."""
    starts: NDArray[np.uint32]
    members: NDArray[np.uint16]
    """The cliques that score where the row shows pattern p are members[starts[p]:starts[p + 1]].
    Those that have a depth where the row above shows it are listed under p + patterns."""


class Field(NamedTuple):
    """A model's tables, and one thread's cache with a slot for each context window it has met."""

    colours: int
    states: int
    k: int
    cliques: Cliques
    successors: NDArray[np.int32]
    """The state that each pattern leaves for the next window."""
    potentials: NDArray[np.float64]
    """(cliques, r + 1): one for each depth, the number of rows above that show the clique."""
    weights: NDArray[np.float64]
    """(tables, states). Table min(j, k) * colours + x[j] holds base weights. After those, each slot
    has a table for the case that x[j] has the colour above."""
    base_shifts: NDArray[np.float64]
    """(k + 1,): the log of what the base weights were divided by."""
    keys: NDArray[np.uint64]
    """A hash table of context windows, twice the size of the cache; 0 marks a free place."""
    slots: NDArray[np.uint32]
    """Each key's slot in the arrays below. The last entry counts the slots in use."""
    tables: NDArray[np.uint32]
    factors: NDArray[np.float64]
    """(slots, colours): a pattern weighs factors[slot, x] * weights[tables[slot, x], state]."""
    shifts: NDArray[np.float64]
    """The log of what each slot's weights were divided by."""
    depths: NDArray[np.uint8]
    """(slots, cliques): each clique's depth."""
    agreements: NDArray[np.uint16]
    """(slots, states): each state's agreement."""
    by_agreement: NDArray[np.float64]
    """(2^k,) of scratch space."""


@inline
def context_below(context: int, colour: int, rows_back: int) -> int:
    """The context of the next row, under a pixel of `colour` that has `context`."""
    run = (context >> 3) + 1 if context & 7 == colour else 1
    return min(run, rows_back) * 8 + colour if rows_back else 0


@inline
def pattern_weight(field: Field, slot: int, colour: int, state: int) -> float:
    return field.factors[slot, colour] * field.weights[field.tables[slot, colour], np.uint64(state)]


@inline
def traced_members(field: Field, contexts: NDArray, j: int) -> tuple[int, int]:
    """The range of `members` that lists the cliques which the row above window j shows."""
    pattern = 1  # this leading digit selects the second half of the lists
    for column in range(j + field.k, j - 1, -1):
        pattern = pattern * field.colours + (contexts[column] & 7)
    return field.cliques.starts[pattern], field.cliques.starts[pattern + 1]


@inline
def _find_agreements(field: Field, contexts: NDArray, j: int, agreements: NDArray) -> None:
    agreements[0], count = 0, 1
    for digit in range(field.k):
        for colour in range(field.colours - 1, -1, -1):
            bit = (colour == contexts[j + digit] & 7) << digit
            for lower in range(count):
                agreements[np.uint64(colour * count + lower)] = agreements[np.uint64(lower)] | bit
        count *= field.colours


@inline
def _score_depths(field: Field, contexts: NDArray, j: int, slot: int) -> None:
    """Note each clique's depth, and what that adds to the log weight, by agreement and colour."""
    cliques, scores = field.cliques, field.by_agreement
    last_context = contexts[j + field.k]
    for clique in range(len(field.potentials)):
        field.depths[slot, np.uint64(clique)] = 0
    for agreement in range(len(scores)):
        scores[agreement] = 0.0
    for colour in range(field.colours):
        field.factors[slot, colour] = 0.0
    first, stop = traced_members(field, contexts, j)
    for member in range(first, stop):
        clique, depth = cliques.members[member], last_context >> 3
        for digit in range(field.k):
            if cliques.columns[clique] >> digit & 1:
                depth = min(depth, contexts[j + digit] >> 3)
        field.depths[slot, clique] = depth
        change = field.potentials[clique, 0] - field.potentials[clique, depth]
        if cliques.last_colours[clique] == last_context & 7:
            scores[cliques.columns[clique]] += change
        else:
            field.factors[slot, cliques.last_colours[clique]] += change
    for digit in range(field.k):  # a sum over subsets: a state holds every clique that agrees
        for agreement in range(len(scores)):
            if agreement >> digit & 1:
                scores[np.uint64(agreement)] += scores[np.uint64(agreement ^ 1 << digit)]


@kernel
def _fill_slot(field: Field, contexts: NDArray, j: int, slot: int) -> None:
    _score_depths(field, contexts, j, slot)
    scores, factors, agreements = field.by_agreement, field.factors[slot], field.agreements[slot]
    above = contexts[j + field.k] & 7
    edge = min(j, field.k)
    shift = 0.0
    for score in scores:
        shift = max(shift, score)
    for score in factors:
        shift = max(shift, score)
    for agreement in range(len(scores)):
        scores[agreement] = math.exp(scores[agreement] - shift)
    for colour in range(field.colours):
        factors[colour] = max(math.exp(factors[colour] - shift), FLOOR)
        field.tables[slot, colour] = edge * field.colours + colour
    base = field.weights[field.tables[slot, above]]
    factors[above] = 1.0
    field.tables[slot, above] = (field.k + 1) * field.colours + slot
    weights = field.weights[field.tables[slot, above]]
    _find_agreements(field, contexts, j, agreements)
    for state in range(len(weights)):
        weights[state] = max(base[state] * scores[agreements[state]], FLOOR)
    field.shifts[slot] = field.base_shifts[edge] + shift


@inline
def find_slot(field: Field, contexts: NDArray, j: int) -> int:
    """The cache slot with window j's tables, filled if it is new. It holds until the next call."""
    key = np.uint64(min(j, field.k) << 8)
    for offset in range(field.k + 1):
        key = (key + np.uint64(contexts[np.uint64(j + offset)] + 1)) * np.uint64(0x9E3779B97F4A7C15)
    size = np.uint64(len(field.keys))
    home = place = ((key >> np.uint64(32)) * size) >> np.uint64(32)
    while field.keys[place] != key:
        if field.keys[place] != 0:
            place = place + np.uint64(1) if place + np.uint64(1) < size else np.uint64(0)
            continue
        if field.slots[size] == len(field.shifts):  # the cache is full, so empty it
            for index in range(size):
                field.keys[index] = 0
            field.slots[size], place = 0, home
        field.keys[place], field.slots[place] = key, field.slots[size]
        field.slots[size] += 1
        _fill_slot(field, contexts, j, field.slots[place])
    return field.slots[place]


@kernel
def trace_contexts(labels: NDArray, rows_back: int, contexts: NDArray) -> None:
    """Fill contexts[1:] from contexts[0] and the (rows, width) labels."""
    k = contexts.shape[1] - labels.shape[1]
    for i in range(len(contexts) - 1):
        for j in range(labels.shape[1]):
            contexts[i + 1, k + j] = context_below(contexts[i, k + j], labels[i, j], rows_back)
