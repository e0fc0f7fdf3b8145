"""The steps of Nemirovsky and Porat's paper, as it words them."""

import numpy as np


def zero_padded(image, mask, factor):
    """Steps 1.3 to 1.5. A bin at frequency 1/2 is split between its two places."""
    spectrum = np.fft.fft2(image) * mask
    padded = np.zeros(factor * np.array(image.shape), complex)
    for bin_ in np.argwhere(mask):
        rows, columns = (
            [k, -k] if 2 * k == side else [k if 2 * k < side else k - side]
            for k, side in zip(bin_, image.shape, strict=True)
        )
        padded[np.ix_(rows, columns)] = spectrum[*bin_] / len(rows) / len(columns)
    return np.fft.ifft2(padded).real * factor**2


def fit_autoregression(field, size):
    """Step 2.4: the coefficients as [up, left], and the variance of the innovations."""
    offsets = list(np.ndindex(size, size))[1:]
    places = [(r, c) for r, c in np.ndindex(field.shape) if min(r, c) >= size - 1]
    pasts = np.array([[field[r - up, c - left] for up, left in offsets] for r, c in places])
    values = np.array([field[place] for place in places])
    weights = np.linalg.lstsq(pasts, values)[0]
    return np.r_[0, weights].reshape(size, size), np.mean((values - pasts @ weights) ** 2)


def fill_causally(plane, coefficients, low, high):
    """Step 2.6. The new pixels of `plane` hold their innovations."""
    plane = plane.copy()
    for r, c in np.ndindex(plane.shape):
        if (r % 2 or c % 2) and min(r, c) >= len(coefficients) - 1:
            past = sum(w * plane[r - i, c - j] for (i, j), w in np.ndenumerate(coefficients))
            plane[r, c] = np.clip(plane[r, c] + past, low, high)
    return plane


def markov_innovations(field, a, b):
    """u in equation 2."""
    return field[1:, 1:] - a * field[:-1, 1:] - b * field[1:, :-1] + a * b * field[:-1, :-1]
