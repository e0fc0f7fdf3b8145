"""Refining: on each level of the output, every cell beside a seam may take a better source.

The search is by coherence (Ashikhmin, 2001) and by random jumps (Barnes and others, 2009). The
constants are round values, chosen on the benchmarks' seven textures and on the channels.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.seams import COHERENT, SeamSearch
from texsyn.core.workers import Workers
from texsyn.data.geometry import thinned
from texsyn.methods.multiscale.coherent.axes import Triple
from texsyn.methods.multiscale.coherent.features import ByteFeatures
from texsyn.methods.multiscale.coherent.given import GivenLevel
from texsyn.methods.multiscale.coherent.level import Level
from texsyn.methods.multiscale.coherent.output_level import OutputLevel
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.prices import block_prices
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.coherent.targets import Targets

_JUMPS = 1024
"""The number of jumps in the table that they are drawn from, which fits the fastest cache."""
_LONG_JUMP = 0.6
"""The longest jump, as a share of the sample's side. Longer ones mostly leave the sample."""
_SHORT_TRIES = 2
"""A cell tries this many jumps of up to a cell, to align lines. Six did no better."""
_TRIES_NEAR_DATA = 48
"""The long jumps that a cell beside data tries. It needs many, since its seam cannot move."""
_GUIDED_JUMP = 3
"""Where a picture follows a guide, a jump's cost is multiplied by 1 + this * (1 - guide weight).
Otherwise each cell jumps to the sample's best spot, and even areas of the guide go flat."""
_GOOD_FIT = 0.07
"""A loose end misfits by more than this. Sparing the other cells saves a third of the time."""
_PRICE_SHARE, _HIGHEST_PRICE = 0.3, 0.3
"""A cell pays this share of its block's price, and at most so much. All the cells of a pass answer
the same prices, so higher ones overshoot."""
_PRICE_UNIT = 256
"""The kernel takes prices as whole factors, of which this is the one for no price."""
_SUBSAMPLE_CELLS = 20_000
"""This many cells of the output give its statistics to about 1%."""


@dataclass(frozen=True)
class Pass:
    blend: bool
    """Whether to match the blend of a seam's two sides, which finds pieces that bridge it, or the
    cells as they are, which tidies up."""
    long_tries: int
    jump_cost: int
    """The factor on the misfit of a jump. A source that continues a neighbour's has COHERENT."""
    price_share: float = 1
    """How much of the prices counts."""
    good_fit: float = 0
    """A cell tries no jumps if its misfit is under this share of its window's variance."""


def _passes(level: int, plan: Plan, features: ByteFeatures, targets: Targets) -> list[Pass]:
    """The passes on a level. Structure is settled near the top, where a wide search is cheap."""
    top = len(plan.cells) - 1
    # A loose end of a line needs many passes to grow to a neighbour, or to shrink away.
    # A volume's window has more cells, and a guide leaves seams everywhere, so both get fewer.
    is_costly = plan.is_volume or features.is_guided
    joining = Pass(blend=False, long_tries=32, jump_cost=COHERENT, good_fit=_GOOD_FIT)
    last_share = float(targets.is_asked_for)
    if plan.is_smooth and level == top > 0:
        # Prices keep cells changing, so they fade out, and the lines settle.
        shares = np.linspace(1, last_share, 8 if is_costly else 12).tolist()
        tries = 24 if is_costly else 64
        return [replace(joining, long_tries=tries, price_share=share) for share in shares]
    if plan.is_smooth and level == top - 1 > 0 and not is_costly:
        return [replace(joining, price_share=last_share)] * 8
    # On a coarse level a jump brings in a large piece, so more are tried and fewer are taken.
    tries, cost = (2, 20) if level == 0 else (5, 24) if level == 1 else (8, 28)
    # On a coarse top level a window is as wide as a patch, which a blend would wear down whole.
    spans_patch = 0 < level == top and plan.step.max() <= 4 * plan.radii.max()
    bridging = Pass(blend=not spans_patch, long_tries=tries, jump_cost=cost)
    tidying = Pass(blend=False, long_tries=tries, jump_cost=cost + 4)
    # Single pixels are most of the work, and grain hides the steps that bridging them would mend.
    is_hidden = level == 0 < top and features.is_new_picture and plan.is_grainy
    return [tidying] if is_hidden else [bridging, tidying]


