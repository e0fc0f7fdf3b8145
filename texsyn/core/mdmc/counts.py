"""How often each parameter is used: in a training row, on average, and in rows drawn in its place.

`free` marks the pixels whose law is asked for; the others are held at their labels. Counts are flat
arrays of (cliques, r + 1).
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.hashing import mix, uniform
from texsyn.core.mdmc.field import Field, find_slot, traced_members
from texsyn.core.mdmc.messages import (
    backward_pass,
    colour_law,
    dot,
    forward_step,
    next_state,
    pick,
    rescale,
    sum_of,
)


@inline
def _hold_fixed(labels: NDArray, free: NDArray, evidence: NDArray) -> None:
    """Fill `evidence` so that a pixel which is not free can only have its label."""
    for j in range(len(labels)):
        for colour in range(evidence.shape[1]):
            evidence[j, colour] = 1.0 if free[j] or labels[j] == colour else 0.0


@inline
def _count(field: Field, slot: int, j: int, pattern: int, amount: float, counts: NDArray) -> None:
    cliques, depths = field.cliques, field.potentials.shape[1]
    for member in range(cliques.starts[pattern], cliques.starts[pattern + 1]):
        clique = cliques.members[member]
        if cliques.spans[clique] <= j:
            counts[np.uint64(clique * depths + field.depths[slot, clique])] += amount


@inline
def _clear(vector: NDArray) -> None:
    for index in range(len(vector)):
        vector[index] = 0


@kernel
def observed_counts(field: Field, labels: NDArray, contexts: NDArray, counts: NDArray) -> None:
    for i in range(len(labels)):
        state = 0
        for j in range(labels.shape[1]):
            pattern = labels[i, j] * field.states + state
            _count(field, find_slot(field, contexts[i], j), j, pattern, 1.0, counts)
            state = next_state(field, labels[i, j], state)


@inline
def _add_products(
    colours: int, before: NDArray, weights: NDArray, later: NDArray, scale: float, sums: NDArray
) -> None:
    for group in range(len(later)):
        factor = later[group] * scale
        for furthest in range(colours):
            state = np.uint64(group * colours + furthest)
            sums[state] += before[state] * weights[state] * factor


@inline
def _add_patterns(
    field: Field,
    slot: int,
    evidence: NDArray,
    before: NDArray,
    later: NDArray,
    total: float,
    spare: NDArray,
    sums: NDArray,
) -> None:
    """Add the probabilities of a window's patterns to the (colours, states) `sums`.

    `total` is the weight of all patterns, between the messages `before` and `later`. Those that
    end in the colour above are also summed by agreement.
    """
    groups, agreements = field.states // field.colours, field.agreements[slot]
    _clear(field.by_agreement)
    _clear(spare)
    for colour in range(field.colours):
        table = field.tables[slot, colour]
        scale = evidence[colour] * field.factors[slot, colour] / total
        weights, rest = field.weights[table], later[colour * groups :][:groups]
        is_above = table >= (field.k + 1) * field.colours
        target = spare if is_above else sums[colour]
        # LLVM vectorises the loop only where it knows the number of colours.
        if field.colours == 4:
            _add_products(4, before, weights, rest, scale, target)
        else:
            _add_products(field.colours, before, weights, rest, scale, target)
        if is_above:
            for state in range(len(spare)):
                sums[colour, state] += spare[state]
            for state in range(len(spare)):
                field.by_agreement[agreements[state]] += spare[state]


@inline
def _move_to_depths(
    field: Field, slot: int, contexts: NDArray, j: int, law: NDArray, counts: NDArray
) -> None:
    """Move the expected counts of the cliques that have a depth here away from depth 0."""
    cliques, sums, depths = field.cliques, field.by_agreement, field.potentials.shape[1]
    for digit in range(field.k):  # a sum over supersets: all the states that hold a clique
        for agreement in range(len(sums)):
            if agreement >> digit & 1:
                sums[np.uint64(agreement ^ 1 << digit)] += sums[np.uint64(agreement)]
    first, stop = traced_members(field, contexts, j)
    for member in range(first, stop):
        clique = cliques.members[member]
        depth = field.depths[slot, clique]
        if depth > 0:
            probability = law[cliques.last_colours[clique]]
            if cliques.columns[clique]:
                probability = sums[cliques.columns[clique]]
            counts[clique * depths] -= probability
            counts[clique * depths + depth] += probability


@kernel
def expected_counts(
    field: Field,
    labels: NDArray,
    contexts: NDArray,
    free: NDArray,
    evidence: NDArray,
    messages: NDArray,
    law: NDArray,
    forward: NDArray,
    patterns: NDArray,
    counts: NDArray,
) -> float:
    """Add up the rows' expected counts; return the sum of their log normalising constants.

    `patterns`, shaped as the base weights, gets the expected number of each pattern. The caller
    counts their cliques at depth 0, and `counts` gets the corrections for the other depths.
    `forward` is (3, states), for the messages before and after a pixel, and scratch space.
    """
    logarithm, groups = 0.0, field.states // field.colours
    for i in range(len(labels)):
        _hold_fixed(labels[i], free[i], evidence)
        logarithm += backward_pass(field, contexts[i], evidence, messages)
        _clear(forward[0])
        forward[0, 0] = 1.0
        for j in range(labels.shape[1]):
            before, after, later = forward[j & 1], forward[1 - (j & 1)], messages[j + 1]
            slot = find_slot(field, contexts[i], j)
            forward_step(field, slot, evidence[j], before, after)
            for colour in range(field.colours):
                of_colour = slice(colour * groups, (colour + 1) * groups)
                law[colour] = dot(after[of_colour], later[of_colour])
            total = sum_of(law)
            rescale(law, total)
            sums = patterns[min(j, field.k)]
            _add_patterns(field, slot, evidence[j], before, later, total, forward[2], sums)
            _move_to_depths(field, slot, contexts[i], j, law, counts)
            rescale(after, sum_of(after))
    return logarithm


@kernel
def drawn_counts(
    field: Field,
    labels: NDArray,
    contexts: NDArray,
    free: NDArray,
    evidence: NDArray,
    messages: NDArray,
    law: NDArray,
    key: int,
    states: NDArray,
    counts: NDArray,
) -> None:
    """Redraw each row many times, and add each draw's counts less the row's to counts[row, draw].

    Most windows of a draw are as in the training row, and then there is nothing to add.
    """
    for i in range(len(labels)):
        _hold_fixed(labels[i], free[i], evidence)
        backward_pass(field, contexts[i], evidence, messages)
        _clear(states)
        observed_state = 0
        for j in range(labels.shape[1]):
            slot, pixel_key = find_slot(field, contexts[i], j), mix(mix(key, i), j)
            observed = labels[i, j] * field.states + observed_state
            law_state = -1  # the state that `law` was last computed for
            for draw in range(len(states)):
                if states[draw] != law_state:
                    law_state = states[draw]
                    colour_law(field, slot, evidence[j], messages[j + 1], law_state, law)
                colour = pick(law, uniform(pixel_key, draw))
                pattern = colour * field.states + law_state
                if pattern != observed:
                    _count(field, slot, j, pattern, 1.0, counts[i, draw])
                    _count(field, slot, j, observed, -1.0, counts[i, draw])
                states[draw] = next_state(field, colour, law_state)
            observed_state = next_state(field, labels[i, j], observed_state)
