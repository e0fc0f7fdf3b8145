"""How sharp an image is as a whole.

A narrow feature of a smooth image, such as a joint in a height map, looks as rough in a 4x4 patch
as a sharp edge does. Only the whole image shows that nothing in it is that sharp. So one variogram
is fitted to the image, and no local model may be much sharper.
"""

import functools
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.core.interpolation.windows import OUTLIER

SIDE = 6
"""The side of the fitted patches, a round guess. They must show the spectrum's steep end."""
SMOOTH = 1.25
"""An image with more blur than this counts as smooth. Sharp photographs showed up to 1.13."""
# The variograms that are tried. Blurs go up in quarter octaves. Nuggets reach from the rounding of
# 16-bit values to a hundredth: with more, sharp edges pass for noise on a smooth image.
_BLURS = 0.4 * 2 ** (np.arange(22) / 4)
_NUGGETS = 10.0 ** np.arange(-9, -1.9, 0.5)
# How far from a Gaussian variogram an image may be and still count as having one, in nats for each
# contrast. Blurred white noise of 48 to 128 pixels a side scored up to 0.011, and no photograph
# that was tried scored under 0.03.
_MOST_DIVERGENCE = 0.02
# Long streaks are few independent samples, so chance takes them further: up to 0.04 where they were
# ten times as long as wide. Above this ratio the limit is doubled.
_STREAK_RATIO = 5
# Fine grain passes for sharpness, even if it is slightly blurred; a Gaussian variogram tells the
# two apart. So the blur is at least slope * (the best Gaussian's blur) - offset - doubt * (its
# divergence). The numbers gave the least loss to spline and bilinear interpolation on crops of 30
# textures and photographs, each as it is and under five Gaussian blurs of up to 1.2 pixels.
_GRAIN_SLOPE, _GRAIN_OFFSET, _GRAIN_DOUBT = 1.5, 0.5, 4.0
_GRAIN_BLURS = np.arange(0.3, 1.6, 0.05)
_BLUR_OF_AREAS = 1.0  # Means over areas of sharp photographs showed about this blur, or less.
_ORDINARY = 0.9  # At least this round share of an image's patches has no outlier.
_ROUNDING = 1e-10  # contrasts with less than this share of the variance hold only float32's errors


class Sharpness(NamedTuple):
    """A variogram without a direction. Distances are in pixels."""

    blur: float = float(_BLURS[0])
    nugget: float = 0.0
    is_gaussian: bool = False

    def variogram(self, squared: NDArray) -> NDArray:
        """The variogram at the squared distances d². Without the nugget it is 1 at d = 1.

        It is log(1 + (d / blur)²), that of a blurred 1/f² field such as a photograph, or the
        Gaussian 1 - exp(-(d / blur)²), that of blurred white noise.
        """
        shape = (lambda x: np.expm1(-x)) if self.is_gaussian else np.log1p
        return shape(squared / self.blur**2) / shape(1 / self.blur**2) + self.nugget * (squared > 0)

    def within_areas(self) -> "Sharpness":
        """The variogram between the parts of pixels, if this one was fitted to their means."""
        squared = max(self.blur**2 - _BLUR_OF_AREAS**2, _BLURS[0] ** 2)
        return Sharpness(float(np.sqrt(squared)), self.nugget)


