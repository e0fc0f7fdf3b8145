"""Where each pixel of a synthesis came from."""

import os
import zlib
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from texsyn.data.limits import Shape

FORMAT_VERSION = 3


@dataclass(frozen=True, eq=False)
class SourceMap:
    """Where each pixel of a synthesis came from. `multiscale_map` makes one, `remap` replays it.

    Parameters
    ----------
    source, row, column : ndarray of shape ([planes,] rows, columns)
        Each pixel copies `images[source][row, column]`. The images are the samples, and then any
        other image that was filled.
    turn : ndarray of that shape
        How that image lay: 1 mirrors its columns, 2 its rows, and 4 then transposes it.
    shapes : tuple
        The shape of each image.
    checksums : tuple of int
        The CRC-32 of each image's values.
    plane : ndarray of that shape, optional
        The plane that each cell copies, if the images are volumes.
    kept : ndarray of bool, optional
        The pixels that were kept from a filled image. Blending leaves them as they are.
    inactive : ndarray of bool, optional
        The cells that were not made.
    angle, scale : ndarray of that shape, optional
        The degrees by which the image was then turned anticlockwise, and how it was enlarged.
    offset : ndarray of that shape and (2,), optional
        With `angle` and `scale`: how far below and to the right of its pixel the exact source lies.
    wrap : tuple of bool, default ()
        Whether the result is a tile along each of its axes.
    origin, spacing : tuple of float, optional
        Where the result lies, if that was given.
    version : int, default 1
        The format that the map was made for. From 2 on, a sample that is a normal map had its
        vectors turned with its pixels. From 3 on, blending also rounds off the kinks at seams.
    stretch : tuple of float, optional
        With `offset`: the factor by which the whole result was last stretched along each axis.
    follows_trend : bool, default False
        The map fills the gaps of data. `remap` then copies only the detail of measurements, and
        puts it on the trend of the `kept` cells.

    Examples
    --------
    >>> source_map = texsyn.multiscale_map(gravel, seed=1)
    >>> replayed = gravel[source_map.row, source_map.column]
    >>> np.array_equal(replayed, texsyn.multiscale(gravel, seed=1))
    True
    """

    source: NDArray[np.uint16]
    row: NDArray[np.uint16]
    column: NDArray[np.uint16]
    turn: NDArray[np.uint8]
    shapes: tuple[Shape, ...]
    checksums: tuple[int, ...]
    plane: NDArray[np.uint16] | None = None
    kept: NDArray[np.bool_] | None = None
    inactive: NDArray[np.bool_] | None = None
    angle: NDArray[np.float32] | None = None
    scale: NDArray[np.float32] | None = None
    offset: NDArray[np.float16] | None = None
    wrap: tuple[bool, ...] = ()
    origin: tuple[float, ...] | None = None
    spacing: tuple[float, ...] | None = None
    version: int = 1
    stretch: tuple[float, ...] | None = None
    follows_trend: bool = False

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the map, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file to write, by custom with the suffix .npz.

        Examples
        --------
        >>> texsyn.multiscale_map(gravel, seed=1).save("map.npz")
        """
        from texsyn.files.stored.source_map import write_fields

        write_fields(os.fspath(path), vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read and check a map of any release. No code is run, and nothing is unpickled.

        Parameters
        ----------
        path : str or path
            A file that `save` or `texsyn multiscale --save-map` wrote.

        Returns
        -------
        SourceMap

        Examples
        --------
        >>> texsyn.multiscale_map(gravel, seed=1).save("map.npz")
        >>> texsyn.SourceMap.load("map.npz").shapes
        ((64, 64),)
        """
        from texsyn.files.stored.source_map import read_fields

        return cls(**read_fields(os.fspath(path)))


def kept_source(source: NDArray, kept: NDArray[np.bool_]) -> int:
    """The number of the image that was filled, which is the source of every kept pixel."""
    return int(source.flat[kept.argmax()])


def checksum(values: NDArray) -> int:
    """The CRC-32 by which `remap` tells a sample from another layer of the same size."""
    return zlib.crc32(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)
