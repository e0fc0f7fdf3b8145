"""`texsyn interpolate --pixels areas` beside Lanczos: error, detail, shrinking back, and speed.

python -m benchmarks.areas [speed|quality] prints one half of the tables.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from skimage import data

from benchmarks.common import SAMPLES, TEXSYN, data_file, print_table, run, run_parts, textures
from benchmarks.interpolation import detail
from texsyn import interpolate

FACTORS = (2, 3, 4)
SIDE = 240  # every factor divides it
# No constant was chosen on these. The tuning set has the seven textures, the other nine surfaces,
# the regular patterns, scikit-image's astronaut, camera, coffee and coins, and power-law fields.
SURFACES = (
    "Bricks032", "Concrete027", "Gravel011_height", "PavingStones054_height", "Planks003",
    "Rock029_height", "Rock053", "cobblestone",
)  # fmt: skip
PHOTOGRAPHS = ("chelsea", "moon", "rocket", "retina", "immunohistochemistry")
LANCZOS_COMMAND = """
import sys
from PIL import Image
Image.MAX_IMAGE_PIXELS = None
Image.open(sys.argv[1]).resize((int(sys.argv[3]),) * 2, Image.LANCZOS).save(sys.argv[2])
"""


def lanczos(image: NDArray, side: int) -> NDArray:
    return np.asarray(Image.fromarray(image).resize((side, side), Image.LANCZOS))


def means(image: NDArray, side: int) -> NDArray:
    """The means of a square image under a coarser grid, with pixels on a border shared by area."""
    edges, starts = np.linspace(0, len(image), side + 1), np.arange(len(image))
    overlaps = np.minimum(edges[1:, None], starts + 1) - np.maximum(edges[:-1, None], starts)
    weights = overlaps.clip(0) / edges[1]
    return np.einsum("ai,bj,ij...->ab...", weights, weights, image, optimize=True)


def block_means(image: NDArray, factor: int) -> NDArray:
    return np.rint(means(image, len(image) // factor)).astype(np.uint8)


def middle(image: NDArray) -> NDArray:
    top, left = ((side - SIDE) // 2 for side in image.shape[:2])
    return image[top : top + SIDE, left : left + SIDE]


def gain(small: NDArray, true: NDArray) -> float:
    """The decibels by which the best estimate beats Lanczos."""
    made = lanczos(small, SIDE), interpolate(small, shape=(SIDE, SIDE), noise=0)
    usual, ours = (np.mean((1.0 * image - true) ** 2) for image in made)
    return float(10 * np.log10(usual / ours))


def measure(true: NDArray) -> list[float]:
    """The gains after block means and after Lanczos, then the details, at each factor."""
    smalls = [block_means(true, factor) for factor in FACTORS]
    made = [lanczos(small, SIDE) for small in smalls]
    made += [interpolate(small, shape=(SIDE, SIDE), seed=1) for small in smalls]
    smalls += [lanczos(true, SIDE // factor) for factor in FACTORS]
    return [gain(small, true) for small in smalls] + [detail(m) / detail(true) for m in made]


def score_rows(images: dict[str, NDArray]) -> Iterator[list[object]]:
    rows = {name: measure(middle(true)) for name, true in images.items()}
    table = np.array(list(rows.values()))
    rows |= {"mean": table.mean(axis=0), "least": table.min(axis=0), "most": table.max(axis=0)}
    return ([name, *(f"{value:.2f}" for value in row)] for name, row in rows.items())


def quality() -> None:
    surfaces = {}
    for name in SURFACES:
        if (path := data_file(f"surfaces/{name}.jpg", "none")).is_file():
            whole = iio.imread(path, mode="RGB")
            surfaces |= {name: whole, f"{name}, a third": lanczos(whole, len(whole) // 3)}
    sets = {
        "Textures": {path.stem: iio.imread(path) for path in textures()},
        "Held-out surfaces": surfaces,
        "Held-out photographs": {n: getattr(data, n)() for n in PHOTOGRAPHS},
    }
    kinds = "gain", "gain after Lanczos", "detail of Lanczos", "detail"
    header = ["image", *(f"{kind} {factor}x" for kind in kinds for factor in FACTORS)]
    for title, images in sets.items():
        if images:
            print_table(title, header, score_rows(images))

    def errors(factor: float) -> list[object]:
        images = [middle(image) for image in sets["Textures"].values()]
        misses = [
            means(interpolate(i, factor=factor, pixels="areas", seed=1), SIDE) - i for i in images
        ]
        spreads = [miss.std() for miss in misses]
        return [factor, float(np.mean(spreads)), max(spreads), max(abs(m).max() for m in misses)]

    header = ["factor", "mean RMS", "largest RMS", "worst pixel"]
    print_table("Shrinking back, in levels", header, map(errors, (1.1, 1.5, 2, 2.5, 3, 3.7, 5)))


def speed_rows(side: int, factors: tuple[float, ...], repeats: int) -> Iterator[list[object]]:
    sample = iio.imread(SAMPLES / "colour.png")
    with tempfile.TemporaryDirectory() as folder:
        half, given, made = (Path(folder, f"{name}.png") for name in ("half", "in", "out"))

        def write(path: Path, small: int) -> None:
            padding = [(0, max(small - len(sample), 0))] * 2 + [(0, 0)]
            iio.imwrite(path, np.pad(sample, padding, "symmetric")[:small, :small])

        write(half, side // 2)
        for factor in factors:
            write(given, round(side / factor))
            commands = (
                [*TEXSYN, "interpolate", given, "-o", made, "--size", side],
                [sys.executable, "-c", LANCZOS_COMMAND, given, made, side],
                [*TEXSYN, "interpolate", half, "-o", made],
            )
            # They take turns, so that a slow spell of the machine falls on all three.
            costs = [[run(command) for command in commands] for _ in range(repeats)]
            ours, peer, points = np.median([[c.seconds for c in turn] for turn in costs], axis=0)
            memory = round(max(turn[0].mebibytes for turn in costs))
            yield [factor, ours, peer, ours / peer, ours / points, memory]


def speed() -> None:
    header = ["factor", "texsyn s", "Lanczos s", "over Lanczos", "over points at 2x", "texsyn MiB"]
    for side, factors, repeats in (
        (2048, (1.5, 2, 2.1, 2.5, 3, 4, 16), 5),
        (6480, (1.5, 2, 3), 3),
    ):
        title = f"To {side}x{side} in colour: whole processes, PNG to PNG"
        print_table(title, header, speed_rows(side, factors, repeats))


if __name__ == "__main__":
    run_parts(speed, quality)
