"""For categories: objects smaller than any in the samples.

A seam can leave a speck, which is painted out. The output's edge cuts slivers off whole objects,
so a small output is made a little too large and trimmed where it cuts fewest.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.core.fragments import FRAGMENT, mark_fragments
from texsyn.objects import find_objects
from texsyn.resample.coherent.features import band_rows
from texsyn.resample.pieces import Box
from texsyn.texture import Mask

_MAX_SPECK = 16
_MAX_TRIMMED_PIXELS = 1 << 19
_TRIMS = 40


class Fragments:
    """`samples` are images of category labels, negative where there is no data."""

    def __init__(self, samples: Sequence[NDArray], categories: int) -> None:
        self._least = np.array([_least_area(samples, label) for label in range(categories)])
        # A sliver at a sample's edge is no licence for specks. A frame joins all those into one.
        self._least_inside = np.array(
            [_least_area(samples, label, frame=1) for label in range(categories)]
        )
        counts = sum(np.bincount(sample[sample >= 0], minlength=categories) for sample in samples)
        self._shares = counts / np.sum(counts)

    def is_worth_trimming(self, shape: tuple[int, int]) -> bool:
        """A long edge cuts about as many objects wherever it lies."""
        return self._least.max() > 1 and shape[0] * shape[1] <= _MAX_TRIMMED_PIXELS

    def best_trim(self, labels: NDArray, shape: tuple[int, int], rng: np.random.Generator) -> Box:
        """Of some windows of `shape`, the one whose fragments and shares are least wrong."""
        corners = rng.integers(np.subtract(labels.shape, shape) + 1, size=(_TRIMS, 2))
        edge = np.ones(shape, bool)
        edge[1:-1, 1:-1] = False
        seeds, nothing = np.flatnonzero(edge), np.zeros(shape, bool)
        queue = np.empty(self._least.max() + 4, np.int64)

        def wrong_pixels(box: Box) -> float:
            window, marks = np.ascontiguousarray(labels[box]), np.zeros(shape, np.uint8)
            lacking = mark_fragments(window, nothing, self._least, seeds, False, marks, queue)
            # Choosing by the edge alone would shift the categories' shares.
            seen = window[::3, ::3].reshape(-1)
            shares = np.bincount(seen, minlength=len(self._least)) / len(seen)
            return lacking + np.abs(shares - self._shares).sum() / 2 * window.size

        boxes = ((slice(y, y + shape[0]), slice(x, x + shape[1])) for y, x in corners)
        return min(boxes, key=wrong_pixels)

    def paint_out_specks(self, sources: NDArray, labels: NDArray, wrap: bool) -> None:
        """Give each speck the sources around it. One that holds data (source -1) stays."""
        least = np.minimum(self._least_inside, _MAX_SPECK)
        if least.max() <= 1:
            return
        labels, anchored = np.ascontiguousarray(labels), sources < 0
        marks, queue = np.zeros(labels.shape, np.uint8), np.empty(_MAX_SPECK + 4, np.int64)
        step = band_rows(labels.shape[1]) * labels.shape[1]
        for first in range(0, labels.size, step):
            seeds = np.arange(first, min(first + step, labels.size))
            mark_fragments(labels, anchored, least, seeds, wrap, marks, queue)
        _overgrow(marks == FRAGMENT, sources)


def _least_area(samples: Sequence[NDArray], label: int, frame: int = 0) -> int:
    least = max(sample.size for sample in samples)
    for sample in samples:
        for _, _, areas in find_objects(np.pad(sample == label, frame, constant_values=True)):
            least = int(areas.min(initial=least))
            if least == 1:
                return 1
    return least


def _overgrow(specks: Mask, sources: NDArray) -> None:
    y, x = np.nonzero(specks)
    for _ in range(_MAX_SPECK if len(y) else 0):
        for dy, dx in ((0, 1), (1, 0), (0, -1), (-1, 0)):
            near = (y + dy).clip(0, len(specks) - 1), (x + dx).clip(0, specks.shape[1] - 1)
            gives = ~specks[near] & (sources[near] >= 0)
            sources[y[gives], x[gives]] = sources[near][gives]
            specks[y[gives], x[gives]] = False
            y, x = y[~gives], x[~gives]
