"""Draw a list of sites as if one after another, but in batches and on several threads."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from texsyn.core.resampling_scan import rank_visits, redraw
from texsyn.core.resampling_types import BATCH, Board
from texsyn.resample.exact.bandwidth import Bandwidth, choose_law
from texsyn.resample.exact.cost import draw_seconds
from texsyn.resample.exact.table import Sheet, make_scratch
from texsyn.workers import Workers

_CALL_SECONDS = 0.05
"""The most work for one call of a kernel, which Ctrl-C has to wait for."""
_THREAD_SECONDS = 1.5e-4
"""The least work that repays waking a thread."""
_RANKED_NEIGHBOURS = 1 << 25


class Scanner:
    """Draws pixels by one sheet's neighbourhoods and one bandwidth.

    With `ragged`, a candidate needs only those neighbours that the pixel being drawn has.
    """

    def __init__(self, sheet: Sheet, bandwidth: Bandwidth | None, *, ragged: bool = False) -> None:
        sheet.require_whole()
        self.law, self.parameters = choose_law(sheet, bandwidth)
        self.table = table = sheet.table(None if ragged else sheet.whole)
        self._reach = np.unique(np.vstack([table.offsets, -table.offsets]), axis=0)
        self._seconds = draw_seconds(len(table.counts), len(table.offsets), len(table.terms))
        self._seconds += self.law.cholesky.size * 2e-10

    def scan(
        self,
        board: Board,
        sites: NDArray,
        random: np.random.Generator,
        workers: Workers,
        done: Callable[[int], object] = lambda draws: None,
        xi: float = -math.inf,
    ) -> None:
        """Draw the board's flat `sites`. By default each is fully trusted once it is drawn."""
        scratches = [make_scratch(self.table)]

        def work(piece: tuple[int, slice]) -> None:
            thread, span = piece
            visits = ordered[span], waves[span], chances[span]
            redraw(self.table, self.law, board, scratches[thread], *visits, xi)

        step = _RANKED_NEIGHBOURS // len(self._reach)
        for start in range(0, len(sites), step):
            some = sites[start : start + step].astype(np.int64)
            waves = np.arange(1, len(some) + 1, dtype=np.int32)
            if workers.threads > 1 or not self.table.bits:  # categories gain nothing from batches
                latest = np.zeros(board.heat.shape, np.int32)
                rank_visits(some, self._reach, board.wrap, latest, waves)
            order = np.argsort(waves, kind="stable")
            ordered, waves, chances = some[order], waves[order], random.random(len(some))[order]
            for spans in self._rounds(waves, workers.threads):
                scratches += [make_scratch(self.table) for _ in spans[len(scratches) :]]
                workers.together(work, enumerate(spans))
                done(spans[-1].stop - spans[0].start)

    def _rounds(self, waves: NDArray, threads: int) -> Iterator[list[slice]]:
        """Spans that can run side by side: parts of one large wave, or one run of small ones."""
        longest = _whole_batches(_CALL_SECONDS / self._seconds)
        shortest = min(longest, _whole_batches(_THREAD_SECONDS / self._seconds))
        edges = np.cumsum(np.bincount(waves))
        large = np.flatnonzero(np.diff(edges) >= 2 * shortest) if threads > 1 else edges[:0]
        position = 0
        for first, last in [*np.c_[edges[large], edges[large + 1]].tolist(), (len(waves),) * 2]:
            yield from ([span] for span in _cut(position, first, longest))
            sharers = max(1, min(threads, (last - first) // shortest))
            spans = _cut(first, last, min(longest, _whole_batches((last - first) / sharers)))
            yield from (spans[at : at + sharers] for at in range(0, len(spans), sharers))
            position = last


def _whole_batches(draws: float) -> int:
    return max(1, math.ceil(draws / BATCH)) * BATCH


def _cut(start: int, stop: int, step: int) -> list[slice]:
    return [slice(at, min(at + step, stop)) for at in range(start, stop, step)]
