"""Exact Gibbs updates of the multidimensional Markov chain, given evidence on each pixel.

A pixel enters its own row's weight, and both the weight and the normalising constant of each of
the next r rows. In all of them it touches only k + 1 windows, so with a row's forward message
before those windows and its backward message after them, the change in its probability is local.
"""

import math
from typing import NamedTuple

from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.hashing import mix, uniform
from texsyn.core.mdmc.field import Field, context_below, find_slot, pattern_weight
from texsyn.core.mdmc.messages import backward_step, dot, forward_step, pick, rescale, sum_of

# A pixel hardly ever takes a colour that none of its four neighbours has. So only this share of
# updates, a round guess, tries every colour. The others choose among the neighbours' colours, and
# leave a pixel of any other alone. That set does not depend on the pixel, so the law stays exact.
FULL_UPDATES = 1 / 8


class Messages(NamedTuple):
    """Scratch space. The first axis counts rows down from the one being updated."""

    backward: NDArray
    """(r + 2, width + 1, states). The last entry is for colours on trial."""
    ratios: NDArray
    """(r + 2, width): each window's weight, over the scale of its backward message."""
    forward: NDArray
    """(r + 2, states): each row's forward message before the pixel being updated."""
    ones: NDArray
    odds: NDArray
    """(colours,): the weight of each colour at the pixel being updated."""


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
    """Fill `entry` of the ratios and backward messages for a stretch of one row's windows."""
    for j in range(stop - 1, first - 1, -1):
        state, slot = 0, find_slot(field, contexts, j)
        for column in range(j - 1, j - field.k - 1, -1):
            state = state * field.colours + (labels[column] if column >= 0 else 0)
        scratch.ratios[entry, j] = pattern_weight(field, slot, labels[j], state)
        if len(later):
            message = scratch.backward[entry, j]
            scratch.ratios[entry, j] /= backward_step(field, slot, scratch.ones, later, message)
            later = message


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
    stop, odds = min(j + field.k + 1, width), 1.0
    old, context = labels[0, j], contexts[0, field.k + j]
    labels[0, j] = colour
    for down in range(len(labels)):
        kept = contexts[down, field.k + j]
        if down > 0 and context == kept:  # the run that held the pixel has ended
            break
        contexts[down, field.k + j] = context
        entry = down if commit else rows_back + 1
        # The pixel does not change its own row's normalising constant.
        later = scratch.backward[down, stop, : field.states if down else 0]
        _weigh_windows(field, labels[down], contexts[down], j, stop, later, scratch, entry)
        for window in range(j, stop):
            odds *= scratch.ratios[entry, window] / scratch.ratios[down, window]
        if down > 0:
            odds *= dot(scratch.forward[down], scratch.backward[down, j])
            odds /= dot(scratch.forward[down], scratch.backward[entry, j])
        contexts[down, field.k + j] = context if commit else kept
        context = context_below(context, labels[down, j], rows_back)
    labels[0, j] = colour if commit else old
    return odds


@inline
def _colours_to_try(labels: NDArray, i: int, j: int, number: float) -> int:
    """A bit for each colour that this update chooses among."""
    is_inside = 0 < i < labels.shape[0] - 1 and 0 < j < labels.shape[1] - 1
    if number < FULL_UPDATES or not is_inside:
        return 0xFF
    vertical = 1 << labels[i - 1, j] | 1 << labels[i + 1, j]
    return vertical | 1 << labels[i, j - 1] | 1 << labels[i, j + 1]


@inline
def _update(
    field: Field,
    labels: NDArray,
    contexts: NDArray,
    j: int,
    evidence: NDArray,
    tried: int,
    number: float,
    scratch: Messages,
) -> None:
    odds, total = scratch.odds, 0.0
    commit = j >= 0  # always true; the literals True and False would compile _recolour twice
    for colour in range(field.colours):
        odds[colour] = evidence[colour] * (tried >> colour & 1)
        if colour != labels[0, j] and odds[colour] > 0.0:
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
            tried = _colours_to_try(labels, i, j, uniform(row_key, 2 * j))
            if tried >> labels[i, j] & 1:
                number = uniform(row_key, 2 * j + 1)
                _update(field, band, band_contexts, j, evidence[i, j], tried, number, scratch)
            for down in range(1, len(band)):
                slot, after = find_slot(field, band_contexts[down], j), scratch.forward[-1]
                forward_step(field, slot, scratch.ones, scratch.forward[down], after)
                rescale(after, sum_of(after))
                for state in range(len(after)):
                    scratch.forward[down, state] = after[state]
