"""How close an enlargement is to the true image, beside the usual interpolations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.conversion import stored_like
from texsyn.data.errors import TexsynError, check_choice, warn
from texsyn.data.limits import size_text
from texsyn.data.position import Lattice, check_position
from texsyn.data.texture import Image, Mask, Texture, as_texture
from texsyn.methods.interpolation.alignment import Alignment, found_alignment
from texsyn.methods.interpolation.baselines import baseline, baseline_names
from texsyn.methods.interpolation.harmonic import find_harmonic, fit_amplitudes
from texsyn.methods.interpolation.peaks import welch_spectra
from texsyn.methods.interpolation.planes import (
    ALPHAS,
    colour_planes,
    filled_colours,
    separate_maps,
    visible_pixels,
)

Scores = dict[str, dict[str, float]]
_SSIM_WINDOW = 7  # This is scikit-image's default.
_SPECTRUM_WINDOW = 16  # This round guess is small, so even a small image has many windows.
_BAND_ROWS = 256  # SSIM is computed in bands of this many rows, to limit memory.


def interpolation_scores(
    image: Image,
    result: Image,
    *,
    reference: Image,
    tile: bool = False,
    pixels: str | None = None,
    alpha: str = "opacity",
) -> Scores:
    """Score an enlargement against the true image, beside the usual interpolations.

    Alpha, and pixels that are missing or transparent, are not scored.

    Parameters
    ----------
    image : Texture or array of shape (rows, columns[, channels])
        The small image.
    result : Texture or array
        Its enlargement.
    reference : Texture or array
        The true large image. For points, it may lack the last rows and columns of `result`, if
        `reference[::factor, ::factor]` has the size of `image`.
    tile : bool, default False
        The image is a tile, so the usual interpolations wrap round its edges too.
    pixels : {"points", "areas"}, optional
        What the image's pixels are. By default they are points if the result is 2, 4 or 8 times as
        large, and areas otherwise.
    alpha : {"opacity", "data"}, default "opacity"
        As "data", the last channel makes no pixel transparent.

    Returns
    -------
    dict
        "psnr", "ssim" and "texture" for each of "result", "nearest", "bilinear", "bicubic",
        "spline" and, for areas, "lanczos". Higher is better, and a perfect match has infinite
        decibels. The texture score is a PSNR that compares harmonic parts pixel by pixel, and
        random parts by their spectra.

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
    check_choice("alpha", alpha, ALPHAS)
    source, enlarged = as_texture(image), as_texture(result, "the result")
    alignment = found_alignment(source, enlarged, pixels, tile)
    truth = matched_reference(source, as_texture(reference, "the reference"), alignment, alpha)
    enlarged = stored_like(replace(enlarged, storage=source.storage), source)
    source, enlarged = (separate_maps(texture, alpha)[0] for texture in (source, enlarged))
    return score(source, enlarged, truth, alignment)


def matched_reference(
    source: Texture, reference: Texture, alignment: Alignment, alpha: str
) -> Texture:
    """`reference` stored like `source`, and missing wherever a comparison would mean nothing."""
    reference = as_texture(reference)  # refuses a volume
    samples = (slice(None, None, int(alignment.factors[0])),) * 2
    if alignment.areas:
        fits = reference.shape == alignment.large
    else:
        fits = reference.values[samples].shape[:2] == source.shape
    if not fits:
        raise TexsynError(
            f"{reference.name}: is {size_text(reference.shape)}, but {source.name} is "
            f"{size_text(source.shape)} and becomes {size_text(alignment.large)}; "
            "give a reference of that size."
        )
    if min(reference.shape) < _SSIM_WINDOW:
        raise TexsynError(
            f"{reference.name}: is {size_text(reference.shape)}, too small to score; "
            f"give at least {_SSIM_WINDOW}x{_SSIM_WINDOW}."
        )
    if reference.shape == alignment.large:
        enlarged = alignment.storage(source.storage)
        check_position(reference, Lattice("the output", alignment.large, enlarged))
    truth = replace(stored_like(reference, source), storage=source.storage)
    source, truth = (separate_maps(texture, alpha)[0] for texture in (source, truth))
    rows, columns = truth.shape
    known = visible_pixels(truth) & alignment.nearest(visible_pixels(source))[:rows, :columns]
    if not known.any():
        raise TexsynError(f"{truth.name}: has data only where {source.name} has none; check both.")
    if not alignment.areas:
        kept = known[samples]
        if not np.array_equal(truth.pixels[samples][kept], source.pixels[kept]):
            warn(
                f"{source.name}: is not one pixel in {alignment.factor}x{alignment.factor} of "
                f"{truth.name}, from its top left, so every method is scored slightly shifted; if "
                "it was scaled down by averaging, give --pixels areas."
            )
    return truth.without(~known)


def score(source: Texture, result: Texture, truth: Texture, alignment: Alignment) -> Scores:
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
    for name, enlarged in enlargements(source, result, alignment):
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


def enlargements(
    source: Texture, result: Texture, alignment: Alignment
) -> Iterator[tuple[str, NDArray]]:
    """The colours of the result, then those of each baseline."""
    yield "result", filled_colours(result)
    pixels = filled_colours(source, alignment.tile)
    for name in baseline_names(alignment):
        yield name, baseline(name, pixels, alignment)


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
