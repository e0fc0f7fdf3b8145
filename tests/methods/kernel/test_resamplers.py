"""What holds for mmm, gibbs_boot and Paget alike."""

import re
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from texsyn import (
    Ensemble,
    OptionError,
    TexsynError,
    TexsynWarning,
    gibbs_boot,
    mmm,
    multiscale,
    remap,
)
from texsyn.ensemble import cluster
from texsyn.files.reading import read_texture
from texsyn.methods.kernel import cost, scan
from texsyn.methods.kernel.mesh import spiral

NOISE = np.random.default_rng(0).integers(256, size=(14, 19, 4)).astype(np.uint8)
GREY = NOISE[..., 0]


def paget(sample, **options):
    return multiscale(sample, method="paget", **options)


def mmm_spiral(sample, **options):
    return mmm(sample, order="spiral", **options)


def gibbs_raster(sample, **options):
    return gibbs_boot(sample, sweeps=5, scan="raster", boundary="wrap", **options)


pytestmark = pytest.mark.filterwarnings("ignore::texsyn.TexsynWarning")
METHODS = [mmm, mmm_spiral, gibbs_boot, gibbs_raster, paget]
every_method = pytest.mark.parametrize("method", METHODS)


def colours(image):
    return {tuple(pixel) for row in np.atleast_3d(image).tolist() for pixel in row}


@every_method
@pytest.mark.parametrize(
    "sample",
    [
        NOISE,
        GREY.T[::-1],
        GREY.astype(np.uint16) * 257,
        GREY * 7e305,
        GREY * 5e-324,
        GREY.astype(np.float16),
        GREY > 99,
        GREY.astype(np.int8) // 64,
        NOISE[..., :3] // 128 * 255,
        np.full((9, 9), 0.1),
    ],
)
@pytest.mark.parametrize("bandwidth", [1e-300, 1e300, "cv"])
def test_outputs_are_made_of_the_samples_pixels(method, sample, bandwidth):
    made = method(sample, shape=(11, 7), bandwidth=bandwidth, seed=1)
    assert (made.shape, made.dtype) == ((11, 7, *sample.shape[2:]), sample.dtype)
    assert colours(made) <= colours(sample)


@every_method
@pytest.mark.parametrize("bandwidth", [0.1, "ar", "cv"])
def test_a_constant_taken_as_continuous_stays_constant(method, bandwidth):
    assert (method(np.full((9, 9), 0.1), kind="continuous", bandwidth=bandwidth) == 0.1).all()


@given(st.sampled_from(METHODS), st.integers(1, 9), st.integers(1, 9), st.integers(1, 4))
def test_any_small_size(method, rows, columns, radius):
    sample = np.arange(200).reshape(10, 20)
    made = method(sample, shape=(rows, columns), radius=radius, bandwidth=0.5, seed=1)
    assert made.shape == (rows, columns)
    # A pixel left undrawn would show as the last, which is never a whole neighbourhood's centre.
    assert (made != sample[-1, -1]).all() or method in (mmm, mmm_spiral)


@every_method
@pytest.mark.parametrize("sample", [GREY, GREY > 99])
def test_a_realisation_depends_on_seed_and_index_alone(monkeypatch, method, sample):
    monkeypatch.setattr(scan, "_THREAD_SECONDS", 1e-9)
    three = method(sample, shape=(30, 40), seed=5, count=3, threads=1)
    np.testing.assert_array_equal(
        method(sample, shape=(30, 40), seed=5, first=2, threads=3), three[2]
    )
    assert (three[0] != three[1]).any()


@every_method
def test_the_scale_of_the_values_does_not_matter(method):
    made = method(GREY, seed=1)
    np.testing.assert_array_equal(method(GREY * 2.0**-600, seed=1), made * 2.0**-600)


