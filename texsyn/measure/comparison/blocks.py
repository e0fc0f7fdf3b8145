"""An image's sixteen blocks, and what their spread says of the error of the whole.

Few large blocks hold nearly all of a texture's dependence within them, and Student's t pays for
their small number. What dependence is left between neighbouring blocks is modelled, from the
correlation of the means of smaller cells.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box, along
from texsyn.data.limits import Shape
from texsyn.data.texture import Mask
from texsyn.measure.moments import moments

BLOCKS = 16
"""Fewer would cost power, and more would be too small for a field with a correlation of 0.8."""
# With four cells to a block's side, a picture has 256 of them, which fix a correlation to 0.06.
_CELLS_PER_SIDE = 4
# A block with less than this share of the fullest one's data would give only noise.
_LEAST_DATA = 1 / 4
# Cells that were perfectly correlated along every axis would leave no spread to scale.
_MOST_CORRELATION = 0.999


@dataclass(frozen=True)
class Uncertainty:
    standard_error: float
    freedom: float
    """The degrees of freedom with which the error is known."""


@dataclass(frozen=True)
class Dependence:
    """How the blocks of one variable depend on each other."""

    areas: NDArray
    """The known pixels in each block."""
    covariance: NDArray
    """That of the blocks' means, up to a factor."""

    @property
    def independent(self) -> float:
        """The number of independent blocks whose mean would be as precise as the image's."""
        shares = self.areas / self.areas.sum()
        return float(shares @ self.covariance.diagonal() / (shares @ self.covariance @ shares))

    def uncertainty(self, deviations: NDArray) -> Uncertainty:
        """The error of a whole image's property, from which its blocks differ by `deviations`.

        A block whose deviation is NaN is left out.
        """
        used = np.isfinite(deviations)
        deviations, covariance = deviations[used], self.covariance[np.ix_(used, used)]
        shares = self.areas[used] / self.areas[used].sum()
        bias = shares @ deviations
        spread = math.hypot(*(np.sqrt(shares) * (deviations - bias)))
        # The squared spread is a quadratic form of the blocks, so the covariance gives its
        # expectation and Satterthwaite's degrees of freedom.
        form = (np.diag(shares) - np.outer(shares, shares)) @ covariance
        scale = math.sqrt(shares @ covariance @ shares / form.trace())
        freedom = form.trace() ** 2 / (form @ form).trace()
        # Blocks may agree with each other and yet miss the whole, as those of a regular pattern
        # do through their edges. They are then no more precise than that miss.
        return Uncertainty(scale * max(spread, abs(bias)), freedom)


class BlockLayout:
    """The blocks of one image that have enough data."""

    def __init__(self, known: Mask) -> None:
        self._known = known
        self._cuts = [1] * known.ndim
        while math.prod(self._cuts) < BLOCKS:
            # Halving the longest side keeps the blocks nearly square.
            self._cuts[int(np.argmax(np.divide(known.shape, self._cuts)))] *= 2
        self._block_shape = tuple(np.floor_divide(known.shape, self._cuts).tolist())
        boxes = spread_boxes(known.shape, self._block_shape, self._cuts)
        self._areas = np.array([np.count_nonzero(known[box]) for box in boxes])
        self._used = self._areas >= max(_LEAST_DATA * self._areas.max(), 1)
        self.boxes = list(itertools.compress(boxes, self._used))

    def dependence(self, values: NDArray) -> Dependence:
        """That of a variable's blocks, if the means of its cells are a separable autoregression."""
        cells_per_side = np.minimum(self._block_shape, _CELLS_PER_SIDE)
        means, has_data = _cell_means(values, self._known, cells_per_side * self._cuts)
        factors = []
        for axis, cells in enumerate(means.shape):
            pair = along(axis, slice(None, -1)), along(axis, slice(1, None))
            found = moments(means, has_data, {"adjacent": pair})["adjacent"] or 0.0
            # A negative correlation would promise less error than independent blocks have.
            correlation = min(max(found, 0.0), _MOST_CORRELATION)
            lags = np.abs(np.subtract.outer(np.arange(cells), np.arange(cells)))
            by_block = (correlation**lags).reshape(2 * (self._cuts[axis], cells_per_side[axis]))
            factors.append(by_block.mean(axis=(1, 3)))
        covariance = reduce(np.kron, factors)[np.ix_(self._used, self._used)]
        return Dependence(self._areas[self._used], covariance)


def spread_boxes(shape: Shape, box_shape: Shape, counts: Sequence[int]) -> list[Box]:
    """Boxes of one shape, so many along each axis, evenly spread from edge to edge."""
    spans = []
    for side, length, count in zip(shape, box_shape, counts, strict=True):
        starts = np.linspace(0, side - length, count).round().astype(int).tolist()
        spans.append([slice(start, start + length) for start in starts])
    return list(itertools.product(*spans))


def _cell_means(values: NDArray, known: Mask, cells: NDArray) -> tuple[NDArray, Mask]:
    """The means of so many cells along each axis, less a constant, and which of them have data."""
    values = values.astype(np.float64)
    # Without this shift, rounding would give the cells of a constant image a pattern.
    sums, counts = np.where(known, values - values[known][0], 0), known
    for axis, (side, count) in enumerate(zip(known.shape, cells, strict=True)):
        starts = np.arange(count) * side // count
        sums = np.add.reduceat(sums, starts, axis)
        counts = np.add.reduceat(counts, starts, axis, np.intp)
    return sums / np.maximum(counts, 1), counts > 0
