"""The stages of a simulation: which cells each makes, in what order, and how hard it searches.

Stages count down to 0. Each makes as many cells as all before it, so at stage s about one cell in
2**s is known. The first cells decide the large shapes and the uncertainty; they are few, and get a
long search. The last are many, and mostly continue what their neighbours copied.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import ADJACENT, StageSearch
from texsyn.data.geometry import cache_slices, strides
from texsyn.methods.multiscale.direct.neighbourhood import Neighbourhood
from texsyn.methods.multiscale.problem import Problem

# Unless a comment says otherwise, the constants were chosen on the samples that
# docs/benchmarks/flow.md does not call held out, by the scores of benchmarks/wells.py and flow.py.

# The first lattice has cells this many ranges apart. At 1.4, thin channels slipped between them.
_SPACING = 0.9
# The first lattice has at most one cell in 2**3, since its search is slow and has one thread.
_LEAST_FIRST_STAGE = 3
# All channels share this many terms, or a stage's neighbours if those are more. It bounds the time.
_TERMS = 96
# Each channel still keeps this many neighbours, which is a ring or two.
_LEAST_NEIGHBOURS = 12
# Stage s looks at 2**s times this many random runs, so every stage takes about the same time.
_RUNS = 8
# The limit on a cell's random runs. They hold as many places as a 256x256 sample.
_MOST_RUNS = 2048
# Stage s stops searching after 2**s times this many runs with a perfect match. The first stages
# need many, since their draw is to follow the shares among the matches.
_ENOUGH_MATCHES = 2
# The first stage weighs the bands of a continuous variable almost equally, however few neighbours
# each has. Without that, the mean of a skewed variable through points was a tenth too low. In later
# stages it would only add noise.
_BAND_BALANCE = 64.0
# A piece of a sample may be copied through this many ranges across the layers, and at least this
# many layers. Without a limit, some realisations were largely the sample itself, shifted. Each
# change of source costs some faithfulness, and a limit of 8 planes frayed thin beds.
_THICKEST_IN_VOLUME, _THICKEST_IN_PLANE = (3, 12), (8, 24)
# A front is stretched by this power of the ranges. It halved the lag of the channels in a fan.
_STRETCH = 3

Lattice = tuple[range, ...]
"""The cells whose plane, row and column are each in a range."""


class _Effort(NamedTuple):
    """Settings for `StageSearch`. A neighbour weighs its closeness to this `power`."""

    neighbours: int
    power: float
    balance: float
    discount: int
    proposers: int = ADJACENT
    runs_factor: int = 1
    given_gain: float = 0.0
    """A given neighbour weighs more, by this many times its squared closeness."""


# The efforts of the first, the middle and the last stages. In a plane the near neighbours can be
# matched exactly, and the far ones choose among those matches. The last stage has a close ring.
_LAST = _Effort(neighbours=24, power=1.5, balance=0.5, discount=3)
_IN_PLANE = (
    _Effort(neighbours=56, power=1.8, balance=2.0, discount=3, runs_factor=5),
    _Effort(neighbours=32, power=2.0, balance=1.5, discount=5),
    _LAST,
)
# In a volume hardly any place matches exactly. Many neighbours of equal weight then favour a
# place whose channels run on as the cell's do, and a well must weigh more to be heard among them.
_IN_VOLUME = (
    _Effort(192, power=0.0, balance=0.7, discount=2, proposers=32, runs_factor=4, given_gain=160),
    _Effort(96, power=1.0, balance=1.6, discount=7, given_gain=12),
    _LAST,
)


def plan_searches(
    problem: Problem, nearby: Neighbourhood, ranges: NDArray, pool_strides: NDArray, channels: int
) -> list[StageSearch]:
    """Each stage's search, for this many simulated `channels`."""
    flat = nearby.offsets @ np.array([strides(problem.shape), pool_strides]).T
    offsets = np.column_stack([nearby.offsets, flat]).astype(np.int32)
    spacings = np.maximum(_SPACING * ranges, 1)[nearby.reach > 0]
    first = max(round(math.log2(spacings.prod())), _LEAST_FIRST_STAGE)
    first = min(first, math.ceil(math.log2(len(offsets))))
    at_first, in_middle, at_last = _IN_VOLUME if nearby.reach.all() else _IN_PLANE
    searches = []
    for stage in range(first + 1):
        effort = at_first if stage == first else in_middle if stage else at_last
        terms = max(_TERMS, effort.neighbours)
        neighbours = min(effort.neighbours, max(terms // channels, _LEAST_NEIGHBOURS))
        # Keep twice as many offsets as hold `neighbours` known cells at the start of the stage.
        count = 4 * neighbours << stage
        closeness = nearby.closeness[:count]
        weights = closeness**effort.power
        searches.append(
            StageSearch(
                offsets=offsets[:count],
                # Rounded, so that the last bits of a platform's `pow` do not decide a draw.
                closeness=weights.round(9),
                given_closeness=(weights * (1 + effort.given_gain * closeness**2)).round(9),
                reach=tuple(abs(offsets[:count, :3]).max(axis=0).tolist()),
                neighbours=neighbours,
                balance=effort.balance,
                band_balance=_BAND_BALANCE if stage == first else 0.0,
                # Far neighbours predict little, and at full weight they broke a wall's thin joints.
                trend=min(1.0, 2 / 2**stage),
                proposers=effort.proposers,
                discount=effort.discount,
                thickest=_thickest(problem, nearby, ranges, first) if stage == first else 0,
                runs=min(_RUNS * effort.runs_factor << stage, _MOST_RUNS),
                enough_matches=_ENOUGH_MATCHES << stage,
            )
        )
    return searches


def _thickest(problem: Problem, nearby: Neighbourhood, ranges: NDArray, first: int) -> int:
    """`StageSearch.thickest` for the `first` stage, as a whole number of its lattice's steps."""
    lattices, _ = draw_lattices(problem.shape, nearby.steps, first + 1, np.random.default_rng(0))
    axis = 0 if problem.shape[0] > 1 else 1
    count, least = _THICKEST_IN_VOLUME if nearby.reach.all() else _THICKEST_IN_PLANE
    step = lattices[-1][axis].step
    return step * math.ceil(max(count * ranges[axis], least) / step) if nearby.reach[axis] else 0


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


def front_steps(problem: Problem, ranges: NDArray) -> NDArray[np.float64]:
    """How far one cell along each axis counts for `sort_outward`.

    A round front lays each channel parallel to the last, which keeps them whole and apart. But it
    lags behind a map of angles, so there the front is stretched to advance along the channels.
    """
    if problem.zones is None:
        return np.ones(3)
    # Stretching the front along z made beds so continuous that they cut off the flow.
    return (np.array([math.sqrt(ranges[1] * ranges[2]), *ranges[1:]]) ** _STRETCH).round(6)


def sort_outward(
    cells: NDArray, shape: tuple[int, ...], steps: NDArray, wrap: tuple[bool, ...]
) -> NDArray[np.int64]:
    """Sort `cells` by their distance from `cells[0]`, so that they are made as one front.

    Cells that are made far apart start shapes that later fail to meet, whereas a single front
    continues the shapes that it has. With a front round every well, channels broke three times as
    often.
    """
    squares, start = np.zeros(len(cells)), np.unravel_index(cells[0], shape)
    for part in cache_slices(len(cells)):  # in parts, since a volume may take gigabytes
        for axis, positions in enumerate(np.unravel_index(cells[part], shape)):
            lags = abs(positions - start[axis])
            lags = np.minimum(lags, shape[axis] - lags) if wrap[axis] else lags
            squares[part] += (steps[axis] * lags) ** 2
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
