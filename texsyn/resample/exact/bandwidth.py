"""The kernel's width: a number, or one of the rules of Truquet's section 3.5."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.algebra import one_thread
from texsyn.core.resampling_types import Law
from texsyn.core.resampling_validation import estimate_means, find_bandwidths
from texsyn.errors import OptionError, TexsynError, check_number
from texsyn.resample.exact.cost import draw_seconds
from texsyn.resample.exact.features import Features
from texsyn.resample.exact.table import Sheet, make_scratch

Bandwidth = float | str
RULES = ("ar", "cv")
FACTORS = 2 ** np.linspace(-5, 2, 29)
"""The values of C in equation 3.13 that cross-validation tries."""
_GOOD_ENOUGH = 1.1
"""The narrowest kernel with an error within this of the least is taken. The best predictor
smooths too much for a chain, in which its bias builds up from sweep to sweep."""
_NEAR_BEST = 1.1
"""Efros and Leung's 1 + epsilon."""
_RIDGE = 1e-6
_FITTED_VALUES = 4_000_000
_VALIDATION_SECONDS, _FEWEST_QUERIES, _MOST_QUERIES = 0.5, 200, 8192
_MOST_INDICATORS = 16


def check_bandwidth(bandwidth: Bandwidth) -> None:
    if isinstance(bandwidth, str):
        if bandwidth not in RULES:
            raise OptionError(f"bandwidth is {bandwidth!r}; give a number, ar or cv.")
        return
    check_number("bandwidth", bandwidth)
    if bandwidth <= 0:
        raise OptionError(f"bandwidth is {bandwidth!r}; give a number above 0, ar or cv.")


def choose_law(sheet: Sheet, bandwidth: Bandwidth | None) -> tuple[Law, dict[str, Any]]:
    """The law, and what the report says of it. None is for uniform weights on the near-best."""
    if bandwidth is None:
        return _fixed_law(sheet.features, 0)._replace(tolerance=_NEAR_BEST), {}
    if not isinstance(bandwidth, str):
        return _fixed_law(sheet.features, bandwidth), {"bandwidth": float(bandwidth)}
    places = _spread_out(sheet.whole, _FITTED_VALUES // len(sheet.offsets))
    queries = sheet.neighbourhoods(places)
    law = _autoregressive_law(sheet, queries[..., -1], places)
    chosen: dict[str, Any] = {"bandwidth_rule": bandwidth}
    if bandwidth == "cv":
        errors = validate(sheet, law)
        factor = float(FACTORS[errors <= errors.min() * _GOOD_ENOUGH][0])
        chosen["bandwidth_factor"] = factor
        law = law._replace(bandwidth=law.bandwidth * factor)
    return law, {"bandwidth": float(np.median(bandwidths_at(law, queries[::8].copy()))), **chosen}


def bandwidths_at(law: Law, queries: NDArray) -> NDArray:
    neighbours, out = queries.shape[1], np.empty(len(queries))
    find_bandwidths(law, queries, np.ones(neighbours, np.float32), np.empty(neighbours), out)
    return out


def _fixed_law(features: Features, bandwidth: float) -> Law:
    negligible = 24 + math.log2(np.count_nonzero(features.known))
    no_rule = np.zeros((0, 0)), np.zeros(0), 0.0, 0.0
    return Law(features.variance, negligible, 0.0, float(bandwidth), *no_rule)


def _autoregressive_law(sheet: Sheet, neighbours: NDArray, places: NDArray) -> Law:
    """Equation 3.12 for a Gaussian kernel, in logarithms. The summaries already have mean 0."""
    size = neighbours.shape[1]
    values = np.column_stack([neighbours, sheet.features.rows[sheet.pixels[places], -1]])
    values = values.astype(np.float64)
    with one_thread():
        covariance = values.T @ values / len(values) + _RIDGE * np.eye(size + 1)
        factor = np.linalg.cholesky(covariance)
        lower, noise = factor[:-1, :-1], factor[-1, -1]
        coefficients = np.linalg.solve(lower.T, factor[-1, :-1])
        slope = math.sqrt(2) * noise * np.linalg.solve(lower, coefficients)
    log_kernel_energy = -size * math.log(2 * math.sqrt(math.pi))
    log_peak_density = -size / 2 * math.log(2 * math.pi) - np.log(lower.diagonal()).sum()
    shared = 4 * math.log(noise) + log_kernel_energy - math.log(len(sheet.whole)) - log_peak_density
    return _fixed_law(sheet.features, math.exp(shared / (size + 4)))._replace(
        cholesky=lower.T.copy(),
        slope=slope,
        curvature=max(float(np.sum(coefficients**2)) ** 2 / 4, _RIDGE**4),
        # The 99.99th percentile of chi-squared, by Wilson and Hilferty's formula. Unbounded,
        # the rule gives a rough neighbourhood a flat kernel, whose draw is rougher still.
        strangest=size * (1 - 2 / (9 * size) + 3.72 * math.sqrt(2 / (9 * size))) ** 3,
    )


def validate(sheet: Sheet, law: Law) -> NDArray:
    """For each of FACTORS, the squared error when each half of the sample predicts the other."""
    if len(sheet.whole) < 2:
        raise TexsynError(
            f"{sheet.features.name}: has one whole neighbourhood, too few to cross-validate; "
            "give --bandwidth a number, or use a smaller --radius."
        )
    halves = np.array_split(sheet.whole, 2)
    # The rule is wider for half as many sites.
    factors = FACTORS * 2 ** (1 / (len(sheet.offsets) + 4))
    errors = np.zeros(len(FACTORS))
    for known, unseen in (halves, halves[::-1]):
        table = sheet.table(known)
        scratch = make_scratch(table)
        members = table.members[np.minimum(table.firsts, len(table.members) - 1)]
        targets = _targets(sheet.features, members).T.copy()
        seconds = draw_seconds(len(table.counts), len(table.offsets), len(table.terms))
        seconds += len(FACTORS) * draw_seconds(len(table.counts), 0, len(targets))
        affordable = int(_VALIDATION_SECONDS / seconds)
        places = _spread_out(unseen, min(max(affordable, _FEWEST_QUERIES), _MOST_QUERIES))
        step = affordable // 8 + 1
        for some in np.split(places, range(step, len(places), step)):
            queries = sheet.neighbourhoods(some)
            widths = np.outer(bandwidths_at(law, queries), factors)
            means = np.empty((*widths.shape, len(targets)))
            estimate_means(table, law, scratch, queries, widths, targets, means)
            truth = _targets(sheet.features, sheet.pixels[some])
            errors += ((means - truth[:, None]) ** 2).sum(axis=(0, 2))
    return errors


def _targets(features: Features, pixels: NDArray) -> NDArray[np.float32]:
    """What is predicted of each pixel: its channels, or the commonest categories' indicators."""
    values = features.rows[pixels, :-1]
    if features.levels is None:
        return values
    common = np.argsort(-features.shares, kind="stable")[:_MOST_INDICATORS]
    return (values == common).astype(np.float32)


def _spread_out(places: NDArray, most: int) -> NDArray:
    """At most so many of `places`, spaced by the golden ratio so as to follow no period."""
    if len(places) <= most:
        return places
    turns = np.arange(most) * (math.sqrt(5) - 1) / 2 % 1
    return places[np.sort(turns * len(places)).astype(np.int64)]
