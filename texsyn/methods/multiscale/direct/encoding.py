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
# This part of a step goes by rank. At 0.5, a skewed variable's mean through points was 3% lower.
_BY_RANK = 0.3


@dataclass(frozen=True, eq=False)
class Encoded:
    """A variable as (planes, rows, columns, channels) of bytes, UNKNOWN where it has no value."""

    samples: list[NDArray[np.uint8]]
    given: NDArray[np.uint8] | None
    categories: int | None
    is_guide: bool
    spread: float
    """The mean gap between the bytes of two random cells, or the chance that labels differ."""

    @property
    def channels(self) -> int:
        return self.samples[0].shape[-1]


def encode(variable: Variable, usable: list[Mask]) -> Encoded:
    if (variable.categories or 0) > UNKNOWN:
        raise TexsynError(
            f"the direct method takes at most {UNKNOWN} categories; merge some, or add "
            "--method coherent."
        )
    pairs = list(zip(variable.samples, usable, strict=True))
    subsample = np.concatenate([sample[mask] for sample, mask in pairs])
    if len(subsample) > _MOST_CELLS:
        subsample = subsample[np.random.default_rng(0).integers(len(subsample), size=_MOST_CELLS)]
    scales = None if variable.categories else _byte_scales(subsample.astype(np.float64))

    def to_bytes(values: NDArray, known: Mask | bool) -> NDArray[np.uint8]:
        result = np.full(values.shape, UNKNOWN, np.uint8)
        known = np.broadcast_to(known, values.shape[:3])
        for plane, out, where in zip(values, result, known, strict=True):
            cells = plane[where]
            if scales is not None:
                steps = [np.interp(cells[:, n], *scale) for n, scale in enumerate(scales)]
                cells = np.rint(np.nan_to_num(np.stack(steps, axis=-1)))
            out[where] = cells
        return result

    codes = to_bytes(subsample[None, None], known=True)[0, 0].astype(np.int64)
    gaps = abs(codes - np.random.default_rng(0).permutation(codes))
    known = True if variable.known is None else variable.known
    return Encoded(
        [to_bytes(sample, mask) for sample, mask in pairs],
        None if variable.given is None else to_bytes(variable.given, known),
        variable.categories,
        variable.is_guide,
        float((gaps > 0).mean() if variable.categories else gaps.mean()),
    )


def _byte_scales(cells: NDArray) -> list[tuple[NDArray, NDArray]]:
    """For each channel, rising values and the step from 0 to 254 that each stands for.

    Steps go partly by value and partly by rank. By value alone, a skewed variable such as
    permeability would crowd into a few; by rank alone, noise in a flat area would count as an edge.
    """
    ranks = np.linspace(0, 1, 257)
    scales = []
    for quantiles in np.quantile(cells, ranks, axis=0).T:
        knots, group = np.unique(quantiles, return_inverse=True)
        by_rank = np.bincount(group, ranks) / np.bincount(group)
        by_value = (knots - knots[0]) / (np.ptp(quantiles) or 1)
        steps = _BY_RANK * by_rank + (1 - _BY_RANK) * by_value
        scales.append((knots, steps * (UNKNOWN - 1)))
    return scales
