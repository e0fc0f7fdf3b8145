"""White noise that depends on its key alone."""

import numpy as np
from numpy.typing import NDArray

from texsyn.ensemble import Run

_PIECE = 2**18


def white_noise(shape: tuple[int, ...], run: Run, stream: int = 0) -> NDArray[np.float32]:
    """Independent standard normal values. Each `stream` of a run gives different ones."""
    values = np.empty(shape, np.float32)
    flat = values.reshape(-1)

    def fill(start: int, stop: int) -> None:
        generator = np.random.default_rng([stream, start // _PIECE, run.key])
        generator.standard_normal(out=flat[start:stop], dtype=np.float32)

    run.workers.split(fill, flat.size, _PIECE)
    return values
