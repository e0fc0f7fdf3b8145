"""A fitted multidimensional Markov chain."""

import os
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from texsyn.foreground import Rule
from texsyn.mdmc.cliques import Structure
from texsyn.properties import Properties
from texsyn.texture import Texture


class Training(NamedTuple):
    """What a model remembers of its first training image."""

    file: str
    shape: tuple[int, int]
    threshold: float | None
    """The luminance at which the image was made binary, if it was."""
    rule: Rule
    run_length: int
    properties: Properties


@dataclass(frozen=True, eq=False)
class MdmcModel:
    """What `mdmc_fit` returns and `mdmc_sample` takes.

    `parameters` and `fit` describe it, and `save` and `load` keep it as JSON. The other
    attributes are the library's own, and may change.
    """

    structure: Structure
    axis: str
    potentials: NDArray = field(repr=False)
    """(cliques, r + 1)"""
    palette: Texture = field(repr=False)
    training: Training = field(repr=False)
    ridge: float
    top_weight: float
    """How much the training images' first r lines counted in the fit."""
    log_likelihood: float
    converged: bool

    @property
    def parameters(self) -> dict[str, Any]:
        """What was given or chosen: k, r, d, axis, cliques, ridge and top_weight."""
        sizes = {name: getattr(self.structure, name) for name in "krd"}
        penalties = {"ridge": self.ridge, "top_weight": self.top_weight}
        return {**sizes, "axis": self.axis, "cliques": self.structure.kind, **penalties}

    @property
    def fit(self) -> dict[str, Any]:
        """log_likelihood (natural, without the ridge term), parameter_count and converged."""
        return {
            "log_likelihood": self.log_likelihood,
            "parameter_count": self.structure.parameter_count,
            "converged": self.converged,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, whole or not at all."""
        from texsyn.mdmc.model_file import write_model

        write_model(os.fspath(path), self)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "MdmcModel":
        """Read and check a saved model. Nothing in the file is run."""
        from texsyn.mdmc.model_file import read_model

        return read_model(os.fspath(path))
