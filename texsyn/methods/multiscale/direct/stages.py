"""What is near a cell, and how hard each stage searches.

Stages count down to 0. Each makes as many cells as all before it, so at stage s about one cell in
2**s is known. The first cells decide the large shapes and the uncertainty; they are few, and get a
long search. The last are many, and mostly continue what their neighbours copied.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import Search
from texsyn.methods.multiscale.problem import Problem

# Unless a comment says otherwise, these were chosen by trial on Strebelle's channels, on Gaussian
# blobs and on Maules Creek, by the scores of benchmarks/wells.py and benchmarks/volumes.py.

# A neighbour lies within this many ranges, or this many cells if that is farther. Round guesses.
_REACH = 8.0
# It also lies within this share of the sample's side, or few places would have it in the sample.
_SHARE_OF_SAMPLE = 0.3
# A limit on the table of offsets, so that looking through all of it takes about 0.1 ms.
_MOST_OFFSETS = 1 << 17
# The neighbourhood's axes are in proportion to this power of the ranges. At 1, twice as many
# channels broke in a fan.
_ANISOTROPY = 0.5
# The first lattice has a cell every so many ranges. At 0.8, channels lost their meanders.
_SPACING = 1.4
# It has at most one cell in 2**4, since its search is slow, and runs on one thread.
_LEAST_FIRST = 4
# Several channels share this many terms, which bounds the time, but keep a ring or two each.
_TERMS, _LEAST_NEIGHBOURS = 96, 12
# Stage s looks at 2**s times this many random runs, so every stage takes about the same time.
_RUNS = 8
# The limit on those runs holds as many places as a sample of 256x256.
_MOST_RUNS = 2048
# This many neighbours propose a place: those that share a face with the cell, in a volume.
_CONTINUED = 6
# Stage s stops searching after 2**s times this many runs with a perfect match. The first stages
# need many, since their draw is to follow the shares among the matches.
_ENOUGH = 2


class _Effort(NamedTuple):
    """`Search` explains the first three. A neighbour weighs d**-power * exp(-taper * d)."""

    neighbours: int
    discount: int
    best: int
    power: float
    taper: float
    more_runs: int = 1


# The first stage looks far, to learn how shapes go on, and draws among more than the best place, so
# that realisations differ. The last two have a close ring of neighbours, which is enough.
_FIRST = _Effort(neighbours=48, discount=2, best=2, power=1.0, taper=0.3, more_runs=3)
_MIDDLE = _Effort(neighbours=32, discount=4, best=1, power=1.5, taper=0.5)
_LAST = _MIDDLE._replace(neighbours=16)


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The offsets at which a known cell may be compared, the nearest first."""

    offsets: NDArray[np.int64]
    distances: NDArray[np.float64]
    """In ranges, as `Continuity` has them."""
    steps: NDArray[np.float64]
    """The distance of one cell along each axis."""

    @property
    def reach(self) -> NDArray[np.int64]:
        return abs(self.offsets).max(axis=0)


def choose_neighbourhood(problem: Problem, ranges: NDArray) -> Neighbourhood:
    """An ellipsoid that is longest where the samples are most continuous."""
    shape, sides = np.array(problem.shape), np.max([one.shape for one in problem.usable], axis=0)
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
    problem: Problem, near: Neighbourhood, ranges: NDArray, strides: NDArray, channels: int
) -> list[Search]:
    """Each stage's search. `strides` are the pool's, and `channels` those that are made."""
    _, rows, columns = problem.shape
    flat = near.offsets @ np.array([(rows * columns, columns, 1), strides]).T
    offsets = np.column_stack([near.offsets, flat]).astype(np.int32)
    # A variable that is given in the cell itself counts as if it were a quarter of a step away.
    distances = np.maximum(near.distances, near.distances[1:].min(initial=1) / 4)
    spacings = np.maximum(_SPACING * ranges, 1)[near.reach > 0]
    first = max(round(math.log2(spacings.prod())), _LEAST_FIRST)
    first = min(first, math.ceil(math.log2(len(offsets))))
    searches = []
    for stage in range(first + 1):
        effort = _FIRST if stage == first else _LAST if stage < 2 else _MIDDLE
        neighbours = min(effort.neighbours, max(_TERMS // channels, _LEAST_NEIGHBOURS))
        # Twice as many offsets as hold that many known cells at the start of the stage.
        used, own = (one[: 4 * neighbours << stage] for one in (offsets, distances))
        searches.append(
            Search(
                offsets=used,
                # Rounded, so that the last bits of a platform's `exp` do not decide a draw.
                closeness=(own**-effort.power * np.exp(-effort.taper * own)).round(9),
                reach=tuple(abs(used[:, :3]).max(axis=0).tolist()),
                neighbours=neighbours,
                # Far neighbours predict little, and at full weight they broke a wall's thin joints.
                trend=min(1.0, 2 / 2**stage),
                continued=_CONTINUED,
                discount=effort.discount,
                runs=min(_RUNS * effort.more_runs << stage, _MOST_RUNS),
                best=effort.best,
                enough=_ENOUGH << stage,
            )
        )
    return searches
