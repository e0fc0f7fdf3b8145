"""The Markov chain model against its targets: speed beside MPSlib, fidelity, and conditioning.

python -m benchmarks.mdmc [speed|quality|warning] prints one part of the tables.
"""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from skimage.filters import threshold_otsu
from skimage.measure import block_reduce

from benchmarks.common import SAMPLES, TEXSYN, data_file, print_table, run, run_parts, seconds
from benchmarks.peers import snesim_seconds
from texsyn import (
    MdmcModel,
    mdmc_fit,
    mdmc_sample,
    multiscale,
    read_texture,
    simulate_markov,
    stats,
)
from texsyn.measure.properties import NINE, RUN_LENGTH
from texsyn.methods.mdmc.cliques import CLIQUE_KINDS, MAX_COLOURS
from texsyn.methods.mdmc.comparison import Comparison, nine_by_colour

Row = list[object]
CHANNEL = data_file("grids/channel.png", "channels.png")
FACIES = data_file("grids/dunes_3facies.SGEMS", "facies.gslib")
OTHER_CHANNELS = data_file("grids/strebelle.tiff", "channels.png")
DECIMALS = (3, 3, 3, 3, 3, 1, 1, 1, 0)  # for each of the nine properties


def four_facies() -> NDArray:
    """220x140: two Gaussian fields, each cut at its median."""
    noise = np.random.default_rng(0).normal(size=(2, 140, 220))
    fields = ndimage.gaussian_filter(noise, (0, 3, 6))
    first, second = (field > np.median(field) for field in fields)
    return (2 * first + second).astype(np.uint8)


def speed_rows(black: NDArray) -> Iterator[Row]:
    peer = snesim_seconds(black, len(black))
    yield ["MPSlib's snesim, one realisation", peer or "not installed", ""]
    with tempfile.TemporaryDirectory() as folder:
        model, four, wells = (Path(folder, name) for name in ("m.json", "four.npy", "wells.csv"))
        np.save(four, codes := four_facies())
        lines = (f"{i},{j},{codes[-i, -j]}" for i in range(10, 140, 24) for j in range(10, 220, 22))
        wells.write_text("\n".join(["row,column,value", *lines]))
        fit, sample = ["mdmc-fit", CHANNEL, "-o", model], ["mdmc-sample", model, "--seed", 1]
        files = ["-o", Path(folder, "{i}.png")]
        for words in fit, [*sample, "--noisy", CHANNEL, "--flip", 0.1, "-n", 1]:
            run([*TEXSYN, *words, "-q"])  # compiles
        for job, words, repeats in (
            ("`mdmc-fit --axis columns`", [*fit, "--axis", "columns"], 3),
            ("`mdmc-fit --cliques selected`", [*fit, "--cliques", "selected"], 1),
            ("`mdmc-fit`", fit, 3),
            ("`mdmc-sample`, 300 PNG files and the report", [*sample, "-n", 300, *files], 3),
            ("four facies: `mdmc-fit`", ["mdmc-fit", four, "-o", model], 1),
            ("four facies: one draw through 60 points", [*sample, "--points", wells, "-n", 1], 1),
        ):
            time = run([*TEXSYN, *words, "-q"], repeats=repeats).seconds
            yield [job, time, time / peer if peer else ""]


def growth(model: MdmcModel) -> Iterator[Row]:
    for side in (100, 316, 1000):
        draw = partial(mdmc_sample, model, shape=(side, side), seed=1, margin=0, threads=1)
        fit = partial(mdmc_fit, draw(), axis=model.axis, ridge=0.1, threads=1)
        yield [side**2, 1e6 * seconds(draw) / side**2, 1e6 * seconds(fit, 1) / side**2]


def fidelity(black: NDArray) -> Iterator[Row]:
    def cells(rows: list[dict]) -> list[str]:
        means = (np.mean([row[key] for row in rows]) for key in NINE)
        return [f"{mean:.{places}f}" for mean, places in zip(means, DECIMALS, strict=True)]

    yield ["training image", "", *cells([stats(black)])]
    for cliques in CLIQUE_KINDS:
        model = mdmc_fit(black, cliques=cliques)
        made = [stats(image) for image in mdmc_sample(model, count=500, seed=1)]
        yield [cliques, model.fit["parameter_count"], *cells(made)]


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
    for cliques in CLIQUE_KINDS:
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


