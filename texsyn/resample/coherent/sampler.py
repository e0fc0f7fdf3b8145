"""The coherent method as a sampler."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.categories import label_pixels
from texsyn.constraints import Job
from texsyn.ensemble import Realisation, Run
from texsyn.resample.coherent.atlas import Atlas
from texsyn.resample.coherent.doubling import double
from texsyn.resample.coherent.features import Encoder, band_rows
from texsyn.resample.coherent.fragments import Fragments
from texsyn.resample.coherent.guide import Guide, build_guides
from texsyn.resample.coherent.layout import Layout
from texsyn.resample.coherent.mending import Mender, passes_for
from texsyn.resample.coherent.plan import choose_plan
from texsyn.resample.pieces import box_around
from texsyn.workers import Workers

_MAX_CONTEXT = 128
_LAYOUT_SHARE = 0.4
"""Of the time, roughly; for the progress bar."""


class Coherent:
    """`extras["sources"]` is each pixel's index in the samples laid end to end, or -1 if fixed."""

    def __init__(
        self, job: Job, *, radius: int | None, levels: int | None, tile: bool, threads: int | None
    ) -> None:
        self._canvas = canvas = job.canvas
        self._wrap = tile
        self._box: tuple[slice, slice] = np.s_[:, :]
        """The part of the canvas that is worked on: what is to be made, and its surroundings."""
        if canvas.fixed is not None and not tile:
            self._box = box_around(~canvas.fixed, least=24, most=_MAX_CONTEXT)
        fixed = None if canvas.fixed is None else canvas.fixed[self._box]
        shape = canvas.shape if fixed is None else (fixed.shape[0], fixed.shape[1])
        encoder = Encoder(job.samples, job.levels)
        self._plan = plan = choose_plan(job.samples, encoder, shape, fixed, radius, levels)
        self.template = canvas.template
        self.parameters: dict[str, Any] = {"radius": plan.radius, "levels": plan.levels}
        self._pixels = np.concatenate([s.pixels.reshape(-1, s.channels) for s in job.samples])
        self._guides: list[Guide] = []
        with Workers(threads) as workers:
            self._atlas = Atlas(job.samples, encoder, plan, workers)
            if canvas.values is not None and fixed is not None:
                given = encoder.layer(canvas.values[self._box], fixed)
                self._guides = build_guides(given, plan.levels, workers)
        self._fragments: Fragments | None = None
        if job.levels is not None:
            self._prepare_labels(job, job.levels)
        is_open = fixed is None and not tile
        if is_open and self._fragments and self._fragments.is_worth_trimming(shape):
            spare = (plan.step << plan.top) // 2
            shape = shape[0] + spare, shape[1] + spare
        self._shapes = [(-(-shape[0] >> n), -(-shape[1] >> n)) for n in range(plan.levels)]
        self._layout = Layout(self._atlas, plan, self._shapes[-1], self._guides, tile)

    def draw(self, run: Run) -> Realisation:
        canvas, rng = self._canvas, np.random.default_rng(run.key)
        made = self._tidy(self._descend(run, rng), rng)
        pixels = np.empty((*canvas.shape, self._pixels.shape[1]), self._pixels.dtype)

        def paint(first: int, stop: int) -> None:
            pixels[self._box][first:stop] = self._pixels.take(made[first:stop], axis=0)

        run.workers.split(paint, len(made), band_rows(made.shape[1]))
        sources = made
        if made.shape != canvas.shape:
            sources = np.full(canvas.shape, -1, np.int32)
            sources[self._box] = made
        return Realisation(canvas.finish(pixels), {"sources": sources})

    def _descend(self, run: Run, rng: np.random.Generator) -> NDArray[np.int32]:
        """Lay out the top level and mend every level; return indices into the samples."""
        plan, sheets = self._plan, self._atlas.sheets
        sites = self._layout.draw(rng, lambda share: run.advance(share * _LAYOUT_SHARE))
        for level in range(plan.top, -1, -1):
            guide = self._guides[level] if self._guides else None
            if level < plan.top:
                shape = self._shapes[level]
                sites = double(sites, sheets[level], shape, guide, self._wrap, run.workers)
            mender = Mender(sites, sheets[level], guide, plan.radius, self._wrap)
            passes = passes_for(level, plan, guide is not None)
            for step in passes:
                mender.run(step, int(rng.integers(2**63)), run.workers)
                run.advance((1 - _LAYOUT_SHARE) / 2 ** (level + 1) / len(passes))

        def convert(first: int, stop: int) -> None:
            sites[first:stop] = self._atlas.sample_indices(sites[first:stop])

        run.workers.split(convert, len(sites), band_rows(sites.shape[1]))
        return sites

    def _prepare_labels(self, job: Job, levels: NDArray) -> None:
        images = [np.where(s.known, label_pixels(s.pixels, levels), -1) for s in job.samples]
        self._fragments = Fragments(images, len(levels))
        self._labels = np.concatenate([image.reshape(-1) for image in images])
        values = job.canvas.values
        self._given_labels = None if values is None else label_pixels(values[self._box], levels)

    def _tidy(self, sources: NDArray, rng: np.random.Generator) -> NDArray[np.int32]:
        if self._fragments is None:
            return sources
        labels = self._labels[sources]
        if self._given_labels is not None:
            np.copyto(labels, self._given_labels, where=sources < 0)
        elif sources.shape != self._canvas.shape:
            window = self._fragments.best_trim(labels, self._canvas.shape, rng)
            sources, labels = sources[window], labels[window]
        self._fragments.paint_out_specks(sources, labels, self._wrap)
        return sources
