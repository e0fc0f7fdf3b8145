"""The offsets at which the surroundings of a hole match the sample (He and Sun, 2012).

A patch sees too little to keep a straight edge in line across a hole. But all the surroundings
together match only at offsets along that edge, and whatever is copied at those lies in line.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import box_around
from texsyn.data.texture import Mask
from texsyn.methods.multiscale.coherent.features import Bytes
from texsyn.methods.multiscale.coherent.outliers import Surroundings

_MOST_PIXELS = 1 << 22
"""Larger transforms are made of every second pixel, or fewer, to save time and memory."""
_LEAST_FILLED = 0.3
"""An offset must find a source for this share of the hole. Short ones match well, and find none."""
_DOUBT = 0.1
"""This share of the rim is added with the misfit of chance, as a small overlap proves little."""
_BEST = 1000
"""So many of the best offsets are kept: enough for a line of them across the sample."""
_GAIN = 3.0
"""The price of an offset is this times the logarithm of its misfit."""


class Offsets:
    """An offset is a (row, column) of the sample, less that of the output."""

    def __init__(self, sample: Bytes, usable: Mask, surroundings: Surroundings) -> None:
        box = box_around(surroundings.rim[0] | surroundings.free[0])
        rim, free = surroundings.rim[0][box], surroundings.free[0][box]
        image = surroundings.image[0][box][..., :-1]  # without the edges
        pixels = np.add(usable.shape, rim.shape).prod()
        self._step = step = int(np.ceil(np.sqrt(pixels / _MOST_PIXELS)))
        arrays: list[NDArray] = [sample[..., : image.shape[2]], usable, image, rim, free]
        misfits, filled = _misfits(*(array[::step, ::step] for array in arrays))
        last = (np.array(rim.shape) - 1) // step * step
        self._lowest = -last - [span.start for span in box]
        """The offset of the first entry of the table."""
        misfits = np.where(filled < _LEAST_FILLED, 1, misfits.clip(max=1))
        self._prices = _GAIN * np.log(misfits)
        count = min(_BEST, misfits.size)
        is_good = misfits <= np.partition(misfits, count - 1, axis=None)[count - 1]
        best = np.argwhere(is_good)[np.argsort(misfits[is_good], stable=True)[:count]]
        self._best = (best * step + self._lowest).T

    def draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> NDArray:
        """(2, *shape) good offsets, the best most often."""
        ranks = (np.square(rng.random(shape)) * self._best.shape[1]).astype(int)
        return self._best[:, ranks] + rng.integers(self._step, size=(2, *shape)) - self._step // 2

    def prices(self, offsets: NDArray) -> NDArray:
        """For (2, ...) offsets: 0 for one that matches as by chance, and less for a better one."""
        at = (offsets.T - self._lowest + self._step // 2).T // self._step
        return self._prices.flat[np.ravel_multi_index(tuple(at), self._prices.shape, "clip")]


def _misfits(
    sample: Bytes, usable: Mask, image: Bytes, rim: Mask, free: Mask
) -> tuple[NDArray, NDArray]:
    """For every offset: the misfit of the rim over that by chance, and the share of the free pixels
    that find a source."""
    from scipy import fft

    shape = np.add(usable.shape, rim.shape) - 1
    padded = [fft.next_fast_len(int(side), real=True) for side in shape]

    def product(of_sample: NDArray, of_image: NDArray) -> NDArray:
        spectra = (
            fft.rfft2(a.astype(np.float32), padded) for a in (of_sample, of_image[::-1, ::-1])
        )
        return np.multiply(*spectra)

    def correlation(spectrum: NDArray) -> NDArray:
        return fft.irfft2(spectrum, padded)[: shape[0], : shape[1]]

    count = max(np.count_nonzero(usable), 1)
    mean = (sample[usable].sum(axis=0) / count).astype(np.float32)
    offered, wanted = (sample - mean) * usable[..., None], (image - mean) * rim[..., None]
    squares = np.square(offered).sum(axis=2)
    variance = squares.sum() / count
    expected = np.square(wanted).sum(axis=2) + variance * rim
    by_chance = correlation(product(usable, expected)) + _DOUBT * expected.sum() + 1
    spectrum = product(squares - variance * usable, rim)
    for c in range(len(mean)):
        spectrum -= 2 * product(offered[..., c], wanted[..., c])
    misfits = np.maximum(1 + correlation(spectrum) / by_chance, _DOUBT / 2)  # despite any rounding
    return misfits, correlation(product(usable, free)) / max(np.count_nonzero(free), 1)
