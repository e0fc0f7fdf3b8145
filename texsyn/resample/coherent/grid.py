"""Where the patches go on the top level, and in which order."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Axis:
    size: int
    overlap: int
    wrap: bool


@dataclass(frozen=True)
class Span:
    """A patch along one axis: its own stretch, and what it shares `before` and `after` that."""

    axis: Axis
    first: int
    stop: int

    @property
    def own(self) -> int:
        return self.stop - self.first

    @property
    def before(self) -> int:
        return self._margins(self.axis.overlap // 2)[0]

    @property
    def after(self) -> int:
        return self._margins((self.axis.overlap + 1) // 2)[1]

    def cells(self, reach: int | None = None) -> NDArray[np.int64]:
        """The indices of the span, or of its own stretch and `reach` on each side."""
        before, after = (self.before, self.after) if reach is None else self._margins(reach)
        return np.arange(self.first - before, self.stop + after) % self.axis.size

    def _margins(self, wanted: int) -> tuple[int, int]:
        if self.axis.wrap:  # a patch must not meet itself
            return (min(wanted, (self.axis.size - self.own) // 2),) * 2
        return min(wanted, self.first), min(wanted, self.axis.size - self.stop)


@dataclass(frozen=True)
class Patch:
    rows: Span
    columns: Span

    @cached_property
    def cells(self) -> tuple[NDArray, NDArray]:
        """An index that picks the patch from the top level."""
        return self.rows.cells()[:, None], self.columns.cells()

    def around(self, reach: int) -> tuple[NDArray, NDArray]:
        return self.rows.cells(reach)[:, None], self.columns.cells(reach)

    def strips(self) -> Iterator[NDArray[np.int64]]:
        """For each side that it shares, the patch's flat indices as (length, depth inward)."""
        index = np.arange(self.cells[0].size * self.cells[1].size).reshape(len(self.cells[0]), -1)
        for view, span in ((index, self.columns), (index.T, self.rows)):
            for side, shared in ((view, span.before), (view[:, ::-1], span.after)):
                if shared:
                    yield np.ascontiguousarray(side[:, : span.axis.overlap])

    def divisions(self) -> Iterator[tuple["Patch", "Patch"]]:
        """The ways to halve the patch that leave each half room for its cuts."""
        for name, span in (("columns", self.columns), ("rows", self.rows)):
            if span.own >= max(3 * span.axis.overlap // 2, 4):
                middle = span.first + span.own // 2
                one, other = replace(span, stop=middle), replace(span, first=middle)
                yield replace(self, **{name: one}), replace(self, **{name: other})


def patch_grid(
    shape: tuple[int, int],
    steps: tuple[int, int],
    overlap: int,
    wrap: bool,
    rng: np.random.Generator,
) -> Iterator[Patch]:
    """Patches in courses across their longer side. Each starts anywhere, so that no grid shows."""
    down, across = (Axis(size, overlap, wrap) for size in shape)
    if steps[0] >= steps[1]:
        for rows in _spans(down, steps[0], rng):
            yield from (Patch(rows, columns) for columns in _spans(across, steps[1], rng))
    else:
        for columns in _spans(across, steps[1], rng):
            yield from (Patch(rows, columns) for rows in _spans(down, steps[0], rng))


def _spans(axis: Axis, step: int, rng: np.random.Generator) -> Iterator[Span]:
    start, size = int(rng.integers(step)), axis.size
    if axis.wrap:
        pieces = min(max(-(-size // step), 2), size)
        edges = [start + size * n // pieces for n in range(pieces + 1)]
    else:
        sliver = step // 4
        edges = [0, *(n for n in range(start, size - sliver, step) if n > sliver), size]
    return (Span(axis, first, stop) for first, stop in pairwise(edges))
