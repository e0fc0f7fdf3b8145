"""The coherent method's kernels, from their definitions, on arrays of planes, rows and columns."""

import heapq
from itertools import count, product

import numpy as np

from naive.hashing import mix


def misfit(sample, corner, cell, wanted, weights):
    """The weighted squared distance of a patch from the sample's pixels, `cell` apart."""
    lines = (
        c + step * np.arange(n) for c, step, n in zip(corner, cell, wanted.shape, strict=False)
    )
    return (weights * (sample[np.ix_(*lines)].astype(int) - wanted) ** 2).sum()


def step_costs(new, old, is_compared, least_error, visibility):
    """The cost of a step from a new cell to an old one, as a function of their coordinates."""
    errors = least_error + is_compared * ((new.astype(int) - old) ** 2).sum(axis=-1)

    def cost(on_new, on_old):
        shown = min(visibility[new[on_new][-1]], visibility[old[on_old][-1]])
        return int(errors[on_new] + errors[on_old]) * int(shown)

    return cost


def beside(cell, shape):
    axes = [axis for axis in range(3) if shape[axis] > 1]
    steps = [sign * np.eye(3, dtype=int)[axis] for sign in (1, -1) for axis in axes]
    return [tuple(cell + s) for s in steps if ((cell + s >= 0) & (cell + s < shape)).all()]


def watershed(seeds, cost):
    """Grow "new" and "old" over the "?" cells, across the dearest step first, with a heap."""
    sides, heap, tickets = seeds.copy(), [], count()

    def offer(cell, side, source):
        step = cost(source, cell) if side == "new" else cost(cell, source)
        doublings = (step + 1).bit_length() - 1
        rank = 2 * doublings + (step + 1 >= 1.5 * 2**doublings)
        heapq.heappush(heap, (-rank, next(tickets), cell, side))

    for cell in map(tuple, np.argwhere(seeds == "?")):
        for other in beside(np.array(cell), seeds.shape):
            if seeds[other] in ("new", "old"):
                offer(cell, seeds[other], other)
    while heap:
        *_, cell, side = heapq.heappop(heap)
        if sides[cell] == "?":
            sides[cell] = side
            for other in beside(np.array(cell), seeds.shape):
                if sides[other] == "?":
                    offer(other, side, cell)
    return sides


def directions(radii):
    """To a cell's neighbours: eight in a picture, and six in a volume."""
    steps = [np.array(step) for step in product((-1, 0, 1), repeat=3) if any(step)]
    return [step for step in steps if (np.abs(step).sum() == 1 if radii[0] else step[0] == 0)]


def bell(steps, radii):
    """The whole-number weight of a window's cells, at (..., 3) steps from its middle."""
    squares = sum((steps[..., n] / (0.75 * radii[n])) ** 2 for n in range(3) if radii[n])
    return np.where(squares > 0, np.rint(8 * np.exp(-squares / 2)), 1).clip(1).astype(int)


def blend(sample, sources, at, cell, radii):
    """The mean of what a cell's own patch, and the patches a window away, would put there."""
    steps = np.array([step * radii for step in directions(radii)])
    offered = [sources[*at], *(sources[*(at + step)] - step * cell for step in steps)]
    values = [sample[*source] for source in offered]
    return np.average(values, axis=0, weights=[1, *bell(steps, radii)])


def best_source(sample, usable, sources, image, factors, at, cell, radii, search, number):
    """The source that one cell takes. `sources` holds coordinates, and `number` seeds its jumps."""
    steps = np.moveaxis(np.indices(2 * radii + 1), 0, -1) - radii
    window = tuple(slice(middle - r, middle + r + 1) for middle, r in zip(at, radii, strict=True))
    weights = np.minimum(bell(steps, radii)[..., None] * factors[window], 127)

    def distance(source):
        return misfit(sample, source - radii * cell, cell, image[window], weights)

    def cost(source, factor):
        if (source < 0).any() or (source >= usable.shape).any() or not usable[*source]:
            return np.inf
        block = search.blocks[np.ravel_multi_index(source, usable.shape) // 2**search.block_shift]
        return distance(source) * factor * int(search.prices[block])

    own = sources[*at]
    continued = [own, *(sources[*(at + step)] - step * cell for step in directions(radii))]
    best = min(continued, key=lambda source: cost(source, 16))
    lowest = cost(best, 16)
    tries = search.long_tries + search.short_tries if lowest > search.good_enough else 0
    for n in range(tries):
        table = search.jumps[int(n >= search.long_tries)]
        site = np.ravel_multi_index(best, usable.shape)
        site += table[(mix(mix(search.key, number), n) >> 32) * len(table) >> 31]
        if 0 <= site < usable.size:
            source = np.array(np.unravel_index(site, usable.shape))
            if cost(source, search.jump_cost) < lowest:
                best, lowest = source, cost(source, search.jump_cost)
    return best
