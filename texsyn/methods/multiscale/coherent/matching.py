"""How a batch of patches fits what is already there."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.patches import score_places
from texsyn.core.jit.byte_distance import RUN_BYTES
from texsyn.methods.multiscale.coherent.axes import offsets
from texsyn.methods.multiscale.coherent.features import Bytes
from texsyn.methods.multiscale.coherent.level import Level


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
        lines = offsets((planes, rows, 1), level.address_steps).reshape(-1, 1)
        starts = (lines * channels + np.arange(0, length, RUN_BYTES)).reshape(-1)
        self._starts = np.broadcast_to(starts, is_used.shape)[is_used]
        used = runs.reshape(2, -1, RUN_BYTES).take(np.flatnonzero(is_used), axis=1)
        self._values, self._weights = used.astype(np.int16)
        self._bounds = np.concatenate([[0], is_used.sum(axis=1).cumsum()])
        total = weights.reshape(count, -1).sum(axis=1, dtype=np.int32)
        self.mass = np.maximum(total[:, None] / channels, 1)
        """(patches, 1): the weight of each patch in cells, and at least 1."""

    def distances(self, places: NDArray) -> NDArray[np.int64]:
        """For (patches, n) places, the weighted squared distance. A negative place gets 0."""
        level, scores = self._level, np.empty(places.shape, np.int64)
        starts = np.where(places < 0, -1, level.address(places) * level.channels)
        runs = self._bounds, self._starts, self._values, self._weights
        score_places(level.pool, np.ascontiguousarray(starts), *runs, scores)
        return scores
