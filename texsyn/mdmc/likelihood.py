"""The exact log-likelihood of training images, with its first and second derivatives."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from texsyn.core.mdmc_counts import drawn_counts, expected_counts, observed_counts
from texsyn.core.mdmc_field import OUTSIDE
from texsyn.mdmc.chain import Chain, Labels, contexts_of, row_scratch, rows_a_call
from texsyn.mdmc.cliques import Structure
from texsyn.texture import Mask
from texsyn.workers import Workers

Result = TypeVar("Result")
_EFFORT = 32
_MOST_ROWS = 256


class _Band(NamedTuple):
    labels: Labels
    contexts: Labels
    free: Mask
    weight: float


class Likelihood:
    """Of images of colour indices, -1 marking gaps, with the fields along their rows.

    Near a gap the pixels are held fixed, and the likelihood is that of the others given them.
    `scored` can narrow those others further. The first r rows count `top_weight` times.
    """

    def __init__(
        self,
        structure: Structure,
        images: Sequence[NDArray],
        workers: Workers,
        scored: Sequence[Mask] | None = None,
        top_weight: float = 1.0,
    ) -> None:
        self.structure, self._workers = structure, workers
        size, widest = structure.parameter_count, max(image.shape[1] for image in images)
        structure.check_memory(structure.states * widest, "fitting")
        self._bands = [
            band
            for index, image in enumerate(images)
            for band in _cut_bands(structure, image, scored[index] if scored else None, top_weight)
        ]
        self.rows = sum(len(band.free) for band in self._bands)
        self.pixels = sum(int(band.free.sum()) for band in self._bands)
        self.observed = np.zeros(size)
        field = Chain(structure, self.observed).field
        for band in self._bands:
            counts = np.zeros(size)
            observed_counts(field, band.labels, band.contexts, counts)
            self.observed += band.weight * counts

    def evaluate(self, potentials: NDArray) -> tuple[float, NDArray]:
        """The log-likelihood, and its gradient: expected minus observed counts."""
        chain = Chain(self.structure, potentials)

        def expect(band: _Band) -> tuple[float, NDArray]:
            masses, counts = np.empty((2, self.structure.states)), np.zeros(len(potentials))
            log_constant = expected_counts(chain.field, *self._arrays(band), masses, counts)
            return band.weight * log_constant, band.weight * counts

        value, gradient = -float(potentials @ self.observed), -self.observed
        for log_constant, counts in self._each_band(expect):
            value, gradient = value - log_constant, gradient + counts
        return value, gradient

    def information(self, potentials: NDArray, draws: int, key: int) -> NDArray:
        """Minus the Hessian, which is the counts' covariance, estimated from `draws` of each row.

        The exact one costs ten to thirty times as much, and this serves as well to scale steps.
        """
        chain, size = Chain(self.structure, potentials), len(potentials)

        def scatter(band: _Band) -> NDArray:
            states, counts = np.empty(draws, np.int64), np.zeros((len(band.labels), draws, size))
            band_key = key ^ zlib.crc32(band.labels.data)
            drawn_counts(chain.field, *self._arrays(band), band_key, states, counts)
            counts -= counts.mean(axis=1, keepdims=True)
            flat = counts.reshape(-1, size)
            return band.weight * (flat.T @ flat)

        return sum(self._each_band(scatter), np.zeros((size, size))) / (draws - 1)

    def _each_band(self, function: Callable[[_Band], Result]) -> Iterator[Result]:
        """In order, so that sums ignore the thread count, and only a few results at a time."""
        return self._workers.stream(function, self._bands)

    def _arrays(self, band: _Band) -> tuple[NDArray, NDArray, NDArray, NDArray, NDArray, NDArray]:
        """The band, and scratch space for it."""
        width = band.labels.shape[1]
        evidence = np.empty((width, self.structure.colours))
        return band.labels, band.contexts, band.free, evidence, *row_scratch(self.structure, width)


def near(marked: Mask, up: int, down: int, sideways: int) -> Mask:
    """The pixels that have a marked one at most so far above, below and beside them."""
    tall = marked.copy()
    for step in range(1, up + 1):
        tall[step:] |= marked[:-step]
    for step in range(1, down + 1):
        tall[:-step] |= marked[step:]
    wide = tall.copy()
    for step in range(1, sideways + 1):
        wide[:, step:] |= tall[:, :-step]
        wide[:, :-step] |= tall[:, step:]
    return wide


def _cut_bands(
    structure: Structure, image: NDArray, scored: Mask | None, top_weight: float
) -> Iterator[_Band]:
    gaps = image < 0
    labels = np.ascontiguousarray(np.maximum(image, 0), np.uint8)
    contexts = contexts_of(structure, labels)
    # The cliques that this drops hold no free pixel, so they would cancel anyway.
    contexts[:, structure.k :][near(gaps, structure.r, 0, 0)] = OUTSIDE
    free = ~near(gaps, structure.r, 0, structure.k)
    if scored is not None:
        free &= scored
    rows = np.flatnonzero(free.any(axis=1))
    step = min(_MOST_ROWS, rows_a_call(structure, image.shape[1], _EFFORT))
    for part, weight in (rows[rows < structure.r], top_weight), (rows[rows >= structure.r], 1.0):
        for band in np.array_split(part, -(-len(part) // step)) if len(part) else ():
            yield _Band(labels[band], contexts[band], np.ascontiguousarray(free[band]), weight)
