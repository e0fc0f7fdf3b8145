"""The nearest known cell, the nearest border and the nearest value.

SciPy is imported inside the functions, since it is slow to import and most jobs never call them.
"""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.texture import Mask


def nearest_known(known: Mask) -> NDArray[np.int32]:
    """For each cell, the flat index of the nearest known cell. There must be one."""
    if known.all():
        return np.arange(known.size, dtype=np.int32).reshape(known.shape)
    from scipy import ndimage

    gaps = ~known[0] if known.ndim == 3 and len(known) == 1 else ~known
    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    return np.ravel_multi_index(tuple(nearest), gaps.shape).astype(np.int32).reshape(known.shape)


def filled(values: NDArray, known: Mask) -> NDArray:
    """`values` with each gap given the value of the nearest known cell. Channels may follow."""
    if known.all():
        return values
    return values.reshape(known.size, *values.shape[known.ndim :]).take(nearest_known(known), 0)


def signed_distance(inside: Mask) -> NDArray[np.float64]:
    """Each cell's distance to the nearest one across the border: positive inside, else negative."""
    from scipy import ndimage

    return ndimage.distance_transform_edt(inside) - ndimage.distance_transform_edt(~inside)


def nearest_value(offered: NDArray, wanted: NDArray) -> NDArray[np.intp]:
    """For each row of `wanted`, the number of the first row of `offered` that is most like it."""
    from scipy.spatial import KDTree

    distinct, firsts = np.unique(offered, axis=0, return_index=True)
    return firsts[KDTree(distinct).query(wanted)[1]]
