"""The translations under which a regular pattern repeats, read from its autocorrelation.

Rows of planks repeat along one direction, and a wall or a grid along two. A point's phase is how
far it lies through the period along each, in cycles. Periods need not be whole numbers.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from texsyn.core.bands import in_bands
from texsyn.core.workers import Workers
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import local_sums
from texsyn.methods.multiscale.coherent.features import Bytes

_MAX_SIDE = 400
"""A larger picture is shrunk to about this side before its pattern is looked for."""
_REACH = 0.6
"""The longest shift, as a share of the picture's side. It leaves enough overlap to compare."""
_LEAST_PERIOD = 3
"""The shortest period in pixels. A shorter one fits in the window, so refining keeps it anyway."""
_PEAK_POWER = 10
"""A spectral peak has this many times the power around it. Noise does so once in e**10 times."""
_LEAST_IN_PEAKS = 0.05
"""The share of the variance that must lie in peaks. Four faint slabs have 0.08, and random
textures mostly under 0.02."""
_LEAST_CORRELATION = 0.12
"""The share of the variance that must repeat. Faint slabs have 0.2, and wood grain under 0.05."""
_CHANCE_CORRELATION = 6.0
"""The correlation must exceed this divided by the picture's side, which random crops seldom do."""
_LEAST_ON_LATTICE = 0.6
"""The share of the peaks' power that must repeat. A wall in strong perspective has 0.4."""
_KEPT_AMPLITUDE = 0.91
"""A finer lattice leaves more places to copy from. It is taken if it keeps this share of the
strong waves that the best keeps. One that misses every second row of a square grid keeps 0.77."""
_KEPT_CORRELATION = 0.88
"""A finer lattice must keep this share of the best correlation. Half a slab's period keeps 0.8."""
_STRONG_WAVE = 0.02
"""A wave is strong if it has this share of the power of the strongest."""
_GUESSES = 6
"""How many of the autocorrelation's shortest peaks are tried in pairs."""
_NEARLY_BEST, _HIGH = 0.85, 0.6
"""Half of the guesses reach the first share of the highest peak, and half the second, since a
wall's shortest translation can correlate less than its double."""
_BEST_GRIDS = 8
"""How many pairs of peaks are refined, which is the slow part."""
_NEARLY_WHOLE = 0.15
"""A period is rounded if it is within this many pixels of a whole number. That is about the error
of reading it from three or four repeats."""


