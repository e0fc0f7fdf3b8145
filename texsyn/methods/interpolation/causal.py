"""The causal method: section 3.2 of Nemirovsky and Porat (2008).

It departs from the paper in four ways:

- The paper masks the DFT and pads it with zeros. The result here is the same for waves on the
  DFT's bins, and between bins the fitted frequencies avoid ringing.
- The paper leaves the variance of the innovations open. Here the fitted variance is divided as in
  its corollary 1, and multiplied by the square of `noise`.
- The paper starts the top and left edges from noise. Here the filling starts in a mirrored margin.
- The paper does not treat stability. Here a fit whose filling would grow gets the least ridge that
  stops it, and values stay within the range of the random part.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from texsyn.core.blas import one_thread
from texsyn.core.interpolation.autoregression import fill_causally
from texsyn.ensemble.sampler import Run
from texsyn.methods.interpolation.harmonic import Harmonic
from texsyn.methods.interpolation.planes import white_noise

_BAND_VALUES = 2**22  # Bands of this many values limit memory and time, and do not change the fit.
_RIDGES = np.logspace(-10, 4, 29)  # The ridges go from negligible to dominant, in half decades.
_PROBE_SIDE = 256  # A stable filling shrinks a disturbance a thousandfold within this distance.
_TILE_MARGIN = 64  # A tile's margin is a round guess: half _PROBE_SIDE, once it is doubled.


class Causal:
    """Fits the random part by least squares, with the least ridge that makes the filling stable."""

    def __init__(self, planes: NDArray, harmonic: Harmonic, ar_size: int, tile: bool) -> None:
        self.harmonic, self.tile = harmonic, tile
        random = harmonic.removed_from(planes.astype(np.float64))
        with one_thread():
            products = _neighbour_products(random, ar_size)
            gram = np.einsum("cicj->ij", products) + np.finfo(float).tiny * np.eye(ar_size**2)
            gram /= gram[0, 0] + gram[1:, 1:].trace()
            # The ridge pulls towards the mean of the pixels above and to the left, which is stable.
            safe = np.isin(np.arange(1, len(gram)), (1, ar_size)) / 2
            for ridge in _RIDGES / ar_size**2:
                normal = gram[1:, 1:] + ridge * np.eye(len(safe))
                weights = np.linalg.solve(normal, gram[1:, 0] + ridge * safe)
                self.coefficients = np.r_[0, weights].reshape(ar_size, ar_size)
                """[i, j] weighs the pixel i rows up and j columns left, in every channel alike."""
                if is_stable(self.coefficients):
                    break
            whitener = np.r_[1, -weights]
            count = (planes.shape[1] - ar_size + 1) * (planes.shape[2] - ar_size + 1)
            covariance = np.einsum("i,cidj,j->cd", whitener, products, whitener) / count
        # Corollary 1: the coarse innovation has (1 + a²)(1 + b²) times the fine one's variance, and
        # a² and b² are the coarse grid's correlations.
        correlations = gram[0, [ar_size, 1]].clip(0) / gram.diagonal()[[0, 1, ar_size]].max()
        self.innovation = _root(covariance / np.prod(1 + correlations))
        """The (channels, channels) matrix that makes the fine innovations from white noise."""

    def enlarge(self, planes: NDArray, factor: int, noise: float, run: Run) -> NDArray:
        scales = [scale for scale in (1, 2, 4) if scale < factor]  # before each doubling
        for scale in scales:
            share = scale**2 / np.square(scales).sum()
            planes = self._double(planes, scale, noise, run.part(share))
        return planes

    def _double(self, planes: NDArray, scale: int, noise: float, run: Run) -> NDArray:
        """Double the resolution of `planes`, which are already `scale` times the input's."""
        # The recursion starts in a margin, so that its start does not show. In a tile's margin it
        # must also come to the values that it will have at the far edges.
        margin = _TILE_MARGIN if self.tile else 2 * len(self.coefficients)
        random = self.harmonic.removed_from(planes.astype(np.float64), (scale, scale, False))
        shape = len(random), 2 * random.shape[1], 2 * random.shape[2]
        padding = [(0, 0), (margin, 0), (margin, 0)]
        random = np.pad(random, padding, "wrap" if self.tile else "reflect")
        fine = np.zeros((len(random), 2 * random.shape[1], 2 * random.shape[2]))
        rows, columns = (range(-2 * margin, side) for side in shape[1:])
        for source, weights in enumerate(noise * self.innovation.T):
            if weights.any():
                stream = scale * len(fine) + source
                (white,) = white_noise((1, *shape[1:]), rows, columns, run.key, stream)
                for plane, weight in zip(fine, weights, strict=True):
                    plane += weight * white
        fine[:, ::2, ::2] = random
        band = _BAND_VALUES // fine.shape[2] // len(self.coefficients) + 1
        low, high = random.min(axis=(1, 2)), random.max(axis=(1, 2))
        for top in range(0, fine.shape[1], band):
            bottom = min(top + band, fine.shape[1])
            for channel, plane in enumerate(fine):
                fill_causally(plane, self.coefficients, low[channel], high[channel], top, bottom)
            run.advance((bottom - top) / fine.shape[1])
        fine = np.ascontiguousarray(fine[:, 2 * margin :, 2 * margin :])
        self.harmonic.add_to(fine, (2 * scale, 2 * scale, False))
        return fine


def is_stable(coefficients: NDArray) -> bool:
    """Whether a disturbance dies out. The filter's roots cannot tell, given the known pixels."""
    plane = np.zeros((_PROBE_SIDE, _PROBE_SIDE))
    start = slice(len(coefficients), len(coefficients) + 8)
    plane[start, start] = np.cos(np.arange(64) ** 2).reshape(8, 8)
    plane[::2, ::2] = 0
    fill_causally(plane, coefficients, -1e6, 1e6, 0, _PROBE_SIDE)
    far = max(np.abs(plane[-2:]).max(), np.abs(plane[:, -2:]).max())
    return bool(far < 1e-3 and np.abs(plane).max() < 10)


def _neighbour_products(planes: NDArray, size: int) -> NDArray:
    """The sums of products within squares, as (channel, neighbour, channel, neighbour)."""
    windows = sliding_window_view(planes, (size, size), axis=(1, 2))[..., ::-1, ::-1]
    band = _BAND_VALUES // windows[:, 0].size + 1
    products = np.zeros((len(planes) * size**2,) * 2)
    for top in range(0, windows.shape[1], band):
        table = windows[:, top : top + band].transpose(0, 3, 4, 1, 2).reshape(len(products), -1)
        products += table @ table.T
    return products.reshape((len(planes), size**2) * 2)


def _root(covariance: NDArray) -> NDArray:
    """A Cholesky factor that allows for channels that follow others, as in grey RGB."""
    root, rest = np.zeros_like(covariance), covariance.copy()
    for pivot in range(len(rest)):
        if rest[pivot, pivot] > 1e-9 * abs(covariance[pivot, pivot]):
            root[:, pivot] = rest[:, pivot] / np.sqrt(rest[pivot, pivot])
            rest -= np.outer(root[:, pivot], root[:, pivot])
    return root
