"""One image's properties with their standard errors, or the reason why it cannot give them."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import box_around
from texsyn.data.limits import Shape
from texsyn.data.texture import Texture
from texsyn.measure.comparison.blocks import BLOCKS, Uncertainty, cut_blocks, part_of, spread_boxes
from texsyn.measure.comparison.measurer import Measurer
from texsyn.measure.properties import longest_object_sides

# This is 32x32. Blocks of less than 8x8 pixels are mostly edge.
_LEAST_AREA = 64 * BLOCKS
# A property needs a value in half of the blocks, or its error would rest on too few.
_FEWEST_BLOCKS = BLOCKS // 2
# Parallel stripes are worth four blocks, and can be tested. A field with fewer than about five
# correlation lengths along each side is worth less than this, and so is a strong trend.
_FEWEST_INDEPENDENT = 3.5
# A slope or step has this chance if it explains four fifths of the variance of sixteen blocks.
# It is so small because some hundred are tried, on blocks that are not quite independent.
_TREND_CHANCE = 3e-6
# So many windows along each axis know their mean to a quarter of the error of one.
_MOST_WINDOWS = 4
# The axis along which each of these properties measures the objects.
_OBJECT_SIDES = {"mdo": -3, "mho": -2, "mwo": -1}
_OBJECT_PROPERTIES = ("o", "lo", *_OBJECT_SIDES)


class Survey:
    """An image, measured whole and in blocks.

    `unit_area` is the number of pixels to which counts are scaled.
    """

    def __init__(self, image: Texture, measurer: Measurer, unit_area: int) -> None:
        self.whole = measurer.measure(image)
        # A margin without data would take blocks away from the rest.
        self.image = part_of(image, box_around(image.known))
        self._measurer, self._unit_area = measurer, unit_area
        self._has_gaps = not self.image.known.all()
        self._longest_sides = longest_object_sides(measurer.rule.black(self.image))
        self.doubt = self._measure_blocks()
        """Why the image cannot be tested, with the remedy, or None if it can."""

    def value(self, name: str) -> float:
        return self.whole.value(name, self._unit_area)

    def uncertainty(self, name: str) -> Uncertainty | None:
        """The error of a property, or None if the blocks cannot tell it."""
        # Gaps cut objects apart, so that they would differ with the gaps and not the texture.
        if self._has_gaps and name in _OBJECT_PROPERTIES:
            return None
        value, in_blocks = self.value(name), self._in_blocks(name)
        deviations = (in_blocks - value) * self._relative_weights(name)
        if np.isfinite(deviations).sum() < _FEWEST_BLOCKS:
            return None
        found = self._blocks.uncertainty(deviations)
        error = found.standard_error
        if name in _OBJECT_SIDES:
            # Blocks cannot see an object that is larger than they are. One more or fewer of the
            # longest would move the mean by its side over the number of objects.
            count = self.whole.value("o", self.whole.area)
            error = math.hypot(error, self._longest_sides[_OBJECT_SIDES[name]] / count)
        elif name == "lo":
            # The largest object does not average out, so the whole may vary as much as a block.
            error = max(error, float(np.std(in_blocks, ddof=1)))
        elif name in self._measurer.statistics and not (
            np.nanmin(in_blocks) < value < np.nanmax(in_blocks)
        ):
            # An average lies among its parts. This is more like a maximum or a sum, so the whole
            # may be as far from the truth as it is from a block.
            defined = deviations[np.isfinite(deviations)]
            error = max(error, math.hypot(*defined) / math.sqrt(len(defined)))
        return replace(found, standard_error=error)

    def size_effects(self, shape: Shape) -> dict[str, float]:
        """How much each property changes, on average, if the image is cropped to `shape`.

        A smaller image has more objects for its area, for instance, since its edges cut more.
        """
        if shape == self.image.shape:
            return dict.fromkeys(self.whole.properties, 0.0)
        counts = np.minimum(np.ceil(np.divide(self.image.shape, shape)), _MOST_WINDOWS).astype(int)
        boxes = spread_boxes(self.image.shape, shape, counts.tolist())
        parts = (part_of(self.image, box) for box in boxes)
        windows = [self._measurer.measure(part) for part in parts if part.known.any()]
        effects = {}
        for name in self.whole.properties:
            values = np.array([window.value(name, self._unit_area) for window in windows])
            defined = values[np.isfinite(values)]
            effects[name] = float(defined.mean()) - self.value(name) if len(defined) else math.nan
        return effects

    def _measure_blocks(self) -> str | None:
        """Measure the blocks, and return any doubt that they raise."""
        if self.whole.area < _LEAST_AREA:
            return (
                f"is too small to test, with {self.whole.area} known pixels; "
                f"give at least {_LEAST_AREA}."
            )
        self._blocks = cut_blocks(self.image.known, self._measurer.variables(self.image))
        if len(self._blocks.boxes) < _FEWEST_BLOCKS:
            return "has too many gaps to test; crop it to a part that has data."
        if self._blocks.independent < _FEWEST_INDEPENDENT:
            return (
                "is too small or too uneven to test, as its features are nearly as large as it is; "
                "give a larger part, or take out a trend with `texsyn prepare --flatten`."
            )
        parts = (part_of(self.image, box) for box in self._blocks.boxes)
        self._measurements = [self._measurer.measure(part) for part in parts]
        if name := self._most_uneven():
            return (
                f"is too uneven to test, as its {name} changes from one side to the other; "
                "crop it to one texture, or take out a trend with `texsyn prepare --flatten`."
            )
        return None

    def _most_uneven(self) -> str | None:
        """The property with the clearest slope or step across the image, if any is clear."""
        chances = {}
        for name in self.whole.properties:
            values = self._in_blocks(name)
            is_cut_by_gaps = self._has_gaps and name in _OBJECT_PROPERTIES
            if np.isfinite(values).sum() >= _FEWEST_BLOCKS and not is_cut_by_gaps:
                chances[name] = self._blocks.chance_of_trend(values)
        name = min(chances, key=lambda name: chances[name])
        return name if chances[name] < _TREND_CHANCE else None

    def _in_blocks(self, name: str) -> NDArray:
        return np.array([block.value(name, self._unit_area) for block in self._measurements])

    def _relative_weights(self, name: str) -> NDArray:
        weights = np.array([block.weights.get(name, 1) for block in self._measurements], np.float64)
        return weights / weights.mean() if weights.mean() > 0 else np.ones(len(weights))
