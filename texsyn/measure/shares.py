"""The share of each category in an image."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import equals, find_categories, known_bands
from texsyn.data.codes import code_names, code_order
from texsyn.data.errors import TexsynError
from texsyn.data.texture import Texture
from texsyn.data.variables import first_variable

Shares = dict[str, float]
"""For each code of an image, its share of the cells that have data."""
SHARE_PREFIX = "share_"


def reported_categories(texture: Texture, kind: str) -> NDArray | None:
    """The categories of the first variable, or None if it is continuous or has too many."""
    try:
        return find_categories([first_variable(texture)], kind)
    except TexsynError:
        return None


def measure_shares(texture: Texture, kind: str) -> Shares | None:
    """The shares, or None for a continuous image."""
    categories = reported_categories(texture, kind)
    if categories is None:
        return None
    names = code_names(categories)
    counts: Counter[str] = Counter()
    for pixels in known_bands(first_variable(texture)):
        for name, category in zip(names, categories, strict=True):
            counts[name] += int(np.count_nonzero(equals(pixels, category)))
    total = counts.total()
    return {name: count / total for name, count in counts.items()}


class ShareColumns:
    """The codes whose shares a report shows. They are the same for all of its images."""

    def __init__(self, seen: Iterable[Shares | None] = ()) -> None:
        self._codes: set[str] = set()
        self._is_shown = False
        for shares in seen:
            self.add(shares)

    def add(self, shares: Shares | None) -> None:
        if shares is not None:
            self._codes.update(shares)
            # With two categories, `pb` already says what the shares are.
            self._is_shown |= len(shares) > 2

    def codes(self) -> list[str]:
        return sorted(self._codes, key=code_order) if self._is_shown else []


def share_properties(shares: Shares | None, codes: Iterable[str]) -> dict[str, float | None]:
    """An image's `share_CODE` for each code: 0 where it lacks one, and None if it is continuous."""
    return {SHARE_PREFIX + code: shares.get(code, 0.0) if shares else None for code in codes}
