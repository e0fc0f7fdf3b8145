"""Penalties on places of the samples, from what has been copied so far.

Left alone, the best match favours bland parts of a sample and repeats itself. So a place gets a
penalty if it has been used more than others, or if the output already has too much of its tones,
its contrast or its edges. With `proportions="free"` and no guide, only gaps get a penalty.

The constants are round values, chosen on the benchmarks' seven textures. Larger penalties hold the
histogram more closely, but leave worse seams.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import strides
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import Triple, box_at, box_sums
from texsyn.methods.multiscale.coherent.features import MAX_INDICATORS, ByteFeatures, Bytes
from texsyn.methods.multiscale.coherent.outliers import Surroundings
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.problem import Problem

_BLOCKS_ACROSS = 12, 5
"""The blocks across a patch, in a picture and in a volume."""
_MAX_BLOCKS = 20_000
"""The most blocks in the stack, since every wave of patches goes over them all."""
_MAX_SITES = 1 << 16
"""The number of sites that are read to describe the blocks: some thousands a patch."""
_TONE_CUTS = (0.03, 0.15, 0.5, 0.85, 0.97)
"""A histogram is described by the share of cells above each of these quantiles."""
_GUIDE_STEPS = 8
"""Each channel of a guide is divided into this many steps, each with a separate aim."""
_LEAST_DEVIATION = 0.025
"""A statistic's deviation among patches counts as at least this share of that among cells."""
_MAX_EXCESS = 5.0
"""The cap on the output's excess, in deviations among patches. An aim that the samples cannot meet
must not override the fit."""
_GAP_PENALTY = 4.0
"""The penalty on a place that is all gaps."""
_REUSE_PENALTY = 0.5
"""The factor on the logarithm of a block's use relative to the mean use."""
_TONE_PENALTY, _CONTRAST_PENALTY, _EDGE_PENALTY = 0.08, 0.16, 0.08
"""The factors on a place's excess times the output's, both in deviations among patches."""
_VOLUME_GAIN = 2
"""The factor on the statistics' penalties in a volume, where misfits would else decide alone."""
_LANDMARK_USES, _LANDMARK_PENALTY = 0.5, 1.5
"""A landmark may be used half as often as the rest. Each further use adds this penalty."""


