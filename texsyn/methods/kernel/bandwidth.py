"""The kernel's width: a number, a rule of Truquet's section 3.5, or one for each site."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.core.kernel.types import Law
from texsyn.core.kernel.validation import estimate_means, find_bandwidths
from texsyn.data.errors import OptionError, TexsynError, check_number
from texsyn.methods.kernel.candidates import Neighbourhoods, make_scratch, spread_out
from texsyn.methods.kernel.cost import draw_seconds
from texsyn.methods.kernel.features import Features

Bandwidth = float | str
RULES = ("ar", "cv", "local")
_LOCAL_FACTOR, _LOCAL_CATEGORY_FACTOR = 0.05, 0.5
"""The bandwidth of "local" at a site of ordinary variance, at which one of the best matches is
drawn. Categories have so few patterns that the very best ones lead round in a loop, which rules a
straight line."""
_LOCAL_POWER, _LOCAL_FLOOR = 0.175, 0.1
"""The bandwidth grows as this power of a site's relative variance, plus the floor.

A flat neighbourhood is fairly near to every other, so with one bandwidth for all sites a picture
drifts to the flat ones. On twelve textures, a power of 0 left 0.8 of the contrast, and this
all of it. The floor lets a site without any variance still be drawn by a near match."""
FACTORS = 2 ** np.linspace(-5, 2, 29)
"""The values of C in equation 3.13 that cross-validation tries: 1/32 to 4, in quarter octaves."""
_ERROR_TOLERANCE = 1.1
"""Cross-validation takes the narrowest kernel whose error is within this factor of the least.

The best predictor smooths too much for a chain, in which its bias builds up from sweep to sweep.
This is a round value, with which the stripes of the paper's figure 4 survive."""
RESIDUAL_FACTORS = np.r_[2 ** np.linspace(-3, 3, 13), math.inf]
"""The values of C that are tried for residuals, which need a wider kernel, and often a flat one."""
_RESIDUAL_TOLERANCE = 1.01
"""Residuals get the widest kernel whose error is within this round factor of the least. A wide
kernel does not weaken their dependence, and a narrow one adds noise."""
_RESIDUAL_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
"""Where the residuals' distribution function is predicted: the middles of five equal shares."""
_NEAR_BEST = 0.1
"""Uniform weights go to distances within this share of the least: Efros and Leung's value."""
_RIDGE = 1e-6
"""The ridge on variances of 1 that lets a singular covariance factorise. Float32 rounds at 1e-7."""
_FITTED_VALUES = 4_000_000
"""Equation 3.12 is fitted to at most this many neighbours in all, which bounds its memory."""
_VALIDATION_SECONDS, _FEWEST_QUERIES, _MOST_QUERIES = 0.5, 200, 8192
"""Each half of the sample is predicted at as many sites as this time allows. All are guesses."""
_MOST_INDICATORS = 16
"""Cross-validation predicts this many categories: as many as `kind="auto"` accepts."""


def check_bandwidth(bandwidth: Bandwidth) -> None:
    if not isinstance(bandwidth, str):
        check_number("bandwidth", bandwidth)
        if bandwidth <= 0:
            raise OptionError(
                f"bandwidth is {bandwidth!r}; give a number above 0, ar, cv or local."
            )
    elif bandwidth not in RULES:
        raise OptionError(f"bandwidth is {bandwidth!r}; give a number, ar, cv or local.")


