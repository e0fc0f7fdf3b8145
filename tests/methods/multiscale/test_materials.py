from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scores import crease, wrap_ratio

import texsyn
from texsyn import OptionError, Storage, TexsynError, TexsynWarning, Texture


def vectors(normals):
    return normals[..., :3] / 127.5 - 1


def agreement(height, normals):
    """The correlation of a height map's slopes with those that its OpenGL normals give."""
    down, across = np.gradient(height.astype(float))
    own = np.dstack([-across, down]).ravel()
    return np.corrcoef(own, vectors(normals)[..., :2].ravel())[0, 1]


@pytest.fixture(scope="module")
def wall(load):
    return [load(f"wall{part}")[:128, :128] for part in ("", "_height", "_normal")]


def test_layers_are_made_together_and_remap_gives_the_same(wall):
    options = {"layer": wall[1:], "shape": (150, 200), "seed": 1}
    made = texsyn.multiscale(wall[0], **options)
    assert crease(made[1]) < 1.1 * crease(wall[1])
    assert made[1].std() > 0.9 * wall[1].std()
    assert np.linalg.norm(vectors(made[2]), axis=2) == pytest.approx(1, abs=0.01)
    source_map = texsyn.multiscale_map(wall[0], **options)
    for layer, result in zip(wall, made, strict=True):
        np.testing.assert_array_equal(texsyn.remap(source_map, layer, blend=True), result)
    stacks = texsyn.multiscale(wall[0], **options, count=2, blend=False)
    np.testing.assert_array_equal(stacks[1][0], wall[1][source_map.row, source_map.column])


def test_a_layer_takes_part_in_the_matching(load):
    noise = np.random.default_rng(0).integers(256, size=(200, 200), dtype=np.uint8)
    channels = load("channels")
    alone = texsyn.remap(texsyn.multiscale_map(noise, shape=(300, 300), seed=1), channels)
    together = texsyn.multiscale(noise, layer=channels, shape=(300, 300), seed=1)[1]
    assert texsyn.stats(together)["o"] < 0.7 * texsyn.stats(alone)["o"]


@pytest.mark.parametrize("options", [{"augment": "both"}, {"rotate": 40}, {"rotate": 90}])
@pytest.mark.parametrize("form", ["three", "two", "flat blue"])
def test_normals_turn_with_their_height(wall, options, form):
    normals = {
        "three": wall[2],
        "two": wall[2][..., :2],
        "flat blue": wall[2] * np.uint8([1, 1, 0]),
    }
    layers, drawn = [wall[1], normals[form]], []
    ensemble = texsyn.Ensemble(texsyn.multiscale, wall[0], layer=layers, seed=1, **options)
    (note,) = ensemble.report(each=drawn.append).as_dict()["notes"]
    assert "normal map (opengl)" in note
    height, made = (layer.values for layer in drawn[0].layers)
    assert agreement(height, made) > 0.93
    assert form != "flat blue" or not made[..., 2].any()


def test_a_hole_is_filled_in_every_layer_whatever_its_size(wall):
    hole = np.pad(np.ones((30, 40), bool), ((40, 58), (50, 38)))
    double, half = wall[1].repeat(2, 0).repeat(2, 1), wall[1][::2, ::2]
    _, large, small = texsyn.multiscale(wall[0], layer=[double, half], hole=hole, seed=1)
    for made, given, gap in (
        (large, double, hole.repeat(2, 0).repeat(2, 1)),
        (small, half, hole[::2, ::2]),
    ):
        np.testing.assert_array_equal(made[~gap], given[~gap])
        assert (made != given)[gap].mean() > 0.9


@pytest.mark.parametrize(
    ("output", "names"),
    [
        ("big/", ["big/wall.png", "big/wall_height.png"]),
        ("{name}_{i}.tif", ["wall_0.tif", "wall_height_0.tif"]),
    ],
)
def test_the_command_writes_each_layer(samples, run, output, names):
    words = "multiscale", samples / "wall.png", "--layer", samples / "wall_height.png", "--size", 64
    run(*words, "-o", output)
    assert [texsyn.read_texture(name).values.dtype for name in names] == [np.uint8, np.uint16]
    assert "put {name} in it" in run(*words, "-o", "one.png", status=2).stderr
    assert "also an input" in run(*words, "-o", f"{samples}/", status=2).stderr
    words = *words, "--layer", samples / "channels.png", "-o", "no/"
    assert "channels.png: is 200x200, but" in run(*words, status=1).stderr
    assert not Path("no").exists()


