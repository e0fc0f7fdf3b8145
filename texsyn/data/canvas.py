"""The image that is to be made, with the values that it must hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.data.categories import category_text, label_pixels
from texsyn.data.errors import OptionError, TexsynError, warn
from texsyn.data.limits import Shape, check_shape, size_text
from texsyn.data.named_codes import Codes
from texsyn.data.points import Located, Points, first_true, locate
from texsyn.data.position import Lattice
from texsyn.data.texture import Mask, Texture
from texsyn.data.variables import Channels

# A point's value may change by this share when it is stored as a float. float16 keeps three
# digits, and a table's text may have rounded a code as much.
_FLOAT_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Canvas:
    """The output before it is made. Without constraints, the masks and `values` are None."""

    shape: Shape
    template: Texture
    """Outputs are stored as this is: the image to fill, or else the sample."""
    variables: Sequence[Channels]
    completes_cells: bool
    """The method can complete a cell of which only some variables are known."""
    values: NDArray | None = None
    """(*shape, channels), meaningful where `known`."""
    fixed: Mask | None = None
    """The cells in which every channel is given."""
    known: Mask | None = None
    """(*shape, channels): the values that are given."""
    points: Mask | None = None
    """The cells that hard data fall in."""
    active: Mask | None = None
    """The cells to be made. All others are missing in the output."""
    located: Located | None = None
    """The hard data with their wells. A cell that several wells pass through is there for each."""

    @property
    def lattice(self) -> Lattice:
        return output_lattice(self.template, self.shape)

    def finish(self, pixels: NDArray) -> NDArray:
        """Put the given values into (*shape, channels), and give it the template's axes."""
        if self.values is not None and self.known is not None:
            np.copyto(pixels, self.values, where=self.known)
        return pixels if self.template.has_channel_axis else pixels[..., 0]

    def with_points(
        self, points: Points | ArrayLike | None, codes: Codes | None = None
    ) -> "Canvas":
        """A canvas that also holds these hard data."""
        if codes is not None and not isinstance(points, Points):
            raise OptionError(
                "--codes is for the names in a file of points; give --points too, or leave it out."
            )
        if points is None:
            return self
        located = locate(points, self.template, self.shape, codes)
        located = located if self.completes_cells else _whole_only(located)
        located = located if self.active is None else _active_only(located, self.active)
        if len(located.cells) == 0:
            return self
        if self.values is None or self.known is None:
            values = np.zeros((*self.shape, self.template.channels), self.template.values.dtype)
            known = np.zeros(values.shape, bool)
        else:
            values, known = self.values.copy(), self.known.copy()
        for variable in self.variables:
            if variable.categories is not None:
                # A wrong code is refused even where another category fills most of its cell.
                _as_stored(located.take(located.giving(variable)), variable, values.dtype)
        located = located.upscaled(self.variables)
        merged = located.one_a_cell(self.variables)
        for variable in self.variables:
            _put_points(merged, variable, values, known)
        has_point = np.zeros(self.shape, bool)
        has_point[tuple(located.cells.T)] = True
        fixed = np.asarray(known.all(axis=-1))
        return replace(
            self, values=values, fixed=fixed, known=known, points=has_point, located=located
        )


def output_lattice(template: Texture, shape: Shape) -> Lattice:
    return Lattice("the output", shape, template.storage)


