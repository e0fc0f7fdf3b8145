"""What each heuristic of the coherent method is worth: one score with it, and without it.

A heuristic is turned off by replacing its constant or function. Give words to run only the rows
that hold one of them.
"""

import contextlib
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from unittest import mock

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree
from skimage import data

import texsyn
from benchmarks import fidelity
from benchmarks.common import data_file, print_table
from benchmarks.walls import two_toned, walls

Case = tuple[str, Callable[[], float]]
made = partial(texsyn.multiscale, method="coherent", seed=1)


@cache
def load(name: str) -> NDArray:
    if name == "channels":
        return texsyn.read_texture(data_file("grids/strebelle.png", "channels.png")).values
    return texsyn.read_texture(data_file(f"textures/{name}.png", "colour.png")).values


def mean_score(sample: NDArray, score: Callable[[NDArray, NDArray], float]) -> float:
    return float(np.mean([score(sample, one) for one in made(sample, shape=(512, 512), count=8)]))


def tabletop() -> float:
    return mean_score(data.coffee()[200:, 480:], fidelity.contrast)


def tone() -> float:
    return mean_score(load("mossyrock"), fidelity.tone)


def largest_piece() -> float:
    y, x = np.indices((300, 300))
    wall = walls()["running bond"]
    each = (texsyn.multiscale_map(wall, shape=y.shape, patch=30, seed=n) for n in range(6))
    shifts = ((one.row - y) * 1024 + one.column - x for one in each)
    return float(np.mean([np.unique(s, return_counts=True)[1].max() for s in shifts]) / 30**2)


def maps(sample: NDArray, side: int, count: int) -> Iterator[texsyn.SourceMap]:
    return (
        texsyn.multiscale_map(sample, shape=(side, side), method="coherent", seed=n)
        for n in range(count)
    )


