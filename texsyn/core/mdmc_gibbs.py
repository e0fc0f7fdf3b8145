"""Exact Gibbs updates of the multidimensional Markov chain, given evidence on each pixel.

A pixel enters its own row's weight, and both the weight and the normalising constant of each of
the next r rows. In all of them it touches only k + 1 windows, so with a row's forward message
before those windows and its backward message after them, the change in its probability is local.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.hashing import mix, uniform
from texsyn.core.jit import inline, kernel
from texsyn.core.mdmc_field import Field, context_below, find_slot, pick, rescale, step_back

# A pixel amid four of one colour hardly ever changes, so it is seldom visited. The choice does not
# look at the pixel itself, so the law stays exact.
QUIET_VISITS = 1 / 8


class Messages(NamedTuple):
    """Scratch space. The first axis counts rows down from the one being updated."""

    backward: NDArray
    """(r + 2, width + 1, states). The last entry is for colours on trial."""
    gains: NDArray
    """(r + 2, width): each window's weight, over the scale of its backward message."""
    forward: NDArray
    """(r + 2, states)"""
    ones: NDArray
    odds: NDArray
    """(colours,)"""


@kernel
def _weigh_windows(
    field: Field,
    labels: NDArray,
    contexts: NDArray,
    first: int,
    stop: int,
    later: NDArray,
    scratch: Messages,
    entry: int,
) -> None:
    """Fill `entry` of the gains and backward messages for a stretch of one row's windows."""
    reach = len(contexts) - len(labels)
    for j in range(stop - 1, first - 1, -1):
        pattern = 0
        for column in range(j, j - reach - 1, -1):
            pattern = pattern * field.colours + (labels[column] if column >= 0 else 0)
        weights = field.weights[find_slot(field, contexts, j)]
        scratch.gains[entry, j] = weights[pattern]
        if len(later):
            message = scratch.backward[entry, j]
            scratch.gains[entry, j] /= step_back(field, weights, scratch.ones, later, message)
            later = message


@inline
def _dot(one: NDArray, other: NDArray) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@kernel
def _recolour(
    field: Field,
    labels: NDArray,
    contexts: NDArray,
    j: int,
    colour: int,
    scratch: Messages,
    commit: bool,
) -> float:
    """How many times likelier the image is with `colour` at (0, j); with `commit`, put it there."""
    rows_back, width = field.potentials.shape[1] - 1, labels.shape[1]
    reach = contexts.shape[1] - width
    stop, odds = min(j + reach + 1, width), 1.0
    old, context = labels[0, j], contexts[0, reach + j]
    labels[0, j] = colour
    for down in range(len(labels)):
        kept = contexts[down, reach + j]
        if down > 0 and context == kept:  # the run that held the pixel has ended
            break
        contexts[down, reach + j] = context
        entry = down if commit else rows_back + 1
        # The pixel has no say in its own row's normalising constant.
        later = scratch.backward[down, stop, : field.states if down else 0]
        _weigh_windows(field, labels[down], contexts[down], j, stop, later, scratch, entry)
        for window in range(j, stop):
            odds *= scratch.gains[entry, window] / scratch.gains[down, window]
        if down > 0:
            odds *= _dot(scratch.forward[down], scratch.backward[down, j])
            odds /= _dot(scratch.forward[down], scratch.backward[entry, j])
        contexts[down, reach + j] = context if commit else kept
        context = context_below(context, labels[down, j], rows_back)
    labels[0, j] = colour if commit else old
    return odds


@inline
def _step_forward(field: Field, weights: NDArray, message: NDArray, spare: NDArray) -> None:
    states, total = np.uint64(field.states), 0.0
    if field.colours == 2 and states > 1:  # the usual case, unrolled
        half, one = states >> np.uint64(1), np.uint64(1)
        for pair in range(half):
            even = np.uint64(pair) << one
            first, second = message[even], message[even + one]
            low = weights[even] * first + weights[even + one] * second
            high = weights[states + even] * first + weights[states + even + one] * second
            spare[pair], spare[half + np.uint64(pair)] = low, high
            total += low + high
    else:
        for state in range(states):
            spare[state] = 0.0
        for colour in range(field.colours):
            for state in range(states):
                pattern = np.uint64(colour) * states + np.uint64(state)
                mass = message[state] * weights[pattern]
                spare[field.successors[pattern]] += mass
                total += mass
    rescale(spare, total)
    for state in range(states):
        message[state] = spare[state]


@inline
def _is_quiet(labels: NDArray, i: int, j: int) -> bool:
    if not (0 < i < labels.shape[0] - 1 and 0 < j < labels.shape[1] - 1):
        return False
    return labels[i - 1, j] == labels[i + 1, j] == labels[i, j - 1] == labels[i, j + 1]


@inline
def _update(
    field: Field,
    labels: NDArray,
    contexts: NDArray,
    j: int,
    evidence: NDArray,
    number: float,
    scratch: Messages,
) -> None:
    odds, total = scratch.odds, 0.0
    commit = j >= 0  # always true, but a literal would compile the callee once for each
    for colour in range(field.colours):
        odds[colour] = evidence[colour]
        if colour != labels[0, j] and evidence[colour] > 0.0:
            odds[colour] *= _recolour(field, labels, contexts, j, colour, scratch, not commit)
        total += odds[colour]
    if 0.0 < total < math.inf:
        colour = pick(odds, number * total)
        if colour != labels[0, j]:
            _recolour(field, labels, contexts, j, colour, scratch, commit)


@kernel
def sweep_rows(
    field: Field,
    key: int,
    rows: NDArray,
    evidence: NDArray,
    labels: NDArray,
    contexts: NDArray,
    scratch: Messages,
) -> None:
    """Update the pixels of `rows` from left to right. `contexts` is kept in step with `labels`."""
    rows_back, width = field.potentials.shape[1] - 1, labels.shape[1]
    for i in rows:
        band, band_contexts = labels[i : i + rows_back + 1], contexts[i : i + rows_back + 1]
        for down in range(len(band)):
            for state in range(field.states):
                scratch.backward[down, width, state] = 1.0
                scratch.forward[down, state] = state == 0
            later = scratch.backward[down, width, : field.states if down else 0]
            _weigh_windows(field, band[down], band_contexts[down], 0, width, later, scratch, down)
        row_key = mix(key, i)
        for j in range(width):
            if not _is_quiet(labels, i, j) or uniform(row_key, 2 * j) < QUIET_VISITS:
                number = uniform(row_key, 2 * j + 1)
                _update(field, band, band_contexts, j, evidence[i, j], number, scratch)
            for down in range(1, len(band)):
                weights = field.weights[find_slot(field, band_contexts[down], j)]
                _step_forward(field, weights, scratch.forward[down], scratch.forward[-1])
