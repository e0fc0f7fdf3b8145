"""How often `compare` calls two images different: simulated fields, and real photographs."""

import itertools
import logging
import math
import os
import tempfile
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np
from numpy.typing import NDArray

import texsyn
from benchmarks.common import TEXSYN, print_table, run, run_parts, textures
from texsyn.data.texture import as_texture
from texsyn.measure.builder import Measuring
from texsyn.measure.comparison.api import choose_measurer
from texsyn.measure.comparison.blocks import Uncertainty
from texsyn.measure.comparison.inference import compare_properties, joint_p_value, t_test
from texsyn.measure.comparison.measurer import Measurer
from texsyn.measure.comparison.survey import Survey
from texsyn.measure.properties import NINE

LEVEL = 0.05
PAIRS = 400
Shape = tuple[int, int]
Place = tuple[int, int]
Pair = tuple[NDArray, NDArray]


@dataclass(frozen=True)
class Law:
    name: str
    draw: Callable[[Shape, int], NDArray]
    """Makes a field of a shape, from a seed."""

    def fields(self, shape: Shape, count: int, role: str) -> Iterator[NDArray]:
        """Fields that share their random numbers with no other law, shape or role."""
        first_seed = zlib.crc32(f"{self.name} {shape} {role}".encode()) * count
        return (self.draw(shape, first_seed + index) for index in range(count))

    def then(self, name: str, change: Callable[[NDArray], NDArray]) -> "Law":
        return Law(f"{self.name}, {name}", lambda shape, seed: change(self.draw(shape, seed)))


def markov(vertical: float, horizontal: float | None = None) -> Law:
    """A Markov field with a variance of 1."""
    name = f"markov {vertical:g}" + ("" if horizontal is None else f" by {horizontal:g}")
    horizontal = vertical if horizontal is None else horizontal
    sigma = math.sqrt((1 - vertical**2) * (1 - horizontal**2))
    settings = {"vertical": vertical, "horizontal": horizontal, "sigma": sigma, "threads": 1}
    return Law(name, lambda shape, seed: texsyn.simulate_markov(shape=shape, seed=seed, **settings))


def spin(coupling: float) -> Law:
    """At coupling 0.35 a chain relaxes in under 7 sweeps, so 40 leave nothing of the start."""
    settings = {"coupling": coupling, "sweeps": 40, "threads": 1}
    return Law(
        f"spin {coupling:g}",
        lambda shape, seed: texsyn.simulate_spin(shape=shape, seed=seed, **settings),
    )


def thresholded(law: Law, level: float = 0.0) -> Law:
    return law.then(f"cut at {level:g}", lambda field: (field <= level).astype(np.uint8))


def lognormal(law: Law) -> Law:
    return law.then("lognormal", np.exp)


def three_codes(law: Law) -> Law:
    return law.then("three codes", lambda field: np.digitize(field, (-0.5, 0.5)))


def with_hole(field: NDArray) -> NDArray:
    rows, columns = np.indices(field.shape) / len(field)
    return np.where(np.hypot(rows - 0.4, columns - 0.6) < 0.3, np.nan, field)


def compare_all(pairs: Iterable[Pair], **options: object) -> list[dict]:
    return [texsyn.compare(a, b, **options)["comparison"] for a, b in pairs]


def simulated(law_a: Law, law_b: Law, shape_a: Shape, shape_b: Shape) -> Iterator[Pair]:
    return zip(law_a.fields(shape_a, PAIRS, "A"), law_b.fields(shape_b, PAIRS, "B"), strict=True)


def rates(comparisons: Sequence[dict]) -> list[str]:
    """The share of pairs with a warning, and the share of the others that is called different."""
    tested = [one["p_value"] for one in comparisons if one["p_value"] is not None]
    warned = f"{1 - len(tested) / len(comparisons):.1%}"
    return [warned, f"{np.mean(np.less(tested, LEVEL)):.1%}" if tested else "-"]


def interval_scores(comparisons: Sequence[dict], name: str) -> tuple[float, float] | None:
    """How often a property's own interval misses 0, and its median error over the true one."""
    entries = [one["properties"].get(name) for one in comparisons]
    tested = [entry for entry in entries if entry and entry["p_value"] is not None]
    if not tested:
        return None
    misses = np.mean([not entry["low"] <= 0 <= entry["high"] for entry in tested])
    error = np.median([entry["standard_error"] for entry in tested])
    return misses, error / np.std([entry["difference"] for entry in tested])


