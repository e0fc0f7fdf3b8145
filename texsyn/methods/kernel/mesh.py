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
from texsyn.methods.kernel.candidates import (
    Neighbourhoods,
    choose_radius,
    corner,
    half_plane,
    square,
)
from texsyn.methods.kernel.cost import (
    Budget,
    draw_counter,
    draw_seconds,
    sample_draw_seconds,
    summed_share,
)
from texsyn.methods.kernel.part import Workload, may_learn_from_part
from texsyn.methods.kernel.scan import Scanner

MAX_RASTER_RADIUS = 32
"""A raster neighbourhood of this radius has about as many pixels as the spiral's largest."""
_HALF_FALLOFF = 1
"""With this power, each doubling of the distance adds equally much to a match."""
_HALF_RADII_ACROSS, _LARGEST_HALF_RADIUS = 8, 16
"""A picture's default radius is an eighth of its side. A sixth sometimes copied a quarter of the
output in one piece. The limit bounds the time."""
_CORNER_RADII, _CORNER_SECONDS, _CATEGORY_SHARE = (32, 24, 16), 240, 3 / 32
"""A corner's default is the first radius whose estimate is within this time, or the last. Each bit
of a category counts as this share of a channel. Calls that name a law depend on these values."""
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
    shape: tuple[int, int] | str | None = None,
    radius: int | None = None,
    bandwidth: Bandwidth | None = None,
    adjust: str | None = None,
    order: str | None = None,
    weights: str | None = None,
    neighbourhood: str | None = None,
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
    made. The defaults depend on whether the sample is a picture or a weak random field. For the
    standard errors of a correlated field, give `adjust="linear"`.

    Parameters
    ----------
    sample : Texture or array of shape (rows, columns[, channels])
        The observed field or picture. Its missing pixels are not learnt from.
    shape : (int, int) or str, optional
        The result's rows and columns; the sample's by default, and twice those for "2x".
    radius : int, optional
        How many rows and columns away the neighbours reach. By default it is up to 16 for "half",
        32 for "corner" and 7 for a spiral. A weak field takes 1, and with `adjust="linear"` the
        sample chooses from 1 to 3.
    bandwidth : float, "ar", "cv" or "local", optional
        The kernel's width in standard deviations of the sample, or a rule that chooses it. For
        "half" it is "local" on a picture and "cv" on a weak field. Otherwise it is 0.3, or "cv"
        with `adjust="linear"`.
    adjust : {"none", "linear"}, optional
        "none", the default, is the paper's law. Its standard errors are too small on a correlated
        field. "linear" adds to each drawn pixel a linear prediction from the difference between its
        neighbours and those of its source, which keeps the dependence. It is not for categories,
        a spiral or "half".
    order : {"raster", "spiral"}, optional
        Row by row, the default (Levina and Bickel, 2006), or outward from the centre (Efros and
        Leung, 1999).
    weights : {"kernel", "uniform"}, optional
        Draw by a Gaussian kernel of the match, the default, or evenly among the near-best matches.
    neighbourhood : {"corner", "half"}, optional
        In raster order, "corner" is the paper's square above and to the left. "half" also sees
        above and to the right, and near pixels count more. It is the default, unless `radius`,
        `bandwidth`, `adjust`, `order` or `weights` is given.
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
    if neighbourhood is not None:
        check_choice("neighbourhood", neighbourhood, ("corner", "half"))
    elif (radius, bandwidth, adjust, order, weights) == (None,) * 5:
        neighbourhood = "half"
    return Mesh(
        job,
        budget,
        radius=radius,
        bandwidth=bandwidth,
        adjust="none" if adjust is None else adjust,
        order="raster" if order is None else order,
        weights="kernel" if weights is None else weights,
        neighbourhood=neighbourhood,
        may_crop=may_learn_from_part(count, first, sample_mask),
    )


