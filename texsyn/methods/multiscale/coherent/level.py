"""The samples' pyramid, which is a Gaussian stack (Lefebvre and Hoppe, 2005).

Each level is blurred but keeps all its sites, so that a patch can be compared on a coarse level at
any whole-pixel offset. Only large pictures are thinned out, as far as their memory asks for.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.bands import in_bands
from texsyn.core.coherent.seams import SampleArrays
from texsyn.core.jit.byte_distance import RUN_BYTES
from texsyn.core.workers import Workers
from texsyn.data.geometry import strides
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import Triple
from texsyn.methods.multiscale.coherent.features import Bytes

_SUBSAMPLE_CELLS = 50_000
"""This many sites give a level's variance to about 1%."""
_MOST_ADDRESSES = 3_600_000
"""A coarse level is thinned out to this many addresses, which a 1024x1024 sample stays under."""


@dataclass(frozen=True)
class Level:
    """One level of the stack. `pool` and `usable` are indexed by address, and `zones` by site.

    Addresses order the sites so that those a cell apart in a row lie together in memory.
    """

    pool: Bytes
    """The features, and some spare bytes for a last run."""
    usable: Mask
    zones: Bytes
    cell: Triple
    """The size of a cell in pixels."""
    steps: Triple
    """The offset from a site to that of the next cell, along each axis."""
    channels: int
    variance: float
    """The sum of the channels' variances, plus 1 so that it is never 0."""
    middle: int
    """The offset from a site to the pixel in the middle of its cell."""
    thinning: int = 0
    """The sites in a square of 2**thinning pixels a side share one address."""

    @property
    def site_count(self) -> int:
        return len(self.zones)

    @property
    def features(self) -> Bytes:
        return self.pool[:-RUN_BYTES].reshape(-1, self.channels)

    @property
    def address_steps(self) -> Triple:
        """The offset from an address to that of the next cell, along each axis."""
        return self.address(self.steps)

    @property
    def arrays(self) -> SampleArrays:
        layout = self._shift, self.thinning, self._columns
        return SampleArrays(self.pool, self.usable, self.zones, self.channels, *layout)

    @property
    def _shift(self) -> int:
        return int(self.cell[2]).bit_length() - 1 - self.thinning

    @property
    def _columns(self) -> int:
        return int(self.steps[1] // self.cell[1])

    def address(self, sites: NDArray) -> NDArray:
        if self.thinning:
            rows = sites // self._columns
            sites = sites + ((rows >> self.thinning) - rows) * self._columns >> self.thinning
        if not (shift := self._shift):
            return sites
        return (sites & (1 << shift) - 1) * (len(self.usable) >> shift) + (sites >> shift)

    def look_up(self, sites: NDArray) -> Bytes:
        return self.features.take(self.address(sites), axis=0, mode="clip")

    def is_usable(self, sites: NDArray) -> Mask:
        return self.usable.take(self.address(sites), mode="clip")


def new_pool(count: int, channels: int) -> tuple[Bytes, Bytes]:
    """An empty pool, and the (count, channels) view of its features."""
    pool = np.zeros(count * channels + RUN_BYTES, np.uint8)
    return pool, pool[:-RUN_BYTES].reshape(count, channels)


def build_levels(
    pool: Bytes,
    usable: Mask,
    zones: Bytes,
    cells: Sequence[Triple],
    channels: Sequence[int],
    workers: Workers,
) -> Iterator[Level]:
    """The levels that have these cells, and that compare so many of the first channels.

    `pool` has the features of every site, and `usable` has the stack's shape.
    """
    image = pool[:-RUN_BYTES].reshape(*usable.shape, -1)
    site_strides, finer, thinning = strides(usable.shape), cells[0], 0
    continued = np.append(usable, np.zeros(cells[-1] // 2 @ site_strides, bool))
    for cell, compared in zip(cells, channels, strict=True):
        halvings = _thinning(usable.shape, cell) - thinning
        if (cell > finer).any():
            image = _coarser(image, (finer >> thinning) * (cell > finer), 1 << halvings, workers)
        finer, thinning = cell, thinning + halvings
        # A cell is as usable as the pixel in its middle.
        middle = int(cell // 2 @ site_strides)
        spacing, width = 1 << thinning, int(cell[2]) >> thinning
        at_middles: Mask = continued[middle:][: usable.size].reshape(usable.shape)
        mask = at_middles[:, ::spacing, ::spacing].reshape(-1)
        features = image.reshape(len(mask), -1)[:, :compared]
        if cell.max() > 1 or compared < image.shape[3]:  # otherwise `pool` is already in order
            pool, addressed = new_pool(*features.shape)
            _by_address(whole_cells(features), width, whole_cells(addressed), workers)
        _by_address(mask, width, addressed_mask := np.empty_like(mask), workers)
        yield Level(
            pool=pool,
            usable=addressed_mask,
            zones=zones,
            cell=cell,
            steps=cell * site_strides,
            channels=compared,
            variance=1 + _variance(features, mask),
            middle=middle,
            thinning=thinning,
        )


def _thinning(shape: tuple[int, ...], cell: Triple) -> int:
    """How often a level's rows and columns are halved.

    A cell keeps at least two places across it, to align lines. A cell of two pixels needs only one,
    since the finest level comes next.
    """
    if shape[0] > 1:
        return 0
    side, thinning = int(cell[1:].min()), 0
    widest = max(side // 2, min(side, 2))
    while np.prod(shape) >> 2 * thinning > _MOST_ADDRESSES and 2 << thinning <= widest:
        thinning += 1
    return thinning


def _variance(features: Bytes, usable: Mask) -> float:
    picks = slice(None, None, len(usable) // _SUBSAMPLE_CELLS | 1)
    cells = features[picks][usable[picks]] if usable[picks].any() else features[picks]
    return float(cells.T.astype(float, "C").var(axis=1).sum())


def _coarser(image: Bytes, steps: Triple, spacing: int, workers: Workers) -> Bytes:
    """Blur along each axis that has a step, and keep every so many rows and columns."""
    planes, rows, columns, channels = image.shape
    lines = image.reshape(planes * rows, -1)
    coarser = np.empty((planes, rows // spacing, columns // spacing, channels), np.uint8)
    kept_lines = coarser.reshape(-1, *coarser.shape[2:])

    def in_band(band: slice) -> None:
        line_steps = [step for step in (steps[0] * rows, steps[1]) if step]
        part = _blurred_lines(lines, np.arange(band.start, band.stop) * spacing, line_steps)
        if step := steps[2] * channels:  # the ends of a line are margin, and may hold anything
            flat, count = part.reshape(-1), part.size - 3 * step
            flat[step:][:count] = _blend(*(flat[n * step :][:count] for n in range(4)))
        cells = whole_cells(part.reshape(len(part), columns, channels))
        whole_cells(kept_lines[band])[:] = cells[:, ::spacing]

    in_bands(in_band, (len(kept_lines), columns), workers)
    return coarser


def _blurred_lines(lines: Bytes, numbers: NDArray, steps: Sequence[int]) -> Bytes:
    """The lines with these numbers, blurred with the lines that lie each of `steps` apart."""
    if not steps:
        return lines.take(numbers, axis=0, mode="clip")
    *earlier, step = steps
    return _blend(*(_blurred_lines(lines, numbers + n * step, earlier) for n in (-1, 0, 1, 2)))


def _blend(before: Bytes, here: Bytes, after: Bytes, beyond: Bytes) -> Bytes:
    """The mean with weights of 1, 3, 3 and 1."""
    total = here.astype(np.uint16)
    total += after
    total *= 3
    total += before
    total += beyond
    total += 4
    total >>= 3
    return total.astype(np.uint8)


def whole_cells(features: Bytes) -> NDArray:
    """A view with one item for each cell, which NumPy moves several times as fast as its bytes."""
    channels = features.shape[-1]
    return features.view(f"u{channels}" if channels in (1, 2, 4, 8) else f"V{channels}")[..., 0]


def _by_address(values: NDArray, width: int, out: NDArray, workers: Workers) -> None:
    """Put together the values that are `width` apart."""
    rows, columns = values.reshape(-1, width), out.reshape(width, -1)

    def turn(band: slice) -> None:
        columns[:, band] = rows[band].T

    in_bands(turn, rows.shape, workers)
