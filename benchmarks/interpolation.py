"""`texsyn interpolate` on points: its quality with every second pixel kept, and its speed.

python -m benchmarks.interpolation [speed|quality] prints one half of the tables.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage
from skimage import data

from benchmarks.common import (
    SAMPLES,
    TEXSYN,
    data_file,
    print_table,
    run,
    run_parts,
    seconds,
    textures,
)
from texsyn import interpolate, interpolation_scores
from texsyn.methods.interpolation.alignment import Alignment
from texsyn.methods.interpolation.baselines import baseline

OTHERS = ("astronaut", "camera", "chelsea", "coffee", "coins", "moon", "page", "rocket", "text")
SETTINGS = {
    "noise 0": {"noise": 0},
    "default": {},
    "causal, noise 0": {"method": "causal", "noise": 0},
    "causal": {"method": "causal"},
}
SCIPY_COMMAND = """
import sys, imageio.v3 as iio, numpy as np
from scipy.ndimage import map_coordinates
image = iio.imread(sys.argv[1])
fine = map_coordinates(image, np.indices(2 * np.array(image.shape)) / 2, float, 3, "nearest")
iio.imwrite(sys.argv[2], np.rint(fine).clip(0, 255).astype(np.uint8))
"""


def detail(image: NDArray) -> float:
    return float(np.sqrt(sum(np.mean(np.diff(1.0 * image, axis=axis) ** 2) for axis in (0, 1))))


def doubled(coarse: NDArray) -> Alignment:
    return Alignment(coarse.shape[:2], (2 * coarse.shape[0], 2 * coarse.shape[1]))


def measure(true: NDArray) -> dict[str, dict[str, float]]:
    """Each method's PSNR, SSIM, texture score and share of the true detail."""
    true = np.atleast_3d(true[: len(true) // 2 * 2, : true.shape[1] // 2 * 2])
    coarse, scores = true[::2, ::2], {}
    for name, settings in SETTINGS.items():
        result = interpolate(coarse, seed=1, **settings)
        scores |= interpolation_scores(coarse, result, reference=true)
        scores[name] = scores["result"] | {"detail": detail(result) / detail(true)}
    scores["spline"]["detail"] = detail(baseline("spline", coarse, doubled(coarse))) / detail(true)
    usual = max(scores["bilinear"]["psnr"], scores["spline"]["psnr"])
    scores["gain"] = {"psnr": scores["noise 0"]["psnr"] - usual}
    return scores


def print_scores(title: str, images: dict[str, NDArray]) -> None:
    measured = {name: measure(true) for name, true in images.items()}
    tables = {
        "PSNR in dB": [
            (name, "psnr") for name in ("bilinear", "bicubic", "spline", *SETTINGS, "gain")
        ],
        "detail and texture score": [
            (name, key) for key in ("detail", "texture") for name in ("spline", "default", "causal")
        ],
    }
    for subject, columns in tables.items():
        rows = {name: [scores[m][key] for m, key in columns] for name, scores in measured.items()}
        rows["mean"] = list(np.mean(list(rows.values()), axis=0))
        header = [name if key == "psnr" else f"{key}: {name}" for name, key in columns]
        cells = ([name, *(f"{value:.2f}" for value in row)] for name, row in rows.items())
        print_table(f"{title}: {subject}", ["image", *header], cells)


def gain(true: NDArray) -> float:
    """The decibels by which the best estimate beats the better of bilinear and spline."""
    coarse = true[::2, ::2, None]
    made = [baseline(name, coarse, doubled(coarse)) for name in ("bilinear", "spline")]
    made.append(interpolate(coarse, noise=0, kind="continuous"))
    *usual, ours = (np.mean((1.0 * image[..., 0] - true) ** 2) for image in made)
    return float(10 * np.log10(min(usual) / ours))


def smooth_rows(images: list[NDArray]) -> Iterator[list[object]]:
    greys = [np.atleast_3d(image)[:160, :160, 0] for image in images]

    def blurred(grey: NDArray, sigma: float) -> NDArray:
        return np.rint(ndimage.gaussian_filter(1.0 * grey, sigma)).astype(np.uint8)

    def scaled_up(grey: NDArray, how: Image.Resampling) -> NDArray:
        return np.asarray(Image.fromarray(grey[:56, :56]).resize((168, 168), how))

    wall = iio.imread(data_file("regular/old_wall_height.png", "wall_height.png"))
    kinds = {
        "a wall's height map": [wall[:256, :256]],
        **{f"blurred, sigma {s}": [blurred(grey, s) for grey in greys] for s in (0.7, 1, 2, 4)},
        "blurred, sigma 2, in floats": [ndimage.gaussian_filter(1.0 * grey, 2) for grey in greys],
        "blurred, sigma 2, and cropped": [blurred(grey, 2)[10:-10, 10:-10] for grey in greys],
        "scaled up three times, bicubic": [scaled_up(grey, Image.BICUBIC) for grey in greys],
        "scaled up three times, Lanczos": [scaled_up(grey, Image.LANCZOS) for grey in greys],
    }
    for kind, pictures in kinds.items():
        gains = np.array([gain(true) for true in pictures])
        yield [kind, len(gains), f"{gains.mean():.2f}", f"{gains.min():.2f}", np.sum(gains < -0.2)]


def call_rows(images: dict[str, NDArray]) -> Iterator[list[object]]:
    places = np.indices((2048, 2048)) / 2
    for name, image in images.items():
        scipy = seconds(lambda i=image: ndimage.map_coordinates(i, places, float, 3, "nearest"))
        for options in {}, {"threads": 1}, {"method": "causal"}:
            ours = seconds(lambda i=image, o=options: interpolate(i, seed=1, **o))
            label = ", ".join(f"{key} {value}" for key, value in options.items()) or "default"
            yield [name, label, ours, scipy, ours / scipy]


def command_row(image: NDArray) -> list[object]:
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "in.png"), Path(folder, "out.png")
        iio.imwrite(given, image)
        scipy = run([sys.executable, "-c", SCIPY_COMMAND, given, made], repeats=3)
        ours = run([*TEXSYN, "interpolate", given, "-o", made], repeats=3)
    return [ours.seconds, scipy.seconds, ours.seconds / scipy.seconds, round(ours.mebibytes)]


def speed() -> None:
    gravel = data.gravel()
    large = {
        "gravel": np.block([[gravel, gravel.T], [gravel[::-1].T, gravel[::-1, ::-1]]]),
        "tiled brick, with the most peaks": np.tile(
            iio.imread(SAMPLES / "brick.png")[:128, :128], (8, 8)
        ),
    }
    # First, since a child's peak memory is at least what its parent held.
    print_table(
        "1024x1024 grey to 2048x2048: whole processes, PNG to PNG",
        ["texsyn s", "SciPy s", "ratio", "texsyn MiB"],
        [command_row(large["gravel"])],
    )
    print_table(
        "1024x1024 grey to 2048x2048: the call, against cubic map_coordinates",
        ["image", "options", "texsyn s", "SciPy s", "ratio"],
        call_rows(large),
    )


def quality() -> None:
    own = {path.stem: iio.imread(path) for path in textures()}
    photographs = {name: getattr(data, name)()[:384, :384] for name in OTHERS}
    print_scores("Textures", own)
    print_scores("Photographs", photographs)
    header = ["pictures", "count", "mean gain", "least gain", "below -0.2"]
    print_table("Smooth pictures", header, smooth_rows([*own.values(), *photographs.values()]))


if __name__ == "__main__":
    run_parts(speed, quality)
