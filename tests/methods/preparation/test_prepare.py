import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import texsyn
from texsyn import OptionError, TexsynError, TexsynWarning

Y, X = np.mgrid[-1:1:256j, -1:1:256j]
LIGHTS = {
    "ramp": 0.7 + 0.28 * X,
    "vignette": 1 - 0.3 * (X**2 + Y**2),
    "shadow": 0.75 + 0.2 * np.tanh(3 * (X + Y / 2)),
}


def lit(picture, light):
    return np.uint8(np.rint(picture * LIGHTS[light][..., None]))


def test_a_rectangle_in_perspective_becomes_the_whole_output():
    def pattern(u, v):
        return np.sin(9 * u) + np.cos(7 * v) + u * v

    # A known homography takes the unit square into the photograph.
    forward = np.array([[150, 20, 30], [-10, 130, 25], [-0.2, 0.15, 1]])
    y, x = np.indices((180, 260)) + 0.5
    u, v, w = np.einsum("ij,jyx->iyx", np.linalg.inv(forward), [x, y, np.ones_like(x)])
    corners = np.array([(0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]) @ forward.T
    made = texsyn.prepare(
        pattern(u / w, v / w), corners=corners[:, :2] / corners[:, 2:], shape=(150, 200)
    )
    v, u = (np.indices((150, 200)) + 0.5) / np.array([150, 200])[:, None, None]
    np.testing.assert_allclose(made, pattern(u, v), atol=2e-3)


def test_the_pictures_own_corners_change_nothing_and_others_crop(load):
    sample = load("colour")
    np.testing.assert_array_equal(
        texsyn.prepare(sample, corners=[0, 0, 256, 0, 256, 256, 0, 256]), sample
    )
    cropped = texsyn.prepare(sample, corners=[10, 20, 110, 20, 110, 70, 10, 70])
    np.testing.assert_array_equal(cropped, sample[20:70, 10:110])


def test_shrinking_does_not_alias_and_keeps_categories(load):
    stripes = np.tile([0.0, 1.0], (90, 45)) + np.random.default_rng(0).random((90, 90)) / 100
    assert texsyn.prepare(stripes, shape=(30, 30))[:, 2:-2].std() < 0.03
    assert set(texsyn.prepare(load("channels"), shape=(70, 90)).flat) == {0, 255}


@pytest.mark.parametrize("light", LIGHTS)
@pytest.mark.parametrize("name", ["colour", "wall"])
def test_flatten_takes_out_the_light_and_keeps_the_texture(load, light, name):
    def unevenness(picture):
        ratio = ndimage.uniform_filter(picture.mean(axis=2), 48) / ndimage.uniform_filter(
            even.mean(axis=2), 48
        )
        return ratio.std() / ratio.mean()

    even = load(name)
    photo = lit(even, light)
    flat = texsyn.prepare(photo, flatten=True)
    assert unevenness(flat) < 0.5 * unevenness(photo)
    assert flat.mean(axis=(0, 1)) == pytest.approx(photo.mean(axis=(0, 1)), abs=0.5)
    assert flat.std() / flat.mean() == pytest.approx(even.std() / even.mean(), rel=0.06)


def test_uneven_light_is_named_until_it_is_flattened(load, recwarn):
    photo = lit(load("colour"), "ramp")
    for sample in load("colour"), load("wall"), texsyn.prepare(photo, flatten=True):
        texsyn.Ensemble(texsyn.multiscale, sample)
    assert not recwarn
    with pytest.warns(TexsynWarning, match="prepare --flatten"):
        texsyn.Ensemble(texsyn.multiscale, photo)


def test_terrain_is_not_called_unevenly_lit(load):
    y, x = np.fft.fftfreq(256)[:, None], np.fft.fftfreq(256)
    noise = np.fft.fft2(np.random.default_rng(1).normal(size=(256, 256)))
    hills = np.fft.ifft2(noise / (np.hypot(y, x) + 0.004) ** 1.7).real
    terrain = np.uint8(128 + 12 * hills / hills.std() + np.linspace(-50, 50, 256))
    with warnings.catch_warnings(action="error"):
        texsyn.Ensemble(texsyn.multiscale, terrain)
    for photo in (
        lit(load("gravel")[..., None], "ramp"),
        np.dstack([terrain, terrain, terrain // 2]),
    ):
        with pytest.warns(TexsynWarning, match="unevenly lit"):
            texsyn.Ensemble(texsyn.multiscale, photo)


def test_gaps_and_alpha_are_kept(load):
    grid = load("gravel") - 100 + 50 * X
    grid[10:20, 10:20] = np.nan
    flat = texsyn.prepare(grid, flatten=True)
    np.testing.assert_array_equal(np.isnan(flat), np.isnan(grid))
    assert abs(np.nanmean(flat[:, :60]) - np.nanmean(flat[:, -60:])) < 5
    picture = np.dstack([lit(load("colour"), "ramp"), load("gravel")])
    np.testing.assert_array_equal(texsyn.prepare(picture, flatten=True)[..., 3], load("gravel"))


def test_the_command_is_the_function(samples, report):
    corners = 40, 30, 360, 70, 350, 290, 50, 330
    words = "--corners", ",".join(map(str, corners)), "--size", "120x100", "--flatten"
    said = report("prepare", samples / "photo.jpg", "-o", "out.png", *words)
    photo = texsyn.read_texture(samples / "photo.jpg")
    expected = texsyn.prepare(photo, corners=corners, shape=(100, 120), flatten=True)
    np.testing.assert_array_equal(texsyn.read_texture("out.png").values, expected)
    assert [image["role"] for image in said["images"]] == ["input", "output"]


@pytest.mark.parametrize(
    ("corners", "message"),
    [
        ("0,0,200,0,0,200,200,200", "corners cross"),
        ("0,0,0,200,200,200,200,0", "clockwise"),
        ("0,0,100,0,200,0,0,200", "clockwise"),
        ("0,0,401,0,400,300,0,300", "top right corner 401,0 lies outside"),
        ("0,0,nan,0,400,300,0,300", "lies outside"),
        ("1,2,3", "not of the form"),
    ],
)
def test_wrong_corners_are_refused(samples, run, corners, message):
    words = "prepare", samples / "photo.jpg", "-o", "out.png", "--corners", corners
    assert message in run(*words, status=2).stderr
    assert not Path("out.png").exists()


def test_other_refusals(load):
    with pytest.raises(TexsynError, match="no light to flatten"):
        texsyn.prepare(load("channels"), flatten=True)
    with pytest.raises(OptionError, match="eight numbers"):
        texsyn.prepare(load("gravel"), corners=[1, 2])
