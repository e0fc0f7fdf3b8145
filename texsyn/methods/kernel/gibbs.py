"""The Gibbs bootstrap: a chain that redraws each pixel given all its neighbours."""

import logging
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.core.workers import Workers
from texsyn.data.categories import category_text
from texsyn.data.constraints import Job, prepare_job
from texsyn.data.errors import OptionError, check_choice, check_integer, check_number
from texsyn.data.named_codes import Codes
from texsyn.data.points import Points
from texsyn.data.texture import Image
from texsyn.ensemble.ensemble import generating
from texsyn.ensemble.sampler import Realisation, Run, Sampler
from texsyn.measure.builder import ReportBuilder
from texsyn.measure.moments import moments
from texsyn.methods.kernel import diagnostics
from texsyn.methods.kernel.autoregression import Autoregression, fit_conditional, regression_matrix
from texsyn.methods.kernel.bandwidth import Bandwidth, check_bandwidth
from texsyn.methods.kernel.bootstrap import Bootstrap
from texsyn.methods.kernel.candidates import Neighbourhoods, choose_radius, square
from texsyn.methods.kernel.chain import Chain
from texsyn.methods.kernel.cost import (
    Budget,
    count_free,
    draw_counter,
    draw_seconds,
    sample_draw_seconds,
    summed_share,
)
from texsyn.methods.kernel.holes import near_the_hole
from texsyn.methods.kernel.multigrid import (
    DEFAULT_BANDWIDTH,
    Multigrid,
    expected_sweeps,
    free_sweeps,
    picture_workload,
)
from texsyn.methods.kernel.part import may_learn_from_part
from texsyn.methods.kernel.scan import Scanner

MAX_SWEEPS = 1_000_000
_FIELD_RADIUS, _SHAPE_RADIUS = 1, 3
"""The default radii: that of the paper's fields (section 4), and of its textures (section 5.2)."""
_PICTURE_SWEEPS = 1
"""A narrow kernel holds a picture's shapes where they start, so more sweeps change little."""
log = logging.getLogger("texsyn")


