"""The conditional method: the random part is kriged, and its errors are simulated."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.kriging import AFTER, BEFORE, WINDOW, krige_cells, simulate_errors
from texsyn.core.kriging_choice import mix_filters, sum_moments
from texsyn.ensemble import Run
from texsyn.interpolation.harmonic import Harmonic
from texsyn.interpolation.noise import white_noise
from texsyn.interpolation.variograms import bank
from texsyn.texture import Mask

_BAND_BLOCKS = 16


@dataclass(frozen=True, eq=False)
class Conditional:
    harmonic: Harmonic

    def double(self, planes: NDArray, scale: int, noise: float, run: Run) -> NDArray:
        """Twice the resolution of `planes`, which are already `scale` times the input's."""
        channels, rows, columns = planes.shape
        fine = np.zeros((channels, 2 * rows, 2 * columns))
        versions, periodic = [planes], np.zeros(((rows + 1) // 2, (columns + 1) // 2), bool)
        if len(self.harmonic.peaks):
            versions.append(self.harmonic.removed_from(planes, scale, run.workers))
            periodic = _periodic_blocks(*versions)
            where = periodic.repeat(4, axis=0).repeat(4, axis=1)[: 2 * rows, : 2 * columns]
            self.harmonic.add_to(fine, 2 * scale, run.workers, np.ascontiguousarray(where))
        add_kriging(fine, versions, periodic, scale, noise, run)
        return fine


def add_kriging(
    fine: NDArray, versions: list[NDArray], choice: Mask, stream: int, noise: float, run: Run
) -> None:
    """Add planes, doubled, to `fine`. Each block of 2x2 pixels reads the version of `choice`."""
    channels = len(fine)
    block_rows, blocks = choice.shape
    sources = np.pad(versions, [(0, 0), (0, 0), (BEFORE, AFTER), (BEFORE, AFTER)], "edge")
    choice = np.ascontiguousarray(choice).view(np.uint8)
    margin = WINDOW - 2
    white_shape = (channels, 4 * block_rows + margin, 4 * blocks + margin)
    white = white_noise(white_shape, run, stream) if noise else None
    models = bank()

    def fill(top: int, bottom: int) -> None:
        moments = np.empty((bottom - top + 2, blocks, len(models.costs)), np.float32)
        mixed = np.empty((blocks, 6 if noise else 3, WINDOW**2), np.float32)
        scratch = np.empty((2, len(models.filters)), np.float32)
        window = np.empty(WINDOW**2, np.float32)
        colours = np.empty((channels + 1, channels))
        errors = np.zeros((channels, 2, 2 * blocks, 3))
        sum_moments(sources, choice, models.projections, top - 1, moments)
        for row in range(top, bottom):
            mix_filters(moments[row - top :], models.costs, models.filters, scratch, mixed)
            if white is not None:
                simulate_errors(sources, choice, mixed, white, row, window, colours, errors)
            krige_cells(sources, choice, mixed, errors, noise, row, window, fine)
        run.advance((bottom - top) / block_rows)

    run.workers.split(fill, block_rows, _BAND_BLOCKS)


def _periodic_blocks(planes: NDArray, random: NDArray) -> Mask:
    """Where the harmonic part applies: not near a place that is flat, or smoother without it."""
    fits = np.pad(_roughness(random) < 2 * _roughness(planes), (4, 5), "edge")
    for _ in range(2):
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
