"""The periodogram, and its peaks. Frequencies are (down, right), in cycles a pixel."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

# Round limits on the work: the waves that are fitted, the bins that are examined closely, and the
# side of the blocks of bins whose mean is the rough background.
MAX_PEAKS = 64
_CANDIDATES = 512
_BLOCK = 16
# Any natural image rises steeply towards frequency 0, so within this many bins of it a peak must
# be this many times higher than elsewhere. Both are round guesses.
_LOW_BINS, _LOW_FACTOR = 6, 30
# Round guesses. An image is a sum of sinusoids if bins that stand this many times above their
# background leave at most this share of its squared steps unexplained.
_PURE_FACTOR, _PURE_REST = 100, 0.01
_MARGIN = 5  # Noise passes the threshold of a peak in one image of exp(5), or about 150.
_FAINTEST = 1e-12  # This is the least power of a peak, on planes whose range is about 1.
# In millions of pixels, waves stand out that are far too weak to change the result, and each costs
# time. So a peak's bin must hold this share of the variance or of the squared steps. A round guess.
_LEAST_SHARE = 1e-4
_SIDE_LOBES = 2e-3  # A peak needs this share of the strongest. Hann side lobes reach 7e-4.
# The background of a bin is read on eight lines through it, beyond the width of a Hann peak.
_LINES = np.array([(0, 1), (1, 2), (1, 1), (2, 1), (1, 0), (2, -1), (1, -1), (1, -2)])
_STEPS = np.r_[-10:-2, 3:11]


def periodogram(planes: Iterable[NDArray], *, tapered: bool) -> NDArray:
    """Power at each DFT bin, summed over the planes. A sinusoid of amplitude 2 has power 1."""
    half: Any = 0
    for plane in planes:
        half += _half_periodogram(plane, tapered)
    rows, columns = plane.shape
    return np.hstack([half, half[-np.arange(rows), (columns - 1) // 2 : 0 : -1]])


def _half_periodogram(plane: NDArray, tapered: bool) -> NDArray:
    centred = plane - plane.mean()
    if tapered:
        centred *= _hann(plane.shape[0]).astype(plane.dtype)[:, None]
        centred *= _hann(plane.shape[1]).astype(plane.dtype)
    return np.abs(np.fft.rfft2(centred, norm="forward")) ** 2


def welch_spectra(planes: NDArray, side: int) -> NDArray:
    """Each plane's mean periodogram over square tiles. Its mean over the bins is the variance."""
    side = min(side, *planes.shape[1:])
    window = np.outer(_hann(side), _hann(side))
    window /= np.sqrt((window**2).sum())
    tiles = sliding_window_view(planes, (side, side), axis=(1, 2))[:, :: side // 2, :: side // 2]
    power = np.zeros((len(planes), side, side))
    for row in tiles.swapaxes(0, 1):
        power += (np.abs(np.fft.fft2(row * window)) ** 2).mean(axis=1)
    return power / tiles.shape[1]


def _hann(length: int) -> NDArray:
    """A window of mean 1."""
    return 1 - np.cos(2 * np.pi * (np.arange(length) + 0.5) / length)


def whole_bins(planes: NDArray) -> NDArray | None:
    """The frequencies of an image that is a sum of a few sinusoids on DFT bins, or else None."""
    power = periodogram(planes, tapered=False)
    bins = _strongest(power, power > _FAINTEST)
    bins = bins[power[*bins.T] > _PURE_FACTOR * _background(power, bins, 0.2)][:MAX_PEAKS]
    # Interpolation errs at high frequencies, so the peaks must account for the slopes.
    power *= _slope_gains(power)
    slopes = power.sum()
    power[*bins.T] = power[*-bins.T] = 0
    return _frequencies(bins, power.shape) if power.sum() <= _PURE_REST * slopes else None


def _slope_gains(power: NDArray) -> NDArray:
    """The factor from each bin's power to its part of the squared steps between adjacent pixels."""
    down, right = (np.sin(np.pi * np.fft.fftfreq(side)) ** 2 for side in power.shape)
    return down.astype(power.dtype)[:, None] + right.astype(power.dtype)


def find_peaks(planes: Iterable[NDArray]) -> NDArray:
    """The frequencies that stand too far above their surroundings for chance, strongest first."""
    power = periodogram(planes, tapered=True) + _FAINTEST / 100
    # Noise has exponential power, so its highest bin is about log(bins) times its mean.
    threshold = np.log(power.size) + _MARGIN
    logs = np.log(power, dtype=np.float32)
    high = logs > _rough_background(logs) + float(np.log(threshold))
    bins = _strongest(power, high & (power > _FAINTEST))
    around = _at(power, bins[:, None] + np.indices((3, 3)).reshape(2, -1).T - 1)
    is_low = np.abs(_frequencies(bins, power.shape) * power.shape).max(axis=1) < _LOW_BINS
    needed = threshold * np.where(is_low, _LOW_FACTOR, 1) * _background(power, bins, 0.5)
    is_peak = around[:, 4] >= np.maximum(around.max(axis=1), needed)
    # Near 0 or 1/2 on both axes, a wave cannot be told from its own mirror image.
    doubled = _frequencies(2 * bins, power.shape) * power.shape
    bins = bins[is_peak & (np.abs(doubled).max(axis=1) > 2.5)]
    bins = bins[power[*bins.T] >= _SIDE_LOBES * power[*bins.T].max(initial=0)]
    slopes = power * _slope_gains(power)
    shares = np.maximum(power[*bins.T] / power.sum(), slopes[*bins.T] / slopes.sum())
    bins = bins[shares >= _LEAST_SHARE]
    return _frequencies(bins + _summit_offsets(logs, bins), power.shape)


def _strongest(power: NDArray, allowed: NDArray) -> NDArray:
    """The strongest allowed bins as (count, 2), with one of each mirrored pair."""
    if np.count_nonzero(allowed) > 2 * _CANDIDATES:
        powers = power[allowed]
        powers.partition(-2 * _CANDIDATES)
        allowed = allowed & (power >= powers[-2 * _CANDIDATES])
    places = np.flatnonzero(allowed)[: 2 * _CANDIDATES]
    bins = np.column_stack(np.unravel_index(places, power.shape))
    bins = bins[places <= np.ravel_multi_index(tuple(-bins.T), power.shape, mode="wrap")]
    return bins[np.argsort(-power[*bins.T], kind="stable")]


def _rough_background(values: NDArray) -> NDArray:
    """The mean of each bin's block, which spares most bins the slower `_background`."""
    pieces = []
    for axis, length in enumerate(values.shape):
        edges = np.linspace(0, length, max(length // _BLOCK, 1) + 1, dtype=int)
        values = np.add.reduceat(values, edges[:-1], axis)
        pieces.append(np.diff(edges))
    means = (values / np.outer(*pieces)).astype(values.dtype)
    return means.repeat(pieces[0], axis=0).repeat(pieces[1], axis=1)


def _background(power: NDArray, bins: NDArray, quantile: float) -> NDArray:
    """The highest quantile on a line through each bin, so that a ridge is not a row of peaks."""
    directions = _LINES / np.abs(_LINES).max(axis=1, keepdims=True)
    offsets = np.rint(directions[:, None] * _STEPS[:, None]).astype(int)
    return np.quantile(_at(power, bins[:, None, None] + offsets), quantile, axis=2).max(axis=1)


def _summit_offsets(logs: NDArray, bins: NDArray) -> NDArray:
    """How far each peak's summit is from its bin, by a parabola along each axis."""
    axes = np.eye(2, dtype=int)
    before, after = _at(logs, bins[:, None] - axes), _at(logs, bins[:, None] + axes)
    bend = 2 * _at(logs, bins)[:, None] - before - after
    return (after - before) / (2 * np.maximum(bend, 1e-3))


def _at(power: NDArray, bins: NDArray) -> NDArray:
    return power[bins[..., 0] % power.shape[0], bins[..., 1] % power.shape[1]]


def _frequencies(bins: NDArray, shape: tuple[int, ...]) -> NDArray:
    return (bins / shape + 0.5) % 1 - 0.5
