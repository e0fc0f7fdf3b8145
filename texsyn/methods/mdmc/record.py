"""What a fit finds and a model file stores."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from texsyn.data.limits import Shape
from texsyn.data.texture import Texture
from texsyn.measure.foreground import Rule
from texsyn.measure.properties import Properties
from texsyn.methods.mdmc.cliques import Structure


class Training(NamedTuple):
    """What a model remembers of its first training image."""

    file: str
    shape: Shape
    threshold: float | None
    """The luminance at which the image was made binary, if it was."""
    rule: Rule
    run_length: int
    properties: Properties


@dataclass(frozen=True, eq=False)
class Record:
    """The fields of `MdmcModel`, in a class that the model file's reader can import."""

    structure: Structure
    axis: str
    potentials: NDArray = field(repr=False)
    """One for each clique and depth, as (cliques, r + 1)."""
    palette: Texture = field(repr=False)
    training: Training = field(repr=False)
    ridge: float
    top_weight: float
    """How much the training images' first r lines counted in the fit."""
    log_likelihood: float
    converged: bool
    learnt_from: tuple[Texture, ...] = field(default=(), repr=False)
    """The training images as they were learnt from. A model file does not keep them."""
    ranking: tuple[dict[str, Any], ...] = field(default=(), repr=False)
    """The candidates of a search, best first. A model file does not keep them."""
    nine_properties: dict[str, Any] | None = field(default=None, repr=False)
    """How well the realisations match the training images. A model file does not keep it."""

    @property
    def parameters(self) -> dict[str, Any]:
        """What was given or chosen: k, r, d, axis, cliques, ridge and top_weight."""
        weights = {"ridge": self.ridge, "top_weight": self.top_weight}
        return self.structure.settings(self.axis) | weights

    @property
    def fit(self) -> dict[str, Any]:
        """log_likelihood (natural, without the ridge term), parameter_count and converged."""
        return {
            "log_likelihood": self.log_likelihood,
            "parameter_count": self.structure.parameter_count,
            "converged": self.converged,
        }