def patch_scatter(strips: Iterable[NDArray]) -> NDArray:
    """The sums of products of the polynomial coefficients of patches in these strips of an image.

    A strip is (channels, SIDE, columns). The first coefficient is a patch's mean, less the image's.
    Patches with an outlier are left out, or one lamp would decide the fit.
    """
    scatter = np.zeros((SIDE**2,) * 2)
    sums, count = np.zeros((1, SIDE**2)), 0
    strips = list(strips)
    with one_thread():
        for strip, is_kept in zip(strips, _ordinary_patches(strips), strict=True):
            patches = sliding_window_view(strip, (SIDE, SIDE), axis=(1, 2))[:, 0, ::2][:, is_kept]
            values = patches.reshape(len(strip), is_kept.sum(), SIDE**2) @ _polynomials(2).T
            flat = values.reshape(-1, SIDE**2)
            scatter += flat.T @ flat
            sums, count = sums + values.sum(axis=1), count + values.shape[1]
    if count == 0 or scatter[1:, 1:].trace() <= _ROUNDING**2 * scatter[0, 0]:
        return np.zeros_like(scatter)
    scatter[0] = scatter[:, 0] = scatter[0] - (sums[:, :1] * sums).sum(axis=0) / count
    return scatter


def _ordinary_patches(strips: list[NDArray]) -> NDArray:
    """For every second patch of each strip, whether its range is no outlier among theirs."""
    if not strips:
        return np.zeros(0, bool)
    extremes = np.array([(strip.max(axis=1), -strip.min(axis=1)) for strip in strips])
    patches = [
        extremes[..., start : extremes.shape[-1] - SIDE + 1 + start : 2] for start in range(SIDE)
    ]
    ranges = np.max(patches, axis=0).sum(axis=1).max(axis=1)
    return ranges <= (OUTLIER * np.quantile(ranges, _ORDINARY) or np.inf)


def overall_sharpness(scatter: NDArray) -> Sharpness:
    """The variogram that suits an image with this `patch_scatter`."""
    by_degree = scatter.reshape((SIDE,) * 4)
    # Contrasts that vary both down and across hold the highest frequencies. They are blind to
    # lines along the rows or columns, which would make a sharp image look smooth.
    mixed = by_degree[1:, 1:, 1:, 1:].reshape((SIDE - 1) ** 2, -1)
    with one_thread():
        if mixed.trace() <= _ROUNDING * scatter[1:, 1:].trace():  # a sum of two profiles
            return _most_likely(by_degree[1:, 0, 1:, 0] + by_degree[0, 1:, 0, 1:], dimensions=1)
        if gaussian := _gaussian(scatter):
            return gaussian
        return _allowing_for_grain(_most_likely(mixed, dimensions=2), mixed)


def axis_sharpness(scatter: NDArray) -> list[Sharpness]:
    """The variograms of the image's columns and of its rows."""
    by_degree = scatter.reshape((SIDE,) * 4)
    lines = np.einsum("iaja->ij", by_degree), np.einsum("aiaj->ij", by_degree)
    with one_thread():
        return [_most_likely(line[1:, 1:], dimensions=1) for line in lines]


