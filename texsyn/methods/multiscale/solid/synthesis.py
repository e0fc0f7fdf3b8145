"""A volume from sections, by texture optimisation.

From coarse to fine, each level repeats three steps:

1. Match every window of the xy, xz and yz slices to a window of its section.
2. Give each cell the mean of the matches that hold it.
3. Restore what the mean has lost: the sections' roughness, and their histogram.

This follows Kopf and others, "Solid texture synthesis from 2D exemplars" (SIGGRAPH 2007). The
search is PatchMatch. Step 3 and a penalty on overused windows replace the paper's weights.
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
from texsyn.methods.multiscale.solid.features import SectionFeatures
from texsyn.methods.multiscale.solid.section import Matches, Section, as_bytes, as_slices

# Iterations, and random guesses per window, for each level from the finest. Coarse levels get
# more, since they are cheap and decide the shapes.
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
            self._features = features = SectionFeatures(problem)
        self._problem = problem
        # Slices wrap, so along an untiled axis a margin keeps opposite faces from being alike.
        sides = zip(problem.shape, problem.wrap, strict=True)
        self._shape = tuple(side if wraps else max(side + SIDE, 2 * SIDE) for side, wraps in sides)
        pyramid = [list(map(Section, features.sections, features.usable))]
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
        rng = np.random.default_rng(run.key)
        top = len(self._pyramid) - 1
        volume = rng.choice(_known_values(self._pyramid[top]), self._shape_at(top))
        by_axis: list[Any] = [None] * 3
        work = sum(_ITERATIONS[level] / 8**level for level in range(top + 1))
        for level in range(top, -1, -1):
            sections = self._pyramid[level]
            volume = _enlarged(volume, self._shape_at(level))
            for axis, coarser in enumerate(by_axis):
                shape = as_slices(volume, axis).shape[:3]
                by_axis[axis] = Matches(sections[axis % len(sections)], shape, coarser, rng)
            for _ in range(_ITERATIONS[level]):
                rounded = as_bytes(volume)
                volume = np.zeros(volume.shape, np.float32)
                for axis, matches in enumerate(by_axis):
                    key = int(rng.integers(2**62))
                    matches.improve(as_slices(rounded, axis), _GUESSES[level], key, run.workers)
                    as_slices(volume, axis)[...] += matches.mean_vote(run.workers) / 3
                    run.advance(1 / 3 / 8**level / work)
                volume = self._restored(volume, sections)
        planes, rows, columns = self._problem.shape
        return self._features.sources(volume[:planes, :rows, :columns])

    def _shape_at(self, level: int) -> tuple[int, ...]:
        return tuple(-(-side >> level) for side in self._shape)

    def _restored(self, volume: NDArray, sections: list[Section]) -> NDArray:
        """Give `volume` the sections' histogram, and sharpen it to their roughness."""
        from scipy import ndimage

        blurred = ndimage.gaussian_filter(volume, _SHARPENING_WIDTH, mode="wrap", axes=(0, 1, 2))
        detail = np.subtract(volume, blurred, out=blurred)
        wanted = np.quantile(_known_values(sections), _QUANTILES, axis=0)
        roughness = self._features.roughness
        pairs = [
            roughness(section.values, axis)[
                np.delete(section.usable, 0, axis) & np.delete(section.usable, -1, axis)
            ]
            for section in sections
            for axis in (0, 1)
        ]
        target = np.concatenate(pairs).mean()
        low = 0.0
        high = _MOST_SHARPENING["categorical" if self._features.is_categorical else "continuous"]
        # The bisection looks only at pairs of planes that are spread through the volume.
        starts = np.arange(0, len(volume), max(2, volume[..., 0].size // _JUDGED_SIDE**3 * 2))
        judged = np.column_stack([starts, (starts + 1) % len(volume)])
        judged_volume, judged_detail = volume[judged], detail[judged]
        for _ in range(_BISECTIONS):
            strength = (low + high) / 2
            trial = _with_histogram(judged_volume + strength * judged_detail, wanted)
            axes = [axis for axis in (1, 2, 3) if trial.shape[axis] > 1]
            is_smoother = np.mean([roughness(trial, axis).mean() for axis in axes]) < target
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
    actual = subsample[np.rint(_QUANTILES * (len(subsample) - 1)).astype(int)]
    mapped = [np.interp(*channel) for channel in zip(cells.T, actual.T, wanted.T, strict=True)]
    # Distances to a border take few values. A trace of the input keeps the order among equals.
    return 0.99 * np.stack(mapped, axis=-1, dtype=np.float32).reshape(values.shape) + values / 100


def _enlarged(volume: NDArray, shape: tuple[int, ...]) -> NDArray:
    """The volume at twice its size by linear interpolation, cut to `shape`."""
    for axis, side in enumerate(shape):
        if volume.shape[axis] != side:
            cells = np.arange(side)
            before, after = cells // 2, (cells + 1) // 2 % volume.shape[axis]
            volume = (volume.take(before, axis) + volume.take(after, axis)) / 2
    return volume
