"""Normal scores: the scale on which `adjust="linear"` compares, predicts and draws pixels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.core.kernel.types import State
from texsyn.data.normal_scores import NormalScores
from texsyn.data.texture import Texture
from texsyn.methods.kernel.features import Features

_LEAST_VARIANCE = 1e-9
"""A combination of channels that varies less is constant but for rounding, as in a grey picture
that is stored in colour."""


class ScoreFeatures(Features):
    """Features that are uncorrelated with each other, and have mean 0 and variance 1.

    Each channel is replaced by the normal quantile of its rank. A linear model then suits skewed
    and bounded fields too, and what it draws stays within the sample's range. Several channels are
    turned into their maximum autocorrelation factors, so that each can have a model of its own. The
    first, most correlated factor is the scalar.
    """

    def __init__(self, samples: Sequence[Texture]) -> None:
        super().__init__(samples, None)

    def _fit_channels(self, data: NDArray) -> None:
        self._transform = NormalScores(data)
        scores = np.zeros(self.pixels.shape)
        scores[self.known] = known = self._transform.scores_of(data)
        self._mean, self._spread = known.mean(axis=0), known.std(axis=0)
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
        """The differences between adjacent pixels of the first sample."""
        rows, columns = self.shapes[0]
        image = np.where(self.known[:, None], scores, np.nan)[: rows * columns]
        image = image.reshape(rows, columns, -1)
        steps = np.vstack([np.diff(image, axis=a).reshape(-1, image.shape[2]) for a in (0, 1)])
        return steps[~np.isnan(steps[:, 0])]

    def encode(self, pixels: NDArray) -> NDArray[np.float32]:
        scores = (self._transform.scores_of(pixels) - self._mean) / self._spread
        factors = np.einsum("pc,cf->pf", scores, self._to_factors)
        return np.column_stack([factors, factors[:, 0]]).astype(np.float32)

    def decode(self, state: State, part: tuple[slice, ...] = ()) -> NDArray:
        """The sample's quantiles at the drawn scores, interpolated between its values."""
        scores = np.einsum("yxf,fc->yxc", state.features[part][..., :-1], self._to_scores)
        return self._transform.values_at(scores)
