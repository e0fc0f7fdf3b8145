"""How much each variable counts in a place's cost, and the room that its terms take."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.direct.types import (
    GROUP,
    LABEL_UNIT,
    RUN,
    TREND_GROUP,
    Scratch,
    Search,
    Terms,
    Variables,
)
from texsyn.methods.multiscale.direct.continuity import Continuity
from texsyn.methods.multiscale.direct.encoding import Encoded

# What a place costs if every label differs, or if its values are unrelated. It is half of what
# 16 bits hold: large, so that small weights survive rounding, yet poor places still differ.
_FULL_COST = 32000
# Even a guide that is followed at any cost leaves the texture this share, to choose among equals.
_LEAST_TEXTURE = 0.05
# In a smooth field, a gap between the two kriging estimates counts this many times as much as the
# same gap at every neighbour. At 3, a Gaussian field came out rougher, and at 8 less accurate.
_TREND_WEIGHT = 5.0


def weigh_variables(
    encoded: list[Encoded], continuities: list[Continuity], guide_weight: float, reach: NDArray
) -> Variables:
    """The variables that are made have a continuity each, and count alike. So do the guides."""
    made, guides = len(continuities), len(encoded) - len(continuities)
    guided = min(guide_weight, 1 - _LEAST_TEXTURE) if guides else 0
    shares = [(1 - guided) / made] * made + [guided / max(guides, 1)] * guides
    # Beside categories, the kriging estimates would outweigh the shapes and break them.
    has_shapes = any(one.categories for one in encoded[:made])
    is_smooth = [one.is_smooth and not has_shapes for one in continuities] + [False] * guides
    units = [LABEL_UNIT if one.categories else max(one.spread, 1) * one.channels for one in encoded]
    weights = _FULL_COST * np.array(shares) / units
    return Variables(
        made=made,
        channels=np.cumsum([0] + [one.channels for one in encoded]),
        weights=weights,
        has_labels=np.array([bool(one.categories) for one in encoded]),
        trend_weights=_TREND_WEIGHT * weights * is_smooth,
        covariances=np.array([one.covariances(2 * reach) for one in continuities]),
    )


def make_room(search: Search, channels: int, classes: int) -> tuple[Scratch, Terms]:
    """What one call of the kernel works in."""
    runs = (search.runs + 1) * (search.continued + 1)
    scratch = Scratch(
        rows=np.empty(search.neighbours, np.int64),
        cells=np.empty(search.neighbours, np.int64),
        system=np.empty((TREND_GROUP + 1, TREND_GROUP + 1)),
        odds=np.empty(classes),
        tolerances=np.empty(classes),
        proposed=np.empty(search.continued, np.int64),
        starts=np.empty(runs, np.int64),
        costs=np.empty((runs, RUN), np.uint16),
        least=np.empty(search.best, np.int64),
    )
    rows = channels * max(search.neighbours + 1, TREND_GROUP) + GROUP
    labels, trends, values = np.zeros((3, rows, 3), np.int32)
    return scratch, Terms(labels, trends, values, np.zeros(3, np.int64))
