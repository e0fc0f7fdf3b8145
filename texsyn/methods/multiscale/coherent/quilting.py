"""The top level, by image quilting (Efros and Freeman, 2001).

Overlapping patches are laid one after another. Each is the place of the samples with the lowest
cost, which is the logarithm of its misfit plus its prices. Many places are tried, a shortlist of
them is checked for repeats, and a few finalists are cut.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.seams import MADE
from texsyn.data.texture import Mask
from texsyn.ensemble.sampler import Run
from texsyn.methods.multiscale.coherent.axes import box_at, offsets
from texsyn.methods.multiscale.coherent.cutting import Cutter
from texsyn.methods.multiscale.coherent.given import GivenLevel
from texsyn.methods.multiscale.coherent.grid import PatchGrid
from texsyn.methods.multiscale.coherent.matching import PatchTarget
from texsyn.methods.multiscale.coherent.offsets import Offsets
from texsyn.methods.multiscale.coherent.places import Places
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.prices import block_prices, gap_prices
from texsyn.methods.multiscale.coherent.repeats import Repeats
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.coherent.targets import Targets
from texsyn.methods.multiscale.coherent.tones import Tones
from texsyn.methods.multiscale.problem import Problem

_SHORTLIST, _FINALISTS = (32, 12), (160, 3)
"""One try in the first number goes on, and at least the second number do. Each of the three steps
then takes about as long."""
_PERFECT_FIT = 0.02
"""The share of the variance that is added to every misfit, so that prices still choose among exact
matches."""
_SEAM_WEIGHT = 4.0
"""The misfit on a cut is weighted by this times the overlap's depth, since the rest of the overlap
is cut away. Anything from 1 to 16 scored alike."""
_DATA_WEIGHT = 4.0
"""The extra weight of the misfit with data and guides, which no cut removes."""
_BATCH_CELLS = 1 << 14
"""A thread takes patches with about this many cells at a time, which fit the processor's cache."""


@dataclass(frozen=True)
class Preparation:
    """What all the realisations of a problem share. The features are left out, to free them."""

    problem: Problem
    is_guided: bool
    depth_channel: int | None
    stack: Stack
    plan: Plan
    given: GivenLevel | None
    targets: Targets
    tones: Tones | None
    offsets: Offsets | None


class _Candidates(NamedTuple):
    """Arrays of (patches, n)."""

    places: NDArray
    misfits: NDArray
    """The mean squared difference from what the patch must fit."""
    prices: NDArray
    """All prices but those of the blocks, which depend on where the place is cut."""
    block_prices: NDArray
    """The mean price of the blocks in the patch's body."""

    def cheapest(self, count: int) -> "_Candidates":
        """Costs never tie, since prices have a random part. So every processor picks alike."""
        costs = np.log(self.misfits) + self.prices + self.block_prices
        count = min(count, costs.shape[1])
        best = np.sort(np.argpartition(costs, count - 1, axis=1)[:, :count], axis=1)
        rows = np.arange(len(best))[:, None]
        return _Candidates(*(array[rows, best] for array in self))


