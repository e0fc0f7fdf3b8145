"""The figures of `texsyn interpolate`: close-ups, and the periodogram with its peaks."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box
from texsyn.data.limits import Shape
from texsyn.data.texture import Texture
from texsyn.measure.foreground import Rule
from texsyn.measure.plots.figures import new_figure
from texsyn.measure.plots.thumbnails import draw_thumbnails, thumbnail
from texsyn.methods.interpolation.alignment import Alignment
from texsyn.methods.interpolation.baselines import baseline_names
from texsyn.methods.interpolation.peaks import welch_spectra
from texsyn.methods.interpolation.planes import colour_planes, filled_colours
from texsyn.methods.interpolation.scores import Scores, enlargements

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AS_SHADES = Rule("shades")  # Categories are drawn as shades too, since the baselines blend them.
_CLOSE_UP = 96
_SPECTRUM_WINDOW = 32
_PERIODOGRAM_SIDE = 768
_SCORES = "PSNR {psnr:.2f}, SSIM {ssim:.3f}, texture {texture:.2f}"
_MARK = "#d55e00"
_LINES = {
    "true": "black",
    "result": _MARK,
    "bilinear": "#0072b2",
    "spline": "#009e73",
    "lanczos": "#cc79a7",
}


def draw_close_ups(
    source: Texture, result: Texture, truth: Texture | None, scores: Scores, alignment: Alignment
) -> "Figure":
    """Draw the same place in each enlargement, their power spectra, and a tile's repeat."""
    units, planes = colour_planes(source)
    box = _busy_place(planes, (truth or result).shape, alignment)
    close_ups, spectra = {}, {}

    def add(name: str, pixels: NDArray) -> None:
        if name in _LINES:
            spectra[name] = _radial_spectrum(units.planes(pixels))
        if result.has_alpha:
            close = np.dstack([pixels[box], result.pixels[box][..., -1]])
        else:
            close = pixels[box].copy()
        missing = None if result.missing is None else result.missing[box]
        close_ups[name] = thumbnail(result.with_values(close, missing), _AS_SHADES)

    if truth is not None:
        add("true", filled_colours(truth))
    for name, pixels in enlargements(source, result, alignment):
        add(name, pixels)

    upper = ["whole", "result"] if truth is None else ["whole", "true", "result"]
    lower = baseline_names(alignment)
    upper += ["spectrum"] * (len(lower) - len(upper))
    figure = new_figure(2.25 * len(lower), 5.2)
    panels = figure.subplot_mosaic([[*upper], [*lower]])
    pictures = {"whole": thumbnail(result, _AS_SHADES), **close_ups}
    draw_thumbnails([panels[name] for name in pictures], list(pictures.values()))
    for name in close_ups:
        panels[name].set_title(name)
        if name in scores:
            panels[name].set_xlabel(_SCORES.format(**scores[name]), fontsize=7)
    (top, bottom), (left, right) = ((side.start, side.stop) for side in box)
    corners = [left, right, right, left, left], [top, top, bottom, bottom, top]
    panels["whole"].plot(*corners, color=_MARK, scalex=False, scaley=False)
    panels["whole"].set_title("the whole result")
    for name, curve in spectra.items():
        panels["spectrum"].plot(*curve, color=_LINES[name], label=name)
    panels["spectrum"].set(xlabel="cycles an output pixel", ylabel="power (dB)")
    panels["spectrum"].legend()
    if alignment.tile:
        # Every enlargement imports this module, but only a figure needs these.
        from texsyn.measure.plots.sheet import Block, Panel, draw_above
        from texsyn.measure.plots.views import colour_view

        tile = Panel("the result", colour_view(result, source, _AS_SHADES)).repeated((True, True))
        draw_above(figure, [Block([tile])])
    return figure


def draw_periodogram(power: NDArray, peaks: NDArray) -> "Figure":
    figure = new_figure(5, 4.3)
    axes = figure.subplots()
    # Keep the highest of every few bins, so that no peak is lost from a large image.
    shown = np.fft.fftshift(power)
    for axis, side in enumerate(power.shape):
        shown = np.maximum.reduceat(shown, range(0, side, -(-side // _PERIODOGRAM_SIDE)), axis)
    decibels = 10 * np.log10((shown / (shown.max() or 1)).clip(1e-8))
    (top, bottom), (left, right) = (
        np.array([-(side // 2) - 0.5, (side + 1) // 2 - 0.5]) / side for side in power.shape
    )
    darkest = min(np.quantile(decibels, 0.02), -10)
    image = axes.imshow(decibels, "gray", vmin=darkest, vmax=0, extent=(left, right, bottom, top))
    both = np.vstack([peaks, -peaks])
    axes.scatter(both[:, 1], both[:, 0], s=60, facecolors="none", edgecolors=_MARK, linewidths=0.9)
    axes.set(
        title=f"The input's periodogram. Pairs of peaks: {len(peaks)}",
        xlabel="cycles a pixel, to the right",
        ylabel="cycles a pixel, downward",
    )
    figure.colorbar(image, label="dB from the strongest bin")
    return figure


def _busy_place(planes: NDArray, shape: Shape, alignment: Alignment) -> Box:
    """Choose, from a coarse grid of close-ups, the one in which the input is roughest."""
    side = min(_CLOSE_UP, *shape)
    steps = np.abs(np.diff(planes, axis=1)[:, :, 1:]) + np.abs(np.diff(planes, axis=2)[:, 1:])

    def roughness(corner: tuple[int, int]) -> float:
        down, across = (
            slice(int(start / factor), int((start + side) / factor) + 1)
            for start, factor in zip(corner, alignment.factors, strict=True)
        )
        return float(steps[:, down, across].sum())

    tops, lefts = (np.unique(np.linspace(0, length - side, 15, dtype=int)) for length in shape)
    top, left = max(product(tops, lefts), key=roughness)
    return slice(top, top + side), slice(left, left + side)


def _radial_spectrum(planes: NDArray) -> tuple[NDArray, NDArray]:
    """Frequencies, and the mean power in decibels in a ring at each."""
    planes -= planes.mean(axis=(1, 2), keepdims=True)
    power = welch_spectra(planes, _SPECTRUM_WINDOW).mean(axis=0)
    bins = np.fft.fftfreq(len(power)) * len(power)
    rings = np.rint(np.hypot(bins[:, None], bins)).astype(int).ravel()
    means = (np.bincount(rings, power.ravel()) / np.bincount(rings))[1 : len(power) // 2 + 1]
    return np.arange(1, len(means) + 1) / len(power), 10 * np.log10(means.clip(1e-20))
