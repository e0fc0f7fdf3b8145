"""Holes, hard data and sample masks, reduced to two facts that every method understands.

A sample's `missing` pixels may not be learnt from, and a canvas's `fixed` pixels may not change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from texsyn.categories import find_levels, label_pixels, level_text
from texsyn.errors import OptionError, TexsynError, warn
from texsyn.limits import check_shape, size_text
from texsyn.texture import Image, Mask, Texture, as_texture


@dataclass(frozen=True, eq=False)
class Canvas:
    """The image to be made. Without constraints, `values` and `fixed` are None."""

    shape: tuple[int, int]
    template: Texture
    """Outputs are stored as this is: the image to fill, or else the sample."""
    values: NDArray | None = None
    """(rows, columns, channels), meaningful where `fixed`."""
    fixed: Mask | None = None
    is_fill: bool = False
    """The known pixels of `template` are among the fixed ones."""

    def finish(self, pixels: NDArray) -> NDArray:
        """Put the fixed values into (rows, columns, channels), and give it the template's axes."""
        if self.values is not None and self.fixed is not None:
            np.copyto(pixels, self.values, where=self.fixed[..., None])
        return pixels if self.template.values.ndim == 3 else pixels[..., 0]


@dataclass(frozen=True, eq=False)
class Job:
    samples: list[Texture]
    """All with the channels and type of the canvas."""
    levels: NDArray | None
    """The categories as (levels, channels), or None if the samples are continuous."""
    canvas: Canvas


@dataclass(frozen=True, eq=False)
class NamedPoints:
    """Points that stand for their array, and that messages call by their file's name."""

    rows: NDArray
    name: str

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray:
        return np.array(self.rows, dtype, copy=copy)


def prepare_job(
    samples: Sequence[Image],
    *,
    shape: tuple[int, int] | None = None,
    kind: str = "auto",
    fill: Image | None = None,
    hole: Image | None = None,
    points: ArrayLike | None = None,
    sample_mask: Image | None = None,
) -> Job:
    """Check a resampler's inputs against each other. Masks apply to the first sample."""
    if len(samples) == 0:
        raise OptionError("there is no sample; give at least one.")
    textures = [as_texture(sample, "the sample") for sample in samples]
    target = None if fill is None else as_texture(fill, "the image to fill")
    if hole is not None and target is None:
        target = textures[0]
    if target is not None and hole is not None:
        gaps = as_mask(hole, target, "the hole")
        # What is to be painted out of a picture must not be learnt from that picture.
        textures = [
            texture.without(gaps) if same_picture(texture, target) else texture
            for texture in textures
        ]
        target = target.without(gaps)
    if sample_mask is not None:
        textures[0] = apply_sample_mask(textures[0], sample_mask)
    for texture in textures:
        if texture.missing is not None and texture.missing.all():
            raise TexsynError(
                f"{texture.name}: no pixel is left to learn from; "
                "use a smaller hole, a wider sample mask or another sample."
            )
    template = target or richest(textures)
    textures = [stored_like(texture, template) for texture in textures]
    levels = find_levels(textures, kind)
    if target is None and shape is None:
        shape = textures[0].shape
    canvas = make_canvas(template, levels, shape=shape, fill=target, points=points)
    return Job(textures, levels, canvas)


def make_canvas(
    template: Texture,
    levels: NDArray | None,
    *,
    shape: tuple[int, int] | None = None,
    fill: Texture | None = None,
    points: ArrayLike | None = None,
) -> Canvas:
    """Fix the known pixels of `fill`, and `points`: rows of (row, column, value...)."""
    values = fixed = None
    if fill is None:
        shape = check_shape(template.shape if shape is None else shape)
    else:
        if shape is not None and check_shape(shape) != fill.shape:
            raise OptionError(
                f"{fill.name}: is {size_text(fill.shape)}, but the size asked for is "
                f"{size_text(shape)}; a filled image keeps its size, so leave out --size."
            )
        template, shape, values, fixed = fill, fill.shape, fill.pixels.copy(), fill.known
        if fixed.all():
            warn(f"{fill.name}: there is nothing to fill, so it comes back unchanged.")
        elif levels is not None:
            _check_codes(fill.known_pixels(), levels, fill.name)
    if points is not None and np.size(points):
        if values is None or fixed is None:
            values = np.zeros((*shape, template.channels), template.values.dtype)
            fixed = np.zeros(shape, bool)
        name = points.name if isinstance(points, NamedPoints) else "the points"
        _place_points(np.asarray(points, np.float64), name, values, fixed, levels)
    return Canvas(shape, template, values, fixed, is_fill=fill is not None)


