"""`adjust="linear"`: its draw, its fits, its moves and its normal scores."""

import numpy as np
import pytest
from naive import resampling as naive
from scipy import ndimage, stats

from texsyn import Ensemble, gibbs_boot, mmm, simulate_markov, simulate_spin
from texsyn.core.workers import Workers
from texsyn.data.texture import as_texture
from texsyn.methods.kernel import scan
from texsyn.methods.kernel.autoregression import fit_causal, fit_conditional, fit_factors
from texsyn.methods.kernel.candidates import Neighbourhoods, corner, square
from texsyn.methods.kernel.chain import CoarseMoves
from texsyn.methods.kernel.features import ScoreFeatures

pytestmark = pytest.mark.filterwarnings("ignore::texsyn.TexsynWarning")
both = pytest.mark.parametrize("method", [mmm, gibbs_boot])
NOISE = np.random.default_rng(0).integers(256, size=(14, 19, 4)).astype(np.uint8)
GREY = NOISE[..., 0]


def markov(side, vertical, horizontal, seed=1):
    field = simulate_markov(shape=(side, side), vertical=vertical, horizontal=horizontal, seed=seed)
    return field.astype(float)


def scores_of(field):
    return ScoreFeatures([as_texture(field)], None)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def exact_window(side, covariance):
    """The covariances within a square, from a function of the lag."""
    y, x, v, u = np.indices((side,) * 4)
    return covariance(y - v, x - u)


@pytest.mark.parametrize("bandwidth", [0.7, np.inf])
def test_a_draw_is_a_pixel_plus_the_prediction_from_the_difference(bandwidth):
    features, offsets, draws = scores_of(markov(10, 0.5, 0.5)), square(1), 500
    coefficients, query = np.random.default_rng(1).normal(0, 0.3, (2, 8))
    field = features.rows[:, 0].reshape(10, 10).astype(float)
    state = features.blank_state((3 * draws, 3))
    state.temperature[:] = 0
    state.features.reshape(draws, 3, 3, 2)[:, *(offsets + 1).T] = query[:, None]
    regression = np.array([coefficients] * 2)
    scanner = scan.Scanner(Neighbourhoods(features, offsets), bandwidth, regression=regression)
    scanner.scan(state, np.arange(draws) * 9 + 4, np.random.default_rng(2), Workers(1))

    near = {tuple(offset): (value, 1) for offset, value in zip(offsets, query, strict=True)}
    probabilities = naive.law(field[..., None], near, min(bandwidth, 1e9))[1:-1, 1:-1]
    values = naive.adjusted_values(field, offsets, coefficients, query)
    rows, columns = np.divmod(state.sources[1::3, 1], 10)
    chosen = (rows - 1) * 8 + columns - 1
    witness = naive.Witness((0, source) for source in chosen)
    for _ in chosen:
        witness.draw((0, 0), 1, probabilities)
    assert witness.deviation() < 3.5
    assert len(set(chosen)) > 5
    np.testing.assert_allclose(state.features[1::3, 1], np.c_[values, values][chosen], atol=1e-5)


def test_both_causal_fits_find_a_wide_sense_markov_field():
    window = exact_window(3, lambda y, x: 0.8 ** abs(y) * (-0.4) ** abs(x))
    expected = {(-1, 0): 0.8, (0, -1): -0.4, (-1, -1): 0.32}
    models = fit_causal(window, 1, (64, 64))
    assert [model.coefficient_count for model in models] == [3, 2]
    for model in models:
        np.testing.assert_allclose(model.coefficients, [expected[*at] for at in corner(1)])
        assert model.variance == pytest.approx(0.36 * 0.84)


def test_a_causal_fit_to_a_growing_field_does_not_explode():
    growth = 1.1 ** np.indices((2, 2)).sum(axis=0)
    window = np.multiply.outer(growth, growth) + 0.01 * np.eye(4).reshape(2, 2, 2, 2)
    for model in fit_causal(window, 1, (64, 64)):
        response = np.zeros((41, 41))
        for y, x in np.argwhere(np.ones((40, 40))) + 1:
            before = response[tuple((model.offsets + np.array([y, x])).T)]
            response[y, x] = model.coefficients @ before + (y == x == 1)
        assert model.variance * np.sum(response**2) < 1.5 * window.max()


