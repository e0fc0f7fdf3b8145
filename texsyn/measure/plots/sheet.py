"""Large pictures, placed dot by dot, so that those of one block have exactly one scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from texsyn.measure.plots.figures import DOTS_PER_INCH
from texsyn.measure.plots.views import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# These are dots: the space round a picture, the height of a title's two lines of 7 points with
# room for a tick, and the width of one of their letters.
_GAP, _TITLE, _LETTER = 28, 66, 11
# A block takes another line only if that makes its pictures this many times as wide.
_WORTH_A_LINE = 1.3
# What is transparent shows the usual chequerboard, in these greys and squares of this many dots.
_CHEQUER_GREYS, _CHEQUER_SIDE = (0.8, 0.65), 12


@dataclass(frozen=True)
class Panel:
    title: str
    view: View
    pixel_size: float = 1
    """A map with twice the resolution of its material's first has pixels of half the size."""
    repeats: tuple[int, ...] = (1, 1)
    seams: tuple[bool, ...] = (False, False)
    """Whether a tile's edge crosses the middle of the rows, and that of the columns."""

    def repeated(self, wrap: Sequence[bool]) -> "Panel":
        down, across = (1 + wraps for wraps in wrap)
        title = f"{self.title}, repeated {across} by {down}"
        return replace(self, title=title, repeats=(down, across), seams=tuple(wrap))

    def dots(self, scale: float) -> list[int]:
        sides = np.multiply(self.view.shape, self.repeats) * self.pixel_size * scale
        return [max(1, round(side)) for side in sides]


@dataclass(frozen=True)
class Block:
    """Panels at one scale. A line holds one panel, or else a multiple of `group`."""

    panels: Sequence[Panel]
    most_height: float = 1
    """This is a share of the figure's width."""
    group: int = 1
    is_exact: bool = False
    """Each pixel takes a whole number of dots."""

    def fit(self, width: int) -> tuple[float, int]:
        """The dots that a pixel takes, and the panels in a line, in `width` dots."""
        best = 0.0, 1
        for count in *range(len(self.panels), 1, -self.group), 1:
            if -len(self.panels) % count > 1:  # the last line would be mostly empty
                continue
            low, high = 0.0, float(width)
            while high - low > high / width / 2 and high > 1 / width**2:  # to within half a dot
                scale = (low + high) / 2
                heights, widths = self.cells(scale, count)
                fits = sum(widths) + _GAP <= width and sum(heights) <= self.most_height * width
                low, high = (scale, high) if fits else (low, scale)
            if self.is_exact and low >= 1:
                return int(low), count
            if low > _WORTH_A_LINE * best[0]:
                best = low, count
        return best

    def cells(self, scale: float, count: int) -> tuple[list[int], list[int]]:
        """The height of each line of `count` panels, and the width of each column."""
        heights = [panel.dots(scale)[0] + _TITLE + _GAP // 2 for panel in self.panels]
        widths = [
            max(panel.dots(scale)[1], _LETTER * max(map(len, panel.title.split("\n")))) + _GAP
            for panel in self.panels
        ]
        lines = [max(heights[first : first + count]) for first in range(0, len(heights), count)]
        return lines, [max(widths[column::count]) for column in range(count)]


def draw_above(figure: "Figure", blocks: Sequence[Block]) -> None:
    """Make the figure taller, and draw the blocks above what it holds."""
    if not blocks:
        return
    width, below = np.rint(figure.get_size_inches() * DOTS_PER_INCH).astype(int).tolist()
    placed, depth = [], 0
    for block in blocks:
        scale, count = block.fit(width)
        heights, widths = block.cells(scale, count)
        for number, panel in enumerate(block.panels):
            line, column = divmod(number, count)
            left = (width - sum(widths) + _GAP) // 2 + sum(widths[:column])
            placed.append((panel, scale, left, depth + sum(heights[:line]) + _TITLE))
        depth += sum(heights)
    height = depth + _GAP // 2 + below
    figure.set_dpi(DOTS_PER_INCH)
    figure.set_size_inches(width / DOTS_PER_INCH, height / DOTS_PER_INCH)
    if below:
        figure.set_layout_engine("constrained", rect=(0, 0, 1, below / height))
    else:
        figure.set_layout_engine("none")
    for panel, scale, left, top in placed:
        rows, columns = panel.dots(scale)
        box = left / width, 1 - (top + rows) / height, columns / width, rows / height
        _draw_panel(figure.add_axes(box), panel, scale * panel.pixel_size)


def _draw_panel(axes: "Axes", panel: Panel, scale: float) -> None:
    # Matplotlib's filter does the rest of the shrinking, which is by less than half.
    factor = max(1, int(1 / scale))
    pixels = np.tile(panel.view.averaged(factor), (*panel.repeats, 1))
    square = max(1, round(_CHEQUER_SIDE / (scale * factor)))
    down, across = (np.arange(side) // square for side in pixels.shape[:2])
    behind = np.array(_CHEQUER_GREYS, np.float32)[(down[:, None] + across) % 2, None]
    shown = np.rint(255 * (pixels[..., :3] + (1 - pixels[..., 3:]) * behind)).astype(np.uint8)
    interpolation = "nearest" if scale % 1 == 0 else "antialiased"
    axes.imshow(shown, extent=(0, 1, 1, 0), aspect="auto", interpolation=interpolation)
    axes.set_title(panel.title, loc="left", fontsize=7, pad=5, y=1)
    axes.set(yticks=[0.5] * panel.seams[0], xticks=[0.5] * panel.seams[1])
    axes.tick_params(top=True, right=True, labelleft=False, labelbottom=False, length=2.5)
    # The frame stands clear of the picture, so that it hides no pixel.
    axes.spines[:].set(visible=True, position=("outward", 1), color="0.7", linewidth=0.4)
