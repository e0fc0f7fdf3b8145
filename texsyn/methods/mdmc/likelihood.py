"""The exact log-likelihood of training images, with its first and second derivatives."""

import zlib
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.mdmc.counts import drawn_counts, expected_counts, observed_counts
from texsyn.core.workers import Workers
from texsyn.data.texture import Mask
from texsyn.methods.mdmc.chain import (
    Labels,
    RowChain,
    contexts_of,
    count_cliques,
    row_scratch,
    rows_per_call,
)
from texsyn.methods.mdmc.cliques import Structure

# The work on a row, as a multiple of drawing it. This round guess keeps a kernel call short.
_EFFORT = 32
# Round guesses at the size of a band of rows, which keep its drawn counts small.
_BAND_PIXELS, _FEWEST_ROWS, _MOST_ROWS = 4096, 32, 256


class _Band(NamedTuple):
    labels: Labels
    contexts: Labels
    free: Mask
    weight: float


class Likelihood:
    """The log-likelihood of images of colour indices, with the fields along their rows.

    Pixels near a gap (-1) or outside `scored` are held fixed, and the likelihood is that of the
    others given them. The first r rows count `top_weight` times.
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
        widest = max(image.shape[1] for image in images)
        structure.check_memory(structure.states * widest, "fitting")
        self._bands = [
            band
            for index, image in enumerate(images)
            for band in _cut_bands(structure, image, scored[index] if scored else None, top_weight)
        ]
        self.rows = sum(len(band.free) for band in self._bands)
        self.pixels = sum(int(band.free.sum()) for band in self._bands)
        self.observed = np.zeros(structure.parameter_count)
        field = RowChain(structure, self.observed).field
        for band in self._bands:
            counts = np.zeros_like(self.observed)
            observed_counts(field, band.labels, band.contexts, counts)
            self.observed += band.weight * counts

    @property
    def usual_draws(self) -> int:
        """The draws of each row that give `information` about eight rows for each parameter."""
        return min(max(16, 8 * len(self.observed) // self.rows), 1024)

    def evaluate(self, potentials: NDArray) -> tuple[float, NDArray]:
        """The log-likelihood, and its gradient: expected minus observed counts."""
        structure, chain = self.structure, RowChain(self.structure, potentials)

        def expect(band: _Band) -> tuple[float, NDArray]:
            forward, counts = np.empty((3, structure.states)), np.zeros(len(potentials))
            patterns = np.zeros((structure.window, structure.colours, structure.states))
            arrays = *self._arrays(band), forward, patterns, counts
            log_constant = expected_counts(chain.field, *arrays)
            counts[:: structure.r + 1] += count_cliques(structure, patterns)
            return band.weight * log_constant, band.weight * counts

        value, gradient = -float(potentials @ self.observed), -self.observed
        # `stream` keeps the bands in order, so that the sums do not depend on the thread count.
        for log_constant, counts in self._workers.stream(expect, self._bands):
            value, gradient = value - log_constant, gradient + counts
        return value, gradient

    def information(self, potentials: NDArray, draws: int, key: int) -> NDArray:
        """Minus the Hessian, which is the counts' covariance, estimated from `draws` of each row.

        The exact Hessian costs ten to thirty times as much, and scales the steps no better.
        """
        chain, size = RowChain(self.structure, potentials), len(potentials)

        def scatter(band: _Band) -> NDArray:
            states, counts = np.empty(draws, np.int64), np.zeros((len(band.labels), draws, size))
            band_key = key ^ zlib.crc32(band.labels.data)
            drawn_counts(chain.field, *self._arrays(band), band_key, states, counts)
            counts -= counts.mean(axis=1, keepdims=True)
            flat = counts.reshape(-1, size)
            return band.weight * (flat.T @ flat)

        scatters = self._workers.stream(scatter, self._bands)
        return sum(scatters, np.zeros((size, size))) / (draws - 1)

    def _arrays(self, band: _Band) -> tuple[NDArray, NDArray, NDArray, NDArray, NDArray, NDArray]:
        """The band's arrays and scratch space, as the counting kernels take them."""
        width = band.labels.shape[1]
        evidence = np.empty((width, self.structure.colours))
        return band.labels, band.contexts, band.free, evidence, *row_scratch(self.structure, width)


def near_gaps(image: NDArray, up: int, down: int, sideways: int) -> Mask:
    """The pixels with a gap (-1) at most `up` above, `down` below and `sideways` beside them."""
    height, width = image.shape
    gaps = np.pad(image < 0, ((up, down), (sideways, sideways)))
    tall = reduce(np.logical_or, (gaps[i : i + height] for i in range(up + 1 + down)))
    return reduce(np.logical_or, (tall[:, j : j + width] for j in range(2 * sideways + 1)))


def _cut_bands(
    structure: Structure, image: NDArray, scored: Mask | None, top_weight: float
) -> Iterator[_Band]:
    labels = np.ascontiguousarray(np.maximum(image, 0), np.uint8)
    contexts = contexts_of(structure, labels)
    # A gap counts as colour 0, but the cliques that see it hold no free pixel, so they cancel.
    free = ~near_gaps(image, up=structure.r, down=0, sideways=structure.k)
    if scored is not None:
        free &= scored
    rows = np.flatnonzero(free.any(axis=1))
    step = min(max(_FEWEST_ROWS, _BAND_PIXELS // image.shape[1]), _MOST_ROWS)
    step = min(step, rows_per_call(structure, image.shape[1], _EFFORT))
    for part, weight in (rows[rows < structure.r], top_weight), (rows[rows >= structure.r], 1.0):
        if len(part):
            for band in np.array_split(part, -(-len(part) // step)):
                yield _Band(labels[band], contexts[band], np.ascontiguousarray(free[band]), weight)
