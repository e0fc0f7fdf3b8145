"""The figure of a report: a few images, a histogram of each property, and two-point curves."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.data.limits import size_text
from texsyn.data.texture import Texture
from texsyn.measure.foreground import Rule
from texsyn.measure.moments import PAIRS
from texsyn.measure.plots.curves import LAGS, Envelope, curves_of
from texsyn.measure.plots.figures import PAGE_WIDTH, as_label, new_figure, short_name
from texsyn.measure.plots.gallery import Gallery
from texsyn.measure.plots.sheet import draw_above
from texsyn.measure.plots.thumbnails import Thumbnail, draw_thumbnails, thumbnail
from texsyn.measure.properties import Properties, summarise_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

# Blue and vermilion stay apart for the colour-blind.
ENSEMBLE, BAND, BARS, REFERENCE = "#0b5c99", "#c3dbee", "#7fb0d8", "#d1400a"
# These limits keep the figure legible at the width of a page.
_MOST_IMAGES, _MOST_TRACES, _MOST_STEPS = 5, 8, 4000
_MOST_BINS = 24
_MEANINGS = {
    "pb": "black share",
    "vp": "vertical pairs",
    "hp": "horizontal pairs",
    "vq": "vertical runs",
    "hq": "horizontal runs",
    "o": "objects",
    "mho": "mean height",
    "mwo": "mean width",
    "lo": "largest object",
    "dp": "pairs along z",
    "dq": "runs along z",
    "mdo": "mean depth",
}


@dataclass(frozen=True)
class Sketch:
    """What the figure needs of one image."""

    name: str
    thumbnail: Thumbnail
    curves: NDArray


class EnsembleFigure:
    """Collects what the figure shows of any number of images, in bounded memory.

    As in the report, the ensemble is the outputs or else the inputs, and it is compared with the
    first reference or else sample, which the code calls the anchor.
    """

    def __init__(self) -> None:
        self.gallery: Gallery | None = None
        """What an artist checks. It stands above the statistics."""
        self._shown: dict[str, list[Sketch]] = defaultdict(list)
        self._envelopes: dict[str, Envelope] = defaultdict(Envelope)
        self._traces: dict[str, dict[bytes, tuple[NDArray, NDArray]]] = {}

    def sketch(self, texture: Texture, rule: Rule, file: str | None) -> Sketch:
        """Compute an image's thumbnail and curves. This is slow, so any thread may call it."""
        name = texture.name if file is None else file
        curves = np.full((2, 3, len(LAGS)), np.nan)  # a picture has no curves along z
        curves[:, : len(texture.shape)] = curves_of(texture, rule)
        return Sketch(name, thumbnail(texture, rule), curves)

    def add(self, sketch: Sketch, role: str) -> None:
        self._envelopes[role].add(sketch.curves)
        if len(self._shown[role]) < _MOST_IMAGES:
            self._shown[role].append(sketch)

    def add_trace(self, label: str, values: ArrayLike) -> None:
        """Add one chain's values of the quantity `label`, sweep by sweep."""
        trace = np.asarray(values, np.float64)
        steps = np.arange(0, len(trace), max(1, math.ceil(len(trace) / _MOST_STEPS)))
        # The traces are chosen by their hashes, so that the order of arrival changes nothing.
        kept = self._traces.setdefault(label, {})
        kept[hashlib.sha256(trace.tobytes()).digest()] = steps, trace[steps]
        if len(kept) > _MOST_TRACES:
            del kept[max(kept)]

    def add_chain(self, trace: Sequence[Mapping[str, Any]]) -> None:
        """Add the traces of one realisation's `moments`."""
        self.add_trace("mean (sample: 0)", [row["mean"] or 0 for row in trace])
        self.add_trace("variance (sample: 1)", [row["variance"] or 0 for row in trace])
        strengths = [sum(abs(row[lag] or 0) for lag in PAIRS) / len(PAIRS) for row in trace]
        self.add_trace("|lag-one correlation|", strengths)

    def draw(
        self,
        members: Mapping[str, NDArray],
        reference: Properties | None,
        validation: Mapping[str, Any] | None = None,
    ) -> "Figure":
        """Draw the figure. `members` has each property over the ensemble, NaN where undefined."""
        role = "output" if self._shown["output"] else "input"
        anchor = next(iter(self._shown["reference"] or self._shown["sample"]), None)
        anchor_role = "sample" if self._shown["sample"] else "reference"
        envelope = self._envelopes[role]
        images = [(anchor_role, anchor)] if anchor else []
        if role == "output" and self._shown["input"]:
            images.append(("input", self._shown["input"][0]))
        images = [*images, *((role, sketch) for sketch in self._shown[role])][:_MOST_IMAGES]
        columns = dict(members) or {key: np.empty(0) for key in reference or ()}
        heights = {
            "images": _image_row_height([sketch for _, sketch in images]) if images else 0,
            "legend": 0.3,
            "histograms": 0.92 * math.ceil(len(columns) / 3),
            "curves": 1.85 if images else 0,
            "traces": 1.5 if self._traces else 0,
            "validation": 2.3 if validation else 0,
        }
        gallery = self.gallery
        if gallery and gallery.has_pictures and not self._shown["reference"]:
            heights["images"] = 0
            if gallery.maps[0].is_picture and not gallery.is_ensemble:
                heights.update(legend=0, histograms=0, curves=0)
        heights = {name: height for name, height in heights.items() if height}
        figure = new_figure(PAGE_WIDTH, sum(heights.values()))
        grid = figure.add_gridspec(len(heights) or 1, height_ratios=[*heights.values()] or None)
        rows = {name: figure.add_subfigure(grid[index]) for index, name in enumerate(heights)}
        if "legend" in rows:
            _draw_legend(rows["legend"], anchor_role if reference else None, role, envelope.count)
        if "histograms" in rows:
            _draw_histograms(rows["histograms"], columns, reference or {})
        if "images" in rows:
            _draw_images(rows["images"], images, anchor)
        if "curves" in rows:
            _draw_curves(rows["curves"], envelope, anchor, images[0][1])
        if self._traces:
            all_axes = rows["traces"].subplots(1, len(self._traces), squeeze=False)[0]
            for axes, (label, traces) in zip(all_axes, sorted(self._traces.items()), strict=True):
                _draw_traces(axes, label, traces)
        if validation:
            _draw_reliability(rows["validation"].subplots(), validation)
        if gallery:
            draw_above(figure, gallery.blocks())
        return figure


