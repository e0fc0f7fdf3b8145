"""The few paints of a guide that was painted with a soft brush, and perhaps saved as JPEG."""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.categories import MAX_AUTO_CATEGORIES, find_categories
from texsyn.data.errors import warn
from texsyn.data.texture import Texture

# Distances between colours are the largest over the channels, as shares of the guide's range.
# JPEG at a usual quality keeps a flat area this close to its paint.
_NOISE = 0.04
# Colours that are closer than this are taken for one paint.
_APART = 0.15
# A painted guide has at least this share of its pixels near a paint. A gradient or a photograph
# has at most 2 * _NOISE / _APART.
_LEAST_COVERED = 0.6
# A paint fills a square of this side somewhere. A soft edge or JPEG's ringing does not.
_FLAT_SIDE = 5
# A paint is flat on at least this share of the pixels. Less is more likely part of a soft edge.
_LEAST_AREA = 0.002
# The width of a soft edge, in pixels: a colour between two paints is believed only this near to
# a flat area of its own.
_EDGE_WIDTH = 4


def paint_colours(guide: Texture) -> NDArray | None:
    """The paints as (paints, 3), from 0 to 1; None if the guide is a gradient or a photograph."""
    colours = _colours(guide)
    spread = float(np.ptp(colours[guide.known], axis=0).max())
    flat = colours[_is_flat(colours, spread) & guide.known]
    paints: list[NDArray] = []
    while len(flat) > _LEAST_AREA * guide.known.size and len(paints) < MAX_AUTO_CATEGORIES:
        bins = np.rint(flat / (_NOISE * spread or 1)).astype(np.int64) @ (1 << 40, 1 << 20, 1)
        distinct, counts = np.unique(bins, return_counts=True)
        if counts.max() <= _LEAST_AREA * guide.known.size:
            break
        paints.append(np.median(flat[bins == distinct[counts.argmax()]], axis=0))
        flat = flat[_distance(flat, paints[-1]) > _APART * spread]
    known = colours[guide.known]
    near = [_distance(known, paint) <= _NOISE * spread for paint in paints]
    covered = np.any(near, axis=0).mean()
    if covered < 1 and find_categories([guide]) is not None and len(paints) < 2:
        return np.unique(known, axis=0)  # crisp lines, too thin to have flat areas
    return np.array(paints) if len(paints) > 1 and covered >= _LEAST_COVERED else None


def snap_to_paints(source: Texture, target: Texture, paints: NDArray) -> tuple[NDArray, NDArray]:
    """The paint of each pixel in the two guides."""
    spread = float(np.ptp(paints, axis=0).max())
    colours = _colours(target)
    strays = np.min([_distance(colours, paint) for paint in paints], axis=0) > 2 * _APART * spread
    if (strays & _is_flat(colours, spread) & target.known).mean() > 10 * _LEAST_AREA:
        warn(
            f"{target.name}: has a colour that {source.name} lacks, so the nearest is taken; "
            "paint both guides with the same colours."
        )
    return _labels(_colours(source), paints, spread), _labels(colours, paints, spread)


def _labels(colours: NDArray, paints: NDArray, spread: float) -> NDArray:
    from scipy import ndimage

    distances = np.array([np.square(colours - paint).sum(axis=-1) for paint in paints])
    for number, paint in enumerate(paints):
        if _lies_between(paint, np.delete(paints, number, axis=0), spread):
            core = _is_flat(colours, spread) & (_distance(colours, paint) <= _APART * spread)
            if core.any():
                distances[number, ~ndimage.maximum_filter(core, 2 * _EDGE_WIDTH + 1)] = np.inf
    return distances.argmin(axis=0)


def _lies_between(paint: NDArray, others: NDArray, spread: float) -> bool:
    """Whether a soft edge between two other paints passes through this one, as grey does."""
    shares = np.linspace(0, 1, 17)[:, None, None, None]
    mixtures = shares * others + (1 - shares) * others[:, None]
    return bool(_distance(mixtures, paint).min() < 2 * _APART * spread)


def _colours(guide: Texture) -> NDArray:
    """As seen over black, so that a clear layer is one more paint."""
    shares = np.nan_to_num(guide.pixels.astype(np.float32)) / np.float32(guide.white)
    colours = shares[..., :-1] * shares[..., -1:] if guide.has_alpha else shares[..., :3]
    return np.broadcast_to(colours, (*guide.shape, 3))


def _is_flat(colours: NDArray, spread: float) -> NDArray:
    from scipy import ndimage

    ranges = ndimage.morphological_gradient(colours, size=(*[_FLAT_SIDE] * (colours.ndim - 1), 1))
    return ranges.max(axis=-1) <= _NOISE * spread


def _distance(colours: NDArray, paint: NDArray) -> NDArray:
    return np.abs(colours - paint).max(axis=-1)