@every_method
@pytest.mark.parametrize("sample", [GREY.astype(float), GREY // 100 * 1.0])
def test_gaps_are_not_learnt_from(method, sample):
    mask = np.ones(sample.shape, bool)
    mask[:5, :6] = False
    masked = method(np.where(mask, sample, 999), sample_mask=mask, bandwidth=2, seed=1)
    assert masked.max() < 999
    np.testing.assert_array_equal(
        method(np.where(mask, sample, np.nan), bandwidth=2, seed=1), masked
    )


@every_method
def test_no_whole_neighbourhood_is_a_clear_error(method):
    chequers = np.indices(GREY.shape).sum(axis=0) % 2 == 0
    with pytest.raises(TexsynError, match=r"no whole \d+x\d+ neighbourhood.*sample mask"):
        method(GREY, sample_mask=chequers)
    with pytest.raises(TexsynError, match=r"no whole .* a larger sample"):
        method(GREY[:1])
    with pytest.raises(TexsynError, match="a smaller --radius"):
        method(GREY, radius=16)


@every_method
def test_a_photograph_is_refused_before_anything_large_is_made(method):
    photograph = np.broadcast_to(np.resize(NOISE[..., :3], (1, 4000, 3)), (3000, 4000, 3))
    tracemalloc.start()
    with pytest.raises(TexsynError, match=r"about [\d.,]+ (hours|days|years).*multiscale.*--force"):
        method(photograph, count=1)  # a single picture would learn from a part
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * photograph.size


@every_method
def test_the_estimate_counts_the_realisations(method):
    with pytest.raises(TexsynError, match=", -n"):
        method(GREY, shape=(500, 500), count=1_000_000)


@pytest.mark.parametrize(
    ("method", "options"),
    [(mmm, {}), (mmm, {"order": "spiral"}), (gibbs_boot, {}), (multiscale, {"method": "paget"})],
)
def test_the_estimate_counts_a_clusters_threads(monkeypatch, method, options):
    monkeypatch.setattr(cost, "_duration", lambda seconds: f"{seconds:.0f} seconds")
    monkeypatch.setattr(cost, "LONGEST_SECONDS", 0)

    def refusal(threads):
        monkeypatch.setattr(cluster, "check_cluster", lambda scheduler: threads)
        where = {"threads": 1, "scheduler": None if threads is None else "tcp://127.0.0.1:8786"}
        with pytest.raises(TexsynError) as caught:
            Ensemble(method, GREY, shape=(500, 500), count=100_000, **where, **options)
        return re.search(r"about (\d+) seconds on (.*?)\.", str(caught.value)).groups()

    alone, shared = refusal(None), refusal(50)
    assert (alone[1], shared[1]) == ("1 core", "50 threads of the cluster")
    assert int(alone[0]) == pytest.approx(50 * int(shared[0]), rel=0.02)
    assert refusal(0) == alone
    assert refusal(10**6)[1] == "100000 threads of the cluster"


@pytest.mark.parametrize(
    ("side", "size", "radius"), [(30, 30, 10), (256, 256, 32), (256, 2000, 16)]
)
def test_the_default_corner_is_as_large_as_the_sample_and_the_time_allow(side, size, radius):
    sample = np.random.default_rng(0).normal(size=(side, side))
    corner = Ensemble(mmm, sample, shape=(size, size), neighbourhood="corner", force=True)
    assert corner.parameters["radius"] == radius


@pytest.mark.parametrize("method", [mmm, gibbs_boot, paget])
def test_memory_is_not_the_product_of_sample_and_output(method):
    sample = np.random.default_rng(0).normal(size=(64, 64))
    options = {"radius": 1, "bandwidth": 0.1, "threads": 1}
    method(sample, shape=(4, 4), **options)  # loads the kernels
    tracemalloc.start()
    method(sample, shape=(100, 100), **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sample.size * 100 * 100 / 2


@pytest.mark.parametrize(
    ("method", "wrong"),
    [
        (mmm, {"bandwidth": 0}),
        (mmm, {"bandwidth": np.nan}),
        (mmm, {"order": "random"}),
        (mmm, {"weights": "none"}),
        (mmm, {"radius": 0}),
        (mmm, {"radius": 33}),
        (mmm_spiral, {"radius": 17}),
        (mmm, {"adjust": "quadratic"}),
        (mmm_spiral, {"adjust": "linear"}),
        (gibbs_boot, {"adjust": "linear", "kind": "categorical"}),
        (gibbs_boot, {"bandwidth": "wide"}),
        (gibbs_boot, {"sweeps": 0}),
        (gibbs_boot, {"scan": "spiral"}),
        (gibbs_boot, {"boundary": "free"}),
        (gibbs_boot, {"boundary": np.inf}),
        (paget, {"xi": 0}),
        (paget, {"levels": 0}),
    ],
)
def test_wrong_options(method, wrong):
    with pytest.raises(OptionError, match=next(iter(wrong))):
        method(GREY, **wrong)


def test_uniform_weights_ignore_a_bandwidth_aloud():
    with pytest.warns(TexsynWarning, match="not used"):
        made = mmm(GREY, weights="uniform", bandwidth=9, seed=1)
    np.testing.assert_array_equal(made, mmm(GREY, weights="uniform", seed=1))


def test_the_spiral_steps_from_the_centre_to_neighbour_after_neighbour():
    path = np.column_stack(np.divmod(spiral((7, 7)), 7))
    assert path[0].tolist() == [3, 3]
    assert (np.abs(np.diff(path, axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize(("method", "most_detail"), [(mmm, 1.5), (mmm_spiral, 1.3), (paget, 1.2)])
@pytest.mark.parametrize("name", ["gravel", "channels"])
def test_defaults_keep_the_contrast_and_detail(samples, method, most_detail, name):
    def detail(image):
        return np.hypot(np.diff(image, axis=0).std(), np.diff(image, axis=1).std())

    sample = read_texture(str(samples / f"{name}.png")).values[:80, :80].astype(float)
    made = method(sample, shape=(70, 90), seed=1)
    assert 0.7 < made.std() / sample.std() < 1.2
    assert 0.7 < detail(made) / detail(sample) < most_detail


def test_paget_maps_each_pixel_to_its_source_among_several_samples():
    pair = [GREY, GREY[:11, :12].T // 2]
    options = {"method": "paget", "bandwidth": 3, "points": [(13, 18, 1)], "seed": 1}
    with warnings.catch_warnings(action="ignore", category=TexsynWarning):
        (made,) = Ensemble(multiscale, pair, source_maps=True, **options)
    assert (made.values[13, 18], set(made.source_map.source.ravel())) == (1, {0, 1})
    replayed = remap(made.source_map, *pair)
    np.testing.assert_array_equal(replayed.ravel()[:-1], made.values.ravel()[:-1])


def test_paget_tiles_at_an_odd_size(samples):
    sample = read_texture(str(samples / "indicator.png")).values[:64, :64] > 0

    def seam(tile):
        made = paget(sample, shape=(45, 51), radius=2, tile=tile, seed=1, count=20)
        across = np.mean(made[:, 0] != made[:, -1]) + np.mean(made[..., 0] != made[..., -1])
        return across / (np.diff(made, axis=1).mean() + np.diff(made, axis=2).mean())

    assert seam(True) < 1.3 < 2 < seam(False)


def test_paget_refuses_more_levels_than_the_sample_holds():
    with pytest.raises(TexsynError, match="fewer --levels"):
        paget(GREY, levels=12)
