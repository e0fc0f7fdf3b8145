"""Maps of an ensemble, cell by cell, from running sums."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import equals, find_categories
from texsyn.data.errors import TexsynError
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.measure.foreground import Rule
from texsyn.measure.shares import first_variable

_PLACE = ("origin", "spacing", "header_style", "coordinates")


class CellSums:
    """How often each cell has each category, or else the mean and variance of its values."""

    def __init__(
        self, first: Texture, sample: Texture, kind: str, rule_for: Callable[[Texture], Rule]
    ) -> None:
        self.count = 0
        self._first = first
        has_codes = all(find_categories([image], kind) is not None for image in (sample, first))
        self._rule = rule_for(first) if has_codes else None
        """The rule for black, if whole pixels are categories."""
        self._counts: dict[tuple[float, ...], NDArray[np.uint32]] = {}
        """How often each cell has each category of the first variable, if it has categories."""
        listed = find_categories([first_variable(sample)], kind)
        drawn = find_categories([first_variable(first)], kind)
        if listed is not None and drawn is not None:
            is_alike = (listed.dtype, listed.shape[1]) == (drawn.dtype, drawn.shape[1])
            for category in (listed if is_alike else drawn).tolist():
                self._counts[tuple(category)] = np.zeros(first.shape, np.uint32)
        self._total = np.zeros(first.shape if self._rule else first.values.shape)
        self._squares = np.zeros(() if self._rule else first.values.shape)
        """Squared differences from the first realisation, which lose no digits to a large mean."""

    def add(self, texture: Texture) -> None:
        self.count += 1
        if self._rule:
            self._total += self._rule.black(texture)
        else:
            self._total += texture.values
            self._squares += np.square(np.subtract(texture.values, self._first.values, dtype=float))
        if self._counts:
            variable = first_variable(texture)
            categories = find_categories([variable], "categorical")
            assert categories is not None
            for category in categories:
                key = tuple(category.tolist())
                if key not in self._counts:
                    self._counts[key] = np.zeros(variable.shape, np.uint32)
                self._counts[key] += equals(variable.pixels, category)

    def mean(self, as_picture: bool) -> Texture:
        mean = self._total / self.count
        if self._rule is not None:
            return self._as_share(mean, "probability", as_picture)
        return self._as_values(mean, as_picture, self._first.storage.offsets)

    def spread(self, as_picture: bool) -> Texture:
        entropy = np.zeros(self._first.shape)
        for counts in self._counts.values():
            entropy += counts / self.count * np.log2(self.count / np.maximum(counts, 1))
        if self._rule is not None:
            most = np.log2(max(len(self._counts), 2)) if as_picture else 1
            return self._as_share(entropy / most, "entropy", as_picture)
        excess = self._total / self.count - self._first.values
        variance = (self._squares - self.count * excess**2) / max(self.count - 1, 1)
        spread = np.sqrt(np.maximum(variance, 0))
        if self._counts:
            spread[..., 0] = entropy
        return self._as_values(spread, as_picture, offsets=())

    def probabilities(self, as_picture: bool) -> dict[float | tuple[float, ...], Texture]:
        if not self._counts:
            raise TexsynError("the realisations have no categories; take their mean or spread.")
        return {
            key[0] if len(key) == 1 else key: self._as_share(
                self._counts[key] / self.count, "probability", as_picture
            )
            for key in sorted(self._counts)
        }

    def _as_share(self, shares: NDArray, name: str, as_picture: bool) -> Texture:
        if as_picture:
            return self._map(np.rint(shares * 255).astype(np.uint8), Storage())
        return self._map(shares.astype(np.float32), self._grid((name,)))

    def _as_values(self, values: NDArray, as_picture: bool, offsets: tuple[float, ...]) -> Texture:
        first, stored = self._first, self._first.storage
        if as_picture and not stored.is_grid and first.values.dtype.kind == "u":
            shades = np.rint(values).astype(first.values.dtype)
            return self._map(shades, replace(stored, bit_depth=None, palette=False))
        precision = np.result_type(np.float32, first.values)
        grid = self._grid(stored.variables)
        storage = replace(grid, scales=stored.scales, offsets=offsets, units=stored.units)
        return self._map(values.astype(precision), storage)

    def _grid(self, variables: tuple[str, ...]) -> Storage:
        stored = self._first.storage
        place = {key: getattr(stored, key) for key in _PLACE}
        return Storage(is_grid=True, variables=variables, **place)

    def _map(self, values: NDArray, storage: Storage) -> Texture:
        missing = self._first.missing
        if missing is not None and values.dtype.kind == "f":
            values[missing] = np.nan
        return Texture(values, missing, storage, is_volume=self._first.is_volume)
