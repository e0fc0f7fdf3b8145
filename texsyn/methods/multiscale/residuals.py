"""Bend a realisation of a continuous variable smoothly through its hard data.

Copied cells never meet a point's value exactly, so the point would stand out as a spike. What the
copies leave over at each point is kriged, in normal scores, and added to the cells around it.
"""

import functools
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Mask
from texsyn.methods.multiscale.problem import Problem, Variable

# The covariance ends where a point has about this many others within reach. Farther points are
# screened by these in any case, and it keeps the system sparse and the time linear in the cells.
_POINTS_IN_REACH = 48
# A floor on the nugget, as a share of the sill. It keeps the system well conditioned where points
# adjoin, as they do down a well. A round guess.
_LEAST_NUGGET = 1e-3
# Enough pairs of cells to estimate a correlation to about 0.01.
_PAIRS = 1 << 14
_QUANTILES = 257


class Residuals:
    """Prepared once for the cells of `problem.shape` that `points` marks as hard data."""

    def __init__(self, variable: Variable, problem: Problem, points: Mask) -> None:
        known = points if variable.known is None else variable.known
        self._shape, self._wrap = np.array(problem.shape), np.array(problem.wrap)
        self._points = np.argwhere(points & known)
        self._movable = ~known if problem.free is None else problem.free & ~known
        self._shapes = np.array([mask.shape for mask in problem.usable])
        self._firsts = np.cumsum([0, *self._shapes.prod(axis=1)])
        self._usable = np.concatenate([mask.ravel() for mask in problem.usable])
        self._cells = np.concatenate([one.reshape(-1, one.shape[-1]) for one in variable.samples])
        seen = self._cells[self._usable]
        self._scores = [_NormalScores(one[:: len(one) // (1 << 18) + 1]) for one in seen.T]
        self._radii, self._mix = self._fit_covariance()
        reach = np.ceil(self._radii).astype(int) - 1
        self._lags = [np.arange(-far, far + 1) for far in reach]
        self._stamp = self._covariance(np.stack(np.meshgrid(*self._lags, indexing="ij"), axis=-1))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    def apply(self, values: NDArray, sources: NDArray) -> None:
        """Correct (planes, rows, columns, channels) of `values` in place; known cells stay."""
        if not len(self._points):
            return
        adjacent, centres, sides = self._pairs(sources.reshape(self._shape))
        found = sides >= 0
        for channel, scores in enumerate(self._scores):
            layer, own = values[..., channel], self._cells[:, channel]
            rises = scores.of(layer[tuple(self._points.T)]) - scores.of(layer[adjacent])
            gaps = rises[:, None] - (scores.of(own[centres]) - scores.of(own[sides]))
            residuals = np.where(found, gaps, 0).sum((0, 1)) / np.maximum(found.sum((0, 1)), 1)
            change = self._spread(self._factors.solve(residuals))
            for plane, step, movable in zip(layer, change, self._movable, strict=True):
                moved = movable & (step != 0)
                plane[moved] = scores.back(scores.of(plane[moved]) + step[moved])

    def _pairs(self, sources: NDArray) -> tuple[tuple[NDArray, ...], NDArray, NDArray]:
        """Each point's adjacent cells, and pairs of cells in the samples that stand for the two.

        Every adjacent cell's source has a centre beside it, which is what the point would be as a
        copy. The point should differ from the cells around it as those centres do from theirs.
        Return the (6, points) indices of the cells, the (6, points) centres, and the
        (6, 6, points) cells beside them in each direction, or -1.
        """
        steps = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])
        cells = self._points + steps[:, None]
        inside = (self._wrap & (self._shape > 1) | (cells >= 0) & (cells < self._shape)).all(-1)
        adjacent = tuple(np.moveaxis(cells % self._shape, -1, 0))
        own = np.where(inside & self._movable[adjacent], sources[adjacent], -1)
        centres = np.array([self._beside(*pair) for pair in zip(own, -steps, strict=True)])
        sides = np.array([[self._beside(centre, step) for centre in centres] for step in steps])
        return adjacent, centres, np.where(own[:, None] >= 0, sides, -1)

    def _beside(self, sources: NDArray, step: NDArray) -> NDArray[np.int64]:
        """The usable cell of the same sample that is `step` from each source, or -1."""
        sample = np.searchsorted(self._firsts, sources.clip(0), side="right") - 1
        shapes = self._shapes[sample]
        strides = np.stack([shapes[:, 1] * shapes[:, 2], shapes[:, 2], np.ones_like(sample)], 1)
        cells = (sources - self._firsts[sample])[:, None] // strides % shapes + step
        inside = (sources >= 0) & ((cells >= 0) & (cells < shapes)).all(axis=1)
        moved = np.where(inside, sources + strides @ step, 0)
        return np.where(inside & self._usable[moved], moved, -1)

    def _correlations(self, axis: int, most: int) -> NDArray[np.float64]:
        """The samples' correlation of normal scores at lags from 1, until it falls below a half."""
        rng = np.random.default_rng(0)
        starts = rng.choice(np.flatnonzero(self._usable), _PAIRS)
        correlations: list[float] = []
        for lag in range(1, most + 1):
            ends = self._beside(starts, lag * np.eye(3, dtype=int)[axis])
            if not (ends >= 0).any() or min(correlations, default=1) < 0.5:
                break
            pairs = self._cells[starts[ends >= 0]].T, self._cells[ends[ends >= 0]].T
            gaps = [s.of(a) - s.of(b) for s, a, b in zip(self._scores, *pairs, strict=True)]
            correlations.append(1 - float(np.mean(np.square(gaps))) / 2)
        return np.array(correlations)

    def _fit_covariance(self) -> tuple[NDArray, NDArray]:
        """The radius along each axis, and the weights of the smooth and the rough model."""
        from scipy.optimize import nnls

        room = np.where(self._wrap, self._shape // 2, self._shape).clip(1)
        curves = [self._correlations(axis, min(room[axis], 64) - 1) for axis in range(3)]
        # Both models fall to a half at about 0.3 of their radius.
        radii = np.array([max(len(curve) / 0.3, 1) for curve in curves])
        lags = np.concatenate(
            [np.arange(1, len(c) + 1) / r for c, r in zip(curves, radii, strict=True)]
        )
        mix = nnls(_models(lags), np.concatenate(curves))[0] if len(lags) else np.zeros(2)
        radii = np.minimum(radii, room)
        while radii.max() > 2 and self._crowding(radii) > _POINTS_IN_REACH:
            radii = np.maximum(radii * 0.8, 1)
        return radii, mix * min(1, (1 - _LEAST_NUGGET) / max(mix.sum(), _LEAST_NUGGET))

    def _tree(self, radii: NDArray) -> Any:
        from scipy.spatial import KDTree

        periods = np.where(self._wrap, self._shape, 2 * (self._shape + radii))
        return KDTree(self._points / radii, boxsize=periods / radii)

    def _crowding(self, radii: NDArray) -> float:
        tree = self._tree(radii)
        some = tree.data[:: len(self._points) // 256 + 1]
        return float(tree.query_ball_point(some, 1, return_length=True).sum() / max(len(some), 1))

    def _covariance(self, lags: NDArray) -> NDArray[np.float64]:
        """Without the nugget, which acts on a point's own cell alone."""
        return (_models(np.sqrt(((lags / self._radii) ** 2).sum(axis=-1))) * self._mix).sum(axis=-1)

    @functools.cached_property
    def _factors(self) -> Any:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        count = len(self._points)
        one, other = self._tree(self._radii).query_pairs(1, output_type="ndarray").T
        lags = abs(self._points[one] - self._points[other])
        lags = np.where(self._wrap, np.minimum(lags, self._shape - lags), lags)
        upper = sparse.coo_array((self._covariance(lags), (one, other)), shape=(count, count))
        matrix = (upper + upper.T + sparse.eye_array(count)).tocsc()
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def _spread(self, weights: NDArray) -> NDArray[np.float32]:
        """The sum of the covariance around each point, times its weight."""
        change = np.zeros(self._shape, np.float32)
        for point, weight in zip(self._points.tolist(), weights, strict=True):
            cuts = map(_overlaps, point, self._lags, self._shape.tolist(), self._wrap)
            for pairs in itertools.product(*cuts):
                there, part = zip(*pairs, strict=True)
                change[there] += weight * self._stamp[part]
        return change


def _overlaps(centre: int, lags: NDArray, side: int, wrap: bool) -> list[tuple[slice, slice]]:
    """Along one axis, each part of the grid that a stamp covers, with its part of the stamp."""
    parts = []
    for shift in (0, -side, side) if wrap else (0,):
        first = centre + shift + int(lags[0])
        start, stop = max(first, 0), min(first + len(lags), side)
        if start < stop:
            parts.append((slice(start, stop), slice(start - first, stop - first)))
    return parts


def _models(distances: NDArray) -> NDArray[np.float64]:
    """Wendland's smooth covariance and Askey's rough one. Both end at 1, and are valid in 3-D."""
    left = np.maximum(1 - distances, 0)
    return np.stack([left**4 * (1 + 4 * distances), left**2], axis=-1)


class _NormalScores:
    """The rising map from a channel's values to a standard normal law, and back."""

    def __init__(self, values: NDArray) -> None:
        from scipy.special import ndtr, ndtri

        edge = -ndtri(0.5 / max(len(values), 2))
        scores = np.linspace(-edge, edge, _QUANTILES)
        self._values, group = np.unique(
            np.quantile(values.astype(float), ndtr(scores)), return_inverse=True
        )
        self._scores = np.bincount(group, scores) / np.bincount(group)

    def of(self, values: NDArray) -> NDArray[np.float64]:
        return np.interp(values, self._values, self._scores)

    def back(self, scores: NDArray) -> NDArray[np.float64]:
        return np.interp(scores, self._scores, self._values)
