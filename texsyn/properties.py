"""The nine texture properties, and their summary over an ensemble."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from texsyn.errors import check_integer
from texsyn.foreground import Foreground, Rule, carry_rule, choose_rule
from texsyn.limits import MAX_SIDE
from texsyn.objects import find_objects
from texsyn.texture import Image, Mask, Texture, as_texture

NINE = ("pb", "vp", "hp", "vq", "hq", "o", "mho", "mwo", "lo")
CENTRAL = (0.025, 0.975)
Properties = dict[str, float | None]
Summary = dict[str, dict[str, float | bool | None]]


def stats(
    image: Image,
    *,
    reference: Image | None = None,
    run_length: int = 4,
    kind: str = "auto",
    foreground: Foreground = None,
    threshold: float | None = None,
) -> Properties:
    """The nine properties of a (rows, columns[, channels]) image; None where undefined.

    `pb` is the share of black pixels. `vp` and `hp` are the shares of vertical and horizontal
    pairs that are all black, `vq` and `hq` those of runs of `run_length`. `o` counts the
    4-connected black objects, `mho` and `mwo` are the mean height and width of their bounding
    boxes, and `lo` is the area of the largest. Missing pixels are left out.

    `foreground` ("black", "white" or a code) and `threshold` say what is black. With a
    `reference`, its threshold serves for `image`.
    """
    texture = as_texture(image)
    rule = None
    if reference is not None:
        source = as_texture(reference, "the reference")
        rule = choose_rule(source, kind=kind, foreground=foreground, threshold=threshold)
        rule = carry_rule(rule, source, texture, kind)
    rule = rule or choose_rule(texture, kind=kind, foreground=foreground, threshold=threshold)
    return measure(texture, rule, run_length)


def measure(texture: Texture, rule: Rule, run_length: int = 4) -> Properties:
    known = None if texture.missing is None else ~texture.missing
    return measure_black(rule.black(texture), known, run_length)


def measure_black(black: Mask, known: Mask | None = None, run_length: int = 4) -> Properties:
    check_integer("run length", run_length, 1, MAX_SIDE)
    across = None if known is None else known.T
    return {
        "pb": _run_share(black, known, 1),
        "vp": _run_share(black, known, 2),
        "hp": _run_share(black.T, across, 2),
        "vq": _run_share(black, known, run_length),
        "hq": _run_share(black.T, across, run_length),
        **_objects(black),
    }


def _run_share(black: Mask, known: Mask | None, length: int) -> float | None:
    """Of the vertical runs that lie wholly on known pixels, the share that is all black."""
    if length > len(black):
        return None
    runs = _whole_runs(black, length)
    total = runs.size if known is None else int(np.count_nonzero(_whole_runs(known, length)))
    return int(np.count_nonzero(runs)) / total if total else None


def _whole_runs(mask: Mask, length: int) -> Mask:
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        mask = mask[step:] & mask[:-step]
        covered += step
    return mask


def _objects(black: Mask) -> Properties:
    count = height = width = largest = 0
    for heights, widths, areas in find_objects(black):
        count += len(areas)
        height += int(heights.sum())
        width += int(widths.sum())
        largest = int(areas.max(initial=largest))
    if count == 0:
        return {"o": 0, "mho": None, "mwo": None, "lo": 0}
    return {"o": count, "mho": height / count, "mwo": width / count, "lo": largest}


def summarise_columns(
    columns: Mapping[str, NDArray], reference: Mapping[str, float | None] | None = None
) -> Summary:
    """For each property: mean, sd, central 95% (low, high), and where the reference falls.

    `rank` is the share of the ensemble below the reference, ties counting half. `typical` says
    whether the reference lies within the central 95%. NaN stands for undefined, and is left out.
    """
    return {key: _summary(values, (reference or {}).get(key)) for key, values in columns.items()}


def _summary(values: NDArray, own: float | None) -> dict[str, float | bool | None]:
    values = values[np.isfinite(values)]
    entry: dict[str, float | bool | None] = dict.fromkeys(("mean", "sd", "low", "high"))
    entry.update(reference=own, rank=None, typical=None)
    if len(values) == 0:
        return entry
    low, high = np.quantile(values, CENTRAL).tolist()
    excess = values - values[0]  # so that equal values have exactly their mean, and no spread
    entry.update(mean=float(values[0] + excess.mean()), low=low, high=high)
    if len(values) > 1:
        entry["sd"] = float(excess.std(ddof=1))
    if own is not None and np.isfinite(own):
        entry["rank"] = float(np.mean(values < own) + np.mean(values == own) / 2)
        entry["typical"] = bool(low <= own <= high)
    return entry
