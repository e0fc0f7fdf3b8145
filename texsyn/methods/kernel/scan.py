"""Draw a list of sites as if one after another, but on several threads."""

import math
import time

import numpy as np
from numpy.typing import NDArray

from texsyn.core.kernel.scan import rank_visits, redraw
from texsyn.core.kernel.types import State
from texsyn.core.workers import Workers
from texsyn.methods.kernel.bandwidth import Bandwidth, choose_law, local_widths
from texsyn.methods.kernel.candidates import Neighbourhoods, make_scratch
from texsyn.methods.kernel.cost import OnDraws
from texsyn.methods.kernel.index import index_candidates, unindexed

_CALL_SECONDS = 0.05
"""The most work for one call of a kernel. Ctrl-C waits for the call, so it must be brief."""
_THREAD_SECONDS = 1.5e-4
"""The least work that is given to a thread: a few times what it costs to wake one."""
_RANKED_NEIGHBOURS = 1 << 25
"""At most this many visits times neighbours are ranked at once, which bounds time and memory."""
_MOST_GROWTH = 4
"""A call has at most this many times the visits of the last, in case those were unusually quick."""


class Scanner:
    """Draws pixels by equation 2.2, with one shape of neighbourhood and one bandwidth.

    With `partial`, a candidate needs only those neighbours that the pixel being drawn has. With a
    `regression` of (features, neighbours), a draw is the pixel's linear prediction plus the
    candidate's residual, and every pixel must have all its neighbours.
    """

    def __init__(
        self,
        neighbourhoods: Neighbourhoods,
        bandwidth: Bandwidth | None,
        *,
        partial: bool = False,
        regression: NDArray | None = None,
    ) -> None:
        neighbourhoods.require_whole()
        residuals = None if regression is None else neighbourhoods.residuals(regression)
        self.law, self.parameters = choose_law(neighbourhoods, bandwidth, residuals)
        self.is_flat = math.isinf(self.law.bandwidth)
        """Whether every candidate has the same weight, so that a draw does not read the sample."""
        if self.is_flat:
            self.table, self._index = unindexed(neighbourhoods)
        else:
            sharpness = local_widths(neighbourhoods) ** -2 if bandwidth == "local" else None
            self.table, self._index = index_candidates(neighbourhoods, partial, sharpness)
        if regression is not None and residuals is not None:
            self.law = self.law._replace(regression=regression)
            self.table = self.table._replace(features=residuals)
        self._reach = np.unique(np.vstack([self.table.offsets, -self.table.offsets]), axis=0)

    def scan(
        self,
        state: State,
        sites: NDArray,
        random: np.random.Generator,
        workers: Workers,
        on_draws: OnDraws = lambda draws: None,
        xi: float = -math.inf,
    ) -> int:
        """Draw the flat `sites` of `state`. By default a drawn pixel gets temperature 0.

        Return the work that this took, which unlike its time is the same in every run.
        """
        scratches = [make_scratch(self.table) for _ in range(workers.threads)]
        pace = _Pace()

        def work(piece: tuple[int, slice]) -> None:
            thread, span = piece
            visits = chunk[span], uniforms[span]
            redraw(self.table, self._index, self.law, state, scratches[thread], *visits, xi)

        step = _RANKED_NEIGHBOURS // len(self._reach)
        for first in range(0, len(sites), step):
            chunk = sites[first : first + step].astype(np.int64)
            uniforms, ends = random.random(len(chunk)), np.array([len(chunk)])
            is_shared = workers.threads > 1 and not self.is_flat
            if is_shared:
                wavefronts = np.empty(len(chunk), np.int32)
                latest = np.zeros(state.temperature.shape, np.int32)
                rank_visits(chunk, self._reach, state.wrap, latest, wavefronts)
                order = np.argsort(wavefronts, kind="stable")
                chunk, uniforms = chunk[order], uniforms[order]
                ends = np.cumsum(np.bincount(wavefronts))
            start = 0
            while start < len(chunk):
                spans = pace.next_spans(start, ends, workers.threads if is_shared else 1)
                started = time.perf_counter()
                workers.together(work, enumerate(spans))
                pace.note(spans[0].stop - start, time.perf_counter() - started)
                on_draws(spans[-1].stop - start)
                start = spans[-1].stop
        return sum(int(scratch.work[0]) for scratch in scratches)


class _Pace:
    """Sizes the kernel's calls by the last one's time. The result does not depend on them."""

    def __init__(self) -> None:
        self._longest, self._shortest = _MOST_GROWTH, 1

    def note(self, visits: int, seconds: float) -> None:
        per_second = visits / max(seconds, 1e-9)
        self._longest = min(math.ceil(_CALL_SECONDS * per_second), _MOST_GROWTH * self._longest)
        self._shortest = math.ceil(_THREAD_SECONDS * per_second)

    def next_spans(self, start: int, ends: NDArray, threads: int) -> list[slice]:
        """Spans that can run at once: parts of a large wavefront, or a run of small ones."""
        current = int(np.searchsorted(ends, start, side="right"))
        left = int(ends[current]) - start
        parts = min(threads, left // self._shortest)
        if parts > 1:
            size = min(math.ceil(left / parts), self._longest)
            stop = start + min(left, size * parts)
            return [slice(at, min(at + size, stop)) for at in range(start, stop, size)]
        later = ends[current : np.searchsorted(ends, start + self._longest) + 1]
        large = np.flatnonzero(np.diff(later) >= 2 * self._shortest)
        stop = later[large[0] if len(large) else -1]
        return [slice(start, min(int(stop), start + self._longest))]
