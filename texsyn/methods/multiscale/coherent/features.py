"""Every variable as a few bytes a cell, whose squared distance says how unlike two cells are.

The channels are the variables that are made, then the strength of their edges, then two that
describe any outlines, and then the guides.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.bands import in_bands
from texsyn.core.workers import Workers
from texsyn.data.geometry import Box, along, thinned
from texsyn.data.nearest import filled, nearest_known
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.axes import dilated, local_sums
from texsyn.methods.multiscale.coherent.outlines import Outlines, find_outlines
from texsyn.methods.multiscale.coherent.tiles import Join, judge_join
from texsyn.methods.multiscale.problem import Problem, Variable

Bytes = NDArray[np.uint8]
FULL = 255

MAX_INDICATORS = 16
"""More categories than this share channels, so that the time stays bounded."""
_SUBSAMPLE_CELLS = 100_000
"""This many cells of a sample give its range and variance to within 1%."""
_EDGE_GAIN = 0.7
"""The edge channel is this many times the step to the next cells. Thin joints and fine grain
vanish from a low-pass pyramid, and this channel keeps them in view. With this gain it seldom
passes 255."""
_SOFT_WEIGHT = 0.6
"""The weight of soft data. It exceeds a guide's, since they describe the categories directly."""


@dataclass(frozen=True)
class ChannelGroup:
    """One variable's channels, in the samples and in the cells where the output knows them."""

    samples: list[Bytes]
    given: Bytes | None = None
    known: Mask | None = None
    is_guide: bool = False

    @property
    def count(self) -> int:
        return self.samples[0].shape[3]


class ByteFeatures:
    """The problem's variables as channels of bytes."""

    def __init__(self, problem: Problem, guide_weight: float, box: Box, workers: Workers) -> None:
        """`box` is the part of the output that is worked on."""
        variables = [variable for variable in problem.variables if not variable.is_guide]
        guides = [v for v in problem.variables if v.is_guide and guide_weight > 0]
        weights = [guide_weight] * len(guides)
        if problem.soft is not None:
            guides.append(_soft_data_as_guide(problem, problem.soft))
            weights.append(_SOFT_WEIGHT)
        encoders = [_Encoder(variable, problem.usable, workers) for variable in variables + guides]
        # All variables get one variance, which for a guide is multiplied by the odds of its weight.
        odds = [1.0] * len(variables) + [weight / max(1 - weight, 0.02) for weight in weights]
        gains = np.sqrt(odds) / [encoder.deviation or np.inf for encoder in encoders]
        gains = gains / gains.max() if gains.any() else gains + 1
        fills = [None if usable.all() else nearest_known(usable) for usable in problem.usable]
        self.nearest = _end_to_end(fills, problem.usable)
        """The index of the usable cell nearest to each of `cells`, or None if all are usable."""
        groups = [e.channels(gain, fills) for e, gain in zip(encoders, gains, strict=True)]
        made = groups[: len(variables)]
        derived = [_edge_strength(made, workers)]
        self.edges, self.edge_channel = derived[0], sum(group.count for group in made)
        self.joins = [
            judge_join(*pair) for pair in zip(_by_sample(made), problem.usable, strict=True)
        ]
        """How nearly each sample is a tile."""
        self.outlines = None
        if problem.is_picture and not variables[0].categories:
            n = largest_sample(problem.usable)
            self.outlines = find_outlines(_picture(_by_sample(made)[n]), problem.usable[n][0])
        if self.outlines is not None:
            derived.append(_outline_channels(made, problem.usable, self.joins, box, self.outlines))
        self.texture_channels = sum(group.count for group in made + derived)
        """How many channels come before the guides."""
        self.depth_channel = None if self.outlines is None else self.texture_channels - 1
        """The channel that holds the depth in a stone."""
        self.groups = made + derived + groups[len(variables) :]
        self.first_channels = self.groups[0].count
        """How many channels the first variable has."""
        self.is_categorical = bool(variables[0].categories)
        self.codes = encoders[0].codes(gains[0]) if self.is_categorical else None
        """The first variable's features for each of its categories."""
        self.is_given = any(group.known is not None for group in self.groups)
        """Whether data or a guide say anything of the output."""
        self.is_guided = bool(guides)
        """Whether guides or soft data are compared."""
        is_free = problem.hold_shares and not self.is_given
        self.is_new_picture = problem.shape[0] == 1 and not self.is_categorical and is_free
        """Whether this is a continuous picture, in which only texture says what goes where."""
        self.guide_weight = max(weights, default=guide_weight)
        """The weight of the strongest guide."""
        ends = np.cumsum([usable.size for usable in problem.usable])
        self.cells = np.empty((ends[-1], sum(group.count for group in self.groups)), np.uint8)
        """(cells, channels): the samples, laid end to end."""
        flat = zip(np.split(self.cells, ends[:-1]), problem.usable, strict=True)
        self.samples = [cells.reshape(*usable.shape, -1) for cells, usable in flat]
        for sample, parts in zip(self.samples, _by_sample(self.groups), strict=True):
            _interleave(parts, sample, workers)


