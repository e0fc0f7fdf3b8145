"""The part of a large sample that a single picture learns from, to bound its time."""

import itertools
import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.categories import label_pixels
from texsyn.data.geometry import Box, part_of, thinned
from texsyn.data.texture import Image, Texture
from texsyn.methods.kernel.candidates import Neighbourhoods
from texsyn.methods.kernel.features import Features
from texsyn.methods.kernel.scan import Scanner

_SMALLEST_SIDE, _LARGEST_SIDE = 128, 512
"""A smaller part would hold too little to see, and a larger one is slow to index."""
_MOST_SECONDS = 56
"""One core's time for an output of up to _LARGEST_SIDE squared. The real time was 0.5 to 1.5 times
the pilot's forecast, so two cores take under a minute."""
_SECONDS_PER_WORK = 2.8e-9
"""This is for a recent core. It is a constant, so that the part does not depend on the machine."""
_PILOT_SIDE, _PILOT_PATCH = 48, 16
"""The pilot redraws a mosaic of patches, since the work is in the seams. Both are round guesses."""
_POSITIONS = 7
"""The part is tried at this many positions along each axis: a round guess."""
_SURVEYED_PIXELS = 1 << 15
"""A part is judged by about this many of its pixels, and the sample by eight times as many."""


@dataclass(frozen=True)
class Part:
    box: Box
    texture: Texture
    seconds: float
    """One core's time for the picture, going by the pilot."""

    def __str__(self) -> str:
        """WIDTHxHEIGHT+LEFT+TOP."""
        rows, columns = self.box
        return (
            f"{columns.stop - columns.start}x{rows.stop - rows.start}+{columns.start}+{rows.start}"
        )


@dataclass(frozen=True)
class Workload:
    """A picture has so many `pixels` to make, and draws each so many times, by these `offsets`."""

    pixels: int
    draws_each: float
    offsets: NDArray
    falloff: float


def may_learn_from_part(count: int | None, first: int, sample_mask: Image | None) -> bool:
    """Only a single picture may: an ensemble may be a bootstrap, and a mask has chosen already."""
    return count is None and first == 0 and sample_mask is None


def affordable_part(sample: Texture, categories: NDArray | None, workload: Workload) -> Part | None:
    """The part to learn from, or None for all. A sample with gaps is always taken whole."""
    size = math.prod(sample.shape)
    is_narrow = min(sample.shape) <= 2 * np.abs(workload.offsets).max() + _PILOT_PATCH
    if size <= _SMALLEST_SIDE**2 or is_narrow or not sample.known.all():
        return None
    small = part_of(sample, _typical_box(sample, categories, _SMALLEST_SIDE**2))
    # A fine grain needs several times the work of smooth shapes, since the bounds rule out less.
    work = _work_of_a_draw(small, categories, workload) * workload.draws_each
    per_pair = work * _SECONDS_PER_WORK / _SMALLEST_SIDE**2
    affordable = _MOST_SECONDS / (per_pair * min(max(workload.pixels, 1), _LARGEST_SIDE**2))
    pixels = min(max(int(affordable), _SMALLEST_SIDE**2), _LARGEST_SIDE**2)
    if size <= pixels:
        return None
    box = _typical_box(sample, categories, pixels)
    return Part(box, part_of(sample, box), per_pair * pixels * workload.pixels)


def _work_of_a_draw(sample: Texture, categories: NDArray | None, workload: Workload) -> float:
    """The mean over a pilot, whose random numbers are fixed, so that no seed changes the part."""
    features, random = Features([sample], categories), np.random.default_rng(0)
    scanner = Scanner(Neighbourhoods(features, workload.offsets, falloff=workload.falloff), "local")
    state = features.blank_state((_PILOT_SIDE, _PILOT_SIDE), wrap=True)
    numbers = np.arange(len(features.rows)).reshape(sample.shape)
    patches = sliding_window_view(numbers, (_PILOT_PATCH, _PILOT_PATCH))
    across = _PILOT_SIDE // _PILOT_PATCH
    rows, columns = (random.integers(side, size=(across, across)) for side in patches.shape[:2])
    mosaic = patches[rows, columns].swapaxes(1, 2).reshape(_PILOT_SIDE, _PILOT_SIDE)
    state.features[:] = features.rows[mosaic]
    state.temperature[:] = 0
    sites = np.arange(_PILOT_SIDE**2)
    return scanner.scan(state, sites, random, Workers(1)) / len(sites)


def _typical_box(sample: Texture, categories: NDArray | None, pixels: int) -> Box:
    """The box of about so many pixels whose tone, contrast and detail are nearest the whole's."""
    rows, columns = sample.shape
    height = min(rows, max(math.isqrt(pixels), pixels // columns))
    width = min(columns, pixels // height)
    tops = np.linspace(0, rows - height, _POSITIONS, dtype=int).tolist()
    lefts = np.linspace(0, columns - width, _POSITIONS, dtype=int).tolist()
    boxes = [
        (slice(top, top + height), slice(left, left + width))
        for top, left in itertools.product(tops, lefts)
    ]
    # Amounts are divided by the largest, so that no square overflows.
    largest = max(abs(float(sample.pixels.min())), abs(float(sample.pixels.max()))) or 1
    summary = partial(_summary, categories=categories, unit=largest if categories is None else 1)
    whole = summary(sample.pixels, 8 * _SURVEYED_PIXELS)
    # Means and deviations are compared in units of the deviation, and steps in units of the step.
    units = np.linalg.norm(whole, axis=1, keepdims=True)[[1, 1, 2, 3]]

    def unlikeness(box: Box) -> float:
        gaps = summary(sample.pixels[box], _SURVEYED_PIXELS) - whole
        return float(np.sum((gaps / np.where(units, units, 1)) ** 2))

    return min(boxes, key=unlikeness)


def _summary(pixels: NDArray, most: int, categories: NDArray | None, unit: float) -> NDArray:
    """Each channel's mean, deviation, and root mean square step down and across."""
    views = pixels[1:, 1:], pixels[:-1, 1:], pixels[1:, :-1]
    values = np.stack([view[thinned(view.shape[:2], most)] for view in views])
    if categories is not None:
        values = label_pixels(values, categories)[..., None] == np.arange(len(categories))
    here, above, left = values.reshape(3, -1, values.shape[-1]).astype(np.float64) / unit
    steps = [np.sqrt(np.mean((here - other) ** 2, axis=0)) for other in (above, left)]
    return np.array([here.mean(axis=0), here.std(axis=0), *steps])
