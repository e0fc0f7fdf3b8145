"""The values that are optimised in place of the samples' own, and the way back from them."""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.nearest import filled, nearest_value, signed_distance
from texsyn.methods.multiscale.balance import bias_for_shares
from texsyn.methods.multiscale.problem import Problem

MIDDLE = 127.5
# Categories become signed distances to their borders, which level off at about this many cells.
# Averages of plain indicators round every shape off, and cut thin throats.
_BORDER_REACH = 15
# Colours need no more principal components, and each one costs time.
_MOST_COMPONENTS = 3


class Features:
    """`sections` has (rows, columns, channels) for each sample, from 0 to 255."""

    def __init__(self, problem: Problem) -> None:
        self.usable = [usable[0] for usable in problem.usable]
        first, *others = problem.variables
        self.is_categorical = first.categories is not None and not others
        parts = [
            [
                _channels(own[0], known, variable.categories)
                for own, known in self._pairs(variable.samples)
            ]
            for variable in problem.variables
        ]
        if self.is_categorical:
            self.sections = [MIDDLE + MIDDLE * part for part in parts[0]]
        else:
            self.sections = self._principal_components(parts)
        self._cells = np.flatnonzero(np.concatenate([known.ravel() for known in self.usable]))
        self._values = self.known_values(self.sections)

    def known_values(self, sections: list[NDArray]) -> NDArray:
        return np.concatenate([section[known] for section, known in self._pairs(sections)])

    def roughness(self, values: NDArray, axis: int) -> NDArray:
        """For each pair of neighbours: whether the category changes, or the squared difference."""
        if self.is_categorical:
            return np.diff(_labels(values), axis=axis) != 0
        return np.square(np.diff(values, axis=axis)).sum(axis=-1)

    def sources(self, volume: NDArray) -> NDArray[np.int32]:
        """For each cell, a cell of the samples of its category, or else of the nearest value."""
        cells = volume.reshape(-1, volume.shape[-1])
        if self.is_categorical:
            own = _labels(self._values)
            present, firsts, counts = np.unique(own, return_index=True, return_counts=True)
            scores = cells if cells.shape[1] > 1 else np.hstack([2 * MIDDLE - cells, cells])
            nearest = firsts[_with_shares(scores[:, present], counts / counts.sum())]
        else:
            nearest = nearest_value(self._values, cells)
        return self._cells[nearest].astype(np.int32).reshape(volume.shape[:-1])

    def _pairs(self, sections: list[NDArray]) -> list[tuple[NDArray, NDArray]]:
        return list(zip(sections, self.usable, strict=True))

    def _principal_components(self, parts: list[list[NDArray]]) -> list[NDArray]:
        """Each variable counts the same. Histograms can be matched one component at a time."""
        scaled = []
        for part in parts:
            known = self.known_values(part)
            spread = np.sqrt(known.var(axis=0).sum()) or 1
            scaled.append([(section - known.mean(axis=0)) / spread for section in part])
        sections = [np.concatenate(own, axis=-1) for own in zip(*scaled, strict=True)]
        known = self.known_values(sections)
        axes = np.linalg.eigh(known.T @ known)[1][:, ::-1][:, :_MOST_COMPONENTS]
        axes *= MIDDLE / (np.abs(known @ axes).max() or 1)
        return [(MIDDLE + section @ axes).astype(np.float32) for section in sections]


def _channels(values: NDArray, known: NDArray, categories: int | None) -> NDArray:
    values = filled(values, known)  # so that a gap is no border
    if categories is None:
        return values.astype(np.float64)
    distances = []
    for label in range(categories) if categories != 2 else [1]:
        inside = values[..., 0] == label
        if inside.all() or not inside.any():
            distances.append(np.where(inside, np.inf, -np.inf))
            continue
        # A border lies halfway between two cells.
        distances.append(signed_distance(inside) - np.where(inside, 0.5, -0.5))
    return np.tanh(np.stack(distances, axis=-1) / _BORDER_REACH).astype(np.float32)


def _labels(values: NDArray) -> NDArray:
    return values.argmax(axis=-1) if values.shape[-1] > 1 else (values[..., 0] > MIDDLE) * 1


def _with_shares(scores: NDArray, shares: NDArray) -> NDArray:
    """The best category of each cell, after a bias on each that gives it its share."""
    # A little noise parts equal cells, which would all change category at once.
    scores = scores + np.random.default_rng(0).random(scores.shape, np.float32) / 10_000
    subsample = scores[:: len(scores) // 100_000 * 2 + 1]
    return (scores + bias_for_shares(subsample, shares)).argmax(axis=1)
