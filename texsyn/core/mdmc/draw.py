"""Draws of rows of the multidimensional Markov chain: exact ones, and a particle filter's."""

import math

from numpy.typing import NDArray

from texsyn.core.jit.decorators import kernel
from texsyn.core.jit.hashing import mix, uniform
from texsyn.core.mdmc.field import Field, context_below, find_slot
from texsyn.core.mdmc.messages import backward_pass, colour_law, next_state, pick


@kernel
def _draw_row(
    field: Field,
    key: int,
    evidence: NDArray,
    contexts: NDArray,
    labels: NDArray,
    messages: NDArray,
    law: NDArray,
) -> None:
    """Draw `labels` from the row's backward `messages`. `contexts` becomes the next row's."""
    state, rows_back = 0, field.potentials.shape[1] - 1
    for j in range(len(labels)):
        colour_law(field, find_slot(field, contexts, j), evidence[j], messages[j + 1], state, law)
        labels[j] = pick(law, uniform(key, j))
        state = next_state(field, labels[j], state)
    for j in range(len(labels)):
        contexts[field.k + j] = context_below(contexts[field.k + j], labels[j], rows_back)


@kernel
def draw_rows(
    field: Field,
    key: int,
    first: int,
    evidence: NDArray,
    contexts: NDArray,
    labels: NDArray,
    messages: NDArray,
    law: NDArray,
) -> None:
    """Draw `labels` as rows `first` onward, each weighted by the (width, colours) `evidence`.

    `contexts` is the first row's, and becomes that of the row after the last.
    """
    for i in range(len(labels)):
        backward_pass(field, contexts, evidence, messages)
        _draw_row(field, mix(key, first + i), evidence, contexts, labels[i], messages, law)


@kernel
def extend_particles(
    field: Field,
    key: int,
    first: int,
    evidence: NDArray,
    lookahead_before: NDArray,
    lookahead: NDArray,
    next_runs: NDArray,
    copies: NDArray,
    runs: NDArray,
    contexts: NDArray,
    labels: NDArray,
    log_weights: NDArray,
    guided: NDArray,
    ones: NDArray,
    messages: NDArray,
    law: NDArray,
) -> None:
    """Draw a row of `labels` for particles `first` onward, and add to their log weights.

    `runs` numbers the run of one colour that ends in each of a particle's columns, and
    `next_runs[run, colour]` extends it. `lookahead[j, run]` guesses how well that run suits the
    evidence further down. The draw is steered by the guess, and the weight corrects for that.
    Adjacent particles with the same entry in `copies` are copies, and share their messages.
    """
    log_weight = 0.0
    for particle in range(len(labels)):
        column_runs, row = runs[particle], labels[particle]
        if particle == 0 or copies[particle] != copies[particle - 1]:
            log_weight = -backward_pass(field, contexts[particle], ones, messages)
            for j in range(len(row)):
                log_weight -= math.log(lookahead_before[j, column_runs[j]])
                for colour in range(field.colours):
                    run = next_runs[column_runs[j], colour]
                    guided[j, colour] = evidence[j, colour] * lookahead[j, run]
            log_weight += backward_pass(field, contexts[particle], guided, messages)
        log_weights[particle] += log_weight
        _draw_row(field, mix(key, first + particle), guided, contexts[particle], row, messages, law)
        for j in range(len(row)):
            column_runs[j] = next_runs[column_runs[j], row[j]]
