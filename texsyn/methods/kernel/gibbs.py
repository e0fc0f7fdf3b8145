"""The Gibbs bootstrap: a chain that redraws each pixel given all its neighbours."""

import logging
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.core.kernel.types import State
from texsyn.core.workers import Workers
from texsyn.data.categories import category_text
from texsyn.data.constraints import Job, prepare_job
from texsyn.data.errors import OptionError, check_choice, check_integer, check_number
from texsyn.data.points import Points
from texsyn.data.texture import Image
from texsyn.ensemble.ensemble import generating
from texsyn.ensemble.sampler import Realisation, Run, Sampler
from texsyn.measure.builder import ReportBuilder
from texsyn.measure.moments import Moments, moments
from texsyn.methods.kernel import mixing, multigrid
from texsyn.methods.kernel.autoregression import Autoregression, fit_conditional
from texsyn.methods.kernel.bandwidth import Bandwidth, check_bandwidth
from texsyn.methods.kernel.bootstrap import Bootstrap
from texsyn.methods.kernel.candidates import Neighbourhoods, choose_radius, square
from texsyn.methods.kernel.chain import Chain, Transition
from texsyn.methods.kernel.cost import (
    Budget,
    DrawCounter,
    count_free,
    draw_seconds,
    sample_draw_seconds,
)
from texsyn.methods.kernel.diagnostics import check_detail, trace_table
from texsyn.methods.kernel.features import Features
from texsyn.methods.kernel.holes import near_the_hole
from texsyn.methods.kernel.multigrid import Multigrid
from texsyn.methods.kernel.scan import Scanner
from texsyn.methods.kernel.scores import ScoreFeatures
from texsyn.methods.kernel.selection import fit_factors, regression_matrix

MAX_SWEEPS = 1_000_000
_FIELD_RADIUS, _SHAPE_RADIUS = 1, 3
"""The default radii: that of the paper's fields (section 4), and of its textures (section 5.2)."""
log = logging.getLogger("texsyn")


