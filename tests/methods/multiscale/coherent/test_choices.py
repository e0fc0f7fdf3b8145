"""What the coherent method copies, how often, and in how large pieces."""

import numpy as np
import pytest
from scipy import ndimage, signal
from scipy.spatial import KDTree

import texsyn


def parameters(sample, **options):
    return texsyn.Ensemble(texsyn.multiscale, sample, **options).parameters


def seam_share(source_map):
    return np.mean(np.diff(source_map.column.astype(int), axis=1) != 1)


def test_a_patch_of_categories_follows_their_structures_and_of_a_picture_its_side():
    noise = np.random.default_rng(1).normal(size=(500, 500))
    fine, coarse = (ndimage.gaussian_filter(noise, n) for n in (0.7, 4))
    assert parameters(fine > 0)["patch"] < 100 < parameters(coarse > 0)["patch"] == 250
    assert parameters(fine)["patch"] == parameters(coarse)["patch"] == 110


def test_a_smaller_patch_makes_more_seams(load):
    small, large = (texsyn.multiscale_map(load("gravel"), patch=n, seed=1) for n in (24, 96))
    assert seam_share(small) > 2 * seam_share(large)
    with pytest.raises(texsyn.OptionError, match="no more than 256 pixels across, but --patch is"):
        texsyn.multiscale(load("gravel"), patch=300)


def test_a_lone_landmark_repeats_less_than_the_rest(load):
    sample = load("gravel") // 2
    sample[100:118, 120:138] = 255
    made = texsyn.multiscale(sample, shape=(640, 640), count=8, seed=1)
    assert 0 < np.mean(made == 255) < 0.8 * np.mean(sample == 255)


def test_a_part_seldom_shows_again_right_beside_itself(load):
    shares = []
    for seed in range(6):
        made = texsyn.multiscale_map(load("colour"), shape=(640, 640), seed=seed)
        # Sources are put further apart than any two cells, so only copies can be near each other.
        sources = 1000 * (made.row.astype(int) * 256 + made.column)
        cells = np.stack([sources, *np.indices(sources.shape)], axis=2).reshape(-1, 3)
        distances = KDTree(cells).query(cells[::41], k=2)[0][:, 1]
        shares.append(np.mean(distances < 64))
    assert np.mean(shares) < 0.1  # copies at random places would give 0.18


def likeness_to_itself(picture, side=80):
    """From afar, how well some windows correlate with their best match elsewhere."""
    far = ndimage.gaussian_filter(picture * 1.0, 2.5)[::4, ::4]
    far, side = far - ndimage.gaussian_filter(far, 3), side // 4
    norms = np.sqrt(signal.fftconvolve(far**2, np.ones((side, side)), "valid"))
    best = []
    for y, x in np.random.default_rng(1).integers(len(norms), size=(40, 2)):
        found = (
            signal.correlate(far, far[y : y + side, x : x + side], "valid") / norms / norms[y, x]
        )
        found[max(y - side, 0) : y + side, max(x - side, 0) : x + side] = 0
        best.append(found.max())
    return np.mean(best)


def test_a_large_output_is_no_wallpaper(load):
    usual, large = (
        texsyn.multiscale(load("gravel"), shape=(1024, 1024), patch=n, seed=1) for n in (None, 128)
    )
    assert likeness_to_itself(usual) < 0.6 < 0.7 < likeness_to_itself(large)


def test_a_large_output_keeps_large_patches_of_tone(load):
    field = ndimage.gaussian_filter(
        np.random.default_rng(2).normal(size=(256, 256)), 24, mode="wrap"
    )
    sample = load("gravel") + 8 * field / field.std()
    made = texsyn.multiscale(sample, shape=(1024, 1024), seed=1)
    own, new = (ndimage.uniform_filter(one, 96, mode="wrap").std() for one in (sample, made))
    assert 0.85 < new / own < 1.3


def test_mirror_images_make_no_butterflies():
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(80, 80)), 2)
    shares = []
    for seed in range(4):
        made = texsyn.multiscale_map(noise, shape=(300, 300), augment="flips", seed=seed)
        # Across the axis of a butterfly, pixels some way apart have nearly the same source.
        sources = made.row + 1j * made.column
        shares.append(np.mean(abs(sources[:, 16:] - sources[:, :-16]) < 3))
    assert np.mean(shares) < 0.003  # the best fit alone gives 0.0046


def test_a_fill_pastes_in_no_object_that_its_surroundings_lack(load):
    sample, hole = load("gravel") // 2, np.pad(np.ones((110, 110), bool), 73)
    for y, x in (10, 20), (30, 200), (215, 120), (120, 15):
        sample[y : y + 24, x : x + 24] = 255
    assert texsyn.multiscale(sample, hole=hole, count=8, seed=1)[:, hole].max() < 255


