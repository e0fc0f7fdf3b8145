"""Each level of the output, on which every cell beside a seam may take a better source.

The search is by coherence (Ashikhmin, 2001) and by random jumps (Barnes and others, 2009). The
constants are round values, chosen on the benchmarks' seven textures and on the channels.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.seams import COHERENT, UNBIASED, Search
from texsyn.core.workers import Workers
from texsyn.methods.multiscale.coherent.axes import Triple
from texsyn.methods.multiscale.coherent.features import FULL, Features
from texsyn.methods.multiscale.coherent.given import Given
from texsyn.methods.multiscale.coherent.output_level import OutputLevel
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.regular.pattern import Pattern
from texsyn.methods.multiscale.coherent.stack import Level, Stack
from texsyn.methods.multiscale.problem import Problem

_JUMPS = 1024
"""Jumps are drawn from a table of so many, which fits the processor's fastest cache."""
_LONG_JUMP = 0.6
"""The longest jump over the sample's side. Longer ones mostly leave the sample."""
_SHORT_TRIES = 2
"""Jumps of up to a cell, which put a line in step. Three times as many gained nothing."""
_NEEDY_TRIES = 48
"""A seam against data cannot move to a better place, so it needs many long jumps."""
_GUIDED_JUMP = 3
"""A jump costs this many times more, times one minus the guide's weight, where a picture follows a
guide. Otherwise each cell jumps to the sample's best spot, and even areas of the guide go flat."""
_MEAN_GAIN, _VARIANCE_GAIN = 2.0, 1.5
"""How hard the output's mean and variance are pulled back to the samples'."""
_MAX_BIAS = 0.25
"""That changes a misfit by no more than this share. A stronger pull overshoots."""
_SEEN_CELLS = 20_000
"""The cells from which both are read, to about 1%."""


@dataclass(frozen=True)
class Pass:
    blend: bool
    """Match the blend of a seam's two sides, which finds pieces that bridge it. Otherwise match
    the cells as they are, which tidies up."""
    long_tries: int
    jump_cost: int
    """The factor on the misfit of a source that continues no neighbour's, beside COHERENT."""


def _passes(level: int, plan: Plan, is_guided: bool) -> list[Pass]:
    """Structure is settled near the top, where cells are few and a wide search is cheap."""
    top = len(plan.cells) - 1
    # A loose end of a line needs many passes to grow to a neighbour, or to shrink away.
    # A volume's window has more cells, and a guide leaves seams everywhere, so both get fewer.
    is_costly = plan.extends[0] or is_guided
    if plan.is_smooth and level == top > 0:
        return [Pass(False, 24 if is_costly else 64, COHERENT)] * 8
    if plan.is_smooth and level == top - 1 > 0 and not is_costly:
        return [Pass(False, 32, COHERENT)] * 4
    # On a coarse level a jump brings in a large piece, so more are tried and fewer are taken.
    tries, cost = (2, 20) if level == 0 else (5, 24) if level == 1 else (8, 28)
    return [Pass(True, tries, cost), Pass(False, tries, cost + 4)]


class Refining:
    """What the levels of all realisations share."""

    def __init__(
        self,
        problem: Problem,
        features: Features,
        stack: Stack,
        plan: Plan,
        given: list[Given | None],
        pattern: Pattern | None,
    ) -> None:
        self._stack, self._plan, self._given, self._pattern = stack, plan, given, pattern
        self._is_categorical, self._guided_cost = features.codes is not None, 1.0
        self._is_guided = features.is_guided
        if self._is_guided and not self._is_categorical:
            self._guided_cost += _GUIDED_JUMP * (1 - features.weight)
        self._held = features.first if problem.hold_shares and not features.is_given else 0
        """The channels whose mean and variance are held near the samples'."""

    def refine(
        self, sites: NDArray, level: int, rng: np.random.Generator, workers: Workers
    ) -> NDArray[np.int32]:
        """The sites of a level, from those of the level above, or from the top level's quilt."""
        plan, own = self._plan, self._stack.levels[level]
        output = OutputLevel(self._stack, plan, level, self._given[level], workers)
        output.inherit(sites, plan.cells[min(level + 1, len(plan.cells) - 1)])
        jumps, is_blended = self._jumps(own.cell, rng), False
        dearer = self._guided_cost if level >= plan.finest_guided else 1
        for n, step in enumerate(_passes(level, plan, self._is_guided)):
            if step.blend or is_blended:
                output.paint_seams(step.blend)
            search = Search(
                jumps=jumps,
                long_tries=step.long_tries,
                needy_tries=_NEEDY_TRIES,
                short_tries=_SHORT_TRIES,
                jump_cost=round(step.jump_cost * dearer),
                bias=self._bias(own, output),
                repaint=not step.blend,
                key=int(rng.integers(2**63)),
                is_backward=n % 2 == 1,
            )
            output.choose(search)
            is_blended = step.blend
        return output.sites

    def _bias(self, level: Level, output: OutputLevel) -> NDArray[np.int64]:
        """A penalty for each value of each held channel. Without it, the best match would wear
        away rare categories, thin lines and contrast."""
        if not self._held:
            return np.zeros((0, FULL + 1), np.int64)
        means, variances = level.means[: self._held, None], level.variances[: self._held, None]
        deviations = np.sqrt(variances + 1)
        seen = (output.some_features(self._held, _SEEN_CELLS) - means) / deviations
        values = (np.arange(FULL + 1) - means) / deviations
        bias = _MEAN_GAIN * seen.mean(axis=1, keepdims=True) * values
        if not self._is_categorical:
            excess = seen.var(axis=1, keepdims=True) - variances / (variances + 1)
            bias += _VARIANCE_GAIN * excess * np.square(values)
        return np.rint(UNBIASED * bias.clip(-_MAX_BIAS, _MAX_BIAS) / self._held).astype(np.int64)

    def _jumps(self, cell: Triple, rng: np.random.Generator) -> NDArray:
        """Long jumps go anywhere in the samples, though in phase; short ones up to a cell."""
        far, near = self._stack.sizes.max(axis=0) * _LONG_JUMP, cell * self._plan.extends
        moves = rng.uniform(-far, far, (_JUMPS, 3)) * self._plan.extends
        if self._pattern is not None:
            none, start = np.zeros(_JUMPS, int), np.zeros((2, 1))
            moves[:, 1:] += self._pattern.moves(moves[:, 1:].T, none, start, np.zeros(2)).T
        both = np.stack([np.rint(moves), rng.integers(-near, near + 1, (_JUMPS, 3))])
        return (both.astype(np.int64) * self._stack.strides).sum(axis=2)
