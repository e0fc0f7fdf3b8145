"""The kernel of the direct method against its definition in tests/naive."""

from types import SimpleNamespace

import numpy as np
import pytest
from naive import direct as naive
from scipy import ndimage, stats

from texsyn.core.direct.search import make_cells
from texsyn.core.direct.types import UNKNOWN, OutputGrid, Steering, allocate_scratch
from texsyn.methods.multiscale.direct.continuity import measure_continuity
from texsyn.methods.multiscale.direct.encoding import encode
from texsyn.methods.multiscale.direct.neighbourhood import choose_neighbourhood
from texsyn.methods.multiscale.direct.pool import PoolLayout
from texsyn.methods.multiscale.direct.stages import plan_searches
from texsyn.methods.multiscale.direct.steering import classes_of
from texsyn.methods.multiscale.direct.synthesis import weigh_variables
from texsyn.methods.multiscale.problem import Problem, Variable

NOTHING = np.empty(0)


@pytest.fixture(autouse=True)
def whole_margins(monkeypatch):
    monkeypatch.setattr("texsyn.methods.multiscale.direct.pool._BLANK_MARGIN", 0)


def field(shape, scales=2, seed=0):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), scales)


def prepared(sample, shape, wrap=(False,) * 3, guide=None, **changes):
    """The kernel's arguments for a search of the whole sample, without shortcuts."""
    labels = int(sample.max()) + 1 if sample.dtype == np.uint8 else None
    variables = [Variable([sample[..., None]], labels)]
    variables += [] if guide is None else [Variable([guide[..., None]], None, is_guide=True)]
    problem = Problem(None, None, [], variables, [np.ones(sample.shape, bool)], shape, wrap)
    encoded = [encode(one, problem.usable) for one in variables]
    continuity = measure_continuity(encoded[0])
    near = choose_neighbourhood(problem, encoded[0], continuity.ranges)
    layout = PoolLayout(problem.usable, (0,), near.reach)
    search = plan_searches(problem, near, continuity.ranges, layout.strides, 1)[-1]
    whole = {"proposers": 0, "runs": 2000, "enough_matches": 10**6, "trend": 0.0, "thickest": 0}
    return SimpleNamespace(
        problem=problem,
        near=near,
        samples=[one.samples[0][..., 0] for one in encoded],
        classes=labels or 8,
        sources=layout.sources(),
        pool=layout.pool([classes_of(encoded[0], encoded[0].samples[0])], encoded),
        variables=weigh_variables(encoded, [continuity], 0.3, near.reach),
        search=search._replace(**whole | changes),
    )


def make_one(job, values, cell, key=0, places=None, **steered):
    """The source that `cell` gets among `values`, and the scratch space that this leaves."""
    shape, even = job.problem.shape, np.full(job.classes, 1 / job.classes)
    flat = values.reshape(np.prod(shape), -1).copy()
    places = np.full(len(flat), -1, np.int32) if places is None else places.ravel().copy()
    grid = OutputGrid(shape, job.problem.wrap, flat, places, np.empty(0, np.uint8))
    soft = np.empty((0, job.classes), np.float32)
    steering = Steering(0 * even, NOTHING, even, soft, np.zeros(2), 0.0, 0.0, 0.0, 0)
    room = allocate_scratch(job.search, flat.shape[1], job.classes)
    path = np.array([np.ravel_multi_index(cell, shape)])
    make_cells(
        path, key, job.pool, job.variables, grid, job.search, steering._replace(**steered), *room
    )
    return job.sources[places[path[0]]], room[0]


def scattered(job, rng, share=0.25):
    """Known cells from another part of the same kind of field, and a cell to make."""
    shape = job.problem.shape
    truth = np.stack([one[::-1, ::-1][tuple(map(slice, shape))] for one in job.samples], axis=-1)
    cell, known = tuple(rng.integers(shape)), rng.random(shape) < share
    known[cell] = False
    truth[~known, 0] = UNKNOWN
    return truth, cell


def event(job, values, cell, scratch):
    """The lags that the kernel took, which must be the closest, their values and closeness."""
    shape, count = job.problem.shape, job.search.neighbours
    known = values[..., 0] != UNKNOWN
    table = dict(zip(map(tuple, job.near.offsets.tolist()), job.near.closeness, strict=True))
    closest = naive.data_event(known, cell, table, job.problem.wrap)[:count]
    lags = job.search.offsets[scratch.rows, :3]
    np.testing.assert_allclose([table[tuple(lag)] for lag in lags], closest, atol=1e-8)
    cells = tuple(((lags + cell) % shape).T)
    assert known[cells].all()
    assert len({*zip(*cells, strict=True)}) == count
    return lags, values[cells], closest


@pytest.mark.parametrize("has_labels", [True, False])
@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("sides", [((1, 45, 50), (1, 36, 40)), ((14, 18, 20), (11, 14, 15))])
def test_a_cell_copies_the_place_nearest_to_its_data_event(sides, wrap, has_labels):
    sample, rng = field(sides[0], (1, 1.5, 3)), np.random.default_rng(1)
    sample = np.digitize(sample, [-0.02, 0.02]).astype(np.uint8) if has_labels else sample
    job = prepared(sample, sides[1], (wrap,) * 3, neighbours=11)
    for key in range(25):
        values, cell = scattered(job, rng, 0.4)
        is_given = rng.random(sides[1]) < 0.1
        is_given[cell] = True
        places = np.where(is_given, -1, job.pool.runs[0]).astype(np.int32)
        source, scratch = make_one(job, values, cell, key, places)
        lags, found, closeness = event(job, values, cell, scratch)
        weights = closeness**1.8  # a plane's; in a volume, only wells differ
        if sides[0][0] > 1:
            weights = 1 + 160 * closeness**2 * is_given.flat[scratch.cells]
        weights = naive.balanced(weights, found[:, 0], job.search.balance, has_labels)
        costs = naive.distances(job.samples[0], lags, found[:, 0], weights, has_labels)
        assert costs.flat[source] <= costs.min() + 0.01 * costs.mean()


