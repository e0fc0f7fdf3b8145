"""Weigh a bank of models for every block of 2x2 cells, and average their filters.

The terms are those of `texsyn.core.interpolation.windows`.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.interpolation.windows import AFTER, BEFORE
from texsyn.core.jit.decorators import inline, kernel
from texsyn.core.jit.lanes import WIDTH, load, multiply_add, smallest, spread, store

PATCH = 4
"""The side of the patches whose likelihood weighs the models."""
_SQUARINGS = 4
POWER = 2**_SQUARINGS
"""Half the number of independent contrasts that a block's patches count for.

The patches overlap, so together they count as only about two. That is a round guess.
"""
# A model this much less probable than the best is skipped. At 0.005 the whole enlargement of gravel
# took half as long again, and the seven test textures gained 0.01 dB.
_NEGLIGIBLE = 0.1
_TINY = 1e-30  # keeps the costs of a flat block above 0


@kernel
def sum_moments(
    sources: NDArray, choice: NDArray, projections: NDArray, top: int, moments: NDArray
) -> None:
    """Fill `moments` (block rows from `top`, block columns, WIDTH) from each cell's patch.

    Patches are moved inside the image, since padding would pass for a direction.
    """
    rows, columns = sources.shape[2] - BEFORE - AFTER, sources.shape[3] - BEFORE - AFTER
    for band_row in range(moments.shape[0]):
        block_row = min(max(top + band_row, 0), choice.shape[0] - 1)
        for block_column in range(moments.shape[1]):
            version = choice[block_row, block_column]
            sums = spread(0.0)
            for cell in range(4):
                row = min(max(2 * block_row + cell // 2 - 1, 0), rows - PATCH) + BEFORE
                column = min(max(2 * block_column + cell % 2 - 1, 0), columns - PATCH) + BEFORE
                for channel in range(sources.shape[1]):
                    plane = sources[version, channel]
                    first = second = spread(0.0)
                    for at in range(1, PATCH**2):
                        step = plane[row + at // PATCH, column + at % PATCH] - plane[row, column]
                        first = multiply_add(step, load(projections, at * WIDTH), first)
                        second = multiply_add(
                            step, load(projections, (PATCH**2 + at) * WIDTH), second
                        )
                    sums = multiply_add(first, second, sums)
            store(moments, (band_row * moments.shape[1] + block_column) * WIDTH, sums)


@kernel
def mix_filters(
    moments: NDArray, costs: NDArray, filters: NDArray, scratch: NDArray, mixed: NDArray
) -> None:
    """Fill `mixed` (block columns, first filters, WIDTH) with the filters' posterior means.

    `moments` holds the row of blocks and its two neighbours; `scratch` is (2, models).
    """
    blocks, models = moments.shape[1], costs.shape[1]
    pooled, cost = scratch[0], scratch[1]
    for block in range(blocks):
        sums = spread(0.0)
        for row in range(3):
            for step in range(-1, 2):
                near = row * blocks + min(max(block + step, 0), blocks - 1)
                weight = float((2 - abs(row - 1)) * (2 - abs(step)))
                sums = multiply_add(weight, load(moments, near * WIDTH), sums)
        store(pooled, 0, sums)
        for start in range(0, models, WIDTH):
            sums = spread(_TINY)
            for moment in range(WIDTH):
                sums = multiply_add(pooled[moment], load(costs, moment * models + start), sums)
            store(cost, start, sums)
        _average(cost, filters, pooled, mixed[block])


@inline
def _average(cost: NDArray, filters: NDArray, likely: NDArray, mean: NDArray) -> None:
    """Weigh the filters by cost ** -POWER. The shares overwrite `cost`."""
    least = np.float32(np.inf)
    for start in range(0, len(cost), WIDTH):
        least = min(least, smallest(load(cost, start)))
    for model in range(len(cost)):
        share = max(least / cost[model], np.float32(0.5))  # less would end in slow denormals
        for _ in range(_SQUARINGS):
            share *= share
        cost[model] = share
    count, whole = 0, np.float32(0)
    for model in range(len(cost)):
        likely[count] = model
        count += cost[model] > _NEGLIGIBLE
    for at in range(count):
        cost[at] = cost[int(likely[at])]
        whole += cost[at]
    for part in range(len(mean)):
        sums = spread(0.0)
        for at in range(count):
            start = (int(likely[at]) * filters.shape[1] + part) * WIDTH
            sums = multiply_add(cost[at], load(filters, start), sums)
        store(mean, part * WIDTH, multiply_add(1 / whole, sums, 0.0))
