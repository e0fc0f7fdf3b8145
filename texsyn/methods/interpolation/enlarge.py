"""Enlarge a texture by 2, 4 or 8, keeping its pixels and its fine detail."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.kriging_choice import PATCH
from texsyn.data.categories import find_categories, label_pixels
from texsyn.data.errors import (
    OptionError,
    TexsynError,
    check_choice,
    check_integer,
    check_number,
    warn,
)
from texsyn.data.limits import check_shape, size_text
from texsyn.data.storage import Storage
from texsyn.data.texture import Image, Mask, Texture, as_texture, check_has_data
from texsyn.ensemble.ensemble import generating
from texsyn.ensemble.sampler import Realisation, Run, Sampler
from texsyn.measure.builder import ReportBuilder
from texsyn.methods.interpolation.causal import Causal
from texsyn.methods.interpolation.conditional import Conditional
from texsyn.methods.interpolation.figures import draw_close_ups
from texsyn.methods.interpolation.harmonic import MEAN_ONLY, Harmonic, find_harmonic, fit_amplitudes
from texsyn.methods.interpolation.planes import (
    FACTORS,
    Store,
    Units,
    colour_planes,
    enlarge_nearest,
    filled_colours,
    without_gaps,
)
from texsyn.methods.interpolation.scores import matched_reference, score

MAX_AR_SIZE = 8
MAX_NOISE = 10
# Two categories tie halfway across a straight border, which would leave it serrated. So the nearest
# pixel's category gets this bonus, a round guess.
_NEAREST_BONUS = 0.35
_SEAM = 1.5  # A tile's edge may be its strongest line, but not by this factor: a round guess.
log = logging.getLogger("texsyn")


@generating("interpolate")
def interpolate(
    image: Image,
    *,
    method: str = "conditional",
    factor: int = 2,
    noise: float = 1.0,
    ar_size: int | None = None,
    tile: bool = False,
    kind: str = "auto",
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> Sampler:
    """Enlarge a texture by 2, 4 or 8, and keep its fine detail.

    Pixel (i, j) of the image is pixel (factor i, factor j) of the result. A new pixel is missing
    (NaN, or masked) if the nearest pixel of the image is.

    Parameters
    ----------
    image : Texture or array of shape (rows, columns[, channels])
    method : {"conditional", "causal"}, default "conditional"
        "conditional" looks all round each new pixel. "causal" is the paper's method, which looks
        only up and left and is less accurate.
    factor : {2, 4, 8}, default 2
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
    ndarray of shape ([count,] factor * rows, factor * columns[, channels])
        It has the image's type.

    References
    ----------
    S. Nemirovsky and M. Porat, "On wide-sense Markov random fields and their application to
    improved texture interpolation", EUSIPCO 2008.

    Examples
    --------
    >>> large = texsyn.interpolate(gravel, seed=1)
    >>> large.shape, np.array_equal(large[::2, ::2], gravel)
    ((128, 128), True)
    """
    check_choice("method", method, ("conditional", "causal"))
    check_choice("factor", factor, FACTORS)
    check_number("noise", noise, 0, MAX_NOISE)
    if method == "causal":
        ar_size = 4 if ar_size is None else ar_size
        check_integer("ar_size", ar_size, 2, MAX_AR_SIZE)
    elif ar_size is not None:
        raise OptionError("--ar-size belongs to --method causal; add that, or leave it out.")
    return Interpolation(image, int(factor), float(noise), ar_size, bool(tile), kind)


class Interpolation(Sampler):
    """The sampler of `interpolate`. `ar_size` is None for the conditional method."""

    late_columns = ("parameters.tile",)

    def __init__(
        self, image: Image, factor: int, noise: float, ar_size: int | None, tile: bool, kind: str
    ) -> None:
        self.source = source = as_texture(image)
        self._is_masked = isinstance(image, np.ma.MaskedArray)
        _check_enlargeable(source, factor, ar_size)
        check_has_data(source)
        if tile:
            _check_wraps(source)
        self.factor, self.ar_size, self.tile = factor, ar_size, tile
        self.categories = find_categories([source], kind)
        self.harmonic: Harmonic | None = None
        """The harmonic part of the colours. Categories have none."""
        storage = _enlarged_storage(source.storage, factor)
        if self.categories is None:
            self.noise = noise
            self.harmonic = find_harmonic(colour_planes(source, tile)[1], tile)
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
            "factor": factor,
            "noise": self.noise,
            **({} if ar_size is None else {"ar_size": ar_size}),
            "kind": "continuous" if self.categories is None else "categorical",
            "peaks": 0 if self.harmonic is None else len(self.harmonic.peaks),
            "tile": tile,
        }

    @property
    def missing(self) -> Mask | None:
        """The output's pixels without data."""
        gaps = self.source.missing
        return None if gaps is None else enlarge_nearest(gaps, self.factor, self.tile)

    def as_returned(self, values: NDArray) -> NDArray:
        if not self._is_masked or (gaps := self.missing) is None:
            return values
        gaps = gaps if self.source.values.ndim == 2 else gaps[..., None]
        return np.ma.masked_array(values, np.broadcast_to(gaps, values.shape).copy())

    def open_report(self, report: ReportBuilder) -> None:
        if report.reference is not None:  # a wrong reference is refused before the work
            report.truth = matched_reference(self.source, report.reference, self.factor)
        report.share_rule(self.source)
        report.figure = None  # the close-ups replace the usual figure
        report.add(self.source, "input")

    def close_report(self, report: ReportBuilder, first: Realisation) -> None:
        scores = {}
        if report.truth is not None:
            scores = report.sections["scores"] = score(self.source, first, report.truth, self.tile)
        report.method_figure = partial(
            draw_close_ups, self.source, first, report.truth, scores, self.tile
        )

    def draw(self, run: Run) -> Realisation:
        source, factor = self.source, self.factor
        if self.categories is None:
            pixels = self._enlarge_shades(run)
        else:
            pixels = self._enlarge_categories(self.categories, run)
        if (gaps := self.missing) is not None:
            nearest = enlarge_nearest(source.pixels, factor, self.tile)
            np.copyto(pixels, nearest, where=gaps[..., None])
        pixels[::factor, ::factor] = source.pixels
        values = pixels if source.values.ndim == 3 else pixels[..., 0]
        return Realisation(values, missing=gaps)

    def _enlarge_shades(self, run: Run) -> NDArray:
        source = self.source
        rows, columns = (self.factor * side for side in source.shape)
        pixels = np.empty((rows, columns, source.channels), source.values.dtype)
        run = run.part(1 / (1 + source.has_alpha))

        def enlarge(values: NDArray, out: NDArray, harmonic: Harmonic | None, noise: float) -> None:
            units = Units.of(values, shared=not source.storage.is_grid)

            def store(top: int, planes: NDArray) -> None:
                units.store(planes, out[top : top + planes.shape[1]])

            self._enlarge(units.planes(values), harmonic, noise, run, store)

        enlarge(filled_colours(source, self.tile), pixels, self.harmonic, self.noise)
        if source.has_alpha:  # noise would fray a cut-out's edge
            alpha = without_gaps(source.pixels[..., -1:], source.known, self.tile)
            enlarge(alpha, pixels[..., -1:], None, 0.0)
        if bits := source.storage.significant_bits:  # white is below the type's largest value
            np.minimum(pixels, 2**bits - 1, out=pixels)
        return pixels

    def _enlarge_categories(self, categories: NDArray, run: Run) -> NDArray:
        """Give each pixel the category whose enlarged indicator is highest."""
        source = self.source
        run = run.part(1 / len(categories))
        labels = without_gaps(label_pixels(source.pixels, categories), source.known, self.tile)
        closest = enlarge_nearest(labels, self.factor, self.tile)
        winners = closest.copy()
        best = np.full(closest.shape, -np.inf, np.float32)
        indicator = np.empty_like(best)
        for label in range(len(categories)):
            present = labels == label
            planes = present[None].astype(np.float32)
            self._enlarge(planes, None, 0.0, run, _store_in(indicator[None]))
            np.add(indicator, _NEAREST_BONUS / self.factor, out=indicator, where=closest == label)
            wins = (indicator > best) & _within_a_cell(present, self.factor, self.tile)
            np.copyto(winners, label, where=wins)
            np.copyto(best, indicator, where=wins)
        return categories[winners]

    def _enlarge(
        self, planes: NDArray, harmonic: Harmonic | None, noise: float, run: Run, store: Store
    ) -> None:
        harmonic = harmonic or fit_amplitudes(planes, MEAN_ONLY)
        method: Conditional | Causal = Conditional(harmonic, self.tile)
        if self.ar_size is not None:
            method = Causal(planes, harmonic, self.ar_size, self.tile)
        *scales, last = (factor // 2 for factor in FACTORS if factor <= self.factor)
        work = sum(scale**2 for scale in (*scales, last))
        for scale in scales:
            fine = np.empty(np.multiply(planes.shape, (1, 2, 2)), planes.dtype)
            method.double(planes, scale, noise, run.part(scale**2 / work), _store_in(fine))
            planes = fine
        method.double(planes, last, noise, run.part(last**2 / work), store)


def _store_in(planes: NDArray) -> Store:
    def store(top: int, part: NDArray) -> None:
        planes[:, top : top + part.shape[1]] = part

    return store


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


def _check_enlargeable(source: Texture, factor: int, ar_size: int | None) -> None:
    size = f"{source.name}: is {size_text(source.shape)}"
    least = PATCH if ar_size is None else 2 * ar_size
    if min(source.shape) < least:
        model = "the conditional method" if ar_size is None else f"--ar-size {ar_size}"
        smaller = " or a smaller --ar-size" if min(source.shape) >= PATCH else ""
        raise TexsynError(
            f"{size}, but {model} needs at least {least}x{least}; give a larger image{smaller}."
        )
    try:
        check_shape((factor * source.shape[0], factor * source.shape[1]))
    except OptionError as error:
        raise OptionError(f"{size}, so at --factor {factor} {error}") from None


def _enlarged_storage(storage: Storage, factor: int) -> Storage:
    """The geometry of the result, in which the centre of each old cell stays where it was."""
    if storage.resolution is not None:
        storage = replace(storage, resolution=tuple(factor * dpi for dpi in storage.resolution))
    if storage.spacing is None and storage.origin is None:
        return storage
    (x, y), (dx, dy) = storage.origin or (0.0, 0.0), storage.spacing or (1.0, 1.0)
    shift = (1 - 1 / factor) / 2
    origin = x + shift * dx, y - shift * dy
    return replace(storage, origin=origin, spacing=(dx / factor, dy / factor))


def _within_a_cell(present: Mask, factor: int, tile: bool) -> Mask:
    """The fine pixels that are less than one old pixel from a true one, along both axes."""
    for axis in (0, 1):
        places = np.arange(factor * present.shape[axis])
        before, after = places // factor, -(-places // factor)
        beyond = present.take(after, axis, mode="wrap" if tile else "clip")
        present = present.take(before, axis) | beyond
    return present
