"""The parts of the samples that a synthesis learns from: cropped, mirrored, turned and scaled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import label_pixels
from texsyn.data.constraints import Job
from texsyn.data.conversion import same_picture
from texsyn.data.errors import OptionError, check_choice
from texsyn.data.geometry import Box, box_around
from texsyn.data.limits import MAX_LEARNT_CELLS, MAX_RADIUS, MAX_SIDE, MAX_WARPED_CELLS, Shape
from texsyn.data.texture import Mask, Texture
from texsyn.data.variables import Channels
from texsyn.methods.replay.source_cells import SourceCells
from texsyn.methods.replay.turns import FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE, source_step

AUGMENTS = {
    "flips": (0, FLIP_COLUMNS, FLIP_ROWS, FLIP_COLUMNS | FLIP_ROWS),
    "rotations": (0, FLIP_COLUMNS | TRANSPOSE, FLIP_COLUMNS | FLIP_ROWS, FLIP_ROWS | TRANSPOSE),
    "both": tuple(range(8)),
}
# Even a small hole learns from this many pixels around it, the size of the samples on which the
# defaults were chosen.
_LEAST_SURROUNDINGS = 256
# Positions are rounded to this many decimals, so that the error in a right angle's sine neither
# adds a row nor leaves the image.
_DECIMALS = 6


@dataclass(frozen=True)
class Piece:
    """A box of the sample with this number, turned by the bits of `replay.turns`."""

    sample: int
    box: Box
    turn: int = 0
    warp: tuple[float, float] | None = None
    """The angle in degrees and the scale, which come after the turn."""
    zone: int = 0

    def cut(self, image: NDArray) -> NDArray:
        """The piece without its warp, from any array that has its sample's shape."""
        part, rows = image[self.box], len(self.box) - 2
        for flip, axis in (FLIP_ROWS, rows), (FLIP_COLUMNS, rows + 1):
            part = np.flip(part, axis) if self.turn & flip else part
        return part.swapaxes(rows, rows + 1) if self.turn & TRANSPOSE else part

    def locate(self, sample: Texture, first: Channels) -> tuple[SourceCells, Mask]:
        """Where each cell of the piece lies in `sample`, and whether it has data there."""
        indices = np.indices(sample.shape, np.uint16, sparse=True)
        *plane, row, column = (self.cut(np.broadcast_to(index, sample.shape)) for index in indices)
        if self.warp is None:
            return self._source_cells(plane, row, column), self.cut(sample.known)
        angle, scale = self.warp
        shape = _warped_shape(row.shape, angle, scale)
        lines = np.indices(shape, sparse=True)
        steps = [line - (side - 1) / 2 for line, side in zip(lines, shape, strict=True)]
        down, right = source_step(steps[-2], steps[-1], self.turn, angle, scale)
        exact = [
            np.broadcast_to((step + (int(at.min()) + int(at.max())) / 2).round(_DECIMALS), shape)
            for step, at in ((down, row), (right, column))
        ]
        if plane:
            nearest = (2 * lines[0] + 1) * len(row) // (2 * shape[0])
            plane = [np.broadcast_to(plane[0][nearest, 0, 0], shape)]
        row, column, usable = _nearest_pixels(sample, self.box, first, plane, exact)
        cells = self._source_cells(plane, row, column)._replace(
            angle=np.broadcast_to(np.float32(angle), shape),
            scale=np.broadcast_to(np.float32(scale), shape),
            offset=np.where(
                usable[..., None], np.stack([exact[0] - row, exact[1] - column], -1), 0
            ).astype(np.float16),
        )
        return cells, usable

    def _source_cells(self, plane: list[NDArray], row: NDArray, column: NDArray) -> SourceCells:
        source = np.broadcast_to(np.uint16(self.sample), row.shape)
        turn = np.broadcast_to(np.uint8(self.turn), row.shape)
        return SourceCells(source, plane[0] if plane else None, row, column, turn)


