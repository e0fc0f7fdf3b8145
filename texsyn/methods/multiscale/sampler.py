"""The sampler of `multiscale`. A method chooses each cell's source, and the rest is done here."""

import pkgutil
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from texsyn.data.constraints import Job, prepare_job
from texsyn.data.errors import OptionError
from texsyn.data.texture import Texture, as_list
from texsyn.ensemble.sampler import Realisation, Run, Sampler
from texsyn.measure.builder import ReportBuilder
from texsyn.measure.validation import HardData
from texsyn.methods.multiscale import balance as shares
from texsyn.methods.multiscale.defaults import settle_defaults
from texsyn.methods.multiscale.guides import guide_pairs, match_guide
from texsyn.methods.multiscale.material import Material
from texsyn.methods.multiscale.options import METHODS, Options, check_ranges, wrapped_axes
from texsyn.methods.multiscale.pieces import cut_pieces
from texsyn.methods.multiscale.posing import pose, with_planes
from texsyn.methods.multiscale.problem import Problem
from texsyn.methods.multiscale.render import Painter
from texsyn.methods.multiscale.zones import describe, find_zones
from texsyn.methods.preparation.light import warn_of_uneven_light

_FIRST_PARAMETERS = ("method", "radius", "levels", "kind", "tile", "augment")


class Method(Protocol):
    """Its constructor names what it takes as keyword-only arguments: `problem`, and options."""

    parameters: dict[str, Any]

    def choose_sources(self, run: Run) -> NDArray[np.int32]:
        """Each cell's index in the problem's samples laid end to end, or -1 if it is not free."""


class Multiscale(Sampler):
    by_products = frozenset({"source_map"})

    def __init__(self, given: Options) -> None:
        self._given, options = given, Options(given)
        options.pass_to(check_ranges)
        guides = guide_pairs(options["guide"])
        self._job = job = _prepare_job(options, guides[0][1] if guides else None)
        matched = [match_guide(pair, job.samples, job.canvas.shape) for pair in guides]
        settle_defaults(options, job, matched)
        zones = options.pass_to(find_zones, job.canvas.shape)
        # The exact law is that of the whole sample; the other methods may narrow it down.
        near_hole = options["method"] != "paget" and options["sample_mask"] is None
        near_hole = near_hole and not any(options["wrap"]) and not guides
        pieces = cut_pieces(job, zones.warps, options["augment"], near_hole)
        material = options.pass_to(Material, job, pieces)
        learnt = material.cut(material.layers[0])
        problem = _steered(pose(material, learnt, matched), options, job)
        if zones.cells is not None:
            sample_zones = tuple(piece.zone for piece in pieces)
            problem = replace(problem, zones=with_planes(zones.cells), sample_zones=sample_zones)
        options.update(problem=problem, job=replace(job, samples=learnt))
        self._method: Method = options.pass_to(pkgutil.resolve_name(METHODS[options["method"]]))
        self._painter = options.pass_to(Painter, material, learnt)
        self.template = job.canvas.template
        self._set_parameters(options, problem)
        if options["method"] == "coherent" and not guides and job.categories is None:
            warn_of_uneven_light(learnt[0], is_filled=job.kept is not None, blend=options["blend"])

    def draw(self, run: Run) -> Realisation:
        sources = self._method.choose_sources(run).reshape(self._job.canvas.shape)
        return self._painter.paint(sources, run)

    def as_returned(self, values: NDArray) -> NDArray:
        active = self._job.canvas.active
        if active is None or values.dtype.kind == "f":
            return values
        gaps = ~active[..., None] if self.template.has_channel_axis else ~active
        return np.ma.masked_array(values, np.broadcast_to(gaps, values.shape).copy())

    def open_report(self, report: ReportBuilder) -> None:
        report.add_inputs(self._job)

    def hard_data(self) -> HardData | None:
        canvas, first = self._job.canvas, self._job.variables[0]
        if canvas.points is None or canvas.values is None or canvas.known is None:
            return None
        values = np.where(canvas.known[canvas.points], canvas.values[canvas.points], np.nan)
        own = np.concatenate([sample.known_pixels()[:, first.span] for sample in self._job.samples])
        return HardData(np.argwhere(canvas.points), values, first, own)

    def with_points(self, points: NDArray) -> Sampler:
        chosen = {name: self.parameters[name] for name in ("method", "proportions", "blend")}
        if chosen["method"] == "paget":
            chosen = {}
        return Multiscale(
            Options(self._given | {"points": points} | _unless_given(chosen, self._given))
        )

    def _set_parameters(self, options: Options, problem: Problem) -> None:
        first = self._job.variables[0]
        target = None if problem.shares is None else shares.shares_text(problem.shares, first)
        own = self._method.parameters
        released = own if options["method"] == "paget" else {}
        self.parameters = {
            "method": options["method"],
            "radius": None,
            "levels": None,
            **own,
            "kind": "continuous" if self._job.categories is None else "categorical",
            "tile": options["tile"],
            "augment": options["augment"],
            "proportions": target or options["proportions"],
            "blend": self._painter.is_blending,
        }
        if options["tile_axis"] is not None:
            self.parameters["tile_axis"] = "".join(sorted(set(options["tile_axis"])))
        for name in "rotate", "scale":
            if options[name] is not None:
                self.parameters[name] = describe(options[name])
        late = [name for name in self.parameters if name not in (*_FIRST_PARAMETERS, *released)]
        self.late_columns = tuple(f"parameters.{name}" for name in late)


def _unless_given(chosen: dict[str, Any], given: Options) -> dict[str, Any]:
    return {name: value for name, value in chosen.items() if given[name] in (None, "auto")}


def _prepare_job(options: Options, output_guide: Texture | None) -> Job:
    samples, is_filled = as_list(options["samples"]), options["fill"] is not None
    if options["shape"] is None and output_guide is not None and not is_filled:
        options["shape"] = output_guide.shape
    options["tile"], options["general"] = bool(options["tile"]), options["method"] != "paget"
    options["wrap"] = options.pass_to(wrapped_axes)
    job = options.pass_to(prepare_job, samples)
    if len(job.canvas.shape) == 2:
        if options["wrap"][0] and not options["tile"]:
            raise OptionError("a picture has no z axis; give --tile-axis x or y.")
        options["wrap"] = (False, *options["wrap"][1:])
    return job


def _steered(problem: Problem, options: Options, job: Job) -> Problem:
    soft = None if options["soft"] is None else shares.soft_probabilities(options["soft"], job)
    return replace(
        problem,
        wrap=options["wrap"],
        hold_shares=options["proportions"] != "free",
        shares=shares.target_shares(options["proportions"], job),
        soft=None if soft is None else with_planes(soft, 1),
    )
