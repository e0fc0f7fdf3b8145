"""The search of the samples for the places that best fit a batch of patches.

A place is the site of a patch's first cell. Arrays of places are (patches, n), and their
coordinates in the stack are (3, patches, n). A place's misfit is multiplied by e to the power of
its penalty. The constants are round values, chosen on the benchmarks' seven textures.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.methods.multiscale.coherent.axes import offsets
from texsyn.methods.multiscale.coherent.grid import PatchGrid
from texsyn.methods.multiscale.coherent.overlaps import PatchTarget
from texsyn.methods.multiscale.coherent.penalties import Penalties
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack

_PIXELS_PER_TRY = 6
"""A patch tries one place per this many of its pixels, so the time follows the output's size."""
_TRIES_PER_JOB = 16_000
"""The fewest tries of all patches together. A job of few patches, such as a hole, affords them."""
_TRIES = 32, 3000
"""The fewest and the most places that a patch tries."""
_TRIES_PER_FINALIST = 80
"""One place is cut for this many tries, so that cutting takes about as long as trying."""
_FINALISTS = 3, 24
"""The fewest and the most places that are cut, which takes far longer than a try."""
_EDGE_TRIES = 0.08
"""Few places hold a sample's edges, so this share of the tries lies right against each edge."""
_PERFECT_FIT = 0.02
"""The share of the variance that is added to every misfit, so that penalties still choose among
exact matches."""
_RANDOM_PENALTY = 0.05
"""Every place gets a random penalty of up to this, which breaks ties."""
_SAME_PLACE = 0.1
"""A place continues a neighbour if it misses doing so by less than this share of a patch."""
_CONTINUING_PENALTY = 7.0
"""The penalty for continuing a neighbour, which would copy the sample: a factor of a thousand."""
_REPEAT_PENALTY, _REPEAT_REACH = 1.0, 1.5
"""The penalty for showing again what all the neighbours show. It fades to nothing as the two
copies lie this many patches apart. A larger penalty loses peaks, which only their own sides fit."""
_INVALID_PENALTY = 100.0
"""The penalty for a place that cannot be used: more than all others together."""
_FEW_PLACES = 1.5
"""The chance that a patch may continue a neighbour is this divided by its number of valid places.
That leaves some choice among few places, such as four slabs."""