def cut_pieces(
    job: Job, warps: Sequence[tuple[float, float] | None], augment: str | None, near_hole: bool
) -> list[Piece]:
    """A piece for each sample, turn and warp. With `near_hole`, a large picture is cropped."""
    if augment is not None:
        check_choice("augment", augment, AUGMENTS)
    boxes = [_learning_box(sample, job, near_hole) for sample in job.samples]
    pieces = [
        Piece(index, box, turn, warp, zone)
        for zone, warp in enumerate(warps)
        for index, box in enumerate(boxes)
        for turn in (AUGMENTS[augment] if augment else (0,))
    ]
    cells = 0
    for piece in pieces:
        shape = piece.cut(job.samples[piece.sample].pixels).shape[:-1]
        cells += math.prod(_warped_shape(shape, *piece.warp) if piece.warp else shape)
    if cells > (MAX_WARPED_CELLS if warps[0] else MAX_LEARNT_CELLS):
        raise OptionError(
            f"{job.samples[0].name}: would have {cells:,} cells in all its turns and scales, which "
            "is too many; crop it, or ask for less of --augment, --rotate and --scale."
        )
    return pieces


def _warped_shape(shape: Shape, angle: float, scale: float) -> Shape:
    *planes, rows, columns = shape
    cos, sin = abs(math.cos(math.radians(angle))), abs(math.sin(math.radians(angle)))
    sides = (*planes, rows * cos + columns * sin, rows * sin + columns * cos)
    return tuple(math.ceil(round(side * scale, _DECIMALS)) for side in sides)


def _nearest_pixels(
    sample: Texture, box: Box, first: Channels, plane: list[NDArray], exact: list[NDArray]
) -> tuple[NDArray, NDArray, Mask]:
    """The pixel that stands for each exact place, and whether all four round it have data.

    For categories it is the nearest of the category with most bilinear weight, which keeps the
    borders smooth.
    """
    bounds = [span.indices(side) for span, side in zip(box[-2:], sample.shape[-2:], strict=True)]
    usable, choices = np.ones(exact[0].shape, bool), []
    for place, (start, stop, _) in zip(exact, bounds, strict=True):
        usable &= (place >= start) & (place <= stop - 1)
        place = place.clip(start, stop - 1).astype(np.float32)
        below, fraction = np.floor(place), place % 1
        ends = (below, 1 - fraction), (np.ceil(place), fraction)
        choices.append([(end.astype(np.uint16), weight) for end, weight in ends])
    corners = [((*plane, r, c), down * right) for r, down in choices[0] for c, right in choices[1]]
    scores = np.array([weight for _, weight in corners])
    if sample.missing is not None:
        usable &= ~np.any([sample.missing[where] for where, _ in corners], axis=0)
    if first.categories is not None:
        labels = label_pixels(sample.pixels[..., first.span], first.categories)
        around = np.array([labels[where] for where, _ in corners])
        votes = np.array([((around == label) * scores).sum(axis=0) for label in around])
        scores = votes + scores / 1000
    best = scores.argmax(axis=0)
    row, column = (np.choose(best, [where[axis] for where, _ in corners]) for axis in (-2, -1))
    return row, column, usable


def _learning_box(sample: Texture, job: Job, near_hole: bool) -> Box:
    """The part of a sample that has data; of a picture with a hole, the part around the hole.

    That keeps the time in step with the hole, and the filling in the local light and scale.
    """
    if sample.missing is None:
        return (slice(None),) * len(sample.shape)
    canvas = job.canvas
    if near_hole and canvas.fixed is not None and same_picture(sample, canvas.template):
        hole = ~canvas.fixed
        if hole.any() and np.array_equal(hole, sample.missing):
            return box_around(hole, least=_LEAST_SURROUNDINGS, most=MAX_SIDE, scale=2)
    return box_around(sample.known, least=MAX_RADIUS, most=MAX_RADIUS)
