"""The order of the cells: one front on a coarse lattice, and then finer lattices, by tiles."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

# The front is stretched across the grain of the sample by this power of the ranges, so it advances
# along the channels. A round front lays each channel parallel to the last, and in a fan their
# direction lagged twice as far behind the one that was asked for.
_STRETCH = 1.5

Lattice = tuple[range, ...]
"""The cells whose plane, row and column are each in a range."""


def draw_lattices(
    shape: tuple[int, ...], steps: NDArray, stages: int, rng: np.random.Generator
) -> tuple[list[Lattice], list[Lattice]]:
    """For each stage, the cells that it makes, and those that are made by its end.

    Each lattice is a random half of the next, along the axis where its cells are closest.
    """
    new: list[Lattice] = []
    made = [tuple(map(range, shape))]
    while len(made) < stages and any(own.step < own.stop for own in made[-1]):
        whole = made[-1]
        gaps = [
            own.step * step if own.step < own.stop else math.inf
            for own, step in zip(whole, steps, strict=True)
        ]
        axis = int(np.argmin(gaps))
        for lattices, parity in zip((new, made), rng.permutation(2).tolist(), strict=True):
            half = range(
                whole[axis].start + parity * whole[axis].step, shape[axis], 2 * whole[axis].step
            )
            lattices.append((*whole[:axis], half, *whole[axis + 1 :]))
    return [*new, made[-1]], made


def outward(
    cells: NDArray, shape: tuple[int, ...], ranges: NDArray, wrap: tuple[bool, ...]
) -> NDArray[np.int64]:
    """The cells in the order of their distance from the first of them.

    Cells that are made far apart start shapes that later fail to meet, whereas a single front
    continues the shapes that it has. With a front round every well, channels broke three times as
    often.
    """
    # Along z the front is not stretched. That made beds too continuous, so that they cut flow off.
    ranges = np.array([math.sqrt(ranges[1] * ranges[2]), *ranges[1:]])
    squares, centre = np.zeros(len(cells)), np.unravel_index(cells[0], shape)
    for axis, positions in enumerate(np.unravel_index(cells, shape)):
        lags = abs(positions - centre[axis])
        lags = np.minimum(lags, shape[axis] - lags) if wrap[axis] else lags
        squares += round(ranges[axis] ** (2 * _STRETCH), 6) * lags**2
    return cells[np.argsort(squares, kind="stable")]


def tile_rounds(
    shape: tuple[int, ...], reach: tuple[int, ...], cells: int
) -> Iterator[list[Lattice]]:
    """Tiles of about `cells` cells, in rounds. No tile is within `reach` of another of its round.

    So the tiles of a round can be made at once, and in any order. They alternate along each axis.
    Their number along an axis is one or even, so that this also holds across an edge that wraps.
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
        np.arange(cut.start + (own.start - cut.start) % own.step, cut.stop, own.step)
        for own, cut in zip(lattice, tile, strict=True)
    )
    return ((z[:, None, None] * shape[1] + y[:, None]) * shape[2] + x).ravel()
