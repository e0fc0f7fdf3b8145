"""Levelling the steps at seams, in the gradient domain.

Within a patch, the differences between neighbours come from the sample. Across a seam they are
arbitrary, and in a height map they show as cliffs. So each seam is given the difference that its
two sides would have continued with, and a smooth correction that produces it is added: see Pérez,
Gangnet and Blake, "Poisson image editing" (SIGGRAPH 2003).

Where the two sides have different slopes, that leaves a kink, which shows as a crease in a smooth
surface. So the change of slope is spread over some pixels.

The correction draws neighbouring patches towards each other, which flattens the large relief. So
that relief is then raised until the result varies as much as it did before.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.data.geometry import along
from texsyn.data.source_map import SourceMap
from texsyn.data.texture import Mask
from texsyn.methods.replay.source_cells import SourceCells

CellReader = Callable[[SourceCells], tuple[NDArray, Mask]]
"""A reader returns the (cells, channels) at some source cells, and which of them have data."""
# A correction dies away over this many pixels. Under raking light, a reach of 8 left a slope beside
# each seam. A longer reach flattens more of the relief.
_REACH = 24
# A kink is spread over this many pixels, which is short beside the reach.
_KINK_WIDTH = 9
# Source maps of earlier versions were blended with their kinks and terraces, and
# replay as they always did.
_ROUNDED_SINCE = 3
# Smoothing by up to this share of a step makes up for a second rounding. More would take the grain.
_MOST_SMOOTHING = 0.2
# Relief is at most doubled, since any more would be an accident of the seams.
_MOST_GAIN = 1
# A fill must carry the light of its rim to its middle, so its reach grows up to this many pixels.
_LONGEST_REACH = 200
# Sources that continue each other to within this many pixels have no seam between them.
_SEAM_TOLERANCE = 0.01
# The solver's residual, relative to the right side. It leaves less than one step of 16 bits.
_SOLVER_TOLERANCE = 1e-6


def level_seams(
    pixels: NDArray, source_map: SourceMap, read: CellReader, valid: Mask | None
) -> NDArray:
    """The correction to add to (*shape, channels). It is 0 at the cells that the map keeps."""
    cells, kept, stretch = SourceCells.of(source_map), source_map.kept, source_map.stretch
    wrap = source_map.wrap or (False,) * cells.source.ndim
    divergence, kinks = np.zeros(pixels.shape, np.float32), np.zeros(pixels.shape, np.float32)
    for axis, wraps in enumerate(wrap):
        before, after = _seams(cells, axis, wraps, stretch)
        if valid is not None:
            has_data = valid[before] & valid[after]
            before, after = (tuple(index[has_data] for index in end) for end in (before, after))
        weight = np.zeros(len(before[0]))
        wanted, kink = np.zeros((2, len(weight), pixels.shape[-1]))
        for end, sign in (before, 1), (after, -1):
            beyond, has_data = read(cells.take(end).stepped(axis - len(wrap), sign, stretch))
            if kept is not None:  # beyond a kept pixel, its source holds what is painted out
                has_data &= ~kept[end]
            rise = np.where(has_data[:, None], beyond - pixels[end], 0)
            wanted += sign * rise
            kink += rise / 2
            weight += has_data
        excess = wanted / np.maximum(weight, 1)[:, None] - (pixels[after] - pixels[before])
        excess[weight == 0] = 0
        divergence[before] -= excess
        divergence[after] += excess
        kink[weight < 2] = 0
        kinks[before] += kink
        kinks[after] += kink
    if source_map.version >= _ROUNDED_SINCE:
        divergence += _spread(kinks, wrap, _KINK_WIDTH) - kinks
    del kinks
    if kept is None or not kept.any():
        correction = _solve_everywhere(divergence, _REACH, wrap)
        return correction + _lost_relief(pixels, pixels + correction, wrap, valid)
    correction = np.zeros_like(divergence)
    if not kept.all():
        correction[~kept] = _solve_inside(divergence, _reach_of_fill(kept), wrap, ~kept)
    return correction


def without_terraces(levelled: NDArray, source_map: SourceMap) -> NDArray:
    """Smooth the values of an 8-bit image by less than its rounding has changed them.

    Its gentle slopes are terraces, and rounding them again would add the terraces of the
    correction. A pixel that had no correction still rounds to its old value.
    """
    if source_map.version < _ROUNDED_SINCE:
        return levelled
    wrap = source_map.wrap or (False,) * source_map.source.ndim
    return levelled + (_spread(levelled, wrap, 3) - levelled).clip(
        -_MOST_SMOOTHING, _MOST_SMOOTHING
    )


def _spread(values: NDArray, wrap: Sequence[bool], width: int) -> NDArray:
    from scipy import ndimage

    modes = ["wrap" if wraps else "reflect" for wraps in wrap]
    return ndimage.uniform_filter(values, width, mode=modes, axes=range(len(wrap)))


def _lost_relief(
    copied: NDArray, levelled: NDArray, wrap: Sequence[bool], valid: Mask | None
) -> NDArray:
    """The multiple of `levelled`'s smooth part that gives it back the variance of `copied`."""
    where = np.True_ if valid is None else valid[..., None]

    def mean(values: NDArray) -> NDArray:
        return values.mean(tuple(range(len(wrap))), np.float64, where=where).astype(np.float32)

    centred = np.where(where, levelled - mean(levelled), 0).astype(np.float32, copy=False)
    smooth = _solve_everywhere(centred, _REACH, wrap) / _REACH**2
    smooth -= mean(smooth)
    lost = (mean(np.square(copied - mean(copied))) - mean(np.square(centred))).clip(0)
    # Solve lost = 2 gain covariance + gain² variance for the gain.
    covariance, variance = mean(centred * smooth), mean(np.square(smooth))
    gain = np.nan_to_num(lost / (covariance + np.sqrt(covariance**2 + variance * lost)))
    return gain.clip(0, _MOST_GAIN) * smooth


