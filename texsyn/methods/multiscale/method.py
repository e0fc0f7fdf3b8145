"""What every method of `multiscale` declares and offers."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import check_integer
from texsyn.data.limits import MAX_LEVELS, MAX_RADIUS
from texsyn.ensemble.sampler import Run
from texsyn.methods.multiscale.problem import Problem


class Synthesis(Protocol):
    """A method that has been prepared for one problem. Several threads may use it at once."""

    parameters: dict[str, Any]
    """What the method was given and what it chose, for the report."""

    def choose_sources(self, run: Run) -> NDArray[np.int32]:
        """Each cell's index in the problem's samples laid end to end, or -1 if it is not free.

        The array has planes, rows and columns. Only `--scale fit` gives it another size than the
        problem's.
        """


class Method(ABC):
    """A way to choose sources. Each subclass is a frozen dataclass of the method's options."""

    name: ClassVar[str]
    supports: ClassVar[frozenset[str]]
    """The keywords of `multiscale` that it honours, among those that some method refuses."""
    builds_from_sections: ClassVar[bool] = False
    """It makes a volume from two-dimensional samples, and nothing else."""
    copies_patches: ClassVar[bool] = False
    """Its results have seams between large pieces, which blending can level."""
    is_exact: ClassVar[bool] = False
    """It draws whole pixels of a picture from a stated law, unsteered."""

    @property
    def early_parameters(self) -> tuple[str, ...]:
        """Its parameters that the first release reported, whose CSV columns keep their places."""
        return ()

    @abstractmethod
    def prepare(self, problem: Problem) -> Synthesis:
        """Study the problem. Kernels are imported only here, since loading them takes time."""


def check_pyramid(radius: int | None, levels: int | None) -> None:
    if radius is not None:
        check_integer("radius", radius, 1, MAX_RADIUS)
    if levels is not None:
        check_integer("levels", levels, 1, MAX_LEVELS)
