"""Parts of the samples that stand out: outliers for a hole, and landmarks in new texture.

Only a hole's rim is compared with a patch, so nothing else would stop an object from being pasted
into its middle. In new texture, a lone landmark is what makes a repeat easy to see.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box, thinned
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import box_at, clearance, dilated, local_sums
from texsyn.methods.multiscale.coherent.features import ByteFeatures, Bytes
from texsyn.methods.multiscale.problem import Problem

_LEAST_SURROUNDINGS = 400
"""Surroundings of fewer cells than this say too little of what a hole should hold."""
_RIM_SHARE = 0.2
"""The width of a hole's surroundings, as a share of the distance to its middle."""
_RIM_WIDTHS = 8, 32
"""The range of the surroundings' width in pixels, to take in the grain but not the next object."""
_REFERENCES, _PROBES = 400, 1 << 14
"""The numbers of cells compared, of the surroundings and of a sample. It takes milliseconds."""
_OUTLIER = 1.5
"""An outlier lies this many of the surroundings' deviations from all of their cells. It is a round
guess, which keeps the grain of the test photographs and leaves out a painted plate."""
_MAX_OUTLIER_SHARE = 0.6
"""If a larger share of a sample stands out, it is kept, as another texture that the user wants."""
_LANDMARK_BLOCKS = 24
"""Landmarks are looked for in this many blocks across a picture, which evens out its grain."""
_LANDMARK, _ORDINARY = 2.0, 0.98
"""A landmark's colour is over twice as far from the mean as that of 98% of the blocks. In an even
texture, the farthest block is about 1.5 times as far."""


@dataclass(frozen=True)
class Surroundings:
    """The output's given features, and which of their cells lie round a hole."""

    image: Bytes
    rim: Mask


def find_surroundings(problem: Problem, features: ByteFeatures, box: Box) -> Surroundings | None:
    """The surroundings of the holes in `box`, or None for points, guides, and free or set
    shares."""
    edges = features.groups[-1]
    if problem.free is None or edges.is_guide or edges.known is None:
        return None
    if not problem.hold_shares or problem.shares is not None:
        return None
    known, free = edges.known[box], problem.free[box]
    if not free.any() or not known.any():
        return None
    rim = known & dilated(free, int(np.clip(_RIM_SHARE * clearance(known, free), *_RIM_WIDTHS)))
    if np.count_nonzero(rim) < _LEAST_SURROUNDINGS:
        return None
    image = np.concatenate([g.given[box] for g in features.groups if g.given is not None], axis=3)
    return Surroundings(image, rim)


def without_outliers(
    samples: Sequence[Bytes], usable: Sequence[Mask], surroundings: Surroundings
) -> list[Mask]:
    """The usable cells, less those that are unlike everything in the surroundings."""
    image, rim = surroundings.image, surroundings.rim
    around = _local_means(image, rim)[rim]
    # Take evenly spaced cells, and those that are extreme in probed channel.
    picks = np.linspace(0, len(around) - 1, _REFERENCES).astype(int)
    references = around[np.r_[picks, around.argmin(axis=0), around.argmax(axis=0)]]
    limit = _OUTLIER**2 * (image[rim].var(axis=0).sum() + 1)
    kept = []
    for sample, mask in zip(samples, usable, strict=True):
        probed = thinned(mask.shape, _PROBES)
        means = _local_means(sample, mask)[probed]
        is_outlier = mask[probed] & (_nearest_distances(means, references) > limit)
        # A probe stands for the cells up to the next, and an object's rim goes with it.
        step = probed[0].step
        sides = zip(mask.shape, is_outlier.shape, strict=True)
        probes = (np.minimum((np.arange(side) + step // 2) // step, n - 1) for side, n in sides)
        kept.append(mask & ~dilated(is_outlier, 1)[np.ix_(*probes)])
    before, after = (sum(map(np.count_nonzero, masks)) for masks in (usable, kept))
    return kept if after >= (1 - _MAX_OUTLIER_SHARE) * before else list(usable)


def avoids_repeats(problem: Problem, features: ByteFeatures) -> bool:
    """Whether this is a continuous picture, in which no data or guide says what goes where."""
    is_continuous_picture = not features.is_categorical and problem.shape[0] == 1
    return is_continuous_picture and problem.hold_shares and not features.is_given


def find_landmarks(problem: Problem, features: ByteFeatures) -> list[Mask] | None:
    """Which cells of each sample belong to a landmark; None if no landmark is to be avoided."""
    if not avoids_repeats(problem, features):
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
        cells = blocks.repeat(side, axis=1).repeat(side, axis=2)
        masks.append(cells[box_at((0, 0, 0), usable.shape)])
    return masks if any(mask.any() for mask in masks) else None


def _block_sums(values: NDArray, side: int) -> NDArray[np.int64]:
    """Sum square blocks, a row at a time, since `reduceat` would first widen the whole picture."""
    tops, lefts = (range(0, length, side) for length in values.shape[1:3])
    rows = [values[:, top : top + side].sum(axis=1, dtype=np.int64) for top in tops]
    return np.add.reduceat(np.stack(rows, axis=1), lefts, axis=2)


def _local_means(features: Bytes, known: Mask) -> Bytes:
    """The mean of the known cells in each 5x5 window, which evens out the grain."""
    counts = local_sums(known.astype(np.uint8), (2, 2, 2))[..., None]
    sums = local_sums(np.multiply(features, known[..., None], dtype=np.uint16), (2, 2, 2))
    return (sums // np.maximum(counts, 1)).astype(np.uint8)


def _nearest_distances(values: Bytes, references: Bytes) -> NDArray:
    """The squared distance from each cell to the nearest reference. Doubles hold it exactly."""
    flat, others = values.reshape(-1, values.shape[-1]).astype(float), references.astype(float)
    parts = np.array_split(flat, len(flat) // 1024 + 1)
    nearest = [(np.square(others).sum(axis=1) - 2 * part @ others.T).min(axis=1) for part in parts]
    return (np.concatenate(nearest) + np.square(flat).sum(axis=1)).reshape(values.shape[:-1])
