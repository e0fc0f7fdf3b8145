"""The parts of the samples that a synthesis learns from: cropped, mirrored and turned."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.texture import Mask, Texture

FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE = 1, 2, 4
"""The bits of a turn. The flips come first."""
AUGMENTS = {
    "flips": (0, FLIP_COLUMNS, FLIP_ROWS, FLIP_COLUMNS | FLIP_ROWS),
    "rotations": (0, FLIP_COLUMNS | TRANSPOSE, FLIP_COLUMNS | FLIP_ROWS, FLIP_ROWS | TRANSPOSE),
    "both": tuple(range(8)),
}
Box = tuple[slice, slice]


@dataclass(frozen=True)
class Piece:
    sample: int
    box: Box
    turn: int

    def cut(self, image: NDArray) -> NDArray:
        """The piece, from any array that has its sample's rows and columns."""
        part = image[self.box]
        part = part[:: -1 if self.turn & FLIP_ROWS else 1, :: -1 if self.turn & FLIP_COLUMNS else 1]
        return part.swapaxes(0, 1) if self.turn & TRANSPOSE else part

    def texture(self, samples: Sequence[Texture]) -> Texture:
        sample = samples[self.sample]
        piece = sample.with_values(self.cut(sample.values))
        return piece if sample.missing is None else piece.without(self.cut(sample.missing))


def box_around(mask: Mask, *, least: int = 0, most: int = 0, scale: int = 1) -> Box:
    """The true pixels' bounding box, with a margin of `scale` times its longer side.

    The margin is kept from `least` to `most`. With no true pixel, the box is the top left corner.
    """
    rows, columns = (np.flatnonzero(mask.any(axis=axis)).tolist() or [0] for axis in (1, 0))
    extent = max(rows[-1] - rows[0], columns[-1] - columns[0]) + 1
    margin = min(max(scale * extent, least), most)
    return (
        slice(max(rows[0] - margin, 0), rows[-1] + 1 + margin),
        slice(max(columns[0] - margin, 0), columns[-1] + 1 + margin),
    )
