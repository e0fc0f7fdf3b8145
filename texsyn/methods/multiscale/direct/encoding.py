"""Variables as bytes, which is how the kernel compares them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import UNKNOWN
from texsyn.data.errors import TexsynError
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.problem import Variable

# Quantiles of this many cells are exact to well within one of 255 steps.
_MOST_CELLS = 1 << 18


@dataclass(frozen=True, eq=False)
class Encoded:
    """(planes, rows, columns, channels) of uint8, UNKNOWN where there is no value."""

    samples: list[NDArray[np.uint8]]
    given: NDArray[np.uint8] | None
    categories: int | None
    is_guide: bool
    spread: float
    """The mean difference between two cells of the samples: in steps, or 1 if labels differ."""

    @property
    def channels(self) -> int:
        return self.samples[0].shape[-1]


def encode(variable: Variable, usable: list[Mask]) -> Encoded:
    if (variable.categories or 0) > UNKNOWN:
        raise TexsynError(
            f"the direct method takes at most {UNKNOWN} categories; merge some, or add "
            "--method coherent."
        )
    seen = _some_cells(variable.samples, usable)
    scales = None if variable.categories else _scales(seen.astype(np.float64))

    def as_bytes(values: NDArray, known: Mask | bool) -> NDArray[np.uint8]:
        result = np.full(values.shape, UNKNOWN, np.uint8)
        for plane, out, where in zip(
            values, result, np.broadcast_to(known, values.shape[:3]), strict=True
        ):
            cells = plane[where]
            if scales is not None:
                steps = [np.interp(one, *scale) for one, scale in zip(cells.T, scales, strict=True)]
                cells = np.rint(np.nan_to_num(np.stack(steps, axis=-1)))
            out[where] = cells
        return result

    one = as_bytes(seen[None, None], True)[0, 0].astype(np.int64)
    gaps = abs(one - np.random.default_rng(0).permutation(one))
    known = True if variable.known is None else variable.known
    return Encoded(
        [as_bytes(*pair) for pair in zip(variable.samples, usable, strict=True)],
        None if variable.given is None else as_bytes(variable.given, known),
        variable.categories,
        variable.is_guide,
        float((gaps > 0).mean() if variable.categories else gaps.mean()),
    )


def _some_cells(samples: list[NDArray], usable: list[Mask]) -> NDArray:
    """(cells, channels): all usable cells, or of many a random part."""
    cells = np.concatenate([one[mask] for one, mask in zip(samples, usable, strict=True)])
    if len(cells) <= _MOST_CELLS:
        return cells
    return cells[np.random.default_rng(0).integers(len(cells), size=_MOST_CELLS)]


def _scales(cells: NDArray) -> list[tuple[NDArray, NDArray]]:
    """For each channel, rising values and the step from 0 to 254 that each stands for.

    A step is half by value and half by rank. By value alone, a skewed variable such as permeability
    would crowd into a few steps; by rank alone, noise in a flat area would count like an edge.
    """
    ranks = np.linspace(0, 1, 257)
    quantiles = np.quantile(cells, ranks, axis=0).T
    ranges = quantiles[:, -1] - quantiles[:, 0]
    scales = []
    for values, extent in zip(quantiles, ranges, strict=True):
        knots, group = np.unique(values, return_inverse=True)
        by_rank = np.bincount(group, ranks) / np.bincount(group)
        by_value = (knots - knots[0]) / (extent or 1)
        scales.append((knots, (by_rank + by_value) * (UNKNOWN - 1) / 2))
    return scales
