"""`--method solid`: build a volume whose sections look like two-dimensional samples."""

from dataclasses import dataclass

from texsyn.methods.multiscale.method import Method, Synthesis
from texsyn.methods.multiscale.problem import Problem


@dataclass(frozen=True)
class Solid(Method):
    name = "solid"
    supports = frozenset({"active", "tile_axis"})
    builds_from_sections = True

    def prepare(self, problem: Problem) -> Synthesis:
        from texsyn.methods.multiscale.solid.synthesis import SolidSynthesis

        return SolidSynthesis(problem)
