"""Enlarge a texture up to 16 times, keeping its pixels or their means, and its fine detail."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.kriging_choice import PATCH
from texsyn.data.categories import find_categories, label_pixels, warn_of_many_codes
from texsyn.data.errors import (
    OptionError,
    TexsynError,
    check_choice,
    check_integer,
    check_number,
    warn,
)
from texsyn.data.limits import Shape, size_text
from texsyn.data.texture import Image, Mask, Texture, as_texture, check_has_data
from texsyn.ensemble.ensemble import generating
from texsyn.ensemble.sampler import Realisation, Run, Sampler
from texsyn.measure.builder import ReportBuilder
from texsyn.methods.interpolation.alignment import Alignment, asked_alignment
from texsyn.methods.interpolation.categories import enlarge_labels
from texsyn.methods.interpolation.causal import Causal
from texsyn.methods.interpolation.conditional import Conditional
from texsyn.methods.interpolation.figures import draw_close_ups
from texsyn.methods.interpolation.harmonic import MEAN_ONLY, Harmonic, find_harmonic, fit_amplitudes
from texsyn.methods.interpolation.planes import (
    ALPHAS,
    Units,
    colour_planes,
    filled_colours,
    separate_maps,
    visible_pixels,
    without_gaps,
)
from texsyn.methods.interpolation.scores import matched_reference, score

MAX_AR_SIZE = 8
MAX_NOISE = 10
_SEAM = 1.5  # A tile's edge may be its strongest line, but not by this factor: a round guess.
log = logging.getLogger("texsyn")


@generating("interpolate")
def interpolate(
    image: Image,
    *,
    method: str = "conditional",
    factor: float | None = None,
    shape: Shape | str | None = None,
    pixels: str | None = None,
    alpha: str = "opacity",
    noise: float = 1.0,
    ar_size: int | None = None,
    tile: bool = False,
    kind: str = "auto",
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> Sampler:
    """Enlarge a texture up to 16 times, and keep its fine detail.

    Give `pixels="areas"` for a photograph, a satellite image or anything that was scaled down. A
    new pixel is missing (NaN, or masked) if the nearest pixel of the image is.

    Parameters
    ----------
    image : Texture or array of shape (rows, columns[, channels])
    method : {"conditional", "causal"}, default "conditional"
        "conditional" looks all round each new pixel. "causal" is the paper's method, which looks
        only up and left and is less accurate.
    factor : float, optional
        How many times as wide and as tall the result is, from 1 to 16; 2 by default.
    shape : tuple of int or str, optional
        The result's (rows, columns), or a multiple such as "2x", in place of a factor.
    pixels : {"points", "areas"}, optional
        A point is a sample at one place: pixel (i, j) of the image is pixel (factor i, factor j) of
        the result. An area is a mean: the result covers the same ground, and shrinks back to the
        image. The factors 2, 4 and 8 take points by default. Every other size needs areas.
    alpha : {"opacity", "data"}, default "opacity"
        As "data", a picture's last channel is a map like the others, and hides nothing.
    noise : float, default 1.0
        Scales the simulated detail: 0 gives the best estimate, 1 the texture's own roughness.
    ar_size : int, optional
        For "causal": the side of the square that predicts its bottom right pixel; 4 by default.
    tile : bool, default False
        The image wraps round its edges without a seam, and so will the result.
    kind : {"auto", "categorical", "continuous"}, default "auto"
        Categories are kept, and get no noise. "auto" takes at most 16 distinct values as such.
    seed : int, optional
        The same seed gives the same result. By default a fresh one is drawn.
    first : int, default 0
        The number of the first realisation. Each depends on the seed and its number alone.
    count : int, optional
        Make this many realisations, stacked on a new first axis.
    threads : int, optional
        One for each usable core by default. It changes the speed, never the result.

    Returns
    -------
    ndarray of shape ([count,] rows, columns[, channels])
        It has the image's type. Its sides are `factor` times the image's, rounded.

    References
    ----------
    S. Nemirovsky and M. Porat, "On wide-sense Markov random fields and their application to
    improved texture interpolation", EUSIPCO 2008.

    Examples
    --------
    >>> large = texsyn.interpolate(gravel, seed=1)
    >>> large.shape, np.array_equal(large[::2, ::2], gravel)
    ((128, 128), True)
    >>> large = texsyn.interpolate(gravel, factor=3, seed=1)
    >>> means = large.reshape(64, 3, 64, 3).mean(axis=(1, 3))
    >>> np.array_equal(means.round(), gravel)
    True
    """
    check_choice("method", method, ("conditional", "causal"))
    check_choice("alpha", alpha, ALPHAS)
    check_number("noise", noise, 0, MAX_NOISE)
    if method == "causal":
        ar_size = 4 if ar_size is None else ar_size
        check_integer("ar_size", ar_size, 2, MAX_AR_SIZE)
    elif ar_size is not None:
        raise OptionError("--ar-size belongs to --method causal; add that, or leave it out.")
    source = as_texture(image)
    alignment = asked_alignment(source, factor, shape, pixels, bool(tile))
    if alignment.areas and method == "causal":
        raise OptionError(
            "--method causal takes pixels for points, at --factor 2, 4 or 8; leave it out for "
            "--pixels areas, --size or another factor."
        )
    is_masked = isinstance(image, np.ma.MaskedArray)
    return Interpolation(source, is_masked, alignment, float(noise), ar_size, alpha, kind)


class Interpolation(Sampler):
    """The sampler of `interpolate`. `ar_size` is None for the conditional method."""

    late_columns = (
        "parameters.tile",
        "parameters.pixels",
        "parameters.alpha",
        *(f"scores.lanczos.{score}" for score in ("psnr", "ssim", "texture")),
    )

    def __init__(
        self,
        source: Texture,
        is_masked: bool,
        alignment: Alignment,
        noise: float,
        ar_size: int | None,
        alpha: str,
        kind: str,
    ) -> None:
        _check_large_enough(source, ar_size)
        check_has_data(source)
        self.source, self._is_masked = source, is_masked
        self.alignment, self.ar_size, self.alpha = alignment, ar_size, alpha
        self.maps = separate_maps(source, alpha)
        tile = alignment.tile
        if tile:
            _check_wraps(self.maps[0])
        warn_of_many_codes(source, kind)
        self.categories = find_categories([source], kind)
        self.harmonics: list[Harmonic] = []
        """The harmonic part of each map's colours. Categories have none."""
        storage = alignment.storage(source.storage)
        if self.categories is None:
            self.noise = noise
            self.harmonics = [
                find_harmonic(colour_planes(part, tile)[1], tile, alignment.areas)
                for part in self.maps
            ]
            storage = replace(storage, palette=False, bit_depth=None)
        else:
            self.noise = 0.0
            if len(self.categories) > 1:
                log.info(
                    "%s: its %d values are kept as categories; --kind continuous would blend them.",
                    source.name,
                    len(self.categories),
                )
        self.template = replace(source, storage=storage)
        self.parameters = {
            "method": "conditional" if ar_size is None else "causal",
            "factor": alignment.factor,
            "noise": self.noise,
            **({} if ar_size is None else {"ar_size": ar_size}),
            "kind": "continuous" if self.categories is None else "categorical",
            "peaks": len(self.harmonics[0].peaks) if self.harmonics else 0,
            "tile": tile,
            "pixels": "areas" if alignment.areas else "points",
            "alpha": alpha,
        }

    @property
    def missing(self) -> Mask | None:
        """The output's pixels without data."""
        gaps = self.source.missing
        return None if gaps is None else self.alignment.nearest(gaps)

    def as_returned(self, values: NDArray) -> NDArray:
        if not self._is_masked or (gaps := self.missing) is None:
            return values
        gaps = gaps if self.source.values.ndim == 2 else gaps[..., None]
        return np.ma.masked_array(values, np.broadcast_to(gaps, values.shape).copy())

    def open_report(self, report: ReportBuilder) -> None:
        if report.reference is not None:  # a wrong reference is refused before the work
            report.truth = matched_reference(
                self.source, report.reference, self.alignment, self.alpha
            )
        report.share_rule(self.source)
        report.figure = None  # the close-ups replace the usual figure
        report.add(self.source, "input")

    def close_report(self, report: ReportBuilder, first: Realisation) -> None:
        source, result, scores = self.maps[0], separate_maps(first, self.alpha)[0], {}
        if report.truth is not None:
            scores = report.sections["scores"] = score(source, result, report.truth, self.alignment)
        report.method_figure = partial(
            draw_close_ups, source, result, report.truth, scores, self.alignment
        )

    def draw(self, run: Run) -> Realisation:
        source, alignment = self.source, self.alignment
        if self.categories is None:
            pixels = self._enlarge_shades(run)
        else:
            pixels = self._enlarge_categories(self.categories, run)
        if (gaps := self.missing) is not None:
            np.copyto(pixels, alignment.nearest(source.pixels), where=gaps[..., None])
        if not alignment.areas:
            factor = int(alignment.factors[0])
            pixels[::factor, ::factor] = source.pixels
        values = pixels if source.values.ndim == 3 else pixels[..., 0]
        return Realisation(values, missing=gaps)

    def _enlarge_shades(self, run: Run) -> NDArray:
        source, alignment, tile = self.source, self.alignment, self.alignment.tile
        pixels = np.empty((*alignment.large, source.channels), source.values.dtype)
        run = run.part(1 / (1 + source.has_alpha))
        colours = filled_colours(self.maps[0], tile)
        self._enlarge(colours, alignment, run, pixels, self.harmonics[0], self.noise)
        if source.has_alpha:
            alpha = without_gaps(source.pixels[..., -1:], source.known, tile)
            if self.alpha == "data":
                run = replace(run, key=run.key ^ 1)  # or its noise would be the first colour's
                self._enlarge(
                    alpha, alignment, run, pixels[..., -1:], self.harmonics[1], self.noise
                )
            else:  # noise would fray a cut-out's edge
                self._enlarge(alpha, alignment, run, pixels[..., -1:])
                if alignment.areas:
                    _restore_hidden_colours(pixels, source, alignment)
        return pixels

    def _enlarge_categories(self, categories: NDArray, run: Run) -> NDArray:
        source, run = self.source, run.part(1 / len(categories))
        labels = label_pixels(source.pixels, categories)
        labels = without_gaps(labels, source.known, self.alignment.tile)

        def estimate(indicator: Mask, alignment: Alignment) -> NDArray:
            shares = np.empty((*alignment.large, 1), np.float32)
            self._enlarge(indicator[..., None].astype(np.float32), alignment, run, shares)
            return shares[..., 0]

        return categories[enlarge_labels(labels, len(categories), self.alignment, estimate)]

    def _enlarge(
        self,
        values: NDArray,
        alignment: Alignment,
        run: Run,
        out: NDArray,
        harmonic: Harmonic | None = None,
        noise: float = 0.0,
    ) -> None:
        """Enlarge (rows, columns, channels) into the first channels of `out`."""
        storage = self.source.storage
        units = Units.of(values, shared=not storage.is_grid, bits=storage.significant_bits)

        def store(top: int, planes: NDArray) -> None:
            units.store(planes, out[top : top + planes.shape[1]])

        planes = units.planes(values)
        harmonic = harmonic or fit_amplitudes(planes, MEAN_ONLY)
        if self.ar_size is None:
            Conditional(harmonic, alignment, units).enlarge(planes, noise, run, store)
        else:
            causal = Causal(planes, harmonic, self.ar_size, alignment.tile)
            store(0, causal.enlarge(planes, int(alignment.factors[0]), noise, run))


