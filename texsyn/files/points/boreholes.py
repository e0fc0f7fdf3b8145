"""The rows of a point file as wells: which belong together, and the heights of their depths."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.named_codes import name_key
from texsyn.data.points import Located, first_true
from texsyn.data.wells import CELL_DECIMALS, group_rows


def number_wells(names: Sequence[str], places: NDArray) -> NDArray[np.intp]:
    """A well for each row. One without a name joins the other rows at its place on the map."""
    keys, spots = [name_key(name) for name in names], group_rows(places)[1].tolist()
    name_at = {spot: key for spot, key in zip(spots, keys, strict=True) if key}
    numbers: dict[str | int, int] = {}
    wells = [key or name_at.get(spot, spot) for spot, key in zip(spots, keys, strict=True)]
    return np.array([numbers.setdefault(well, len(numbers)) for well in wells], np.intp)


def find_heights(
    rows: Located, wells: NDArray, depths: Mapping[str, NDArray], top_of_grid: float
) -> tuple[NDArray, NDArray]:
    """The height of each row's top and base, from its depths below the collar."""
    ends = depths["to"] if "to" in depths else depths["depth"]
    if (row := first_true(~np.isfinite(ends))) is not None:
        raise rows.error(row, "a depth is missing; give it, or remove the line")
    starts = ends
    if "to" in depths:
        starts = depths.get("from", np.full_like(ends, np.nan))
        is_given = np.isfinite(starts)
        starts = np.where(is_given, starts, _previous_ends(wells, ends))
        _check_direction(rows, starts, ends, is_given)
        _check_overlaps(rows, wells, starts, ends)
    collars = _collars(rows, wells, depths["collar"]) if "collar" in depths else top_of_grid
    return collars - starts, collars - ends


def _previous_ends(wells: NDArray, ends: NDArray) -> NDArray:
    """Where the row before it in the same well ended, or 0 for a well's first row."""
    order, previous = np.argsort(wells, kind="stable"), np.zeros_like(ends)
    follows = wells[order[1:]] == wells[order[:-1]]
    previous[order[1:][follows]] = ends[order[:-1][follows]]
    return previous


def _collars(rows: Located, wells: NDArray, given: NDArray) -> NDArray:
    """The height of each row's collar, which one row of its well is enough to give."""
    known = np.flatnonzero(np.isfinite(given))[::-1]
    first_known = np.full(wells.max() + 1, -1)
    first_known[wells[known]] = known
    sources = first_known[wells]
    if (row := first_true(sources < 0)) is not None:
        raise rows.error(row, "the height of this well's collar is missing; give it")
    if (row := first_true(np.isfinite(given) & (given != given[sources]))) is not None:
        raise rows.error(
            row,
            f"the collar is at {given[row]:.12g}, but {rows.line(sources[row])} has this well's at "
            f"{given[sources[row]]:.12g}; give a well one collar, or each well a name of its own",
        )
    return given[sources]


def _check_direction(rows: Located, starts: NDArray, ends: NDArray, is_given: NDArray) -> None:
    if (row := first_true(ends < starts)) is not None:
        remedy = "give depths that grow downward from the collar"
        if not is_given[row]:
            remedy = "list each well from the top down, or say where intervals start in from"
        raise rows.error(row, f"{_interval_text(starts[row], ends[row])} is reversed; {remedy}")


def _check_overlaps(rows: Located, wells: NDArray, starts: NDArray, ends: NDArray) -> None:
    order = np.lexsort((starts, wells))
    order = order[ends[order] > starts[order]]
    upper, lower = order[:-1], order[1:]
    # Depths that a spreadsheet has summed may differ in their last digits.
    overlaps = np.round(ends[upper] - starts[lower], CELL_DECIMALS) > 0
    if (pair := first_true(overlaps & (wells[upper] == wells[lower]))) is not None:
        earlier, later = sorted((upper[pair], lower[pair]))
        raise rows.error(
            later,
            f"{_interval_text(starts[later], ends[later])} overlaps "
            f"{_interval_text(starts[earlier], ends[earlier])} on {rows.line(earlier)}, in the "
            "same well; correct the depths, or remove one of the two",
        )


def _interval_text(start: float, end: float) -> str:
    return f"the interval from {start:.12g} to {end:.12g}"
