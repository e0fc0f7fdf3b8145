"""Crop the canvas and the sample, so that a hole's time does not grow with the picture."""

import logging
from dataclasses import replace

import numpy as np

from texsyn.data.canvas import Canvas
from texsyn.data.geometry import Box, box_around
from texsyn.data.texture import Texture

NEAREST_PIXELS = 256 * 256
"""A large picture is learnt from only this many pixels round its hole. It is a round guess."""
_LEAST_REACH = 16
"""The band round a long hole is at least this wide, so that it holds whole neighbourhoods."""
log = logging.getLogger("texsyn")


def crop(canvas: Canvas, window: Box) -> Canvas:
    shape = tuple(span.stop - span.start for span in window)
    if canvas.values is None or canvas.fixed is None:
        return replace(canvas, shape=shape)
    return replace(canvas, shape=shape, values=canvas.values[window], fixed=canvas.fixed[window])


def window_around(canvas: Canvas, margin: int, wrap: bool) -> Box:
    """The box of the pixels to be made, with a margin, or the whole canvas if that box wraps."""
    everything = tuple(slice(0, side) for side in canvas.shape)
    if canvas.fixed is None:
        return everything
    box = box_around(~canvas.fixed, least=margin, most=margin)
    spans = list(zip(box, canvas.shape, strict=True))
    if wrap and any(span.start == 0 or span.stop >= side for span, side in spans):
        return everything
    return tuple(slice(span.start, min(span.stop, side)) for span, side in spans)


def near_the_hole(sample: Texture, canvas: Canvas) -> Texture:
    """Keep only about NEAREST_PIXELS round the hole, if `sample` is the picture being filled."""
    if canvas.fixed is None or canvas.fixed.all() or sample.shape != canvas.shape:
        return sample
    if sample.missing is None or np.count_nonzero(sample.known) <= 2 * NEAREST_PIXELS:
        return sample
    if not np.array_equal(sample.values, canvas.template.values, equal_nan=True):
        return sample
    from scipy.ndimage import distance_transform_cdt

    # This margin holds NEAREST_PIXELS even round a corner, or along a narrow strip.
    box = window_around(canvas, max(256, NEAREST_PIXELS // min(sample.shape)), wrap=False)
    distances, known = distance_transform_cdt(canvas.fixed[box]), sample.known[box]
    within = np.cumsum(np.bincount(distances[known], minlength=1))
    reach = max(_LEAST_REACH, int(np.searchsorted(within, NEAREST_PIXELS)))
    near = known & (distances <= reach)
    if np.count_nonzero(near) == np.count_nonzero(sample.known):
        return sample
    log.info(
        "learning from the %s pixels within %d of the hole; --sample-mask chooses others",
        f"{np.count_nonzero(near):,}",
        reach,
    )
    tight = box_around(near)
    return sample.with_values(sample.values[box][tight], ~near[tight])
