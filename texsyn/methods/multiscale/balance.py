"""The target shares of the categories, overall and cell by cell, and a bias that reaches them."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import label_pixels
from texsyn.data.codes import Code, category_numbers, code_names, coded_numbers
from texsyn.data.constraints import Job
from texsyn.data.errors import OptionError, TexsynError, check_number
from texsyn.data.luminance import luminance
from texsyn.data.masks import on_lattice, one_variable
from texsyn.data.texture import Image, Texture
from texsyn.data.variables import Channels

PROPORTIONS = ("sample", "free")
# Shares of two decimals, or probabilities in 8-bit pictures, may miss a sum of 1 by this much.
_ROUNDING = 0.011
# A target that is missed by more than this gets a warning. The methods usually come within 0.02.
_MISSED = 0.03
# The search for a bias ends when every share is this near its target, or after this many steps.
# A step sets one category's share, and a few steps for each of 16 categories are enough.
_BIAS_TOLERANCE, _BIAS_STEPS = 1e-4, 40


def target_shares(proportions: str | Mapping[Code, float], job: Job) -> NDArray | None:
    """The share of each category, or None for "sample" and "free"."""
    if isinstance(proportions, str) and proportions in PROPORTIONS:
        return None
    pairs = coded_numbers(proportions)
    if pairs is None:
        raise OptionError(
            f"proportions is {proportions!r}; give sample, free, or shares such as 1=0.4,2=0.1."
        )
    numbers = _numbers_in_sample([code for code, _ in pairs], job, "--proportions")
    for _, share in pairs:
        check_number("a share in --proportions", share, 0, 1)
    prior = sample_shares(job.samples, job.variables[0])
    given = np.full(len(prior), np.nan)
    given[numbers] = [share for _, share in pairs]
    total, is_whole = np.nansum(given), len(pairs) == len(prior)
    if total > 1 + _ROUNDING or (is_whole and total < 1 - _ROUNDING):
        raise OptionError(
            f"the shares in --proportions add up to {total:g}; give at most 1 in all, and leave "
            "out a code to let it take the rest."
        )
    return _completed(given, prior)


def soft_probabilities(soft: Mapping[Code, Image], job: Job) -> NDArray[np.float32]:
    """(*shape, categories), with NaN where no map says anything."""
    if not isinstance(soft, Mapping) or not soft:
        raise OptionError("soft is no mapping from a code to its probabilities; give {CODE: grid}.")
    numbers = _numbers_in_sample(list(soft), job, "--soft")
    prior = sample_shares(job.samples, job.variables[0])
    given = np.full((*job.canvas.shape, len(prior)), np.nan, np.float32)
    names = []
    for number, (code, image) in zip(numbers, soft.items(), strict=True):
        grid = one_variable(on_lattice(image, job.canvas.lattice, f"the soft data for {code}"))
        given[..., number] = _probabilities(grid)
        names.append(grid.name)
    totals = np.nansum(given, axis=-1)
    if totals.max() > 1 + _ROUNDING:
        *_, row, column = np.unravel_index(totals.argmax(), totals.shape)
        raise TexsynError(
            f"{', '.join(names)}: the probabilities add up to {totals.max():.3g} at row {row}, "
            f"column {column}; scale them so that no cell has more than 1 in all."
        )
    is_silent = np.isnan(given).all(axis=-1, keepdims=True)
    return np.where(is_silent, np.nan, _completed(given, prior)).astype(np.float32)


def sample_shares(samples: Sequence[Texture], first: Channels) -> NDArray:
    assert first.categories is not None
    labels = [label_pixels(s.known_pixels()[:, first.span], first.categories) for s in samples]
    counts = np.bincount(np.concatenate(labels), minlength=len(first.categories))
    return counts / counts.sum()


def bias_for_shares(scores: NDArray, shares: NDArray) -> NDArray[np.float32]:
    """What to add to (cells, categories) scores, for each category to win its share of cells."""
    bias = np.zeros(len(shares), np.float32)
    if np.count_nonzero(np.isfinite(scores[0])) < 2:  # a lone category wins every cell
        return bias
    for _ in range(_BIAS_STEPS):
        biased = scores + bias
        errors = np.bincount(biased.argmax(axis=1), minlength=len(shares)) / len(scores) - shares
        worst = np.abs(errors).argmax()
        if abs(errors[worst]) < _BIAS_TOLERANCE:
            break
        leads = biased[:, worst] - np.delete(biased, worst, axis=1).max(axis=1)
        bias[worst] -= np.quantile(leads, 1 - shares[worst])
    return bias


def shares_text(shares: NDArray, first: Channels) -> str:
    assert first.categories is not None
    pairs = zip(code_names(first.categories), shares, strict=True)
    return ",".join(f"{code}={share:.3g}" for code, share in pairs)


def missed_shares(result: Texture, target: NDArray, first: Channels, name: str) -> str | None:
    """The warning for a result that is far from its target shares, if it is."""
    reached = sample_shares([result], first)
    if np.abs(reached - target).max() <= _MISSED:
        return None
    return (
        f"{name}: its patterns reached only {shares_text(reached, first)}, not "
        f"{shares_text(target, first)}; ask for shares nearer its own, or use another sample."
    )


def _numbers_in_sample(codes: Sequence[Code], job: Job, option: str) -> list[int]:
    sample, categories = job.samples[0], job.variables[0].categories
    if categories is None:
        raise TexsynError(
            f"{sample.name}: is continuous, so it has no codes for {option}; use --guide, or "
            "--kind categorical."
        )
    return category_numbers(codes, categories, sample, option)


def _probabilities(grid: Texture) -> NDArray:
    with np.errstate(invalid="ignore"):
        values = luminance(grid.pixels, grid.has_alpha)
        values = values if grid.storage.is_grid else values / grid.white
    is_known = grid.known & (grid.pixels[..., -1] > 0) if grid.has_alpha else grid.known
    low, high = values[is_known].min(initial=0), values[is_known].max(initial=0)
    if low < -1e-6 or high > 1 + 1e-6:
        raise TexsynError(
            f"{grid.name}: has the value {low if low < 0 else high:g}, which is no probability; "
            "give values from 0 to 1."
        )
    return np.where(is_known, values.clip(0, 1), np.nan)


def _completed(given: NDArray, prior: NDArray) -> NDArray:
    """Give the categories that are NaN the rest, in the proportions of their `prior` shares."""
    weights = np.isnan(given) * prior.astype(given.dtype)
    total_weight = np.maximum(weights.sum(axis=-1, keepdims=True), 1e-30)
    rest = np.maximum(1 - np.nansum(given, axis=-1, keepdims=True), 0)
    shares = np.nan_to_num(given) + rest * weights / total_weight
    totals = shares.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, shares / np.maximum(totals, 1e-30), prior)
