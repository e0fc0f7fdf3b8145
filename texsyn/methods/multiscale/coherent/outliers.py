"""Parts of the samples that stand out.

Only a hole's rim is compared with a patch, so nothing else would stop an object from being pasted
into its middle. In new texture, a lone landmark is what makes a repeat easy to see.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box, thinned
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import box, clearance, grown, local_sums
from texsyn.methods.multiscale.coherent.features import Bytes, Features
from texsyn.methods.multiscale.problem import Problem

_LEAST_SURROUNDINGS = 400
"""Fewer cells than this, a square of 20, say too little of what a hole should hold."""
_RIM_SHARE = 0.2
"""The width of a hole's surroundings over the distance to its middle."""
_RIM_WIDTHS = 8, 32
"""In pixels: enough for the grain, and too little to reach the next object."""
_REFERENCES, _PROBES = 400, 1 << 14
"""So many cells of the surroundings and of a sample are compared, in some milliseconds."""
_OUTLIER = 1.5
"""A cell is an outlier if it is so many of the surroundings' deviations from all of them. It is a
round guess, which keeps the grain of the test photographs and leaves out a painted plate."""
_MAX_OUTLIER_SHARE = 0.6
"""If more of a sample stands out, it is another texture, which the user asked for."""
_LANDMARK_BLOCKS = 24
"""Landmarks are looked for in so many blocks across a picture, which evens out its grain."""
_LANDMARK, _ORDINARY = 2.0, 0.98
"""A landmark's colour is this many times as far from the mean as that quantile of the blocks. In
an even texture, the farthest block is about 1.5 times as far."""


@dataclass(frozen=True)
class Surroundings:
    image: Bytes
    """The given features."""
    rim: Mask
    """Those of its cells that lie round a hole."""


def find_surroundings(problem: Problem, features: Features, box: Box) -> Surroundings | None:
    """Within `box`. None if there are mere points, or guides or the user say what to make."""
    edges = features.groups[-1]
    if problem.free is None or edges.is_guide or edges.known is None:
        return None
    if not problem.hold_shares or problem.shares is not None:
        return None
    solid, free = edges.known[box], problem.free[box]
    if not free.any() or not solid.any():
        return None
    rim = solid & grown(free, int(np.clip(_RIM_SHARE * clearance(solid, free), *_RIM_WIDTHS)))
    if np.count_nonzero(rim) < _LEAST_SURROUNDINGS:
        return None
    image = np.concatenate([g.given[box] for g in features.groups if g.given is not None], axis=3)
    return Surroundings(image, rim)


def without_outliers(
    samples: Sequence[Bytes], usable: Sequence[Mask], surroundings: Surroundings
) -> list[Mask]:
    """The usable cells, less those that are unlike everything in the surroundings."""
    given, rim = surroundings.image, surroundings.rim
    around = _local_means(given, rim)[rim]
    # Take evenly spaced cells, and those that are extreme in some channel.
    picks = np.linspace(0, len(around) - 1, _REFERENCES).astype(int)
    references = around[np.r_[picks, around.argmin(axis=0), around.argmax(axis=0)]]
    limit = _OUTLIER**2 * (given[rim].var(axis=0).sum() + 1)
    kept = []
    for sample, mask in zip(samples, usable, strict=True):
        some = thinned(mask.shape, _PROBES)
        means = _local_means(sample, mask)[some]
        is_outlier = mask[some] & (_gaps(means, references) > limit)
        # A probe stands for the cells up to the next, and an object's rim goes with it.
        step = some[0].step
        sides = zip(mask.shape, is_outlier.shape, strict=True)
        probes = (np.minimum((np.arange(side) + step // 2) // step, n - 1) for side, n in sides)
        kept.append(mask & ~grown(is_outlier, 1)[np.ix_(*probes)])
    before, after = (sum(map(np.count_nonzero, masks)) for masks in (usable, kept))
    return kept if after >= (1 - _MAX_OUTLIER_SHARE) * before else list(usable)


def hides_repeats(problem: Problem, features: Features) -> bool:
    """Whether this is a continuous picture, in which no data or guide says what goes where."""
    is_continuous_picture = features.codes is None and problem.shape[0] == 1
    return is_continuous_picture and problem.hold_shares and not features.is_given


def find_landmarks(problem: Problem, features: Features) -> list[Mask] | None:
    """Which cells of each sample belong to a landmark; None if there is none to spare."""
    if not hides_repeats(problem, features):
        return None
    masks = []
    for sample, usable in zip(features.groups[0].samples, problem.usable, strict=True):
        side = max(min(usable.shape[1:]) // _LANDMARK_BLOCKS, 2)
        counts = _block_sums(usable[..., None], side)
        sums = _block_sums(sample if usable.all() else sample * usable[..., None], side)
        mean = sums.sum(axis=(0, 1, 2)) / counts.sum()
        # A block with few usable cells is drawn towards the mean, as its colour is less sure.
        distances = np.linalg.norm(sums - counts * mean, axis=3) / side**2
        ordinary = np.quantile(distances[counts[..., 0] != 0], _ORDINARY)
        blocks = distances > _LANDMARK * ordinary + 1
        cells = blocks.repeat(side, axis=1).repeat(side, axis=2)[box((0, 0, 0), usable.shape)]
        masks.append(cells)
    return masks if any(mask.any() for mask in masks) else None


def _block_sums(values: NDArray, side: int) -> NDArray[np.int64]:
    """A row of blocks at a time, since `reduceat` would first widen the whole picture."""
    tops, lefts = (range(0, length, side) for length in values.shape[1:3])
    rows = [values[:, top : top + side].sum(axis=1, dtype=np.int64) for top in tops]
    return np.add.reduceat(np.stack(rows, axis=1), lefts, axis=2)


def _local_means(features: Bytes, known: Mask) -> Bytes:
    """The mean of the known cells in each 5x5 window, which evens out the grain."""
    counts = local_sums(known.astype(np.uint8), (2, 2, 2))[..., None]
    sums = local_sums(np.multiply(features, known[..., None], dtype=np.uint16), (2, 2, 2))
    return (sums // np.maximum(counts, 1)).astype(np.uint8)


def _gaps(values: Bytes, references: Bytes) -> NDArray:
    """The squared distance from each cell to the nearest reference. Doubles hold it exactly."""
    flat, others = values.reshape(-1, values.shape[-1]).astype(float), references.astype(float)
    parts = np.array_split(flat, len(flat) // 1024 + 1)
    nearest = [(np.square(others).sum(axis=1) - 2 * part @ others.T).min(axis=1) for part in parts]
    return (np.concatenate(nearest) + np.square(flat).sum(axis=1)).reshape(values.shape[:-1])
