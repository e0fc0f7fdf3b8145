"""From a material and what steers it, to the `Problem` that a method solves."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import label_pixels
from texsyn.data.texture import Mask, Texture
from texsyn.data.variables import Channels
from texsyn.methods.multiscale.guides import Guide
from texsyn.methods.multiscale.material import Material
from texsyn.methods.multiscale.problem import Problem, Variable
from texsyn.methods.replay.layer import Layer
from texsyn.methods.replay.resizing import resampled


def pose(material: Material, pieces: Sequence[Texture], guides: Sequence[Guide]) -> Problem:
    """The variables and cells. `pieces` are those of the sample itself."""
    job, canvas = material.job, material.job.canvas
    variables = [_variable(pieces, own, canvas.values, canvas.known) for own in job.variables]
    usable = [piece.known for piece in pieces]
    for layer in material.layers[1:]:
        cut = material.cut(layer)
        variables += [_variable(cut, own, *_kept(material, layer)) for own in layer.variables]
        usable = [one & piece.known for one, piece in zip(usable, cut, strict=True)]
    known = [variable.known for variable in variables if variable.known is not None]
    free = ~np.logical_and.reduce(known) if len(known) == len(variables) else None
    if canvas.active is not None:
        free = with_planes(canvas.active) if free is None else free & canvas.active
    for guide in guides:
        samples = [with_planes(own, 1) for own in _cut_guide(material, guide.of_sample)]
        given, has_data = with_planes(guide.of_output, 1), with_planes(guide.known)
        variables.append(Variable(samples, guide.categories, given, has_data, is_guide=True))
        usable = [a & b for a, b in zip(usable, _cut_guide(material, guide.usable), strict=True)]
    planes, rows, columns = (1, *canvas.shape)[-3:]
    return Problem(variables, [*map(with_planes, usable)], (planes, rows, columns), free=free)


def with_planes(array: NDArray, trailing: int = 0) -> NDArray:
    """A picture's array as a volume of one plane. `trailing` axes follow the columns."""
    return array if array.ndim == 3 + trailing else array[None]


def _variable(
    pieces: Sequence[Texture], own: Channels, given: NDArray | None, known: Mask | None
) -> Variable:
    def encoded(pixels: NDArray) -> NDArray:
        values = pixels[..., own.span]
        if own.categories is not None:
            values = label_pixels(values, own.categories).clip(0).astype(np.uint8)[..., None]
        return with_planes(values, 1)

    samples = [encoded(piece.pixels) for piece in pieces]
    count = None if own.categories is None else len(own.categories)
    if given is None or known is None:
        return Variable(samples, count)
    return Variable(samples, count, encoded(given), with_planes(known[..., own.span.start]))


def _kept(material: Material, layer: Layer) -> tuple[NDArray | None, Mask | None]:
    """What a further layer keeps of the image that is filled, and where."""
    job = material.job
    if job.kept is None:
        return None, None
    image, shape = layer.images[material.kept_source], job.kept.shape
    values = np.zeros((*job.canvas.shape, image.channels), image.values.dtype)
    known = np.zeros(values.shape, bool)
    values[job.kept_box] = resampled(image.pixels, shape)
    known[job.kept_box] = (job.kept.known & resampled(image.known, shape))[..., None]
    return values, known


def _cut_guide(material: Material, array: NDArray) -> list[NDArray]:
    return [
        piece.cut(array) if piece.warp is None else material.piece_places[n][0].gather([array])
        for n, piece in enumerate(material.pieces)
    ]