def sizes_text(shape_a: Shape, shape_b: Shape) -> str:
    return " and ".join(dict.fromkeys(f"{width}x{height}" for height, width in (shape_a, shape_b)))


TINY, SMALL, USUAL, LARGE = (32, 32), (48, 48), (96, 96), (256, 256)
ONE_LAW = [
    *((markov(correlation), USUAL, USUAL) for correlation in (-0.5, 0, 0.5, 0.8, 0.9)),
    *((markov(0.8), shape, shape) for shape in (TINY, SMALL, LARGE)),
    (markov(0.5), SMALL, SMALL),
    (markov(0.8, 0.2), USUAL, USUAL),
    (markov(0.5), SMALL, LARGE),
    (markov(0.8), SMALL, LARGE),
    (markov(0.8, 0.2), (48, 192), (192, 48)),
    (thresholded(markov(0.5)), USUAL, USUAL),
    (thresholded(markov(0.8)), SMALL, SMALL),
    (thresholded(markov(0.8)), USUAL, USUAL),
    (thresholded(markov(0.8)), LARGE, LARGE),
    (thresholded(markov(0.8), 1), SMALL, SMALL),
    (thresholded(markov(0.8), -1.3), SMALL, SMALL),
    (thresholded(markov(0.8), -1.3), SMALL, LARGE),
    (thresholded(markov(0.6)), (64, 64), (128, 128)),
    (three_codes(markov(0.8)), USUAL, USUAL),
    (lognormal(markov(0.5)), USUAL, USUAL),
    (lognormal(markov(0.8)), SMALL, SMALL),
    (lognormal(markov(0.8)), SMALL, LARGE),
    (markov(0.8).then("with a hole", with_hole), USUAL, USUAL),
    (spin(0.15), USUAL, USUAL),
    (spin(0.35), SMALL, SMALL),
    (spin(0.35), USUAL, USUAL),
    (spin(0.35), (64, 64), (128, 128)),
]


def one_law() -> None:
    found = {
        (law.name, sizes_text(*shapes)): compare_all(simulated(law, law, *shapes))
        for law, *shapes in ONE_LAW
    }
    rows = ([*key, *rates(comparisons)] for key, comparisons in found.items())
    print_table("Pairs from one law", ["law", "size", "warned", "called different"], rows)

    def row(name: str) -> list[str]:
        scores = [score for one in found.values() if (score := interval_scores(one, name))]
        misses, ratios = np.transpose(scores)
        low, middle, high = np.quantile(ratios, (0, 0.5, 1))
        cells = f"{misses.mean():.1%}", f"{misses.max():.1%}", f"{middle:.2f}"
        return [name, *cells, f"{low:.2f} to {high:.2f}"]

    names = (*NINE, "mean", "sd", "lag_x", "lag_y", "corr_dr", "corr_dl")
    header = ["property", "misses, mean", "misses, worst", "error over truth, median", "range"]
    print_table("Each property, over all those laws", header, map(row, names))


def skewness(values: NDArray) -> float:
    return np.mean((values - values.mean()) ** 3) / values.std() ** 3


def roughness(values: NDArray) -> float:
    return np.abs(np.diff(values)).mean()


def statistics() -> None:
    functions = {
        "median": np.median,
        "variance": np.var,
        "roughness": roughness,
        "skewness": skewness,
        "maximum": np.max,
    }

    def row(law: Law, *shapes: Shape) -> list[str]:
        comparisons = compare_all(simulated(law, law, *shapes), statistics=functions)
        scores = (interval_scores(comparisons, name) for name in functions)
        cells = (f"{misses:.1%} ({ratio:.1f})" for misses, ratio in scores)
        return [law.name, sizes_text(*shapes), *cells, rates(comparisons)[1]]

    cases = [
        (markov(0.5), USUAL, USUAL),
        (markov(0.8), USUAL, USUAL),
        (markov(0.5), SMALL, USUAL),
        (lognormal(markov(0.5)), USUAL, USUAL),
    ]
    header = ["law", "size", *functions, "called different"]
    print_table("A caller's statistics", header, itertools.starmap(row, cases))


def two_laws() -> None:
    cases = [
        (markov(0.5), markov(0.6), USUAL),
        (markov(0.5), markov(0.5, 0.6), USUAL),
        (markov(0.5), markov(0.6), SMALL),
        (markov(0.5), markov(0.55), USUAL),
        (thresholded(markov(0.5)), thresholded(markov(0.6)), USUAL),
        (lognormal(markov(0.5)), lognormal(markov(0.6)), USUAL),
        (spin(0.15), spin(0.35), USUAL),
    ]
    rows = (
        [
            a.name,
            b.name,
            sizes_text(shape, shape),
            *rates(compare_all(simulated(a, b, shape, shape))),
        ]
        for a, b, shape in cases
    )
    print_table("Pairs from two laws", ["A", "B", "size", "warned", "called different"], rows)


