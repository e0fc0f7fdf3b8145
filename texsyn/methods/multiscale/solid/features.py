"""The features that are optimised in place of the samples' values, and how they map back."""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.nearest import filled, nearest_value, signed_distance
from texsyn.methods.multiscale.balance import bias_for_shares
from texsyn.methods.multiscale.problem import Problem

_MID_BYTE = 127.5
# Categories become signed distances to their borders, which level off at about this many cells.
# Averages of plain indicators round every shape off, and cut thin throats.
_BORDER_REACH = 15
# Three principal components are enough for colours, and each further one costs time.
_MOST_COMPONENTS = 3


class SectionFeatures:
    """Each sample as one of `sections`: (rows, columns, channels) of floats from 0 to 255."""

    def __init__(self, problem: Problem) -> None:
        self.usable = [usable[0] for usable in problem.usable]
        self.is_categorical = len(problem.variables) == 1 and bool(problem.variables[0].categories)
        by_variable = [
            [
                _floats_or_distances(sample[0], known, variable.categories)
                for sample, known in zip(variable.samples, self.usable, strict=True)
            ]
            for variable in problem.variables
        ]
        if self.is_categorical:
            self.sections = [_MID_BYTE + _MID_BYTE * section for section in by_variable[0]]
        else:
            self.sections = self._principal_components(by_variable)
        self._cells = np.flatnonzero(np.concatenate([known.ravel() for known in self.usable]))
        self._values = self._usable_values(self.sections)

    def roughness(self, values: NDArray, axis: int) -> NDArray:
        """For each pair of neighbours: whether the category changes, or the squared difference."""
        if self.is_categorical:
            return np.diff(_labels_of(values), axis=axis) != 0
        return np.square(np.diff(values, axis=axis)).sum(axis=-1)

    def sources(self, volume: NDArray) -> NDArray[np.int32]:
        """For each cell, a cell of the samples of its category, or else of the nearest value."""
        cells = volume.reshape(-1, volume.shape[-1])
        if self.is_categorical:
            labels = _labels_of(self._values)
            present, firsts, counts = np.unique(labels, return_index=True, return_counts=True)
            scores = cells if cells.shape[1] > 1 else np.hstack([2 * _MID_BYTE - cells, cells])
            nearest = firsts[_labels_with_shares(scores[:, present], counts / counts.sum())]
        else:
            nearest = nearest_value(self._values, cells)
        return self._cells[nearest].astype(np.int32).reshape(volume.shape[:-1])

    def _usable_values(self, sections: list[NDArray]) -> NDArray:
        pairs = zip(sections, self.usable, strict=True)
        return np.concatenate([section[usable] for section, usable in pairs])

    def _principal_components(self, by_variable: list[list[NDArray]]) -> list[NDArray]:
        """Weigh the variables alike and decorrelate them, so histograms can be matched singly."""
        scaled = []
        for sections in by_variable:
            known = self._usable_values(sections)
            spread = np.sqrt(known.var(axis=0).sum()) or 1
            scaled.append([(section - known.mean(axis=0)) / spread for section in sections])
        sections = [np.concatenate(parts, axis=-1) for parts in zip(*scaled, strict=True)]
        known = self._usable_values(sections)
        axes = np.linalg.eigh(known.T @ known)[1][:, ::-1][:, :_MOST_COMPONENTS]
        axes *= _MID_BYTE / (np.abs(known @ axes).max() or 1)
        return [(_MID_BYTE + section @ axes).astype(np.float32) for section in sections]


def _floats_or_distances(values: NDArray, known: NDArray, categories: int | None) -> NDArray:
    values = filled(values, known)  # so that the rim of a gap does not count as a border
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


def _labels_of(values: NDArray) -> NDArray:
    return values.argmax(axis=-1) if values.shape[-1] > 1 else (values[..., 0] > _MID_BYTE) * 1


def _labels_with_shares(scores: NDArray, shares: NDArray) -> NDArray:
    """The best category of each cell, after a bias on each that gives it its share."""
    # Noise breaks ties between equal cells, which would otherwise all change category at once.
    scores = scores + np.random.default_rng(0).random(scores.shape, np.float32) / 10_000
    subsample = scores[:: len(scores) // 100_000 * 2 + 1]
    return (scores + bias_for_shares(subsample, shares)).argmax(axis=1)
