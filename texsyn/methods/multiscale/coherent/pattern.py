"""A regular pattern: every patch is copied from a place that is in phase with the output."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.geometry import Box
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.features import ByteFeatures
from texsyn.methods.multiscale.coherent.lattice import HighPassPicture, find_translations
from texsyn.methods.multiscale.coherent.tiles import Join
from texsyn.methods.multiscale.problem import Problem, Wrap

_LEAST_LIKENESS = 0.5
"""Two pictures share a pattern if their mean periods correlate this well. A round guess."""
_MANY_PERIODS, _IN_PHASE = 25, 0.6
"""With fewer periods than this, so much of the variance of outlines or edges must follow the
grid. Slabs and bricks have over 0.7, and cobbles that line up by chance up to 0.55."""
_IN_JOINTS, _LEAST_PLANK_SIDE = 0.45, 64
"""Straight joints hold this share of the variance of the edges across them, in a picture of at
least this side. Planks have about 0.6, and wood grain 0.14."""
_WHOLE_CYCLES = 0.06, 0.005
"""A wave goes a whole number of times into a tile if it misses by no more than the first number,
plus the second for each cycle. That is about the error of a period."""
_MOST_SKIPPED = 3
"""A tile's lattice has at most this many points for each of the one that was found. Finer ones fit
any crop by chance."""


@dataclass(frozen=True)
class Pattern:
    """A regular pattern. Positions are (rows, columns) in pixels, and phases are in cycles."""

    translations: NDArray
    """(n, 2): one for rows, two for a grid."""
    waves: NDArray
    """(n, 2): a position's phases are `waves @ position`, plus those of the picture's corner."""
    output_waves: NDArray
    """The waves in the output, where a tile must hold whole periods."""
    sample_phases: NDArray
    """(samples, n): the phases at each sample's corner."""
    output_phases: NDArray | None
    """The phases at the output's corner, if given cells decide them."""

    @property
    def periods(self) -> NDArray:
        return np.hypot(*self.translations.T)

    def closed(self, shape: tuple[int, ...], wrap: Wrap) -> "Pattern":
        """The pattern bent so that it closes round an output, unless given cells hold it."""
        if self.output_phases is not None:
            return self
        whole = np.rint(self.waves * shape[1:]) / shape[1:]
        return replace(self, output_waves=np.where(wrap[1:], whole, self.waves))

    def draw_phases(self, rng: np.random.Generator) -> NDArray:
        """The phases at the corner of one realisation."""
        if self.output_phases is not None:
            return self.output_phases
        return (self.waves * rng.integers(1 << 12, size=2)).sum(axis=1)

    def moves(
        self, places: NDArray, samples: NDArray, positions: NDArray, phases: NDArray
    ) -> NDArray:
        """The shortest moves that put (2, ...) places of `samples` in phase with `positions`."""
        moves = np.zeros(places.shape)
        for n, translation in enumerate(self.translations):
            (down, across), (wanted_down, wanted_across) = self.waves[n], self.output_waves[n]
            wanted = phases[n] + wanted_down * positions[0] + wanted_across * positions[1]
            lag = wanted - self.sample_phases[samples, n] - down * places[0] - across * places[1]
            moves += np.multiply.outer(translation, lag - np.rint(lag))
        return np.rint(moves).astype(np.int64)


def find_pattern(
    problem: Problem, features: ByteFeatures, usable: Sequence[Mask], box: Box, workers: Workers
) -> Pattern | None:
    """The pattern that all samples, and the given cells, have in common; or None."""
    if not problem.is_picture:
        return None
    first = features.groups[0]
    picture = HighPassPicture(first.samples[0][0], usable[0][0], workers)
    translations = find_translations(picture)
    if translations is None:
        translations = _across_planks(picture, usable[0].shape[1:], features.joins[0])
    if translations is None:
        return None
    waves = np.linalg.pinv(translations).T
    if features.joins[0] > Join.BROKEN:
        whole = _whole_waves(waves, np.array(usable[0].shape[1:]))
        if whole is not None:
            waves, translations = whole, np.linalg.pinv(whole).T
    bins = np.ceil(np.hypot(*translations.T) / picture.zoom).astype(int)
    if features.depth_channel is not None:
        depths = features.samples[0][0, ..., features.depth_channel]
        if _is_chance_among_stones(depths, picture, waves, bins):
            return None
    motif = _mean_period(picture, waves, bins)

    def phases_of(image: NDArray, known: Mask) -> NDArray | None:
        period = _mean_period(
            HighPassPicture(image[0], known[0], workers, picture.zoom), waves, bins
        )
        axes = tuple(range(1, motif.ndim))
        spectra = np.fft.fftn(motif, axes=axes) * np.fft.fftn(period, axes=axes).conj()
        likeness = np.fft.ifftn(spectra.mean(axis=0)).real
        best = np.unravel_index(likeness.argmax(), likeness.shape)
        return best / bins if likeness[best] >= _LEAST_LIKENESS else None

    sample_phases = [np.zeros(len(waves))]
    for sample, mask in zip(first.samples[1:], usable[1:], strict=True):
        if (phases := phases_of(sample, mask)) is None:
            return None
        sample_phases.append(phases)
    output_phases = None
    if first.given is not None and first.known is not None:
        output_phases = phases_of(first.given[box], first.known[box])
        if output_phases is None:
            return None
    return Pattern(translations, waves, waves, np.array(sample_phases), output_phases)