def uneven() -> None:
    """Each image is made small or uneven in the same way, so the two have one law."""

    def sloping(law: Law, rise: float) -> Law:
        name = f"plus a slope of {rise:g}"
        return law.then(name, lambda field: field + np.linspace(0, rise, len(field)))

    def vignette(field: NDArray) -> NDArray:
        return field - 6 * np.square(np.indices(field.shape) / len(field) - 0.5).sum(axis=0)

    def halves(left: Law, right: Law) -> Law:
        def draw(shape: Shape, seed: int) -> NDArray:
            half = shape[0], shape[1] // 2
            return np.hstack([left.draw(half, 2 * seed), right.draw(half, 2 * seed + 1)])

        return Law(f"{left.name} beside {right.name}", draw)

    def row(law: Law, shape: Shape) -> list[str]:
        comparisons = compare_all(simulated(law, law, shape, shape))
        different = [one["p_value"] is not None and one["p_value"] < LEVEL for one in comparisons]
        warned, _ = rates(comparisons)
        return [law.name, sizes_text(shape, shape), warned, f"{np.mean(different):.1%}"]

    cases = [
        (markov(0.9), TINY),
        (markov(0.9), SMALL),
        (markov(0.95), USUAL),
        (markov(0.98), USUAL),
        (sloping(markov(0.5), 0.5), USUAL),
        (sloping(markov(0.5), 1), USUAL),
        (sloping(markov(0.5), 2), USUAL),
        (sloping(markov(0.8), 3), USUAL),
        (markov(0.5).then("darker by 3 in the corners", vignette), USUAL),
        (halves(markov(0.3), markov(0.6)), USUAL),
        (halves(markov(0.5), markov(0.8)), USUAL),
    ]
    header = ["law", "size", "warned", "called different, of all pairs"]
    print_table("Small and uneven images", header, itertools.starmap(row, cases))