def _image_row_height(sketches: list[Sketch]) -> float:
    shapes = [sketch.thumbnail.texture.shape for sketch in sketches]
    tallest = max(rows / columns for rows, columns in shapes)
    return min(2.2, max(0.2, tallest * (PAGE_WIDTH / len(sketches) - 0.1))) + 0.42


def _draw_images(row: "SubFigure", images: list[tuple[str, Sketch]], anchor: Sketch | None) -> None:
    all_axes = list(row.subplots(1, len(images), squeeze=False)[0])
    draw_thumbnails(all_axes, [sketch.thumbnail for _, sketch in images])
    for axes, (role, sketch) in zip(all_axes, images, strict=True):
        colour = REFERENCE if sketch is anchor else "black"
        axes.set_title(short_name(sketch.name), color=colour, fontsize=7, pad=3)
        axes.set_xlabel(f"{role}, {size_text(sketch.thumbnail.shape)}", color="0.35", fontsize=7)


def _draw_legend(row: "SubFigure", anchor_role: str | None, role: str, count: int) -> None:
    from matplotlib.artist import Artist
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys: dict[str, Artist] = {}
    if anchor_role is not None:
        keys[anchor_role] = Line2D([], [], color=REFERENCE)
    if count == 1:
        keys[role] = Line2D([], [], color=ENSEMBLE)
    elif count > 1:
        keys[f"{count:,} {role}s"] = Patch(color=BARS)
        keys["their mean"] = Line2D([], [], color=ENSEMBLE)
        keys["their central 95%"] = Patch(color=BAND)
    row.legend(keys.values(), keys, loc="center", ncols=4, borderpad=0)


