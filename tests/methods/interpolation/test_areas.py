"""Pixels as areas: any size, centred, with the input's means."""

import imageio.v3 as iio
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from texsyn import Ensemble, Storage, Texture, interpolate, interpolation_parts
from texsyn.methods.interpolation.alignment import Alignment
from texsyn.methods.interpolation.baselines import baseline

pytestmark = pytest.mark.filterwarnings("error")


def shrunk(image, shape):
    """The mean under each pixel of a coarser grid, with pixels on a border shared by area."""
    for axis, side in enumerate(shape):
        edges, starts = np.linspace(0, image.shape[axis], side + 1), np.arange(image.shape[axis])
        overlaps = np.minimum(edges[1:, None], starts + 1) - np.maximum(edges[:-1, None], starts)
        image = np.tensordot(overlaps.clip(0) / edges[1], image, (1, axis)).swapaxes(0, axis)
    return image


def as_bytes(image):
    return np.rint(image).clip(0, 255).astype(np.uint8)


def lanczos(image, shape):
    return np.asarray(Image.fromarray(image).resize(shape[::-1], Image.LANCZOS))


def rms(image, other):
    return np.sqrt(np.mean((1.0 * image - other) ** 2))


@pytest.mark.parametrize("factors", [(1, 1), (2, 2), (3, 3), (5, 5), (1, 7), (16, 2)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float64])
def test_block_means_give_back_the_input(colour, dtype, factors):
    # Raised contrast puts many pixels at black and white, where clipping would spoil the means.
    image = as_bytes(4.0 * colour[:18, :21] - 3 * colour[:18, :21].mean()).astype(dtype)
    image *= 257 if dtype == np.uint16 else 1
    large = interpolate(image, shape=tuple(np.multiply(factors, (18, 21))), seed=1)
    assert large.dtype == dtype
    assert large.min() >= 0
    assert np.abs(shrunk(large, (18, 21)) - image).max() <= (1e-9 if dtype == np.float64 else 0.5)


@pytest.mark.parametrize(("factor", "most"), [(1.5, 0.6), (2.5, 0.3), (3.7, 0.2)])
def test_other_factors_nearly_give_it_back_and_keep_its_sum(gravel, factor, most):
    image = gravel[:40, :40]
    assert rms(shrunk(interpolate(image, factor=factor, seed=1), image.shape), image) < most
    assert interpolate(1.0 * image, factor=factor, seed=1).mean() == pytest.approx(image.mean())


@pytest.mark.parametrize("options", [{"factor": 8}, {"factor": 3}, {"shape": (45, 171)}])
def test_a_spot_stays_in_the_centre(options):
    spot = as_bytes(250 * np.exp(-(np.hypot(*np.indices((32, 32)) - 15.5) ** 2) / 18))
    large = interpolate(spot, pixels="areas", noise=0, **options)
    middle = (np.array(large.shape) - 1) / 2
    np.testing.assert_allclose(ndimage.center_of_mass(large), middle, atol=0.02)


