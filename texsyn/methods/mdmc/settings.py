"""The options of a fit: the structures that they ask for, and which to change after a poor fit."""

import logging
from collections.abc import Sequence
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


def list_structures(
    colours: int, sizes: Sequence[int | None], cliques: str | None, search: bool
) -> list[Structure]:
    """The structures to try. Usual or searched values stand in for each None among (k, r, d)."""
    if cliques is not None:
        kinds = [cliques]
    elif colours > 2:
        kinds = ["mixed"]
    else:
        kinds = ["uniform", "mixed"] if search else ["uniform"]
    further = _SELECTED_REACH if cliques == "selected" else 0
    most = _default_k(colours, cliques)
    if search:
        most = max(most, largest_k(colours, _SEARCHED_PATTERNS))
    elif sizes[0] is None and most < _USUAL[0]:
        log.info("k is %d, to keep a fit of %d colours quick; -k sets it", most, colours)
    structures = []
    for (k, r, d), kind in product(_SEARCHED if search else [_USUAL], kinds):
        pairs = zip(sizes, (min(k + further, most), r, d), strict=True)
        k, r, d = (default if size is None else size for size, default in pairs)
        structures.append(Structure(colours, k, r, d, str(kind)))
    return list(dict.fromkeys(structures))


def next_option(
    colours: int,
    sizes: Sequence[int | None],
    cliques: str | None,
    search: bool,
    axis: str,
    ridge: float,
) -> str | None:
    """What to try after a poor fit with these arguments of `mdmc_fit`, if anything may help."""
    defaults = _default_k(colours, cliques), *_USUAL[1:]
    is_limiting = {
        flag: size is not None and size < default
        for flag, size, default in zip(("-k", "-r", "-d"), sizes, defaults, strict=True)
    } | {"--axis": axis != "auto", "--ridge": ridge > RIDGE}
    if limits := [flag for flag in is_limiting if is_limiting[flag]]:
        return f"it without {' '.join(limits)}"
    # Selected cliques take minutes with more colours, and made facies.gslib's model worse.
    if colours == 2 and cliques != "selected":
        return "--cliques selected" + (" in place of --search" if search else "")
    return None


def _default_k(colours: int, cliques: str | None) -> int:
    further = _SELECTED_REACH if cliques == "selected" else 0
    return min(_USUAL[0] + further, largest_k(colours, _QUICK_PATTERNS))
