"""The draw kernel against a plain implementation of equation 2.2."""

import math

import numpy as np
import pytest
from naive import resampling as naive
from scipy import ndimage, stats

from texsyn import gibbs_boot, mmm
from texsyn.core.workers import Workers
from texsyn.data.constraints import prepare_job
from texsyn.methods.kernel import bandwidth as bandwidths
from texsyn.methods.kernel import index, scan
from texsyn.methods.kernel.candidates import Neighbourhoods, corner, half_plane, square
from texsyn.methods.kernel.features import Features, copy_state

DRAWS = 20_000


def make_sample(kind, shape=(15, 17)):
    """A sample with a gap, as texsyn takes it and as the plain version does."""
    random = np.random.default_rng(1)
    if kind in ("binary", "five codes"):
        codes = [0, 1] if kind == "binary" else [-3, 0, 1, 7, 100]
        values = random.choice(codes, shape, p=None if kind != "binary" else [0.8, 0.2])
        plain = naive.indicators(values, codes)
    else:
        values = {
            "grey": random.integers(256, size=shape).astype(np.uint8),
            "16-bit colour": random.integers(65536, size=(*shape, 3)).astype(np.uint16),
            "float": 1e6 + random.normal(size=shape) / 100,
        }[kind]
        plain = np.atleast_3d(values).astype(float)
    mask = np.ones(shape, bool)
    mask[1, 2] = False
    plain[~mask] = np.nan
    job = prepare_job([values], sample_mask=mask)
    return Features(job.samples, job.categories), plain


def agreement(sources, probabilities):
    """The p-value of a chi-squared test, with rare outcomes pooled."""
    expected = probabilities.ravel() * len(sources)
    seen = np.bincount(sources, minlength=len(expected))
    if seen[expected == 0].any():
        return 0.0
    common = expected >= 10
    if expected[~common].sum() < 1e-3:
        misfit = (seen - expected)[common] ** 2 / expected[common]
        return stats.chi2.sf(misfit.sum(), common.sum() - 1)
    pooled = [np.r_[counts[common], counts[~common].sum()] for counts in (seen, expected)]
    return stats.chisquare(*pooled).pvalue


def confidence_for(shape, offsets):
    y, x = offsets.T
    return {
        "top row": y == 0,
        "left column": x == 0,
        "second column": x >= -1,
        "spiral side": (y < 0) | ((y == 0) & (x < 0)),
        "spiral corner": (y > 0) & (x < 0),
        "weighted": np.random.default_rng(2).choice([0, 0.25, 0.5, 0.75, 1, 1.5], len(y)),
    }.get(shape, np.ones(len(y)))


