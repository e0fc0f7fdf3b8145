"""One sample at one level of the pyramid, and its matches in all parallel slices of the volume."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from texsyn.core.solid.windows import SIDE, STRIDE, add_votes, improve_matches
from texsyn.core.workers import Workers

# How fast the penalty on an overused window grows, in mean distances per iteration. Without
# it, plain windows win, and pores come out rounder and less connected.
_PENALTY_RATE = 0.3
# Kernel calls are short, so that threads share the work evenly and Ctrl-C responds.
_SLICES_PER_CALL = 4
# A vote counts less towards its window's edges, or the edges would show as a grid.
_TENT = np.minimum(np.arange(SIDE) + 1, SIDE - np.arange(SIDE)).astype(np.uint8)


def as_slices(volume: NDArray, axis: int) -> NDArray:
    """A view of the xy, xz or yz slices. In the last two z runs upward, as `--slice` reads them."""
    if axis == 0:
        return volume
    return volume[::-1].swapaxes(0, 1) if axis == 1 else np.moveaxis(volume[::-1, ::-1], 2, 0)


class Section:
    def __init__(self, values: NDArray, usable: NDArray) -> None:
        self.values, self.usable = values, usable
        padding = (0, SIDE - 1), (0, SIDE - 1)
        self.is_whole = sliding_window_view(np.pad(usable, padding), (SIDE, SIDE)).all(axis=(2, 3))
        """For each pixel, whether the window with its corner there is wholly usable."""
        self.corners = np.flatnonzero(self.is_whole).astype(np.int32)
        padded = np.pad(as_bytes(values), (*padding, (0, 0)))
        windows = np.moveaxis(sliding_window_view(padded, (SIDE, SIDE), (0, 1)), 2, -1)
        self.table = np.ascontiguousarray(windows).reshape(usable.size, -1)

    def halved(self) -> "Section":
        from scipy import ndimage

        smooth = ndimage.gaussian_filter(self.values, (0.8, 0.8, 0))
        return Section(smooth[::2, ::2], self.usable[::2, ::2])


class Matches:
    """A match in `section` for each window of one stack of slices. The slices wrap around."""

    def __init__(
        self,
        section: Section,
        shape: tuple[int, ...],
        coarser: "Matches | None",
        rng: np.random.Generator,
    ) -> None:
        self._section, self._shape = section, shape
        grid = shape[0], -(-shape[1] // STRIDE), -(-shape[2] // STRIDE)
        self._matches = rng.choice(section.corners, grid)
        if coarser is not None:
            doubled = coarser._doubled(grid, section.usable.shape, rng)
            np.copyto(self._matches, doubled, where=section.is_whole.ravel()[doubled])
        self._penalties = np.where(section.is_whole, 0, np.inf).astype(np.float32).ravel()

    def improve(self, slices: NDArray, guesses: int, key: int, workers: Workers) -> None:
        from scipy import ndimage

        section, previous = self._section, self._matches
        padded = np.pad(slices, ((0, 0), (0, SIDE), (0, SIDE), (0, 0)), "wrap")
        padded = np.ascontiguousarray(padded)
        self._matches, distances = np.empty_like(previous), np.empty_like(previous)
        inputs = padded, section.table, section.usable.shape[1], section.corners, self._penalties

        def work(first: int, stop: int) -> None:
            window = np.empty(section.table.shape[1], np.uint8)
            improve_matches(
                *inputs, previous, self._matches, distances, window, guesses, key, first, stop
            )

        workers.split(work, len(slices), _SLICES_PER_CALL)
        uses = np.bincount(self._matches.ravel(), minlength=len(section.table)).astype(float)
        uses = uses.reshape(section.usable.shape) * len(section.corners) / previous.size
        uses = ndimage.uniform_filter(uses, 3)
        fair_uses = ndimage.uniform_filter(section.is_whole.astype(float), 3)
        # Adding 0.25 keeps an unused window's bonus finite.
        excess = np.log((uses.clip(0) / np.maximum(fair_uses, 0.1) + 0.25) / 1.25).ravel()
        self._penalties += (_PENALTY_RATE * distances.mean() * excess).astype(np.float32)

    def mean_vote(self, workers: Workers) -> NDArray[np.float32]:
        """Each cell's weighted mean over the matches whose windows hold it."""
        count, rows, columns = self._shape
        channels = self._section.values.shape[-1]
        sums = np.zeros((count, rows + SIDE, (columns + SIDE) * channels), np.uint32)
        weights = np.outer(_TENT, _TENT.repeat(channels))
        vote = partial(add_votes, self._section.table, weights, self._matches, sums)
        workers.split(vote, count, _SLICES_PER_CALL)
        total = _fold_overhang(sums.reshape(count, rows + SIDE, -1, channels), 1, rows)
        total = _fold_overhang(total, 2, columns)
        covers = []
        for side in rows, columns:
            cells = (np.arange(0, side, STRIDE)[:, None] + np.arange(SIDE)) % side
            covers.append(np.bincount(cells.ravel(), np.tile(_TENT, len(cells))))
        return np.divide(total, np.outer(*covers)[..., None], dtype=np.float32)

    def _doubled(
        self, grid: tuple[int, ...], sides: tuple[int, ...], rng: np.random.Generator
    ) -> NDArray:
        """The next finer level's matches, each drawn from one of the two nearest coarse slices."""
        n, i, j = np.indices(grid, sparse=True)
        n = (n + rng.integers(2, size=grid)) // 2 % len(self._matches)
        row, column = np.divmod(self._matches[n, i // 2, j // 2], self._section.usable.shape[1])
        row = np.minimum(2 * row + i % 2 * STRIDE, sides[0] - 1)
        column = np.minimum(2 * column + j % 2 * STRIDE, sides[1] - 1)
        return (row * sides[1] + column).astype(np.int32)


def as_bytes(values: NDArray) -> NDArray[np.uint8]:
    return np.rint(values).clip(0, 255).astype(np.uint8)


def _fold_overhang(sums: NDArray, axis: int, side: int) -> NDArray:
    """Add what lies past `side` back in at the start."""
    lines = np.moveaxis(sums, axis, 0)
    for start in range(side, len(lines), side):
        beyond = lines[start : start + side]
        lines[: len(beyond)] += beyond
    return np.moveaxis(lines[:side], 0, axis)
