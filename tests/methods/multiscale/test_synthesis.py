import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from skimage.morphology import skeletonize

import texsyn


def colours(image):
    return {tuple(pixel) for row in np.atleast_3d(image).tolist() for pixel in row}


@pytest.mark.parametrize("name", ["brick", "grass", "gravel", "colour"])
def test_keeps_tone_contrast_and_detail(load, detail, name):
    sample = load(name)
    made = texsyn.multiscale(sample, shape=(400, 448), seed=1)
    assert made.shape == (400, 448, *sample.shape[2:])
    assert made.dtype == sample.dtype
    assert abs(made.mean() - sample.mean()) < 0.05 * sample.std()
    assert made.std() / sample.std() == pytest.approx(1, abs=0.04)
    assert detail(made) / detail(sample) == pytest.approx(1, abs=0.06)


def test_uses_all_of_the_sample_without_copying_it_whole(load):
    source_map = texsyn.multiscale_map(load("gravel"), shape=(512, 512), seed=2)
    blocks = np.bincount((source_map.row // 32 * 8 + source_map.column // 32).reshape(-1))
    assert np.count_nonzero(blocks) == 64
    assert blocks.max() < 2.5 * blocks.mean()
    y, x = np.indices((512, 512))
    shifts = (source_map.row - y) * 1024 + source_map.column - x
    assert np.unique(shifts, return_counts=True)[1].max() < 0.5 * 256**2


def test_seams_are_far_softer_than_those_of_a_collage(load):
    sample = load("gravel")
    source_map = texsyn.multiscale_map(sample, shape=(384, 384), seed=3)
    steps = np.abs(np.diff(texsyn.remap(source_map, sample).astype(float), axis=1))
    on_seam = np.diff(source_map.column.astype(int), axis=1) != 1
    unrelated = np.abs(sample.astype(float) - sample[::-1, ::-1]).mean()
    assert steps[on_seam].mean() < 0.45 * unrelated


def test_a_regular_pattern_stays_exact():
    y, x = np.indices((100, 100))
    board = ((y // 7 + x // 7) % 2 * 255).astype(np.uint8)
    made = texsyn.multiscale(board, shape=(200, 220), seed=1)
    known = {
        window.tobytes()
        for window in sliding_window_view(board, (9, 9))[:14, :14].reshape(-1, 9, 9)
    }
    windows = sliding_window_view(made, (9, 9))[::3, ::3].reshape(-1, 9, 9)
    assert np.mean([window.tobytes() in known for window in windows]) > 0.98


def test_bytes_depend_on_the_seed_and_number_alone(load):
    sample, options = load("colour")[:96, :96], {"shape": (300, 140), "tile": True}
    three = texsyn.multiscale(sample, seed=5, count=3, threads=1, **options)
    for threads in (2, 5):
        np.testing.assert_array_equal(
            texsyn.multiscale(sample, seed=5, first=2, threads=threads, **options), three[2]
        )
    shipped = pickle.loads(
        pickle.dumps(texsyn.Ensemble(texsyn.multiscale, sample, seed=5, first=1, **options))
    )
    np.testing.assert_array_equal(shipped.array(), three[1])
    assert (three[0] != three[1]).mean() > 0.5
    assert (three[0] != texsyn.multiscale(sample, seed=6, **options)).mean() > 0.5


FORMS = {
    "grey": lambda a: a,
    "bool": lambda a: a > 128,
    "codes": lambda a: a.astype(np.int64) // 50 - 3,
    "alpha": lambda a: np.dstack([a, a[::-1], a // 2, a[:, ::-1]]),
    "16-bit": lambda a: a.astype(">u2") * 251,
    "huge": lambda a: (a - 128.0) * 1e306,
    "tiny": lambda a: (a * 1e-30).astype(np.float32),
    "constant": lambda a: a * 0 + 7,
    "gaps": lambda a: np.where(np.indices(a.shape)[1] == 3, np.nan, a),
}


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::texsyn.TexsynWarning")
@given(
    form=st.sampled_from(sorted(FORMS)),
    size=st.tuples(st.integers(3, 70), st.integers(3, 70)),
    shape=st.tuples(st.integers(1, 45), st.integers(1, 45)),
    tile=st.booleans(),
    kind=st.sampled_from(["auto", "continuous"]),
)
def test_every_pixel_is_one_of_the_sample(load, form, size, shape, tile, kind):
    sample = FORMS[form](load("gravel")[: size[0], : size[1]])
    made = texsyn.multiscale(sample, shape=shape, tile=tile, kind=kind, seed=1, threads=1)
    assert made.shape == shape + sample.shape[2:]
    assert np.isfinite(made).all()
    assert colours(made) <= colours(sample)


def test_many_categories_are_kept_apart(load):
    sample = load("gravel")[:64, :64] // 4
    made = texsyn.multiscale(sample, kind="categorical", seed=1)
    assert len(np.unique(sample)) > 16
    assert colours(made) <= colours(sample)


def test_channels_stay_whole_and_free_of_specks(load):
    sample = load("channels")
    made = texsyn.multiscale(sample, count=12, seed=1)
    own, each = texsyn.stats(sample), [texsyn.stats(image) for image in made]
    assert np.mean([row["pb"] for row in each]) == pytest.approx(own["pb"], abs=0.015)
    assert np.mean([row["o"] for row in each]) < own["o"] + 3
    for image in made:
        assert np.bincount(ndimage.label(image == 0)[0].reshape(-1)).min() >= 16


def test_a_large_field_has_few_loose_ends(load):
    skeletons = map(
        skeletonize, texsyn.multiscale(load("channels"), shape=(440, 440), count=3, seed=1) == 0
    )
    ends = [one & (ndimage.correlate(one * 1, np.ones((3, 3))) == 2) for one in skeletons]
    assert np.sum(np.array(ends)[:, 6:-6, 6:-6]) < 3 * 11


def test_strebelle(data):
    sample = texsyn.read_texture(str(data / "grids/strebelle.png")).values
    made = texsyn.multiscale(sample, count=100, seed=1)
    each = [texsyn.stats(image) for image in made]
    assert np.mean([row["pb"] for row in each]) == pytest.approx(0.2767, abs=0.012)
    assert np.mean([row["o"] for row in each]) <= 6
    assert np.mean([row["mho"] for row in each]) >= 160
    assert abs(np.corrcoef(made.mean(axis=0).reshape(-1), sample.reshape(-1))[0, 1]) < 0.15


def test_levels_follow_the_sample_and_repeat_when_given(load):
    grass = load("grass")
    small, large = (texsyn.Ensemble(texsyn.multiscale, one) for one in (grass[:32, :32], grass))
    assert small.parameters["levels"] < large.parameters["levels"]
    assert small.parameters["radius"] < large.parameters["radius"]
    given = {key: large.parameters[key] for key in ("radius", "levels")}
    np.testing.assert_array_equal(texsyn.multiscale(grass, seed=large.seed, **given), large.array())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 10}, "is 24x16, too small for a 21x21 neighbourhood"),
        ({"levels": 5}, "too small for 5 levels; give --levels 3 or fewer"),
        ({"shape": (0, 5)}, "at least 1 pixel"),
        ({"xi": -2}, "add --method paget"),
        ({"augment": "shears"}, "choose from flips"),
    ],
)
def test_refusals(load, options, message):
    with pytest.raises(texsyn.TexsynError, match=message):
        texsyn.multiscale(load("gravel")[:16, :24], **options)
