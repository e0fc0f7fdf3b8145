"""Whether a sample is itself a tile, so that patches may run across its wrap."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Mask

_LINES = 4
"""The step across the wrap is set beside this many steps on each side of it."""
_STRETCHES = 16
"""Steps are also summed over this many stretches of a line, which evens out the grain."""
_SEAMLESS, _NEARLY_SEAMLESS = 2.0, 4.0
"""Limits on the squared step across the wrap, over the largest beside it. Most tiles have under
1.5, and up to 3.6 once they have been resized. Crops of a texture have 2.8 and more."""


class Join(IntEnum):
    """How well a picture's opposite edges meet."""

    BROKEN = 0
    NEARLY_SEAMLESS = 1
    """It counts as a tile only if it also holds whole periods of a regular pattern."""
    SEAMLESS = 2


def judge_join(parts: list[NDArray], usable: Mask) -> Join:
    """For a sample of (planes, rows, columns, channels), whose channels come in several `parts`."""
    if len(usable) > 1 or min(usable.shape[1:]) < _STRETCHES:
        return Join.BROKEN
    ends, worst, is_related = np.arange(-_LINES - 1, _LINES + 1), 0.0, True
    for axis in (1, 2):
        if not usable.take(ends, axis).all():
            return Join.BROKEN
        lines = np.concatenate([part.take(ends, axis)[0] for part in parts], axis=2)
        lines = np.moveaxis(lines, axis - 1, 0).astype(float)
        steps = np.diff(lines, axis=0)
        starts = np.arange(_STRETCHES) * steps.shape[1] // _STRETCHES
        for each in steps, np.add.reduceat(steps, starts, axis=1):
            squares = np.square(each).sum(axis=(1, 2))
            worst = max(worst, squares[_LINES] / (np.delete(squares, _LINES).max() + 1))
        # Thin joints make every step large, but only lines that do adjoin cross the same joints.
        lines -= lines.mean(axis=1, keepdims=True)
        lines /= np.linalg.norm(lines, axis=(1, 2), keepdims=True) + 1
        correlations = (lines[1:] * lines[:-1]).sum(axis=(1, 2))
        is_related &= correlations[_LINES] >= np.delete(correlations, _LINES).min() / 2
    if worst > _NEARLY_SEAMLESS:
        return Join.BROKEN
    return Join.SEAMLESS if worst <= _SEAMLESS and is_related else Join.NEARLY_SEAMLESS
