"""`--cliques selected`: the training image chooses the cliques, as the thesis proposes at its end.

This is forward selection. In each round the model is fitted, and a score test predicts what each
proposed clique would add to the log-likelihood. The best are taken, as long as they add more than
their number of parameters (Akaike's criterion). Larger cliques are proposed by adding one pixel to
those that were taken.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from texsyn.methods.mdmc.cliques import ANY, Clique, Structure
from texsyn.methods.mdmc.fitter import Candidate, Fitter

# The test is a quadratic approximation, which holds only near the last fit. So a round takes at
# most this many cliques, or this share of those that the model has. Both are round guesses.
_FEWEST_A_ROUND, _GROWTH = 4, 0.25
# Round limits on the time: the parameters that are tested at once, and those of the whole model.
_TESTED_PARAMETERS = 600
_MOST_PARAMETERS = 1200
# The number of rounds is unknown, so each takes this share of what is left of the progress bar.
_ROUND_SHARE = 0.15
log = logging.getLogger("texsyn")


def select_cliques(fitter: Fitter, candidate: Candidate) -> tuple[Candidate, NDArray]:
    """`candidate` with the cliques that pay for their parameters, and their rough potentials."""
    depths = candidate.structure.r + 1
    share_left = 1.0
    potentials = np.zeros(candidate.structure.parameter_count)
    while True:
        potentials = fitter.part(_ROUND_SHARE * share_left).fit(candidate, potentials).potentials
        share_left *= 1 - _ROUND_SHARE
        count = len(candidate.structure.cliques)
        most = min(max(_FEWEST_A_ROUND, int(_GROWTH * count)), _MOST_PARAMETERS // depths - count)
        taken = _best_proposals(fitter, candidate, potentials, most) if most > 0 else []
        log.debug("%d cliques along %s, adding %s", count, candidate.axis, taken)
        if not taken:
            fitter.advance(share_left)
            return candidate, potentials
        candidate = _with_cliques(candidate, taken)
        potentials = np.pad(potentials, (0, depths * len(taken)))


def proposals(structure: Structure) -> list[Clique]:
    """The cliques to test: one colour under another, and each present one with a pixel more."""
    colours = [str(colour) for colour in range(structure.colours)]
    cliques = [Clique(*pair) for pair in permutations(colours, 2) if structure.r > 0]
    for row, above in structure.cliques:
        if row == above and len(row) - row.count(ANY) < structure.d:
            cliques += [Clique(more, more) for more in _one_pixel_more(row, structure.k, colours)]
    return [clique for clique in dict.fromkeys(cliques) if clique not in structure.cliques]


def _one_pixel_more(row: str, k: int, colours: Sequence[str]) -> Iterator[str]:
    room = ANY * (k + 1 - len(row))
    padded = room + row + room
    for place, mark in enumerate(padded):
        if mark == ANY:
            for colour in colours:
                yield (padded[:place] + colour + padded[place + 1 :]).strip(ANY)


def _with_cliques(candidate: Candidate, cliques: Sequence[Clique]) -> Candidate:
    selected = (*candidate.structure.cliques, *cliques)
    return candidate._replace(structure=replace(candidate.structure, selected=selected))


def _best_proposals(
    fitter: Fitter, candidate: Candidate, potentials: NDArray, most: int
) -> list[Clique]:
    """Up to `most` cliques that each pay for their parameters, given those before it."""
    depths = candidate.structure.r + 1
    cliques = proposals(candidate.structure)
    batch = _TESTED_PARAMETERS // depths
    if len(cliques) > batch:  # test them in batches, and go on with one batch of the best
        gains = [
            ScoreTest(fitter, candidate, potentials, cliques[first : first + batch]).gains()
            for first in range(0, len(cliques), batch)
        ]
        order = np.argsort(-np.concatenate(gains), kind="stable")
        cliques = [cliques[index] for index in order[: min(batch, 4 * most)]]
    test = ScoreTest(fitter, candidate, potentials, cliques)
    taken: list[Clique] = []
    while cliques and len(taken) < most and (remaining := test.gains()).max() > depths:
        best = int(remaining.argmax())
        test.take(np.arange(best * depths, (best + 1) * depths))
        taken.append(cliques.pop(best))
    return taken


class ScoreTest:
    """The objective as a quadratic in the parameters of cliques that the model lacks."""

    def __init__(
        self, fitter: Fitter, candidate: Candidate, potentials: NDArray, cliques: Sequence[Clique]
    ) -> None:
        self._depths = candidate.structure.r + 1
        likelihood = fitter.likelihood(_with_cliques(candidate, cliques))
        padded = np.pad(potentials, (0, len(likelihood.observed) - len(potentials)))
        self._gradient = likelihood.evaluate(padded)[1] - fitter.ridge * padded
        draws = likelihood.usual_draws
        self._curvature = likelihood.information(padded, draws, key=len(potentials))
        # A clique that was never drawn may still occur about once in that many draws.
        self._curvature[np.diag_indices_from(self._curvature)] += fitter.ridge + 1 / draws
        self.take(np.arange(len(potentials)))

    def gains(self) -> NDArray:
        """What each clique alone would add to the objective, if those taken were fitted afresh."""
        gradients = self._gradient.reshape(-1, self._depths, 1)
        count = len(gradients)
        blocks = self._curvature.reshape(count, self._depths, count, self._depths)
        steps = np.linalg.solve(np.einsum("cicj->cij", blocks), gradients)
        return (gradients * steps).sum(axis=(1, 2)) / 2

    def take(self, parameters: NDArray) -> None:
        """Maximise over these parameters, which leaves a quadratic in the others."""
        others = np.delete(np.arange(len(self._gradient)), parameters)
        cross = self._curvature[np.ix_(parameters, others)]
        slopes = np.linalg.solve(self._curvature[np.ix_(parameters, parameters)], cross)
        self._gradient = self._gradient[others] - self._gradient[parameters] @ slopes
        self._curvature = self._curvature[np.ix_(others, others)] - cross.T @ slopes
