"""The screened Poisson equation (L + 1 / reach²) c = b, where L is the Laplacian of a grid."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.core.bands import in_bands
from texsyn.core.blas import one_thread
from texsyn.core.workers import Workers
from texsyn.data.texture import Mask

# The solver's residual, relative to the right side. It leaves less than one step of 16 bits.
_SOLVER_TOLERANCE = 1e-6


def solve_everywhere(values: NDArray, reach: float, wrap: Sequence[bool], workers: Workers) -> None:
    """Turn b into c, in place.

    L is diagonal under a cosine transform along open axes, and a Fourier transform along wrapped
    ones. FFTPACK's form of the latter is real, so both fit into the array that they are given.
    """
    from scipy import fft, fftpack

    def transformed(part: NDArray, axes: Sequence[int], is_inverse: bool = False) -> NDArray:
        fourier, cosine = (fftpack.irfft, fft.idct) if is_inverse else (fftpack.rfft, fft.dct)
        for axis in axes:
            part = fourier(part, axis=axis) if wrap[axis] else cosine(part, axis=axis)
        return part

    down, *across = np.ix_(*map(_eigenvalues, values.shape, wrap))
    of_columns = np.asarray(sum(across, np.float32(reach**-2)))
    later_axes = range(1, values.ndim)

    def solve_columns(band: slice) -> None:
        spectrum = transformed(values[:, band].copy(), [0])
        spectrum /= down + of_columns[:, band]
        values[:, band] = transformed(spectrum, [0], is_inverse=True)

    def transform_rows(band: slice, is_inverse: bool) -> None:
        values[band] = transformed(values[band], later_axes, is_inverse)

    in_bands(lambda band: transform_rows(band, False), values.shape, workers)
    in_bands(solve_columns, values.shape, workers, axis=1)
    in_bands(lambda band: transform_rows(band, True), values.shape, workers)


def _eigenvalues(side: int, wraps: bool) -> NDArray[np.float32]:
    """Those of L on a line. Round a wrap, each frequency but 0 has a cosine and a sine."""
    half_turns = (np.arange(side) + 1) // 2 * 2 if wraps else np.arange(side)
    return (2 - 2 * np.cos(np.pi * half_turns / side)).astype(np.float32)


def solver_inside(free: Mask, reach: float, wrap: Sequence[bool]) -> Callable[[NDArray], NDArray]:
    """A function from b to c at the `free` cells, where c is 0 at all others."""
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
        multigrid = pyamg.ruge_stuben_solver(matrix)

    def solve(b: NDArray) -> NDArray:
        with one_thread():
            return multigrid.solve(b.astype(np.float64), tol=_SOLVER_TOLERANCE, accel="cg")

    return solve
