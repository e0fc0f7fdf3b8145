"""Scores of a synthesised picture against its sample. None is quality alone: look too.

contrast  the standard deviation, output over sample
detail    the root mean square step between neighbours, output over sample
tone      the earth mover's distance between the histograms, in sample deviations
foreign   the distance from a 7x7 patch of the output to the nearest of the sample, in deviations
missing   the same from the sample to the output
copied    the share of windows, a quarter of the sample's side, that the sample holds verbatim
crease    the root mean square Laplacian, output over sample
order     for a regular pattern: the amplitude at the sample's eight strongest spectral peaks, in
          windows of the output that are as large as the sample, over the sample's own

Three more see an irregular texture from afar, shrunk until the sample is 64 pixels wide.

echo      how well a window of 20 such pixels correlates with its best match elsewhere in the output
bands     the power in stripes right along the rows or columns, over that in slightly tilted ones
mirrored  how well the most symmetric windows correlate with their own mirror images
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import ndimage, signal
from skimage.morphology import skeletonize

SCORES = ("contrast", "detail", "tone", "foreign", "missing", "copied", "crease")
_PATCH, _PROBES, _SPACINGS, _PEAKS = 7, 600, (1, 2, 4), 8
_FAR_SIDE, _FAR_WINDOW = 64, 20


def fidelity(sample: NDArray, output: NDArray) -> dict[str, float]:
    """All scores but `order`, of two 8-bit pictures."""
    scores = contrast, detail_ratio, tone, foreign, missing, copied, crease
    return {name: score(sample, output) for name, score in zip(SCORES, scores, strict=True)}


def contrast(sample: NDArray, output: NDArray) -> float:
    return _deviation(output) / _deviation(sample)


def detail_ratio(sample: NDArray, output: NDArray) -> float:
    return detail(output) / detail(sample)


def tone(sample: NDArray, output: NDArray) -> float:
    gaps = np.abs(_cumulative(sample) - _cumulative(output))
    return float(gaps.sum(axis=1).mean() / _deviation(sample))


def foreign(sample: NDArray, output: NDArray) -> float:
    return _patch_gap(output, sample) / _deviation(sample)


def missing(sample: NDArray, output: NDArray) -> float:
    return _patch_gap(sample, output) / _deviation(sample)


def crease(sample: NDArray, output: NDArray) -> float:
    own, made = (ndimage.laplace(_grey(one))[1:-1, 1:-1].std() for one in (sample, output))
    return float(made / own)


def order(sample: NDArray, output: NDArray) -> float:
    return float(np.sqrt(np.divide(*(powers.sum() for powers in peak_powers(sample, output)))))


def peak_powers(sample: NDArray, output: NDArray) -> tuple[NDArray, NDArray]:
    """The output's and the sample's power at each of the sample's peaks, the strongest first."""
    shape = sample.shape[:2]
    taper = np.outer(*(signal.get_window(("tukey", 0.25), side, False) for side in shape))

    def power(grey: NDArray) -> NDArray:
        fine = grey - ndimage.gaussian_filter(grey, min(shape) / 16)
        return np.square(np.abs(np.fft.rfft2(fine * taper, (2 * shape[0], 2 * shape[1]))))

    own = power(_grey(sample))
    tops = np.flatnonzero(own == ndimage.maximum_filter(own, 5, mode="wrap"))
    peaks = tops[np.argsort(-own.flat[tops])[:_PEAKS]]
    windows = sliding_window_view(_grey(output), shape)[:: shape[0] // 2, :: shape[1] // 2]
    return np.mean([power(one).flat[peaks] for row in windows for one in row], 0), own.flat[peaks]


def echo(sample: NDArray, output: NDArray) -> float:
    far = _without_shading(_from_afar(sample, output))
    side, box = _FAR_WINDOW, np.ones((_FAR_WINDOW, _FAR_WINDOW))
    sums, squares = (signal.fftconvolve(power, box, "valid") for power in (far, far**2))
    norms = np.sqrt((squares - sums**2 / box.size).clip(1e-9))
    best = []
    for y, x in np.random.default_rng(9).integers(norms.shape, size=(200, 2)):
        window = far[y : y + side, x : x + side]
        likeness = signal.correlate(far, window - window.mean(), "valid") / norms / norms[y, x]
        likeness[max(y - side, 0) : y + side, max(x - side, 0) : x + side] = 0
        best.append(likeness.max())
    return float(np.mean(best))


def bands(sample: NDArray, output: NDArray) -> float:
    """Of the two directions, the worse. Only stripes that repeat 1 to 8 times a sample count."""
    far, ratios = _from_afar(sample, output), []
    for picture in far, far.T:
        taper = np.outer(*(signal.windows.tukey(side, 0.25) for side in picture.shape))
        power = np.abs(np.fft.fft2((picture - picture.mean()) * taper)) ** 2
        periods = len(picture) / _FAR_SIDE
        by_tilt = power[round(periods) : round(8 * periods) + 1].sum(axis=0)
        ratios.append(by_tilt[0] / np.r_[by_tilt[2:5], by_tilt[-4:-1]].mean())
    return float(max(ratios))


def mirrored(sample: NDArray, output: NDArray) -> float:
    far, scores = _without_shading(_from_afar(sample, output)), []
    for picture in far, far.T:
        windows = sliding_window_view(picture, (_FAR_WINDOW, _FAR_WINDOW))[::4]
        windows = windows - windows.mean(axis=(2, 3), keepdims=True)
        products = (windows * windows[..., ::-1]).sum(axis=(2, 3))
        scores.append(products / (np.square(windows).sum(axis=(2, 3)) + 1e-9))
    return float(np.quantile(np.concatenate(scores, axis=None), 0.999))


def large_tones(sample: NDArray, output: NDArray) -> float:
    """The deviation of the means of windows a quarter of the sample wide, output over sample."""
    side = min(sample.shape[:2]) // 4
    inner = np.s_[side // 2 : -side // 2, side // 2 : -side // 2]
    own, made = (ndimage.uniform_filter(_grey(one), side)[inner].std() for one in (sample, output))
    return float(made / own)


def _from_afar(sample: NDArray, output: NDArray) -> NDArray:
    step = max(min(sample.shape[:2]) // _FAR_SIDE, 1)
    return ndimage.gaussian_filter(_grey(output).astype(float), 0.6 * step)[::step, ::step]


def _without_shading(far: NDArray) -> NDArray:
    return far - ndimage.gaussian_filter(far, 3)


def loose_ends(channels: NDArray) -> float:
    """The ends of a mask's skeleton in 10,000 cells, leaving out those at the picture's edges."""
    skeleton = skeletonize(channels)
    crowd = ndimage.correlate(skeleton.astype(int), np.ones((3, 3), int))
    return float(1e4 * np.count_nonzero((skeleton & (crowd == 2))[6:-6, 6:-6]) / channels.size)


def _grey(image: NDArray) -> NDArray:
    return np.atleast_3d(image).mean(axis=2, dtype=np.float32)


def detail(image: NDArray) -> float:
    image = image.astype(float)
    down, across = image[1:] - image[:-1], image[:, 1:] - image[:, :-1]
    return float(np.sqrt(np.mean(down**2) + np.mean(across**2)))


def _deviation(image: NDArray) -> float:
    return float(np.std(image - image.mean(axis=(0, 1))))


def _cumulative(image: NDArray) -> NDArray:
    channels = image.reshape(image.shape[0] * image.shape[1], -1).T
    return np.cumsum([np.bincount(c, minlength=256) / c.size for c in channels], axis=1)


def _patch_gap(probed: NDArray, searched: NDArray) -> float:
    """The mean over three scales of the root mean square distance to the nearest patch."""
    rng, gaps, middle = np.random.default_rng(7), [], searched.mean(axis=(0, 1))
    pair = [np.atleast_3d(image - middle).astype(np.float32) for image in (probed, searched)]
    for spacing in _SPACINGS:
        span = (_PATCH - 1) * spacing + 1
        views = [sliding_window_view(a, (span, span), (0, 1)) for a in pair]
        views = [view[..., ::spacing, ::spacing] for view in views]
        y, x = rng.integers(views[0].shape[:2], size=(_PROBES, 2)).T
        probes = views[0][y, x].reshape(_PROBES, -1)
        doubled, nearest = -2 * probes.T, np.full(_PROBES, np.inf)
        for row in views[1]:
            patches = row.reshape(len(row), -1)
            excess = patches @ doubled
            excess += np.square(patches).sum(axis=1)[:, None]
            nearest = np.fmin(nearest, excess.min(axis=0))
        squares = (nearest + np.square(probes).sum(axis=1)).clip(0)
        gaps.append(np.sqrt(squares.mean() / probes.shape[1]))
        pair = [ndimage.gaussian_filter(a, spacing, axes=(0, 1)) for a in pair]
    return float(np.mean(gaps))


def copied(sample: NDArray, output: NDArray) -> float:
    sample, output = np.atleast_3d(sample), np.atleast_3d(output)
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
