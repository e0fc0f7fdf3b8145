"""The sample's neighbourhoods, laid out for the kernels."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.alignment import aligned, aligned_copy
from texsyn.core.jit.lanes import WIDTH
from texsyn.core.kernel.types import BATCH, WORD, Scratch, Table
from texsyn.data.errors import TexsynError, check_integer
from texsyn.data.limits import MAX_RADIUS, size_text
from texsyn.data.texture import Texture
from texsyn.methods.kernel.features import Features

_RADII_ACROSS = 6
"""A default radius fits this many times into the sample, so 4/9 of it has whole neighbourhoods."""


def square(radius: int) -> NDArray:
    """The offsets of a pixel's neighbours within `radius`, nearest first."""
    span = range(-radius, radius + 1)
    offsets = sorted(((y, x) for y in span for x in span), key=lambda at: at[0] ** 2 + at[1] ** 2)
    return np.array(offsets[1:], np.int64)


def corner(radius: int) -> NDArray:
    """The offsets within the square that has the pixel as its bottom right corner."""
    offsets = square(radius)
    return offsets[(offsets <= 0).all(axis=1)]


def spread_out(places: NDArray, most: int) -> NDArray:
    """Keep at most `most` places, spaced by the golden ratio so as to follow no period."""
    if len(places) <= most:
        return places
    turns = np.arange(most) * (math.sqrt(5) - 1) / 2 % 1
    return places[np.sort(turns * len(places)).astype(np.int64)]


