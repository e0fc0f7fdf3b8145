"""The stages of a simulation: which cells each makes, in what order, and how hard it searches.

Stages count down to 0. Each makes as many cells as all before it, so at stage s about one cell in
2**s is known. The first cells decide the large shapes and the uncertainty; they are few, and get a
long search. The last are many, and mostly continue what their neighbours copied.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import StageSearch
from texsyn.data.geometry import strides
from texsyn.methods.multiscale.problem import Problem

# Unless a comment says otherwise, the constants were chosen on Strebelle's channels, Gaussian
# blobs and Maules Creek, by the scores of benchmarks/wells.py and benchmarks/volumes.py.

# A neighbour lies within this many ranges, or this many cells if that is farther (a guess).
_REACH = 8.0
# A lag is at most this share of the sample's side, since few places have room for a longer one.
_SHARE_OF_SAMPLE = 0.3
# A limit on the table of offsets, so that looking through all of it takes about 0.1 ms.
_MOST_OFFSETS = 1 << 17
# The neighbourhood's axes are in proportion to this power of the ranges. At 1, twice as many
# channels broke in a fan.
_ANISOTROPY = 0.5
# The first lattice has cells this many ranges apart. At 0.8, channels lost their meanders.
_SPACING = 1.4
# The first lattice has at most one cell in 2**4, since its search is slow and has one thread.
_LEAST_FIRST_STAGE = 4
# All channels share this many terms, which bounds the time.
_TERMS = 96
# Each channel still keeps this many neighbours, which is a ring or two.
_LEAST_NEIGHBOURS = 12
# Stage s looks at 2**s times this many random runs, so every stage takes about the same time.
_RUNS = 8
# The limit on a cell's random runs. They hold as many places as a 256x256 sample.
_MOST_RUNS = 2048
# This many neighbours propose a place: those that share a face with the cell, in a volume.
_PROPOSERS = 6
# Stage s stops searching after 2**s times this many runs with a perfect match. The first stages
# need many, since their draw is to follow the shares among the matches.
_ENOUGH_MATCHES = 2
# The first stage's front is stretched across the sample's grain by this power of the ranges, so it
# advances along the channels. A round front lays each channel parallel to the last, and in a fan
# their direction lagged twice as far behind the one that was asked for.
_STRETCH = 1.5

Lattice = tuple[range, ...]
"""The cells whose plane, row and column are each in a range."""


class _Effort(NamedTuple):
    """Settings for `StageSearch`. A neighbour at distance d weighs d**-power * exp(-taper * d)."""

    neighbours: int
    discount: int
    best_runs: int
    power: float
    taper: float
    runs_factor: int = 1


# The first stage looks far, to learn how shapes go on, and draws among more than the best place, so
# that realisations differ. The last two stages have a close ring of neighbours, which suffices.
_FIRST = _Effort(neighbours=48, discount=2, best_runs=2, power=1.0, taper=0.3, runs_factor=3)
_MIDDLE = _Effort(neighbours=32, discount=4, best_runs=1, power=1.5, taper=0.5)
_LAST = _MIDDLE._replace(neighbours=16)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The offsets at which a known cell may be compared, the nearest first."""

    offsets: NDArray[np.int64]
    distances: NDArray[np.float64]
    """The length of each offset, in units of `Continuity.ranges`."""
    steps: NDArray[np.float64]
    """The distance of one cell along each axis."""

    @property
    def reach(self) -> NDArray[np.int64]:
        return abs(self.offsets).max(axis=0)


