"""Maps of an ensemble, cell by cell, from running sums."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import equals, find_categories
from texsyn.data.errors import TexsynError
from texsyn.data.magnitude import extreme_exponents, times_two_to
from texsyn.data.position import lying_like
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.data.variables import channel_of, first_variable, has_separate_variables
from texsyn.measure.foreground import Rule


class _Counts:
    """How often each cell is foreground by `rule`, and how often it has each category."""

    def __init__(self, first: Texture, listed: NDArray, rule: Rule) -> None:
        self._rule, self._black = rule, np.zeros(first.shape, np.uint32)
        self.by_code = {tuple(code): np.zeros_like(self._black) for code in listed.tolist()}

    def add(self, texture: Texture) -> None:
        self._black += self._rule.black(texture)
        variable = first_variable(texture)
        categories = find_categories([variable], "categorical")
        assert categories is not None
        for category in categories:
            counts = self.by_code.setdefault(tuple(category.tolist()), np.zeros_like(self._black))
            counts += equals(variable.pixels, category)

    def mean(self, count: int) -> NDArray:
        return self._black / count

    def spread(self, count: int) -> NDArray:
        entropy = np.zeros(self._black.shape)
        for counts in self.by_code.values():
            entropy += counts / count * np.log2(count / np.maximum(counts, 1))
        return entropy


class _Moments:
    """Sums of the differences from the first realisation, which lose no digits to a large mean."""

    def __init__(self, first: Texture) -> None:
        self._exponents = extreme_exponents([first])
        self._first = times_two_to(first.values, -self._exponents)
        self._total, self._squares = np.zeros((2, *first.values.shape))

    def add(self, texture: Texture) -> None:
        values = times_two_to(texture.values, -self._exponents)
        difference = np.subtract(values, self._first, dtype=float)
        self._total += difference
        self._squares += np.square(difference)

    def mean(self, count: int) -> NDArray:
        return times_two_to(self._first + self._total / count, self._exponents)

    def spread(self, count: int) -> NDArray:
        variance = (self._squares - self._total**2 / count) / max(count - 1, 1)
        return times_two_to(np.sqrt(np.maximum(variance, 0)), self._exponents)


class CellSums:
    """The sums of each variable. The realisations take their values from `sources`."""

    def __init__(
        self,
        first: Texture,
        sources: Sequence[Texture],
        kind: str,
        rule_for: Callable[[Texture], Rule],
    ) -> None:
        self.count, self._first = 0, first
        self._is_split = has_separate_variables(first)
        self._sums: list[_Counts | _Moments] = []
        by_variable = zip(*map(self._variables, (first, *sources)), strict=True)
        for number, (drawn, *offered) in enumerate(by_variable):
            codes = find_categories([first_variable(one) for one in offered], kind)
            # --foreground speaks of the first variable. Of the others, code 1 is the foreground.
            has_foreground = codes is not None and (number == 0 or 1 in codes)
            if codes is None or not has_foreground or find_categories([drawn], kind) is None:
                self._sums.append(_Moments(drawn))
            else:
                rule = Rule("code 1", level=(1,)) if number else rule_for(first)
                self._sums.append(_Counts(drawn, codes, rule))

    def add(self, texture: Texture) -> None:
        self.count += 1
        for sums, variable in zip(self._sums, self._variables(texture), strict=True):
            sums.add(variable)

    def mean(self, as_picture: bool) -> Texture:
        means = [sums.mean(self.count) for sums in self._sums]
        if self._lone_counts is not None:
            return self._as_share(means[0], "probability", as_picture)
        return self._as_values(means, as_picture, self._first.storage.offsets)

    def spread(self, as_picture: bool) -> Texture:
        spreads = [sums.spread(self.count) for sums in self._sums]
        if (counts := self._lone_counts) is not None:
            most = np.log2(max(len(counts.by_code), 2)) if as_picture else 1
            return self._as_share(spreads[0] / most, "entropy", as_picture)
        return self._as_values(spreads, as_picture, offsets=())

    def probabilities(self, as_picture: bool) -> dict[float | tuple[float, ...], Texture]:
        if not isinstance(first := self._sums[0], _Counts):
            raise TexsynError("the realisations have no categories; take their mean or spread.")
        return {
            key[0] if len(key) == 1 else key: self._as_share(
                first.by_code[key] / self.count, "probability", as_picture
            )
            for key in sorted(first.by_code)
        }

    @property
    def _lone_counts(self) -> _Counts | None:
        first = self._sums[0]
        return first if isinstance(first, _Counts) and not self._is_split else None

    def _variables(self, texture: Texture) -> list[Texture]:
        if not self._is_split:
            return [texture]
        return [channel_of(texture, channel) for channel in range(texture.channels)]

    def _as_share(self, shares: NDArray, name: str, as_picture: bool) -> Texture:
        if as_picture:
            return self._map(np.rint(shares * 255).astype(np.uint8), Storage())
        return self._map(shares.astype(np.float32), self._grid((name,)))

    def _as_values(
        self, maps: list[NDArray], as_picture: bool, offsets: tuple[float, ...]
    ) -> Texture:
        first, stored = self._first, self._first.storage
        values = np.stack(maps, axis=-1) if self._is_split else maps[0]
        if as_picture and not stored.is_grid and first.values.dtype.kind == "u":
            shades = np.rint(values).astype(first.values.dtype)
            return self._map(shades, replace(stored, bit_depth=None, palette=False))
        precision = np.result_type(np.float32, first.values)
        grid = self._grid(stored.variables)
        storage = replace(grid, scales=stored.scales, offsets=offsets, units=stored.units)
        return self._map(values.astype(precision), storage)

    def _grid(self, variables: tuple[str, ...]) -> Storage:
        return lying_like(Storage(is_grid=True, variables=variables), self._first.storage)

    def _map(self, values: NDArray, storage: Storage) -> Texture:
        missing = self._first.missing
        if missing is not None and values.dtype.kind == "f":
            values[missing] = np.nan
        return Texture(values, missing, storage, is_volume=self._first.is_volume)
