"""Normal maps, whose vectors must turn when their pixels are mirrored or turned."""

import numpy as np
from numpy.typing import NDArray

from texsyn.resample.pieces import FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE
from texsyn.texture import Texture

_GLANCE = 512


def find_convention(texture: Texture) -> str | None:
    """The way green points, "opengl" (up) or "directx" (down); None if this is no normal map."""
    if texture.channels not in (3, 4):
        return None
    top, left = (max(side - _GLANCE, 0) // 2 for side in texture.shape)
    part = texture.pixels[top : top + _GLANCE, left : left + _GLANCE, :3]
    with np.errstate(all="ignore"):
        vectors = np.nan_to_num(part / (mirror(texture) or 2) * 2 - bool(mirror(texture)))
        lengths = np.linalg.norm(vectors, axis=2)
    x, y, z = vectors.mean(axis=(0, 1))
    # Shrinking a map shortens its vectors, but they still point out of the surface.
    if not (np.mean((lengths > 0.6) & (lengths < 1.1)) > 0.9 and z > 0.6 and np.hypot(x, y) < 0.25):
        return None
    # The slopes of a real surface have no curl; with the wrong sign of green they have.
    slopes = vectors[..., :2] / np.maximum(vectors[..., 2:], 0.2)
    red_down = slopes[2:, 1:-1, 0] - slopes[:-2, 1:-1, 0]
    green_across = slopes[1:-1, 2:, 1] - slopes[1:-1, :-2, 1]
    return "directx" if (red_down * green_across).sum() > 0 else "opengl"


def mirror(texture: Texture) -> float:
    """A component and its opposite add up to this: white, or 0 where values have signs."""
    is_signed = texture.values.dtype.kind != "u" and (texture.pixels[..., :2] < 0).any()
    return 0 if is_signed else texture.white


def turn_vectors(pixels: NDArray, turns: NDArray, convention: str, total: float) -> None:
    """Turn (rows, columns, channels) in place. `total` is the `mirror` of their texture."""

    def reverse(channel: int, where: NDArray) -> None:
        pixels[where, channel] = total - pixels[where, channel]

    reverse(0, turns & FLIP_COLUMNS > 0)
    reverse(1, turns & FLIP_ROWS > 0)
    transposed = turns & TRANSPOSE > 0
    pixels[transposed, :2] = pixels[transposed, 1::-1]
    if convention == "opengl":  # right becomes down, which is minus green
        reverse(0, transposed)
        reverse(1, transposed)
