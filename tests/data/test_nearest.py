import numpy as np
import pytest

from texsyn.data.nearest import filled, nearest_known, nearest_value, signed_distance

SHAPES = [(9, 11), (1, 9, 11), (4, 5, 6), (1, 7)]


def distances(shape):
    """Between every two cells."""
    cells = np.indices(shape).reshape(len(shape), -1).T
    return np.linalg.norm(cells[:, None] - cells, axis=-1)


def scattered(shape):
    mask = np.random.default_rng(0).random(shape) < 0.2
    mask.flat[3], mask.flat[4] = True, False
    return mask


@pytest.mark.parametrize("shape", SHAPES)
def test_a_gap_takes_the_nearest_known_cell(shape):
    known, between = scattered(shape), distances(shape)
    nearest = nearest_known(known).ravel()
    assert known.flat[nearest].all()
    wanted = between[:, known.ravel()].min(axis=1)
    np.testing.assert_allclose(between[np.arange(known.size), nearest], wanted)
    values = np.arange(2 * known.size).reshape(*shape, 2)
    np.testing.assert_array_equal(filled(values, known)[..., 1].ravel(), 2 * nearest + 1)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_signed_distance(shape):
    inside = scattered(shape).ravel()
    across = np.where(inside[:, None] != inside, distances(shape), np.inf).min(axis=1)
    found = signed_distance(inside.reshape(shape))
    np.testing.assert_allclose(found.ravel(), np.where(inside, across, -across))


def test_the_nearest_value_is_the_first_of_its_kind():
    offered = np.array([[9, 9], [0, 0], [9, 9], [0, 5]])
    assert nearest_value(offered, np.array([[8, 7], [1, 4], [0, 0]])).tolist() == [0, 3, 1]
