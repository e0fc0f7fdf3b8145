"""The bank of local models, with the likelihood and the filters of each.

Every model is a variogram of `sharpness.py`, with distances shortened along one direction.
Distances are in pixels of the image being enlarged. If those are areas, the variogram holds between
their parts, and is averaged over the parts of each.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.core.blas import one_thread
from texsyn.core.interpolation.kriging_choice import PATCH, POWER
from texsyn.core.interpolation.windows import AFTER, BEFORE, WINDOW
from texsyn.core.jit.alignment import aligned_copy
from texsyn.methods.interpolation.alignment import Scale
from texsyn.methods.interpolation.grain import STENCIL
from texsyn.methods.interpolation.sharpness import SIDE, SMOOTH, Sharpness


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
# For areas, the families' undirected weights are this many times as large. That gained 0.01 dB, and
# made the detail less stringy. At 10, slanted edges were serrated.
_UNDIRECTED_IN_AREAS = 5


class Model(NamedTuple):
    """A variogram stretched along `angle`, plus `weight` times another, plus a nugget."""

    directed: Sharpness
    stretch: float
    angle: float
    undirected: Sharpness
    weight: float
    nugget: float
    prior: float

    def at(self, down: NDArray, right: NDArray) -> NDArray:
        across = down * np.cos(self.angle) + right * np.sin(self.angle)
        along = right * np.cos(self.angle) - down * np.sin(self.angle)
        squared = down**2 + right**2
        directed = self.directed.variogram(across**2 + (along / self.stretch) ** 2)
        undirected = self.undirected.variogram(squared)
        return directed + self.weight * undirected + self.nugget * (squared > 0)


@dataclass(frozen=True)
class Bank:
    step: Scale
    projections: NDArray[np.float32]
    """(2, patch pixels, moments): a moment is the product of two contrasts of a patch."""
    costs: NDArray[np.float32]
    """(moments, models): a model's posterior is proportional to (moments @ costs) ** -POWER."""
    filters: NDArray[np.float32]
    """(models, filters, window pixels): the estimates of a cell's pixels, then their errors.

    The first pixel has neither. As a point it is known, and as an area the mean fixes it.
    """


class _Tables(NamedTuple):
    """A variogram between fine and known pixels, at lags in fine pixels from the tables' middle."""

    fine: NDArray
    known_to_fine: NDArray
    known: NDArray

    @classmethod
    def of(cls, model: Model, step: Scale) -> "_Tables":
        down, across = (np.arange(-WINDOW * parts, WINDOW * parts + 1) for parts in step[:2])
        fine = model.at(down[:, None] / step.down, across / step.across)
        if not step.areas:
            return cls(fine, fine, fine)
        left, right = _mean_of_next(step.down, len(down)), _mean_of_next(step.across, len(across))
        known_to_fine = left @ fine @ right.T
        return cls(fine, known_to_fine, left.T @ known_to_fine @ right)


def _mean_of_next(count: int, length: int) -> NDArray:
    """The matrix that averages each entry of a line with the `count - 1` after it."""
    return np.mean([np.eye(length, k=shift) for shift in range(count)], axis=0)


def local_models(sharpness: Sharpness, areas: bool = False) -> Iterator[Model]:
    least = max(_FAMILIES[0].least_blur, sharpness.blur - _SHARPER_BY)
    # Blurred white noise is alike throughout, so only its grain is left to the local models.
    sharpest = sharpness if sharpness.is_gaussian else Sharpness(least)
    is_smooth = sharpness.blur > SMOOTH
    for family in _FAMILIES:
        blur = max(family.least_blur, family.blur_factor * least)
        directed = sharpest if sharpness.is_gaussian else Sharpness(blur)
        nugget = sharpness.nugget if is_smooth else family.nugget
        weight = family.undirected * (_UNDIRECTED_IN_AREAS if areas else 1)
        if is_smooth or sharpness.is_gaussian:
            weight = _UNDIRECTED_IF_SMOOTH
        for stretch, directions in family.directions.items():
            for turn in range(directions):
                angle, prior = np.pi * turn / directions, family.prior / directions
                yield Model(directed, stretch, angle, sharpest, weight, nugget, prior)


def bank(sharpness: Sharpness, step: Scale) -> Bank:
    return _bank(sharpness if sharpness.blur > SMOOTH else sharpness._replace(nugget=0.0), step)


