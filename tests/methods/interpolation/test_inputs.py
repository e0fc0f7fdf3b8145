import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from threadpoolctl import threadpool_limits

from texsyn.data.errors import OptionError, TexsynError
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.ensemble.sampler import draw_one
from texsyn.methods.interpolation.enlarge import interpolate

pytestmark = pytest.mark.filterwarnings("error")
SIDES = st.integers(4, 13)
TYPES = st.sampled_from(["?", "u1", "u2", "i1", "i8", "u8", "f2", "f4", "f8"]).map(np.dtype)
IMAGES = TYPES.flatmap(
    lambda dtype: hnp.arrays(
        dtype,
        st.tuples(SIDES, SIDES) | st.tuples(SIDES, SIDES, st.integers(1, 5)),
        elements=hnp.from_dtype(dtype, allow_nan=False, allow_infinity=False),
    )
)


@pytest.mark.parametrize("kind", ["auto", "continuous"])
@pytest.mark.parametrize("options", [{}, {"method": "causal", "ar_size": 2}])
@given(image=IMAGES, factor=st.sampled_from([2, 4, 8]))
def test_any_array_keeps_its_type_and_its_pixels(options, kind, image, factor):
    image = image[::-1]
    image.flags.writeable = False
    result = interpolate(image, factor=factor, kind=kind, seed=1, threads=1, **options)
    assert result.dtype == image.dtype
    assert result.shape == (factor * image.shape[0], factor * image.shape[1], *image.shape[2:])
    np.testing.assert_array_equal(result[::factor, ::factor], image)
    assert np.isfinite(result).all()


@pytest.mark.parametrize("kind", ["auto", "continuous"])
@pytest.mark.parametrize("value", [np.uint8(0), np.uint16(65535), np.float32(-0.1), 1e300])
def test_a_constant_image_comes_back_constant(method, kind, value):
    assert (interpolate(np.full((9, 12), value), method=method, factor=4, kind=kind) == value).all()


@pytest.mark.parametrize(("scale", "shift"), [(1e300, 0), (1e-300, 0), (1, 1e9), (257, 0)])
def test_the_units_do_not_matter(gravel, method, scale, shift):
    image = gravel[:40, :40] + 300.0
    result = interpolate(image * scale + shift, method=method, seed=1)
    expected = interpolate(image, method=method, seed=1)
    np.testing.assert_allclose((result - shift) / scale, expected, atol=0.2)


def test_sixteen_bits_gain_shades_between_those_of_eight(gravel):
    assert len(np.unique(interpolate(gravel * np.uint16(257), seed=1))) > 10_000


def test_amounts_stay_positive_and_fractions_stay_fractions(gravel):
    result = interpolate((gravel / 80 - 1).clip(0, 1), seed=1)
    assert (result.min(), result.max()) == (0, 1)


@pytest.mark.parametrize("factor", [2, 8])
def test_categories_are_kept_and_stay_where_they_were(method, factor):
    image = np.full((12, 15), -3)
    image[:, 8:], image[9:, :3] = 40, 7
    result = interpolate(image, method=method, factor=factor)
    assert set(np.unique(result)) == {-3, 7, 40}
    assert 7 not in result[: 8 * factor + 1]
    assert 7 not in result[:, 3 * factor :]


def test_hidden_colours_do_not_bleed_and_alpha_does_not_fray(colour, method):
    image = np.dstack([colour, np.full(colour.shape[:2], 255, np.uint8)])
    image[:, :40] = 255, 0, 255, 0
    other = image.copy()
    other[:, :40] = 0
    result, expected = (interpolate(one, method=method, seed=1) for one in (image, other))
    np.testing.assert_array_equal(result[:, 79:], expected[:, 79:])
    if method == "conditional":
        assert (result[:, :79, 3] == 0).all()
        assert (result[:, 80:, 3] == 255).all()


def test_premultiplied_colours_fade_with_their_alpha():
    image = np.ones((8, 12, 4), np.float32) * (np.arange(12) > 5)[:, None].astype(np.float32)
    storage = Storage(premultiplied=True, roles=("red", "green", "blue", "alpha"))
    result = interpolate(Texture(image, storage=storage), kind="continuous", noise=0)
    np.testing.assert_allclose(result[..., 0], result[..., 3], atol=1e-5)