def find_tiles(features: ByteFeatures, pattern: Pattern | None) -> Mask:
    """Which samples are tiles. With a pattern, they must hold whole periods of it."""
    joins = np.array(features.joins)
    if pattern is None:
        return joins == Join.SEAMLESS
    cycles = np.array([pattern.waves * sample.shape[1:3] for sample in features.samples])
    return (joins > Join.BROKEN) & np.isclose(cycles, np.rint(cycles)).all(axis=(1, 2))


def _across_planks(picture: HighPassPicture, shape: tuple[int, ...], join: Join) -> NDArray | None:
    """A translation across straight joints that run through a whole picture; or None.

    Planks of unequal widths have no period, but must not end in mid-air. So a run of them serves as
    the period: all of a tile, or else the long run that best repeats.
    """
    for axis in (0, 1):
        edges = np.moveaxis(picture.channels[1 + axis], axis, 0)
        profile = edges.mean(axis=1)
        if min(edges.shape) < _LEAST_PLANK_SIDE or edges.shape[1] * profile @ profile < _IN_JOINTS:
            continue
        lags = np.arange(len(profile) // 2, len(profile) * 2 // 3)
        best = lags[np.argmax([np.mean(profile[lag:] * profile[:-lag]) for lag in lags])]
        return np.eye(2)[[axis]] * (shape[axis] if join > Join.BROKEN else best * picture.zoom)
    return None


def _is_chance_among_stones(
    depths: NDArray, picture: HighPassPicture, waves: NDArray, bins: NDArray
) -> bool:
    """Whether a grid shows only a few periods, and neither outlines nor edges follow it well."""
    area = np.count_nonzero(picture.known) * picture.zoom**2
    if len(waves) < 2 or area * abs(np.linalg.det(waves)) >= _MANY_PERIODS:
        return False
    index = _phase_bins(picture, waves, bins)
    depths = depths[*(np.argwhere(picture.known) * picture.zoom).T]
    counts = np.maximum(np.bincount(index), 1)
    return all(
        (np.bincount(index, values) / counts)[index].var() < _IN_PHASE * values.var()
        for values in (depths, *picture.channels[:, picture.known])
    )


def _phase_bins(picture: HighPassPicture, waves: NDArray, bins: NDArray) -> NDArray:
    """For each known pixel, the flat index of its phases."""
    positions = np.argwhere(picture.known) * picture.zoom
    phases = np.rint(positions @ waves.T * bins).astype(int)
    return np.asarray(np.ravel_multi_index(tuple(phases.T), bins, mode="wrap"))


def _mean_period(picture: HighPassPicture, waves: NDArray, bins: NDArray) -> NDArray:
    """The mean of the picture at each phase, with a norm of 1 in each channel."""
    index = _phase_bins(picture, waves, bins)
    counts = np.maximum(np.bincount(index, minlength=bins.prod()), 1)
    channels = picture.channels[:, picture.known]
    means = [np.bincount(index, channel, bins.prod()) / counts for channel in channels]
    return np.array([mean / (np.linalg.norm(mean) or 1) for mean in means]).reshape(-1, *bins)


def _whole_waves(waves: NDArray, sides: NDArray) -> NDArray | None:
    """The longest sums of `waves` that go whole into a tile of these sides; None if too few do.

    They are exact. Where the bond is uneven, they also mend a lattice that skips some courses.
    """
    span = range(-_MOST_SKIPPED, _MOST_SKIPPED + 1)
    sums = np.array([factors for factors in product(span, repeat=len(waves)) if any(factors)])
    sums = sums[np.argsort(np.hypot(*(sums @ waves).T), stable=True)]
    cycles = sums @ waves * sides
    tolerances = _WHOLE_CYCLES[0] + _WHOLE_CYCLES[1] * np.hypot(*cycles.T)
    whole = sums[np.abs(cycles - np.rint(cycles)).max(axis=1) <= tolerances]
    for basis in map(np.array, combinations(whole, len(waves))):
        if 1 <= round(abs(np.linalg.det(basis))) <= _MOST_SKIPPED:
            return np.rint(basis @ waves * sides) / sides
    return None
