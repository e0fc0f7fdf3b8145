"""The normal score transform, which gives a skewed or bounded variable a standard normal law."""

import numpy as np
from numpy.typing import NDArray


class NormalScores:
    """The transform of each channel, fitted to the (cells, channels) of a sample.

    A value's score is the normal quantile of its rank, and equal values share their mean rank.
    """

    def __init__(self, cells: NDArray) -> None:
        from scipy.special import ndtri

        self._sorted = np.sort(cells, axis=0).T.copy()
        self._tables = []
        for channel in self._sorted:
            values, counts = np.unique(channel, return_counts=True)
            ranks = counts.cumsum() - counts / 2
            self._tables.append((values.astype(np.float64), ndtri(ranks / len(channel))))

    def scores_of(self, values: NDArray) -> NDArray[np.float64]:
        """The scores of (..., channels) values, interpolated where the sample lacks a value."""
        scores = np.empty(values.shape)
        for channel, table in enumerate(self._tables):
            scores[..., channel] = np.interp(values[..., channel].astype(np.float64), *table)
        return scores

    def values_at(self, scores: NDArray) -> NDArray:
        """The sample's quantiles at (..., channels) scores, in the sample's type and range."""
        from scipy.special import ndtr

        channels, count = self._sorted.shape
        ranks = (ndtr(scores) * count - 0.5).clip(0, count - 1)
        lower = self._sorted[np.arange(channels), np.floor(ranks).astype(np.int64)]
        upper = self._sorted[np.arange(channels), np.ceil(ranks).astype(np.int64)]
        fractions = ranks % 1
        values = lower * (1 - fractions) + upper * fractions
        if lower.dtype.kind != "f":
            values = np.rint(values)
        return values.clip(lower, upper).astype(lower.dtype)
