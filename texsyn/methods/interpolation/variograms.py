"""The bank of local models, with the likelihood and the filters of each.

Every model is a variogram of `sharpness.py`, with distances shortened along one direction.
Distances are in pixels of the image being doubled.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.core.blas import one_thread
from texsyn.core.interpolation.kriging import AFTER, BEFORE, WINDOW
from texsyn.core.interpolation.kriging_choice import PATCH, POWER
from texsyn.core.jit.alignment import aligned_copy
from texsyn.methods.interpolation.sharpness import SIDE, SMOOTH, Sharpness

_NEW_PIXELS = np.array([(0, 1), (1, 0), (1, 1)])  # the places that a cell gains, in half pixels


class Family(NamedTuple):
    least_blur: float
    blur_factor: float
    """In a smooth image, the family's blur is this multiple of the first family's."""
    undirected: float
    """The weight of a second variogram, as sharp as the first family's and without a direction."""
    nugget: float
    prior: float
    directions: dict[float, int]
    """For each stretch, how many directions it has."""


# The families are round guesses, checked with benchmarks/interpolation.py. A longer stretch
# needs more directions to fit any grain. That makes 128 models, twice the width of a vector.
_FAMILIES = (
    Family(0.25, 1.0, 0.01, 0.0, 1.0, {1: 1, 2: 8, 4: 12, 10: 20}),
    Family(0.8, 1.3, 0.005, 0.0, 0.25, {1: 1, 2: 8, 4: 12, 10: 20}),
    Family(1.6, 1.6, 0.0, 1e-3, 0.25, {1: 1, 2.5: 12, 8: 24}),
    Family(3.0, 2.0, 0.0, 1e-4, 0.25, {1: 1, 2: 8}),
)
# The first family is this much sharper than the image as a whole. At 0, a portrait loses 0.2 dB at
# its edges; at 0.4, slightly blurred grass falls 0.3 dB behind the spline.
_SHARPER_BY = 0.2
# A smooth image and blurred white noise have this undirected weight in place of the families',
# since stretched models overshoot on them. At 0.05, pictures that had been scaled up lost as much
# as 1.4 dB to the spline.
_UNDIRECTED_IF_SMOOTH = 1.0
# A filter that blurs or resizes a picture levels it off at its edges, which a line's last pixels
# show only if it is very smooth. So kriging past an edge is trusted by (blur / this) ** the power.
# On 26 pictures that a spline had scaled up, that cut the worst loss from 5.5 dB to under 1. It
# costs a crop from the inside of a smooth picture 0.15 dB.
_TRUSTED_BLUR, _TRUST_POWER = 4.5, 1.5
# A table of a variogram has these lags, down and right. The bank counts them in half pixels.
_LAGS = np.mgrid[-2 * WINDOW : 2 * WINDOW + 1, -2 * WINDOW : 2 * WINDOW + 1]
_AXIS_STEPS = np.array([(0, 2), (2, 0), (0, 4), (4, 0)])  # one and two pixels, in half pixels
# Averaging the filters and the bounds take about a tenth of the noise's amplitude, and this gain
# restores half. With more, some of the seven test textures would be clearly rougher than the truth.
_NOISE_GAIN = 1.06


class Model(NamedTuple):
    """A variogram stretched along `angle`, plus `weight` times another, plus a nugget."""

    directed: Sharpness
    stretch: float
    angle: float
    undirected: Sharpness
    weight: float
    nugget: float
    prior: float

    def variogram(self, down: NDArray, right: NDArray) -> NDArray:
        across = down * np.cos(self.angle) + right * np.sin(self.angle)
        along = right * np.cos(self.angle) - down * np.sin(self.angle)
        squared = down**2 + right**2
        directed = self.directed.variogram(across**2 + (along / self.stretch) ** 2)
        undirected = self.undirected.variogram(squared)
        return directed + self.weight * undirected + self.nugget * (squared > 0)


@dataclass(frozen=True)
class Bank:
    projections: NDArray[np.float32]
    """(2, patch pixels, moments): a moment is the product of two contrasts of a patch."""
    costs: NDArray[np.float32]
    """(moments, models): a model's posterior is proportional to (moments @ costs) ** -POWER."""
    filters: NDArray[np.float32]
    """(models, 6, window pixels): the weights of three estimates, then three noise filters."""


def local_models(sharpness: Sharpness) -> Iterator[Model]:
    least = max(_FAMILIES[0].least_blur, sharpness.blur - _SHARPER_BY)
    # Blurred white noise is alike throughout, so only its grain is left to the local models.
    sharpest = sharpness if sharpness.is_gaussian else Sharpness(least)
    is_smooth = sharpness.blur > SMOOTH
    for family in _FAMILIES:
        blur = max(family.least_blur, family.blur_factor * least)
        directed = sharpest if sharpness.is_gaussian else Sharpness(blur)
        nugget = sharpness.nugget if is_smooth else family.nugget
        weight = _UNDIRECTED_IF_SMOOTH if is_smooth or sharpness.is_gaussian else family.undirected
        for stretch, directions in family.directions.items():
            for turn in range(directions):
                angle, prior = np.pi * turn / directions, family.prior / directions
                yield Model(directed, stretch, angle, sharpest, weight, nugget, prior)


