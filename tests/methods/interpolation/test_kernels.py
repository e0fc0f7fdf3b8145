import warnings

import numpy as np
import pytest
from naive import interpolation as paper
from naive import kriging as naive
from naive import shrinking as plain_shrinking
from scipy import ndimage, stats

from texsyn import Ensemble
from texsyn.core.interpolation.autoregression import fill_causally
from texsyn.core.interpolation.waves import add_product
from texsyn.methods.interpolation import conditional, variograms
from texsyn.methods.interpolation.alignment import Alignment, Scale
from texsyn.methods.interpolation.enlarge import interpolate
from texsyn.methods.interpolation.grain import local_grain
from texsyn.methods.interpolation.kriging import Detail, Kriging
from texsyn.methods.interpolation.planes import Units, white_noise
from texsyn.methods.interpolation.sharpness import Sharpness, overall_sharpness, patch_scatter
from texsyn.methods.interpolation.shrinking import find_cuts, shrunk
from texsyn.methods.interpolation.variograms import continuation, local_models


@pytest.mark.parametrize(
    ("shape", "step", "noise", "sharpness"),
    [
        ((9, 12), Scale(2, 2), 0.0, Sharpness()),
        ((10, 7), Scale(2, 2), 1.0, Sharpness(1.1)),
        ((4, 5), Scale(2, 2), 2.5, Sharpness(0.9, is_gaussian=True)),
        ((9, 8), Scale(2, 2, areas=True), 0.0, Sharpness()),
        ((7, 8), Scale(3, 2, areas=True), 1.5, Sharpness(0.9)),
        ((5, 6), Scale(1, 3, areas=True), 0.5, Sharpness(1.4, 1e-3)),
    ],
)
def test_kriging_equals_the_plain_version(shape, step, noise, sharpness):
    rng = np.random.default_rng(0)
    versions = ndimage.gaussian_filter(rng.normal(size=(2, 2, *shape)), (0, 0.6, 1.2, 0.4))
    versions[:, 0, -1, -1] = 25 if step.areas else 150  # an outlier
    choice = rng.random([(side + 1) // 2 for side in shape]) < 0.4
    # What the second version lacks has the same means, or points, on both grids.
    base = (versions[0] - versions[1]).repeat(step.down, axis=1).repeat(step.across, axis=2)
    wobble = rng.normal(0, 0.05, (2, shape[0], step.down, shape[1], step.across))
    base += (wobble - wobble.mean(axis=(2, 4), keepdims=True)).reshape(base.shape)
    chosen = choice.repeat(2 * step.down, axis=0).repeat(2 * step.across, axis=1)
    base *= chosen[: base.shape[1], : base.shape[2]]
    white = rng.standard_normal((2, *(6 * side + 7 for side in choice.shape)), np.float32)
    contrasts, sizes = rng.normal(size=(2, *shape)), rng.uniform(0.5, 2, choice.shape)
    detail = Detail(noise, contrasts, sizes, white)
    limits = np.stack([versions[0].min(axis=(1, 2)), versions[0].max(axis=(1, 2))], axis=1)
    kriging = Kriging(sharpness, [continuation(Sharpness(), Sharpness())] * 2)
    fine, given = base.copy(), detail if noise else None
    for rows in range(1), range(1, len(choice)):
        kriging.add_to(fine, list(versions), choice, kriging.models(step), given, limits, rows)
    models = local_models(sharpness, step.areas)
    expected = naive.refine(models, step, versions, choice, base, detail, limits, kriging.is_smooth)
    np.testing.assert_allclose(fine, expected, atol=1e-5, rtol=1e-4)  # the kernels use float32


@pytest.mark.parametrize(("factor", "areas"), [(1, False), (1, True), (3, True)])
def test_the_grain_equals_the_plain_version(factor, areas):
    noise = np.random.default_rng(0).normal(size=(2, 13, 16))
    pixels = np.rint(300 + noise * np.linspace(1, 60, 16)).astype(np.uint16)
    pixels[0, 6, 9] = 60000
    units = Units.of(pixels.transpose(1, 2, 0), shared=True)
    planes = (pixels - units.base[:, None, None]) / units.unit[0]
    made = local_grain(planes, units, Scale(factor, factor, areas), Scale(2, 2, areas))
    for part, plain in zip(made, naive.grain(1.0 * pixels, factor, areas), strict=True):
        np.testing.assert_allclose(part * units.unit[0], plain, atol=1e-7)


@pytest.mark.parametrize(
    ("large", "tile"), [((20, 25), False), ((15, 31), True), ((24, 17), False)]
)
def test_shrinking_equals_the_plain_version(large, tile):
    plane = np.random.default_rng(0).uniform(0, 1, (24, 33))
    plane[:9, :12], plane[20, 20] = 0.01 * plane[:9, :12], 0
    units = Units.of(np.array([[[0.0]], [[1.0]]]), shared=True)
    alignment = Alignment((8, 11), large, areas=True, tile=tile)
    rows = shrunk(lambda lines: plane[None].take(lines, 1, mode="wrap"), (24, 33), alignment, units)
    made = np.vstack([rows(range(7))[0], rows(range(7, large[0]))[0]])
    for small, wanted in zip(alignment.small, large, strict=True):
        taps = find_cuts(small, len(plane), wanted, straight=True).taps
        plane = np.array([plain_shrinking.shrink(line, taps, tile) for line in plane.T])
    np.testing.assert_allclose(made, plane, atol=1e-12)


@pytest.mark.parametrize("large", [21, 25, 29, 50])
def test_the_cuts_give_back_the_means_or_keep_a_slope_straight(large):
    fine = 30 if large < 30 else 60
    ramp = np.arange(fine)
    line = ramp + np.random.default_rng(0).normal(0, 0.2, fine)
    made = plain_shrinking.shrink(line, find_cuts(10, fine, large, False).taps, False, -99, 99)
    back = made.repeat(10).reshape(10, -1).mean(axis=1)
    np.testing.assert_allclose(back, line.reshape(10, -1).mean(axis=1), atol=1e-12)
    made = plain_shrinking.shrink(ramp, find_cuts(10, fine, large, True).taps, False, -99, 99)
    np.testing.assert_allclose(np.diff(made), fine / large, atol=1e-12)


@pytest.mark.parametrize("options", [{}, {"factor": 6}, {"shape": (90, 55)}])
@pytest.mark.parametrize("tile", [False, True])
def test_bands_change_nothing(waves, gravel, tile, options, monkeypatch):
    image = gravel[:37, :37] / 9 + waves((37, 37), [(9, 5)], 1) * (np.arange(37) % 30 > 12)[:, None]
    image = np.roll(image, 3, axis=0) if tile else image
    with warnings.catch_warnings(action="ignore"):  # it is no tile
        ensemble = Ensemble(interpolate, image, tile=tile)
        whole = interpolate(image, tile=tile, seed=1, **options)
        monkeypatch.setattr(conditional, "_BAND_ROWS", 5)
        banded = interpolate(image, tile=tile, seed=1, **options)
    np.testing.assert_allclose(banded, whole, atol=1e-6)
    assert ensemble.parameters["peaks"] > 0


def test_white_noise_equals_the_plain_version():
    made = white_noise((2, 4, 5), range(4), range(5), key=7, stream=3)
    expected = [naive.white(7, 3, *place) for place in np.ndindex(made.shape)]
    np.testing.assert_allclose(made.ravel(), expected, rtol=1e-3)


def test_white_noise_is_white_and_the_same_in_every_part():
    whole = white_noise((2, 40, 50), range(40), range(50), key=1, stream=0)
    part = white_noise((2, 40, 50), range(-3, 5), range(48, 54), key=1, stream=0)
    np.testing.assert_array_equal(part, np.roll(whole, (3, 2), axis=(1, 2))[:, :8, :6])
    others = [np.roll(whole, 1, axis) for axis in range(3)]
    others.append(white_noise((2, 40, 50), range(40), range(50), key=1, stream=1))
    assert max(abs(np.mean(whole * other)) for other in others) < 0.07
    assert stats.kstest(whole.ravel(), "norm").pvalue > 0.01


@pytest.mark.parametrize("blur", [0.4, 1.2])
def test_the_fitted_sharpness_is_the_most_likely(gravel, blur):
    image = ndimage.gaussian_filter(gravel[:60, :60] / 255, blur)
    strips = image.reshape(10, 1, 6, 60)
    patches = np.array(
        [strip[..., left : left + 6] for strip in strips for left in range(0, 55, 2)]
    )
    best = overall_sharpness(patch_scatter(strips))
    nearby = [best._replace(blur=best.blur * 2**step) for step in (-0.25, 0.25)]
    likelihoods = [naive.log_likelihood(shape, patches) for shape in (best, *nearby)]
    assert np.argmax(likelihoods) == 0


@pytest.mark.parametrize("sigmas", [(0.5, 0.5), (0.45, 1.0)])
def test_blurred_white_noise_is_known_for_what_it_is(sigmas):
    noise = np.random.default_rng(0).normal(size=(240, 240))
    image = 5 + ndimage.gaussian_filter(noise, 2 * np.array(sigmas))[::2, ::2]
    found = overall_sharpness(patch_scatter(image.reshape(20, 1, 6, 120)))
    assert found == (pytest.approx(2 * min(sigmas), abs=0.05), 0, True)


def test_a_smooth_image_is_continued_by_kriging():
    sharpness = Sharpness(5.0, 1e-5)
    model = variograms.Model(sharpness, 1, 0, sharpness, 0, 0, 1)
    planes = np.random.default_rng(0).normal(size=(1, 1, 7, 9))
    padded = Kriging(sharpness, [continuation(sharpness, sharpness)] * 2).continued(planes)[0, 0]
    weights = naive.krige(model, np.outer(range(6), (1, 0)), np.outer(range(6, 10), (1, 0)))[0]
    np.testing.assert_allclose(padded[10:, 3:12], weights @ planes[0, 0, 1:], atol=1e-6)
    np.testing.assert_allclose(
        padded[3:10, 2::-1].T, weights[:3] @ planes[0, 0].T[5::-1], atol=1e-6
    )


def test_the_window_is_nearly_as_good_as_all_known_pixels():
    wanted = np.array(naive.NEW) / 2
    losses = []
    for model in list(local_models(Sharpness()))[::3]:
        near, far = (
            naive.krige(model, naive.square(1 - side // 2, side), wanted)[1].trace()
            for side in (8, 20)
        )
        losses.append(near / far)
    assert min(losses) >= 1 - 1e-6
    assert np.median(losses) < 1.02
    assert max(losses) < 1.35


@pytest.mark.parametrize("size", [2, 3, 4, 5])
def test_causal_filling_equals_the_plain_version(size):
    rng = np.random.default_rng(size)
    plane, coefficients = rng.normal(size=(14, 18)), rng.normal(0, 0.2, (size, size))
    coefficients[0, 0] = 0
    expected = paper.fill_causally(plane, coefficients, -2, 1.5)
    for top, bottom in (0, 1), (1, 8), (8, 14):
        fill_causally(plane, coefficients, -2.0, 1.5, top, bottom)
    np.testing.assert_allclose(plane, expected, atol=1e-12)


def test_adding_waves_is_a_matrix_product():
    rng = np.random.default_rng(0)
    down, across, out = rng.normal(size=(5, 6)), rng.normal(size=(6, 19)), rng.normal(size=(5, 19))
    where = rng.random(out.shape) < 0.7
    expected = out + where * (down @ across)
    add_product(down, across, where, np.empty(19), out)
    np.testing.assert_allclose(out, expected, atol=1e-12)
