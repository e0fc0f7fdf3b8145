"""Each cell of the top level with the finer pixels beneath it, to judge and cut a seam closely."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.core.byte_distance import MAX_WEIGHT, RUN
from texsyn.resample.coherent.atlas import Atlas
from texsyn.resample.coherent.features import Bytes
from texsyn.resample.coherent.guide import Guide

DEPTH = 3
"""Levels in a cell's detail: 1, 4 and 16 pixels."""


class Detail:
    def __init__(self, atlas: Atlas, guides: Sequence[Guide]) -> None:
        sheets = atlas.sheets[-DEPTH:]
        self.cells = stack_levels([sheet.features for sheet in sheets]).reshape(
            len(sheets[-1].usable), -1
        )
        """(sites, bytes)"""
        # Each level counts the same, though a coarse one has fewer pixels and less contrast.
        spreads = [sheet.pixels[sheet.sites].var(axis=0).sum() + 1 for sheet in sheets]
        shares = [4**n / spread * spreads[0] for n, spread in enumerate(spreads)]
        channels = sheets[0].features.shape[2]
        flat = [
            np.full((side, side, channels), min(max(round(share), 1), MAX_WEIGHT), np.uint8)
            for share, side in zip(shares, 2 ** np.arange(len(sheets))[::-1], strict=True)
        ]
        self.weights: NDArray[np.int16] = stack_levels(flat)[0, 0].astype(np.int16)
        self.top_spread = float(spreads[-1])
        self.spread = float(sum(w[..., 0].sum() * s for w, s in zip(flat, spreads, strict=True)))
        """Half the distance between two unrelated cells."""
        self.given: tuple[Bytes, ...] = ()
        """The data's own detail as (rows, columns, bytes), and which of those bytes it has."""
        if guides := guides[-DEPTH:]:
            known = [np.broadcast_to(g.trust[..., None] > 0, g.features.shape) for g in guides]
            self.given = stack_levels([guide.features for guide in guides]), stack_levels(known)


def stack_levels(images: Sequence[NDArray]) -> Bytes:
    """(rows, columns, whole runs of bytes) at the last, coarsest, of some levels."""
    rows, columns, channels = images[-1].shape
    length = channels * (4 ** len(images) - 1) // 3
    stacked = np.zeros((rows, columns, -(-length // RUN) * RUN), np.uint8)
    start = 0
    for n, image in enumerate(reversed(images)):
        for y, x in np.ndindex(2**n, 2**n):
            part = image[y :: 2**n, x :: 2**n]
            stacked[: part.shape[0], : part.shape[1], start : start + channels] = part
            start += channels
    return stacked
