"""The given pixels of a canvas, at every level, so that they shape the coarse levels too."""

from dataclasses import dataclass

import numpy as np

from texsyn.resample.coherent.features import Bytes, Layer, build_pyramid
from texsyn.texture import Mask
from texsyn.workers import Workers

_LONE_TRUST = 48
"""A lone point must outweigh its neighbours; a pixel in a crowd of data has allies."""
_RIM_TRUST = 8
"""On the rim of a hole, where a misfit shows. Deeper inside the data the trust is 1."""


@dataclass(frozen=True)
class Guide:
    features: Bytes
    trust: Bytes
    """0 without data; else the factor on the pixel's weight."""
    free: Mask
    """Pixels with something left to be made beneath them."""


def build_guides(base: Layer, levels: int, workers: Workers) -> list[Guide]:
    guides = []
    free = base.cover == 0
    for layer in build_pyramid(base, levels, workers):
        given = layer.cover > 0
        crowd = np.maximum(_count_around(given), 1)
        trust = np.maximum(_LONE_TRUST // crowd, _RIM_TRUST) * given
        trust[crowd == 25] = 1
        guides.append(Guide(layer.features, trust.astype(np.uint8), free))
        free = np.pad(free, [(0, side % 2) for side in free.shape])
        free = free[::2] | free[1::2]
        free = free[:, ::2] | free[:, 1::2]
    return guides


def _count_around(mask: Mask) -> Bytes:
    """The true pixels of each 5x5 window."""
    counts = np.pad(mask, 2, "edge").astype(np.uint8)
    counts = np.sum([counts[n : n + mask.shape[0]] for n in range(5)], axis=0, dtype=np.uint8)
    return np.sum([counts[:, n : n + mask.shape[1]] for n in range(5)], axis=0, dtype=np.uint8)
