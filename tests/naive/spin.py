import math

from naive.hashing import mix, uniform


def sweep(spins, couplings, field, low, high, boundary, key, number):
    """One Gibbs sweep in place. `couplings` is the paper's 3x3 array."""
    height, width = spins.shape

    def value(y, x):
        if boundary == "wrap":
            return spins[y % height, x % width]
        return spins[y, x] if 0 <= y < height and 0 <= x < width else boundary

    for y in [*range(0, height - 1, 2), *range(1, height - 1, 2), height - 1]:
        for x in [*range(0, width, 2), *range(1, width, 2)]:
            pull = field + sum(
                couplings[dy + 1][dx + 1] * value(y + dy, x + dx)
                for dy in (-1, 0, 1)
                for dx in (-1, 0, 1)
            )
            chance = uniform(mix(key, number), y * width + x)
            share = 1 - chance if pull > 0 else chance
            bottom, top = math.exp(pull * low), math.exp(pull * high)
            spins[y, x] = math.log(bottom + share * (top - bottom)) / pull
