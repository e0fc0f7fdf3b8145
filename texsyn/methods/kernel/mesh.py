"""The Markov mesh resampler: one pass, each pixel drawn given those before it."""

import math

import numpy as np
from numpy.typing import NDArray

from texsyn.core.kernel.types import State
from texsyn.core.workers import Workers
from texsyn.data.constraints import Job, prepare_job
from texsyn.data.errors import OptionError, check_choice, check_integer, warn
from texsyn.data.geometry import Box
from texsyn.data.texture import Image
from texsyn.ensemble.ensemble import generating
from texsyn.ensemble.sampler import Progress, Realisation, Run, Sampler
from texsyn.methods.kernel.autoregression import fit_causal, regression_matrix
from texsyn.methods.kernel.bandwidth import Bandwidth, check_bandwidth
from texsyn.methods.kernel.bootstrap import PILOT_SIDE, Bootstrap, correlation_lengths
from texsyn.methods.kernel.candidates import Neighbourhoods, choose_radius, corner, square
from texsyn.methods.kernel.cost import Budget, draw_counter, draw_seconds, sample_draw_seconds
from texsyn.methods.kernel.raster import RasterScanner, raster_draw_seconds, shares_columns
from texsyn.methods.kernel.scan import Scanner

MAX_RASTER_RADIUS = 32
"""A raster neighbourhood of this radius has about as many pixels as the spiral's largest."""
_RASTER_RADII, _RASTER_SECONDS = (32, 24, 16), 240
"""The default is the first radius that makes a picture in about this time on one core, or the last.
Of radii from 4 to 32, the largest looked best on gravel, brick, ellipses and a weave, and none was
good on channels. The time is a round guess."""
_SPIRAL_RADIUS = 7
"""The spiral's default, a round guess. It sees all round, so a smaller radius keeps shapes."""
_PICTURE_BANDWIDTH = 0.3
"""On five samples, pictures hardly changed from 0.01 to 0.3, and from 1.5 on they were speckled."""
_MARGIN_LENGTHS, _WIDEST_MARGIN = 3, 256
"""An adjusted field grows from a flat edge, of which 5% is left after three correlation lengths.
That margin is cut off. Its round limit in pixels bounds the time."""


