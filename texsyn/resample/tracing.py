"""From a synthesis's indices into its pieces, to a map onto the images that the user gave."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.constraints import Job, same_picture
from texsyn.errors import warn
from texsyn.resample.pieces import Piece
from texsyn.resample.source_map import SourceMap, checksum
from texsyn.texture import Mask, Texture


class Tracer:
    def __init__(self, job: Job, pieces: Sequence[Piece]) -> None:
        canvas = job.canvas
        self._images = list(job.samples)
        self._table = np.concatenate(
            [_origins(piece, job.samples[piece.sample].shape) for piece in pieces], axis=1
        )
        """(4, pixels of all pieces): sample, row, column and turn."""
        self._fixed = canvas.fixed
        if canvas.fixed is not None and canvas.values is not None:
            rows, columns = np.nonzero(canvas.fixed)
            self._given = np.zeros((4, len(rows)), np.uint16)
            self._given[1:3] = rows, columns
            is_point = np.ones(len(rows), bool)
            if canvas.is_fill:
                self._given[0] = self._index_of(canvas.template)
                is_point = ~canvas.template.known[canvas.fixed]
            values = canvas.values[rows[is_point], columns[is_point]]
            self._given[:3, is_point] = _lookalikes(values, job.samples)
        self._checksums = tuple(checksum(image.values) for image in self._images)

    def trace(self, sources: NDArray) -> SourceMap:
        layers = [part.take(sources) for part in self._table]
        if self._fixed is not None:
            for layer, given in zip(layers, self._given, strict=True):
                layer[self._fixed] = given
        shapes = tuple(image.shape for image in self._images)
        source, row, column, turn = layers
        return SourceMap(source, row, column, turn.astype(np.uint8), shapes, self._checksums)

    def _index_of(self, filled: Texture) -> int:
        """A filled image that is not a sample becomes the map's last source."""
        for index, image in enumerate(self._images):
            if same_picture(image, filled):
                return index
        self._images.append(filled)
        return len(self._images) - 1


def _origins(piece: Piece, shape: tuple[int, int]) -> NDArray[np.uint16]:
    rows, columns = np.indices(shape, np.uint16, sparse=True)
    layers = np.uint16(piece.sample), rows, columns, np.uint16(piece.turn)
    return np.stack([piece.cut(np.broadcast_to(layer, shape)).reshape(-1) for layer in layers])


def _lookalikes(values: NDArray, samples: Sequence[Texture]) -> NDArray:
    """(3, n): the sample, row and column of the pixel nearest to each value."""
    if len(values) == 0:
        return np.empty((3, 0), np.intp)
    from scipy.spatial import KDTree  # slow to import, and needed only for hard data

    pixels = np.concatenate([sample.known_pixels() for sample in samples])
    places = np.concatenate([_places(n, sample.known) for n, sample in enumerate(samples)], axis=1)
    distinct, firsts = np.unique(pixels, axis=0, return_index=True)
    distances, nearest = KDTree(distinct).query(values)
    if np.any(distances):
        warn("some points have values that no sample has; the map gives them the nearest value.")
    return places[:, firsts[nearest]]


def _places(index: int, known: Mask) -> NDArray:
    rows, columns = np.nonzero(known)
    return np.stack([np.full_like(rows, index), rows, columns])