def uneven_use() -> float:
    uses = [
        np.bincount((m.row // 16 * 16 + m.column // 16).ravel())
        for m in maps(load("gravel"), 512, 6)
    ]
    return float(np.mean([use.std() / use.mean() for use in uses]))


def near_repeats() -> float:
    """The share of pixels whose source shows again within half the sample's side."""
    shares = []
    for one in maps(load("bark"), 640, 6):
        sources = 1000 * (one.row.astype(int) * 1000 + one.column)
        cells = np.stack([sources, *np.indices(sources.shape)], axis=2).reshape(-1, 3)
        shares.append(np.mean(KDTree(cells).query(cells[::41], k=2)[0][:, 1] < 128))
    return float(np.mean(shares))


def seam_step() -> float:
    """The mean step down across a seam, over the mean step down."""
    ratios = []
    for one in maps(load("wood"), 600, 6):
        steps = np.abs(np.diff(load("wood")[one.row, one.column].astype(float), axis=0))
        ratios.append(steps[np.diff(one.row.astype(int), axis=0) != 1].mean() / steps.mean())
    return float(np.mean(ratios))


def landmarks() -> float:
    sample = load("gravel") // 2
    sample[100:118, 120:138] = 255
    return float((made(sample, shape=(640, 640), count=4) == 255).sum() / 4 / 18**2)


def wall_order() -> float:
    wall = walls()["third bond"]
    return fidelity.order(wall, made(wall, shape=(768, 768)))


def split_bricks() -> float:
    wall = walls()["running bond"]
    return float(np.mean([two_toned(wall, one.row, one.column) for one in maps(wall, 600, 4)]))


def pasted() -> float:
    sample, hole = load("gravel") // 2, np.pad(np.ones((110, 110), bool), 73)
    for y, x in (10, 20), (30, 200), (215, 120), (120, 15):
        sample[y : y + 24, x : x + 24] = 255
    return float((made(sample, hole=hole, count=8)[:, hole] == 255).any(axis=1).mean())


def rim_step() -> float:
    """The mean step into a hole from its sides, over the mean step across."""
    sample = load("gravel")
    hole = np.pad(np.ones((64, 64), bool), 96)
    steps = np.abs(np.diff(made(sample, hole=hole, count=12).astype(float), axis=2))
    return float(steps[:, 96:160, [95, 159]].mean() / steps.mean())


def objects(sample: NDArray | None = None, count: int = 32, **options: object) -> float:
    outputs = made(load("channels") if sample is None else sample, count=count, **options)
    return float(np.mean([ndimage.label(one == 0)[1] for one in outputs]))


def objects_with_gaps() -> float:
    gaps = np.random.default_rng(1).random(load("channels").shape) < 0.2
    return objects(np.where(gaps, np.nan, load("channels")), 8)


def objects_with_soft_data() -> float:
    return objects(
        count=8, soft={0: ndimage.gaussian_filter((load("channels")[::-1] == 0) * 1.0, 8)}
    )


def ends() -> float:
    return float(
        np.mean(
            [
                fidelity.loose_ends(one == 0)
                for one in made(load("channels"), shape=(440, 440), count=8)
            ]
        )
    )


def specks() -> float:
    outputs = made(load("channels"), shape=(1000, 1000), count=2)
    labels = (ndimage.label(one == code)[0] for one in outputs for code in (0, 255))
    return sum(np.count_nonzero(np.bincount(image.ravel()) < 16) for image in labels) / 2


def share_reached() -> float:
    return float((made(load("channels"), proportions={0: 0.4}, count=4) == 0).mean())


def under_a_photograph() -> float:
    sample = load("gravel")
    return fidelity.detail_ratio(sample, made(sample, guide=(sample, data.astronaut())))


def nothing(*_: object) -> None:
    return None


_STATISTICS = (f"penalties._{name}_PENALTY" for name in ("TONE", "CONTRAST", "EDGE"))
_USE = "unevenness of the use of gravel", uneven_use
_SPLIT = "two-toned bricks in the running bond", split_bricks
_ENDS = "loose ends of channels", ends
_OBJECTS = "objects among the channels", objects
ROWS: list[tuple[str, dict[str, object], Case]] = [
    ("refining the seams", {"refining._passes": lambda *_: []}, _ENDS),
    ("more passes for a smooth sample", {"plan._SMOOTH": (0, 0)}, _ENDS),
    (
        "holding the mean and variance",
        {"refining._MAX_BIAS": 0},
        ("`contrast` of a tabletop", tabletop),
    ),
    (
        "more jumps beside data",
        {"refining._TRIES_NEAR_DATA": 2},
        ("step at a hole's rim", rim_step),
    ),
    (
        "patches and cells along the grain",
        {"plan._GRAIN": np.inf},
        ("step at wood's seams", seam_step),
    ),
    ("the channel of edges", {"features._EDGE_GAIN": 0}, _SPLIT),
    (
        "no continuing a neighbour",
        {"places._CONTINUING_PENALTY": 0},
        ("a wall's largest piece, in patches", largest_piece),
    ),
    ("the penalty on reuse", {"penalties._REUSE_PENALTY": 0}, _USE),
    (
        "the penalty on near repeats",
        {"places._REPEAT_PENALTY": 0},
        ("share of bark that repeats within a patch's side", near_repeats),
    ),
    ("tries at the sample's edges", {"places._EDGE_TRIES": 0}, _USE),
    (
        "the penalties on tones, contrast and edges",
        dict.fromkeys(_STATISTICS, 0),
        ("`tone` of mossyrock", tone),
    ),
    (
        "sparing landmarks",
        {"synthesis.find_landmarks": nothing},
        ("copies in 6.25 times the area", landmarks),
    ),
    (
        "leaving out outliers",
        {"synthesis.without_outliers": lambda _, usable, __: usable},
        ("fills with a pasted plate", pasted),
    ),
    (
        "keeping a pattern's phase",
        {"synthesis.find_pattern": nothing},
        ("`order` of the third bond", wall_order),
    ),
    ("cuts that prefer joints", {"overlaps._JOINT_MASKING": 0.0}, _SPLIT),
    (
        "copying small gaps along",
        {"synthesis.without_small_gaps": lambda mask: mask},
        ("objects, with a fifth missing", objects_with_gaps),
    ),
    (
        "coarse cells under guides",
        {"plan._STEERED_CELLS": (20, 12)},
        ("objects, with soft data", objects_with_soft_data),
    ),
    (
        "dear jumps under guides",
        {"refining._GUIDED_JUMP": 0},
        ("`detail` under a photograph", under_a_photograph),
    ),
    (
        "reshaping to target shares",
        {"synthesis.with_target_shares": lambda one, _: (one, None)},
        ("share reached for 0.4", share_reached),
    ),
    ("trimming", {"synthesis.plan_trimming": nothing}, _OBJECTS),
    (
        "painting out specks",
        {"categories.Specks.paint_out": nothing},
        ("specks in a million cells", specks),
    ),
]


def rows(words: Sequence[str]) -> Iterator[Sequence[object]]:
    known: dict[str, float] = {}
    for heuristic, changes, (score, measure) in ROWS:
        if words and not any(word in heuristic for word in words):
            continue
        if score not in known:
            known[score] = measure()
        with contextlib.ExitStack() as stack:
            for name, value in changes.items():
                stack.enter_context(mock.patch(f"texsyn.methods.multiscale.coherent.{name}", value))
            without = measure()
        yield heuristic, score, known[score], without


if __name__ == "__main__":
    warnings.simplefilter("ignore", texsyn.TexsynWarning)
    header = "heuristic", "score", "with", "without"
    print_table("Each heuristic of the coherent method", header, rows(sys.argv[1:]))
