"""The options of a fit: the structures that they ask for, and which to change after a poor fit."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from texsyn.methods.mdmc.cliques import Structure, largest_k

# The default ridge is a round guess, which keeps a pattern that the image lacks rare but possible.
RIDGE = 0.1
# Sets of (k, r, d). The thesis recommends the usual one; the search tries a step to either side.
_USUAL = (4, 4, 4)
_SEARCHED = ((2, 2, 3), (4, 4, 3), _USUAL, (4, 8, 4), (6, 4, 4), (6, 8, 4))
# Selected cliques are few, so their k can be this much larger. On Strebelle's channels one pixel
# more than that doubled the time, and its realisations matched no better.
_SELECTED_REACH = 2
# The time of a fit is proportional to the patterns of a window, colours^(k + 1). These round
# limits lower the default k for many colours, and the k that a search tries.
_QUICK_PATTERNS = 1024
_SEARCHED_PATTERNS = 256
log = logging.getLogger("texsyn")


@dataclass(frozen=True)
class FitSettings:
    """The arguments of `mdmc_fit` as they were given, for images of so many colours."""

    colours: int
    sizes: tuple[int | None, int | None, int | None]
    """k, r and d."""
    axis: str
    cliques: str | None
    ridge: float
    search: bool

    def structures(self) -> list[Structure]:
        """The structures to try. Usual or searched values stand in for the sizes not given."""
        if self.cliques is not None:
            kinds = [self.cliques]
        elif self.colours > 2:
            kinds = ["mixed"]
        else:
            kinds = ["uniform", "mixed"] if self.search else ["uniform"]
        further = _SELECTED_REACH if self.cliques == "selected" else 0
        most = self._default_sizes(self.cliques)[0]
        if self.search:
            most = max(most, largest_k(self.colours, _SEARCHED_PATTERNS))
        elif self.sizes[0] is None and most < _USUAL[0]:
            log.info("k is %d, to keep a fit of %d colours quick; -k sets it", most, self.colours)
        structures = []
        for (k, r, d), kind in product(_SEARCHED if self.search else [_USUAL], kinds):
            k, r, d = self._given_or((min(k + further, most), r, d))
            structures.append(Structure(self.colours, k, r, d, str(kind)))
        return list(dict.fromkeys(structures))

    def advice(self, has_room: Callable[[int, int], bool]) -> str:
        """What to try after a poor fit: the defaults, then selected cliques, then another method.

        `has_room` says whether the images' gaps leave enough pixels for a given k and r. An r above
        the default is not advised, since it did harm as often as good on the benchmark's images.
        """
        defaults = self._default_sizes(self.cliques)
        sizes = self._given_or(defaults)
        raised = [
            f"-{name} {default}"
            for name, size, default in zip("krd", sizes, defaults, strict=True)
            if size < default
        ]
        k, r, _ = map(max, sizes, defaults)
        if raised and has_room(k, r):
            return f"try {' '.join(raised)}"
        if self.ridge > RIDGE:
            return "try it without --ridge"
        if self.axis != "auto":
            return "try --axis auto"
        k, r, _ = self._given_or(self._default_sizes("selected"))
        if self.cliques != "selected" and has_room(k, r):
            return "try --cliques selected" + (" in place of --search" if self.search else "")
        return "no option is likely to mend that, so try `texsyn multiscale`"

    def _default_sizes(self, cliques: str | None) -> tuple[int, ...]:
        k, r, d = _USUAL
        if cliques == "selected":
            k += _SELECTED_REACH
        return min(k, largest_k(self.colours, _QUICK_PATTERNS)), r, d

    def _given_or(self, defaults: tuple[int, ...]) -> tuple[int, ...]:
        pairs = zip(self.sizes, defaults, strict=True)
        return tuple(default if size is None else size for size, default in pairs)
