"""Enlarge an image of categories: each pixel gets the one whose enlarged indicator is highest."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Mask
from texsyn.methods.interpolation.alignment import Alignment
from texsyn.methods.interpolation.baselines import resampled

# Two categories tie halfway across a straight border, which would leave it serrated. So the nearest
# pixel's category gets this bonus, a round guess.
_NEAREST_BONUS = 0.35


def enlarge_labels(
    labels: NDArray,
    count: int,
    alignment: Alignment,
    estimate: Callable[[Mask, Alignment], NDArray],
) -> NDArray:
    """Enlarge labels below `count`, given a function that enlarges an indicator without noise.

    The category of an area is no mean over it, and parts that kept that mean would only repeat it.
    So areas are doubled as the points at their centres, and the result is read at the new centres.
    """
    points = alignment
    if alignment.areas:
        points = replace(alignment, large=tuple(2 * side for side in labels.shape), areas=False)
    closest = alignment.nearest(labels)
    winners = closest.copy()
    best = np.full(closest.shape, -np.inf, np.float32)
    for label in range(count):
        present = labels == label
        indicator = estimate(present, points)
        if alignment.areas:
            for axis in (1, 0):
                indicator = resampled(
                    "bicubic", indicator, axis, 2 * alignment.places(axis), points
                )
        np.add(
            indicator, _NEAREST_BONUS / max(points.factors), out=indicator, where=closest == label
        )
        wins = (indicator > best) & _within_a_cell(present, alignment)
        np.copyto(winners, label, where=wins)
        np.copyto(best, indicator, where=wins)
    return winners


def _within_a_cell(present: Mask, alignment: Alignment) -> Mask:
    """The fine pixels that are less than one old pixel from a true one, along both axes."""
    for axis in (0, 1):
        places = alignment.places(axis)
        before, after = (alignment.take(present, end(places), axis) for end in (np.floor, np.ceil))
        present = before | after
    return present
