import numpy as np
import pytest
from scipy import ndimage
from scores import wrap_ratio

import texsyn
from texsyn import TexsynError, TexsynWarning


def square(shape, top, left, side):
    mask = np.zeros(shape, bool)
    mask[top : top + side, left : left + side] = True
    return mask


def wrap_ratios(images):
    """Down and across, for a stack of pictures."""
    return [wrap_ratio(images, axis) for axis in (1, 2)]


@pytest.mark.parametrize("shape", [(128, 128), (101, 147)])
def test_a_tile_wraps(load, shape):
    sample = load("gravel")[:160, :160]
    tiles = texsyn.multiscale(sample, shape=shape, tile=True, count=40, seed=1)
    assert wrap_ratios(tiles) == pytest.approx([1, 1], abs=0.15)
    assert min(wrap_ratios(texsyn.multiscale(sample, shape=shape, count=2, seed=1))) > 2


def test_a_hole_around_the_edge_makes_a_picture_tile(load):
    sample = load("gravel")[:131, :128]
    rim = ~np.pad(np.ones((107, 104), bool), 12)
    tiles = texsyn.multiscale(sample, hole=rim, tile=True, count=30, seed=1)
    assert (tiles[:, ~rim] == sample[~rim]).all()
    assert wrap_ratios(tiles) == pytest.approx([1, 1], abs=0.15)


@pytest.mark.parametrize("name", ["grass", "gravel", "colour"])
def test_a_hole_is_filled_unseen_and_without_its_old_content(load, detail, name):
    sample, hole = load(name), square((256, 256), 60, 110, 64)
    spoilt = sample.copy()
    spoilt[hole] = 255
    made = texsyn.multiscale(spoilt, hole=hole, seed=1)
    np.testing.assert_array_equal(made[~hole], sample[~hole])
    np.testing.assert_array_equal(made, texsyn.multiscale(sample, hole=hole, seed=1))
    assert detail(made[60:124, 110:174]) / detail(sample) == pytest.approx(1, abs=0.15)
    rim = np.abs(np.diff(made[[59, 60, 123, 124], 110:174].astype(float), axis=0))[::2]
    # Unrelated pixels differ about three times as much as neighbours.
    assert rim.mean() < 1.6 * np.abs(np.diff(sample.astype(float), axis=0)).mean()


def test_a_hole_in_a_large_picture_is_filled_from_near_by(load):
    picture = np.tile(load("gravel"), (5, 5))
    hole = square(picture.shape, 1100, 40, 30)
    source_map = texsyn.multiscale_map(picture, hole=hole, seed=1)
    assert source_map.row[hole].min() > 800
    assert not hole[source_map.row, source_map.column].any()


def test_it_is_the_fill_image_that_is_completed(load):
    sample, target = load("gravel") // 2 * 2, load("grass")[:90, :120] | 1
    hole = square(target.shape, 20, 30, 40)
    made = texsyn.multiscale(sample, fill=target, hole=hole, seed=1)
    np.testing.assert_array_equal(made[~hole], target[~hole])
    assert (made[hole] % 2 == 0).all()


def test_the_delta_is_filled_with_connected_channels(data):
    delta = texsyn.read_texture(str(data / "grids/Bengladesh_hole.tiff"))
    made = texsyn.multiscale(delta, fill=delta, seed=1)
    np.testing.assert_array_equal(made[delta.known], delta.values[delta.known])
    channels = ndimage.label(ndimage.median_filter(made, 3) < made.mean())[0]
    inside = channels[delta.missing & (channels > 0)]
    assert np.isin(inside, channels[delta.known]).mean() > 0.97


def test_points_hold_and_shape_their_surroundings(load):
    sample = load("channels")
    truth = texsyn.multiscale(sample, seed=9)
    y, x = np.divmod(np.random.default_rng(1).choice(truth.size, 64, replace=False), 200)
    y[0] = x[0] = 199
    made = texsyn.multiscale(sample, points=np.c_[y, x, truth[y, x]], count=10, seed=1)
    assert (made[:, y, x] == truth[y, x]).all()
    padded = np.pad(made, ((0, 0), (2, 2), (2, 2)), "edge")

    def disagreeing(reach):
        steps = (0, reach), (reach, 0), (0, -reach), (-reach, 0)
        return sum(padded[:, y + 2 + dy, x + 2 + dx] != truth[y, x] for dy, dx in steps)

    assert (disagreeing(1) >= 3).mean() <= 0.02
    assert disagreeing(2)[:, truth[y, x] == 0].mean() < 1.5  # stamped points would give 2.9


@pytest.mark.parametrize("method", ["coherent", "paget"])
def test_only_the_masked_part_is_learnt_from(load, method):
    sample, mask = load("gravel")[:80, :80], square((80, 80), 10, 30, 36)
    mask[20:24, 40:44] = False
    source_map = texsyn.multiscale_map(sample, sample_mask=mask, method=method, seed=1)
    assert mask[source_map.row, source_map.column].all()


def test_samples_of_several_sizes_are_all_used(load):
    samples = [load("gravel")[:100, :140], load("gravel")[130:, 150:]]
    source_map = texsyn.multiscale_map(samples, shape=(300, 300), seed=1)
    assert 0.25 < source_map.source.mean() < 0.75


@pytest.mark.parametrize(
    ("augment", "turns"), [(None, {0}), ("flips", {0, 1, 2, 3}), ("rotations", {0, 3, 5, 6})]
)
def test_augmenting(load, augment, turns):
    source_map = texsyn.multiscale_map(
        load("gravel")[:70, :90], shape=(200, 200), augment=augment, seed=1
    )
    assert set(source_map.turn.flat) == turns


def test_nothing_to_fill(load):
    sample = load("colour")[:50, :50]
    with pytest.warns(TexsynWarning, match="nothing to fill"):
        made = texsyn.multiscale(sample, hole=np.zeros((50, 50), bool), seed=1)
    np.testing.assert_array_equal(made, sample)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hole": np.ones((10, 20), bool)}, "is 20x10, but the sample is 200x200"),
        ({"hole": np.ones((200, 200), bool)}, "no pixel is left to learn from"),
        ({"points": [[200, 0, 0]]}, "outside the 200x200 grid"),
        ({"points": [[3, 4, 0], [3.5, 4, 255]]}, "is given both 0 and 255"),
        ({"points": [[3, 4, 1]]}, "has no code 1; use its codes, 0, 255"),
        ({"sample_mask": np.indices((200, 200))[0] % 3 > 0}, "leave no whole 3x3 neighbourhood"),
    ],
)
def test_refusals(load, options, message):
    with pytest.raises(TexsynError, match=message):
        texsyn.multiscale(load("channels"), **options)
