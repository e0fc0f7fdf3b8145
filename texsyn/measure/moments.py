"""The statistics that a bootstrap of a continuous field reports beside the nine properties."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import Box
from texsyn.data.texture import Mask, Texture

Pairs = Mapping[str, tuple[Box, Box]]
_ALL, _HEAD, _TAIL = slice(None), slice(None, -1), slice(1, None)
PAIRS: Pairs = {
    "corr_h": ((_ALL, _HEAD), (_ALL, _TAIL)),
    "corr_v": ((_HEAD, _ALL), (_TAIL, _ALL)),
    "corr_dr": ((_HEAD, _HEAD), (_TAIL, _TAIL)),
    "corr_dl": ((_HEAD, _TAIL), (_TAIL, _HEAD)),
}
"""The slices that pair each pixel with its right, lower, lower-right and lower-left neighbour."""
BRIEF_MOMENTS = ("mean", "sd", "lag_x", "lag_y")
"""The short list of moments. `lag_x` and `lag_y` are other names of `corr_h` and `corr_v`."""
LATE_MOMENTS = BRIEF_MOMENTS[1:]
"""The moments that the first release did not report. Their CSV columns go last."""
Moments = dict[str, float | None]


def texture_moments(texture: Texture) -> Moments:
    """The moments of the average of the colour channels, in the texture's units."""
    colours = texture.pixels[..., : texture.channels - texture.has_alpha]
    with np.errstate(all="ignore"):
        values = colours.mean(axis=2, dtype=np.float64)
        results = moments(values, texture.known)
        deviation = standard_deviation(values[texture.known])
    return results | {"sd": deviation, "lag_x": results["corr_h"], "lag_y": results["corr_v"]}


def neighbour_pairs(axes: int) -> Pairs:
    """The pairs of neighbours along each axis, and along the diagonals of a picture or plane."""
    planes = (_ALL,) * (axes - 2)
    names = {"corr_h": "lag_x", "corr_v": "lag_y"}
    pairs = {
        names.get(key, key): (planes + here, planes + there) for key, (here, there) in PAIRS.items()
    }
    return pairs | {"lag_z": ((_HEAD,), (_TAIL,))} if planes else pairs


def brief_moments(texture: Texture) -> Moments:
    results = texture_moments(texture)
    return {key: results[key] for key in BRIEF_MOMENTS}


def standard_deviation(data: NDArray) -> float | None:
    """The standard deviation, even of values whose variance would overflow or vanish."""
    if len(data) == 0:
        return None
    unit = float(np.abs(data).max()) or 1.0
    return float((data / unit).std()) * unit


def detail(texture: Texture) -> float | None:
    """About the root mean square difference between adjacent pixels."""
    results = texture_moments(texture)
    variance, across, down = results["variance"], results["corr_h"], results["corr_v"]
    if variance is None or across is None or down is None:
        return None
    return max(variance * (2 - across - down), 0) ** 0.5


def moments(values: NDArray, known: Mask, pairs: Pairs = PAIRS) -> Moments:
    """The mean, variance and the correlation of each of `pairs` where `known`, or else None."""
    data = values[known].astype(np.float64)
    results: Moments = dict.fromkeys(("mean", "variance", *pairs))
    if len(data) == 0:
        return results
    if data.min() == data.max():
        return results | {"mean": float(data[0]), "variance": 0.0}
    # In units of the largest value, neither the sum nor the squares can overflow or vanish.
    unit = float(np.abs(data).max())
    data /= unit
    mean, variance = float(data.mean()), float(data.var())
    deviations = np.zeros(values.shape)
    deviations[known] = data - mean
    for key, (here, there) in pairs.items():
        first, second = deviations[here] * known[there], deviations[there] * known[here]
        # Dividing by the whole field's variance could give a smooth field a correlation above 1.
        if scale := np.sqrt(np.sum(first * first) * np.sum(second * second)):
            results[key] = float(np.clip(np.sum(first * second) / scale, -1, 1))
    spread = variance * unit * unit
    return results | {"mean": mean * unit, "variance": spread if np.isfinite(spread) else None}
