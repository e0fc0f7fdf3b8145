"""What has been copied so far, and so what to copy next.

Left alone, the best match favours bland parts of a sample and repeats itself. So a place gets a
penalty if it has been used more than others, or if the output already has too much of its tones,
its contrast or its edges. With `proportions="free"` and no guide, only gaps get a penalty.

The constants are round values, chosen on the benchmarks' seven textures. Larger penalties hold the
histogram more closely, but leave worse seams.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import Triple, box, box_sums, strides
from texsyn.methods.multiscale.coherent.features import MAX_INDICATORS, Bytes, Features
from texsyn.methods.multiscale.coherent.outliers import Surroundings
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.problem import Problem

_BLOCKS_ACROSS = 12, 5
"""The blocks across a patch, in a picture and in a volume."""
_MAX_BLOCKS = 20_000
"""Every wave of patches goes over them all, so large samples get larger blocks."""
_MAX_SITES = 1 << 16
"""The sites that are looked at to describe the blocks, which is some thousands a patch."""
_TONE_CUTS = (0.03, 0.15, 0.5, 0.85, 0.97)
"""A histogram is described by the share of cells above each of these quantiles."""
_GUIDE_STEPS = 8
"""Each channel of a guide is divided into so many steps, each of which has its own aim."""
_LEAST_DEVIATION = 0.025
"""A statistic that varies less than this among patches, in its own deviations, needs no care."""
_MAX_EXCESS = 5.0
"""An aim that the samples cannot meet must not override the fit. In deviations among patches."""
_GAP_PENALTY = 4.0
"""For a place that is all gaps."""
_REUSE_PENALTY = 0.5
"""Times the logarithm of how often a block has been used, where the mean is 1."""
_TONE_PENALTY, _CONTRAST_PENALTY, _EDGE_PENALTY = 0.08, 0.16, 0.08
"""Times a place's excess and the output's, both in deviations among patches."""

_VOLUME_GAIN = 2
"""The factor on those in a volume, whose larger misfits would otherwise decide alone."""
_LANDMARK_USES, _LANDMARK_PENALTY = 0.5, 1.5
"""A landmark may be used half as often as the rest. Each further use adds this penalty."""


class Blocks:
    """The stack in blocks, few enough to be looked over for every patch, and their statistics."""

    def __init__(
        self,
        problem: Problem,
        features: Features,
        stack: Stack,
        plan: Plan,
        surroundings: Surroundings | None,
        landmarks: list[Mask] | None,
    ) -> None:
        """The aim is to be like the samples, or like the `surroundings` of a hole."""
        patch = plan.step * plan.cells[-1]
        self.size = np.maximum(patch // _BLOCKS_ACROSS[int(plan.extends[0])], 1)
        while (-(-stack.shape // self.size)).prod() > _MAX_BLOCKS:
            self.size = self.size + (self.size + 3) // 4 * plan.extends
        self.shape, self._stack_shape = -(-stack.shape // self.size), stack.shape
        self._middle = int((plan.cells[-1] // 2 * stack.strides).sum())
        self.patch_cells = int(plan.step.prod())

        stride = len(stack.indices) // _MAX_SITES | 1
        while np.gcd(stride, stack.shape[2]) > 1:  # or some columns would never be seen
            stride += 2
        sites = np.arange(0, len(stack.indices), stride)
        every, is_usable = self._blocks_of(sites), stack.levels[0].usable[sites]
        is_usable[0] |= not is_usable.any()
        blocks, counts = every[is_usable], np.maximum(self._count(every), 1)
        self.room = self._count(blocks) / counts
        """The usable share of each block."""
        self.cells = self.room.sum() * self.size.prod() / plan.cells[-1].prod()
        """How many cells of the top level would use all of the samples once."""
        inside = np.zeros(stack.shape, bool)
        for corner, size in zip(stack.corners, stack.sizes, strict=True):
            inside[box(corner, size)] = True
        self.gaps = self._count(every[inside.flat[sites] & ~is_usable]) / counts
        """The share of each block that lies in a sample, but is not usable."""

        # A guide asks for few places again and again, so a guided picture is always balanced.
        is_guided = features.is_guided and features.codes is None
        self.is_balanced = problem.hold_shares or is_guided
        self.statistics, self.weights = np.zeros((0, len(counts))), np.zeros(0)
        """(n, blocks): how far each block is from the aim, in deviations among patches."""
        self.landmarks = np.zeros(len(counts))
        """0 for an ordinary block, and so much for others that a patch with a landmark has a mean
        of about 1."""
        if self.is_balanced:
            seen = features.cells.take(stack.indices[sites[is_usable]], axis=0)
            if landmarks is not None:
                is_landmark = np.concatenate(landmarks, axis=None)[stack.indices[sites[is_usable]]]
                shares = self._count(blocks[is_landmark]) / counts
                self.landmarks = shares / (self.means(shares, patch).max() or 1)
                # Or the output would be balanced with more landmarks.
                seen, blocks = seen[~is_landmark], blocks[~is_landmark]
            excesses, weights = _excesses(features, seen, surroundings)
            kept = slice(None) if problem.hold_shares else slice(-1, None)  # the edges alone
            self.statistics = self._by_block(excesses[kept], blocks, patch)
            self.weights = weights[kept] * (_VOLUME_GAIN if plan.extends[0] else 1)

    def count(self, sites: NDArray) -> NDArray:
        """How many of these cells of the top level lie in each block."""
        return self._count(self._blocks_of(sites + self._middle))

    def means(self, values: NDArray, size: Triple) -> NDArray:
        """The mean of one value a block, over boxes of `size` pixels, by their first block."""
        size = np.clip(np.rint(size / self.size).astype(int), 1, self.shape)
        return box_sums(values.reshape(self.shape), size) / size.prod()

    def _blocks_of(self, sites: NDArray) -> NDArray:
        lines, columns = np.divmod(sites, self._stack_shape[2])
        z, y = np.ogrid[: self._stack_shape[0], : self._stack_shape[1]]
        steps = strides(self.shape)
        firsts = z // self.size[0] * steps[0] + y // self.size[1] * steps[1]
        return firsts.take(lines, mode="clip") + columns // self.size[2]

    def _count(self, blocks: NDArray, weights: NDArray | None = None) -> NDArray:
        return np.bincount(blocks, weights, int(self.shape.prod()))

    def _by_block(self, excesses: list[NDArray], blocks: NDArray, patch: Triple) -> NDArray:
        """The mean of each in each block, over the deviation of its means in whole patches."""
        counts, filled = np.maximum(self._count(blocks), 1), self.means(self.room, patch)
        rows = [self._count(blocks, values) / counts for values in excesses]
        deviations = [self.means(row, patch)[filled >= 0.9 * filled.max()].std() for row in rows]
        return np.array(rows) / np.maximum(deviations, _LEAST_DEVIATION)[:, None]


def _excesses(
    features: Features, seen: Bytes, surroundings: Surroundings | None
) -> tuple[list[NDArray], NDArray]:
    """How far each statistic of the `seen` cells is above its aim, and the statistics' weights."""
    own = _statistics(features, seen, seen)
    aims: list[Any]
    if features.is_guided:
        # The guides decide how much of each kind there is, so each kind is its own aim.
        kinds = np.zeros(len(seen), np.int64)
        for guide in seen.T[features.edges + 1 :].astype(np.int64):
            steps = guide * _GUIDE_STEPS // (guide.max() + 1)
            kinds = np.unique(kinds * _GUIDE_STEPS + steps, return_inverse=True)[1]
        aims = [(np.bincount(kinds, values) / np.bincount(kinds))[kinds] for values in own]
    elif surroundings is not None:
        around = _statistics(features, surroundings.image[surroundings.rim], seen)
        aims = [values.mean() for values in around]
    else:
        aims = [values.mean() for values in own]
    excesses = [(values - aim) / (values.std() or 1) for values, aim in zip(own, aims, strict=True)]
    tones = len(own) - 2
    return excesses, np.r_[
        [_TONE_PENALTY / max(tones, 1)] * tones, _CONTRAST_PENALTY, _EDGE_PENALTY
    ]


