"""One layer of a material, such as its colour or its height, ready to be replayed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.data.conversion import in_type, richest, stored_like
from texsyn.data.geometry import placed, shifted
from texsyn.data.limits import Shape
from texsyn.data.source_map import SourceMap
from texsyn.data.texture import Mask, Texture
from texsyn.data.variables import split_variables
from texsyn.methods.replay.blending import level_seams
from texsyn.methods.replay.normals import as_normals
from texsyn.methods.replay.resizing import resized_map, size_ratio
from texsyn.methods.replay.source_cells import SourceCells
from texsyn.methods.replay.splines import Splines


class Layer:
    """`images` has one image for each source, whose `shapes` those of `owner` are.

    With a `convention`, the layer is a normal map.
    """

    def __init__(
        self,
        images: Sequence[Texture],
        shapes: Sequence[Shape],
        owner: str,
        convention: str | None,
        kind: str = "auto",
    ) -> None:
        self.ratio = size_ratio(images, shapes, owner)
        template = richest(images)
        self._given = list(images)
        self.images = [stored_like(image, template) for image in images]
        self._template = template
        self.normals = as_normals(self.images[0], convention) if convention else None
        self.variables = split_variables(self.images, "continuous" if convention else kind)
        spans = [one.span for one in self.variables if one.categories is None]
        self._smooth = np.array([n for span in spans for n in range(span.start, span.stop)], int)
        """The channels in which values between the sample's make sense."""
        is_opacity = template.has_alpha and not (convention and template.channels == 2)
        self._levelled = self._smooth[:-1] if is_opacity else self._smooth
        self._splines = Splines(self.images, self._smooth)

    @property
    def can_blend(self) -> bool:
        return len(self._levelled) > 0

    def replay(self, source_map: SourceMap, blend: bool = False) -> Texture:
        source_map = resized_map(source_map, self.ratio, [image.shape for image in self.images])
        places, blend = SourceCells.of(source_map), blend and self.can_blend
        missing = source_map.inactive
        if any(image.missing is not None for image in self.images):
            gaps = ~places.gather([image.known for image in self.images])
            missing = gaps if missing is None else gaps | missing
        pixels = copied = places.gather([image.pixels for image in self.images])
        is_changed = len(self._smooth) > 0 and (blend or places.offset is not None)
        if is_changed:
            with np.errstate(all="ignore"):  # a missing pixel may hold anything
                pixels = self._stored(self._computed(source_map, places, blend, missing), copied)
            if source_map.kept is not None:
                pixels[source_map.kept] = copied[source_map.kept]
        elif self.normals is not None:
            self.normals.turn(pixels, places.turn, None)
        result = self._placed(source_map, pixels, missing)
        if is_changed or self.normals is not None:  # these are new colours
            result = replace(result, storage=replace(result.storage, palette=False))
        return result

    def _computed(
        self, source_map: SourceMap, places: SourceCells, blend: bool, missing: Mask | None
    ) -> NDArray:
        usable, splines = self._usable(source_map), self._splines
        if source_map.kept is not None and places.offset is not None:
            # What was painted out must not reach the values between the pixels beside it.
            images = [one.without(~own) for one, own in zip(self.images, usable, strict=True)]
            splines = Splines(images, self._smooth)
        pixels = self._read(places, splines)
        if blend:

            def read_beyond(beyond: SourceCells) -> tuple[NDArray, Mask]:
                beyond, inside = beyond.within(source_map.shapes)
                values = self._read(beyond, splines)[..., self._levelled]
                return values, inside & beyond.gather(usable)

            pixels[..., self._levelled] += level_seams(
                pixels[..., self._levelled],
                places,
                read_beyond,
                source_map.wrap or (False,) * places.source.ndim,
                source_map.kept,
                None if missing is None else ~missing,
            )
        if self.normals is not None:
            self.normals.normalise(pixels)
        return pixels

    def _read(self, places: SourceCells, splines: Splines) -> NDArray:
        pixels = places.gather([image.pixels for image in self.images])
        pixels = pixels.astype(np.promote_types(pixels.dtype, np.float32))
        if places.offset is not None:
            splines.interpolate(places, pixels)
        if self.normals is not None:
            self.normals.turn(pixels, places.turn, places.angle)
        return pixels

    def _usable(self, source_map: SourceMap) -> list[Mask]:
        """The pixels of each image that have data, and were not painted out."""
        usable = [image.known for image in self.images]
        if source_map.kept is not None and source_map.kept.any():
            places = SourceCells.of(source_map).take(source_map.kept)
            number = int(places.source[0])
            was_kept = np.zeros_like(usable[number])
            was_kept[places.indices] = True
            usable[number] = usable[number] & was_kept
        return usable

    def _stored(self, pixels: NDArray, copied: NDArray) -> NDArray:
        result = copied.copy()
        result[..., self._smooth] = in_type(pixels[..., self._smooth], self._template)
        return result

    def _placed(self, source_map: SourceMap, pixels: NDArray, missing: Mask | None) -> Texture:
        """Stored like the richest image, and lying where the filled one does."""
        values = pixels if self._template.has_channel_axis else pixels[..., 0]
        is_volume = source_map.source.ndim == 3
        result = Texture(values, None, self._template.storage, self.images[0].name, is_volume)
        if source_map.kept is not None and source_map.kept.any():
            cell = np.unravel_index(np.argmax(source_map.kept), source_map.kept.shape)
            first = SourceCells.of(source_map).take(cell)
            filled = self._given[int(first.source)]
            if filled.storage.is_grid == result.storage.is_grid and _is_alike(filled, result):
                result = replace(result, storage=filled.storage)
            starts = [int(own) - int(index) for own, index in zip(cell, first.indices, strict=True)]
            sides = zip(starts, filled.shape, strict=True)
            result = shifted(result, tuple(slice(start, start + side) for start, side in sides))
        result = placed(result, source_map.origin, source_map.spacing)
        return result if missing is None else result.without(missing)


def _is_alike(one: Texture, other: Texture) -> bool:
    return (one.channels, one.values.dtype) == (other.channels, other.values.dtype)
