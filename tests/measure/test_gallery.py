"""What --plot shows of a picture, a tile and a material."""

import io
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from processes import finished

import texsyn
from texsyn.data.source_map import SourceMap
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.measure.plots.figures import figure_bytes
from texsyn.measure.report import pairs_report

pytestmark = pytest.mark.filterwarnings("error")
RANDOM = np.random.default_rng(0)


def noise(*shape, name="noise.png"):
    return Texture(RANDOM.integers(0, 256, shape, np.uint8), name=name)


def figure_of(sources, results=None, wrap=(), kept=None, **options):
    """The figure that `remap` draws of these maps."""
    places = np.zeros((results or sources)[0].shape, np.uint16)
    source_map = SourceMap(places, places, places, places, (), (), wrap=wrap, kept=kept)
    inputs = [[source] for source in sources]
    report = pairs_report("remap", inputs, results or sources, True, (), source_map, **options)
    return report.figure()


def panels(figure, *words):
    return [axes for axes in figure.axes if all(word in axes.get_title("left") for word in words)]


def shown(figure, *words):
    return np.asarray(panels(figure, *words)[0].images[0].get_array()).astype(int)


def synthesis(function, sample, **options):
    """The figure of an ensemble, and its first realisation."""
    ensemble = texsyn.Ensemble(function, sample, seed=1, **options)
    return ensemble.report(figure=True).figure(), next(iter(ensemble))


def dome():
    """A height map, and its normal map with green up."""
    down, across = np.mgrid[-32:32, -32:32]
    height = 8 * np.exp(-(down**2 + across**2) / 200)
    rise_down, rise_across = np.gradient(height)
    normals = np.dstack([-rise_across, rise_down, np.ones_like(height)])
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    return (height * 4000).astype(np.uint16), np.rint(127.5 * (normals + 1)).astype(np.uint8)


@pytest.mark.parametrize("shape", [(256, 256), (20, 3000), (3000, 20), (3, 5), (1, 1)])
def test_sample_and_result_have_one_scale_and_nothing_overlaps(shape):
    figure = figure_of([noise(64, 96, 3, name="a_long_name" * 4)], [noise(*shape, 3)])
    sample, result = (axes.get_window_extent() for axes in figure.axes[:2])
    expected = np.multiply(shape, sample.width / 96)
    assert (result.height, result.width) == pytest.approx(expected, rel=0.02, abs=1)
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert bool(panels(figure, "close-up")) == (shape != (256, 256))


def test_a_large_result_is_averaged_and_its_close_up_is_pixel_for_pixel():
    result = noise(2400, 2400, 3)
    figure = figure_of([noise(600, 700, 3)], [result])
    means = result.values.reshape(1200, 2, 1200, 2, 3).mean(axis=(1, 3))
    assert np.abs(shown(figure, "output") - means).max() <= 0.51
    page = np.asarray(Image.open(io.BytesIO(figure_bytes(figure, "png"))))[..., :3]
    left, bottom, right, top = np.rint(panels(figure, "output, close")[0].bbox.extents).astype(int)
    drawn = page[len(page) - top : len(page) - bottom, left:right]
    assert np.array_equal(drawn, result.values[976:1424, 880:1520])


def test_the_close_ups_look_at_a_hole_and_at_the_seams():
    image, kept = noise(1500, 1500, 3), np.ones((1500, 1500), bool)
    kept[-9:, :9] = False
    close_up = shown(figure_of([image], kept=kept), "output, close")
    assert np.array_equal(close_up, image.values[-448:, :640])
    close_up = shown(figure_of([image], wrap=(True, True)), "seam close")
    assert np.array_equal(close_up, np.roll(image.values, (224, 320), (0, 1))[:448, :640])


