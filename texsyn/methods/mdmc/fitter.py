"""Fit a candidate model, and measure how well its realisations match the training images."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.texture import Mask
from texsyn.ensemble.sampler import Progress
from texsyn.measure.properties import RUN_LENGTH
from texsyn.methods.mdmc.chain import RowChain, turned
from texsyn.methods.mdmc.cliques import MARGIN, Structure
from texsyn.methods.mdmc.comparison import Comparison, nine_by_colour
from texsyn.methods.mdmc.likelihood import Likelihood
from texsyn.methods.mdmc.optimiser import Optimum, maximise

# A fit that is only compared with others stops when no clique's expected count is further than
# this from what it should be. It is a round guess; the winner is then fitted in full.
_COMPARING_TOLERANCE = 0.1
# A model with more states than this starts from a rough fit of a smaller one, which saves about a
# sixth of the fitting of four colours at k = 4. Both numbers are round guesses.
_MANY_STATES, _STARTING_TOLERANCE = 64, 3.0
# Round guesses: how many pixels, and at most how many realisations, are drawn to rank a candidate.
_RANKING_PIXELS, _MOST_DRAWS = 2**20, 64
# The verdict on the final model needs the realisations' spread as well as their mean, so it draws
# more. These round guesses keep its time well below that of the fit.
_VERDICT_PIXELS, _FEWEST_VERDICT_DRAWS = 2**22, 20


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
        """The score by which candidates are ranked; 0 is best."""
        count = self._draws_within(_RANKING_PIXELS, fewest=1)
        return self.part(0)._compare(candidate, potentials, count, RUN_LENGTH).mismatch()

    def verdict(self, candidate: Candidate, potentials: NDArray, run_length: int) -> dict[str, Any]:
        """Which of the nine properties a model reproduces, and whether it is far off."""
        count = self._draws_within(_VERDICT_PIXELS, _FEWEST_VERDICT_DRAWS)
        return self._compare(candidate, potentials, count, run_length).verdict()

    def _draws_within(self, pixels: int, fewest: int) -> int:
        return min(max(fewest, pixels // sum(image.size for image in self.images)), _MOST_DRAWS)

    def _compare(
        self, candidate: Candidate, potentials: NDArray, count: int, run_length: int
    ) -> Comparison:
        """Measure each image, and `count` realisations with its shape and its gaps."""
        structure, axis, _ = candidate
        chain = RowChain(structure, potentials)

        def measure(image: NDArray, labels: NDArray) -> NDArray:
            return nine_by_colour(labels, image >= 0, structure.colours, run_length)

        def measure_draw(image: NDArray, key: int) -> NDArray:
            labels = turned(axis, chain.draw(turned(axis, image).shape, MARGIN, key))
            self.advance(1 / (count * len(self.images)))
            return measure(image, labels)

        # Each image has other keys, so that its realisations are independent of the others'.
        drawn = [
            self.workers.map(partial(measure_draw, image), range(i * count, (i + 1) * count))
            for i, image in enumerate(self.images)
        ]
        wanted = [measure(image, image) for image in self.images]
        known_pixels = [np.sum(image >= 0) for image in self.images]
        return Comparison(np.array(wanted), np.array(drawn), np.array(known_pixels))
