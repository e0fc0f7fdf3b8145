"""Images made small for a figure, and drawn side by side on one scale of shades."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import equals, find_categories
from texsyn.data.limits import Shape
from texsyn.data.luminance import luminance
from texsyn.data.texture import Texture
from texsyn.measure.foreground import Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A thumbnail's longest side, in pixels, is more than it gets at the figure's resolution.
_LONGEST_SIDE = 512
# Gaps are pale blue. Codes are white and then colours that the colour-blind can tell apart.
GAP_COLOUR = (0.62, 0.78, 0.92)
_CODE_COLOURS = np.array(
    [
        (1, 1, 1),
        (0.9, 0.62, 0),
        (0, 0.62, 0.45),
        (0.8, 0.47, 0.65),
        (0.94, 0.89, 0.26),
        (0, 0.45, 0.7),
    ]
)


@dataclass(frozen=True)
class Thumbnail:
    """Every few pixels of an image: none is blended, so categories stay categories."""

    texture: Texture
    rule: Rule
    shape: Shape
    """The shape of the whole image."""


def thumbnail(texture: Texture, rule: Rule) -> Thumbnail:
    if texture.is_volume:
        return replace(thumbnail(_three_sections(texture), rule), shape=texture.shape)
    picked = slice(None, None, -(-max(texture.shape) // _LONGEST_SIDE))
    missing = None if texture.missing is None else texture.missing[picked, picked].copy()
    small = texture.with_values(texture.values[picked, picked].copy(), missing)
    return Thumbnail(small, rule, texture.shape)


def _three_sections(volume: Texture) -> Texture:
    """The middle xy section, with the xz one below it and the yz one to its right.

    They fold up into a box: z rises towards the xy section in both. Missing pixels part them.
    """
    planes, rows, columns = volume.shape
    gap = max(1, max(volume.shape) // 32)
    shape = rows + gap + planes, columns + gap + planes

    def laid_out(array: NDArray) -> NDArray:
        sheet = np.zeros((*shape, *array.shape[3:]), array.dtype)
        sheet[:rows, :columns] = array[planes // 2]
        sheet[-planes:, :columns] = array[::-1, rows // 2]
        sheet[:rows, -planes:] = array[::-1, :, columns // 2].swapaxes(0, 1)
        return sheet

    return Texture(laid_out(volume.values), ~laid_out(volume.known), volume.storage, volume.name)


def draw_thumbnails(panels: Sequence["Axes"], thumbnails: Sequence[Thumbnail]) -> None:
    grids = [small for small in thumbnails if small.texture.storage.is_grid]
    for axes, small in zip(panels, thumbnails, strict=True):
        texture = small.texture
        colours = grid_colours(small, grids) if texture.storage.is_grid else _on_white(texture)
        colours = np.where(texture.known[..., None], colours, GAP_COLOUR)
        rows, columns = small.shape if len(small.shape) == 2 else texture.shape
        axes.imshow(colours.clip(0, 1), extent=(0, columns, rows, 0), interpolation="antialiased")
        axes.set(xticks=[], yticks=[])
        axes.set_aspect(np.clip(rows / columns, 1 / 12, 12) * columns / rows)  # never a hairline
        axes.spines[:].set_visible(True)


@np.errstate(invalid="ignore", over="ignore")
def grid_colours(small: Thumbnail, grids: Sequence[Thumbnail]) -> NDArray:
    """The colours of a grid's cells, on a scale that it shares with `grids`."""
    if small.rule.level is None:
        return _amount_colours(small.texture, grids)
    return _code_colours(small, grids)


@np.errstate(invalid="ignore", over="ignore")
def _on_white(texture: Texture) -> NDArray:
    shares = texture.pixels / texture.white
    colours = shares[..., : 3 if texture.channels - texture.has_alpha == 3 else 1]
    return 1 - (1 - colours) * shares[..., -1:] if texture.has_alpha else colours


def _code_colours(small: Thumbnail, grids: Sequence[Thumbnail]) -> NDArray:
    """Colour the foreground black, and each other code alike in all the images."""
    texture = small.texture
    alike = [grid.texture for grid in grids if grid.texture.channels == texture.channels]
    by_grid = (find_categories([grid]) for grid in alike)
    codes = {tuple(code) for listed in by_grid if listed is not None for code in listed.tolist()}
    colours = np.full((*texture.shape, 3), 0.8)
    for index, code in enumerate(sorted(codes - {small.rule.level})):
        lap, place = divmod(index, len(_CODE_COLOURS))
        colours[equals(texture.pixels, np.array(code))] = _CODE_COLOURS[place] * 0.7**lap
    colours[small.rule.black(texture)] = 0
    return colours


def _amount_colours(texture: Texture, grids: Sequence[Thumbnail]) -> NDArray:
    """Shade from black at the least value of all the continuous grids to white at the greatest."""
    continuous = (grid.texture for grid in grids if grid.rule.level is None)
    values = np.concatenate([_shown_values(grid.known_pixels()).ravel() for grid in continuous])
    low, high = (values.min(), values.max()) if values.size else (0, 0)
    shown = _shown_values(texture.pixels)
    return (shown / 2 - low / 2) / (high / 2 - low / 2) if high > low else np.full_like(shown, 0.5)


def _shown_values(pixels: NDArray) -> NDArray[np.float64]:
    return pixels.astype(np.float64) if pixels.shape[-1] == 3 else luminance(pixels)[..., None]
