"""How large the patches, the window and the pyramid should be, along each axis.

The constants are round values. They were chosen by eye and by the scores of benchmarks/fidelity.py,
on pictures, channels and volumes. A pair of them is for a picture and for a volume.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import OptionError, TexsynError
from texsyn.data.geometry import Box, box_around
from texsyn.data.texture import Mask
from texsyn.measure.variogram import relative_variogram, rise_to
from texsyn.methods.multiscale.coherent.axes import Triple, clearance
from texsyn.methods.multiscale.coherent.features import Bytes, Features
from texsyn.methods.multiscale.coherent.outliers import hides_repeats
from texsyn.methods.multiscale.coherent.regular.pattern import Pattern
from texsyn.methods.multiscale.coherent.room import LEAST_SIDE, largest, room_in, side_of, size_of
from texsyn.methods.multiscale.problem import Problem

_CONTEXT = 64
"""The given pixels round a hole that take part. A window seldom reaches further."""

_PAIRS = 5000
"""A variogram is read from this many pairs of cells, which gives it to about 2%."""
_STRUCTURES = 24
"""A patch's side over the sample's correlation length. With fewer, seams cut more structures."""
_UNRELATED = 0.9
"""The variogram over the variance at the correlation length."""
_PATCH_RANGE = (64, 512), (24, 48)
"""Smaller patches only add seams, and the time to match a larger one grows with its cells."""
_SAMPLE_SHARE = 0.5
"""A patch's side over the sample's, at most. Past a half, all patches hold the sample's middle."""
_SMALL_SHARE = 1 / 3
"""A patch shrinks no further than this to keep clear of a landmark, or among few slabs."""
_OUTPUT_SHARE = 0.5, 0.4
"""A patch's side over the output's, at most, so that a small output is no mere crop."""
_CLEARANCES = 1.5
"""A patch can honour only so much data: its side over the distance to the data, at most."""
_GUIDE_LENGTHS, _GUIDE_CHANGE = 2.0, 0.2
"""A patch is at most twice the lag at which a guide's variogram is a fifth of its variance."""
_GUIDED_SHARE = 0.6
"""Guides shrink a patch to no less than this share, times one minus their weight."""
_ZONE_WIDTHS = 1.5
"""A patch's side over the width of a zone of `rotate` or `scale`, at most."""
_LEAST_PATCH = 8
"""The output, its data and its guides shrink a patch no further. It is about a window's side."""
_GRAIN = 2
"""An axis lies across a grain if its squared steps are over this many times another's."""
_LEAST_ASPECT = 0.67, 0.4
"""A patch's shortest side over its longest."""

_PATCH_CELLS = 20, 12
"""The most cells across a patch on the top level. With more, large shapes join worse."""
_STEERED_CELLS = 10, 12
"""The same where data or guides shrink the patches, so that the cells stay coarse."""
_REGULAR_CELLS = 100
"""The same for a regular pattern, whose cuts should follow thin joints."""
_OVERLAP_SHARE = 0.4
"""An overlap's depth over a patch's longest side."""
_MAX_OVERLAP_SHARE = 0.55
"""The same over any side, so that a patch keeps cells of its own. A regular pattern takes it all,
for its cuts to reach a joint in every course."""
_GUIDED_CELLS = 5
"""Guides hold on the levels with at most this many cells across a patch, over one minus their
weight. On finer ones, every pixel would follow the guide and the texture would be lost."""
_SMOOTH = 0.55, 0.7
"""A sample is smooth if its variogram, half a top cell away, is under this share of its variance:
for continuous values, and for categories. Bricks have 0.45, stones 0.56 and thin channels 0.55."""
_ROUGH = 0.8
"""It must also have shapes to join: four times as far away, the variogram is above this share."""


