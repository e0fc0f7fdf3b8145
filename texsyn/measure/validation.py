"""Cross-validation: how well an ensemble predicts the points that it was not given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import label_pixels
from texsyn.data.errors import OptionError, check_integer, warn
from texsyn.data.texture import Texture
from texsyn.data.variables import Channels
from texsyn.data.wells import Wells, group_rows, trace_wells

# With fewer realisations, a probability comes in steps too coarse for a reliability diagram.
_FEWEST_REALISATIONS = 20
# The reliability diagram has five bins, so that a hundred points give each about twenty.
_BINS = 5
_COVERAGES = (0.2, 0.4, 0.6, 0.8, 0.9)


@dataclass(frozen=True, eq=False)
class HardData:
    """The points that a method was given, which a validation leaves out in turn."""

    cells: NDArray[np.intp]
    """A cell that several wells pass through is listed for each of them."""
    values: NDArray
    """(points, channels), with NaN where a variable is not given."""
    scored: Channels
    """The first variable, which is the one that is scored."""
    of_sample: NDArray
    """The scored variable's values in the samples, as (cells, channels)."""
    wells: Wells | None = None


@dataclass(frozen=True, eq=False)
class Fold:
    kept_points: NDArray
    left_out: NDArray[np.intp]
    """The cells of the points that are to be predicted."""
    span: slice

    def values_in(self, realisation: Texture) -> NDArray:
        return realisation.pixels[(*self.left_out.T, self.span)]


def validation_count(count: int) -> int:
    """The realisations in each fold."""
    return max(count, _FEWEST_REALISATIONS)


class Folds:
    """A random split of the wells. A cell that wells share is left out with each, scored once."""

    def __init__(self, data: HardData | None, count: int, seed: int) -> None:
        if data is None:
            raise OptionError("--validate leaves out points in turn; give multiscale --points too.")
        check_integer("validate", count, 2, 2**31)
        self._data, self._count = data, count
        self._firsts, self._cell_of = group_rows(data.cells)
        has_value = np.isfinite(data.values[self._firsts, data.scored.span]).all(axis=1)
        self._scored = self._firsts[has_value]
        wells = _wells_to_leave_out(data, self._scored, count)
        scored_wells = np.unique(wells[self._scored])
        if count > len(scored_wells):
            raise OptionError(
                f"--validate {count} needs as many wells, but there are {len(scored_wells)}; "
                "give fewer parts, or more points."
            )
        fold_of_well = np.full(wells.max() + 1, -1)
        order = np.random.default_rng(seed).permutation(len(scored_wells))
        fold_of_well[scored_wells] = order % count
        self._folds = fold_of_well[wells]

    def __iter__(self) -> Iterator[Fold]:
        data = self._data
        points = np.column_stack([data.cells, data.values])[self._firsts]
        for fold in range(self._count):
            kept = np.delete(points, self._cell_of[self._folds == fold], axis=0)
            yield Fold(kept, data.cells[self._scored_in(fold)], data.scored.span)

    def _scored_in(self, fold: int) -> NDArray[np.intp]:
        return self._scored[self._folds[self._scored] == fold]

    def scores(self, predictions: Sequence[NDArray]) -> dict[str, Any]:
        """Score the predictions, which are (realisations, points, channels) for each fold."""
        data, categories = self._data, self._data.scored.categories
        drawn = np.concatenate(predictions, axis=1)
        parts = [
            data.values[self._scored_in(fold), data.scored.span] for fold in range(self._count)
        ]
        truth = np.concatenate(parts)
        if categories is None:
            means = (array.mean(-1, float) for array in (drawn, truth, data.of_sample))
            scores = continuous_scores(*means)
        else:
            arrays = drawn, truth.astype(categories.dtype), data.of_sample
            drawn, truth, of_sample = (label_pixels(array, categories) for array in arrays)
            scores = categorical_scores(drawn, truth, of_sample, len(categories))
        return {"folds": self._count, "points": len(truth), "realisations": len(drawn), **scores}


