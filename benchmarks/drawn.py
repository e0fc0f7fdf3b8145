"""Training images and true fields that the benchmarks draw for themselves."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal


def gaussian(rng: np.random.Generator, side: int, scales: tuple = (4, 4)) -> NDArray:
    """White noise through a Gaussian filter, with a variance of 1."""
    noise = ndimage.gaussian_filter(rng.normal(size=(side + 60, side + 60)), scales)
    return noise[30:-30, 30:-30] * np.sqrt(4 * np.pi * np.prod(scales))


def skewed(rng: np.random.Generator, side: int) -> NDArray:
    """A rough lognormal field, like a grade or a permeability."""
    parts = gaussian(rng, side, (8, 5)), gaussian(rng, side, (2, 2)), rng.normal(size=(side, side))
    return np.exp(np.tensordot([0.75, 0.5, 0.3], parts, 1))


def blobs(rng: np.random.Generator, side: int) -> NDArray:
    return (gaussian(rng, side, (3, 6)) > 0.4).astype(np.uint8)


def braided(rng: np.random.Generator, side: int) -> NDArray:
    """Threads of water that part and meet around long bars."""
    return (abs(gaussian(rng, side, (2.5, 7))) < 0.5).astype(np.uint8)


def ellipses(rng: np.random.Generator, side: int) -> NDArray:
    centres = rng.random((side + 20, side + 20)) < 0.0028
    y, x = np.ogrid[-10:11, -10:11]
    shape = ((x + y / 2) / 10) ** 2 + ((y - x / 2) / 5) ** 2 < 1
    return (signal.fftconvolve(centres, shape, "valid") > 0.5).astype(np.uint8)


def _offsets(
    rng: np.random.Generator, shape: tuple[int, ...], middle: float, swing: float, length: float
) -> NDArray:
    """Each cell's signed distance from a line that meanders from left to right."""
    y, x = np.ogrid[: shape[-2], : shape[-1]]
    lengths = length * rng.uniform((55, 120), (85, 260)) / 70
    line = middle + swing * np.sin(2 * np.pi * x.T / lengths + rng.uniform(0, 2 * np.pi, 2)).sum(1)
    return (y - line) / np.hypot(1, np.gradient(line))


def channels(rng: np.random.Generator, side: int, scale: float = 1) -> NDArray:
    """Sinuous channels from left to right, which now and then meet."""
    field = np.zeros((side, side), bool)
    for middle in np.cumsum(rng.gamma(8, 3 * scale, int(side / scale) // 12 + 12)) - 100 * scale:
        field |= abs(_offsets(rng, field.shape, middle, 7 * scale, 70 * scale)) < 3.5 * scale
    return field.astype(np.uint8)


def thin_channels(rng: np.random.Generator, side: int) -> NDArray:
    return channels(rng, side, 0.5)


def fluvial(
    rng: np.random.Generator,
    shape: tuple[int, int, int],
    share: float = 0.25,
    width: float = 6,
    depth: float = 4,
    length: float = 36,
) -> NDArray:
    """Channels (1) along x in a flood plain (0), with thin levees (2) and a lag (3) at the base.

    Younger channels lie higher, and cut into the older ones. `length` is that of a meander.
    """
    volume, (planes, rows, _) = np.zeros(shape, np.uint8), shape
    room = (planes + depth) * (rows + 4 * width)
    count = round(-np.log1p(-share) * room / (0.75 * width * depth))
    for top in np.sort(rng.uniform(0, planes + depth, count)):
        middle = rng.uniform(-2 * width, rows + 2 * width)
        aside = abs(_offsets(rng, shape, middle, length / 12, length)) / (width / 2)
        below = top - np.arange(planes)[:, None, None]
        floor = depth * (1 - aside**2)
        volume[(below >= 0) & (below < 1) & (aside < 1.7) & (volume == 0)] = 2
        volume[(below >= 0) & (below < floor)] = 1
        volume[(below >= max(depth - 0.6, 0)) & (below < floor + 0.4) & (aside < 0.6)] = 3
    return volume
