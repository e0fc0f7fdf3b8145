"""The harmonic part of a texture: its mean, and sinusoids fitted by least squares.

On DFT bins this is the paper's masking and zero padding. Between bins the frequencies are
fitted too, so nothing leaks and the image need not wrap.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.core.interpolation.waves import add_product
from texsyn.data.texture import Mask
from texsyn.methods.interpolation.peaks import MAX_PEAKS, find_peaks, whole_bins

Fineness = tuple[float, float, bool]
"""How many times as fine as the fitted grid another is, down and across, and if it is of areas."""
MEAN_ONLY = np.zeros((1, 2))  # the frequencies of a harmonic part without sinusoids
# Round guesses: how often what is left is searched for weaker waves, and the Newton steps on the
# frequencies after each search.
_SEARCHES = 3
_REFINEMENTS = 3
_LONGEST_STEP = 0.3  # A Newton step has this round limit in bins, past which a ramp fits badly.
_TUNED_MISFIT = 0.9  # Waves leave their bins only if the misfit falls to this round share.
_ROUNDING = 1e-7  # the error of float32 values, on planes whose range is about 1
_FITTED = 1, 1, False
_BAND_ROWS = 256  # Bands of this many rows limit the memory and the time of one step.


@dataclass(frozen=True, eq=False)
class Harmonic:
    """The real part of the sum of amplitude * exp(2 pi i frequency . (row, column))."""

    frequencies: NDArray
    """(waves, 2) in cycles a pixel, down and right. Wave 0 is the mean."""
    amplitudes: NDArray
    """(channels, waves), complex."""

    @property
    def peaks(self) -> NDArray:
        return self.frequencies[1:]

    def add_to(
        self,
        planes: NDArray,
        scale: Fineness,
        corner: tuple[int, int] = (0, 0),
        where: Mask | None = None,
    ) -> None:
        """Add the waves to float64 `planes`, on a grid of the fineness `scale`.

        `corner` is the row and column of the planes' first pixel in that grid. With `where`, only
        its true pixels change.
        """
        rows, columns = planes.shape[1:]
        down, right = _waves(self.frequencies, (rows, columns), scale, corner)
        across = np.ascontiguousarray(right.view(np.float64).T)
        line = np.empty(columns)
        chosen = np.ones((rows, columns), bool) if where is None else where[:rows, :columns].copy()
        for plane, amplitudes in zip(planes, self.amplitudes, strict=True):
            terms = np.conj(down * amplitudes).view(np.float64)
            for top in range(0, rows, _BAND_ROWS):
                band = slice(top, top + _BAND_ROWS)
                add_product(terms[band], across, chosen[band], line, plane[band])

    def removed_from(
        self, planes: NDArray, scale: Fineness = _FITTED, corner: tuple[int, int] = (0, 0)
    ) -> NDArray:
        """A copy of `planes`, of the same type, less the waves."""
        negative = Harmonic(self.frequencies, -self.amplitudes)
        rest = np.empty_like(planes)
        for top in range(0, planes.shape[1], _BAND_ROWS):
            band = planes[:, top : top + _BAND_ROWS].astype(np.float64, order="C")
            negative.add_to(band, scale, (corner[0] + top, corner[1]))
            rest[:, top : top + _BAND_ROWS] = band
        return rest


def find_harmonic(planes: NDArray, tile: bool = False, areas: bool = False) -> Harmonic:
    """The harmonic part of (channels, rows, columns), whose range is about 1.

    The waves of a tile fit into it a whole number of times.
    """
    waves = _fitted_waves(planes, tile)
    if not areas:
        return waves
    # A wave of frequency f may be the alias of one at 1 - f, so only its expected share is kept.
    # In a photograph power falls as 1/f², and as 1/f² again through the mean over an area.
    cycles = np.abs(waves.frequencies)
    shares = 1 / (1 + (cycles / (1 - cycles)) ** 4)
    return Harmonic(waves.frequencies, waves.amplitudes * shares.prod(axis=1))


def _fitted_waves(planes: NDArray, tile: bool) -> Harmonic:
    shape = planes.shape[1:]
    if (peaks := whole_bins(planes)) is not None:
        on_bins = fit_amplitudes(planes, np.vstack([MEAN_ONLY, peaks]))
        if tile:
            return on_bins
        tuned = fit_amplitudes(planes, _refined(planes, on_bins.frequencies))
        misfits = [fit.removed_from(planes).std() for fit in (on_bins, tuned)]
        return tuned if misfits[1] + _ROUNDING < _TUNED_MISFIT * misfits[0] else on_bins
    harmonic = fit_amplitudes(planes, MEAN_ONLY)
    # Strong waves hide weak ones, so what they leave is searched again.
    for search in range(_SEARCHES):
        peaks = find_peaks(_rests(harmonic, planes) if search else planes)
        peaks = np.rint(peaks * shape) / shape if tile else peaks
        frequencies = _joined(harmonic.frequencies, peaks, shape)
        if len(frequencies) == len(harmonic.frequencies):
            break
        if not tile:
            for _ in range(_REFINEMENTS):
                frequencies = _refined(planes, frequencies)
        harmonic = fit_amplitudes(planes, frequencies)
    return harmonic


def _rests(harmonic: Harmonic, planes: NDArray) -> Iterator[NDArray]:
    """Each plane less its waves, one at a time to limit memory."""
    for plane, amplitudes in zip(planes, harmonic.amplitudes, strict=True):
        yield Harmonic(harmonic.frequencies, amplitudes[None]).removed_from(plane[None])[0]


def fit_amplitudes(planes: NDArray, frequencies: NDArray) -> Harmonic:
    return Harmonic(frequencies, _least_squares(planes, *_waves(frequencies, planes.shape[1:])))


def _joined(frequencies: NDArray, peaks: NDArray, shape: tuple[int, ...]) -> NDArray:
    """`frequencies` and those of `peaks` that are at least half a bin from all others."""
    for peak in peaks:
        gaps = (np.vstack([frequencies, -frequencies]) - peak + 0.5) % 1 - 0.5
        if len(frequencies) <= MAX_PEAKS and np.abs(gaps * shape).max(axis=1).min() >= 0.5:
            frequencies = np.vstack([frequencies, peak])
    return frequencies


def _refined(planes: NDArray, frequencies: NDArray) -> NDArray:
    """One Newton step: a wave that is slightly mistuned fits as a wave plus a ramp times it."""
    shape = planes.shape[1:]
    down, right = _waves(frequencies, shape)
    tilt_down, tilt_right = ((np.arange(side)[:, None] + 0.5) / side - 0.5 for side in shape)
    fitted = _least_squares(
        planes,
        np.hstack([down, down * tilt_down, down]),
        np.hstack([right, right, right * tilt_right]),
    ).reshape(len(planes), 3, -1)
    amplitudes, ramps = fitted[:, :1], fitted[:, 1:]
    power = (np.abs(amplitudes) ** 2).sum(axis=0) + np.finfo(float).tiny
    bins = ((ramps * amplitudes.conj()).imag.sum(axis=0) / (2 * np.pi * power)).T
    bins = bins.clip(-_LONGEST_STEP, _LONGEST_STEP)
    bins[0] = 0
    return (frequencies + bins / shape + 0.5) % 1 - 0.5


def _least_squares(planes: NDArray, down: NDArray, right: NDArray) -> NDArray:
    """For each plane, the a that brings the real part of (down * a) @ right.T closest to it."""
    with one_thread():
        # The terms are separable, so their inner products come from those along each axis.
        plain = (down.T @ down) * (right.T @ right)
        crossed = (down.conj().T @ down) * (right.conj().T @ right)
        total, difference = crossed + plain, crossed - plain
        gram = np.block([[total.real, -total.imag], [difference.imag, difference.real]]) / 2
        sums = np.zeros((len(planes), down.shape[1]), complex)
        for top in range(0, len(down), _BAND_ROWS):
            band = slice(top, top + _BAND_ROWS)
            along_rows = (planes[:, band] @ right.view(np.float64)).view(np.complex128)
            sums += (along_rows * down[band]).sum(axis=1)
        # Some terms vanish, as the sine of frequency 0 does, so the system needs a ridge.
        inverse = np.linalg.inv(gram + 1e-9 * planes[0].size * np.eye(len(gram)))
        parts = []
        # Each plane is solved alone, so that equal planes get equal bits.
        for wanted in np.hstack([sums.real, -sums.imag]):
            first = inverse @ wanted
            parts.append(first + inverse @ (wanted - gram @ first))  # this undoes the ridge
    real, imaginary = np.hsplit(np.array(parts), 2)
    return real + 1j * imaginary


def _waves(
    frequencies: NDArray,
    shape: tuple[int, ...],
    scale: Fineness = _FITTED,
    corner: tuple[int, int] = (0, 0),
) -> list[NDArray]:
    """Each wave along the rows and along the columns, as two arrays of (length, waves)."""
    return [
        _along_axis(tuple(cycles), range(start, start + length), parts, scale[2])
        for cycles, length, start, parts in zip(
            frequencies.T, shape, corner, scale[:2], strict=True
        )
    ]


@functools.lru_cache(maxsize=8)  # every band of rows needs the same waves along its columns
def _along_axis(
    frequencies: tuple[float, ...], pixels: range, parts: float, areas: bool
) -> NDArray:
    shift = 0.5 * areas
    waves = np.exp(2j * np.pi * np.outer((np.array(pixels) + shift) / parts - shift, frequencies))
    if areas:  # a mean over an area damps a wave, and a mean over a part of it damps it less
        waves *= np.sinc(np.divide(frequencies, parts)) / np.sinc(frequencies)
    # Frequencies 1/2 and -1/2 are the same bin, which zero padding splits between them.
    return np.where(np.abs(frequencies) == 0.5, waves.real, waves)
