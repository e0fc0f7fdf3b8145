"""Which cells around a cell may be compared, and how much each of them tells about it.

In a plane, a few dozen known cells surround a cell to a distance of several ranges, so the nearest
are taken. In a volume even hundreds form only a small ball, which cannot show where a channel is
heading. There the cells are taken that correlate best with it in the samples. They lie along its
channel and in its bed, and as far off as the next meander.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.methods.multiscale.direct.continuity import measure_correlations
from texsyn.methods.multiscale.direct.encoding import Encoded
from texsyn.methods.multiscale.problem import Problem

# A neighbour lies within this many ranges, or this many cells if that is farther. Thin channels in
# a volume have ranges of about two cells, and meanders ten times as long.
_PLANE_RADIUS, _VOLUME_RADIUS = 8.0, 30.0
# A lag is at most this share of the sample's side, since few places have room for a longer one.
_PLANE_SHARE, _VOLUME_SHARE = 0.3, 0.45
# A limit on the table of offsets, so that looking through all of it takes about 0.1 ms.
_MOST_OFFSETS = 1 << 17
# The neighbourhood's axes are in proportion to this power of the ranges. At 1, twice as many
# channels broke in a fan.
_ANISOTROPY = 0.5
# Closeness fades by about this share with each range. Without it, thin channels broke more often.
_FADING = 0.12
# In a volume, nearness counts like this much correlation. It orders the cells that have none.
_NEARNESS = 0.1


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The offsets at which a known cell may be compared, the closest first."""

    offsets: NDArray[np.int64]
    closeness: NDArray[np.float64]
    """How much a cell at each offset tells, relative to the others."""
    steps: NDArray[np.float64]
    """The distance of one cell along each axis, in units of `Continuity.ranges`."""

    @property
    def reach(self) -> NDArray[np.int64]:
        return abs(self.offsets).max(axis=0)


def choose_neighbourhood(problem: Problem, first: Encoded, ranges: NDArray) -> Neighbourhood:
    """An ellipsoid that is longest where the `first` variable is most continuous."""
    shape = np.array(problem.shape)
    longest = np.max([mask.shape for mask in problem.usable], axis=0) - 1
    room = np.where(problem.wrap, (shape - 1) // 2, shape - 1)
    is_volume = room.all() and longest.all()
    radius, share = (_VOLUME_RADIUS, _VOLUME_SHARE) if is_volume else (_PLANE_RADIUS, _PLANE_SHARE)
    limit = np.minimum(room, np.ceil(longest * share))
    mean = np.exp(np.log(ranges[limit > 0]).mean()) if limit.any() else 1.0
    steps = ((mean / ranges) ** _ANISOTROPY / mean).round(6)
    offsets, distances = _ellipsoid(steps, radius / min(mean, 1), limit)
    if is_volume:
        closeness = measure_correlations(first, offsets) / (1 + _FADING * distances)
        closeness += _NEARNESS / (1 + distances)
    else:
        # A variable that is given in the cell itself counts as if it were a quarter of a step away.
        least = distances[distances > 0].min(initial=1) / 4
        closeness = np.exp(-_FADING * distances) / np.maximum(distances, least)
    # Rounded, so that the last bits of a platform's `exp` do not decide the order.
    order = np.argsort(-closeness.round(9), kind="stable")
    return Neighbourhood(offsets[order], closeness[order], steps)


def _ellipsoid(steps: NDArray, radius: float, limit: NDArray) -> tuple[NDArray, NDArray]:
    """The offsets within `radius`, or a smaller one if they are too many, and their lengths."""
    while True:
        reach = np.minimum(limit, np.maximum(1, radius / steps)).astype(int)
        if np.prod(2 * reach + 1) <= _MOST_OFFSETS:
            break
        radius *= 0.9
    offsets = np.indices(2 * reach + 1).reshape(3, -1).T - reach
    distances = np.sqrt(((offsets * steps) ** 2).sum(axis=1))
    inside = (distances <= radius) | (abs(offsets).sum(axis=1) <= 1)
    return offsets[inside], distances[inside]
