"""Truquet's kernel resampling, one site and one candidate at a time.

A sample is a float (rows, columns, channels) array with NaN for gaps. Categories are indicator
channels. A neighbourhood maps each offset (rows, columns) to (value, confidence).
"""

import math
from functools import partial

import numpy as np


def square(radius):
    span = range(-radius, radius + 1)
    return [(y, x) for y in span for x in span if y or x]


def corner(radius):
    return [(y, x) for y, x in square(radius) if y <= 0 and x <= 0]


def half_plane(radius):
    return [(y, x) for y, x in square(radius) if y < 0 or (y == 0 and x < 0)]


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


def law(sample, neighbourhood, bandwidth, sites=None, stride=1, *, falloff=0, widths=None):
    """Equation 2.2: each site's probability. No bandwidth is Efros and Leung's uniform law.

    `widths` multiplies the bandwidth of each site. Beyond the border lies the mirror image.
    """
    distances = np.full(sample.shape[:2], np.inf)
    for y, x in sites or candidates(sample, neighbourhood, stride):
        distances[y, x] = sum(
            ((confidence * (value - at(sample, y + dy * stride, x + dx * stride))) ** 2).sum()
            / math.hypot(dy, dx) ** (2 * falloff)
            for (dy, dx), (value, confidence) in neighbourhood.items()
        ) / (1 if widths is None else widths[y, x] ** 2)
    if bandwidth is None:
        weights = 1.0 * (distances <= 1.1 * distances.min())
    else:
        variance = np.nanvar(sample, axis=(0, 1)).sum()
        weights = np.exp((distances.min() - distances) / (2 * bandwidth**2 * variance))
    return weights / weights.sum()


def mirror(position, length):
    return -position if position < 0 else min(position, 2 * (length - 1) - position)


def at(sample, y, x):
    return sample[mirror(y, sample.shape[0]), mirror(x, sample.shape[1])]


def local_widths(sample, offsets, sites, falloff, stride=1):
    """The rule "local": each site's bandwidth, as a multiple of the factor."""
    weights = [math.hypot(*offset) ** (-2 * falloff) for offset in offsets]
    variances = {}
    for y, x in sites:
        near = np.array([at(sample, y + dy * stride, x + dx * stride) for dy, dx in offsets])
        deviations = near - np.average(near, axis=0, weights=weights)
        variances[y, x] = np.average((deviations**2).sum(axis=1), weights=weights)
    mean = np.mean(list(variances.values()))
    return {site: (variance / mean + 0.1) ** 0.175 for site, variance in variances.items()}


class Witness:
    """Follows recorded draws of (flat site, source), and judges them by the laws that it is given.

    Each draw's log-probability has a known mean and variance, so their sum is nearly normal.
    """

    def __init__(self, draws):
        self.left = list(draws)
        self._excess = self._variance = 0

    def next_sites(self, count, columns):
        return [divmod(site, columns) for site, _ in self.left[:count]]

    def draw(self, site, columns, probabilities):
        """The (row, column) in the sample that the next draw took. It must be at `site`."""
        flat_site, source = self.left.pop(0)
        assert divmod(flat_site, columns) == tuple(site)
        chances = probabilities.ravel()
        logs = np.log(np.maximum(chances, 1e-300))
        mean = chances @ logs
        self._excess += logs[source] - mean
        self._variance += chances @ (logs - mean) ** 2
        return divmod(source, probabilities.shape[1])

    def deviation(self):
        """How many standard errors the draws are from their laws. None may be left over."""
        assert not self.left
        return abs(self._excess) / math.sqrt(max(self._variance, 1e-9))


def scan(sample, image, temperature, sites, offsets, law_of, witness, *, xi=-math.inf, wrap=False):
    """Redraw `sites` of `image` in order (3.6 or 3.7), and lower their temperatures as in 5.1.

    Return the source of each site.
    """
    rows, columns = temperature.shape
    sources = {}
    for row, column in sites:
        near = {
            (dy, dx): ((row + dy) % rows, (column + dx) % columns)
            for dy, dx in offsets
            if wrap or (0 <= row + dy < rows and 0 <= column + dx < columns)
        }
        neighbourhood = {
            o: (image[at], 1 - temperature[at]) for o, at in near.items() if temperature[at] < 1
        }
        sources[row, column] = witness.draw((row, column), columns, law_of(neighbourhood))
        image[row, column] = sample[sources[row, column]]
        temperature[row, column] = max(
            0, (xi + sum(temperature[at] for at in near.values())) / max(len(near), 1)
        )
    return sources