@dataclass(frozen=True)
class Plan:
    shape: tuple[int, ...]
    """Of the part of the output that is worked on."""
    wrap: tuple[bool, bool, bool]
    extends: NDArray[np.bool_]
    """The axes that count. A picture's planes do not."""
    patch: int
    """The longest side of a patch, in pixels."""
    cells: list[Triple]
    """The size of a cell on each level, from the finest."""
    step: Triple
    """From one patch to the next, in cells of the top level."""
    overlap: Triple
    radii: Triple
    """How far the window that refines seams reaches, in cells."""
    finest_guided: int
    """Below this level the guides are not compared."""
    is_smooth: bool
    """Lines and outlines survive on the coarse levels, so long refining there joins them."""
    spaces_repeats: bool = False
    """A patch avoids showing again what its neighbours show."""

    def level_shape(self, level: int) -> Triple:
        return -(-np.array(self.shape) // self.cells[level])


def working_box(problem: Problem) -> Box:
    """The part of the output that is to be made, with its surroundings."""
    if problem.free is None or not problem.free.any():
        return (slice(None),) * 3
    around = box_around(problem.free, least=_CONTEXT, most=_CONTEXT)
    return tuple(slice(None) if w else part for w, part in zip(problem.wrap, around, strict=True))


def choose_plan(
    problem: Problem,
    features: Features,
    usable: Sequence[Mask],
    names: Sequence[str],
    pattern: Pattern | None,
    box: Box,
    *,
    landmarks: Sequence[Mask] | None,
    patch: int | None,
    radius: int,
    levels: int | None,
) -> Plan:
    """For the part of the output in `box`. `patch` and `levels` are chosen where they are None."""
    n = largest(usable)
    sample, mask = features.samples[n][..., : features.edges], usable[n]
    shape, room = np.broadcast_to(0, problem.shape)[box].shape, room_in(mask)
    is_volume = len(mask) > 1 and shape[0] > 1
    extends = np.array([is_volume, True, True])

    size = _free_patch(sample, mask, side_of(room), pattern, is_volume)
    if landmarks is not None and pattern is None:
        size = min(size, max(_landmark_limit(landmarks[n]), _SMALL_SHARE * side_of(room)))
    guided = max(_guide_limit(problem, features), _GUIDED_SHARE * (1 - features.weight) * size)
    steered = min(_data_limit(problem, box), guided)
    if patch is None:
        limit = max(min(_OUTPUT_SHARE[is_volume] * max(shape), steered), _LEAST_PATCH)
        patch = max(round(min(size, limit)), min(LEAST_SIDE, side_of(room) // 2), 1)
    elif patch > room.max():
        raise OptionError(
            f"{names[n]}: has room for no more than {room.max()} pixels across, but --patch is "
            f"{patch}; give a smaller --patch, or a larger sample."
        )

    # Fewer seams cross a patch that lies with the grain, so it is thinner where steps are larger.
    roughness = np.array([_variogram(sample, mask, axis, 1) for axis in range(3)]) + 1e-3
    aspect = np.sqrt(_GRAIN * roughness[extends].min() / roughness).clip(max=1)
    # A patch leaves some room to choose its place, and more among a volume's few planes.
    longest = np.where(extends, np.maximum(room * [_SAMPLE_SHARE, 0.9, 0.9], 1), 1)
    sides = np.clip(patch * np.maximum(aspect, _LEAST_ASPECT[is_volume]), 1, longest)

    if levels is None:
        most = (_STEERED_CELLS if steered < size else _PATCH_CELLS)[is_volume]
        most = most if pattern is None else _REGULAR_CELLS
        levels = max(int(np.ceil(np.log2(patch / most))), 0) + 1
    elif side_of(room) >> (levels - 1) < LEAST_SIDE:
        raise TexsynError(
            f"{names[n]}: is {size_of(mask)}, too small for {levels} levels; "
            f"give --levels {(side_of(room) // LEAST_SIDE).bit_length()} or fewer."
        )
    # A thin axis is halved less often, so that thin beds and fine grain survive on the top level:
    # once less from an aspect of 0.6, and twice from 0.3.
    fewer = np.floor(0.25 - np.log2(np.minimum(sides / sides.max(), aspect))).astype(int)
    cells = [1 << np.maximum(level - fewer, 0) * extends for level in range(levels)]

    step = np.clip(np.rint(sides / cells[-1]), 1, np.maximum(room // cells[-1], 1)).astype(int)
    deepest = _OVERLAP_SHARE * step.max() if pattern is None else np.inf
    overlap = np.maximum(np.rint(np.minimum(deepest, _MAX_OVERLAP_SHARE * step)), 2)
    radii = np.where(extends, radius, 0)
    if is_volume and aspect[0] < 1:
        radii[0] = max(radius // 2, 1)
    finest_guided = np.log2(max(patch * (1 - features.weight) / _GUIDED_CELLS, 1))
    # Long refining would break up the fine grain of a photograph, such as that of wood.
    has_grain = features.codes is None and fewer[extends].any()
    smooth = 0 if has_grain else _SMOOTH[features.codes is not None]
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
        is_smooth=pattern is None and _is_smooth(sample, mask, cells[-1], extends, smooth),
        spaces_repeats=hides_repeats(problem, features),
    )


def _free_patch(
    sample: Bytes, known: Mask, side: int, pattern: Pattern | None, is_volume: bool
) -> float:
    """A patch holds many structures. In a pattern, it leaves two periods to choose its place in."""
    least, most = _PATCH_RANGE[is_volume]
    largest_size = min(_SAMPLE_SHARE * side, most)
    if pattern is not None:
        period = pattern.periods.prod() ** (1 / len(pattern.periods))
        return min(largest_size, max(side - 2 * period, _SMALL_SHARE * side))
    lengths = (
        _correlation_length(sample, known, axis, _UNRELATED, largest_size / _STRUCTURES)
        for axis in range(3)
    )
    return min(max(_STRUCTURES * max(lengths), least), largest_size)


def _landmark_limit(landmarks: Mask) -> float:
    """The largest patch that fits, with half an overlap, beside a landmark in the middle third.

    A patch of any size can keep clear of one that lies further out.
    """
    sides = np.array(landmarks.shape[1:])
    cells = np.argwhere(landmarks[0])
    cells = cells[(np.abs(cells - sides / 2) < sides / 6).all(axis=1)]
    if not len(cells):
        return np.inf
    return float(np.max([cells.min(axis=0), sides - cells.max(axis=0)]) / (1 + _OVERLAP_SHARE / 2))


def _data_limit(problem: Problem, box: Box) -> float:
    """The largest patch that can be expected to fit the data."""
    masks = [v.known[box] for v in problem.variables if v.known is not None and not v.is_guide]
    if not masks or not (known := np.logical_or.reduce(masks)).any():
        return np.inf
    free = ~known if problem.free is None else problem.free[box] & ~known
    return clearance(known, free) * _CLEARANCES if free.any() else np.inf


def _guide_limit(problem: Problem, features: Features) -> float:
    """The largest patch that can be expected to follow the guides and the zones."""
    limits = [np.inf]
    for group in features.groups:
        if group.is_guide and group.given is not None and group.known is not None:
            limits += [
                _GUIDE_LENGTHS
                * _correlation_length(group.given, group.known, axis, _GUIDE_CHANGE, side)
                for axis, side in enumerate(group.known.shape)
                if side > 1
            ]
    if problem.zones is not None:
        steps = (np.diff(problem.zones, axis=axis) for axis in (1, 2))
        changes = max(map(np.count_nonzero, steps)) / problem.zones.size
        limits.append(_ZONE_WIDTHS / changes if changes > 0 else np.inf)
    return min(limits)


def _is_smooth(sample: Bytes, known: Mask, cell: Triple, extends: NDArray, most: float) -> bool:
    lags, axes = np.maximum(cell // 2, 1), np.flatnonzero(extends).tolist()
    near, far = ([_variogram(sample, known, n, times * lags[n]) for n in axes] for times in (1, 4))
    return bool(np.mean(near) < most and max(far) > _ROUGH)


def _variogram(features: Bytes, known: Mask, axis: int, lag: int) -> float:
    return relative_variogram(features, known, axis, lag, _PAIRS)


def _correlation_length(features: Bytes, known: Mask, axis: int, level: float, most: float) -> int:
    """The first lag at which the variogram reaches `level`. The search stops soon after `most`."""
    return rise_to(level, lambda lag: _variogram(features, known, axis, lag), most).lags[-1]
