"""How large the patches, the window and the pyramid should be, along each axis.

The constants are round values, chosen by eye and by the scores of benchmarks/fidelity.py, on
pictures, channels and volumes.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import OptionError, TexsynError
from texsyn.data.geometry import Box, box_around, thinned
from texsyn.data.limits import size_text
from texsyn.data.texture import Mask
from texsyn.measure.variogram import relative_variogram, rise_to
from texsyn.methods.multiscale.coherent.axes import Triple, box_sums, clearance, dilated
from texsyn.methods.multiscale.coherent.features import (
    ByteFeatures,
    Bytes,
    ChannelGroup,
    largest_sample,
)
from texsyn.methods.multiscale.coherent.pattern import Pattern
from texsyn.methods.multiscale.problem import Problem

_CONTEXT = 64
"""The width in pixels of the given margin that is kept round a hole. Few windows reach further."""

_LEAST_SIDE = 3
"""The side of the smallest window, which is a cell and its neighbours."""
_RADII = 3, 2
"""The usual radius in a picture and in a volume. The time grows with a window's cells."""
_SIDE_PER_RADIUS = 16
"""A small sample has few windows to offer, so the radius is at most its side divided by this."""
_USABLE_SHARE = 0.9
"""The least usable share of a patch's cells. Refining replaces the others."""
_SUBSAMPLE_CELLS = 16_000
"""This many cells of a mask locate a gap to about 1% of its side."""

_PAIRS = 5000
"""A variogram is read from this many pairs of cells, which gives it to about 2%."""
_PICTURE_SHARE, _LEAST_PICTURE_PATCH = 0.22, 32
"""A patch of a continuous picture spans this share of the sample's side, and at least so many
pixels. From a third on, the eye finds the same clusters again all over a large output."""
_STONES = 2.3
"""A patch spans at least this many stones, so that some lie whole in it."""
_STRUCTURES = 24
"""The side of a patch of categories or of a volume, in correlation lengths. Their shapes must join
over long distances, and with fewer lengths the seams cut more of them."""
_UNRELATED = 0.9
"""The correlation length is the lag at which the variogram reaches this share of the variance."""
_PATCH_RANGE = (64, 512), (24, 48)
"""The range of such a patch's side in pixels, in a picture and in a volume. Smaller patches only
add seams, and larger ones take longer to match."""
_SAMPLE_SHARE = 0.5
"""A patch spans at most this share of the sample's side. Larger ones all hold its middle."""
_PIECES_SHARE = 1 / 3
"""The share for separate objects, the least for a regular pattern, and the most for stones."""
_OUTPUT_SHARE = 0.5, 0.4
"""A patch spans at most this share of the output's side, in a picture and in a volume, so that a
small output is no mere crop."""
_CLEARANCES = 1.5
"""A patch can fit only so much data, so its side is at most this times the distance to data."""
_GUIDE_LENGTHS, _GUIDE_CHANGE = 2.0, 0.2
"""A patch is at most twice the lag at which a guide's variogram is a fifth of its variance."""
_GUIDED_SHARE = 0.6
"""Guides shrink a patch to no less than this share of its side, times one minus their weight."""
_ZONE_WIDTHS = 1.5
"""A patch spans at most this many widths of a zone of `rotate` or `scale`."""
_LEAST_PATCH = 8
"""The output, data and guides shrink a patch to no fewer pixels across: about a window's side."""
_GRAIN = 2
"""An axis lies across a grain if its squared steps are over this many times another's."""
_GRAINY = 0.1
"""A picture is grainy if its variogram at one pixel exceeds this share of its variance."""
_LEAST_ASPECT = 0.67, 0.4
"""The least ratio of a patch's shortest side to its longest, in a picture and in a volume."""

_COARSE_CELLS, _JOINING_CELLS, _FINE_CELLS = 12, 20, 64
"""The most top-level cells across a patch. Coarse cells join large shapes best, and are quickest.
Categories and stones need more for their thin lines to show, unless data or guides have shrunk the
patch. Cuts need most, to follow joints and narrow gaps."""
_MOST_LEVELS = 6
"""Each level widens the margins of the samples, and may take as much memory as they do."""
_OVERLAP_SHARE = 0.5
"""An overlap's depth as a share of a patch's side, which leaves a cut room to go round a brick."""
_GUIDED_CELLS = 5
"""Guides are compared only on levels where the cells across a patch, times one minus the guides'
weight, are at most this many. On finer levels they would override the texture."""
_SMOOTH, _ROUGH = 0.7, 0.8
"""Categories have shapes to join if their variogram is under the first share of their variance half
a top cell away, and over the second two cells away. Thin channels have 0.55 at half a cell."""


