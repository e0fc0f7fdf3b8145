"""How large the patches, the neighbourhood and the pyramid should be for a job."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from texsyn.errors import TexsynError
from texsyn.limits import size_text
from texsyn.resample.coherent.features import Encoder
from texsyn.texture import Mask, Texture

_SAMPLE_SHARE = 0.45
"""A patch's side over the sample's. Larger keeps more structure, but repeats more."""
_OUTPUT_SHARE = 0.5
_MIN_STEP = 3
_MIN_TOP_SIDE = 3
_SPARSE = 0.1
_SMOOTH = 0.55
_LEAST_HALVED_STEP = 20


class _Style(NamedTuple):
    clearances: float
    """A patch can honour only so much data: its side over the distance to the data."""
    max_step: int
    """In cells of the top level. Fewer make that level coarser, and trying every place cheaper."""
    overlap_share: float


_FREE = _Style(np.inf, 32, 0.35)
_POINTS = _Style(1.8, 16, 0.5)  # coarse mending can bend a whole channel through a point
_HOLE = _Style(1.3, 20, 0.5)  # a rim must be met to the pixel


@dataclass(frozen=True)
class Plan:
    radius: int
    levels: int
    step: int
    """From one patch to the next, in cells of the top level."""
    overlap: int
    joins_lines: bool
    """The sample is smooth on the coarse levels, so long mending there pays."""

    @property
    def top(self) -> int:
        return self.levels - 1


def choose_plan(
    samples: Sequence[Texture],
    encoder: Encoder,
    shape: tuple[int, int],
    fixed: Mask | None,
    radius: int | None,
    levels: int | None,
) -> Plan:
    """`shape` is that of the part to be made, in which `fixed` pixels are given."""
    side = max(_usable_side(sample) for sample in samples)
    radius = _choose_radius(samples, side, radius)
    patch, style = min(side * _SAMPLE_SHARE, max(max(shape) * _OUTPUT_SHARE, 16)), _FREE
    if fixed is not None and fixed.any() and not fixed.all():
        guided = _POINTS if fixed.mean() < _SPARSE else _HOLE
        if (room := max(_clearance(fixed) * guided.clearances, 8)) < patch:
            patch, style = room, guided
    most = style.max_step
    usual = 1
    while patch > most << (usual - 1):
        usual += 1
    cell = 1 << (usual - 1)
    # Mending on coarse levels joins broken lines, but a fine weave would be lost there.
    joins_lines = style is not _HOLE and _roughness(samples[0], encoder, cell) < _SMOOTH
    if levels is None:
        levels = usual + (joins_lines and patch / cell >= _LEAST_HALVED_STEP)
    elif side >> (levels - 1) < _MIN_TOP_SIDE:
        raise TexsynError(
            f"{samples[0].name}: is {size_text(samples[0].shape)}, too small for {levels} levels; "
            f"give --levels {int(side // _MIN_TOP_SIDE).bit_length()} or fewer."
        )
    step = max(min(round(patch / 2 ** (levels - 1)), most), min(_MIN_STEP, side // 2))
    overlap = max(2, round(step * style.overlap_share))
    return Plan(radius, levels, step, overlap, joins_lines)


def _choose_radius(samples: Sequence[Texture], side: int, radius: int | None) -> int:
    wanted = [radius] if radius is not None else range(min(max(side // 16, 1), 3), 0, -1)
    for choice in wanted:
        window = 2 * choice + 1
        for sample in samples:
            if min(sample.shape) < window:
                remedy = "a smaller --radius or " * (choice > 1 and min(sample.shape) > 2)
                problem = f"is {size_text(sample.shape)}, too small for a"
                break
            if sample.missing is not None and not _has_window(sample.known, window):
                remedy = "a smaller --radius, " * (choice > 1) + "a wider sample mask or "
                problem = "its gaps, hole or sample mask leave no whole"
                break
        else:
            return choice
    raise TexsynError(
        f"{sample.name}: {problem} {window}x{window} neighbourhood (radius {choice}); "
        f"use {remedy}a larger sample."
    )


def _has_window(known: Mask, side: int) -> bool:
    # A corner nearly always settles it, whatever the size of the picture.
    for part in (known[: 4 * side, : 4 * side], known):
        for _ in range(side - 1):
            part = part[1:] & part[:-1]
            part = part[:, 1:] & part[:, :-1]
        if part.any():
            return True
    return False


def _usable_side(sample: Texture) -> int:
    """The side of the square sample that would offer as much room for patches."""
    short, long = sorted(sample.shape)
    if sample.missing is None:
        return min(int((short * long) ** 0.5), short * 3 // 2)
    stride = max(1, short // 128)
    known = ~sample.missing[::stride, ::stride]
    sums = np.pad(known.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
    for n in range(min(known.shape), 1, -1):
        if (sums[n:, n:] - sums[n:, :-n] - sums[:-n, n:] + sums[:-n, :-n]).max() >= 0.9 * n * n:
            return max(n * stride, _MIN_TOP_SIDE)
    return _MIN_TOP_SIDE


def _roughness(sample: Texture, encoder: Encoder, lag: int) -> float:
    """The variogram at `lag` over the variance: 0 if pixels so far apart agree, 1 if unrelated."""
    known = sample.known[::lag, ::lag]
    looks = encoder.layer(sample.pixels[::lag, ::lag], known).features.astype(np.float64)
    down = np.diff(looks, axis=0)[known[1:] & known[:-1]]
    across = np.diff(looks, axis=1)[known[:, 1:] & known[:, :-1]]
    steps = np.concatenate([down, across])
    if not steps.any():
        return 1.0
    return float(np.square(steps).mean() / (2 * looks[known].var(axis=0).mean()))


def _clearance(fixed: Mask) -> float:
    """How far from the data the more remote free pixels lie."""
    from scipy import ndimage  # slow to import, and needed only here

    distances = ndimage.distance_transform_cdt(~fixed)
    return float(np.quantile(distances[~fixed], 0.95))
