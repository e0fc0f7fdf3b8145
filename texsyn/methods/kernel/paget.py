"""`multiscale --method paget`: the exact kernel law, from coarse grids to fine."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.canvas import Canvas
from texsyn.data.errors import check_number
from texsyn.data.texture import Texture
from texsyn.ensemble.sampler import Run
from texsyn.methods.kernel.bandwidth import Bandwidth, check_bandwidth
from texsyn.methods.kernel.candidates import choose_radius, square
from texsyn.methods.kernel.cost import (
    Budget,
    count_free,
    draw_counter,
    sample_draw_seconds,
    summed_share,
)
from texsyn.methods.kernel.features import Features
from texsyn.methods.kernel.multigrid import (
    DEFAULT_BANDWIDTH,
    DEFAULT_XI,
    Multigrid,
    expected_sweeps,
    find_points,
    free_sweeps,
    picture_workload,
)
from texsyn.methods.kernel.part import affordable_part

DEFAULT_RADIUS = 3
"""The paper's section 5.2 uses 3 or 4."""
_SLOWEST_XI = -0.01
"""At 0 the top level would never cool. This bound already takes 100 times the default's sweeps."""


class PagetSynthesis:
    """Chooses the source of each pixel for `multiscale`."""

    def __init__(
        self,
        samples: Sequence[Texture],
        categories: NDArray | None,
        canvas: Canvas,
        *,
        tile: bool,
        radius: int | None,
        levels: int | None,
        xi: float | None,
        bandwidth: Bandwidth | None,
        budget: Budget,
        may_crop: bool,
    ) -> None:
        if bandwidth is None:  # a call that names a law keeps the paper's
            bandwidth = "local" if (radius, levels, xi) == (None,) * 3 else DEFAULT_BANDWIDTH
        xi = DEFAULT_XI if xi is None else xi
        check_number("xi", xi, high=_SLOWEST_XI)
        check_bandwidth(bandwidth)
        radius = choose_radius(radius, DEFAULT_RADIUS, samples)
        sweeps = free_sweeps(bandwidth, categories)
        self._width, self._part = samples[0].shape[1], None
        if may_crop and sweeps and len(samples) == 1:
            workload = picture_workload(canvas, radius, sweeps)
            self._part = affordable_part(samples[0], categories, workload)
            samples = [self._part.texture] if self._part else samples
        self._draws = count_free(canvas) * expected_sweeps(radius, sweeps, levels, xi)
        draw_seconds = sample_draw_seconds(
            samples, categories, square(radius), summed_share(bandwidth)
        )
        budget.check(self._part.seconds if self._part else self._draws * draw_seconds)
        self._canvas, self._tile = canvas, tile
        self._features = Features(samples, categories)
        self._multigrid = Multigrid(self._features, canvas, radius, levels, float(xi), bandwidth)
        self.parameters: dict[str, Any] = {
            "radius": radius,
            "levels": len(self._multigrid.scanners),
            "xi": float(xi),
            **self._multigrid.scanners[0].parameters,
        }
        if self._part:
            self.parameters["part"] = str(self._part)

    def choose_sources(self, run: Run) -> NDArray[np.int32]:
        state = self._features.state_for(self._canvas, self._tile)
        on_draws = draw_counter(run.advance, self._draws)
        points, random = find_points(state.temperature == 0), np.random.default_rng(run.key)
        self._multigrid.fill(state, points, random, run.workers, on_draws)
        if self._part is None:
            return state.sources
        rows, columns = np.divmod(state.sources, self._part.texture.shape[1])
        top, left = (span.start for span in self._part.box)
        return np.where(state.sources < 0, -1, (top + rows) * self._width + left + columns)
