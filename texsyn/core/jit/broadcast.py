"""Let the plain forms of `lanes.py` take a number or an array. `compiler.py` tells numba how."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def broadcast(number: Any, width: int) -> NDArray:
    """An array as it is, or `width` float32 copies of a number."""
    if isinstance(number, np.ndarray):
        return number
    return np.full(width, number, np.float32)
