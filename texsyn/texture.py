"""An image or grid: its values, its missing pixels, and how to write it back."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.errors import TexsynError
from texsyn.limits import MAX_CHANNELS, MAX_PIXELS, MAX_SIDE, size_text

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Storage:
    """What a file said beside its values, kept so that outputs can say the same."""

    is_grid: bool = False
    """Values are codes or measurements (GSLIB, .npy, float TIFF), not shades of a picture."""
    bit_depth: int | None = None
    """1, 2 or 4 for a packed picture, whose values are still scaled to 0..255."""
    palette: bool = False
    colour_profile: bytes | None = None
    colour_chunks: tuple[tuple[bytes, bytes], ...] = ()
    """PNG's other colour-space chunks (gAMA, cHRM, sRGB, cICP), as (type, content)."""
    origin: tuple[float, float] | None = None
    """(x, y) of the bottom left corner."""
    spacing: tuple[float, float] | None = None
    no_data: float | None = None
    variables: tuple[str, ...] = ()
    header_style: str | None = None
    """What else a grid's header said, in its reader's own encoding. Model files store it."""


@dataclass(frozen=True, eq=False)
class Texture:
    """Values of shape (rows, columns) or (rows, columns, channels), row 0 at the top.

    `missing` marks the pixels without data, whatever `values` holds there; None means none.
    `name` is what messages call the texture.
    """

    values: NDArray
    missing: Mask | None = None
    storage: Storage = field(default_factory=Storage)
    name: str = "the image"

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    @property
    def pixels(self) -> NDArray:
        """The values as (rows, columns, channels)."""
        return self.values if self.values.ndim == 3 else self.values[..., None]

    @property
    def channels(self) -> int:
        return self.pixels.shape[2]

    @property
    def has_alpha(self) -> bool:
        return self.channels in (2, 4) and not self.storage.is_grid

    @property
    def known(self) -> Mask:
        return np.ones(self.shape, bool) if self.missing is None else ~self.missing

    @property
    def white(self) -> float:
        """The value of full brightness, if this is a picture."""
        return float(np.iinfo(self.values.dtype).max) if self.values.dtype.kind == "u" else 1.0

    def known_pixels(self) -> NDArray:
        """The pixels that have data, as (count, channels)."""
        if self.missing is None:
            return self.pixels.reshape(-1, self.channels)
        return self.pixels[~self.missing]

    def with_values(self, values: NDArray, missing: Mask | None = None) -> "Texture":
        """Other values, to be stored as these are."""
        return replace(self, values=values, missing=missing)

    def without(self, gaps: Mask) -> "Texture":
        """The same texture with more pixels missing."""
        missing = gaps if self.missing is None else gaps | self.missing
        return replace(self, missing=missing if missing.any() else None)


Image = Texture | ArrayLike


def as_texture(image: Image, name: str = "the image") -> Texture:
    """Check an array and wrap it. NaN, infinite and masked pixels are missing.

    Unsigned 8- and 16-bit arrays are pictures, unless they have one channel and hold only small
    codes; anything else is a grid.
    """
    if isinstance(image, Texture):
        texture = image
    else:
        values = np.asarray(image)
        _check_array(values, name)
        texture = Texture(values, storage=Storage(is_grid=_looks_like_grid(values)), name=name)
        if (mask := getattr(image, "mask", None)) is not None:
            masked = np.atleast_3d(np.broadcast_to(mask, values.shape)).any(axis=2)
            texture = texture.without(np.asarray(masked))
    _check_array(texture.values, texture.name)
    if not texture.values.dtype.isnative:
        native = texture.values.astype(texture.values.dtype.newbyteorder("="))
        texture = replace(texture, values=native)
    if texture.values.dtype.kind == "f":
        texture = texture.without(~np.isfinite(texture.pixels).all(axis=2))
    return texture


def _looks_like_grid(values: NDArray) -> bool:
    if values.dtype not in (np.uint8, np.uint16):
        return True
    return np.atleast_3d(values).shape[2] == 1 and bool(values.max() < 16)


def _check_array(values: NDArray, name: str) -> None:
    if values.dtype.kind not in "buif":
        raise TexsynError(f"{name}: holds {values.dtype} values; give real numbers.")
    if values.ndim not in (2, 3) or values.size == 0 or values[0, 0].size > MAX_CHANNELS:
        raise TexsynError(
            f"{name}: has shape {values.shape}; give (rows, columns) or (rows, columns, channels), "
            f"not empty and with at most {MAX_CHANNELS} channels."
        )
    if max(values.shape[:2]) > MAX_SIDE or values.shape[0] * values.shape[1] > MAX_PIXELS:
        raise TexsynError(
            f"{name}: is {size_text(values.shape)}, past the limit of {MAX_PIXELS:,} pixels and "
            f"{MAX_SIDE:,} a side; crop it or scale it down."
        )
