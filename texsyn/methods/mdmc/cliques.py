"""Which cliques a model has, and whether it fits in memory."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import NamedTuple

from texsyn.data.errors import OptionError, check_choice, check_integer
from texsyn.data.limits import MAX_SIDE

AXES = ("rows", "columns")
CLIQUE_KINDS = ("uniform", "mixed", "selected")
# The kernels' context byte holds a colour in three bits and a run in five; one value means outside.
MAX_COLOURS = 8
MAX_ROWS_BACK = 30
# Round limits on memory. The curvature matrix of 6,000 parameters takes 275 MiB.
MAX_PATTERNS = 2**16
MAX_PARAMETERS = 6000
MAX_BYTES = 4 * 2**30
MARGIN = 10  # the pixels that the thesis draws round a realisation and then cuts off
ANY = "."  # in a clique's pattern, a column that may have any colour


class Clique(NamedTuple):
    """Two patterns over the same columns, one character a column: a colour's index, or ANY.

    The clique scores where the row shows `row`. Its parameter is chosen by the number of rows
    above, without a break and up to r, that show `above`.
    """

    row: str
    above: str


@dataclass(frozen=True)
class Structure:
    """A model without its potentials. `mdmc_fit` describes k, r, d and the kinds of cliques."""

    colours: int
    k: int
    r: int
    d: int
    kind: str = "uniform"
    selected: tuple[Clique, ...] = ()
    """The cliques of a "selected" model. Until they are chosen, it has the single pixels."""

    def __post_init__(self) -> None:
        check_choice("cliques", self.kind, CLIQUE_KINDS)
        check_integer("k", self.k, 0, MAX_SIDE)
        check_integer("r", self.r, 0, MAX_ROWS_BACK)
        check_integer("d", self.d, 1, MAX_SIDE)
        for name in "krd":  # NumPy's integers would overflow, and are not JSON
            object.__setattr__(self, name, int(getattr(self, name)))
        most = largest_k(self.colours, MAX_PATTERNS)
        if self.k > most:
            raise OptionError(
                f"k is {self.k}, too large for memory: every pixel would need {self.colours}^"
                f"{self.k + 1} weights. With {self.colours} colours give -k {most} or less."
            )
        # Counting the shapes first avoids listing far too many cliques.
        shapes = sum(math.comb(self.k, others) for others in range(min(self.d, self.k + 1)))
        has_too_many_shapes = self.kind != "selected" and shapes > MAX_PARAMETERS
        if has_too_many_shapes or self.parameter_count > MAX_PARAMETERS:
            raise OptionError(
                f"k = {self.k}, r = {self.r} and d = {self.d} make more than {MAX_PARAMETERS:,} "
                "parameters, too many for memory; lower -k, -r or -d."
            )

    def settings(self, axis: str) -> dict[str, int | str]:
        """The arguments of `mdmc_fit` that ask for this structure along `axis`."""
        return {"k": self.k, "r": self.r, "d": self.d, "axis": axis, "cliques": self.kind}

    @property
    def window(self) -> int:
        """The pixels in a window of the kernels, which need at least two."""
        return max(self.k, 1) + 1

    @property
    def states(self) -> int:
        return self.colours ** (self.window - 1)

    @property
    def parameter_count(self) -> int:
        return len(self.cliques) * (self.r + 1)

    @functools.cached_property
    def cliques(self) -> tuple[Clique, ...]:
        if self.kind == "selected":
            return self.selected or tuple(Clique(str(c), str(c)) for c in range(self.colours))
        return (*self._uniform(), *(self._mixed() if self.kind == "mixed" else ()))

    def allows(self, clique: Clique) -> bool:
        """Whether `clique` is a pattern under itself or a pixel under another, and fits k and d."""
        marks = {ANY, *map(str, range(self.colours))}
        row, above = clique
        return (
            (row == above or len(row) == len(above) == 1)
            and all(set(part) <= marks and part == part.strip(ANY) for part in clique)
            and 0 < len(row) <= self.k + 1
            and len(row) - row.count(ANY) <= self.d
        )

    def _uniform(self) -> Iterator[Clique]:
        for others in range(min(self.d, self.k + 1)):
            for offsets in combinations(range(1, self.k + 1), others):
                columns = (0, *offsets)
                for colour in map(str, range(self.colours)):
                    row = "".join(colour if j in columns else ANY for j in range(columns[-1] + 1))
                    yield Clique(row, row)

    def _mixed(self) -> Iterator[Clique]:
        """The cliques of borders: two colours in the row, and one colour under another."""
        for first, second in permutations(map(str, range(self.colours)), 2):
            if self.d > 1:
                for gap in range(self.k):
                    row = first + ANY * gap + second
                    yield Clique(row, row)
            if self.r > 0:
                yield Clique(first, second)

    def check_memory(self, floats: int, job: str) -> None:
        if 8 * floats > MAX_BYTES:
            raise OptionError(
                f"{job} with k = {self.k} would take {8 * floats / 2**30:.1f} GiB of memory, past "
                f"the limit of {MAX_BYTES // 2**30} GiB; use a smaller k or a smaller image."
            )


def largest_k(colours: int, patterns: int) -> int:
    """The largest k whose windows of k + 1 pixels have at most `patterns` colourings."""
    k = 0
    while colours ** (k + 2) <= patterns:
        k += 1
    return k
