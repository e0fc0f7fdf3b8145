import numpy as np
import pytest

import texsyn
from texsyn.data.variables import Channels
from texsyn.measure.validation import Folds, HardData, categorical_scores, continuous_scores


def gaps(scores):
    return [abs(row["predicted"] - row["observed"]) for row in scores["reliability"]]


def test_a_small_calibrated_ensemble_gets_the_true_brier_score():
    rng = np.random.default_rng(0)
    chances = rng.random(40_000)
    drawn, truth = (rng.random((20, 40_000)) < chances) * 1, (rng.random(40_000) < chances) * 1
    scores = categorical_scores(drawn, truth, np.array([0, 1]), count=2)
    assert (scores["score"], scores["baseline"]) == pytest.approx((1 / 6, 1 / 4), abs=0.003)
    assert max(gaps(scores)) < 0.06
    too_sure = categorical_scores(
        np.tile(chances > 0.5, (20, 1)) * 1, truth, np.array([0, 1]), count=2
    )
    assert too_sure["score"] == pytest.approx(1 / 4, abs=0.01)
    assert min(gaps(too_sure)) > 0.2


def test_a_small_calibrated_ensemble_gets_the_true_crps():
    rng = np.random.default_rng(0)
    means = rng.normal(size=20_000)
    noise, truth = rng.normal(size=(20, 20_000)), means + rng.normal(size=20_000)
    scores = continuous_scores(means + noise, truth, rng.normal(0, 2**0.5, 50_000))
    expected = np.array([1, 2**0.5]) / np.pi**0.5
    assert (scores["score"], scores["baseline"]) == pytest.approx(expected, rel=0.02)
    assert max(gaps(scores)) < 0.05
    assert max(gaps(continuous_scores(means + noise / 3, truth, truth))) > 0.3


def test_each_well_of_a_volume_is_left_out_whole_and_once():
    cells = np.array([(plane, well, 2 * well) for well in range(7) for plane in range(5)])
    data = HardData(cells, np.ones((35, 1)), Channels(slice(0, 1), None), np.ones((3, 1)))
    folds = list(Folds(data, 3, seed=1))
    assert sorted(np.concatenate([fold.left_out for fold in folds]).tolist()) == sorted(
        cells.tolist()
    )
    for fold in folds:
        assert not set(fold.left_out[:, 1]) & set(fold.kept_points[:, 1])
        assert len(fold.left_out) + len(fold.kept_points) == 35


@pytest.fixture
def folds(tmp_path):
    """The values that each fold of a table keeps, and the number that it predicts."""

    def split(content, count, shape=(6, 9, 9)):
        (tmp_path / "wells.csv").write_text(content)
        sample = np.random.default_rng(0).normal(size=shape)
        sample = texsyn.Texture(sample, None, texsyn.Storage(True), is_volume=len(shape) == 3)
        points = texsyn.read_points(tmp_path / "wells.csv")
        data = texsyn.Ensemble(texsyn.multiscale, sample, points=points)._sampler.hard_data()
        folds = Folds(data, count, seed=1)
        return sorted((sorted(f.kept_points[:, -1].tolist()), len(f.left_out)) for f in folds)

    return split


def test_a_named_well_is_left_out_whole_wherever_its_cells_lie(folds):
    table = "well,x,y,z,k\nA,0,0,0,1\nA,5,5,5,1\nB,0,0,1,2\nB,8,8,3,2\nB,3,3,3,2"
    assert folds(table, 2) == [([1, 1], 3), ([2, 2, 2], 2)]
    with pytest.raises(texsyn.OptionError, match="there are 2"):
        folds(table, 3)


def test_a_cell_that_wells_share_is_left_out_with_each_and_predicted_once(folds):
    table = "well,x,y,to,k\nA,4,4,1,5\nA,3,4,3,1\nB,4,4,1,5\nB,5,4,3,2"
    assert folds(table, 2) == [([1, 1], 2), ([2, 2], 3)]


@pytest.mark.parametrize(
    ("table", "shape"),
    [
        ("x,y,z,k\n0,0,0,1\n1,1,1,1\n1,1,5,1\n6,6,0,2\n7,6,1,2", (6, 9, 9)),
        ("x,z,k\n0,0,1\n1,1,1\n1,5,1\n6,0,2\n7,1,2", (9, 9)),
    ],
)
def test_without_names_a_well_is_traced_through_cells_that_touch(folds, table, shape):
    assert folds(table, 2, shape) == [([1, 1, 1], 2), ([2, 2], 3)]
    with pytest.warns(texsyn.TexsynWarning, match="overrates the skill"):
        assert sum(predicted for _, predicted in folds(table, 4, shape)) == 5
