"""For categories: the output's edge cuts slivers off whole objects.

So a small output is made a little too large, and trimmed where it cuts fewest.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box
from texsyn.methods.multiscale.coherent.axes import box
from texsyn.methods.multiscale.problem import Problem

_MAX_CELLS = 1 << 19
"""A longer edge cuts about as many objects wherever it lies."""
_SPARE_SHARE = 0.25
"""How much larger the output is made along each side: about the spacing of a few objects."""
_WINDOWS = 16
"""The windows that are compared. Twice as many left as many objects."""
_STRIDE = 2
"""Objects are counted on every second row and column, which is four times as fast."""
_LEAST_OBJECT = 4
"""If a category has an object of no more counted cells, slivers of it are nothing new."""


class Trimming:
    def __init__(self, problem: Problem) -> None:
        first, self._shape = problem.variables[0], problem.shape
        rows, columns = (side + round(side * _SPARE_SHARE) for side in problem.shape[1:])
        self.larger_shape = 1, rows, columns
        self._labels = np.concatenate([sample.reshape(-1) for sample in first.samples])
        self._shares = np.bincount(self._labels) / len(self._labels)
        seen = first.samples[0][0, ::_STRIDE, ::_STRIDE, 0]
        self.least = [_sizes(seen == n).min(initial=seen.size) for n in range(len(self._shares))]
        """The size of each category's smallest object."""
        self.least[self._shares.argmax()] = 0  # the background

    def trim(self, sources: NDArray, rng: np.random.Generator) -> NDArray[np.int32]:
        """Of some windows, the one in which fewest cells are wrong: lacking from objects that
        are smaller than any in the sample, or in excess of their category's share."""
        labels = self._labels[sources]
        lines = [np.minimum(np.arange(0, n + 1, _STRIDE), n - 1) for n in self._shape[1:]]

        def wrong_cells(window: Box) -> float:
            seen = labels[window][0][lines[0]][:, lines[1]]
            wrong = 0.0
            for label, (least, share) in enumerate(zip(self.least, self._shares, strict=True)):
                mask = seen == label
                wrong += abs(np.count_nonzero(mask) - share * seen.size) / 2
                if least > _LEAST_OBJECT:
                    wrong += np.maximum(least - _sizes(mask), 0).sum()
            return wrong

        corners = rng.integers(np.subtract(labels.shape, self._shape) + 1, size=(_WINDOWS, 3))
        return sources[
            min((box(corner, self._shape) for corner in corners), key=wrong_cells)
        ].copy()


def plan_trimming(problem: Problem) -> Trimming | None:
    """None unless the output is a small, unconstrained picture whose shares are held."""
    steering = problem.free, problem.zones, problem.soft, problem.shares
    if any(one is not None for one in (*steering, *(v.known for v in problem.variables))):
        return None
    if not problem.variables[0].categories or not problem.hold_shares or any(problem.wrap):
        return None
    is_small = problem.shape[0] == 1 and np.prod(problem.shape) <= _MAX_CELLS
    if not is_small or not all(len(usable) == 1 and usable.all() for usable in problem.usable):
        return None
    trimming = Trimming(problem)
    return trimming if max(trimming.least) > _LEAST_OBJECT else None


def _sizes(mask: NDArray) -> NDArray:
    from scipy import ndimage  # slow to import, and needed only for categories

    return np.bincount(ndimage.label(mask, np.ones((3, 3)))[0][mask])[1:]
