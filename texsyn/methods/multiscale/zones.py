"""`rotate` and `scale`: zones of the output, each of which copies a turned and scaled sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, check_number
from texsyn.data.limits import MAX_SCALE
from texsyn.data.masks import on_lattice
from texsyn.data.position import Lattice
from texsyn.data.texture import Image, Texture

# A map is rounded to these steps, so a direction is at most 5 degrees off and a size 9%.
_ANGLE_STEP, _SCALE_STEPS_AN_OCTAVE = 10, 4
# A map with no more distinct values than this is followed exactly.
_FEW_VALUES = 9
# Each zone needs another copy of the sample, so the steps are widened until there are no more
# zones than this.
_MOST_ZONES = 96


@dataclass(frozen=True, eq=False)
class Zones:
    warps: list[tuple[float, float] | None]
    """The angle and scale of each zone; [None] if nothing is turned or scaled."""
    cells: NDArray[np.uint8] | None = None
    """Each output cell's zone, if there are several."""


def find_zones(
    lattice: Lattice, rotate: float | Image | None, scale: float | Image | None
) -> Zones:
    angles = _cell_values("rotate", rotate, lattice, 0.0) % 360
    factors = _cell_values("scale", scale, lattice, 1.0, 1 / MAX_SCALE, MAX_SCALE)
    coarseness = 1.0
    while True:
        zone_angles, angle_numbers = _rounded(angles, _ANGLE_STEP * coarseness, 360)
        octaves, scale_numbers = _rounded(np.log2(factors), coarseness / _SCALE_STEPS_AN_OCTAVE)
        pairs, cells = np.unique(angle_numbers * len(octaves) + scale_numbers, return_inverse=True)
        if len(pairs) <= _MOST_ZONES:
            break
        coarseness *= 1.25
    zone_factors = np.exp2(octaves).clip(1 / MAX_SCALE, MAX_SCALE)
    warps: list[tuple[float, float] | None] = [
        (float(zone_angles[pair // len(octaves)]), float(zone_factors[pair % len(octaves)]))
        for pair in pairs
    ]
    if len(warps) == 1:
        return Zones([None] if warps[0] == (0, 1) else warps)
    return Zones(warps, np.broadcast_to(cells.astype(np.uint8), lattice.shape).copy())


def _cell_values(
    name: str,
    given: float | Image | None,
    lattice: Lattice,
    neutral: float,
    low: float = -np.inf,
    high: float = np.inf,
) -> NDArray:
    """The number that an option gives each cell, or the one that it gives them all."""
    if given is None or not (isinstance(given, Texture) or np.ndim(given)):
        check_number(name, neutral if given is None else given, low, high)
        return np.array([neutral if given is None else given], np.float64)
    grid = on_lattice(given, lattice, f"the map for {name}")
    colours = grid.pixels[..., : grid.channels - grid.has_alpha]
    if (colours[grid.known] != colours[grid.known][:, :1]).any():
        raise TexsynError(
            f"{grid.name}: has {grid.channels} channels, but --{name} takes one number a cell; "
            "save it in grey, or pick one with --variable."
        )
    values = np.where(grid.known, colours[..., 0], neutral).astype(np.float64)
    if not low <= values.min() <= values.max() <= high:
        raise TexsynError(
            f"{grid.name}: has values from {values.min():g} to {values.max():g}; give --{name} "
            f"factors from {low:g} to {high:g}, as floats in a TIFF, .npy or GSLIB file."
        )
    return values


def _rounded(values: NDArray, step: float, period: float = np.inf) -> tuple[NDArray, NDArray]:
    """The distinct values after rounding, and each cell's number among them."""
    if len(np.unique(values)) > _FEW_VALUES:
        values = np.rint(values / step) * step
        values[values >= period] = 0
    return np.unique(values, return_inverse=True)
