"""The usual interpolations, each of which weighs the nearest rows and then the nearest columns."""

import numpy as np
from numpy.typing import NDArray

from texsyn.methods.interpolation.alignment import Alignment
from texsyn.methods.interpolation.planes import Units

_RADII = {"bilinear": 1, "bicubic": 2, "spline": 2, "lanczos": 3}
_MARGIN = 16  # Each edge is padded this far. A spline decays by a factor of 0.27 a pixel.


def baseline_names(alignment: Alignment) -> list[str]:
    """Lanczos is what people enlarge pictures with, so it is among the baselines for areas."""
    return ["nearest", "bilinear", "bicubic", "spline", *["lanczos"] * alignment.areas]


def baseline(name: str, pixels: NDArray, alignment: Alignment) -> NDArray:
    """Enlarge (rows, columns, channels), aligned, rounded and clipped as `interpolate` does."""
    enlarged = alignment.nearest(pixels)
    if name != "nearest":
        units = Units.of(pixels, shared=False)
        planes = units.planes(pixels)
        for axis in (1, 0):
            planes = resampled(name, planes, axis + 1, alignment.places(axis), alignment)
        units.store(planes, enlarged)
    return enlarged


def resampled(
    name: str, values: NDArray, axis: int, places: NDArray, alignment: Alignment
) -> NDArray:
    """The values at `places` along an axis, by one of the baselines other than "nearest"."""
    from scipy import ndimage

    knots = alignment.take(values, np.arange(-_MARGIN, values.shape[axis] + _MARGIN), axis)
    if name == "spline":
        knots = ndimage.spline_filter1d(knots, 3, axis)
    nearby = np.floor(places).astype(int) + np.arange(1 - _RADII[name], 1 + _RADII[name])[:, None]
    weights = _weights(name, np.abs(nearby - places))
    weights = (weights / weights.sum(axis=0)).astype(knots.dtype)
    along = (-1,) + (1,) * (values.ndim - 1 - axis)
    result = knots.take(nearby[0] + _MARGIN, axis) * weights[0].reshape(along)
    for lines, weight in zip(nearby[1:], weights[1:], strict=True):
        result += knots.take(lines + _MARGIN, axis) * weight.reshape(along)
    return result


def _weights(name: str, distance: NDArray) -> NDArray:
    near, far = (1 - distance).clip(0), (2 - distance).clip(0)
    if name == "bilinear":
        return near
    if name == "spline":
        return (far**3 - 4 * near**3) / 6
    if name == "lanczos":
        return np.sinc(distance) * np.sinc(distance / _RADII[name])
    # Keys's cubic convolution with a = -1/2.
    return np.where(distance < 1, near * (1 + distance - 1.5 * distance**2), far**2 * (far - 1) / 2)
