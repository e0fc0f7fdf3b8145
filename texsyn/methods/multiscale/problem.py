"""A synthesis as the methods that copy cells see it. Every array has planes, rows and columns.

Whatever steers a synthesis is one of three things: cells that are given, variables that are
compared, or a cost on a place of the samples. A picture is a volume of one plane.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Mask


@dataclass(frozen=True, eq=False)
class Variable:
    """Channels that are compared as one: a picture's colours, a grid's variable, or a guide."""

    samples: list[NDArray]
    """(planes, rows, columns, channels) for each sample, in the file's own type and units.

    Categories are instead one channel of uint8 labels from 0. An unusable cell may hold anything.
    """
    categories: int | None
    """How many labels there are, or None if the variable is continuous."""
    given: NDArray | None = None
    """The output's (planes, rows, columns, channels), meaningful where `known`."""
    known: Mask | None = None
    is_guide: bool = False
    """A guide is not made. It is known in the output before anything else, mostly everywhere."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A method answers it with each output cell's index in the samples, laid end to end."""

    variables: list[Variable]
    """The first is what the user asked for; then come its layers, and then the guides."""
    usable: list[Mask]
    """For each sample, the cells that may be compared and copied."""
    shape: tuple[int, int, int]
    wrap: tuple[bool, bool, bool] = (False, False, False)
    free: Mask | None = None
    """The cells that need a source; None is all. The others are wholly given, or inactive."""
    hold_shares: bool = True
    """Steer the first variable's shares, or its histogram, to the samples' or to `shares`."""
    shares: NDArray[np.float64] | None = None
    """The target share of each of the first variable's categories, if not the samples' own."""
    soft: NDArray[np.float32] | None = None
    """(planes, rows, columns, categories): probabilities from other evidence; NaN says nothing."""
    zones: NDArray[np.uint8] | None = None
    """A cell should copy a sample of its own zone: one that is turned and scaled as it asks."""
    sample_zones: tuple[int, ...] = ()
    """With `zones`, the zone of each sample."""