def as_mask(mask: Image, texture: Texture, role: str) -> Mask:
    """The true or white pixels of `mask`, which must have the size of `texture`."""
    given = as_texture(mask, role)
    if given.shape != texture.shape:
        raise TexsynError(
            f"{given.name}: is {size_text(given.shape)}, but {texture.name} is "
            f"{size_text(texture.shape)}; give a mask of the same size."
        )
    if given.values.dtype == bool and given.values.ndim == 2:
        return given.values
    shades = given.pixels[..., : given.channels - given.has_alpha].mean(axis=2)
    if given.has_alpha:
        alpha = given.pixels[..., -1] / given.white
        # A shape painted in one colour on a clear layer is told by its opacity alone.
        one_colour = np.ptp(shades) == 0 and np.ptp(alpha) > 0
        shades = alpha if one_colour else shades * alpha
    shades = np.where(given.known, shades, 0)
    brightest = shades.max()
    # Halfway forgives JPEG's ringing and soft brushes. A mask of 0 and 1 has its own scale.
    is_picture = not given.storage.is_grid and brightest > 1
    return shades > (given.white if is_picture else max(brightest, 0)) / 2


def apply_sample_mask(sample: Texture, mask: Image) -> Texture:
    return sample.without(~as_mask(mask, sample, "the sample mask"))


def richest(textures: Sequence[Texture]) -> Texture:
    """The first of those with most channels and bits, in whose terms the others can be said."""
    return max(textures, key=lambda texture: (texture.channels, texture.values.dtype.itemsize))


def stored_like(texture: Texture, template: Texture) -> Texture:
    """`texture` with the channels and type of `template`, if it can be said in them."""
    dtype = template.values.dtype
    if texture.channels == template.channels and texture.values.dtype == dtype:
        return texture
    pixels = texture.pixels
    pictures = not texture.storage.is_grid and not template.storage.is_grid
    if pixels.dtype != dtype:
        pixels = np.where(texture.known[..., None], pixels, 0)
        if pictures:
            pixels = np.rint(pixels * (template.white / texture.white))
        with np.errstate(invalid="ignore"):
            converted = pixels.astype(dtype)
        if not np.allclose(converted, pixels, rtol=1e-6 * (dtype.kind == "f"), atol=0):
            raise TexsynError(
                f"{texture.name}: its values do not fit the {dtype} of {template.name}; "
                "save both in the same format."
            )
        pixels = converted
    if texture.channels != template.channels:
        colours = pixels[..., : texture.channels - texture.has_alpha]
        wanted = template.channels - template.has_alpha
        if colours.shape[2] != wanted and (colours != colours[..., :1]).any():
            raise TexsynError(
                f"{texture.name}: has {texture.channels} channels, but {template.name} has "
                f"{template.channels}; save both in colour, or both in grey."
            )
        layers = [np.broadcast_to(colours[..., :wanted], (*texture.shape, wanted))]
        if template.has_alpha:
            opaque = np.full((*texture.shape, 1), template.white, dtype)
            layers.append(pixels[..., -1:] if texture.has_alpha else opaque)
        pixels = np.concatenate(layers, axis=2)
    values = pixels if template.values.ndim == 3 else pixels[..., 0]
    return replace(texture, values=values, storage=template.storage)


def same_picture(one: Texture, other: Texture) -> bool:
    return one is other or np.array_equal(one.values, other.values, equal_nan=True)


def _check_codes(pixels: NDArray, levels: NDArray, name: str) -> None:
    strangers = pixels[label_pixels(pixels, levels) < 0]
    if len(strangers):
        raise TexsynError(
            f"{name}: the sample has no code {level_text(strangers[0])}; "
            f"use its codes, {', '.join(map(level_text, levels))}."
        )


def _place_points(
    points: NDArray, name: str, values: NDArray, fixed: Mask, levels: NDArray | None
) -> None:
    channels = values.shape[2]
    if points.ndim != 2 or points.shape[1] != 2 + channels or not np.isfinite(points).all():
        raise TexsynError(
            f"{name}: have shape {points.shape}; give rows of {2 + channels} finite numbers: "
            "row, column and a value for each channel."
        )
    cells = np.floor(points[:, :2])
    outside = ((cells < 0) | (cells >= fixed.shape)).any(axis=1)
    if outside.any():
        row, column = cells[outside][0]
        raise TexsynError(
            f"{name}: row {row:g}, column {column:g} is outside the {size_text(fixed.shape)} "
            "grid; remove the point or give a larger --size."
        )
    with np.errstate(invalid="ignore", over="ignore"):
        data = points[:, 2:].astype(values.dtype)
    exact = np.isclose(data, points[:, 2:], rtol=1e-3 * (values.dtype.kind == "f"), atol=0)
    if levels is not None:
        _check_codes(np.where(exact, data, points[:, 2:]), levels, name)
    if not exact.all():
        raise TexsynError(
            f"{name}: the sample stores {values.dtype}, which cannot hold "
            f"{points[:, 2:][~exact][0]:g}; give values as the sample stores them."
        )
    for (row, column), value in zip(cells.astype(int), data, strict=True):
        if fixed[row, column] and (values[row, column] != value).any():
            raise TexsynError(
                f"{name}: row {row}, column {column} is given both "
                f"{level_text(values[row, column])} and {level_text(value)}; keep one of them."
            )
        values[row, column], fixed[row, column] = value, True
