"""Tell a picture from a weak random field, since the two need different defaults.

A strongly correlated field counts as a picture.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.data.geometry import box_around, middle_box, part_of
from texsyn.data.normal_scores import NormalScores
from texsyn.data.texture import Texture
from texsyn.methods.kernel.features import Features

_SURVEYED_SIDE, _LONGEST_LAG = 512, 24
"""Round limits: a square this wide is measured, at lags up to this many pixels."""
_WEAK_DECAY, _CORRELATION_NOISE = 0.64, 8
"""A weak field's correlation at a lag of h is at most 0.64**h, plus an allowance for noise.

On more correlated fields the paper's chain mixes slowly, and its standard errors are worse than
with a picture's defaults. At long lags the allowance is 8 over the root of the pixels: Markov
fields of correlation 0.6, from 24 to 128 pixels wide, needed at most 7.1."""
_WEAK_CLUSTERING, _CLUSTERING_NOISE = 0.03, 2.5
"""The limit and its noise for the correlation between the sizes of adjacent prediction errors. It
is near 0 in Gaussian and spin fields, but edges raise it to 0.06 or more in most photographs."""


def is_picture(sample: Texture, categories: NDArray | None) -> bool:
    """Whether the sample has correlations that reach far, or edges."""
    data = part_of(sample, box_around(sample.known))
    part = part_of(data, middle_box(data.shape, _SURVEYED_SIDE))
    known = part.known
    if not known.any():  # a ring of data round a wide gap is most likely a picture with a hole
        return True
    scalars = Features([part], categories).scalar_image()
    values = scalars[known][:, None]
    if len(np.unique(values)) < 2:
        return False
    scores = np.full(scalars.shape, np.nan)
    scores[known] = NormalScores(values).scores_of(values)[:, 0]
    noise = 1 / math.sqrt(len(values))
    lags = abs(np.arange(-_LONGEST_LAG, _LONGEST_LAG + 1))
    decay = _WEAK_DECAY ** np.maximum.outer(lags, lags)
    # The correlation of adjacent pixels is known well enough to need no allowance.
    allowed = decay + _CORRELATION_NOISE * noise * np.maximum(1 - decay / _WEAK_DECAY, 0)
    if (abs(_correlations(scores)) > allowed).any():
        return True
    # Every boundary between categories is an edge, in a weak field too.
    if categories is not None:
        return False
    return _clustering(scores) > _WEAK_CLUSTERING + _CLUSTERING_NOISE * noise


def _correlations(values: NDArray) -> NDArray:
    """The autocorrelation up to _LONGEST_LAG each way, with lag 0 in the middle. NaN is a gap."""
    deviations = np.nan_to_num(values - np.nanmean(values))
    shape = tuple(np.add(values.shape, 2 * _LONGEST_LAG).tolist())
    products = np.fft.irfft2(abs(np.fft.rfft2(deviations, shape)) ** 2, shape)
    lags = np.arange(-_LONGEST_LAG, _LONGEST_LAG + 1)
    return products[np.ix_(lags, lags)] / (products[0, 0] or 1)


def _clustering(scores: NDArray) -> float:
    """How the sizes of adjacent errors correlate, if four earlier neighbours predict each pixel."""
    if min(scores.shape) < 3:
        return 0.0
    windows = sliding_window_view(scores, (2, 3)).reshape(len(scores) - 1, -1, 6)
    neighbours, pixels = windows[..., :4], windows[..., 4]
    whole = ~np.isnan(windows).any(axis=2)
    if not whole.any():
        return 0.0
    with one_thread():
        coefficients = np.linalg.lstsq(neighbours[whole], pixels[whole], rcond=None)[0]
        sizes = abs(pixels - neighbours @ coefficients)
    correlations, middle = _correlations(sizes), _LONGEST_LAG
    return float(correlations[middle, middle + 1] + correlations[middle + 1, middle]) / 2
