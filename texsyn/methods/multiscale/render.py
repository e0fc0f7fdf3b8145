"""From the sources that a method has chosen, to the pixels of a realisation and its layers."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.conversion import in_type
from texsyn.data.texture import Texture
from texsyn.ensemble.sampler import Realisation, Run
from texsyn.methods.multiscale.balance import missed_shares
from texsyn.methods.multiscale.material import Material
from texsyn.methods.multiscale.posing import with_planes
from texsyn.methods.multiscale.problem import Problem
from texsyn.methods.replay.seam_check import judged_box, seam_warning

# Few enough for a band's indices to stay in the processor's cache.
_BAND_PIXELS = 1 << 17


class Painter:
    """`pieces` are the sample's own, which the sources count through."""

    def __init__(
        self,
        material: Material,
        pieces: Sequence[Texture],
        *,
        problem: Problem,
        method: str,
        blend: bool,
        origin: object,
        spacing: object,
    ) -> None:
        self._material, self._problem = material, problem
        self._canvas = canvas = material.job.canvas
        self._pixels = np.concatenate([one.pixels.reshape(-1, one.channels) for one in pieces])
        self._is_placed = origin is not None or spacing is not None
        self.is_blending = bool(blend) and any(layer.can_blend for layer in material.layers)
        # Single cells leave no seams, and levelling every pair of them would move the points' law.
        self._levels_seams = self.is_blending and not (
            method == "direct" and canvas.points is not None
        )
        self._checks_seams = method == "coherent" and not blend and material.layers[0].can_blend
        self._residuals = []
        if self.is_blending and canvas.points is not None:
            from texsyn.methods.multiscale.residuals import Residuals

            for own, variable in zip(material.job.variables, problem.variables, strict=False):
                if own.categories is None and variable.known is not None:
                    points = with_planes(canvas.points) & variable.known
                    if points.any():
                        self._residuals.append((own.span, Residuals(variable, problem, points)))

    def paint(self, sources: NDArray[np.int32], run: Run) -> Realisation:
        canvas, (first, *others) = self._canvas, self._material.layers
        is_wanted, source_map, layers = "source_map" in run.wanted, None, []
        if is_wanted or others or self._levels_seams:
            free = self._problem.free
            free = None if free is None else free.reshape(canvas.shape)
            source_map = self._material.trace(sources, free, self._problem.wrap, is_wanted)
            if self._is_placed:
                stored = canvas.template.storage
                source_map = replace(source_map, origin=stored.origin, spacing=stored.spacing)
            layers = [layer.replay(source_map, self._levels_seams) for layer in others]
        if source_map is not None and self._levels_seams and first.can_blend:
            pixels = first.replay(source_map, blend=True).pixels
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
            source_map=source_map if is_wanted else None,
            layers=tuple(layers),
            warnings=self._warnings(canvas.template.with_values(values, missing), sources),
        )

    def _copied(self, sources: NDArray, run: Run) -> NDArray:
        pixels = np.empty((*sources.shape, self._pixels.shape[1]), self._pixels.dtype)

        def copy(first: int, stop: int) -> None:
            pixels[first:stop] = self._pixels.take(sources[first:stop], axis=0)

        run.workers.split(copy, len(sources), max(1, _BAND_PIXELS // math.prod(sources.shape[1:])))
        return pixels

    def _warnings(self, result: Texture, sources: NDArray) -> tuple[str, ...]:
        job, messages = self._material.job, []
        name = job.samples[0].name
        if self._problem.shares is not None:
            messages.append(missed_shares(result, self._problem.shares, job.variables[0], name))
        if self._checks_seams:
            fixed = job.canvas.fixed if job.kept is not None else None
            box = judged_box(result.shape, None if fixed is None else ~fixed)
            # Kept pixels are numbered in order, like one more patch.
            own = sources[box]
            numbers = np.where(own < 0, -1 - np.arange(own.size).reshape(own.shape), own)
            messages.append(seam_warning(name, result.pixels[box], numbers))
        return tuple(filter(None, messages))
