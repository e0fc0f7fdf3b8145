"""What has been taken from the samples so far, and so what to take next.

Left alone, the best match favours bland parts and repeats itself. Tolls push back: on places that
were used more than others, and on the tones, contrast and detail that the output has too much of.
"""

import math

import numpy as np
from numpy.typing import NDArray

from texsyn.resample.coherent.atlas import Atlas
from texsyn.resample.coherent.features import FULL, Bytes
from texsyn.resample.coherent.guide import Guide

_MAX_BLOCKS = 20_000
_TONE_CUTS = (0.03, 0.15, 0.5, 0.85, 0.97)
_TONES_WEIGHT = 3
"""Of all tones together, beside 1 for contrast, and 1 for detail across and down."""
_LEAST_DEVIATION = 0.025
_MAX_EXCESS = 5.0
"""An aim that the samples cannot meet must not override the fit."""
_ENOUGH_SURROUNDINGS = 400
_MAX_SURROUNDINGS = 100_000
_EXCESS_TOLL = 0.4
_NEARBY_TOLL = 0.6
_GAP_TOLL = 6.0


class Blocks:
    """The top level in square blocks, few enough to be looked over for every patch."""

    def __init__(self, atlas: Atlas, step: int, guide: Guide | None) -> None:
        """`guide` is of level 0. A hole should come out like what surrounds it."""
        rows, self._width = atlas.cover.shape
        self.side = int((atlas.cover.size / _MAX_BLOCKS) ** 0.5) + 1
        self.shape = -(-rows // self.side), -(-self._width // self.side)
        self.room = self.count(np.arange(atlas.cover.size), atlas.cover.reshape(-1)) / FULL
        """The cells with data in each block."""
        self.gaps = 1 - self.room / self.side**2
        surroundings = _surroundings(guide)
        self.has_surroundings = surroundings is not None
        self.traits = self._measure_traits(atlas, surroundings)
        """(traits, blocks): how far each block is from the aim, in deviations among patches."""
        span = max(step // self.side, 1)
        corners = np.indices([n - span + 1 for n in self.shape]).reshape(2, -1)
        filled = self.means(1 - self.gaps, corners, span, span)
        corners = corners[:, filled >= 0.9 * filled.max()]
        for trait in self.traits:
            trait /= max(self.means(trait, corners, span, span).std(), _LEAST_DEVIATION)
        tones = len(self.traits) - 3
        self.weights = np.r_[np.full(tones, _TONES_WEIGHT / max(tones, 1)), 1, 0.5, 0.5]
        self.weights /= self.weights.sum()

    def count(self, sites: NDArray, weights: NDArray | None = None) -> NDArray:
        """For each block, the number or the weight of these sites of the top level."""
        if self.side > 1:
            y, x = np.divmod(sites, self._width)
            sites = y // self.side * self.shape[1] + x // self.side
        return np.bincount(sites, weights, self.shape[0] * self.shape[1])

    def means(self, values: NDArray, corners: NDArray, height: int, width: int) -> NDArray:
        """The mean of one value a block, over rectangles of blocks with these (2, n) corners."""
        sums = np.zeros((self.shape[0] + 1, self.shape[1] + 1))
        sums[1:, 1:] = values.reshape(self.shape).cumsum(axis=0).cumsum(axis=1)
        sums = sums[height:] - sums[:-height]
        sums = sums[:, width:] - sums[:, :-width]
        return sums[corners[0], corners[1]] / (height * width)

    def _measure_traits(self, atlas: Atlas, surroundings: tuple[Bytes, NDArray] | None) -> NDArray:
        sheet, zoom = atlas.sheets[0], len(atlas.sheets) - 1
        seen = sheet.pixels[sheet.sites]
        own = _traits(sheet.features, sheet.sites, seen)
        aims = own if surroundings is None else _traits(*surroundings, seen)
        y, x = np.divmod(sheet.sites, sheet.width)
        cells = (y >> zoom) * self._width + (x >> zoom)
        sums = [
            self.count(cells, (trait - aim.mean()) / (trait.std() or 1))
            for trait, aim in zip(own, aims, strict=True)
        ]
        return np.array(sums) / np.maximum(self.count(cells), 1)


class Usage:
    """The tally of one realisation."""

    def __init__(self, blocks: Blocks, patch_cells: int) -> None:
        self._blocks, self._patch_cells = blocks, patch_cells
        self._taken = np.zeros(len(blocks.room))

    def exchange(self, returned: NDArray, taken: NDArray) -> None:
        self._taken += self._blocks.count(taken) - self._blocks.count(returned)

    def straying(self) -> float:
        """The mean squared distance of all that was taken from the aim, in patch deviations."""
        means = (self._blocks.traits * self._taken).sum(axis=1) / max(self._taken.sum(), 1)
        return float((np.square(means) * self._blocks.weights).sum())

    def tolls(self, corners: NDArray, shape: tuple[int, int], nearby: NDArray) -> NDArray:
        """The mean toll on rectangles of `shape` with these (2, n) corners.

        `nearby` are the sites used close to where the patch goes: a repeat shows most there.
        """
        blocks, taken = self._blocks, self._taken
        times = taken / np.maximum(blocks.room, 1)
        tolls = times / (times + taken.sum() / blocks.room.sum() / 2 + 0.3)
        tolls += _NEARBY_TOLL * np.minimum(blocks.count(nearby) / blocks.side**2, 1)
        tolls += _GAP_TOLL * blocks.gaps
        # In patches' worth. A large output may stray further, but by a smaller share.
        leeway = self._patch_cells * math.sqrt(math.sqrt(taken.sum() / self._patch_cells + 1))
        excess = ((blocks.traits * taken).sum(axis=1) / leeway).clip(-_MAX_EXCESS, _MAX_EXCESS)
        tolls += _EXCESS_TOLL * (blocks.traits * (excess * blocks.weights)[:, None]).sum(axis=0)
        height, width = (max(side // blocks.side, 1) for side in shape)
        return blocks.means(tolls, corners // blocks.side, height, width)


def _surroundings(guide: Guide | None) -> tuple[Bytes, NDArray] | None:
    """The given image and some sites deep inside its data; None if those are mere points."""
    if guide is None:
        return None
    solid = np.flatnonzero(np.pad(guide.trust[:-1, :-1] == 1, (0, 1)))
    if len(solid) < _ENOUGH_SURROUNDINGS:
        return None
    return guide.features, solid[:: len(solid) // _MAX_SURROUNDINGS | 1]


def _traits(features: Bytes, sites: NDArray, seen: Bytes) -> list[NDArray]:
    """At these sites: which of the `seen` pixels' tones they pass, then contrast and detail."""
    flat = features.reshape(-1, features.shape[2])
    pixels = flat[sites].astype(np.int32)
    traits = []
    for channel, usual in zip(pixels.T, seen.T, strict=True):
        below = np.bincount(usual).cumsum() / len(usual)
        cuts = np.unique(np.searchsorted(below, _TONE_CUTS).clip(max=usual.max() - 1.0))
        traits += [channel > cut for cut in cuts]
    traits.append(np.square(pixels - seen.mean(axis=0)).sum(axis=1))
    steps = [np.square(flat[sites + offset] - pixels) for offset in (1, features.shape[1])]
    return [*traits, *(step.sum(axis=1) for step in steps)]
