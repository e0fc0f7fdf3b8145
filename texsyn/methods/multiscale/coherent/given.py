"""What is given of the output, on every level, so that it shapes the coarse levels too."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.seams import MADE
from texsyn.data.geometry import Box, along
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import dilated, halved_mask, local_sums
from texsyn.methods.multiscale.coherent.features import ByteFeatures, Bytes, ChannelGroup
from texsyn.methods.multiscale.coherent.plan import Plan

_PLAIN_WEIGHT = MADE + 1
"""The weight of a guide, and of data amid other data: the least that marks a feature as given."""
_RIM_WEIGHT = 8
"""The weight of data on the rim of a hole, where a misfit shows. A round guess."""
_LONE_WEIGHT = 48
"""A lone point must outweigh the other 48 cells of its window. Close points share this weight."""


@dataclass(frozen=True)
class GivenLevel:
    """What is given on one level. `features` and `weights` have a last axis of channels."""

    features: Bytes
    weights: Bytes
    """The factor on each feature's weight: MADE where it is not given, 0 if it is inactive."""
    free: Mask
    """The cells with something left to be made in them."""
    near_data: Mask
    """The cells that hold or touch data other than guides."""


def build_given(
    features: ByteFeatures, free: Mask | None, box: Box, plan: Plan
) -> list[GivenLevel | None]:
    """A pyramid of the part in `box`, with None for a level that is all free and unguided."""
    if free is None and not features.is_given:
        return [None] * len(plan.cells)
    free = np.ones(plan.shape, bool) if free is None else free[box]
    layers = [
        None if g.given is None or g.known is None else (g.given[box], g.known[box])
        for g in features.groups
    ]
    levels: list[GivenLevel | None] = []
    for n, cell in enumerate(plan.cells):
        for axis in np.flatnonzero(cell > plan.cells[max(n - 1, 0)]).tolist():
            layers = [layer and _halved_features(*layer, axis) for layer in layers]
            free = halved_mask(free, axis)
        groups = plan.compared(n, features)
        compared = layers[: len(groups)]
        levels.append(_level(groups, compared, free) if any(compared) or not free.all() else None)
    return levels


def _level(
    groups: list[ChannelGroup], layers: list[tuple[Bytes, Mask] | None], free: Mask
) -> GivenLevel:
    features = np.zeros((*free.shape, sum(group.count for group in groups)), np.uint8)
    weights = np.empty_like(features)
    weights[:] = free[..., None]
    has_data, first = np.zeros(free.shape, bool), 0
    for group, layer in zip(groups, layers, strict=True):
        channels = slice(first, first + group.count)
        first = channels.stop
        if layer is None:
            continue
        features[..., channels], known = layer
        weight = np.uint8(_PLAIN_WEIGHT)
        if not group.is_guide:
            has_data |= known
            known_nearby = local_sums(known.astype(np.uint8), (2, 2, 2))
            table = np.maximum(_LONE_WEIGHT // np.maximum(np.arange(126), 1), _RIM_WEIGHT)
            table[5 ** sum(side > 1 for side in known.shape)] = _PLAIN_WEIGHT
            weight = table.astype(np.uint8)[known_nearby][..., None]
        np.copyto(weights[..., channels], weight, where=known[..., None])
    return GivenLevel(features, weights, free, dilated(has_data, 1))


def _halved_features(features: Bytes, known: Mask, axis: int) -> tuple[Bytes, Mask]:
    """Halve an axis by the 1-3-3-1 mean of the known cells, and halve their mask with it."""

    def total(values: NDArray) -> NDArray:
        side = values.shape[axis]
        widths = [(1, 1 + side % 2) if n == axis else (0, 0) for n in range(values.ndim)]
        padded = np.pad(values, widths, "edge")
        a, b, c, d = (padded[along(axis, slice(n, side + n, 2))] for n in range(4))
        return np.add(b, c, dtype=np.uint16) * 3 + a + d

    mass = np.maximum(total(known.astype(np.uint8)), 1)[..., None]
    means = (total(features * known[..., None]) + mass // 2) // mass
    return means.astype(np.uint8), halved_mask(known, axis)