def test_a_rim_makes_a_picture_seamless_and_keeps_its_middle(load):
    sample = load("gravel")[:128, :160]
    made = texsyn.multiscale(sample, hole="rim", tile=True, seed=1)
    np.testing.assert_array_equal(made[16:-16, 20:-20], sample[16:-16, 20:-20])
    assert max(wrap_ratio(made, 0), wrap_ratio(made, 1)) < 1.5 < 2 < wrap_ratio(sample, 0)
    strip = texsyn.multiscale(sample, hole="rim", tile_axis="x", seed=1)
    np.testing.assert_array_equal(strip[:, 20:-20], sample[:, 20:-20])
    assert wrap_ratio(strip, 1) < 1.5 < 2 < wrap_ratio(strip, 0)


def test_grow_widens_the_hole(load):
    sample, hole = load("gravel")[:80, :80] / 255, np.zeros((80, 80), bool)
    hole[40, 40] = True
    changed = texsyn.multiscale(sample, hole=hole, grow=9, seed=1) != sample
    disc = np.hypot(*(np.indices(hole.shape) - 40)) <= 9
    assert changed[disc].mean() > 0.9
    assert not changed[~disc].any()


def test_a_larger_size_extends_the_image_and_keeps_its_place(load):
    storage = Storage(is_grid=True, origin=(100.0, 500.0), spacing=(2.0, 3.0))
    grid = Texture(load("gravel")[:60, :70] / 1, storage=storage)
    (made,) = texsyn.Ensemble(texsyn.multiscale, grid, fill=grid, shape=(81, 100), source_maps=True)
    np.testing.assert_array_equal(made.values[10:70, 15:85], grid.values)
    replayed = texsyn.remap_texture(made.source_map, grid)
    np.testing.assert_array_equal(replayed.values, made.values)
    assert made.storage.origin == replayed.storage.origin == (100 - 15 * 2, 500 - 11 * 3)


@pytest.mark.parametrize("colour", [(255, 0, 0, 255), (0, 0, 0, 255), (10, 90, 20, 100)])
def test_any_one_colour_on_a_clear_layer_is_a_mask(load, run, colour):
    sample, hole = load("gravel")[:60, :60], np.pad(np.ones((10, 20), bool), ((20, 30), (9, 31)))
    Image.fromarray(sample).save("sample.png")
    Image.fromarray(np.uint8(np.where(hole[..., None], colour, (255, 255, 255, 0)))).save(
        "mask.png"
    )
    run("multiscale", "sample.png", "--hole", "mask.png", "-o", "out.png", "--seed", 1)
    expected = texsyn.multiscale(sample, hole=hole, seed=1)
    np.testing.assert_array_equal(texsyn.read_texture("out.png").values, expected)


def test_a_mask_that_covers_most_may_be_inverted(load):
    with pytest.warns(TexsynWarning, match="covers 70% .* may be inverted"):
        texsyn.multiscale(load("gravel")[:100, :100], hole=np.indices((100, 100))[1] < 70)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"grow": 2}, OptionError, "give --hole too"),
        ({"tile": True, "tile_axis": "x"}, OptionError, "either it or --tile-axis"),
        ({"tile_axis": "z"}, OptionError, "no z axis"),
        ({"hole": "edge"}, OptionError, "choose from alpha, rim"),
        ({"fill": np.full((50, 50), np.nan), "shape": (40, 90)}, OptionError, "a larger one"),
        ({"layer": np.zeros((40, 20))}, TexsynError, "multiple or fraction"),
        (
            {"patch": 16, "method": "direct"},
            OptionError,
            "--patch has no effect on --method direct",
        ),
        (
            {"blend": True, "method": "paget"},
            OptionError,
            "--blend has no effect on --method paget",
        ),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        texsyn.multiscale(np.random.default_rng(0).random((40, 40)), **options)


def test_a_flat_sample_with_other_channels_than_the_image_to_fill():
    image = np.full((9, 9, 6), 3.0)
    image[4, 4] = np.nan
    filled = texsyn.multiscale(np.full((8, 8, 5), 3.0), fill=image, seed=1)
    np.testing.assert_array_equal(filled, np.full(image.shape, 3.0))