def bank(sharpness: Sharpness) -> Bank:
    return _bank(sharpness if sharpness.blur > SMOOTH else sharpness._replace(nugget=0.0))


@functools.lru_cache(maxsize=64)
def _bank(sharpness: Sharpness) -> Bank:
    contrasts, first, second = _patch_contrasts()
    patch = 2 * _square_cells(0, PATCH)
    costs, filters = [], []
    with one_thread():
        for model in local_models(sharpness):
            table = model.variogram(*(_LAGS / 2))
            covariance = -contrasts @ _between(table, patch, patch) @ contrasts.T
            # With the variance at its best fit, the likelihood depends on this one product.
            volume = np.exp(np.linalg.slogdet(covariance)[1] / len(contrasts))
            form = np.linalg.inv(covariance)[first, second] * np.where(first == second, 1, 2)
            costs.append(form * volume * model.prior ** (-1 / POWER))
            filters.append(_filters(table))
    projections = _aligned([contrasts[first].T, contrasts[second].T])
    return Bank(projections, _aligned(np.transpose(costs)), _aligned(filters))


def _aligned(table: ArrayLike) -> NDArray[np.float32]:
    return aligned_copy(np.asarray(table)).reshape(np.shape(table))


def continuation(line: Sharpness, overall: Sharpness) -> NDArray:
    """The (AFTER, pixels inward) weights that predict a line of an image past its end.

    The weights apply to differences from the last pixel. A smooth line is kriged, and a sharp one
    repeats its last pixel, so that nothing rings.
    """
    if line.blur <= SMOOTH:
        return np.zeros((AFTER, 0))
    table = line.variogram((_LAGS**2).sum(axis=0))
    known, wanted = np.outer(range(SIDE), (0, -1)), np.outer(range(1, AFTER + 1), (0, 1))
    trust = min(overall.blur / _TRUSTED_BLUR, 1) ** _TRUST_POWER
    return trust * _krige(table, known, wanted)[0][:, 1:]


def _patch_contrasts() -> tuple[NDArray, NDArray, NDArray]:
    """Orthogonal polynomials on a patch, less the constant, and the pairs that can correlate.

    A variogram is the same after a half turn, so even and odd polynomials are independent.
    """
    polynomials = np.linalg.qr(np.vander(np.arange(PATCH), increasing=True))[0].T
    parity = _square_cells(0, PATCH).sum(axis=1)[1:] % 2
    first, second = np.nonzero(np.triu(parity[:, None] == parity))
    return np.kron(polynomials, polynomials)[1:], first, second


def _filters(table: NDArray) -> NDArray:
    filters = np.zeros((6, WINDOW**2))
    nearby = _square_cells(-BEFORE, WINDOW)
    unknown = np.flatnonzero((nearby % 2).any(axis=1))
    new = [np.flatnonzero((nearby[unknown] == place).all(axis=1))[0] for place in _NEW_PIXELS]
    weights, errors = _krige(table, 2 * nearby, nearby[unknown])
    filters[:3] = weights[new]

    # The variance of a second difference is 8 g(1) - 2 g(2); this is its sum over both axes.
    lag_1, lag_2 = _between(table, np.zeros((1, 2), int), _AXIS_STEPS).reshape(2, 2).sum(axis=1)
    curvature = 8 * lag_1 - 2 * lag_2

    # The symmetric root changes smoothly from model to model, so that the filters of several
    # can be averaged. Its unit is the second difference, which the image shows.
    variances, axes = np.linalg.eigh(errors / curvature)
    filters[3:, unknown] = _NOISE_GAIN * (axes[new] * np.sqrt(variances.clip(0))) @ axes.T
    return filters


def _krige(table: NDArray, known: NDArray, wanted: NDArray) -> tuple[NDArray, NDArray]:
    """Ordinary kriging: the weights as (wanted, known), and the covariance of the errors."""
    system = np.ones((len(known) + 1,) * 2)
    system[:-1, :-1], system[-1, -1] = _between(table, known, known), 0
    sides = np.vstack([_between(table, known, wanted), np.ones(len(wanted))])
    solution = np.linalg.solve(system, sides)
    return solution[:-1].T, sides.T @ solution - _between(table, wanted, wanted)


def _between(table: NDArray, heads: NDArray, tails: NDArray) -> NDArray:
    """The variogram between each pair of places, from its `table` at _LAGS."""
    steps = np.array([len(table), 1])
    return table.take((heads @ steps)[:, None] - tails @ steps + table.size // 2)


def _square_cells(start: int, side: int) -> NDArray:
    return np.indices((side, side)).reshape(2, -1).T + start
