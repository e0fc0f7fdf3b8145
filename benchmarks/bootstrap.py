"""The resamplers as bootstraps, on fields whose true standard errors can be simulated."""

import logging
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import stats
from tqdm import tqdm

from benchmarks.common import print_table
from texsyn import Ensemble, gibbs_boot, mmm, simulate_markov, simulate_spin

FIELDS = 2000
"""The truth comes from so many fields."""
TRUTH_ERROR, COVERAGE_ERROR = (2 * FIELDS) ** -0.5, 100 * (0.95 * 0.05 / FIELDS) ** 0.5
"""What that number leaves uncertain: a share of the true error, and points of a coverage."""
SEED = 31
STATISTICS = ("mean", "pb", "sd", "lag_x")
WARNINGS = {"D": "less dependent", "M": "not forgotten", "L": "correlation lengths"}


def markov(correlation: float, side: int) -> NDArray:
    both = {"vertical": correlation, "horizontal": correlation}
    return simulate_markov(shape=(side, side), seed=SEED, count=FIELDS, **both)


def windows(large: NDArray, side: int, step: int) -> NDArray:
    """Windows of larger fields, `step` apart, so that their edges are as those of real data."""
    cut = sliding_window_view(large, (side, side), axis=(1, 2))[:, ::step, ::step]
    return cut.reshape(-1, side, side)[:FIELDS]


def spin(coupling: float, side: int) -> NDArray:
    """At coupling 0.35 a chain relaxes in under 7 sweeps, so 40 leave nothing of the start."""
    step = side + 8
    shape, count = (10 * step, 10 * step), FIELDS // 100
    large = simulate_spin(shape=shape, coupling=coupling, sweeps=40, seed=SEED, count=count)
    return windows(large, side, step)


