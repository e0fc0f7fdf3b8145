"""What the direct method's realisations and ensembles are like."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.morphology import skeletonize

import texsyn
from texsyn import Storage, Texture


def direct(sample, **options):
    return texsyn.multiscale(sample, **{"method": "direct", "seed": 1} | options)


def gaussian(rng, *shape, scale=3):
    return ndimage.gaussian_filter(rng.normal(size=shape), scale, mode="wrap")


def wells_in(truth, count, rng):
    row, column = np.unravel_index(rng.choice(truth.size, count, replace=False), truth.shape)
    return np.c_[row, column, truth[row, column]]


def loose_ends(fields):
    """The mean number of channels that end away from the edge."""
    count = 0
    for field in fields:
        lines = skeletonize(np.pad(field > 0, 12, "edge"))
        is_end = lines & (ndimage.convolve(lines * 1, np.ones((3, 3), int)) == 2)
        count += is_end[14:-14, 14:-14].sum()
    return count / len(fields)


def borders(fields):
    return np.mean(np.diff(fields, axis=-1) != 0) + np.mean(np.diff(fields, axis=-2) != 0)


@pytest.fixture
def channels(load):
    return (load("channels") == 0).astype(np.uint8)


def test_level_beds_stay_level():
    sample = np.tile(np.arange(64)[:, None] // 4 % 2, 64)
    made = direct(sample, shape=(32, 32), count=4)
    assert np.mean(np.diff(made, axis=2) != 0) < 0.01
    assert np.mean(np.diff(made, axis=1) != 0) == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("is_binary", [True, False])
def test_an_ensemble_through_wells_is_as_uncertain_as_it_should_be(is_binary):
    rng, sums = np.random.default_rng(0), np.zeros(3)
    for seed in range(12):
        sample, truth = (gaussian(rng, side, side) for side in (150, 60))
        if is_binary:
            sample, truth = (sample > 0.03) * 1, (truth > 0.03) * 1
        points = wells_in(truth, 40, rng)
        made = direct(sample, shape=truth.shape, points=points, count=4, seed=seed)
        assert (made[:, *points[:, :2].T.astype(int)] == points[:, 2]).all()
        variance = made.var(axis=0, ddof=1).mean()
        sums += variance, np.mean((made.mean(axis=0) - truth) ** 2) - variance / 4, truth.var()
    assert np.sqrt(sums[0] / sums[1]) == pytest.approx(1, abs=0.1)
    # On these binary fields the ratio is 0.80, give or take 0.03 by the seed.
    assert sums[1] < (0.88 if is_binary else 0.8) * sums[2]


def test_a_smooth_field_stays_smooth_and_has_no_spikes_at_its_points():
    rng = np.random.default_rng(0)
    sample, truth = (gaussian(rng, side, side, scale=4) for side in (200, 80))
    points = wells_in(truth, 80, rng)
    made = direct(sample, shape=truth.shape, points=points, count=4)
    bends = [ndimage.laplace(one) ** 2 for one in made] / np.mean(ndimage.laplace(truth) ** 2)
    assert np.sqrt(bends.mean()) < 1.55
    assert np.sqrt(bends[:, *points[:, :2].T.astype(int)].mean()) < 1.4


def test_channels_stay_whole_through_wells(load, samples):
    points = texsyn.read_points(samples / "wells.csv")
    assert loose_ends(direct(load("channels"), points=points, count=8) == 0) < 5.5


def test_channels_stay_whole_with_a_fifth_of_the_sample_missing(channels):
    gappy = np.where(np.random.default_rng(0).random(channels.shape) < 0.2, np.nan, channels)
    made = direct(gappy, count=5)
    assert loose_ends(made) < 6
    assert borders(made) == pytest.approx(borders(channels), rel=0.1)


def test_channels_stay_whole_beside_a_smooth_variable(channels):
    porosity = (
        ndimage.gaussian_filter(channels / 5, 1.5)
        + gaussian(np.random.default_rng(0), 200, 200) / 2
    )
    storage = Storage(is_grid=True, variables=("facies", "porosity"))
    both = Texture(np.dstack([channels, porosity]), storage=storage)
    assert loose_ends(direct(both, count=4)[..., 0]) < 11
    only_porosity = both.values[::-1][:80].copy()
    only_porosity[..., 0] = np.nan
    made = direct(both, fill=both.with_values(only_porosity))
    np.testing.assert_array_equal(made[..., 1], porosity[::-1][:80])
    assert np.mean(made[..., 0] == channels[::-1][:80]) > 0.88


@pytest.mark.parametrize("change", [-0.12, 0.12])
def test_a_share_is_met_without_much_more_border(change):
    sample = (gaussian(np.random.default_rng(0), 200, 200) > 0.05) * 1
    made = direct(sample, proportions={1: sample.mean() + change}, count=3)
    assert made.mean(axis=(1, 2)) == pytest.approx(sample.mean() + change, abs=0.01)
    assert borders(made) < 1.2 * borders(sample)


def test_a_share_counts_the_cells_that_are_kept():
    sample, hole = (
        (gaussian(np.random.default_rng(0), 120, 120) > 0) * 1,
        np.zeros((120, 120), bool),
    )
    hole[:60] = True
    made = direct(sample, hole=hole, proportions={1: sample.mean() + 0.07})
    assert made.mean() == pytest.approx(sample.mean() + 0.07, abs=0.015)


def test_free_shares_vary_and_held_ones_do_not():
    sample = (gaussian(np.random.default_rng(0), 200, 200) > 0) * 1
    free, held = (
        direct(sample, shape=(50, 50), proportions=own, count=30).mean(axis=(1, 2)).std()
        for own in ("free", "sample")
    )
    windows = ndimage.uniform_filter(sample * 1.0, 50)[25:-25, 25:-25]
    assert free == pytest.approx(windows.std(), rel=0.35)
    assert held < free / 5


def test_the_mean_follows_soft_data(channels):
    trend = np.tile(np.linspace(0.1, 0.5, 150)[:, None], 150)
    mean = direct(channels, soft={1: trend}, shape=trend.shape, count=6).mean(axis=0)
    assert np.polyfit(trend.ravel(), mean.ravel(), 1)[0] == pytest.approx(1, abs=0.2)
    truth = channels[::-1][:120, :120]
    blurred = ndimage.gaussian_filter(truth * 1.0, 3).clip(0, 1)
    made = direct(channels, soft={1: blurred}, shape=truth.shape, count=6)
    error = np.mean((made.mean(axis=0) - truth) ** 2 - made.var(axis=0, ddof=1) / 6)
    assert error < 1.1 * np.mean((blurred - truth) ** 2)


def test_soft_data_can_rule_a_code_out(channels):
    chances = np.full((120, 120), np.nan)
    chances[30:90, 30:90] = 0
    made = direct(channels, soft={1: chances}, shape=chances.shape, count=3)
    assert made[:, 30:90, 30:90].mean() < 0.01
    assert made[:, np.isnan(chances)].mean() > 0.15


def test_a_tile_has_no_seam():
    made = direct(gaussian(np.random.default_rng(0), 100, 100), shape=(45, 70), tile=True, count=4)
    for axis in 1, 2:
        bends = abs(ndimage.convolve1d(made, [1, -2, 1], axis, mode="wrap"))
        assert bends.take([0, -1], axis).mean() < 1.4 * bends.mean()


def test_several_samples_are_all_used_but_not_their_masked_cells():
    rng = np.random.default_rng(0)
    samples = [gaussian(rng, 40, 70), gaussian(rng, 55, 33)]
    samples[0][:20] = np.nan
    made = direct(samples, shape=(80, 80))
    shares = [np.isin(made, one).mean() for one in samples]
    assert sum(shares) == pytest.approx(1)
    assert min(shares) > 0.2


@pytest.mark.parametrize("shape", [(300, 260), (36, 50, 44)])
def test_the_bytes_are_the_same_on_any_threads(channels, samples, shape):
    sample = channels if len(shape) == 2 else texsyn.read_texture(samples / "lenses.tiff")
    options = {"shape": shape, "tile": True, "proportions": {1: 0.35}}
    one = direct(sample, threads=1, **options)
    np.testing.assert_array_equal(direct(sample, threads=3, **options), one)
    assert (direct(sample, seed=2, **options) != one).mean() > 0.2


def test_a_sample_that_turning_leaves_nothing_of_is_refused():
    sample = np.where(np.indices((20, 20)).sum(axis=0) % 2, np.nan, np.arange(20.0) / 3)
    with pytest.raises(texsyn.TexsynError, match="no cell of the sample is left"):
        direct(sample, rotate=33)


def test_a_well_with_one_variable_gets_the_other_to_match():
    rng = np.random.default_rng(0)
    facies = np.digitize(gaussian(rng, 90, 90), [-0.05, 0.08])
    storage = Storage(is_grid=True, variables=("facies", "porosity"))
    both = Texture(np.dstack([facies, facies + rng.random(facies.shape) / 5]), storage=storage)
    row, column = np.mgrid[5:90:16, 5:90:16].reshape(2, -1)
    codes = rng.integers(3, size=len(row))
    points = np.c_[row, column, codes, codes + 0.1]
    points[::2, 2] = points[1::2, 3] = np.nan
    made = direct(both, points=points, count=4)[:, row, column]
    assert (np.floor(made) == codes[:, None]).all()


def test_more_sand_makes_channels_wider_rather_than_more(channels):
    assert borders(direct(channels, proportions={1: 0.4}, count=3)) < 1.14 * borders(channels)


def test_thin_joints_in_a_smooth_picture_mostly_stay_closed():
    cells = np.moveaxis(np.indices((160, 160)), 0, -1)
    distances = KDTree(np.random.default_rng(0).random((90, 2)) * 160).query(cells, 2)[0]
    wall = ndimage.gaussian_filter((np.diff(distances)[..., 0] < 3) * 1.0, 1.2)
    assert loose_ends(direct(wall, count=3) > 0.45) < 25


def test_most_cells_of_a_photograph_continue_their_neighbours_source_but_not_far(load):
    found = texsyn.multiscale_map(load("gravel")[:128, :128], method="direct", seed=1)
    rows, columns = (np.diff(own.astype(int), axis=1) for own in (found.row, found.column))
    assert np.mean((rows == 0) & (columns == 1)) > 0.81
    shifts = (found.row - np.arange(128)[:, None]) * 1000 + found.column - np.arange(128)
    assert np.mean(shifts[32:] == shifts[:-32]) < 0.02


def test_each_zone_copies_its_own_turn_of_the_sample():
    beds = np.tile(np.arange(64)[:, None] // 4 % 2, 64)
    made = direct(beds, shape=(40, 80), rotate=np.tile(np.repeat([0, 90], 40), (40, 1)))
    assert np.mean(np.diff(made[:, :30], axis=1) != 0) < 0.05 < np.mean(np.diff(made[:, 50:]) != 0)


@pytest.mark.parametrize("change", [-0.12, 0.12])
def test_a_share_is_met_among_three_facies(samples, change):
    sample = texsyn.read_texture(samples / "facies.gslib").values
    target = np.mean(sample == 1) + change
    made = direct(sample, proportions={1: target}, count=8)
    assert np.mean(made == 1) == pytest.approx(target, abs=0.015)
