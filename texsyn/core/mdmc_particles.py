"""One row of a particle filter over the multidimensional Markov chain."""

import math

from numpy.typing import NDArray

from texsyn.core.jit import kernel
from texsyn.core.mdmc_draw import draw_rows
from texsyn.core.mdmc_field import Field, pass_back


@kernel
def extend_particles(
    field: Field,
    key: int,
    first: int,
    evidence: NDArray,
    promise_before: NDArray,
    promise: NDArray,
    next_runs: NDArray,
    runs: NDArray,
    contexts: NDArray,
    labels: NDArray,
    log_weights: NDArray,
    guided: NDArray,
    ones: NDArray,
    messages: NDArray,
    chances: NDArray,
) -> None:
    """Draw a row of `labels` for particles `first` onward, and add to their log weights.

    `runs` numbers the run of one colour that ends in each of a particle's columns, and
    `next_runs[run, colour]` extends it. `promise[j, run]` guesses how well that run suits the
    evidence further down. The draw is steered by the guess, and the weight takes that back.
    """
    for particle in range(len(labels)):
        own_runs, log_weight = runs[particle], 0.0
        for j in range(len(evidence)):
            log_weight -= math.log(promise_before[j, own_runs[j]])
            for colour in range(field.colours):
                guided[j, colour] = evidence[j, colour] * promise[j, next_runs[own_runs[j], colour]]
        log_weight -= pass_back(field, contexts[particle], ones, messages)
        row = labels[particle : particle + 1]
        log_weight += draw_rows(
            field, key, first + particle, guided, contexts[particle], row, messages, chances
        )
        log_weights[particle] += log_weight
        for j in range(len(evidence)):
            own_runs[j] = next_runs[own_runs[j], row[0, j]]
