"""The finest grain of an image, which gives the simulated detail its strength and its colours."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.windows import OUTLIER
from texsyn.methods.interpolation.alignment import Scale
from texsyn.methods.interpolation.planes import Units

STENCIL = np.array([[1, -3, 1], [-3, 8, -3], [1, -3, 1]])
"""The contrast that measures grain: the second difference down of that across, less the Laplacian.

The first term sees only the finest grain. The second is for a grain along the rows or columns.
"""
_REACH = 2  # in blocks. With 1, the edges in photographs were streaked.
_FLAT = 1e-60  # stands for no energy, which has no reciprocal
# A surface cannot be darker than black, so one of high contrast hides less than its grain suggests.
# The grain in areas levels off at this share of the brightness, divided by how fine they
# become. Without that, gravel of a few pixels a stone disappeared under a veil of grain.
_MOST_GRAIN = 0.2


def local_grain(
    planes: NDArray, units: Units, scale: Scale, step: Scale
) -> tuple[NDArray, NDArray]:
    """The contrast at each pixel of `planes`, and its typical size for each block of 2x2.

    An edge or a spot is no grain. A harmonic mean overlooks them, since it follows the quiet
    blocks nearby. Between points it is unknown where an edge runs, so they keep a block's own
    size, unless that is an outlier's. The planes are finer than the input by `scale`, and
    will be so by a `step` more.
    """
    down = planes[:, :-2] + planes[:, 2:] - 3 * planes[:, 1:-1]
    contrasts = down[..., :-2] + down[..., 2:] - 3 * down[..., 1:-1] - planes[:, 1:-1, 1:-1]
    contrasts = np.pad(contrasts, [(0, 0), (1, 1), (1, 1)], "edge")
    energy, fineness = _block_energy(contrasts), max(scale.times(step)[:2])
    quietness, gain = 1 / (energy + _FLAT), np.sum(STENCIL**2)
    if scale.areas and not units.low.any():
        brightness = _block_energy(planes - units.limits[:, :1, None])
        quietness += 1 / (gain * (_MOST_GRAIN / fineness) ** 2 * brightness + _FLAT)
    quietness, side = np.pad(quietness, _REACH, "edge"), 2 * _REACH + 1
    for count in energy.shape:  # down, then across
        quietness = np.mean([quietness[start : start + count] for start in range(side)], axis=0).T
    typical = 1 / quietness
    if not scale.areas:
        typical = np.where(energy < (OUTLIER / 2) ** 2 * typical, energy, typical)
    if scale[:2] == (1, 1):  # the input's rounding errors are no grain either
        typical = (typical - gain * np.sum(units.rounding**2) / 12).clip(0)
    return contrasts, np.ascontiguousarray(np.sqrt(typical))


def _block_energy(planes: NDArray) -> NDArray:
    """The sum of the planes' squares, averaged over each block and the pixels round it."""
    energy = np.einsum("cij,cij->ij", planes, planes)
    energy = np.pad(energy, [(1, 1 + side % 2) for side in energy.shape], "edge")
    for _ in range(2):  # down, then across
        energy = ((energy[:-2:2] + 3 * (energy[1:-1:2] + energy[2::2]) + energy[3::2]) / 8).T
    return energy
