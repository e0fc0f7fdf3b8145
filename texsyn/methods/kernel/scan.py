"""Draw a list of sites as if one after another, but in batches and on several threads."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from texsyn.core.kernel.scan import rank_visits, redraw
from texsyn.core.kernel.types import BATCH, State
from texsyn.core.workers import Workers
from texsyn.methods.kernel.bandwidth import Bandwidth, choose_law
from texsyn.methods.kernel.candidates import Neighbourhoods, make_scratch
from texsyn.methods.kernel.cost import OnDraws, draw_seconds

CALL_SECONDS = 0.05
"""The most work for one call of a kernel. Ctrl-C waits for the call, so it must be brief."""
_THREAD_SECONDS = 1.5e-4
"""The least work that is given to a thread: a few times what it costs to wake one."""
_RANKED_NEIGHBOURS = 1 << 25
"""At most this many visits times neighbours are ranked at once, which bounds time and memory."""
_RULE_SECONDS = 2e-10
"""The rough time of the bandwidth rule, for each entry of its covariance matrix."""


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
        places = np.flatnonzero(neighbourhoods.pixels >= 0) if partial else neighbourhoods.whole
        self.table = table = neighbourhoods.table(places)
        if regression is not None and residuals is not None:
            self.law = self.law._replace(regression=regression)
            self.table = table._replace(features=residuals)
        self._reach = np.unique(np.vstack([table.offsets, -table.offsets]), axis=0)
        self.is_flat = math.isinf(self.law.bandwidth)
        """Whether every candidate has the same weight, so that a draw does not read the sample."""
        slots = 0 if self.is_flat else len(table.counts)
        self._rule_seconds = self.law.cholesky.size * _RULE_SECONDS
        self._seconds = draw_seconds(slots, len(table.offsets), len(table.terms))
        self._seconds += self._rule_seconds

    def scan(
        self,
        state: State,
        sites: NDArray,
        random: np.random.Generator,
        workers: Workers,
        on_draws: OnDraws = lambda draws: None,
        xi: float = -math.inf,
    ) -> None:
        """Draw the flat `sites` of `state`. By default a drawn pixel gets temperature 0."""
        scratches = [make_scratch(self.table)]

        def work(piece: tuple[int, slice]) -> None:
            thread, span = piece
            visits = ordered[span], wavefronts[span], uniforms[span]
            redraw(self.table, self.law, state, scratches[thread], *visits, xi)

        step = _RANKED_NEIGHBOURS // len(self._reach)
        for start in range(0, len(sites), step):
            chunk = sites[start : start + step].astype(np.int64)
            wavefronts = np.arange(1, len(chunk) + 1, dtype=np.int32)
            # Neither categories nor a flat kernel are drawn in batches.
            if workers.threads > 1 or not (self.table.bits or self.is_flat):
                latest = np.zeros(state.temperature.shape, np.int32)
                rank_visits(chunk, self._reach, state.wrap, latest, wavefronts)
            order = np.argsort(wavefronts, kind="stable")
            ordered, wavefronts = chunk[order], wavefronts[order]
            uniforms = random.random(len(chunk))[order]
            for spans in self._rounds(wavefronts, workers.threads):
                scratches += [make_scratch(self.table) for _ in spans[len(scratches) :]]
                workers.together(work, enumerate(spans))
                on_draws(spans[-1].stop - spans[0].start)

    def _rounds(self, wavefronts: NDArray, threads: int) -> Iterator[list[slice]]:
        """Yield spans that can run at once: parts of a large wavefront, or a run of small ones."""
        longest = _whole_batches(CALL_SECONDS / self._seconds)
        shortest = min(longest, _whole_batches(_THREAD_SECONDS / self._seconds))
        edges = np.cumsum(np.bincount(wavefronts))
        large = np.flatnonzero(np.diff(edges) >= 2 * shortest) if threads > 1 else edges[:0]
        position = 0
        bounds = np.c_[edges[large], edges[large + 1]].tolist()
        for first, last in [*bounds, (len(wavefronts),) * 2]:
            yield from ([span] for span in _slices(position, first, longest))
            parts = max(1, min(threads, (last - first) // shortest))
            spans = _slices(first, last, min(longest, _whole_batches((last - first) / parts)))
            yield from (spans[group] for group in _slices(0, len(spans), parts))
            position = last


def _whole_batches(draws: float) -> int:
    return max(1, math.ceil(draws / BATCH)) * BATCH


def _slices(start: int, stop: int, step: int) -> list[slice]:
    return [slice(at, min(at + step, stop)) for at in range(start, stop, step)]
