from statistics import NormalDist

import numpy as np
import pytest

from texsyn.data.normal_scores import NormalScores

RNG = np.random.default_rng(0)
RAIN = np.maximum(RNG.lognormal(size=(200, 2)) - 1, 0)


@pytest.mark.parametrize("cells", [RAIN, (RAIN * 9).astype(np.uint8)], ids=["floats", "bytes"])
def test_a_score_is_the_normal_quantile_of_the_mean_rank_and_leads_back(cells):
    transform = NormalScores(cells)
    scores = transform.scores_of(cells)
    for channel, found in zip(cells.T, scores.T, strict=True):
        ranks = [((channel < value).mean() + (channel <= value).mean()) / 2 for value in channel]
        np.testing.assert_allclose(found, [NormalDist().inv_cdf(rank) for rank in ranks])
    back = transform.values_at(scores)
    assert back.dtype == cells.dtype
    np.testing.assert_allclose(back, cells)


def test_normal_scores_give_the_law_of_the_sample_with_its_zeros_and_its_range():
    drawn = NormalScores(RAIN).values_at(np.random.default_rng(1).normal(size=(50_000, 2)))
    np.testing.assert_allclose((drawn == 0).mean(axis=0), (RAIN == 0).mean(axis=0), atol=0.01)
    np.testing.assert_allclose(drawn.mean(axis=0), RAIN.mean(axis=0), rtol=0.05)
    np.testing.assert_array_equal(drawn.max(axis=0), RAIN.max(axis=0))


def test_a_value_that_the_sample_lacks_gets_a_score_between_its_neighbours():
    transform = NormalScores(np.array([[0.0], [10.0], [20.0]]))
    below, least, between, middle = transform.scores_of(np.array([[-5], [0], [4], [10]]))
    assert below == least < between < middle
