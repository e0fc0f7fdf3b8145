"""Whether ensembles through wells can be believed, and how fast they are made.

`python -m benchmarks.wells [PART ...]` runs the parts that are named, or all of them. `speed` and
`growth` are timed, and `snesim` takes about six minutes the first time.
"""

import functools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

import texsyn
from benchmarks.common import TEXSYN, data_file, print_table, run, run_parts, seconds
from benchmarks.drawn import blobs, channels, ellipses, gaussian, skewed
from benchmarks.peers import has_mpslib, kept_mpslib, mpslib

METHODS = ("direct", "coherent")
SIDE, TRAINING_SIDE = 100, 250
WELLS = (15, 100, 500)
# Few wells leave the most to chance, so they get the most true fields.
TRUTHS = {15: 96, 100: 32, 500: 16}
REALISATIONS = 6
Case = tuple[NDArray, NDArray]
"""A training image, and a true field that has no cell in common with it."""
Simulate = Callable[[NDArray, NDArray, int], NDArray]
"""From a training image, rows of points and a seed, to realisations."""


def strebelle() -> NDArray:
    path = data_file("grids/strebelle.png", "channels.png")
    return (texsyn.read_texture(path).values == 0).astype(np.uint8)


KINDS = None, channels, ellipses, blobs


def name_of(kind: Callable | None) -> str:
    return "Strebelle's" if kind is None else kind.__name__


def cases(kind: Callable | None, count: int, seed: int = 0) -> Iterator[Case]:
    """Without a `kind`, each true field is cut from one side of Strebelle's channels."""
    rng, whole = np.random.default_rng(seed), strebelle()
    for number in range(count):
        if kind is not None:
            if number % 4 == 0:
                training = kind(rng, TRAINING_SIDE)
            yield training, kind(rng, SIDE)
        else:
            turned, start = np.rot90(whole, number), rng.integers(len(whole) - SIDE + 1)
            parts = turned[SIDE:], turned[:SIDE, start : start + SIDE]
            yield np.rot90(parts[0], -number), np.rot90(parts[1], -number)


def kriged(training: NDArray, points: NDArray) -> NDArray:
    """Simple kriging with the training image's covariance, tapered to keep it positive definite."""
    centred, (rows, columns) = training - training.mean(), training.shape
    table = signal.correlate(centred, centred, method="fft") / training.size
    y, x = np.ogrid[1 - rows : rows, 1 - columns : columns]
    table = np.pad(table * np.exp(-((4 * y / rows) ** 2) - (4 * x / columns) ** 2), SIDE)
    row, column = points[:, :2].T.astype(int)
    top, left = rows - 1 + SIDE - row, columns - 1 + SIDE - column
    among = table[top[:, None] + row, left[:, None] + column]
    among += np.eye(len(points)) * 0.01 * table.max()
    weights = np.linalg.solve(among, points[:, 2] - training.mean())
    around = (table[i : i + SIDE, j : j + SIDE] for i, j in zip(top, left, strict=True))
    estimate = training.mean() + sum(w * own for w, own in zip(weights, around, strict=True))
    return estimate.clip(training.min(), training.max())


def wells_in(truth: NDArray, count: int, rng: np.random.Generator) -> NDArray:
    row, column = np.unravel_index(rng.choice(truth.size, count, replace=False), truth.shape)
    return np.c_[row, column, truth[row, column]]


def calibration(pairs: Iterator[Case], wells: int, simulate: Simulate) -> dict[str, float]:
    """The scores that docs/benchmarks/ensembles.md defines, pooled over the true fields."""
    rng, each = np.random.default_rng(wells), []
    for seed, (training, truth) in enumerate(pairs):
        points = wells_in(truth, wells, rng)
        made = simulate(training, points, seed).astype(float)
        is_open = np.ones(truth.shape, bool)
        is_open[tuple(points[:, :2].T.astype(int))] = False
        is_near = is_open & (ndimage.distance_transform_edt(is_open) <= 3)
        variance = made.var(axis=0, ddof=1)
        # The mean of a few realisations errs by more than that of many, by a known amount.
        error = (made.mean(axis=0) - truth) ** 2 - variance / len(made)
        of_kriging = (kriged(training, points) - truth) ** 2
        bends = [ndimage.laplace(one) ** 2 for one in (*made, truth.astype(float))]
        each.append(
            {
                "error": (error[is_open].sum(), of_kriging[is_open].sum()),
                "spread": (variance[is_open].sum(), error[is_open].sum()),
                "near": (variance[is_near].sum(), error[is_near].sum()),
                "objects": (np.mean([objects(one) for one in made]), objects(truth)),
                "curvature": (np.mean(bends[:-1]), bends[-1].mean()),
                "at points": (np.mean(bends[:-1], axis=0)[~is_open].mean(), bends[-1].mean()),
            }
        )
    ratios = {key: np.divide(*np.sum([one[key] for one in each], axis=0)) for key in each[0]}
    return {key: x if key in ("error", "objects") else np.sqrt(x) for key, x in ratios.items()}


