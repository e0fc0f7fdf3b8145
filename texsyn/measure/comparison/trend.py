"""Whether a property changes across an image by more than chance would change it."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box

ROUNDING = 1e-12
"""Two sums of many float64 values may differ by this share, and yet be the same number."""
# A shape has this chance if it explains four fifths of the variance of sixteen blocks. It is so
# small because a hundred or more are tried, on blocks that are not quite independent.
_CHANCE = 3e-6


def has_trend(boxes: Sequence[Box], values: NDArray) -> bool:
    """Whether the blocks' values follow a slope, a step or a bowl. NaN is left out."""
    from scipy.special import betainc

    used = np.isfinite(values)
    starts = np.array([[span.start for span in box] for box in boxes])[used]
    places = (starts - starts.mean(axis=0)) / np.maximum(np.ptp(starts, axis=0), 1)
    directions = np.array(list(itertools.product((-1, 0, 1), repeat=places.shape[1])))
    slopes = directions @ places.T
    # A step lies in the middle, or a quarter of the way from an edge.
    shapes = np.vstack([slopes, slopes > 0, slopes > 1 / 4, np.square(places).sum(axis=1)])
    explained = np.square(_unit_rows(shapes) @ _unit_rows(values[None, used])[0]).max()
    # This is the p-value of a regression with that share of the variance explained.
    return betainc((used.sum() - 2) / 2, 1 / 2, max(1 - explained, 0)) < _CHANCE


def _unit_rows(rows: NDArray) -> NDArray:
    """Each row with a mean of 0 and a length of 1, or all zeros if it varies only by rounding."""
    is_varied = np.ptp(rows, axis=1) > ROUNDING * np.abs(rows).max(axis=1)
    centred = rows - rows.mean(axis=1, keepdims=True)
    lengths = np.hypot.reduce(centred, axis=1)
    return centred / np.where(is_varied, lengths, np.inf)[:, None]
