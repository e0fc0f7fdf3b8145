"""One layer of a material, such as its colour or its height, ready to be replayed."""

import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from texsyn.core.bands import in_bands
from texsyn.core.workers import Workers
from texsyn.data.conversion import common_form, in_type, stored_like
from texsyn.data.geometry import placed, shifted
from texsyn.data.limits import Shape
from texsyn.data.magnitude import extreme_exponents, times_two_to
from texsyn.data.nearest import filled
from texsyn.data.source_map import SourceMap
from texsyn.data.texture import Mask, Texture
from texsyn.data.variables import split_variables
from texsyn.methods.replay.blending import Blending
from texsyn.methods.replay.normals import as_normals
from texsyn.methods.replay.resizing import resized_map, size_ratio
from texsyn.methods.replay.source_cells import SourceCells
from texsyn.methods.replay.trend import Measurement, gap_depth, split_measurement

# The bands of a replay want the same spline at the same time, and only one should compute it.
_SPLINES_LOCK = threading.Lock()


class _Splines:
    """Cubic splines through some channels of the images. Linear ones would blur fine detail."""

    def __init__(self, images: Sequence[Texture], channels: NDArray) -> None:
        self._images, self._channels = images, channels
        self._coefficients: dict[tuple[int, float], NDArray] = {}

    def interpolate(self, cells: SourceCells, pixels: NDArray) -> None:
        """Interpolate the float `pixels` of the `cells` that lie between pixels, or are shrunk."""
        from scipy import ndimage

        assert cells.offset is not None
        assert cells.scale is not None
        shrinking = np.minimum(cells.scale, 1)
        is_between = cells.offset.any(axis=-1) | (shrinking < 1)
        scales = [1.0] if shrinking.min(initial=1) == 1 else np.unique(shrinking).tolist()
        for source in range(len(self._images)):
            for scale in scales:
                is_chosen = is_between & (cells.source == source) & (shrinking == scale)
                if not is_chosen.any():
                    continue
                chosen = cells.take(is_chosen)
                with _SPLINES_LOCK:
                    coefficients = self._coefficients_of(source, scale)
                where = np.array([*chosen.indices[:-2], *chosen.exact()])
                for channel, spline in zip(self._channels, coefficients, strict=True):
                    pixels[..., channel][is_chosen] = ndimage.map_coordinates(
                        spline, where, mode="mirror", prefilter=False
                    )

    def _coefficients_of(self, source: int, scale: float) -> NDArray:
        from scipy import ndimage

        if (source, scale) not in self._coefficients:
            image = self._images[source]
            pixels = image.pixels[..., self._channels]
            if image.known.any():
                pixels = filled(pixels, image.known)
            planes = np.moveaxis(pixels, -1, 0).astype(np.float64)
            if scale < 1:  # blur against aliasing, as widely as scikit-image's resize does
                planes = ndimage.gaussian_filter(planes, (1 / scale - 1) / 2, axes=(-2, -1))
            splines = [ndimage.spline_filter(plane, mode="mirror") for plane in planes]
            self._coefficients[source, scale] = np.array(splines)
        return self._coefficients[source, scale]