def objects(field: NDArray) -> int:
    return ndimage.label(field > 0.5)[1]


def by_texsyn(method: str, training: NDArray, points: NDArray, seed: int) -> NDArray:
    options = {"shape": (SIDE, SIDE), "count": REALISATIONS, "threads": 1}
    return texsyn.multiscale(training, points=points, method=method, seed=seed, **options)


def by_snesim(training: NDArray, points: NDArray, seed: int) -> NDArray:
    return kept_mpslib("snesim", training, (SIDE, SIDE), points, count=4, seed=seed)


def binary_rows(
    simulate: Simulate, kinds: Sequence = KINDS, fewer: int = 1
) -> Iterator[Sequence[object]]:
    for kind in kinds:
        for wells in WELLS:
            scores = calibration(cases(kind, TRUTHS[wells] // fewer), wells, simulate)
            shown = (f"{scores[key]:.2f}" for key in ("error", "spread", "near", "objects"))
            yield name_of(kind), wells, *shown


def binary() -> None:
    header = "field", "wells", "error", "spread", "near", "objects"
    for method in METHODS:
        print_table(f"Binary: {method}", header, binary_rows(functools.partial(by_texsyn, method)))


def snesim() -> None:
    if has_mpslib():
        header = "field", "wells", "error", "spread", "near", "objects"
        print_table("Binary: snesim", header, binary_rows(by_snesim, KINDS[::2], fewer=8))


def smooth() -> None:
    keys, rows = ("error", "spread", "near", "curvature", "at points"), []
    for method in METHODS:
        scores = calibration(cases(gaussian, 32), 100, functools.partial(by_texsyn, method))
        rows.append([method, *(f"{scores[key]:.2f}" for key in keys)])
    print_table("A smooth Gaussian field with 100 points", ("method", *keys), rows)


def skew_rows() -> Iterator[Sequence[object]]:
    for wells in 100, 400:
        means: list[list[float]] = []

        def simulate(training: NDArray, points: NDArray, seed: int, means: list = means) -> NDArray:
            made = by_texsyn("direct", training, points, seed)
            means.append([made.mean(), points[:, 2].mean(), training.mean()])
            return made

        scores = calibration(cases(skewed, 32, seed=1), wells, simulate)
        made, *wanted = np.mean(means, axis=0)
        shown = *(made / wanted), scores["error"], scores["spread"]
        yield wells, *(f"{score:.2f}" for score in shown)


def skew() -> None:
    header = "points", "mean over the points'", "over the training image's", "error", "spread"
    print_table("A lognormal field", header, skew_rows())


def _command(
    folder: str, training: NDArray, points: NDArray, side: int, method: str
) -> list[object]:
    np.save(Path(folder, "training.npy"), training)
    np.savetxt(Path(folder, "wells.csv"), points, "%d", ",", header="row,col,code", comments="")
    words = [*TEXSYN, "multiscale", Path(folder, "training.npy"), "--size", side, "--seed", 1]
    words += ["--method", method]
    return [*words, "--points", Path(folder, "wells.csv"), "-o", Path(folder, "{i}.npy")]


def speed() -> None:
    training, count = strebelle(), 100
    points = wells_in(training[::-1], 100, np.random.default_rng(0))
    theirs = mpslib("snesim", training, training.shape, points)[1] if has_mpslib() else np.nan
    rows = [["snesim", 1, 1, f"{theirs:.1f}", 1]]
    with tempfile.TemporaryDirectory() as folder:
        for method in METHODS:
            command = _command(folder, training, points, len(training), method)
            run(command)  # compiles
            for threads in 1, 2:
                ours = run([*command, "-n", count, "--threads", threads]).seconds
                rows.append([method, threads, count, f"{ours:.1f}", f"{count * theirs / ours:.0f}"])
    header = "method", "threads", "realisations", "s", "realisations in snesim's time"
    print_table("Strebelle's channels with 100 wells", header, rows)


def growth_rows() -> Iterator[Sequence[object]]:
    rng = np.random.default_rng(0)
    texsyn.multiscale(channels(rng, 50), method="direct")  # loads the kernel
    for own, side in (250, 250), (250, 500), (250, 1000), (250, 2000), (500, 500), (2000, 500):
        training, points = channels(rng, own), wells_in(channels(rng, side), 100, rng)
        options = {"shape": (side, side), "points": points, "threads": 1, "method": "direct"}
        time = seconds(functools.partial(texsyn.multiscale, training, **options), repeats=1)
        with tempfile.TemporaryDirectory() as folder:
            memory = run(_command(folder, training, points, side, "direct")).mebibytes
        yield own, side, f"{time:.2f}", f"{1e6 * time / side**2:.2f}", round(memory)


def growth() -> None:
    header = "training image's side", "output's side", "s", "microseconds a cell", "MiB"
    print_table("How `direct` grows", header, growth_rows())


if __name__ == "__main__":
    run_parts(binary, smooth, skew, speed, growth, only_by_name=[snesim])