def choose_law(
    neighbourhoods: Neighbourhoods, bandwidth: Bandwidth | None, residuals: NDArray | None = None
) -> tuple[Law, dict[str, Any]]:
    """The law, and what the report says of it.

    No `bandwidth` means uniform weights on the near-best matches. If `residuals` are drawn in place
    of pixels, cross-validation predicts the residuals.
    """
    features = neighbourhoods.features
    if bandwidth is None:
        return _fixed_law(features, 0)._replace(tolerance=_NEAR_BEST), {}
    if not isinstance(bandwidth, str):
        return _fixed_law(features, bandwidth), {"bandwidth": float(bandwidth)}
    rule: dict[str, Any] = {"bandwidth_rule": bandwidth}
    if bandwidth == "local":
        factor = _LOCAL_FACTOR if features.categories is None else _LOCAL_CATEGORY_FACTOR
        median = factor * float(np.median(local_widths(neighbourhoods)[neighbourhoods.whole]))
        return _fixed_law(features, factor), {
            "bandwidth": median,
            **rule,
            "bandwidth_factor": factor,
        }
    places = spread_out(neighbourhoods.whole, _FITTED_VALUES // len(neighbourhoods.offsets))
    queries = neighbourhoods.at(places)
    law = _autoregressive_law(neighbourhoods, queries[..., -1], places)
    if bandwidth == "cv":
        rule["bandwidth_factor"] = factor = _best_factor(neighbourhoods, law, residuals)
        law = law._replace(bandwidth=law.bandwidth * factor)
    # Every eighth neighbourhood is plenty for a median that is only reported.
    return law, {"bandwidth": float(np.median(bandwidths_at(law, queries[::8].copy()))), **rule}


def local_widths(neighbourhoods: Neighbourhoods) -> NDArray:
    """The bandwidth of the rule "local" at each place, over the law's."""
    variances = neighbourhoods.variances
    mean = variances[neighbourhoods.whole].mean()
    return (variances / (mean or 1) + _LOCAL_FLOOR) ** _LOCAL_POWER


def _best_factor(neighbourhoods: Neighbourhoods, law: Law, residuals: NDArray | None) -> float:
    if residuals is None:
        errors = cross_validate(
            neighbourhoods, law, FACTORS, partial(_targets, neighbourhoods.features)
        )
        return float(FACTORS[errors <= errors.min() * _ERROR_TOLERANCE][0])
    # The regression has already taken the mean. What a kernel can add is the rest of the law, so
    # the distribution function is predicted, as section 3.5 suggests.
    scalars = residuals[neighbourhoods.pixels[neighbourhoods.whole], -1]
    quantiles = np.quantile(scalars, _RESIDUAL_QUANTILES)

    def indicators(pixels: NDArray) -> NDArray:
        return (residuals[pixels, -1:] <= quantiles).astype(np.float32)

    errors = cross_validate(neighbourhoods, law, RESIDUAL_FACTORS, indicators)
    return float(RESIDUAL_FACTORS[errors <= errors.min() * _RESIDUAL_TOLERANCE][-1])


def bandwidths_at(law: Law, queries: NDArray) -> NDArray:
    neighbours = queries.shape[1]
    out = np.empty(len(queries))
    find_bandwidths(law, queries, np.ones(neighbours, np.float32), np.empty(neighbours), out)
    return out


def _fixed_law(features: Features, bandwidth: float) -> Law:
    # Float32 has 24 bits, and every pixel of the sample may add one such weight.
    negligible = 24 + math.log2(np.count_nonzero(features.known))
    return Law(features.variance, negligible, float(bandwidth))


def _autoregressive_law(
    neighbourhoods: Neighbourhoods, neighbours: NDArray, places: NDArray
) -> Law:
    """Equation 3.12 for a Gaussian kernel, in logarithms. The scalars already have mean 0."""
    size = neighbours.shape[1]
    centres = neighbourhoods.features.rows[neighbourhoods.pixels[places], -1]
    values = np.column_stack([neighbours, centres]).astype(np.float64)
    with one_thread():
        covariance = values.T @ values / len(values) + _RIDGE * np.eye(size + 1)
        factor = np.linalg.cholesky(covariance)
        lower, noise = factor[:-1, :-1], factor[-1, -1]
        coefficients = np.linalg.solve(lower.T, factor[-1, :-1])
        slope = math.sqrt(2) * noise * np.linalg.solve(lower, coefficients)
    log_kernel_energy = -size * math.log(2 * math.sqrt(math.pi))
    log_peak_density = -size / 2 * math.log(2 * math.pi) - np.log(lower.diagonal()).sum()
    log_sites = math.log(len(neighbourhoods.whole))
    log_scale = 4 * math.log(noise) + log_kernel_energy - log_sites - log_peak_density
    return _fixed_law(neighbourhoods.features, math.exp(log_scale / (size + 4)))._replace(
        cholesky=lower.T.copy(),
        slope=slope,
        curvature=max(float(np.sum(coefficients**2)) ** 2 / 4, _RIDGE**4),
        # The 99.99th percentile of chi-squared (3.72 is the normal one), by Wilson and Hilferty.
        # Without a bound, a rough neighbourhood gets a flat kernel, and its draw is rougher still.
        max_mahalanobis=size * (1 - 2 / (9 * size) + 3.72 * math.sqrt(2 / (9 * size))) ** 3,
    )


def cross_validate(
    neighbourhoods: Neighbourhoods,
    law: Law,
    factors: NDArray,
    targets_of: Callable[[NDArray], NDArray],
) -> NDArray:
    """For each factor, the squared error when each half of the sample predicts the other.

    `targets_of` gives what is predicted of some pixels, as float32 (pixels, targets).
    """
    if len(neighbourhoods.whole) < 2:
        raise TexsynError(
            f"{neighbourhoods.features.name}: has one whole neighbourhood, too few to "
            "cross-validate; give --bandwidth a number, or use a smaller --radius."
        )
    halves = np.array_split(neighbourhoods.whole, 2)
    # Equation 3.12 is wider by this factor for half as many sites.
    factors = factors * 2 ** (1 / (len(neighbourhoods.offsets) + 4))
    errors = np.zeros(len(factors))
    for training, held_out in (halves, halves[::-1]):
        table = neighbourhoods.table(training, neighbourhoods.distinct(training)[0])
        scratch = make_scratch(table)
        members = table.pixels[table.places[table.firsts]]
        targets = targets_of(members).T.copy()
        seconds = draw_seconds(len(table.counts), len(table.offsets), table.positions.size)
        seconds += len(factors) * draw_seconds(len(table.counts), 0, len(targets))
        affordable = int(_VALIDATION_SECONDS / seconds)
        places = spread_out(held_out, min(max(affordable, _FEWEST_QUERIES), _MOST_QUERIES))
        step = affordable // 8 + 1  # short calls, since Ctrl-C waits for each
        for chunk in np.split(places, range(step, len(places), step)):
            queries = neighbourhoods.at(chunk)
            widths = np.outer(bandwidths_at(law, queries), factors)
            means = np.empty((*widths.shape, len(targets)))
            estimate_means(table, law, scratch, queries, widths, targets, means)
            truth = targets_of(neighbourhoods.pixels[chunk])
            errors += ((means - truth[:, None]) ** 2).sum(axis=(0, 2))
    return errors


def _targets(features: Features, pixels: NDArray) -> NDArray[np.float32]:
    """What cross-validation predicts: the channels, or the commonest categories' indicators."""
    values = features.rows[pixels, :-1]
    if features.categories is None:
        return values
    common = np.argsort(-features.shares, kind="stable")[:_MOST_INDICATORS]
    return (values == common).astype(np.float32)
