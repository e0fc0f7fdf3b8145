"""The nine properties of a model's realisations, set against those of its training images."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Mask
from texsyn.measure.properties import NINE, measure_black, summarise_columns

_SHARES = 5  # the shares come first among the nine properties
# The four properties of objects can change with a single pixel, so each counts less than one of
# the five shares. The weight is a round guess.
_OBJECT_WEIGHT = 0.2
# These round limits part most good models from most poor ones among the first images of "The
# warning" in docs/benchmarks/mdmc.md, which also tests them on others.
_FAR_MISMATCH = 0.2
_FAR_LO_FACTOR = 1.75
_CHANCE_MISSES = 1  # about one right model in eight misses a property by chance, but few miss two


def nine_by_colour(labels: NDArray, known: Mask, colours: int, run_length: int) -> NDArray:
    """The nine properties with each colour as black, as (colours, 9); 0 where undefined."""
    mask = None if known.all() else known
    rows = (measure_black((labels == c) & known, mask, run_length) for c in range(colours))
    return np.array([[properties[key] or 0 for key in NINE] for properties in rows], float)


@dataclass(frozen=True)
class Comparison:
    wanted: NDArray
    """The training images' properties, as (images, colours, 9)."""
    drawn: NDArray
    """Those of realisations with the same shapes and gaps, as (images, draws, colours, 9)."""
    known_pixels: NDArray
    """How many each image has, which is its weight in every mean over the images."""

    def mismatch(self) -> float:
        """How far the mean properties of the realisations are from the images'; 0 is best.

        Shares count by their error over the colour's share, and the properties of objects by the
        log of their ratio.
        """
        wanted, drawn = self.wanted, self.drawn.mean(axis=1)
        shares = np.abs(drawn - wanted)[..., :_SHARES] / np.maximum(wanted[..., :1], 0.01)
        objects = np.abs(_log_ratio(drawn, wanted))[..., _SHARES:]
        errors = shares.mean(axis=(1, 2)) + _OBJECT_WEIGHT * objects.mean(axis=(1, 2))
        return float(self._over_images(errors))

    def lo_factor(self) -> float:
        """The factor by which the colours' largest objects are out of proportion; 1 is best.

        In a plane, one colour joins up where another breaks. That changes the picture greatly, but
        the mismatch little. An error that all colours share is no sign of it, and is taken out.
        """
        errors = _log_ratio(np.median(self.drawn, axis=1), self.wanted)[..., NINE.index("lo")]
        errors -= errors.mean(axis=1, keepdims=True)
        return float(np.exp(self._over_images(np.abs(errors).mean(axis=1))))

    def missed(self) -> list[str]:
        """The properties in which the images are not typical, with some colour as black.

        Several images are tested as one, since a test of each would fail more often by chance.
        """
        wanted, drawn = self._over_images(self.wanted), self._over_images(self.drawn)
        summaries = [
            summarise_columns(
                dict(zip(NINE, drawn[:, colour].T, strict=True)),
                dict(zip(NINE, wanted[colour], strict=True)),
            )
            for colour in range(len(wanted))
        ]
        return [key for key in NINE if not all(summary[key]["typical"] for summary in summaries)]

    def verdict(self) -> dict[str, Any]:
        """The report's `nine_properties`."""
        missed, mismatch, lo_factor = self.missed(), self.mismatch(), self.lo_factor()
        is_error_large = mismatch > _FAR_MISMATCH or lo_factor > _FAR_LO_FACTOR
        return {
            "reproduced": len(NINE) - len(missed),
            "missed": missed,
            "mismatch": mismatch,
            "lo_factor": lo_factor,
            # Misses alone may be slight, as on a large image. A large error alone may be chance,
            # as on an image of few objects. So the verdict needs both.
            "far_from_typical": len(missed) > _CHANCE_MISSES and is_error_large,
        }

    def _over_images(self, values: NDArray) -> NDArray:
        return np.average(values, axis=0, weights=self.known_pixels)


def _log_ratio(drawn: NDArray, wanted: NDArray) -> NDArray:
    """Adding 1 to each keeps the logarithm finite where a colour has no objects."""
    return np.log1p(drawn) - np.log1p(wanted)
