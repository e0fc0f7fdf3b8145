"""The figure of an ensemble, for docs/ensembles.md."""

from pathlib import Path

from PIL import Image

from benchmarks.common import SAMPLES, TEXSYN, run


def draw(folder: Path) -> None:
    path = folder / "ensemble.png"
    run([*TEXSYN, "multiscale", SAMPLES / "ellipses.png", "-n", 200, "--seed", 1, "--plot", path])
    with Image.open(path) as figure:
        small = figure.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)
