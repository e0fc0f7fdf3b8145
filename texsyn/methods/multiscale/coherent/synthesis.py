"""The coherent method: its steps, in order.

The output is a source for each cell, and so is made of the samples' own values. Pictures and
volumes take the same steps.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.ensemble.sampler import Run
from texsyn.methods.multiscale.coherent.categories import Specks, plan_trimming, with_target_shares
from texsyn.methods.multiscale.coherent.features import ByteFeatures
from texsyn.methods.multiscale.coherent.given import build_given
from texsyn.methods.multiscale.coherent.outliers import (
    find_landmarks,
    find_surroundings,
    without_outliers,
)
from texsyn.methods.multiscale.coherent.pattern import find_pattern
from texsyn.methods.multiscale.coherent.penalties import Blocks
from texsyn.methods.multiscale.coherent.plan import (
    choose_plan,
    choose_window_radius,
    without_small_gaps,
    working_box,
)
from texsyn.methods.multiscale.coherent.quilting import Quilting
from texsyn.methods.multiscale.coherent.refining import Refining
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.problem import Problem

_GUIDE_WEIGHT = 0.5
"""By default a guide counts as much as the texture."""
_QUILTING_SHARE = 0.4
"""Roughly the share of the time that quilting takes, for the progress bar."""


class CoherentSynthesis:
    def __init__(
        self,
        problem: Problem,
        patch: int | None,
        radius: int | None,
        levels: int | None,
        guide_weight: float | None,
    ) -> None:
        weight = _GUIDE_WEIGHT if guide_weight is None else guide_weight
        usable = [without_small_gaps(mask) for mask in problem.usable]
        radius = choose_window_radius(problem, usable, radius)
        self._box = box = working_box(problem)

        # 1. For categories, prepare the tidying, and reshape the samples to any target shares.
        self._specks = Specks(problem) if problem.variables[0].categories else None
        self._trimming = plan_trimming(problem)
        if self._trimming is not None:
            problem = replace(problem, shape=self._trimming.larger_shape)
        self._shape, self._free = problem.shape, problem.free
        self._original_sources = None
        if problem.shares is not None:
            problem, self._original_sources = with_target_shares(problem, problem.shares)

        # 2. Turn all variables into the channels that are compared.
        features = ByteFeatures(problem, weight)

        # 3. Look for a regular pattern and landmarks, and size the patches and the pyramid.
        pattern = find_pattern(problem, features, usable, box)
        landmarks = find_landmarks(problem, features)
        plan = choose_plan(
            problem, features, usable, pattern, box, landmarks, patch, radius, levels
        )

        # 4. For a hole, leave out the parts of the samples that are unlike its surroundings.
        surroundings = find_surroundings(problem, features, box)
        if surroundings is not None:
            usable = without_outliers(features.samples, usable, surroundings)

        # 5. Build the pyramids of the samples and of what is given in the output.
        self._stack = stack = Stack(problem, features, usable, plan)
        given = build_given(features, problem.free, box, plan)
        blocks = Blocks(problem, features, stack, plan, surroundings, landmarks)
        self._quilting = Quilting(problem, stack, plan, given[-1], blocks)
        self._refining = Refining(problem, features, stack, plan, given)

        self.parameters: dict[str, Any] = {
            "radius": radius,
            "levels": len(plan.cells),
            "patch": plan.patch,
        }
        if problem.has_guides:
            self.parameters["guide_weight"] = weight

    def choose_sources(self, run: Run) -> NDArray[np.int32]:
        rng = np.random.default_rng(run.key)

        # 6. Quilt the top level from patches.
        sites = self._quilting.draw(run.part(_QUILTING_SHARE), rng)

        # 7. Refine the seams on each level, from the top down.
        for level in reversed(range(len(self._stack.levels))):
            sites = self._refining.refine(sites, level, rng, run.workers)
            run.advance((1 - _QUILTING_SHARE) / 2 ** (level + 1))

        # 8. Turn the sites into indices of the samples.
        sources = np.full(self._shape, -1, np.int32)
        self._stack.write_sources(sites, sources[self._box])
        del sites
        if self._original_sources is not None:
            sources = self._original_sources[sources]
        if self._free is not None:
            sources[~self._free] = -1

        # 9. For categories, trim the output where it cuts fewest objects, and paint out specks.
        if self._trimming is not None:
            sources = self._trimming.trim(sources, rng)
        if self._specks is not None:
            self._specks.paint_out(sources)
        return sources