@generating("gibbs-boot")
def gibbs_boot(
    sample: Image,
    *,
    shape: tuple[int, int] | None = None,
    radius: int | None = None,
    bandwidth: Bandwidth = "cv",
    adjust: str = "none",
    sweeps: int | None = None,
    scan: str = "random",
    boundary: float | str = "sample",
    kind: str = "auto",
    fill: Image | None = None,
    hole: Image | str | None = None,
    points: Points | ArrayLike | None = None,
    sample_mask: Image | None = None,
    force: bool = False,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> Sampler:
    """Draw bootstrap replicates of a Markov random field, by Gibbs sampling.

    Each step copies a pixel of the sample, chosen by a Gaussian kernel of how well all its
    neighbours match.

    Parameters
    ----------
    sample : Texture or array of shape (rows, columns[, channels])
        The observed field or picture. Its missing pixels are not learnt from.
    shape : (int, int), optional
        The result's rows and columns; the sample's by default.
    radius : int, optional
        The neighbours on each side: 1, or 3 for categories, holes and points. With
        `adjust="linear"` the sample chooses from 1 to 3.
    bandwidth : float, "ar" or "cv", default "cv"
        The kernel's width in standard deviations of the sample, or a rule that chooses it.
    adjust : {"none", "linear"}, default "none"
        "none" is the paper's law, whose standard errors are unreliable on a correlated field.
        "linear" adds to each drawn pixel a linear prediction from the difference between its
        neighbours and those of its source, which keeps the dependence. It is not for categories.
    sweeps : int, optional
        Each sweep takes as many steps as there are pixels to make. By default a short pilot run
        finds how many the chain needs to forget its start, from 20 to 200.
    scan : {"random", "raster"}, default "random"
        Visit the pixels at random, or row by row.
    boundary : "sample", "wrap" or float, default "sample"
        What lies outside: a frame drawn from the sample, the opposite side, or a constant.
    kind : {"auto", "categorical", "continuous"}, default "auto"
        Categories are compared by equality. "auto" takes at most 16 distinct values as such.
    fill : Texture or array, optional
        An image whose missing pixels are made, and whose others are kept. It sets the shape.
    hole : Texture, array or "alpha", optional
        The true or white pixels of this mask, or the transparent ones, are made anew in `fill`,
        or else in the sample.
    points : Points or array of shape (points, 2 + channels), optional
        Values that every realisation holds: from `read_points`, or rows of (row, column, value...).
    sample_mask : Texture or array of the sample's rows and columns, optional
        Only its true or white pixels are learnt from.
    force : bool, default False
        Run a job even if it is estimated at more than an hour.
    seed : int, optional
        The same seed gives the same result. By default a fresh one is drawn.
    first : int, default 0
        The number of the first realisation. Each depends on the seed and its number alone.
    count : int, optional
        Make this many realisations, stacked on a new first axis.
    threads : int, optional
        One for each usable core by default. It changes the speed, never the result.

    Returns
    -------
    ndarray of shape ([count,] rows, columns[, channels])
        It has the sample's type.

    Warns
    -----
    TexsynWarning
        With a `count` above 1: if the replicates are less dependent than the sample, if the chain
        has not forgotten its start, or if the sample holds too few correlation lengths.

    References
    ----------
    L. Truquet, "On a nonparametric resampling scheme for Markov random fields", 2011, section 3.1.

    Examples
    --------
    >>> replicates = texsyn.gibbs_boot(field, adjust="linear", count=20, seed=1)
    >>> standard_error = replicates.mean(axis=(1, 2)).std(ddof=1)
    >>> bool(0 < standard_error < field.std())
    True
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
    return Gibbs(
        job,
        radius=radius,
        bandwidth=bandwidth,
        adjust=adjust,
        sweeps=sweeps,
        scan=scan,
        boundary=boundary,
        masked=sample_mask is not None,
        force=force,
        count=count,
        threads=threads,
    )


class Gibbs(Bootstrap):
    """`masked` says that the user has chosen which pixels to learn from."""

    by_products = frozenset({"trace"})

    def __init__(
        self,
        job: Job,
        *,
        radius: int | None,
        bandwidth: Bandwidth,
        adjust: str,
        sweeps: int | None,
        scan: str,
        boundary: float | str,
        masked: bool,
        force: bool,
        count: int | None,
        threads: int | None,
    ) -> None:
        super().__init__(job, adjust, count)
        check_bandwidth(bandwidth)
        check_choice("scan", scan, ("random", "raster"))
        if sweeps is not None:
            check_integer("sweeps", sweeps, 1, MAX_SWEEPS)
        outside, canvas = _boundary_pixel(boundary, job), job.canvas
        self._samples = job.samples if masked else [near_the_hole(job.samples[0], canvas)]
        self._is_gaussian_start = self._is_adjusted and canvas.fixed is None and outside is None
        self._can_adjust = not self._is_adjusted and job.categories is None and canvas.fixed is None
        budget = Budget(job.samples[0].name, "--size, --radius, --sweeps", count, threads, force)

        # The least that the job can cost is checked before anything large is built.
        is_field = self._is_adjusted or (job.categories is None and canvas.fixed is None)
        least = choose_radius(radius, _FIELD_RADIUS if is_field else _SHAPE_RADIUS, job.samples)
        start, sweep = self._seconds(least, is_flat=self._is_adjusted and bandwidth == "cv")
        budget.check(start + (sweeps or mixing.FEWEST_SWEEPS) * sweep, is_final=False)

        chooses_radius = self._is_adjusted and radius is None
        radius, scanner, first_state = self._fit(None if chooses_radius else least, bandwidth)
        transition = Transition(
            self._features,
            scanner,
            radius,
            scan == "random",
            boundary == "wrap",
            outside,
            first_state,
        )
        self._chain = Chain(transition, canvas)
        self._pilot = Chain(transition, mixing.pilot_canvas(canvas))
        start, sweep = self._seconds(radius, scanner.is_flat)
        budget.check(start + (sweeps or mixing.FEWEST_SWEEPS) * sweep, is_final=False)
        # Coarse moves already keep the sweeps few, so the time need not limit them.
        most = mixing.MOST_SWEEPS if self._is_gaussian_start else mixing.most_sweeps(sweep)
        with Workers(threads) as workers:
            self._sweeps = self._choose_sweeps(sweeps, most, workers)
            budget.check(start + self._sweeps * sweep)
            self._check_standard_errors(self._remedy(), workers)
        if self._is_ensemble and self._can_adjust:
            # The trial runs catch errors that are too small, but not those that are too large.
            log.info("on a correlated field, standard errors need --adjust linear")
        self._draws = count_free(canvas) * (self._starting_sweeps(radius) + self._sweeps)
        self.parameters: dict[str, Any] = {"radius": radius, **scanner.parameters}
        self.parameters |= {"sweeps": self._sweeps, "scan": scan, "boundary": boundary}
        self.parameters["adjust"] = adjust

    def _fit(
        self, radius: int | None, bandwidth: Bandwidth
    ) -> tuple[int, Scanner, Multigrid | list[Autoregression]]:
        """The radius, the law of a draw, and what makes the first state."""
        models, regression = [], None
        if self._is_adjusted:
            self._features = ScoreFeatures(self._samples)
            models = fit_factors(self._features, fit_conditional, radius)
            regression = regression_matrix(models)
        else:
            self._features = Features(self._samples, self._job.categories)
        radius = radius or models[0].radius
        neighbourhoods = Neighbourhoods(self._features, square(radius))
        scanner = Scanner(neighbourhoods, bandwidth, regression=regression)
        if self._is_gaussian_start:
            return radius, scanner, models
        settings = radius, None, multigrid.DEFAULT_XI, multigrid.DEFAULT_BANDWIDTH
        return radius, scanner, Multigrid(self._features, self._job.canvas, *settings)

    def _starting_sweeps(self, radius: int) -> float:
        if self._is_gaussian_start:
            return 0
        return multigrid.expected_sweeps(radius, None, multigrid.DEFAULT_XI)

    def _seconds(self, radius: int, is_flat: bool) -> tuple[float, float]:
        """One core's estimated time for the start, and for a sweep."""
        offsets, free = square(radius), count_free(self._job.canvas)
        seconds = partial(sample_draw_seconds, self._samples, self._job.categories, offsets)
        draw = draw_seconds(0, len(offsets), 0) if is_flat else seconds()
        return free * self._starting_sweeps(radius) * seconds(weighted=True), free * draw

    def _choose_sweeps(self, given: int | None, most: int, workers: Workers) -> int:
        has_choice = given is None and most > mixing.FEWEST_SWEEPS
        if not (has_choice or self._is_ensemble):
            return given or most
        relaxation = mixing.relaxation_time(self._pilot, most, workers)
        log.debug("the chain's relaxation time is %g sweeps", relaxation)
        sweeps = given or mixing.enough_sweeps(relaxation, most)
        if self._is_ensemble:
            mixing.check_mixing(sweeps, relaxation, most, ", or --adjust linear" * self._can_adjust)
        return sweeps

    def _remedy(self) -> str:
        if self._job.categories is not None:
            return "try a smaller --bandwidth or another --radius"
        return "try a larger --radius" if self._is_adjusted else "use --adjust linear"

    def _draw_pilot(self, key: int, workers: Workers) -> NDArray:
        generators = np.random.default_rng(key).spawn(2)
        state = self._pilot.start(generators[0], workers)
        for _ in self._pilot.run(state, min(self._sweeps, mixing.MOST_SWEEPS), generators, workers):
            pass
        return state.features[self._pilot.inside][..., -1]

    def draw(self, run: Run) -> Realisation:
        chain, canvas = self._chain, self._job.canvas
        generators, done = (
            np.random.default_rng(run.key).spawn(2),
            DrawCounter(run.advance, self._draws).add,
        )
        state = chain.start(generators[0], run.workers, done)
        trace = [self._moments(state)] if "trace" in run.wanted else None
        for _ in chain.run(state, self._sweeps, generators, run.workers, done, pause=bool(trace)):
            if trace:
                trace.append(self._moments(state))
        pixels = np.empty((*canvas.shape, self.template.channels), self.template.values.dtype)
        pixels[chain.window] = self._features.decode(state, chain.inside)
        return Realisation(canvas.finish(pixels), trace=trace)

    def close_report(self, report: ReportBuilder, first: Realisation) -> None:
        if self._job.categories is None:
            check_detail(self._job.samples[0], self._job.canvas, first)
        if first.trace is not None:
            log.debug("%s", trace_table(first.index, first.trace, self._sample_moments()))

    def _moments(self, state: State) -> Moments:
        return moments(state.features[..., -1], self._chain.free)

    def _sample_moments(self) -> Moments:
        """What the trace would show for the sample itself."""
        shape = self._features.shapes[0]
        scalars = self._features.rows[:, -1].reshape(shape)
        return moments(scalars, self._features.known.reshape(shape))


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
    if job.categories is None:
        return pixel
    matches = np.isclose(job.categories, pixel, rtol=1e-6, atol=0).all(axis=1)
    if not matches.any():
        raise OptionError(
            f"{job.samples[0].name}: has no code {boundary:g} for the boundary; "
            f"use one of {', '.join(map(category_text, job.categories))}, or sample or wrap."
        )
    return job.categories[matches][:1]
