"""How quickly features change along an axis."""

import numpy as np

from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import along, thinned
from texsyn.methods.multiscale.coherent.features import Bytes

_PAIRS = 5000
"""So many pairs of cells give a variogram to about 2%."""


def variogram(features: Bytes, known: Mask, axis: int, lag: int) -> float:
    """The variogram over the variance: 0 if cells `lag` apart agree, 1 if they are unrelated."""
    if lag >= known.shape[axis]:
        return 1.0
    some = thinned(known.shape, _PAIRS)
    back, on = along(axis, slice(-lag)), along(axis, slice(lag, None))
    pairs = known[back][some] & known[on][some]
    if not pairs.any():
        return 1.0
    first, second = (features[end][some][pairs].T.astype(float, "C") for end in (back, on))
    variance = first.var(axis=1).sum() + second.var(axis=1).sum()
    return float(np.square(first - second).sum() / pairs.sum() / variance) if variance else 0.0


def correlation_length(features: Bytes, known: Mask, axis: int, share: float, most: float) -> int:
    """The first lag at which the variogram reaches `share`. The search stops soon after `most`."""
    lag = 1
    while lag < most and variogram(features, known, axis, lag) < share:
        lag += 1 + lag // 3
    return lag
