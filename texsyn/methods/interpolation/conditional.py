"""The conditional method: the random part is kriged, and its errors are simulated.

An image is doubled in bands of rows, so that only its input and output are ever held whole.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.kriging import AFTER, BEFORE, WINDOW, krige_cells, simulate_errors
from texsyn.core.interpolation.kriging_choice import mix_filters, sum_moments
from texsyn.data.texture import Mask
from texsyn.ensemble.sampler import Run
from texsyn.methods.interpolation.harmonic import Harmonic
from texsyn.methods.interpolation.planes import Store, white_noise
from texsyn.methods.interpolation.sharpness import (
    SIDE,
    axis_sharpness,
    overall_sharpness,
    patch_scatter,
)
from texsyn.methods.interpolation.variograms import Bank, bank, continuation

_BAND_ROWS = 48  # A band's height is even and far above the halo. It does not change the result.
# How far a block of 2x2 pixels depends on the pixels round it: 2 for the neighbouring blocks that
# share in its choice of models, and 4 for their test of the harmonic part.
_HALO = 6
_MOST_STRIPS = 48  # The sharpness is fitted to at most this round number of strips of rows.


@dataclass(frozen=True, eq=False)
class Conditional:
    harmonic: Harmonic
    tile: bool = False

    def double(self, planes: NDArray, scale: int, noise: float, run: Run, store: Store) -> None:
        """Double the resolution of `planes`, which are already `scale` times the input's."""
        channels, height, width = planes.shape
        scatter = self._scatter(planes, scale)
        overall = overall_sharpness(scatter)
        models = bank(overall)
        continuations = [continuation(line, overall) for line in axis_sharpness(scatter)]
        columns = self._with_halo(0, width, width)

        def double_band(top: int, bottom: int) -> None:
            rows = self._with_halo(top, bottom, height)
            versions = self._versions(planes, rows, columns, scale)
            periodic = _periodic_blocks(versions)
            fine = np.zeros((channels, 2 * len(rows), 2 * len(columns)))
            if periodic.any():
                where = periodic.repeat(4, axis=0).repeat(4, axis=1)
                self.harmonic.add_to(fine, 2 * scale, (2 * rows.start, 2 * columns.start), where)
            white = None
            if noise:
                down, across = (
                    range(2 * part.start - BEFORE, 2 * part.stop + AFTER + 2)
                    for part in (rows, columns)
                )
                white = white_noise((channels, 2 * height, 2 * width), down, across, run.key, scale)
            first, left = top - rows.start, -columns.start
            block_rows = range(first // 2, (bottom - rows.start + 1) // 2)
            sources = continued(np.array(versions), continuations)
            add_kriging(fine, sources, periodic, models, white, noise, block_rows)
            store(2 * top, fine[:, 2 * first :, 2 * left :][:, : 2 * (bottom - top), : 2 * width])
            run.advance((bottom - top) / height)

        run.workers.split(double_band, height, _BAND_ROWS)

    def _with_halo(self, start: int, stop: int, length: int) -> range:
        """Widen a range of rows or columns by the halo. Only a tile's may pass its edges."""
        if self.tile:
            return range(start - _HALO, stop + _HALO)
        return range(max(start - _HALO, 0), min(stop + _HALO, length))

    def _versions(self, planes: NDArray, rows: range, columns: range, scale: int) -> list[NDArray]:
        """A part of `planes`, and if there are waves, the same without the harmonic part."""
        part = planes.take(rows, 1, mode="wrap").take(columns, 2, mode="wrap").astype(np.float64)
        if len(self.harmonic.peaks) == 0:
            return [part]
        return [part, self.harmonic.removed_from(part, scale, (rows.start, columns.start))]

    def _scatter(self, planes: NDArray, scale: int) -> NDArray:
        """The `patch_scatter` of the random part."""
        height, width = planes.shape[1:]
        count = _MOST_STRIPS if min(height, width) >= SIDE else 0
        tops = np.linspace(0, height - SIDE, count, dtype=int)
        strips = (range(top, top + SIDE) for top in np.unique(tops))
        return patch_scatter(
            self._versions(planes, rows, range(width), scale)[-1] for rows in strips
        )


def add_kriging(
    fine: NDArray,
    sources: NDArray,
    choice: Mask,
    models: Bank,
    white: NDArray | None,
    noise: float,
    block_rows: range,
) -> None:
    """Double `sources`, which come from `continued`, and add them to `block_rows` of `fine`.

    Each block of 2x2 pixels reads the version of the planes that `choice` names.
    `white` has BEFORE fine pixels more above and to the left, and covers every block's window.
    """
    channels, blocks = len(fine), choice.shape[1]
    choice = np.ascontiguousarray(choice).view(np.uint8)
    moments = np.empty((len(block_rows) + 2, blocks, len(models.costs)), np.float32)
    mixed = np.empty((blocks, 3 if white is None else 6, WINDOW**2), np.float32)
    scratch = np.empty((2, len(models.filters)), np.float32)
    window = np.empty(WINDOW**2, np.float32)
    root = np.empty((channels + 1, channels))
    errors = np.zeros((channels, 2, 2 * blocks, 3))
    sum_moments(sources, choice, models.projections, block_rows.start - 1, moments)
    for index, row in enumerate(block_rows):
        mix_filters(moments[index:], models.costs, models.filters, scratch, mixed)
        if white is not None:
            simulate_errors(sources, choice, mixed, white, row, window, root, errors)
        krige_cells(sources, choice, mixed, errors, noise, row, window, fine)


def continued(versions: NDArray, continuations: list[NDArray]) -> NDArray:
    """Pad versions of planes with the predicted pixels that windows need past their edges."""
    padded = np.pad(versions, [(0, 0), (0, 0), (BEFORE, AFTER), (BEFORE, AFTER)], "edge")
    for lines, weights in zip((padded.swapaxes(2, 3), padded), continuations, strict=True):
        for outward, count in (lines, AFTER), (lines[..., ::-1], BEFORE):
            edge = outward.shape[-1] - count - 1
            # The weights apply to steps from the edge, which keeps a constant exact.
            for inward, column in enumerate(weights[:count].T, 1):
                step = outward[..., edge - inward] - outward[..., edge]
                outward[..., edge + 1 :] += step[..., None] * column
    return padded


def _periodic_blocks(versions: list[NDArray]) -> Mask:
    """Where the harmonic part applies: not near a place that is flat, or smoother without it."""
    if len(versions) == 1:
        return np.zeros([(side + 1) // 2 for side in versions[0].shape[1:]], bool)
    planes, random = versions
    # The factor 2 is a round guess, which keeps chance from switching the waves on and off.
    fits = np.pad(_roughness(random) < 2 * _roughness(planes), (4, 5), "edge")
    for _ in range(2):  # down, then across: all of the 7x7 patches round a block must fit
        count = (len(fits) - 5) // 2
        fits = np.all([fits[start::2][:count] for start in range(7)], axis=0).T
    return fits


def _roughness(planes: NDArray) -> NDArray:
    """The sum of squared steps inside each 4x4 patch."""
    cells = np.zeros((planes.shape[1] - 1, planes.shape[2] - 1))
    for plane in planes:
        down, right = np.diff(plane, axis=0) ** 2, np.diff(plane, axis=1) ** 2
        cells += down[:, 1:] + down[:, :-1] + right[1:] + right[:-1]
    cells = cells[:-2] + cells[1:-1] + cells[2:]
    return cells[:, :-2] + cells[:, 1:-1] + cells[:, 2:]
