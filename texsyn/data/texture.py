"""An image or grid: its values, its missing pixels, and how to write it back."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.data.errors import TexsynError
from texsyn.data.limits import MAX_CHANNELS, Shape, size_problem, size_text
from texsyn.data.storage import Storage

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Texture:
    """A picture or grid, with its missing pixels and the way its file stored it.

    Every function that takes an array takes a `Texture` too.

    Parameters
    ----------
    values : ndarray of shape (rows, columns[, channels])
        Row 0 is at the top. A volume has (planes, rows, columns[, channels]).
    missing : ndarray of bool, of the shape of one channel, optional
        The pixels without data, whatever `values` holds there. By default there are none.
    storage : Storage, optional
        By default, that of a plain picture.
    name : str, default "the image"
        What messages and reports call it.
    is_volume : bool, default False
        The first axis counts planes.

    Examples
    --------
    >>> texture = texsyn.read_texture("sample_textures/colour.png")
    >>> texture.shape, texture.channels, texture.has_alpha
    ((256, 256), 3, False)
    """

    values: NDArray
    missing: Mask | None = None
    storage: Storage = field(default_factory=Storage)
    name: str = "the image"
    is_volume: bool = False

    @property
    def shape(self) -> Shape:
        """The rows and columns, after the planes of a volume."""
        return self.values.shape[: 2 + self.is_volume]

    @property
    def has_channel_axis(self) -> bool:
        """Whether `values` has an axis for the channels, even if there is only one."""
        return self.values.ndim > 2 + self.is_volume

    @property
    def pixels(self) -> NDArray:
        """The values, always with a last axis for the channels."""
        return self.values if self.has_channel_axis else self.values[..., None]

    @property
    def cells(self) -> NDArray:
        """The values as (planes, rows, columns, channels). A picture has one plane."""
        return self.pixels if self.is_volume else self.pixels[None]

    @property
    def channels(self) -> int:
        """The number of values in a pixel."""
        return self.pixels.shape[-1]

    @property
    def has_alpha(self) -> bool:
        """Whether the last channel is a picture's opacity."""
        return self.channels in (2, 4) and not self.storage.is_grid

    @property
    def known(self) -> Mask:
        """The pixels that have data, as a mask."""
        return np.ones(self.shape, bool) if self.missing is None else ~self.missing

    @property
    def white(self) -> float:
        """The value of full brightness, if this is a picture."""
        return float(np.iinfo(self.values.dtype).max) if self.values.dtype.kind == "u" else 1.0

    def known_pixels(self) -> NDArray:
        """List the pixels that have data.

        Returns
        -------
        ndarray of shape (pixels, channels)

        Examples
        --------
        >>> texsyn.Texture(np.eye(3), missing=np.eye(3) == 0).known_pixels().tolist()
        [[1.0], [1.0], [1.0]]
        """
        if self.missing is None:
            return self.pixels.reshape(-1, self.channels)
        return self.pixels[~self.missing]

    def with_values(self, values: NDArray, missing: Mask | None = None) -> "Texture":
        """Give other values the storage and name of these.

        Parameters
        ----------
        values : ndarray of shape (rows, columns[, channels])
        missing : ndarray of bool, of shape (rows, columns), optional

        Returns
        -------
        Texture

        Examples
        --------
        >>> sample = texsyn.read_texture("sample_textures/facies.gslib")
        >>> sample.with_values(sample.values[:50]).storage.variables
        ('facies',)
        """
        return replace(self, values=values, missing=missing)

    def without(self, gaps: Mask) -> "Texture":
        """Mark more pixels as missing.

        Parameters
        ----------
        gaps : ndarray of bool, of shape (rows, columns)

        Returns
        -------
        Texture

        Examples
        --------
        >>> int(texsyn.Texture(np.eye(3)).without(np.eye(3) == 1).missing.sum())
        3
        """
        missing = gaps if self.missing is None else gaps | self.missing
        return replace(self, missing=missing if missing.any() else None)


class BareArray(Texture):
    """A caller's array. Unlike a file, it does not say what its numbers mean."""


Image = Texture | ArrayLike


def as_texture(image: Image, name: str = "the image", *, volumes: bool = False) -> Texture:
    """Check an array and wrap it. NaN, infinite and masked pixels are missing.

    Unsigned 8- and 16-bit arrays are pictures, unless they have one channel and hold only small
    codes; anything else is a grid. An array is a volume if it has four axes, or three of which the
    last is too long for channels. A volume is refused unless `volumes` is true.
    """
    if isinstance(image, Texture):
        texture = image
    else:
        values = np.asarray(image)
        is_volume = values.ndim > 3 or (values.ndim == 3 and values.shape[2] > MAX_CHANNELS)
        texture = BareArray(values, name=name, is_volume=is_volume)
        _check_array(texture)
        texture = replace(texture, storage=Storage(is_grid=_looks_like_grid(texture)))
        if (mask := getattr(image, "mask", None)) is not None:
            masked = np.broadcast_to(mask, values.shape).reshape(texture.pixels.shape)
            texture = texture.without(np.asarray(masked.any(axis=-1)))
    _check_array(texture)
    if texture.is_volume and not volumes:
        raise TexsynError(
            f"{texture.name}: is a volume ({size_text(texture.shape)}), but this method is "
            f"two-dimensional; take one plane with --slice N, from 0 to {texture.shape[0] - 1}."
        )
    if not texture.values.dtype.isnative:
        native = texture.values.astype(texture.values.dtype.newbyteorder("="))
        texture = replace(texture, values=native)
    if texture.values.dtype.kind == "f":
        texture = texture.without(~np.isfinite(texture.pixels).all(axis=-1))
    return texture


def _looks_like_grid(texture: Texture) -> bool:
    if texture.values.dtype not in (np.uint8, np.uint16):
        return True
    return texture.channels == 1 and bool(texture.values.max() < 16)


def _check_array(texture: Texture) -> None:
    values, name = texture.values, texture.name
    if values.dtype.kind not in "buif":
        raise TexsynError(f"{name}: holds {values.dtype} values; give real numbers.")
    axes = values.ndim - texture.is_volume
    if axes not in (2, 3) or values.size == 0 or texture.channels > MAX_CHANNELS:
        raise TexsynError(
            f"{name}: has shape {values.shape}; give ([planes,] rows, columns[, channels]), "
            f"not empty and with at most {MAX_CHANNELS} channels."
        )
    if problem := size_problem(texture.shape):
        raise TexsynError(f"{name}: is {problem}; crop it or scale it down.")


def check_has_data(texture: Texture) -> None:
    if texture.missing is not None and texture.missing.all():
        raise TexsynError(f"{texture.name}: every pixel is missing; give an image with data.")


def is_image(item: object) -> bool:
    """Whether `item` is a whole image, and not a row of one or a list of several."""
    return isinstance(item, Texture) or getattr(item, "ndim", 0) >= 2 or hasattr(item, "getbands")


def as_list(images: Any) -> list[Image]:
    """A list of arrays is several images, but nested lists of numbers are one."""
    is_several = isinstance(images, list | tuple) and all(map(is_image, images))
    return list(images) if is_several else [images]
