"""Whether seams show in a result that was not blended."""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box, box_around, middle_box
from texsyn.data.texture import Mask

# The side of the square that is judged, and the least side that has enough seams to judge by.
_JUDGED_SIDE, _LEAST_SIDE = 384, 32
# Seams show if they multiply the root mean square Laplacian by more than this. Twenty photographs
# and grids without visible seams stayed under 1.1. Height maps with visible cliffs had 1.9 to 5.
_VISIBLE_CREASE = 1.4


def judged_box(shape: tuple[int, ...], free: Mask | None) -> Box:
    """A square of one plane: at the first corner of the `free` cells, or else in the middle."""
    box = middle_box(shape, _JUDGED_SIDE) if free is None else box_around(free, least=2, most=2)
    starts = [span.start for span in box[-2:]]
    planes = [slice(shape[0] // 2, shape[0] // 2 + 1)] if len(shape) == 3 else []
    return (*planes, *(slice(start, start + _JUDGED_SIDE) for start in starts))


def seam_warning(name: str, pixels: NDArray, sources: NDArray) -> str | None:
    """A warning if seams show. Within a patch, the numbers in `sources` rise in equal steps."""
    rows, columns = sources.shape[-2:]
    if min(rows, columns) < _LEAST_SIDE:
        return None
    channels = np.moveaxis(pixels.reshape(rows, columns, -1), 2, 0).astype(np.float64, order="C")
    down, across = _second_differences(sources.reshape(rows, columns).astype(np.int64))
    with np.errstate(all="ignore"):
        energy = np.square(np.add(*_second_differences(channels.mean(axis=0))))
    is_known = np.isfinite(energy)
    is_inside = is_known & (down == 0) & (across == 0)
    if is_inside.mean() < 0.25:  # too few whole patches to know what the texture itself is like
        return None
    if energy[is_known].mean() <= _VISIBLE_CREASE**2 * energy[is_inside].mean():
        return None
    return f"{name}: is so smooth that the seams show as steps; --blend levels them."


def _second_differences(array: NDArray) -> tuple[NDArray, NDArray]:
    return np.diff(array[:, 1:-1], 2, axis=0), np.diff(array[1:-1], 2, axis=1)
