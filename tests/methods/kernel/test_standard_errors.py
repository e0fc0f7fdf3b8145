"""Standard errors against the truth, the default sweeps, and the three warnings."""

import re
import warnings

import numpy as np
import pytest

from texsyn import Ensemble, gibbs_boot, mmm, simulate_markov, simulate_spin


def markov(side, correlation, count=None, horizontal=None):
    across = correlation if horizontal is None else horizontal
    return simulate_markov(
        shape=(side, side), vertical=correlation, horizontal=across, seed=7, count=count
    )


def errors(fields):
    """The standard deviations of the fields' means and of their shares of negative pixels."""
    return np.std([fields.mean(axis=(1, 2)), (fields <= 0).mean(axis=(1, 2))], axis=1, ddof=1)


def said(method, sample, count=2, **options):
    """The warnings of a job, which come before anything is drawn."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Ensemble(method, sample, count=count, **options)
    return " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize(("method", "samples", "count"), [(mmm, 8, 60), (gibbs_boot, 5, 30)])
@pytest.mark.parametrize("correlation", [0.3, 0.6, 0.8])
@pytest.mark.filterwarnings("ignore::texsyn.TexsynWarning")
def test_adjusted_errors_are_near_the_truth(method, samples, count, correlation):
    fields = markov(48, correlation, 1000)
    found = [
        errors(method(field, adjust="linear", seed=seed, count=count))
        for seed, field in enumerate(fields[:samples])
    ]
    np.testing.assert_allclose(np.mean(found, axis=0), errors(fields), rtol=0.15)
    noise = np.random.default_rng(1).choice(fields[0].ravel(), (200, 48, 48))
    assert (errors(noise) < 0.65 * errors(fields)).all()


@pytest.mark.parametrize("options", [{"method": gibbs_boot}, {"method": mmm, "bandwidth": "cv"}])
@pytest.mark.filterwarnings("ignore::texsyn.TexsynWarning")
def test_the_papers_errors_are_far_nearer_the_truth_than_those_of_noise(options):
    fields, options = markov(24, 0.5, 1000), {**options, "radius": 1, "count": 40}
    method = options.pop("method")
    found = [errors(method(field, seed=seed, **options)) for seed, field in enumerate(fields[:3])]
    ratios = np.mean(found, axis=0) / errors(fields)
    noise = np.random.default_rng(1).choice(fields[0].ravel(), (200, 24, 24))
    assert (errors(noise) / errors(fields)).max() < 0.5 < 0.6 < ratios.min() <= ratios.max() < 1.2


def test_the_default_sweeps_follow_the_mixing_and_leave_little_of_the_start():
    def sweeps(sample):
        return Ensemble(gibbs_boot, sample).parameters["sweeps"]

    sample = markov(32, 0.65)
    chosen = sweeps(sample)
    assert sweeps(markov(32, 0.2)) == 20 < chosen < 200

    def block_means(sweeps):
        chains = [gibbs_boot(sample, sweeps=sweeps, seed=seed) for seed in range(12)]
        return np.reshape(chains, (-1, 4, 8, 4, 8)).mean(axis=(2, 4)).ravel()

    start = block_means(1)
    assert np.corrcoef(start, block_means(chosen))[0, 1] < 0.3
    assert np.corrcoef(start, block_means(chosen // 8))[0, 1] > 0.5


def test_coarse_moves_spare_an_adjusted_chain_hundreds_of_sweeps():
    assert 20 < Ensemble(gibbs_boot, markov(48, 0.8), adjust="linear").parameters["sweeps"] < 60


@pytest.mark.parametrize("method", [mmm, gibbs_boot])
@pytest.mark.parametrize("correlation", [0, 0.3, 0.6, 0.8])
def test_a_sound_bootstrap_gets_no_warning(method, correlation):
    assert said(method, markov(48, correlation), count=100, adjust="linear") == ""


@pytest.mark.parametrize(("method", "options"), [(mmm, {}), (gibbs_boot, {"sweeps": 20})])
def test_replicates_with_too_little_dependence_get_a_warning(method, options):
    warning = said(method, markov(40, 0.6), radius=1, bandwidth=2, **options)
    assert re.search(r"less dependent than the sample .* use --adjust linear", warning)
    assert said(method, markov(40, 0), radius=1, bandwidth=2, **options) == ""
    assert said(method, markov(40, 0.6), count=None, radius=1, bandwidth=2, **options) == ""


def test_a_mesh_that_cannot_hold_the_dependence_points_to_the_chain():
    sample = simulate_spin(shape=(48, 48), coupling=(0, 0, 0, 2.5), sweeps=50, seed=1)
    assert "use gibbs-boot --adjust linear" in said(mmm, sample, adjust="linear")
    assert said(gibbs_boot, sample, adjust="linear") == ""


def test_a_short_chain_gets_a_warning_whose_remedy_works():
    sample = markov(32, 0.6)
    warning = said(gibbs_boot, sample, sweeps=3)
    enough = re.search(r"not forgotten its start after 3 sweeps.* --sweeps (\d+) or more", warning)
    assert "forgotten" not in said(gibbs_boot, sample, sweeps=int(enough[1]))


def test_shapes_that_never_move_get_the_most_sweeps_and_a_warning():
    stripes = np.indices((32, 32))[0] // 8 % 2
    options = {"radius": 1, "bandwidth": 0.1, "boundary": "wrap"}  # a frame would set the stripes
    assert "--sweeps well above 200" in said(gibbs_boot, stripes, **options)
    assert Ensemble(gibbs_boot, stripes, **options).parameters["sweeps"] == 200


@pytest.mark.parametrize("method", [mmm, gibbs_boot])
def test_a_field_of_few_correlation_lengths_gets_a_warning(method):
    def is_warned(sample):
        return "too few correlation lengths" in said(method, sample, shape=(8, 8), adjust="linear")

    assert is_warned(markov(32, 0.9))
    assert is_warned(markov(48, 0.995, horizontal=0))
    assert not is_warned(markov(160, 0.9))
    window = np.full((160, 160), np.nan)
    window[:32, :32] = markov(32, 0.9)
    assert is_warned(window)
