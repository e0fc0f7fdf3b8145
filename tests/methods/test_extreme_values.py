"""Values near the ends of a float's range give what ordinary ones do, in their own units."""

import numpy as np
import pytest
from scipy import ndimage

import texsyn
from texsyn import multiscale

FIELD = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(40, 44)), 2)
FIELD *= 0.99 / np.abs(FIELD).max()
GAP = np.pad(np.ones((10, 12), bool), ((12, 18), (14, 18)))


def through_points(field, method):
    points = [[5, 6, field[9, 9]], [20, 30, field[30, 3]], [33, 8, field[2, 40]]]
    return multiscale(field, points=points, method=method, seed=1)


def spread(field):
    ensemble = texsyn.Ensemble(multiscale, field, count=3, seed=1)
    return ensemble.report(maps=True, properties=False).spread().values


JOBS = {
    "blend": lambda field: multiscale(field, blend=True, seed=1),
    "direct points": lambda field: through_points(field, "direct"),
    "coherent points": lambda field: through_points(field, "coherent"),
    "gap": lambda field: multiscale(field, hole=GAP, seed=1),
    "rotate": lambda field: multiscale(field, rotate=30, seed=1),
    "solid": lambda field: multiscale(field, shape=(12, 16, 16), seed=1),
    "flatten": lambda field: texsyn.prepare(field, flatten=True),
    "spread": spread,
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize(("dtype", "exponent"), [("f4", 128), ("f8", 1024), ("f8", -1029)])
def test_the_result_is_finite_and_as_rough_as_usual(job, dtype, exponent):
    usual = JOBS[job](FIELD)
    made = np.ldexp(JOBS[job](np.ldexp(FIELD, exponent).astype(dtype)).astype(float), -exponent)
    assert np.isfinite(made).all()
    assert made.std() == pytest.approx(usual.std(), rel=0.2)
    assert np.diff(made).std() == pytest.approx(np.diff(usual).std(), rel=0.2)
