import numpy as np
import pytest
from naive import spin as naive
from scipy import stats

from texsyn import OptionError, simulate_spin
from texsyn.ensemble import realisation_key
from texsyn.fields import spin

COUPLINGS = [[0.3, -0.5, 0.7], [0.2, 0, 0.2], [0.7, -0.5, 0.3]]


@pytest.mark.parametrize("boundary", ["wrap", 1.5])
@pytest.mark.parametrize("shape", [(6, 8), (7, 5), (1, 3), (2, 1)])
def test_threaded_sweeps_equal_the_plain_ones(monkeypatch, shape, boundary):
    monkeypatch.setattr(spin, "_SITES_A_CALL", 1)
    made = simulate_spin(
        shape=shape,
        coupling=COUPLINGS,
        field=-0.4,
        range=(-0.5, 2),
        boundary=boundary,
        sweeps=3,
        seed=1,
        threads=3,
    )
    key = realisation_key(1, 0)
    plain = np.full(shape, 1.5)
    if boundary == "wrap":
        plain = np.random.default_rng(key).uniform(-0.5, 2, np.add(shape, 2))[1:-1, 1:-1]
    for number in range(3):
        naive.sweep(plain, COUPLINGS, -0.4, -0.5, 2, boundary, key, number)
    np.testing.assert_allclose(made, plain, atol=1e-6)


def test_uncoupled_spins_are_truncated_exponentials():
    values = simulate_spin(coupling=0, field=-2, range=(1, 3), seed=1).ravel()
    assert stats.kstest(values, stats.truncexpon(4, 1, 1 / 2).cdf).pvalue > 1e-3
    assert stats.kstest(values, stats.truncexpon(3.6, 1, 1 / 1.8).cdf).pvalue < 1e-3


@pytest.mark.parametrize("side", [-1, 1])
def test_the_boundary_picks_the_phase_as_in_figure_3(side):
    def middle(coupling):
        field = simulate_spin(shape=(100, 100), coupling=coupling, boundary=side, seed=2 + side)
        return field[10:-10, 10:-10].mean()

    assert middle(0.5) == pytest.approx(0.47 * side, abs=0.08)
    assert middle(0.25) == pytest.approx(0, abs=0.04)


@pytest.mark.parametrize(
    "wrong",
    [
        {"coupling": (1, 2)},
        {"coupling": np.nan},
        {"coupling": np.arange(9)},
        {"coupling": "strong"},
        {"range": (1, 1)},
        {"range": 1},
        {"boundary": 2},
        {"boundary": "sample"},
        {"field": np.inf},
        {"sweeps": 0},
    ],
)
def test_wrong_options(wrong):
    with pytest.raises(OptionError, match=next(iter(wrong))):
        simulate_spin(**wrong)


def test_huge_couplings_stay_in_range():
    field = simulate_spin(shape=(9, 9), coupling=1e30, range=(-1e30, 1e30), sweeps=3, seed=1)
    assert np.abs(field).max() <= np.float32(1e30)


def test_the_command_says_whether_the_field_is_unique(run, report):
    words = "simulate", "spin", "-o", "f.tiff", "--size", "20x10", "--sweeps", 2, "--coupling"
    assert report(*words, 0.37)["parameters"]["unique"] is True
    assert report(*words, 0.38)["parameters"]["unique"] is False
    assert report(*words, 0.37, "--range", -2, 1)["parameters"]["unique"] is False
    assert "does not hold" in run(*words, "-1.2,0,1.2,0,0,0,1.2,0,-1.2").stderr
    assert "list of numbers" in run(*words, "x", status=2).stderr
