"""`multiscale --method paget`: the exact kernel law, from coarse grids to fine."""

from typing import Any

import numpy as np

from texsyn.constraints import Job
from texsyn.ensemble import Realisation, Run
from texsyn.errors import check_integer, check_number
from texsyn.limits import MAX_LEVELS
from texsyn.resample.exact.bandwidth import Bandwidth, check_bandwidth
from texsyn.resample.exact.cost import Meter, count_free, refuse_if_long, sample_draw_seconds
from texsyn.resample.exact.features import Features
from texsyn.resample.exact.multigrid import (
    DEFAULT_BANDWIDTH,
    DEFAULT_XI,
    Multigrid,
    expected_sweeps,
    find_points,
)
from texsyn.resample.exact.table import choose_radius, square

DEFAULT_RADIUS = 3
_SLOWEST_XI = -0.01


class Paget:
    """`extras["sources"]` is each pixel's index in the samples laid end to end, or -1 if fixed."""

    def __init__(
        self,
        job: Job,
        *,
        radius: int | None,
        levels: int | None,
        xi: float | None,
        bandwidth: Bandwidth | None,
        tile: bool,
        force: bool,
        count: int,
        threads: int | None,
    ) -> None:
        radius = choose_radius(radius, DEFAULT_RADIUS, job.samples)
        xi = DEFAULT_XI if xi is None else xi
        bandwidth = DEFAULT_BANDWIDTH if bandwidth is None else bandwidth
        check_number("xi", xi, high=_SLOWEST_XI)
        check_bandwidth(bandwidth)
        if levels is not None:
            check_integer("levels", levels, 1, MAX_LEVELS)
        self._draws = count_free(job.canvas) * expected_sweeps(radius, levels, xi)
        each = sample_draw_seconds(job.samples, job.levels, square(radius), hot=True)
        refuse_if_long(
            job.samples[0].name,
            self._draws * each,
            "--size, --radius",
            count=count,
            threads=threads,
            force=force,
        )
        self._canvas, self._tile = job.canvas, bool(tile)
        self._features = Features(job.samples, job.levels)
        self._multigrid = Multigrid(
            self._features, job.canvas, radius, levels, float(xi), bandwidth
        )
        self.template = job.canvas.template
        self.parameters: dict[str, Any] = {
            "radius": radius,
            "levels": len(self._multigrid.scanners),
            "xi": float(xi),
            **self._multigrid.scanners[0].parameters,
        }

    def draw(self, run: Run) -> Realisation:
        board = self._features.board_for(self._canvas, self._tile)
        meter = Meter(run.advance, self._draws)
        points, random = find_points(board.heat == 0), np.random.default_rng(run.key)
        self._multigrid.fill(board, points, random, run.workers, meter.add)
        values = self._canvas.finish(self._features.pixels[board.sources])
        return Realisation(values, {"sources": board.sources})
