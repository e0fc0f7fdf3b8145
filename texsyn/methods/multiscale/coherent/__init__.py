"""`--method coherent`: quilt patches on the top level of a pyramid, and refine their seams."""

from dataclasses import dataclass

from texsyn.core.workers import Workers
from texsyn.data.errors import check_integer
from texsyn.data.limits import MAX_SIDE
from texsyn.methods.multiscale.method import Method, Synthesis, check_pyramid
from texsyn.methods.multiscale.problem import Problem


@dataclass(frozen=True)
class Coherent(Method):
    patch: int | None
    radius: int | None
    levels: int | None
    guide_weight: float | None
    fits_pattern: bool = False
    """Whether a tile is made at a size that holds whole periods, to be stretched afterwards."""

    name = "coherent"
    supports = frozenset(
        {"patch", "radius", "levels"}
        | {"fill", "hole", "points", "active", "tile_axis", "augment", "layer", "blend"}
        | {"guide", "guide_weight", "soft", "proportions", "rotate", "scale"}
    )
    copies_patches = True

    def __post_init__(self) -> None:
        check_pyramid(self.radius, self.levels)
        if self.patch is not None:
            check_integer("patch", self.patch, 2, MAX_SIDE)

    def prepare(self, problem: Problem) -> Synthesis:
        from texsyn.methods.multiscale.coherent.synthesis import CoherentSynthesis

        options = self.patch, self.radius, self.levels, self.guide_weight, self.fits_pattern
        with Workers(problem.material.threads) as workers:
            return CoherentSynthesis(problem, *options, workers)
