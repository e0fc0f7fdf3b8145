"""Pixels as a few bytes each, whose squared distance says how unlike they look."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.categories import label_pixels
from texsyn.core.pyramid import halve
from texsyn.texture import Mask, Texture
from texsyn.workers import Workers

Bytes = NDArray[np.uint8]
FULL = 255
_MAX_INDICATORS = 16
_GLANCE = 100_000
_BAND_PIXELS = 1 << 19


@dataclass(frozen=True)
class Layer:
    """One level of a pyramid."""

    features: Bytes
    """(rows, columns, channels)"""
    cover: Bytes
    """The share of each pixel that has data, from 0 to FULL."""


class Encoder:
    """Categories become indicator channels; other values are stretched over 0 to 255."""

    def __init__(self, samples: Sequence[Texture], levels: NDArray | None) -> None:
        self._levels = levels
        if levels is not None:
            self._codes = _indicators(len(levels))
            return
        seen = np.concatenate([_glance(sample) for sample in samples]).astype(np.float64)
        # Outliers must not squeeze all the other values into a few steps.
        low, high = np.quantile(seen / 2, (0.001, 0.999), axis=0, method="nearest")
        flat = low == high
        low, high = np.where(flat, seen.min(0) / 2, low), np.where(flat, seen.max(0) / 2, high)
        span = high - low
        if not samples[0].storage.is_grid:  # a picture's channels share their unit
            span[:] = span.max()
        self._low, self._span = low, np.where(span > 0, span, 1)

    def layer(self, pixels: NDArray, known: Mask) -> Layer:
        bands = range(0, len(pixels), step := band_rows(pixels.shape[1]))
        features = np.concatenate([self._encode(pixels[top : top + step]) for top in bands])
        if not known.all():
            features[~known] = 0
        return Layer(features, known.astype(np.uint8) * np.uint8(FULL))

    def _encode(self, pixels: NDArray) -> Bytes:
        if self._levels is not None:
            return self._codes[label_pixels(pixels, self._levels)]
        if pixels.dtype != np.uint8:
            return self._stretch(pixels)
        table = self._stretch(np.arange(256)[:, None])
        return np.stack([column.take(pixels[..., c]) for c, column in enumerate(table.T)], axis=2)

    def _stretch(self, values: NDArray) -> Bytes:
        with np.errstate(all="ignore"):  # halves, so that no difference overflows
            shares = (values.astype(np.float64) / 2 - self._low) / self._span
        return (np.clip(np.nan_to_num(shares), 0, 1) * FULL + 0.5).astype(np.uint8)


def build_pyramid(base: Layer, levels: int, workers: Workers) -> list[Layer]:
    """`base`, then its low-pass halves."""
    pyramid = [base]
    while len(pyramid) < levels:
        pyramid.append(_halved(pyramid[-1], workers))
    return pyramid


def band_rows(columns: int) -> int:
    """Rows to handle at once, so that temporary arrays stay small."""
    return max(1, _BAND_PIXELS // columns)


def _halved(fine: Layer, workers: Workers) -> Layer:
    rows, columns = ((side + 1) // 2 for side in fine.cover.shape)
    features = np.empty((rows, columns, fine.features.shape[2]), np.uint8)
    cover = np.empty((rows, columns), np.uint8)
    workers.split(
        lambda first, stop: halve(fine.features, fine.cover, features, cover, first, stop),
        rows,
        band_rows(4 * columns),
    )
    return Layer(features, cover)


def _glance(sample: Texture) -> NDArray:
    """Some known pixels from all over the sample."""
    stride = int((sample.shape[0] * sample.shape[1] / _GLANCE) ** 0.5) | 1
    seen = sample.pixels[::stride, ::stride][sample.known[::stride, ::stride]]
    return seen if len(seen) > 1000 else sample.known_pixels()


def _indicators(count: int) -> Bytes:
    if count <= 2:
        return np.array([[0], [FULL]], np.uint8)
    if count <= _MAX_INDICATORS:
        return np.eye(count, dtype=np.uint8) * np.uint8(FULL)
    # Too many for a channel each: distinct 16-bit words, whose distances ignore the codes' order.
    words = (np.arange(1, count + 1) * 40503).astype(">u2")
    return np.unpackbits(words.view(np.uint8)).reshape(count, 16) * np.uint8(FULL)
