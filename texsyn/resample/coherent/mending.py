"""Passes over the seams of one level, in which each pixel there may take a better source."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.core.byte_distance import RUN
from texsyn.core.seams import FAMILIAR, blend_seams, choose_sources
from texsyn.limits import MAX_RADIUS
from texsyn.resample.coherent.atlas import Sheet
from texsyn.resample.coherent.guide import Guide
from texsyn.resample.coherent.plan import Plan
from texsyn.workers import Workers

_BAND_ROWS = 2 * MAX_RADIUS
"""No window reaches across a band, so every second band can be mended at once."""
_NEAR_TRIES = 2
_EVEN_TOLL = 128
_BALANCE, _MAX_LEANING = 3.0, 0.08
"""Kept weak: a strong toll overshoots from pass to pass, and can wipe a tone out."""


@dataclass(frozen=True)
class Pass:
    blended: bool
    """Match the blend of a seam's two sides, which finds pieces that bridge it. A pass that is
    not blended matches the pixels as they are, and tidies up."""
    far_tries: int
    novelty: int
    """The cost factor of a site that continues no neighbour; see `core.seams.FAMILIAR`."""
    balanced: bool = False
    """Put a toll on the tones that the output has too much of."""


def passes_for(level: int, plan: Plan, is_guided: bool) -> list[Pass]:
    """Structure is settled near the top, where pixels are few and a wide search is cheap."""
    if plan.joins_lines and level >= max(plan.top - 1, 1):
        # A loose end needs many passes to grow to a neighbour, or to shrink away.
        repeats = 8 if level == plan.top else 4
        return [Pass(False, 8 * repeats, FAMILIAR, balanced=True)] * repeats
    if level == plan.top:
        return [Pass(True, 24, 22)] * 2 + [Pass(False, 24, 22)] * 2
    if is_guided:  # a seam against data cannot move to a better place, so it needs new pieces
        return [Pass(True, 32, FAMILIAR)] * 2 + [Pass(False, 32, 17)] * 2
    tries = 6 if level else 2
    return [Pass(True, tries, 18)] * 2 + [Pass(False, tries, 24)]


class Mender:
    """Improves the `sources` of one level in place."""

    def __init__(
        self, sources: NDArray, sheet: Sheet, guide: Guide | None, radius: int, wrap: bool
    ) -> None:
        self._sheet, self._wrap, self._has_data = sheet, wrap, guide is not None
        self._channels = channels = sheet.features.shape[2]
        if guide is None:
            image = np.empty((*sources.shape, channels), np.uint8)
            trust = np.zeros(sources.shape, np.uint8)
        else:
            image, trust = guide.features.copy(), guide.trust
        self._level = sources, image, trust, sheet.pool, sheet.width
        steps = np.arange(-radius, radius + 1)
        bell = np.exp(-0.5 * (steps / (0.75 * radius)) ** 2)
        self._taps = np.maximum(np.rint(8 * np.outer(bell, bell)), 1).astype(np.int64)
        # Unblended, a pixel's own look would only argue for leaving it as it is.
        self._ring = self._taps.copy()
        self._ring[radius, radius] = 1
        runs = np.arange(0, len(steps) * channels, RUN)
        self._starts = ((steps[:, None] * sheet.width - radius) * channels + runs).reshape(-1)
        count = max(len(sources) // _BAND_ROWS // 2 * 2, 1)  # even, for the sake of a wrap
        self._bands = [
            (len(sources) * n // count, len(sources) * (n + 1) // count) for n in range(count)
        ]
        self._is_painted = self._is_backward = False

    def run(self, step: Pass, key: int, workers: Workers) -> None:
        if step.blended or not self._is_painted:
            taps = self._taps if step.blended else np.ones((1, 1), np.int64)
            workers.map(lambda band: self._paint(band, taps), self._bands)
        tolls = self._tolls() if step.balanced else self._sheet.usable.view(np.uint8)
        for parity in (0, 1):
            workers.map(lambda band: self._choose(band, step, tolls, key), self._bands[parity::2])
        self._is_painted, self._is_backward = not step.blended, not self._is_backward

    def _tolls(self) -> NDArray[np.uint8]:
        sheet, image = self._sheet, self._level[1]
        seen = sheet.pixels[sheet.sites]
        aim = seen.mean(axis=0)
        excess = (image.mean(axis=(0, 1)) - aim) / (seen.var(axis=0).sum() + 1)
        leaning = _BALANCE * ((sheet.pixels - aim) * excess).sum(axis=1)
        return (_EVEN_TOLL * (1 + leaning.clip(-_MAX_LEANING, _MAX_LEANING))).astype(
            np.uint8
        ) * sheet.usable

    def _paint(self, band: tuple[int, int], taps: NDArray) -> None:
        blend_seams(*self._level, taps, self._wrap, *band, np.empty(self._channels, np.int64))

    def _choose(self, band: tuple[int, int], step: Pass, tolls: NDArray, key: int) -> None:
        values, weights = np.zeros((2, len(self._starts) * RUN), np.int16)
        choose_sources(
            *self._level,
            self._taps if step.blended else self._ring,
            self._wrap,
            *band,
            self._has_data,
            tolls,
            self._sheet.sites,
            step.far_tries,
            _NEAR_TRIES,
            step.novelty,
            not step.blended,
            self._is_backward,
            key,
            self._starts,
            values,
            weights,
            np.empty(9, np.int64),
        )
