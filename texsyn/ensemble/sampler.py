"""What a generating method must offer, and how one realisation is drawn from it."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.categories import find_categories
from texsyn.data.source_map import SourceMap
from texsyn.data.texture import Texture
from texsyn.data.variables import first_variable
from texsyn.measure.builder import ReportBuilder
from texsyn.measure.validation import HardData

Progress = Callable[[float], object]


@dataclass(frozen=True)
class Run:
    """What one realisation may use."""

    key: int
    """All of its randomness comes from this number below 2**63."""
    workers: Workers
    advance: Progress = lambda share: None
    """Takes each further share of the work done; the shares add up to at most 1."""
    wanted: frozenset[str] = frozenset()
    """The by-products to make as well, by their names in `Realisation`."""

    def part(self, share: float) -> "Run":
        """The same run for a step that is `share` of the work."""
        return replace(self, advance=lambda done: self.advance(done * share))


@dataclass(frozen=True, eq=False)
class Realisation(Texture):
    """One member of an `Ensemble`: a `Texture` that is stored as its sample was.

    Parameters
    ----------
    values, missing, storage, name, is_volume
        As in `Texture`.
    index : int, default 0
        Its number in the ensemble.
    source_map : SourceMap, optional
        Where its pixels came from, if the ensemble was asked for `source_maps`.
    trace : list of dict, optional
        With `traces`, the mean, variance and lag-one correlations of a `gibbs_boot` chain at its
        start and after each sweep, in units that give the sample mean 0 and variance 1.
    layers : tuple of Texture, default ()
        What `multiscale` made of each further `layer`.
    warnings : tuple of str, default ()
        What is amiss with it. An ensemble issues those of its first realisation.

    Examples
    --------
    >>> for realisation in texsyn.Ensemble(texsyn.multiscale, gravel, count=2, seed=1):
    ...     texsyn.write_texture(f"gravel_{realisation.index}.png", realisation)
    """

    index: int = 0
    source_map: SourceMap | None = None
    trace: list[dict[str, float | None]] | None = None
    layers: tuple[Texture, ...] = ()
    warnings: tuple[str, ...] = ()


class Sampler(ABC):
    """A prepared method. It can be pickled, and several threads may draw from it at once."""

    template: Texture
    """Realisations have its channels, type and storage, though not its size."""
    parameters: dict[str, Any]
    """What was given and chosen, for the report."""
    layer_names: tuple[str, ...] = ()
    """The name of each further layer of a realisation."""
    by_products: frozenset[str] = frozenset()
    """What `Run.wanted` may name."""
    late_columns: tuple[str, ...] = ()
    """CSV columns that are newer than the first release, oldest first. They are printed last."""

    @abstractmethod
    def draw(self, run: Run) -> Realisation:
        """The values, missing pixels and by-products. `draw_one` fills in the rest."""

    @property
    def sources(self) -> list[Texture]:
        """Realisations take their categories, if they have any, from these."""
        return [self.template]

    def drawn_categories(self, kind: str) -> NDArray | None:
        """Those of the first variable. None if it is continuous, or if one cell must tell."""
        if self.template.known.size == 1:
            return None
        return find_categories([first_variable(source) for source in self.sources], kind)

    def as_returned(self, values: NDArray) -> NDArray:
        """What the public function returns for one or several realisations."""
        return values

    @abstractmethod
    def open_report(self, report: ReportBuilder) -> None:
        """Add the inputs to a report, and say what counts as black."""

    def close_report(self, report: ReportBuilder, first: Realisation) -> None:  # noqa: B027
        """Add what is known only once the realisations are drawn."""

    def hard_data(self) -> HardData | None:
        """The points that a validation may leave out, if the method can be validated."""
        return None

    def with_points(self, points: NDArray) -> "Sampler":
        """The same sampler with other rows of points, if it has `hard_data`."""
        raise NotImplementedError


def realisation_key(seed: int, index: int) -> int:
    digest = hashlib.blake2b(f"{seed} {index}".encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


def draw_one(
    sampler: Sampler,
    seed: int,
    index: int,
    threads: int = 1,
    progress: Progress | None = None,
    wanted: frozenset[str] = frozenset(),
) -> Realisation:
    with Workers(threads) as workers:
        run = Run(realisation_key(seed, index), workers, progress or (lambda share: None), wanted)
        drawn = sampler.draw(run)
    template, name = sampler.template, f"realisation {index}"
    return replace(
        drawn, storage=template.storage, is_volume=template.is_volume, name=name, index=index
    )
