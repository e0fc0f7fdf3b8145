"""What counts as "black" in the nine properties."""

import logging
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import bands, category_text, equals, find_categories, known_bands
from texsyn.data.codes import Code, category_numbers, code_names, is_code
from texsyn.data.errors import OptionError, TexsynError, check_number, warn
from texsyn.data.luminance import luminance
from texsyn.data.meaning import holds_amounts, in_terms_of
from texsyn.data.position import check_cell_size
from texsyn.data.texture import Mask, Texture, check_has_data
from texsyn.data.variables import channel_of, has_separate_variables, named_variables, with_channels

Foreground = str | float | None
# The histogram for Otsu's threshold has 2**16 bins, one for each 16-bit grey.
_BIN_BITS = 16
log = logging.getLogger("texsyn")


@dataclass(frozen=True)
class Rule:
    """Black is one `level` (a code or colour), or else one side of `threshold` in luminance."""

    description: str
    level: tuple[float, ...] | None = None
    threshold: float = 0.0
    above: bool = False

    def black(self, texture: Texture) -> Mask:
        """The black pixels. A missing pixel is never black."""
        black = np.zeros(texture.shape, bool)
        # A missing pixel may hold any value, and the level may not fit the texture's type.
        with np.errstate(invalid="ignore", over="ignore"):
            if self.level is None:
                texture = _judged(texture)
                side = np.greater if self.above else np.less_equal
                for band in bands(texture):
                    shades = luminance(texture.pixels[band], texture.has_alpha)
                    side(shades, self.threshold, out=black[band])
            else:
                level = np.array(self.level).astype(texture.values.dtype)
                if level.dtype.kind == "f" or tuple(level.tolist()) == self.level:
                    black = equals(texture.pixels, level)
        if texture.missing is not None:
            black &= ~texture.missing
        return black


def otsu_threshold(texture: Texture) -> float:
    """The top of the dark class of luminance, in the split with most variance between classes.

    Importing scikit-image's would slow every command's start, and it needs the image as floats.
    """
    counts, first, exponent = _histogram(texture)
    used = np.flatnonzero(counts)
    counts, best = counts[used], 0
    if len(used) > 1:
        dark = np.cumsum(counts[:-1], dtype=np.float64)
        excess = np.cumsum(counts * (used - np.average(used, weights=counts)))[:-1]
        best = int(np.argmax(excess**2 / (dark * (counts.sum() - dark))))
    return math.ldexp(first + used[best], exponent)


def _histogram(texture: Texture) -> tuple[NDArray[np.intp], float, int]:
    """Count the luminances, as (counts, first, exponent). Bin i ends at (first + i) * 2**exponent.

    A power of two keeps the edges exact, and gives each 8- or 16-bit grey a bin of its own.
    """
    low, high = 0.0, texture.white
    if texture.values.dtype not in (np.uint8, np.uint16):
        by_band = (luminance(pixels, texture.has_alpha) for pixels in known_bands(texture))
        ranges = np.array([(shades.min(), shades.max()) for shades in by_band])
        low, high = ranges.min(), ranges.max()
    exponent = max(math.frexp(high / 2 - low / 2 or high)[1] + 1 - _BIN_BITS, -1000)
    scale = math.ldexp(1, -exponent)
    first = float(np.ceil(low * scale))
    counts = np.zeros(2**_BIN_BITS + 2, np.intp)
    for pixels in known_bands(texture):
        shades = luminance(pixels, texture.has_alpha)
        shades *= scale
        np.add.at(counts, (np.ceil(shades, out=shades) - first).astype(np.intp), 1)
    return counts, first, exponent