def _draw_histograms(row: "SubFigure", columns: dict[str, NDArray], reference: Properties) -> None:
    grid = row.add_gridspec(math.ceil(len(columns) / 3), 3, wspace=0.08)
    summary = summarise_columns(columns, reference)
    for index, (key, values) in enumerate(columns.items()):
        axes, entry = row.add_subplot(grid[index]), summary[key]
        _draw_histogram(axes, values, reference.get(key))
        title = f"{key}: {_MEANINGS[key]}" if key in _MEANINGS else as_label(key)
        axes.set_title(title, loc="left", pad=3)
        if entry["typical"] is not None and len(values) > 1:
            verdict, colour = ("typical", "0.35") if entry["typical"] else ("not typical", "black")
            axes.set_title(verdict, loc="right", pad=3, color=colour, fontsize=7, style="italic")


def _draw_curves(
    row: "SubFigure", envelope: Envelope, anchor: Sketch | None, first: Sketch
) -> None:
    bounds = envelope.bounds() if envelope.count else None
    compared = [] if bounds is None else [bounds[1]]
    if anchor is not None:
        compared.append(anchor.curves)
    is_volume = bounds is not None and np.isfinite(bounds[1][0, 2]).any()
    names = ("x", "y", "z") if is_volume else ("horizontal", "vertical")
    all_axes = row.subplots(1, 2 * len(names)).reshape(2, -1)
    for direction, name in enumerate(names):
        reaches = [LAGS[np.isfinite(curves[0, direction])].max(initial=1) for curves in compared]
        reaches = [reach for reach in reaches if reach > 1] or [1]  # a section has no z
        for function, title in enumerate(("variogram", "connectivity")):
            axes, place = all_axes[function, direction], (function, direction)
            reference = None if anchor is None else anchor.curves[place]
            band = None if bounds is None else tuple(curve[place] for curve in bounds)
            _draw_curve(axes, band, reference, min(reaches))
            axes.set_title(f"{name} {title}", loc="left", pad=3)
            axes.tick_params(labelleft=direction == 0)
    top = max(axes.get_ylim()[1] for axes in all_axes[0])
    all_axes[0, 0].set_ylabel(f"semivariance of {_quantity(first.thumbnail)}")
    all_axes[0, 0].ticklabel_format(axis="y", useOffset=False)
    all_axes[1, 0].set_ylabel("share in one object")
    for variogram, connectivity in all_axes.T:
        variogram.set_ylim(0, top)
        connectivity.set_ylim(0, 1.03)


def _quantity(image: Thumbnail) -> str:
    if image.rule.level is not None:
        return "black"
    return "values" if image.texture.storage.is_grid else "luminance"


def _draw_histogram(axes: "Axes", values: NDArray, reference: float | None) -> None:
    """Draw a property's histogram. A single value is drawn as a line, on an axis from zero."""
    is_single = len(values) == 1
    values = values[np.isfinite(values)]
    marks = np.append(values, [] if reference is None else reference)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    if len(marks) == 0:
        _say_undefined(axes)
        return
    low, high = float(marks.min()), float(marks.max())
    is_whole = bool((marks == np.rint(marks)).all() and high > 1)
    if is_single or high - low <= 1e-9 * abs(high):
        low, high = min(low, 0) * 1.2, max(high, 0) * 1.2 or float(low >= 0)
    if is_single and len(values):
        axes.axvline(values[0], color=ENSEMBLE, linewidth=2.4)
    elif len(values):
        counts, edges = np.histogram(values, _bin_edges(values, high - low, is_whole))
        axes.stairs(counts, edges, fill=True, color=BARS, linewidth=0)
        axes.set_ylim(0, counts.max() * 1.08)
        low, high = min(low, edges[0]), max(high, edges[-1])
    if reference is not None:
        axes.axvline(reference, color=REFERENCE, zorder=3)
    axes.set_xlim(low - (high - low) * 0.05, high + (high - low) * 0.05)
    axes.locator_params(axis="x", nbins=5, integer=is_whole, steps=[1, 2, 5, 10])
    axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 6), useMathText=True)


