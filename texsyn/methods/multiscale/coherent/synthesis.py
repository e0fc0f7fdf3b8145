"""The coherent method: its steps, in order.

The output is a source for each cell, and so is made of the samples' own values. Pictures and
volumes take the same steps.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.ensemble.sampler import Run
from texsyn.methods.multiscale.coherent.categories import Specks, with_target_shares
from texsyn.methods.multiscale.coherent.features import ByteFeatures
from texsyn.methods.multiscale.coherent.given import build_given
from texsyn.methods.multiscale.coherent.objects import find_objects
from texsyn.methods.multiscale.coherent.offsets import Offsets
from texsyn.methods.multiscale.coherent.outliers import find_surroundings, without_outliers
from texsyn.methods.multiscale.coherent.pattern import find_pattern, find_tiles
from texsyn.methods.multiscale.coherent.periods import fitted_shape, warn_unless_whole
from texsyn.methods.multiscale.coherent.plan import (
    choose_plan,
    choose_window_radius,
    without_small_gaps,
    working_box,
)
from texsyn.methods.multiscale.coherent.quilting import Preparation, Quilt
from texsyn.methods.multiscale.coherent.refining import Refining
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.coherent.targets import Targets
from texsyn.methods.multiscale.coherent.tones import Tones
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
        fits_pattern: bool,
        workers: Workers,
    ) -> None:
        weight = _GUIDE_WEIGHT if guide_weight is None else guide_weight
        usable = [without_small_gaps(mask) for mask in problem.usable]
        radius = choose_window_radius(problem, usable, radius)
        self._box = box = working_box(problem)

        # 1. For categories, prepare the tidying, and reshape the samples to any target shares.
        self._specks = Specks(problem) if problem.variables[0].categories else None
        self._original_sources = None
        if problem.shares is not None:
            problem, self._original_sources = with_target_shares(problem, problem.shares)

        # 2. Turn all variables, and any outlines, into the channels that are compared.
        features = ByteFeatures(problem, weight, box, workers)

        # 3. Look for a regular pattern, for samples that are tiles, and for separate objects.
        pattern = find_pattern(problem, features, usable, box, workers)
        if fits_pattern:
            problem = replace(problem, shape=fitted_shape(problem, pattern))
        self._shape, self._free = problem.shape, problem.free
        if pattern is not None:
            warn_unless_whole(problem, pattern, may_fit=not (fits_pattern or features.is_given))
            pattern = pattern.closed(problem.shape, problem.wrap)
        tiles = find_tiles(features, pattern)
        self._objects = find_objects(problem, features, tiles)

        # 4. Size the patches and the pyramid.
        has_objects = self._objects is not None
        plan = choose_plan(
            problem, features, usable, pattern, has_objects, box, patch, radius, levels
        )

        # 5. For a hole, find the parts of the samples, and the offsets, that suit its surroundings.
        offsets, surroundings = None, find_surroundings(problem, features, box)
        if surroundings is not None:
            usable = without_outliers(features.samples, usable, surroundings)
            # No line runs on straight across the wrap of a tile, and a pattern has its own offsets.
            if problem.is_picture and pattern is None and not any(problem.wrap):
                offsets = Offsets(features.samples[0][0], usable[0][0], surroundings)

        # 6. Build the pyramids, and set the targets.
        self._stack = stack = Stack(problem, features, usable, tiles, plan, workers)
        given = build_given(features, problem.free, box, plan)
        targets = Targets(problem, features, stack, plan, is_filling=surroundings is not None)
        tones = Tones(stack, plan, targets) if features.is_new_picture and pattern is None else None
        self._quilting = Preparation(
            problem,
            features.is_guided,
            features.depth_channel,
            stack,
            plan,
            given[-1],
            targets,
            tones,
            offsets,
        )
        self._refining = Refining(features, stack, plan, given, targets)

        self.parameters: dict[str, Any] = {
            "radius": radius,
            "levels": len(plan.cells),
            "patch": plan.patch,
        }
        if problem.has_guides:
            self.parameters["guide_weight"] = weight

    def choose_sources(self, run: Run) -> NDArray[np.int32]:
        rng = np.random.default_rng(run.key)

        # 7. Quilt the top level from patches.
        sites = Quilt(self._quilting, rng).lay(run.part(_QUILTING_SHARE))

        # 8. Refine the seams on each level, from the top down.
        for level in reversed(range(len(self._stack.levels))):
            sites = self._refining.refine(sites, level, rng, run.workers)
            run.advance((1 - _QUILTING_SHARE) / 2 ** (level + 1))

        # 9. Turn the sites into indices of the samples, and mend what the seams have broken.
        sources = np.full(self._shape, -1, np.int32)
        self._stack.write_sources(sites, sources[self._box], run.workers)
        del sites
        if self._objects is not None:
            self._objects.mend(sources[0], rng)
        if self._original_sources is not None:
            sources = self._original_sources[sources]
        if self._free is not None:
            sources[~self._free] = -1
        if self._specks is not None:
            self._specks.paint_out(sources)
        return sources
