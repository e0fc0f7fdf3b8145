"""The places of the samples that a batch of patches tries.

A place is the site of a patch's first cell. Arrays of places are (patches, n), and their
coordinates in the stack are (3, patches, n).
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.grid import PatchGrid
from texsyn.methods.multiscale.coherent.offsets import Offsets
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack

_PIXELS_PER_TRY = 8
"""A patch tries one place per this many of its pixels, so the time follows the output's size."""
_TRIES_PER_JOB = 32_000
"""The fewest tries of all patches together. A job of few patches, such as a hole, affords them."""
_TRIES = 32, 3000
"""The fewest and the most places that a patch tries."""
_RANDOM_PRICE = 0.05
"""Every place gets a random price of up to this, which breaks ties."""
_INVALID_PRICE = 100.0
"""The price of a place that cannot be used: more than all others together."""


class Places:
    """Draws places for the `count` patches of one realisation."""

    def __init__(
        self,
        stack: Stack,
        plan: Plan,
        grid: PatchGrid,
        count: int,
        offsets: Offsets | None,
        rng: np.random.Generator,
    ) -> None:
        self._stack, self._plan, self._offsets = stack, plan, offsets
        self._phases = np.zeros(0) if plan.pattern is None else plan.pattern.draw_phases(rng)
        cell = plan.cells[-1]
        body, self._half = grid.step * cell, grid.size * cell // 2
        # A patch's body lies inside a sample, or only its middle does if that is a tile.
        self._firsts = stack.corners - grid.overlap // 2 * cell - body // 2 * stack.wraps
        self._rooms = np.where(stack.wraps, stack.sizes, np.maximum(stack.sizes - body + 1, 1))
        fits = (stack.sizes >= body).all(axis=1)
        self._areas = stack.sizes.prod(axis=1) * np.where(fits, 1, 1e-6)
        tries = max(body.prod() / _PIXELS_PER_TRY, _TRIES_PER_JOB / max(count, 1))
        self.tries = int(np.clip(tries, *_TRIES))

    def draw(self, middles: NDArray, rng: np.random.Generator) -> tuple[NDArray, Mask, NDArray]:
        """Places for the patches round the (patches, 3) pixels `middles`, which of them are valid,
        and their prices. They are in phase with any pattern, and else random."""
        samples = self._draw_samples(middles.T, rng)
        low, rooms = (table.T[:, samples] for table in (self._firsts, self._rooms))
        shares = rng.random((4, len(middles), self.tries), np.float32)
        at = low + (shares[:3] * rooms).astype(np.int64)
        prices, pattern = _RANDOM_PRICE * shares[3], self._plan.pattern
        if pattern is None and self._offsets is None:
            return self._stack.sites(at), np.ones(prices.shape, bool), prices

        def is_outside(at: NDArray) -> Mask:
            return np.asarray(((at < low) | (at >= low + rooms)).any(axis=0))

        # From a place's coordinates, to the row and column of its middle in its sample.
        to_middle = (self._half[:, None, None] - self._stack.corners.T[:, samples])[1:]
        positions = middles.T[1:, :, None]
        if pattern is not None:
            at[1:] += pattern.moves(at[1:] + to_middle, samples, positions, self._phases)
        elif self._offsets is not None:  # Half of the tries in the first sample take good offsets.
            good = at.copy()
            good[1:] = positions - to_middle + self._offsets.draw(prices.shape, rng)
            is_taken = (samples == 0) & (np.arange(self.tries) % 2 == 0) & ~is_outside(good)
            at = np.where(is_taken, good, at)
            prices += self._offsets.prices(at[1:] + to_middle - positions) * (samples == 0)
        is_invalid = is_outside(at)
        places = self._stack.sites(at.clip(low, low + rooms - 1))
        is_invalid |= _is_duplicate(2 * places + is_invalid)
        return places, ~is_invalid, prices + _INVALID_PRICE * is_invalid

    def _draw_samples(self, middles: NDArray, rng: np.random.Generator) -> NDArray:
        """A sample for each try, by area. A patch keeps to the zone at its middle."""
        count = middles.shape[1]
        if len(self._areas) == 1:
            return np.zeros((1, 1), np.int64)
        areas = np.tile(self._areas, (count, 1))
        if (zone_map := self._plan.zones) is not None:
            zones = zone_map.flat[np.ravel_multi_index(middles, zone_map.shape, "clip")]
            areas *= np.where(zones[:, None] == self._stack.sample_zones, 1, 1e-12)
        shares = (np.arange(self.tries) + rng.random((count, 1))) / self.tries
        ends = areas.cumsum(axis=1)
        return np.array(
            [np.searchsorted(end, share * end[-1]) for end, share in zip(ends, shares, strict=True)]
        )


def _is_duplicate(values: NDArray) -> NDArray:
    """Whether each value has come earlier in its row."""
    count = values.shape[1]
    ranked, order = np.divmod(np.sort(values * count + np.arange(count), axis=1), count)
    is_duplicate = np.zeros(values.shape, bool)
    np.put_along_axis(is_duplicate, order[:, 1:], ranked[:, 1:] == ranked[:, :-1], axis=1)
    return is_duplicate