def _wells_to_leave_out(data: HardData, scored: NDArray, least: int) -> NDArray[np.intp]:
    """The well of each point: by its name, or else by where it lies."""
    cells, wells = data.cells, data.wells
    is_section = cells.shape[1] == 2 and wells is not None and wells.is_upright
    columns = group_rows(cells[:, -1:] if is_section else cells[:, -2:])[1]
    if wells is not None and wells.are_named:
        # Wells are numbered by their place, so that the order of the rows does not matter.
        places = np.full(wells.numbers.max() + 1, len(cells))
        np.minimum.at(places, wells.numbers, columns)
        return group_rows(np.column_stack([places[wells.numbers], wells.numbers]))[1]
    if cells.shape[1] == 2 and not is_section:
        return columns
    traced = trace_wells(cells, columns)
    if len(np.unique(traced[scored])) >= least:
        return traced
    # Points that all touch, such as those of a mapped outcrop, can still be split.
    parts = group_rows(cells[:, -2:])[1]
    if len(np.unique(parts[scored])) >= least:
        warn(
            f"the points form fewer than {least} separate wells, so --validate splits them and "
            "overrates the skill; name the wells in a column called well, or give fewer parts."
        )
    return parts


def categorical_scores(
    drawn: NDArray, truth: NDArray, of_sample: NDArray, count: int
) -> dict[str, Any]:
    """The Brier score, from the labels of (realisations, points), the truth and the sample's cells.

    The Brier score is halved, so that for two categories it is the mean squared error of one
    probability. What a finite ensemble adds to it by chance is taken off (Ferro, 2014).
    """
    chances = np.array([(drawn == label).mean(axis=0) for label in range(count)])
    outcomes = truth == np.arange(count)[:, None]
    shares = np.bincount(of_sample, minlength=count)[:, None] / len(of_sample)
    noise = chances * (1 - chances) / (len(drawn) - 1)
    score = (np.square(chances - outcomes) - noise).sum(axis=0).mean() / 2
    baseline = np.square(shares - outcomes).sum(axis=0).mean() / 2
    if count == 2:  # the other category would only mirror the diagram
        rarer = int(shares.argmin())
        chances, outcomes = chances[rarer], outcomes[rarer]
    bins = np.minimum((chances * _BINS).astype(int), _BINS - 1)
    reliability = [
        _reliability(chances[bins == n].mean(), outcomes[bins == n])
        for n in np.unique(bins).tolist()
    ]
    return _score_section("brier", score, baseline, reliability)


def continuous_scores(drawn: NDArray, truth: NDArray, of_sample: NDArray) -> dict[str, Any]:
    """The continuous ranked probability score, and how often central intervals hold the truth."""
    below = (drawn < truth).sum(axis=0) + (drawn == truth).sum(axis=0) / 2
    ranks = (below + 0.5) / (len(drawn) + 1)
    reliability = [_reliability(share, np.abs(ranks - 0.5) <= share / 2) for share in _COVERAGES]
    histogram = np.quantile(of_sample, (np.arange(1000) + 0.5) / 1000)[:, None]
    return _score_section("crps", _crps(drawn, truth), _crps(histogram, truth), reliability)


def _crps(drawn: NDArray, truth: NDArray) -> float:
    """E|X - y| - E|X - X'| / 2, with the second term over distinct members only."""
    count = len(drawn)
    weights = (2 * np.arange(count) - count + 1) / (count * (count - 1))
    return float(np.abs(drawn - truth).mean() - (weights @ np.sort(drawn, axis=0)).mean())


def _reliability(predicted: float, outcomes: NDArray) -> dict[str, float]:
    return {
        "predicted": float(predicted),
        "observed": float(outcomes.mean()),
        "cases": outcomes.size,
    }


def _score_section(rule: str, score: float, baseline: float, reliability: list) -> dict[str, Any]:
    return {
        "rule": rule,
        "score": float(score),
        "baseline": float(baseline),
        "skill": float(1 - score / baseline) if baseline > 0 else None,
        "reliability": reliability,
    }
