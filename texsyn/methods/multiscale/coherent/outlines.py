"""The joints, cracks and rims of a picture, and each pixel's distance from them.

Any filter for lines finds some in any picture. But the strongest pixels of mere noise join up only
when nearly half of all pixels are taken, and outlines far sooner. So of several filters, the one is
chosen whose pixels join up first, and none if none does so early.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from texsyn.core.coherent.clusters import grow_clusters
from texsyn.data.geometry import along
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import box_sums, local_sums

_LARGEST_SIDE = 340
"""A larger picture is shrunk to within this side, at which its joints are a few pixels wide."""
_LEAST_SIDE = 48
"""In a smaller picture, noise too often joins up by chance."""
_REACHES = 3, 7
"""A filter finds lines that are up to twice this many pixels wide."""
_MOST_COVER = 0.34
"""The most pixels that outlines may need to join up. Paving needs 8% to 32%, heaps of gravel about
38%, and bark, grass and rock from 40% to 50%."""
_MOST_STEP_COVER = 0.2
"""The same for steps, which any rough relief has. Flat tiles of a mosaic need about 8%."""
_SPARE_COVER = 0.07
"""This share of the pixels is taken beyond those that just join up, so that faint joints close."""
_TINT_GAIN = 0.25
"""A deviation of the stones' tints, as a share of the range of depths. With more, outlines are left
open to keep a tint."""
_LEAST_TINT = 8.0
"""Tints that deviate by fewer steps of a byte than this are hard to see, and count for less."""
_FARTHEST = 48
"""Distances are measured up to this many shrunk pixels, which few stones exceed."""
_BLOCK = 8
"""The usual strength of lines is found in blocks of this side."""


@dataclass(frozen=True)
class LineFilter:
    """Finds thin lines that are darker than both their sides, or else steps."""

    shade: NDArray | None
    """The mix of channels in which the lines are dark; None for steps in any channel."""
    reach: int

    def strength(self, picture: NDArray, known: Mask) -> NDArray:
        """For (channels, rows, columns) whose gaps are filled. It is 0 where not `known`."""
        if self.shade is None:
            smooth = _blurred(picture, 1)
            steps = (np.square(np.gradient(smooth, axis=axis)).sum(axis=0) for axis in (1, 2))
            strength = np.sqrt(np.add(*steps))[None]
        else:
            # Whole sixteenths of a step are filtered twice as fast as floats.
            shades = np.einsum("c,cyx->yx", 16 * self.shade, picture)[None]
            shades = _blurred(shades, self.reach // 3).astype(np.int16)
            strength = -_local_maxima(-_local_maxima(shades, self.reach), self.reach) - shades
        # Lines are judged against others near by, or all would be found in the roughest part.
        strength = np.multiply(strength[0], known, dtype=np.float32)
        return strength / (_usual(strength, known) + 1e-6)


@dataclass(frozen=True)
class Outlines:
    """How the outlines of a texture are found in any picture of it."""

    zoom: int
    """The factor by which a picture is shrunk first."""
    line_filter: LineFilter
    threshold: float
    mean_distance: float
    """The mean distance from an outline, in shrunk pixels."""
    tint_mix: NDArray
    """The mix of channels in which the stones differ most, scaled to a deviation of 1."""
    mean_tint: float

    @property
    def stone_width(self) -> float:
        """In pixels. A disc is six times as wide as the mean distance from its rim."""
        return 6 * self.mean_distance * self.zoom

    def describe(
        self, features: NDArray, known: Mask, is_tile: bool
    ) -> tuple[NDArray[np.uint8], Mask]:
        """Two channels for (rows, columns, channels): each pixel's tint, and its depth in a stone.

        The depth levels off inside a stone, as in Lefebvre and Hoppe's appearance space (2006). It
        is sure only where no gap, which may hide an outline, lies nearer; the mask says where.
        """
        picture, is_known = _shrunk(features, known, self.zoom)
        # A tile is continued by a stone's width, so that its outlines go on across the wrap.
        margin = round(self.stone_width / self.zoom) * is_tile
        picture = np.pad(picture, ((0, 0), (margin, margin), (margin, margin)), "wrap")
        is_known = np.pad(is_known, margin, "wrap")
        strength = self.line_filter.strength(picture, is_known)
        distances = _distances(_lines(strength, self.threshold, self.line_filter.reach))
        depths = 1 - np.exp(-distances / self.mean_distance)
        colours = _stone_colours(picture, depths, self.mean_distance)
        tints = np.einsum("c,cyx->yx", self.tint_mix, colours) - self.mean_tint
        # An outline has no tint, so that stones of any two tints may meet there.
        tints *= np.minimum(2 * depths, 1) * _TINT_GAIN
        channels = np.rint(255 * np.stack([0.5 + tints, depths], axis=2).clip(0, 1)).astype(
            np.uint8
        )
        is_sure = is_known if is_known.all() else is_known & (distances <= _distances(~is_known))
        rows, columns = (margin + np.arange(side) // self.zoom for side in known.shape)
        return channels[rows][:, columns], is_sure[rows][:, columns] & known


def find_outlines(features: NDArray, known: Mask) -> Outlines | None:
    """The outlines of (rows, columns, channels), or None if it has none."""
    zoom = int(np.sqrt(np.count_nonzero(known)) // _LARGEST_SIDE) + 1
    picture, known = _shrunk(features, known, zoom)
    if min(known.shape) < _LEAST_SIDE or np.count_nonzero(known) < _LEAST_SIDE**2:
        return None
    if (chosen := _choose_filter(picture, known)) is None:
        return None
    line_filter, cover = chosen
    strength = line_filter.strength(picture, known)
    threshold = float(np.quantile(strength[known], 1 - cover - _SPARE_COVER))
    is_line = _lines(strength, threshold, line_filter.reach)
    if not is_line.any():
        return None
    distances = _distances(is_line)
    mean_distance = float(distances[known & ~is_line].mean())
    colours = _stone_colours(picture, 1 - np.exp(-distances / mean_distance), mean_distance)
    colours = colours[:, known & (distances >= mean_distance)]
    mix = _main_directions(colours - colours.mean(axis=1, keepdims=True))[0]
    mix = mix / max((mix @ colours).std(), _LEAST_TINT)
    return Outlines(zoom, line_filter, threshold, mean_distance, mix, float((mix @ colours).mean()))


def _stone_colours(picture: NDArray, depths: NDArray, mean_distance: float) -> NDArray:
    """The local mean colour, without the outlines and the grain."""
    weights, reach = np.square(depths)[None], (0, *[max(round(mean_distance * 0.4), 1)] * 2)
    return local_sums(picture * weights, reach) / (local_sums(weights, reach) + 1e-3)


def _main_directions(cells: NDArray) -> NDArray:
    """The principal axes of centred (channels, cells), the strongest first."""
    axes = np.linalg.eigh(np.einsum("ap,bp->ab", cells, cells))[1].T[::-1]
    return axes * np.sign(axes[:, :1] + 1e-9)  # Libraries differ in the signs that they return.


def _line_filters(picture: NDArray) -> Iterator[LineFilter]:
    """Dark and light lines in the two main directions of colour, narrow and wide; and steps."""
    reach = (0, _REACHES[0], _REACHES[0])
    fine = picture - local_sums(picture, reach) / (2 * reach[1] + 1) ** 2
    for direction in _main_directions(fine.reshape(len(fine), -1))[:2]:
        for sign in (1, -1):
            yield from (LineFilter(sign * direction, reach) for reach in _REACHES)
    yield LineFilter(None, _REACHES[0])


def _usual(strength: NDArray, known: Mask) -> NDArray:
    """The mean strength over about a quarter of the picture's side, drawn to the mean of all."""
    tops, lefts = (np.arange(0, side, _BLOCK) for side in known.shape)
    both = np.stack([strength, known], dtype=np.float32)
    blocks = np.add.reduceat(np.add.reduceat(both, lefts, axis=2), tops, axis=1)
    reach = max(min(blocks.shape[1:]) // 8, 1)
    blocks = np.pad(blocks, ((0, 0), (reach, reach), (reach, reach)))
    sums, counts = box_sums(blocks, (1, 2 * reach + 1, 2 * reach + 1))
    means = sums / np.maximum(counts, 1) + sums.sum() / max(counts.sum(), 1) / 3
    return means.repeat(_BLOCK, axis=0).repeat(_BLOCK, axis=1)[: len(known), : known.shape[1]]


def _choose_filter(picture: NDArray, known: Mask) -> tuple[LineFilter, float] | None:
    """The filter whose strongest pixels join up first, and the share of pixels that this takes."""
    joined = []
    halved = _shrunk(np.moveaxis(picture, 0, 2), known, 2)
    for line_filter in _line_filters(halved[0]):
        # A wide filter is tried as a narrow one on half the picture, which is four times as fast.
        tried, mask = (picture, known) if line_filter.reach == _REACHES[0] else halved
        strength = replace(line_filter, reach=_REACHES[0]).strength(tried, mask)
        count = int(np.count_nonzero(mask))
        most = int(count * (_MOST_STEP_COVER if line_filter.shade is None else _MOST_COVER))
        order = _strongest(strength)[:most]
        # They have joined up from where on half of them lie in one cluster.
        is_apart = _clusters(order, mask.shape)[1] <= np.arange(1, len(order) + 1) / 2
        if is_apart.any() and not is_apart[-1]:
            joined.append((line_filter, float(np.flatnonzero(is_apart)[-1] / count)))
    return min(joined, key=lambda pair: pair[1], default=None)


def _strongest(strength: NDArray) -> NDArray:
    """The pixels with any strength, strongest first, in a picture with a border of one pixel."""
    # Bytes are sorted several times as fast as floats.
    ranks = np.pad((np.sqrt(strength / (strength.max() or 1)) * 255).astype(np.uint8), 1)
    return np.argsort(~ranks, axis=None, stable=True)[: np.count_nonzero(ranks)]


def _clusters(order: NDArray, shape: tuple[int, ...]) -> tuple[NDArray, NDArray]:
    """The size of each pixel's cluster among those of `order`, and the largest after each."""
    rows, columns = np.add(shape, 2)
    neighbours = (np.arange(-1, 2)[:, None] * columns + np.arange(-1, 2)).reshape(-1)
    parents, sizes = np.zeros((2, rows * columns), np.int32)
    largest = np.zeros(len(order), np.int32)
    grow_clusters(order, neighbours[neighbours != 0], parents, sizes, largest)
    return sizes.reshape(rows, columns)[1:-1, 1:-1], largest


def _lines(strength: NDArray, threshold: float, reach: int) -> Mask:
    """The strong pixels, less specks of about the size of the filter's window."""
    order = _strongest(strength)[: np.count_nonzero(strength > threshold)]
    return _clusters(order, strength.shape)[0] > 3 * (2 * reach) ** 2


def _distances(is_line: Mask) -> NDArray[np.float32]:
    """The distance from the nearest true pixel, up to a limit.

    SciPy has this transform, but takes longer to import than a whole synthesis.
    """
    rows = np.arange(len(is_line))[:, None]
    above = rows - np.maximum.accumulate(np.where(is_line, rows, -_FARTHEST))
    below = (rows - np.maximum.accumulate(np.where(is_line[::-1], rows, -_FARTHEST)))[::-1]
    in_column = np.square(np.minimum(above, below).clip(max=_FARTHEST)).astype(np.int16)
    squares = in_column.copy()
    for step in range(1, _FARTHEST):
        np.minimum(squares[:, step:], in_column[:, :-step] + step**2, out=squares[:, step:])
        np.minimum(squares[:, :-step], in_column[:, step:] + step**2, out=squares[:, :-step])
    return np.sqrt(squares, dtype=np.float32)


def _shrunk(features: NDArray, known: Mask, zoom: int) -> tuple[NDArray[np.float32], Mask]:
    """The (channels, rows, columns) means of blocks, and which blocks start in a known pixel."""
    rows, columns = (-(-side // zoom) for side in known.shape)
    sums = features
    for axis, count in enumerate((rows, columns)):
        firsts, lines = np.arange(count) * zoom, sums
        sums = lines.take(firsts, axis).astype(np.float32)
        for step in range(1, zoom):
            sums += lines.take(firsts + step, axis, mode="clip")
    return np.ascontiguousarray(np.moveaxis(sums / zoom**2, 2, 0)), known[::zoom, ::zoom]


def _blurred(planes: NDArray, times: int) -> NDArray:
    for _ in range(times):
        planes = local_sums(planes, (0, 1, 1)) / 9
    return planes


def _local_maxima(planes: NDArray, reach: int) -> NDArray:
    planes = np.pad(planes, ((0, 0), (reach, reach), (reach, reach)), "edge")
    for axis in (1, 2):
        width = 1
        while step := min(width, 2 * reach + 1 - width):  # the window doubles in each round
            early, late = along(axis, slice(-step)), along(axis, slice(step, None))
            planes, width = np.maximum(planes[early], planes[late]), width + step
    return planes
