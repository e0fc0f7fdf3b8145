"""The window of cells that refining compares, as the flat offsets that its kernels take."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.seams import Window
from texsyn.core.jit.byte_distance import RUN_BYTES
from texsyn.methods.multiscale.coherent.axes import Triple, offsets
from texsyn.methods.multiscale.coherent.level import Level

_PEAK_TAP = 8
"""The peak of the Gaussian weights. Whole weights make the sums alike on every processor."""
_BELL_WIDTH = 0.75
"""The Gaussian's deviation as a share of the radius. The window's corners then still weigh 1."""
_PROBE_REACH = 3
"""A seam is blended over at most this many cells on each side, which the usual window spans."""


def build_window(radii: Triple, output_strides: Triple, level: Level) -> Window:
    size = 2 * radii + 1
    steps = np.indices(size.tolist()).reshape(3, -1).T - radii
    bell = np.exp(-0.5 * np.square(steps / np.maximum(_BELL_WIDTH * radii, 0.1)).sum(axis=1))
    taps = np.maximum(np.rint(_PEAK_TAP * bell), 1).astype(np.int64)
    # The middle cell weighs little, since it favours its present source and so keeps loose ends.
    taps[len(taps) // 2] = 1
    cells = np.c_[steps @ output_strides, steps @ level.steps, taps]

    # A picture's cell has 8 neighbours; of a volume's 26, the 6 across a face will do.
    distances = np.abs(steps).sum(axis=1) if radii[0] else np.abs(steps).max(axis=1)
    neighbours = cells[np.argsort(distances, stable=True)[: np.count_nonzero(distances <= 1)], :2]
    # The probes lie in the neighbours' directions, farther out.
    directions = steps[distances == 1] * np.minimum(radii, _PROBE_REACH)
    probes = cells[np.ravel_multi_index(tuple((directions + radii).T), size)]

    length = size[2] * level.channels
    runs = np.arange(0, length, RUN_BYTES)
    weights = np.zeros((size[0] * size[1], len(runs) * RUN_BYTES), np.int16)
    weights[:, :length] = taps.repeat(level.channels).reshape(-1, length)

    weights = weights.reshape(-1, RUN_BYTES)
    order = np.argsort(-weights.sum(axis=1), stable=True)

    def starts(along_axes: Triple) -> NDArray:
        lines = offsets((*size[:2], 1), along_axes) - radii @ along_axes
        return (lines.reshape(-1, 1) * level.channels + runs).reshape(-1)[order]

    return Window(
        neighbours=np.ascontiguousarray(neighbours),
        probes=np.r_[[[0, 0, 1]], probes],
        image_runs=starts(output_strides),
        pool_runs=starts(level.address_steps),
        taps=weights[order].reshape(-1),
    )
