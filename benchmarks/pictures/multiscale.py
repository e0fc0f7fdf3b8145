"""The pictures of the page on `multiscale`."""

from pathlib import Path

from benchmarks.common import load
from benchmarks.pictures.sheet import save_sheet
from texsyn import multiscale


def draw(folder: Path) -> None:
    colour = load("colour")
    made = multiscale(colour, shape=(256, 640), seed=1)
    save_sheet([{"sample": colour, "multiscale --size 640x256": made}], folder / "multiscale.png")
    sample = colour[:160, :160]
    row = {
        f"--patch {n}": multiscale(sample, shape=(240, 240), patch=n, seed=1) for n in (12, 30, 80)
    }
    save_sheet([{"sample": sample} | row], folder / "patch.png")
