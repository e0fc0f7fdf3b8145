"""An image's sixteen blocks, and what their spread says of the error of the whole.

Few large blocks hold nearly all of a texture's dependence within them, and Student's t pays for
their small number. What dependence is left between neighbouring blocks is modelled, from the
correlation of the means of smaller cells.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box, along
from texsyn.data.limits import Shape
from texsyn.data.texture import Mask, Texture
from texsyn.measure.moments import moments

BLOCKS = 16
"""Fewer would cost power, and more would be too small for a field with a correlation of 0.8."""
ROUNDING = 1e-12
"""Two sums of many float64 values may differ by this share, and yet be the same number."""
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
class Blocks:
    """The blocks of one image that have enough data."""

    boxes: list[Box]
    areas: NDArray
    """The known pixels in each."""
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

    def chance_of_trend(self, values: NDArray) -> float:
        """The least p-value of a slope or a step in the blocks' values, in any direction."""
        from scipy.special import betainc

        used = np.isfinite(values)
        starts = np.array([[span.start for span in box] for box in self.boxes])[used]
        places = (starts - starts.mean(axis=0)) / np.maximum(np.ptp(starts, axis=0), 1)
        directions = np.array(list(itertools.product((-1, 0, 1), repeat=places.shape[1])))
        slopes = directions @ places.T
        shapes = _unit_rows(np.vstack([slopes, slopes > 0]))
        explained = np.square(shapes @ _unit_rows(values[None, used])[0]).max()
        return float(betainc((used.sum() - 2) / 2, 1 / 2, max(1 - explained, 0)))


def cut_blocks(known: Mask, variables: Iterable[NDArray]) -> Blocks:
    """Cut an image into blocks. They are as dependent as in the least even of its `variables`."""
    cuts = _cuts(known.shape)
    block_shape = tuple(side // count for side, count in zip(known.shape, cuts, strict=True))
    boxes = spread_boxes(known.shape, block_shape, cuts)
    areas = np.array([np.count_nonzero(known[box]) for box in boxes])
    used = areas >= max(_LEAST_DATA * areas.max(), 1)
    boxes = list(itertools.compress(boxes, used))
    cells_per_side = np.minimum(block_shape, _CELLS_PER_SIDE).tolist()
    covariances = (_block_covariance(values, known, cuts, cells_per_side) for values in variables)
    return min(
        (Blocks(boxes, areas[used], covariance[np.ix_(used, used)]) for covariance in covariances),
        key=lambda blocks: blocks.independent,
    )


def spread_boxes(shape: Shape, box_shape: Shape, counts: Sequence[int]) -> list[Box]:
    """Boxes of one shape, so many along each axis, evenly spread from edge to edge."""
    spans = []
    for side, length, count in zip(shape, box_shape, counts, strict=True):
        starts = np.linspace(0, side - length, count).round().astype(int).tolist()
        spans.append([slice(start, start + length) for start in starts])
    return list(itertools.product(*spans))


def part_of(image: Texture, box: Box) -> Texture:
    return image.with_values(
        image.values[box], None if image.missing is None else image.missing[box]
    )


def _cuts(shape: Shape) -> list[int]:
    """The blocks along each axis. Halving the longest side keeps them nearly square."""
    cuts = [1] * len(shape)
    while math.prod(cuts) < BLOCKS:
        cuts[int(np.argmax(np.divide(shape, cuts)))] *= 2
    return cuts


def _block_covariance(
    values: NDArray, known: Mask, cuts: Sequence[int], cells_per_side: Sequence[int]
) -> NDArray:
    """The covariance of the blocks' means, if the cells' means are a separable autoregression."""
    values = values.astype(np.float64)
    # Without this shift, rounding would give the cells of a constant image a pattern.
    sums, counts = np.where(known, values - values[known][0], 0), known
    for axis, side in enumerate(known.shape):
        cells = cuts[axis] * cells_per_side[axis]
        starts = np.arange(cells) * side // cells
        sums = np.add.reduceat(sums, starts, axis)
        counts = np.add.reduceat(counts, starts, axis, np.intp)
    means = sums / np.maximum(counts, 1)

    factors = []
    for axis, cells in enumerate(means.shape):
        pair = along(axis, slice(None, -1)), along(axis, slice(1, None))
        found = moments(means, counts > 0, {"adjacent": pair})["adjacent"] or 0.0
        # A negative correlation would promise less error than independent blocks have.
        correlation = min(max(found, 0.0), _MOST_CORRELATION)
        lags = np.abs(np.subtract.outer(np.arange(cells), np.arange(cells)))
        by_block = (correlation**lags).reshape(2 * (cuts[axis], cells_per_side[axis]))
        factors.append(by_block.mean(axis=(1, 3)))
    return reduce(np.kron, factors)


def _unit_rows(rows: NDArray) -> NDArray:
    """Each row with a mean of 0 and a length of 1, or all zeros if it varies only by rounding."""
    is_varied = ~np.isclose(rows.min(axis=1), rows.max(axis=1), rtol=ROUNDING, atol=0)
    centred = rows - rows.mean(axis=1, keepdims=True)
    lengths = np.hypot.reduce(centred, axis=1)
    return centred / np.where(is_varied, lengths, np.inf)[:, None]
