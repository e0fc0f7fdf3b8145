"""`--method direct`: make one cell at a time, from its nearest known cells."""

from dataclasses import dataclass

from texsyn.methods.multiscale.method import Method, Synthesis
from texsyn.methods.multiscale.problem import Problem


@dataclass(frozen=True)
class Direct(Method):
    guide_weight: float | None

    name = "direct"
    supports = frozenset(
        {"fill", "hole", "points", "active", "tile_axis", "augment", "layer", "blend"}
        | {"guide", "guide_weight", "soft", "proportions", "rotate", "scale"}
    )

    def prepare(self, problem: Problem) -> Synthesis:
        from texsyn.methods.multiscale.direct.synthesis import DirectSynthesis

        return DirectSynthesis(problem, self.guide_weight)
