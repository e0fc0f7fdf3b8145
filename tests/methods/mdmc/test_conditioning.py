import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from texsyn import OptionError, TexsynError, TexsynWarning, mdmc_fit, mdmc_sample, read_texture
from texsyn.ensemble.sampler import draw_one
from texsyn.methods.mdmc.images import Observations
from texsyn.methods.mdmc.sampler import MdmcSampler

QUICK = {"particles": 16, "sweeps": 3, "seed": 1}


def flipped(black, share):
    return black ^ (np.random.default_rng(0).random(black.shape) < share)


def fewest_median_errors(noisy, truth):
    sizes = [(rows, columns) for rows in (1, 3, 5, 7) for columns in (1, 3, 5, 7)]
    return min(np.sum(ndimage.median_filter(noisy, size) != truth) for size in sizes)


def test_the_majority_beats_the_median_on_channel(data):
    truth = read_texture(str(data / "grids/channel.png")).values == 0
    other = read_texture(str(data / "grids/strebelle.tiff")).values[::2, ::2].T
    noisy = flipped(truth, 0.2)
    drawn = mdmc_sample(mdmc_fit(other), noisy=noisy, flip=0.2, count=9, **QUICK)
    assert np.sum((drawn.mean(axis=0) > 0.5) != truth) < 0.75 * fewest_median_errors(noisy, truth)


@pytest.mark.parametrize("kind", ["flip", "sigma", "sigma as codes"])
def test_cleaning_a_realisation_beats_the_median(channel_model, kind):
    truth = mdmc_sample(channel_model, shape=(80, 80), seed=5) == 0
    blurred = truth + np.random.default_rng(0).normal(0, 0.6, truth.shape)
    seen = flipped(truth, 0.2) if kind == "flip" else blurred > 0.5
    noise = {
        "flip": {"noisy": np.uint8(255) * ~seen, "flip": 0.2},
        "sigma": {"noisy": np.clip(255 - 255 * blurred, 0, 255).astype("u1"), "sigma": 153},
        "sigma as codes": {"noisy": blurred, "sigma": 0.6},
    }[kind]
    drawn = mdmc_sample(channel_model, count=9, **noise, particles=64, sweeps=8, seed=1)
    assert drawn.dtype == np.uint8
    assert np.sum((drawn.mean(axis=0) < 128) != truth) < 0.8 * fewest_median_errors(seen, truth)


def test_points_hold_and_shape_what_is_round_them(channel_model):
    truth = mdmc_sample(channel_model, shape=(100, 100), seed=5)
    rows, columns = np.divmod(np.random.default_rng(0).choice(98 * 98, 60, replace=False), 98)
    rows, columns = rows + 1, columns + 1
    values = truth[rows, columns]
    points = np.c_[rows, columns, values]
    drawn = mdmc_sample(channel_model, shape=(100, 100), points=points, count=12, **QUICK)
    assert (drawn[:, rows, columns] == values).all()

    def alike(images):
        steps = (0, 1), (1, 0), (0, -1), (-1, 0)
        return np.array([images[:, rows + i, columns + j] == values for i, j in steps])

    assert np.mean(alike(drawn).sum(axis=0) <= 1) <= 0.02
    assert alike(drawn)[..., values == 0].mean() > 0.75
    stamped = mdmc_sample(channel_model, shape=(100, 100), count=12, seed=1)
    assert np.mean(alike(stamped).sum(axis=0) <= 1) > 0.2


def test_the_lookahead_steers_a_lone_particle_towards_the_data_below(channel_model):
    model = replace(channel_model, axis="rows")
    points = [(15, column, 0) for column in range(5, 60, 12)]
    drawn = mdmc_sample(
        model, shape=(20, 60), points=points, particles=1, sweeps=0, count=40, seed=1
    )
    assert np.mean(drawn[:, 14, 5::12] == 0) > 0.7


def test_a_point_may_lie_in_the_last_corner(channel_model):
    drawn = mdmc_sample(channel_model, shape=(9, 7), points=[[8, 6, 0]], count=8, **QUICK)
    assert (drawn[:, 8, 6] == 0).all()


def test_a_hole_joins_what_is_round_it(channel_model, channels):
    hole = np.zeros(channels.shape, bool)
    hole[80:120, 70:110] = True
    drawn = mdmc_sample(channel_model, fill=channels, hole=hole, count=6, seed=1)
    assert (drawn[:, ~hole] == channels[~hole]).all()
    assert (drawn[0] != drawn[1]).any()
    rim = hole & ~ndimage.binary_erosion(hole)
    assert np.mean(drawn[:, rim] == channels[rim]) > 0.9


