import numpy as np
import pytest

from texsyn.methods.multiscale.balance import bias_for_shares


@pytest.mark.parametrize("shares", [[1.0], [0.9, 0.1], [0.02, 0.5, 0.18, 0.3], [1 / 16] * 16])
def test_the_bias_gives_each_category_its_share(shares):
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(20_000, len(shares))) + rng.normal(size=len(shares))
    winners = (scores + bias_for_shares(scores, np.array(shares))).argmax(axis=1)
    np.testing.assert_allclose(np.bincount(winners) / len(winners), shares, atol=0.002)


def test_a_category_that_cannot_win_is_left_out():
    scores = np.random.default_rng(0).normal(size=(1000, 3)) + np.array([0, -np.inf, 0])
    winners = (scores + bias_for_shares(scores, np.array([0.25, 0, 0.75]))).argmax(axis=1)
    assert np.bincount(winners).tolist() == [250, 0, 750]
