"""The price of showing again what the neighbours of a patch show.

A place that continues its neighbour fits it perfectly, and so does that neighbour's mirror image.
The one would copy the sample, and the other make a butterfly. Both put a pixel of the sample where
that same pixel lies already, and a repeat close by puts it near there.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.methods.multiscale.coherent.axes import Triple, offsets
from texsyn.methods.multiscale.coherent.plan import Plan
from texsyn.methods.multiscale.coherent.stack import Stack
from texsyn.methods.multiscale.problem import Problem
from texsyn.methods.replay.turns import source_step

_PROBES = 5, 3
"""The cells across a patch that are looked at, in a picture and in a volume."""
_NEAR = 0.6
"""A repeat at this share of a patch's side has a price of 1, which falls with the distance."""
_HIGHEST_PRICE = 7.0
"""The price of continuing a neighbour: a factor of a thousand on its misfit."""
_FEW_PLACES = 1.5
"""The chance that a patch may repeat for free is this divided by its number of places. That leaves
some choice among few places, such as four slabs."""


class Repeats:
    def __init__(self, problem: Problem, stack: Stack, plan: Plan, size: Triple) -> None:
        """`size` is that of a patch with its overlap, in cells of the top level."""
        self._stack = stack
        count = _PROBES[plan.is_volume]
        lines = np.ix_(*(np.unique(np.linspace(0, n - 1, count).round().astype(int)) for n in size))
        self._probes = np.ravel_multi_index(lines, size.tolist()).reshape(-1)
        self._offsets = offsets(size, stack.levels[-1].steps)[lines].reshape(-1)
        self._near = _NEAR * (plan.step * plan.cells[-1]).astype(np.float32)
        pieces = problem.material.pieces
        self._images = np.array([(piece.sample, piece.zone) for piece in pieces]) @ (1 << 8, 1)
        """The pieces that have one number here show the same picture."""
        steps = [source_step([1, 0], [0, 1], p.turn, *(p.warp or (None, None))) for p in pieces]
        scales = np.array([p.warp[1] if p.warp else 1 for p in pieces])
        self._turns = (np.array(steps) * scales[:, None, None]).astype(np.float32)
        """(pieces, 2, 2): from a step in a piece to the step in its picture."""

    def prices(
        self, places: NDArray, old: NDArray, choices: NDArray, rng: np.random.Generator
    ) -> NDArray:
        """For (patches, n) places. `old` are the sites that lie under the patches, or -1, and each
        patch has so many `choices` of place in all."""
        old = old.reshape(len(old), -1)[:, self._probes]
        used = np.flatnonzero((old >= 0).any(axis=0))
        if not len(used):
            return np.zeros(places.shape)
        old = old[:, None, used]
        old_images, old_at = self._origins(old)
        new_images, new_at = self._origins(places[..., None] + self._offsets[used])
        squares = np.square((new_at - old_at) / self._near[:, None, None, None]).sum(axis=0)
        nearest = np.where((old >= 0) & (new_images == old_images), squares, np.inf).min(axis=2)
        is_priced = rng.random(len(places)) * choices > _FEW_PLACES
        return is_priced[:, None] / np.sqrt(np.maximum(nearest, _HIGHEST_PRICE**-2))

    def _origins(self, sites: NDArray) -> tuple[NDArray, NDArray]:
        """The picture that each site shows, and the (3, ...) position from its middle."""
        pieces, coordinates = self._stack.locate(sites)
        at = coordinates.astype(np.float32)
        if len(self._images) > 1:
            at -= (self._stack.sizes.T[:, pieces] - 1) / 2
            at[1:] = np.einsum("...ab,b...->a...", self._turns[pieces], at[1:])
        return self._images[pieces], at
