"""Fit a candidate model, and measure how well its realisations match the training images."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.texture import Mask
from texsyn.ensemble.sampler import Progress
from texsyn.measure.properties import NINE, measure_black
from texsyn.methods.mdmc.chain import RowChain, turned
from texsyn.methods.mdmc.cliques import MARGIN, Structure
from texsyn.methods.mdmc.likelihood import Likelihood
from texsyn.methods.mdmc.optimiser import Optimum, maximise

# A fit that is only compared with others stops when no clique's expected count is further than
# this from what it should be. It is a round guess; the winner is then fitted in full.
_COMPARING_TOLERANCE = 0.1
# A model with more states than this starts from a rough fit of a smaller one, which saves about a
# sixth of the fitting of four colours at k = 4. Both numbers are round guesses.
_MANY_STATES, _STARTING_TOLERANCE = 64, 3.0
# Round guesses: how many pixels, and at most how many realisations, are drawn to judge a candidate.
_JUDGED_PIXELS, _MOST_JUDGED = 2**20, 64
# The four properties of objects can change with a single pixel, so each counts less than one of
# the five shares. The weight is a round guess.
_OBJECT_WEIGHT = 0.2
_SHARES = 5  # the shares come first among the nine properties


class Candidate(NamedTuple):
    """A model to fit: its cliques, the way its lines run, and the weight of the first r lines."""

    structure: Structure
    axis: str
    top_weight: float = 1.0


@dataclass(frozen=True)
class Fitter:
    images: Sequence[NDArray]
    """The training images as colour indices, with -1 in the gaps."""
    name: str
    ridge: float
    workers: Workers
    advance: Progress

    def part(self, share: float) -> "Fitter":
        """A copy whose progress counts as `share` of the work."""
        return replace(self, advance=lambda done: self.advance(share * done))

    def likelihood(self, candidate: Candidate, scored: Sequence[Mask] | None = None) -> Likelihood:
        structure, axis, top_weight = candidate
        masks = None if scored is None else [turned(axis, mask) for mask in scored]
        images = [turned(axis, image) for image in self.images]
        return Likelihood(structure, images, self.workers, masks, top_weight)

    def fit(
        self,
        candidate: Candidate,
        start: NDArray | None = None,
        tolerance: float = _COMPARING_TOLERANCE,
    ) -> Optimum:
        if start is None and candidate.structure.states > _MANY_STATES:
            start = self._short_range_fit(candidate)
        return maximise(self.likelihood(candidate), self.ridge, start, tolerance, self.advance)

    def _short_range_fit(self, candidate: Candidate) -> NDArray:
        """Potentials from a far quicker fit with k two less, and 0 for the longer cliques."""
        structure = candidate.structure
        short = replace(structure, k=structure.k - 2)
        fit = self.part(0).fit(candidate._replace(structure=short), tolerance=_STARTING_TOLERANCE)
        potentials = np.zeros((len(structure.cliques), structure.r + 1))
        shared = [structure.cliques.index(clique) for clique in short.cliques]
        potentials[shared] = fit.potentials.reshape(len(shared), -1)
        return potentials.ravel()

    def mismatch(self, candidate: Candidate, potentials: NDArray) -> float:
        """How far the mean properties of realisations are from the training images'; 0 is best.

        Each colour in turn is black. Shares count by their error over the colour's own share,
        and the properties of objects by the log of their ratio.
        """
        structure, axis, _ = candidate
        chain = RowChain(structure, potentials)
        images = [turned(axis, image) for image in self.images]
        count = min(max(1, _JUDGED_PIXELS // sum(image.size for image in images)), _MOST_JUDGED)

        def measure_draw(image: NDArray, key: int) -> NDArray:
            return _nine(chain.draw(image.shape, MARGIN, key), image >= 0, structure.colours)

        errors = []
        for image in images:
            wanted = _nine(image, image >= 0, structure.colours)
            drawn = np.mean(self.workers.map(partial(measure_draw, image), range(count)), axis=0)
            shares = np.abs(drawn - wanted)[:, :_SHARES] / np.maximum(wanted[:, :1], 0.01)
            objects = np.abs(np.log((1 + drawn) / (1 + wanted)))[:, _SHARES:]
            errors.append(shares.mean() + _OBJECT_WEIGHT * objects.mean())
        return float(np.average(errors, weights=[np.sum(image >= 0) for image in images]))


def _nine(labels: NDArray, known: Mask, colours: int) -> NDArray:
    """The nine properties with each colour as black, as (colours, 9); 0 where undefined."""
    mask = None if known.all() else known
    by_colour = (measure_black((labels == colour) & known, mask) for colour in range(colours))
    return np.array([[properties[key] or 0 for key in NINE] for properties in by_colour], float)