def make_canvas(
    template: Texture,
    categories: NDArray | None,
    *,
    shape: Shape | None = None,
    fill: Texture | None = None,
    variables: Sequence[Channels] | None = None,
    known: Mask | None = None,
    active: Mask | None = None,
) -> Canvas:
    """A canvas that holds the known cells of `fill`.

    A method that can complete a cell of which only some variables are known gives `variables`,
    and which values of `fill` are `known`.
    """
    completes_cells = variables is not None
    variables = variables or [Channels(slice(0, template.channels), categories)]
    if fill is None:
        shape = check_shape(template.shape if shape is None else shape, volumes=template.is_volume)
        return Canvas(shape, template, variables, completes_cells, active=active)
    if shape is not None and check_shape(shape, volumes=fill.is_volume) != fill.shape:
        raise OptionError(
            f"{fill.name}: is {size_text(fill.shape)}, but the size asked for is "
            f"{size_text(shape)}; a filled image keeps its size, so leave out --size."
        )
    if known is None:
        known = np.broadcast_to(fill.known[..., None], fill.pixels.shape)
    known = known.copy() if active is None else known & active[..., None]
    if fill.missing is None or not fill.missing.any():
        warn(f"{fill.name}: there is nothing to fill, so it comes back unchanged.")
    else:
        _check_codes(fill, known, variables)
    return Canvas(
        fill.shape,
        fill,
        variables,
        completes_cells,
        values=fill.pixels.copy(),
        fixed=np.asarray(known.all(axis=-1)),
        known=known,
        active=active,
    )


def _check_codes(fill: Texture, known: Mask, variables: Sequence[Channels]) -> None:
    for variable in variables:
        if variable.categories is not None:
            values = fill.pixels[known[..., variable.span.start], variable.span]
            strays = values[label_pixels(values, variable.categories) < 0]
            if len(strays):
                raise TexsynError(f"{fill.name}: {_no_such_code(strays[0], variable.categories)}.")


def _no_such_code(value: NDArray, categories: NDArray) -> str:
    codes = ", ".join(map(category_text, categories))
    return f"the sample has no code {category_text(value)}; use its codes, {codes}"


def _whole_only(points: Located) -> Located:
    is_whole = np.isfinite(points.values).all(axis=1)
    if not is_whole.all():
        warn(
            f"{points.name}: {np.count_nonzero(~is_whole)} of its points lack a variable, and are "
            "left out; multiscale's default method can use them."
        )
    return points.take(is_whole)


def _active_only(points: Located, active: Mask) -> Located:
    """A borehole may pass through inactive cells on its way, but a single point may not."""
    is_active = active[tuple(points.cells.T)]
    if (point := first_true(~is_active)) is None:
        return points
    if points.wells is None or not points.wells.has_depths:
        cause = f"{points.place(point)} is in an inactive cell"
        remedy = "remove the point, or make its cell white in --active"
        raise points.error(point, f"{cause}; {remedy}")
    warn(
        f"{points.name}: wells pass through inactive cells, as on {points.line(point)}; "
        "those parts are left out."
    )
    return points.take(is_active)


def _put_points(points: Located, variable: Channels, values: NDArray, known: Mask) -> None:
    """Write the points that give this variable into a canvas's `values` and `known`."""
    points = points.take(points.giving(variable))
    given, where = _as_stored(points, variable, values.dtype), (*points.cells.T, variable.span)
    point = first_true((known[where] & (values[where] != given)).any(axis=1))
    if point is not None:
        both = f"{category_text(values[where][point])} and {category_text(given[point])}"
        raise points.error(point, f"{points.place(point)} is given both {both}; keep one of them")
    values[where], known[where] = given, True


def _as_stored(points: Located, variable: Channels, dtype: np.dtype) -> NDArray:
    """The points' values in the sample's type, and among its codes if it has codes."""
    given, is_float = points.values[:, variable.span], dtype.kind == "f"
    wanted = given if is_float or variable.categories is not None else np.rint(given)
    with np.errstate(invalid="ignore", over="ignore"):
        stored = wanted.astype(dtype)
    fits = np.isclose(stored, wanted, rtol=_FLOAT_TOLERANCE * is_float, atol=0).all(axis=1)
    if variable.categories is not None:
        point = first_true(~fits | (label_pixels(stored, variable.categories) < 0))
        if point is not None:
            raise points.error(point, _no_such_code(given[point], variable.categories))
    if (point := first_true(~fits)) is not None:
        raise points.error(
            point,
            f"the sample stores {dtype}, which cannot hold {category_text(given[point])}; "
            "give values as the sample stores them",
        )
    if (point := first_true((wanted != given).any(axis=1))) is not None:
        warn(
            f"{points.name}: values such as {category_text(given[point])} are rounded, since the "
            f"sample stores {dtype}; save the sample as floats to keep them."
        )
    return stored
