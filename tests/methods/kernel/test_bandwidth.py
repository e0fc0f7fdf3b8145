import numpy as np
import pytest
from naive import resampling as naive

from texsyn import simulate_spin
from texsyn.data.constraints import prepare_job
from texsyn.methods.kernel.bandwidth import FACTORS, bandwidths_at, choose_law, cross_validate
from texsyn.methods.kernel.candidates import Neighbourhoods, corner, square
from texsyn.methods.kernel.features import Features


def prepare(offsets, binary=False):
    """The neighbourhoods, and the plain standardised centres and neighbours of their sites."""
    field = simulate_spin(shape=(20, 23), coupling=0.35, seed=1).astype(float) * 50 + 7
    field = 1.0 * (field > 20) if binary else field
    job = prepare_job([field])
    standard = (field - field.mean()) / field.std()
    sites = naive.candidates(field[..., None], offsets)
    return Neighbourhoods(Features(job.samples, job.categories), offsets), *naive.design(
        standard, offsets, sites
    )


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("offsets", [square(1), corner(2)])
def test_ar_is_equation_3_12(offsets, binary):
    neighbourhoods, centres, neighbours = prepare(offsets, binary)
    law, reported = choose_law(neighbourhoods, "ar")
    plain = [
        naive.autoregressive_bandwidth(centres, neighbours, y, len(centres)) for y in neighbours
    ]
    np.testing.assert_allclose(
        bandwidths_at(law, neighbourhoods.at(neighbourhoods.whole)), plain, 1e-3
    )
    assert reported["bandwidth"] == pytest.approx(np.median(plain), rel=0.15)


def test_ar_is_bounded_for_an_outlandish_neighbourhood():
    neighbourhoods, *_ = prepare(square(1))
    law, reported = choose_law(neighbourhoods, "ar")
    widths = bandwidths_at(law, neighbourhoods.at(neighbourhoods.whole) * 1000)
    assert widths.max() < 5 * reported["bandwidth"]


@pytest.mark.parametrize("binary", [False, True])
def test_cv_takes_the_narrowest_factor_that_predicts_nearly_best(binary):
    neighbourhoods, centres, neighbours = prepare(square(1), binary)
    half = len(centres) / 2
    widths = np.array(
        [naive.autoregressive_bandwidth(centres, neighbours, y, half) for y in neighbours]
    )
    plain = np.array([naive.validation_error(centres, neighbours, c * widths) for c in FACTORS])
    rule = choose_law(neighbourhoods, "ar")[0]
    errors = cross_validate(
        neighbourhoods, rule, FACTORS, lambda pixels: neighbourhoods.features.rows[pixels, :1]
    )
    np.testing.assert_allclose(errors / errors[-1], plain / plain[-1], rtol=1e-3)
    law, reported = choose_law(neighbourhoods, "cv")
    assert reported["bandwidth_factor"] == FACTORS[plain <= 1.1 * plain.min()].min()
    assert law.bandwidth == pytest.approx(rule.bandwidth * reported["bandwidth_factor"])