@functools.lru_cache(maxsize=64)
def _bank(sharpness: Sharpness, step: Scale) -> Bank:
    contrasts, first, second = _patch_contrasts()
    patch = _square_cells(0, PATCH) * step[:2]
    costs, filters = [], []
    with one_thread():
        for model in local_models(sharpness, step.areas):
            tables = _Tables.of(model, step)
            covariance = -contrasts @ _between(tables.known, patch, patch) @ contrasts.T
            # With the variance at its best fit, the likelihood depends on this one product.
            volume = np.exp(np.linalg.slogdet(covariance)[1] / len(contrasts))
            form = np.linalg.inv(covariance)[first, second] * np.where(first == second, 1, 2)
            costs.append(form * volume * model.prior ** (-1 / POWER))
            filters.append(_filters(tables, step))
    projections = _aligned([contrasts[first].T, contrasts[second].T])
    return Bank(step, projections, _aligned(np.transpose(costs)), _aligned(filters))


def _aligned(table: ArrayLike) -> NDArray[np.float32]:
    return aligned_copy(np.asarray(table)).reshape(np.shape(table))


def continuation(line: Sharpness, overall: Sharpness) -> NDArray:
    """The (AFTER, pixels inward) weights that predict a line of an image past its end.

    The weights apply to differences from the last pixel. A smooth line is kriged, and a sharp one
    repeats its last pixel, so that nothing rings.
    """
    if line.blur <= SMOOTH:
        return np.zeros((AFTER, 0))
    table = line.variogram(np.arange(-SIDE - AFTER, SIDE + AFTER + 1)[None] ** 2)
    known, wanted = np.outer(range(SIDE), (0, -1)), np.outer(range(1, AFTER + 1), (0, 1))
    trust = min(overall.blur / _TRUSTED_BLUR, 1) ** _TRUST_POWER
    return trust * _krige(_Tables(table, table, table), known, wanted)[0][:, 1:]


def _patch_contrasts() -> tuple[NDArray, NDArray, NDArray]:
    """Orthogonal polynomials on a patch, less the constant, and the pairs that can correlate.

    A variogram is the same after a half turn, so even and odd polynomials are independent.
    """
    polynomials = np.linalg.qr(np.vander(np.arange(PATCH), increasing=True))[0].T
    parity = _square_cells(0, PATCH).sum(axis=1)[1:] % 2
    first, second = np.nonzero(np.triu(parity[:, None] == parity))
    return np.kron(polynomials, polynomials)[1:], first, second


def _filters(tables: _Tables, step: Scale) -> NDArray:
    nearby = _square_cells(-BEFORE, WINDOW)
    # An area is in the middle of its known pixels, so they are one fewer a side.
    is_known = (nearby <= (BEFORE if step.areas else AFTER)).all(axis=1)
    is_wanted = step.areas | (nearby % 2).any(axis=1)
    wanted = nearby[is_wanted]
    new = ((wanted >= 0) & (wanted < step[:2])).all(axis=1) & wanted.any(axis=1)
    estimates, noises = filters = np.zeros((2, new.sum(), WINDOW**2))
    weights, errors = _krige(tables, nearby[is_known] * step[:2], wanted)
    estimates[:, is_known] = weights[new]

    # The symmetric root changes smoothly from model to model, so that the filters of several
    # can be averaged. Its unit is the size of the grain, which the image shows.
    stencil, square = STENCIL.ravel(), _square_cells(0, len(STENCIL)) * step[:2]
    grain = -stencil @ _between(tables.known, square, square) @ stencil
    variances, axes = np.linalg.eigh(errors / grain)
    noises[:, is_wanted] = (axes[new] * np.sqrt(variances.clip(0))) @ axes.T
    return filters.reshape(-1, WINDOW**2)


def _krige(tables: _Tables, known: NDArray, wanted: NDArray) -> tuple[NDArray, NDArray]:
    """Ordinary kriging: the weights as (wanted, known), and the covariance of the errors."""
    system = np.ones((len(known) + 1,) * 2)
    system[:-1, :-1], system[-1, -1] = _between(tables.known, known, known), 0
    sides = np.vstack([_between(tables.known_to_fine, known, wanted), np.ones(len(wanted))])
    solution = np.linalg.solve(system, sides)
    return solution[:-1].T, sides.T @ solution - _between(tables.fine, wanted, wanted)


def _between(table: NDArray, heads: NDArray, tails: NDArray) -> NDArray:
    """The variogram between each pair of places, from one of its `_Tables`."""
    steps = np.array([table.shape[1], 1])
    return table.take((heads @ steps)[:, None] - tails @ steps + table.size // 2)


def _square_cells(start: int, side: int) -> NDArray:
    return np.indices((side, side)).reshape(2, -1).T + start
