"""Turn a checked job, its material and what steers it into the `Problem` that a method solves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import label_pixels
from texsyn.data.codes import Code
from texsyn.data.constraints import Job
from texsyn.data.conversion import same_picture
from texsyn.data.magnitude import extreme_exponents, times_two_to
from texsyn.data.texture import Image, Mask, Texture
from texsyn.data.variables import Channels, split_variables
from texsyn.methods.multiscale.balance import soft_probabilities, target_shares
from texsyn.methods.multiscale.guides import Guide
from texsyn.methods.multiscale.material import Material
from texsyn.methods.multiscale.problem import Problem, Variable, Wrap, with_planes
from texsyn.methods.multiscale.zones import Zones
from texsyn.methods.replay.layer import Layer, TrendedLayer
from texsyn.methods.replay.resizing import resampled
from texsyn.methods.replay.trend import is_map_of_classes


def pose_problem(
    job: Job,
    material: Material,
    guides: Sequence[Guide],
    zones: Zones,
    *,
    wrap: Wrap,
    proportions: str | Mapping[Code, float],
    soft: Mapping[Code, Image] | None,
    blend: bool,
) -> Problem:
    samples = material.cut(material.layers[0])
    given = job.canvas.values
    if material.follows_trend:  # the kept cells are then compared by their detail too
        given = material.layers[0].images[material.kept_source].pixels
    variables = _variables(samples, job.variables, given, job.canvas.known)
    usable = [sample.known for sample in samples]
    for layer in material.layers[1:]:
        pieces = material.cut(layer)
        variables += _variables(pieces, layer.variables, *_kept_of(layer, job, material))
        usable = [mask & piece.known for mask, piece in zip(usable, pieces, strict=True)]
    for guide in guides:
        in_samples = [with_planes(piece, 1) for piece in material.cut_array(guide.of_sample)]
        given, known = with_planes(guide.of_output, 1), with_planes(guide.known)
        variables.append(Variable(in_samples, guide.categories, given, known, is_guide=True))
        has_guide = material.cut_array(guide.usable)
        usable = [mask & piece for mask, piece in zip(usable, has_guide, strict=True)]
    variables += _trend_guide(material)
    planes, rows, columns = (1, *job.canvas.shape)[-3:]
    return Problem(
        job=job,
        material=material,
        samples=samples,
        variables=variables,
        usable=[with_planes(mask) for mask in usable],
        shape=(planes, rows, columns),
        wrap=wrap,
        free=_free_cells(variables, job.canvas.active),
        soft=None if soft is None else with_planes(soft_probabilities(soft, job), 1),
        hold_shares=proportions != "free",
        shares=target_shares(proportions, job),
        zones=None if zones.cells is None else with_planes(zones.cells),
        sample_zones=tuple(piece.zone for piece in material.pieces),
        blend=blend,
    )


def with_classes_found(job: Job) -> Job:
    """The job that compares by equality, if it fills a map of more classes than "auto" takes."""
    image, *others = job.samples
    if job.categories is not None or others or image.channels > 1:
        return job
    is_own_sample = job.kept is not None and same_picture(image, job.kept)
    if not is_own_sample or not is_map_of_classes(image.pixels[..., 0], image.known):
        return job
    return replace(job, variables=split_variables([image], "categorical"))


def with_points(problem: Problem, points: NDArray) -> Problem:
    """The same problem with other rows of hard data."""
    job = problem.job.with_points(points)
    variables = _variables(problem.samples, job.variables, job.canvas.values, job.canvas.known)
    variables += problem.variables[len(variables) :]
    free = _free_cells(variables, job.canvas.active)
    return replace(problem, job=job, variables=variables, free=free)


def _variables(
    pieces: Sequence[Texture], split: Sequence[Channels], given: NDArray | None, known: Mask | None
) -> list[Variable]:
    """The variables of one layer. `given` and `known` have all its channels, on the canvas."""
    variables, of_channels = [], extreme_exponents(pieces)
    for channels in split:
        exponents = of_channels[channels.span]
        samples = [_values_or_labels(piece.pixels, channels, exponents) for piece in pieces]
        count = None if channels.categories is None else len(channels.categories)
        variable = Variable(samples, count, exponents=exponents)
        if given is not None and known is not None:
            values = _values_or_labels(given, channels, exponents)
            is_given = with_planes(known[..., channels.span.start])
            variable = replace(variable, given=values, known=is_given)
        variables.append(variable)
    return variables


def _trend_guide(material: Material) -> list[Variable]:
    """A grid that fills its own gaps takes detail from the same level: mountains', or the sea's.

    Another sample's levels need not mean the same.
    """
    layer = material.layers[0]
    if not isinstance(layer, TrendedLayer) or not layer.trends or len(material.images) > 1:
        return []
    stacked = np.stack(layer.trends, axis=-1)
    exponents = extreme_exponents([material.images[0].with_values(stacked)])
    trends = times_two_to(stacked, -exponents).astype(np.float32)
    in_samples = [with_planes(piece, 1) for piece in material.cut_array(trends)]
    known = with_planes(np.ones(trends.shape[:-1], bool))
    return [Variable(in_samples, None, with_planes(trends, 1), known, is_guide=True)]


def _values_or_labels(pixels: NDArray, channels: Channels, exponents: NDArray) -> NDArray:
    values = pixels[..., channels.span]
    if channels.categories is None:
        values = times_two_to(values, -exponents)
    else:
        values = label_pixels(values, channels.categories).clip(0).astype(np.uint8)[..., None]
    return with_planes(values, 1)


def _free_cells(variables: Sequence[Variable], active: Mask | None) -> Mask | None:
    """The active cells that lack some variable, or None if that is all of the output."""
    made = [variable for variable in variables if not variable.is_guide]
    known = [variable.known for variable in made if variable.known is not None]
    if len(known) < len(made):
        return None if active is None else with_planes(active)
    free = ~np.logical_and.reduce(known)
    return free if active is None else free & active


def _kept_of(layer: Layer, job: Job, material: Material) -> tuple[NDArray | None, Mask | None]:
    """The values that a further layer keeps of the image that is filled, and where they are."""
    if job.kept is None:
        return None, None
    image, shape = layer.images[material.kept_source], job.kept.shape
    values = np.zeros((*job.canvas.shape, image.channels), image.values.dtype)
    known = np.zeros(values.shape, bool)
    values[job.kept_box] = resampled(image.pixels, shape)
    known[job.kept_box] = (job.kept.known & resampled(image.known, shape))[..., None]
    return values, known
