"""The experiment of the thesis behind the Markov chain model: 13 models, 500 realisations each.

python -m benchmarks.thesis [IMAGE...] prints the mean properties and draws their histograms.
"""

from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from benchmarks.common import SAMPLES, data_file, print_table
from texsyn import Ensemble, TexsynError, mdmc_fit, mdmc_sample, read_texture
from texsyn.files.figures import save_figure
from texsyn.measure.foreground import choose_rule
from texsyn.measure.plots.ensemble import ENSEMBLE, REFERENCE
from texsyn.measure.plots.figures import as_label, new_figure, styled
from texsyn.measure.properties import NINE, measure_black

# The thesis's Channel is public. The other two stand in for its Sisim and Ellipse.
IMAGES = [
    SAMPLES / "indicator.png",
    data_file("grids/channel.png", "channels.png"),
    SAMPLES / "ellipses.png",
]
# The thesis's Table 2, as (k, r, d, axis): four models each for k, d and r, and one turned.
MODELS = [
    *((k, 4, 3, "rows") for k in (2, 3, 4, 5)),
    *((4, 4, d, "rows") for d in (2, 3, 4, 5)),
    *((4, r, 5, "rows") for r in (2, 3, 4, 5)),
    (4, 4, 5, "columns"),
]


def nine(black: NDArray, known: NDArray | None = None) -> NDArray:
    return np.array(list(measure_black(black, known).values()), float)


def experiment(image: Path, count: int, figure: Path) -> None:
    """A grey or colour image is cut into black and white as `texsyn stats` cuts it.

    It is turned if need be, so that its objects lie along the rows, as those of the thesis do.
    """
    texture = read_texture(str(image))
    black, known, fits, ensembles = choose_rule(texture).black(texture), texture.known, {}, {}
    if (properties := measure_black(black, known))["vp"] > properties["hp"]:
        black, known = black.T, known.T
    for k, r, d, axis in dict.fromkeys(MODELS):
        model = mdmc_fit(black, k=k, r=r, d=d, axis=axis, ridge=0.1, sample_mask=known)
        drawn = Ensemble(mdmc_sample, model, seed=1, count=count).map(lambda one: nine(one.values))
        fits[k, r, d, axis], ensembles[k, r, d, axis] = model.fit, np.array(list(drawn))
    own = nine(black, known)
    rows = [
        [number, *key, *fits[key].values(), *np.nanmean(ensembles[key], axis=0)]
        for number, key in enumerate(MODELS, 1)
    ]
    header = ["model", "k", "r", "d", "axis", "log-likelihood", "parameters", "converged", *NINE]
    title = f"{image.name}: means of {count} realisations"
    print_table(title, header, [["image", *[""] * 7, *own], *rows])
    draw_histograms(image.name, own, np.array([ensembles[key] for key in MODELS]), figure)


@styled()
def draw_histograms(name: str, own: NDArray, values: NDArray, path: Path) -> None:
    """A panel for each property of (models, realisations, nine), and in it a row for each model."""
    figure = new_figure(7.2, 7.6)
    figure.suptitle(
        f"{as_label(name)}: {values.shape[1]} realisations a model; the line is the image"
    )
    grid = figure.subplots(3, 3, sharey=True)
    for index, (axes, key) in enumerate(zip(grid.flat, NINE, strict=True)):
        edges = _bin_edges(values[..., index], own[index], whole=key == "o")
        for row, column in enumerate(values[..., index]):
            heights = np.histogram(column[np.isfinite(column)], edges)[0]
            tops = -row + 0.9 * heights / max(1, heights.max())
            axes.stairs(tops, edges, baseline=-row, fill=True, color=ENSEMBLE, linewidth=0)
        for last in (3, 7, 11):
            axes.axhline(-last - 0.05, color="0.6", linewidth=0.5)
        axes.axvline(own[index], color=REFERENCE)
        axes.set_title(key, loc="left")
    labels = [
        f"{number}: k{k} r{r} d{d}" + " turned" * (axis == "columns")
        for number, (k, r, d, axis) in enumerate(MODELS, 1)
    ]
    grid[0, 0].set_yticks(0.4 - np.arange(len(MODELS)), labels)
    grid[0, 0].set_ylim(0.9 - len(MODELS), 1)
    save_figure(figure, str(path))


def _bin_edges(values: NDArray, own: float, whole: bool) -> NDArray:
    """A long tail is left off, so that it does not squeeze the rest."""
    low, high = np.nanquantile(values, (0.002, 0.995))
    low, high = np.fmin(low, own), np.fmax(high, own)
    if whole:
        step = np.ceil((high - low + 1) / 50)
        return np.arange(np.floor(low) - 0.5, high + step + 0.5, step)
    return np.histogram_bin_edges([low, high], 50)


@click.command(help=__doc__)
@click.argument("images", nargs=-1, type=click.Path(path_type=Path))
@click.option("-n", "--count", type=click.IntRange(1), default=500, help="Realisations a model.")
@click.option("--folder", type=click.Path(path_type=Path), default="out", help="For the figures.")
def main(images: tuple[Path, ...], count: int, folder: Path) -> None:
    for image in images or IMAGES:
        figure = folder / f"thesis_{image.stem}.png"
        try:
            experiment(image, count, figure)
        except TexsynError as error:
            raise click.ClickException(str(error)) from None
        print(f"\nThe histograms are in {figure}.")


if __name__ == "__main__":
    main()
