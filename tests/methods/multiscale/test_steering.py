"""Guides, soft data, shares, rotation and scale, from the files that users bring."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import texsyn
from texsyn import OptionError, TexsynError, TexsynWarning
from texsyn.data.position import lattice_of
from texsyn.data.texture import as_texture
from texsyn.methods.multiscale.guides import match_guide

both_methods = pytest.mark.parametrize("method", ["coherent", "direct"])


def smeared(guide):
    """As a soft brush and a JPEG leave it."""
    file = io.BytesIO()
    Image.fromarray(ndimage.gaussian_filter(guide, 1.5, axes=(0, 1))).save(file, "JPEG", quality=60)
    return np.asarray(Image.open(file))


def matched(of_sample, of_output):
    pair = as_texture(of_sample), as_texture(of_output)
    return match_guide(pair, [pair[0]], lattice_of(pair[1]))


def direction(image):
    """Of the grain, in degrees anticlockwise from the x axis."""
    down, right = np.gradient(ndimage.gaussian_filter(image.astype(float), 1.5))
    return np.degrees(np.arctan2(2 * (down * right).sum(), (down**2 - right**2).sum())) / 2


@pytest.mark.parametrize(
    "paints", [[0, 255], [0, 128, 255], [(200, 30, 30), (30, 160, 30), (30, 30, 200)]]
)
def test_smeared_paint_is_read_as_its_regions(paints):
    y, x = np.indices((120, 150))
    regions = (x // 50 + (np.hypot(y - 60, x - 30) < 20) * (len(paints) - 1)) % len(paints)
    painted = np.uint8(paints)[regions]
    guide = matched(smeared(painted), smeared(painted[::-1, ::-1]))
    labels = [np.bincount(guide.of_sample[regions == n, 0]).argmax() for n in range(len(paints))]
    assert guide.categories == len(set(labels)) == len(paints)
    assert np.mean(guide.of_output[::-1, ::-1, 0] == np.take(labels, regions)) > 0.99


def test_gradients_and_photographs_stay_continuous(load):
    ramp = np.tile(np.arange(256, dtype=np.uint8), (64, 1))
    assert [matched(one, one).categories for one in (ramp, load("colour"), load("wall"))] == [
        None
    ] * 3


def test_a_photograph_steers_by_its_broad_shading_at_the_samples_contrast(load):
    sample = as_texture(load("gravel"))
    ramp = np.linspace(180, 230, 96)
    photograph = (ramp + 20 * (np.indices((64, 96)).sum(axis=0) % 2)).astype(np.uint8)
    guide = matched(sample, photograph)
    assert guide.of_output.mean() == pytest.approx(guide.of_sample.mean(), rel=1e-3)
    assert guide.of_output.std() == pytest.approx(guide.of_sample.std(), rel=1e-3)
    assert np.corrcoef(guide.of_output[32, :, 0], ramp)[0, 1] > 0.99


def test_a_redrawn_photograph_shows_by_default(load):
    sample, photograph = load("grass")[:128, :128], load("wall")[:96, :96]
    made = texsyn.multiscale(sample, guide=(sample, photograph), seed=1)
    shadings = (ndimage.gaussian_filter(one * 1.0, 3).ravel() for one in (made, photograph[..., 1]))
    assert np.corrcoef(*shadings)[0, 1] > 0.8


def test_a_continuous_guide_is_stretched_only_if_its_units_differ():
    ramp = np.tile(np.linspace(0, 100, 50), (20, 1))
    for other in ramp * 30 + 2000, ramp / 100:
        np.testing.assert_allclose(matched(ramp, other).of_output[..., 0], ramp, atol=0.01)
    np.testing.assert_allclose(matched(ramp, ramp / 2 + 50).of_output[..., 0], ramp / 2 + 50)


@both_methods
def test_a_painted_guide_says_what_goes_where(load, method):
    sample, own = load("path")[::2, ::2], load("path_guide")[::2, ::2]
    plan = smeared(load("garden_plan")[::3, ::3])
    source_map = texsyn.multiscale_map(sample, guide=(own, plan), method=method, seed=1)
    assert np.mean((texsyn.remap(source_map, own) > 127) == (plan > 127)) > 0.95
    ignored = texsyn.multiscale_map(
        sample, guide=[(own, plan)], guide_weight=0, method=method, seed=1
    )
    assert np.mean((texsyn.remap(ignored, own) > 127) == (plan > 127)) < 0.75


@both_methods
def test_soft_data_and_shares_from_the_command(samples, run, report, method):
    words = "multiscale", samples / "channels.png", "--method", method, "-n", 4, "--seed", 1
    run(*words, "--soft", f"0={samples / 'trend.tiff'}", "--save-mean", "mean.npy")
    assert np.load("mean.npy")[:60].mean() > 0.35 > 0.2 > np.load("mean.npy")[-60:].mean()
    said = report(*words, "--proportions", "0=0.38")
    assert said["parameters"]["proportions"] == "0=0.38,255=0.62"
    assert said["summary"]["pb"]["mean"] == pytest.approx(0.38, abs=0.025)


def test_shares_that_the_sample_cannot_give_are_named(load):
    with pytest.warns(TexsynWarning, match=r"reached only 0=0\.\d+,255=.*not 0=0.95"):
        texsyn.multiscale(load("channels"), proportions={0: 0.95}, seed=1)


@both_methods
@pytest.mark.parametrize("angle", [30, -60])
def test_patterns_turn_anticlockwise_and_keep_their_codes(load, method, angle):
    sample = load("channels")
    options = {"rotate": angle, "method": method, "shape": (150, 150), "seed": 1}
    made = texsyn.multiscale(sample, **options)
    assert direction(made) == pytest.approx(direction(sample) + angle, abs=10)
    assert set(made.flat) == {0, 255}
    np.testing.assert_array_equal(
        texsyn.remap(texsyn.multiscale_map(sample, **options), sample), made
    )


@both_methods
def test_a_map_turns_each_part_its_own_way(load, samples, method):
    fan = texsyn.read_texture(samples / "fan.tiff")
    made = texsyn.multiscale(load("channels"), rotate=fan, method=method, count=12, seed=1)
    for box in np.s_[:60, :100], np.s_[70:130], np.s_[140:, :100]:
        found = np.mean([direction(one[box]) for one in made])
        assert found == pytest.approx(fan.values[box].mean(), abs=10)


@pytest.mark.parametrize("method", ["coherent", "direct"])
def test_a_map_of_angles_keeps_its_place_when_only_a_far_part_is_made(method):
    beds = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(96, 96)), (1, 6))
    x = np.tile(np.arange(300), (60, 1))
    options = {"shape": x.shape, "rotate": np.where(x < 150, 0, 90), "active": x >= 230}
    made = texsyn.multiscale(beds, method=method, blend=True, seed=1, **options)[:, 230:]
    assert np.diff(made, axis=1).std() > 1.5 * np.diff(made, axis=0).std()


@pytest.mark.parametrize("scale", [0.6, 2])
def test_scale_sets_the_size_of_the_patterns(load, scale):
    sample = load("ellipses")
    made = texsyn.multiscale(sample, scale=scale, shape=(250, 250), seed=1)
    borders = [np.mean(image[1:] != image[:-1]) for image in (sample, made)]
    assert borders[0] / borders[1] == pytest.approx(scale, rel=0.15)


@pytest.mark.parametrize("mask", ["hole", "sample_mask"])
def test_remap_repeats_a_turned_and_blended_result_beside_a_mask(load, mask):
    sample, cells = load("gravel")[:48, :48], np.zeros((48, 48), bool)
    cells[16:30, 16:30] = True
    options = {mask: cells ^ (mask != "hole"), "rotate": 25, "blend": True, "seed": 1}
    source_map = texsyn.multiscale_map(sample, method="direct", **options)
    made = texsyn.multiscale(sample, method="direct", **options)
    assert np.array_equal(texsyn.remap(source_map, sample, blend=True), made)


def test_turned_values_lie_on_the_samples_own_surface():
    def surface(row, column):
        return np.sin(row / 4) + np.cos(column / 5) + row / 30

    sample = surface(*np.indices((60, 70)))
    options = {"rotate": 25, "scale": 1.4, "seed": 1, "blend": False}
    made, source_map = (
        texsyn.multiscale(sample, **options),
        texsyn.multiscale_map(sample, **options),
    )
    row, column = (
        source_map.row + source_map.offset[..., 0] / np.float64(1),
        source_map.column + source_map.offset[..., 1].astype(float),
    )
    assert np.quantile(np.abs(made - surface(row, column)), 0.9) < 0.003
    np.testing.assert_array_equal(texsyn.remap(source_map, sample), made)
    assert np.median(np.diff(column, axis=1)) == pytest.approx(
        np.cos(np.radians(25)) / 1.4, abs=0.01
    )


@both_methods
def test_everything_at_once(load, method):
    sample = load("channels")[:100, :100]
    ramp = np.tile(np.linspace(0, 1, 100), (100, 1))
    hole = np.pad(np.ones((50, 100), bool), ((25, 25), (0, 0))) & (ramp < 0.9)
    options = {
        "guide": (ramp, ramp),
        "soft": {0: ramp / 2},
        "proportions": "0=0.3",
        "rotate": 20 * ramp,
    }
    options |= {"hole": hole, "points": [[50, 50, 0]], "tile_axis": "x", "layer": sample // 255}
    made, layer = texsyn.multiscale(sample, method=method, seed=1, **options)
    np.testing.assert_array_equal(made[~hole], sample[~hole])
    assert made[50, 50] == 0
    assert np.mean(made // 255 == layer) > 0.999


HALF = np.full((40, 40), 0.6)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"soft": {1: HALF[:9]}}, TexsynError, "is 40x9, but the output is 40x40"),
        ({"soft": {1: HALF * 2}}, TexsynError, "1.2, which is no probability"),
        ({"soft": {1: HALF, 2: HALF}}, TexsynError, "add up to 1.2"),
        ({"soft": {7: HALF}}, TexsynError, "no code 7; give --soft one of 0, 1, 2"),
        ({"proportions": "1=0.7,2=0.6"}, OptionError, "add up to 1.3"),
        ({"proportions": "0=0.1,1=0.1,2=0.1"}, OptionError, "add up to 0.3"),
        ({"proportions": "1=0.1,1.0=0.2"}, OptionError, "twice"),
        ({"proportions": {1: -0.1}}, OptionError, "at least 0"),
        ({"proportions": "half"}, OptionError, "give sample, free, or shares"),
        ({"proportions": {1: 0.5}, "kind": "continuous"}, TexsynError, "is continuous"),
        ({"guide": (HALF[:9], HALF)}, TexsynError, "is 40x9, but the sample is 40x40"),
        ({"guide": (HALF, HALF), "shape": (9, 9)}, TexsynError, "a guide sets the output's size"),
        ({"guide": (np.eye(40), np.eye(40) * 3)}, TexsynError, "has the code 3"),
        ({"guide": HALF}, OptionError, "a pair of images"),
        ({"guide_weight": 0.5}, OptionError, "give --guide too"),
        ({"guide": (HALF, HALF), "guide_weight": 2}, OptionError, "at most 1"),
        ({"rotate": np.nan}, OptionError, "finite"),
        ({"rotate": HALF[:9]}, TexsynError, "is 40x9"),
        ({"scale": 0}, OptionError, "at least 0.125"),
        ({"scale": HALF * 100}, TexsynError, "factors from 0.125 to 8"),
        ({"rotate": 5, "method": "paget"}, OptionError, "--rotate has no effect on --method paget"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        texsyn.multiscale(np.random.default_rng(0).integers(3, size=(40, 40)), **options)