@pytest.mark.parametrize("codes", [False, True])
def test_a_hole_stays_a_hole_of_the_same_share(gravel, method, codes):
    image = (gravel[:40, :40] // 64 if codes else gravel[:40, :40]).astype(np.float32)
    image[10:20, 15:22] = np.nan
    result = interpolate(image, method=method, factor=4, seed=1)
    expected = np.zeros(result.shape, bool)
    expected[39:79, 59:87] = True
    np.testing.assert_array_equal(np.isnan(result), expected)


def test_no_data_is_never_blended_in(gravel):
    image = gravel[:40, :40].astype(np.int32)
    image[10:20, 15:22] = -9999
    result = interpolate(np.ma.masked_equal(image, -9999), seed=1)
    assert result.mask.sum() == 4 * 70
    assert result.min() >= 0


def test_cell_centres_stay_where_they_were(gravel):
    storage = Storage(is_grid=True, origin=(100.0, 200.0), spacing=(8.0, 4.0))
    grid = Texture(gravel[:10, :20], storage=storage)
    finer = interpolate.__wrapped__(grid, factor=4).template.storage
    assert finer.spacing == (2, 1)
    top_left = finer.origin[0] + 0.5 * 2, finer.origin[1] + 39.5 * 1
    assert top_left == (100 + 0.5 * 8, 200 + 9.5 * 4)


def test_a_picture_keeps_its_printed_size_and_its_white(gravel):
    storage = Storage(significant_bits=12, resolution=(72.0, 96.0))
    picture = Texture((gravel * np.uint16(30)).clip(0, 4095), storage=storage)
    assert interpolate.__wrapped__(picture).template.storage.resolution == (144, 192)
    assert interpolate(picture, seed=1).max() == 4095


def test_the_seed_alone_decides_the_bytes(waves, gravel, method):
    image = waves((128, 128), [(20.3, 9.1), (5, 40.5)], 1) + gravel / 9
    with threadpool_limits(1):
        first = interpolate(image, method=method, factor=4, seed=7, threads=1, count=2)
    with threadpool_limits(2):
        again = interpolate(image, method=method, factor=4, seed=7, threads=3, first=1)
    np.testing.assert_array_equal(again, first[1])
    assert np.mean(first[0] != first[1]) > 0.8


def test_the_sampler_can_be_pickled_and_reports_all_its_progress(gravel, method):
    sampler = interpolate.__wrapped__(gravel, method=method, factor=4)
    shares = []
    drawn = draw_one(pickle.loads(pickle.dumps(sampler)), 1, 0, progress=shares.append)
    np.testing.assert_array_equal(drawn.values, draw_one(sampler, 1, 0).values)
    assert sum(shares) == pytest.approx(1)


def test_memory_is_in_proportion_to_the_output(gravel):
    image = np.tile(gravel, (16, 2))
    interpolate(image[:256])
    tracemalloc.start()
    result = interpolate(image, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * result.size


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.ones((3, 50)), {}, "50x3.*at least 4x4"),
        (np.ones((7, 9)), {"method": "causal"}, "9x7.*--ar-size 4 needs at least 8x8"),
        (np.full((8, 8), np.nan), {}, "every pixel is missing"),
        (np.broadcast_to(np.uint8(1), (2100, 2200)), {"factor": 8}, "17600x16800, past the limit"),
    ],
)
def test_an_impossible_job_is_explained(image, options, message):
    with pytest.raises(TexsynError, match=message):
        interpolate(image, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"factor": 3, "pixels": "points"},
        {"factor": 0.5},
        {"factor": "2"},
        {"shape": 256},
        {"pixels": "cells"},
        {"alpha": "gloss"},
        {"noise": -1},
        {"noise": np.nan},
        {"method": "cubic"},
        {"ar_size": 4},
        {"method": "causal", "ar_size": 1},
    ],
)
def test_a_wrong_option_is_refused(gravel, options):
    with pytest.raises(OptionError):
        interpolate(gravel, **options)
