"""Whether realisations conduct as their training image does, and keep its shares, beside MPSlib.

`python -m benchmarks.flow [PART ...]` runs the parts that are named, or all but the slow `peers`.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

import texsyn
from benchmarks import drawn
from benchmarks.common import data_file, print_table, run_parts
from benchmarks.peers import has_mpslib, kept_mpslib
from benchmarks.volumes import copied_share

REALISATIONS, CONTRAST = 12, 1000
Simulate = Callable[[NDArray, NDArray | None, int], NDArray]
"""From a training image, rows of points or None, and a seed, to two realisations."""


@dataclass(frozen=True)
class Study:
    name: str
    training: NDArray
    truth: Callable[[int], NDArray]
    """The true field with each number, in which wells are drilled."""
    sand: tuple[int, ...]
    wells: int


def _drawn(name: str, draw: Callable, seed: int, sand: tuple[int, ...], wells: int) -> Study:
    def truth(number: int) -> NDArray:
        return draw(np.random.default_rng([seed, number + 1]))

    return Study(name, truth(-1), truth, sand, wells)


def _given(name: str, training: NDArray, sand: tuple[int, ...], wells: int) -> Study:
    """With only one image to hand, the true fields are its mirror images."""
    axes = range(training.ndim)
    flips = [pair for count in (2, 1) for pair in itertools.combinations(axes, count)]
    return Study(name, training, lambda number: np.flip(training, flips[number % 3]), sand, wells)


def _labels(name: str) -> NDArray | None:
    path = data_file(name, "")
    if not path.is_file():
        return None
    values = texsyn.read_texture(path).values
    return np.unique(values, return_inverse=True)[1].reshape(values.shape).astype(np.uint8)


def volume_studies() -> Iterator[Study]:
    """In all of them the channels run along x."""
    if (meanders := _labels("studies/fluvial.npy")) is not None:
        yield _given("meanders", meanders, (3,), 12)
    if (reservoir := _labels("volumes/fluvsim.SGEMS")) is not None:
        yield _given("fluvial reservoir", reservoir[:, ::2, ::2].swapaxes(1, 2), (1, 2), 10)
    yield from drawn_volume_studies()


def drawn_volume_studies() -> Iterator[Study]:
    for seed, (name, sizes) in enumerate({"ribbons": (4, 4, 22), "belts": (8, 5, 30)}.items()):
        width, depth, length = sizes
        draw = functools.partial(
            drawn.fluvial, shape=(36, 56, 64), share=0.4, width=width, depth=depth, length=length
        )
        yield _drawn(name, draw, 100 + seed, (1, 3), 12)


def plane_studies() -> Iterator[Study]:
    if (network := _labels("grids/channel.png")) is not None:
        yield _given("network", 1 - network.T, (1,), 40)
    yield _drawn("thin channels", functools.partial(drawn.thin_channels, side=200), 100, (1,), 100)


def boreholes(truth: NDArray, count: int, seed: int) -> NDArray:
    """Rows of indices and a code, for all cells under `count` random places of the map."""
    is_drilled = np.zeros(truth.shape[-2:], bool)
    is_drilled.flat[np.random.default_rng(seed).choice(is_drilled.size, count, replace=False)] = 1
    cells = np.broadcast_to(is_drilled, truth.shape)
    return np.c_[np.argwhere(cells), truth[cells]]


def specks(codes: NDArray) -> float:
    """Bodies of at most four cells, in 10,000 cells."""
    sizes = (np.bincount(ndimage.label(codes == code)[0].ravel())[1:] for code in np.unique(codes))
    return 1e4 * sum(np.count_nonzero(size <= 4) for size in sizes) / codes.size


def conductivities(codes: NDArray, sand: tuple[int, ...]) -> NDArray:
    """Along x and along y."""
    found = texsyn.stats(np.isin(codes, sand) * 1, conductivity={0: 1 / CONTRAST, 1: 1})
    return np.array([found["k_x"], found["k_y"]])


def _calibration(study: Study, made: NDArray) -> list[float]:
    """The spread of the sand over its error, in all open cells and within 3 cells of a well."""
    sums = np.zeros((2, 2))
    for number, pair in enumerate(np.isin(made, study.sand).reshape(-1, 2, *made.shape[1:]) * 1.0):
        truth, is_open = study.truth(number), np.ones(made.shape[1:], bool)
        is_open[tuple(boreholes(truth, study.wells, number)[:, :-1].T)] = False
        is_near = is_open & (ndimage.distance_transform_edt(is_open) <= 3)
        # Two independent realisations give the variance, and the squared error of the mean of many.
        variance = np.var(pair, axis=0, ddof=1)
        error = np.prod(pair - np.isin(truth, study.sand), axis=0)
        sums += [[variance[cells].sum(), error[cells].sum()] for cells in (is_open, is_near)]
    return np.sqrt(sums[:, 0] / sums[:, 1]).tolist()


def row(study: Study, simulate: Simulate, has_wells: bool, count: int) -> list[str]:
    training, pairs = study.training, []
    for number in range(count // 2):
        points = boreholes(study.truth(number), study.wells, number) if has_wells else None
        pairs.append(simulate(training, points, number))
    made = np.concatenate(pairs)
    flow = np.mean([conductivities(one, study.sand) for one in made], axis=0)
    along, across = flow / conductivities(training, study.sand)
    shares = [np.mean(made == code) / np.mean(training == code) for code in np.unique(training)]
    cells = [f"{along:.2f}", f"{min(shares):.2f} to {max(shares):.2f}"]
    cells += [f"{np.mean([specks(one) for one in made]):.1f} ({specks(training):.1f})"]
    cells += [f"{score:.2f}" for score in _calibration(study, made)] if has_wells else ["", ""]
    if training.ndim == 3:
        cells.insert(1, f"{along / across:.2f}")
        cells.append(f"{copied_share(training, made):.2f}")
    return [study.name, str(study.wells * has_wells), *cells]


def by_texsyn(training: NDArray, points: NDArray | None, seed: int) -> NDArray:
    return texsyn.multiscale(training, points=points, method="direct", count=2, seed=seed)


def by_mpslib(training: NDArray, points: NDArray | None, seed: int) -> NDArray:
    name = "genesim" if training.ndim == 3 else "snesim"
    return kept_mpslib(name, training, training.shape, points, count=2, seed=seed)


def _header(axes: int) -> list[str]:
    ratio, copied = (["along over across"], ["copied"]) if axes == 3 else ([], [])
    scores = "shares", "specks", "spread", "near"
    return ["training image", "wells", "along", *ratio, *scores, *copied]


def _table(title: str, studies: Sequence[Study], simulate: Simulate, count: int) -> None:
    header = _header(studies[0].training.ndim)
    jobs = itertools.product(studies, (False, True))
    print_table(title, header, (row(study, simulate, wells, count) for study, wells in jobs))


def volumes() -> None:
    _table("Volumes", list(volume_studies()), by_texsyn, REALISATIONS)


def _true_row(study: Study) -> list[str]:
    def true_pair(training: NDArray, points: NDArray | None, seed: int) -> NDArray:
        return np.array([study.truth(2 * seed), study.truth(2 * seed + 1)])

    return row(study, true_pair, has_wells=False, count=REALISATIONS)


def truths() -> None:
    """How much other true volumes differ from a drawn training volume."""
    print_table("True volumes", _header(3), map(_true_row, drawn_volume_studies()))


def planes() -> None:
    _table("Planes", list(plane_studies()), by_texsyn, 2 * REALISATIONS)


def shares() -> None:
    rows = []
    for study in (*volume_studies(), *plane_studies()):
        options = {"proportions": "free", "count": 2 * REALISATIONS, "seed": 1}
        made, codes = texsyn.multiscale(study.training, **options), np.unique(study.training)
        own = [np.mean(study.training == code) for code in codes]
        found = [np.mean(made == code) for code in codes]
        rows.append([study.name, *(", ".join(f"{x:.3f}" for x in one) for one in (own, found))])
    print_table("Free shares", ("training image", "its shares", "the mean shares"), rows)


def peers() -> None:
    if has_mpslib():
        _table("Planes by snesim", list(plane_studies()), by_mpslib, 4)
        _table("Volumes by genesim", list(volume_studies())[::2], by_mpslib, 2)


if __name__ == "__main__":
    run_parts(volumes, truths, planes, shares, only_by_name=[peers])
