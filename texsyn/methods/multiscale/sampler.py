"""The sampler of `multiscale`: a method chooses each cell's source, and a renderer makes pixels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Texture
from texsyn.ensemble.sampler import Realisation, Run, Sampler
from texsyn.measure.builder import ReportBuilder
from texsyn.measure.validation import HardData
from texsyn.methods.multiscale.method import Method
from texsyn.methods.multiscale.posing import with_points
from texsyn.methods.multiscale.problem import Problem
from texsyn.methods.multiscale.render import Renderer
from texsyn.methods.preparation.light import warn_of_uneven_light

# The first release reported these for every method, so their CSV columns keep their places.
_EARLY_PARAMETERS = ("method", "radius", "levels", "kind", "tile", "augment")


class Multiscale(Sampler):
    """`described` is what the report says of the keywords that posed the problem."""

    by_products = frozenset({"source_map"})

    def __init__(self, problem: Problem, method: Method, described: dict[str, Any]) -> None:
        self.problem, self._method, self._described = problem, method, described
        self._synthesis = method.prepare(problem)
        self._renderer = Renderer(problem, method.copies_patches)
        job = problem.job
        self.template = job.canvas.template
        self.layer_names = tuple(layer.images[0].name for layer in problem.material.layers[1:])
        self.parameters = {
            "method": method.name,
            "radius": None,
            "levels": None,
            **self._synthesis.parameters,
            "kind": "continuous" if job.categories is None else "categorical",
            **described,
        }
        if problem.material.follows_trend:  # the trend is a guide, but not one of the user's
            self.parameters.pop("guide_weight", None)
        if "shares_lean" in self.parameters:  # it is the newest, so its CSV column goes last
            self.parameters["shares_lean"] = self.parameters.pop("shares_lean")
        early = (*_EARLY_PARAMETERS, *method.early_parameters)
        self.late_columns = tuple(f"parameters.{n}" for n in self.parameters if n not in early)
        if method.copies_patches and job.categories is None and not problem.has_guides:
            is_filled = job.kept is not None
            warn_of_uneven_light(problem.samples[0], is_filled=is_filled, blend=problem.blend)

    @property
    def sources(self) -> list[Texture]:
        return self.problem.job.samples

    def draw(self, run: Run) -> Realisation:
        sources, axes = self._synthesis.choose_sources(run), len(self.problem.job.canvas.shape)
        return self._renderer.render(sources.reshape(sources.shape[-axes:]), run)

    def as_returned(self, values: NDArray) -> NDArray:
        active = self.problem.job.canvas.active
        if active is None or values.dtype.kind == "f":
            return values
        gaps = ~active[..., None] if self.template.has_channel_axis else ~active
        return np.ma.masked_array(values, np.broadcast_to(gaps, values.shape).copy())

    def open_report(self, report: ReportBuilder) -> None:
        material = self.problem.material
        # A layer that follows a trend holds only its detail, which is not what the user gave.
        layers = [] if material.follows_trend else material.layers[1:]
        sources = [layer.images[material.kept_source] for layer in layers]
        report.add_inputs(self.problem.job, self.problem.wrap[1:], sources, material.normals)
        report.notes.update(dict.fromkeys(material.notes))

    def hard_data(self) -> HardData | None:
        job = self.problem.job
        canvas, first = job.canvas, job.variables[0]
        if canvas.located is None or canvas.values is None or canvas.known is None:
            return None
        cells = canvas.located.cells
        values = np.where(canvas.known[tuple(cells.T)], canvas.values[tuple(cells.T)], np.nan)
        in_samples = np.concatenate([s.known_pixels()[:, first.span] for s in job.samples])
        return HardData(cells, values, first, in_samples, canvas.located.wells)

    def with_points(self, points: NDArray) -> Sampler:
        return Multiscale(with_points(self.problem, points), self._method, self._described)
