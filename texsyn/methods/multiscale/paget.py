"""`--method paget`: draw from the exact kernel law, on coarse grids first and then on finer."""

from dataclasses import dataclass

from texsyn.data.texture import Image
from texsyn.methods.multiscale.method import Method, Synthesis, check_pyramid
from texsyn.methods.multiscale.problem import Problem


@dataclass(frozen=True)
class Paget(Method):
    radius: int | None
    levels: int | None
    xi: float | None
    bandwidth: float | str | None
    # A job that would take too long with this count and these threads is refused, unless forced.
    count: int | None
    threads: int | None
    force: bool
    # Only a single picture without a mask may learn from a part of its sample.
    first: int
    sample_mask: Image | None

    name = "paget"
    supports = frozenset(
        {"radius", "levels", "xi", "bandwidth", "fill", "hole", "points", "augment"}
    )
    is_exact = True

    @property
    def early_parameters(self) -> tuple[str, ...]:
        rule = ("bandwidth_rule", "bandwidth_factor") if self.bandwidth in ("ar", "cv") else ()
        return "xi", "bandwidth", *rule

    def __post_init__(self) -> None:
        check_pyramid(self.radius, self.levels)

    def prepare(self, problem: Problem) -> Synthesis:
        from texsyn.methods.kernel.cost import Budget
        from texsyn.methods.kernel.paget import PagetSynthesis
        from texsyn.methods.kernel.part import may_learn_from_part

        name = problem.samples[0].name
        return PagetSynthesis(
            problem.samples,
            problem.job.categories,
            problem.job.canvas,
            tile=any(problem.wrap),
            radius=self.radius,
            levels=self.levels,
            xi=self.xi,
            bandwidth=self.bandwidth,
            budget=Budget(name, "--size, --radius", self.count, self.threads, self.force),
            may_crop=may_learn_from_part(self.count, self.first, self.sample_mask),
        )
