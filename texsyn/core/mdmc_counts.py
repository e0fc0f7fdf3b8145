"""How often each parameter is used: in a training row, on average, and in rows drawn in its place.

`free` marks the pixels whose law is asked for; the others are held at their labels.
"""

from numpy.typing import NDArray

from texsyn.core.hashing import mix, uniform
from texsyn.core.jit import inline, kernel
from texsyn.core.mdmc_field import Field, colour_chances, find_slot, pass_back, pick


@inline
def _hold(labels: NDArray, free: NDArray, evidence: NDArray) -> None:
    for j in range(len(labels)):
        for colour in range(evidence.shape[1]):
            evidence[j, colour] = 1.0 if free[j] or labels[j] == colour else 0.0


@inline
def _count(field: Field, slot: int, pattern: int, amount: float, counts: NDArray) -> None:
    for member in range(field.starts[pattern], field.starts[pattern + 1]):
        parameter = field.parameters[slot, field.members[member]]
        if parameter >= 0:
            counts[parameter] += amount


@inline
def _clear(vector: NDArray) -> None:
    for index in range(len(vector)):
        vector[index] = 0.0


@kernel
def observed_counts(field: Field, labels: NDArray, contexts: NDArray, counts: NDArray) -> None:
    for i in range(len(labels)):
        state = 0
        for j in range(labels.shape[1]):
            pattern = labels[i, j] * field.states + state
            _count(field, find_slot(field, contexts[i], j), pattern, 1.0, counts)
            state = field.successors[pattern]


@kernel
def expected_counts(
    field: Field,
    labels: NDArray,
    contexts: NDArray,
    free: NDArray,
    evidence: NDArray,
    messages: NDArray,
    chances: NDArray,
    masses: NDArray,
    counts: NDArray,
) -> float:
    """Add the rows' expected counts; return the sum of their log normalising constants.

    `masses` is (2, states): the law of the state before a pixel and after it, in turns.
    """
    logarithm = 0.0
    for i in range(len(labels)):
        _hold(labels[i], free[i], evidence)
        logarithm += pass_back(field, contexts[i], evidence, messages)
        _clear(masses[0])
        masses[0, 0] = 1.0
        for j in range(labels.shape[1]):
            before, after = masses[j & 1], masses[1 - (j & 1)]
            _clear(after)
            slot = find_slot(field, contexts[i], j)
            weights = field.weights[slot]
            for state in range(field.states):
                if before[state] < 1e-18:  # lost in a sum that comes to 1
                    continue
                colour_chances(field, weights, evidence[j], messages[j + 1], state, chances)
                for colour in range(field.colours):
                    pattern, mass = colour * field.states + state, before[state] * chances[colour]
                    after[field.successors[pattern]] += mass
                    _count(field, slot, pattern, mass, counts)
    return logarithm


@kernel
def drawn_counts(
    field: Field,
    labels: NDArray,
    contexts: NDArray,
    free: NDArray,
    evidence: NDArray,
    messages: NDArray,
    chances: NDArray,
    key: int,
    states: NDArray,
    counts: NDArray,
) -> None:
    """Draw each row afresh many times; add to (rows, draws, parameters) its counts less the row's.

    Most windows of a draw are as in the training row, and then there is nothing to add.
    """
    for i in range(len(labels)):
        _hold(labels[i], free[i], evidence)
        pass_back(field, contexts[i], evidence, messages)
        _clear(states)
        own_state = 0
        for j in range(labels.shape[1]):
            slot, pixel_key = find_slot(field, contexts[i], j), mix(mix(key, i), j)
            weights, own = field.weights[slot], labels[i, j] * field.states + own_state
            known = -1
            for draw in range(len(states)):
                if states[draw] != known:
                    known = states[draw]
                    colour_chances(field, weights, evidence[j], messages[j + 1], known, chances)
                pattern = pick(chances, uniform(pixel_key, draw)) * field.states + known
                if pattern != own:
                    _count(field, slot, pattern, 1.0, counts[i, draw])
                    _count(field, slot, own, -1.0, counts[i, draw])
                states[draw] = field.successors[pattern]
            own_state = field.successors[own]