def choose_radius(radius: int | None, default: int, samples: Sequence[Texture]) -> int:
    """The radius given, or else the default, lowered to suit a small sample."""
    if radius is None:
        return max(1, min(default, max(min(sample.shape) for sample in samples) // _RADII_ACROSS))
    check_integer("radius", radius, 1, MAX_RADIUS)
    return int(radius)


class Neighbourhoods:
    """The samples' neighbourhoods of one shape.

    The samples lie in one flat array, padded so that no neighbourhood spans two of them. A place
    is an index into that array. One step of `offsets` is `stride` pixels of the sample.
    """

    def __init__(self, features: Features, offsets: NDArray, stride: int = 1) -> None:
        self.features, self.offsets, self.stride = features, offsets, stride
        padding = int(np.abs(offsets).max()) * stride
        width = max(columns for _, columns in features.shapes) + padding
        numbers = np.where(features.known, np.arange(len(features.known), dtype=np.int32), -1)
        margin = np.full(padding * (width + 1) + WIDTH, -1, np.int32)
        parts = [margin]
        for rows, columns in features.shapes:
            sample, numbers = np.split(numbers, [rows * columns])
            right = ((0, 0), (0, width - columns))
            parts += [np.pad(sample.reshape(rows, columns), right, constant_values=-1), margin]
        self.pixels = np.concatenate(parts, axis=None)
        """The index in `features` of the pixel at each place, or -1."""
        self.shifts = (offsets[:, 0] * width + offsets[:, 1]) * stride
        known = self.pixels >= 0
        inner = slice(len(margin), len(known) - len(margin))
        whole = known[inner].copy()
        for shift in self.shifts:
            whole &= known[inner.start + shift : inner.stop + shift]
        self.whole = np.flatnonzero(whole) + inner.start
        """The places whose pixel and neighbours all have data."""

    def require_whole(self) -> None:
        if len(self.whole):
            return
        extent = size_text(tuple(np.ptp(self.offsets, axis=0) * self.stride + 1))
        remedy = "fewer --levels" if self.stride > 1 else "a smaller --radius"
        if self.stride == 1 and np.abs(self.offsets).max() == 1:
            remedy = "a larger sample"
        if not self.features.known.all():
            remedy += ", a wider sample mask or a smaller hole"
        raise TexsynError(
            f"{self.features.name}: has no whole {extent} neighbourhood to learn from; "
            f"use {remedy}."
        )

    def at(self, places: NDArray) -> NDArray:
        """The neighbours of `places`, as (places, neighbours, features)."""
        return self.features.rows[self.pixels[places[:, None] + self.shifts]]

    def residuals(self, regression: NDArray) -> NDArray[np.float32]:
        """Each pixel's features less their linear prediction, or 0 where a neighbour is missing.

        The residuals are centred, since a chain would multiply their mean, by hundreds if the field
        is strongly correlated.
        """
        rows = self.features.rows
        errors = rows[self.pixels[self.whole]].astype(np.float64)
        for shift, coefficients in zip(self.shifts, regression.T, strict=True):
            errors -= coefficients * rows[self.pixels[self.whole + shift]]
        residuals = np.zeros_like(rows)
        residuals[self.pixels[self.whole]] = errors - errors.mean(axis=0)
        return residuals

    def table(self, places: NDArray) -> Table:
        """The candidates at `places`.

        A candidate takes part in a draw only if it has all the neighbours that the query has.
        """
        if self.features.categories is None:
            return self._shifted_planes(places)
        bits = max(1, (len(self.features.categories) - 1).bit_length())
        return self._distinct_patterns(places, bits)

    def _shifted_planes(self, places: NDArray) -> Table:
        """The table of a continuous sample. Each term is a shifted view of one channel's plane."""
        planes = np.where(self.pixels >= 0, self.features.rows[self.pixels, :-1].T, np.inf)
        blocks, block_of = np.unique(places // WIDTH, return_inverse=True)
        counts = np.zeros((len(blocks), WIDTH), np.int64)
        counts[block_of, places % WIDTH] = 1
        terms = np.add.outer(np.arange(len(planes)) * len(self.pixels), self.shifts)
        return self._assemble(planes, terms, blocks * WIDTH, 0, counts.ravel(), places)

    def _distinct_patterns(self, places: NDArray, bits: int) -> Table:
        """The table of a categorical sample, with one slot for each distinct pattern."""
        labels = self.features.rows[self.pixels, 0].astype(np.uint32)
        labels[self.pixels < 0] = 1 << bits
        words = np.zeros((-(-len(self.shifts) // WORD), bits + 1, len(places)), np.uint32)
        for neighbour, shift in enumerate(self.shifts):
            word, position = divmod(neighbour, WORD)
            near = labels[places + shift]
            for bit in range(bits + 1):
                words[word, bit] |= (near >> bit & 1) << position
        keys = np.vstack([words.reshape(-1, len(places)), labels[places]])
        order = np.lexsort(keys)
        keys = keys[:, order]
        firsts = np.flatnonzero(np.r_[True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)])
        spare = -len(firsts) % WIDTH
        counts = np.pad(np.diff(firsts, append=len(places)), (0, spare))
        patterns = np.pad(keys[:-1, firsts], ((0, 0), (0, spare))).view(np.float32)
        terms = np.arange(len(patterns)) * len(counts)
        blocks = np.arange(0, len(counts), WIDTH)
        return self._assemble(patterns, terms, blocks, bits, counts, places[order])

    def _assemble(
        self,
        values: NDArray,
        terms: NDArray,
        blocks: NDArray,
        bits: int,
        counts: NDArray,
        places: NDArray,
    ) -> Table:
        return Table(
            offsets=self.offsets,
            values=aligned_copy(values),
            terms=terms.ravel(),
            blocks=blocks,
            bits=bits,
            partial=not np.isin(places, self.whole, kind="table").all(),
            counts=aligned_copy(counts),
            initial=aligned_copy(np.where(counts > 0, 0, np.inf)),
            firsts=(np.cumsum(counts) - counts).astype(np.int32),
            members=self.pixels[places],
            features=self.features.rows,
        )


def make_scratch(table: Table) -> Scratch:
    neighbours, slots = len(table.offsets), len(table.counts)
    groups = (-(-neighbours // WORD), WORD)
    return Scratch(
        queries=np.zeros((BATCH, neighbours, table.features.shape[1]), np.float32),
        confidence=np.ones((BATCH, neighbours), np.float32),
        distances=aligned(BATCH * slots).reshape(BATCH, slots),
        weights=aligned(slots),
        totals=np.empty(len(table.blocks)),
        codes=np.empty(len(table.terms), np.uint32),
        masks=np.empty(groups, np.uint32),
        mask_weights=np.empty(groups, np.float32),
        predicted=np.empty(neighbours),
    )