@generating("mmm")
def mmm(
    sample: Image,
    *,
    shape: tuple[int, int] | None = None,
    radius: int | None = None,
    bandwidth: Bandwidth | None = None,
    adjust: str = "none",
    order: str = "raster",
    weights: str = "kernel",
    kind: str = "auto",
    sample_mask: Image | None = None,
    force: bool = False,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> Sampler:
    """Grow a texture or bootstrap a field in one pass, pixel by pixel.

    Each pixel copies one of the sample, chosen by how well its neighbours match those already
    made. The defaults suit pictures; for a bootstrap, give `adjust="linear"`.

    Parameters
    ----------
    sample : Texture or array of shape (rows, columns[, channels])
        The observed field or picture. Its missing pixels are not learnt from.
    shape : (int, int), optional
        The result's rows and columns; the sample's by default.
    radius : int, optional
        How many rows and columns away the neighbours reach. By default it is up to 32 in raster
        order and 7 for a spiral. With `adjust="linear"` the sample chooses from 1 to 3.
    bandwidth : float, "ar" or "cv", optional
        The kernel's width in standard deviations of the sample, or a rule that chooses it. By
        default it is 0.3, or "cv" with `adjust="linear"`.
    adjust : {"none", "linear"}, default "none"
        "none" is the paper's law, whose standard errors are too small on a correlated field.
        "linear" adds to each drawn pixel a linear prediction from the difference between its
        neighbours and those of its source, which keeps the dependence. It is not for categories
        or for a spiral.
    order : {"raster", "spiral"}, default "raster"
        Row by row (Levina and Bickel, 2006), or outward from the centre (Efros and Leung, 1999).
    weights : {"kernel", "uniform"}, default "kernel"
        Draw by a Gaussian kernel of the match, or evenly among the near-best matches.
    kind : {"auto", "categorical", "continuous"}, default "auto"
        Categories are compared by equality. "auto" takes at most 16 distinct values as such.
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
        With a `count` above 1: if the replicates are less dependent than the sample, or if the
        sample holds too few correlation lengths.

    References
    ----------
    L. Truquet, "On a nonparametric resampling scheme for Markov random fields", 2011, section 2.1.

    Examples
    --------
    >>> texsyn.mmm(field, adjust="linear", count=10, seed=1).shape
    (10, 32, 32)
    """
    job = prepare_job([sample], shape=shape, kind=kind, sample_mask=sample_mask)
    name = job.samples[0].name
    budget = Budget(name, "--size, --radius", count, threads, force, sequential=order == "spiral")
    return Mesh(job, budget, radius, bandwidth, adjust, order, weights)


class Mesh(Bootstrap):
    def __init__(
        self,
        job: Job,
        budget: Budget,
        radius: int | None,
        bandwidth: Bandwidth | None,
        adjust: str,
        order: str,
        weights: str,
    ) -> None:
        super().__init__(job, adjust, budget.count)
        check_choice("order", order, ("raster", "spiral"))
        self._spiral = order == "spiral"
        if self._spiral and self._is_adjusted:
            raise OptionError(
                "--adjust linear needs one shape of neighbourhood, but --order spiral has many; "
                "leave out one of them."
            )
        bandwidth = _choose_bandwidth(bandwidth, weights, self._is_adjusted)
        # The least that the job can cost is checked before anything large is built.
        least_radius = self._choose_radius(radius)
        may_be_flat = self._is_adjusted and bandwidth == "cv"
        budget.check(self._seconds(least_radius, may_be_flat), is_final=False)

        models = self._fit(job.samples, fit_causal, None if radius is None else least_radius)
        self._radius = radius = models[0].radius if models else least_radius
        self._margins = [0, 0]
        if self._is_adjusted:
            self._margins = [
                radius + min(math.ceil(_MARGIN_LENGTHS * length), _WIDEST_MARGIN)
                for length in correlation_lengths(self._features)
            ]
        self._neighbourhoods = Neighbourhoods(self._features, self._offsets(radius))
        if self._shares_columns(radius):
            self._scanner: Scanner = RasterScanner(self._neighbourhoods, bandwidth)
        else:
            self._scanner = Scanner(
                self._neighbourhoods,
                bandwidth,
                partial=not self._is_adjusted,
                regression=regression_matrix(models),
            )
        budget.check(self._seconds(radius, self._scanner.is_flat))
        with Workers(budget.threads) as workers:
            self._check_standard_errors(self._remedy(), workers)
        self.parameters = {"radius": radius, "order": order, "weights": weights}
        self.parameters |= {**self._scanner.parameters, "adjust": adjust}

    def _remedy(self) -> str:
        if self._job.categories is not None:
            return "try another --radius, or gibbs-boot"
        if self._is_adjusted or self._spiral:
            return "use gibbs-boot --adjust linear"
        return "use --adjust linear"

    def _offsets(self, radius: int) -> NDArray:
        return square(radius) if self._spiral else corner(radius)

    def _shares_columns(self, radius: int) -> bool:
        return not (self._spiral or self._is_adjusted) and shares_columns(self._job, radius)

    def _choose_radius(self, radius: int | None) -> int:
        if self._spiral:
            return choose_radius(radius, _SPIRAL_RADIUS, self._job.samples)
        if radius is not None:
            check_integer("radius", radius, 1, MAX_RASTER_RADIUS)
            return int(radius)
        if self._is_adjusted:
            return 1  # the fit may choose a larger one
        # A corner spans half as much as a square, so twice the radius fits the same sample.
        largest = max(min(self._job.samples[0].shape) // 3, 1)
        for default in _RASTER_RADII:
            radius = min(default, largest)
            if self._seconds(radius, is_flat=False) <= _RASTER_SECONDS:
                return radius
        return min(_RASTER_RADII[-1], largest)

    def _seconds(self, radius: int, is_flat: bool) -> float:
        """One core's estimated time for a realisation."""
        job, offsets = self._job, self._offsets(radius)
        if is_flat:
            per_draw = draw_seconds(0, len(offsets), 0)
        elif self._shares_columns(radius):
            sample = job.samples[0]
            per_draw = raster_draw_seconds(int(sample.known.sum()), sample.channels, radius)
        else:
            per_draw = sample_draw_seconds(job.samples, job.categories, offsets)
        return math.prod(job.canvas.shape) * per_draw

    def draw(self, run: Run) -> Realisation:
        canvas = self._job.canvas
        state, inside = self._grow(canvas.shape, run.key, run.workers, run.advance)
        return Realisation(canvas.finish(self._features.decode(state, inside)))

    def _draw_pilot(self, key: int, workers: Workers) -> NDArray:
        shape = tuple(min(side, PILOT_SIDE) for side in self._job.canvas.shape)
        state, inside = self._grow(shape, key, workers, lambda share: None)
        return state.features[inside][..., -1]

    def _grow(
        self, shape: tuple[int, ...], key: int, workers: Workers, advance: Progress
    ) -> tuple[State, Box]:
        """Draw a whole state. Return it, and the box that is left without its margins."""
        random = np.random.default_rng(key)
        state = self._features.blank_state(tuple(np.add(shape, self._margins)))
        if self._is_adjusted:
            state.temperature[: self._radius] = state.temperature[:, : self._radius] = 0
        else:
            self._place_seed_patch(state, random)
        sites = spiral(shape) if self._spiral else np.arange(state.temperature.size, dtype=np.int32)
        sites = sites[state.temperature.ravel()[sites] > 0]
        on_draws = draw_counter(advance, len(sites))
        if isinstance(self._scanner, RasterScanner):
            self._scanner.scan_rows(state, random, workers, on_draws)
        else:
            self._scanner.scan(state, sites, random, workers, on_draws)
        return state, tuple(slice(margin, None) for margin in self._margins)

    def _place_seed_patch(self, state: State, random: np.random.Generator) -> None:
        """Copy the first pixels from the sample: the top left square, or a central 3x3."""
        neighbourhoods, shape = self._neighbourhoods, state.temperature.shape
        offsets = np.vstack([(0, 0), neighbourhoods.offsets])
        shifts = np.r_[0, neighbourhoods.shifts]
        if self._spiral:
            cells, shifts = offsets[:9] + np.array(shape) // 2, shifts[:9]
        else:
            cells = offsets - offsets.min()
        inside = ((cells >= 0) & (cells < shape)).all(axis=1)
        sources = neighbourhoods.pixels[random.choice(neighbourhoods.whole) + shifts[inside]]
        patch = tuple(cells[inside].T)
        state.sources[patch] = sources
        state.features[patch] = self._features.rows[sources]
        state.temperature[patch] = 0


def _choose_bandwidth(
    bandwidth: Bandwidth | None, weights: str, is_adjusted: bool
) -> Bandwidth | None:
    """The bandwidth to use, or None for uniform weights."""
    check_choice("weights", weights, ("kernel", "uniform"))
    if bandwidth is not None:
        check_bandwidth(bandwidth)
    if weights == "kernel":
        return bandwidth or ("cv" if is_adjusted else _PICTURE_BANDWIDTH)
    if bandwidth is not None:
        warn("uniform weights have no bandwidth, so the one given is not used.")
    return None


def spiral(shape: tuple[int, ...]) -> NDArray:
    """The flat indices of all pixels, from the centre outward, clockwise round each square ring."""
    y, x = (np.arange(side, dtype=np.int32) - side // 2 for side in shape)
    y = y[:, None]
    ring = np.maximum(abs(y), abs(x))
    # Along the right side and the bottom, y - x grows; back along the left and the top, it falls.
    turn = np.where(x + y > 0, y - x, 4 * ring + x - y)
    return np.lexsort((turn.ravel(), ring.ravel()))
