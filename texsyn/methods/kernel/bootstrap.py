"""What `mmm` and `gibbs_boot` share: their features, report and checks of standard errors."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.constraints import Job
from texsyn.data.errors import OptionError, check_choice, warn
from texsyn.data.geometry import middle_box
from texsyn.data.texture import Texture
from texsyn.ensemble.sampler import Sampler
from texsyn.measure.builder import ReportBuilder
from texsyn.measure.moments import BRIEF_MOMENTS, LATE_MOMENTS, brief_moments, texture_moments
from texsyn.measure.variogram import relative_variogram, rise_to
from texsyn.methods.kernel.autoregression import Autoregression, Fit, fit_factors
from texsyn.methods.kernel.features import Features, ScoreFeatures
from texsyn.methods.kernel.part import Part, Workload, affordable_part
from texsyn.methods.kernel.pictures import is_picture

PILOT_SIDE = 48
"""A pilot run is at most this wide. It is a round guess that gives 36 blocks, and is quick."""
_PILOT_SHARE, _FEWEST_PILOTS, _MOST_PILOTS = 0.1, 4, 16
"""Pilot replicates add this round share to the job. Beyond 16, the sample's own noise prevails."""
_SMALLEST_SIDE = 16
"""A field narrower than this has too few blocks for its dependence to be judged."""
_LEAST_RATIO = 0.85
"""Replicates whose block means vary less than this share of the sample's get a warning.
In the benchmark, fewer than one sound bootstrap in ten falls below it."""
_FEWEST_LENGTHS = 8
"""A field should be this many correlation lengths across, and half as many along its shorter way.
In the benchmark, fields of about 10 have errors near the truth, and those of 3 erratic ones."""
_SURVEYED_SIDE = 1024
"""Only a square this wide, in the middle of the sample, is measured. It bounds the time."""


class Bootstrap(Sampler):
    """A resampler of one field. With a `count`, its report also has the field's moments."""

    def __init__(self, job: Job, adjust: str, count: int | None) -> None:
        check_choice("adjust", adjust, ("none", "linear"))
        if adjust == "linear" and job.categories is not None:
            raise OptionError(
                f"{job.samples[0].name}: holds categories, which --adjust linear cannot add to; "
                "leave it out, or give --kind continuous if the values are amounts."
            )
        self._job, self.template = job, job.canvas.template
        self._is_adjusted = adjust == "linear"
        self._count = count
        self._is_ensemble = count is not None and count > 1
        moments = LATE_MOMENTS if job.categories is None else BRIEF_MOMENTS
        self.late_columns = (*moments, "parameters.adjust")
        self._samples = job.samples
        self._part: Part | None = None

    @property
    def sources(self) -> list[Texture]:
        return self._job.samples

    def open_report(self, report: ReportBuilder) -> None:
        categories = self._job.categories
        # The moments of three or more codes would depend on how they are numbered.
        if self._count is not None and (categories is None or len(categories) <= 2):
            report.more_properties = texture_moments if categories is None else brief_moments
        report.add_inputs(self._job, wrap=[self.parameters.get("boundary") == "wrap"] * 2)

    def _rule_for_sample(self) -> str:
        """The default bandwidth: "local" for a picture, and "cv" for a weak field."""
        return "local" if is_picture(self._samples[0], self._job.categories) else "cv"

    def _crop_sample(self, workload: Workload) -> None:
        """Learn from a part of the sample only, if it is large."""
        self._part = affordable_part(self._samples[0], self._job.categories, workload)
        if self._part:
            self._samples = [self._part.texture]

    def _fit(self, fit: Fit, radius: int | None) -> list[Autoregression]:
        """Set `_features`, and return their linear models. Only `adjust="linear"` has any."""
        kind = ScoreFeatures if self._is_adjusted else Features
        self._features = kind(self._samples, self._job.categories)
        return fit_factors(self._features, fit, radius) if self._is_adjusted else []

    def _set_parameters(self, parameters: dict[str, Any], late: Sequence[str] = ()) -> None:
        """`late` names those whose CSV columns are newer than the command's other columns."""
        self.parameters = parameters | ({"part": str(self._part)} if self._part else {})
        self.late_columns += tuple(f"parameters.{name}" for name in (*late, "part"))

    def _check_standard_errors(self, remedy: str, workers: Workers) -> None:
        """Warn if standard errors will be too small. `remedy` is for too little dependence."""
        canvas = self._job.canvas
        if not self._is_ensemble or canvas.fixed is not None:
            return
        _check_correlation_lengths(self._features)
        if min(canvas.shape) >= _SMALLEST_SIDE:
            pilots = min(max(int((self._count or 1) * _PILOT_SHARE), _FEWEST_PILOTS), _MOST_PILOTS)
            replicates = [self._draw_pilot(key, workers) for key in range(pilots)]
            _check_dependence(_surveyed_scalars(self._features), replicates, remedy)

    @abstractmethod
    def _draw_pilot(self, key: int, workers: Workers) -> NDArray:
        """The scalars of a small replicate."""


