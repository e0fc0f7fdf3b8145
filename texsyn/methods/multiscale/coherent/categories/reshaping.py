"""Target shares: the samples' objects are thickened or thinned until they have them.

Choosing among patches moves a share by a few hundredths at most, and adds borders as it does.
Moving the borders keeps their length, and the shapes that they outline.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.nearest import filled, nearest_known, signed_distance
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.balance import bias_for_shares
from texsyn.methods.multiscale.coherent.features import some_cells
from texsyn.methods.multiscale.problem import Problem

_LEAST_KEPT = 0.4
"""A category keeps this share of its cells, or its objects would fall apart. A round guess."""


def with_target_shares(problem: Problem, shares: NDArray) -> tuple[Problem, NDArray[np.int32]]:
    """The problem with reshaped samples, and the true source of each of their cells."""
    labels = [sample[..., 0] for sample in problem.variables[0].samples]
    depths = [_depths(*pair, len(shares)) for pair in zip(labels, problem.usable, strict=True)]
    most = max(40_000 // len(labels), 2000)
    seen = [some_cells(*pair, most) for pair in zip(depths, problem.usable, strict=True)]
    advances = _advances(np.concatenate(seen), shares)
    sources = []
    for old, depth, usable in zip(labels, depths, problem.usable, strict=True):
        new = (depth + advances).argmax(axis=3)
        source = np.arange(old.size, dtype=np.int32).reshape(old.shape)
        for label in np.unique(new[(new != old) & usable]):
            changes = (new == label) & (old != label) & usable
            source[changes] = nearest_known((old == label) & usable)[changes]
        sources.append(source)
    variables = [
        replace(
            v, samples=[s.reshape(i.size, -1)[i] for s, i in zip(v.samples, sources, strict=True)]
        )
        for v in problem.variables
    ]
    firsts = np.cumsum([0] + [source.size for source in sources])
    flat = [first + source.reshape(-1) for first, source in zip(firsts, sources, strict=False)]
    return replace(problem, variables=variables), np.concatenate(flat).astype(np.int32)


def _depths(labels: NDArray, usable: Mask, count: int) -> NDArray[np.float32]:
    """How far each cell lies inside each category; outside it, the distance is negative."""
    from scipy import ndimage  # slow to import

    labels = filled(labels, usable)
    depths = np.full((*labels.shape, count), -np.inf, np.float32)
    for label in np.unique(labels):
        signed = signed_distance(np.squeeze(labels == label))
        # Smoothing orders the cells of one distance, so that a border can move by part of a cell.
        signed += np.clip(ndimage.gaussian_filter(signed, 1.5) - signed, -0.9, 0.9)
        depths[..., label] = signed.reshape(labels.shape)
    return depths


def _advances(depths: NDArray, shares: NDArray) -> NDArray[np.float32]:
    """What to add to each category's depth, for it to be the deepest in its share of the cells."""
    own = np.bincount(depths.argmax(axis=1), minlength=len(shares)) / len(depths)
    least = _LEAST_KEPT * own
    spare = np.maximum(shares - least, 0) * (own > 0)
    aims = least + spare * (1 - least.sum()) / (spare.sum() or 1)
    return bias_for_shares(depths, aims)
