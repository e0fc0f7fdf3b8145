"""The Markov chain model's realisations, what data do to them, and the thesis's histograms."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from benchmarks.common import SAMPLES
from benchmarks.thesis import experiment
from texsyn import mdmc_fit, mdmc_sample, read_texture
from texsyn.files.figures import save_figure
from texsyn.measure.plots.figures import new_figure, styled
from texsyn.methods.mdmc.cliques import CLIQUE_KINDS

Panel = tuple[str, NDArray]
FACIES_SHADES = np.array([255, 0, 160])
GREY = 150


def draw(folder: Path) -> None:
    names = "channels.png", "ellipses.png", "indicator.png", "facies.gslib"
    _sheet(list(zip(*map(_realisations, names), strict=True)), folder / "mdmc.png")
    _sheet(_conditioned(), folder / "mdmc_data.png")
    experiment(SAMPLES / "ellipses.png", 500, folder / "mdmc_thesis.png")
    for name in ("mdmc.png", "mdmc_data.png", "mdmc_thesis.png"):
        Image.open(folder / name).convert("RGB").quantize(32).save(folder / name, optimize=True)


def _realisations(name: str) -> list[Panel]:
    image = read_texture(str(SAMPLES / name)).values
    panels = [(name, image)]
    for cliques in CLIQUE_KINDS:
        panels.append(
            (f"--cliques {cliques}", mdmc_sample(mdmc_fit(image, cliques=cliques), seed=1))
        )
    if name.endswith("gslib"):
        return [(title, FACIES_SHADES[codes.astype(int)]) for title, codes in panels]
    return panels


def _conditioned() -> list[list[Panel]]:
    """The model learns from all of the picture but the corner that it is then shown."""
    image, generator = read_texture(str(SAMPLES / "channels.png")).values, np.random.default_rng(1)
    truth, unseen = image[:110, :110], np.ones(image.shape, bool)
    unseen[:110, :110] = False
    model = mdmc_fit(image, cliques="mixed", sample_mask=unseen)
    noisy = np.where(generator.random(truth.shape) < 0.2, 255 - truth, truth)
    hole = np.zeros(truth.shape, bool)
    hole[30:80, 30:80] = True
    rows, columns = generator.integers(len(truth), size=(2, 100))
    points, marks = np.c_[rows, columns, truth[rows, columns]], np.full(truth.shape, GREY)
    for row, column, value in points:
        marks[max(0, row - 1) : row + 2, max(0, column - 1) : column + 2] = value
    sheet = []
    for title, shown, data in (
        ("--noisy, --flip 0.2", noisy, {"noisy": noisy, "flip": 0.2}),
        ("--fill, --hole", np.where(hole, GREY, truth), {"fill": truth, "hole": hole}),
        ("--points", marks, {"points": points, "shape": truth.shape}),
    ):
        drawn = mdmc_sample(model, **data, count=50, seed=1)
        chance = 255 * (drawn == 0).mean(axis=0)  # of black, and white is 1, as in --save-mean
        made = ("a realisation", drawn[0]), ("--save-mean of 50", chance)
        sheet.append([(title, shown), *made, ("the truth", truth)])
    return sheet


@styled()
def _sheet(rows: Sequence[Sequence[Panel]], path: Path) -> None:
    figure = new_figure(1.3 * len(rows[0]), 1.45 * len(rows))
    for line, row in zip(figure.subplots(len(rows), len(rows[0])), rows, strict=True):
        for axes, (title, image) in zip(line, row, strict=True):
            axes.imshow(image, cmap="gray", vmin=0, vmax=255)
            axes.set(title=title, xticks=[], yticks=[])
            axes.spines[:].set_visible(True)
    save_figure(figure, str(path))