def choose_neighbourhood(problem: Problem, ranges: NDArray) -> Neighbourhood:
    """An ellipsoid that is longest where the samples are most continuous."""
    shape = np.array(problem.shape)
    sides = np.max([mask.shape for mask in problem.usable], axis=0)
    room = np.where(problem.wrap, (shape - 1) // 2, shape - 1)
    limit = np.minimum(room, np.ceil((sides - 1) * _SHARE_OF_SAMPLE))
    mean = np.exp(np.log(ranges[limit > 0]).mean()) if limit.any() else 1.0
    steps = ((mean / ranges) ** _ANISOTROPY / mean).round(6)
    radius = _REACH / min(mean, 1)
    while True:
        reach = np.minimum(limit, np.maximum(1, radius / steps)).astype(int)
        if np.prod(2 * reach + 1) <= _MOST_OFFSETS:
            break
        radius *= 0.9
    offsets = np.indices(2 * reach + 1).reshape(3, -1).T - reach
    distances = np.sqrt(((offsets * steps) ** 2).sum(axis=1))
    order = np.argsort(distances, kind="stable")
    order = order[(distances[order] <= radius) | (abs(offsets[order]).sum(axis=1) <= 1)]
    return Neighbourhood(offsets[order], distances[order], steps)


def plan_searches(
    problem: Problem, nearby: Neighbourhood, ranges: NDArray, pool_strides: NDArray, channels: int
) -> list[StageSearch]:
    """Each stage's search, for this many simulated `channels`."""
    flat = nearby.offsets @ np.array([strides(problem.shape), pool_strides]).T
    offsets = np.column_stack([nearby.offsets, flat]).astype(np.int32)
    # A variable that is given in the cell itself counts as if it were a quarter of a step away.
    distances = np.maximum(nearby.distances, nearby.distances[1:].min(initial=1) / 4)
    spacings = np.maximum(_SPACING * ranges, 1)[nearby.reach > 0]
    first = max(round(math.log2(spacings.prod())), _LEAST_FIRST_STAGE)
    first = min(first, math.ceil(math.log2(len(offsets))))
    searches = []
    for stage in range(first + 1):
        effort = _FIRST if stage == first else _LAST if stage < 2 else _MIDDLE
        neighbours = min(effort.neighbours, max(_TERMS // channels, _LEAST_NEIGHBOURS))
        # Keep twice as many offsets as hold `neighbours` known cells at the start of the stage.
        count = 4 * neighbours << stage
        closeness = distances[:count] ** -effort.power * np.exp(-effort.taper * distances[:count])
        searches.append(
            StageSearch(
                offsets=offsets[:count],
                # Rounded, so that the last bits of a platform's `exp` do not decide a draw.
                closeness=closeness.round(9),
                reach=tuple(abs(offsets[:count, :3]).max(axis=0).tolist()),
                neighbours=neighbours,
                # Far neighbours predict little, and at full weight they broke a wall's thin joints.
                trend=min(1.0, 2 / 2**stage),
                proposers=_PROPOSERS,
                discount=effort.discount,
                runs=min(_RUNS * effort.runs_factor << stage, _MOST_RUNS),
                best_runs=effort.best_runs,
                enough_matches=_ENOUGH_MATCHES << stage,
            )
        )
    return searches


def draw_lattices(
    shape: tuple[int, ...], steps: NDArray, stages: int, rng: np.random.Generator
) -> tuple[list[Lattice], list[Lattice]]:
    """For each stage, the cells that it makes, and all cells that are finished by its end.

    Each lattice is a random half of the next finer one, along the axis where cells are closest.
    """
    new: list[Lattice] = []
    finished = [tuple(map(range, shape))]
    while len(finished) < stages and any(span.step < span.stop for span in finished[-1]):
        whole = finished[-1]
        gaps = [
            span.step * step if span.step < span.stop else math.inf
            for span, step in zip(whole, steps, strict=True)
        ]
        axis = int(np.argmin(gaps))
        for lattices, parity in zip((new, finished), rng.permutation(2).tolist(), strict=True):
            start, step = whole[axis].start, whole[axis].step
            half = range(start + parity * step, shape[axis], 2 * step)
            lattices.append((*whole[:axis], half, *whole[axis + 1 :]))
    return [*new, finished[-1]], finished


def sort_outward(
    cells: NDArray, shape: tuple[int, ...], ranges: NDArray, wrap: tuple[bool, ...]
) -> NDArray[np.int64]:
    """Sort `cells` by their distance from `cells[0]`, so that they are made as one front.

    Cells that are made far apart start shapes that later fail to meet, whereas a single front
    continues the shapes that it has. With a front round every well, channels broke three times as
    often.
    """
    # Stretching the front along z made beds so continuous that they cut off the flow.
    ranges = np.array([math.sqrt(ranges[1] * ranges[2]), *ranges[1:]])
    squares = np.zeros(len(cells))
    for axis, positions in enumerate(np.unravel_index(cells, shape)):
        lags = abs(positions - positions[0])
        lags = np.minimum(lags, shape[axis] - lags) if wrap[axis] else lags
        squares += round(ranges[axis] ** (2 * _STRETCH), 6) * lags**2
    return cells[np.argsort(squares, kind="stable")]


def tile_rounds(
    shape: tuple[int, ...], reach: tuple[int, ...], cells: int
) -> Iterator[list[Lattice]]:
    """Tiles of about `cells` cells, in rounds. No tile is within `reach` of another of its round.

    The tiles of a round can thus be made in parallel. Rounds alternate along each axis, and an axis
    has one tile or an even number, so that they also alternate across an edge that wraps.
    """
    counts = np.ones(3, int)
    while math.prod(shape) > cells * counts.prod():
        room = np.array(shape) // (2 * counts) / np.maximum(reach, 1)
        if room.max() < 1:
            break
        counts[room.argmax()] *= 2
    cuts = [
        [range(side * n // count, side * (n + 1) // count) for n in range(count)]
        for side, count in zip(shape, counts.tolist(), strict=True)
    ]
    for parities in itertools.product(*(range(min(count, 2)) for count in counts)):
        yield list(itertools.product(*(cut[n::2] for cut, n in zip(cuts, parities, strict=True))))


def cells_of(lattice: Lattice, tile: Lattice, shape: tuple[int, ...]) -> NDArray[np.int64]:
    """The flat indices of a lattice's cells within a tile."""
    z, y, x = (
        np.arange(cut.start + (span.start - cut.start) % span.step, cut.stop, span.step)
        for span, cut in zip(lattice, tile, strict=True)
    )
    return ((z[:, None, None] * shape[1] + y[:, None]) * shape[2] + x).ravel()
