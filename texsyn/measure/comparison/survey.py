"""One image's properties with their standard errors, or the reason why it cannot give them."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import box_around, part_of
from texsyn.data.limits import Shape
from texsyn.data.texture import Texture
from texsyn.measure.comparison.blocks import (
    BLOCKS,
    BlockLayout,
    Dependence,
    Uncertainty,
    spread_boxes,
)
from texsyn.measure.comparison.measurer import Measurer, Reading
from texsyn.measure.comparison.trend import has_trend
from texsyn.measure.properties import object_side_steps

# This is 32x32. Blocks of less than 8x8 pixels are mostly edge.
_LEAST_AREA = 64 * BLOCKS
# A property needs a value in half of the blocks, or its error would rest on too few.
_FEWEST_BLOCKS = BLOCKS // 2
# Parallel stripes are worth four blocks, and can be tested. A field with fewer than about five
# correlation lengths along each side is worth less than this, and so is a strong trend.
_FEWEST_INDEPENDENT = 3.5
# So many windows along each axis know their mean to a quarter of the error of one.
_MOST_WINDOWS = 4
# The axis along which each of these properties measures the objects.
_OBJECT_SIDES = {"mdo": -3, "mho": -2, "mwo": -1}
_OBJECT_PROPERTIES = ("o", "lo", *_OBJECT_SIDES)
_FLATTEN = "or take out uneven light with `texsyn prepare --flatten`"


class _UntestableError(Exception):
    """An image cannot give standard errors. The text has the cause and the remedy."""


class Survey:
    """An image, measured whole and in blocks."""

    def __init__(self, image: Texture, measurer: Measurer) -> None:
        self.area = int(np.count_nonzero(image.known))
        self.whole = measurer.measure(image)
        # A margin without data would take blocks away from the rest.
        self.image = part_of(image, box_around(image.known))
        self._measurer = measurer
        self.uncertainties: dict[str, Uncertainty] = {}
        """The error of each property that the blocks can tell."""
        self.doubt: str | None = None
        """Why the image cannot be tested, with the remedy."""
        try:
            self.uncertainties = self._measure_blocks()
        except _UntestableError as error:
            self.doubt = f"{image.name}: {error}."

    def size_effects(self, shape: Shape) -> dict[str, float]:
        """How much each property changes, on average, if the image is cropped to `shape`.

        A smaller image has more objects for its area, for instance, since its edges cut more.
        """
        if shape == self.image.shape:
            return dict.fromkeys(self.whole, 0.0)
        counts = np.minimum(np.ceil(np.divide(self.image.shape, shape)), _MOST_WINDOWS).astype(int)
        boxes = spread_boxes(self.image.shape, shape, counts.tolist())
        parts = (part_of(self.image, box) for box in boxes)
        windows = [self._measurer.measure(part) for part in parts if part.known.any()]
        effects = {}
        for name, whole in self.whole.items():
            values = np.array([window[name].value for window in windows])
            defined = values[np.isfinite(values)]
            effects[name] = float(defined.mean()) - whole.value if len(defined) else math.nan
        return effects

    def _measure_blocks(self) -> dict[str, Uncertainty]:
        if self.area < _LEAST_AREA:
            raise _UntestableError(
                f"is too small to test, with {self.area} known pixels; give at least {_LEAST_AREA}"
            )
        blocks = BlockLayout(self.image.known)
        if len(blocks.boxes) < _FEWEST_BLOCKS:
            raise _UntestableError("has too many gaps to test; crop it to a part that has data")
        dependences = self._dependences(blocks)
        in_blocks = [self._measurer.measure(part_of(self.image, box)) for box in blocks.boxes]
        side_steps = object_side_steps(self._measurer.rule.black(self.image))
        half_shape = tuple((side + 1) // 2 for side in self.image.shape)
        halving_effects = self.size_effects(half_shape) if self._measurer.statistics else {}
        # Gaps cut objects apart, so that they would differ with the gaps and not the texture.
        left_out = () if self.image.known.all() else _OBJECT_PROPERTIES

        uncertainties = {}
        for name, whole in self.whole.items():
            readings = [block[name] for block in in_blocks]
            deviations = _weighted_deviations(readings, whole)
            defined = deviations[np.isfinite(deviations)]
            if name in left_out or len(defined) < _FEWEST_BLOCKS:
                continue
            spread = math.hypot(*(defined - defined.mean())) / math.sqrt(len(defined))
            dependence = dependences[whole.variable]
            is_trending = has_trend(blocks.boxes, np.array([one.value for one in readings]))
            if spread > whole.tolerance:
                _check_evenness(name, dependence, is_trending)

            found = dependence.uncertainty(deviations)
            error = found.standard_error
            if is_trending or name == "lo":
                # Neither averages out, so the whole may vary as much as a block does.
                error = max(error, spread)
            if name in self._measurer.statistics:
                # A statistic that a few extreme values decide still changes with the image's size,
                # and the next image may change it as much. Its blocks agree all the same.
                error = math.hypot(error, halving_effects[name])
            if name in _OBJECT_SIDES:
                # Blocks cannot see an object that is larger than they are.
                error = math.hypot(error, side_steps[_OBJECT_SIDES[name]])
            uncertainties[name] = replace(found, standard_error=error)
        return uncertainties

    def _dependences(self, blocks: BlockLayout) -> dict[str, Dependence]:
        """The dependence of each variable's blocks. Of categories, the strongest is taken."""
        found = [
            (suffix, blocks.dependence(values))
            for suffix, values in self._measurer.variables(self.image)
        ]
        return dict(sorted(found, key=lambda entry: -entry[1].independent))


def _weighted_deviations(blocks: list[Reading], whole: Reading) -> NDArray:
    weights = np.array([block.weight for block in blocks])
    deviations = np.array([block.value for block in blocks]) - whole.value
    return deviations * (weights / weights.mean()) if weights.any() else deviations


def _check_evenness(name: str, dependence: Dependence, is_trending: bool) -> None:
    """A property may differ much between blocks, as long as that averages out."""
    if is_trending:
        raise _UntestableError(
            f"is too uneven to test, as its {name} changes across it; "
            f"crop it to one texture, {_FLATTEN}"
        )
    if dependence.independent < _FEWEST_INDEPENDENT:
        raise _UntestableError(
            "is too small or too uneven to test, as its features are nearly as large as it is; "
            f"give a larger part, {_FLATTEN}"
        )
