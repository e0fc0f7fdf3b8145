"""Six scores of a synthesised picture against its sample. None is quality alone: look too.

contrast  the standard deviation, output over sample
detail    the root mean square step between neighbours, output over sample
tone      the earth mover's distance between the histograms, in sample deviations
foreign   the distance from a 7x7 patch of the output to the nearest of the sample, in deviations
missing   the same from the sample to the output
copied    the share of windows, a quarter of the sample's side, that the sample holds verbatim
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage

SCORES = ("contrast", "detail", "tone", "foreign", "missing", "copied")
_PATCH, _PROBES, _OCTAVES = 7, 1500, 3


def fidelity(sample: NDArray, output: NDArray) -> dict[str, float]:
    """Of two 8-bit pictures."""
    sample, output = np.atleast_3d(sample), np.atleast_3d(output)
    unit = _deviation(sample)
    own, made = (
        np.float32((image - sample.mean(axis=(0, 1))) / unit) for image in (sample, output)
    )
    values = (
        _deviation(output) / unit,
        detail(output) / detail(sample),
        np.abs(_cumulative(sample) - _cumulative(output)).sum(axis=1).mean() / unit,
        _patch_gap(made, own),
        _patch_gap(own, made),
        _copied(sample, output),
    )
    return dict(zip(SCORES, map(float, values), strict=True))


def detail(image: NDArray) -> float:
    image = image.astype(float)
    down, across = image[1:] - image[:-1], image[:, 1:] - image[:, :-1]
    return float(np.sqrt(np.mean(down**2) + np.mean(across**2)))


def _deviation(image: NDArray) -> float:
    return float(np.std(image - image.mean(axis=(0, 1))))


def _cumulative(image: NDArray) -> NDArray:
    channels = image.reshape(-1, image.shape[2]).T
    return np.cumsum([np.bincount(c, minlength=256) / c.size for c in channels], axis=1)


def _patch_gap(probed: NDArray, searched: NDArray) -> float:
    """The mean over octaves of the root mean square distance to the nearest patch."""
    rng, gaps = np.random.default_rng(7), []
    for _ in range(_OCTAVES):
        views = [sliding_window_view(a, (_PATCH, _PATCH), (0, 1)) for a in (probed, searched)]
        y, x = rng.integers(views[0].shape[:2], size=(_PROBES, 2)).T
        probes = views[0][y, x].reshape(_PROBES, -1)
        nearest = np.full(_PROBES, np.inf)
        for band in np.array_split(views[1], len(views[1]) // 8 + 1):
            patches = band.reshape(-1, probes.shape[1])
            excess = np.square(patches).sum(axis=1)[:, None] - 2 * (patches @ probes.T)
            nearest = np.fmin(nearest, excess.min(axis=0))
        squares = (nearest + np.square(probes).sum(axis=1)).clip(0)
        gaps.append(np.sqrt(squares.mean() / probes.shape[1]))
        probed, searched = (
            ndimage.gaussian_filter(a, 1, axes=(0, 1))[::2, ::2] for a in (probed, searched)
        )
    return float(np.mean(gaps))


def _copied(sample: NDArray, output: NDArray) -> float:
    side = min(sample.shape[:2]) // 4
    rng = np.random.default_rng(8)
    shades = rng.integers(2**64, size=(256, sample.shape[2]), dtype=np.uint64)
    down, across = rng.integers(2**64, size=(2, side), dtype=np.uint64) | np.uint64(1)

    def fingerprints(image: NDArray) -> NDArray:
        pixels = shades[image, np.arange(image.shape[2])].sum(axis=2)
        strips = sliding_window_view(pixels, side, 0) @ down
        windows = sliding_window_view(strips, side, 1) @ across
        flat = pixels[: len(windows), : windows.shape[1]] * down.sum() * across.sum()
        return windows[windows != flat]  # a window of one colour says nothing

    return float(np.isin(fingerprints(output), fingerprints(sample)).mean())
