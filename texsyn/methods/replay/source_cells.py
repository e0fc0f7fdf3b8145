"""Cells of the source images, and the values that lie there."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.data.limits import Shape
from texsyn.data.source_map import FORMAT_VERSION, SourceMap
from texsyn.data.texture import Mask
from texsyn.methods.replay.turns import source_step


class SourceCells(NamedTuple):
    """The fields of a `SourceMap` that say where a cell came from, for any set of cells."""

    source: NDArray
    plane: NDArray | None
    row: NDArray
    column: NDArray
    turn: NDArray
    angle: NDArray | None = None
    scale: NDArray | None = None
    offset: NDArray | None = None

    @staticmethod
    def of(source_map: SourceMap) -> "SourceCells":
        return SourceCells(
            source_map.source,
            source_map.plane,
            source_map.row,
            source_map.column,
            source_map.turn,
            source_map.angle,
            source_map.scale,
            source_map.offset,
        )

    def as_map(self, shapes: Sequence[Shape]) -> SourceMap:
        return SourceMap(
            self.source,
            self.row,
            self.column,
            self.turn,
            tuple(shapes),
            checksums=(),
            plane=self.plane,
            angle=self.angle,
            scale=self.scale,
            offset=self.offset,
            version=FORMAT_VERSION,
        )

    @staticmethod
    def joined(parts: Sequence["SourceCells"]) -> "SourceCells":
        """The cells of all parts, flat and laid end to end."""
        axes = parts[0].source.ndim
        return SourceCells._make(
            None
            if arrays[0] is None
            else np.concatenate([array.reshape(-1, *array.shape[axes:]) for array in arrays])
            for arrays in zip(*parts, strict=True)
        )

    def take(self, index: Any) -> "SourceCells":
        """The cells that a NumPy index picks."""
        return SourceCells._make(None if array is None else array[index] for array in self)

    def rolled(self, axis: int) -> "SourceCells":
        """For each cell, the next one along an axis. After the last comes the first."""
        return SourceCells._make(None if a is None else np.roll(a, -1, axis) for a in self)

    def put(self, where: Mask, source: int | NDArray, indices: Sequence[NDArray]) -> None:
        """Make the cells at `where` plain copies of the pixels at these `indices` of `source`."""
        self.source[where], self.turn[where] = source, 0
        for array, index in zip(self.indices, indices, strict=True):
            array[where] = index
        for field, neutral in (self.angle, 0), (self.scale, 1), (self.offset, 0):
            if field is not None:
                field[where] = neutral

    @property
    def indices(self) -> tuple[NDArray, ...]:
        if self.plane is None:
            return self.row, self.column
        return self.plane, self.row, self.column

    def exact(self) -> tuple[NDArray, NDArray]:
        """The row and column, with their fractions."""
        if self.offset is None:
            return self.row.astype(np.int32), self.column.astype(np.int32)
        offset = self.offset.astype(np.float64)
        return self.row + offset[..., 0], self.column + offset[..., 1]

    def moved(self, deeper: int, down: ArrayLike, right: ArrayLike) -> "SourceCells":
        """Where these sources continue after a step in the output, even if outside the image."""
        down, right = source_step(down, right, self.turn, self.angle, self.scale)
        row, column = self.exact()
        plane = None if self.plane is None else self.plane.astype(np.int32) + deeper
        return self._replace(plane=plane).at(row + down, column + right)

    def stepped(self, axis: int, sign: int, stretch: Sequence[float] | None) -> "SourceCells":
        """Move one cell along an axis of the output, which is counted from the last as -1."""
        step = sign / stretch[axis] if stretch else sign
        return self.moved(sign * (axis == -3), step * (axis == -2), step * (axis == -1))

    def at(self, row: NDArray, column: NDArray) -> "SourceCells":
        """The same cells at other exact rows and columns."""
        if row.dtype.kind != "f":
            return self._replace(row=row, column=column)
        # Halves go down, so that a run of cells that all lie halfway stays a run.
        nearest = [np.ceil(exact - 0.5).astype(np.int32) for exact in (row, column)]
        offset = None
        if self.offset is not None:
            offset = np.stack([row - nearest[0], column - nearest[1]], axis=-1)
        return self._replace(row=nearest[0], column=nearest[1], offset=offset)

    def within(self, shapes: Sequence[Shape]) -> tuple["SourceCells", Mask]:
        """The nearest cells inside the images, and which of them were inside already."""
        sides = np.array(shapes, np.int32).T
        pairs = zip(self.indices, sides, strict=True)
        nearest = [index.clip(0, side[self.source] - 1) for index, side in pairs]
        inside = np.all(list(map(np.equal, self.indices, nearest)), axis=0)
        plane = None if self.plane is None else nearest[0]
        return self._replace(plane=plane, row=nearest[-2], column=nearest[-1]), inside

    def gather(self, arrays: Sequence[NDArray]) -> NDArray:
        """The entry at each cell, from one array for each source image."""
        if len(arrays) == 1:
            return arrays[0][self.indices]
        trailing = arrays[0].shape[len(self.indices) :]
        result = np.empty(self.source.shape + trailing, arrays[0].dtype)
        for number, array in enumerate(arrays):
            is_from = self.source == number
            result[is_from] = array[tuple(index[is_from] for index in self.indices)]
        return result
