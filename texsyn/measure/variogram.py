"""The empirical variogram: how much two cells differ, by the lag between them along an axis.

An image here has a last axis of channels, and its mask of known cells has the other axes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import along, thinned
from texsyn.data.texture import Mask

Dissimilarity = Callable[[NDArray, NDArray], NDArray]
"""How unlike each value of one array is to the value at the same place of another."""


def half_squared_difference(heads: NDArray, tails: NDArray) -> NDArray:
    differences = np.subtract(heads, tails, dtype=np.float64)
    differences *= differences
    differences /= 2
    return differences


def variogram(
    images: Sequence[NDArray],
    known: Sequence[Mask],
    axis: int,
    lag: int,
    *,
    most_pairs: int | None = None,
    dissimilarity: Dissimilarity = half_squared_difference,
) -> float:
    """The mean dissimilarity of known cells `lag` apart, or NaN if the images have no such pair."""
    pairs_each = None if most_pairs is None else most_pairs // len(images) + 1
    total, count = 0.0, 0
    for image, mask in zip(images, known, strict=True):
        heads, tails = _pairs(image, mask, axis, lag, pairs_each)
        total += float(dissimilarity(heads, tails).sum())
        count += heads.size
    return total / count if count else math.nan


def relative_variogram(
    image: NDArray, known: Mask, axis: int, lag: int, most_pairs: int | None = None
) -> float:
    """The variogram over the variance, which is one minus the correlation.

    It is 0 if cells `lag` apart agree, and 1 if they are unrelated or there is no pair.
    """
    heads, tails = (
        cells.reshape(-1, image.shape[-1]).T.astype(float, "C")
        for cells in _pairs(image, known, axis, lag, most_pairs)
    )
    if not heads.size:
        return 1.0
    variance = heads.var(axis=1).sum() + tails.var(axis=1).sum()
    return float(np.square(heads - tails).sum() / heads.shape[1] / variance) if variance else 0.0


@dataclass(frozen=True)
class Rise:
    """The start of a variogram, from lag 1 to the first lag at which it reaches some level."""

    lags: list[int]
    values: list[float]
    range: float
    """The lag at which it crosses that level, interpolated, and no more than the longest."""


def rise_to(level: float, variogram_at: Callable[[int], float], longest: float) -> Rise:
    """Follow a variogram until it reaches `level`, or until the lag reaches `longest`."""
    lags, values = [0, 1], [0.0, variogram_at(1)]
    while values[-1] < level and lags[-1] < longest:
        # Lags grow by a third, so that a long range takes few steps.
        lags.append(lags[-1] + 1 + lags[-1] // 3)
        values.append(variogram_at(lags[-1]))
    crossing = np.interp(level, values[-2:], lags[-2:]) if values[-1] >= level else lags[-1]
    return Rise(lags[1:], values[1:], float(min(crossing, longest)))


def _pairs(
    image: NDArray, known: Mask, axis: int, lag: int, most: int | None
) -> tuple[NDArray, NDArray]:
    """The two ends of each pair of known cells, or of about `most` pairs from all over."""
    early = along(axis, slice(max(known.shape[axis] - lag, 0)))
    late = along(axis, slice(lag, None))
    subsample = () if most is None else thinned(known.shape, most)
    heads, tails = image[early][subsample], image[late][subsample]
    is_pair = known[early][subsample] & known[late][subsample]
    return (heads, tails) if is_pair.all() else (heads[is_pair], tails[is_pair])