@pytest.mark.parametrize(
    ("factor", "gain", "details"), [(2, 0.5, (0.85, 1.1)), (4, 0.3, (0.7, 1.1))]
)
def test_it_beats_lanczos_and_restores_the_detail(samples, detail, factor, gain, details):
    gains = []
    for name in "gravel", "grass", "brick":
        true = iio.imread(samples / f"{name}.png")[:160, :160]
        small = as_bytes(shrunk(true, (160 // factor,) * 2))
        best, drawn = (
            interpolate(small, factor=factor, pixels="areas", noise=noise, seed=1)
            for noise in (0, 1)
        )
        gains.append(20 * np.log10(rms(lanczos(small, true.shape), true) / rms(best, true)))
        assert details[0] < detail(drawn) / detail(true) < details[1], name
    assert min(gains) > 0
    assert np.mean(gains) > gain


def test_a_smooth_field_is_far_nearer_than_by_lanczos():
    true = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(120, 120)), 5)
    small = shrunk(true, (40, 40))
    usual = lanczos(small.astype(np.float32), true.shape)
    assert rms(interpolate(small, factor=3, seed=1), true) < rms(usual, true) / 3


@pytest.mark.parametrize("factor", [2, 2.5, 3, 8])
def test_flat_areas_and_sharp_edges_stay_clean(factor):
    rows, columns = (np.indices((960, 960)) + 0.5) / 960
    shapes = (np.hypot(rows - 0.35, columns - 0.4) < 0.27) | (rows + 0.3 * columns > 1)
    true = 60 + 140 * shrunk(shapes, (int(40 * factor),) * 2)
    small = as_bytes(shrunk(true, (40, 40)))
    large = interpolate(small, factor=factor, pixels="areas", seed=1)
    # Lanczos overshoots all along the edges, by up to a tenth of their height.
    assert np.mean(np.abs(large - 130.0) > 71) < 0.005
    assert np.abs(large - 130.0).max() < 80
    is_far = ndimage.morphological_gradient(np.rint(true), int(3 * factor) | 1) == 0
    np.testing.assert_array_equal(large[is_far], np.rint(true)[is_far])
    assert rms(large, true) < rms(lanczos(small, large.shape), true) / 1.5


def test_a_field_as_smooth_as_terrain_does_not_get_rougher_with_each_step(detail):
    frequencies = np.hypot(np.fft.fftfreq(256)[:, None], np.fft.fftfreq(256))
    white = np.fft.fft2(np.random.default_rng(0).normal(size=(256, 256)))
    true = np.fft.ifft2(white / np.hypot(frequencies, 0.004) ** 1.5).real
    true -= true.mean()
    large = interpolate(shrunk(true, (32, 32)), factor=8, pixels="areas", seed=1)
    assert 0.6 < detail(large) / detail(true) < 1.2


def test_the_rounding_of_a_gentle_slope_is_not_taken_for_grain():
    slope = 40 + np.hypot(*np.indices((48, 48)) + 20) * 1.37
    best, drawn = (interpolate(as_bytes(slope), factor=3, noise=n, seed=1) for n in (0, 1))
    assert rms(best, drawn) < 0.25


@pytest.mark.parametrize("factor", [1.5, 2.5, 5])
def test_a_slope_of_floats_gets_no_ripple(factor):
    large = interpolate(np.add.outer(0.7 * np.arange(30), np.arange(30)), factor=factor, seed=1)
    inside = slice(int(10 * factor), int(20 * factor))
    np.testing.assert_allclose(np.diff(large[inside, inside]) * factor, 1, atol=0.01)


def test_waves_get_back_the_height_that_averaging_took(waves):
    true = waves((48, 40), [(7.3, 6.6), (-5, 3)], 3)
    small = shrunk(true, (48, 40))
    large = interpolate(small, factor=3, seed=1)
    assert rms(large, true) < 0.02 * rms(small.repeat(3, 0).repeat(3, 1), true)
    assert rms(interpolation_parts(small, large)[0].values, true) < 0.1


@pytest.mark.parametrize("factor", [2, 2.5, 6])
def test_a_tile_has_no_seam(factor):
    tile = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(48, 48)), 0.8, mode="wrap")
    options = {"factor": factor, "pixels": "areas", "tile": True}
    best = interpolate(tile, noise=0, **options)
    moved = interpolate(np.roll(tile, 8, (0, 1)), noise=0, **options)
    assert rms(np.roll(best, int(8 * factor), (0, 1)), moved) < 0.01 * best.std()
    drawn = interpolate(tile, seed=1, **options)
    steps = np.abs(drawn - np.roll(drawn, 1, axis=1)).mean(axis=0)
    assert steps[0] <= steps[1:].max()


def test_realisations_differ_but_not_with_the_threads(gravel):
    one, two = (interpolate(gravel, factor=2.5, seed=1, count=2, threads=n) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
    np.testing.assert_array_equal(interpolate(gravel, factor=2.5, seed=1, first=1), one[1])
    assert rms(*one) > 2


def test_a_gap_covers_the_same_ground_and_the_rest_keeps_its_means(gravel):
    image = gravel[:30, :30].astype(np.float32)
    image[5:12, 20:] = np.nan
    large = interpolate(image, factor=3, seed=1)
    np.testing.assert_array_equal(np.isnan(large), np.isnan(image).repeat(3, 0).repeat(3, 1))
    np.testing.assert_allclose(large.reshape(30, 3, 30, 3).mean(axis=(1, 3)), image, atol=1e-3)


@pytest.mark.parametrize("factor", [2, 3, 5.5])
def test_categories_keep_their_places_and_get_smooth_borders(factor):
    def disc(side):
        return np.where(np.hypot(*(np.indices((side, side)) + 0.5) / side - 0.5) < 0.37, 7, 2)

    small = disc(30)
    small[1, 27] = 5
    large = interpolate(small, factor=factor, pixels="areas")
    assert set(np.unique(large)) == {2, 5, 7}
    shares = [shrunk(large == code, small.shape) for code in (2, 5, 7)]
    np.testing.assert_array_equal(np.take((2, 5, 7), np.argmax(shares, axis=0)), small)
    np.testing.assert_allclose(ndimage.center_of_mass(large == 7), (len(large) - 1) / 2, atol=0.15)
    blocks, true = Alignment(small.shape, large.shape, areas=True).nearest(small), disc(len(large))
    assert np.sum(large != true) <= (0.8 if factor > 3 else 1) * np.sum(blocks != true)


def test_a_map_keeps_its_outer_edges_and_a_picture_its_printed_size(gravel):
    storage = Storage(is_grid=True, origin=(500, 200), spacing=(30, 20), resolution=(72, 90))
    (large,) = Ensemble(interpolate, Texture(gravel[:10, :20], storage=storage), shape=(25, 30))
    assert large.storage.origin == (500, 200)
    assert large.storage.spacing == (20, 8)
    assert large.storage.resolution == (108, 225)


def test_the_lanczos_baseline_is_pillows(gravel):
    image = gravel[:20, :27].astype(np.float32) + 1000
    made = baseline("lanczos", image[..., None], Alignment((20, 27), (50, 81), areas=True))[..., 0]
    np.testing.assert_allclose(made[9:-9, 9:-9], lanczos(image, (50, 81))[9:-9, 9:-9], atol=1e-3)
