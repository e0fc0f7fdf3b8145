"""The top level: overlapping patches, each the best fit of the samples to what is already there.

Every place of the samples is tried at a glance. The best few are then studied in detail, and cut
along their cheapest seams (after Efros and Freeman, 2001). A patch that fits badly is halved.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.ensemble import Progress
from texsyn.resample.coherent.atlas import Atlas, Sheet
from texsyn.resample.coherent.detail import Detail
from texsyn.resample.coherent.fitting import Surroundings
from texsyn.resample.coherent.grid import Patch, patch_grid
from texsyn.resample.coherent.guide import Guide
from texsyn.resample.coherent.plan import Plan
from texsyn.resample.coherent.usage import Blocks, Usage

_FINALISTS = 48
_PLACES_A_PATCH = 4096
_PLACES_A_JOB = 400_000
"""A job of few patches, such as a hole, can afford to try more places for each."""
_SPARE_PATCHES = 80
_MAX_ATTEMPTS = 6
_STRAYING_WEIGHT = 3.0
_TOLL_WEIGHT = 0.18
_CHANCE = 0.05
_BANNED = 1000
_MAX_STRETCH = 1.5
_MAX_LENGTH = 1.15
"""A longer patch would have too few places to choose from, so stretching mostly narrows it."""
_MAX_HALVINGS = 2
_LEAST_PATIENCE = 1.15


class Layout:
    """What the layouts of all realisations share."""

    def __init__(
        self, atlas: Atlas, plan: Plan, shape: tuple[int, int], guides: list[Guide], wrap: bool
    ) -> None:
        self.plan, self.shape, self.wrap = plan, shape, wrap
        self.sheet, self.boxes = atlas.sheets[-1], atlas.boxes
        self.detail = Detail(atlas, guides)
        self.blocks = Blocks(atlas, plan.step, guides[0] if guides else None)
        self.guide = guides[-1] if guides else None
        self.free = guides[-1].free if guides else np.ones(shape, bool)
        stretch = _stretch(self.sheet)
        wanted = np.rint(plan.step * np.minimum([stretch, 1 / stretch], _MAX_LENGTH))
        # A patch at the output's edge may be half as long again, and must still fit a sample.
        roomiest = max(self.boxes[:, 2:], key=min)
        self.steps = tuple(
            np.maximum(np.minimum(wanted, roomiest * 2 // 3), 1).astype(int).tolist()
        )

    def draw(self, rng: np.random.Generator, advance: Progress) -> NDArray[np.int32]:
        """The site of each free cell. A few may be unusable; mending replaces them."""
        patches = self._patches(rng)
        attempts = 1
        if self.wrap or self.blocks.has_surroundings:
            # The last patches of a tile or a hole must fit on all sides, which takes some luck.
            attempts = min(max(_SPARE_PATCHES // max(len(patches), 1), 1), _MAX_ATTEMPTS)
        budget = max(_PLACES_A_PATCH, _PLACES_A_JOB // max(len(patches) * attempts, 1))
        results = []
        for attempt in range(attempts):
            patches = self._patches(rng) if attempt else patches
            quilt, scars = _Quilt(self, rng, budget), 0.0
            for patch in patches:
                scars += quilt.cover(patch, _MAX_HALVINGS)
                advance(1 / len(patches) / attempts)
            results.append((scars * (1 + _STRAYING_WEIGHT * quilt.usage.straying()), quilt.sources))
        return min(results, key=lambda result: result[0])[1]

    def _patches(self, rng: np.random.Generator) -> list[Patch]:
        grid = patch_grid(self.shape, self.steps, self.plan.overlap, self.wrap, rng)
        return [patch for patch in grid if self.free[patch.cells].any()]


@dataclass(frozen=True)
class _Outcome:
    scars: float
    misfit: float = 0.0


class _Quilt:
    """One layout in the making."""

    def __init__(self, layout: Layout, rng: np.random.Generator, budget: int) -> None:
        self.sources = np.full(layout.shape, -1, np.int32)
        self._layout, self._rng, self._budget = layout, rng, budget
        self.usage = Usage(layout.blocks, layout.plan.step**2)
        self._usual_misfit = 0.0
        self._patience = _LEAST_PATIENCE

    def cover(self, patch: Patch, halvings: int) -> float:
        """Lay the patch whole or in halves, whichever scars least, and return those scars."""
        blank = self.sources[patch.cells]
        whole = self._lay(patch)
        is_poor = whole.misfit > self._patience * self._usual_misfit
        if halvings == _MAX_HALVINGS:
            self._usual_misfit += (whole.misfit - self._usual_misfit) / 8
        if not halvings or not is_poor:
            return whole.scars
        least, best = whole.scars, self.sources[patch.cells]
        for one, other in patch.divisions():
            self._put(patch, blank)
            scars = self.cover(one, halvings - 1)
            if scars < least:
                scars += self.cover(other, halvings - 1)
            if scars < least:
                least, best = scars, self.sources[patch.cells]
        self._put(patch, best)
        # Halving is slow, and on some textures it never pays: learn how poor a fit it needs.
        self._patience = max(
            self._patience * (0.8 if least < whole.scars else 1.1), _LEAST_PATIENCE
        )
        return least

    def _lay(self, patch: Patch) -> _Outcome:
        layout, sheet = self._layout, self._layout.sheet
        old = self.sources[patch.cells]
        empty = layout.free[patch.cells] & (old < 0)
        if not empty.any():
            return _Outcome(0)
        around = Surroundings(patch, old, sheet, layout.detail, layout.guide)
        corners = self._corners(patch)
        places = corners[0] * sheet.width + corners[1]
        factors = self._factors(patch, corners, np.unique((old - around.offsets)[old >= 0]))
        costs = around.glance(places) * factors
        last = min(_FINALISTS, len(costs)) - 1
        finalists = np.flatnonzero(costs <= np.partition(costs, last)[last])[:_FINALISTS]
        fits = around.study(places[finalists])
        choice = int(np.argmin(fits.misfits * factors[finalists]))
        new = places[finalists[choice]] + around.offsets
        replaces = (fits.kept(choice, old.shape) & sheet.usable[new]) | ~sheet.usable[old]
        self._put(patch, np.where(empty | (replaces & (old >= 0)), new, old))
        return _Outcome(float(fits.scars[choice]), float(fits.misfits[choice]))

    def _put(self, patch: Patch, sites: NDArray) -> None:
        old = self.sources[patch.cells]
        self.usage.exchange(old[old >= 0], sites[sites >= 0])
        self.sources[patch.cells] = sites

    def _corners(self, patch: Patch) -> NDArray:
        """The (2, n) top left corners to try. What a patch shares may hang over a sample's edge."""
        own = np.array([patch.rows.own, patch.columns.own])
        before = np.array([patch.rows.before, patch.columns.before])
        firsts = self._layout.boxes[:, :2] - before
        rooms = np.maximum(self._layout.boxes[:, 2:] - own + 1, 0)
        counts = rooms.prod(axis=1)
        if counts.sum() <= self._budget:
            parts = [np.indices(room).reshape(2, -1) for room in rooms]
        else:
            shares = -(-counts * self._budget // counts.sum())
            parts = [
                np.stack([self._rng.integers(max(side, 1), size=share) for side in room])
                for room, share in zip(rooms, shares, strict=True)
            ]
        return np.hstack([part + first[:, None] for part, first in zip(parts, firsts, strict=True)])

    def _factors(self, patch: Patch, corners: NDArray, continuations: NDArray) -> NDArray:
        """What to multiply each place's misfit by, for the sake of variety."""
        rows, columns, step = patch.rows, patch.columns, self._layout.plan.step
        nearby = self.sources[patch.around(step)]
        own_corners = corners + np.array([[rows.before], [columns.before]])
        tolls = self.usage.tolls(own_corners, (rows.own, columns.own), nearby[nearby >= 0])
        # The fourth power, by plain products: they round alike on every processor.
        factors = np.square(np.square(1 + (tolls - tolls.min()) * _TOLL_WEIGHT))
        factors *= 1 + _CHANCE * self._rng.random(len(factors))
        # To go on where a neighbour left off would copy the sample, or stutter.
        sheet, reach = self._layout.sheet, step // 3
        banned = np.zeros(sheet.features.shape[:2], bool)
        for place in continuations.tolist():
            y, x = divmod(place, sheet.width)
            banned[max(y - reach, 0) : max(y + reach + 1, 0), max(x - reach, 0) : x + reach + 1] = (
                True
            )
        factors[banned[corners[0], corners[1]]] *= _BANNED
        return factors


def _stretch(sheet: Sheet) -> float:
    """How much taller than `step` a patch is. Fewer seams cross patches that lie with the grain."""
    pixels = sheet.pixels[sheet.sites].astype(np.int64)
    across, down = (
        int(np.square(sheet.pixels[sheet.sites + offset] - pixels).sum()) + 1
        for offset in (1, sheet.width)
    )
    grain = max(across, down) / min(across, down)
    stretch = min(max(grain / 2, 1) ** 0.5, _MAX_STRETCH)
    return stretch if across > down else 1 / stretch
