"""The coherent method's kernels, slowly. A site indexes an atlas of (rows, columns, channels)."""

import itertools

import numpy as np
from scipy import ndimage

from naive.hashing import mix


def halve(fine, cover):
    rows, columns = (-(-side // 2) for side in cover.shape)
    padded = np.pad(fine.astype(int), ((1, 2), (1, 2), (0, 0)))
    mass = np.pad(cover.astype(int), (1, 2))
    coarse, shares = np.zeros((rows, columns, fine.shape[2]), int), np.zeros((rows, columns), int)
    for y, x in np.ndindex(rows, columns):
        window = np.s_[2 * y : 2 * y + 4, 2 * x : 2 * x + 4]
        weights = mass[window] * np.outer([1, 3, 3, 1], [1, 3, 3, 1])
        total = (padded[window] * weights[..., None]).sum(axis=(0, 1))
        coarse[y, x] = np.floor(total / max(weights.sum(), 1) + 0.5)
        shares[y, x] = np.ceil(mass[window][1:3, 1:3].mean())
    return coarse, shares


def run_distances(pool, place, starts, values, weights):
    runs = pool[place + starts[:, None] + np.arange(values.shape[1])].astype(int)
    return (weights * (runs - values) ** 2).sum(axis=1)


def gap_price(distance, both_real, unrelated):
    return int(distance * (1 + distance / unrelated) + (0 if both_real else unrelated))


def cut_costs(gaps):
    """The cost of every cut down a (length, depth) array."""
    pairs = gaps[:, :-1] + gaps[:, 1:]
    return {
        cut: sum(pairs[t, d] for t, d in enumerate(cut))
        for cut in itertools.product(range(pairs.shape[1]), repeat=len(pairs))
        if np.abs(np.diff(cut)).max(initial=0) <= 1
    }


def neighbours(shape, y, x, offsets, wrap):
    for dy, dx in offsets:
        if wrap or (0 <= y + dy < shape[0] and 0 <= x + dx < shape[1]):
            yield dy, dx, ((y + dy) % shape[0], (x + dx) % shape[1])


def square(radius, stride=1):
    return list(itertools.product(range(-radius, radius + 1, stride), repeat=2))


def is_calm(sources, y, x, reach, width, wrap):
    around = neighbours(sources.shape, y, x, square(reach, reach), wrap)
    return all(sources[at] == sources[y, x] + dy * width + dx for dy, dx, at in around)


def blend(sources, image, trust, atlas, taps, wrap):
    result, radius, width = image.copy(), len(taps) // 2, atlas.shape[1]
    pixels = atlas.reshape(-1, atlas.shape[2]).astype(int)
    for y, x in np.argwhere((sources >= 0) & (trust == 0)):
        reach = 0 if is_calm(sources, y, x, radius, width, wrap) else radius
        votes = [
            (pixels[sources[at] - dy * width - dx], taps[radius + dy, radius + dx])
            for dy, dx, at in neighbours(sources.shape, y, x, square(reach), wrap)
            if sources[at] >= 0
        ]
        mass = sum(tap for _, tap in votes)
        result[y, x] = (sum(look * tap for look, tap in votes) + mass // 2) // mass
    return result


def choose(sources, image, trust, atlas, taps, wrap, tolls, sites, tries, repaint, backward, key):
    sources, image, radius, width = sources.copy(), image.copy(), len(taps) // 2, atlas.shape[1]
    pixels = atlas.reshape(-1, atlas.shape[2]).astype(int)
    far_tries, near_tries, novelty = tries

    def distance(site, y, x):
        return int(tolls[site]) * sum(
            min(taps[radius + dy, radius + dx] * max(trust[at], 1), 127)
            * ((pixels[site + dy * width + dx] - image[at]) ** 2).sum()
            for dy, dx, at in neighbours(sources.shape, y, x, square(radius), wrap)
        )

    for y, x in list(np.ndindex(sources.shape))[:: -1 if backward else 1]:
        own = sources[y, x]
        if own < 0 or (tolls[own] and not trust[y, x] and is_calm(sources, y, x, 1, width, wrap)):
            continue
        around = neighbours(sources.shape, y, x, square(1)[4:] + square(1)[:4], wrap)
        offered = [sources[at] - dy * width - dx for dy, dx, at in around if sources[at] >= 0]
        costs = [(16 * distance(site, y, x), site) for site in offered if tolls[site]]
        for n in range(far_tries + near_tries):
            bits = mix(mix(key, y * sources.shape[1] + x), n) >> 32
            if n < far_tries:
                site = sites[bits * len(sites) // 2**31]
            else:
                best = min(costs, key=lambda cost: cost[0])[1]
                site = best + (bits % 3 - 1) * width + bits // 3 % 3 - 1
            if tolls[site]:
                costs.append((novelty * distance(site, y, x), site))
        sources[y, x] = min(costs, key=lambda cost: cost[0])[1]
        if repaint and not trust[y, x]:
            image[y, x] = pixels[sources[y, x]]
    return sources, image


def fragments(labels, anchored, least, wrap):
    """The mask of objects that are too small, and the pixels that they lack."""
    mask, lacking = np.zeros(labels.shape, bool), 0
    for label, area in enumerate(least):
        objects = ndimage.label(labels == label)[0]
        for _ in range(sum(labels.shape) if wrap else 0):
            for one, other in ((objects[0], objects[-1]), (objects[:, 0], objects[:, -1])):
                for n in np.flatnonzero((one > 0) & (other > 0)):
                    objects[objects == one[n]] = other[n]
        for number in set(objects.flat) - {0}:
            own = objects == number
            if own.sum() < area and not anchored[own].any():
                mask |= own
                lacking += area - own.sum()
    return mask, lacking
