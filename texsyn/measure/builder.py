"""Collects the rows and sections of a report, while its images pass by one at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from texsyn.data.constraints import Job
from texsyn.data.conversion import same_picture
from texsyn.data.errors import OptionError
from texsyn.data.texture import Mask, Texture
from texsyn.data.variables import named_variables
from texsyn.measure.flow import Conductivity, ConductivityTable
from texsyn.measure.foreground import Foreground, Rule, carry_rule, choose_rule
from texsyn.measure.maps import CellSums
from texsyn.measure.properties import DEPTH_PROPERTIES, RUN_LENGTH, Properties, measure_texture
from texsyn.measure.rows import Rows
from texsyn.measure.shares import Shares, measure_shares, reported_categories

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from texsyn.measure.plots.ensemble import EnsembleFigure, Sketch

_IMITATED = ("sample", "reference")


@dataclass(frozen=True)
class Measuring:
    """How images are measured: the arguments of `stats`."""

    kind: str = "auto"
    foreground: Foreground = None
    threshold: float | None = None
    run_length: int | None = None
    conductivity: Conductivity = None


@dataclass(frozen=True)
class Row:
    file: str | None
    role: str
    properties: Properties
    rule: str
    sketch: "Sketch | None" = None
    """What the figure needs of the image; it is not kept once the row is added."""
    shape: tuple[int, ...] | None = None
    shares: Shares | None = None
    variables: tuple[str, ...] = ()
    """Their names, if there are several."""


class ReportBuilder:
    """Collects a report. Its first sample or reference sets the rule for black."""

    def __init__(
        self,
        command: str,
        measuring: Measuring,
        *,
        reference: Texture | None = None,
        properties: bool = True,
        figure: bool = False,
        maps: bool = False,
    ) -> None:
        self.command, self.measuring, self.reference = command, measuring, reference
        self.truth: Texture | None = None
        """The reference as a method compares its result with it, pixel by pixel."""
        self.seed: int | None = None
        self.parameters: dict[str, Any] = {}
        self.sections: dict[str, Any] = {}
        """Further keys of the report: each a dict of values, or a dict or list of such dicts."""
        self.notes: dict[str, None] = {}
        """What a reader should know of a run that went well, in order and each once."""
        self.late_columns = ["version", *DEPTH_PROPERTIES]
        """The CSV columns newer than the first release. They go last, as scripts count columns."""
        self.more_properties: Callable[[Texture], Properties] | None = None
        given = measuring.conductivity
        self.conductivities = None if given is None else ConductivityTable(given)
        self.has_shares = True
        """Whether an image with few distinct values gets their shares."""
        self.has_summary = True
        """Whether several images are members of one ensemble, and so are summarised."""
        self.rows = Rows()
        self.shapes: dict[str, tuple[int, ...]] = {}
        """The shape of the first image in each role."""
        self.sums: CellSums | None = None
        self.figure: EnsembleFigure | None = None
        self.method_figure: Callable[[], Figure] | None = None
        """A method's own figure, in place of the ensemble's."""
        if figure:
            from texsyn.measure.plots import ensemble

            self.figure = ensemble.EnsembleFigure()
        self._is_measured = properties or figure
        self._has_maps = maps
        self._output_spacing: tuple[float, ...] | None = None
        self._sources: Sequence[Texture] = ()
        self._shared: tuple[Texture, Rule] | None = None
        if reference is not None:
            self.share_rule(reference)
            self.check_conductivities(reference)

    def expect_outputs(
        self, template: Texture, sources: Sequence[Texture], has_categories: bool
    ) -> None:
        """Say, before any is drawn, that outputs are like `template`, with values of `sources`."""
        self._sources = sources
        if self.conductivities is not None and not has_categories:
            raise OptionError(
                "the realisations are continuous, so they have no codes for --conductivity; "
                "leave that out."
            )
        self.check_conductivities(template)
        self.has_shares, self._output_spacing = has_categories, template.storage.spacing
        if has_categories and self._is_measured:
            self.rows.share_columns.add(measure_shares(template, self.measuring.kind))

    def share_rule(self, texture: Texture, rule: Rule | None = None) -> None:
        """Let `texture`'s rule for black serve for every later image, unless one already does."""
        if self._shared is None:
            self._shared = texture, rule or self.rule_for(texture)

    def rule_for(self, texture: Texture) -> Rule:
        """The shared rule for black if it applies to `texture`, or else a rule chosen for it."""
        options = self.measuring
        if self._shared is not None:
            source, rule = self._shared
            if carried := carry_rule(rule, source, texture, options.kind):
                return carried
        return choose_rule(
            texture, kind=options.kind, foreground=options.foreground, threshold=options.threshold
        )

    def measure(
        self,
        texture: Texture,
        role: str,
        file: str | None,
        rule: Rule | None = None,
        *,
        with_flow: bool = True,
    ) -> Row | None:
        """The row of an image, or None if nobody will see it. Any thread may call this."""
        if not self._is_measured:
            return None
        rule, kind = rule or self.rule_for(texture), self.measuring.kind
        run_length = RUN_LENGTH if self.measuring.run_length is None else self.measuring.run_length
        properties = measure_texture(texture, rule, run_length)
        if self.more_properties is not None:
            properties |= self.more_properties(texture)
        if self.conductivities is not None and with_flow:
            placed = self._on_output_cells(texture) if role in _IMITATED else texture
            properties |= self.conductivities.measure(placed, rule, kind)
        shares = measure_shares(texture, kind) if self.has_shares else None
        sketch = None if self.figure is None else self.figure.sketch(texture, rule, file)
        names = named_variables(texture)
        return Row(file, role, properties, rule.description, sketch, texture.shape, shares, names)

    def _on_output_cells(self, texture: Texture) -> Texture:
        """Outputs imitate a sample cell for cell, so their flows compare only on equal cells."""
        spacing = self._output_spacing
        if spacing is None or len(spacing) != len(texture.shape):
            return texture
        return replace(texture, storage=replace(texture.storage, spacing=spacing))

    def check_conductivities(self, *textures: Texture) -> None:
        """Refuse now, before any long work, an image with a category that has no conductivity."""
        if self.conductivities is not None:
            for texture in textures:
                self.conductivities.of_categories(texture, self.measuring.kind)

    def add(self, texture: Texture, role: str) -> None:
        if role == "sample":
            self.share_rule(texture)
        # A noisy observation of categories is continuous, and has no flow of its own to report.
        is_noisy = role == "input" and reported_categories(texture, self.measuring.kind) is None
        self.add_row(self.measure(texture, role, texture.name, with_flow=not is_noisy))

    def add_inputs(
        self,
        job: Job,
        wrap: Sequence[bool] = (),
        layers: Sequence[Texture] = (),
        normals: str = "auto",
    ) -> None:
        """Add what a resampler starts from. The other arguments are those of `show_gallery`."""
        for sample in job.samples:
            self.add(sample, "sample")
        if job.fill is not None:
            self.add(job.fill, "input")
        if self.figure is not None and len(job.canvas.shape) == 2:
            first = job.kept or job.samples[0]
            others = [sample for sample in job.samples if not same_picture(sample, first)]
            kept = None if job.kept is None else job.canvas.fixed
            role = "sample" if job.kept is None else "input"
            self.show_gallery(
                [first, *layers], self.rule_for(first), role, wrap, kept, normals, others
            )

    def show_gallery(
        self,
        sources: Sequence[Texture],
        rule: Rule,
        role: str,
        wrap: Sequence[bool],
        kept: Mask | None,
        normals: str,
        other_samples: Sequence[Texture] = (),
    ) -> None:
        """Let the figure show the outputs beside `sources`, one for each map of a material.

        `rule` colours the first source if that is a grid of codes, and `normals` is as in `remap`.
        """
        if self.figure is not None and not any(source.is_volume for source in sources):
            from texsyn.measure.plots.gallery import Gallery
            from texsyn.measure.plots.relief import material_maps

            maps = material_maps(sources, rule, self.measuring.kind, normals)
            self.figure.gallery = Gallery(maps, role, wrap, kept, other_samples)

    def add_reference(self) -> None:
        if self.reference is not None:
            self.add(self.reference, "reference")

    def add_row(self, row: Row | None) -> None:
        if row is None:
            return
        if self.figure is not None and row.sketch is not None:
            self.figure.add(row.sketch, row.role)
        if row.shape is not None:
            self.shapes.setdefault(row.role, row.shape)
        if row.variables:
            first, names = row.variables[0], ", ".join(row.variables)
            note = f"the variables {names} are taken together, and the properties are of {first}"
            self.notes[f"{note}; --variable picks one"] = None
        self.rows.add(row.file, row.role, row.properties, row.rule, row.shares)

    def add_output(
        self,
        row: Row | None,
        texture: Texture,
        trace: Sequence[Mapping[str, Any]] | None = None,
        layers: Sequence[Texture] = (),
    ) -> None:
        self.add_row(row)
        if self.figure is not None and self.figure.gallery is not None:
            self.figure.gallery.add([texture, *layers])
        if self.figure is not None and trace is not None:
            self.figure.add_chain(trace)
        if self._has_maps:
            if self.sums is None:
                self.sums = CellSums(texture, self._sources, self.measuring.kind, self.rule_for)
            self.sums.add(texture)
