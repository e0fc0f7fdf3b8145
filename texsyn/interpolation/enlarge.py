"""Enlarge a texture by 2, 4 or 8, keeping its pixels and its fine detail."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from texsyn.categories import find_levels, label_pixels
from texsyn.core.kriging_choice import PATCH
from texsyn.ensemble import Realisation, Run, draw_arrays
from texsyn.errors import OptionError, TexsynError, check_choice, check_integer, check_number
from texsyn.interpolation.causal import Causal, fit_causal
from texsyn.interpolation.conditional import Conditional
from texsyn.interpolation.harmonic import Harmonic, find_harmonic, fit_amplitudes
from texsyn.interpolation.planes import Units, colour_planes, filled, nearest, shown
from texsyn.limits import check_shape, size_text
from texsyn.texture import Image, Mask, Storage, Texture, as_texture
from texsyn.workers import Workers

FACTORS = (2, 4, 8)
MAX_AR_SIZE = 8
MAX_NOISE = 10
# Halfway across a straight border two categories tie, and without a bonus it would be serrated.
_NEAREST_BONUS = 0.35
log = logging.getLogger("texsyn")


def interpolate(
    image: Image,
    *,
    method: str = "conditional",
    factor: int = 2,
    noise: float = 1.0,
    ar_size: int | None = None,
    kind: str = "auto",
    seed: int | None = None,
    first: int = 0,
    count: int | None = None,
    threads: int | None = None,
) -> NDArray:
    """Enlarge `image` so that its pixel (i, j) is pixel (factor i, factor j) of the result.

    `image` is (rows, columns) or (rows, columns, channels); the result has its type and channels,
    and `count` results are stacked on a new first axis. `noise` scales the simulated detail: 0
    gives the best estimate, 1 the texture's own roughness. `method="causal"` is the paper's, with
    a neighbourhood of `ar_size` (4) pixels a side. Categories are kept, and get no noise. A new
    pixel is missing (NaN, or masked) if the nearest pixel of `image` is.

    Reference: S. Nemirovsky and M. Porat, "On wide-sense Markov random fields and their
    application to improved texture interpolation", EUSIPCO 2008.
    """
    sampler = prepare_interpolation(
        image, method=method, factor=factor, noise=noise, ar_size=ar_size, kind=kind
    )
    values = draw_arrays(sampler, seed=seed, first=first, count=count, threads=threads)
    if isinstance(image, np.ma.MaskedArray) and (gaps := sampler.missing) is not None:
        gaps = gaps if image.ndim == 2 else gaps[..., None]
        return np.ma.masked_array(values, np.broadcast_to(gaps, values.shape).copy())
    return values


@dataclass(frozen=True, eq=False)
class Interpolation:
    source: Texture
    factor: int
    noise: float
    ar_size: int | None
    """None for the conditional method."""
    levels: NDArray | None
    harmonic: Harmonic | None
    """That of the colours; categories have none."""

    @property
    def missing(self) -> Mask | None:
        """The output's pixels without data."""
        return None if self.source.missing is None else nearest(self.source.missing, self.factor)

    @property
    def template(self) -> Texture:
        storage = _finer(self.source.storage, self.factor)
        if self.levels is None:
            storage = replace(storage, palette=False, bit_depth=None)
        return replace(self.source, storage=storage)

    @property
    def parameters(self) -> dict[str, Any]:
        return {
            "method": "conditional" if self.ar_size is None else "causal",
            "factor": self.factor,
            "noise": self.noise,
            **({} if self.ar_size is None else {"ar_size": self.ar_size}),
            "kind": "continuous" if self.levels is None else "categorical",
            "peaks": 0 if self.harmonic is None else len(self.harmonic.peaks),
        }

    def draw(self, run: Run) -> Realisation:
        source, factor = self.source, self.factor
        pixels = self._shades(run) if self.levels is None else self._categories(self.levels, run)
        if source.missing is not None:
            gaps = nearest(source.missing, factor)[..., None]
            np.copyto(pixels, nearest(source.pixels, factor), where=gaps)
        pixels[::factor, ::factor] = source.pixels
        values = pixels if source.values.ndim == 3 else pixels[..., 0]
        return Realisation(values, missing=self.missing)

    def _shades(self, run: Run) -> NDArray:
        source = self.source
        rows, columns = (self.factor * side for side in source.shape)
        pixels = np.empty((rows, columns, source.channels), source.values.dtype)
        units, planes = colour_planes(source)
        run = _share(run, 1 / (1 + source.has_alpha))
        fine = self._enlarge(planes, self.harmonic, self.noise, run)
        units.store(fine, pixels[..., : len(fine)])
        if source.has_alpha:
            # Noise would fray a cut-out's edge.
            alpha = filled(source.pixels[..., -1:], source.known)
            units = Units.of(alpha, shared=True)
            units.store(self._enlarge(units.planes(alpha), None, 0.0, run), pixels[..., -1:])
        return pixels

    def _categories(self, levels: NDArray, run: Run) -> NDArray:
        """Give each pixel the category whose enlarged indicator is highest."""
        labels = filled(label_pixels(self.source.pixels, levels), self.source.known)
        closest = nearest(labels, self.factor)
        winners, best = closest.copy(), np.full(closest.shape, -np.inf, np.float32)
        for label in range(len(levels)):
            present = labels == label
            score = self._enlarge(present[None] * 1.0, None, 0.0, _share(run, 1 / len(levels)))[0]
            np.add(score, _NEAREST_BONUS / self.factor, out=score, where=closest == label)
            wins = (score > best) & _within_a_cell(present, self.factor)
            np.copyto(winners, label, where=wins)
            np.copyto(best, score, where=wins)
        return levels[winners]

    def _enlarge(self, planes: NDArray, waves: Harmonic | None, noise: float, run: Run) -> NDArray:
        waves = waves or fit_amplitudes(planes, np.zeros((1, 2)))
        method: Conditional | Causal = Conditional(waves)
        if self.ar_size is not None:
            method = fit_causal(planes, waves, self.ar_size, run.workers)
        scales = [scale // 2 for scale in FACTORS if scale <= self.factor]
        work = sum(scale**2 for scale in scales)
        for scale in scales:
            planes = method.double(planes, scale, noise, _share(run, scale**2 / work))
        return planes


def prepare_interpolation(
    image: Image, *, method: str, factor: int, noise: float, ar_size: int | None, kind: str
) -> Interpolation:
    check_choice("method", method, ("conditional", "causal"))
    check_choice("factor", factor, FACTORS)
    check_number("noise", noise, 0, MAX_NOISE)
    if method == "causal":
        ar_size = 4 if ar_size is None else ar_size
        check_integer("ar_size", ar_size, 2, MAX_AR_SIZE)
    elif ar_size is not None:
        raise OptionError("--ar-size belongs to --method causal; add that, or leave it out.")
    source = as_texture(image)
    _check_size(source, int(factor), ar_size)
    shown(source)
    levels = find_levels([source], kind)
    if levels is not None:
        if len(levels) > 1:
            log.info(
                "%s: its %d values are kept as categories; --kind continuous would blend them.",
                source.name,
                len(levels),
            )
        return Interpolation(source, int(factor), 0.0, ar_size, levels, None)
    harmonic = find_harmonic(colour_planes(source)[1], Workers(1))
    return Interpolation(source, int(factor), float(noise), ar_size, None, harmonic)


def _check_size(source: Texture, factor: int, ar_size: int | None) -> None:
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


def _finer(storage: Storage, factor: int) -> Storage:
    """A grid's geometry, such that the centre of each old cell stays where it was."""
    if storage.spacing is None and storage.origin is None:
        return storage
    (x, y), (dx, dy) = storage.origin or (0.0, 0.0), storage.spacing or (1.0, 1.0)
    shift = (1 - 1 / factor) / 2
    origin = x + shift * dx, y - shift * dy
    return replace(storage, origin=origin, spacing=(dx / factor, dy / factor))


def _within_a_cell(present: Mask, factor: int) -> Mask:
    """The fine pixels that are less than one old pixel from a true one, along both axes."""
    for axis in (0, 1):
        places = np.arange(factor * present.shape[axis])
        before, after = places // factor, -(-places // factor)
        present = present.take(before, axis) | present.take(after, axis, mode="clip")
    return present


def _share(run: Run, share: float) -> Run:
    return replace(run, advance=lambda done: run.advance(done * share))