class Blocks:
    """The stack in blocks, few enough to be looked over for every patch, and their statistics."""

    def __init__(
        self,
        problem: Problem,
        features: ByteFeatures,
        stack: Stack,
        plan: Plan,
        surroundings: Surroundings | None,
        landmarks: list[Mask] | None,
    ) -> None:
        """The aim is to be like the samples, or like the `surroundings` of a hole."""
        patch = plan.step * plan.cells[-1]
        self._size = np.maximum(patch // _BLOCKS_ACROSS[plan.is_volume], 1)
        while (-(-stack.shape // self._size)).prod() > _MAX_BLOCKS:
            self._size = self._size + (self._size + 3) // 4 * plan.extends
        self._shape, self._stack_shape = -(-stack.shape // self._size), stack.shape
        self._middle = int((plan.cells[-1] // 2 * stack.strides).sum())
        self._patch_cells = int(plan.step.prod())

        stride = len(stack.indices) // _MAX_SITES | 1
        while np.gcd(stride, stack.shape[2]) > 1:  # A common factor would skip some columns.
            stride += 2
        sites = np.arange(0, len(stack.indices), stride)
        is_usable = stack.levels[0].usable[sites]
        is_usable[0] |= not is_usable.any()
        all_blocks = self._blocks_of(sites)
        blocks = all_blocks[is_usable]
        counts = np.maximum(self._count(all_blocks), 1)
        self.usable_shares = self._count(blocks) / counts
        self._cells = self.usable_shares.sum() * self._size.prod() / plan.cells[-1].prod()
        """How many cells of the top level would use all of the samples once."""
        inside = np.zeros(stack.shape, bool)
        for corner, size in zip(stack.corners, stack.sizes, strict=True):
            inside[box_at(corner, size)] = True
        self._gap_shares = self._count(all_blocks[inside.flat[sites] & ~is_usable]) / counts

        # A guide asks for few places again and again, so a guided picture is always balanced.
        is_guided = features.is_guided and not features.is_categorical
        self.is_balanced = problem.hold_shares or is_guided
        if not self.is_balanced:
            return  # No copies are then counted, so only gaps get a penalty.
        indices = stack.indices[sites[is_usable]]
        cells = features.cells.take(indices, axis=0)
        self._landmarks = np.zeros(len(counts))
        """Each block's share of landmarks, scaled so that a patch with one has a mean near 1."""
        if landmarks is not None:
            is_landmark = np.concatenate(landmarks, axis=None)[indices]
            shares = self._count(blocks[is_landmark]) / counts
            self._landmarks = shares / (self._means(shares, patch).max() or 1)
            # Exclude landmarks from the target histogram.
            cells, blocks = cells[~is_landmark], blocks[~is_landmark]
        excesses, weights = _excesses(features, cells, surroundings)
        if not problem.hold_shares:  # Only the edges, which come last, are then balanced.
            excesses, weights = excesses[-1:], weights[-1:]
        self._excesses = self._by_block(excesses, blocks, patch)
        """(n, blocks): how far each block is above the aim, in deviations among patches."""
        self._weights = weights * (_VOLUME_GAIN if plan.is_volume else 1)

    def count(self, sites: NDArray) -> NDArray:
        """How many of these cells of the top level lie in each block."""
        return self._count(self._blocks_of(sites + self._middle))

    def penalties(self, copied: NDArray, patches: int) -> "Penalties":
        """The penalties for a wave of `patches`, given the cells `copied` from each block."""
        penalties = _GAP_PENALTY * self._gap_shares
        if (total := copied.sum()) > 0:
            mean, usable = total / self._cells, self.usable_shares
            uses = copied / np.maximum(usable, 0.25) * usable.sum() / self._cells
            # Half a use is added, so that the first use of a block is not infinitely worse.
            penalties += _REUSE_PENALTY * np.log((uses + 0.5) / (mean + 0.5))
            too_often = np.maximum(uses - _LANDMARK_USES * (mean + 1), 0)
            penalties += _LANDMARK_PENALTY * self._landmarks * too_often
            # The output's excess is counted in patches. It is divided among the wave's patches,
            # which all correct it at once. A large output may have more, though a smaller share.
            spread = max((total / self._patch_cells + 1) ** 0.25, patches / 2)
            excess = (self._excesses * copied).sum(axis=1) / self._patch_cells / spread
            pull = excess.clip(-_MAX_EXCESS, _MAX_EXCESS) * self._weights
            penalties += (self._excesses * pull[:, None]).sum(axis=0)
        return Penalties(penalties.reshape(self._shape), self._size)

    def _means(self, values: NDArray, size: Triple) -> NDArray:
        """The mean of one value a block, over boxes of `size` pixels, by their first block."""
        size = np.clip(np.rint(size / self._size).astype(int), 1, self._shape)
        return box_sums(values.reshape(self._shape), size) / size.prod()

    def _blocks_of(self, sites: NDArray) -> NDArray:
        lines, columns = np.divmod(sites, self._stack_shape[2])
        z, y = np.ogrid[: self._stack_shape[0], : self._stack_shape[1]]
        steps = strides(self._shape)
        firsts = z // self._size[0] * steps[0] + y // self._size[1] * steps[1]
        return firsts.take(lines, mode="clip") + columns // self._size[2]

    def _count(self, blocks: NDArray, weights: NDArray | None = None) -> NDArray:
        return np.bincount(blocks, weights, int(self._shape.prod()))

    def _by_block(self, excesses: list[NDArray], blocks: NDArray, patch: Triple) -> NDArray:
        """Each excess's mean in each block, divided by its deviation among whole patches."""
        counts = np.maximum(self._count(blocks), 1)
        usable = self._means(self.usable_shares, patch)
        rows = [self._count(blocks, values) / counts for values in excesses]
        deviations = [self._means(row, patch)[usable >= 0.9 * usable.max()].std() for row in rows]
        return np.array(rows) / np.maximum(deviations, _LEAST_DEVIATION)[:, None]


def _excesses(
    features: ByteFeatures, cells: Bytes, surroundings: Surroundings | None
) -> tuple[list[NDArray], NDArray]:
    """How far each statistic of the samples' `cells` is above its aim, and their weights."""
    statistics = _statistics(features, cells, cells)
    aims: list[Any]
    if features.is_guided:
        # The guides decide how much of each kind of cell there is, so each kind aims at its mean.
        kinds = np.zeros(len(cells), np.int64)
        for guide in cells.T[features.edge_channel + 1 :].astype(np.int64):
            steps = guide * _GUIDE_STEPS // (guide.max() + 1)
            kinds = np.unique(kinds * _GUIDE_STEPS + steps, return_inverse=True)[1]
        aims = [(np.bincount(kinds, values) / np.bincount(kinds))[kinds] for values in statistics]
    elif surroundings is not None:
        around = _statistics(features, surroundings.image[surroundings.rim], cells)
        aims = [values.mean() for values in around]
    else:
        aims = [values.mean() for values in statistics]
    pairs = zip(statistics, aims, strict=True)
    excesses = [(values - aim) / (values.std() or 1) for values, aim in pairs]
    tones = len(statistics) - 2
    weights = [_TONE_PENALTY / max(tones, 1)] * tones + [_CONTRAST_PENALTY, _EDGE_PENALTY]
    return excesses, np.array(weights)


def _statistics(features: ByteFeatures, cells: Bytes, reference: Bytes) -> list[NDArray]:
    """Each cell's category or which tones of `reference` it exceeds, its contrast and its edges."""
    edges = cells[:, features.edge_channel].astype(float)
    tones, contrast = [], np.zeros(len(cells))
    if features.codes is not None and len(features.codes) <= MAX_INDICATORS:
        first = cells[:, : features.first_channels]
        return [*((first == code).all(axis=1) for code in features.codes), contrast, edges]
    # Layers count too, or a height map would lose its rare peaks and hollows.
    for channel, usual in zip(cells.T[: features.edge_channel], reference.T, strict=False):
        below = np.bincount(usual).cumsum() / len(usual)
        cuts = np.unique(np.searchsorted(below, _TONE_CUTS).clip(max=usual.max() - 1.0))
        tones += [channel > cut for cut in cuts]
        contrast += np.square(channel - usual.mean())
    return [*tones, contrast, np.square(edges)]


class Penalties:
    """A penalty for each block, as a summed-area table."""

    def __init__(self, penalties: NDArray, block: Triple) -> None:
        self._block, self._axes = block, np.flatnonzero(np.array(penalties.shape) > 1)
        self._sums = np.zeros(np.add(penalties.shape, 1))
        self._sums[1:, 1:, 1:] = penalties.cumsum(0).cumsum(1).cumsum(2)

    def mean(self, corners: NDArray, sizes: NDArray) -> NDArray:
        """The mean penalty in boxes of the stack, whose corners and sizes are (3, ...) pixels."""
        steps, shape = strides(self._sums.shape), self._sums.shape
        terms, volume = [(1, sum(steps[n] for n in range(3) if n not in self._axes))], 1
        for axis in self._axes:
            block = self._block[axis]
            count = np.minimum(np.maximum((sizes[axis] + block // 2) // block, 1), shape[axis] - 1)
            first = np.minimum((corners[axis] + block // 2) // block, shape[axis] - 1 - count)
            ends = (-1, first * steps[axis]), (1, (first + count) * steps[axis])
            terms = [(sign * flip, at + end) for sign, at in terms for flip, end in ends]
            volume = volume * count
        total = sum(sign * self._sums.take(at) for sign, at in terms)
        return np.broadcast_to(total / volume, corners.shape[1:])
