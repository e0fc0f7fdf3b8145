"""The linear predictions of `adjust="linear"`: Gaussian autoregressions of one variable.

A model is fitted to `window`, the covariances between the pixels of a square. That array has the
shape (side, side, side, side), for the row and column of one pixel and then of the other.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.methods.kernel.candidates import Neighbourhoods, corner, spread_out, square
from texsyn.methods.kernel.features import Features

Torus = tuple[int, ...]
_PENALTY = 3
"""The fall in deviance that justifies one more coefficient. On 48x48 fields, Akaike's 2 often took
too large a radius for wide-sense Markov fields, and 4 too small a radius for isotropic ones."""
_LARGEST_RADIUS = 3
"""The default radius is chosen up to this round limit, which has 48 neighbours."""
_SITES_PER_NEIGHBOUR = 10
"""A radius above 1 is tried only if the sample has this many sites a neighbour: a rule of thumb."""
_FITTED_VALUES = 16_000_000
"""The covariances come from at most this many values in all, which bounds their memory."""
_NUGGET = 1e-6
"""White noise that is added to a variance of 1, so that a field without any can be fitted."""
_SMALLEST_TORUS, _LARGEST_TORUS = 64, 512
"""Spectra are summed on a torus twice as wide as the sample, within these round bounds."""
_NEWTON_STEPS, _NEWTON_TOLERANCE = 60, 1e-12
"""Fits to correlations of 0.9 took under 20 steps. The limit ends a fit that has no optimum."""
_DAMPING, _MOST_VARIANCE = 0.99, 1.5
"""A causal model is damped repeatedly until it implies at most this multiple of the sample's
variance. Both are round guesses, and matter only if least squares gives a nearly explosive fit."""
_ALTERNATIONS, _MOST_CORRELATION = 20, 0.999
"""A separable fit settles within a few alternations. At a correlation of 1 it has no variance."""


@dataclass(frozen=True)
class Autoregression:
    offsets: NDArray
    coefficients: NDArray
    """The weights of the neighbours at `offsets` in the prediction of a pixel."""
    variance: float
    """The variance of the prediction's error, according to the model."""
    deviance: float
    """Minus twice the log-likelihood of one pixel, up to a constant."""
    coefficient_count: int
    """The number of free parameters."""
    torus: Torus
    """The shape on which the model's spectrum was summed."""

    @property
    def radius(self) -> int:
        return int(np.abs(self.offsets).max())

    def transfer(self, shape: Torus) -> NDArray:
        """The Fourier transform of the filter that gives the prediction errors, on a torus."""
        taps = np.zeros(shape)
        taps[0, 0] = 1
        np.subtract.at(taps, tuple((self.offsets % shape).T), self.coefficients)
        return np.fft.rfft2(taps)


Fit = Callable[[NDArray, int, Torus], list[Autoregression]]


def fit_causal(window: NDArray, radius: int, torus: Torus) -> list[Autoregression]:
    """Predict a pixel from the square that has it as its bottom right corner, by least squares.

    At radius 1 there is a second, separable model.
    """
    offsets = corner(radius)
    y, x = (np.vstack([offsets, (0, 0)]) + len(window) - 1).T
    covariance = window[y[:, None], x[:, None], y, x]

    def stable(coefficients: NDArray, count: int) -> Autoregression:
        taps = np.r_[-coefficients, 1]
        variance = float(taps @ covariance @ taps)
        most_variance = _MOST_VARIANCE * max(covariance[-1, -1], variance)
        while True:
            model = Autoregression(
                offsets, coefficients, variance, math.log(variance), count, torus
            )
            power = np.maximum(np.abs(model.transfer(torus)) ** 2, np.finfo(np.float32).tiny)
            implied = np.fft.irfft2(variance / power, torus)[0, 0]
            if coefficients.sum() < 1 and implied <= most_variance:
                return model
            coefficients = coefficients * _DAMPING ** np.abs(offsets).sum(axis=1)

    models = [stable(np.linalg.solve(covariance[:-1, :-1], covariance[:-1, -1]), len(offsets))]
    if radius == 1:
        down, across = _fit_separable(window)
        taps = np.outer([-down, 1], [-across, 1])
        models.append(stable(-taps[tuple((offsets + 1).T)], 2))
    return models


def _fit_separable(window: NDArray) -> NDArray:
    """The vertical and horizontal correlation of a wide-sense Markov field, from 2x2 pixels.

    Each is fitted by least squares to the field from which the other has been filtered out.
    """
    correlations = np.zeros(2)
    for _ in range(_ALTERNATIONS):
        for axis, pattern in enumerate(("x,yxvu,u->yv", "y,yxvu,v->xu")):
            taps = np.array([-correlations[1 - axis], 1])
            pair = np.einsum(pattern, taps, window[-2:, -2:, -2:, -2:], taps)
            correlation = pair[0, 1] / pair[0, 0]
            correlations[axis] = np.clip(correlation, -_MOST_CORRELATION, _MOST_CORRELATION)
    return correlations


def fit_conditional(window: NDArray, radius: int, torus: Torus) -> list[Autoregression]:
    """Predict a pixel from all its neighbours, by Whittle's likelihood of a Gaussian Markov field.

    The fitted field has the sample's covariance at every lag within `radius`. Least squares would
    not do: the variance of a mean goes with 1 / (1 - the sum of the coefficients), and at a
    correlation of 0.8 that difference is 0.0006, well below the error of a least-squares sum.

    At radius 1 there is a second, separable model.
    """
    likelihood = _Whittle(window, radius, torus)
    models = [likelihood.model(likelihood.maximise(), len(likelihood.lags) - 1)]
    if radius == 1:
        down, across = _fit_separable(window)
        taps = np.outer([-down, 1 + down**2, -down], [-across, 1 + across**2, -across])
        weights = taps[tuple((likelihood.lags + 1).T)]
        weights[1:] *= 2  # a lag stands for its opposite too
        # This scale is the most likely one for these correlations.
        models.append(likelihood.model(weights / abs(weights @ likelihood.covariances), 2))
    return models


