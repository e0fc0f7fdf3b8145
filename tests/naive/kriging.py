"""The conditional method, from the definitions of kriging and of the likelihood.

Places are in the pixels being refined. A model is only a record of its parameters.
"""

from itertools import product

import numpy as np
from scipy import ndimage, stats

NEW = [(0, 1), (1, 0), (1, 1)]
STENCIL = np.outer([1, -2, 1], [1, -2, 1]) - np.array([[0, 1, 0], [1, -4, 1], [0, 1, 0]])


def square(start, side):
    return np.array(list(product(range(start, start + side), repeat=2)), float)


def isotropic(shape, distance):
    def curve(d):
        x = (d / shape.blur) ** 2
        return 1 - np.exp(-x) if shape.is_gaussian else np.log(1 + x)

    return curve(distance) / curve(1) + shape.nugget * (distance > 0)


def between(model, places, others):
    """The variogram. As complex numbers, lags are turned until the grain runs to the right."""
    lags = (places[:, None] - others).round(9) @ (1j, 1) * np.exp(1j * model.angle)
    shortened = np.abs(lags.real / model.stretch + 1j * lags.imag)
    rest = model.weight * isotropic(model.undirected, np.abs(lags)) + model.nugget * (lags != 0)
    return isotropic(model.directed, shortened) + rest


def krige(model, known, wanted):
    """The weights, and the covariance of the errors.

    The differences from the first known pixel are jointly Gaussian, and this conditions them.
    """
    places, count = np.vstack([wanted, known[1:]]), len(wanted)
    to_first = between(model, places, known[:1])
    covariance = to_first + to_first.T - between(model, places, places)
    weights = np.linalg.solve(covariance[count:, count:], covariance[count:, :count]).T
    errors = covariance[:count, :count] - weights @ covariance[count:, :count]
    return np.c_[1 - weights.sum(axis=1), weights], errors


def log_likelihood(shape, patches):
    """Of the differences down of the differences across of square patches, at the best variance."""
    side = patches.shape[-1]
    steps = np.kron(*[np.diff(np.eye(side), axis=0)] * 2)
    distances = np.linalg.norm(square(0, side)[:, None] - square(0, side), axis=2)
    covariance = -steps @ isotropic(shape, distances) @ steps.T
    values = patches.reshape(-1, side**2) @ steps.T
    variance = np.mean(values.T * np.linalg.solve(covariance, values.T))
    return stats.multivariate_normal(cov=variance * covariance).logpdf(values).sum()


class Filters:
    """A model's filters, from the joint law of all fine pixels under 7x7 areas or 8x8 points."""

    def __init__(self, model, step):
        down, across, areas = step
        parts = np.array(list(product(range(down), range(across))))
        support = parts if areas else parts[:1]
        self.known = square(-3, 7 if areas else 8).astype(int)
        self.near = [(r, c) for r, c in square(-3, 8).astype(int) if areas or r % 2 or c % 2]
        fine = np.vstack([*(pixel * (down, across) + support for pixel in self.known), self.near])
        # Each variable is a weighted sum of fine pixels. Their differences have a covariance.
        count = len(self.known)
        sizes = [len(support)] * count + [1] * len(self.near)
        sums = np.eye(len(sizes)).repeat(sizes, axis=1)
        sums /= sums.sum(axis=1, keepdims=True)
        places = fine / (down, across)
        law = -sums @ between(model, places, places) @ sums.T

        def covariance(contrasts, pixels):
            chosen = [self.known.tolist().index(pixel) for pixel in pixels.tolist()]
            return contrasts @ law[np.ix_(chosen, chosen)] @ contrasts.T

        self.covariance = covariance(np.eye(16)[1:] - np.eye(16)[0], square(0, 4))
        self.prior = model.prior
        steps = np.eye(len(law))[1:] - np.eye(len(law))[0]
        joint, given, wanted = steps @ law @ steps.T, slice(count - 1), slice(count - 1, None)
        weights = np.linalg.solve(joint[given, given], joint[given, wanted]).T
        errors = joint[wanted, wanted] - weights @ joint[given, wanted]
        axes, variances, _ = np.linalg.svd(errors / covariance(STENCIL.ravel(), square(0, 3)))
        own = [self.near.index(tuple(part)) for part in (parts if areas else NEW)]
        self.estimate = np.c_[1 - weights.sum(axis=1), weights][own]
        self.noise = (axes * np.sqrt(variances) @ axes.T)[own]


