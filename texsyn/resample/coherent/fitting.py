"""How well a place of the samples fits what lies around a patch, and where to cut it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.byte_distance import RUN
from texsyn.core.patches import cheapest_cuts, price_gaps, score_places
from texsyn.resample.coherent.atlas import Sheet
from texsyn.resample.coherent.detail import Detail
from texsyn.resample.coherent.grid import Patch
from texsyn.resample.coherent.guide import Guide
from texsyn.texture import Mask

_SEAM_WEIGHT = 16.0
"""A bad seam shows more than a bad match in the parts that are cut away."""
_DATA_WEIGHT = 1 / 3
"""Of a misfit with the data, which already carries their trust, beside one along a seam."""
_PERFECT_FIT = 0.02
"""Added to every misfit, so that tolls still choose among exact matches."""
_MAX_END_WEIGHT = 6


@dataclass(frozen=True)
class Fits:
    """One entry for each place that was compared."""

    misfits: NDArray
    """A mean, to choose among places."""
    scars: NDArray
    """A total over the seams and the data, to choose among ways of dividing the patch."""
    cuts: list[tuple[NDArray, NDArray]]
    """For each side that is cut: its strip of cells, and each place's depths along it."""

    def kept(self, choice: int, shape: tuple[int, ...]) -> Mask:
        """The cells inside all cuts."""
        inside = np.ones(shape, bool)
        for strip, depths in self.cuts:
            inside.flat[strip[np.arange(strip.shape[1]) <= depths[choice][:, None]]] = False
        return inside


class Surroundings:
    """What a patch must agree with: the patches before it, and the data. Places are sites."""

    def __init__(
        self, patch: Patch, old: NDArray, sheet: Sheet, detail: Detail, guide: Guide | None
    ) -> None:
        self._patch, self._old, self._sheet, self._detail = patch, old, sheet, detail
        self._laid = old >= 0
        self.offsets = np.arange(len(old))[:, None] * sheet.width + np.arange(old.shape[1])
        self._looks = sheet.pixels[old]
        self._weights = self._laid.astype(np.int16)
        # A long patch lies with the grain, so what crosses its short end matters most.
        tall = patch.rows.own >= patch.columns.own
        short, long = sorted((patch.rows.own, patch.columns.own))
        lengthwise = self._weights if tall else self._weights.T
        overlap, is_end = patch.rows.axis.overlap, np.ones(len(lengthwise), bool)
        is_end[overlap:-overlap] = False
        lengthwise[is_end] *= min(round((long / short) ** 2), _MAX_END_WEIGHT)
        self._trust = np.zeros(old.shape, np.uint8) if guide is None else guide.trust[patch.cells]
        if guide is not None:
            np.copyto(self._looks, guide.features[patch.cells], where=self._trust[..., None] > 0)
            np.maximum(self._weights, self._trust, out=self._weights)
        self._mass = max(int(self._weights.sum()), 1)

    def glance(self, places: NDArray) -> NDArray:
        """The misfit of each place on the top level alone."""
        rows, columns, channels = self._looks.shape
        runs = -(-columns * channels // RUN)
        padded = np.zeros((2, rows, runs * RUN), np.int16)
        padded[0, :, : columns * channels] = self._looks.reshape(rows, -1)
        padded[1, :, : columns * channels] = self._weights.repeat(channels, axis=1)
        values, weights = padded.reshape(2, -1, RUN)
        used = weights.any(axis=1)
        starts = (self.offsets[:, :1] * channels + np.arange(runs) * RUN).reshape(-1)[used]
        scores = np.empty((len(places), 1), np.int64)
        pool = self._sheet.pool
        score_places(
            pool, places * channels, starts, values[used], weights[used], len(starts), scores
        )
        return scores[:, 0] / (self._mass * self._detail.top_spread) + _PERFECT_FIT

    def study(self, places: NDArray) -> Fits:
        """The misfit of each place in detail, with its cheapest cuts."""
        detail, laid, usable = self._detail, self._laid, self._sheet.usable
        shared = self._distances(places, laid, detail.cells[self._old[laid]], 1)
        gaps = np.zeros((len(places), laid.size), np.int64)
        gaps, cells = np.zeros((len(places), laid.size), np.int64), np.flatnonzero(laid)
        offsets, is_real = self.offsets[laid], usable[self._old[laid]]
        price_gaps(shared, cells, offsets, is_real, places, usable, 2 * detail.spread, gaps)
        seams, length, cuts = np.zeros(len(places), np.int64), 0, []
        for strip in self._patch.strips():
            if laid.flat[strip[:, 0]].mean() > 0.5:
                depths, costs = np.empty((len(places), len(strip)), np.int64), np.empty_like(seams)
                cheapest_cuts(gaps, strip, np.empty_like(strip), depths, costs)
                cuts.append((strip, depths))
                seams += costs
                length += 2 * len(strip)
        data = np.zeros_like(seams)
        if (pinned := self._trust > 0).any():
            given, known = (part[self._patch.cells][pinned] for part in detail.given)
            data = self._distances(places, pinned, given, known) @ self._trust[pinned]
        scars = seams + data * _DATA_WEIGHT
        length += int(np.count_nonzero(self._trust > 1))
        misfits = (
            np.einsum("nc,c", shared, self._weights[laid].astype(np.int64)) + data
        ) / self._mass + _SEAM_WEIGHT * scars / max(length, 1)
        return Fits(misfits / detail.spread + _PERFECT_FIT, scars, cuts)

    def _distances(
        self, places: NDArray, cells: Mask, looks: NDArray, known: NDArray | int
    ) -> NDArray[np.int64]:
        """(places, cells): how far the detail at each place is from `looks`."""
        length = looks.shape[1]
        starts = (self.offsets[cells][:, None] * length + np.arange(0, length, RUN)).reshape(-1)
        values = looks.astype(np.int16).reshape(-1, RUN)
        weights = np.empty(looks.shape, np.int16)
        weights[:] = self._detail.weights * known
        scores = np.empty((len(places), len(looks)), np.int64)
        pool, runs = self._detail.cells.reshape(-1), weights.reshape(-1, RUN)
        score_places(pool, places * length, starts, values, runs, length // RUN, scores)
        return scores
