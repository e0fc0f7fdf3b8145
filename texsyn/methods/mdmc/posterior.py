"""Draws from a chain given evidence on its pixels.

Drawing rows from the top with their part evidence would ignore the evidence below. So a particle
filter, steered by a lookahead at the evidence below, places the large structure, which single-pixel
updates move too slowly; then exact Gibbs sweeps take its draw further. Each alone tends to the
true posterior.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.mdmc.draw import extend_particles
from texsyn.core.mdmc.gibbs import Messages, sweep_rows
from texsyn.ensemble.sampler import Run
from texsyn.methods.mdmc.chain import (
    Labels,
    RowChain,
    contexts_of,
    row_scratch,
    rows_per_call,
    top_contexts,
)
from texsyn.methods.mdmc.cliques import MARGIN, Structure

# The lookahead tells runs down a column apart up to this length. It is a round guess, above the
# thickness of the usual channels, and it affects only how many particles are needed.
_LONGEST_RUN = 12
# Round guesses that size the kernel calls and the shares of the progress bar.
_PARTICLES_PER_CALL = 32
_GIBBS_EFFORT = 16  # the work of updating a row, as a multiple of drawing it


def check_posterior_memory(structure: Structure, shape: tuple[int, ...], particles: int) -> None:
    """Check that the filter's rows, the evidence, the lookahead and a sweep's messages will fit."""
    per_pixel = particles / 8 + structure.colours * (2 + _LONGEST_RUN / 2)
    floats = shape[1] * (shape[0] * per_pixel + (structure.r + 2) * structure.states)
    structure.check_memory(int(floats), "drawing from the posterior")


class Posterior:
    """The law of an image, given (rows, columns, colours) likelihoods of its pixels' colours."""

    def __init__(self, chain: RowChain, evidence: NDArray, particles: int, sweeps: int) -> None:
        self._chain, self._particles, self._sweeps = chain, particles, sweeps
        self._evidence = np.ascontiguousarray(evidence, np.float64)
        self._open_rows = np.flatnonzero(((evidence > 0).sum(axis=2) > 1).any(axis=1))
        self._next_runs = _next_runs(chain.structure.colours)
        law = _run_law(chain, self._next_runs)
        self._lookahead = _lookahead(self._evidence, law, self._next_runs)

    def draw(self, run: Run) -> Labels:
        # For the progress bar, a sweep costs about as much as _GIBBS_EFFORT / 2 particles.
        share = self._particles / (self._particles + _GIBBS_EFFORT / 2 * self._sweeps)
        generator = np.random.default_rng(run.key)
        labels = self._filter(run, generator, share)
        self._sweep(labels, run, generator, 1 - share)
        return labels

    def _filter(self, run: Run, generator: np.random.Generator, share: float) -> Labels:
        structure, count = self._chain.structure, self._particles
        height, width, colours = self._evidence.shape
        rows = np.empty((height, count, width), np.uint8)
        parents = np.empty((height, count), int)
        contexts = top_contexts(structure, count, width)
        runs = np.zeros((count, width), np.uint8)
        log_weights = np.zeros(count)
        ones = np.ones((width, colours))
        copies = np.zeros(count, np.int64)  # particles with the same number here are alike so far
        step = min(_PARTICLES_PER_CALL, rows_per_call(structure, width, effort=2))

        def extend(first: int, stop: int) -> None:
            part = slice(first, stop)
            guide = self._evidence[i], self._lookahead[i], self._lookahead[i + 1], self._next_runs
            state = copies[part], runs[part], contexts[part], rows[i, part], log_weights[part]
            scratch = np.empty_like(ones), ones, *row_scratch(structure, width)
            extend_particles(self._chain.field, key, first, *guide, *state, *scratch)

        for i in range(height):
            key = int(generator.integers(2**63))
            run.workers.split(extend, count, step)
            weights = np.exp(log_weights - log_weights.max())
            parents[i] = np.arange(count)
            # The usual rule: resample when the effective number of particles is under half.
            if weights.sum() ** 2 < (weights**2).sum() * count / 2 or i == height - 1:
                parents[i] = _resample(weights, generator.random())
                log_weights[:] = 0
                runs, contexts = runs[parents[i]], contexts[parents[i]]
            copies = parents[i]
            run.advance(share / height)
        labels = np.empty((height, width), np.uint8)
        particle = generator.integers(count)
        for i in reversed(range(height)):
            particle = parents[i, particle]
            labels[i] = rows[i, particle]
        return labels

    def _sweep(
        self, labels: Labels, run: Run, generator: np.random.Generator, share: float
    ) -> None:
        structure, width = self._chain.structure, labels.shape[1]
        contexts, scratch = contexts_of(structure, labels), gibbs_scratch(structure, width)
        step = rows_per_call(structure, width, _GIBBS_EFFORT)
        for _ in range(self._sweeps):
            key = int(generator.integers(2**63))
            for first in range(0, len(self._open_rows), step):
                rows = self._open_rows[first : first + step]
                sweep_rows(self._chain.field, key, rows, self._evidence, labels, contexts, scratch)
                run.advance(share * len(rows) / len(self._open_rows) / self._sweeps)


def gibbs_scratch(structure: Structure, width: int) -> Messages:
    entries = structure.r + 2
    return Messages(
        backward=np.empty((entries, width + 1, structure.states)),
        ratios=np.empty((entries, width)),
        forward=np.empty((entries, structure.states)),
        ones=np.ones(structure.colours),
        odds=np.empty(structure.colours),
    )


def _resample(weights: NDArray, number: float) -> NDArray:
    """Systematic resampling: a particle gets its expected number of copies, rounded up or down."""
    ends = np.cumsum(weights)
    marks = (np.arange(len(weights)) + number) * (ends[-1] / len(weights))
    return np.searchsorted(ends[:-1], marks, side="right")


def _next_runs(colours: int) -> NDArray[np.uint8]:
    """What each run down a column becomes with each colour below. Run 0 is a pixel of colour 0."""
    colour, length = np.divmod(np.arange(colours * _LONGEST_RUN)[:, None], _LONGEST_RUN)
    new = np.arange(colours)
    longer = np.where(colour == new, np.minimum(length + 1, _LONGEST_RUN - 1), 0)
    return (new * _LONGEST_RUN + longer).astype(np.uint8)


def _run_law(chain: RowChain, next_runs: NDArray) -> NDArray:
    """How often each colour follows each run, as (runs, colours), in one realisation.

    Its size is a round guess. Every count starts above 0, so that nothing is impossible.
    """
    labels = chain.draw((256, 256), MARGIN, key=0)
    counts = np.full(next_runs.shape, 0.1)
    runs = labels[0] * _LONGEST_RUN
    for row in labels[1:]:
        np.add.at(counts, (runs, row), 1)
        runs = next_runs[runs, row]
    return counts / counts.sum(axis=1, keepdims=True)


def _lookahead(evidence: NDArray, law: NDArray, next_runs: NDArray) -> NDArray[np.float32]:
    """How well each run above row i suits the evidence from there down, as [i, column, run].

    It treats the columns as independent chains. The particles' weights correct for that guess.
    """
    lookahead = np.ones((len(evidence) + 1, evidence.shape[1], len(law)), np.float32)
    for i in reversed(range(1, len(evidence))):
        message = (law * evidence[i, :, None] * lookahead[i + 1][:, next_runs]).sum(axis=2)
        lookahead[i] = np.maximum(message / message.max(axis=1, keepdims=True), 1e-20)
    return lookahead
