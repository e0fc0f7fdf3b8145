"""mdmc_sample: realisations of a model, alone or given data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.categories import label_pixels
from texsyn.constraints import Canvas, make_canvas
from texsyn.ensemble import Realisation, Run, draw_arrays
from texsyn.errors import OptionError, check_integer
from texsyn.limits import check_shape
from texsyn.mdmc.chain import Chain, along
from texsyn.mdmc.cliques import MARGIN, Structure
from texsyn.mdmc.evidence import flip_evidence, gaussian_evidence
from texsyn.mdmc.model import MdmcModel
from texsyn.mdmc.observed import Data, check_same_size, read_observed
from texsyn.mdmc.palette import (
    labels_of,
    nearest_levels,
)
from texsyn.mdmc.posterior import Posterior, check_room
from texsyn.texture import Image

MAX_MARGIN, MAX_PARTICLES, MAX_SWEEPS = 10_000, 100_000, 10_000_000
PARTICLES = 128
_NO_DATA = Data()
# Known pixels further than this from a hole, past the model's own reach, are left out.
_HALO_ROWS, _HALO_COLUMNS = 8, 32


def mdmc_sample(
    model: MdmcModel,
    *,
    shape: tuple[int, int] | None = None,
    margin: int = MARGIN,
    noisy: Image | None = None,
    flip: float | None = None,
    sigma: float | None = None,
    fill: Image | None = None,
    hole: Image | None = None,
    points: ArrayLike | None = None,
    particles: int = PARTICLES,
    sweeps: int | None = None,
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> NDArray:
    """Draw (rows, columns[, channels]) in the model's colours, or `count` such on a first axis.

    Without data the draws are exact. They have the training image's `shape` by default, after
    `margin` pixels are cut from each side.

    With data they follow the posterior. `noisy` is the true image with each pixel changed to
    another colour with chance `flip`, or with Gaussian noise of standard deviation `sigma` added.
    `fill` is known but for its missing pixels and `hole`. `points` are rows of (row, column,
    value...). More `particles` and `sweeps` (20; 5 for a large model) bring a draw closer to
    the posterior.

    Reference: see `mdmc_fit`.
    """
    data = Data(noisy, flip, sigma, fill, hole, points)
    sampler = MdmcSampler(
        model, data, shape=shape, margin=margin, particles=particles, sweeps=sweeps
    )
    return draw_arrays(sampler, seed=seed, first=first, count=count, threads=threads)


class MdmcSampler:
    """`template` is the model's palette, as the outputs store it."""

    def __init__(
        self,
        model: MdmcModel,
        data: Data = _NO_DATA,
        *,
        shape: tuple[int, int] | None = None,
        margin: int = MARGIN,
        particles: int = PARTICLES,
        sweeps: int | None = None,
    ) -> None:
        if not isinstance(model, MdmcModel):
            raise OptionError("the model is not an MdmcModel; use mdmc_fit or MdmcModel.load.")
        structure = model.structure
        if sweeps is None:  # a large model's sweeps meet too many contexts to remember
            sweeps = 20 if structure.states * structure.colours <= 128 else 5
        check_integer("margin", margin, 0, MAX_MARGIN)
        check_integer("particles", particles, 1, MAX_PARTICLES)
        check_integer("sweeps", sweeps, 0, MAX_SWEEPS)
        self._chain, self._axis = Chain(structure, model.potentials), model.axis
        self._margin = int(margin)
        self._posterior: Posterior | None = None
        self.parameters: dict[str, Any] = {**model.parameters, "margin": margin}
        self.observed, self.template = read_observed(model, data)
        if self.observed is not None and shape is not None:
            check_same_size(self.observed, check_shape(shape))
        self._canvas = make_canvas(
            self.template,
            self.template.pixels[0],
            shape=self.observed.shape if self.observed else shape or model.training.shape,
            fill=None if data.fill is None else self.observed,
            points=data.points,
        )
        fixed = self._canvas.fixed
        if data.noisy is None and fixed is None:
            width = self._turned_shape[1] + 2 * margin
            structure.check_memory(width * structure.states, f"a row of {width:,} pixels")
        elif fixed is None or not fixed.all():
            noise = {
                "flip": data.flip,
                "sigma": data.sigma,
                "particles": particles,
                "sweeps": sweeps,
            }
            self.parameters |= {key: value for key, value in noise.items() if value is not None}
            self._condition(model, data, int(particles), int(sweeps))

    @property
    def _turned_shape(self) -> tuple[int, int]:
        rows, columns = self._canvas.shape
        return (rows, columns) if self._axis == "rows" else (columns, rows)

    def _condition(self, model: MdmcModel, data: Data, particles: int, sweeps: int) -> None:
        structure, canvas, levels = model.structure, self._canvas, self.template.pixels[0]
        self._window, pads = _open_window(canvas, self._axis, structure, self._margin)
        self._inside = tuple(
            slice(before, before + part.stop - part.start)
            for part, (before, _) in zip(self._window, pads, strict=True)
        )
        height, width = (part.stop + pad[1] for part, pad in zip(self._inside, pads, strict=True))
        check_room(structure, (height, width), particles)
        evidence = np.ones((height, width, structure.colours))
        inside = evidence[self._inside]
        if self.observed is not None and data.flip is not None:
            labels = along(self._axis, labels_of(self.observed, levels))[self._window]
            inside[:] = flip_evidence(labels, structure.colours, data.flip)
        elif self.observed is not None and data.sigma is not None:
            chances = gaussian_evidence(
                self.observed, nearest_levels(model.palette, self.observed), data.sigma
            )
            inside[:] = along(self._axis, chances)[self._window]
        if canvas.fixed is not None and canvas.values is not None:
            fixed, values = (
                along(self._axis, a)[self._window] for a in (canvas.fixed, canvas.values)
            )
            inside[fixed] = np.eye(structure.colours)[label_pixels(values[fixed], levels)]
        self._posterior = Posterior(self._chain, evidence, particles, sweeps)

    def draw(self, run: Run) -> Realisation:
        labels = np.zeros(self._turned_shape, np.uint8)
        if self._posterior is not None:
            labels[self._window] = self._posterior.draw(run)[self._inside]
        elif self._canvas.fixed is None:
            labels = self._chain.draw(self._turned_shape, self._margin, run.key, run.advance)
        pixels = self.template.pixels[0].take(along(self._axis, labels), axis=0)
        return Realisation(self._canvas.finish(pixels))


def _open_window(
    canvas: Canvas, axis: str, structure: Structure, margin: int
) -> tuple[tuple[slice, ...], list[tuple[int, int]]]:
    """The part of the turned canvas that bears on its open pixels, and the margin on each side."""
    is_open = along(axis, np.ones(canvas.shape, bool) if canvas.fixed is None else ~canvas.fixed)
    halos = structure.r + _HALO_ROWS, structure.k + _HALO_COLUMNS
    window, pads = [], []
    for dimension, (length, halo) in enumerate(zip(is_open.shape, halos, strict=True)):
        lines = np.flatnonzero(is_open.any(axis=1 - dimension))
        start, stop = max(0, int(lines[0]) - halo), min(length, int(lines[-1]) + 1 + halo)
        window.append(slice(start, stop))
        # The margin below the last row holds no data, so it has no say.
        pads.append((margin * (start == 0), margin * (stop == length and dimension == 1)))
    return tuple(window), pads
