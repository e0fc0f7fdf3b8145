"""Exact draws of rows of the multidimensional Markov chain."""

from numpy.typing import NDArray

from texsyn.core.hashing import mix, uniform
from texsyn.core.jit import kernel
from texsyn.core.mdmc_field import (
    Field,
    colour_chances,
    context_below,
    find_slot,
    pass_back,
    pick,
)


@kernel
def draw_rows(
    field: Field,
    key: int,
    first: int,
    evidence: NDArray,
    contexts: NDArray,
    labels: NDArray,
    messages: NDArray,
    chances: NDArray,
) -> float:
    """Draw `labels` as rows `first` onward, each weighted by the (width, colours) `evidence`.

    `contexts` is the first row's, and becomes that of the row after the last. Returns the sum of
    the rows' log normalising constants.
    """
    width, rows_back = len(evidence), field.potentials.shape[1] - 1
    reach = len(contexts) - width
    logarithm = 0.0
    for i in range(len(labels)):
        logarithm += pass_back(field, contexts, evidence, messages)
        row_key, state = mix(key, first + i), 0
        for j in range(width):
            weights = field.weights[find_slot(field, contexts, j)]
            colour_chances(field, weights, evidence[j], messages[j + 1], state, chances)
            colour = pick(chances, uniform(row_key, j))
            labels[i, j] = colour
            state = field.successors[colour * field.states + state]
        for j in range(width):
            contexts[reach + j] = context_below(contexts[reach + j], labels[i, j], rows_back)
    return logarithm
