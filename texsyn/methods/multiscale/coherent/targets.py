"""What an output should hold: the samples' histograms, few landmarks, and each part equally often.

The samples are divided into blocks. Every target is a sum over the blocks that have been copied,
so one rule prices them all (see `prices.py`).
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.methods.multiscale.coherent.blocks import Blocks
from texsyn.methods.multiscale.coherent.features import MAX_INDICATORS, ByteFeatures, Bytes
from texsyn.methods.multiscale.coherent.outliers import find_landmarks
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.problem import Problem

_TONE_CUTS = (0.05, 0.3, 0.7, 0.95)
"""A histogram is described by its variance, and by the share of cells above these quantiles."""
_GUIDE_STEPS = 8
"""Each channel of a guide is divided into this many steps, each with targets of its own."""
_LEAST_VARIANCE = 0.0025, 0.1
"""A statistic's variance among patches is raised by the first share of that among cells, and by the
second of the largest. Else one that hardly varies would get a price that no choice can answer."""
_LANDMARK_USES = 0.5
"""A landmark should be used this often for each use of the rest."""


class Targets:
    """How far each block lies from the targets."""

    def __init__(
        self,
        problem: Problem,
        features: ByteFeatures,
        stack: Stack,
        plan: Plan,
        is_filling: bool,
    ) -> None:
        self.blocks = blocks = Blocks(stack, plan, problem.variables[0])
        self.patch_area = int(plan.step.prod())
        """In cells of the top level."""
        cells = features.cells.take(blocks.probes, axis=0)
        self.tones = np.array([blocks.means(c) for c in cells.T[: features.edge_channel + 1]])
        """(channels, blocks): the mean of each block's variables and edges."""
        # A guide asks for few places again and again, so a guided picture is always balanced.
        self.is_held = problem.hold_shares or (features.is_guided and not features.is_categorical)
        self.is_asked_for = problem.shares is not None
        """Whether the user named the shares, which then count for more than a few loose ends."""
        self.excesses = np.zeros((0, blocks.count))
        """(n, blocks): how far each block is above the targets, in deviations among patches."""
        # A hole in a picture holds what its surroundings ask for, however unusual that is.
        if not self.is_held or (is_filling and not features.is_categorical):
            return
        statistics = _statistics(features, cells, problem.hold_shares)
        weights = np.ones(len(cells))
        if features.is_new_picture:
            masks = map(find_landmarks, features.groups[0].samples, problem.usable)
            statistics.append(np.concatenate([*masks], axis=None)[blocks.probes])
            weights[statistics[-1]] = _LANDMARK_USES
        # Guides decide how much of each kind of cell there is, so each kind aims at its own mean.
        kinds = _kinds(cells[:, features.texture_channels :])
        excesses, totals = [], np.bincount(kinds, weights)
        for values in statistics:
            aims = np.bincount(kinds, values * weights) / totals
            excesses.append(blocks.means(values - aims[kinds]) / (values.std() or 1))
        self.excesses = self._whitened(np.array(excesses))

    def _whitened(self, excesses: NDArray) -> NDArray:
        """Uncorrelated mixes of the statistics, so that those which go together count once."""
        patches = self.blocks.patch_means(excesses)[:, self.blocks.areas > 0]
        patches -= patches.mean(axis=1, keepdims=True)
        variances, mixes = np.linalg.eigh(patches @ patches.T / patches.shape[1])
        floor = _LEAST_VARIANCE[0] + _LEAST_VARIANCE[1] * variances.max()
        return (mixes / np.sqrt(variances + floor)).T @ excesses


def _statistics(features: ByteFeatures, cells: Bytes, holds_tones: bool) -> list[NDArray]:
    """Values of each cell, whose means describe the edges and the histograms."""
    statistics = [np.square(cells[:, features.edge_channel], dtype=float)]
    if not holds_tones:
        return statistics
    if features.codes is not None and len(features.codes) <= MAX_INDICATORS:
        first = cells[:, : features.first_channels]
        return statistics + [(first == code).all(axis=1) for code in features.codes]
    # Layers count too, or a height map would lose its rare peaks and hollows.
    for channel in np.ascontiguousarray(cells.T[: features.edge_channel]):
        below = np.bincount(channel).cumsum() / len(channel)
        cuts = np.unique(np.searchsorted(below, _TONE_CUTS).clip(max=channel.max() - 1.0))
        statistics += [np.square(channel - channel.mean()), *(channel > cut for cut in cuts)]
    return statistics


def _kinds(guides: Bytes) -> NDArray:
    """A number for each cell, which cells share if their guides are alike."""
    kinds = np.zeros(len(guides), np.int64)
    for guide in guides.T.astype(np.int64):
        steps = guide * _GUIDE_STEPS // (guide.max() + 1)
        kinds = np.unique(kinds * _GUIDE_STEPS + steps, return_inverse=True)[1]
    return kinds
