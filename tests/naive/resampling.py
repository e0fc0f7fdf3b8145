"""Truquet's kernel resampling, one site and one candidate at a time.

A sample is a float (rows, columns, channels) array with NaN for gaps. Categories are indicator
channels. A neighbourhood maps each offset (rows, columns) to (value, trust).
"""

import math

import numpy as np


def square(radius):
    span = range(-radius, radius + 1)
    return [(y, x) for y in span for x in span if y or x]


def corner(radius):
    return [(y, x) for y, x in square(radius) if y <= 0 and x <= 0]


def indicators(labels, codes):
    return (np.asarray(labels)[..., None] == np.asarray(codes)).astype(float)


def candidates(sample, offsets, stride=1):
    """The sites that have data, and have it at all `offsets` too."""

    def has_data(y, x):
        inside = 0 <= y < sample.shape[0] and 0 <= x < sample.shape[1]
        return inside and not np.isnan(sample[y, x, 0])

    return [
        (y, x)
        for y, x in np.ndindex(sample.shape[:2])
        if all(has_data(y + dy * stride, x + dx * stride) for dy, dx in [(0, 0), *offsets])
    ]


def law(sample, neighbourhood, bandwidth, sites=None, stride=1):
    """Equation 2.2: each site's probability. No bandwidth is Efros and Leung's uniform law."""
    distances = np.full(sample.shape[:2], np.inf)
    for y, x in sites or candidates(sample, neighbourhood, stride):
        distances[y, x] = sum(
            ((trust * (value - sample[y + dy * stride, x + dx * stride])) ** 2).sum()
            for (dy, dx), (value, trust) in neighbourhood.items()
        )
    if bandwidth is None:
        weights = 1.0 * (distances <= 1.1 * distances.min())
    else:
        variance = np.nanvar(sample, axis=(0, 1)).sum()
        weights = np.exp((distances.min() - distances) / (2 * bandwidth**2 * variance))
    return weights / weights.sum()


def scan(sample, image, heat, sites, chances, offsets, bandwidth, *, xi, wrap, ragged, stride=1):
    """Redraw `sites` of `image` in order, cooling `heat` as in section 5.1."""
    whole = None if ragged else candidates(sample, offsets, stride)
    rows, columns = heat.shape
    for (row, column), chance in zip(sites, chances, strict=True):
        near = {
            (dy, dx): ((row + dy) % rows, (column + dx) % columns)
            for dy, dx in offsets
            if wrap or (0 <= row + dy < rows and 0 <= column + dx < columns)
        }
        neighbourhood = {o: (image[at], 1 - heat[at]) for o, at in near.items() if heat[at] < 1}
        probabilities = law(sample, neighbourhood, bandwidth, whole, stride)
        source = np.searchsorted(probabilities.cumsum(), chance, side="right")
        image[row, column] = sample.reshape(-1, sample.shape[2])[source]
        heat[row, column] = max(0, (xi + sum(heat[at] for at in near.values())) / max(len(near), 1))


def design(field, offsets, sites):
    """The values of a (rows, columns) field at `sites`, and those of their neighbours."""
    near = [[field[y + dy, x + dx] for dy, dx in offsets] for y, x in sites]
    return np.array([field[site] for site in sites]), np.array(near)


def autoregressive_bandwidth(centres, neighbours, query, count):
    """Equation 3.12 for a field of mean 0, from a sample of `count` sites."""
    size = len(query)
    gamma = neighbours.T @ neighbours / len(centres)
    a = np.linalg.lstsq(neighbours, centres)[0]
    variance = np.mean((centres - neighbours @ a) ** 2)
    precision = np.linalg.inv(gamma)
    density = math.exp(-query @ precision @ query / 2) / np.linalg.det(2 * math.pi * gamma) ** 0.5
    c1, c2 = a @ precision @ query, a @ a
    energy = (2 * math.sqrt(math.pi)) ** -size
    ratio = variance**2 * energy / (count * density * (2 * variance * c1**2 + 0.25 * c2**2))
    return ratio ** (1 / (size + 4))


def validation_error(centres, neighbours, bandwidths):
    """The squared error when each half of the sites predicts the other's centres."""
    halves = np.array_split(np.arange(len(centres)), 2)
    error = 0
    for known, unseen in (halves, halves[::-1]):
        for site in unseen:
            distances = ((neighbours[known] - neighbours[site]) ** 2).sum(axis=1)
            weights = np.exp((distances.min() - distances) / (2 * bandwidths[site] ** 2))
            error += (weights @ centres[known] / weights.sum() - centres[site]) ** 2
    return error
