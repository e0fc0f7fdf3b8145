"""What must not leak into the colours: an alpha channel of data, and a very bright pixel."""

import imageio.v3 as iio
import numpy as np
import pytest

from texsyn import interpolate, interpolation_scores
from texsyn.methods.interpolation.alignment import Alignment

pytestmark = pytest.mark.filterwarnings("error")
SIZES = [{}, {"factor": 4}, {"pixels": "areas"}, {"factor": 2.5, "pixels": "areas"}]


@pytest.fixture
def glossy(colour, gravel):
    gloss = gravel[:48, :48].copy()
    gloss[:, :20] = 0
    return np.dstack([colour[:48, :48], gloss])


@pytest.mark.parametrize("options", [*SIZES, {"method": "causal"}])
def test_alpha_as_data_changes_no_colour_and_gets_its_own_detail(glossy, detail, options):
    large = interpolate(glossy, alpha="data", seed=1, **options)
    np.testing.assert_array_equal(large[..., :3], interpolate(glossy[..., :3], seed=1, **options))
    opacity = interpolate(glossy, seed=1, **options)[..., 3]
    assert detail(large[..., 3]) > 1.02 * detail(opacity)


def test_data_in_alpha_does_not_share_the_colours_random_numbers(gravel):
    large = interpolate(np.dstack([gravel, gravel]), alpha="data", seed=1)
    noises = 1.0 * large - interpolate(gravel, noise=0)[..., None]
    assert abs(np.corrcoef(noises.reshape(-1, 2).T)[0, 1]) < 0.1


def test_as_opacity_hidden_colours_are_kept_and_do_not_bleed(glossy):
    painted = glossy.copy()
    painted[:, :20, :3] = 255, 0, 255
    plain, large = (interpolate(image, factor=3, seed=1) for image in (glossy, painted))
    np.testing.assert_array_equal(large[:, 60:], plain[:, 60:])
    assert (large[:, :60] == (255, 0, 255, 0)).all()


def test_the_command_scores_the_colours_under_data(report, glossy):
    iio.imwrite("true.png", glossy)
    iio.imwrite("small.png", glossy[::2, ::2])
    words = "--alpha", "data", "--seed", 1, "--reference", "true.png", "--plot", "plot.png"
    content = report("interpolate", "small.png", "-o", "large.png", *words, "--save-parts", "parts")
    colours = glossy[::2, ::2, :3], iio.imread("large.png")[..., :3]
    assert content["scores"] == interpolation_scores(*colours, reference=glossy[..., :3])
    assert content["parameters"]["alpha"] == "data"


@pytest.mark.parametrize("options", SIZES)
@pytest.mark.parametrize("side", [1, 4])
def test_a_wall_is_as_without_its_lamp(colour, side, options):
    wall = (colour[:48, :48] / 255).astype(np.float32) ** 2.2
    lit = wall.copy()
    lit[20 : 20 + side, 20 : 20 + side] = 2000
    with_lamp, without = (interpolate(image, seed=1, **options) for image in (lit, wall))
    other_seed = interpolate(wall, seed=2, **options)
    places = Alignment((48, 48), without.shape[:2], "pixels" in options).places(0)
    beyond = np.maximum(20 - places, places - (19 + side))
    distance = np.maximum(beyond[:, None], beyond)
    ring = (distance >= 1) & (distance < 6)
    assert with_lamp[ring].max() < 1.5 * without.max()
    assert (with_lamp - without)[ring].std() < (other_seed - without)[ring].std()
