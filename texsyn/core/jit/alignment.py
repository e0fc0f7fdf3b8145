"""float32 arrays that start on a cache line, since a load across two lines costs double."""

import numpy as np
from numpy.typing import NDArray


def aligned(size: int) -> NDArray[np.float32]:
    """An array whose values are not set."""
    space = np.empty(size + 16, np.float32)
    return space[-space.ctypes.data % 64 // 4 :][:size]


def aligned_copy(values: NDArray) -> NDArray[np.float32]:
    """A flat copy of `values`, in row-major order."""
    copy = aligned(values.size)
    copy.reshape(values.shape)[:] = values
    return copy
