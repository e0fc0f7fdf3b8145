"""A rectangle that is seen in perspective, made square to the view."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from texsyn.data.errors import OptionError
from texsyn.data.limits import Shape, size_text
from texsyn.data.nearest import filled
from texsyn.data.texture import Texture

_CORNERS = ("top left", "top right", "bottom right", "bottom left")


def check_corners(corners: ArrayLike | None, photo: Texture) -> NDArray:
    """The four (x, y), in pixels from the outer top left corner."""
    rows, columns = photo.shape
    if corners is None:
        return np.array([(0, 0), (columns, 0), (columns, rows), (0, rows)], float)
    try:
        given = np.array(corners, np.float64).reshape(4, 2)
    except (TypeError, ValueError):
        raise OptionError(
            f"corners is {corners!r}; give eight numbers: x and y of the {', '.join(_CORNERS)}."
        ) from None
    for name, (x, y) in zip(_CORNERS, given, strict=True):
        if not (0 <= x <= columns and 0 <= y <= rows):
            raise OptionError(
                f"{photo.name}: is {size_text(photo.shape)}, so the {name} corner {x:g},{y:g} lies "
                "outside it; give x and y in pixels from its top left."
            )
    sides = np.roll(given, -1, axis=0) - given
    following = np.roll(sides, -1, axis=0)
    if (sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0] < 1).any():
        raise OptionError(
            f"{photo.name}: the corners cross, or do not go clockwise round an area; give them in "
            f"the order {', '.join(_CORNERS)}."
        )
    return given


def natural_shape(corners: NDArray) -> Shape:
    """The mean lengths of opposite sides."""
    top, right, bottom, left = np.hypot(*(np.roll(corners, -1, axis=0) - corners).T)
    return max(1, round((left + right) / 2)), max(1, round((top + bottom) / 2))


def rectified(photo: Texture, corners: NDArray, shape: Shape, is_smooth: bool) -> Texture:
    """Smooth values come back as floats, by cubic splines. Categories take the nearest pixel."""
    from scipy import ndimage
    from skimage.transform import estimate_transform

    rows, columns = shape
    frame = np.array([(0, 0), (columns, 0), (columns, rows), (0, rows)], float)
    matrix = estimate_transform("projective", frame, corners).params
    y, x = (line + 0.5 for line in np.indices(shape, sparse=True))
    across, down, depth = (a * x + b * y + c for a, b, c in matrix)
    where = np.array([down / depth - 0.5, across / depth - 0.5])
    nearest = tuple(
        np.rint(line).astype(np.intp).clip(0, side - 1)
        for line, side in zip(where, photo.shape, strict=True)
    )
    missing = None if photo.missing is None else photo.missing[nearest]
    if not is_smooth:
        return photo.with_values(photo.pixels[nearest], missing)
    pixels = filled(photo.pixels, photo.known)
    # Against aliasing, with the width that scikit-image's resize takes. The corners may be turned
    # any way in the photograph, so the blur is the same along both axes.
    sigma = max(np.min(np.divide(natural_shape(corners), shape)) - 1, 0) / 2
    planes = []
    for plane in np.moveaxis(pixels, -1, 0):
        plane = ndimage.gaussian_filter(plane.astype(np.promote_types(plane.dtype, "f4")), sigma)
        planes.append(ndimage.map_coordinates(plane, where, mode="reflect"))
    return photo.with_values(np.stack(planes, axis=-1), missing)