class _Encoder:
    """Categories become indicator channels; other values are stretched over 0 to 255."""

    def __init__(self, variable: Variable, usable: list[Mask], workers: Workers) -> None:
        self._variable, self._workers = variable, workers
        most = max(_SUBSAMPLE_CELLS // len(usable), 2000)
        pairs = zip(variable.samples, usable, strict=True)
        cells = np.concatenate([subsample(sample, mask, most) for sample, mask in pairs])
        if not variable.categories:
            halves = cells.astype(np.float64) / 2  # so that no difference overflows
            # Outliers must not squeeze all the other values into a few steps.
            low, high = np.quantile(halves, (0.001, 0.999), axis=0, method="nearest")
            if (low == high).all():
                low, high = halves.min(axis=0), halves.max(axis=0)
            self._low, self._span = low, (high - low).max() or 1
        self.deviation = float(np.sqrt(self._encode(cells, 1).var(axis=0).sum()))

    def channels(self, gain: float, fills: list[NDArray | None]) -> ChannelGroup:
        variable = self._variable
        samples = [self._encode(sample, gain) for sample in variable.samples]
        for n, fill in enumerate(fills):
            if fill is not None:
                samples[n] = samples[n].reshape(fill.size, -1).take(fill, axis=0)
        if variable.given is None or variable.known is None or not variable.known.any():
            return ChannelGroup(samples, is_guide=variable.is_guide)
        given = self._encode(variable.given, gain)
        return ChannelGroup(samples, given, variable.known, variable.is_guide)

    def codes(self, gain: float) -> Bytes:
        count = self._variable.categories or 0
        if count <= 2:
            bits = np.array([[0], [1]])
        elif count <= MAX_INDICATORS:
            bits = np.eye(count)
        else:  # distinct 16-bit words, whose distances ignore the order of the codes
            words = (np.arange(1, count + 1) * 40503).astype(">u2")
            bits = np.unpackbits(words.view(np.uint8)).reshape(count, 16)
        return (bits * max(round(FULL * gain), 1)).astype(np.uint8)

    def _encode(self, values: NDArray, gain: float) -> Bytes:
        count, encode = self._encoding(values, gain)
        flat = values.reshape(-1, values.shape[-1])
        encoded = np.empty((len(flat), count), np.uint8)

        def in_band(band: slice) -> None:
            encoded[band] = encode(flat[band])

        in_bands(in_band, flat.shape[:1], self._workers)
        return encoded.reshape(*values.shape[:-1], count)

    def _encoding(self, values: NDArray, gain: float) -> tuple[int, Callable[[NDArray], Bytes]]:
        """The number of channels, and the function that gives them for (cells, channels)."""
        if self._variable.categories:
            codes = self.codes(gain)
            return codes.shape[1], lambda part: codes.take(part[:, 0], axis=0, mode="clip")
        if values.dtype != np.uint8:
            return values.shape[-1], lambda part: self._stretch(part, gain)
        tables = self._stretch(np.arange(256)[:, None], gain).T.copy()
        return len(tables), lambda part: np.stack([*map(np.take, tables, part.T)], axis=1)

    def _stretch(self, values: NDArray, gain: float) -> Bytes:
        with np.errstate(all="ignore"):
            shares = (values.astype(np.float64) / 2 - self._low) / self._span
        return (np.clip(np.nan_to_num(shares), 0, 1) * (FULL * gain) + 0.5).astype(np.uint8)


def _end_to_end(fills: list[NDArray | None], usable: list[Mask]) -> NDArray[np.int32] | None:
    """The samples' nearest usable cells, as indices among all the samples' cells."""
    if all(fill is None for fill in fills):
        return None
    ends = np.cumsum([mask.size for mask in usable])
    nearest = np.arange(ends[-1], dtype=np.int32)
    for part, fill in zip(np.split(nearest, ends[:-1]), fills, strict=True):
        if fill is not None:
            part[:] = fill.reshape(-1) + part[0]
    return nearest


def subsample(values: NDArray, usable: Mask, most: int = _SUBSAMPLE_CELLS) -> NDArray:
    """About `most` usable cells from all over an array, as (cells, channels)."""
    picks = thinned(usable.shape, most)
    cells = values[picks][usable[picks]]
    return cells if len(cells) > most // 100 else values[usable]


def _edge_strength(groups: list[ChannelGroup], workers: Workers) -> ChannelGroup:
    def strength(parts: list[Bytes]) -> Bytes:
        edges = np.empty((*parts[0].shape[:3], 1), np.uint8)
        axes = [axis for axis in range(3) if edges.shape[axis] > 1]
        gain = _EDGE_GAIN / max(len(axes), 1) / sum(part.shape[3] for part in parts) ** 0.5
        table = np.minimum(np.arange(1 << 16) * gain, FULL).astype(np.uint8)

        def in_band(band: slice) -> None:
            with_next_row = [part[:, band.start : band.stop + 1] for part in parts]
            total = np.zeros(with_next_row[0].shape[:3], np.uint16)
            for part, axis in itertools.product(with_next_row, axes):
                back, on = along(axis, slice(-1)), along(axis, slice(1, None))
                steps = np.maximum(part[on], part[back])
                steps -= np.minimum(part[on], part[back])
                for channel in range(part.shape[3]):
                    total[back] += steps[..., channel]
            edges[:, band, :, 0] = table.take(total[:, : band.stop - band.start])

        in_bands(in_band, edges.shape, workers, axis=1)
        return edges

    samples = [strength(parts) for parts in _by_sample(groups)]
    given = [group.given for group in groups if group.given is not None]
    if len(given) < len(groups):
        return ChannelGroup(samples)
    known = ~dilated(~np.all([g.known for g in groups if g.known is not None], axis=0), 1)
    return ChannelGroup(samples, strength(given), known) if known.any() else ChannelGroup(samples)


def _interleave(parts: list[Bytes], out: Bytes, workers: Workers) -> None:
    """Join the parts' channels. One by one is faster than `concatenate` on so short an axis."""

    def in_band(band: slice) -> None:
        channels = (channel for part in parts for channel in np.moveaxis(part[:, band], 3, 0))
        for number, channel in enumerate(channels):
            out[:, band, :, number] = channel

    in_bands(in_band, out.shape[:3], workers, axis=1)


def _by_sample(groups: list[ChannelGroup]) -> list[list[Bytes]]:
    """For each sample, its channels in each group."""
    return [list(parts) for parts in zip(*(group.samples for group in groups), strict=True)]


def _picture(parts: list[Bytes]) -> Bytes:
    return parts[0][0] if len(parts) == 1 else np.concatenate(parts, axis=3)[0]


def _outline_channels(
    groups: list[ChannelGroup], usable: list[Mask], joins: list[Join], box: Box, outlines: Outlines
) -> ChannelGroup:
    """The tint of each stone, and the depth in it, which warns a seam of a thin joint near by."""
    samples = [
        outlines.describe(_picture(parts), mask[0], join > Join.BROKEN)[0][None]
        for parts, mask, join in zip(_by_sample(groups), usable, joins, strict=True)
    ]
    parts = [g.given[box] for g in groups if g.given is not None]
    masks = [g.known[box] for g in groups if g.known is not None]
    if len(masks) < len(groups) or not (is_given := np.logical_and.reduce(masks)).any():
        return ChannelGroup(samples)
    shape = next(g.known.shape for g in groups if g.known is not None)
    given, known = np.zeros((*shape, 2), np.uint8), np.zeros(shape, bool)
    picture = filled(_picture(parts), is_given[0])
    given[box], known[box] = outlines.describe(picture, is_given[0], is_tile=False)
    return ChannelGroup(samples, given, known) if known.any() else ChannelGroup(samples)


def largest_sample(usable: Sequence[Mask]) -> int:
    """The index of the sample with the most usable cells."""
    return int(np.argmax([np.count_nonzero(mask) for mask in usable]))


def _soft_data_as_guide(problem: Problem, soft: NDArray) -> Variable:
    """A guide that compares probabilities with the local shares of the samples' categories.

    The shares are taken over windows so wide that they vary no more than the probabilities do.
    """
    first = problem.variables[0]
    # Of two categories only the second is compared, since it determines the first.
    labels = np.arange(soft.shape[3], dtype=np.uint8)[1 if soft.shape[3] == 2 else 0 :]
    soft = soft[..., labels]
    known = ~np.isnan(soft).any(axis=3)
    variance = subsample(soft, known).var(axis=0).sum() if known.any() else 0

    def local_shares(sample: NDArray, usable: Mask, reach: int) -> NDArray:
        weights = usable[..., None].astype(np.float32)
        reaches = np.minimum(reach, np.array(usable.shape) // 8)
        counts, total = (sample == labels) * weights, weights
        for _ in range(2):  # two boxes make a smoother bell
            counts, total = local_sums(counts, reaches), local_sums(total, reaches)
        return counts / np.maximum(total, 1)

    sample, usable, reach = first.samples[0], problem.usable[0], 0
    while (
        reach < max(usable.shape) // 8
        and subsample(local_shares(sample, usable, reach), usable).var(axis=0).sum() > variance
    ):
        reach += 1 + reach // 3
    shares = [local_shares(*pair, reach) for pair in zip(first.samples, problem.usable)]  # noqa: B905
    return Variable(shares, None, soft, known, is_guide=True)