@dataclass(frozen=True)
class Plan:
    shape: tuple[int, ...]
    """The shape of the part of the output that is worked on."""
    wrap: tuple[bool, bool, bool]
    extends: NDArray[np.bool_]
    """Which axes patches extend along. In a picture they do not extend along the planes."""
    patch: int
    """The longest side of a patch, in pixels."""
    cells: list[Triple]
    """The size of a cell on each level, from the finest."""
    step: Triple
    """The distance from one patch to the next, in cells of the top level."""
    overlap: Triple
    radii: Triple
    """How far the window that refines seams reaches, in cells."""
    finest_guided: int
    """Below this level the guides are not compared."""
    is_smooth: bool
    """Whether lines and outlines survive on the coarse levels, so that long refining joins them."""
    pattern: Pattern | None = None
    zones: NDArray[np.uint8] | None = None
    """The zones in the part of the output that is worked on."""
    is_grainy: bool = False
    """Whether adjacent pixels differ so much that a small step at a seam does not show."""

    @property
    def is_volume(self) -> bool:
        return bool(self.extends[0])

    def compared(self, level: int, features: ByteFeatures) -> list[ChannelGroup]:
        """The channels of a level. On the fine ones, guides would override the texture."""
        if features.is_guided and level >= self.finest_guided:
            return features.groups
        # Outlines need joining down to the last pixel, unless the cuts have kept them whole.
        has_outlines = self.is_smooth or level > 0 or len(self.cells) == 1
        texture = [group for group in features.groups if not group.is_guide]
        return texture if has_outlines or features.outlines is None else texture[:-1]

    def level_shape(self, level: int) -> Triple:
        return -(-np.array(self.shape) // self.cells[level])


def working_box(problem: Problem) -> Box:
    """The part of the output that is to be made, with its surroundings."""
    if problem.free is None or not problem.free.any():
        return (slice(None),) * 3
    around = box_around(problem.free, least=_CONTEXT, most=_CONTEXT)
    return tuple(slice(None) if w else part for w, part in zip(problem.wrap, around, strict=True))


def without_small_gaps(usable: Mask) -> Mask:
    """Count gaps of a cell or two as usable. They are filled from beside them, and copied along."""
    return usable if usable.all() else ~dilated(~dilated(usable, 1), 1)


def choose_window_radius(problem: Problem, usable: Sequence[Mask], radius: int | None) -> int:
    """The given radius, or the widest usual one, for which every sample has a whole window."""
    mask = usable[largest_sample(usable)]
    most = _RADII[len(mask) > 1 and problem.shape[0] > 1]
    usual = min(max(_square_side(_room_in(mask)) // _SIDE_PER_RADIUS, 1), most)
    for choice in [radius] if radius is not None else range(usual, 0, -1):
        window = 2 * choice + 1
        for sample, mask, unclosed in zip(problem.samples, usable, problem.usable, strict=True):
            if min(mask.shape[1:]) < window:
                remedy = "a smaller --radius or " if choice > 1 and min(mask.shape[1:]) > 2 else ""
                cause = f"{sample.name}: is {_sample_size_text(mask)}, too small for a"
                break
            if not (_has_window(unclosed, _LEAST_SIDE) and _has_window(mask, window)):
                remedy = ("a smaller --radius, " if choice > 1 else "") + "a wider sample mask or "
                cause = f"{sample.name}: its gaps, hole or sample mask leave no whole"
                break
        else:
            return choice
    raise TexsynError(
        f"{cause} {window}x{window} neighbourhood (radius {choice}); use {remedy}a larger sample."
    )


def choose_plan(
    problem: Problem,
    features: ByteFeatures,
    usable: Sequence[Mask],
    pattern: Pattern | None,
    has_objects: bool,
    box: Box,
    patch: int | None,
    radius: int,
    levels: int | None,
) -> Plan:
    """Plan the part of the output in `box`. `patch` and `levels` are chosen if they are None."""
    n = largest_sample(usable)
    name = problem.samples[n].name
    sample, mask = features.samples[n][..., : features.edge_channel], usable[n]
    shape = np.broadcast_to(0, problem.shape)[box].shape
    room = _room_in(mask)
    side = _square_side(room)
    is_volume = len(mask) > 1 and shape[0] > 1
    extends = np.array([is_volume, True, True])

    # Bricks and separate objects are kept whole by the cuts, and other shapes joined by refining.
    is_cut_finely = pattern is not None or has_objects
    size = _unconstrained_patch(features, sample, mask, side, pattern, has_objects, is_volume)
    least_guided = _GUIDED_SHARE * (1 - features.guide_weight) * size
    guided = max(_guide_limit(problem, features), least_guided)
    steered = min(_data_limit(problem, box), guided)
    if patch is None:
        limit = max(min(_OUTPUT_SHARE[is_volume] * max(shape), steered), _LEAST_PATCH)
        patch = max(round(min(size, limit)), min(_LEAST_SIDE, side // 2), 1)
    elif patch > room.max():
        raise OptionError(
            f"{name}: has room for no more than {room.max()} pixels across, but --patch is "
            f"{patch}; give a smaller --patch, or a larger sample."
        )

    # Fewer seams cross a patch that lies with the grain, so it is thinner where steps are larger.
    roughness = np.array([_variogram(sample, mask, axis, 1) for axis in range(3)]) + 1e-3
    aspect = np.sqrt(_GRAIN * roughness[extends].min() / roughness).clip(max=1)
    # A patch leaves some room to choose its place, and more among a volume's few planes.
    longest = np.where(extends, np.maximum(room * [_SAMPLE_SHARE, 0.9, 0.9], 1), 1)
    sides = np.clip(patch * np.maximum(aspect, _LEAST_ASPECT[is_volume]), 1, longest)

    if levels is None:
        has_lines = features.is_categorical or features.outlines is not None
        most = _JOINING_CELLS if has_lines and steered >= size and not is_volume else _COARSE_CELLS
        most = _FINE_CELLS if is_cut_finely else most
        levels = int(np.clip(np.ceil(np.log2(patch / most)) + 1, 1, _MOST_LEVELS))
    elif side >> (levels - 1) < _LEAST_SIDE:
        raise TexsynError(
            f"{name}: is {_sample_size_text(mask)}, too small for {levels} levels; "
            f"give --levels {(side // _LEAST_SIDE).bit_length()} or fewer."
        )
    # A thin axis is halved less often, so that thin beds and fine grain survive on the top level:
    # once less from an aspect of 0.6, and twice from 0.3.
    skipped = np.floor(0.25 - np.log2(np.minimum(sides / sides.max(), aspect))).astype(int)
    cells = [1 << np.maximum(level - skipped, 0) * extends for level in range(levels)]

    step = np.clip(np.rint(sides / cells[-1]), 1, np.maximum(room // cells[-1], 1)).astype(int)
    overlap = np.maximum(np.rint(_OVERLAP_SHARE * step), 2)
    radii = np.where(extends, radius, 0)
    if is_volume and aspect[0] < 1:
        radii[0] = max(radius // 2, 1)
    finest_guided = np.log2(max(patch * (1 - features.guide_weight) / _GUIDED_CELLS, 1))
    is_smooth = features.outlines is not None or (
        features.is_categorical and _is_smooth(sample, mask, cells[-1], extends)
    )
    return Plan(
        shape=shape,
        wrap=problem.wrap,
        extends=extends,
        patch=patch,
        cells=cells,
        step=step,
        overlap=overlap.astype(int) * extends,
        radii=radii,
        finest_guided=min(int(finest_guided), levels - 1),
        is_smooth=is_smooth and not is_cut_finely,
        pattern=pattern,
        zones=None if problem.zones is None else problem.zones[box],
        is_grainy=bool(roughness[extends].max() > _GRAINY),
    )


def _unconstrained_patch(
    features: ByteFeatures,
    sample: Bytes,
    known: Mask,
    side: int,
    pattern: Pattern | None,
    has_objects: bool,
    is_volume: bool,
) -> float:
    """The side of a patch that is small enough not to be recognised, but holds whole shapes."""
    least, most = _PATCH_RANGE[is_volume]
    largest = min(_SAMPLE_SHARE * side, most)
    if pattern is not None:  # It leaves two periods to spare, so that there are places to choose.
        period = pattern.periods.prod() ** (1 / len(pattern.periods))
        size = max(side - 2 * period, _PIECES_SHARE * side)
    elif features.is_categorical or is_volume:
        lags = (
            _lag_reaching(sample, known, n, _UNRELATED, largest / _STRUCTURES) for n in range(3)
        )
        size = max(_STRUCTURES * max(lags), least)
    else:
        stones = 0 if features.outlines is None else _STONES * features.outlines.stone_width
        share = _PIECES_SHARE if has_objects else _PICTURE_SHARE
        size = max(share * side, min(stones, _PIECES_SHARE * side), _LEAST_PICTURE_PATCH)
    return min(size, largest)


def _data_limit(problem: Problem, box: Box) -> float:
    """The largest patch that can be expected to fit the data."""
    masks = [v.known[box] for v in problem.variables if v.known is not None and not v.is_guide]
    if not masks or not (known := np.logical_or.reduce(masks)).any():
        return np.inf
    free = ~known if problem.free is None else problem.free[box] & ~known
    return clearance(known, free) * _CLEARANCES if free.any() else np.inf


def _guide_limit(problem: Problem, features: ByteFeatures) -> float:
    """The largest patch that can be expected to follow the guides and the zones."""
    limits = [np.inf]
    for group in features.groups:
        if group.is_guide and group.given is not None and group.known is not None:
            limits += [
                _GUIDE_LENGTHS * _lag_reaching(group.given, group.known, axis, _GUIDE_CHANGE, side)
                for axis, side in enumerate(group.known.shape)
                if side > 1
            ]
    if problem.zones is not None:
        steps = (np.diff(problem.zones, axis=axis) for axis in (1, 2))
        changes = max(map(np.count_nonzero, steps)) / problem.zones.size
        limits.append(_ZONE_WIDTHS / changes if changes > 0 else np.inf)
    return min(limits)


def _is_smooth(sample: Bytes, known: Mask, cell: Triple, extends: NDArray) -> bool:
    lags, axes = np.maximum(cell // 2, 1), np.flatnonzero(extends).tolist()
    near, far = ([_variogram(sample, known, n, times * lags[n]) for n in axes] for times in (1, 4))
    return bool(np.mean(near) < _SMOOTH and max(far) > _ROUGH)


def _variogram(features: Bytes, known: Mask, axis: int, lag: int) -> float:
    return relative_variogram(features, known, axis, lag, _PAIRS)


def _lag_reaching(features: Bytes, known: Mask, axis: int, level: float, most: float) -> int:
    """The first lag at which the variogram reaches `level`. The search stops soon after `most`."""
    return rise_to(level, lambda lag: _variogram(features, known, axis, lag), most).lags[-1]


def _room_in(usable: Mask) -> Triple:
    """The size of a large box that is nearly all usable."""
    shape = np.array(usable.shape)
    if usable.all():
        return shape
    picks = thinned(usable.shape, _SUBSAMPLE_CELLS)
    coarse = usable[picks].astype(np.int32)
    size = np.array(coarse.shape)
    while size.max() > 1 and box_sums(coarse, size).max() < _USABLE_SHARE * size.prod():
        size = np.minimum(size, size.max() - 1 - size.max() // 16)
    return np.clip(size * picks[0].step, np.minimum(shape, _LEAST_SIDE), shape)


def _square_side(room: Triple) -> int:
    """The side of the square that offers as much room. A narrow strip counts for less."""
    return int(min(np.sqrt(room[1] * room[2]), 1.5 * room[1:].min()))


def _sample_size_text(mask: Mask) -> str:
    return size_text(mask.shape[1:] if len(mask) == 1 else mask.shape)


def _has_window(usable: Mask, side: int) -> bool:
    # A corner nearly always holds a window, which saves searching a large sample.
    for part in (usable[:1, : 4 * side, : 4 * side], usable):
        for _ in range(side - 1):
            part = part[:, 1:] & part[:, :-1]
            part = part[:, :, 1:] & part[:, :, :-1]
        if part.any():
            return True
    return False