class Case(NamedTuple):
    """A fit, and how its realisations look. A language model gave the looks, from pictures."""

    name: str
    looks: str
    image: NDArray | None
    options: dict[str, Any]


def categories(path: Path, side: int | None = None, shrink: int = 1) -> NDArray | None:
    """A corner of an image, if it is there, with NaN in its gaps. Shades are cut as Otsu does."""
    if not path.is_file():
        return None
    texture = read_texture(path)
    values = np.where(texture.known, texture.pixels[..., :3].mean(axis=2), np.nan)[:side, :side]
    values = block_reduce(values, shrink, np.mean)
    known = values[np.isfinite(values)]
    if len(np.unique(known)) <= MAX_COLOURS:
        return values
    return np.where(np.isfinite(values), values <= threshold_otsu(known), np.nan)


def third_party(name: str, side: int | None = None, shrink: int = 1) -> NDArray | None:
    return categories(data_file(name, "absent"), side, shrink)


def smooth_field(sigma: float) -> NDArray:
    field = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(128, 128)), sigma)
    return field <= np.quantile(field, 0.4)


def markov_field(vertical: float, horizontal: float) -> NDArray:
    field = simulate_markov(shape=(128, 128), vertical=vertical, horizontal=horizontal, seed=1)
    return field <= np.median(field)


