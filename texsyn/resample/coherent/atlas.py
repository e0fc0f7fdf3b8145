"""All samples on one sheet, at every level, so that one number names a source pixel."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.byte_distance import RUN
from texsyn.errors import TexsynError
from texsyn.resample.coherent.features import FULL, Bytes, Encoder, Layer, build_pyramid
from texsyn.resample.coherent.plan import Plan
from texsyn.texture import Mask, Texture
from texsyn.workers import Workers

_MAX_LISTED_SITES = 1 << 18


@dataclass(frozen=True)
class Sheet:
    """One level of the atlas. A site is an index into its pixels, row by row."""

    features: Bytes
    """(rows, columns, channels). Margins mirror the samples, and gaps are smoothed over."""
    usable: Mask
    """For each site, whether it may be a source."""
    sites: NDArray[np.int64]
    """Usable sites to try at random."""

    @property
    def width(self) -> int:
        return self.features.shape[1]

    @property
    def pool(self) -> Bytes:
        return self.features.reshape(-1)

    @property
    def pixels(self) -> Bytes:
        return self.features.reshape(-1, self.features.shape[2])


class Atlas:
    """The samples, one under another. The children of (y, x) start at (2y, 2x)."""

    def __init__(
        self, samples: Sequence[Texture], encoder: Encoder, plan: Plan, workers: Workers
    ) -> None:
        cell = 1 << plan.top
        # Room for a patch to hang over a sample's edge, a window around that, and a last run.
        margin = plan.overlap + plan.radius + 1
        sizes = np.array([[-(-side // cell) for side in sample.shape] for sample in samples])
        tops = np.r_[0, np.cumsum(sizes[:, 0] + 2 * margin)]
        rows, columns = int(tops[-1]) + 1, max(int(sizes[:, 1].max()) + 2 * margin, RUN)
        if rows * columns * cell * cell >= 2**31:
            raise TexsynError(
                f"{samples[0].name}: the samples have too many pixels together; "
                "use fewer or smaller ones, fewer --levels, or no --augment."
            )
        self.boxes = np.c_[tops[:-1] + margin, np.full(len(sizes), margin), sizes]
        """Each sample's top, left, height and width on the top level."""
        self._corners = self.boxes[:, :2] * cell
        self._widths = np.array([sample.shape[1] for sample in samples])
        self._firsts = np.r_[0, np.cumsum([np.prod(sample.shape) for sample in samples])]
        pyramids = [
            _smooth_gaps(build_pyramid(encoder.layer(s.pixels, s.known), plan.levels, workers), s)
            for s in samples
        ]
        self.sheets = []
        for level in range(plan.levels):
            zoom = cell >> level
            channels = pyramids[0][0].features.shape[2]
            features = np.zeros((rows * zoom, columns * zoom, channels), np.uint8)
            cover = np.zeros(features.shape[:2], np.uint8)
            for pyramid, box in zip(pyramids, self.boxes * zoom, strict=True):
                _paste(pyramid[level], features, cover, box, margin * zoom)
            usable = (cover >= min(FULL // 2, cover.max())).reshape(-1)
            self.sheets.append(Sheet(features, usable, _some_sites(usable)))
        self.cover = cover
        """Of the top level."""

    def sample_indices(self, sites: NDArray) -> NDArray[np.int32]:
        """For sites of level 0, the index in the samples' pixels laid end to end; -1 stays."""
        width = self.sheets[0].width
        rows = np.arange(len(self.sheets[0].features))
        owner = np.maximum(np.searchsorted(self._corners[:, 0], rows, "right") - 1, 0)
        top, left = self._corners[owner].T
        shift = self._firsts[owner] + (rows - top) * self._widths[owner] - left - rows * width
        return np.where(sites < 0, -1, sites + shift.astype(np.int32)[sites // width])


def _smooth_gaps(pyramid: list[Layer], sample: Texture) -> list[Layer]:
    """Fill what has no data from the level above, so that a window near a gap can be compared."""
    if sample.missing is not None:
        top = pyramid[-1]
        top.features[top.cover == 0] = top.features[top.cover > 0].mean(axis=0)
        for coarse, fine in zip(pyramid[:0:-1], pyramid[-2::-1], strict=True):
            y, x = np.nonzero(fine.cover == 0)
            fine.features[y, x] = coarse.features[y >> 1, x >> 1]
    return pyramid


def _paste(layer: Layer, features: Bytes, cover: Bytes, box: NDArray, margin: int) -> None:
    top, left, height, width = box
    rows, columns = layer.cover.shape
    cover[top : top + rows, left : left + columns] = layer.cover
    widths = (margin, margin + height - rows), (margin, margin + width - columns), (0, 0)
    padded = np.pad(layer.features, widths, "symmetric")
    features[top - margin : top + height + margin, : padded.shape[1]] = padded


def _some_sites(usable: Mask) -> NDArray[np.int64]:
    stride = int(np.count_nonzero(usable)) // _MAX_LISTED_SITES | 1
    sites = np.flatnonzero(usable[::stride]) * stride
    return sites if len(sites) else np.flatnonzero(usable)
