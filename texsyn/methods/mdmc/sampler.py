"""Realisations of a model, alone or given data."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np

from texsyn.data.categories import category_text, label_pixels
from texsyn.data.constraints import make_canvas
from texsyn.data.errors import OptionError, check_integer
from texsyn.data.limits import Shape, asked_shape, size_text
from texsyn.data.texture import Mask, Texture
from texsyn.ensemble.sampler import Realisation, Run, Sampler
from texsyn.measure.builder import ReportBuilder, Row
from texsyn.measure.foreground import Rule
from texsyn.methods.mdmc.chain import RowChain, turned
from texsyn.methods.mdmc.cliques import MARGIN, Structure
from texsyn.methods.mdmc.images import (
    Observations,
    flip_evidence,
    gaussian_evidence,
    labels_of,
    noiseless_values,
    read_observed,
)
from texsyn.methods.mdmc.posterior import Posterior, check_posterior_memory
from texsyn.methods.mdmc.record import Record

MAX_MARGIN, MAX_PARTICLES, MAX_SWEEPS = 10_000, 100_000, 10_000_000
PARTICLES = 128  # a round guess; docs/mdmc.md says how to check that it is enough
# Round guesses at the default sweeps. With many patterns a sweep is slow, so there are fewer.
_SWEEPS, _FEWER_SWEEPS, _MANY_PATTERNS = 20, 5, 128
# Known pixels further than this from a hole, past the model's own reach, are left out. These are
# round guesses. Dependence carries further along a row, since a whole row is one field.
_HALO_ROWS, _HALO_COLUMNS = 8, 32
log = logging.getLogger("texsyn")


class MdmcSampler(Sampler):
    """Draws from a model or its posterior. `template` is the palette as the outputs store it."""

    def __init__(
        self,
        model: Record,
        data: Observations,
        *,
        shape: Shape | str | None = None,
        margin: int = MARGIN,
        particles: int = PARTICLES,
        sweeps: int | None = None,
    ) -> None:
        self._model = model
        structure = model.structure
        if sweeps is None:
            is_slow = structure.states * structure.colours > _MANY_PATTERNS
            sweeps = _FEWER_SWEEPS if is_slow else _SWEEPS
        check_integer("margin", margin, 0, MAX_MARGIN)
        check_integer("particles", particles, 1, MAX_PARTICLES)
        check_integer("sweeps", sweeps, 0, MAX_SWEEPS)
        self._chain = RowChain(structure, model.potentials)
        self._margin = int(margin)
        self._posterior: Posterior | None = None
        self.parameters: dict[str, Any] = {**model.parameters, "margin": margin}
        self.observed, self.template = read_observed(model, data)
        if self.observed is None:
            shape = asked_shape(shape, model.training.shape, "the training image")
        else:
            shape = asked_shape(shape, self.observed.shape, self.observed.name)
            if shape != self.observed.shape:
                raise OptionError(
                    f"{self.observed.name}: is {size_text(self.observed.shape)}, but the size "
                    f"asked for is {size_text(shape)}; the output has the image's size, so leave "
                    "out --size."
                )
        self._canvas = make_canvas(
            self.template,
            self.template.pixels[0],
            shape=shape,
            fill=None if data.fill is None else self.observed,
        ).with_points(data.points, data.codes)
        rows, columns = self._canvas.shape
        self._turned_shape = (rows, columns) if model.axis == "rows" else (columns, rows)
        fixed = self._canvas.fixed
        if data.noisy is None and fixed is None:
            width = self._turned_shape[1] + 2 * margin
            structure.check_memory(width * structure.states, f"a row of {width:,} pixels")
        elif fixed is None or not fixed.all():
            noise = {"flip": data.flip, "sigma": data.sigma}
            self.parameters |= {key: value for key, value in noise.items() if value is not None}
            self.parameters.update(particles=particles, sweeps=sweeps)
            self._condition(data, int(particles), int(sweeps))

    def _condition(self, data: Observations, particles: int, sweeps: int) -> None:
        """Set up the posterior, for the part of the canvas that bears on the open pixels."""
        model, canvas = self._model, self._canvas
        structure, axis = model.structure, model.axis
        categories = self.template.pixels[0]
        is_open = np.ones(canvas.shape, bool) if canvas.fixed is None else ~canvas.fixed
        is_open = turned(axis, is_open)
        self._window, self._inside, shape = _open_window(is_open, structure, self._margin)
        check_posterior_memory(structure, shape, particles)
        evidence = np.ones((*shape, structure.colours))
        inside = evidence[self._inside]
        if self.observed is not None and data.flip is not None:
            labels = turned(axis, labels_of(self.observed, categories))[self._window]
            inside[:] = flip_evidence(labels, structure.colours, data.flip)
        elif self.observed is not None and data.sigma is not None:
            colours = noiseless_values(model.palette, self.observed)
            likelihoods = gaussian_evidence(self.observed, colours, data.sigma)
            inside[:] = turned(axis, likelihoods)[self._window]
        if canvas.fixed is not None and canvas.values is not None:
            fixed = turned(axis, canvas.fixed)[self._window]
            values = turned(axis, canvas.values)[self._window]
            inside[fixed] = np.eye(structure.colours)[label_pixels(values[fixed], categories)]
        self._posterior = Posterior(self._chain, evidence, particles, sweeps)

    def open_report(self, report: ReportBuilder) -> None:
        add_training_row(report, self._model, self.template)
        if self.observed is not None:
            report.add(self.observed, "input")

    def draw(self, run: Run) -> Realisation:
        labels = np.zeros(self._turned_shape, np.uint8)
        if self._posterior is not None:
            labels[self._window] = self._posterior.draw(run)[self._inside]
        elif self._canvas.fixed is None:
            labels = self._chain.draw(self._turned_shape, self._margin, run.key, run.advance)
        pixels = self.template.pixels[0].take(turned(self._model.axis, labels), axis=0)
        return Realisation(self._canvas.finish(pixels))


def _open_window(
    is_open: Mask, structure: Structure, margin: int
) -> tuple[tuple[slice, ...], tuple[slice, ...], Shape]:
    """The window that bears on the open pixels, its place in the image drawn, and that shape.

    The image drawn is the window with a margin wherever it meets the edge of the canvas.
    """
    halos = structure.r + _HALO_ROWS, structure.k + _HALO_COLUMNS
    window, inside, shape = [], [], []
    for dimension, (length, halo) in enumerate(zip(is_open.shape, halos, strict=True)):
        lines = np.flatnonzero(is_open.any(axis=1 - dimension))
        start, stop = max(0, int(lines[0]) - halo), min(length, int(lines[-1]) + 1 + halo)
        before = margin if start == 0 else 0
        # A margin below the last row would hold no data, so it would change nothing.
        after = margin if stop == length and dimension == 1 else 0
        window.append(slice(start, stop))
        inside.append(slice(before, before + stop - start))
        shape.append(before + stop - start + after)
    return tuple(window), tuple(inside), tuple(shape)


def add_training_row(report: ReportBuilder, model: Record, palette: Texture) -> None:
    """Add the training image's stored properties, less any that the report measures otherwise."""
    training = model.training
    properties = dict(training.properties)
    if report.measuring.run_length is None:
        report.measuring = replace(report.measuring, run_length=training.run_length)
    measuring = report.measuring
    black = training.rule.black(model.palette)[0]
    if measuring.foreground is not None or measuring.threshold is not None:
        rule = report.rule_for(palette)
    elif palette.pixels.tolist() == model.palette.pixels.tolist() or black.sum() != 1:
        rule = training.rule
    else:  # black is the same colour, but as the image to fill or clean stores it
        colour = palette.pixels[0, black.argmax()]
        rule = Rule(f"level {category_text(colour)}", tuple(colour.tolist()))
    if (rule.black(palette)[0] != black).any():
        properties = dict.fromkeys(properties)
    elif measuring.run_length != training.run_length:
        properties.update(vq=None, hq=None)
    if properties != training.properties:
        log.info(
            "the model has the training image's properties only for its own rule (black is %s, "
            "runs of %d); give mdmc-fit the same options to compare them",
            training.rule.description,
            training.run_length,
        )
    report.share_rule(palette, rule)
    report.add_row(Row(training.file, "sample", properties, rule.description))