def test_both_conditional_fits_find_a_wide_sense_markov_field():
    window = exact_window(2, lambda y, x: 0.6 ** abs(y) * 0.3 ** abs(x))
    for model in fit_conditional(window, 1, (32, 32)):
        implied = naive.torus_covariance(
            (32, 32), model.offsets, model.coefficients, model.variance
        )
        expected = np.outer(0.6 ** np.arange(6), 0.3 ** np.arange(6))
        np.testing.assert_allclose(implied[:6, :6], expected, atol=1e-4)


def test_the_conditional_fit_has_the_covariance_of_every_lag_within_its_radius():
    def covariance(y, x):
        return 0.6 ** np.hypot(y + 0.5 * x, 0.7 * x)

    (model,) = fit_conditional(exact_window(3, covariance), 2, (20, 24))
    implied = naive.torus_covariance((20, 24), model.offsets, model.coefficients, model.variance)
    y, x = np.vstack([(0, 0), square(2)]).T
    np.testing.assert_allclose(implied[y, x], covariance(y, x), atol=1e-5)


def test_the_sample_chooses_the_model():
    def chosen(field):
        (model,) = fit_factors(scores_of(field), fit_conditional, None)
        return model.radius, model.coefficient_count

    assert chosen(markov(48, 0.7, 0.4)) == (1, 2)
    assert chosen(simulate_spin(shape=(48, 48), coupling=(0, 0, 0.6, 0), seed=1)) == (1, 4)
    interleaved = np.arange(48).reshape(2, 24).T.ravel()  # rows depend on those two away
    assert chosen(markov(48, 0.7, 0.7)[interleaved])[0] == 2


def test_coarse_moves_keep_the_law_and_forget_the_slowest_waves():
    window = exact_window(2, lambda y, x: 0.7 ** abs(y) * 0.5 ** abs(x))
    model, shape = fit_conditional(window, 1, (16, 18))[0], (16, 18)
    moves, random = CoarseMoves([model], shape), np.random.default_rng(1)
    state = scores_of(GREY).blank_state(shape, wrap=True)
    pairs = []
    for _ in range(600):
        moves.start(state, random)
        before = state.features[..., 0].copy()
        moves.move(state, random)
        pairs.append((before, state.features[..., -1].copy()))
    before, after = np.moveaxis(pairs, 1, 0)
    expected = naive.torus_covariance(shape, model.offsets, model.coefficients, model.variance)
    for fields in before, after:
        found = np.fft.ifft2(np.abs(np.fft.fft2(fields)) ** 2).real.mean(axis=0) / fields[0].size
        np.testing.assert_allclose(found, expected, atol=0.04)
    # With the four sweeps between two moves, the mean keeps exp(-0.4) of itself.
    by_sweeps = np.exp(-4 * (1 - model.coefficients.sum()))
    memory = correlation(before.mean(axis=(1, 2)), after.mean(axis=(1, 2))) * by_sweeps
    assert memory == pytest.approx(np.exp(-0.4), abs=0.06)


@both
def test_a_skewed_field_keeps_its_histogram_and_its_two_correlations(method):
    sample = np.exp(markov(64, 0.8, 0.3))
    made = method(sample, adjust="linear", seed=1, count=8)
    assert stats.ks_2samp(made.ravel(), sample.ravel()).statistic < 0.03
    assert sample.min() <= made.min() < made.max() <= sample.max()
    logs = np.log(made)
    assert correlation(logs[:, 1:], logs[:, :-1]) == pytest.approx(0.8, abs=0.04)
    assert correlation(logs[..., 1:], logs[..., :-1]) == pytest.approx(0.3, abs=0.05)


@both
def test_the_edges_vary_as_much_as_the_middle_and_do_not_meet(method):
    sample, sweeps = markov(64, 0.85, 0.85), {"sweeps": 8} if method is gibbs_boot else {}
    made = method(sample, shape=(12, 12), adjust="linear", seed=1, count=200, **sweeps)
    assert made[:, 0, 0].std() == pytest.approx(made[:, 6, 6].std(), rel=0.2)
    assert correlation(made[:, 0], made[:, -1]) < 0.4


