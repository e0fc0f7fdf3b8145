"""Make the files of this folder again: `python sample_textures/generate.py [FOLDER]`."""

import itertools
import sys
from pathlib import Path

import numpy as np
import tifffile
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage
from skimage import data, draw, feature, segmentation, transform

CROP = np.s_[128:384, 128:384]
# Multipliers of red, green and blue: sandstone, rust, slate, ochre, quartz and serpentine.
STONE_TINTS = np.array(
    [
        (1.25, 1.08, 0.84),
        (1.22, 0.84, 0.64),
        (0.82, 0.92, 1.04),
        (1.30, 1.04, 0.62),
        (1.22, 1.18, 1.10),
        (0.92, 0.98, 0.82),
    ]
)


def tinted_gravel(rng: np.random.Generator) -> NDArray[np.uint8]:
    """Another part of the gravel photograph, with a colour for each stone."""
    grey = data.gravel()[:256, 256:].astype(float)
    relief = ndimage.gaussian_filter(grey, 0.8)
    stones = relief > ndimage.gaussian_filter(grey, 10) - 12
    depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(stones), 1.5)
    centres = feature.peak_local_max(depth, min_distance=5, exclude_border=False)
    markers = np.zeros(grey.shape, int)
    markers[tuple(centres.T)] = np.arange(1, len(centres) + 1)
    labels = segmentation.watershed(-relief - 10 * depth, markers)
    tints = STONE_TINTS[rng.integers(len(STONE_TINTS), size=len(centres) + 1)][labels]
    tints = ndimage.gaussian_filter(tints, (0.8, 0.8, 0))
    return np.rint(np.clip(grey[..., None] * tints, 0, 255)).astype(np.uint8)


def smooth_noise(rng: np.random.Generator, shape: tuple[int, ...], scales: tuple) -> NDArray:
    noise = ndimage.gaussian_filter(rng.standard_normal(shape), scales, mode="wrap")
    return (noise - noise.mean()) / noise.std()


