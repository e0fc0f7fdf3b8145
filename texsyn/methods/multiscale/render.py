"""From the sources that a method has chosen, to a realisation's pixels, layers and source map."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.core.bands import in_bands
from texsyn.data.conversion import in_type
from texsyn.data.errors import warn
from texsyn.data.nearest import nearest_value
from texsyn.data.position import in_frame_of
from texsyn.data.source_map import SourceMap
from texsyn.data.texture import Texture
from texsyn.ensemble.sampler import Realisation, Run
from texsyn.methods.multiscale.balance import missed_shares
from texsyn.methods.multiscale.problem import Problem, with_planes
from texsyn.methods.replay.resizing import stretched_map
from texsyn.methods.replay.seam_check import judged_box, seam_warning


class Renderer:
    """With `has_patches`, the sources run on in large pieces that have seams between them."""

    def __init__(self, problem: Problem, has_patches: bool) -> None:
        self._problem, self._canvas = problem, problem.job.canvas
        pixels = [sample.pixels.reshape(-1, sample.channels) for sample in problem.samples]
        self._pixels = pixels[0] if len(pixels) == 1 else np.concatenate(pixels)
        points, layers = self._canvas.points, problem.material.layers
        # Single cells leave no seams, and levelling every pair of them would move the points' law.
        self._levels_seams = problem.is_blended and (has_patches or points is None)
        is_copied = not (problem.blend or problem.material.follows_trend)
        self._checks_seams = has_patches and is_copied and layers[0].can_blend
        self._residuals = []
        if problem.is_blended and points is not None:
            from texsyn.methods.multiscale.residuals import Residuals  # it imports SciPy

            for channels, variable in zip(problem.job.variables, problem.variables, strict=False):
                if channels.categories is None and variable.known is not None:
                    cells = with_planes(points) & variable.known
                    if cells.any():
                        self._residuals.append((channels.span, Residuals(variable, problem, cells)))

    def render(self, sources: NDArray[np.int32], run: Run) -> Realisation:
        """`sources` has the canvas's axes. If it has another size, it is stretched to fit."""
        canvas = self._canvas
        first_layer, *further_layers = self._problem.material.layers
        wants_map = "source_map" in run.wanted
        is_stretched = sources.shape != canvas.shape
        source_map, layers = None, []
        is_replayed = is_stretched or self._problem.material.follows_trend
        if wants_map or further_layers or self._levels_seams or is_replayed:
            source_map = _source_map(self._problem, sources, is_for_user=wants_map)
            if is_stretched:
                source_map = stretched_map(source_map, canvas.shape)
            layers = [
                layer.replay(source_map, self._levels_seams, run.workers)
                for layer in further_layers
            ]
            if self._problem.job.is_placed:
                layers = [in_frame_of(layer, canvas.template) for layer in layers]
        is_levelled = self._levels_seams and first_layer.can_blend
        if source_map is not None and (is_levelled or is_replayed):
            pixels = first_layer.replay(source_map, is_levelled, run.workers).pixels
        else:
            pixels = self._copied(sources, run)
        values = canvas.finish(pixels)
        for span, residuals in self._residuals:
            corrected = with_planes(pixels[..., span], 1).astype(np.float64)
            residuals.apply(corrected, with_planes(sources))
            pixels[..., span] = in_type(corrected, canvas.template).reshape(*canvas.shape, -1)
            values = canvas.finish(pixels)
        missing = None if canvas.active is None else ~canvas.active
        if missing is not None:
            values[missing] = np.nan if values.dtype.kind == "f" else self._pixels[0].flat[0]
        return Realisation(
            values,
            missing,
            source_map=source_map if wants_map else None,
            layers=tuple(layers),
            warnings=self._warnings(canvas.template.with_values(values, missing), sources),
        )

    def _copied(self, sources: NDArray, run: Run) -> NDArray:
        pixels = np.empty((*sources.shape, self._pixels.shape[1]), self._pixels.dtype)

        def copy(band: slice) -> None:
            pixels[band] = self._pixels.take(sources[band], axis=0)

        in_bands(copy, sources.shape, run.workers)
        return pixels

    def _warnings(self, result: Texture, sources: NDArray) -> tuple[str, ...]:
        job, messages = self._problem.job, []
        name = job.samples[0].name
        if self._problem.shares is not None:
            messages.append(missed_shares(result, self._problem.shares, job.variables[0], name))
        if self._checks_seams and sources.shape == result.shape:
            fixed = job.canvas.fixed if job.kept is not None else None
            box = judged_box(result.shape, None if fixed is None else ~fixed)
            # Kept pixels have no source. They are numbered in order, like one more patch.
            judged = sources[box]
            in_order = -1 - np.arange(judged.size).reshape(judged.shape)
            numbers = np.where(judged < 0, in_order, judged)
            messages.append(seam_warning(name, result.pixels[box], numbers))
        return tuple(filter(None, messages))


def _source_map(problem: Problem, sources: NDArray, is_for_user: bool) -> SourceMap:
    """Where each cell lies in the material's images, with the kept cells and the points."""
    job, material, canvas = problem.job, problem.material, problem.job.canvas
    cells, kept = material.source_cells.take(sources), None
    if job.kept is not None:
        kept = np.zeros(canvas.shape, bool)
        kept[job.kept_box] = job.kept.known
        cells.put(kept, material.kept_source, np.nonzero(job.kept.known))
    if canvas.points is not None and canvas.values is not None and problem.free is not None:
        without_source = canvas.points & ~problem.free.reshape(canvas.shape)
        if kept is not None:
            without_source &= ~kept
        if without_source.any():
            source, *indices = _most_alike(job.samples, canvas.values[without_source], is_for_user)
            cells.put(without_source, source, indices)
    return replace(
        cells.as_map(material.shapes),
        kept=kept,
        inactive=None if canvas.active is None else ~canvas.active,
        wrap=problem.wrap[-len(canvas.shape) :],
        checksums=material.checksums,
        follows_trend=material.follows_trend,
        origin=canvas.template.storage.origin if job.is_placed else None,
        spacing=canvas.template.storage.spacing if job.is_placed else None,
    )


def _most_alike(samples: list[Texture], values: NDArray, is_for_user: bool) -> NDArray:
    """The sample's number and the indices of the pixel nearest to each value, as columns."""
    pixels = np.concatenate([sample.known_pixels() for sample in samples])
    places = [np.insert(np.nonzero(s.known), 0, number, axis=0) for number, s in enumerate(samples)]
    nearest = nearest_value(pixels, values)
    if is_for_user and (pixels[nearest] != values).any():
        warn("some points have values that no sample has; the map gives them the nearest value.")
    return np.concatenate(places, axis=1)[:, nearest]
