"""The bank of local models, with the likelihood and the filters of each.

Every model is the variogram log(1 + (d / blur)²), a 1/f² field seen through a lens, with the
distance d shortened along one direction. Distances are in pixels of the image being doubled.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.algebra import one_thread
from texsyn.alignment import aligned_copy
from texsyn.core.kriging import BEFORE, WINDOW
from texsyn.core.kriging_choice import PATCH, POWER

_NEW_PIXELS = np.array([(0, 1), (1, 0), (1, 1)])  # the places that a cell gains, in half pixels

# Blur; the share of roughness that has no direction; the nugget; and each stretch with its
# number of directions. That makes 128 models, two runs of lanes.
_FAMILIES = (
    (0.3, 0.01, 0.0, {1: 1, 2: 8, 4: 12, 10: 20}),
    (0.8, 0.005, 0.0, {1: 1, 2: 8, 4: 12, 10: 20}),
    (1.6, 0.0, 1e-3, {1: 1, 2.5: 12, 8: 24}),
    (3.0, 0.0, 1e-4, {1: 1, 2: 8}),
)
_REACH = 2 * WINDOW
_AXIS_STEPS = np.array([(0, 2), (2, 0), (0, 4), (4, 0)])
_MAKE_UP = 1.06  # for the noise that is lost by averaging the filters and by the bounds


@dataclass(frozen=True)
class Model:
    blur: float
    stretch: float
    angle: float
    floor: float
    nugget: float
    prior: float

    def variogram(self, down: NDArray, right: NDArray) -> NDArray:
        across = down * np.cos(self.angle) + right * np.sin(self.angle)
        along = right * np.cos(self.angle) - down * np.sin(self.angle)
        squared = down**2 + right**2
        directed = _blurred_log(across**2 + (along / self.stretch) ** 2, self.blur)
        undirected = _blurred_log(squared, _FAMILIES[0][0])
        return directed + self.floor * undirected + self.nugget * (squared > 0)


@dataclass(frozen=True)
class Bank:
    projections: NDArray[np.float32]
    """(2, patch pixels, moments): a moment is the product of two contrasts of a patch."""
    costs: NDArray[np.float32]
    """(moments, models): a model's posterior is proportional to (moments @ costs) ** -POWER."""
    filters: NDArray[np.float32]
    """(models, 6, window pixels): the weights of three estimates, then three noise filters."""


def models() -> Iterator[Model]:
    for blur, floor, nugget, stretches in _FAMILIES:
        for stretch, directions in stretches.items():
            for turn in range(directions):
                angle = np.pi * turn / directions
                yield Model(blur, stretch, angle, floor, nugget, 1 / directions)


@functools.cache
def bank() -> Bank:
    contrasts, first, second = _patch_contrasts()
    patch = 2 * _square(0, PATCH)
    lags = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1] / 2
    costs, filters = [], []
    with one_thread():
        for model in models():
            table = model.variogram(*lags)
            covariance = -contrasts @ _between(table, patch, patch) @ contrasts.T
            # With the variance at its best fit, the likelihood depends on this one product.
            volume = np.exp(np.linalg.slogdet(covariance)[1] / len(contrasts))
            form = np.linalg.inv(covariance)[first, second] * np.where(first == second, 1, 2)
            costs.append(form * volume * model.prior ** (-1 / POWER))
            filters.append(_filters(table))
    tables = [contrasts[first].T, contrasts[second].T], np.transpose(costs), filters
    return Bank(*(aligned_copy(np.asarray(table)).reshape(np.shape(table)) for table in tables))


def _blurred_log(squared: NDArray, blur: float) -> NDArray:
    return np.log1p(squared / blur**2) / np.log1p(1 / blur**2)


def _patch_contrasts() -> tuple[NDArray, NDArray, NDArray]:
    """Orthogonal polynomials on a patch, less the constant, and the pairs that can correlate.

    A variogram is the same after a half turn, so even and odd polynomials are independent.
    """
    polynomials = np.linalg.qr(np.vander(np.arange(PATCH), increasing=True))[0].T
    parity = _square(0, PATCH).sum(axis=1)[1:] % 2
    first, second = np.nonzero(np.triu(parity[:, None] == parity))
    return np.kron(polynomials, polynomials)[1:], first, second


def _filters(table: NDArray) -> NDArray:
    filters = np.zeros((6, WINDOW**2))
    nearby = _square(-BEFORE, WINDOW)
    unknown = np.flatnonzero((nearby % 2).any(axis=1))
    own = [np.flatnonzero((nearby[unknown] == place).all(axis=1))[0] for place in _NEW_PIXELS]
    weights, errors = _krige(table, 2 * _square(-BEFORE, WINDOW), nearby[unknown])
    filters[:3] = weights[own]

    # The variance of a second difference is 8 g(1) - 2 g(2); this is its sum over both axes.
    one, two = _between(table, np.zeros((1, 2), int), _AXIS_STEPS).reshape(2, 2).sum(axis=1)
    curvature = 8 * one - 2 * two

    # The symmetric root changes smoothly from model to model, so that the filters of several
    # can be averaged. Its unit is the second difference, which the image shows.
    variances, axes = np.linalg.eigh(errors / curvature)
    filters[3:, unknown] = _MAKE_UP * (axes[own] * np.sqrt(variances.clip(0))) @ axes.T
    return filters


def _krige(table: NDArray, known: NDArray, wanted: NDArray) -> tuple[NDArray, NDArray]:
    """Ordinary kriging: the weights as (wanted, known), and the covariance of the errors."""
    system = np.ones((len(known) + 1,) * 2)
    system[:-1, :-1], system[-1, -1] = _between(table, known, known), 0
    sides = np.vstack([_between(table, known, wanted), np.ones(len(wanted))])
    solution = np.linalg.solve(system, sides)
    return solution[:-1].T, sides.T @ solution - _between(table, wanted, wanted)


def _between(table: NDArray, places: NDArray, others: NDArray) -> NDArray:
    steps = np.array([len(table), 1])
    return table.take((places @ steps)[:, None] - others @ steps + table.size // 2)


def _square(start: int, side: int) -> NDArray:
    return np.indices((side, side)).reshape(2, -1).T + start