def _seams(
    cells: SourceCells, axis: int, wraps: bool, stretch: Sequence[float] | None
) -> tuple[tuple[NDArray, ...], ...]:
    """The cells before and after each seam that crosses `axis`."""
    shape = cells.source.shape
    following = cells.take(along(axis, np.roll(np.arange(shape[axis]), -1)))
    expected = cells.stepped(axis - len(shape), 1, stretch)
    is_seam = (expected.source != following.source) | (expected.turn != following.turn)
    if expected.plane is not None:
        is_seam |= expected.plane != following.plane
    for wanted, actual in zip(expected.exact(), following.exact(), strict=True):
        is_seam |= np.abs(wanted - actual) > _SEAM_TOLERANCE
    if not wraps:
        np.moveaxis(is_seam, axis, 0)[-1] = False
    before = np.nonzero(is_seam)
    return before, (*before[:axis], (before[axis] + 1) % shape[axis], *before[axis + 1 :])


def _reach_of_fill(kept: Mask) -> float:
    """A hole's reach: about three radii for a disc, whose middle gets 97% of the rim's step."""
    rim = sum(np.count_nonzero(np.diff(kept, axis=axis)) for axis in range(kept.ndim))
    return float(np.clip(8 * np.count_nonzero(~kept) / rim, _REACH, _LONGEST_REACH))


def _solve_everywhere(b: NDArray, reach: float, wrap: Sequence[bool]) -> NDArray:
    """Solve the screened Poisson equation (L + 1 / reach²) c = b, for `b` of (*grid, channels).

    The grid's Laplacian L is diagonal under a DCT along open axes, and an FFT along wrapped ones.
    """
    from scipy import fft

    shape = b.shape[:-1]
    open_axes = [axis for axis, wraps in enumerate(wrap) if not wraps]
    wrapped = [axis for axis, wraps in enumerate(wrap) if wraps]
    spectrum = fft.dctn(b, axes=open_axes) if open_axes else b
    spectrum = fft.rfftn(spectrum, axes=wrapped) if wrapped else spectrum
    eigenvalues = np.float32(reach**-2)
    for axis, frequencies in enumerate(np.indices(spectrum.shape[:-1], sparse=True)):
        radians = frequencies * np.pi * (1 + wrap[axis]) / shape[axis]
        eigenvalues = eigenvalues + (2 - 2 * np.cos(radians)).astype(np.float32)
    spectrum /= np.asarray(eigenvalues)[..., None]
    if wrapped:
        spectrum = fft.irfftn(spectrum, [shape[axis] for axis in wrapped], axes=wrapped)
    return fft.idctn(spectrum, axes=open_axes) if open_axes else spectrum


def _solve_inside(b: NDArray, reach: float, wrap: Sequence[bool], free: Mask) -> NDArray:
    """Solve the screened Poisson equation for (free cells, channels), with 0 at all other cells."""
    import pyamg
    from scipy import sparse

    count = np.count_nonzero(free)
    numbers = np.full(free.shape, -1, np.int32)
    numbers[free] = np.arange(count)
    pairs = []
    for axis, wraps in enumerate(wrap):
        lines = np.moveaxis(numbers, axis, 0)
        before, after = (lines, np.roll(lines, -1, axis=0)) if wraps else (lines[:-1], lines[1:])
        touches = (before >= 0) | (after >= 0)
        pairs.append(np.array([before[touches], after[touches]]))
    ends = np.concatenate(pairs, axis=1)
    degrees = np.bincount(ends[ends >= 0], minlength=count)
    inner = ends[:, (ends >= 0).all(axis=0)]
    links = sparse.coo_array((np.ones(inner.shape[1]), tuple(inner)), (count, count))
    matrix = sparse.csr_array(sparse.diags_array(degrees + reach**-2) - links - links.T)
    with one_thread():
        solver = pyamg.ruge_stuben_solver(matrix)
        columns = b[free].T.astype(np.float64)
        return np.array([solver.solve(c, tol=_SOLVER_TOLERANCE, accel="cg") for c in columns]).T