def choose_rule(
    texture: Texture,
    *,
    kind: str = "auto",
    foreground: Foreground = None,
    threshold: float | None = None,
) -> Rule:
    """The rule for black in `texture`, and in everything that is made from it."""
    code, texture = _parse_code(foreground), _judged(texture)
    above = foreground == "white"
    if threshold is not None:
        check_number("threshold", threshold)
        if code is not None:
            raise OptionError("give --threshold or a --foreground code, not both.")
        return _threshold_rule(float(threshold), above, "given")
    check_has_data(texture)
    categories = find_categories([texture], kind)
    if code is not None:
        return _code_rule(texture, categories, code)
    if categories is None:
        return _threshold_rule(otsu_threshold(texture), above, "Otsu")
    shades = luminance(categories, texture.has_alpha)
    if texture.storage.is_grid and texture.channels == 1 and not _are_shades(shades):
        if not above and len(categories) > 1 and 1 not in shades:
            log.info(
                "%s: has no code 1 to count as black, so its nine properties say nothing; "
                "give --foreground one of %s",
                texture.name,
                ", ".join(code_names(categories)),
            )
        # A grid's code 1 is drawn black and its code 0 white.
        return _category_rule(np.array([0.0 if above else 1.0]), "code")
    if len(categories) == 1:
        # A blank page has no darkest level: it is all black or all white.
        return _threshold_rule(texture.white / 2, above, "mid-grey")
    if texture.has_alpha:
        # Of equally dark categories, the most opaque is the one that shows.
        order = np.argsort(-categories[:, -1].astype(np.float64), kind="stable")
        categories, shades = categories[order], shades[order]
    if above:
        return _category_rule(categories[np.argmax(shades)], "lightest level")
    if categories.tolist() == [[0], [1]] and texture.white > 1:
        warn(
            f"{texture.name}: holds only 0 and 1 but is a picture, so 0 counts as black; "
            "give --foreground white to count 1."
        )
    return _category_rule(categories[np.argmin(shades)], "darkest level")


def measured_like(texture: Texture, reference: Texture) -> Texture:
    """`texture` in the terms of an image whose first variable it is set beside."""
    check_cell_size(texture, reference)
    if named_variables(reference):
        reference = with_channels(reference, [0])
    return in_terms_of(texture, reference)


def carry_rule(rule: Rule, source: Texture, target: Texture, kind: str = "auto") -> Rule | None:
    """`source`'s rule in the units of `target`, or None if it means nothing there."""
    source, target = _judged(source), _judged(target)
    if rule.level is not None:
        level = rule.level[: source.channels]  # a model file may have all of its variables' codes
        return rule if _shares_categories(source, target, level, kind) else None
    if holds_amounts(source) and holds_amounts(target):
        return rule
    if source.storage.is_grid != target.storage.is_grid:
        return rule if source.values.dtype == target.values.dtype else None
    if source.white == target.white:
        return rule
    threshold = rule.threshold * target.white / source.white
    return _threshold_rule(threshold, rule.above, "the reference's")


def _judged(texture: Texture) -> Texture:
    """Of a grid with several variables, the first says what is black."""
    return channel_of(texture, 0) if has_separate_variables(texture) else texture


def _shares_categories(
    source: Texture, target: Texture, level: tuple[float, ...], kind: str
) -> bool:
    are_amounts = holds_amounts(source)
    if holds_amounts(target) != are_amounts or source.channels != target.channels:
        return False
    if not are_amounts and source.values.dtype != target.values.dtype:
        return False
    categories = find_categories([target], kind)
    if categories is None:
        return False
    if list(level) in categories.tolist():
        return True
    # Without that level, an image either has no black in it or is written in other values.
    listed = find_categories([source], kind)
    return listed is None or all(category in listed.tolist() for category in categories.tolist())


def _are_shades(codes: NDArray) -> bool:
    """Whether a grid holds a picture's categories, such as 0 and 255, and so has no code 1."""
    return 1 not in codes and codes.max() in (255, 65535)


def _parse_code(foreground: Foreground) -> Code | None:
    if foreground is None or foreground in ("black", "white"):
        return None
    if not is_code(foreground):
        raise OptionError(f"foreground is {foreground!r}; give black, white or a code such as 2.")
    return foreground


def _code_rule(texture: Texture, categories: NDArray | None, code: Code) -> Rule:
    if categories is None:
        raise TexsynError(
            f"{texture.name}: is continuous, so it has no code {code}; "
            "use --threshold, or --kind categorical."
        )
    (number,) = category_numbers([code], categories, texture, "--foreground")
    return _category_rule(categories[number], "code")


def _category_rule(level: NDArray, what: str) -> Rule:
    return Rule(f"{what} {category_text(level)}", level=tuple(level.tolist()))


def _threshold_rule(threshold: float, above: bool, origin: str) -> Rule:
    side = "above" if above else "at most"
    return Rule(f"luminance {side} {threshold:.6g} ({origin})", threshold=threshold, above=above)
