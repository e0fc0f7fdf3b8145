"""The samples' pixels as the numbers that the kernels compare."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.categories import label_pixels
from texsyn.constraints import Canvas
from texsyn.core.resampling_types import Board
from texsyn.texture import Texture

_FARTHEST = 1e6
"""A fixed value further than this many standard deviations from the sample counts as this far."""
_GLANCE = 1 << 16


class Features:
    """The pixels of the samples, row-major and laid end to end, and their features.

    Squared distances between features, divided by `variance`, are in units of the samples'
    variance summed over channels. A category stands for its indicator vector.
    """

    def __init__(self, samples: Sequence[Texture], levels: NDArray | None) -> None:
        self.name = samples[0].name
        self.levels = levels
        self.shapes = [sample.shape for sample in samples]
        self.pixels = np.concatenate([s.pixels.reshape(-1, s.channels) for s in samples])
        self.known = np.concatenate([sample.known.ravel() for sample in samples])
        data = self.pixels[self.known]
        if levels is None:
            self._fit_channels(data)
        else:
            self._fit_categories(label_pixels(data, levels), len(levels))
        encoded = self.encode(data)
        self.rows = np.zeros((len(self.pixels), encoded.shape[1]), np.float32)
        self.rows[self.known] = encoded

    def _fit_categories(self, labels: NDArray, count: int) -> None:
        self.shares = shares = np.bincount(labels, minlength=count) / len(labels)
        # Two indicator vectors are 2 apart, squared, where the kernels count 1.
        self.variance = float(1 - np.sum(shares**2)) / 2 or 1.0
        common = np.argmax(shares)
        spread = np.sqrt(shares[common] * (1 - shares[common])) or 1.0
        self._summaries = ((np.arange(count) != common) - (1 - shares[common])) / spread

    def _fit_channels(self, data: NDArray) -> None:
        varying = np.flatnonzero(data.min(axis=0) != data.max(axis=0))
        self._channels = varying if len(varying) else np.arange(1)
        values = data[:, self._channels].astype(np.float64)
        # Scaled by powers of two about one of their own, whole numbers keep their ties exactly.
        self._magnitude = int(np.frexp(np.abs(values).max())[1])
        values = np.ldexp(values, -self._magnitude)
        self._centre = np.quantile(_glance(values), 0.5, axis=0, method="lower")
        spread, self._exponent = np.frexp(np.sqrt(values.var(axis=0).sum()) * (len(varying) > 0))
        self.variance = float(spread) ** 2 or 1.0
        summed = self._scale(data).sum(axis=1)
        self._summary_mean, self._summary_spread = summed.mean(), summed.std() or 1.0

    def _scale(self, pixels: NDArray) -> NDArray:
        with np.errstate(over="ignore"):
            values = np.ldexp(pixels[:, self._channels].astype(np.float64), -self._magnitude)
            return np.ldexp(values - self._centre, -self._exponent).clip(-_FARTHEST, _FARTHEST)

    def encode(self, pixels: NDArray) -> NDArray[np.float32]:
        """The features of (count, channels) pixels.

        The summary is the sum of the channels, or the indicator of all but the commonest
        category; on the samples it has mean 0 and variance 1.
        """
        if self.levels is None:
            values = self._scale(pixels)
            summary = (values.sum(axis=1) - self._summary_mean) / self._summary_spread
        else:
            values = label_pixels(pixels, self.levels)
            summary = self._summaries[values]
        return np.column_stack([values, summary]).astype(np.float32)

    def blank_board(self, shape: tuple[int, int], wrap: bool = False) -> Board:
        features = np.zeros((*shape, self.rows.shape[1]), np.float32)
        return Board(features, np.ones(shape, np.float32), np.full(shape, -1, np.int32), wrap)

    def board_for(self, canvas: Canvas, wrap: bool = False) -> Board:
        """A board on which only the canvas's fixed pixels are known."""
        board = self.blank_board(canvas.shape, wrap)
        if canvas.values is not None and canvas.fixed is not None:
            board.features[canvas.fixed] = self.encode(canvas.values[canvas.fixed])
            board.heat[canvas.fixed] = 0
        return board


def copy_board(board: Board, part: tuple[slice, ...] = ()) -> Board:
    features, heat, sources = (layer[part].copy() for layer in board[:3])
    return Board(features, heat, sources, board.wrap)


def _glance(values: NDArray) -> NDArray:
    return values[:: len(values) // _GLANCE + 1]
