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
from scipy.stats import variation
from skimage import data

import texsyn
from benchmarks import fidelity, shapes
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


def tabletop_detail() -> float:
    return mean_score(data.coffee()[200:, 480:], fidelity.detail_ratio)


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


def uneven_use(sample: NDArray | None = None) -> float:
    each = maps(load("gravel") if sample is None else sample, 512, 6)
    blocks = ((one.row // 16 * 16 + one.column // 16).ravel() for one in each)
    return float(np.mean([variation(np.bincount(one, minlength=256)) for one in blocks]))


def uneven_use_of_tile() -> float:
    return uneven_use(made(load("gravel"), tile=True))


def echo() -> float:
    return fidelity.echo(load("gravel"), made(load("gravel"), shape=(1024, 1024)))


def large_tones() -> float:
    return mean_score(load("wood"), fidelity.large_tones)


def open_joints() -> float:
    return float(np.mean([shapes.paving_scores(seed)[0] for seed in range(4)]))


def one_tint() -> float:
    return float(np.mean([shapes.paving_scores(seed)[1] for seed in range(4)]))


def whole_objects() -> float:
    return float(np.mean([shapes.object_scores(seed)[0] for seed in range(4)]))


def rail_error() -> float:
    return float(np.mean([shapes.line_error(seed, is_rail=True) for seed in range(8)]))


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


def under_a_photograph() -> float:
    sample = load("gravel")
    return fidelity.detail_ratio(sample, made(sample, guide=(sample, data.astronaut())))


def nothing(*_: object) -> None:
    return None


_SPLIT = "two-toned bricks in the running bond", split_bricks
_ENDS = "loose ends of channels", ends
_NO_PRICES = {"prices._USE_GAIN": 0, "prices._STATISTICS_GAIN": 0}
ROWS: list[tuple[str, dict[str, object], Case]] = [
    ("1. edges", {"features._EDGE_GAIN": 0}, ("`detail` of a tabletop", tabletop_detail)),
    ("2. outlines", {"features.find_outlines": nothing}, ("loose ends of paving", open_joints)),
    ("2. outlines", {"features.find_outlines": nothing}, _SPLIT),
    ("2. their tints", {"outlines._TINT_GAIN": 0}, ("share of stones of one tint", one_tint)),
    ("3. phase", {"synthesis.find_pattern": nothing}, ("`order` of the third bond", wall_order)),
    ("4. tiles", {"tiles._SEAMLESS": -1}, ("unevenness of the use of a tile", uneven_use_of_tile)),
    ("5. small patches", {"plan._PICTURE_SHARE": 0.5}, ("`echo` of gravel", echo)),
    ("5. along the grain", {"plan._GRAIN": np.inf}, ("step at wood's seams", seam_step)),
    ("6. targets", _NO_PRICES, ("`contrast` of a tabletop", tabletop)),
    ("6. targets", _NO_PRICES, ("unevenness of the use of gravel", uneven_use)),
    ("6. landmarks", {"targets._LANDMARK_USES": 1}, ("copies in 6.25 times the area", landmarks)),
    (
        "7. repeats",
        {"repeats._HIGHEST_PRICE": 1e-3},
        ("a wall's largest piece, in patches", largest_piece),
    ),
    ("8. tones", {"tones._WEIGHT": 0}, ("large tones of wood", large_tones)),
    (
        "9. outliers",
        {"synthesis.without_outliers": lambda _, usable, __: usable},
        ("fills with a pasted plate", pasted),
    ),
    ("10. offsets", {"synthesis.Offsets": nothing}, ("pixels by which a rail strays", rail_error)),
    ("11. refining", {"refining._passes": lambda *_: []}, _ENDS),
    ("11. long refining", {"plan._SMOOTH": 0}, _ENDS),
    ("11. jumps beside data", {"refining._TRIES_NEAR_DATA": 2}, ("step at a hole's rim", rim_step)),
    (
        "11. dear jumps under guides",
        {"refining._GUIDED_JUMP": 0},
        ("`detail` under a photograph", under_a_photograph),
    ),
    ("12. mending", {"synthesis.find_objects": nothing}, ("share of whole objects", whole_objects)),
    (
        "12. specks",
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