class Mesh(Bootstrap):
    def __init__(
        self,
        job: Job,
        budget: Budget,
        *,
        radius: int | None,
        bandwidth: Bandwidth | None,
        adjust: str,
        order: str,
        weights: str,
        neighbourhood: str | None,
        may_crop: bool,
    ) -> None:
        super().__init__(job, adjust, budget.count)
        _check_together(adjust, order, neighbourhood)
        self._spiral, self._half = order == "spiral", neighbourhood == "half"
        self._bandwidth = bandwidth = self._choose_bandwidth(bandwidth, weights)
        # The least that the job can cost is checked before anything large is built.
        least_radius = self._choose_radius(radius)
        falloff = _HALF_FALLOFF if self._half else 0
        if may_crop and self._half and bandwidth == "local":
            pixels = math.prod(job.canvas.shape)
            with_margins = math.prod(side + 2 * least_radius for side in job.canvas.shape)
            self._crop_sample(
                Workload(pixels, with_margins / pixels, half_plane(least_radius), falloff)
            )
        may_be_flat = self._is_adjusted and bandwidth == "cv"
        budget.check(self._seconds(least_radius, may_be_flat), is_final=False)

        models = self._fit(fit_causal, None if radius is None else least_radius)
        self._radius = radius = models[0].radius if models else least_radius
        self._margins = self._choose_margins()
        self._neighbourhoods = Neighbourhoods(
            self._features, self._offsets(radius), falloff=falloff
        )
        self._scanner = Scanner(
            self._neighbourhoods,
            bandwidth,
            partial=not (self._is_adjusted or self._half),
            regression=regression_matrix(models),
        )
        budget.check(self._seconds(radius, self._scanner.is_flat))
        with Workers(budget.threads) as workers:
            self._check_standard_errors(self._remedy(), workers)
        parameters = {"radius": radius, "order": order, "weights": weights}
        parameters |= {**self._scanner.parameters, "adjust": adjust}
        if not self._spiral:
            parameters["neighbourhood"] = neighbourhood or "corner"
        rule = ("bandwidth_rule", "bandwidth_factor") if self._half else ()
        self._set_parameters(parameters, late=(*rule, "neighbourhood"))

    def _choose_bandwidth(self, bandwidth: Bandwidth | None, weights: str) -> Bandwidth | None:
        """The bandwidth to use, or None for uniform weights."""
        check_choice("weights", weights, ("kernel", "uniform"))
        if bandwidth is not None:
            check_bandwidth(bandwidth)
        if weights == "uniform":
            if bandwidth is not None:
                warn("uniform weights have no bandwidth, so the one given is not used.")
            return None
        if self._half:
            return bandwidth or self._rule_for_sample()
        return bandwidth or ("cv" if self._is_adjusted else _PICTURE_BANDWIDTH)

    def _remedy(self) -> str:
        if self._job.categories is not None:
            return "try another --radius, or gibbs-boot"
        if self._is_adjusted or self._spiral:
            return "use gibbs-boot --adjust linear"
        return "use --adjust linear"

    def _offsets(self, radius: int) -> NDArray:
        if self._half:
            return half_plane(radius)
        return square(radius) if self._spiral else corner(radius)

    def _choose_radius(self, radius: int | None) -> int:
        if self._spiral:
            return choose_radius(radius, _SPIRAL_RADIUS, self._samples)
        if radius is not None:
            check_integer("radius", radius, 1, MAX_RASTER_RADIUS)
            return int(radius)
        if self._is_adjusted or (self._half and self._bandwidth in ("ar", "cv")):
            return 1  # a linear fit may choose a larger one
        side = min(self._samples[0].shape)
        if self._half:
            return min(max(side // _HALF_RADII_ACROSS, 1), _LARGEST_HALF_RADIUS)
        # A corner spans half as much as a square, so twice the radius fits the same sample.
        radii = [min(default, max(side // 3, 1)) for default in _CORNER_RADII]
        categories, share = self._job.categories, 1.0
        if categories is not None:
            share = _CATEGORY_SHARE * (len(categories) - 1).bit_length()
        for radius in radii:
            per_draw = sample_draw_seconds(self._samples, categories, corner(radius), share)
            if math.prod(self._job.canvas.shape) * per_draw <= _CORNER_SECONDS:
                return radius
        return radii[-1]

    def _choose_margins(self) -> list[tuple[int, int]]:
        """What is cut off before and after the rows, and the columns."""
        radius = self._radius
        if self._half:
            # Beyond the frame, the seams between its patches take a radius or two to fade.
            return [(3 * radius, 0), (2 * radius, 2 * radius)]
        if not self._is_adjusted:
            return [(0, 0), (0, 0)]
        return [
            (radius + min(math.ceil(_MARGIN_LENGTHS * length), _WIDEST_MARGIN), 0)
            for length in correlation_lengths(self._features)
        ]

    def _seconds(self, radius: int, is_flat: bool) -> float:
        """One core's estimated time for a realisation."""
        if self._part:
            return self._part.seconds
        job, offsets, share = self._job, self._offsets(radius), summed_share(self._bandwidth)
        if is_flat:
            per_draw = draw_seconds(0, len(offsets), 0)
        else:
            per_draw = sample_draw_seconds(self._samples, job.categories, offsets, share)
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
        state = self._features.blank_state(tuple(np.sum(self._margins, axis=1) + shape))
        if self._is_adjusted:
            state.temperature[: self._radius] = state.temperature[:, : self._radius] = 0
        elif self._half:
            self._place_frame(state, random)
        else:
            self._place_seed_patch(state, random)
        sites = spiral(shape) if self._spiral else np.arange(state.temperature.size, dtype=np.int32)
        sites = sites[state.temperature.ravel()[sites] > 0]
        on_draws = draw_counter(advance, len(sites))
        self._scanner.scan(state, sites, random, workers, on_draws)
        spans = zip(self._margins, shape, strict=True)
        return state, tuple(slice(before, before + side) for (before, _), side in spans)

    def _place_frame(self, state: State, random: np.random.Generator) -> None:
        """Fill the top and the sides with patches of the sample, so that no neighbour is absent.

        One piece for the whole top would be continued far into the picture.
        """
        neighbourhoods, radius = self._neighbourhoods, self._radius
        patch = np.sort(neighbourhoods.shifts)[:-radius].reshape(radius, -1)
        frame = np.ones(state.temperature.shape, bool)
        frame[radius:, radius:-radius] = False
        cells = np.nonzero(frame)
        patches, within = np.divmod(cells, np.array(patch.shape)[:, None])
        places = random.choice(neighbourhoods.whole, patches.max(axis=1) + 1)
        self._copy(state, cells, places[tuple(patches)] + patch[tuple(within)])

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
        places = random.choice(neighbourhoods.whole) + shifts[inside]
        self._copy(state, tuple(cells[inside].T), places)

    def _copy(self, state: State, cells: tuple[NDArray, ...], places: NDArray) -> None:
        state.sources[cells] = sources = self._neighbourhoods.pixels[places]
        state.features[cells] = self._features.rows[sources]
        state.temperature[cells] = 0


def _check_together(adjust: str, order: str, neighbourhood: str | None) -> None:
    check_choice("order", order, ("raster", "spiral"))
    if order == "spiral" and adjust == "linear":
        raise OptionError(
            "--adjust linear needs one shape of neighbourhood, but --order spiral has many; "
            "leave out one of them."
        )
    if order == "spiral" and neighbourhood is not None:
        raise OptionError(
            "--neighbourhood is for raster order, but --order spiral sees all round; "
            "leave out one of them."
        )
    if adjust == "linear" and neighbourhood == "half":
        raise OptionError(
            "--adjust linear fits its model to a corner, not to --neighbourhood half; "
            "leave out one of them."
        )


def spiral(shape: tuple[int, ...]) -> NDArray:
    """The flat indices of all pixels, from the centre outward, clockwise round each square ring."""
    y, x = (np.arange(side, dtype=np.int32) - side // 2 for side in shape)
    y = y[:, None]
    ring = np.maximum(abs(y), abs(x))
    # Along the right side and the bottom, y - x grows; back along the left and the top, it falls.
    turn = np.where(x + y > 0, y - x, 4 * ring + x - y)
    return np.lexsort((turn.ravel(), ring.ravel()))
