"""The README's picture, and synthesis under constraints."""

from pathlib import Path

import numpy as np

from benchmarks.common import SAMPLES
from benchmarks.pictures.sheet import save_sheet
from texsyn import multiscale, read_texture


def draw(folder: Path) -> None:
    colour, brick, grass, channels = (
        read_texture(SAMPLES / f"{name}.png").values
        for name in ("colour", "brick", "grass", "channels")
    )
    row = {}
    for name, sample in (("stones", colour[:150, :150]), ("channels", channels)):
        row[f"sample of {name}"] = sample
        row[f"new {name}"] = multiscale(sample, shape=(300, 340), seed=1)
    save_sheet([row], folder / "overview.png")
    row = {
        "sample": brick,
        "multiscale --size 640x384": multiscale(brick, shape=(384, 640), seed=1),
    }
    save_sheet([row], folder / "multiscale.png")

    hole = np.hypot(*(np.indices(grass.shape) - 128)) < 45
    pictures = {
        "a 128x128 --tile, laid 2x2": np.tile(
            multiscale(colour, shape=(128, 128), tile=True, seed=1), (2, 2, 1)
        ),
        "a --hole": np.where(hole, 255, grass),
        "the hole filled": multiscale(grass, hole=hole, seed=1),
    }
    truth = multiscale(channels, shape=(256, 256), seed=2)
    y, x = np.divmod(np.random.default_rng(1).choice(truth.size, 100, replace=False), 256)
    points = np.c_[y, x, truth[y, x]]
    made = multiscale(channels, shape=(256, 256), points=points, count=50, seed=1)
    wells = {
        "--points (red: in a channel)": made[0],
        "another realisation": made[1],
        "the mean of 50": made.mean(axis=0),
    }
    for caption, grey in wells.items():
        wells[caption] = marked = np.dstack([grey] * 3)
        for row_, column, value in points:
            dot = np.s_[max(row_ - 1, 0) : row_ + 2, max(column - 1, 0) : column + 2]
            marked[dot] = (0, 120, 255) if value else (255, 40, 40)
    save_sheet([pictures, wells], folder / "constraints.png")
