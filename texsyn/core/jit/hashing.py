"""Random numbers as a function of (key, counter), so that no order of work can change them."""

import numpy as np

from texsyn.core.jit.decorators import inline


@inline
def mix(key: int, counter: int) -> int:
    """63 random bits from step `counter` of the SplitMix64 stream `key`. They can be a new key."""
    bits = np.uint64(key) + (np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inline
def uniform(key: int, counter: int) -> float:
    """A uniform random number in [0, 1)."""
    return (mix(key, counter) >> 10) * 2.0**-53
