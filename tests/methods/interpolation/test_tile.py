import imageio.v3 as iio
import numpy as np
import pytest
from scipy import ndimage

from texsyn import TexsynWarning, interpolate, interpolation_parts, interpolation_scores
from texsyn.methods.interpolation.alignment import Alignment
from texsyn.methods.interpolation.baselines import baseline

pytestmark = pytest.mark.filterwarnings("error")


def tile(shape, blur=1.0):
    noise = np.random.default_rng(0).normal(size=shape)
    rough, broad = (ndimage.gaussian_filter(noise, size, mode="wrap") for size in (blur, 6))
    return rough / rough.std() + 2 * broad / broad.std()


@pytest.mark.parametrize("factor", [2, 4])
@pytest.mark.parametrize("shape", [(64, 80), (51, 67)])
def test_a_tile_stays_seamless(method, shape, factor):
    options = {"method": method, "factor": factor, "seed": 1}
    wrapped = interpolate(tile(shape), tile=True, **options)
    np.testing.assert_array_equal(wrapped[::factor, ::factor], tile(shape))
    for axis in 0, 1:
        steps = np.abs(wrapped - np.roll(wrapped, 1, axis)).mean(axis=1 - axis)[::factor]
        assert steps[0] < 1.1 * steps[1:].max()


@pytest.mark.parametrize("kind", ["shades", "waves", "categories", "gaps", "alpha"])
def test_the_edges_of_a_tile_are_like_any_other_place(waves, kind):
    image = tile((48, 60), 0.6)
    if kind == "waves":
        image += waves(image.shape, [(7, 11), (13, -4)], 1) / 10
    elif kind == "categories":
        image = np.digitize(image, (-1, 1))
    elif kind == "gaps":
        image[0, 10:14] = image[20:24, -1] = np.nan
    elif kind == "alpha":
        image = np.clip(128 + 20 * np.dstack([image, image[::-1]]), 1, 255).astype(np.uint8)
    result = interpolate(image, tile=True, factor=4, noise=0)
    moved = interpolate(np.roll(image, (10, 22), (0, 1)), tile=True, factor=4, noise=0)
    moved = np.roll(moved, (-40, -88), (0, 1))
    same = np.isclose(moved, result, atol=1 if kind == "alpha" else 1e-3, equal_nan=True)
    assert np.sum(~same) <= (5 if kind == "categories" else 0)  # rounding decides a few ties


def test_the_simulated_detail_wraps_too():
    image = tile((40, 40), 0.5)
    detail = interpolate(image, tile=True, count=30, seed=1) - interpolate(
        image, tile=True, noise=0
    )
    correlations = np.mean(detail * np.roll(detail, 1, axis=2), axis=(0, 1))[::2]
    assert correlations[0] > 0.6 * correlations[1:].mean() > 0


def test_the_waves_of_a_tile_fit_into_it(waves):
    image = tile((48, 48)) + waves((48, 48), [(7, 11)], 1) / 5
    harmonic = interpolation_parts(image, interpolate(image, tile=True), tile=True)[0].values
    power = np.abs(np.fft.fft2(harmonic))
    assert power[7, 11] > 1e4
    assert np.median(power) < 1e-6


def test_the_usual_interpolations_wrap_as_well():
    true = tile((64, 64), 2)
    small, places = true[::2, ::2], np.indices(true.shape) / 2
    spline = ndimage.map_coordinates(small + 100, places, order=3, mode="grid-wrap") - 100
    np.testing.assert_allclose(
        baseline("spline", small[..., None], Alignment(small.shape, spline.shape, tile=True))[
            ..., 0
        ],
        spline,
        atol=1e-6,
    )
    scores = interpolation_scores(small, spline, reference=true, tile=True)
    assert scores["spline"] == pytest.approx(scores["result"])


@pytest.mark.parametrize(("axis", "edges"), [(0, "top and bottom"), (1, "left and right")])
def test_an_image_that_is_no_tile_is_warned_of(axis, edges):
    with pytest.warns(TexsynWarning, match=f"{edges} edges do not match.*--hole rim"):
        interpolate(tile((32, 40)) + np.indices((32, 40))[axis], tile=True)


def test_the_command_takes_it_and_reports_it_last(run):
    true = np.rint(128 + 15 * tile((64, 64))).astype(np.uint8)
    iio.imwrite("true.png", true)
    iio.imwrite("in.png", true[::2, ::2])
    words = "--tile", "--seed", 1, "--format", "csv", "--reference", "true.png"
    header = run("interpolate", "in.png", "-o", "out.png", *words).stdout.splitlines()[0]
    assert header.endswith("tile,parameters.pixels,parameters.alpha")
    np.testing.assert_array_equal(
        iio.imread("out.png"), interpolate(true[::2, ::2], tile=True, seed=1)
    )