def tiles(values: NDArray, side: int) -> dict[Place, NDArray]:
    """Up to four by four adjacent squares from the top left corner, by row and column."""
    places = itertools.product(*(range(min(length // side, 4)) for length in values.shape[:2]))
    return {
        (row, column): values[row * side : (row + 1) * side, column * side : (column + 1) * side]
        for row, column in places
    }


def adjacent(squares: Mapping[Place, NDArray]) -> Iterator[tuple[Place, Place]]:
    for row, column in squares:
        for neighbour in (row + 1, column), (row, column + 1):
            if neighbour in squares:
                yield (row, column), neighbour


def grey(values: NDArray) -> NDArray:
    return values.reshape(*values.shape[:2], -1).mean(axis=2)


def surfaces(heights: bool = False) -> list[Path]:
    """The photographs or the height maps of 1024x1024, or without them the test textures."""
    folder = os.environ.get("TEXSYN_TEST_DATA")
    paths = sorted(Path(folder, "surfaces").glob("*.jpg")) if folder else []
    return [path for path in paths if path.stem.endswith("_height") == heights] or textures()


def photographs() -> None:
    def row(title: str, paths: list[Path], side: int) -> list[object]:
        pictures = [tiles(texsyn.read_texture(path).values, side) for path in paths]
        same = compare_all(
            (squares[one], squares[other])
            for squares in pictures
            for one, other in adjacent(squares)
        )
        # These are in grey, since colour alone would tell most surfaces apart.
        unlike = compare_all(
            (grey(one[place]), grey(other[place]))
            for one, other in itertools.combinations(pictures, 2)
            for place in ((0, 0), (1, 1))
            if place in one and place in other
        )
        return [title, side, len(same), *rates(same), len(unlike), *rates(unlike)]

    cases = [("textures", textures(), side) for side in (64, 128)]
    if surfaces() != textures():
        cases += [("photographs", surfaces(), side) for side in (128, 256, 512)]
        cases += [("height maps", surfaces(heights=True), 256)]
    results = ["warned", "called different"]
    header = ["pictures", "side", "adjacent pairs", *results, "unlike pairs", *results]
    print_table("Parts of photographs", header, itertools.starmap(row, cases))


def speed() -> None:
    """Whole processes, as a ratio to `stats` of the same two files."""
    pictures = [texsyn.read_texture(path).values for path in surfaces()[:2]]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("a.png", "b.png")]
        for side in 512, 1024:
            for file, values in zip(files, pictures, strict=True):
                texsyn.write_texture(file, values[:side, :side])
            cost, baseline = (
                run([*TEXSYN, command, *files], repeats=3) for command in ("compare", "stats")
            )
            ratio = cost.seconds / baseline.seconds
            rows.append([side, f"{cost.seconds:.1f}", f"{ratio:.1f}x"])
    print_table("Two colour photographs", ["side", "s", "over `stats`"], rows)


FIELDS, REPLICATES = 40, 30
"""The bootstrap is slow, so each field is bootstrapped once and serves in many pairs."""
Group = tuple[list[NDArray], list[tuple[int, int]]]
"""Fields that share one threshold, and the pairs of them to compare."""


def by_blocks(group: Group, measurer: Measurer) -> list[float | None]:
    fields, pairs = group
    surveys = [Survey(as_texture(field), measurer) for field in fields]
    return [joint_p_value(compare_properties(surveys[i], surveys[j])) for i, j in pairs]


def by_bootstrap(method: Callable, group: Group, measurer: Measurer) -> list[float | None]:
    """The same test, with each standard error from the spread of a field's replicates."""

    def measure(field: NDArray) -> list[float]:
        return [reading.value for reading in measurer.measure(as_texture(field)).values()]

    fields, pairs = group
    is_binary = len(np.unique(fields[0])) == 2
    options = {"radius": 1, "bandwidth": "cv"} if is_binary else {"adjust": "linear"}
    values, errors = np.array([measure(field) for field in fields]), []
    for seed, field in enumerate(fields):
        replicates = method(field, count=REPLICATES, seed=seed, threads=1, **options)
        errors.append(np.nanstd([measure(one) for one in replicates], axis=0, ddof=1))

    def p_value(i: int, j: int) -> float | None:
        columns = zip(values[j] - values[i], np.hypot(errors[i], errors[j]), strict=True)
        tests = {
            str(index): t_test(difference, Uncertainty(error, 2 * (REPLICATES - 1)))
            for index, (difference, error) in enumerate(columns)
            if np.isfinite([difference, error]).all()
        }
        return joint_p_value(tests)

    return list(itertools.starmap(p_value, pairs))


def bootstrap() -> None:
    """The blocks beside the papers' bootstraps, with the same fields, properties and test."""

    def cell(method: Callable, groups: list[Group]) -> str:
        p_values, started = [], process_time()
        for fields, pairs in groups:
            halves = as_texture(np.vstack(fields[::2])), as_texture(np.vstack(fields[1::2]))
            p_values += method((fields, pairs), choose_measurer(halves, Measuring(), {}))
        seconds = 2 * (process_time() - started) / sum(len(fields) for fields, _ in groups)
        share = np.mean([p_value < LEVEL for p_value in p_values if p_value is not None])
        return f"{share:.1%} ({seconds:.2f} s)"

    def rows() -> Iterator[list[object]]:
        gibbs, mesh = partial(by_bootstrap, texsyn.gibbs_boot), partial(by_bootstrap, texsyn.mmm)
        methods = by_blocks, gibbs, mesh
        groups = []
        for path in textures():
            squares = tiles(grey(texsyn.read_texture(path).values), 64)
            places = list(squares)
            pairs = [(places.index(one), places.index(other)) for one, other in adjacent(squares)]
            groups.append((list(squares.values()), pairs))
        # On these photographs, gibbs-boot would take longer than all the other rows together.
        yield ["adjacent parts", 64, cell(by_blocks, groups), "not run", cell(mesh, groups)]

        half = FIELDS // 4
        fields = [*markov(0.5).fields(USUAL, half, "A"), *markov(0.6).fields(USUAL, half, "B")]
        groups = [(fields, list(itertools.product(range(half), range(half, 2 * half))))]
        yield ["markov 0.5 against 0.6", 96, *(cell(method, groups) for method in methods)]

        every_pair = list(itertools.combinations(range(FIELDS), 2))
        strong = markov(0.8)
        for law in markov(0.5), strong, thresholded(strong), lognormal(markov(0.6)), spin(0.35):
            groups = [(list(law.fields(SMALL, FIELDS, "A")), every_pair)]
            yield [law.name, 48, *(cell(method, groups) for method in methods)]

    header = ["pairs", "side", "blocks", "gibbs-boot", "mmm"]
    print_table("Pairs called different, by method", header, rows())


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore", texsyn.TexsynWarning)
    run_parts(one_law, two_laws, statistics, uneven, photographs, speed, bootstrap)