def isotropic(correlation: float, side: int) -> NDArray:
    """A Gaussian field with an exponential covariance, which is no Markov field of any radius."""
    step = side + 16
    lags = np.minimum(np.arange(10 * step), 10 * step - np.arange(10 * step))
    spectrum = np.fft.rfft2(correlation ** np.hypot(lags[:, None], lags)).real
    noise = np.random.default_rng(SEED).normal(size=(FIELDS // 100, len(lags), len(lags)))
    return windows(np.fft.irfft2(np.fft.rfft2(noise) * np.sqrt(spectrum)), side, step)


def lognormal(correlation: float, side: int) -> NDArray:
    return np.exp(markov(correlation, side) * (1 - correlation**2))


CASES = [
    (markov, 0.3, 48),
    (markov, 0.6, 48),
    (markov, 0.8, 48),
    (markov, 0.6, 24),
    (markov, 0.9, 32),
    (markov, 0.9, 96),
    (spin, 0.15, 48),
    (spin, 0.35, 48),
    (spin, 0.35, 24),
    (isotropic, 0.6, 48),
    (lognormal, 0.6, 48),
]


def moving_blocks(sample: NDArray, *, seed: int, count: int) -> NDArray:
    """Tile each replicate with evenly drawn blocks whose side is a quarter of the sample's."""
    side = len(sample) // 4
    blocks = sliding_window_view(sample, (side, side)).reshape(-1, side, side)
    drawn = np.random.default_rng(seed).choice(blocks, (count, 4, 4))
    return drawn.swapaxes(2, 3).reshape(count, *sample.shape)


@dataclass(frozen=True)
class Method:
    """The slow ones get fewer samples, replicates and sizes."""

    prepare: Callable[..., Ensemble | NDArray]
    samples: int
    replicates: int
    largest_side: int = 96


METHODS = {
    "gibbs-boot linear": Method(partial(Ensemble, gibbs_boot, adjust="linear"), 24, 30),
    "mmm linear": Method(partial(Ensemble, mmm, adjust="linear"), 40, 40),
    "gibbs-boot": Method(partial(Ensemble, gibbs_boot), 8, 12, 48),
    "gibbs-boot cv": Method(partial(Ensemble, gibbs_boot, bandwidth="cv"), 4, 12, 48),
    "mmm": Method(partial(Ensemble, mmm), 16, 30, 48),
    "moving blocks": Method(moving_blocks, 40, 100),
}


def measure(fields: NDArray, threshold: float) -> NDArray:
    """STATISTICS, as (fields, statistics)."""
    deviations = fields - fields.mean(axis=(1, 2), keepdims=True, dtype=np.float64)
    left, right = deviations[..., :-1], deviations[..., 1:]
    sums = [(a * b).sum(axis=(1, 2)) for a, b in ((left, right), (left, left), (right, right))]
    mean, pb = fields.mean(axis=(1, 2), dtype=np.float64), (fields <= threshold).mean(axis=(1, 2))
    return np.c_[mean, pb, deviations.std(axis=(1, 2)), sums[0] / np.sqrt(sums[1] * sums[2])]


@dataclass(frozen=True)
class Verdict:
    """Each array is (samples, statistics)."""

    ratios: NDArray
    coverages: NDArray
    """The share of all the fields whose error is within this sample's half-width."""
    hits: NDArray
    """Whether the sample's own interval holds the truth."""
    warnings: str
    sweeps: list[int]

    def cell(self, statistic: int) -> str:
        """The mean ratio and coverage, each with its standard error."""
        ratios, percents = self.ratios[:, statistic], 100 * self.coverages[:, statistic]
        error = np.hypot(stats.sem(ratios), ratios.mean() * TRUTH_ERROR)
        coverage_error = np.hypot(stats.sem(percents), COVERAGE_ERROR)
        coverage = f"{percents.mean():.0f} ± {coverage_error:.0f}%"
        return f"{ratios.mean():.2f} ± {error:.2f} ({coverage})"

    def spread(self) -> str:
        """The least, median and greatest ratio of the first statistic."""
        return ", ".join(f"{ratio:.2f}" for ratio in np.quantile(self.ratios[:, 0], (0, 0.5, 1)))

    def notes(self) -> str:
        counts = {key: self.warnings.count(text) for key, text in WARNINGS.items()}
        shares = [f"{key} {n / len(self.ratios):.0%}" for key, n in counts.items() if n]
        chain = f"; {np.median(self.sweeps):.0f} sweeps" if self.sweeps else ""
        return (", ".join(shares) or "none") + chain


def judge(method: Method, fields: NDArray) -> Verdict | None:
    if fields.shape[1] > method.largest_side:
        return None
    threshold = float(np.median(fields))
    estimates = measure(fields, threshold)
    errors = estimates - estimates.mean(axis=0)
    standard_errors, sweeps, said = [], [], ""
    for seed in range(method.samples):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            made = method.prepare(fields[seed], seed=seed, count=method.replicates)
        said += " ".join(str(one.message) for one in caught)
        if isinstance(made, Ensemble):
            sweeps += [made.parameters["sweeps"]] if "sweeps" in made.parameters else []
            made = made.array()
        standard_errors.append(measure(made, threshold).std(axis=0, ddof=1))
    # With this factor, an interval from few normal replicates covers as one from many would.
    half_widths = stats.t.ppf(0.975, method.replicates - 1) * np.array(standard_errors)
    coverages = (np.abs(errors) <= half_widths[:, None]).mean(axis=1)
    hits = np.abs(errors[: method.samples]) <= half_widths
    # The standard deviation of few replicates is too small by this factor: 2% for twelve.
    freedom = method.replicates - 1
    shrinkage = stats.chi.mean(freedom) / np.sqrt(freedom)
    ratios = standard_errors / (shrinkage * errors.std(axis=0))
    return Verdict(ratios, coverages, hits, said, sweeps)


def print_tables(verdicts: dict[str, list[Verdict | None]]) -> None:
    def print_by_field(title: str, cell: Callable[[Verdict], str]) -> None:
        rows = (
            [name, *(cell(one) if one else "not run" for one in methods)]
            for name, methods in verdicts.items()
        )
        print_table(title, ["field", *METHODS], rows)

    for number, name in enumerate(STATISTICS):
        title = f"Standard error of {name} over the true one (and coverage)"
        print_by_field(title, partial(Verdict.cell, statistic=number))
    print_by_field("The least, median and greatest ratio for the mean", Verdict.spread)
    print_by_field("Warnings, and the median default sweeps", Verdict.notes)
    rows = []
    for name, found in zip(METHODS, zip(*verdicts.values(), strict=True), strict=True):
        hits = np.vstack([one.hits for one in found if one])
        rows.append([name, len(hits), *(f"{share:.0%}" for share in hits.mean(axis=0))])
    print_table(
        "Samples whose own interval holds the truth", ["method", "samples", *STATISTICS], rows
    )


def main() -> None:
    logging.disable()
    verdicts = {}
    for simulate, strength, side in tqdm(CASES, disable=None):
        fields = simulate(strength, side)
        name = f"{simulate.__name__} {strength:g}, {side}x{side}"
        verdicts[name] = [judge(method, fields) for method in METHODS.values()]
    print_tables(verdicts)


if __name__ == "__main__":
    main()