def spectral_fall(scatter: NDArray) -> float:
    """The variance of a patch's finest contrasts over that of its coarser ones, across the grain.

    In means over areas it is 0.32 for a spectrum of 1/f², as in a photograph, and 0.16 for 1/f³.
    """
    variances = scatter.diagonal().reshape(SIDE, SIDE)
    coarse, fine = slice(1, SIDE // 2), slice(SIDE // 2, SIDE)
    finest = max(variances[fine, coarse].mean(), variances[coarse, fine].mean())
    return float(finest / variances[coarse, coarse].mean()) if finest > 0 else 0.0


def _gaussian(scatter: NDArray) -> Sharpness | None:
    """The Gaussian variogram across the grain, if the image is slightly blurred white noise.

    At high frequencies such noise looks as rough as a photograph, yet it needs a smooth model.
    """
    basis, lags = _polynomials(2), _lags(2)
    covariance = basis.T @ scatter @ basis / scatter.trace() * SIDE**2
    steps = (1, 0), (0, 1), (1, 1), (1, -1)
    correlations = np.array([covariance[(lags == step).all(axis=2)].mean() for step in steps])
    # Such a field's correlation is exp(-lag @ form @ lag). Near 0, its logarithm is only noise.
    down, across, falling, rising = -np.log(correlations.clip(0.01, 1))
    cross = (falling - rising) / 4 * (correlations[2:].min() > 0.02)
    form = np.array([[down, cross], [cross, across]])
    least, most = np.linalg.eigvalsh(form)
    if least <= 0 or most < 1 / SMOOTH**2:
        return None
    shape = basis[1:] @ np.exp(-np.einsum("abi,ij,abj->ab", lags, form, lags)) @ basis[1:].T
    ratios = np.linalg.eigvals(
        np.linalg.solve(shape + _NUGGETS[:, None, None] * np.eye(len(shape)), scatter[1:, 1:])
    ).real.clip(1e-300)
    divergence = (np.log(ratios.mean(axis=1)) - np.log(ratios).mean(axis=1)).min() / 2
    are_streaks = most > _STREAK_RATIO**2 * least
    if divergence > _MOST_DIVERGENCE * (2 if are_streaks else 1):
        return None
    return Sharpness(round(float(most**-0.5), 1), is_gaussian=True)


def _allowing_for_grain(fitted: Sharpness, mixed: NDArray) -> Sharpness:
    """Raise the fitted blur to what the finest grain shows, but not above SMOOTH."""
    trials, inverses, log_determinants = _trial_variograms(2, is_gaussian=True)
    count = len(mixed)
    misfits = count * np.log(inverses @ mixed.ravel() / count) + log_determinants
    divergence = (misfits.min() - np.linalg.slogdet(mixed)[1]) / (2 * count)
    if fitted.nugget == _NUGGETS[-1] and divergence > _MOST_DIVERGENCE:
        return fitted  # the image has sharp edges or noise, which a blur would have removed
    blur = _GRAIN_SLOPE * trials[misfits.argmin()].blur - _GRAIN_OFFSET - _GRAIN_DOUBT * divergence
    sharp = _BLURS[_BLURS <= SMOOTH]
    return fitted._replace(blur=max(fitted.blur, float(sharp[np.abs(sharp - blur).argmin()])))


def _most_likely(scatter: NDArray, dimensions: int) -> Sharpness:
    """The likeliest variogram, given the scatter of the polynomials that vary along every axis."""
    if scatter.trace() <= 0:
        return Sharpness()
    trials, inverses, log_determinants = _trial_variograms(dimensions)
    return trials[np.argmin(len(scatter) * np.log(inverses @ scatter.ravel()) + log_determinants)]


@functools.cache
def _trial_variograms(
    dimensions: int, is_gaussian: bool = False
) -> tuple[list[Sharpness], NDArray, NDArray]:
    """The variograms to try, with the inverse and log determinant of each one's covariance."""
    if is_gaussian:
        trials = [Sharpness(blur, is_gaussian=True) for blur in _GRAIN_BLURS.tolist()]
    else:
        trials = [Sharpness(*pair) for pair in product(_BLURS.tolist(), _NUGGETS.tolist())]
    basis = _polynomials(dimensions)[np.indices((SIDE,) * dimensions).all(axis=0).ravel()]
    squared = (_lags(dimensions) ** 2).sum(axis=2)
    covariances = -basis @ np.array([trial.variogram(squared) for trial in trials]) @ basis.T
    inverses = np.linalg.inv(covariances).reshape(len(trials), -1)
    return trials, inverses, np.linalg.slogdet(covariances)[1]


def _lags(dimensions: int) -> NDArray:
    """The lags within a line or a square, as (pixels, pixels, dimensions)."""
    places = np.indices((SIDE,) * dimensions).reshape(dimensions, -1).T
    return places[:, None] - places


@functools.cache
def _polynomials(dimensions: int) -> NDArray:
    """Orthonormal polynomials on a line or a square of pixels, as (polynomials, pixels)."""
    line = np.linalg.qr(np.vander(np.arange(SIDE) - (SIDE - 1) / 2, increasing=True))[0].T
    return line if dimensions == 1 else np.kron(line, line)
