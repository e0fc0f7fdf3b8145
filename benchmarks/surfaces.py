"""Real surfaces made again from a sixteenth of their area, beside G'MIC and the true surface."""

import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

import texsyn
from benchmarks import fidelity
from benchmarks.common import data_file, print_table, run, run_parts
from benchmarks.peers import gmic_command

TUNING = "Bark014", "Concrete012_height", "Grass004_height", "PavingStones069", "Rock022"
TUNING += "Rock030_height", "cobblestone"
HELD_BACK = "Concrete027", "Gravel011_height", "PavingStones054_height", "Rock029_height"
HELD_BACK += "Rock053", "Wood043"
SCORES = {
    "echo": fidelity.echo,
    "bands": fidelity.bands,
    "contrast": fidelity.contrast,
    "detail": fidelity.detail_ratio,
    "large tones": fidelity.large_tones,
}
CORNERS = (0, 0), (384, 384), (768, 512)
"""Where the 256x256 samples are cut from a surface of 1024x1024."""


def surface(name: str) -> NDArray:
    path = data_file(f"surfaces/{name}.jpg", "none")
    if not path.is_file():
        print("The surfaces are left out: set TEXSYN_TEST_DATA.")
        sys.exit()
    return texsyn.read_texture(path).values


def samples(name: str) -> list[NDArray]:
    return [surface(name)[y : y + 256, x : x + 256] for y, x in CORNERS]


def by_gmic(sample: NDArray) -> NDArray | None:
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(sample).save(path := Path(folder, "sample.png"))
        if not (command := gmic_command(path, 1024, Path(folder, "out.png"), 1)):
            return None
        run(command)
        return texsyn.read_texture(Path(folder, "out.png")).values


def rows(names: Sequence[str]) -> Iterator[Sequence[object]]:
    def cells(scores: NDArray) -> list[str]:
        return [" / ".join(f"{value:.2f}" for value in column) for column in scores.T]

    means = []
    for name in names:
        each = []
        for seed, sample in enumerate(samples(name)):
            ours = texsyn.multiscale(sample, shape=(1024, 1024), seed=seed)
            outputs = (one for one in (ours, by_gmic(sample), surface(name)) if one is not None)
            each.append([[score(sample, one) for score in SCORES.values()] for one in outputs])
        means.append(np.mean(each, axis=0))
        yield name, *cells(means[-1])
    yield "mean", *cells(np.mean(means, axis=0))


def held_back() -> None:
    print_table("Held back: texsyn / G'MIC / true", ("surface", *SCORES), rows(HELD_BACK))


def tuning() -> None:
    print_table("For tuning: texsyn / G'MIC / true", ("surface", *SCORES), rows(TUNING))


def turned() -> None:
    def means(augment: str | None) -> list[float]:
        each = [sample for name in HELD_BACK for sample in samples(name)]
        made = [texsyn.multiscale(one, shape=(1024, 1024), augment=augment, seed=1) for one in each]
        return [np.mean([*map(f, each, made)]) for f in (fidelity.echo, fidelity.mirrored)]

    scores = ((augment or "none", *means(augment)) for augment in (None, "flips", "both"))
    true = [(samples(name)[0], surface(name)) for name in HELD_BACK]
    real = (np.mean([f(*pair) for pair in true]) for f in (fidelity.echo, fidelity.mirrored))
    header = "--augment", "echo", "mirrored"
    print_table("Held back, with turns", header, [*scores, ("the true surfaces", *real)])


def heights() -> None:
    def creases(name: str) -> Iterator[list[float]]:
        options = {"shape": (1024, 1024), "seed": 1}
        for height, colour in zip(samples(name), samples("Rock053"), strict=True):
            alone = texsyn.multiscale(height, blend=True, **options)
            layer = texsyn.multiscale(colour, layer=height, **options)[1]
            replayed = texsyn.remap(texsyn.multiscale_map(colour, **options), height, blend=True)
            yield [fidelity.crease(height, one) for one in (alone, layer, replayed)]

    def row(name: str) -> Sequence[object]:
        each = np.array([*creases(name)]).T
        return name, *(f"{np.mean(way):.2f} ({max(way):.2f})" for way in each)

    names = [name for name in (*HELD_BACK, *TUNING) if name.endswith("_height")]
    header = "height map", "`--blend`", "`--layer`", "`remap --blend`"
    print_table("Crease: mean (most)", header, map(row, names))


if __name__ == "__main__":
    warnings.simplefilter("ignore", texsyn.TexsynWarning)
    run_parts(held_back, tuning, turned, heights)
