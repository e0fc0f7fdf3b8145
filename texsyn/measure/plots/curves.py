"""The variogram and the connectivity function, and their envelope over an ensemble."""

import math

import numpy as np
from numpy.typing import NDArray

from texsyn.data.luminance import luminance
from texsyn.data.texture import Mask, Texture
from texsyn.measure.foreground import Rule
from texsyn.measure.properties import CENTRAL
from texsyn.measure.variogram import variogram

# Every lag up to 32, then sixteen an octave up to 512.
LAGS = np.concatenate([np.arange(33), *(np.arange(17, 33) << octave for octave in range(1, 5))])
# A curve is read from about this many pixels, and an envelope from at most this many curves. More
# would not show in the figure.
_MOST_PIXELS = 1 << 18
_MOST_KEPT = 1000


def curves_of(texture: Texture, rule: Rule) -> NDArray[np.float64]:
    """(variogram, connectivity) by (x, y[, z]) by `LAGS`; NaN where there is no pair.

    Lags stop at half the image. A large image is read along evenly spaced lines, though its
    objects are found in the whole of it.
    """
    from scipy import ndimage

    objects = ndimage.label(rule.black(texture))[0]
    stride = -(-objects.size // _MOST_PIXELS)
    curves = np.full((2, objects.ndim, len(LAGS)), np.nan)
    for direction in range(objects.ndim):
        axis = objects.ndim - 1 - direction
        labels, known, pixels = (
            _lines_along(array, axis, objects.ndim, stride)
            for array in (objects, texture.known, texture.pixels)
        )
        black = labels > 0
        with np.errstate(invalid="ignore", over="ignore"):
            if rule.level is not None:
                field = black.astype(np.float64)
            else:
                field = luminance(pixels, texture.has_alpha)
                field /= 1 if texture.storage.is_grid else texture.white
            for index, lag in enumerate(LAGS[labels.shape[1] // 2 >= LAGS].tolist()):
                curves[0, direction, index] = variogram([field[..., None]], [known], 1, lag)
                curves[1, direction, index] = _connectivity(labels, black, lag)
    return curves


def _lines_along(array: NDArray, axis: int, dimensions: int, stride: int) -> NDArray:
    """Every `stride`-th line along `axis`, as the rows of a picture."""
    lines = np.moveaxis(array, axis, dimensions - 1)
    chosen = np.arange(0, math.prod(lines.shape[: dimensions - 1]), stride)
    return lines[np.unravel_index(chosen, lines.shape[: dimensions - 1])]


def _connectivity(labels: NDArray, black: Mask, lag: int) -> float:
    """Of the pairs of black pixels `lag` apart in a row, the share that lies in one object."""
    left, right = np.s_[:, : labels.shape[1] - lag], np.s_[:, lag:]
    is_pair = black[left] & black[right]
    pairs = np.count_nonzero(is_pair)
    return np.count_nonzero(is_pair & (labels[left] == labels[right])) / pairs if pairs else np.nan


class Envelope:
    """The mean and central 95% of many curves, from at most a thousand evenly spaced ones."""

    def __init__(self) -> None:
        self.count = 0
        self._stride = 1
        self._kept: list[NDArray] = []

    def add(self, curves: NDArray) -> None:
        if self.count % self._stride == 0:
            self._kept.append(curves)
            if len(self._kept) > _MOST_KEPT:
                self._kept, self._stride = self._kept[::2], self._stride * 2
        self.count += 1

    def bounds(self) -> tuple[NDArray, NDArray, NDArray]:
        """(low, mean, high), each shaped as the curves are."""
        kept = np.stack(self._kept)
        kept[np.isinf(kept)] = np.nan
        defined = ~np.isnan(kept).all(axis=0)
        low, mean, high = np.full((3, *defined.shape), np.nan)
        if defined.any():
            low[defined], high[defined] = np.nanquantile(kept[:, defined], CENTRAL, axis=0)
            mean[defined] = np.nanmean(kept[:, defined], axis=0)
        return low, mean, high