def paget(sample, shape, radius, levels, xi, bandwidth, witness):
    """Section 5.1: relax each grid S_l in raster order, with the sites of S_(l+1) held."""
    image, offsets = np.zeros((*shape, sample.shape[2])), square(radius)
    for level in reversed(range(levels)):
        stride = 2**level
        grid = image[::stride, ::stride]
        temperature = np.ones(grid.shape[:2])
        if level < levels - 1:
            temperature[::2, ::2] = 0
        sites = [site for site in np.ndindex(temperature.shape) if temperature[site]]
        whole = candidates(sample, offsets, stride)
        law_of = partial(law, sample, bandwidth=bandwidth, sites=whole, stride=stride)
        while temperature.any():
            scan(sample, grid, temperature, sites, offsets, law_of, witness, xi=xi)
    return image


def free_grids(sample, shape, radius, levels, factor, witness):
    """Paget's method with the rule "local": cool the coarsest grid, and inherit each finer one."""
    offsets, everywhere, sources = square(radius), list(np.ndindex(sample.shape[:2])), None
    for level in reversed(range(levels)):
        stride, frame = 2**level, 0 if sources is None else radius
        rows, columns = (math.ceil(side / stride) for side in shape)
        widths = local_widths(sample, offsets, everywhere, 0.75, stride)
        options = {"sites": everywhere, "stride": stride, "falloff": 0.75, "widths": widths}
        law_of = partial(law, sample, bandwidth=factor, **options)
        grid = np.zeros((rows + 2 * frame, columns + 2 * frame, sample.shape[2]))
        temperature = np.full(grid.shape[:2], 1.0 if sources is None else 0.0)
        for row, column in np.ndindex(grid.shape[:2]) if sources else ():
            y, x = row - frame, column - frame
            parent = min(max(y, 0), rows - 1) // 2, min(max(x, 0), columns - 1) // 2
            down, across = (y - 2 * parent[0]) * stride, (x - 2 * parent[1]) * stride
            grid[row, column] = at(sample, sources[parent][0] + down, sources[parent][1] + across)
        sites = witness.next_sites(rows * columns, grid.shape[1])
        assert sorted(sites) == [(y + frame, x + frame) for y, x in np.ndindex(rows, columns)]
        while temperature.any():
            scan(sample, grid, temperature, sites, offsets, law_of, witness, xi=-1)
        for _ in range(2):
            drawn = scan(sample, grid, temperature, sites, offsets, law_of, witness)
        sources = {(y - frame, x - frame): source for (y, x), source in drawn.items()}
    return grid[frame : frame + rows, frame : frame + columns]


def mesh(sample, image, offsets, law_of, witness):
    """Section 2.1, steps 2 and 3: make the NaN pixels of `image` in raster order, given U_t."""
    unknown = np.isnan(image[..., 0])
    scan(sample, image, 1.0 * unknown, np.argwhere(unknown), offsets, law_of, witness)


def adjusted_values(field, offsets, coefficients, query):
    """For each site, its value plus the linear prediction from the neighbourhoods' difference.

    The mean error of that prediction over the sites is taken off.
    """
    centres, neighbours = design(field, offsets, candidates(field[..., None], offsets))
    bias = np.mean(centres - neighbours @ coefficients)
    return centres + (query - neighbours) @ coefficients - bias


def torus_covariance(shape, offsets, coefficients, variance):
    """The covariance of pixel (0, 0) with each pixel of a conditional autoregression on a torus."""
    pixels = np.arange(math.prod(shape)).reshape(shape)
    precision = np.eye(pixels.size)
    for offset, coefficient in zip(offsets, coefficients, strict=True):
        precision[pixels, np.roll(pixels, tuple(offset), (0, 1))] -= coefficient
    return np.linalg.solve(precision / variance, np.eye(pixels.size)[0]).reshape(shape)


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
