"""The brightness of a colour."""

import numpy as np
from numpy.typing import NDArray

# The weights of red, green and blue in ITU-R BT.709, as scikit-image rounds them.
_LUMA = (0.2125, 0.7154, 0.0721)


def luminance(pixels: NDArray, has_alpha: bool = False) -> NDArray[np.float64]:
    """Brightness in the units of the values; the last axis is the channel. Alpha is ignored."""
    if pixels.shape[-1] - has_alpha != 3:
        return pixels[..., 0].astype(np.float64)
    # Written around green so that a grey pixel keeps its value exactly.
    red, green, blue = (pixels[..., channel].astype(np.float64) for channel in range(3))
    for channel, weight in (red, _LUMA[0]), (blue, _LUMA[2]):
        channel -= green
        channel *= weight
    green += red
    green += blue
    return green
