"""Whether the direct method keeps what a flow study needs: channels, shares and means."""

import numpy as np
import pytest
from scipy import ndimage

import texsyn


def meanders(seed, shape=(30, 40, 60)):
    """Channels (1) along x, three cells wide and thick, among rare discs (2) one cell thick."""
    rng, volume = np.random.default_rng(seed), np.zeros(shape, np.uint8)
    y, x = np.ogrid[: shape[1], : shape[2]]
    for z, row, column in rng.integers(shape, size=(70, 3)):
        volume[z][np.hypot(y - row, x - column) < 4] = 2
    for top, middle, phase in rng.uniform((0, -4, 0), (shape[0] + 3, shape[1] + 4, 7), (55, 3)):
        offsets = y - middle - 4 * np.sin(x / 3.2 + phase)
        volume[max(int(top) - 3, 0) : int(top), abs(offsets) < 2] = 1
    return volume


def boreholes(truth, count, seed=0):
    is_drilled = np.zeros(truth.shape[-2:], bool)
    is_drilled.flat[np.random.default_rng(seed).choice(is_drilled.size, count, replace=False)] = 1
    cells = np.broadcast_to(is_drilled, truth.shape)
    return np.c_[np.argwhere(cells), truth[cells]]


def conductivities(images, code):
    """The mean along x and along y."""
    rows = [texsyn.stats((one == code) * 1, conductivity={0: 1e-3, 1: 1}) for one in images]
    return np.mean([[row["k_x"], row["k_y"]] for row in rows], axis=0)


def specks(images):
    bodies = (ndimage.label(one == code)[0] for one in images for code in np.unique(one))
    return sum((np.bincount(own.ravel())[1:] <= 4).sum() for own in bodies) / np.size(images)


def unbroken(volumes):
    """The share of the channels' cells that are joined to both ends of x within their plane."""
    count = 0
    for plane in np.reshape(volumes, (-1, *np.shape(volumes)[-2:])):
        bodies = ndimage.label(plane == 1, np.ones((3, 3)))[0]
        count += (np.isin(bodies, np.intersect1d(bodies[:, 0], bodies[:, -1])) & (plane == 1)).sum()
    return count / np.sum(np.equal(volumes, 1))


@pytest.mark.parametrize("wells", [0, 6])
def test_a_volume_keeps_its_channels_and_its_thin_facies(wells):
    sample = meanders(0)
    points = boreholes(meanders(1), wells) if wells else None
    made = texsyn.multiscale(sample, points=points, proportions="free", count=6, seed=1)
    assert unbroken(made) > 0.7 * unbroken(sample)
    for code in 1, 2:
        assert np.mean(made == code) == pytest.approx(np.mean(sample == code), rel=0.15)


def test_wells_from_the_sample_do_not_bring_back_the_sample():
    sample = meanders(0)
    made = texsyn.multiscale(sample, points=boreholes(sample, 20), count=2, seed=1)
    assert ndimage.minimum_filter(made == sample, (1, 12, 12, 12)).mean() < 0.1


def test_an_ensemble_of_volumes_heeds_its_wells_and_is_not_too_sure():
    sample, sums = meanders(0), np.zeros(3)
    for seed in 1, 2, 3:
        truth = meanders(seed)
        points = boreholes(truth, 15, seed)
        made = texsyn.multiscale(sample, points=points, count=2, seed=seed) == 1
        is_open = np.ones(truth.shape, bool)
        is_open[tuple(points[:, :3].T)] = False
        is_near = is_open & (ndimage.distance_transform_edt(is_open) <= 3)
        pair, sand = made[:, is_near] * 1.0, truth[is_near] == 1
        sums += pair.var(axis=0, ddof=1).mean(), np.prod(pair - sand, axis=0).mean(), sand.var()
    assert np.sqrt(sums[0] / sums[1]) == pytest.approx(1, abs=0.15)
    assert sums[1] < 0.8 * sums[2]


def test_wells_that_find_more_sand_raise_its_share():
    sample = meanders(0)
    richer = np.where(meanders(1) == 1, 1, meanders(2))
    made = texsyn.multiscale(sample, points=boreholes(richer, 60), count=2, seed=1)
    assert np.mean(made == 1) > 1.15 * np.mean(sample == 1)


def test_a_skewed_variable_keeps_its_mean_and_its_spread():
    def field(rng, side):
        smooth = ndimage.gaussian_filter(rng.normal(size=(side, side)), 5, mode="wrap")
        return np.maximum(smooth / smooth.std() + 0.5, 0) ** 2 * rng.exponential(size=smooth.shape)

    rng, sums = np.random.default_rng(0), np.zeros(4)
    for seed in range(40):
        sample, truth = field(rng, 150), field(rng, 64)
        points = boreholes(truth, 100, seed)
        made = texsyn.multiscale(sample, shape=truth.shape, points=points, count=2, seed=seed)
        variance, error = made.var(axis=0, ddof=1), np.prod(made - truth, axis=0)
        sums += made.mean(), truth.mean(), variance.mean(), error.mean()
    assert sums[0] == pytest.approx(sums[1], rel=0.07)
    # A few extreme cells decide the error, so this is less certain than the mean.
    assert np.sqrt(sums[2] / sums[3]) == pytest.approx(1, abs=0.15)


def test_the_fluvial_study_keeps_its_flow_and_its_shares(data):
    sample = np.load(data / "studies" / "fluvial.npy")
    made = texsyn.multiscale(sample, proportions="free", count=6, seed=1)
    along, across = conductivities(made[:3], 3)
    # The sample has 2.7, of which some is its own luck, and blobs have 1.3.
    assert along > 1.8 * across
    assert specks(made) < 1.5 * specks([sample])
    for code in 1, 2, 3:
        assert np.mean(made == code) == pytest.approx(np.mean(sample == code), rel=0.15)


def test_thin_channels_conduct_through_wells(data):
    sample = texsyn.read_texture(data / "grids" / "channel.png").values
    made = texsyn.multiscale(sample, points=boreholes(sample[::-1, ::-1], 40), count=12, seed=1)
    assert conductivities(made, 0)[1] == pytest.approx(conductivities([sample], 0)[1], rel=0.15)


def test_the_report_says_when_free_shares_lean():
    def parameters(sample, **options):
        return texsyn.Ensemble(texsyn.multiscale, sample, **options).parameters

    sample = meanders(0, (10, 20, 20))
    assert list(parameters(sample, proportions="free").items())[-1] == ("shares_lean", True)
    assert "shares_lean" not in parameters(sample)
    assert "shares_lean" not in parameters(sample[5], proportions="free")
    assert "shares_lean" not in parameters(sample, soft={1: np.full(sample.shape, 0.2)})
