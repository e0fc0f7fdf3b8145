"""The sizes of a tile that hold whole periods of a regular pattern."""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import warn
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.pattern import Pattern
from texsyn.methods.multiscale.problem import Problem

_UNSEEN_STRETCH = 0.004
"""A tile may be stretched by this share without a warning: about a pixel for every other patch."""
_UNSEEN_SHEAR = 0.02
"""A tile may be sheared this much, about a degree, without a warning. Few photographs are
straighter."""
_UNSEEN_SLIP = 0.1
"""A stretch of over this share of a period gets a warning, and so does a shear of twice that."""


def fitted_shape(problem: Problem, pattern: Pattern | None) -> tuple[int, int, int]:
    """The shape that holds whole periods, and needs the least stretch to become the output's."""
    if pattern is None:
        name = problem.samples[0].name
        warn(f"{name}: has no regular pattern, so --scale fit changes nothing; leave it out.")
        return problem.shape
    sides = list(problem.shape[1:])
    for axis, fitting in _misfitting_axes(problem, pattern).items():
        if fitting:
            sides[axis] = fitting[np.abs(np.log(np.divide(fitting, sides[axis]))).argmin()]
    return 1, sides[0], sides[1]


def warn_unless_whole(problem: Problem, pattern: Pattern, may_fit: bool) -> None:
    """`may_fit` says whether `--scale fit` is a remedy."""
    faults, sizes = [], []
    for axis, fitting in _misfitting_axes(problem, pattern).items():
        name = ("height", "width")[axis]
        faults.append(f"a {name} of {problem.shape[axis + 1]}")
        if fitting:
            sizes.append(f"a {name} of {' or '.join(map(str, fitting))}")
    if not faults:
        return
    remedy = "straighten the sample"
    if sizes:
        remedy = f"{'add --scale fit, or ' if may_fit else ''}give --size {' and '.join(sizes)}"
    warn(
        f"the sample's regular pattern does not fit a whole number of times into "
        f"{' or '.join(faults)}, so it is bent to close the tile; {remedy}."
    )


def _misfitting_axes(problem: Problem, pattern: Pattern) -> dict[int, list[int]]:
    """For each wrapped axis of the picture that does not fit, the nearest sides that do."""
    nearest = {}
    for axis in (1, 0):
        side = problem.shape[axis + 1]
        sides = np.arange(2 * side + 2048)
        pixels, is_unseen = _period_slips(pattern.waves, axis, sides)
        if problem.wrap[axis + 1] and not is_unseen[side]:
            is_best = (pixels <= np.roll(pixels, 1)) & (pixels < np.roll(pixels, -1))
            # A side of less than half a period holds no period at all, and yet hardly slips.
            is_long = sides > pattern.periods.min() / 2
            fitting = sides[is_best & is_unseen & is_long].tolist()
            shorter, longer = [n for n in fitting if n < side], [n for n in fitting if n > side]
            nearest[axis] = shorter[-1:] + longer[:1]
    return nearest


def _period_slips(waves: NDArray, axis: int, sides: NDArray) -> tuple[NDArray, Mask]:
    """By how many pixels each side misses whole periods, and whether that goes unseen."""
    cycles = np.outer(sides, waves[:, axis])
    translations = np.linalg.pinv(waves).T
    slips = np.abs((cycles - np.rint(cycles)) @ translations)
    period = np.hypot(*translations.T).min()
    stretch = np.maximum(np.minimum(_UNSEEN_STRETCH * sides, _UNSEEN_SLIP * period), 0.5)
    shear = np.maximum(np.minimum(_UNSEEN_SHEAR * sides, 2 * _UNSEEN_SLIP * period), 0.5)
    return slips[:, axis], (slips[:, axis] <= stretch) & (slips[:, 1 - axis] <= shear)
