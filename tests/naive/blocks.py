"""The error of a picture's mean from 4x4 blocks of 4x4 cells, one pair of cells at a time."""

import itertools
import math

import numpy as np

CELLS = list(itertools.product(range(16), repeat=2))


def means(picture, count):
    height, width = (side // count for side in picture.shape)
    return {
        (r, c): picture[r * height : (r + 1) * height, c * width : (c + 1) * width].mean()
        for r, c in itertools.product(range(count), repeat=2)
    }


def adjacent_correlation(cells, down, right):
    centre = np.mean(list(cells.values()))
    pairs = [
        (cells[r, c] - centre, cells[r + down, c + right] - centre)
        for r, c in CELLS
        if (r + down, c + right) in cells
    ]
    products = sum(x * y for x, y in pairs)
    scale = math.sqrt(sum(x * x for x, _ in pairs) * sum(y * y for _, y in pairs))
    return max(products / scale, 0)


def error_of_mean(picture):
    """The standard error, and its degrees of freedom."""
    cells = means(picture, 16)
    vertical, horizontal = adjacent_correlation(cells, 1, 0), adjacent_correlation(cells, 0, 1)
    covariance = np.zeros((16, 16))
    for (r, c), (s, d) in itertools.product(CELLS, repeat=2):
        term = vertical ** abs(r - s) * horizontal ** abs(c - d)
        covariance[r // 4 * 4 + c // 4, s // 4 * 4 + d // 4] += term / 16**2
    # The sum of squares about the mean is a sum of squared normals, with these weights.
    centring = np.eye(16) - 1 / 16
    weights = np.linalg.eigvalsh(centring @ covariance @ centring)
    squares = 16 * np.var(list(means(picture, 4).values()))
    variance = squares / weights.sum() * covariance.mean()
    return math.sqrt(variance), weights.sum() ** 2 / (weights**2).sum()