class Quilt:
    """The top level of one realisation."""

    def __init__(self, prepared: Preparation, rng: np.random.Generator) -> None:
        stack, plan = prepared.stack, prepared.plan
        self._stack, self._level, self._given = stack, stack.levels[-1], prepared.given
        self._targets, self._tones, self._rng = prepared.targets, prepared.tones, rng
        self._grid = grid = PatchGrid(plan, rng, prepared.is_guided)
        self._cutter = Cutter(self._level, prepared.depth_channel, grid.size, grid.overlap)
        self._repeats = Repeats(prepared.problem, stack, plan, grid.size)
        self._cell_sites = offsets(grid.size, self._level.steps)
        """The sites of a patch's cells, from its place."""
        # The last entries of these two stand for all cells outside the output.
        self._sites = np.full(grid.shape.prod() + 1, -1, np.int32)
        free = np.ones(grid.shape, bool) if self._given is None else self._given.free
        self._free = np.append(free, False)
        waves = grid.waves
        if not free.all():
            waves = [wave[self._free[grid.cells(wave)].any(axis=(1, 2, 3))] for wave in waves]
        self._waves, self._count = [wave for wave in waves if len(wave)], sum(map(len, waves))
        self._places = Places(stack, plan, grid, self._count, prepared.offsets, rng)
        self._tone_field = np.zeros(0) if self._tones is None else self._tones.draw(rng)

    def lay(self, run: Run) -> NDArray[np.int32]:
        """The site of each cell. A few are not usable; refining replaces them."""
        sites, targets, blocks = self._sites, self._targets, self._targets.blocks
        copied = np.zeros(blocks.count)
        for wave in self._waves:
            prices = gap_prices(targets) + block_prices(targets, copied, self._count, len(wave))
            choose = partial(self._choose, prices, blocks.patch_means(prices))
            count = len(wave) * self._cell_sites.size // _BATCH_CELLS + 1
            batches = np.array_split(wave, min(count, len(wave)))
            jobs = zip(batches, self._rng.spawn(len(batches)), strict=True)
            for cells, new in run.workers.map(choose, jobs):
                old, is_free = sites[cells], self._free[cells]
                copied += blocks.sums(self._blocks_of(new[is_free]))
                copied -= blocks.sums(self._blocks_of(old[(old >= 0) & is_free]))
                sites[cells] = new
            run.advance(len(wave) / self._count)
        sites[sites < 0] = sites.max()  # far inside the data, where no source is needed
        return sites[:-1].reshape(self._grid.shape)

    def _choose(
        self, of_blocks: NDArray, of_bodies: NDArray, job: tuple[NDArray, np.random.Generator]
    ) -> tuple[NDArray, NDArray]:
        """Choose and cut a batch of patches. Returns the cells that change, and their new sites.

        `of_blocks` are the blocks' prices, and `of_bodies` their means round each block.
        """
        corners, rng = job
        grid, cells = self._grid, self._grid.cells(corners)
        wrap_shifts = grid.wrap_shifts(corners, self._stack.strides)
        is_laid = (old := self._sites[cells]) >= 0
        old = np.where(is_laid, old + wrap_shifts, -1)
        target, data = self._to_fit(cells, old)
        finalists = self._search(corners, old, target, of_bodies, rng)

        changes, seams = self._cutter.cut(finalists.places, old, cells >= 0)
        misfits = finalists.misfits + _SEAM_WEIGHT * grid.overlap.max() * seams / target.mass
        if data is not None:
            misfits += _DATA_WEIGHT * data.distances(finalists.places) / target.mass
        # A finalist pays for the cells that it lays, and is repaid for those that it covers.
        new = finalists.places[..., None, None, None] + self._cell_sites
        repaid = of_blocks[self._blocks_of(old)] * is_laid
        paid = of_blocks[self._blocks_of(new)] - repaid[:, None]
        paid = paid.sum(axis=(2, 3, 4), where=changes & self._free[cells][:, None])
        costs = np.log(misfits) + finalists.prices + paid / self._targets.patch_area
        chosen = np.arange(len(corners)), costs.argmin(axis=1)
        return cells[changes[chosen]], (new[chosen] - wrap_shifts)[changes[chosen]]

    def _search(
        self,
        corners: NDArray,
        old: NDArray,
        target: PatchTarget,
        of_bodies: NDArray,
        rng: np.random.Generator,
    ) -> _Candidates:
        """The finalists for the patches at the (patches, 3) `corners`."""
        level, tries = self._level, self._places.tries
        half = self._grid.size * level.cell // 2
        middles = corners * level.cell + half
        places, is_valid, prices = self._places.draw(middles, rng)
        bodies = self._targets.blocks.of_sites(places + self._stack.sites(half)).astype(np.intp)
        misfits = target.distances(np.where(is_valid, places, -1)) / target.mass
        misfits += _PERFECT_FIT * level.variance
        if self._tones is not None:
            misfits += self._tones.misfits(self._tone_field, middles, bodies)
        tried = _Candidates(places, misfits, prices, of_bodies[bodies])
        shortlist = tried.cheapest(max(tries // _SHORTLIST[0], _SHORTLIST[1]))
        repeats = self._repeats.prices(shortlist.places, old, is_valid.sum(axis=1), rng)
        shortlist = shortlist._replace(prices=shortlist.prices + repeats)
        return shortlist.cheapest(max(tries // _FINALISTS[0], _FINALISTS[1]))

    def _to_fit(self, cells: NDArray, old: NDArray) -> tuple[PatchTarget, PatchTarget | None]:
        """All that the patches must fit, which is their neighbours and the data; and the data."""
        level, grid = self._level, self._grid
        features = level.look_up(old)
        is_compared: Mask = level.is_usable(old) & (old >= 0)
        is_compared[:, *box_at(grid.overlap, np.maximum(grid.step - grid.overlap, 0))] = False
        weights = np.repeat(is_compared[..., None].view(np.uint8), level.channels, axis=4)
        if self._given is None:
            return PatchTarget(level, features, weights), None
        values, data_weights = (
            table.reshape(-1, level.channels).take(cells, axis=0)
            for table in (self._given.features, self._given.weights)
        )
        data_weights = data_weights * ((data_weights > MADE) & (cells >= 0)[..., None])
        merged = np.where(data_weights, values, features)
        both = PatchTarget(level, merged, np.maximum(weights, data_weights))
        return both, PatchTarget(level, values, data_weights)

    def _blocks_of(self, sites: NDArray) -> NDArray:
        return self._targets.blocks.of_sites(sites + self._level.middle)