def test_wrap_joins_the_edges():
    made = gibbs_boot(markov(48, 0.7, 0.7), boundary="wrap", adjust="linear", seed=1, count=6)
    assert correlation(made[:, 0], made[:, -1]) == pytest.approx(0.7, abs=0.12)


@both
def test_channels_keep_their_own_ranges_and_their_correlation(method):
    smooth, rough = markov(48, 0.8, 0.8) * 0.36, markov(48, 0.1, 0.1, seed=2)
    sample = np.stack([smooth, 1000 * rough, smooth + rough, np.ones_like(rough)], axis=-1)
    made = method(sample, adjust="linear", seed=1, count=6)
    lags = [correlation(made[:, 1:, :, c], made[:, :-1, :, c]) for c in range(3)]
    own = [correlation(sample[1:, :, c], sample[:-1, :, c]) for c in range(3)]
    np.testing.assert_allclose(lags, own, atol=0.06)
    expected = correlation(sample[..., 0], sample[..., 2])
    assert correlation(made[..., 0], made[..., 2]) == pytest.approx(expected, abs=0.06)
    assert (made[..., 3] == 1).all()


@both
def test_a_kernel_is_used_only_where_the_residuals_depend_on_the_neighbours(method):
    def bandwidth(field):
        return Ensemble(method, field, adjust="linear", radius=1).parameters["bandwidth"]

    random = np.random.default_rng(1)
    volatility = np.exp(20 * ndimage.gaussian_filter(random.normal(size=(48, 48)), 4))
    assert bandwidth(markov(48, 0.6, 0.6)) == np.inf
    assert bandwidth(random.normal(size=(48, 48)) * volatility) < 3


def test_a_hole_is_filled_about_as_well_as_by_kriging():
    """The error of the best prediction of one pixel is known, and so is the spread around it."""
    truth = markov(60, 0.8, 0.8)
    hole = np.zeros(truth.shape, bool)
    hole[2::5, 2::5] = True
    made = gibbs_boot(truth, hole=hole, adjust="linear", seed=1, count=10)
    assert (made[:, ~hole] == truth[~hole]).all()
    best = 1 / (1 + 0.8**2)
    assert (made.mean(axis=0) - truth)[hole].std() == pytest.approx(best, rel=0.2)
    assert made.std(axis=0, ddof=1)[hole].mean() == pytest.approx(best, rel=0.2)


@both
@pytest.mark.parametrize(
    "sample",
    [
        NOISE,
        GREY[:4, :5],
        np.dstack([GREY] * 3),
        GREY * 7e305,
        GREY * 5e-324,
        GREY.astype(np.float16),
        GREY.astype(np.int64) << 55,
        GREY > 99,
        np.where(GREY > 20, GREY, np.nan),
        np.add.outer(range(20), range(20)),
        np.indices((20, 20)).sum(axis=0) % 2,
        np.full((9, 9), 0.1),
    ],
)
def test_any_sample_gives_values_within_its_range(method, sample):
    made = method(sample, shape=(1, 17), adjust="linear", kind="continuous", seed=1, count=2)
    assert (made.shape, made.dtype) == ((2, 1, 17, *sample.shape[2:]), sample.dtype)
    assert np.nanmin(sample) <= made.min() <= made.max() <= np.nanmax(sample)


@both
@pytest.mark.parametrize("bandwidth", ["cv", 0.5])
def test_a_realisation_depends_on_seed_and_index_alone(monkeypatch, method, bandwidth):
    monkeypatch.setattr(scan, "_THREAD_SECONDS", 1e-9)
    sample, options = markov(20, 0.8, 0.8), {"adjust": "linear", "bandwidth": bandwidth, "seed": 5}
    three = method(sample, count=3, threads=1, **options)
    np.testing.assert_array_equal(method(sample, first=2, threads=3, **options), three[2])
    if method is gibbs_boot:
        (traced,) = Ensemble(gibbs_boot, sample, traces=True, **options)
        np.testing.assert_array_equal(traced.values, three[0])
