"""A model's cliques and potentials as the tables that the kernels take, and exact draws from it."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.mdmc.draw import draw_rows
from texsyn.core.mdmc.field import FLOOR, Cliques, Field, trace_contexts
from texsyn.methods.mdmc.cliques import ANY, Structure

Labels = NDArray[np.uint8]
# Ctrl-C waits for a kernel call, so one call handles only about this many weights.
_WEIGHTS_PER_CALL = 2**26
# Round limits on each thread's cache of context windows.
_CACHE_BYTES = 2**27
_CACHE_SLOTS = 2**16


class RowChain:
    """The law of an image of colour indices, with its one-dimensional fields along the rows."""

    def __init__(self, structure: Structure, potentials: NDArray) -> None:
        self.structure = structure
        self.potentials = np.array(potentials, np.float64, order="C").reshape(-1, structure.r + 1)
        self._local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return RowChain, (self.structure, self.potentials)

    @property
    def field(self) -> Field:
        """The kernels' tables. Each thread has a copy, since kernels write to the cache in it."""
        if not hasattr(self._local, "field"):
            self._local.field = _make_field(self.structure, self.potentials)
        return self._local.field

    def draw(
        self,
        shape: tuple[int, ...],
        margin: int,
        key: int,
        advance: Callable[[float], object] = lambda share: None,
    ) -> Labels:
        """Draw exactly, and cut off the margin. A margin below the image would have no effect."""
        structure = self.structure
        labels = np.empty((shape[0] + margin, shape[1] + 2 * margin), np.uint8)
        height, width = labels.shape
        contexts = top_contexts(structure, 1, width)[0]
        evidence = np.ones((width, structure.colours))
        scratch = row_scratch(structure, width)
        step = rows_per_call(structure, width)
        for first in range(0, height, step):
            rows = labels[first : first + step]
            draw_rows(self.field, key, first, evidence, contexts, rows, *scratch)
            advance(len(rows) / height)
        return labels[margin:, margin : width - margin]


def turned(axis: str, image: NDArray) -> NDArray:
    """A view of `image` whose rows are the model's lines. A second call turns it back."""
    return image if axis == "rows" else image.swapaxes(0, 1)


def row_scratch(structure: Structure, width: int) -> tuple[NDArray, NDArray]:
    """Scratch space for a row's messages, and for one pixel's probabilities."""
    return np.empty((width + 1, structure.states)), np.empty(structure.colours)


def rows_per_call(structure: Structure, width: int, effort: int = 1) -> int:
    """How many rows keep a kernel call short, if it does `effort` times the work of a draw."""
    return max(1, _WEIGHTS_PER_CALL // (effort * width * structure.states * structure.colours))


def top_contexts(structure: Structure, rows: int, width: int) -> Labels:
    """The contexts of an image's top row, which has nothing above it, repeated `rows` times."""
    return np.zeros((rows, structure.window - 1 + width), np.uint8)


def contexts_of(structure: Structure, labels: Labels) -> Labels:
    contexts = top_contexts(structure, *labels.shape)
    trace_contexts(labels, structure.r, contexts)
    return contexts


def _make_field(structure: Structure, potentials: NDArray) -> Field:
    """The kernels' tables for (cliques, r + 1) potentials, with an empty cache."""
    colours, states, window = structure.colours, structure.states, structure.window
    slots = min(_CACHE_SLOTS, _CACHE_BYTES // (10 * states + len(potentials)))
    places, cliques = _memberships(structure)
    scores = -np.bincount(places, potentials[cliques, 0], window * colours * states)
    scores = scores.reshape(window, -1).cumsum(axis=0)
    shifts = scores.max(axis=1)
    weights = np.empty((window * colours + slots, states))
    weights[: window * colours] = np.exp(scores - shifts[:, None]).clip(FLOOR).reshape(-1, states)
    return Field(
        colours,
        states,
        window - 1,
        _clique_tables(structure),
        successors=np.arange(colours * states, dtype=np.int32) // colours,
        potentials=potentials,
        weights=weights,
        base_shifts=shifts,
        keys=np.zeros(2 * slots, np.uint64),
        slots=np.zeros(2 * slots + 1, np.uint32),
        tables=np.empty((slots, colours), np.uint32),
        factors=np.empty((slots, colours)),
        shifts=np.empty(slots),
        depths=np.empty((slots, len(potentials)), np.uint8),
        agreements=np.empty((slots, states), np.uint16),
        by_agreement=np.empty(2 ** (window - 1)),
    )


def count_cliques(structure: Structure, patterns: NDArray) -> NDArray:
    """Count each clique from the counts of patterns, which are indexed by min(column, k) first."""
    places, cliques = _memberships(structure)
    from_span_on = patterns[::-1].cumsum(axis=0)[::-1]
    return np.bincount(cliques, from_span_on.take(places), len(structure.cliques))


@functools.lru_cache(maxsize=4)
def _memberships(structure: Structure) -> tuple[NDArray, NDArray]:
    """For each clique of each pattern: the flat index of (span, pattern), and the clique."""
    tables, patterns = _clique_tables(structure), structure.colours * structure.states
    starts = tables.starts[: patterns + 1]
    cliques = tables.members[: starts[-1]].astype(np.intp)
    pattern_of_member = np.arange(patterns).repeat(np.diff(starts))
    return tables.spans[cliques].astype(np.intp) * patterns + pattern_of_member, cliques


@functools.lru_cache(maxsize=4)
def _clique_tables(structure: Structure) -> Cliques:
    colours, window = structure.colours, structure.window

    def align(pattern: str) -> list[int]:
        return [-1 if mark == ANY else int(mark) for mark in pattern.rjust(window, ANY)]

    def shown_by_patterns(marks: NDArray) -> NDArray:
        patterns = np.arange(colours**window)
        shown = np.ones((len(patterns), len(marks)), bool)
        for offset, wanted in enumerate(marks.T):
            allowed = (wanted < 0) | (wanted == np.arange(colours)[:, None])
            shown &= allowed[patterns // colours**offset % colours]
        return shown

    row = np.array([align(clique.row) for clique in structure.cliques])
    above = np.array([align(clique.above) for clique in structure.cliques])
    shown = np.vstack([shown_by_patterns(row), shown_by_patterns(above)])
    return Cliques(
        last_colours=row[:, -1].astype(np.uint8),
        columns=((row[:, :-1] >= 0) @ 2 ** np.arange(window - 1)).astype(np.uint16),
        spans=np.array([len(clique.row) - 1 for clique in structure.cliques], np.uint8),
        starts=np.r_[0, np.cumsum(shown.sum(axis=1))].astype(np.uint32),
        members=np.nonzero(shown)[1].astype(np.uint16),
    )
