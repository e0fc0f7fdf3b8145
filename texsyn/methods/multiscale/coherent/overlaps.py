"""How a batch of patches fits what is already there, and where their overlaps are cut."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.patches import cut_overlaps, score_places
from texsyn.core.jit.byte_distance import RUN_BYTES
from texsyn.data.geometry import along
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import Triple, offsets
from texsyn.methods.multiscale.coherent.features import Bytes
from texsyn.methods.multiscale.coherent.stack import Level

_JOINT_MASKING = 3.0
"""A cut's error is divided by 1 + this * (edge strength / its mean)**4, so that the cut runs round
a brick rather than across it. On drawn walls, 1 to 100 did alike."""


class PatchTarget:
    """The (patches, planes, rows, columns, channels) features to match, and their weights."""

    def __init__(self, level: Level, features: Bytes, weights: Bytes) -> None:
        self._level = level
        count, planes, rows, columns, channels = features.shape
        length = columns * channels
        padded = np.zeros((2, count, planes * rows, -(-length // RUN_BYTES) * RUN_BYTES), np.uint8)
        padded[0, ..., :length] = features.reshape(count, -1, length)
        padded[1, ..., :length] = weights.reshape(count, -1, length)
        runs = padded.reshape(2, count, -1, RUN_BYTES)
        halves = runs[1].view(np.uint64)
        is_used = (halves[..., 0] | halves[..., 1]) != 0
        lines = offsets((planes, rows, 1), level.steps // level.cell[2]).reshape(-1, 1)
        starts = (lines * channels + np.arange(0, length, RUN_BYTES)).reshape(-1)
        self._starts = np.broadcast_to(starts, is_used.shape)[is_used]
        used = runs.reshape(2, -1, RUN_BYTES).take(np.flatnonzero(is_used), axis=1)
        self._values, self._weights = used.astype(np.int16)
        self._bounds = np.concatenate([[0], is_used.sum(axis=1).cumsum()])
        self.mass = weights.reshape(count, -1).sum(axis=1, dtype=np.int32)[:, None] / channels
        """(patches, 1): the weight of each patch, in cells."""

    def distances(self, places: NDArray) -> NDArray[np.int64]:
        """For (patches, n) places, the weighted squared distance. A negative place gets 0."""
        level, scores = self._level, np.empty(places.shape, np.int64)
        starts = np.where(places < 0, -1, level.address(places) * level.channels)
        runs = self._bounds, self._starts, self._values, self._weights
        score_places(level.pool, np.ascontiguousarray(starts), *runs, scores)
        return scores


class Cuts:
    """The cheapest cuts round each of the (patches, n) `places`.

    `old` holds the features that lie there so far, which count where `is_real`. A side is cut if
    most of its outer edge `is_laid`. In a regular pattern, the cuts prefer joints.
    """

    def __init__(
        self,
        level: Level,
        places: NDArray,
        old: Bytes,
        is_laid: Mask,
        is_real: Mask,
        overlap: Triple,
        is_regular: bool,
    ) -> None:
        masking = _JOINT_MASKING / (1 + level.means[level.edge_channel]) ** 4 if is_regular else 0.0
        self._shape = is_laid.shape
        self.costs = np.zeros(places.shape, np.int64)
        self._sides = []
        index = np.arange(is_laid[0].size).reshape(is_laid.shape[1:])
        steps = offsets(index.shape, level.steps // level.cell[2]).reshape(-1)
        old = old.reshape(len(old), index.size, -1)
        is_laid, is_real = is_laid.reshape(len(old), -1), is_real.reshape(len(old), -1)
        for axis in np.flatnonzero(overlap >= 2).tolist():
            for end in (index, np.flip(index, axis)):
                # A strip is (layers, length, depth). Its length is the longer of the other axes.
                strip = np.moveaxis(end[along(axis, slice(overlap[axis]))], axis, 2)
                strip = strip.swapaxes(0, 1) if len(strip) > strip.shape[1] else strip
                patches = np.flatnonzero(is_laid[:, strip[..., 0].reshape(-1)].mean(axis=1) > 0.5)
                if not len(patches):
                    continue
                strip = np.ascontiguousarray(strip)
                depths = np.empty((len(patches), places.shape[1], *strip.shape[:2]), np.int16)
                costs = np.empty(depths.shape[:2], np.int64)
                cut_overlaps(
                    level.features,
                    level.usable,
                    np.ascontiguousarray(level.address(places[patches])),
                    steps[strip],
                    old[patches].take(strip, axis=1),
                    is_real[patches].take(strip, axis=1),
                    round(2 * level.variance),
                    level.edge_channel,
                    masking,
                    np.empty((strip.shape[1] + 1, strip.shape[2] + 1), np.int64),
                    depths,
                    costs,
                )
                self.costs[patches] += costs
                self._sides.append((patches, strip, depths))

    def inside(self, choices: NDArray) -> Mask:
        """The cells that lie within all cuts, given each patch's choice of place."""
        inside = np.ones(self._shape, bool).reshape(len(choices), -1)
        for patches, strip, depths in self._sides:
            chosen = depths[np.arange(len(patches)), choices[patches]]
            is_past_cut = np.arange(strip.shape[2]) > chosen[..., None]
            inside[patches[:, None, None, None], strip] &= is_past_cut
        return inside.reshape(self._shape)
