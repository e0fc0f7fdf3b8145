"""The harmonic part of a texture: its mean, and sinusoids fitted by least squares.

On DFT bins this is the paper's masking and zero padding. Between bins the frequencies are
fitted too, so nothing leaks and the image need not wrap.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.algebra import one_thread
from texsyn.core.waves import add_product
from texsyn.interpolation.peaks import MAX_PEAKS, find_peaks, whole_bins
from texsyn.texture import Mask
from texsyn.workers import Workers

_SEARCHES = 3
_REFINEMENTS = 3
_ROUNDING = 1e-7
_BAND_ROWS = 64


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
        self, planes: NDArray, factor: int, workers: Workers, where: Mask | None = None
    ) -> None:
        """Add the waves to `planes`, whose grid is `factor` times as fine as the fitted one."""
        down, right = _waves(self.frequencies, planes.shape[1:], factor)
        across = np.ascontiguousarray(right.view(np.float64).T)

        def add(top: int, bottom: int) -> None:
            line = np.empty(planes.shape[2])
            chosen = (
                np.ones((bottom - top, len(line)), bool) if where is None else where[top:bottom]
            )
            for plane, amplitudes in zip(planes, self.amplitudes, strict=True):
                terms = np.conj(down[top:bottom] * amplitudes).view(np.float64)
                add_product(terms, across, chosen, line, plane[top:bottom])

        workers.split(add, planes.shape[1], _BAND_ROWS)

    def removed_from(self, planes: NDArray, factor: int, workers: Workers) -> NDArray:
        rest = planes.copy()
        Harmonic(self.frequencies, -self.amplitudes).add_to(rest, factor, workers)
        return rest


def find_harmonic(planes: NDArray, workers: Workers) -> Harmonic:
    """The harmonic part of (channels, rows, columns), whose range is about 1."""
    mean = np.zeros((1, 2))
    if (peaks := whole_bins(planes)) is not None:
        on_bins = fit_amplitudes(planes, np.vstack([mean, peaks]))
        tuned = fit_amplitudes(planes, _refined(planes, on_bins.frequencies))
        misfits = [fit.removed_from(planes, 1, workers).std() for fit in (on_bins, tuned)]
        return tuned if misfits[1] + _ROUNDING < 0.9 * misfits[0] else on_bins
    harmonic, rest = fit_amplitudes(planes, mean), planes
    # Strong waves hide weak ones, so what they leave is searched again.
    for _ in range(_SEARCHES):
        frequencies = _joined(harmonic.frequencies, find_peaks(rest), planes.shape[1:])
        if len(frequencies) == len(harmonic.frequencies):
            break
        for _ in range(_REFINEMENTS):
            frequencies = _refined(planes, frequencies)
        harmonic = fit_amplitudes(planes, frequencies)
        rest = harmonic.removed_from(planes, 1, workers)
    return harmonic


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
    bins = ((ramps * amplitudes.conj()).imag.sum(axis=0) / (2 * np.pi * power)).T.clip(-0.3, 0.3)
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
        sums = ((planes @ right.view(np.float64)).view(np.complex128) * down).sum(axis=1)
        # Some terms vanish, as the sine of frequency 0 does. A second pass undoes the ridge.
        ridged = gram + 1e-9 * planes[0].size * np.eye(len(gram))
        wanted = np.hstack([sums.real, -sums.imag])
        inverse = np.linalg.inv(ridged)
        # Plane by plane, so that equal planes get equal bits.
        first = [inverse @ row for row in wanted]
        parts = np.array(
            [x + inverse @ (row - gram @ x) for x, row in zip(first, wanted, strict=True)]
        )
    real, imaginary = np.hsplit(parts, 2)
    return real + 1j * imaginary


def _waves(frequencies: NDArray, shape: tuple[int, ...], factor: int = 1) -> list[NDArray]:
    """Each wave along the rows and along the columns, as two arrays of (length, waves)."""
    factors = []
    for frequency, length in zip(frequencies.T, shape, strict=True):
        wave = np.exp(2j * np.pi * np.outer(np.arange(length) / factor, frequency))
        # Frequencies 1/2 and -1/2 are the same bin, which zero padding splits between them.
        factors.append(np.where(np.abs(frequency) == 0.5, wave.real, wave))
    return factors