class HighPassPicture:
    """A picture's brightness and its edges down and across, each without its slow changes."""

    def __init__(
        self, features: Bytes, known: Mask, workers: Workers, zoom: int | None = None
    ) -> None:
        self.zoom = zoom = zoom or max(round(np.sqrt(known.size) / _MAX_SIDE), 1)
        """The factor by which the picture is shrunk."""
        rows, columns = ((side - 1) // zoom * zoom for side in known.shape)
        channels = np.empty((3, rows // zoom, columns // zoom), np.float32)
        known_blocks = np.empty(channels.shape[1:], bool)

        def in_band(band: slice) -> None:
            strip = np.s_[band.start * zoom : band.stop * zoom + 1, : columns + 1]
            channels[:, band] = _brightness_and_edges(features[strip], zoom)
            mask = known[strip]
            has_steps = mask[:-1, :-1] & mask[1:, :-1] & mask[:-1, 1:]
            in_rows = has_steps.reshape(band.stop - band.start, zoom, columns).all(axis=1)
            known_blocks[band] = np.reshape(in_rows, (*known_blocks[band].shape, zoom)).all(axis=2)

        in_bands(in_band, (rows // zoom, zoom * columns), workers)
        known = known_blocks
        radius = max(min(known.shape) // 24, 2)
        reach, weights = (0, radius, radius), known[None].astype(np.float32)
        channels -= local_sums(channels * known, reach) / np.maximum(local_sums(weights, reach), 1)
        channels *= known
        if min(known.shape) >= 128:  # joints that are a pixel out should still correlate
            channels = local_sums(channels, (0, 1, 1)) * known
        channels /= np.sqrt(np.square(channels).sum(axis=(1, 2), keepdims=True)) + 1e-3
        self.channels, self.known = channels, known


def _brightness_and_edges(features: Bytes, zoom: int) -> NDArray[np.float32]:
    """The brightness and both edges of each block. The last row and column only give steps."""
    picture = np.moveaxis(features, 2, 0).astype(np.float32, order="C")
    # Unequal weights tell apart categories, and colours of the same brightness.
    weights = np.linspace(1, 2, len(picture), dtype=np.float32)
    here, below, right = picture[:, :-1, :-1], picture[:, 1:, :-1], picture[:, :-1, 1:]
    # The root keeps faint joints from being drowned by a few strong edges.
    edges = (np.sqrt(np.abs(end - here).sum(axis=0)) for end in (below, right))
    channels = np.stack([np.einsum("cyx,c->yx", here, weights), *edges])
    rows, columns = (side // zoom for side in here.shape[1:])
    sums = channels.reshape(3, rows, zoom, columns * zoom).sum(axis=2)
    return sums.reshape(3, rows, columns, zoom).mean(axis=3) / zoom


def find_translations(picture: HighPassPicture) -> NDArray | None:
    """One translation for rows or two for a grid, as (n, 2) pixels down and across; or None."""
    shape = np.array(picture.known.shape)
    if shape.min() < 2 * _LEAST_PERIOD or not picture.known.any():
        return None
    reach = (shape * _REACH).astype(int)
    size = tuple(-(-(shape + reach + 2) // 32) * 32)
    spectra = _power(picture.channels, size)
    power = _peak_power(spectra)
    in_peaks = 2 * power.sum() / np.prod(size)
    if in_peaks < _LEAST_IN_PEAKS:
        return None
    correlation = _Autocorrelation(spectra.mean(axis=0), picture.known, reach, size)

    # Guess grids from pairs of the autocorrelation's peaks, and rows from the strongest waves.
    pairs = (_shortest(*pair) for pair in combinations(correlation.peaks(), 2))
    grids = {tuple(np.rint(basis).flat): basis for basis in pairs if basis is not None}
    waves, amplitudes = _strong_waves(power, size)
    guesses = sorted(grids.values(), key=correlation.score)[-_BEST_GRIDS:]
    rows = [(correlation.score(basis), basis) for basis in _row_guesses(waves, shape)]
    rows = [row for row in rows if row[0] >= _NEARLY_BEST * max(score for score, _ in rows)]
    guesses += sorted((basis for _, basis in rows), key=np.linalg.norm)[:2]
    scored = [correlation.refined(basis, 2) for basis in guesses]
    best, basis = max(scored, key=lambda pair: pair[0], default=(0, np.zeros(0)))
    by_chance = _CHANCE_CORRELATION / np.sqrt(np.count_nonzero(picture.known))
    if best < max(_LEAST_CORRELATION, by_chance, _LEAST_ON_LATTICE * in_peaks):
        return None

    # Of the guesses that are nearly as good as the best, take the finest.
    scored += [(correlation.score(finer), finer) for finer in _finer_lattices(basis)]
    least = _KEPT_AMPLITUDE * amplitudes[_is_periodic(waves, basis, shape)].sum()
    good = [b for score, b in scored if score >= _KEPT_CORRELATION * best]
    good = [b for b in good if amplitudes[_is_periodic(waves, b, shape)].sum() >= least]
    basis = min(good, key=lambda b: np.hypot(*b[0]) if len(b) == 1 else abs(np.linalg.det(b)))
    # The peaks alone have less noise, and so give the periods more exactly.
    correlation = _Autocorrelation(power, picture.known, reach, size)
    score, basis = correlation.refined(basis, 6)
    # Drawn patterns have whole periods, and must stay exact.
    whole = np.where(np.abs(basis - np.rint(basis)) < _NEARLY_WHOLE, np.rint(basis), basis)
    return (whole if correlation.score(whole) >= 0.98 * score else basis) * picture.zoom


def _power(images: NDArray, size: tuple[int, ...]) -> NDArray:
    spectra = np.fft.rfft2(images, size)
    return np.square(spectra.real) + np.square(spectra.imag)


def _peak_power(power: NDArray) -> NDArray:
    """The mean of the channels' power spectra, less all that is not a peak."""
    # The geometric mean ignores the peaks themselves. That of noise is 0.56 of its mean.
    logs = np.fft.fftshift(np.log(power[:, ::2, ::2] + 1e-9), axes=1)
    around = np.fft.ifftshift(np.exp(local_sums(logs, (0, 4, 4)) / 81), axes=1) / 0.56
    around = around.repeat(2, axis=1).repeat(2, axis=2)[..., : power.shape[2]]
    return (power * (power > _PEAK_POWER * around)).mean(axis=0)


class _Autocorrelation:
    """The autocorrelation of the picture with this `power` spectrum, as a share of its variance."""

    def __init__(self, power: NDArray, known: Mask, reach: NDArray, size: tuple[int, ...]) -> None:
        self.reach = reach
        picks = np.ix_(*(np.arange(-far - 1, far + 2) for far in reach))
        self.sums = np.fft.irfft2(power, size)[picks]
        overlaps = np.fft.irfft2(_power(known.astype(np.float32), size), size)[picks]
        self.overlaps = np.maximum(overlaps / overlaps.max(), 1e-3)
        self._corners = np.array([[0, 1], [self.sums.shape[1], self.sums.shape[1] + 1]])[..., None]
        """The flat offsets of the four entries between which a score is interpolated."""

    def peaks(self) -> NDArray:
        """The (n, 2) shifts of the shortest high peaks, in one half of the plane."""
        values, middle = self.sums / np.maximum(self.overlaps, 0.3), self.reach + 1
        inner = values[middle[0] : -1, 1:-1]
        is_peak = inner > 0
        for y, x in product((-1, 0, 1), repeat=2):
            is_peak &= inner >= values[middle[0] + y : 2 * middle[0] + y, 1 + x : 2 * middle[1] + x]
        at = np.argwhere(is_peak) + np.array([middle[0], 1])
        shifts, heights = (at - middle).astype(float), values[*at.T]
        is_apt = ((shifts[:, 0] > 0) | (shifts[:, 1] > 0)) & (np.hypot(*shifts.T) >= _LEAST_PERIOD)
        for axis, step in enumerate(np.eye(2, dtype=int)):  # the top of a parabola
            before, after = values[*(at - step).T], values[*(at + step).T]
            shifts[:, axis] += (after - before) / (2 * (2 * heights - before - after) + 1e-12)
        shifts, heights = shifts[is_apt], heights[is_apt]
        kept: list[NDArray] = []
        for share in (_NEARLY_BEST, _HIGH):
            high = shifts[heights >= share * heights.max(initial=0)]
            high = high[np.argsort(np.hypot(*high.T), stable=True)]
            # Peaks that are in line with a shorter one say little more.
            for _ in range(_GUESSES // 2):
                if not len(high):
                    break
                kept.append(high[0])
                across = np.abs(high[:, 0] * kept[-1][1] - high[:, 1] * kept[-1][0])
                high = high[across > 0.1 * np.hypot(*high.T) * np.hypot(*kept[-1])]
        return np.unique(np.reshape(kept, (-1, 2)), axis=0)

    def points(self, basis: NDArray) -> NDArray:
        """The multiples of two translations, or points along the rows that a single one repeats."""
        steps = basis
        if len(basis) == 1:
            sideways = basis[0, ::-1] * (1, -1) / np.hypot(*basis[0])
            steps = np.array([basis[0], sideways * max(self.reach.min() / 12, 1)])
        most = np.minimum(np.abs(np.linalg.inv(steps)).T @ self.reach, 60).astype(int)
        i, j = np.mgrid[: most[0] + 1, -most[1] : most[1] + 1].reshape(2, -1)
        multiples = np.c_[i, j][(i > 0) | ((j > 0) & (len(basis) == 2))]
        points = multiples @ steps
        return points[(np.abs(points) <= self.reach).all(axis=1)]

    def score(self, basis: NDArray) -> float:
        """The mean correlation under the translations and their multiples."""
        points = self.points(basis) + self.reach + 1
        if len(points) < 2:
            return 0.0
        (y, x), (down, across) = points.astype(int).T, (points % 1).T
        corners = y * self.sums.shape[1] + x + self._corners
        weights = np.array([[1 - down], [down]]) * np.array([1 - across, across])
        total, overlap = ((weights * a.take(corners)).sum() for a in (self.sums, self.overlaps))
        return float(total / overlap)

    def refined(self, basis: NDArray, rounds: int) -> tuple[float, NDArray]:
        """Climb to the best translations near by, in ever shorter steps."""
        best = self.score(basis)
        # The first step moves the farthest multiple by a pixel or so.
        steps = np.minimum(1.5 * np.hypot(*basis.T) / self.reach.max(), 0.5)[:, None]
        for n in range(rounds):
            for move in np.r_[np.eye(basis.size), -np.eye(basis.size)]:
                moved = basis + move.reshape(basis.shape) * steps * 0.6**n
                if (score := self.score(moved)) > best:
                    best, basis = score, moved
        return best, basis


def _shortest(short: NDArray, long: NDArray) -> NDArray | None:
    """The shortest two translations that make the same lattice (Lagrange's reduction)."""
    while True:
        short, long = sorted((short, long), key=lambda shift: shift @ shift)
        if np.hypot(*short) < _LEAST_PERIOD:
            return None
        if not (times := round(short @ long / (short @ short))):
            return np.array([shift if tuple(shift) > (0, 0) else -shift for shift in (short, long)])
        long = long - times * short


def _finer_lattices(basis: NDArray) -> Iterator[NDArray]:
    """The lattices that contain a grid's, and have two or three times as many points."""
    if len(basis) < 2:
        return
    u, v = basis
    for parts in (2, 3):
        pairs = [(u, v / parts)] + [((u + n * v) / parts, v) for n in range(parts)]
        yield from (finer for pair in pairs if (finer := _shortest(*pair)) is not None)


def _strong_waves(power: NDArray, size: tuple[int, ...]) -> tuple[NDArray, NDArray]:
    """The spectrum's summits, strongest first: (n, 2) cycles a pixel, and their amplitudes."""
    # Half of the spectrum is kept, and the column before it mirrors the one after.
    wide = np.c_[np.roll(power[::-1, 1], 1), power, power[:, -2]].astype(float)
    y, x = np.nonzero(power >= _STRONG_WAVE * power.max())
    steps = np.arange(-1, 2)
    near = wide[(y[:, None, None] + steps[:, None]) % size[0], x[:, None, None] + 1 + steps] ** 2
    is_summit = (near[:, 1, 1] == near.max(axis=(1, 2))) & ((x > 0) | (y < size[0] // 2))
    centres = np.c_[near.sum(axis=2) @ steps, near.sum(axis=1) @ steps]
    waves = (np.c_[y, x] + centres / near.sum(axis=(1, 2))[:, None]) / size
    order = np.flatnonzero(is_summit)[np.argsort(-power[y, x][is_summit], stable=True)]
    return (waves[order] + 0.5) % 1 - 0.5, np.sqrt(power[y, x][order])


def _is_periodic(waves: NDArray, basis: NDArray, shape: NDArray) -> Mask:
    """Which waves the translations leave in place, as far as a picture of `shape` can tell."""
    cycles = waves @ basis.T
    nearest = np.rint(cycles) @ np.linalg.pinv(basis).T
    is_near = (np.abs(waves - nearest) * shape <= 1.5).all(axis=1)
    return is_near & (np.abs(cycles - np.rint(cycles)) < 0.25).all(axis=1)


def _row_guesses(waves: NDArray, shape: NDArray) -> Iterator[NDArray]:
    """The two strongest waves, each taken as one of the first harmonics of some rows."""
    for wave in waves[:2]:
        for harmonic in range(1, 13):
            if _LEAST_PERIOD * np.hypot(*wave) <= harmonic < shape.max() / 2 * np.hypot(*wave):
                yield wave[None] * harmonic / (wave @ wave)
