"""The figure of a comparison: the two images, and each property's interval."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from texsyn.data.texture import Texture
from texsyn.measure.foreground import Rule
from texsyn.measure.plots.ensemble import ENSEMBLE, REFERENCE
from texsyn.measure.plots.figures import new_figure
from texsyn.measure.plots.thumbnails import draw_thumbnails, thumbnail

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# These are inches. The width is that of one column of a page.
_WIDTH, _IMAGE_HEIGHT, _LINE_HEIGHT, _AXIS_HEIGHT = 3.5, 1.8, 0.16, 0.5


def comparison_figure(
    images: Sequence[Texture], rule: Rule, properties: Mapping[str, Mapping[str, float | None]]
) -> "Figure":
    heights = _IMAGE_HEIGHT, _LINE_HEIGHT * len(properties) + _AXIS_HEIGHT
    figure = new_figure(_WIDTH, sum(heights))
    grid = figure.add_gridspec(2, height_ratios=heights)
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    panels = [top.add_subplot(1, 2, index + 1, title=title) for index, title in enumerate("AB")]
    draw_thumbnails(panels, [thumbnail(image, rule) for image in images])

    axes = bottom.add_subplot(xlabel="B minus A in standard errors, and 95% interval")
    axes.axvline(0, color="black", linewidth=0.6)
    labels = []
    for line, (name, entry) in enumerate(properties.items()):
        difference, error, high = entry["difference"], entry["standard_error"], entry["high"]
        if difference is None or high is None or not error:
            labels.append(f"{name} (no interval)")
            continue
        labels.append(name)
        centre, margin = difference / error, (high - difference) / error
        colour = REFERENCE if abs(centre) > margin else ENSEMBLE
        axes.errorbar(centre, line, xerr=margin, color=colour, marker="o", markersize=3)
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    return figure