class _Whittle:
    """Whittle's likelihood of a spectrum whose reciprocal is a weighted sum of cosines of lags."""

    def __init__(self, window: NDArray, radius: int, torus: Torus) -> None:
        self._offsets, self._torus = square(radius), torus
        self.lags = np.array([(0, 0), *(lag for lag in self._offsets.tolist() if lag > [0, 0])])
        self.covariances = _lag_covariances(window, self.lags)

    def _precision(self, weights: NDArray) -> NDArray:
        taps = np.zeros(self._torus)
        taps[tuple(self.lags.T)] = weights
        return np.fft.rfft2(taps).real

    def _deviance(self, weights: NDArray) -> float:
        precision = self._precision(weights)
        if precision.min() <= 0:
            return math.inf
        mean_logarithm = np.fft.irfft2(np.log(precision), self._torus)[0, 0]
        return float(weights @ self.covariances - mean_logarithm)

    def maximise(self) -> NDArray:
        """Find the weights by Newton's method with halved steps. The deviance is convex in them."""
        lags, torus = self.lags, self._torus
        sums = tuple(np.moveaxis((lags[:, None] + lags) % torus, 2, 0))
        differences = tuple(np.moveaxis((lags[:, None] - lags) % torus, 2, 0))
        weights = np.eye(len(lags))[0] / self.covariances[0]
        for _ in range(_NEWTON_STEPS):
            spectrum = 1 / self._precision(weights)
            gradient = self.covariances - np.fft.irfft2(spectrum, torus)[tuple(lags.T)]
            curvature = np.fft.irfft2(spectrum**2, torus)
            hessian = (curvature[sums] + curvature[differences]) / 2
            step = np.linalg.lstsq(hessian, gradient, rcond=None)[0]
            before = self._deviance(weights)
            while gradient @ step > _NEWTON_TOLERANCE and self._deviance(weights - step) >= before:
                step /= 2
            if gradient @ step <= _NEWTON_TOLERANCE:
                break
            weights = weights - step
        return weights

    def model(self, weights: NDArray, count: int) -> Autoregression:
        taps = np.zeros(self._torus)
        taps[tuple(self.lags.T)] = taps[tuple(-self.lags.T)] = -weights / (2 * weights[0])
        coefficients, deviance = taps[tuple(self._offsets.T)], self._deviance(weights)
        return Autoregression(
            self._offsets, coefficients, 1 / weights[0], deviance, count, self._torus
        )


def _lag_covariances(window: NDArray, lags: NDArray) -> NDArray:
    """The variance less the variogram at each lag. Plain products would be noisy from the edges."""
    side = len(window)
    covariance = window.reshape(side**2, side**2)
    variances = covariance.diagonal()
    variogram = (variances[:, None] + variances) / 2 - covariance
    cells = np.array(list(np.ndindex(side, side)))
    apart = cells[:, None] - cells
    return variances.mean() - np.array([variogram[(apart == h).all(axis=2)].mean() for h in lags])


def fit_factors(features: Features, fit: Fit, radius: int | None) -> list[Autoregression]:
    """Fit a model to each feature but the scalar. The sample chooses a `radius` that is None."""
    with one_thread():
        radius = radius or _best_radius(features, fit)
        return [model for model, _ in _best_models(features, fit, [radius])[0]]


def regression_matrix(models: list[Autoregression]) -> NDArray | None:
    """The coefficients, if any, as (features, neighbours). The scalar repeats the first factor."""
    return np.array([model.coefficients for model in (*models, models[0])]) if models else None


def _best_radius(features: Features, fit: Fit) -> int:
    for limit in range(_LARGEST_RADIUS, 1, -1):
        offsets = square(limit)
        if len(Neighbourhoods(features, offsets).whole) >= _SITES_PER_NEIGHBOUR * len(offsets):
            by_radius = _best_models(features, fit, list(range(1, limit + 1)))
            return 1 + int(np.argmin([sum(score for _, score in row) for row in by_radius]))
    return 1


def _best_models(
    features: Features, fit: Fit, radii: list[int]
) -> list[list[tuple[Autoregression, float]]]:
    """For each radius and factor, the model with the least penalised deviance, and that deviance.

    All radii are fitted to the squares of the largest, so that their deviances can be compared.
    """
    side = max(radii) + 1
    squares = Neighbourhoods(features, corner(side - 1))
    squares.require_whole()
    places = spread_out(squares.whole, _FITTED_VALUES // side**2)
    pixels = squares.pixels[places[:, None] + np.sort(np.r_[squares.shifts, 0])]  # raster order
    torus = tuple(np.clip(2 * np.array(features.shapes[0]), _SMALLEST_TORUS, _LARGEST_TORUS))
    windows = []
    for factor in features.rows.T[:-1]:
        values = factor[pixels].astype(np.float64)
        covariance = values.T @ values / len(values) + _NUGGET * np.eye(side**2)
        windows.append(covariance.reshape((side,) * 4))

    def best(models: list[Autoregression]) -> tuple[Autoregression, float]:
        sites = len(places)
        scores = [sites * model.deviance + _PENALTY * model.coefficient_count for model in models]
        return models[int(np.argmin(scores))], min(scores)

    return [[best(fit(window, radius, torus)) for window in windows] for radius in radii]
