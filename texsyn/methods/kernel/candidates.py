"""The sample's neighbourhoods, laid out for the kernels."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.alignment import aligned, aligned_copy
from texsyn.core.jit.lanes import WIDTH
from texsyn.core.kernel.types import FLOATS_IN_RUN, NO_DATA, Scratch, Table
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


def half_plane(radius: int) -> NDArray:
    """The offsets within `radius` that come before the pixel in raster order."""
    offsets = square(radius)
    return offsets[[offset < [0, 0] for offset in offsets.tolist()]]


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
    is an index into that array. One step of `offsets` is `stride` pixels of the sample, and each
    way to thin a sample by that stride is laid out as a sample. A neighbour's difference is divided
    by its distance in steps, to the power `falloff`. With `mirrored`, a neighbour beyond the
    sample's border is its mirror image, so that the pixels near the border are candidates too.
    """

    def __init__(
        self,
        features: Features,
        offsets: NDArray,
        stride: int = 1,
        *,
        falloff: float = 0,
        mirrored: bool = False,
    ) -> None:
        self.features, self.offsets, self.stride = features, offsets, stride
        self.emphasis = np.hypot(*offsets.T) ** -falloff
        padding = int(np.abs(offsets).max())
        reach = np.c_[-offsets.min(axis=0), offsets.max(axis=0)] * mirrored
        width = max(math.ceil(columns / stride) for _, columns in features.shapes)
        width += reach[1].sum() + padding
        numbers = np.where(features.known, np.arange(len(features.known), dtype=np.int32), -1)
        margin = np.full(padding * (width + 1) + FLOATS_IN_RUN, -1, np.int32)
        parts: list[NDArray] = [margin]
        for rows, columns in features.shapes:
            sample, numbers = np.split(numbers, [rows * columns])
            sample = np.pad(sample.reshape(rows, columns), reach * stride, "reflect")
            for top, left in np.ndindex(min(stride, rows), min(stride, columns)):
                thinned = sample[top::stride, left::stride]
                padded = np.full((len(thinned), width), -1, np.int32)
                padded[:, : thinned.shape[1]] = thinned
                parts += [padded, margin]
        self.pixels = np.concatenate(parts, axis=None)
        """The index in `features` of the pixel at each place, or -1."""
        self.shifts = offsets[:, 0] * width + offsets[:, 1]
        known = self.pixels >= 0
        inner = slice(len(margin), len(known) - len(margin))
        whole = known[inner].copy()
        for shift in self.shifts:
            whole &= known[inner.start + shift : inner.stop + shift]
        places = np.flatnonzero(whole) + inner.start
        self.whole = places[np.argsort(self.pixels[places], kind="stable")]
        """The places whose pixel and neighbours all have data, in the order of their pixels."""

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

    @cached_property
    def variances(self) -> NDArray:
        """The variance among each place's known neighbours, weighted as their differences are."""
        categories, reach = self.features.categories, int(np.abs(self.shifts).max())
        known = self.pixels >= 0
        length = 1 << (len(known) + reach).bit_length()
        taps = np.zeros(length)
        taps[-self.shifts] = self.emphasis**2
        transfer = np.fft.rfft(taps)

        def sums(values: NDArray) -> NDArray:
            waves = np.fft.rfft(np.where(known, values, 0).astype(np.float64), length)
            return np.fft.irfft(waves * transfer)[: len(known)]

        # A place without known neighbours has a total of 0, and a variance of 0.
        totals = np.maximum(sums(known), self.emphasis.min() ** 2)
        variances = np.zeros(len(known))
        for number in range(self.values.shape[1] if categories is None else len(categories)):
            channel = self.values[:, number] if categories is None else self.values[:, 0] == number
            mean = sums(channel) / totals
            variances += sums(np.square(channel, dtype=float)) / totals - mean**2
        return variances.clip(0)

    def distinct(self, places: NDArray) -> tuple[NDArray, NDArray]:
        """Group the `places` that are alike in their pixel and all its neighbours.

        Return each one's group, and each group's first place. The groups are in the order of those.
        They are told apart by a sum of 64 random bits for each neighbour and value.
        """
        random = np.random.default_rng(0)
        codes = np.zeros(len(self.pixels), np.uint64)
        for channel in self.values.T:
            codes = _scrambled(codes + channel.view(np.uint32))
        low, high = places.min(), places.max() + 1
        hashes = np.zeros(high - low, np.uint64)
        for shift in (0, *self.shifts):
            hashes += codes[low + shift : high + shift] * (
                random.integers(2**64, dtype=np.uint64) | np.uint64(1)
            )
        _, firsts, groups = np.unique(hashes[places - low], return_index=True, return_inverse=True)
        order = np.argsort(firsts)
        return np.argsort(order)[groups], places[firsts[order]]

    @cached_property
    def values(self) -> NDArray[np.float32]:
        """The channels at each place, or NO_DATA, as (places, channels)."""
        values = self.features.rows[:, :-1][self.pixels]
        values[self.pixels < 0] = NO_DATA
        return values

    def table(self, places: NDArray, slots: NDArray, sharpness: NDArray | None = None) -> Table:
        """The candidates at `places`, each in its one of `slots`. An empty slot follows a full one.

        A candidate takes part in a draw only if it has all the neighbours that the query has.
        `sharpness` is given for every place, and is 1 by default.
        """
        counts = np.bincount(slots, minlength=math.ceil((slots.max() + 1) / WIDTH) * WIDTH)
        firsts = (np.cumsum(counts) - np.maximum(counts, 1)).astype(np.int32)
        places = places[np.argsort(slots, kind="stable")].astype(np.int32)
        runs, positions = self._runs()
        return Table(
            offsets=self.offsets,
            emphasis=self.emphasis.astype(np.float32),
            values=self.values.ravel(),
            runs=runs,
            positions=positions,
            commonest=self.features.commonest,
            counts=aligned_copy(counts),
            sharpness=aligned_copy(
                np.ones(len(counts)) if sharpness is None else sharpness[places[firsts]]
            ),
            firsts=firsts,
            places=places,
            pixels=self.pixels,
            features=self.features.rows,
        )

    def _runs(self) -> tuple[NDArray, NDArray]:
        """Cover the neighbours with runs. Return their starts, and where each neighbour lies."""
        channels = self.values.shape[1]
        wanted = self.shifts[:, None] * channels + np.arange(channels)
        starts: list[int] = []
        for value in np.sort(wanted, axis=None).tolist():
            if not starts or value >= starts[-1] + FLOATS_IN_RUN:
                starts.append(value)
        runs = np.array(starts)
        run_of = np.searchsorted(runs, wanted, side="right") - 1
        # The runs that count most come first, so that a sum passes its limit early.
        importance = np.bincount(run_of.ravel(), np.repeat(self.emphasis**2, channels))
        order = np.argsort(-importance, kind="stable")
        positions = np.argsort(order)[run_of] * FLOATS_IN_RUN + wanted - runs[run_of]
        return np.pad(runs[order], (0, 1)), positions.astype(np.uint32)