class Refining:
    """Refines the levels of each realisation."""

    def __init__(
        self,
        features: ByteFeatures,
        stack: Stack,
        plan: Plan,
        given: list[GivenLevel | None],
        targets: Targets,
    ) -> None:
        self._stack, self._plan, self._given = stack, plan, given
        self._passes = [_passes(n, plan, features, targets) for n in range(len(plan.cells))]
        self._guided_cost = 1.0
        if features.is_guided and not features.is_categorical:
            self._guided_cost += _GUIDED_JUMP * (1 - features.guide_weight)
        self._targets, self._is_priced = targets, targets.is_held and not features.is_given

    def refine(
        self, sites: NDArray, level: int, rng: np.random.Generator, workers: Workers
    ) -> NDArray[np.int32]:
        """The sites of a level, from those of the level above, or from the top level's quilt."""
        plan, samples = self._plan, self._stack.levels[level]
        output = OutputLevel(self._stack, plan, level, self._given[level], workers)
        output.inherit(sites, plan.cells[min(level + 1, len(plan.cells) - 1)])
        jumps = self._jumps(samples.cell, rng)
        is_blended = False
        jump_factor = self._guided_cost if level >= plan.finest_guided else 1
        for n, step in enumerate(self._passes[level]):
            if step.blend or is_blended:
                output.paint_seams(step.blend)
            search = SeamSearch(
                jumps=jumps,
                long_tries=step.long_tries,
                tries_near_data=_TRIES_NEAR_DATA,
                short_tries=_SHORT_TRIES,
                jump_cost=round(step.jump_cost * jump_factor),
                blocks=self._targets.blocks.table,
                block_shift=self._targets.blocks.shift,
                prices=self._prices(samples, output.sites, step.price_share),
                good_enough=round(step.good_fit * output.window_variance * COHERENT * _PRICE_UNIT),
                repaint=not step.blend,
                key=int(rng.integers(2**63)),
                is_backward=n % 2 == 1,
            )
            output.choose(search)
            is_blended = step.blend
        return output.sites

    def _prices(self, level: Level, sites: NDArray, share: float) -> NDArray[np.int16]:
        """The factor on each block's misfits. Without it, the best match would wear away rare
        categories, thin lines and contrast."""
        targets, plan = self._targets, self._plan
        if not (self._is_priced and share):
            return np.full(targets.blocks.count, _PRICE_UNIT, np.int16)
        picked = sites[thinned(sites.shape, _SUBSAMPLE_CELLS)].reshape(-1) + level.middle
        cells = plan.level_shape(-1).prod()
        copied = targets.blocks.sums(targets.blocks.of_sites(picked))
        copied = copied * cells / len(picked)
        prices = block_prices(targets, copied, cells // targets.patch_area + 1, wave=1)
        factors = np.exp(share * (_PRICE_SHARE * prices).clip(-_HIGHEST_PRICE, _HIGHEST_PRICE))
        return np.rint(_PRICE_UNIT * factors).astype(np.int16)

    def _jumps(self, cell: Triple, rng: np.random.Generator) -> NDArray:
        """A table of long jumps, in phase with any pattern, and one of jumps of up to a cell."""
        far, near = self._stack.sizes.max(axis=0) * _LONG_JUMP, cell * self._plan.extends
        moves = rng.uniform(-far, far, (_JUMPS, 3)) * self._plan.extends
        if (pattern := self._plan.pattern) is not None:
            first_sample, origin = np.zeros(_JUMPS, int), np.zeros((2, 1))
            moves[:, 1:] += pattern.moves(moves[:, 1:].T, first_sample, origin, np.zeros(2)).T
        both = np.stack([np.rint(moves), rng.integers(-near, near + 1, (_JUMPS, 3))])
        return (both.astype(np.int64) * self._stack.strides).sum(axis=2)
