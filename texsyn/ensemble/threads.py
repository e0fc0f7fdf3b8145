"""Realisations on the threads of this machine."""

import threading
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from typing import TypeVar

from texsyn.core.workers import Workers
from texsyn.ensemble.sampler import Progress, Realisation

Result = TypeVar("Result")


def draw_on_threads(
    draw: Callable[[int, int, Progress], Realisation],
    finish: Callable[[Realisation], Result],
    indices: range,
    cores: int,
    progress: Progress,
) -> Generator[Result, None, None]:
    """Yield `finish(draw(index, threads, progress))` in order, with few in memory at a time."""
    side_by_side = min(cores, len(indices))
    in_last_round = len(indices) % side_by_side
    abandoned = threading.Event()

    def make(index: int) -> Result:
        done = 0.0

        def advance(share: float) -> None:
            nonlocal done
            if abandoned.is_set():  # after an error or Ctrl-C, nobody waits for the rest
                raise CancelledError
            done += share
            progress(share)

        # The last few realisations share out the cores that would otherwise stand idle.
        at_once = in_last_round if indices.stop - index <= in_last_round else side_by_side
        realisation = draw(index, cores // at_once, advance)
        advance(max(0.0, 1 - done))
        return finish(realisation)

    with Workers(side_by_side) as workers:
        try:
            yield from workers.stream(make, indices)
        finally:
            abandoned.set()
