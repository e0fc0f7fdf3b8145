"""A regular pattern: every patch is copied from a place that is in phase with the output."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import warn
from texsyn.data.geometry import Box
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.features import ByteFeatures
from texsyn.methods.multiscale.coherent.lattice import HighPassPicture, find_translations
from texsyn.methods.multiscale.problem import Problem

_LEAST_LIKENESS = 0.5
"""Two pictures share a pattern if their mean periods correlate this well. A round guess."""
_UNSEEN_STRETCH = 0.004
"""A tile may be stretched by this share without a warning: about a pixel for every other patch."""
_UNSEEN_SHEAR = 0.02
"""A tile may be sheared this much, about a degree, without a warning. Few photographs are
straighter."""
_UNSEEN_SLIP = 0.1
"""A stretch of over this share of a period gets a warning, and so does a shear of twice that."""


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
    problem: Problem, features: ByteFeatures, usable: Sequence[Mask], box: Box
) -> Pattern | None:
    """The pattern that all samples, and the given cells, have in common; or None."""
    if problem.shape[0] > 1 or any(len(mask) > 1 for mask in usable):
        return None
    first = features.groups[0]
    picture = HighPassPicture(first.samples[0][0], usable[0][0])
    if (translations := find_translations(picture)) is None:
        return None
    waves = np.linalg.pinv(translations).T
    bins = np.ceil(np.hypot(*translations.T) / picture.zoom).astype(int)
    motif = _mean_period(picture, waves, bins)

    def phases_of(image: NDArray, known: Mask) -> NDArray | None:
        period = _mean_period(HighPassPicture(image[0], known[0], picture.zoom), waves, bins)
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
    wrapped = [axis for axis in (0, 1) if problem.wrap[axis + 1]]
    _warn_unless_whole(waves, problem.shape[1:], wrapped)
    output_waves = waves.copy()
    if output_phases is None:
        for axis in wrapped:
            side = problem.shape[axis + 1]
            output_waves[:, axis] = np.rint(waves[:, axis] * side) / side
    return Pattern(translations, waves, output_waves, np.array(sample_phases), output_phases)


def _mean_period(picture: HighPassPicture, waves: NDArray, bins: NDArray) -> NDArray:
    """The mean of the picture at each phase, with a norm of 1 in each channel."""
    positions = np.argwhere(picture.known) * picture.zoom
    phases = np.rint(positions @ waves.T * bins).astype(int)
    index = np.ravel_multi_index(tuple(phases.T), bins, mode="wrap")
    counts = np.maximum(np.bincount(index, minlength=bins.prod()), 1)
    channels = picture.channels[:, picture.known]
    means = [np.bincount(index, channel, bins.prod()) / counts for channel in channels]
    return np.array([mean / (np.linalg.norm(mean) or 1) for mean in means]).reshape(-1, *bins)


def _period_slips(waves: NDArray, axis: int, sides: NDArray) -> tuple[NDArray, Mask]:
    """By how many pixels each side misses whole periods, and whether that goes unseen."""
    cycles = np.outer(sides, waves[:, axis])
    translations = np.linalg.pinv(waves).T
    slips = np.abs((cycles - np.rint(cycles)) @ translations)
    period = np.hypot(*translations.T).min()
    stretch = np.maximum(np.minimum(_UNSEEN_STRETCH * sides, _UNSEEN_SLIP * period), 0.5)
    shear = np.maximum(np.minimum(_UNSEEN_SHEAR * sides, 2 * _UNSEEN_SLIP * period), 0.5)
    return slips[:, axis], (slips[:, axis] <= stretch) & (slips[:, 1 - axis] <= shear)


def _warn_unless_whole(waves: NDArray, shape: tuple[int, ...], axes: list[int]) -> None:
    faults, remedies = [], []
    for axis in axes[::-1]:
        side, name = shape[axis], ("height", "width")[axis]
        sides = np.arange(2 * side + 2048)
        pixels, is_unseen = _period_slips(waves, axis, sides)
        if is_unseen[side]:
            continue
        is_best = (pixels <= np.roll(pixels, 1)) & (pixels < np.roll(pixels, -1))
        fitting = sides[is_best & is_unseen & (sides > 1)].tolist()
        nearest = [n for n in fitting if n < side][-1:] + [n for n in fitting if n > side][:1]
        faults.append(f"a {name} of {side}")
        if nearest:
            remedies.append(f"a {name} of {' or '.join(map(str, nearest))}")
    if faults:
        remedy = f"give --size {' and '.join(remedies)}" if remedies else "straighten the sample"
        warn(
            f"the sample's regular pattern does not fit a whole number of times into "
            f"{' or '.join(faults)}, so it is bent to close the tile; {remedy}."
        )
