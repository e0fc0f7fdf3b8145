"""A volume from sections, by texture optimisation.

From coarse to fine, each level repeats three steps:

1. Match every window of the xy, xz and yz slices to a window of its section.
2. Give each cell the mean of the matches that hold it.
3. Restore what the mean has lost: the sections' roughness, and their histogram.

This follows Kopf and others, "Solid texture synthesis from 2D exemplars" (SIGGRAPH 2007). The
search is PatchMatch, and a penalty on overused windows and step 3 replace their weights.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.core.solid.windows import SIDE
from texsyn.data.errors import OptionError, TexsynError
from texsyn.data.limits import MAX_SECTION_PIXELS, MAX_SOLID_CELLS, size_text
from texsyn.ensemble.sampler import Run
from texsyn.methods.multiscale.problem import Problem
from texsyn.methods.multiscale.solid.features import Features
from texsyn.methods.multiscale.solid.section import Matches, Section, as_bytes, as_slices

# For each level, finest first. Coarse levels are cheap, and decide the shapes.
_ITERATIONS = (4, 8, 16, 16)
_GUESSES = (2, 8, 24, 24)
# A section is halved while it keeps this many windows. With fewer, the volume repeats them.
_FEWEST_WINDOWS = 400
# The unsharp mask that restores roughness: its width in cells, and its greatest strength. On three
# sections of a sandstone, twice the strength for categories frayed the borders and cut pores off.
_SHARPENING_WIDTH = 1.3
_MOST_SHARPENING = {"categorical": 0.7, "continuous": 1.5}
# The strength is found to a 64th of its range, on about as many cells as a cube of this side has.
_BISECTIONS = 6
_JUDGED_SIDE = 64
_QUANTILES = np.linspace(0, 1, 257)


class SolidSynthesis:
    def __init__(self, problem: Problem) -> None:
        _check_sizes(problem)
        with one_thread():
            self._features = features = Features(problem)
        self._problem = problem
        # Along an axis that is no tile, a margin keeps opposite faces from being alike.
        sides = zip(problem.shape, problem.wrap, strict=True)
        self._shape = tuple(side if wraps else max(side + SIDE, 2 * SIDE) for side, wraps in sides)
        pyramid = [[*map(Section, features.sections, features.usable)]]
        for section, sample in zip(pyramid[0], problem.samples, strict=True):
            if len(section.corners) == 0:
                raise TexsynError(
                    f"{sample.name}: has no whole square of {SIDE}x{SIDE} pixels to build a volume "
                    "from; give a larger sample, or one with fewer gaps."
                )
        while len(pyramid) < len(_ITERATIONS) and min(self._shape) >> len(pyramid) >= SIDE:
            halves = [section.halved() for section in pyramid[-1]]
            if min(len(section.corners) for section in halves) < _FEWEST_WINDOWS:
                break
            pyramid.append(halves)
        self._pyramid = pyramid
        self.parameters: dict[str, Any] = {"levels": len(pyramid)}

    def choose_sources(self, run: Run) -> NDArray[np.int32]:
        rng, top = np.random.default_rng(run.key), len(self._pyramid) - 1
        volume = rng.choice(_known_values(self._pyramid[top]), self._shape_at(top))
        matches: list[Any] = [None] * 3
        work = sum(_ITERATIONS[level] / 8**level for level in range(top + 1))
        for level in range(top, -1, -1):
            sections, volume = self._pyramid[level], _enlarged(volume, self._shape_at(level))
            matches = [
                Matches(sections[axis % len(sections)], as_slices(volume, axis).shape[:3], own, rng)
                for axis, own in enumerate(matches)
            ]
            for _ in range(_ITERATIONS[level]):
                rounded, volume = as_bytes(volume), np.zeros(volume.shape, np.float32)
                for axis, own in enumerate(matches):
                    key = int(rng.integers(2**62))
                    own.improve(as_slices(rounded, axis), _GUESSES[level], key, run.workers)
                    as_slices(volume, axis)[...] += own.mean_vote(run.workers) / 3
                    run.advance(1 / 3 / 8**level / work)
                volume = self._restored(volume, sections)
        planes, rows, columns = self._problem.shape
        return self._features.sources(volume[:planes, :rows, :columns])

    def _shape_at(self, level: int) -> tuple[int, ...]:
        return tuple(-(-side >> level) for side in self._shape)

    def _restored(self, volume: NDArray, sections: list[Section]) -> NDArray:
        """Sharpen just so much that, with the sections' histogram, it is as rough as they are."""
        from scipy import ndimage

        detail = volume - ndimage.gaussian_filter(
            volume, _SHARPENING_WIDTH, mode="wrap", axes=(0, 1, 2)
        )
        wanted = np.quantile(_known_values(sections), _QUANTILES, axis=0)
        roughness = self._features.roughness
        pairs = [
            roughness(section.values, axis)[
                np.delete(section.usable, 0, axis) & np.delete(section.usable, -1, axis)
            ]
            for section in sections
            for axis in (0, 1)
        ]
        target, low = np.concatenate(pairs).mean(), 0.0
        high = _MOST_SHARPENING["categorical" if self._features.is_categorical else "continuous"]
        # Pairs of planes from all through the volume stand for it while the strength is sought.
        starts = np.arange(0, len(volume), max(2, volume[..., 0].size // _JUDGED_SIDE**3 * 2))
        judged = np.column_stack([starts, (starts + 1) % len(volume)])
        plain, extra = volume[judged], detail[judged]
        for _ in range(_BISECTIONS):
            strength = (low + high) / 2
            trial = _with_histogram(plain + strength * extra, wanted)
            is_smoother = (
                np.mean(
                    [roughness(trial, axis).mean() for axis in (1, 2, 3) if trial.shape[axis] > 1]
                )
                < target
            )
            low, high = (strength, high) if is_smoother else (low, strength)
        return _with_histogram(volume + (low + high) / 2 * detail, wanted)


def _check_sizes(problem: Problem) -> None:
    if len(problem.samples) not in (1, 3):
        raise OptionError(
            f"there are {len(problem.samples)} sections; give one for all three ways, or the xy, "
            "xz and yz sections in that order."
        )
    if math.prod(problem.shape) > MAX_SOLID_CELLS:
        raise OptionError(
            f"the size is {size_text(problem.shape)}, past the limit of {MAX_SOLID_CELLS:,} cells "
            "for a volume from sections; make a smaller one, and give that as the sample."
        )
    for sample in problem.samples:
        if math.prod(sample.shape) > MAX_SECTION_PIXELS:
            raise TexsynError(
                f"{sample.name}: is {size_text(sample.shape)}, past the limit of "
                f"{MAX_SECTION_PIXELS:,} pixels for a section; crop it or scale it down."
            )


def _known_values(sections: list[Section]) -> NDArray:
    return np.concatenate([section.values[section.usable] for section in sections])


def _with_histogram(values: NDArray, wanted: NDArray) -> NDArray:
    """Each channel mapped so that it has the `wanted` quantiles."""
    cells = values.reshape(-1, values.shape[-1])
    subsample = np.sort(cells[:: len(cells) // 40_000 * 2 + 1], axis=0)
    own = subsample[np.rint(_QUANTILES * (len(subsample) - 1)).astype(int)]
    mapped = [np.interp(*columns) for columns in zip(cells.T, own.T, wanted.T, strict=True)]
    # Distances to a border take few values. A trace of the input keeps the order among equals.
    return 0.99 * np.stack(mapped, axis=-1, dtype=np.float32).reshape(values.shape) + values / 100


def _enlarged(volume: NDArray, shape: tuple[int, ...]) -> NDArray:
    """Twice the size by linear interpolation, cut to `shape`."""
    for axis, side in enumerate(shape):
        if volume.shape[axis] != side:
            places = np.arange(side)
            before, after = places // 2, (places + 1) // 2 % volume.shape[axis]
            volume = (volume.take(before, axis) + volume.take(after, axis)) / 2
    return volume