@pytest.mark.parametrize(
    ("function", "name", "options", "repeats"),
    [
        (texsyn.multiscale, "colour.png", {"tile": True}, (2, 2)),
        (texsyn.multiscale, "gravel.png", {"tile_axis": ["x"]}, (1, 2)),
        (texsyn.multiscale, "ellipses.png", {"tile": True}, (2, 2)),
        (texsyn.gibbs_boot, "gravel.png", {"boundary": "wrap", "shape": (24, 32)}, (2, 2)),
        (texsyn.interpolate, "wall.png", {"tile": True, "factor": 2}, (2, 2)),
    ],
)
@pytest.mark.filterwarnings("ignore::texsyn.TexsynWarning")
def test_a_tile_is_repeated(function, name, options, repeats, samples):
    sample = texsyn.read_texture(samples / name)
    figure, tile = synthesis(function, sample.with_values(sample.values[:64, :80]), **options)
    expected = np.tile(tile.pixels, (*repeats, 3 // tile.channels))
    assert np.array_equal(shown(figure, "repeated"), expected)
    assert not panels(figure, "repeated")[0].lines


def test_slopes_that_face_the_light_are_bright_in_every_kind_of_map():
    height, opengl = dome()
    directx = opengl.copy()
    directx[..., 1] = 255 - opengl[..., 1]
    maps = {"height": height, "OpenGL": opengl, "DirectX": directx}
    lit = {
        kind: shown(figure_of([Texture(values, name="x_disp.png")]), f"({kind})", "output")[..., 0]
        for kind, values in maps.items()
    }
    for shades in lit.values():
        level = shades[0, 0]
        assert min(shades[22, 32], shades[32, 22]) > level + 30
        assert max(shades[42, 32], shades[32, 42]) < level - 30
        assert np.abs(shades - lit["height"]).max() < 8
    forced = shown(figure_of([Texture(opengl)], normals="directx"), "(DirectX)")
    assert forced[22, 32, 0] < forced[42, 32, 0]
    assert not panels(figure_of([Texture(opengl)], normals="none"), "lit")


def test_both_sides_are_lit_on_one_scale_and_in_the_colour_maps_colours():
    height = Texture(dome()[0], name="height.png")
    red = Texture(np.full((128, 128, 3), (200, 0, 0), np.uint8))
    figure = figure_of([height, red], [height.with_values(height.values // 8), red])
    steep, gentle = (shown(figure, f"{role}, lit") for role in ("input", "output"))
    assert steep.shape == (128, 128, 3)
    assert not steep[..., 1:].any()
    assert 0 < np.ptp(gentle[..., 0]) < np.ptp(steep[..., 0]) / 2


def test_a_step_at_a_tiles_edge_shows_as_a_crease():
    ramp = Texture(np.tile(np.arange(64, dtype=np.uint8), (64, 1)), name="bump.png")
    flat, creased = (shown(figure_of([ramp], wrap=(True, x)), "output, lit") for x in (False, True))
    assert flat[9, 0, 0] > flat[9, 30, 0] * 0.75 > creased[9, 0, 0] * 2


@pytest.mark.parametrize(
    ("names", "lit"),
    [
        (["colour", "a_roughness", "a_ao"], None),
        (["colour", "a_rough", "metal_plate_disp_2k"], "metal_plate_disp_2k"),
        (["colour", "height_gloss", "RoughWallHeight"], "RoughWallHeight"),
        (["colour", "a_height", "normals"], "normals"),
        (["colour", "a_metal", "unnamed"], "unnamed"),
        (["gravel"], None),
        (["colour of a bump"], None),
    ],
)
def test_which_map_is_lit(names, lit):
    def image(name):
        if name == "normals":
            return Texture(dome()[1], name=name)
        return noise(64, 64, 3 if name.startswith("colour") else 1, name=name)

    figure = figure_of([image(name) for name in names])
    titles = [axes.get_title("left").split(" (")[0] for axes in panels(figure, ", lit")]
    assert titles == [lit] * 2 * bool(lit)
    assert len(panels(figure, "64x64")) == 2 * len(names)


def test_multiscale_shows_its_layers_and_its_hole(samples):
    wall, height = (texsyn.read_texture(samples / n) for n in ("wall.png", "wall_height.png"))
    hole = np.zeros(wall.shape, bool)
    hole[100:140, 100:140] = True
    figure, result = synthesis(texsyn.multiscale, wall, layer=[height], hole=hole)
    assert np.array_equal((shown(figure, "wall.png\ninput") != wall.values).any(axis=-1), hole)
    made = shown(figure, "wall_height.png\noutput")[..., 0]
    assert np.abs(made - result.layers[0].values / 257).max() <= 0.51
    assert len(panels(figure, "wall_height.png (height)")) == 2


def test_alpha_and_linear_light():
    clear = noise(32, 32, 4)
    clear.values[:16, :, 3], clear.values[16:, :, 3] = 0, 255
    pixels = shown(figure_of([clear]), "output")
    assert np.unique(pixels[:16]).tolist() == [166, 204]
    assert np.array_equal(pixels[16:], clear.values[16:, :, :3])
    light = RANDOM.random((32, 32, 3), np.float32) / 2
    light[0, 0], light[0, 1], light[0, 2] = 0.2, 5000, -1
    pixels = shown(figure_of([Texture(light, storage=Storage())]), "output")
    assert pixels[0, :3, 0].tolist() == [123, 255, 0]


@pytest.mark.parametrize(
    ("is_grid", "count", "has_statistics", "pictures"),
    [(False, 1, False, 2), (False, 7, True, 4), (True, 1, True, 0)],
)
def test_statisticians_keep_their_panels(is_grid, count, has_statistics, pictures):
    sample = replace(noise(48, 48), storage=Storage(is_grid=is_grid))
    figure, _ = synthesis(texsyn.multiscale, sample, count=count)
    assert bool(panels(figure, "pb:")) == bool(panels(figure, "variogram")) == has_statistics
    assert len(panels(figure, "48x48")) == pictures
    assert sum(len(axes.images) for axes in figure.axes) == (pictures or 2)


def test_a_large_material_is_lit_in_strips():
    height = noise(3000, 3000, name="height.png")
    report = pairs_report("prepare", [[noise(64, 64, name="height.png")]], [height], True)
    tracemalloc.start()
    report.figure()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 4 * height.values.size  # less than the picture alone as RGBA floats


@pytest.mark.parametrize("kind", ["png", "pdf", "svg"])
def test_the_same_material_gives_the_same_bytes(kind):
    maps = [noise(32, 32, 3), noise(32, 32, name="height.png")]
    assert len({figure_bytes(figure_of(maps, wrap=(True, True)), kind) for _ in range(2)}) == 1


def test_a_run_without_a_figure_imports_none_of_this():
    script = (
        "import sys, numpy, texsyn\n"
        "sample = numpy.random.default_rng(0).integers(0, 256, (40, 40), 'u1')\n"
        "for function in texsyn.multiscale, texsyn.interpolate:\n"
        "    texsyn.Ensemble(function, sample, seed=1).report()\n"
        "print(*sys.modules)"
    )
    modules = finished([sys.executable, "-c", script])[0].decode().split()
    late = (f"texsyn.measure.plots.{name}" for name in ("gallery", "relief", "sheet", "views"))
    assert not {"matplotlib", *late} & {*modules}