def test_a_guide_and_a_trend_add_to_the_distance():
    sample, rng = field((1, 50, 50), 3), np.random.default_rng(2)
    job = prepared(sample, (1, 30, 30), guide=field(sample.shape, 4, 1), neighbours=10, trend=1.0)
    own, guide = job.samples
    spreads = [
        np.mean(abs(one * 1.0 - rng.permutation(one.ravel()).reshape(one.shape)))
        for one in job.samples
    ]
    table = job.variables.covariances[0]
    for key in range(25):
        values, cell = scattered(job, rng, 0.4)
        source, scratch = make_one(job, values, cell, key)
        lags, found, closeness = event(job, values, cell, scratch)
        weights = naive.balanced(closeness**1.8, found[:, 0], job.search.balance, False)
        kriged = naive.kriging(lambda lag: table[tuple(abs(lag))], lags)[0]
        trend = abs(np.tensordot(kriged, naive.at_lags(own, lags), 1) - kriged @ found[:, 0])
        texture = naive.distances(own, lags, found[:, 0], weights, False) + 5 * trend
        guided = 0.6 * naive.distances(guide, lags, found[:, 1], closeness**1.8, False)
        guided += 0.4 * abs(guide - float(values[cell][1]))
        costs = 0.7 * texture / spreads[0] + 0.3 * guided / spreads[1]
        np.testing.assert_allclose(scratch.kriging[:10, 10], kriged, atol=1e-7)
        assert np.mean(costs < costs.flat[source]) < 0.003


@pytest.fixture
def two_neighbours():
    """A cell between a 0 and a 1, and the places of a sample that are too."""
    sample = (field((1, 40, 64), 1.5) > 0).astype(np.uint8)
    values = np.full((1, 9, 9), UNKNOWN, np.uint8)
    values[0, 4, 2], values[0, 4, 7] = 0, 1
    lags = np.array([[0, 0, -2], [0, 0, 3]])
    matches = naive.distances(sample, lags, [0, 1], [1, 1], True) == 0
    return prepared(sample, values.shape), values, lags, matches


def test_every_matching_place_is_as_likely(two_neighbours):
    job, values, _, matches = two_neighbours
    drawn = [make_one(job, values, (0, 4, 4), key)[0] for key in range(4000)]
    counts = np.bincount(drawn, minlength=matches.size).reshape(matches.shape)
    assert not counts[~matches].any()
    assert stats.chisquare(counts[matches]).pvalue > 0.001


@pytest.mark.parametrize("steered_by", ["shares", "soft data"])
def test_steering_multiplies_the_odds_among_the_matches(two_neighbours, steered_by):
    job, values, lags, matches = two_neighbours
    prior = np.array([0.6, 0.4])
    if steered_by == "shares":
        counts, target = np.array([14.0, 6.0]), np.array([0.5, 0.5])
        log_odds = naive.share_log_odds(counts, target, prior, 2.0)
        steered = {"target": target, "share_gain": 2.0}
    else:
        counts, soft = np.zeros(2), np.tile(np.float32([0.8, 0.2]), (9, 9, 1))
        soft[4, 4], table = (0.55, 0.45), job.variables.covariances[0]
        kriged = naive.kriging(lambda lag: table[tuple(abs(lag))], lags)
        log_odds = naive.soft_log_odds(soft[4, 4], soft[4, [2, 7]], *kriged, prior)
        steered = {"soft": soft.reshape(-1, 2)}
    chances = np.bincount(job.samples[0][matches]) * np.exp(log_odds)
    assert log_odds[1] - log_odds[0] > 0.5
    made = [
        make_one(job, values, (0, 4, 4), key, prior=prior, counts=counts.copy(), **steered)
        for key in range(1500)
    ]
    assert np.log(made[0][1].odds[1] / made[0][1].odds[0]) == pytest.approx(
        np.diff(log_odds)[0], rel=0.02
    )
    ones = job.samples[0].ravel()[[source for source, _ in made]].sum()
    assert stats.binomtest(int(ones), len(made), chances[1] / chances.sum()).pvalue > 0.001


def test_a_neighbour_proposes_to_continue_its_source():
    sample = np.random.default_rng(0).integers(4, size=(1, 80, 80), dtype=np.uint8)
    job = prepared(sample, (1, 9, 9), proposers=6, runs=1)
    values, sources = sample[:, 30:39, 50:59].copy(), np.arange(6400).reshape(80, 80)[30:39, 50:59]
    places = np.flatnonzero(job.sources >= 0)[sources].astype(np.int32)
    values[0, 4, 4], places[4, 4] = UNKNOWN, -1
    assert make_one(job, values, (0, 4, 4), places=places)[0] == sources[4, 4]


def test_a_source_is_not_continued_through_too_many_planes():
    sample = np.random.default_rng(0).integers(4, size=(30, 16, 16), dtype=np.uint8)
    box, cell = np.s_[8:17, 4:13, 4:13], (6, 4, 4)
    values, sources = sample[box].copy(), np.arange(sample.size).reshape(sample.shape)[box]
    values[cell] = UNKNOWN
    planes = {}
    for thickest in 0, 5, 7:
        job = prepared(sample, values.shape, proposers=6, thickest=thickest)
        places = np.flatnonzero(job.sources >= 0)[sources].astype(np.int32)
        places[cell] = -1
        planes[thickest] = make_one(job, values, cell, places=places)[0] // 256
    assert planes[0] == planes[7] == 14
    assert abs(planes[5] - 14) > 1
