"""The pictures of the tutorials and of the pages on options."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

import texsyn
from benchmarks.common import SAMPLES, load
from benchmarks.pictures.readme import with_wells
from benchmarks.pictures.sheet import save_sheet
from texsyn import multiscale

CORNERS = 40, 30, 360, 70, 350, 290, 50, 330


def raked(height: NDArray, like: NDArray) -> NDArray:
    """Lit from the top left, on the scale of the height map `like`."""
    slopes, own = (np.add(*np.gradient(image.astype(float))) for image in (height, like))
    return np.clip(128 + 45 * slopes / own.std(), 0, 255)


def block(volume: NDArray, zoom: int = 3) -> NDArray:
    """Three faces of a volume of shades, as an oblique drawing."""
    cells = volume if volume.ndim == 4 else np.stack([volume] * 3, axis=-1)
    cells = cells.repeat(zoom, 0).repeat(zoom, 1).repeat(zoom, 2)[::-1]
    height, length, width = cells.shape[:3]
    depth = length // 2
    picture = np.full((height + depth, width + depth, 3), 235.0)
    for step in range(depth):  # from the back to the front
        wall, left = cells[:, 2 * step], depth - step
        picture[step, left : left + width] = wall[0]
        picture[step : step + height, left + width - 1] = 0.65 * wall[:, -1]
    picture[depth:, :width] = 0.85 * cells[:, -1]
    return picture


def facies(codes: NDArray) -> NDArray:
    return np.array([(150, 125, 105), (250, 220, 110)])[codes]


def wells(folder: Path) -> None:
    channels, points = load("channels"), texsyn.read_points(SAMPLES / "wells.csv")
    ensemble = texsyn.Ensemble(multiscale, channels, points=points, count=100, seed=1)
    drawn, maps = ensemble.array(), ensemble.report(maps=True)
    row = {
        "training image; sand is black": channels,
        "one realisation, wells ringed": with_wells(drawn[0]),
        "another": with_wells(drawn[1]),
        "probability of sand; white is 1": with_wells(maps.mean(as_picture=True).values),
        "entropy; white is 1": with_wells(maps.spread(as_picture=True).values),
    }
    save_sheet([row], folder / "tutorial_wells.png")


def volumes(folder: Path) -> None:
    lenses, section = load("lenses.tiff"), load("indicator")
    row = {
        "lenses.tiff": block(facies(lenses)),
        "--size 80x60x24": block(facies(multiscale(lenses, shape=(24, 60, 80), seed=1))),
        "indicator.png": section,
        "--size 48x48x48, enlarged 3 times": block(multiscale(section, shape=(48, 48, 48), seed=1)),
    }
    save_sheet([row], folder / "volumes.png")


def options(folder: Path) -> None:
    def save(name: str, row: dict[str, NDArray]) -> None:
        save_sheet([row], folder / f"{name}.png")

    colour, wall, channels = load("colour"), load("wall"), load("channels")
    tile = multiscale(colour, shape=(200, 300), tile=True, seed=1)
    seamless = multiscale(load("gravel"), hole="rim", tile=True, seed=1)
    wider = multiscale(wall, fill=wall, shape=(320, 480), seed=1)
    rows = [
        {"colour.png --tile --size 300x200, laid twice": np.hstack([tile, tile])},
        {"gravel.png --hole rim --tile, laid twice": np.hstack([seamless, seamless])},
        {"wall.png --fill wall.png --size 480x320": wider},
    ]
    save_sheet(rows, folder / "holes.png")
    photo = load("photo.jpg")
    sample = texsyn.prepare(photo, corners=CORNERS, shape=(288, 288), flatten=True)
    save("prepare", {"photograph": photo, "prepared": sample})
    # The tutorial's height map takes part in the matching, so the tile depends on it.
    redness = ndimage.gaussian_filter(sample[..., 0].astype(float) - sample[..., 2], 1)
    relief = np.interp(redness, (redness.min(), redness.max()), (15_000, 50_000)).astype(np.uint16)
    tile, _ = multiscale(sample, layer=[relief], shape=(512, 512), tile=True, seed=1)
    laid = texsyn.prepare(np.tile(tile, (2, 2, 1)), shape=(400, 400))
    save(
        "tutorial_material",
        {"photograph": photo, "prepared": sample, "the tile, laid 2x2 and shrunk": laid},
    )
    height = ndimage.gaussian_filter(load("gravel").astype(float), 3)
    source_map = texsyn.multiscale_map(load("gravel"), shape=(300, 420), patch=80, seed=1)
    save(
        "blending",
        {
            name: raked(texsyn.remap(source_map, height, blend=blend), height)
            for name, blend in (("remap", False), ("remap --blend", True))
        },
    )
    trend = load("trend.tiff")
    ensemble = texsyn.Ensemble(multiscale, channels, soft={0: trend}, count=10, seed=1)
    drawn, maps = ensemble.array(), ensemble.report(maps=True)
    save(
        "soft",
        {
            "trend.tiff; white is 1": np.rint(255 * trend),
            "a realisation; black is code 0": drawn[0],
            "--save-mean of 10; white is 1": maps.mean(as_picture=True).values,
            "--proportions 0=0.4": multiscale(channels, proportions={0: 0.4}, seed=1),
        },
    )
    y, x = np.indices((300, 300))
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(200, 200)), (0.8, 14))
    wood = np.uint8(np.clip((170, 115, 65) * (1 + 0.17 * grain / grain.std())[..., None], 0, 255))
    save(
        "rotation",
        {
            "--rotate fan.tiff": multiscale(channels, rotate=load("fan.tiff"), seed=1),
            "grain round a curve": multiscale(
                wood, shape=y.shape, rotate=np.degrees(np.arctan2(330 - y, x + 30)) - 90, seed=1
            ),
            "--scale from 0.5 to 2": multiscale(
                colour, shape=y.shape, scale=2 ** (x / 150 - 1), seed=1
            ),
        },
    )


def draw(folder: Path) -> None:
    wells(folder)
    volumes(folder)
    options(folder)
