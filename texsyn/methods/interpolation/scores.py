"""How close an enlargement is to the true image, beside the usual interpolations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.constraints import stored_like
from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import size_text
from texsyn.data.texture import Image, Mask, Texture, as_texture
from texsyn.methods.interpolation.harmonic import find_harmonic, fit_amplitudes
from texsyn.methods.interpolation.peaks import welch_spectra
from texsyn.methods.interpolation.planes import (
    FACTORS,
    Units,
    colour_planes,
    enlarge_nearest,
    filled_colours,
    visible_pixels,
)

Scores = dict[str, dict[str, float]]
BASELINES = ("nearest", "bilinear", "bicubic", "spline")
_MARGIN = 16  # Baselines pad each edge this far. A spline decays by a factor of 0.27 a pixel.
_SSIM_WINDOW = 7  # This is scikit-image's default.
_SPECTRUM_WINDOW = 16  # This round guess is small, so even a small image has many windows.
_BAND_ROWS = 256  # SSIM is computed in bands of this many rows, to limit memory.


def interpolation_scores(
    image: Image, result: Image, *, reference: Image, tile: bool = False
) -> Scores:
    """Score an enlargement against the true image, beside four usual interpolations.

    Alpha, and pixels that are missing or transparent, are not scored.

    Parameters
    ----------
    image : Texture or array of shape (rows, columns[, channels])
        The small image.
    result : Texture or array
        Its enlargement by 2, 4 or 8.
    reference : Texture or array
        The true large image. It may lack the last rows and columns of `result`, if
        `reference[::factor, ::factor]` has the size of `image`.
    tile : bool, default False
        The image is a tile, so the usual interpolations wrap round its edges too.

    Returns
    -------
    dict
        "psnr", "ssim" and "texture" for each of "result", "nearest", "bilinear", "bicubic" and
        "spline". Higher is better, and a perfect match has infinite decibels. The texture score
        is a PSNR that compares harmonic parts pixel by pixel, and random parts by their spectra.

    References
    ----------
    Nemirovsky and Porat (see `interpolate`) sketch the texture score in their section 4.

    Examples
    --------
    >>> half = gravel[::2, ::2]
    >>> best = texsyn.interpolate(half, noise=0)
    >>> scores = texsyn.interpolation_scores(half, best, reference=gravel)
    >>> scores["result"]["psnr"] > scores["nearest"]["psnr"]
    True
    """
    source, enlarged = as_texture(image), as_texture(result, "the result")
    reference = as_texture(reference, "the reference")
    truth = matched_reference(source, reference, factor_between(source, enlarged))
    enlarged = stored_like(replace(enlarged, storage=source.storage), source)
    return score(source, enlarged, truth, tile)


def factor_between(source: Texture, enlarged: Texture) -> int:
    factor = enlarged.shape[0] // source.shape[0]
    if factor not in FACTORS or enlarged.shape != tuple(factor * side for side in source.shape):
        raise TexsynError(
            f"{enlarged.name}: is {size_text(enlarged.shape)}, but {source.name} is "
            f"{size_text(source.shape)}; give one that is 2, 4 or 8 times as large."
        )
    return factor


def matched_reference(source: Texture, reference: Texture, factor: int) -> Texture:
    """`reference` stored like `source`, and missing wherever a comparison would mean nothing."""
    reference = as_texture(reference)  # refuses a volume
    full = tuple(factor * side for side in source.shape)
    if reference.values[::factor, ::factor].shape[:2] != source.shape:
        raise TexsynError(
            f"{reference.name}: is {size_text(reference.shape)}, but {source.name} is "
            f"{size_text(source.shape)} and becomes {size_text(full)} at --factor {factor}; "
            "give a reference of that size."
        )
    if min(reference.shape) < _SSIM_WINDOW:
        raise TexsynError(
            f"{reference.name}: is {size_text(reference.shape)}, too small to score; "
            f"give at least {_SSIM_WINDOW}x{_SSIM_WINDOW}."
        )
    truth = replace(stored_like(reference, source), storage=source.storage)
    rows, columns = truth.shape
    known = visible_pixels(truth) & enlarge_nearest(visible_pixels(source), factor)[:rows, :columns]
    if not known.any():
        raise TexsynError(f"{truth.name}: has data only where {source.name} has none; check both.")
    kept = known[::factor, ::factor]
    if not np.array_equal(truth.pixels[::factor, ::factor][kept], source.pixels[kept]):
        warn(
            f"{source.name}: is not one pixel in {factor}x{factor} of {truth.name}, from its top "
            "left; if it was scaled down by averaging, every method is scored slightly shifted."
        )
    return truth.without(~known)


def score(source: Texture, result: Texture, truth: Texture, tile: bool) -> Scores:
    """Score the result and each baseline against a `truth` from `matched_reference`."""
    known = truth.known
    units, true = colour_planes(truth)
    true = true.astype(np.float64)
    if truth.storage.is_grid:
        spans = np.ptp(true, axis=(1, 2))
        spans = np.where(spans > 0, spans, 1)
    else:
        bits = truth.storage.significant_bits
        spans = (2**bits - 1 if bits else truth.white) / units.unit
    frequencies = find_harmonic(true).frequencies
    true_waves, true_spectra = _parts(true, frequencies)
    scores = {}
    for name, enlarged in enlargements(source, result, tile):
        planes = units.planes(enlarged[: len(known), : known.shape[1]]).astype(np.float64)
        np.copyto(planes, true, where=~known)
        waves, spectra = _parts(planes, frequencies)
        # The squared Wasserstein distance between Gaussian fields with these means and spectra.
        distance = _squared_error(waves, true_waves)
        distance += _squared_error(np.sqrt(spectra), np.sqrt(true_spectra))
        channels = zip(planes, true, units.base / units.unit, spans, strict=True)
        scores[name] = {
            "psnr": _decibels(_squared_error(planes, true) / spans**2 / known.mean()),
            "ssim": float(np.mean([_mean_ssim(*channel, known) for channel in channels])),
            "texture": _decibels(distance / spans**2 / known.mean()),
        }
    return scores


def enlargements(source: Texture, result: Texture, tile: bool) -> Iterator[tuple[str, NDArray]]:
    """The colours of the result, then those of each baseline."""
    yield "result", filled_colours(result)
    pixels = filled_colours(source, tile)
    for name in BASELINES:
        yield name, baseline(name, pixels, result.shape[0] // source.shape[0], tile)


def _parts(planes: NDArray, frequencies: NDArray) -> tuple[NDArray, NDArray]:
    """The harmonic part at these frequencies, and the power spectra of the rest."""
    random = fit_amplitudes(planes, frequencies).removed_from(planes)
    return planes - random, welch_spectra(random, _SPECTRUM_WINDOW)


def _mean_ssim(plane: NDArray, true: NDArray, base: float, span: float, known: Mask) -> float:
    """The mean SSIM of the windows that lie inside the image and have a known centre."""
    from skimage.metrics import structural_similarity

    edge = _SSIM_WINDOW // 2
    maps = []
    for top in range(0, len(plane) - 2 * edge, _BAND_ROWS):
        band = slice(top, top + _BAND_ROWS + 2 * edge)
        pair = plane[band] + base, true[band] + base
        ssim = structural_similarity(*pair, win_size=_SSIM_WINDOW, data_range=span, full=True)[1]
        maps.append(ssim[edge:-edge, edge:-edge])
    inside = known[edge:-edge, edge:-edge]
    return float(np.vstack(maps)[inside].mean()) if inside.any() else np.nan


def _squared_error(planes: NDArray, true: NDArray) -> NDArray:
    pairs = zip(planes, true, strict=True)
    return np.array([np.mean((plane - true_plane) ** 2) for plane, true_plane in pairs])


def _decibels(errors: NDArray) -> float:
    return float(-10 * np.log10(errors.mean())) if errors.any() else np.inf


def baseline(name: str, pixels: NDArray, factor: int, tile: bool = False) -> NDArray:
    """Enlarge (rows, columns, channels), aligned, rounded and clipped as `interpolate` does."""
    enlarged = enlarge_nearest(pixels, factor, tile)
    if name != "nearest":
        units = Units.of(pixels, shared=False)
        planes = units.planes(pixels)
        for axis in (2, 1):
            planes = _enlarge_axis(name, planes, axis, factor, tile)
        units.store(planes, enlarged)
    return enlarged


def _enlarge_axis(name: str, planes: NDArray, axis: int, factor: int, tile: bool) -> NDArray:
    from scipy import ndimage

    length = planes.shape[axis]
    places = np.arange(-_MARGIN, length + _MARGIN)
    knots = planes.take(places, axis, mode="wrap" if tile else "clip").astype(np.float64)
    if name == "spline":
        knots = ndimage.spline_filter1d(knots, 3, axis)
    fine = np.empty([side * factor if at == axis else side for at, side in enumerate(planes.shape)])
    for phase in range(factor):
        weights = _tap_weights(name, np.abs(np.arange(-2, 3) - phase / factor))
        values = ndimage.correlate1d(knots, weights, axis)
        fine.swapaxes(0, axis)[phase::factor] = values.swapaxes(0, axis)[_MARGIN:-_MARGIN]
    return fine


def _tap_weights(name: str, distance: NDArray) -> NDArray:
    near, far = (1 - distance).clip(0), (2 - distance).clip(0)
    if name == "bilinear":
        return near
    if name == "spline":
        return (far**3 - 4 * near**3) / 6
    # Keys's cubic convolution with a = -1/2.
    return np.where(distance < 1, near * (1 + distance - 1.5 * distance**2), far**2 * (far - 1) / 2)