@pytest.mark.filterwarnings("ignore::texsyn.TexsynWarning")
def test_a_sample_of_few_bright_parts_keeps_its_contrast(load):
    light = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(200, 200)), 4)
    sample = load("gravel")[:200, :200] / 255 + (light / light.std()).clip(0.5, 1.5)
    made = texsyn.multiscale(sample, shape=(400, 400), count=3, seed=1)
    assert made.std() / sample.std() == pytest.approx(1, abs=0.05)


@pytest.mark.filterwarnings("ignore::texsyn.TexsynWarning")
def test_a_layer_of_rare_peaks_keeps_most_of_its_contrast(load):
    field = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(200, 200)), 4)
    sample, height = load("gravel")[:200, :200], (field / field.std()).clip(0.5, 1.5)
    made = [texsyn.multiscale(sample, layer=height, shape=(400, 400), seed=n)[1] for n in range(12)]
    assert 0.9 < np.std(made) / height.std() < 1.1  # balancing the sample alone gives about 0.88


def test_free_shares_vary_as_those_of_real_windows_do(load):
    sample = load("ellipses")
    shares = ndimage.uniform_filter((sample == 0) * 1.0, 64)[32:-32, 32:-32]
    held, free = (
        (
            texsyn.multiscale(
                sample, shape=(64, 64), proportions=way, method="coherent", count=30, seed=1
            )
            == 0
        ).mean((1, 2))
        for way in ("sample", "free")
    )
    assert held.std() < 0.7 * shares.std() < free.std() < 2 * shares.std()


def test_scattered_gaps_leave_the_channels_whole(load):
    sample = load("channels")
    gappy = np.where(np.random.default_rng(1).random(sample.shape) < 0.2, np.nan, sample)
    made = texsyn.multiscale(gappy, method="coherent", count=4, seed=1)
    assert np.mean([ndimage.label(one == 0)[1] for one in made]) < ndimage.label(sample == 0)[1] + 4
    assert np.mean(made[:, 1:] != made[:, :-1]) < 1.15 * np.mean(sample[1:] != sample[:-1])


def test_a_photograph_is_followed_without_losing_the_texture(load, detail):
    sample, (y, x) = load("gravel"), np.indices((200, 200))
    photograph = (30 + x // 4 + 150 * (np.hypot(y - 100, x - 100) < 60)).astype(np.uint8)

    def scores(**options):
        made = texsyn.multiscale(sample, guide=(sample, photograph), seed=1, **options)
        shades = ndimage.gaussian_filter(made * 1.0, 4)
        return np.corrcoef(shades.flat, photograph.flat)[0, 1], detail(made) / detail(sample)

    (likeness, grain), (closer, _) = scores(guide_weight=0.5), scores(guide_weight=0.9)
    assert 0.75 < likeness < closer
    assert grain == pytest.approx(1, abs=0.1)


def test_soft_data_predict_the_truth_as_well_as_their_map(load):
    sample = load("channels")
    truth = texsyn.multiscale(sample, seed=9) == 0
    chances = ndimage.gaussian_filter(truth * 1.0, 4)
    made = texsyn.multiscale(sample, soft={0: chances}, method="coherent", count=6, seed=1)
    assert np.mean(((made == 0).mean(axis=0) - truth) ** 2) < 1.1 * np.mean((chances - truth) ** 2)
    assert np.mean(made[:, 1:] != made[:, :-1]) < 1.2 * np.mean(sample[1:] != sample[:-1])


def test_a_volume_keeps_its_beds_and_shows_no_planes_of_seams(samples):
    sample = texsyn.read_texture(samples / "lenses.tiff").values
    made = texsyn.multiscale(sample, shape=(40, 80, 80), method="coherent", seed=1)
    assert made.mean() == pytest.approx(sample.mean(), abs=0.015)
    for axis in range(3):
        old, new = (np.moveaxis(np.diff(one, axis=axis) != 0, axis, 0) for one in (sample, made))
        assert new.mean() == pytest.approx(old.mean(), rel=0.15)
        assert new.mean(axis=(1, 2)).max() < 1.8 * new.mean()


def test_an_output_of_one_row_takes_a_map_of_angles(load, recwarn):
    angles = np.linspace(0, 90, 70)[None]
    assert texsyn.multiscale(load("gravel")[:40, :16], shape=(1, 70), rotate=angles).std() > 10
    assert not [one for one in recwarn if one.category is RuntimeWarning]