def draw_repeatedly(features, plain, offsets, confidence, bandwidth, partial, stride=1, **shape):
    """Many sites with one neighbourhood: what they drew, and that neighbourhood."""
    side = 2 * np.abs(offsets).max() + 1
    cell = features.blank_state((side, side))
    copied = np.random.default_rng(3).choice(np.flatnonzero(features.known), len(offsets))
    cell.features[tuple((offsets + side // 2).T)] = features.rows[copied]
    cell.temperature[tuple((offsets + side // 2).T)] = 1 - confidence
    state = features.blank_state((side * DRAWS, side))
    state.features[:] = np.tile(cell.features, (DRAWS, 1, 1))
    state.temperature[:] = np.tile(cell.temperature, (DRAWS, 1))
    sites = np.arange(DRAWS) * side**2 + side**2 // 2
    scanner = scan.Scanner(
        Neighbourhoods(features, offsets, stride, **shape), bandwidth, partial=partial
    )
    scanner.scan(state, sites, np.random.default_rng(4), Workers(1))
    values = plain.reshape(-1, plain.shape[2])[copied]
    neighbourhood = {
        tuple(offset): (value, float(weight))
        for offset, value, weight in zip(offsets, values, confidence, strict=True)
        if weight
    }
    return state.sources.ravel()[sites], neighbourhood


@pytest.mark.parametrize("kind", ["grey", "16-bit colour", "float", "binary", "five codes"])
@pytest.mark.parametrize(
    ("shape", "offsets", "partial"),
    [
        ("corner", corner(2), True),
        ("top row", corner(2), True),
        ("left column", corner(2), True),
        ("second column", corner(2), True),
        ("spiral side", square(3), True),
        ("spiral corner", square(2), True),
        ("square", square(1), False),
        ("square", square(3), False),
        ("weighted", square(3), False),
    ],
)
def test_frequencies_follow_equation_2_2(kind, shape, offsets, partial):
    features, plain = make_sample(kind)
    confidence = confidence_for(shape, offsets).astype(float)
    sources, neighbourhood = draw_repeatedly(features, plain, offsets, confidence, 1.5, partial)
    sites = None if partial else naive.candidates(plain, offsets)
    assert agreement(sources, naive.law(plain, neighbourhood, 1.5, sites)) > 1e-4
    assert agreement(sources, naive.law(plain, neighbourhood, 1.2, sites)) < 1e-4


@pytest.mark.parametrize("kind", ["grey", "binary"])
def test_a_coarse_level_spreads_the_neighbours(kind):
    features, plain = make_sample(kind)
    sources, near = draw_repeatedly(features, plain, square(1), np.ones(8), 1.0, False, stride=4)
    assert agreement(sources, naive.law(plain, near, 1.0, stride=4)) > 1e-4
    assert agreement(sources, naive.law(plain, near, 1.0, stride=2)) < 1e-4


@pytest.mark.parametrize(("bandwidth", "plainly"), [(None, None), (1e-300, 1e-3), (1e300, 1e9)])
def test_uniform_weights_and_extreme_bandwidths(bandwidth, plainly):
    features, plain = make_sample("five codes")
    sources, near = draw_repeatedly(features, plain, square(2), np.ones(24), bandwidth, True)
    probabilities = naive.law(plain, near, plainly)
    assert np.count_nonzero(probabilities > 1e-9) > 1
    assert agreement(sources, probabilities) > 1e-4


@pytest.mark.parametrize(
    ("order", "offsets", "xi", "wrap", "partial"),
    [
        ("raster", corner(2), -math.inf, False, True),
        ("random", square(1), -math.inf, True, False),
        ("raster", square(1), -math.inf, False, False),
        ("twice", square(1), -1.0, False, False),
    ],
)
def test_batched_threaded_scans_equal_the_sequential_one(
    monkeypatch, order, offsets, xi, wrap, partial
):
    features, _ = make_sample("16-bit colour", (6, 8))
    state = features.blank_state((17, 21), wrap)
    size, random = state.temperature.size, np.random.default_rng(5)
    start = random.choice(np.flatnonzero(features.known), state.temperature.shape)
    state.features[:] = features.rows[start]
    state.temperature[:] = partial or order == "twice"
    state.temperature[::2, ::2] = partial
    sites = random.integers(size, size=size) if order == "random" else np.arange(size)
    sites = np.tile(sites, 1 + (order == "twice"))
    scanner = scan.Scanner(Neighbourhoods(features, offsets), 0.8, partial=partial)
    in_order, random = copy_state(state), np.random.default_rng(6)
    for site in sites:
        scanner.scan(in_order, np.array([site]), random, Workers(1), xi=xi)

    monkeypatch.setattr(scan, "_THREAD_SECONDS", 1e-9)
    monkeypatch.setattr(scan, "_RANKED_NEIGHBOURS", 2400)
    with Workers(3) as workers:
        scanner.scan(state, sites, np.random.default_rng(6), workers, xi=xi)
    np.testing.assert_equal(state, in_order)


@pytest.mark.filterwarnings("ignore:the chain has not forgotten")
def test_gibbs_boot_draws_a_lone_missing_pixel_by_the_law():
    sample = np.random.default_rng(7).permutation(100).reshape(10, 10).astype(float)
    fill = sample[2:5, 3:6] + 0.5
    fill[1, 1] = np.nan
    made = gibbs_boot(sample, fill=fill, radius=1, bandwidth=1.5, sweeps=1, seed=1, count=1000)
    sources = np.argsort(sample.ravel())[made[:, 1, 1].astype(int)]
    near = {(y, x): (fill[1 + y, 1 + x], 1) for y, x in naive.square(1)}
    assert agreement(sources, naive.law(sample[..., None], near, 1.5)) > 1e-4
    assert agreement(sources, naive.law(sample[..., None], near, 1.0)) < 1e-4


@pytest.mark.parametrize(
    ("order", "patch"), [("raster", np.s_[:3, :3]), ("spiral", np.s_[3:6, 4:7])]
)
def test_mmm_starts_from_a_patch_of_the_sample(order, patch):
    sample = np.arange(144).reshape(12, 12)
    made = mmm(sample, shape=(8, 10), radius=2, bandwidth=100, order=order, seed=1)
    np.testing.assert_array_equal(made[patch] - made[patch][0, 0], sample[:3, :3])
    assert np.mean(np.diff(made) == 1) < 0.3


def test_a_table_of_thousands_of_patterns():
    features, plain = make_sample("five codes", (50, 60))
    offsets = corner(2)
    sources, near = draw_repeatedly(features, plain, offsets, np.ones(len(offsets)), 0.8, True)
    assert agreement(sources, naive.law(plain, near, 0.8)) > 1e-4


def smooth_sample(kind):
    """A sample of dozens of blocks, so smooth that the bounds rule out most of them."""
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(44, 50, 3)), (2, 2, 0))
    values = {"grey": noise[..., 0], "colour": noise, "three codes": noise.argmax(axis=2)}[kind]
    job = prepare_job([values])
    plain = naive.indicators(values, range(3)) if kind == "three codes" else np.atleast_3d(values)
    return Features(job.samples, job.categories), plain


@pytest.mark.parametrize("kind", ["grey", "colour", "three codes"])
@pytest.mark.parametrize("shape", ["square", "weighted"])
@pytest.mark.parametrize("tolerated", [2, 1000])
def test_the_law_does_not_depend_on_how_tight_the_bounds_are(monkeypatch, kind, shape, tolerated):
    """With much weight tolerated, whole blocks are proposed, and most proposals are rejected."""
    monkeypatch.setattr(index, "_TOLERATED_WEIGHT", tolerated)
    (features, plain), offsets = smooth_sample(kind), square(1 if kind == "grey" else 3)
    confidence = confidence_for(shape, offsets).astype(float)
    sources, near = draw_repeatedly(features, plain, offsets, confidence, 0.6, False)
    sites = naive.candidates(plain, offsets)
    assert agreement(sources, naive.law(plain, near, 0.6, sites)) > 1e-4
    assert agreement(sources, naive.law(plain, near, 0.5, sites)) < 1e-4


@pytest.mark.parametrize("kind", ["grey", "colour", "three codes"])
@pytest.mark.parametrize(
    ("offsets", "stride", "mirrored"), [(half_plane(3), 1, False), (square(2), 4, True)]
)
def test_the_local_rule_and_the_falloff(monkeypatch, kind, offsets, stride, mirrored):
    monkeypatch.setattr(bandwidths, "_LOCAL_FACTOR", 0.5)  # as for categories
    (features, plain), shape = smooth_sample(kind), {"falloff": 0.75, "mirrored": mirrored}
    confidence = np.ones(len(offsets))
    sources, near = draw_repeatedly(
        features, plain, offsets, confidence, "local", False, stride, **shape
    )
    sites = list(np.ndindex(plain.shape[:2])) if mirrored else naive.candidates(plain, offsets)
    widths = naive.local_widths(plain, offsets, sites, 0.75, stride)
    for falloff, given, is_right in (0.75, widths, True), (0.75, None, False), (0.5, widths, False):
        probabilities = naive.law(plain, near, 0.5, sites, stride, falloff=falloff, widths=given)
        assert (agreement(sources, probabilities) > 1e-4) == is_right
