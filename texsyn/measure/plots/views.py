"""Images as a screen shows them. They are read in parts, so no large one is ever held as floats."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.limits import Shape
from texsyn.data.texture import Texture
from texsyn.measure.foreground import Rule
from texsyn.measure.plots.thumbnails import GAP_COLOUR, Thumbnail, grid_colours, thumbnail

# A strip of this many pixels takes a few megabytes as floats.
_STRIP_PIXELS = 1 << 19
# Float pictures hold linear light, which a screen raises to this power.
_GAMMA = 2.2
# A float picture is exposed so that only lamps and glints, its brightest hundredth, burn out.
_WHITE_QUANTILE = 0.99
# A gap's colour covers this share of a pixel, so that what was painted out still shows through.
_GAP_TINT = 0.6


@dataclass(frozen=True)
class View:
    shape: Shape
    read: Callable[[NDArray, NDArray], NDArray[np.float32]]
    """Gives the pixels in some rows and columns as RGBA from 0 to 1, premultiplied by alpha."""

    def averaged(self, factor: int) -> NDArray[np.float32]:
        """The means of blocks of about `factor` pixels square, which cover the whole image."""
        tops, lefts = (
            np.linspace(0, side, -(-side // factor) + 1).round().astype(int) for side in self.shape
        )
        step, strips = max(1, _STRIP_PIXELS // (factor * self.shape[1])), []
        for first in range(0, len(tops) - 1, step):
            edges = tops[first : first + step + 1]
            pixels = self.read(np.arange(edges[0], edges[-1]), np.arange(self.shape[1]))
            sums = np.add.reduceat(np.add.reduceat(pixels, edges[:-1] - edges[0]), lefts[:-1], 1)
            strips.append(sums / np.outer(np.diff(edges), np.diff(lefts))[..., None])
        return np.concatenate(strips, dtype=np.float32)

    def window(self, corner: Shape, shape: Shape) -> "View":
        """A part of the image. Beyond an edge it goes on from the opposite one, as a tile does."""
        (top, left), (height, width) = corner, self.shape
        return View(
            shape, lambda rows, columns: self.read((rows + top) % height, (columns + left) % width)
        )


def picked(texture: Texture, rows: NDArray, columns: NDArray) -> Texture:
    missing = None if texture.missing is None else texture.missing[rows].take(columns, 1)
    return texture.with_values(texture.values[rows].take(columns, 1), missing)


def colour_view(texture: Texture, source: Texture, rule: Rule, is_light: bool = True) -> View:
    """`texture` on the scale of shades of its `source`. A map of heights, say, is not light."""
    survey = thumbnail(source, rule)
    is_float = texture.values.dtype.kind == "f"
    has_own_range = texture.storage.is_grid or (is_float and not is_light)
    colour_channels = slice(3 if texture.channels > 2 else 1)
    white = texture.white
    if is_float and not has_own_range and survey.texture.known.any():
        shades = survey.texture.known_pixels()[:, colour_channels].astype(float)
        white = max(white, float(np.quantile(shades, _WHITE_QUANTILE)))

    @np.errstate(all="ignore")  # a missing pixel may hold anything
    def read(rows: NDArray, columns: NDArray) -> NDArray[np.float32]:
        part = picked(texture, rows, columns)
        shown = np.ones((*part.shape, 4), np.float32)
        colours, alpha = shown[..., :3], shown[..., 3:]
        if part.has_alpha:
            alpha[:] = part.pixels[..., -1:] / np.float32(part.white)
        if has_own_range:
            colours[:] = grid_colours(Thumbnail(part, rule, part.shape), [survey])
        else:
            colours[:] = part.pixels[..., colour_channels] / np.float32(white)
            if is_float:
                colours[:] = (colours / (alpha if part.storage.premultiplied else 1)) ** (
                    1 / _GAMMA
                )
        np.fmin(np.fmax(shown, 0, out=shown), 1, out=shown)  # unlike clip, this also removes NaN
        if part.has_alpha:
            colours *= alpha
        if part.missing is not None:
            tint = 1 if has_own_range else _GAP_TINT
            shown[part.missing] += tint * ((*GAP_COLOUR, 1) - shown[part.missing])
        return shown

    return View(texture.shape, read)
