"""Prices on the blocks of the samples, which hold one output to its targets.

Left alone, the best match favours the bland parts of a sample, and the same few. So quilting and
refining both add a block's price to the logarithm of its misfit. The price of a target rises with
the output's excess over it, as in the dual of optimal transport between patches (Galerne, Leclaire
and Rabin, 2018).
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.methods.multiscale.coherent.targets import Targets

_GAP_PRICE = 4.0
"""The price of a block that cannot be copied at all."""
_USE_GAIN, _STATISTICS_GAIN = 0.8, 2.5
"""The price of an excess that is as large as chance would leave it, which grows as the root of
the number of copies. Higher prices hold the targets more closely, but leave worse seams."""
_HIGHEST_PRICE = 1.5
"""The cap on the price of a target. One that the samples cannot meet must not override the fit."""


def gap_prices(targets: Targets) -> NDArray:
    return _GAP_PRICE * targets.blocks.gaps


def block_prices(targets: Targets, copied: NDArray, patches: int, wave: int) -> NDArray:
    """The price of each block, once so many cells of the top level have been `copied` from each.

    The output takes some `patches` in all, of which a `wave` are chosen at the same time.
    """
    if not targets.is_held:
        return np.zeros(len(copied))
    return _use_prices(targets, copied) + _statistics_prices(targets, copied, patches, wave)


def _use_prices(targets: Targets, copied: NDArray) -> NDArray:
    areas = targets.blocks.areas
    mean_uses = copied.sum() / areas.sum()
    # A sliver of a block, at an edge or a gap, would have too noisy a count.
    extra_uses = (copied - mean_uses * areas) / np.maximum(areas, areas.max() / 4)
    prices = _USE_GAIN * extra_uses / np.sqrt(mean_uses + 1)
    return np.asarray(prices.clip(-_HIGHEST_PRICE, _HIGHEST_PRICE))


def _statistics_prices(targets: Targets, copied: NDArray, patches: int, wave: int) -> NDArray:
    # The patches of a wave all correct the same excess at once, so each may correct only its share.
    excesses = np.einsum("nb,b->n", targets.excesses, copied) / targets.patch_area
    prices = _STATISTICS_GAIN * excesses / max(np.sqrt(patches), 3 * wave)
    prices /= max(np.linalg.norm(prices) / _HIGHEST_PRICE, 1)
    return np.asarray(np.einsum("nb,n->b", targets.excesses, prices))
