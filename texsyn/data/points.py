"""Hard data that know their file, and find their cells once the output's grid is known."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.data.categories import category_text
from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import Shape, size_text
from texsyn.data.named_codes import Codes, parse_codes
from texsyn.data.texture import Image, Texture, as_texture
from texsyn.data.variables import Channels, split_variables
from texsyn.data.wells import Wells, group_means, group_rows, main_categories


class Points(ABC):
    """The points of a file, as `read_points` returns them and as `points=` takes them.

    They keep the file's coordinates, so the same points serve outputs of any size and position.

    Attributes
    ----------
    name : str
        What messages call the points.

    Examples
    --------
    >>> points = texsyn.read_points("sample_textures/wells.csv")
    >>> points.name
    'sample_textures/wells.csv'
    """

    name: str

    def on_grid(
        self, sample: Image, shape: tuple[int, ...] | None = None, *, codes: Codes | None = None
    ) -> NDArray[np.float64]:
        """Find the cell of each point.

        Parameters
        ----------
        sample : Texture or array
            Gives the origin and spacing of the grid, and the channels that a point needs.
        shape : tuple of int, optional
            The grid's ([planes,] rows, columns). By default it is the sample's.
        codes : dict or "NAME=CODE,...", optional
            The code of each name in a column of text. Letter case does not matter.

        Returns
        -------
        ndarray of shape (points, 2 + channels)
            The row, the column and the values of each point, after its plane in a volume. A
            variable that a point does not give is NaN.

        Examples
        --------
        >>> sample = texsyn.read_texture("sample_textures/channels.png")
        >>> texsyn.read_points("sample_textures/wells.csv").on_grid(sample).shape
        (30, 3)
        """
        template = as_texture(sample, "the sample", volumes=True)
        located = locate(self, template, shape or template.shape, codes)
        variables = split_variables([template])
        merged = located.upscaled(variables).one_a_cell(variables)
        return np.column_stack([merged.cells, merged.values])

    @abstractmethod
    def _locate(self, template: Texture, shape: Shape, codes: Mapping[str, float]) -> "Located":
        """Every point with its cell. Several may share one."""


@dataclass(frozen=True, eq=False)
class Located:
    """Points on a grid, with what a message needs to name each of them."""

    name: str
    cells: NDArray[np.intp]
    values: NDArray[np.float64]
    """(points, channels), with NaN for a variable that is not given."""
    coordinates: dict[str, NDArray]
    """As they were given, by the name of each axis."""
    lines: NDArray | None = None
    wells: Wells | None = None
    """None for points that come from an array."""

    def line(self, point: int) -> str:
        return "another point" if self.lines is None else f"line {self.lines[point]}"

    def place(self, point: int) -> str:
        return ", ".join(f"{axis}={given[point]:.12g}" for axis, given in self.coordinates.items())

    def error(self, point: int, complaint: str) -> TexsynError:
        line = "" if self.lines is None else f", line {self.lines[point]}"
        return TexsynError(f"{self.name}{line}: {complaint}.")

    def take(self, points: NDArray | np.bool_) -> "Located":
        coordinates = {axis: given[points] for axis, given in self.coordinates.items()}
        lines = None if self.lines is None else self.lines[points]
        wells = None if self.wells is None else self.wells.take(points)
        cells, values = self.cells[points], self.values[points]
        return Located(self.name, cells, values, coordinates, lines, wells)

    def giving(self, variable: Channels) -> NDArray[np.intp]:
        """The points that have a value for this variable."""
        return np.flatnonzero(np.isfinite(self.values[:, variable.span]).all(axis=1))

    def upscaled(self, variables: Sequence[Channels]) -> "Located":
        """One point for each cell of each well, with its main category or its mean."""
        if self.wells is None or not self.wells.is_upright:
            return self
        firsts, groups = group_rows(np.column_stack([self.wells.numbers, self.cells]))
        merged = np.full((len(firsts), self.values.shape[1]), np.nan)
        for variable in variables:
            given = self.giving(variable)
            values, wells = self.values[given, variable.span], self.wells.take(given)
            if variable.categories is None:
                values = group_means(values, groups[given], wells.weights)
            else:
                values = main_categories(values, groups[given], wells)
            merged[groups[given], variable.span] = values
        # A message about the cell should name a line that has the cell's value, if there is one.
        agreeing_first = np.argsort((self.values != merged[groups]).sum(axis=1), kind="stable")
        kept = np.sort(agreeing_first[group_rows(groups[agreeing_first])[0]])
        return replace(self.take(kept), values=merged[groups[kept]])

    def one_a_cell(self, variables: Sequence[Channels]) -> "Located":
        """Measurements in one cell are averaged. Categories in one cell must agree."""
        firsts, groups = group_rows(self.cells)
        if len(firsts) == len(self.cells):
            return self
        merged = np.full((len(firsts), self.values.shape[1]), np.nan)
        for variable in variables:
            given = self.giving(variable)
            values = self.values[given, variable.span]
            leaders, cells = group_rows(groups[given])
            differs = (values != values[leaders[cells]]).any(axis=1)
            if (point := first_true(differs)) is not None:
                other = given[leaders[cells[point]]]
                self._report_clash(given[point], other, variable, int(differs.sum()))
            merged[groups[given], variable.span] = group_means(values, cells, np.ones(len(cells)))
        order = np.argsort(firsts)
        return replace(self.take(firsts[order]), values=merged[order])

    def _report_clash(self, point: int, other: int, variable: Channels, count: int) -> None:
        value, other_value = (category_text(self.values[n, variable.span]) for n in (point, other))
        if variable.categories is not None:
            if self.lines is None:
                clash = f"{self.place(point)} is given both {other_value} and {value}"
            else:
                clash = (
                    f"{self.place(point)} has the value {value}, but {self.line(other)} "
                    f"({self.place(other)}) gives that cell {other_value}"
                )
            remedy = "keep one of the two that disagree"
            if self.wells is not None and self.wells.is_upright:
                remedy += (
                    ", or part their wells with smaller cells"
                    if self.wells.are_named
                    else ", or name their well in a column called well"
                )
            raise self.error(point, f"{clash}; {remedy}")
        pair = "two points"
        if self.lines is not None:
            pair = f"lines {self.lines[other]} and {self.lines[point]}"
        more = f" So it is for {count - 1} more point(s)." if count > 1 else ""
        warn(
            f"{self.name}: {pair} put {other_value} and {value} in one cell, "
            f"which gets the mean.{more}"
        )


def locate(
    points: Points | ArrayLike, template: Texture, shape: Shape, codes: Codes | None = None
) -> Located:
    """Points from a file, or rows of ([plane,] row, column, value...)."""
    if isinstance(points, Points):
        return points._locate(template, shape, {} if codes is None else parse_codes(codes))
    axes, name = ("plane", "row", "column")[-len(shape) :], "the points"
    width, rows = len(axes) + template.channels, np.asarray(points, np.float64)
    if rows.size == 0:
        rows = rows.reshape(0, width)
    is_sound = rows.ndim == 2 and rows.shape[1] == width and not np.isinf(rows).any()
    if is_sound:
        places, values = np.floor(rows[:, : len(axes)]), rows[:, len(axes) :]
        is_sound = np.isfinite(places).all() and np.isfinite(values).any(axis=1).all()
    if not is_sound:
        raise TexsynError(
            f"{name}: have shape {rows.shape}; give rows of {width} finite numbers: "
            f"{', '.join(axes)} and a value for each channel."
        )
    cells = places.clip(-1, shape).astype(np.intp)
    located = Located(name, cells, values, dict(zip(axes, places.T, strict=True)))
    point = first_true(((cells < 0) | (cells >= shape)).any(axis=1))
    if point is not None:
        raise located.error(
            point,
            f"{located.place(point)} is outside the {size_text(shape)} grid; "
            "remove the point or give a larger --size",
        )
    return located


def first_true(flags: NDArray | np.bool_) -> int | None:
    """The number of the first point that is flagged, which is the one that a message names."""
    return int(flags.argmax()) if flags.any() else None
