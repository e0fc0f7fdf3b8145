"""The Gibbs bootstrap: a chain that redraws each pixel given all its neighbours."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.categories import level_text
from texsyn.constraints import Job, prepare_job
from texsyn.core.resampling_types import Board
from texsyn.ensemble import Realisation, Run, draw_arrays
from texsyn.errors import OptionError, check_choice, check_integer, check_number
from texsyn.resample.exact import multigrid
from texsyn.resample.exact.bandwidth import Bandwidth, check_bandwidth
from texsyn.resample.exact.cost import Meter, count_free, refuse_if_long, sample_draw_seconds
from texsyn.resample.exact.features import Features, copy_board
from texsyn.resample.exact.holes import near_the_hole, window_around
from texsyn.resample.exact.moments import Moments, moments
from texsyn.resample.exact.scan import Scanner
from texsyn.resample.exact.table import Sheet, choose_radius, square
from texsyn.texture import Image

DEFAULT_SWEEPS, MAX_SWEEPS = 20, 1_000_000
_VISITS_A_SCAN = 1 << 18


def gibbs_boot(
    sample: Image,
    *,
    shape: tuple[int, int] | None = None,
    radius: int | None = None,
    bandwidth: Bandwidth = "cv",
    sweeps: int = DEFAULT_SWEEPS,
    scan: str = "random",
    boundary: float | str = "sample",
    kind: str = "auto",
    fill: Image | None = None,
    hole: Image | None = None,
    points: ArrayLike | None = None,
    sample_mask: Image | None = None,
    force: bool = False,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> NDArray:
    """Draw bootstrap replicates of a (rows, columns[, channels]) Markov random field.

    Each step copies a pixel of the sample, chosen by a Gaussian kernel of how well its neighbours
    within `radius` match. `bandwidth` is a number of the sample's standard deviations, "ar" or
    "cv". Each of the `sweeps` takes as many steps as there are pixels to make, in "random" or
    "raster" `scan`. Outside lies a `boundary` drawn from the "sample", the opposite side ("wrap")
    or a number.

    The known pixels of `fill` (by default the sample, if there is a `hole`) outside the mask
    `hole` are kept, and so are `points`: rows of (row, column, value...). Only pixels that have
    data, and are true in `sample_mask`, are learnt from. A job estimated at more than an hour
    needs `force`.

    Returns an array of `shape` with the sample's type and channels, or `count` of them stacked.
    See Truquet (2011), "On a nonparametric resampling scheme for Markov random fields", 3.1.
    """
    job = prepare_job(
        [sample],
        shape=shape,
        kind=kind,
        fill=fill,
        hole=hole,
        points=points,
        sample_mask=sample_mask,
    )
    sampler = Gibbs(
        job,
        radius=radius,
        bandwidth=bandwidth,
        sweeps=sweeps,
        scan=scan,
        boundary=boundary,
        masked=sample_mask is not None,
        force=force,
        count=1 if count is None else count,
        threads=threads,
    )
    return draw_arrays(sampler, seed=seed, first=first, count=count, threads=threads)


class Gibbs:
    """With `traced`, `extras["trace"]` holds the moments of the start and of each sweep.

    They are those of the pixels being made, in units in which the sample has mean 0 and
    variance 1. `masked` says that the user has chosen which pixels to learn from.
    """

    def __init__(
        self,
        job: Job,
        *,
        radius: int | None,
        bandwidth: Bandwidth,
        sweeps: int,
        scan: str,
        boundary: float | str,
        masked: bool,
        force: bool,
        count: int,
        threads: int | None,
        traced: bool = False,
    ) -> None:
        is_plain_field = job.levels is None and job.canvas.fixed is None
        radius = choose_radius(radius, 1 if is_plain_field else 3, job.samples)
        check_bandwidth(bandwidth)
        check_integer("sweeps", sweeps, 1, MAX_SWEEPS)
        check_choice("scan", scan, ("random", "raster"))
        outside = _boundary_pixel(boundary, job)
        samples = job.samples if masked else [near_the_hole(job.samples[0], job.canvas)]
        offsets, free = square(radius), count_free(job.canvas)
        starting = multigrid.expected_sweeps(radius, None, multigrid.DEFAULT_XI)
        self._draws = free * (starting + sweeps)
        seconds = partial(sample_draw_seconds, samples, job.levels, offsets)
        refuse_if_long(
            samples[0].name,
            free * (starting * seconds(hot=True) + sweeps * seconds()),
            "--size, --radius, --sweeps",
            count=count,
            threads=threads,
            force=force,
        )
        self._features = Features(samples, job.levels)
        self._scanner = Scanner(Sheet(self._features, offsets), bandwidth)
        self._start = multigrid.Multigrid(
            self._features,
            job.canvas,
            radius,
            None,
            multigrid.DEFAULT_XI,
            multigrid.DEFAULT_BANDWIDTH,
        )
        self._canvas, self._sweeps, self._traced = job.canvas, sweeps, traced
        self._is_random = scan == "random"
        self._lay_out(radius, boundary == "wrap", outside)
        self.template = job.canvas.template
        self.parameters: dict[str, Any] = {"radius": radius, **self._scanner.parameters}
        self.parameters |= {"sweeps": sweeps, "scan": scan, "boundary": boundary}

    def _lay_out(self, radius: int, wrap: bool, outside: NDArray | None) -> None:
        """The board: the part of the canvas that the pixels to be made can see, and its frame."""
        canvas = self._canvas
        sight = radius * 2 ** (len(self._start.scanners) - 1)
        self._window = window = window_around(canvas, sight, wrap)
        if canvas.values is not None and canvas.fixed is not None:
            fixed = canvas.fixed[window]
            canvas = replace(canvas, shape=fixed.shape, values=canvas.values[window], fixed=fixed)
        inner = self._features.board_for(canvas)
        # Only the canvas's own edges have a boundary.
        frame = [
            (radius * (span.start == 0), radius * (span.stop == side)) if not wrap else (0, 0)
            for span, side in zip(window, self._canvas.shape, strict=True)
        ]
        rows, columns = np.add(canvas.shape, np.sum(frame, axis=1))
        self._board = board = self._features.blank_board((rows, columns), wrap)
        if outside is not None:
            board.features[:], board.heat[:] = self._features.encode(outside), 0
        self._inside = tuple(
            slice(before, before + side)
            for (before, _), side in zip(frame, canvas.shape, strict=True)
        )
        board.features[self._inside], board.heat[self._inside] = inner.features, inner.heat
        self._free = np.pad(inner.heat > 0, frame)
        self._points = multigrid.find_points(inner.heat == 0) + np.array(frame)[:, 0]

    def draw(self, run: Run) -> Realisation:
        random, picker = np.random.default_rng(run.key).spawn(2)
        board, meter = copy_board(self._board), Meter(run.advance, self._draws)
        self._start.fill(board, self._points, random, run.workers, meter.add)
        sites = np.flatnonzero(self._free)
        trace = self._observe(board)
        # Sweeps scanned together overlap, which gives the threads more to share.
        together = 1 if self._traced else _VISITS_A_SCAN // (len(sites) + 1) + 1
        for first in range(0, self._sweeps, together):
            visits = [
                picker.choice(sites, len(sites)) if self._is_random else sites
                for _ in range(min(together, self._sweeps - first))
            ]
            self._scanner.scan(board, np.concatenate(visits), random, run.workers, meter.add)
            trace += self._observe(board)
        pixels = np.empty((*self._canvas.shape, self.template.channels), self.template.values.dtype)
        pixels[self._window] = self._features.pixels[board.sources[self._inside]]
        return Realisation(self._canvas.finish(pixels), {"trace": trace})

    def _observe(self, board: Board) -> list[Moments]:
        return [moments(board.features[..., -1], self._free)] if self._traced else []

    def sample_moments(self) -> Moments:
        """What the trace would show for the sample itself."""
        shape = self._features.shapes[0]
        summaries = self._features.rows[:, -1].reshape(shape)
        return moments(summaries, self._features.known.reshape(shape))


def _boundary_pixel(boundary: float | str, job: Job) -> NDArray | None:
    """A constant boundary as (1, channels)."""
    if isinstance(boundary, str):
        if boundary not in ("sample", "wrap"):
            raise OptionError(f"boundary is {boundary!r}; give sample, wrap or a number.")
        return None
    check_number("boundary", boundary)
    template = job.canvas.template
    pixel = np.full((1, template.channels), float(boundary))
    if template.has_alpha:
        pixel[0, -1] = template.white
    if job.levels is None:
        return pixel
    matches = np.isclose(job.levels, pixel, rtol=1e-6, atol=0).all(axis=1)
    if not matches.any():
        raise OptionError(
            f"{job.samples[0].name}: has no code {boundary:g} for the boundary; "
            f"use one of {', '.join(map(level_text, job.levels))}, or sample or wrap."
        )
    return job.levels[matches][:1]
