"""Maximise the ridge-penalised likelihood: Newton steps, refined by L-BFGS near the maximum.

The problem is concave but badly conditioned. A Monte Carlo estimate of the Hessian serves as a
preconditioner, and L-BFGS corrects its errors. Values and gradients are exact, so the optimum is
too: the constants here, which are round guesses, change only the number of steps.
"""

import logging
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.ensemble.sampler import Progress
from texsyn.methods.mdmc.likelihood import Likelihood

TOLERANCE = 1e-3
"""Converged means that no component of the gradient, a count of cliques, is larger."""
MOST_STEPS = 2000
# A clique that never occurs has no finite estimate. This least ridge keeps its potential in range,
# and moves the gradient by far less than the tolerance.
_LEAST_RIDGE = 1e-7
_LONGEST_STEP = 5.0  # the most that one step may change a potential
# While a step raises the objective by more than this, the curvature is still changing quickly.
_LARGE_GAIN = 3.0
log = logging.getLogger("texsyn")


class Optimum(NamedTuple):
    potentials: NDArray
    converged: bool


class _Point(NamedTuple):
    potentials: NDArray
    value: float
    gradient: NDArray


def maximise(
    likelihood: Likelihood, ridge: float, start: NDArray | None, tolerance: float, advance: Progress
) -> Optimum:
    """Maximise the log-likelihood less ridge / 2 times the sum of the squared potentials."""
    ridge = max(ridge, _LEAST_RIDGE)
    if start is None:
        start = np.zeros_like(likelihood.observed)
    point = _evaluate(likelihood, ridge, start)
    history: deque[tuple[NDArray, NDArray]] = deque(maxlen=100)
    gain, next_estimate, done = math.inf, 0.0, 0.0
    for step in range(MOST_STEPS):
        steepest = float(np.abs(point.gradient).max())
        log.debug("step %d: objective %.4f, largest gradient %.2g", step, point.value, steepest)
        if steepest < tolerance:
            break
        progress = 1 - math.log(steepest / tolerance) / math.log(10 + likelihood.pixels / tolerance)
        advance(max(0.0, progress - done))
        done = max(done, progress)
        if gain > _LARGE_GAIN:
            history.clear()
        if gain > _LARGE_GAIN or step >= next_estimate:
            inverse = _inverse_curvature(likelihood, ridge, point, step)
            next_estimate = 1.5 * step + 3
        better = _line_search(likelihood, ridge, point, _direction(point, inverse, history))
        if better is None:
            break
        move, change = better.potentials - point.potentials, point.gradient - better.gradient
        if move @ change > 0:
            history.append((move, change))
        gain, point = better.value - point.value, better
    advance(1 - done)
    converged = bool(np.abs(point.gradient).max() < tolerance)
    return Optimum(point.potentials, converged)


def _evaluate(likelihood: Likelihood, ridge: float, potentials: NDArray) -> _Point:
    value, gradient = likelihood.evaluate(potentials)
    penalty = ridge / 2 * float(potentials @ potentials)
    return _Point(potentials, value - penalty, gradient - ridge * potentials)


def _inverse_curvature(likelihood: Likelihood, ridge: float, point: _Point, key: int) -> NDArray:
    draws = likelihood.usual_draws
    curvature = likelihood.information(point.potentials, draws, key)
    # Damping shortens steps while the gradient is large, and covers what is too rare to be drawn.
    too_rare = min(0.3 / draws, np.abs(point.gradient).max())
    damping = ridge + max(too_rare, float(np.linalg.norm(point.gradient)) / 100)
    curvature[np.diag_indices_from(curvature)] += damping
    return np.linalg.inv(curvature)


def _direction(
    point: _Point, inverse: NDArray, history: Sequence[tuple[NDArray, NDArray]]
) -> NDArray:
    """The direction of a step, by L-BFGS's two loops with `inverse` as the initial matrix."""
    direction, alphas = point.gradient.copy(), []
    for move, change in reversed(history):
        alphas.append(move @ direction / (move @ change))
        direction -= alphas[-1] * change
    direction = inverse @ direction
    for move, change in history:
        direction += (alphas.pop() - change @ direction / (move @ change)) * move
    return direction


def _line_search(
    likelihood: Likelihood, ridge: float, point: _Point, direction: NDArray
) -> _Point | None:
    """Shorten the step until it meets Armijo's condition; None if twenty tries do not."""
    slope = float(point.gradient @ direction)
    length = min(1.0, _LONGEST_STEP / np.abs(direction).max())
    for _ in range(20):
        trial = _evaluate(likelihood, ridge, point.potentials + length * direction)
        gain = trial.value - point.value
        if abs(gain) < 1e-12 * likelihood.pixels:  # the gain is lost in rounding, so use the slopes
            gain = length * (slope + trial.gradient @ direction) / 2
        if gain > 1e-4 * length * slope:
            return trial
        vertex = length * slope / 2 / (length * slope - gain)
        length *= min(0.5, max(0.1, vertex))
    return None