def _bin_edges(values: NDArray, axis_span: float, is_whole: bool) -> NDArray:
    low, high = values.min(), values.max()
    bins = np.clip(round(1.5 * len(values) ** 0.5), 4, _MOST_BINS)
    width = max((high - low) / bins, axis_span / 40)
    if is_whole:  # bins that hold unequal numbers of integers would look like a comb
        width = np.ceil(width)
        return low - 0.5 + width * np.arange((high - low) // width + 2)
    count = max(1, int(np.ceil((high - low) / width - 1e-6)))
    return (low + high) / 2 + width * 1.001 * (np.arange(count + 1) - count / 2)


def _draw_curve(
    axes: "Axes", bounds: tuple[NDArray, ...] | None, reference: NDArray | None, last_lag: int
) -> None:
    """Draw the reference's curve over `bounds`, the ensemble's low, mean and high at `LAGS`."""
    shown = last_lag >= LAGS
    lines = [] if reference is None else [(reference[shown], REFERENCE)]
    if bounds is not None:
        low, mean, high = (curve[shown] for curve in bounds)
        axes.fill_between(LAGS[shown], low, high, color=BAND, linewidth=0)
        lines.insert(0, (mean, ENSEMBLE))
    for curve, colour in lines:
        axes.plot(LAGS[shown], curve, color=colour)
    if not any(np.isfinite(curve[1:]).any() for curve, _ in lines):
        _say_undefined(axes)
        return
    axes.set(xlim=(0, last_lag), xlabel="lag (pixels)")
    axes.locator_params(axis="x", nbins=4, integer=True, steps=[1, 2, 2.5, 5, 10])


def _draw_traces(axes: "Axes", label: str, traces: Mapping[bytes, tuple[NDArray, NDArray]]) -> None:
    for _, (steps, values) in sorted(traces.items()):
        axes.plot(steps, values, color=ENSEMBLE, linewidth=0.8, alpha=max(0.4, 1 / len(traces)))
    axes.set(xlabel="sweep", ylabel=as_label(label))
    axes.margins(x=0)
    axes.locator_params(axis="x", integer=True)


def _say_undefined(axes: "Axes") -> None:
    axes.set_xticks([])
    axes.text(0.5, 0.5, "undefined", ha="center", color="0.5", transform=axes.transAxes)


def _draw_reliability(axes: "Axes", validation: Mapping[str, Any]) -> None:
    """What happened at the points that were left out, against what the ensemble predicted."""
    predicted, observed, cases = np.array([[*row.values()] for row in validation["reliability"]]).T
    axes.plot([0, 1], [0, 1], color=REFERENCE, label="a calibrated ensemble")
    # The range that chance alone would give such an ensemble, by the normal approximation.
    chance = 1.96 * np.sqrt(predicted * (1 - predicted) / cases)
    low, high = (predicted - chance).clip(0), (predicted + chance).clip(max=1)
    axes.vlines(predicted, low, high, color=BAND, linewidth=5, label="its central 95%")
    axes.plot(predicted, observed, "o-", color=ENSEMBLE, markersize=3, label="this ensemble")
    is_categorical = validation["rule"] == "brier"
    axes.set(
        xlim=(-0.02, 1.02),
        ylim=(-0.02, 1.02),
        aspect="equal",
        xlabel="predicted probability" if is_categorical else "central interval",
        ylabel="observed share",
    )
    scores = f"{validation['score']:.3g}; without data {validation['baseline']:.3g}"
    axes.set_title(f"reliability at {validation['points']} points left out", loc="left", pad=3)
    rule = "Brier score" if is_categorical else "CRPS"
    axes.legend(title=f"{rule} {scores}", loc="center left", bbox_to_anchor=(1.05, 0.5))
