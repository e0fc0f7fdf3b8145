"""Raster order at a large radius: the law of `Scanner`, with distances summed column by column."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.alignment import aligned
from texsyn.core.jit.lanes import WIDTH
from texsyn.core.kernel.raster import draw_along_row
from texsyn.core.kernel.types import State
from texsyn.core.workers import Workers
from texsyn.data.constraints import Job
from texsyn.methods.kernel.bandwidth import Bandwidth
from texsyn.methods.kernel.candidates import Neighbourhoods, make_scratch
from texsyn.methods.kernel.cost import OnDraws, draw_seconds
from texsyn.methods.kernel.scan import CALL_SECONDS, Scanner

_LEAST_RADIUS = 8
"""Columns are shared from this round radius on. On a 128x128 sample, sharing is 3 times as quick
at radius 8, and 11 times at 32."""
_MOST_DISTANCES = 1 << 26
"""A thread keeps at most about this many distances of columns, which take 256 MiB."""
_TERMS_PER_COLUMN = 2
"""Reading a stored column took about as long as this many terms, as it misses the near caches."""


def shares_columns(job: Job, radius: int) -> bool:
    """Whether `RasterScanner` suits the job. A table of categories has patterns, not columns."""
    distances = (radius + 1) * math.prod(side + radius for side in job.samples[0].shape)
    return job.categories is None and radius >= _LEAST_RADIUS and distances <= _MOST_DISTANCES


def raster_draw_seconds(pixels: int, channels: int, radius: int) -> float:
    """One core's time for one draw, from a sample of this many pixels."""
    return draw_seconds(pixels, (radius + 1) ** 2, (radius + 1) * (channels + _TERMS_PER_COLUMN))


class RasterScanner(Scanner):
    """A scanner for a continuous sample, and neighbourhoods that have the pixel as their corner."""

    def __init__(self, neighbourhoods: Neighbourhoods, bandwidth: Bandwidth | None) -> None:
        super().__init__(neighbourhoods, bandwidth, partial=True)
        channels = self.table.features.shape[1] - 1
        self._places = len(neighbourhoods.pixels)
        above = np.r_[0, neighbourhoods.shifts[neighbourhoods.offsets[:, 1] == 0]]  # nearest first
        self._terms = np.add.outer(np.arange(channels) * self._places, above)
        self._seconds = raster_draw_seconds(len(self.table.counts), channels, len(above) - 1)
        self._seconds += self._rule_seconds

    def scan_rows(
        self, state: State, random: np.random.Generator, workers: Workers, on_draws: OnDraws
    ) -> None:
        """Draw every unknown pixel of `state`, as `scan` would in raster order."""
        height, width = state.temperature.shape
        is_free = state.temperature > 0
        uniforms = np.zeros((height, width))
        uniforms[is_free] = random.random(np.count_nonzero(is_free))
        span = math.ceil(min(CALL_SECONDS / self._seconds, width / workers.threads))
        starts = range(0, width, span)
        threads = min(workers.threads, len(starts), height)
        spaces = [(make_scratch(self.table), self._blank_columns()) for _ in range(threads)]

        def work(piece: tuple[int, int]) -> None:
            row, start = piece
            scratch, columns = spaces[row % threads]
            part = row, start, min(start + span, width), uniforms[row]
            draw_along_row(self.table, self.law, state, scratch, self._terms, columns, *part)

        for pieces in _staggered(height, starts, threads):
            workers.together(work, pieces)
            on_draws(sum(int(is_free[row, start : start + span].sum()) for row, start in pieces))

    def _blank_columns(self) -> NDArray:
        side, length = self._terms.shape[1], math.ceil(self._places / WIDTH) * WIDTH
        columns = aligned(side * length).reshape(side, length)
        columns[:] = np.inf
        return columns


def _staggered(rows: int, starts: range, threads: int) -> Iterator[list[tuple[int, int]]]:
    """Rounds of (row, start) that can run at once: each row is a span behind the one above."""
    for turn in range(math.ceil(rows / threads) * len(starts) + threads):
        pieces = []
        for thread in range(min(threads, turn + 1)):
            finished, span = divmod(turn - thread, len(starts))
            if (row := finished * threads + thread) < rows:
                pieces.append((row, starts[span]))
        if pieces:
            yield pieces