def _scrambled(codes: NDArray) -> NDArray:
    """Mix the bits of each number, by the last steps of SplitMix64."""
    codes = (codes ^ codes >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    codes = (codes ^ codes >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return codes ^ codes >> np.uint64(31)


def make_scratch(table: Table) -> Scratch:
    neighbours, blocks = len(table.offsets), len(table.counts) // WIDTH
    entries = (math.ceil(blocks / WIDTH) + blocks) * WIDTH
    return Scratch(
        query=np.zeros((neighbours, table.features.shape[1]), np.float32),
        confidence=np.ones(neighbours, np.float32),
        wanted=aligned_copy(np.zeros(len(table.runs) * FLOATS_IN_RUN)),
        factors=aligned_copy(np.zeros(len(table.runs) * FLOATS_IN_RUN)),
        needed=np.zeros(len(table.runs), np.int64),
        needed_count=np.zeros(1, np.int64),
        coordinates=aligned(WIDTH),
        scales=aligned(WIDTH),
        distances=aligned(entries),
        counts=aligned(entries),
        opened=np.empty(entries // WIDTH, np.int32),
        weights=aligned(entries),
        totals=np.empty(entries // WIDTH),
        predicted=np.empty(neighbours),
        work=np.zeros(1, np.int64),
    )