def shares(bank, versions, choice, block, areas):
    _, _, rows, columns = versions.shape
    polynomials = np.kron(*[np.linalg.qr(np.vander(range(4), increasing=True))[0].T] * 2)[1:]
    scatter = np.zeros((15, 15))
    for near in product((-1, 0, 1), repeat=2):
        other, patches = np.clip(np.add(block, near), 0, np.subtract(choice.shape, 1)), []
        for cell, plane in product(square(0, 2), versions[int(choice[*other])]):
            top, left = np.clip(2 * other + cell - 1, 0, (rows - 4, columns - 4)).astype(int)
            patches.append(plane[top : top + 4, left : left + 4].ravel())
        steps = np.array(patches)[:, 1:] - np.array(patches)[:, :1]
        energy = ((patches @ polynomials.T) ** 2).sum(axis=0).max() if areas else 1
        scatter += steps.T @ steps / energy / 2 ** np.abs(near).sum()
    logs = []
    for filters in bank:
        variance = np.trace(np.linalg.solve(filters.covariance, scatter))
        misfit = 15 * np.log(variance) + np.linalg.slogdet(filters.covariance)[1]
        logs.append(np.log(filters.prior) - 16 / 15 * misfit)
    weights = np.exp(np.array(logs) - max(logs))
    weights[weights <= 0.1] = 0
    return weights / weights.sum()