def _restore_hidden_colours(pixels: NDArray, source: Texture, alignment: Alignment) -> None:
    """Put the input's colours back under transparent pixels, where they were not enlarged."""
    if not (visible := visible_pixels(source)).all():
        hidden = alignment.nearest(~visible) & (pixels[..., -1] == 0)
        np.copyto(pixels, alignment.nearest(source.pixels), where=hidden[..., None])


def _check_wraps(source: Texture) -> None:
    """Warn if the step across a pair of opposite edges is far above that between any two lines."""
    planes = colour_planes(source, tile=True)[1]
    for axis, edges in (1, "top and bottom"), (2, "left and right"):
        steps = np.zeros(planes.shape[axis])
        for plane in planes:
            steps += np.abs(plane - np.roll(plane, 1, axis - 1)).sum(axis=2 - axis)
        if steps[0] > _SEAM * steps[1:].max():
            warn(
                f"{source.name}: its {edges} edges do not match, so the result will keep that "
                "seam; `texsyn multiscale --hole rim --tile` makes a picture seamless."
            )
            return


def _check_large_enough(source: Texture, ar_size: int | None) -> None:
    size = f"{source.name}: is {size_text(source.shape)}"
    least = PATCH if ar_size is None else 2 * ar_size
    if min(source.shape) < least:
        model = "the conditional method" if ar_size is None else f"--ar-size {ar_size}"
        smaller = " or a smaller --ar-size" if min(source.shape) >= PATCH else ""
        raise TexsynError(
            f"{size}, but {model} needs at least {least}x{least}; give a larger image{smaller}."
        )
