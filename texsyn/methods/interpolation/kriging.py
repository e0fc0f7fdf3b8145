"""Krige a band of an image with the bank of models that suits its sharpness."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.areas import krige_areas
from texsyn.core.interpolation.kriging_choice import mix_filters, sum_moments
from texsyn.core.interpolation.kriging_errors import simulate_errors
from texsyn.core.interpolation.points import krige_points
from texsyn.core.interpolation.windows import AFTER, BEFORE, WINDOW
from texsyn.data.texture import Mask
from texsyn.methods.interpolation.alignment import Scale
from texsyn.methods.interpolation.sharpness import (
    SMOOTH,
    Sharpness,
    axis_sharpness,
    overall_sharpness,
    spectral_fall,
)
from texsyn.methods.interpolation.variograms import Bank, bank, continuation

# Averaging the filters and the bounds take about a tenth of the noise's amplitude, and this gain
# restores half. With more, some of the seven test textures would be clearly rougher than the truth.
_POINT_GAIN = 1.06
# Areas take their noise from the quietest blocks nearby, so they need more. The numbers from here
# on were chosen on the benchmark's tuning set: by the error without noise, and by eye with it.
_AREA_GAIN = 1.63
# Each division of areas keeps a share of the noise of the one before: the root of the image's
# `spectral_fall` over this one, within these bounds. So the noise follows the spectrum's slope.
# Without that, a field as smooth as terrain was twice too rough at a factor of 8.
_SLOW_FALL, _DECAYS = 0.38, (0.5, 0.92)
# Without steepening, the best estimate was 0.05 dB worse. A draw has sharper edges than the mean of
# all draws, so noise adds to it. At 1.2 in all, surfaces broke up into patches of flat colour.
_STEEPENING, _STEEPENING_BY_NOISE = 0.3, 0.4
_MARGIN, _MARGIN_BY_NOISE = 0.25, 0.1  # At 0.7, contrasty textures got black and white specks.


class Detail(NamedTuple):
    """What a band's simulated detail is made of."""

    noise: float
    contrasts: NDArray
    sizes: NDArray
    """These two come from `local_grain`."""
    white: NDArray
    """It has BEFORE fine pixels more above and to the left, and covers every block's window."""


@dataclass(frozen=True, eq=False)
class Kriging:
    sharpness: Sharpness
    continuations: list[NDArray]
    """The weights of `continuation`, down and across."""
    decay: float = 1.0
    """The share of the noise that each step keeps."""

    @classmethod
    def fitted(cls, scatter: NDArray, areas: bool) -> "Kriging":
        """The kriging of an image with this `patch_scatter`."""
        overall = overall_sharpness(scatter)
        lines = axis_sharpness(scatter)
        if not areas:
            return cls(overall, [continuation(line, overall) for line in lines])
        within = overall.within_areas()
        lines = lines if within.blur > SMOOTH else [within] * 2
        decay = float(np.clip(np.sqrt(spectral_fall(scatter) / _SLOW_FALL), *_DECAYS))
        return cls(within, [continuation(line, overall) for line in lines], decay)

    @property
    def is_smooth(self) -> bool:
        return self.sharpness.blur > SMOOTH

    def models(self, step: Scale) -> Bank:
        return bank(self.sharpness, step)

    def add_to(
        self,
        fine: NDArray,
        versions: list[NDArray],
        choice: Mask,
        models: Bank,
        detail: Detail | None,
        limits: NDArray,
        block_rows: range,
    ) -> None:
        """Refine `versions` of some planes by the step of `models`, and add them to `fine`.

        Only `block_rows` are made. Each block of 2x2 pixels reads the version that `choice` names.
        """
        channels, blocks = len(fine), choice.shape[1]
        step, areas = models.step[:2], models.step.areas
        sources, chosen = self.continued(versions), np.ascontiguousarray(choice).view(np.uint8)
        moments = np.empty((len(block_rows) + 2, blocks, len(models.costs)), np.float32)
        sum_moments(sources, chosen, models.projections, block_rows.start - 1, moments)
        if areas:  # or an edge would give its direction to the grain all round it, like a halo
            moments /= moments.max(axis=2, keepdims=True).clip(np.finfo(np.float32).tiny)
        noise = 0.0 if detail is None else detail.noise
        gain = noise * (_AREA_GAIN if areas else _POINT_GAIN)
        steepening = 0.0 if self.is_smooth else _STEEPENING + _STEEPENING_BY_NOISE * min(noise, 1)
        bounds = steepening, _MARGIN + _MARGIN_BY_NOISE * noise, limits

        parts, root = np.empty(step[0] * step[1]), np.empty((channels, channels))
        errors = np.zeros((channels, 2, 2 * blocks, len(parts) - 1))
        filters = (len(parts) - 1) * (1 if detail is None else 2)
        mixed = np.empty((blocks, filters, WINDOW**2), np.float32)
        scratch = np.empty((2, len(models.filters)), np.float32)
        window = np.empty(WINDOW**2, np.float32)
        for index, row in enumerate(block_rows):
            mix_filters(moments[index:], models.costs, models.filters, scratch, mixed)
            if detail is not None:
                grain = detail.contrasts, gain * detail.sizes[row]
                simulate_errors(*grain, mixed, detail.white, step, row, window, root, errors)
            if areas:
                krige_areas(sources, chosen, mixed, errors, step, *bounds, row, window, parts, fine)
            else:
                krige_points(sources, chosen, mixed, errors, row, window, fine)

    def continued(self, versions: list[NDArray]) -> NDArray:
        """Pad versions of planes with the predicted pixels that windows need past their edges."""
        padded = np.pad(versions, [(0, 0), (0, 0), (BEFORE, AFTER), (BEFORE, AFTER)], "edge")
        for lines, weights in zip((padded.swapaxes(2, 3), padded), self.continuations, strict=True):
            for outward, count in (lines, AFTER), (lines[..., ::-1], BEFORE):
                edge = outward.shape[-1] - count - 1
                # The weights apply to steps from the edge, which keeps a constant exact.
                for inward, column in enumerate(weights[:count].T, 1):
                    step = outward[..., edge - inward] - outward[..., edge]
                    outward[..., edge + 1 :] += step[..., None] * column
        return padded
