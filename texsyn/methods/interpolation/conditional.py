"""The conditional method: the random part is kriged, and its errors are simulated.

An image is refined in steps, each of which doubles or triples it. A step is made in bands of rows,
so that only its input and output are ever held whole.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.windows import AFTER, BEFORE
from texsyn.data.texture import Mask
from texsyn.ensemble.sampler import Run
from texsyn.methods.interpolation.alignment import Alignment, Scale
from texsyn.methods.interpolation.grain import local_grain
from texsyn.methods.interpolation.harmonic import Harmonic
from texsyn.methods.interpolation.kriging import Detail, Kriging
from texsyn.methods.interpolation.planes import Rows, Store, Units, white_noise
from texsyn.methods.interpolation.sharpness import SIDE, patch_scatter
from texsyn.methods.interpolation.shrinking import shrunk

_BAND_ROWS = 48  # A band's height is far above the halo. It does not change the result.
# How far a block of 2x2 pixels depends on the pixels round it: 2 for the neighbouring blocks that
# share in its choice of models, and 4 for their test of the harmonic part. So does its grain.
_HALO = 6
_MOST_STRIPS = 48  # The sharpness is fitted to at most this round number of strips of rows.


@dataclass(frozen=True, eq=False)
class Conditional:
    harmonic: Harmonic
    alignment: Alignment
    units: Units

    def enlarge(self, planes: NDArray, noise: float, run: Run, store: Store) -> None:
        alignment, steps = self.alignment, self.alignment.steps()
        if not steps:  # the factor is 1
            store(0, planes.astype(np.float64))
        work = np.cumprod([step.down * step.across for step in steps])
        scale, kriging = Scale(areas=alignment.areas), None
        for number, step in enumerate(steps):
            # What is made of sharp areas looks smooth. Fitted again, its edges would stay soft.
            if kriging is None or kriging.is_smooth or not alignment.areas:
                kriging = Kriging.fitted(self._scatter(planes, scale), alignment.areas)
            noise *= kriging.decay
            rows = self._refined(planes, scale, step, kriging, noise, run.key, number)
            shape = step.down * planes.shape[1], step.across * planes.shape[2]
            part, band = run.part(work[number] / work.sum()), step.down * _BAND_ROWS
            if number == len(steps) - 1:
                rows = shrunk(rows, shape, alignment, self.units)
                height = alignment.large[0]
                _make(rows, height, band * height // shape[0], part, store)
            else:
                planes = np.empty((len(planes), *shape), planes.dtype)
                _make(rows, shape[0], band, part, _store_in(planes))
            scale = scale.times(step)

    def _refined(
        self,
        planes: NDArray,
        scale: Scale,
        step: Scale,
        kriging: Kriging,
        noise: float,
        key: int,
        number: int,
    ) -> Rows:
        """The rows of `planes` after step `number`. They are finer than the input by `scale`."""
        channels, height, width = planes.shape
        down, across = step[:2]
        columns = self._with_halo(0, width, width)
        models = kriging.models(step)

        def detail(versions: list[NDArray], periodic: Mask, rows: range) -> Detail:
            contrasts, sizes = local_grain(versions[0], self.units, scale, step)
            if periodic.any():
                random_contrasts, random_sizes = local_grain(versions[1], self.units, scale, step)
                pixels = periodic.repeat(2, axis=0).repeat(2, axis=1)[: len(rows), : len(columns)]
                np.copyto(contrasts, random_contrasts, where=pixels)
                np.copyto(sizes, random_sizes, where=periodic)
            fine_rows, fine_columns = (
                range(parts * lines.start - BEFORE, parts * (lines.stop + 1) + AFTER)
                for parts, lines in ((down, rows), (across, columns))
            )
            shape = channels, down * height, across * width
            white = white_noise(shape, fine_rows, fine_columns, key, number)
            return Detail(noise, contrasts, sizes, white)

        def refine(wanted: range) -> NDArray:
            top, bottom = wanted.start // (2 * down) * 2, -(-wanted.stop // (2 * down)) * 2
            rows = self._with_halo(top, bottom, height)
            versions = self._versions(planes, rows, columns, scale)
            periodic = _periodic_blocks(versions)
            fine = np.zeros((channels, down * len(rows), across * len(columns)))
            corner = down * rows.start, across * columns.start
            if periodic.any():
                where = periodic.repeat(2 * down, axis=0).repeat(2 * across, axis=1)
                self.harmonic.add_to(fine, scale.times(step), corner, where)
            simulated = detail(versions, periodic, rows) if noise else None
            blocks = range((top - rows.start) // 2, (bottom - rows.start) // 2)
            limits = self.units.limits
            kriging.add_to(fine, versions, periodic, models, simulated, limits, blocks)
            fine = fine[:, wanted.start - corner[0] :, -corner[1] :]
            return fine[:, : len(wanted), : across * width]

        return refine

    def _with_halo(self, start: int, stop: int, length: int) -> range:
        """Widen a range of rows or columns by the halo. Only a tile's may pass its edges."""
        if self.alignment.tile:
            return range(start - _HALO, stop + _HALO)
        return range(max(start - _HALO, 0), min(stop + _HALO, length))

    def _versions(
        self, planes: NDArray, rows: range, columns: range, scale: Scale
    ) -> list[NDArray]:
        """A part of `planes`, and if there are waves, the same without the harmonic part."""
        part = planes.take(rows, 1, mode="wrap").take(columns, 2, mode="wrap").astype(np.float64)
        if len(self.harmonic.peaks) == 0:
            return [part]
        return [part, self.harmonic.removed_from(part, scale, (rows.start, columns.start))]

    def _scatter(self, planes: NDArray, scale: Scale) -> NDArray:
        """The `patch_scatter` of the random part."""
        height, width = planes.shape[1:]
        count = _MOST_STRIPS if min(height, width) >= SIDE else 0
        tops = np.linspace(0, height - SIDE, count, dtype=int)
        strips = (range(top, top + SIDE) for top in np.unique(tops))
        return patch_scatter(
            self._versions(planes, rows, range(width), scale)[-1] for rows in strips
        )


def _make(rows: Rows, height: int, band: int, run: Run, store: Store) -> None:
    def make_band(top: int, bottom: int) -> None:
        store(top, rows(range(top, bottom)))
        run.advance((bottom - top) / height)

    run.workers.split(make_band, height, band)


def _store_in(planes: NDArray) -> Store:
    def store(top: int, part: NDArray) -> None:
        planes[:, top : top + part.shape[1]] = part

    return store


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