def _statistics(features: Features, cells: Bytes, seen: Bytes) -> list[NDArray]:
    """For each cell: its category or which tones it passes, then its contrast and its edges."""
    first, edges = cells[:, : features.first], cells[:, features.edges].astype(float)
    if features.codes is not None and len(features.codes) <= MAX_INDICATORS:
        return [*((first == code).all(axis=1) for code in features.codes), 0 * edges, edges]
    # Layers count too, or a height map would lose its rare peaks and hollows.
    tones, contrast = [], np.zeros(len(cells))
    for channel, usual in zip(cells.T[: features.edges], seen.T, strict=False):
        below = np.bincount(usual).cumsum() / len(usual)
        cuts = np.unique(np.searchsorted(below, _TONE_CUTS).clip(max=usual.max() - 1.0))
        tones += [channel > cut for cut in cuts]
        contrast += np.square(channel - usual.mean())
    return [*tones, contrast, np.square(edges)]


class Usage:
    """The cells that one realisation has copied from each block."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, self._taken = blocks, np.zeros(len(blocks.room))

    def exchange(self, returned: NDArray, taken: NDArray) -> None:
        if self._blocks.is_balanced:
            self._taken += self._blocks.count(taken) - self._blocks.count(returned)

    def penalties(self, patches: int) -> "Penalties":
        """On each block, for the next few `patches`."""
        blocks, taken = self._blocks, self._taken
        penalties = _GAP_PENALTY * blocks.gaps
        if (total := taken.sum()) > 0:
            # Half a use is added, so that the first use of a block is not infinitely worse.
            mean = total / blocks.cells
            uses = taken / np.maximum(blocks.room, 0.25) * blocks.room.sum() / blocks.cells
            penalties += _REUSE_PENALTY * np.log((uses + 0.5) / (mean + 0.5))
            too_often = np.maximum(uses - _LANDMARK_USES * (mean + 1), 0)
            penalties += _LANDMARK_PENALTY * blocks.landmarks * too_often
            # The output's excess is counted in patches. It is spread over those of a wave, which
            # all answer it at once, and a large output may have more of it, though a smaller share.
            spread = max((total / blocks.patch_cells + 1) ** 0.25, patches / 2)
            excess = (blocks.statistics * taken).sum(axis=1) / blocks.patch_cells / spread
            pull = excess.clip(-_MAX_EXCESS, _MAX_EXCESS) * blocks.weights
            penalties += (blocks.statistics * pull[:, None]).sum(axis=0)
        return Penalties(penalties.reshape(blocks.shape), blocks.size)


class Penalties:
    """A penalty for each block, as a table of sums."""

    def __init__(self, penalties: NDArray, block: Triple) -> None:
        self._block, self._axes = block, np.flatnonzero(np.array(penalties.shape) > 1)
        self._sums = np.zeros(np.add(penalties.shape, 1))
        self._sums[1:, 1:, 1:] = penalties.cumsum(0).cumsum(1).cumsum(2)

    def mean(self, corners: NDArray, sizes: NDArray) -> NDArray:
        """The mean penalty of the boxes with these corners in the stack, and these sizes in pixels.

        Both have a first axis of planes, rows and columns.
        """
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