def test_work_follows_the_hole_not_the_picture(channel_model, channels):
    small, large = channels.astype(float), np.tile(channels.astype(float), (6, 6))
    small[90:110, 90:110] = large[690:710, 690:710] = np.nan
    samplers = [
        MdmcSampler(channel_model, Observations(fill=image), sweeps=1) for image in (small, large)
    ]
    one, other = (draw_one(sampler, 1, 0).values for sampler in samplers)
    np.testing.assert_array_equal(one, other[600:800, 600:800])


def test_nothing_to_fill_comes_back_unchanged(channel_model, channels):
    with pytest.warns(TexsynWarning, match="nothing to fill"):
        drawn = mdmc_sample(channel_model, fill=channels, hole=np.zeros(channels.shape, bool))
    np.testing.assert_array_equal(drawn, channels)


def test_no_noise_gives_the_image_back(channel_model, channels):
    drawn = mdmc_sample(channel_model, noisy=channels[:20], flip=0, **QUICK)
    np.testing.assert_array_equal(drawn, channels[:20])


def test_data_that_the_model_all_but_forbids_still_hold(random_model):
    model, _ = random_model(2, 3, 2, 4, spread=1e5)
    image = np.random.default_rng(0).choice([0, 1, np.nan], (12, 12))
    drawn = mdmc_sample(model, fill=image, **QUICK)
    assert np.isin(drawn, (0, 1)).all()
    np.testing.assert_array_equal(drawn[~np.isnan(image)], image[~np.isnan(image)])


@pytest.mark.parametrize("points", [None, [[3, 4, 0]]])
def test_threads_order_and_pickling_change_nothing(channel_model, points):
    options = {"shape": (30, 41), "sweeps": 2}
    three = mdmc_sample(channel_model, **options, points=points, count=3, seed=1, threads=1)
    last = mdmc_sample(channel_model, **options, points=points, first=2, seed=1, threads=3)
    copy = pickle.loads(
        pickle.dumps(MdmcSampler(channel_model, Observations(points=points), **options))
    )
    np.testing.assert_array_equal(three[2], last)
    np.testing.assert_array_equal(three[1], draw_one(copy, 1, 1).values)


def test_a_sigma_in_the_wrong_units_is_warned_of(channel_model):
    noisy = np.random.default_rng(0).integers(256, size=(9, 9), dtype=np.uint8)
    with pytest.warns(TexsynWarning, match="units"):
        mdmc_sample(channel_model, noisy=noisy, sigma=0.3, **QUICK)


@pytest.mark.parametrize(
    ("options", "error", "complaint"),
    [
        ({"flip": 0.1}, OptionError, "give it as --noisy"),
        ({"noisy": np.eye(3)}, OptionError, "either --flip P or --sigma S"),
        ({"noisy": np.eye(3), "flip": 0.1, "sigma": 1}, OptionError, "either"),
        ({"noisy": np.eye(3), "flip": 20}, OptionError, "at most 1"),
        ({"noisy": np.eye(3), "sigma": 0}, OptionError, "sigma is 0"),
        ({"noisy": np.eye(3), "flip": 0.1, "fill": np.eye(3)}, OptionError, "not both"),
        ({"noisy": np.eye(3), "flip": 0.1, "shape": (4, 4)}, OptionError, "leave out --size"),
        ({"noisy": np.eye(3) / 2, "flip": 0.1}, TexsynError, "no code 0.5.*--sigma"),
        ({"hole": np.eye(3)}, OptionError, "give one as --fill"),
        ({"fill": np.eye(3), "hole": np.eye(4)}, TexsynError, "same size"),
        ({"fill": 7 * np.eye(3), "hole": np.eye(3)[::-1]}, TexsynError, "no code 7"),
        ({"points": [[0, 0, 7]]}, TexsynError, "no code 7"),
        ({"points": [[8, 0, 1]]}, TexsynError, "outside"),
        ({"points": [[0, 0, 1], [0, 0, 0]]}, TexsynError, "given both"),
        ({"points": [[0, 0, 1]], "shape": (9000, 9000)}, OptionError, "GiB of memory"),
        ({"margin": -1}, OptionError, "margin"),
        ({"particles": 0}, OptionError, "particles"),
    ],
)
def test_bad_data(random_model, options, error, complaint):
    with pytest.raises(error, match=complaint):
        mdmc_sample(replace(random_model(2, 1, 1, 2)[0], axis="columns"), **options)
