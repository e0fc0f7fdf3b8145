"""Layers of a material that are a whole number of times larger or smaller than its sample."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import TexsynError
from texsyn.data.limits import Shape, check_shape, size_text
from texsyn.data.source_map import SourceMap
from texsyn.data.texture import Texture
from texsyn.methods.replay.source_cells import SourceCells


def size_ratio(images: Sequence[Texture], shapes: Sequence[Shape], owner: str) -> Fraction:
    """How many times larger than `shapes` all the images are."""
    ratio = Fraction(max(images[0].shape), max(shapes[0]))
    ratio = Fraction(round(ratio)) if ratio >= 1 else Fraction(1, round(1 / ratio))
    for image, shape in zip(images, shapes, strict=True):
        is_related = len(shape) == len(image.shape) == 2 and all(
            abs(side - ratio * wanted) < 1 for side, wanted in zip(image.shape, shape, strict=True)
        )
        if not is_related and (image.shape != shape or ratio != 1):
            raise TexsynError(
                f"{image.name}: is {size_text(image.shape)}, but {owner} {size_text(shape)}; "
                "give a layer of that size, or of a whole multiple or fraction of it."
            )
    return ratio


def resized_map(source_map: SourceMap, ratio: Fraction, shapes: Sequence[Shape]) -> SourceMap:
    """The same arrangement for images of `shapes`, which are `ratio` times as large."""
    if ratio == 1:
        return source_map
    factor, old_shape = float(ratio), source_map.source.shape
    # An odd side is halved as the layer's side was, so that a filled layer keeps its size.
    new_sides = dict(zip(np.ravel(source_map.shapes), np.ravel(shapes).tolist(), strict=True))
    shape = check_shape(tuple(new_sides.get(n, max(1, round(n * ratio))) for n in old_shape))
    centres = [(line + 0.5) / factor - 0.5 for line in np.indices(shape, sparse=True)]
    nearest = tuple(
        np.ceil(centre - 0.5).astype(np.intp).clip(0, side - 1)
        for centre, side in zip(centres, old_shape, strict=True)
    )
    cells = SourceCells.of(source_map).take(nearest)
    exact = cells._replace(offset=np.zeros((*shape, 2))) if cells.offset is None else cells
    rests = zip(centres, nearest, source_map.stretch or (1, 1), strict=True)
    row, column = exact.moved(0, *((at - near) / stretch for at, near, stretch in rests)).exact()
    cells = cells.at((row + 0.5) * factor - 0.5, (column + 0.5) * factor - 0.5).within(shapes)[0]
    kept, inactive = source_map.kept, source_map.inactive
    if kept is not None and ratio < 1:  # a pixel that shows any of the hole is made anew
        starts = [np.arange(side) * ratio.denominator for side in shape]
        for axis, start in enumerate(starts):
            kept = np.logical_and.reduceat(kept, start.clip(0, old_shape[axis] - 1), axis)
    elif kept is not None:
        kept = kept[nearest]
    return replace(
        cells.as_map(shapes),
        version=source_map.version,
        stretch=source_map.stretch,
        wrap=source_map.wrap,
        origin=source_map.origin,
        kept=kept,
        inactive=None if inactive is None else inactive[nearest],
        spacing=source_map.spacing and tuple(step / factor for step in source_map.spacing),
    )


def stretched_map(source_map: SourceMap, shape: Shape) -> SourceMap:
    """The same arrangement of a picture, stretched along each axis to `shape`."""
    old_shape = source_map.source.shape
    stretch = tuple(new / old for new, old in zip(shape, old_shape, strict=True))
    lines = zip(np.indices(shape, sparse=True), stretch, strict=True)
    centres = [(line + 0.5) / factor - 0.5 for line, factor in lines]
    nearest = tuple(np.floor(centre + 0.5).astype(np.intp) for centre in centres)
    cells = SourceCells.of(source_map).take(nearest)
    if cells.offset is None:
        ones = np.ones(shape, np.float32)
        cells = cells._replace(angle=ones * 0, scale=ones, offset=np.zeros((*shape, 2)))
    exact = cells.moved(0, centres[0] - nearest[0], centres[1] - nearest[1])
    inside = exact.within(source_map.shapes)[0]
    assert inside.offset is not None
    return replace(
        source_map,
        source=cells.source,
        turn=cells.turn,
        row=inside.row.astype(np.uint16),
        column=inside.column.astype(np.uint16),
        angle=cells.angle,
        scale=cells.scale,
        offset=inside.offset.astype(np.float16),
        stretch=stretch,
    )


def resampled(pixels: NDArray, shape: Shape) -> NDArray:
    """Resize the leading axes of `pixels` to `shape`, by taking the nearest pixel."""
    if pixels.shape[: len(shape)] == shape:
        return pixels
    lines = zip(np.indices(shape, sparse=True), shape, pixels.shape, strict=False)
    return pixels[tuple((2 * line + 1) * old // (2 * new) for line, new, old in lines)]
