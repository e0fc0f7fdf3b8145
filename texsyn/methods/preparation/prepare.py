"""prepare: from a photograph to a usable sample."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.core.blas import one_thread
from texsyn.data.categories import find_categories
from texsyn.data.conversion import in_type
from texsyn.data.errors import OptionError, TexsynError, warn
from texsyn.data.limits import Shape, asked_shape, check_shape, size_text
from texsyn.data.magnitude import extreme_exponents, times_two_to
from texsyn.data.nearest import filled
from texsyn.data.texture import Image, Texture, as_texture, check_has_data
from texsyn.methods.preparation.light import flattened

_CORNERS = ("top left", "top right", "bottom right", "bottom left")


def prepare(
    photo: Image,
    *,
    corners: ArrayLike | None = None,
    shape: tuple[int, int] | str | None = None,
    flatten: bool = False,
    kind: str = "auto",
) -> NDArray:
    """Take the perspective and the uneven light out of a photograph, to make it a good sample.

    Parameters
    ----------
    photo : Texture or array of shape (rows, columns[, channels])
    corners : array of eight numbers, optional
        The x and y of the top left, top right, bottom right and bottom left of a rectangle seen
        in perspective, in pixels from the photograph's top left. It becomes the whole result.
    shape : (int, int) or str, optional
        The result's rows and columns. By default they are the mean lengths of opposite sides,
        which a slanting view shortens. "0.5x" is half of those.
    flatten : bool, default False
        Take out uneven light, and keep the texture and the mean colour.
    kind : {"auto", "categorical", "continuous"}, default "auto"
        Categories are never mixed. "auto" takes at most 16 distinct values as such.

    Returns
    -------
    ndarray of shape (rows, columns[, channels])
        It has the photograph's type.

    Examples
    --------
    >>> corners = (8, 4), (60, 10), (58, 50), (4, 60)
    >>> texsyn.prepare(gravel, corners=corners, shape=(48, 48), flatten=True).shape
    (48, 48)
    """
    return prepare_texture(photo, corners=corners, shape=shape, flatten=flatten, kind=kind).values


def prepare_texture(
    photo: Image,
    *,
    corners: ArrayLike | None = None,
    shape: tuple[int, int] | str | None = None,
    flatten: bool = False,
    kind: str = "auto",
) -> Texture:
    """Do what `prepare` does, and keep the missing pixels and the way the photograph was stored.

    Parameters
    ----------
    photo, corners, shape, flatten, kind
        As in `prepare`.

    Returns
    -------
    Texture

    Examples
    --------
    >>> photo = texsyn.read_texture("sample_textures/brick.png")
    >>> texsyn.write_texture("even.png", texsyn.prepare_texture(photo, flatten=True))
    """
    source = as_texture(photo, "the photograph")
    check_has_data(source)
    is_continuous = find_categories([source], kind) is None
    if flatten and not is_continuous:
        raise TexsynError(
            f"{source.name}: holds categories, which have no light to flatten; leave out "
            "--flatten, or give --kind continuous."
        )
    quadrilateral = _frame(source.shape) if corners is None else _check_corners(corners, source)
    size = check_shape(asked_shape(shape, _natural_shape(quadrilateral), source.name))
    result = source
    with one_thread():
        if corners is not None or size != source.shape:
            result = _unplaced(_rectified(source, quadrilateral, size, is_continuous))
        pixels = result.pixels
        if flatten and result.known.any():
            colours = slice(source.channels - source.has_alpha)
            pixels = pixels.astype(np.promote_types(pixels.dtype, np.float32))
            exponents = extreme_exponents([result])[colours]
            even = flattened(times_two_to(pixels[..., colours], -exponents), result)
            pixels[..., colours] = times_two_to(even, exponents)
    if is_continuous:
        if result.missing is not None:
            pixels = np.where(result.missing[..., None], source.pixels[~source.known][0], pixels)
        pixels = in_type(pixels, source)
        result = replace(result, storage=replace(result.storage, palette=False, bit_depth=None))
    values = pixels if source.has_channel_axis else pixels[..., 0]
    return replace(result, values=values.copy())


def _unplaced(texture: Texture) -> Texture:
    if texture.storage.origin is None and texture.storage.spacing is None:
        return texture
    warn(f"{texture.name}: its cells are moved, so its position on the map is dropped.")
    return replace(texture, storage=replace(texture.storage, origin=None, spacing=None))


def _frame(shape: Shape) -> NDArray:
    """The four corners of a picture as (x, y), in pixels from its outer top left corner."""
    rows, columns = shape
    return np.array([(0, 0), (columns, 0), (columns, rows), (0, rows)], float)


def _check_corners(corners: ArrayLike, photo: Texture) -> NDArray:
    rows, columns = photo.shape
    try:
        points = np.array(corners, np.float64).reshape(4, 2)
    except (TypeError, ValueError):
        raise OptionError(
            f"corners is {corners!r}; give eight numbers: x and y of the {', '.join(_CORNERS)}."
        ) from None
    for name, (x, y) in zip(_CORNERS, points, strict=True):
        if not (0 <= x <= columns and 0 <= y <= rows):
            raise OptionError(
                f"{photo.name}: is {size_text(photo.shape)}, so the {name} corner {x:g},{y:g} lies "
                "outside it; give x and y in pixels from its top left."
            )
    sides = np.roll(points, -1, axis=0) - points
    following = np.roll(sides, -1, axis=0)
    if (sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0] < 1).any():
        raise OptionError(
            f"{photo.name}: the corners cross, or do not go clockwise round an area; give them in "
            f"the order {', '.join(_CORNERS)}."
        )
    return points


def _natural_shape(corners: NDArray) -> Shape:
    """The mean lengths of opposite sides."""
    top, right, bottom, left = np.hypot(*(np.roll(corners, -1, axis=0) - corners).T)
    return max(1, round((left + right) / 2)), max(1, round((top + bottom) / 2))


def _rectified(photo: Texture, corners: NDArray, shape: Shape, is_continuous: bool) -> Texture:
    """Warp `corners` to a rectangle: by cubic splines to floats, or else by the nearest pixel."""
    from scipy import ndimage
    from skimage.transform import estimate_transform

    matrix = estimate_transform("projective", _frame(shape), corners).params
    y, x = (line + 0.5 for line in np.indices(shape, sparse=True))
    across, down, depth = (a * x + b * y + c for a, b, c in matrix)
    where = np.array([down / depth - 0.5, across / depth - 0.5])
    nearest = tuple(
        np.rint(line).astype(np.intp).clip(0, side - 1)
        for line, side in zip(where, photo.shape, strict=True)
    )
    missing = None if photo.missing is None else photo.missing[nearest]
    if not is_continuous:
        return photo.with_values(photo.pixels[nearest], missing)
    pixels = filled(photo.pixels, photo.known)
    # Blur against aliasing, as widely as scikit-image's resize does. The corners may be turned
    # any way in the photograph, so the blur is the same along both axes.
    sigma = max(np.min(np.divide(_natural_shape(corners), shape)) - 1, 0) / 2
    planes = []
    for plane in np.moveaxis(pixels, -1, 0):
        plane = ndimage.gaussian_filter(plane.astype(np.promote_types(plane.dtype, "f4")), sigma)
        planes.append(ndimage.map_coordinates(plane, where, mode="reflect"))
    return photo.with_values(np.stack(planes, axis=-1), missing)