class PlaceSearch:
    """Finds where in the samples the `count` patches of one realisation may come from."""

    def __init__(
        self, stack: Stack, plan: Plan, grid: PatchGrid, phases: NDArray, count: int
    ) -> None:
        self._stack, self._plan, self._grid, self._phases = stack, plan, grid, phases
        self._level = stack.levels[-1]
        self._axes = np.flatnonzero(stack.shape > 1)
        # A patch's body lies inside a sample, but its overlap may hang over the edge.
        self._body = grid.step * self._level.cell
        self._firsts = stack.corners - grid.overlap // 2 * self._level.cell
        self._rooms = np.maximum(stack.sizes - self._body + 1, 1)
        fits = (stack.sizes >= self._body).all(axis=1)
        self._areas = stack.sizes.prod(axis=1) * np.where(fits, 1, 1e-6)
        tries = max(self._body.prod() / _PIXELS_PER_TRY, _TRIES_PER_JOB / max(count, 1))
        self._tries = int(np.clip(tries, *_TRIES))
        self._finalists = int(np.clip(self._tries // _TRIES_PER_FINALIST, *_FINALISTS))
        lines = np.ix_(*(sorted({0, side // 2, side - 1}) for side in grid.size))
        self._probes = np.ravel_multi_index(lines, grid.size.tolist()).reshape(-1)
        self._probe_offsets = offsets(grid.size, self._level.steps)[lines].reshape(-1)
        self._tolerance = np.maximum(self._body * _SAME_PLACE, 1)
        if plan.pattern is not None:
            self._tolerance = np.minimum(self._tolerance, plan.pattern.periods.min() / 3)

    def search(
        self,
        corners: NDArray,
        target: PatchTarget,
        old: NDArray,
        table: Penalties,
        rng: np.random.Generator,
    ) -> tuple[NDArray, NDArray, NDArray]:
        """The best few places for each patch, their misfits, and the factors on those.

        The patches start at the (patches, 3) `corners`, and `old` are the sites that lie under
        them, or -1.
        """
        at, is_invalid = self._draw(corners, rng)
        places = self._stack.sites(at)
        floor = _PERFECT_FIT * self._level.variance * np.maximum(target.mass, 1)
        misfits = target.distances(np.where(is_invalid, -1, places)) + floor

        start, size = (n * self._level.cell[:, None, None] for n in self._grid.bodies(corners))
        penalties = table.mean(at + start, size) + _RANDOM_PENALTY * rng.random(places.shape)
        is_barred = rng.random((len(floor), 1)) * (~is_invalid).sum(1, keepdims=True) > _FEW_PLACES
        used, is_laid, shifts = self._neighbours(at, old)
        continues = is_barred & self._continues(is_laid, shifts)
        penalties += _INVALID_PENALTY * is_invalid + _CONTINUING_PENALTY * continues
        if self._plan.avoids_repeats:
            penalties += _REPEAT_PENALTY * self._repeats(used, is_laid, shifts)

        best = np.arange(len(floor))[:, None], _lowest(np.log(misfits) + penalties, self._finalists)
        return places[best], misfits[best], np.exp(penalties[best])

    def _draw(self, corners: NDArray, rng: np.random.Generator) -> tuple[NDArray, NDArray]:
        """The coordinates of random places, in phase with any pattern, and which are invalid."""
        middle = (self._grid.size * self._level.cell // 2)[:, None, None]
        middles = (corners * self._level.cell).T[..., None] + middle
        samples = self._draw_samples(middles[..., 0], rng)
        low, rooms = (table.T[:, samples] for table in (self._firsts, self._rooms))
        shares = rng.random((3, len(corners), self._tries), np.float32)
        shares = (shares - _EDGE_TRIES) / (1 - 2 * _EDGE_TRIES)
        high = low + rooms - 1
        at = (low + (shares * rooms).astype(np.int64)).clip(low, high)
        if self._plan.pattern is None:
            return at, np.zeros(at.shape[1:], bool)
        inside = at - self._stack.corners.T[:, samples] + middle
        at[1:] += self._plan.pattern.moves(inside[1:], samples, middles[1:], self._phases)
        is_invalid = ((at < low) | (at > high)).any(axis=0)
        at = at.clip(low, high)
        return at, is_invalid | _is_duplicate(2 * self._stack.sites(at) + is_invalid)

    def _draw_samples(self, middles: NDArray, rng: np.random.Generator) -> NDArray:
        """A sample for each try, by area. A patch keeps to the zone at its middle."""
        count = middles.shape[1]
        if len(self._areas) == 1:
            return np.zeros((1, 1), np.int64)
        areas = np.tile(self._areas, (count, 1))
        if (zone_map := self._plan.zones) is not None:
            zones = zone_map.flat[np.ravel_multi_index(middles, zone_map.shape, "clip")]
            areas *= np.where(zones[:, None] == self._stack.sample_zones, 1, 1e-12)
        shares = (np.arange(self._tries) + rng.random((count, 1))) / self._tries
        ends = areas.cumsum(axis=1)
        return np.array(
            [np.searchsorted(end, share * end[-1]) for end, share in zip(ends, shares, strict=True)]
        )

    def _neighbours(self, at: NDArray, old: NDArray) -> tuple[NDArray, NDArray, list[NDArray]]:
        """Probe what is already laid under the patches' corners and the middles of their sides.

        Returns the probes that any patch finds laid, which of these each patch finds laid, and for
        each axis the (patches, probes, n) shifts from each place to the one that continues a probe.
        """
        probes = old.reshape(len(old), -1)[:, self._probes]
        used = np.flatnonzero((probes >= 0).any(axis=0))
        continuing = self._stack.coordinates((probes - self._probe_offsets)[:, used, None])
        shifts = [continuing[axis] - at[axis, :, None].astype(np.int32) for axis in self._axes]
        return used, probes[:, used, None] >= 0, shifts

    def _continues(self, is_laid: NDArray, shifts: list[NDArray]) -> NDArray:
        """Whether each place would go on where a neighbour left off."""
        is_same = is_laid
        for axis, shift in zip(self._axes, shifts, strict=True):
            is_same = is_same & (np.abs(shift) < int(np.ceil(self._tolerance[axis])))
        return np.asarray(is_same.any(axis=1))

    def _repeats(self, used: NDArray, is_laid: NDArray, shifts: list[NDArray]) -> NDArray:
        """The share of the laid probes that each place would show again, weighted by nearness."""
        size, cell = self._grid.size, self._level.cell
        positions = np.unravel_index(self._probes[used, None], size.tolist())
        is_held, nearness = is_laid, np.ones(1, np.float32)
        for axis, shift in zip(self._axes, shifts, strict=True):
            first = (-positions[axis] * cell[axis]).astype(np.int32)
            is_held = is_held & (shift >= first) & (shift < first + int(size[axis] * cell[axis]))
            reach = np.float32(_REPEAT_REACH * self._body[axis])
            nearness = nearness - np.square(shift.astype(np.float32) / reach)
        return np.asarray((is_held * nearness.clip(0)).sum(axis=1) / is_laid.sum(axis=1).clip(1))


def _lowest(values: NDArray, count: int) -> NDArray:
    """The indices of each row's lowest values. These never tie, so every processor picks alike."""
    count = min(count, values.shape[1])
    return np.sort(np.argpartition(values, count - 1, axis=1)[:, :count], axis=1)


def _is_duplicate(values: NDArray) -> NDArray:
    """Whether each value has come earlier in its row."""
    count = values.shape[1]
    ranked, order = np.divmod(np.sort(values * count + np.arange(count), axis=1), count)
    is_duplicate = np.zeros(values.shape, bool)
    np.put_along_axis(is_duplicate, order[:, 1:], ranked[:, 1:] == ranked[:, :-1], axis=1)
    return is_duplicate