def block_energy(planes):
    squares = np.pad((planes**2).sum(axis=0), 2, "edge")
    energy = np.zeros([(side + 1) // 2 for side in planes.shape[1:]])
    for r, c in np.ndindex(energy.shape):
        around = squares[2 * r + 1 :, 2 * c + 1 :][:4, :4]
        energy[r, c] = np.average(around, weights=np.outer([1, 3, 3, 1], [1, 3, 3, 1]))
    return energy


def grain(pixels, factor, areas):
    """Of (channels, rows, columns) of whole numbers from 0 up, enlarged by `factor`, to double."""
    inner = ndimage.correlate(pixels, STENCIL[None])[:, 1:-1, 1:-1]
    contrasts = np.pad(inner, [(0, 0), (1, 1), (1, 1)], "edge")
    energy = limited = block_energy(contrasts)
    if areas:
        most = (STENCIL**2).sum() * block_energy(0.2 / (2 * factor) * pixels)
        limited = energy * most / (energy + most)
    typical = ndimage.generic_filter(limited, stats.hmean, 5, mode="nearest")
    if not areas:
        typical = np.where(np.sqrt(energy / typical) < 16, energy, typical)
    errors = len(pixels) * stats.uniform().var() * (STENCIL**2).sum() if factor == 1 else 0
    return contrasts, np.sqrt(np.maximum(typical - errors, 0))


def white(key, *counters):
    for counter in counters:
        bits = (key + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
        for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
            bits = (bits ^ bits >> shift) * factor % 2**64
        key = bits >> 1
    return stats.norm.ppf((key % 4096 + 0.5) / 4096)


def colour_root(contrasts, block):
    around = np.pad(contrasts, [(0, 0), (1, 2), (1, 2)], "edge")[:, 2 * block[0] :, 2 * block[1] :]
    values = around[:, :4, :4].reshape(len(contrasts), -1)
    return np.linalg.cholesky(values @ values.T / (values**2).sum())


def window(plane, row, column):
    return np.pad(plane, 4, "edge")[row + 1 : row + 9, column + 1 : column + 9]


def least_range(values, corners):
    return min(np.ptp(values[r : r + 3, c : c + 3]) for r, c in corners)


def estimate(weights, values, known, contrast):
    kept = np.where(np.abs(values - values[3, 3]) > 32 * contrast, values[3, 3], values)
    return weights @ kept[*(known + 3).T]


def new_points(weights, known, values, image, base, errors):
    inner = least_range(values, product((2, 3), repeat=2))
    outer = least_range(values, product((0, 5), repeat=2))
    low = max(values[3:5, 3:5].min() - inner, values.min() - outer)
    high = min(values[3:5, 3:5].max() + inner, values.max() + outer)
    spans = abs(values[3, 4] - values[3, 3]), abs(values[4, 3] - values[3, 3]), high - low
    cell = [base[0] + values[3, 3]]
    for own, span, below, error in zip(weights, spans, base[1:], errors, strict=True):
        contrast = 8 * (span + min(inner, outer))
        best = below + np.clip(estimate(own, values, known, contrast), low, high)
        value = np.clip(best + error, min(best, image.min()), max(best, image.max()))
        cell.append(np.clip(value, below + low, below + high))
    return np.array(cell)


def confined(parts, low, high):
    mean = parts.mean()
    steps = np.clip(parts, min(low, mean), max(high, mean)) - mean
    up, down = steps.clip(0), (-steps).clip(0)
    kept = min(up.sum(), down.sum())
    return mean + (kept * (up / up.sum() - down / down.sum()) if kept else 0 * steps)


def new_areas(weights, known, values, base, errors, noise, limits, is_smooth):
    corners = [values[r : r + 3, c : c + 3].ravel() for r, c in product((0, 4), repeat=2)]
    contrast = min(np.ptp([values[3, 3], *corner]) for corner in corners)
    parts = estimate(weights, values, known, contrast) + errors
    low, high = values[2:5, 2:5].min(), values[2:5, 2:5].max()
    wider = np.ptp([low, high, *np.ravel(corners)])
    abruptness = np.interp((high - low) / wider, (1 / 3, 1), (0, 1)) * (high - low <= 32 * contrast)
    place = np.interp(parts, (low, high), (-1, 1))
    push = (0.3 + 0.4 * min(noise, 1)) * abruptness * (high - low) / 2 * (place - place**3)
    parts = parts if is_smooth else parts + push - push.mean()
    floor, ceiling = np.max(corners, axis=1).min(), np.min(corners, axis=1).max()
    margin = 0.25 + 0.1 * noise
    low, high = low - margin * max(floor - low, 0), high + margin * max(high - ceiling, 0)
    return confined(base + confined(parts, low, high), *limits)


def refine(models, step, versions, choice, base, detail, limits, is_smooth):
    """`white[:, 3, 3]` belongs to fine pixel (0, 0); `base` is what the chosen version lacks."""
    down, across, areas = step
    noise, contrasts, sizes, white = detail
    bank, fine = [Filters(model, step) for model in models], base.copy()
    for block in np.ndindex(choice.shape):
        planes, weights = versions[int(choice[block])], shares(bank, versions, choice, block, areas)
        mean = np.tensordot(weights, [filters.estimate for filters in bank], 1), bank[0].known
        shaping = np.tensordot(weights, [filters.noise for filters in bank], 1)
        root = noise * (1.63 if areas else 1.06) * sizes[block] * colour_root(contrasts, block)
        for row, column in 2 * np.array(block) + square(0, 2).astype(int):
            if row >= planes.shape[1] or column >= planes.shape[2]:
                continue
            near = [white[:, down * row + r + 3, across * column + c + 3] for r, c in bank[0].near]
            for channel, errors in enumerate(root @ (shaping @ near).T):
                cell = fine[channel, down * row :, across * column :][:down, :across]
                values, below = window(planes[channel], row, column), cell.ravel()
                if areas:
                    new = new_areas(*mean, values, below, errors, noise, limits[channel], is_smooth)
                else:
                    image = window(versions[0, channel], row, column)
                    new = new_points(*mean, values, image, below, errors)
                cell[:] = new.reshape(cell.shape)
    return fine
