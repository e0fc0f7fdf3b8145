"""Many realisations of one sampler. Realisation i depends on the seed and i alone."""

import contextlib
import hashlib
import logging
import secrets
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from texsyn.errors import check_integer
from texsyn.limits import MAX_COUNT, MAX_FIRST, MAX_SEED
from texsyn.texture import Mask, Texture
from texsyn.workers import Workers

Result = TypeVar("Result")
Progress = Callable[[float], object]
log = logging.getLogger("texsyn")


@dataclass(frozen=True)
class Run:
    """What one realisation may use."""

    key: int
    """All of its randomness comes from this number below 2**63."""
    workers: Workers
    advance: Progress = lambda share: None
    """Takes each further share of the work done; the shares add up to at most 1."""


@dataclass(frozen=True)
class Realisation:
    values: NDArray
    extras: dict[str, Any] = field(default_factory=dict)
    """By-products for the command that asked, such as a source map or a chain's trace."""
    missing: Mask | None = None


class Sampler(Protocol):
    """A prepared method. It can be pickled, and several threads may draw from it at once."""

    @property
    def template(self) -> Texture:
        """Realisations have its channels, type and storage, though not its size."""

    @property
    def parameters(self) -> dict[str, Any]:
        """What was given and chosen, for the report."""

    def draw(self, run: Run) -> Realisation: ...


def choose_seed(seed: int | None) -> int:
    if seed is None:
        seed = secrets.randbelow(2**31)
        log.debug("seed %d", seed)
    check_integer("seed", seed, 0, MAX_SEED)
    return int(seed)


def realisation_key(seed: int, index: int) -> int:
    digest = hashlib.blake2b(f"{seed} {index}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


def draw_one(
    sampler: Sampler, seed: int, index: int, threads: int = 1, progress: Progress | None = None
) -> Realisation:
    with Workers(threads) as workers:
        key = realisation_key(seed, index)
        return sampler.draw(Run(key, workers, progress or (lambda share: None)))


def stream(
    sampler: Sampler,
    finish: Callable[[int, Realisation], Result],
    *,
    seed: int,
    first: int = 0,
    count: int = 1,
    threads: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Generator[Result, None, None]:
    """Yield `finish(index, realisation)` in order, holding only a few realisations at a time.

    `finish` runs on this machine, on several threads at once.
    """
    check_integer("count", count, 1, MAX_COUNT)
    check_integer("first", first, 0, MAX_FIRST)
    indices = range(int(first), int(first) + int(count))
    report = progress or (lambda share: None)
    if scheduler is None:
        yield from _draw_here(sampler, finish, seed, indices, Workers(threads).threads, report)
        return
    from texsyn.cluster import draw_on_cluster

    def receive(pair: tuple[int, Realisation]) -> Result:
        report(1)
        return finish(*pair)

    drawn = draw_on_cluster(sampler, seed, indices, scheduler)
    with Workers(threads) as workers, contextlib.closing(drawn):
        yield from workers.stream(receive, drawn)


def _draw_here(
    sampler: Sampler,
    finish: Callable[[int, Realisation], Result],
    seed: int,
    indices: range,
    cores: int,
    progress: Progress,
) -> Iterator[Result]:
    side_by_side = min(cores, len(indices))
    stragglers = len(indices) % side_by_side
    abandoned = threading.Event()

    def make(index: int) -> Result:
        done = 0.0

        def advance(share: float) -> None:
            nonlocal done
            if abandoned.is_set():  # after an error or Ctrl-C, nobody waits for the rest
                raise CancelledError
            done += share
            progress(share)

        # The last few share out the cores that would otherwise stand idle.
        rivals = stragglers if indices.stop - index <= stragglers else side_by_side
        realisation = draw_one(sampler, seed, index, cores // rivals, advance)
        advance(max(0.0, 1 - done))
        return finish(index, realisation)

    with Workers(side_by_side) as workers:
        try:
            yield from workers.stream(make, indices)
        finally:
            abandoned.set()


def draw_arrays(
    sampler: Sampler, *, seed: int | None, first: int, count: int | None, threads: int | None
) -> NDArray:
    """Realisation `first`, or `count` of them stacked on a new first axis."""
    drawn = stream(
        sampler,
        lambda _, realisation: realisation.values,
        seed=choose_seed(seed),
        first=first,
        count=1 if count is None else count,
        threads=threads,
    )
    with contextlib.closing(drawn):
        values = next(drawn)
        if count is None:
            return values
        stack = np.empty((count, *values.shape), values.dtype)
        stack[0] = values
        for position, values in enumerate(drawn, 1):
            stack[position] = values
    return stack