def correlation_lengths(features: Features) -> tuple[float, float]:
    """The distances, down and across, at which the sample's correlation falls to 1/e in size."""
    values = _surveyed_scalars(features)
    return _vertical_length(values), _vertical_length(values.T)


def _vertical_length(values: NDArray) -> float:
    """The correlation length down the columns. A negative correlation counts by its size."""
    known = ~np.isnan(values)
    if not values[known].any():  # a constant sample has no dependence
        return 1.0

    def unrelatedness(lag: int) -> float:
        correlation = 1 - relative_variogram(values[..., None], known, 0, lag)
        return 1 - abs(correlation)

    return rise_to(1 - 1 / math.e, unrelatedness, len(values) / 2).range


def _check_correlation_lengths(features: Features) -> None:
    """Warn of a sample that holds too few independent parts for any bootstrap."""
    known = features.known.reshape(features.shapes[0])
    extents = [np.count_nonzero(known.any(axis=axis)) for axis in (1, 0)]
    down, across = np.divide(extents, correlation_lengths(features))
    filled = np.count_nonzero(known) / math.prod(extents)
    if down * across * filled < _FEWEST_LENGTHS**2 or min(down, across) < _FEWEST_LENGTHS / 2:
        warn(
            f"{features.name}: holds too few correlation lengths ({across:.1f} across and "
            f"{down:.1f} down), so standard errors are unreliable and mostly too small; use a "
            f"larger field, with {_FEWEST_LENGTHS} or more each way."
        )


def _check_dependence(sample: NDArray, replicates: list[NDArray], remedy: str) -> None:
    """Warn if the means of blocks vary less in the replicates than in the sample."""
    # Wider blocks say more about a standard error, but the sample has fewer of them.
    side = max(min(*sample.shape, *replicates[0].shape) // 8, 2)
    sample_means = _window_means(sample, side)
    if len(sample_means) < _SMALLEST_SIDE**2 / 2 or sample_means.std() == 0:
        return
    replicate_means = np.concatenate([_window_means(replicate, side) for replicate in replicates])
    ratio = float(replicate_means.std() / sample_means.std())
    if ratio < _LEAST_RATIO:
        warn(
            f"the replicates are less dependent than the sample (the means of {side}x{side} blocks "
            f"vary {ratio:.0%} as much), so standard errors will be too small; {remedy}."
        )


def _window_means(values: NDArray, side: int) -> NDArray:
    """The means of all overlapping squares that have no gap."""
    for axis in range(2):
        values = sliding_window_view(values, side, axis=axis).mean(axis=2)
    return values[~np.isnan(values)]


def _surveyed_scalars(features: Features) -> NDArray:
    return features.scalar_image()[middle_box(features.shapes[0], _SURVEYED_SIDE)].astype(float)
