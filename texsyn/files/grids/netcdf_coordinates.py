"""A NetCDF sample's axes and map projection, as `Storage.coordinates` keeps them for an output."""

import json
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.files.grids.placement import even_step

# The share of a cell within which two sums of the same origin and steps agree, with a wide margin.
_SAME_PLACE = 1e-6


class Coordinate(NamedTuple):
    """A variable that describes the grid: an axis, a single time or level, or the projection."""

    name: str
    attributes: dict[str, Any]
    labels: NDArray = np.zeros(0)
    """The file's own value for each cell, in the order in which texsyn's x, y or z rises."""
    sign: int = 1
    """-1 if the labels grow downward, as depths do. A place is its label times the sign."""

    @property
    def places(self) -> NDArray:
        return self.sign * self.labels

    def labels_at(self, centres: NDArray, spacing: float) -> NDArray | None:
        """The labels of cells with these centres. None if they do not follow from the sample's.

        Where the cells are the sample's, so are the labels, to the last bit: programs match grids
        by equal labels.
        """
        count = len(self.labels)
        if count == 0:
            return self.sign * centres
        is_even = even_step(self.places) is not None
        first, last = self.places[[0, -1]].tolist() if is_even else (0.5, count - 0.5)
        sample_centres = np.linspace(first, last, count)
        start = np.abs(sample_centres - centres[0]).argmin()
        cells = slice(start, start + len(centres))
        # An uneven axis has no origin that would tell where a crop of it began.
        is_within = cells.stop <= count and (is_even or len(centres) in (1, count))
        if is_within and np.abs(sample_centres[cells] - centres).max() <= _SAME_PLACE * spacing:
            return self.labels[cells]
        return self.sign * centres + 0.0 if is_even else None  # adding 0 turns -0 into 0


def encode_coordinates(coordinates: dict[str, Coordinate]) -> str:
    """Each entry is a name and its attributes. Those that start with "_" are texsyn's own."""
    entries = {}
    for key, (name, attributes, labels, sign) in coordinates.items():
        own = {f"_{labels.dtype}": labels.tolist(), "_sign": [sign]} if len(labels) else {}
        entries[key] = [name, attributes | own]
    return json.dumps(entries)


def decode_coordinates(text: str | None) -> dict[str, Coordinate]:
    coordinates = {}
    for key, (name, facts) in json.loads(text or "{}").items():
        dtype = "float32" if "_float32" in facts else "float64"
        labels = facts.get(f"_{dtype}")
        coordinates[key] = Coordinate(
            name,
            {fact: value for fact, value in facts.items() if not fact.startswith("_")},
            np.array(labels if isinstance(labels, list) else [], dtype),
            -1 if facts.get("_sign") == [-1] else 1,
        )
    return coordinates
