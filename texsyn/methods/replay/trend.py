"""Measurements round a gap, split into a smooth trend and the detail that is copied.

Copies alone have only the values that the known cells have, so a missing hilltop would become a
crater. A thin-plate smoothing spline carries the trend across the gap instead. It is solved in the
cosine basis, as in Garcia, "Robust smoothing of gridded data in one and higher dimensions with
missing values" (2010).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.data.geometry import box_around
from texsyn.data.limits import MAX_CATEGORIES
from texsyn.data.texture import Mask
from texsyn.measure.variogram import Dissimilarity, half_squared_difference, variogram

# Smaller gaps count as this many cells deep. A finer trend would take in the texture itself, and
# leave narrow gaps too smooth.
_LEAST_DEPTH = 24
# The spline smooths over this share of the gap's depth. At twice that a hilltop came out too low,
# and at half of it a wide gap lacked ridges and valleys.
_SMOOTHING = 1 / 8
# There is a trend if the variogram grows this many times from half the gap's depth to twice it.
# Elevations gave 1.7 to 11. Repeating patterns, which a trend only distorts, gave 0.9 to 1.4.
_TREND_RISE = 1.5
# From lag 1 to lag 2, a variogram grows 4 times on a smooth surface, and at most twice across
# edges or noise. Those hide the steps between copies, and levelling would only smear them.
_SMOOTH_RISE = 2.5
# Logarithms are taken if they explain the steps between neighbours with this many times less
# variance, as they do in a lognormal field whose logarithm has a deviation above 0.8.
_LOGARITHM_GAIN = 4
# The steps between logarithms must also be alike all over: their mean square is at most this many
# times their squared mean size. It is 1.6 for a normal law, and far more where land meets a plain.
_EVEN_STEPS = 2.5
# The least or the greatest value is a limit, as sea level is, if this share of the cells have it.
_ON_LIMIT = 0.01
# This many pairs of cells give a variogram to a few per cent.
_PAIRS = 1 << 16
# The solver's residual, relative to the right side, is about the precision of a float32 grid.
_SOLVER_TOLERANCE = 1e-6
# Gaps took 20 to 60 steps. Wide inactive areas may take more, but their trend is not used.
_SOLVER_STEPS = 500


@dataclass(frozen=True, eq=False)
class Measurement:
    """One channel of the images of a layer."""

    details: list[NDArray]
    """Each image's values, or their logarithms, less that image's trend."""
    trend: NDArray | None
    """The trend of the image that is filled, if it has one."""
    is_logarithmic: bool
    is_smooth: bool
    limits: tuple[float, float]

    def restored(self, detail: NDArray) -> NDArray:
        """The values that have this detail on the trend."""
        values = detail.astype(np.float64) if self.trend is None else detail + self.trend
        return (np.exp(values) if self.is_logarithmic else values).clip(*self.limits)


def gap_depth(gaps: Mask) -> float:
    """How far the middle of the widest gap is from its rim, which sets the scale of the trend."""
    from scipy import ndimage

    around = gaps[box_around(gaps, least=1, most=1)]
    return max(float(ndimage.distance_transform_edt(around).max()), _LEAST_DEPTH)


def is_map_of_classes(image: NDArray, known: Mask) -> bool:
    """Whether one channel holds codes, though perhaps too many to pass for categories.

    Most neighbours are then equal, even outside the commonest value, which may be a sea. They are
    on a terraced slope too, but that rises by single levels, while classes jump.
    """
    levels, counts = np.unique(image[known], return_counts=True)
    if len(levels) >= MAX_CATEGORIES:
        return False
    ranks = np.searchsorted(levels, image)
    is_judged = known & (ranks != counts.argmax())

    def share_of_steps(size: int) -> float:
        """The share of neighbours whose ranks differ by `size`, where 2 stands for any more."""
        shares = _variograms(ranks, is_judged, 1, lambda a, b: abs(a - b).clip(0, 2) == size)
        return np.nansum(shares)

    equal, single, jumps = map(share_of_steps, range(3))
    return equal > single + jumps and jumps > single


def split_measurement(
    images: Sequence[NDArray],
    known: Sequence[Mask],
    filled: int,
    depth: float,
    no_data: float | None,
) -> Measurement | None:
    """Split one channel of some images, of which the one with the number `filled` has the gaps.

    Return None if plain copies suit it, because it holds codes, or is rough and has no trend.
    """
    if is_map_of_classes(images[filled], known[filled]):
        return None
    present = np.concatenate([image[mask] for image, mask in zip(images, known, strict=True)])
    is_logarithmic = present.min() > 0 and _suits_logarithms(images[filled], known[filled])
    fields = [np.log(image, dtype=np.float64) if is_logarithmic else image for image in images]
    field, mask = fields[filled], known[filled]
    is_smooth = bool(
        np.all(_variograms(field, mask, 2) > _SMOOTH_RISE * _variograms(field, mask, 1))
    )
    far = np.minimum(round(2 * depth), np.array(mask.shape) // 2)
    at_far, at_near = (_variograms(field, mask, lags.clip(1)) for lags in (far, far // 4))
    has_trend = np.nansum(at_far - _TREND_RISE * at_near) > 0
    if not (has_trend or is_smooth):
        return None
    limits = _limits(present, no_data)
    if not has_trend:
        return Measurement(fields, None, is_logarithmic, is_smooth, limits)
    length = _SMOOTHING * depth
    trends = [smoothing_spline(*pair, length) for pair in zip(fields, known, strict=True)]
    details = [field - trend for field, trend in zip(fields, trends, strict=True)]
    return Measurement(details, trends[filled], is_logarithmic, is_smooth, limits)


def smoothing_spline(values: NDArray, known: Mask, length: float) -> NDArray[np.float64]:
    """The surface that minimises its squared misfit plus length⁴ times its squared Laplacian.

    It has nothing finer than `length`, so it is fitted to the means of blocks of that side.
    """
    from scipy import fft
    from scipy.sparse.linalg import LinearOperator, cg

    # The cosine basis is level at the edges, so the overall slope is taken off first.
    plane = _fitted_plane(values, known)
    block = int(length)
    weights = _block_means(known, block)
    misfits = _block_means(np.where(known, values - plane, 0), block)
    shape, size = weights.shape, weights.size
    frequencies = [np.pi * np.arange(side) / (side * block) for side in shape]
    laplacian = sum(np.square(frequency) for frequency in np.ix_(*frequencies))
    bending = np.ravel((length**2 * laplacian) ** 2)

    def normal_equations(spectrum: NDArray) -> NDArray:
        surface = fft.idctn(spectrum.reshape(shape), norm="ortho")
        return fft.dctn(weights * surface, norm="ortho").ravel() + bending * spectrum

    with one_thread():
        spectrum, _ = cg(
            LinearOperator((size, size), normal_equations, dtype=float),
            fft.dctn(misfits, norm="ortho").ravel(),
            M=LinearOperator((size, size), lambda rest: rest / (1 + bending), dtype=float),
            rtol=_SOLVER_TOLERANCE,
            maxiter=_SOLVER_STEPS,
        )
    surface = fft.idctn(spectrum.reshape(shape), s=np.multiply(shape, block), norm="ortho")
    return plane + surface[tuple(map(slice, known.shape))] * math.sqrt(block**known.ndim)


def _fitted_plane(values: NDArray, known: Mask) -> NDArray[np.float64]:
    cells = np.flatnonzero(known)
    if len(cells) > _PAIRS:
        cells = np.random.default_rng(0).choice(cells, _PAIRS)
    places = np.unravel_index(cells, known.shape)
    middle, heights = np.mean(places, axis=1), values[places].astype(np.float64)
    with one_thread():
        slopes = np.linalg.lstsq(np.transpose(places) - middle, heights - heights.mean())[0]
    axes = zip(known.shape, middle, slopes, strict=True)
    rises = [(np.arange(side) - centre) * slope for side, centre, slope in axes]
    return heights.mean() + sum(np.ix_(*rises))


def _block_means(values: NDArray, block: int) -> NDArray[np.float64]:
    """The means of blocks, in which cells beyond the edge count as 0."""
    for axis, side in enumerate(values.shape):
        values = np.add.reduceat(values, np.arange(0, side, block), axis, np.float64) / block
    return values


def _variograms(
    field: NDArray,
    known: Mask,
    lags: NDArray | int,
    dissimilarity: Dissimilarity = half_squared_difference,
) -> NDArray[np.float64]:
    """The variogram along each axis, at that axis's lag. It is NaN where there is no pair."""
    return np.array(
        [
            variogram([field], [known], axis, lag, most_pairs=_PAIRS, dissimilarity=dissimilarity)
            for axis, lag in enumerate(np.broadcast_to(lags, known.ndim).tolist())
        ]
    )


