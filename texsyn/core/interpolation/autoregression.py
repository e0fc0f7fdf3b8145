"""Fill an image's new pixels in raster order, by a causal autoregression."""

from numpy.typing import NDArray

from texsyn.core.jit.decorators import kernel


@kernel
def fill_causally(
    plane: NDArray, coefficients: NDArray, low: float, high: float, top: int, bottom: int
) -> None:
    """Add the prediction to the innovation that each new pixel holds, in rows `top` to `bottom`.

    coefficients[i, j] weighs the pixel i rows up and j columns left; [0, 0] is 0. Pixels on an
    even row and column are known, and one whose neighbours leave the plane gets no prediction.
    """
    reach = len(coefficients) - 1
    for row in range(max(top, reach), bottom):
        step = 2 - row % 2
        for column in range(reach | (step - 1), plane.shape[1], step):
            value = plane[row, column]
            # The nearest pixel comes last, so the others need not wait for it.
            for up in range(reach, -1, -1):
                part = 0.0
                for left in range(reach, -1, -1):
                    part += coefficients[up, left] * plane[row - up, column - left]
                value += part
            plane[row, column] = min(max(value, low), high)
