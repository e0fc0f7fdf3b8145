"""What `multiscale` is asked to make. Every array here has planes, rows and columns.

Whatever steers a synthesis is one of three things: cells that are given, variables that are
compared, or a cost on a place of the samples. A picture is a volume of one plane.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.constraints import Job
from texsyn.data.texture import Mask, Texture
from texsyn.methods.multiscale.material import Material

Wrap = tuple[bool, bool, bool]
"""Whether the output wraps along its planes, its rows and its columns."""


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
    exponents: NDArray | int = 0
    """Extreme values are divided by two to this power, so that no method overflows."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A method answers it with each output cell's index in the samples, laid end to end."""

    job: Job
    """The user's inputs, checked against each other and in the files' units."""
    material: Material
    """The layers from which the pixels are made, once the sources have been chosen."""
    samples: list[Texture]
    """What is learnt from: each sample of the job in each of its turns and scales."""
    variables: list[Variable]
    """The samples' variables come first, then those of the further layers, and then the guides."""
    usable: list[Mask]
    """For each sample, the cells that may be compared and copied."""
    shape: tuple[int, int, int]
    wrap: Wrap = (False, False, False)
    free: Mask | None = None
    """The cells that need a source; None is all. The others are wholly given, or inactive."""
    hold_shares: bool = True
    """Steer the first variable's shares, or its histogram, to the samples' or to `shares`."""
    shares: NDArray[np.float64] | None = None
    """The target share of each of the first variable's categories, if the user gave one."""
    soft: NDArray[np.float32] | None = None
    """(planes, rows, columns, categories): probabilities from other evidence; NaN says nothing."""
    zones: NDArray[np.uint8] | None = None
    """Each cell's zone, if there are several. A zone has one turn and one scale."""
    sample_zones: tuple[int, ...] = ()
    """The zone of each sample. A cell copies only from the samples of its zone."""
    blend: bool = False
    """Level the steps at seams and points, in the layers that are continuous."""

    @property
    def is_picture(self) -> bool:
        """Whether the output and all samples have one plane."""
        return self.shape[0] == 1 and all(len(usable) == 1 for usable in self.usable)

    @property
    def has_guides(self) -> bool:
        return self.variables[-1].is_guide

    @property
    def is_blended(self) -> bool:
        return bool(self.blend) and self.material.can_blend


def with_planes(array: NDArray, trailing: int = 0) -> NDArray:
    """A picture's array as a volume of one plane. `trailing` axes follow the columns."""
    return array if array.ndim == 3 + trailing else array[None]