def _suits_logarithms(image: NDArray, known: Mask) -> bool:
    """Whether the steps between neighbours grow with the values, as those of permeability do.

    This is Box and Cox's test: the geometric mean puts both variances in the same units.
    """
    logarithms = np.log(image, dtype=np.float64)
    plain, logged = (np.nansum(_variograms(field, known, 1)) for field in (image, logarithms))
    sizes = _variograms(logarithms, known, 1, lambda one, other: abs(one - other))
    is_even = 2 * logged < _EVEN_STEPS * np.nansum(sizes**2)
    return bool(is_even and plain > _LOGARITHM_GAIN * logged * np.exp(2 * logarithms[known].mean()))


def _limits(present: NDArray, no_data: float | None) -> tuple[float, float]:
    """A filling may pass the known values by their range, but not a limit, 0 or `no_data`."""
    least, most = float(present.min()), float(present.max())
    low = least if np.mean(present == least) > _ON_LIMIT else 2 * least - most
    high = most if np.mean(present == most) > _ON_LIMIT else 2 * most - least
    if least >= 0:
        low = max(low, least / 10)  # a positive quantity stays positive
    if no_data is not None and no_data < least:
        low = max(low, min(no_data + 1, least))
    if no_data is not None and no_data > most:
        high = min(high, max(no_data - 1, most))
    return low, high