class Layer:
    """One image for each source of a map. With a `convention`, the images are normal maps.

    `shapes` are the sources' shapes, and `owner` introduces them in an error, as in "wall.png is".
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
        self._template = template = common_form(images)
        self.images = [stored_like(image, template) for image in images]
        self.normals = as_normals(self.images[0], convention) if convention else None
        self.variables = split_variables(self.images, "continuous" if convention else kind)
        spans = [variable.span for variable in self.variables if variable.categories is None]
        channels = [n for span in spans for n in range(span.start, span.stop)]
        self._continuous = np.array(channels, int)
        is_opacity = template.has_alpha and not (convention and template.channels == 2)
        self._levelled = self._continuous[:-1] if is_opacity else self._continuous
        self._exponents = extreme_exponents(self.images)
        self._tamed = [
            image.with_values(times_two_to(image.values, -self._exponents), image.missing)
            for image in self.images
        ]
        """The images in the units in which they are blended and interpolated."""
        self._splines = _Splines(self._tamed, self._continuous)

    @property
    def can_blend(self) -> bool:
        return len(self._levelled) > 0

    def replay(self, source_map: SourceMap, blend: bool, workers: Workers) -> Texture:
        source_map = resized_map(source_map, self.ratio, [image.shape for image in self.images])
        cells, shape, kept = SourceCells.of(source_map), source_map.source.shape, source_map.kept
        levelled = self._levelled_channels(blend)
        missing = source_map.inactive
        if any(image.missing is not None for image in self.images):
            gaps = ~cells.gather([image.known for image in self.images])
            missing = gaps if missing is None else gaps | missing
        is_changed = len(self._continuous) > 0 and (len(levelled) > 0 or cells.offset is not None)
        floats = self._computed(source_map, levelled, missing, workers) if is_changed else None
        pixels = np.empty((*shape, self._template.channels), self._template.values.dtype)

        def finish(band: slice) -> None:
            part = cells.take(band)
            pixels[band] = copied = part.gather([image.pixels for image in self.images])
            if floats is not None:
                self._store(floats[band], pixels[band])
                if kept is not None:
                    pixels[band][kept[band]] = copied[kept[band]]
            elif self.normals is not None:
                self.normals.turn(pixels[band], part.turn, angles=None)

        in_bands(finish, shape, workers)
        result = self._placed(source_map, pixels, missing)
        if is_changed or self.normals is not None:  # the palette lacks the new colours
            result = replace(result, storage=replace(result.storage, palette=False))
        return result

    def following_trend(self, filled: int, kept: Mask, inactive: Mask | None) -> "Layer":
        """This layer as it fills the gaps of data, in the image with the number `filled`."""
        gaps = ~kept if inactive is None else ~kept & ~inactive
        if not self.can_blend or self.ratio != 1 or self.normals or self._template.has_alpha:
            return self
        known = [image.known for image in self.images]
        known[filled] = known[filled] & kept
        if not gaps.any() or not all(mask.any() for mask in known):
            return self
        depth, no_data, measurements = gap_depth(gaps), self._template.storage.no_data, {}
        with np.errstate(all="ignore"):  # a missing pixel may hold anything
            for channel in self._continuous.tolist():
                images = [image.pixels[..., channel] for image in self.images]
                if measurement := split_measurement(images, known, filled, depth, no_data):
                    measurements[channel] = measurement
            return TrendedLayer(self, measurements) if measurements else self

    def _levelled_channels(self, blend: bool) -> NDArray:
        return self._levelled if blend else self._levelled[:0]

    def _computed(
        self, source_map: SourceMap, channels: NDArray, missing: Mask | None, workers: Workers
    ) -> NDArray:
        """The pixels as tamed floats, after any interpolation, with `channels` levelled."""
        cells, shape = SourceCells.of(source_map), source_map.source.shape
        usable, splines = self._usable(source_map), self._splines
        if source_map.kept is not None and cells.offset is not None:
            # Pixels that were painted out must not leak into the interpolation beside them.
            images = [image.without(~mask) for image, mask in zip(self._tamed, usable, strict=True)]
            splines = _Splines(images, self._continuous)
        # Each channel lies together in memory, since they are levelled one by one.
        dtype = np.promote_types(self._template.values.dtype, np.float32)
        planes = np.empty((self._template.channels, *shape), dtype)
        pixels = np.moveaxis(planes, 0, -1)

        def read(band: slice) -> None:
            pixels[band] = self._read(cells.take(band), splines)

        def read_beyond(beyond: SourceCells) -> tuple[NDArray, Mask]:
            beyond, inside = beyond.within(source_map.shapes)
            return self._read(beyond, splines)[..., channels], inside & beyond.gather(usable)

        in_bands(read, shape, workers)
        if len(channels):
            blending = Blending(source_map, None if missing is None else ~missing, workers)
            blending.level([planes[channel] for channel in channels], read_beyond)
            for channel in channels if self._template.values.dtype == np.uint8 else ():
                blending.smooth_terraces(planes[channel])
        return pixels

    def _store(self, floats: NDArray, pixels: NDArray) -> None:
        """Put what `_computed` gives into the continuous channels of `pixels`."""
        if self.normals is not None:
            self.normals.normalise(floats)
        for channel in self._continuous:
            values = times_two_to(floats[..., channel], self._exponents[channel])
            pixels[..., channel] = in_type(values, self._template)

    def _read(self, cells: SourceCells, splines: _Splines) -> NDArray:
        pixels = cells.gather([image.pixels for image in self._tamed])
        pixels = pixels.astype(np.promote_types(pixels.dtype, np.float32))
        if cells.offset is not None:
            splines.interpolate(cells, pixels)
        if self.normals is not None:
            self.normals.turn(pixels, cells.turn, cells.angle)
        return pixels

    def _usable(self, source_map: SourceMap) -> list[Mask]:
        """The pixels of each image that have data, and were not painted out."""
        usable = [image.known for image in self.images]
        if source_map.kept is not None and source_map.kept.any():
            cells = SourceCells.of(source_map).take(source_map.kept)
            number = int(cells.source[0])
            was_kept = np.zeros_like(usable[number])
            was_kept[cells.indices] = True
            usable[number] = usable[number] & was_kept
        return usable

    def _placed(self, source_map: SourceMap, pixels: NDArray, missing: Mask | None) -> Texture:
        """A texture that is stored like the images, and lies where a filled one does."""
        values = pixels if self._template.has_channel_axis else pixels[..., 0]
        is_volume = source_map.source.ndim == 3
        result = Texture(values, None, self._template.storage, self.images[0].name, is_volume)
        if source_map.kept is not None and source_map.kept.any():
            cell = np.unravel_index(np.argmax(source_map.kept), source_map.kept.shape)
            first = SourceCells.of(source_map).take(cell)
            original = self.images[int(first.source)]
            result = replace(result, storage=original.storage)
            starts = np.subtract(cell, first.indices, dtype=np.int64).tolist()
            sides = zip(starts, original.shape, strict=True)
            result = shifted(result, tuple(slice(start, start + side) for start, side in sides))
        result = placed(result, source_map.origin, source_map.spacing)
        return result if missing is None else result.without(missing)


class TrendedLayer(Layer):
    """A layer whose `images` hold only the detail of its measurements, by their channel's number.

    So the detail is what a synthesis compares and copies. A replay puts it on the trend.
    """

    def __init__(self, plain: Layer, measurements: dict[int, Measurement]) -> None:
        self._plain, self._measurements = plain, measurements
        details = []
        for number, image in enumerate(plain.images):
            pixels = image.pixels.astype(np.promote_types(image.values.dtype, np.float32))
            for channel, measurement in measurements.items():
                pixels[..., channel] = measurement.details[number]
            details.append(image.with_values(pixels.reshape(image.values.shape), image.missing))
        super().__init__(details, [image.shape for image in details], "", None, "continuous")
        self.variables = plain.variables
        self._continuous = self._levelled = plain._continuous
        self._splines = _Splines(self._tamed, self._continuous)

    @property
    def trends(self) -> list[NDArray]:
        """The trends of the image that is filled."""
        return [one.trend for one in self._measurements.values() if one.trend is not None]

    def replay(self, source_map: SourceMap, blend: bool, workers: Workers) -> Texture:
        detail = super().replay(source_map, blend, workers)
        if source_map.kept is None:  # this is a turned piece of a sample, which has no trend
            return detail
        result = self._plain.replay(source_map, False, workers)
        made = ~source_map.kept & detail.known
        for channel in self._continuous.tolist():
            values = detail.pixels[..., channel]
            if channel in self._measurements:
                with np.errstate(all="ignore"):
                    values = self._measurements[channel].restored(values)
            result.pixels[made, channel] = in_type(values[made], result)
        return replace(result, storage=replace(result.storage, palette=False))

    def _levelled_channels(self, blend: bool) -> NDArray:
        smooth = [channel for channel, one in self._measurements.items() if one.is_smooth]
        return self._levelled if blend else np.array(smooth, int)
