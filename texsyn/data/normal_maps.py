"""How to tell a normal map from other images, and how it stores its vectors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from texsyn.data.geometry import middle_box
from texsyn.data.texture import Texture

# A map is judged by a central square with this side, in pixels.
_JUDGED_SIDE = 512
# Without a third component, only the lack of curl tells a normal map from any two channels. The
# two mixed derivatives of a real surface are the same, and those of unrelated channels are not.
_LEAST_CURL_CORRELATION = 0.4


@dataclass(frozen=True)
class VectorCoding:
    """How a normal map stores its vectors."""

    middle: float
    """The stored value of a component that is 0."""
    unit: float
    """A component of 1 is stored as `middle` plus this."""
    components: int
    """3, or 2 if the third is left out and any further channel holds something else."""


def vector_coding(texture: Texture) -> VectorCoding:
    dtype = texture.values.dtype
    is_signed = dtype.kind != "u" and (texture.pixels[..., :2] < 0).any()
    has_z = texture.channels > 2 and np.ptp(np.nan_to_num(_judged_pixels(texture)[..., 2])) > 0
    if is_signed:
        unit = float(np.iinfo(dtype).max) if dtype.kind == "i" else 1.0
        return VectorCoding(0, unit, 2 + has_z)
    return VectorCoding(texture.white / 2, texture.white / 2, 2 + has_z)


def find_convention(texture: Texture) -> str | None:
    """The way green points, or None if this is no normal map."""
    if texture.channels not in (2, 3, 4) or texture.is_volume or min(texture.shape) < 3:
        return None
    stored = vector_coding(texture)
    with np.errstate(all="ignore"):
        vectors = np.nan_to_num((_judged_pixels(texture)[..., :3] - stored.middle) / stored.unit)
        sideways = np.hypot(vectors[..., 0], vectors[..., 1])
        has_z = texture.channels > 2 and _points_outward(vectors)
        z = vectors[..., 2] if has_z else np.sqrt(np.maximum(1 - sideways**2, 0))
    is_level = np.hypot(*vectors[..., :2].mean(axis=(0, 1))) < 0.25
    if not is_level or not (has_z or (stored.components == 2 and np.mean(sideways < 1.05) > 0.99)):
        return None
    # The slopes of a real surface have no curl; with the wrong sign of green they have some.
    slopes = vectors[..., :2] / np.maximum(z[..., None], 0.2)
    red_down = slopes[2:, 1:-1, 0] - slopes[:-2, 1:-1, 0]
    green_across = slopes[1:-1, 2:, 1] - slopes[1:-1, :-2, 1]
    product = (red_down * green_across).sum()
    largest_product = np.sqrt(np.square(red_down).sum() * np.square(green_across).sum())
    if not has_z and abs(product) <= _LEAST_CURL_CORRELATION * largest_product:
        return None
    return "directx" if product > 0 else "opengl"


def _points_outward(vectors: NDArray) -> bool:
    """Whether the vectors look like normals. They may be short, as they are in a shrunk map."""
    lengths = np.linalg.norm(vectors, axis=-1)
    return bool(np.mean((lengths > 0.6) & (lengths < 1.1)) > 0.9 and vectors[..., 2].mean() > 0.6)


def _judged_pixels(texture: Texture) -> NDArray:
    return texture.cells[0][middle_box(texture.shape[-2:], _JUDGED_SIDE)].astype(float)
