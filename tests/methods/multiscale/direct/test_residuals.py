"""The correction that bends a continuous realisation through its points."""

import numpy as np
import pytest
from scipy import ndimage

from texsyn.methods.multiscale.problem import Problem, Variable
from texsyn.methods.multiscale.residuals import Residuals

SHAPE = 1, 50, 60


def corrected(sample, changes, wrap=False):
    """A copy of the sample, after its points have moved by `changes`."""
    known, values = np.zeros(SHAPE, bool), sample[..., None].copy()
    for cell, change in changes.items():
        known[cell] = True
        values[cell] += change
    variable = Variable([sample[..., None]], None, values.copy(), known)
    problem = Problem(
        None, None, [], [variable], [np.ones(SHAPE, bool)], SHAPE, (wrap,) * 3, ~known
    )
    sources = np.where(known, -1, np.arange(sample.size).reshape(SHAPE))
    Residuals(variable, problem, known).apply(values, sources)
    return values[0, ..., 0] - sample[0]


@pytest.fixture
def sample():
    field = ndimage.gaussian_filter(
        np.random.default_rng(1).normal(size=SHAPE), (0, 2, 3), mode="wrap"
    )
    return (field - field.mean()) / field.std()


def test_points_that_fit_change_nothing(sample):
    assert abs(corrected(sample, {(0, 20, 20): 0, (0, 21, 20): 0, (0, 0, 59): 0})).max() < 1e-6


def test_residuals_spread_as_simple_kriging_has_it(sample):
    points, changes = np.array([[20, 20], [22, 25], [35, 40]]), np.array([0.4, -0.3, 0.5])

    def correlations(cells):
        return np.exp(-(((cells[..., None, :] - points) / (2, 3)) ** 2).sum(axis=-1) / 4)

    everywhere = np.moveaxis(np.indices(SHAPE[1:]), 0, -1)
    kriged = correlations(everywhere) @ np.linalg.solve(correlations(points), changes)
    found = corrected(sample, {(0, *at): own for at, own in zip(points, changes, strict=True)})
    np.testing.assert_allclose(found[*points.T], changes)
    assert np.linalg.norm(found - kriged) < 0.25 * np.linalg.norm(kriged)


@pytest.mark.parametrize("wrap", [False, True])
def test_a_residual_crosses_an_edge_only_in_a_tile(sample, wrap):
    found = corrected(sample, {(0, 25, 0): 0.5}, wrap)
    assert found[25, 1] > 0.3
    assert found[25, -1] == pytest.approx(found[25, 1] * wrap, abs=0.1 * wrap)
