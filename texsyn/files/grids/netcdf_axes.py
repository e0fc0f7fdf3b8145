"""Which of a NetCDF variable's dimensions is x, y, z or the channel, by the CF conventions."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError
from texsyn.data.limits import MAX_CHANNELS
from texsyn.files.grids.netcdf_opening import NetcdfVariable, Variables

_PRESSURE = r"([hkmdc]|hecto|kilo|mega|milli|deci|centi)?(pa|pascals?|bars?)|mb|atm|atmospheres?"
_DOWNWARD = r"depth(_.*)?|.*pressure|atmosphere_(hybrid_)?sigma_(pressure_)?coordinate"
_VERTICAL = r"altitude|(geopotential_)?height(_.*)?|(atmosphere|ocean)_.*_coordinate"
# What shows a dimension's role, the surest sign first. "t" is time. The last sign is the
# dimension's own name, which CF does not use, but which is all that many files have.
_SIGNS = {
    "axis": {"x": "x", "y": "y", "z": "z", "t": "t"},
    "units": {
        "x": r"degrees?_?e(ast)?",
        "y": r"degrees?_?n(orth)?",
        "z": _PRESSURE,
        "t": r"\w+\s+since\s.+",
    },
    "standard_name": {
        "x": r"(grid_)?longitude|projection_x_(angular_)?coordinate",
        "y": r"(grid_)?latitude|projection_y_(angular_)?coordinate",
        "z": f"{_DOWNWARD}|{_VERTICAL}|model_level_number",
        "t": "time",
    },
    "positive": {"z": "up|down"},
    "name": {
        "x": r"n?x|lon|longitude|rlon|east(ing)?|col(umn)?s?|projection_x_coordinate",
        "y": r"n?y|lat|latitude|rlat|north(ing)?|rows?|projection_y_coordinate",
        "z": r"n?z|depth",
        "t": "time",
        "channel": r"bands?|channels?|rgba?",
    },
}


class Dimension(NamedTuple):
    name: str
    """The name of its coordinate variable, or else its own."""
    size: int
    coordinate: NetcdfVariable | None
    position: int | None = None
    """Its place among the grid's dimensions. A scalar coordinate has none."""
    role: str = ""
    """What the file says that it is: "x", "y", "z", "t", "channel", or nothing."""

    def sign(self, key: str) -> str:
        if key == "name":
            return self.name.rpartition("/")[2]
        return "" if self.coordinate is None else self.coordinate.text(key)

    def shows(self, key: str, pattern: str) -> bool:
        return re.fullmatch(pattern, self.sign(key), re.IGNORECASE) is not None

    def grows_downward(self, labels: NDArray) -> bool:
        if self.shows("positive", "up|down"):
            return self.role != "x" and self.shows("positive", "down")
        is_depth = self.shows("standard_name", _DOWNWARD) or self.shows("name", "depth")
        # Without `positive`, some files call heights below the surface a depth.
        is_depth = is_depth and np.median(labels) >= 0
        return self.role == "z" and bool(is_depth or self.shows("units", _PRESSURE))


def find_axes(
    name: str, grid: NetcdfVariable, variables: Variables
) -> tuple[dict[str, Dimension], list[Dimension]]:
    """The dimensions that serve as "x", "y", "z" and "channel", and the others, of one cell."""
    listed = [key for key in grid.text("coordinates").split() if key in variables]
    listed = [key for key in listed if variables[key].dtype.kind in "iuf"]
    dimensions = [_dimension(grid, at, variables, listed) for at in range(len(grid.shape))]
    dimensions = _with_roles(dimensions, may_have_channels=len(dimensions) > 2)
    axes = {one.role: one for one in dimensions if one.role == "channel"}
    spatial = [one for one in dimensions if one.role != "channel"]
    # Dimensions of one cell give way if there are too many, and those that place the grid go last.
    singles = [one for one in spatial if one.size == 1]
    singles.sort(key=lambda one: (one.role in ("x", "y"), one.role == "z"))
    spare = singles[: max(len(spatial) - 3, 0)]
    spatial = [one for one in spatial if one.position not in {s.position for s in spare}]
    if len(spatial) > 3:
        raise TexsynError(
            f"{name}: has the dimensions {', '.join(grid.dimensions)[:80]}, which is more than "
            "three; save a single time or realisation."
        )
    axes |= {one.role: one for one in spatial if one.role in ("x", "y", "z")}
    # The rest are z, y and x in that order, but a time or a single cell is the first choice for z.
    free = [one for one in spatial if one.role not in axes]
    if len(spatial) == 3:
        free.sort(key=lambda one: (one.size > 1, one.role != "t"))
    axes |= zip([axis for axis in "xyz" if axis not in axes], reversed(free), strict=False)
    scalars = [Dimension(key, 1, variables[key]) for key in listed if not variables[key].shape]
    return axes, spare + [one for one in _with_roles(scalars) if one.role]


def _dimension(
    grid: NetcdfVariable, position: int, variables: Variables, listed: list[str]
) -> Dimension:
    """A dimension with its coordinate variable, or else with the only listed one along it."""
    name, size = grid.dimensions[position], grid.shape[position]
    own = variables.get(name)
    if own is not None and own.shape == (size,) and own.dtype.kind in "iuf":
        return Dimension(name, size, own, position)
    along = [key for key in listed if variables[key][:2] == ((name,), (size,))]
    found = _with_roles([Dimension(key, size, variables[key], position) for key in along])
    # Stations have both a longitude and a latitude, and neither is an axis.
    found = [one._replace(role="") for one in found if one.role]
    return found[0] if len(found) == 1 else Dimension(name, size, None, position)


def _with_roles(dimensions: list[Dimension], may_have_channels: bool = False) -> list[Dimension]:
    """Give each role to the first dimension that has the surest sign of it."""
    roles: dict[int, str] = {}
    for key, patterns in _SIGNS.items():
        for role, pattern in patterns.items():
            for index, one in enumerate(dimensions):
                fits = role != "channel" or (may_have_channels and one.size <= MAX_CHANNELS)
                if fits and role not in roles.values() and one.shows(key, pattern):
                    roles.setdefault(index, role)
    return [one._replace(role=roles.get(index, "")) for index, one in enumerate(dimensions)]
