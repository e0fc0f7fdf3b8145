"""A structure with its potentials, in the form that the kernels take; exact draws from it."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.mdmc_draw import draw_rows
from texsyn.core.mdmc_field import OUTSIDE, Field, trace_contexts
from texsyn.mdmc.cliques import ANY, Structure

Labels = NDArray[np.uint8]
_MEMO_WEIGHTS = 2**24
_MEMO_SLOTS = 2**16
_WEIGHTS_A_CALL = 2**23


class Chain:
    """The law of an image of colour indices, with its one-dimensional fields along the rows."""

    def __init__(self, structure: Structure, potentials: NDArray) -> None:
        self.structure = structure
        self.potentials = np.array(potentials, np.float64, order="C").reshape(-1, structure.r + 1)
        self._local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Chain, (self.structure, self.potentials)

    @property
    def field(self) -> Field:
        """The calling thread's own, since kernels write to its memo."""
        if not hasattr(self._local, "field"):
            colours, states = self.structure.colours, self.structure.states
            slots = min(_MEMO_SLOTS, _MEMO_WEIGHTS // (colours * states + len(self.potentials)))
            self._local.field = Field(
                colours,
                states,
                *_tables(self.structure),
                self.potentials,
                keys=np.zeros(2 * slots, np.uint64),
                slots=np.zeros(2 * slots + 1, np.uint32),
                weights=np.empty((slots, colours * states)),
                shifts=np.empty(slots),
                parameters=np.empty((slots, len(self.potentials)), np.int32),
            )
        return self._local.field

    def draw(
        self,
        shape: tuple[int, int],
        margin: int,
        key: int,
        advance: Callable[[float], object] = lambda share: None,
    ) -> Labels:
        """An exact realisation, less its margin. The bottom margin has no say, so is not drawn."""
        structure = self.structure
        labels = np.empty((shape[0] + margin, shape[1] + 2 * margin), np.uint8)
        height, width = labels.shape
        contexts = top_contexts(structure, 1, width)[0]
        evidence = np.ones((width, structure.colours))
        scratch = row_scratch(structure, width)
        step = rows_a_call(structure, width)
        for first in range(0, height, step):
            rows = labels[first : first + step]
            draw_rows(self.field, key, first, evidence, contexts, rows, *scratch)
            advance(len(rows) / height)
        return labels[margin:, margin : width - margin]


def along(axis: str, image: NDArray) -> NDArray:
    """A view of `image` whose rows are the model's lines. Doing it twice undoes it."""
    return image if axis == "rows" else image.swapaxes(0, 1)


def row_scratch(structure: Structure, width: int) -> tuple[NDArray, NDArray]:
    """Room for a row's messages, and for one pixel's chances."""
    return np.empty((width + 1, structure.states)), np.empty(structure.colours)


def rows_a_call(structure: Structure, width: int, effort: int = 1) -> int:
    """How many rows keep a kernel call short, if it does `effort` times the work of a draw."""
    return max(1, _WEIGHTS_A_CALL // (effort * width * structure.states * structure.colours))


def top_contexts(structure: Structure, rows: int, width: int) -> Labels:
    """Rows of contexts that have nothing above them."""
    contexts = np.zeros((rows, structure.k + width), np.uint8)
    contexts[:, : structure.k] = OUTSIDE
    return contexts


def contexts_of(structure: Structure, labels: Labels) -> Labels:
    contexts = top_contexts(structure, *labels.shape)
    trace_contexts(labels, structure.r, contexts)
    return contexts


@functools.lru_cache(maxsize=4)
def _tables(structure: Structure) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    """A field's above, starts, members and successors."""
    colours, window = structure.colours, structure.k + 1

    def align(pattern: str) -> list[int]:
        return [-1 if mark == ANY else int(mark) for mark in pattern.rjust(window, ANY)]

    row = np.array([align(clique.row) for clique in structure.cliques], np.int8)
    above = np.array([align(clique.above) for clique in structure.cliques], np.int8)
    patterns = np.arange(colours**window, dtype=np.uint32)
    holds = np.ones((len(patterns), len(row)), bool)
    for offset, wanted in enumerate(row.T):
        allowed = (wanted < 0) | (wanted == np.arange(colours)[:, None])
        holds &= allowed[patterns // colours**offset % colours]
    starts = np.r_[0, np.cumsum(holds.sum(axis=1))].astype(np.uint32)
    members = np.nonzero(holds)[1].astype(np.uint16)
    return above, starts, members, patterns // np.uint32(colours)
