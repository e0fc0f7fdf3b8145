"""What counts as "black" in the nine properties."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.categories import equals, find_levels, level_text
from texsyn.errors import OptionError, TexsynError, check_number
from texsyn.texture import Mask, Texture

Foreground = str | float | None
_LUMA = (0.2125, 0.7154, 0.0721)
_BAND_ROWS = 256


@dataclass(frozen=True)
class Rule:
    """Black is one `level` (a code or colour), or else one side of `threshold` in luminance."""

    description: str
    level: tuple[float, ...] | None = None
    threshold: float = 0.0
    above: bool = False

    def black(self, texture: Texture) -> Mask:
        """The black pixels. A missing pixel is never black."""
        if self.level is not None:
            black = equals(texture.pixels, np.array(self.level).astype(texture.values.dtype))
        else:
            black = np.empty(texture.shape, bool)
            for top in range(0, len(black), _BAND_ROWS):
                band = slice(top, top + _BAND_ROWS)
                shade = luminance(texture.pixels[band], texture.has_alpha)
                black[band] = shade > self.threshold if self.above else shade <= self.threshold
        return black if texture.missing is None else black & ~texture.missing


def luminance(pixels: NDArray, has_alpha: bool = False) -> NDArray[np.float64]:
    """Brightness in the units of the values; the last axis is the channel. Alpha is ignored."""
    if pixels.shape[-1] - has_alpha != 3:
        return pixels[..., 0].astype(np.float64)
    # Written around green so that a grey pixel keeps its value exactly.
    green = pixels[..., 1].astype(np.float64)
    return green + _LUMA[0] * (pixels[..., 0] - green) + _LUMA[2] * (pixels[..., 2] - green)


def otsu_threshold(shades: NDArray) -> float:
    """The largest shade of the dark class, in the split with most variance between classes.

    Exact, with no histogram bins; importing scikit-image's would slow every command's start.
    """
    levels, counts = np.unique(shades, return_counts=True)
    if len(levels) == 1:
        return float(levels[0])
    scaled = levels / np.abs(levels).max()
    dark = np.cumsum(counts[:-1], dtype=np.float64)
    excess = np.cumsum(counts * (scaled - np.average(scaled, weights=counts)))[:-1]
    return float(levels[np.argmax(excess**2 / (dark * (counts.sum() - dark)))])


def choose_rule(
    texture: Texture,
    *,
    kind: str = "auto",
    foreground: Foreground = None,
    threshold: float | None = None,
) -> Rule:
    """The rule for `texture`, and for everything that is made from it."""
    code = _parse_code(foreground)
    above = foreground == "white"
    if threshold is not None:
        check_number("threshold", threshold)
        if code is not None:
            raise OptionError("give --threshold or a --foreground code, not both.")
        return _cut(float(threshold), above, "given")
    if texture.missing is not None and texture.missing.all():
        raise TexsynError(f"{texture.name}: every pixel is missing; give an image with data.")
    levels = find_levels([texture], kind)
    if code is not None:
        return _code_rule(texture, levels, code)
    if levels is None:
        shades = luminance(texture.known_pixels(), texture.has_alpha)
        return _cut(otsu_threshold(shades), above, "Otsu")
    shades = luminance(levels, texture.has_alpha)
    if texture.storage.is_grid and texture.channels == 1 and not _are_shades(shades):
        # A grid's code 1 is drawn black and its code 0 white.
        return _level_rule(np.array([0.0 if above else 1.0]), "code")
    if len(levels) == 1:
        # A blank page has no darkest level: it is all black or all white.
        return _cut(texture.white / 2, above, "mid-grey")
    if texture.has_alpha:
        # Of equally dark levels, the most opaque is the one that shows.
        order = np.argsort(-levels[:, -1].astype(np.float64), kind="stable")
        levels, shades = levels[order], shades[order]
    if above:
        return _level_rule(levels[np.argmax(shades)], "lightest level")
    return _level_rule(levels[np.argmin(shades)], "darkest level")


def carry_rule(rule: Rule, source: Texture, target: Texture) -> Rule | None:
    """`source`'s rule in the units of `target`, or None if it means nothing there."""
    if source.storage.is_grid != target.storage.is_grid:
        same_units = source.values.dtype == target.values.dtype
        return rule if rule.level is None and same_units else None
    if rule.level is not None:
        alike = source.storage.is_grid or source.values.dtype == target.values.dtype
        if not alike or source.channels != target.channels:
            return None
        # A picture without that level either has no black in it, or is in other colours.
        if source.storage.is_grid or rule.black(target).any() or _same_colours(source, target):
            return rule
        return None
    if source.storage.is_grid or source.white == target.white:
        return rule
    return _cut(rule.threshold * (target.white / source.white), rule.above, "the reference's")


def _same_colours(source: Texture, target: Texture) -> bool:
    own, joint = find_levels([source]), find_levels([source, target])
    return own is None or (joint is not None and len(joint) == len(own))


def _are_shades(codes: NDArray) -> bool:
    """Whether a grid holds a picture's levels, such as 0 and 255, and so has no code 1."""
    return 1 not in codes and codes.max() in (255, 65535)


def _parse_code(foreground: Foreground) -> float | None:
    if foreground is None or foreground in ("black", "white"):
        return None
    try:
        code = float(foreground)
    except ValueError:
        raise OptionError(
            f"foreground is {foreground!r}; give black, white or a code such as 2."
        ) from None
    check_number("foreground", code)
    return code


def _code_rule(texture: Texture, levels: NDArray | None, code: float) -> Rule:
    if levels is None:
        raise TexsynError(
            f"{texture.name}: is continuous, so it has no code {code:g}; "
            "use --threshold, or --kind categorical."
        )
    matches = np.isclose(luminance(levels, texture.has_alpha), code, rtol=1e-7, atol=0)
    if not matches.any():
        raise TexsynError(
            f"{texture.name}: has no code {code:g}; give --foreground one of "
            f"{', '.join(map(level_text, levels))}."
        )
    return _level_rule(levels[np.argmax(matches)], "code")


def _level_rule(level: NDArray, what: str) -> Rule:
    return Rule(f"{what} {level_text(level)}", level=tuple(level.tolist()))


def _cut(threshold: float, above: bool, origin: str) -> Rule:
    side = "above" if above else "at most"
    return Rule(f"luminance {side} {threshold:.6g} ({origin})", threshold=threshold, above=above)
