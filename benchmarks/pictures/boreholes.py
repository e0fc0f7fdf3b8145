"""The volumes of the tutorial on wells."""

from pathlib import Path

import numpy as np

import texsyn
from benchmarks.common import SAMPLES, load
from benchmarks.pictures.manual import block
from benchmarks.pictures.sheet import save_sheet

CLAY_SAND_SILT = np.array([(150, 125, 105), (250, 220, 110), (120, 165, 120)])


def draw(folder: Path) -> None:
    training = load("fluvial.tiff")
    first, second = texsyn.multiscale(
        texsyn.read_texture(SAMPLES / "fluvial.tiff"),
        shape=(16, 40, 48),
        origin=(500_000, 4_100_000, 30),
        spacing=(10, 10, 1),
        points=texsyn.read_points(SAMPLES / "boreholes.csv"),
        codes="clay=0,sand=1,silt=2",
        count=2,
        seed=1,
        threads=1,
    )
    row = {
        "training volume": block(CLAY_SAND_SILT[training]),
        "one realisation, at twice the scale": block(CLAY_SAND_SILT[first], 6),
        "another": block(CLAY_SAND_SILT[second], 6),
    }
    save_sheet([row], folder / "tutorial_boreholes.png")
