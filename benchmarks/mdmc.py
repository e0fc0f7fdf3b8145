"""The Markov chain model against its targets: speed beside MPSlib, fidelity, and conditioning."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from benchmarks.common import TEXSYN, data_file, print_table, run, seconds
from benchmarks.peers import snesim_seconds
from texsyn import MdmcModel, mdmc_fit, mdmc_sample, read_texture, stats
from texsyn.properties import NINE

Row = list[object]
CHANNEL = data_file("grids/channel.png", "channels.png")
FACIES = data_file("grids/dunes_3facies.SGEMS", "facies.gslib")
OTHER_CHANNELS = data_file("grids/strebelle.tiff", "channels.png")


def speed(black: NDArray) -> Iterator[Row]:
    peer = snesim_seconds(black, len(black))
    yield ["MPSlib's snesim, one realisation", peer or "not installed", "", ""]
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.json")
        fit = ["mdmc-fit", CHANNEL, "-o", model]
        sample = ["mdmc-sample", model, "-n", 300, "--seed", 1, "-o", Path(folder, "{i}.png")]
        run([*TEXSYN, *fit, "-q"])  # compiles
        for job, words, target in (
            ("mdmc-fit on one axis", [*fit, "--axis", "columns"], "at most 2"),
            ("the same with --ridge 0.1", [*fit, "--axis", "columns", "--ridge", 0.1], ""),
            ("mdmc-fit with default options", fit, ""),
            ("mdmc-sample, 300 PNG files and the report", sample, "at most 1"),
        ):
            time = run([*TEXSYN, *words], repeats=3).seconds
            yield [job, time, time / peer if peer else "", target]


def growth(model: MdmcModel) -> Iterator[Row]:
    for side in (100, 316, 1000):
        draw = partial(mdmc_sample, model, shape=(side, side), seed=1, margin=0, threads=1)
        fit = partial(mdmc_fit, draw(), axis=model.axis, ridge=0.1, threads=1)
        yield [side**2, 1e6 * seconds(draw) / side**2, 1e6 * seconds(fit, 1) / side**2]


def fidelity(black: NDArray, model: MdmcModel) -> Iterator[Row]:
    yield ["training image", *stats(black).values()]
    for name, own in ("default", model), ("--cliques mixed", mdmc_fit(black, cliques="mixed")):
        made = [stats(image) for image in mdmc_sample(own, count=500, seed=1)]
        yield [name, *(float(np.mean([row[key] for row in made])) for key in NINE)]


def facies() -> Iterator[Row]:
    def shares(images: NDArray) -> list[float]:
        pairs = np.zeros(9)
        for one, other in (images[:, 1:], images[:, :-1]), (images[..., 1:], images[..., :-1]):
            codes = 3 * np.minimum(one, other) + np.maximum(one, other)
            pairs += np.bincount(codes.ravel(), minlength=9)
        borders = pairs[[1, 2, 5]]
        return [*np.bincount(images.ravel()) / images.size, *borders / borders.sum()]

    image = read_texture(str(FACIES)).values.astype(int)
    yield ["training image", *shares(image[None])]
    for cliques in ("mixed", "uniform"):
        yield [cliques, *shares(mdmc_sample(mdmc_fit(image, cliques=cliques), count=200, seed=1))]


def cleaning(black: NDArray) -> Iterator[Row]:
    if OTHER_CHANNELS == CHANNEL:
        training, truth = np.array_split(black, 2)
    else:
        training, truth = read_texture(str(OTHER_CHANNELS)).values[::2, ::2].T, black
    noisy = truth ^ (np.random.default_rng(0).random(truth.shape) < 0.2)
    windows = [(rows, columns) for rows in (1, 3, 5, 7, 9) for columns in (1, 3, 5, 7, 9)]
    errors = {w: int(np.sum(ndimage.median_filter(noisy, w) != truth)) for w in windows}
    best = min(windows, key=errors.__getitem__)
    drawn = mdmc_sample(mdmc_fit(training), noisy=noisy, flip=0.2, count=21, seed=1)
    for name, wrong in (
        ("noisy image", int(np.sum(noisy != truth))),
        (f"best median filter, {best[1]}x{best[0]}", errors[best]),
        ("majority of 21 posterior draws", int(np.sum((drawn.mean(axis=0) > 0.5) != truth))),
    ):
        yield [name, wrong, wrong / errors[best]]


def points(model: MdmcModel) -> Iterator[Row]:
    truth = mdmc_sample(model, seed=0)
    chosen = np.random.default_rng(0).choice(truth.size, 100, replace=False)
    rows, columns = np.unravel_index(chosen, truth.shape)
    values = truth[rows, columns]
    stamped = mdmc_sample(model, count=50, seed=1)
    stamped[:, rows, columns] = values
    drawn = mdmc_sample(model, points=np.c_[rows, columns, values], count=50, seed=1)
    for name, images in ("--points", drawn), ("stamped on free realisations", stamped):
        padded = np.pad(images, ((0, 0), (1, 1), (1, 1)), "edge")
        steps = (0, 1), (2, 1), (1, 0), (1, 2)
        unlike = sum(padded[:, rows + i, columns + j] != values for i, j in steps)
        held = np.mean(images[:, rows, columns] == values)
        objects = np.mean([stats(image)["o"] for image in images])
        yield [name, float(held), float(np.mean(unlike >= 3)), float(objects)]


def main() -> None:
    black = read_texture(str(CHANNEL)).values == 0
    model, name = mdmc_fit(black), CHANNEL.name
    print_table(f"Whole processes on {name}", ["job", "s", "over snesim", "target"], speed(black))
    print_table("Time a pixel, on one thread", ["pixels", "draw, µs", "fit, µs"], growth(model))
    print_table(f"Means of 500 realisations of {name}", ["", *NINE], fidelity(black, model))
    header = ["cliques", "0", "1", "2", "0 by 1", "0 by 2", "1 by 2"]
    print_table(f"Shares of facies and of borders in {FACIES.name}", header, facies())
    header = ["image", "wrong pixels", "over the median's (target: 0.75)"]
    print_table(f"{name} with 20% of its pixels flipped", header, cleaning(black))
    header = ["50 realisations", "held", "isolated (target: 0.02)", "objects"]
    print_table("100 points from one realisation", header, points(model))


if __name__ == "__main__":
    main()
