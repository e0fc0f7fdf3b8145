"""Choosing among models: by how their realisations look, and by held-out likelihood."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.ensemble import Progress
from texsyn.errors import TexsynError
from texsyn.mdmc.chain import Chain, along
from texsyn.mdmc.cliques import MARGIN, Structure
from texsyn.mdmc.likelihood import Likelihood, near
from texsyn.mdmc.optimiser import TOLERANCE, Optimum, maximise
from texsyn.properties import NINE, measure_black
from texsyn.texture import Mask
from texsyn.workers import Workers

# The image's edge cuts short every run in the first r lines, and the model takes those for the
# short runs of thin objects. Discounting the lines helps some textures and harms others.
_TOP_DISCOUNT = 0.05
# Close enough to the top to rank by; only the winner is fitted in full.
_ROUGH = 0.1
_FEWEST_PIXELS = 32
_JUDGED_PIXELS, _MOST_JUDGED = 2**20, 64
# The four properties of objects hang on a few pixels, so each counts less than a share.
_OBJECT_WEIGHT = 0.2
_SHARES = 5
log = logging.getLogger("texsyn")


class Candidate(NamedTuple):
    structure: Structure
    axis: str
    top_weight: float = 1.0


@dataclass(frozen=True)
class Trainer:
    images: Sequence[NDArray]
    """Of colour indices, with -1 in the gaps."""
    name: str
    ridge: float
    workers: Workers
    advance: Progress

    def likelihood(self, candidate: Candidate, scored: Sequence[Mask] | None = None) -> Likelihood:
        structure, axis, top_weight = candidate
        masks = None if scored is None else [along(axis, mask) for mask in scored]
        images = [along(axis, image) for image in self.images]
        return Likelihood(structure, images, self.workers, masks, top_weight)

    def fit(
        self,
        likelihood: Likelihood,
        share: float,
        start: NDArray | None = None,
        tolerance: float = TOLERANCE,
    ) -> Optimum:
        """`share` is this fit's part of the whole job."""
        return maximise(
            likelihood, self.ridge, start, tolerance, lambda part: self.advance(share * part)
        )

    def mismatch(self, candidate: Candidate, potentials: NDArray) -> float:
        """How far the mean properties of realisations are from the training images'; 0 is best.

        Each colour in turn is black. Shares count by their error over the colour's own share,
        and the properties of objects by the log of their ratio.
        """
        structure, axis, _ = candidate
        chain, errors = Chain(structure, potentials), []
        count = min(max(1, _JUDGED_PIXELS // sum(i.size for i in self.images)), _MOST_JUDGED)
        for image in (along(axis, image) for image in self.images):

            def draw(key: int, image: NDArray = image) -> NDArray:
                return _nine(chain.draw(image.shape, MARGIN, key), image >= 0, structure.colours)

            wanted = _nine(image, image >= 0, structure.colours)
            made = np.mean(self.workers.map(draw, range(count)), axis=0)
            shares = np.abs(made - wanted)[:, :_SHARES] / np.maximum(wanted[:, :1], 0.01)
            objects = np.abs(np.log((1 + made) / (1 + wanted)))[:, _SHARES:]
            errors.append(shares.mean() + _OBJECT_WEIGHT * objects.mean())
        return float(np.average(errors, weights=[np.sum(i >= 0) for i in self.images]))


def choose_by_realisations(
    trainer: Trainer, candidates: Sequence[Candidate], may_discount: bool
) -> tuple[Candidate, Optimum]:
    """The candidates' likelihoods can be nearly equal while their realisations are not."""
    usable = {c: own for c in candidates if (own := trainer.likelihood(c)).pixels}
    if not usable:
        structure = candidates[0].structure
        raise TexsynError(
            f"{trainer.name}: the gaps leave no whole neighbourhood of {2 * structure.k + 1} by "
            f"{structure.r + 1} pixels to learn from; use a wider sample mask, or lower -k and -r."
        )
    fits, share = {}, 1 / (len(usable) * (1 + may_discount))
    for candidate, likelihood in usable.items():
        fits[candidate] = plain = trainer.fit(likelihood, share)
        if may_discount:
            other = candidate._replace(top_weight=_TOP_DISCOUNT)
            optimum = trainer.fit(trainer.likelihood(other), share, plain.potentials)
            fits[other] = optimum._replace(
                log_likelihood=likelihood.evaluate(optimum.potentials)[0]
            )
    if len(fits) == 1:
        return next(iter(fits.items()))
    errors = {c: trainer.mismatch(c, optimum.potentials) for c, optimum in fits.items()}
    for (_, axis, top_weight), error in errors.items():
        log.debug("along %s, top weight %g: mismatch %.3f", axis, top_weight, error)
    return min(fits.items(), key=lambda fit: errors[fit[0]])


def choose_by_search(
    trainer: Trainer, candidates: Sequence[Candidate], may_discount: bool
) -> tuple[Candidate, Optimum, list[dict[str, Any]]]:
    """The best candidate by the sum of its two ranks, and the table of all, best first."""
    reach = max(max(structure.k, structure.r) for structure, *_ in candidates)
    squares = [_held_out_squares(image.shape) for image in trainer.images]
    pairs = list(zip(trainer.images, squares, strict=True))
    # Every candidate is scored on the same pixels.
    scored = [held & ~near(image < 0, reach, reach, reach) for image, held in pairs]
    rest = [np.where(held, -1, image) for image, held in pairs]
    pupil = replace(trainer, images=rest)
    share = 1 / (2 * len(candidates) + 1)
    rows: list[dict[str, Any]] = []
    for candidate in candidates:
        structure, axis, _ = candidate
        lesson, test = pupil.likelihood(candidate), trainer.likelihood(candidate, scored)
        if min(lesson.pixels, test.pixels) < _FEWEST_PIXELS:
            raise TexsynError(
                f"{trainer.name}: has too few pixels to hold some out; "
                "give a larger image, or leave out --search."
            )
        partial = pupil.fit(lesson, share, None, _ROUGH).potentials
        whole = trainer.fit(trainer.likelihood(candidate), share, partial, _ROUGH).potentials
        rows.append(
            {name: getattr(structure, name) for name in "krd"}
            | {"axis": axis, "cliques": structure.kind}
            | {"parameter_count": structure.parameter_count}
            | {"held_out": test.evaluate(partial)[0] / test.pixels}
            | {"mismatch": trainer.mismatch(candidate, whole)}
        )
        log.debug("tried %s", rows[-1])
    scores = np.array([(-row["held_out"], row["mismatch"]) for row in rows])
    ranks = scores.argsort(axis=0, kind="stable").argsort(axis=0)
    order = np.lexsort((ranks[:, 1], ranks.sum(axis=1)))
    finisher = replace(trainer, advance=lambda part: trainer.advance(share * part))
    best, optimum = choose_by_realisations(finisher, [candidates[order[0]]], may_discount)
    return best, optimum, [{"rank": place, **rows[i]} for place, i in enumerate(order, 1)]


def _held_out_squares(shape: tuple[int, ...]) -> Mask:
    """About a quarter of the image, in squares so that neither axis is favoured."""
    side = min(max(1, min(shape) // 4), 64)
    down, across = ((np.arange(length) + side // 2) // side % 2 == 1 for length in shape)
    return down[:, None] & across


def _nine(labels: NDArray, known: Mask, colours: int) -> NDArray:
    """(colours, 9), with 0 for what is undefined."""
    gaps = None if known.all() else known
    every = (measure_black((labels == colour) & known, gaps) for colour in range(colours))
    return np.array([[properties[key] or 0 for key in NINE] for properties in every], float)
