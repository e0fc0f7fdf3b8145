"""Values between the pixels of a source image, for patterns that are turned or scaled."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.data.nearest import filled
from texsyn.data.texture import Texture
from texsyn.methods.replay.source_cells import SourceCells


class Splines:
    """Cubic splines through some channels of the images. Linear ones would blur fine detail."""

    def __init__(self, images: Sequence[Texture], channels: NDArray) -> None:
        self._images, self._channels = images, channels
        self._coefficients: dict[tuple[int, float], NDArray] = {}

    def interpolate(self, places: SourceCells, pixels: NDArray) -> None:
        """Correct the float `pixels` of those places that lie between pixels, or are shrunk."""
        from scipy import ndimage

        assert places.offset is not None
        assert places.scale is not None
        shrinking = np.minimum(places.scale, 1)
        is_between = places.offset.any(axis=-1) | (shrinking < 1)
        scales = [1.0] if shrinking.min(initial=1) == 1 else np.unique(shrinking).tolist()
        for source in range(len(self._images)):
            for scale in scales:
                own = is_between & (places.source == source) & (shrinking == scale)
                if not own.any():
                    continue
                chosen, coefficients = places.take(own), self._coefficients_of(source, scale)
                where = np.array([*chosen.indices[:-2], *chosen.exact()])
                for channel, spline in zip(self._channels, coefficients, strict=True):
                    pixels[..., channel][own] = ndimage.map_coordinates(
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
            if scale < 1:  # against aliasing, with the width that scikit-image's resize takes
                planes = ndimage.gaussian_filter(planes, (1 / scale - 1) / 2, axes=(-2, -1))
            splines = [ndimage.spline_filter(plane, mode="mirror") for plane in planes]
            self._coefficients[source, scale] = np.array(splines)
        return self._coefficients[source, scale]
