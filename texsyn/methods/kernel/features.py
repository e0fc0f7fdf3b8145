"""The samples' pixels as the numbers that the kernels compare."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.core.kernel.types import State
from texsyn.data.canvas import Canvas
from texsyn.data.categories import label_pixels
from texsyn.data.geometry import Box
from texsyn.data.normal_scores import NormalScores
from texsyn.data.texture import Texture

_FARTHEST = 1e6
"""A fixed value is clipped to this many standard deviations, so that its square fits float32."""
_LEAST_VARIANCE = 1e-9
"""A combination of channels with less variance is constant but for rounding, as in grey RGB."""
_MEDIAN_PIXELS = 1 << 16
"""The features' origin is the median of at most this many pixels. Any central value would do."""


class Features:
    """The pixels of the samples, row-major and laid end to end, and their features.

    Squared distances between features, divided by `variance`, are in units of the samples'
    variance summed over channels. A category stands for its indicator vector.
    """

    def __init__(self, samples: Sequence[Texture], categories: NDArray | None) -> None:
        self.name = samples[0].name
        self.categories = categories
        self.shapes = [sample.shape for sample in samples]
        self.pixels = np.concatenate([s.pixels.reshape(-1, s.channels) for s in samples])
        self.known = np.concatenate([sample.known.ravel() for sample in samples])
        data = self.pixels[self.known]
        self.commonest = -1
        """The number of the commonest category, or -1 for a continuous sample."""
        if categories is None:
            self._fit_channels(data)
        else:
            self._fit_categories(label_pixels(data, categories), len(categories))
        encoded = self.encode(data)
        self.rows = np.zeros((len(self.pixels), encoded.shape[1]), np.float32)
        """The features, as (pixels, features)."""
        self.rows[self.known] = encoded

    def scalar_image(self) -> NDArray:
        """The scalars of the only sample, as (rows, columns) with NaN in the gaps."""
        return np.where(self.known, self.rows[:, -1], np.nan).reshape(self.shapes[0])

    def beside(self, pixels: NDArray, down: NDArray, across: NDArray) -> NDArray:
        """The pixels so far from `pixels` in their sample, which is mirrored at its border."""
        sizes = np.prod(self.shapes, axis=1)
        samples = np.searchsorted(sizes.cumsum(), pixels, side="right")
        starts = (sizes.cumsum() - sizes)[samples]
        heights, widths = np.array(self.shapes).T[:, samples]
        rows, columns = np.divmod(pixels - starts, widths)
        rows, columns = _mirrored(rows + down, heights), _mirrored(columns + across, widths)
        return starts + rows * widths + columns

    def _fit_categories(self, labels: NDArray, count: int) -> None:
        self.shares = shares = np.bincount(labels, minlength=count) / len(labels)
        # The squared distance between two indicator vectors is 2, but the kernels count 1.
        self.variance = float(1 - np.sum(shares**2)) / 2 or 1.0
        self.commonest = common = int(np.argmax(shares))
        spread = np.sqrt(shares[common] * (1 - shares[common])) or 1.0
        self._scalars = ((np.arange(count) != common) - (1 - shares[common])) / spread

    def _fit_channels(self, data: NDArray) -> None:
        varying = np.flatnonzero(data.min(axis=0) != data.max(axis=0))
        self._channels = varying if len(varying) else np.arange(1)
        values = data[:, self._channels].astype(np.float64)
        # Only powers of two and a value of the sample are used, so equal distances stay equal.
        self._magnitude = int(np.frexp(np.abs(values).max())[1])
        values = np.ldexp(values, -self._magnitude)
        thinned = values[:: len(values) // _MEDIAN_PIXELS + 1]
        self._centre = np.quantile(thinned, 0.5, axis=0, method="lower")
        deviation = np.sqrt(values.var(axis=0).sum()) if len(varying) else 0.0
        spread, self._exponent = np.frexp(deviation)
        self.variance = float(spread) ** 2 or 1.0
        summed = self._scale(data).sum(axis=1)
        self._scalar_mean, self._scalar_spread = summed.mean(), summed.std() or 1.0

    def _scale(self, pixels: NDArray) -> NDArray:
        with np.errstate(over="ignore"):
            values = np.ldexp(pixels[:, self._channels].astype(np.float64), -self._magnitude)
            return np.ldexp(values - self._centre, -self._exponent).clip(-_FARTHEST, _FARTHEST)

    def encode(self, pixels: NDArray) -> NDArray[np.float32]:
        """The features of (count, channels) pixels.

        The scalar is the sum of the channels, or the indicator of all but the commonest
        category; on the samples it has mean 0 and variance 1.
        """
        if self.categories is None:
            values = self._scale(pixels)
            scalar = (values.sum(axis=1) - self._scalar_mean) / self._scalar_spread
        else:
            values = label_pixels(pixels, self.categories)
            scalar = self._scalars[values]
        return np.column_stack([values, scalar]).astype(np.float32)

    def decode(self, state: State, part: Box) -> NDArray:
        """The pixels of a part of `state`, as (rows, columns, channels)."""
        return self.pixels[state.sources[part]]

    def blank_state(self, shape: tuple[int, ...], wrap: bool = False) -> State:
        features = np.zeros((*shape, self.rows.shape[1]), np.float32)
        return State(features, np.ones(shape, np.float32), np.full(shape, -1, np.int32), wrap)

    def state_for(self, canvas: Canvas, wrap: bool = False) -> State:
        """A state in which only the canvas's fixed pixels are known."""
        state = self.blank_state(canvas.shape, wrap)
        if canvas.values is not None and canvas.fixed is not None:
            state.features[canvas.fixed] = self.encode(canvas.values[canvas.fixed])
            state.temperature[canvas.fixed] = 0
        return state


def _mirrored(positions: NDArray, lengths: NDArray) -> NDArray:
    """Each position, reflected into an axis of its length."""
    last = lengths - 1
    return last - abs(last - positions % np.maximum(2 * last, 1))


def copy_state(state: State, part: Box = ()) -> State:
    features, temperature, sources = (layer[part].copy() for layer in state[:3])
    return State(features, temperature, sources, state.wrap)


class ScoreFeatures(Features):
    """The features of one sample for `adjust="linear"`: uncorrelated, of mean 0 and variance 1.

    Each channel is replaced by the normal quantile of its rank. A linear model then suits skewed
    and bounded fields too, and what it draws stays within the sample's range. Several channels are
    turned into their maximum autocorrelation factors, so that each can have a model of its own. The
    first, most correlated factor is the scalar.
    """

    def _fit_channels(self, data: NDArray) -> None:
        self._transform = NormalScores(data)
        scores = np.zeros(self.pixels.shape)
        scores[self.known] = known_scores = self._transform.scores_of(data)
        self._mean, self._spread = known_scores.mean(axis=0), known_scores.std(axis=0)
        self._spread[self._spread**2 < _LEAST_VARIANCE] = 1
        scores = (scores - self._mean) / self._spread
        with one_thread():
            covariance = scores[self.known].T @ scores[self.known] / len(data)
            variances, axes = np.linalg.eigh(covariance)
            varying = variances > _LEAST_VARIANCE
            whitening = axes[:, varying] / np.sqrt(variances[varying])
            if not varying.any():
                whitening = axes[:, :1]
            steps = self._steps(scores) @ whitening
            self._to_factors = whitening @ np.linalg.eigh(steps.T @ steps)[1]
            self._to_factors *= np.where(self._to_factors.sum(axis=0) < 0, -1, 1)
            self._to_scores = self._to_factors.T @ covariance
        self.variance = float(self._to_factors.shape[1])

    def _steps(self, scores: NDArray) -> NDArray:
        """The differences between the scores of adjacent known pixels."""
        image = np.where(self.known[:, None], scores, np.nan).reshape(*self.shapes[0], -1)
        steps = np.vstack([np.diff(image, axis=a).reshape(-1, image.shape[2]) for a in (0, 1)])
        return steps[~np.isnan(steps[:, 0])]

    def encode(self, pixels: NDArray) -> NDArray[np.float32]:
        scores = (self._transform.scores_of(pixels) - self._mean) / self._spread
        factors = np.einsum("pc,cf->pf", scores, self._to_factors)
        return np.column_stack([factors, factors[:, 0]]).astype(np.float32)

    def decode(self, state: State, part: Box) -> NDArray:
        """The sample's quantiles at the drawn scores, interpolated between its values."""
        scores = np.einsum("yxf,fc->yxc", state.features[part][..., :-1], self._to_scores)
        return self._transform.values_at(scores)
