"""Make the files of this folder again: `python sample_textures/generate.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage
from skimage import data, draw, feature, segmentation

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


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
