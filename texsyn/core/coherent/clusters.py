"""The connected clusters of a picture's strongest pixels, as ever more of them are taken."""

import numpy as np
from numpy.typing import NDArray

from texsyn.core.jit.decorators import inline, kernel


@inline
def _root(parents: NDArray, pixel: int) -> int:
    while parents[np.uint64(pixel)] != pixel:
        parents[np.uint64(pixel)] = parents[np.uint64(parents[np.uint64(pixel)])]
        pixel = parents[np.uint64(pixel)]
    return pixel


@kernel
def grow_clusters(
    order: NDArray, neighbours: NDArray, parents: NDArray, sizes: NDArray, largest: NDArray
) -> None:
    """Take the pixels in `order`, and join each to those taken before at the offsets `neighbours`.

    largest[n] gets the size of the largest cluster once order[n] is taken. `sizes` starts at 0, and
    gets the size of each taken pixel's cluster in the end. `parents` is scratch of the same length.
    This is the union-find method of Newman and Ziff (2001).
    """
    most = 0
    for n in range(len(order)):
        pixel = root = order[n]
        parents[pixel], sizes[pixel] = pixel, 1
        for offset in neighbours:
            if sizes[np.uint64(pixel + offset)]:
                other = _root(parents, pixel + offset)
                if other != root:
                    if sizes[other] > sizes[root]:
                        root, other = other, root
                    parents[other] = root
                    sizes[root] += sizes[other]
        largest[n] = most = max(most, sizes[root])
    for pixel in order:
        sizes[pixel] = sizes[_root(parents, pixel)]
