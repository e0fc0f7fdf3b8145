"""Uneven light: noticing it, and taking it out."""

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import warn
from texsyn.data.luminance import luminance
from texsyn.data.texture import Texture
from texsyn.measure.variogram import variogram

# Light is judged on this many blocks a side, each of which should hold several of the texture's
# elements. Light is taken out on a finer grid of blocks.
_JUDGED_BLOCKS, _FLATTENED_BLOCKS = 6, 48
_LEAST_JUDGED_SIDE = 48
# Light shows as blotches once a smooth trend explains this share of the blocks' variance, and its
# standard deviation is this share of the texture's contrast and of the mean. None of 22 evenly lit
# textures passes all three tests, and each does under a ramp of 30% either way.
_EXPLAINED, _OF_CONTRAST, _OF_MEAN = 0.7, 0.35, 0.05
# Terrain has a trend too, but goes on rising at every scale. Its variogram at a 64th of the side
# was under 0.14 of that at an eighth in 15 crops of three height maps, and over 0.18 in
# photographs.
_TERRAIN_RISE = 0.16
# The width of the window that estimates the light, as a share of the picture's side. It follows
# a soft shadow, and leaves alone what is smaller than about a quarter of the picture.
_WINDOW = 1 / 10


def warn_of_uneven_light(picture: Texture, *, is_filled: bool, blend: bool) -> None:
    if picture.storage.is_grid or picture.is_volume or (is_filled and blend):
        return
    if min(picture.shape) >= _LEAST_JUDGED_SIDE and _is_unevenly_lit(picture):
        remedy = "use `texsyn prepare --flatten` on it first"
        remedy = f"add --blend, or {remedy}" if is_filled else remedy
        warn(f"{picture.name}: is unevenly lit, which will show as blotches; {remedy}.")


def _is_unevenly_lit(picture: Texture) -> bool:
    step = -(-max(picture.shape) // 512)  # 512 pixels a side are enough for the block means
    shades = luminance(picture.pixels[::step, ::step], picture.has_alpha)
    visible = _lit_pixels(picture)[::step, ::step]
    means, weights = _known_block_means(shades[..., None], visible, _JUDGED_BLOCKS)
    has_data = weights > weights.max() / 2
    y, x = np.nonzero(has_data)
    if len(y) < has_data.size / 2:
        return False
    terms = np.column_stack([np.ones_like(y), y, x, y * y, y * x, x * x])
    means = means[has_data, 0]
    variance = (terms @ np.linalg.lstsq(terms, means)[0]).var()
    texture_variance = shades[visible].var() - variance
    return bool(
        variance > _EXPLAINED * means.var()
        and variance > _OF_CONTRAST**2 * texture_variance
        and variance > (_OF_MEAN * means.mean()) ** 2
        and not _is_terrain(picture.pixels[::step, ::step], shades, visible)
    )


def _is_terrain(pixels: NDArray, shades: NDArray, visible: NDArray) -> bool:
    if pixels.shape[2] > 2 and (pixels[..., 1:3] != pixels[..., :1]).any():  # it has colours
        return False
    near, far = (
        sum(variogram([shades[..., None]], [visible], axis, lag) for axis in (0, 1))
        for lag in (max(min(shades.shape) // parts, 1) for parts in (64, 8))
    )
    return near < _TERRAIN_RISE * far


def flattened(colours: NDArray, texture: Texture) -> NDArray:
    """Float (rows, columns, channels) with even light, and the same mean in each channel.

    Light multiplies a surface's colour, and still does after a gamma curve. So the colours are
    divided by their local mean. A grid with negative values has its trend subtracted instead.
    """
    from scipy import ndimage

    visible = _lit_pixels(texture)
    means, weights = _known_block_means(colours, visible, _FLATTENED_BLOCKS)
    is_light = not texture.storage.is_grid or colours[visible].min() >= 0
    if is_light:  # the floor keeps a black area from being amplified without limit
        means = np.log(np.maximum(means, means.max() / 1000 or 1))
    trend = _local_planes(means, weights)
    trend += _local_planes(means - trend, weights)  # a second pass follows curvature too
    zoom = np.divide(texture.shape, trend.shape[:2])
    planes = [
        ndimage.zoom(plane, zoom, np.float32, order=1, mode="nearest", grid_mode=True)
        for plane in np.moveaxis(trend - trend.mean(axis=(0, 1)), -1, 0)
    ]
    wanted = colours[visible].mean(axis=0, dtype=np.float64)
    if not is_light:
        even = colours - np.stack(planes, axis=-1)
        return even + (wanted - even[visible].mean(axis=0, dtype=np.float64))
    even = colours / np.exp(np.stack(planes, axis=-1))
    return even * (wanted / np.maximum(even[visible].mean(axis=0, dtype=np.float64), 1e-30))


def _lit_pixels(texture: Texture) -> NDArray:
    uses_alpha = texture.has_alpha and texture.pixels[..., -1].any()
    return texture.known & (texture.pixels[..., -1] > 0) if uses_alpha else texture.known


def _known_block_means(values: NDArray, known: NDArray, blocks: int) -> tuple[NDArray, NDArray]:
    """The mean of each block, and how many pixels it has."""
    sums, counts = np.where(known[..., None], values, 0), known
    for axis, side in enumerate(known.shape):
        starts = np.arange(min(blocks, side)) * side // min(blocks, side)
        sums = np.add.reduceat(sums, starts, axis, dtype=np.float64)
        counts = np.add.reduceat(counts, starts, axis, dtype=np.float64)
    return sums / np.maximum(counts, 1)[..., None], counts


def _local_planes(values: NDArray, weights: NDArray) -> NDArray:
    """Local linear regression, which unlike a blur follows a ramp right up to the edges."""
    shape = weights.shape
    lags = [(np.arange(side) - np.arange(side)[:, None]) / (_WINDOW * side) for side in shape]
    rows, columns = ([np.exp(-(lag**2) / 2) * lag**power for power in range(3)] for lag in lags)
    powers = (0, 0), (1, 0), (0, 1)

    def moment(field: NDArray, down: int, across: int) -> NDArray:
        return np.einsum("ay,bx,yx...->ab...", rows[down], columns[across], field, optimize=True)

    normal = np.array([[moment(weights, a + c, b + d) for c, d in powers] for a, b in powers])
    right = np.array([moment(weights[..., None] * values, *power) for power in powers])
    inverse = np.linalg.pinv(np.moveaxis(normal, (0, 1), (2, 3)), 1e-8, hermitian=True)
    return (inverse @ np.moveaxis(right, 0, 2))[:, :, 0]