def choosing_cases() -> Iterator[Case]:
    """The fits on which the limits of the warning were chosen."""
    channel = third_party("grids/channel.png")
    yield Case("Channel", "good", channel, {})
    yield Case("Strebelle's channels, 250x250", "good", third_party("grids/strebelle.png"), {})
    yield Case("dunes", "good", third_party("grids/dunes_3facies.SGEMS"), {})
    for name in "channels.png", "indicator.png":
        yield Case(f"`{name}`", "good", categories(SAMPLES / name), {})
    for sigma, looks in (1, "good"), (3, "good"), (8, "poor"):
        yield Case(f"noise blurred by {sigma} pixels", looks, smooth_field(sigma), {})
    yield Case("braided river", "poor", third_party("grids/Bengladesh_hole.tiff"), {})
    for name in "ellipses.png", "facies.gslib", "brick.png", "gravel.png":
        yield Case(f"`{name}`", "poor", categories(SAMPLES / name), {})
    yield Case("slanting stripes", "poor", np.indices((128, 128)).sum(axis=0) // 8 % 2, {})
    yield Case("Channel, `--axis rows`", "poor", channel, {"axis": "rows"})
    yield Case("Channel, `-k 2 -r 2 -d 2`", "poor", channel, {"k": 2, "r": 2, "d": 2})


def other_cases() -> Iterator[Case]:
    for pair in (0.5, 0.5), (0.9, 0.9), (0.5, 0.95):
        yield Case(f"Markov field {pair}", "good", markov_field(*pair), {})
    for name, looks, file, side in (
        ("bark", "good", "textures/bark.png", 200),
        ("mossy rock", "good", "textures/mossyrock.png", 200),
        ("wood", "good", "textures/wood.png", 200),
        ("herringbone", "poor", "textures/herringbone.png", 200),
        ("flagstones", "poor", "shapes/flagstones.png", 200),
        ("stone wall", "poor", "grids/stone.tiff", None),
        ("slanting ellipses", "poor", "grids/Ellipsoids.gslib", None),
        ("channels with splays", "poor", "grids/ti_inc.txt", None),
        ("four classes with gaps", "poor", "studies/classes.tif", None),
        ("a slope", "poor", "studies/slope_true.npy", None),
    ):
        yield Case(name, looks, third_party(file, side), {})
    for name in "grass.png", "wall_height.png":
        yield Case(f"`{name}`", "poor", categories(SAMPLES / name), {})
    yield Case("chessboard", "poor", (np.indices((128, 128)) // 8).sum(axis=0) % 2, {})


def surface_cases() -> Iterator[Case]:
    """Fits whose looks were noted before their verdicts, and which had no say in the limits."""
    good = """Bark014 Concrete012_height Concrete027 Grass004_height Gravel011_height
        PavingStones069 Rock022 Rock029_height Rock030_height Rock053 Wood043"""
    poor = "Bricks032 PavingStones037 PavingStones054_height Planks003 cobblestone redbrick"
    for looks, names in ("good", good), ("poor", poor):
        for name in names.split():
            yield Case(name, looks, third_party(f"surfaces/{name}.jpg", 600, shrink=4), {})


def fit_and_warning(image: NDArray, **options: Any) -> tuple[dict[str, Any], str]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        verdict = mdmc_fit(image, **options, threads=1).nine_properties
    return verdict, str(caught[-1].message) if verdict["far_from_typical"] else ""


def verdict_text(verdict: dict[str, Any]) -> str:
    text = "{reproduced}, {mismatch:.2f}, {lo_factor:.1f}".format(**verdict)
    return f"**{text}**" if verdict["far_from_typical"] else text


def multiscale_verdict(image: NDArray) -> dict[str, Any]:
    """The verdict on as few realisations as `mdmc_fit` ever judges a model by."""
    known = np.isfinite(image)
    codes = np.unique(image[known])
    wanted, *drawn = (
        nine_by_colour(np.searchsorted(codes, values), known, len(codes), RUN_LENGTH)
        for values in [image, *multiscale(image, count=20, seed=1, threads=1)]
    )
    return Comparison(np.array([wanted]), np.array([drawn]), np.ones(1)).verdict()


def verdicts(cases: Iterable[Case]) -> Iterator[Row]:
    """Each fit's verdict and, after a warning of the default model, that on what it advises."""
    for name, looks, image, options in cases:
        if image is None:
            continue
        verdict, message = fit_and_warning(image, **options)
        selected = copied = ""
        if "--cliques selected" in message:
            selected = verdict_text(fit_and_warning(image, cliques="selected")[0])
        if message and not options:
            copied = verdict_text(multiscale_verdict(image))
        yield [name, looks, verdict_text(verdict), selected, copied]


def refits() -> Iterator[Row]:
    """Models of a model's realisations, which are of the right kind and so should not warn."""
    for name, image in (
        ("Channel", categories(CHANNEL)),
        ("dunes", categories(FACIES)),
        ("Markov field (0.9, 0.9)", markov_field(0.9, 0.9)),
        ("`indicator.png`", categories(SAMPLES / "indicator.png")),
    ):
        drawn = mdmc_sample(mdmc_fit(image, threads=1), count=20, seed=7, threads=1)
        fits = [fit_and_warning(realisation)[0] for realisation in drawn]
        reproduced = np.mean([fit["reproduced"] for fit in fits])
        yield [name, f"{reproduced:.1f}", sum(fit["far_from_typical"] for fit in fits)]


def warning() -> None:
    header = ["image", "looks", "the fit", "`--cliques selected`", "`multiscale`"]
    print_table("The fits that set the limits", header, verdicts(choosing_cases()))
    print_table("Surfaces", header, verdicts(surface_cases()))
    print_table("Other images", header, verdicts(other_cases()))
    print_table("Fits to 20 realisations", ["model of", "mean reproduced", "warnings"], refits())


def speed() -> None:
    black = read_texture(str(CHANNEL)).values == 0
    print_table("Whole processes", ["job", "s", "over snesim's"], speed_rows(black))
    header = ["pixels", "draw, µs a pixel", "fit, µs a pixel"]
    print_table("On one thread", header, growth(mdmc_fit(black)))


def quality() -> None:
    black = read_texture(str(CHANNEL)).values == 0
    for path in CHANNEL, SAMPLES / "ellipses.png", SAMPLES / "indicator.png":
        rows = fidelity(read_texture(str(path)).values == 0)
        print_table(f"Means of 500 realisations of {path.name}", ["", "parameters", *NINE], rows)
    header = ["cliques", "0", "1", "2", "0 by 1", "0 by 2", "1 by 2"]
    print_table(f"Shares of facies and of borders in {FACIES.name}", header, facies())
    header = ["image", "wrong pixels", "over the median's"]
    print_table(f"{CHANNEL.name} with 20% of its pixels flipped", header, cleaning(black))
    header = ["50 realisations", "held", "isolated", "objects"]
    print_table("100 points from one realisation", header, points(mdmc_fit(black)))


if __name__ == "__main__":
    run_parts(speed, quality, warning)
