"""Between the levels of a pyramid."""

from numpy.typing import NDArray

from texsyn.core.jit import kernel


@kernel
def halve(
    fine: NDArray, fine_cover: NDArray, coarse: NDArray, cover: NDArray, first: int, stop: int
) -> None:
    """Rows of the low-pass half-size image: a 1-3-3-1 mean of the pixels that have data.

    Images are (rows, columns, channels) bytes. A cover says how much of each pixel has data,
    from 0 to 255; it is 0 only if none of the pixel's four children has any.
    """
    rows, columns, channels = fine.shape
    for y in range(first, stop):
        top, bottom = max(2 * y - 1, 0), min(2 * y + 3, rows)
        for x in range(coarse.shape[1]):
            left, right = max(2 * x - 1, 0), min(2 * x + 3, columns)
            children = 0
            for channel in range(channels):
                total = mass = children = 0
                for row in range(top, bottom):
                    down = 3 if row >> 1 == y else 1
                    for column in range(left, right):
                        tap = down * (3 if column >> 1 == x else 1)
                        weight = tap * fine_cover[row, column]
                        total += weight * fine[row, column, channel]
                        mass += weight
                        children += fine_cover[row, column] * (tap == 9)
                coarse[y, x, channel] = int(total / max(mass, 1) + 0.5)
            cover[y, x] = (children + 3) >> 2
