"""Normal maps, whose vectors must turn with their pixels and stay of unit length."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.normal_maps import VectorCoding, vector_coding
from texsyn.data.texture import Texture
from texsyn.methods.replay.turns import FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE


@dataclass(frozen=True)
class Normals(VectorCoding):
    """The vectors of a normal map, and the way that its green points."""

    convention: str
    """Green points up ("opengl") or down ("directx")."""

    def turn(self, pixels: NDArray, turns: NDArray, angles: NDArray | None) -> None:
        """Turn the vectors of (..., channels) in place. With `angles`, they must be floats."""

        def reverse(channel: int, where: NDArray) -> None:
            pixels[where, channel] = 2 * self.middle - pixels[where, channel]

        reverse(0, turns & FLIP_COLUMNS > 0)
        reverse(1, turns & FLIP_ROWS > 0)
        transposed = turns & TRANSPOSE > 0
        pixels[transposed, :2] = pixels[transposed, 1::-1]
        if self.convention == "opengl":  # right becomes down, which is minus green
            reverse(0, transposed)
            reverse(1, transposed)
        if angles is not None:
            radians = np.radians(angles if self.convention == "opengl" else -angles)
            cos, sin = np.cos(radians), np.sin(radians)
            x, y = pixels[..., 0] - self.middle, pixels[..., 1] - self.middle
            pixels[..., 0] = self.middle + x * cos - y * sin
            pixels[..., 1] = self.middle + x * sin + y * cos

    def normalise(self, pixels: NDArray) -> None:
        """Bring the vectors of float (..., channels) back to unit length, in place."""
        vectors = (pixels[..., : self.components] - self.middle) / self.unit
        if self.components == 3:
            np.maximum(vectors[..., 2], 1e-3, out=vectors[..., 2])  # none points into the surface
        lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
        vectors /= lengths if self.components == 3 else np.maximum(lengths, 1)
        pixels[..., : self.components] = vectors * self.unit + self.middle


def as_normals(texture: Texture, convention: str) -> Normals:
    coding = vector_coding(texture)
    return Normals(coding.middle, coding.unit, coding.components, convention)
