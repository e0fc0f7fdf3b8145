"""The planes of floats that the methods work on: a texture's pixels, and white noise."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.white_noise import QUANTILES, fill_white
from texsyn.data.nearest import filled
from texsyn.data.texture import Mask, Texture, check_has_data

ALPHAS = ("opacity", "data")
Rows = Callable[[range], NDArray]
"""A function that makes some rows of a result, as (channels, rows, columns)."""
Store = Callable[[int, NDArray], None]
"""A function that stores a band of a result, given its top row and (channels, rows, columns)."""
_BAND_ROWS = 256  # Pixels are converted in bands of this many rows, to limit memory.
_WRAPPED = 16  # A tile's gaps are filled from this far across its edges, past any window's reach.


@dataclass(frozen=True, eq=False)
class Units:
    """A pixel is base + unit * plane. Planes lie within -1 and 1, so no square overflows."""

    base: NDArray
    unit: NDArray
    low: NDArray
    high: NDArray
    """Each channel's stored pixels are clipped from `low` to `high`."""
    rounding: NDArray
    """The step between a channel's stored values, as the planes hold it. Floats have none."""

    @classmethod
    def of(cls, pixels: NDArray, *, shared: bool, bits: int | None = None) -> "Units":
        """Fit the units. A picture's channels have one `shared` unit, unlike a grid's variables.

        If only so many `bits` are significant, white is below the type's largest value.
        """
        # NumPy reduces whole rows far faster than it does pixels of a few channels.
        least = pixels.min(axis=0).min(axis=0).astype(float)
        most = pixels.max(axis=0).max(axis=0).astype(float)
        base = np.clip(0, least, most)
        unit = np.maximum(most - base, base - least)
        unit = np.full_like(unit, unit.max()) if shared else unit
        low, high = _type_range(pixels.dtype)
        # An amount stays positive, and a fraction stays a fraction.
        lows = np.where(least >= 0, 0, low)
        highs = np.where((least >= 0) & (most <= 1), 1, 2**bits - 1 if bits else high)
        unit = np.where(unit > 0, unit, 1)
        return cls(base, unit, lows, highs, (pixels.dtype.kind != "f") / unit)

    @property
    def limits(self) -> NDArray:
        """`low` and `high` as the planes hold them, in an array of (channels, 2)."""
        with np.errstate(over="ignore"):
            return np.stack([(end - self.base) / self.unit for end in (self.low, self.high)], 1)

    def planes(self, pixels: NDArray) -> NDArray:
        """(rows, columns, channels) as (channels, rows, columns), in float32 if that is enough."""
        is_short = np.can_cast(pixels.dtype, np.float32)
        planes = np.empty(np.roll(pixels.shape, 1), np.float32 if is_short else np.float64)
        for channel, plane in enumerate(planes):
            for top in range(0, len(plane), _BAND_ROWS):
                values = pixels[top : top + _BAND_ROWS, :, channel].astype(np.float64)
                plane[top : top + _BAND_ROWS] = (values - self.base[channel]) / self.unit[channel]
        return planes

    def store(self, planes: NDArray, pixels: NDArray) -> None:
        """Write `planes` into `pixels`, rounded and clipped to their type."""
        for channel, plane in enumerate(planes):
            for top in range(0, len(plane), _BAND_ROWS):
                band = slice(top, top + _BAND_ROWS)
                with np.errstate(over="ignore"):
                    values = plane[band] * self.unit[channel] + self.base[channel]
                values = values.clip(self.low[channel], self.high[channel])
                pixels[band, :, channel] = values if pixels.dtype.kind == "f" else np.rint(values)


def separate_maps(texture: Texture, alpha: str) -> list[Texture]:
    """The texture itself, or its colours and its last channel if that is data and no opacity."""
    if alpha == "opacity" or not texture.has_alpha:
        return [texture]
    last = texture.channels - 1
    return [
        replace(
            texture,
            values=texture.pixels[..., kept.start : kept.stop],
            storage=texture.storage.of_channels(kept),
        )
        for kept in (range(last), range(last, last + 1))
    ]


def visible_pixels(texture: Texture) -> Mask:
    """The pixels whose colour means something: not missing, and not wholly transparent."""
    check_has_data(texture)
    # A premultiplied colour fades with its alpha, so its black under clear pixels is meant.
    if not texture.has_alpha or texture.storage.premultiplied:
        return texture.known
    visible = texture.known & (texture.pixels[..., -1] > 0)
    return visible if visible.any() else texture.known


def filled_colours(texture: Texture, tile: bool = False) -> NDArray:
    """The channels other than alpha, with the gaps filled."""
    pixels = texture.pixels[..., : texture.channels - texture.has_alpha]
    return without_gaps(pixels, visible_pixels(texture), tile)


def colour_planes(texture: Texture, tile: bool = False) -> tuple[Units, NDArray]:
    pixels = filled_colours(texture, tile)
    units = Units.of(pixels, shared=not texture.storage.is_grid)
    return units, units.planes(pixels)


def without_gaps(pixels: NDArray, known: Mask, tile: bool) -> NDArray:
    """Fill the gaps from the nearest known pixels, which in a tile may lie across an edge."""
    if not tile or known.all():
        return filled(pixels, known)
    wider = np.ix_(*(np.arange(-_WRAPPED, side + _WRAPPED) % side for side in known.shape))
    return filled(pixels[wider], known[wider])[_WRAPPED:-_WRAPPED, _WRAPPED:-_WRAPPED]


def _type_range(dtype: np.dtype) -> tuple[float, float]:
    if dtype.kind == "b":
        return 0, 1
    if dtype.kind == "f":
        most = float(min(np.finfo(dtype).max, np.finfo(float).max))
        return -most, most
    # The largest 64-bit integer would round up as a float, and then wrap.
    return float(np.iinfo(dtype).min), float(np.nextafter(np.iinfo(dtype).max + 1.0, 0) // 1)


def white_noise(
    shape: tuple[int, ...], rows: range, columns: range, key: int, stream: int
) -> NDArray[np.float32]:
    """A part of (channels, rows, columns) standard normal noise that `key` and `stream` fix.

    The noise repeats beyond `shape`, so that a tile's noise wraps.
    """
    channels, height, width = shape
    values = np.empty((channels, len(rows), len(columns)), np.float32)
    down, across = np.arange(rows.start, rows.stop), np.arange(columns.start, columns.stop)
    fill_white(key, stream, down % height, across % width, _normal_quantiles(), values)
    return values


@functools.cache
def _normal_quantiles() -> NDArray[np.float32]:
    quantiles = np.array([NormalDist().inv_cdf((at + 0.5) / QUANTILES) for at in range(QUANTILES)])
    return (quantiles / quantiles.std()).astype(np.float32)
