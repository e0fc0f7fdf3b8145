"""Bend a realisation of a continuous variable smoothly through its hard data.

Copied cells never meet a point's value exactly, so the point would stand out as a spike. What the
copies leave over at each point is kriged, in normal scores, and added to the cells around it.
"""

import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import nnls
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from texsyn.data.magnitude import times_two_to
from texsyn.data.normal_scores import NormalScores
from texsyn.data.texture import Mask
from texsyn.measure.variogram import half_squared_difference, rise_to, variogram
from texsyn.methods.multiscale.problem import Problem, Variable

# The covariance ends where a point has about this many others within reach. Farther points are
# screened by these in any case, and it keeps the system sparse and the time linear in the cells.
_POINTS_IN_REACH = 48
# A floor on the nugget, as a share of the sill. It keeps the system well conditioned where points
# adjoin, as they do down a well. A round guess.
_LEAST_NUGGET = 1e-3
# This many pairs of cells give a correlation to about 0.01.
_PAIRS = 1 << 14
# The normal scores are fitted to at most this many cells of the samples, which bounds the time.
_SCORED_CELLS = 1 << 18
# Both covariance models fall to a half at about this share of their radius.
_HALFWAY = 0.3


class Residuals:
    """Prepared once for the cells of `problem.shape` that `points` marks as hard data."""

    def __init__(self, variable: Variable, problem: Problem, points: Mask) -> None:
        known = points if variable.known is None else variable.known
        self._shape, self._wrap = np.array(problem.shape), np.array(problem.wrap)
        self._points, self._exponents = np.argwhere(points & known), variable.exponents
        self._movable = ~known if problem.free is None else problem.free & ~known
        self._shapes = np.array([mask.shape for mask in problem.usable])
        self._firsts = np.cumsum([0, *self._shapes.prod(axis=1)])
        self._usable = np.concatenate([mask.ravel() for mask in problem.usable])
        self._cells = np.concatenate([s.reshape(-1, s.shape[-1]) for s in variable.samples])
        cells = self._cells[self._usable]
        self._transform = NormalScores(cells[:: len(cells) // _SCORED_CELLS + 1].astype(float))
        self._radii, self._model_weights = self._fit_covariance(variable.samples, problem.usable)
        self._lags = [np.arange(1 - radius, radius) for radius in np.ceil(self._radii).astype(int)]
        self._stamp = self._covariance(np.stack(np.meshgrid(*self._lags, indexing="ij"), axis=-1))

    def __getstate__(self) -> dict[str, Any]:
        """SciPy cannot pickle the factors, so a cluster's worker computes them again."""
        return {name: value for name, value in vars(self).items() if name != "_factors"}

    def apply(self, values: NDArray, sources: NDArray) -> None:
        """Correct (planes, rows, columns, channels) of `values` in place; known cells stay."""
        scores_of = self._transform.scores_of
        adjacent, centres, sides = self._pairs(sources.reshape(self._shape))
        tamed = times_two_to(values, -self._exponents)
        in_output = scores_of(tamed[tuple(self._points.T)]) - scores_of(tamed[adjacent])
        in_samples = scores_of(self._cells[centres]) - scores_of(self._cells[sides])
        is_pair = (sides >= 0)[..., None]
        misfits = np.where(is_pair, in_output[:, None] - in_samples, 0)
        residuals = misfits.sum(axis=(0, 1)) / np.maximum(is_pair.sum(axis=(0, 1)), 1)
        changes = self._spread(self._factors.solve(residuals))
        for plane, (change, movable) in enumerate(zip(changes, self._movable, strict=True)):
            moved = movable & change.any(axis=-1)
            bent = self._transform.values_at(scores_of(tamed[plane][moved]) + change[moved])
            values[plane][moved] = times_two_to(bent, self._exponents)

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
        copied = np.where(inside & self._movable[adjacent], sources[adjacent], -1)
        centres = np.array([self._beside(*pair) for pair in zip(copied, -steps, strict=True)])
        sides = np.array([[self._beside(centre, step) for centre in centres] for step in steps])
        return adjacent, centres, np.where(copied[:, None] >= 0, sides, -1)

    def _beside(self, sources: NDArray, step: NDArray) -> NDArray[np.int64]:
        """The usable cell of the same sample that is `step` from each source, or -1."""
        sample = np.searchsorted(self._firsts, sources.clip(0), side="right") - 1
        shapes = self._shapes[sample]
        strides = np.stack([shapes[:, 1] * shapes[:, 2], shapes[:, 2], np.ones_like(sample)], 1)
        cells = (sources - self._firsts[sample])[:, None] // strides % shapes + step
        inside = (sources >= 0) & ((cells >= 0) & (cells < shapes)).all(axis=1)
        moved = np.where(inside, sources + strides @ step, 0)
        return np.where(inside & self._usable[moved], moved, -1)

    def _fit_covariance(
        self, samples: list[NDArray], usable: list[Mask]
    ) -> tuple[NDArray, NDArray]:
        """The radius along each axis, and the weights of the smooth and the rough model."""

        def in_scores(heads: NDArray, tails: NDArray) -> NDArray:
            return half_squared_difference(*map(self._transform.scores_of, (heads, tails)))

        variogram_of_scores = functools.partial(
            variogram, samples, usable, most_pairs=_PAIRS, dissimilarity=in_scores
        )
        room = np.where(self._wrap, self._shape // 2, self._shape).clip(1)
        radii, distances, correlations = np.ones(3), [], []
        for axis in np.flatnonzero(room > 1).tolist():
            rise = rise_to(0.5, functools.partial(variogram_of_scores, axis), min(room[axis], 64))
            radii[axis] = math.ceil(rise.range) / _HALFWAY
            for lag, value in zip(rise.lags, rise.values, strict=True):
                if not math.isnan(value):
                    distances.append(lag / radii[axis])
                    correlations.append(1 - value)
        weights = nnls(_models(np.array(distances)), correlations)[0] if distances else np.zeros(2)
        radii = np.minimum(radii, room)
        while radii.max() > 2 and self._crowding(radii) > _POINTS_IN_REACH:
            radii = np.maximum(radii * 0.8, 1)
        return radii, weights * min(1, (1 - _LEAST_NUGGET) / max(weights.sum(), _LEAST_NUGGET))

    def _tree(self, radii: NDArray) -> KDTree:
        periods = np.where(self._wrap, self._shape, 2 * (self._shape + radii))
        return KDTree(self._points / radii, boxsize=periods / radii)

    def _crowding(self, radii: NDArray) -> float:
        """The mean number of points within the radii of a point."""
        tree = self._tree(radii)
        subsample = tree.data[:: len(self._points) // 256 + 1]
        return float(tree.query_ball_point(subsample, 1, return_length=True).mean())

    def _covariance(self, lags: NDArray) -> NDArray[np.float64]:
        """The covariance at (..., 3) lags, without the nugget, which acts at lag 0 alone."""
        distances = np.sqrt(((lags / self._radii) ** 2).sum(axis=-1))
        return (_models(distances) * self._model_weights).sum(axis=-1)

    @functools.cached_property
    def _factors(self) -> Any:
        """The LU factors of the covariances between the points."""
        count = len(self._points)
        first, second = self._tree(self._radii).query_pairs(1, output_type="ndarray").T
        lags = abs(self._points[first] - self._points[second])
        lags = np.where(self._wrap, np.minimum(lags, self._shape - lags), lags)
        upper = sparse.coo_array((self._covariance(lags), (first, second)), shape=(count, count))
        matrix = (upper + upper.T + sparse.eye_array(count)).tocsc()
        return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

    def _spread(self, weights: NDArray) -> NDArray[np.float32]:
        """The sum of the covariances around the points, times their (points, channels) weights."""
        changes = np.zeros((*self._shape, weights.shape[1]), np.float32)
        for point, weight in zip(self._points.tolist(), weights, strict=True):
            by_axis = map(_overlaps, point, self._lags, self._shape.tolist(), self._wrap)
            for overlap in itertools.product(*by_axis):
                in_grid, in_stamp = zip(*overlap, strict=True)
                changes[in_grid] += self._stamp[in_stamp][..., None] * weight
        return changes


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
    remaining = np.maximum(1 - distances, 0)
    return np.stack([remaining**4 * (1 + 4 * distances), remaining**2], axis=-1)