def distance_to_rivers(rng: np.random.Generator, side: int, rivers: int, swing: float) -> NDArray:
    """Each pixel's distance to the nearest of some meandering lines, which run left to right."""
    fine = 4  # drawn larger, so that the banks come out smooth
    along = np.arange(side * fine * 4)
    lines = np.zeros((3 * side * fine, side * fine), bool)
    for river in range(-1, rivers + 1):
        wavelength = rng.uniform(55, 85) * fine * 4
        phase = 2 * np.pi * along / wavelength + rng.uniform(0, 2 * np.pi)
        drift, wobble = smooth_noise(rng, (2, len(along)), (0, 22 * fine * 4))
        middle = side + (river + 0.5) * side / rivers
        rows = middle + swing * (np.sin(phase + 0.7 * wobble) + 0.6 * drift)
        lines[np.rint(rows * fine).astype(int), along // 4] = True
    distance = ndimage.distance_transform_edt(~lines) / fine
    return distance[side * fine : 2 * side * fine : fine, ::fine]


def channels(rng: np.random.Generator) -> NDArray[np.bool_]:
    distance = distance_to_rivers(rng, side=200, rivers=8, swing=8.5)
    return distance <= np.quantile(distance, 0.28)


def facies(rng: np.random.Generator) -> NDArray:
    """0 is floodplain, 1 is channel, and 2 is the levee that always lies between them."""
    distance = distance_to_rivers(rng, side=150, rivers=5, swing=8)
    levee = np.maximum(5.8 + 1.0 * smooth_noise(rng, distance.shape, (5, 5)), 4.5)
    return np.select([distance <= 2.9, distance <= levee], [1, 2], 0)


def ellipses(rng: np.random.Generator, side: int = 160, margin: int = 12) -> NDArray[np.bool_]:
    """A Boolean model: ellipses on Poisson points, some of which lie outside the picture."""
    black = np.zeros((side, side), bool)
    for _ in range(rng.poisson(0.003 * (side + 2 * margin) ** 2)):
        row, column = rng.uniform(-margin, side + margin, 2)
        length, tilt = rng.uniform(7, 11), rng.normal(0.5, 0.15)
        black[draw.ellipse(row, column, 0.45 * length, length, black.shape, tilt)] = True
    return black


def indicator(rng: np.random.Generator) -> NDArray[np.bool_]:
    """The top 35% of a Gaussian field whose range is longer across than down."""
    field = smooth_noise(rng, (256, 256), (2, 4))[:128, :128]
    return field > np.quantile(field, 0.65)


def wall(rng: np.random.Generator, side: int = 256) -> tuple[NDArray, NDArray]:
    """The colour and height of bricks in running bond, whose period is no whole number."""
    course, length = 25.6, 64.0
    y, x = np.indices((side, side)) + 0.5 * smooth_noise(rng, (2, side, side), (0, 3, 3))
    row = np.floor((y + 9) / course).astype(int)
    along = x + 20 + row % 2 * length / 2
    column = np.floor(along / length).astype(int)
    to_joint = np.minimum(
        course / 2 - np.abs((y + 9) % course - course / 2),
        length / 2 - np.abs(along % length - length / 2),
    )
    brick = np.clip((to_joint - 1.3) / 1.6, 0, 1)
    shade, hue, level = rng.standard_normal((3, row.max() + 1, column.max() + 1))[:, row, column]
    grain, mottle = (smooth_noise(rng, (side, side), (scale, scale)) for scale in (0.8, 4))
    clay = np.array([158, 82, 60]) * (1 + 0.11 * shade + 0.05 * mottle)[..., None]
    clay += hue[..., None] * (0, 6, 4)
    colour = brick[..., None] * clay + (1 - brick[..., None]) * (182, 175, 162)
    colour *= 1 + 0.045 * grain[..., None]
    height = 0.3 + brick * (0.4 + 0.04 * level + 0.02 * mottle) + 0.006 * grain
    return np.rint(colour.clip(0, 255)).astype(np.uint8), ndimage.gaussian_filter(height, 0.6)


def normal_map(height: NDArray, relief: float = 8) -> NDArray[np.uint8]:
    """Green points up, as in OpenGL. `relief` is the height of 1 in pixels."""
    down, across = np.gradient(height * relief)
    vectors = np.dstack([-across, down, np.ones_like(down)])
    vectors /= np.linalg.norm(vectors, axis=2, keepdims=True)
    return np.rint(127.5 + 127.5 * vectors).astype(np.uint8)


def snapshot(rng: np.random.Generator) -> NDArray[np.uint8]:
    """A larger wall as a phone would see it: from the side, and lit from the left."""
    colour = wall(rng, 512)[0]
    seen = np.array([(40, 30), (360, 70), (350, 290), (50, 330)])
    flat = np.array([(112, 112), (400, 112), (400, 400), (112, 400)])
    view = transform.estimate_transform("projective", seen, flat)
    picture = transform.warp(colour, view, output_shape=(360, 400), order=3, mode="reflect")
    light = np.linspace(1.25, 0.6, 400) * np.linspace(1.05, 0.9, 360)[:, None]
    return np.rint(255 * np.clip(picture * light[..., None], 0, 1)).astype(np.uint8)


def path(rng: np.random.Generator) -> tuple[NDArray, NDArray]:
    """Patches of grass on gravel, and the guide that is white on the grass."""
    is_grass = smooth_noise(rng, (256, 256), (17, 17)) > 0.1
    grass = data.grass()[CROP].astype(float)
    # Bright blades stick out over the border.
    cover = ndimage.gaussian_filter(is_grass * 1.0, 3) + (grass - grass.mean()) / 250
    cover = np.clip((cover - 0.5) * 8 + 0.5, 0, 1)[..., None]
    stones = data.gravel()[CROP][..., None] * np.array([1.2, 1.1, 0.95])
    colour = cover * grass[..., None] * (0.62, 0.9, 0.35) + (1 - cover) * stones
    return np.rint(colour.clip(0, 255)).astype(np.uint8), is_grass * np.uint8(255)


def garden_plan() -> NDArray[np.uint8]:
    """A winding path of gravel, and a round bed, painted with a soft brush."""
    y, x = np.indices((320, 480))
    is_gravel = np.abs(y - 170 - 70 * np.sin(x / 62)) < 34
    is_gravel |= np.hypot(y - 70, x - 100) < 42
    return np.rint(ndimage.gaussian_filter(~is_gravel * 255.0, 2)).astype(np.uint8)


def with_ball(picture: NDArray) -> tuple[NDArray, NDArray]:
    """A picture with a ball lying on it, and a mask that covers the ball."""
    y, x = np.indices(picture.shape[:2])
    radius = np.hypot(y - 120, x - 140)
    shine = 1.1 - np.hypot(y - 106, x - 126)[..., None] / 75
    cover = np.clip(38 - radius, 0, 1)[..., None]
    colour = cover * shine * (230, 40, 40) + (1 - cover) * picture
    return np.rint(colour.clip(0, 255)).astype(np.uint8), (radius < 41) * np.uint8(255)


def lenses(rng: np.random.Generator) -> NDArray[np.uint8]:
    """A volume of flat lenses (code 1), as (planes, rows, columns)."""
    field = smooth_noise(rng, (32, 64, 64), (1, 3, 4.5))
    return (field > np.quantile(field, 0.7)).astype(np.uint8)


def fluvial(rng: np.random.Generator) -> NDArray[np.uint8]:
    """Sinuous channels of sand (1) along x, with levees of silt (2), in clay (0).

    Plane 0 is the lowest. The channels are laid from the bottom up, and each cuts into older ones.
    """
    shape = planes, rows, columns = 40, 80, 120
    half_width, depth, levee_width = 3.5, 3.5, 2.5
    codes, x = np.zeros(shape, np.uint8), np.arange(columns)
    # Channels lie a little beyond the sides and the top too, so that those are like the middle.
    for top in range(planes + 3):
        drift, wobble = smooth_noise(rng, (2, 4 * columns), (0, 14))[:, :columns]
        phase = 2 * np.pi * (x / rng.uniform(36, 52) + rng.random()) + 0.5 * wobble
        middle = rng.uniform(-8, rows + 8) + 5 * np.sin(phase) + 2 * drift
        across = np.abs(np.arange(rows)[:, None] - middle) / np.hypot(1, np.gradient(middle))
        below = top - np.arange(planes)[:, None, None]
        codes[(below == 0) & (across < half_width + levee_width) & (codes == 0)] = 2
        codes[(below >= 0) & (below < depth * (1 - (across / half_width) ** 2))] = 1
    return codes


def write_boreholes(path: Path, rng: np.random.Generator, count: int = 12) -> None:
    """Logs through other channels of the same kind as fluvial.tiff, in cells of 10 by 10 by 1 m."""
    truth = fluvial(rng)[:16, :40, :48]
    west, south, top = 500_000, 4_100_000, 46
    lines = ["well,x,y,collar,from,to,facies"]
    for number, cell in enumerate(rng.choice(truth[0].size, count, replace=False), 1):
        north, east = np.unravel_index(cell, truth[0].shape)
        well, start = f"BH{number:02},{west + 10 * east + 5},{south + 10 * north + 5},{top}", 0
        for code, run in itertools.groupby(truth[::-1, north, east][: rng.integers(11, 17)]):
            end = start + len(list(run))
            lines.append(f"{well},{start},{end},{('clay', 'sand', 'silt')[code]}")
            start = end
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_examples(folder: Path) -> None:
    """The inputs of the manual's examples for materials, holes, steering and volumes."""
    colour, height = wall(np.random.default_rng(3))
    grassy, guide = path(np.random.default_rng(6))
    ball, mask = with_ball(tinted_gravel(np.random.default_rng(1)))
    pictures = {
        "wall": colour,
        "wall_height": np.rint(height * 65535).astype(np.uint16),
        "wall_normal": normal_map(height),
        "path": grassy,
        "path_guide": guide,
        "garden_plan": garden_plan(),
        "ball": ball,
        "ball_mask": mask,
    }
    for name, pixels in pictures.items():
        Image.fromarray(pixels).save(folder / f"{name}.png", optimize=True)
    Image.fromarray(snapshot(np.random.default_rng(4))).save(folder / "photo.jpg", quality=90)
    y, x = np.indices((200, 200))
    grids = {
        "fan": np.degrees(np.arctan2(100 - y, x + 70)).astype(np.float32),
        "trend": np.broadcast_to(np.linspace(0.55, 0.05, 200, dtype=np.float32)[:, None], y.shape),
        "lenses": lenses(np.random.default_rng(7)),
        "fluvial": fluvial(np.random.default_rng(8)),
    }
    for name, values in grids.items():
        tifffile.imwrite(folder / f"{name}.tiff", values, compression="zlib", metadata=None)


def write_wells(path: Path, rng: np.random.Generator, count: int = 30) -> None:
    """Hard data from other channels of the same kind as channels.png."""
    truth = np.where(channels(rng), 0, 255)[::-1]
    y, x = np.unravel_index(rng.choice(truth.size, count, replace=False), truth.shape)
    np.savetxt(path, np.c_[x, y, truth[y, x]], "%d", ",", header="x,y,value", comments="")


def main(folder: Path) -> None:
    for name in ("brick", "grass", "gravel"):
        Image.fromarray(getattr(data, name)()[CROP]).save(folder / f"{name}.png", optimize=True)
    colour = tinted_gravel(np.random.default_rng(1))
    Image.fromarray(colour).save(folder / "colour.png", optimize=True)
    for make, seed in ((channels, 1), (ellipses, 4), (indicator, 1)):
        shades = np.where(make(np.random.default_rng(seed)), 0, 255).astype(np.uint8)
        Image.fromarray(shades).save(folder / f"{make.__name__}.png", optimize=True)
    codes = facies(np.random.default_rng(2))
    header = f"{codes.shape[1]} {codes.shape[0]} 1\n1\nfacies"
    np.savetxt(folder / "facies.gslib", codes[::-1].ravel(), "%d", header=header, comments="")
    write_wells(folder / "wells.csv", np.random.default_rng(5))
    write_boreholes(folder / "boreholes.csv", np.random.default_rng(9))
    write_examples(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