@generating("gibbs-boot")
def gibbs_boot(
    sample: Image,
    *,
    shape: tuple[int, int] | str | None = None,
    radius: int | None = None,
    bandwidth: Bandwidth | None = None,
    adjust: str | None = None,
    sweeps: int | None = None,
    scan: str = "random",
    boundary: float | str = "sample",
    kind: str = "auto",
    fill: Image | None = None,
    hole: Image | str | None = None,
    points: Points | ArrayLike | None = None,
    codes: Codes | None = None,
    sample_mask: Image | None = None,
    force: bool = False,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> Sampler:
    """Draw bootstrap replicates of a Markov random field, by Gibbs sampling.

    Each step copies a pixel of the sample, chosen by a Gaussian kernel of how well all its
    neighbours match. The defaults depend on whether the sample is a picture or a weak field.

    Parameters
    ----------
    sample : Texture or array of shape (rows, columns[, channels])
        The observed field or picture. Its missing pixels are not learnt from.
    shape : (int, int) or str, optional
        The result's rows and columns; the sample's by default, and twice those for "2x".
    radius : int, optional
        The neighbours on each side: 1, or 3 for pictures, categories, holes and points. With
        `adjust="linear"` the sample chooses from 1 to 3.
    bandwidth : float, "ar", "cv" or "local", optional
        The kernel's width in standard deviations of the sample, or a rule that chooses it. By
        default it is "local" for a picture, and "cv" for a weak field or with `radius` or `adjust`.
    adjust : {"none", "linear"}, optional
        "none", the default, is the paper's law, with unreliable errors on a correlated field.
        "linear" adds to each drawn pixel a linear prediction from the difference between its
        neighbours and those of its source, which keeps the dependence. It is not for categories.
    sweeps : int, optional
        Each sweep takes as many steps as there are pixels to make. By default a short pilot run
        finds how many the chain needs to forget its start, from 20 to 200. A picture takes 1.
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
    codes : dict or "NAME=CODE,...", optional
        The code of each name in a column of text of `points`. Letter case does not matter.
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
        codes=codes,
        sample_mask=sample_mask,
    )
    budget = Budget(job.samples[0].name, "--size, --radius, --sweeps", count, threads, force)
    if bandwidth is None and (radius, adjust) != (None, None):
        bandwidth = "cv"  # the call names a law
    return Gibbs(
        job,
        budget,
        radius=radius,
        bandwidth=bandwidth,
        adjust="none" if adjust is None else adjust,
        sweeps=sweeps,
        scan=scan,
        boundary=boundary,
        has_sample_mask=sample_mask is not None,
        may_crop=may_learn_from_part(count, first, sample_mask),
    )


class Gibbs(Bootstrap):
    by_products = frozenset({"trace"})

    def __init__(
        self,
        job: Job,
        budget: Budget,
        *,
        radius: int | None,
        bandwidth: Bandwidth | None,
        adjust: str,
        sweeps: int | None,
        scan: str,
        boundary: float | str,
        has_sample_mask: bool,
        may_crop: bool,
    ) -> None:
        super().__init__(job, adjust, budget.count)
        check_choice("scan", scan, ("random", "raster"))
        if sweeps is not None:
            check_integer("sweeps", sweeps, 1, MAX_SWEEPS)
        canvas = job.canvas
        outside = _boundary_pixel(boundary, job)
        if not has_sample_mask:
            self._samples = [near_the_hole(job.samples[0], canvas)]
        self._bandwidth = bandwidth = self._rule_for_sample() if bandwidth is None else bandwidth
        check_bandwidth(bandwidth)
        self._is_for_picture = bandwidth == "local" and not self._is_adjusted
        self._start_bandwidth = "local" if self._is_for_picture else DEFAULT_BANDWIDTH
        self._free_sweeps = free_sweeps(self._start_bandwidth, job.categories)
        self._is_gaussian_start = self._is_adjusted and canvas.fixed is None and outside is None
        self._can_adjust = not self._is_adjusted and job.categories is None and canvas.fixed is None
        """Whether `--adjust linear` was left out of a job that it would suit."""

        least_radius = choose_radius(radius, self._default_radius(), job.samples)
        if self._is_for_picture and may_crop:
            workload = picture_workload(canvas, least_radius, self._free_sweeps, _PICTURE_SWEEPS)
            self._crop_sample(workload)
        # The least that the job can cost is checked before anything large is built.
        fewest_sweeps = _PICTURE_SWEEPS if self._is_for_picture else diagnostics.FEWEST_SWEEPS
        least_sweeps = sweeps or fewest_sweeps
        may_be_flat = self._is_adjusted and bandwidth == "cv"
        start_seconds, sweep_seconds = self._seconds(least_radius, may_be_flat)
        budget.check(start_seconds + least_sweeps * sweep_seconds, is_final=False)

        models = self._fit(fit_conditional, None if radius is None else least_radius)
        radius = models[0].radius if models else least_radius
        start, scanner = self._start_and_scanner(models, radius)
        chain_on = partial(
            Chain,
            features=self._features,
            scanner=scanner,
            start=start,
            is_random=scan == "random",
            wrap=boundary == "wrap",
            outside=outside,
        )
        self._chain = chain_on(canvas)
        self._pilot = chain_on(diagnostics.pilot_canvas(canvas))
        start_seconds, sweep_seconds = self._seconds(radius, scanner.is_flat)
        budget.check(start_seconds + least_sweeps * sweep_seconds, is_final=False)
        with Workers(budget.threads) as workers:
            self._sweeps = self._choose_sweeps(sweeps, sweep_seconds, workers)
            budget.check(start_seconds + self._sweeps * sweep_seconds)
            self._check_standard_errors(self._remedy(), workers)
        if self._is_ensemble and self._can_adjust:
            # The pilot runs catch errors that are too small, but not those that are too large.
            log.info("on a correlated field, standard errors need --adjust linear")
        self._draws = count_free(canvas) * (self._starting_sweeps(radius) + self._sweeps)
        chain = {"sweeps": self._sweeps, "scan": scan, "boundary": boundary, "adjust": adjust}
        self._set_parameters({"radius": radius, **scanner.parameters, **chain})

    def _default_radius(self) -> int:
        is_field = (self._is_adjusted or self._can_adjust) and not self._is_for_picture
        return _FIELD_RADIUS if is_field else _SHAPE_RADIUS

    def _start_and_scanner(
        self, models: list[Autoregression], radius: int
    ) -> tuple[Multigrid | list[Autoregression], Scanner]:
        """What makes the chain's first state, and what draws its steps."""
        start: Multigrid | list[Autoregression] = models
        if not self._is_gaussian_start:
            canvas = self._job.canvas
            start = Multigrid(self._features, canvas, radius, bandwidth=self._start_bandwidth)
            if self._is_for_picture:
                return start, start.scanners[0]
        neighbourhoods = Neighbourhoods(self._features, square(radius))
        return start, Scanner(neighbourhoods, self._bandwidth, regression=regression_matrix(models))

    def _starting_sweeps(self, radius: int) -> float:
        return 0 if self._is_gaussian_start else expected_sweeps(radius, self._free_sweeps)

    def _seconds(self, radius: int, is_flat: bool) -> tuple[float, float]:
        """One core's estimated time for the start, and for a sweep."""
        if self._part:  # one sweep is about a seventh of the start
            return self._part.seconds, self._part.seconds / 7
        offsets, free = square(radius), count_free(self._job.canvas)
        seconds = partial(sample_draw_seconds, self._samples, self._job.categories, offsets)
        per_starting_draw = seconds(summed_share(self._start_bandwidth))
        per_draw = seconds(summed_share(self._bandwidth))
        if is_flat:
            per_draw = draw_seconds(0, len(offsets), 0)
        return free * self._starting_sweeps(radius) * per_starting_draw, free * per_draw

    def _choose_sweeps(self, requested: int | None, sweep_seconds: float, workers: Workers) -> int:
        if self._is_for_picture:
            return requested or _PICTURE_SWEEPS
        most = diagnostics.most_sweeps(sweep_seconds)
        if self._is_gaussian_start:  # coarse moves keep the sweeps few without a limit on time
            most = diagnostics.MOST_SWEEPS
        has_choice = requested is None and most > diagnostics.FEWEST_SWEEPS
        if not (has_choice or self._is_ensemble):
            return requested or most
        relaxation = diagnostics.relaxation_time(self._pilot, most, workers)
        log.debug("the chain's relaxation time is %g sweeps", relaxation)
        sweeps = requested or diagnostics.default_sweeps(relaxation, most)
        if self._is_ensemble:
            other_remedy = ", or --adjust linear" if self._can_adjust else ""
            diagnostics.check_mixing(sweeps, relaxation, most, other_remedy)
        return sweeps

    def _remedy(self) -> str:
        if self._job.categories is not None:
            return "try a smaller --bandwidth or another --radius"
        return "try a larger --radius" if self._is_adjusted else "use --adjust linear"

    def _draw_pilot(self, key: int, workers: Workers) -> NDArray:
        *_, state = self._pilot.run(key, min(self._sweeps, diagnostics.MOST_SWEEPS), workers)
        return state.features[self._pilot.inside][..., -1]

    def draw(self, run: Run) -> Realisation:
        chain, canvas = self._chain, self._job.canvas
        on_draws = draw_counter(run.advance, self._draws)
        is_traced = "trace" in run.wanted
        trace = []
        for state in chain.run(run.key, self._sweeps, run.workers, on_draws, every_sweep=is_traced):
            if is_traced:
                trace.append(moments(state.features[..., -1], chain.free))
        pixels = np.empty((*canvas.shape, self.template.channels), self.template.values.dtype)
        pixels[chain.window] = self._features.decode(state, chain.inside)
        return Realisation(canvas.finish(pixels), trace=trace or None)

    def close_report(self, report: ReportBuilder, first: Realisation) -> None:
        if self._job.categories is None:
            diagnostics.check_detail(self._job.samples[0], self._job.canvas, first)
        if first.trace is not None:
            scalars = self._features.scalar_image()
            sample_moments = moments(scalars, ~np.isnan(scalars))
            log.debug("%s", diagnostics.trace_table(first.index, first.trace, sample_moments))


def _boundary_pixel(boundary: float | str, job: Job) -> NDArray | None:
    """The pixel of a constant boundary as (1, channels), or None for the other boundaries."""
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
