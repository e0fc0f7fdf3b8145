"""White noise of which any part can be drawn alone."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import kernel
from texsyn.core.jit.hashing import mix

QUANTILES = 2**12
"""How many values the noise takes. The largest is 3.7 standard deviations."""


@kernel
def fill_white(
    key: int, stream: int, rows: NDArray, columns: NDArray, values: NDArray, out: NDArray
) -> None:
    """Fill `out` (channels, rows, columns) with `values`, of which each place has a random one."""
    for channel in range(len(out)):
        channel_key = mix(mix(key, stream), channel)
        for row in range(len(rows)):
            row_key, line = mix(channel_key, rows[row]), out[channel, row]
            for column in range(len(columns)):
                line[column] = values[np.uint64(mix(row_key, columns[column]) & (QUANTILES - 1))]
