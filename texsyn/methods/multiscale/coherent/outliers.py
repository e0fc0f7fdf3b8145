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
_REFERENCES, _PROBES = 1500, 1 << 14
"""The most cells that are compared, of the surroundings and of a sample."""
_OUTLIER, _GRAIN_REACH = 1.5, 8
"""An outlier lies this many deviations from all cells of the surroundings. The deviation is from
the mean within so many pixels, or sky on one side and ground on the other would excuse anything."""
_MAX_OUTLIER_SHARE = 0.6
"""If a larger share of a sample stands out, it is kept, as another texture that the user wants."""
_LANDMARK_BLOCKS = 24
"""Landmarks are looked for in this many blocks across a picture, which evens out its grain."""
_LANDMARK, _ORDINARY = 2.0, 0.98
"""A landmark's colour is over twice as far from the mean as that of 98% of the blocks. In an even
texture, the farthest block is about 1.5 times as far."""


@dataclass(frozen=True)
class Surroundings:
    """The output's given variables and edges, the cells of its holes, and those round them."""

    image: Bytes
    free: Mask
    rim: Mask


def find_surroundings(problem: Problem, features: ByteFeatures, box: Box) -> Surroundings | None:
    """The surroundings of the holes in `box`, or None for points, guides, and free or set
    shares."""
    edges = features.edges
    if problem.free is None or features.is_guided or edges.known is None:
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
    return Surroundings(image[..., : features.edge_channel + 1], free, rim)


def without_outliers(
    samples: Sequence[Bytes], usable: Sequence[Mask], surroundings: Surroundings
) -> list[Mask]:
    """The usable cells, less those that are unlike everything in the surroundings."""
    image, rim = surroundings.image, surroundings.rim
    grain = image[rim] - _local_means(image, rim, _GRAIN_REACH)[rim]
    limit = _OUTLIER * np.sqrt(grain.var(axis=0).sum() + 1)
    # One cell stands for all that are nearly the same, so that a thin line is not left out.
    around = _local_means(image, rim, 2)[rim]
    references = around[np.unique(around // (limit / 4), return_index=True, axis=0)[1]]
    references = references[:: len(references) // _REFERENCES + 1]
    kept = []
    for sample, mask in zip(samples, usable, strict=True):
        probed = thinned(mask.shape, _PROBES)
        means = _local_means(sample[..., : image.shape[3]], mask, 2, probed)
        is_outlier = mask[probed] & (_nearest_distances(means, references) > limit**2)
        # A probe stands for the cells up to the next, and an object's rim goes with it.
        step = probed[0].step
        sides = zip(mask.shape, is_outlier.shape, strict=True)
        probes = (np.minimum((np.arange(side) + step // 2) // step, n - 1) for side, n in sides)
        kept.append(mask & ~dilated(is_outlier, 1)[np.ix_(*probes)])
    before, after = (sum(map(np.count_nonzero, masks)) for masks in (usable, kept))
    return kept if after >= (1 - _MAX_OUTLIER_SHARE) * before else list(usable)


def find_landmarks(sample: Bytes, usable: Mask) -> Mask:
    """Which cells of a picture belong to a landmark."""
    side = max(min(usable.shape[1:]) // _LANDMARK_BLOCKS, 2)
    counts = _block_sums(usable[..., None], side)
    sums = _block_sums(sample if usable.all() else sample * usable[..., None], side)
    mean = sums.sum(axis=(0, 1, 2)) / counts.sum()
    # A block with few usable cells is drawn towards the mean, as its colour is less sure.
    distances = np.linalg.norm(sums - counts * mean, axis=3) / side**2
    ordinary = np.quantile(distances[counts[..., 0] != 0], _ORDINARY)
    blocks = distances > _LANDMARK * ordinary + 1
    return blocks.repeat(side, axis=1).repeat(side, axis=2)[box_at((0, 0, 0), usable.shape)]


def _block_sums(values: NDArray, side: int) -> NDArray[np.int64]:
    """Sum square blocks, a row at a time, since `reduceat` would first widen the whole picture."""
    tops, lefts = (range(0, length, side) for length in values.shape[1:3])
    rows = [values[:, top : top + side].sum(axis=1, dtype=np.int64) for top in tops]
    return np.add.reduceat(np.stack(rows, axis=1), lefts, axis=2)


def _local_means(features: Bytes, known: Mask, reach: int, picks: Box = ()) -> NDArray[np.int64]:
    """The mean of the known cells within `reach` of each cell that `picks` selects."""
    reaches = (reach,) * 3
    # Sums over few cells fit 16 bits, which makes them several times as fast.
    dtype = np.uint16 if reach <= 2 else np.float32
    counts = local_sums(known.astype(dtype), reaches)[picks][..., None]
    sums = local_sums(np.multiply(features, known[..., None], dtype=dtype), reaches)[picks]
    return (sums // np.maximum(counts, 1)).astype(np.int64)


def _nearest_distances(values: NDArray, references: NDArray) -> NDArray:
    """The squared distance from each cell to the nearest reference. Doubles hold it exactly."""
    flat, others = values.reshape(-1, values.shape[-1]).astype(float), references.astype(float)
    parts = np.array_split(flat, len(flat) // 1024 + 1)
    nearest = [(np.square(others).sum(axis=1) - 2 * part @ others.T).min(axis=1) for part in parts]
    return (np.concatenate(nearest) + np.square(flat).sum(axis=1)).reshape(values.shape[:-1])
