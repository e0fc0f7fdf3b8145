"""Where the pixels of an enlargement lie on those of its input."""

from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import OptionError, TexsynError, check_choice, check_number
from texsyn.data.limits import Shape, asked_shape, multiplied_shape, size_text
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture

POINT_FACTORS = (2, 4, 8)
MAX_FACTOR = 16
# The halvings and thirdings that divide a pixel's side into 1, 2, 3, 4, 6, 8, 9, 12 or 16 parts.
# Thirds come last, where most of the work is, since they cost less for each new pixel.
_DIVISIONS = ((), (2,), (3,), (2, 2), (2, 3), (2, 2, 2), (3, 3), (2, 2, 3), (2, 2, 2, 2))


class Scale(NamedTuple):
    """A finer grid, in which each pixel of a coarser one has become `down` x `across` pixels.

    Areas divide the old pixel. Of points, the top left one is the old pixel.
    """

    down: int = 1
    across: int = 1
    areas: bool = False

    def times(self, step: "Scale") -> "Scale":
        return Scale(self.down * step.down, self.across * step.across, step.areas)


@dataclass(frozen=True)
class Alignment:
    """An input of the shape `small`, and its enlargement of the shape `large`.

    Areas cover the same ground in both. Points share their top left pixel.
    """

    small: Shape
    large: Shape
    areas: bool = False
    tile: bool = False

    @property
    def factors(self) -> tuple[float, float]:
        """How many times as tall and as wide the enlargement is."""
        return self.large[0] / self.small[0], self.large[1] / self.small[1]

    @property
    def factor(self) -> float | None:
        """The factor of both sides, if they agree but for their rounding to whole pixels."""
        down, across = self.factors
        if abs(down - across) > (1 / self.small[0] + 1 / self.small[1]) / 2:
            return None
        return int(across) if across.is_integer() else across

    def places(self, axis: int) -> NDArray:
        """The centres of the enlargement's rows or columns, in pixels of the input."""
        shift = 0.5 * self.areas
        return (np.arange(self.large[axis]) + shift) * self.small[axis] / self.large[axis] - shift

    def nearest(self, values: NDArray) -> NDArray:
        """Enlarge the first two axes by copying the nearest pixel; of two, the earlier."""
        for axis in (0, 1):
            values = self.take(values, np.ceil(self.places(axis) - 0.5), axis)
        return values

    def take(self, values: NDArray, indices: NDArray, axis: int) -> NDArray:
        """Lines of `values`. Past the edges a tile wraps, and any other image repeats its last."""
        return values.take(indices.astype(int), axis, mode="wrap" if self.tile else "clip")

    def steps(self) -> list[Scale]:
        """The steps to the coarsest grid that is at least as fine as the enlargement."""
        down, across = (
            next(parts for parts in _DIVISIONS if np.prod(parts) >= factor)
            for factor in self.factors
        )
        return [Scale(*parts, self.areas) for parts in zip_longest(down, across, fillvalue=1)]

    def storage(self, storage: Storage) -> Storage:
        """The enlargement's geometry. Areas keep the outer edges, and points their centres."""
        down, across = self.factors
        if storage.resolution is not None:
            x_dots, y_dots = storage.resolution
            storage = replace(storage, resolution=(across * x_dots, down * y_dots))
        if storage.spacing is None and storage.origin is None:
            return storage
        (x, y), (dx, dy) = storage.origin or (0.0, 0.0), storage.spacing or (1.0, 1.0)
        shift = 0.0 if self.areas else (1 - 1 / across) / 2
        origin = x + shift * dx, y - shift * dy
        return replace(storage, origin=origin, spacing=(dx / across, dy / down))


def asked_alignment(
    source: Texture, factor: float | None, shape: Shape | str | None, pixels: str | None, tile: bool
) -> Alignment:
    """The alignment that these arguments of `interpolate` ask for."""
    if pixels is not None:
        check_choice("pixels", pixels, ("points", "areas"))
    size = f"{source.name}: is {size_text(source.shape)}"
    if shape is None:
        factor = 2 if factor is None else factor
        check_number("factor", factor, 1, MAX_FACTOR)
        asked = f"--factor {factor:g}"
        shape = multiplied_shape(source.shape, factor, source.name, asked)
    elif factor is not None:
        raise OptionError("--factor and --size both set the output's size; give one of them.")
    else:
        shape = asked_shape(shape, source.shape, source.name)
        asked = f"--size {size_text(shape)}"
        if not _is_enlargement(source.shape, shape):
            largest = tuple(MAX_FACTOR * side for side in source.shape)
            raise OptionError(
                f"{size}, but {asked} is not from 1 to {MAX_FACTOR} times that on each side; "
                f"give a size from {size_text(source.shape)} to {size_text(largest)}."
            )
    if pixels == "points" and factor not in POINT_FACTORS:
        raise OptionError(
            f"{asked} needs areas; leave out --pixels points, or give --factor 2, 4 or 8."
        )
    return Alignment(source.shape, shape, pixels == "areas" or factor not in POINT_FACTORS, tile)


def found_alignment(
    source: Texture, enlarged: Texture, pixels: str | None, tile: bool
) -> Alignment:
    """The alignment of an enlargement that `interpolate` made with these arguments."""
    if not _is_enlargement(source.shape, enlarged.shape):
        raise TexsynError(
            f"{enlarged.name}: is {size_text(enlarged.shape)}, but {source.name} is "
            f"{size_text(source.shape)}; give one that is from 1 to {MAX_FACTOR} times as large."
        )
    factor = enlarged.shape[0] // source.shape[0]
    if enlarged.shape == tuple(factor * side for side in source.shape):
        return asked_alignment(source, factor, None, pixels, tile)
    return asked_alignment(source, None, enlarged.shape, pixels, tile)


def _is_enlargement(small: Shape, large: Shape) -> bool:
    return all(old <= new <= MAX_FACTOR * old for old, new in zip(small, large, strict=True))
