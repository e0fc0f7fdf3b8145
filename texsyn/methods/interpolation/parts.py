"""An enlarged texture as the sum of a harmonic and a random part."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import check_choice
from texsyn.data.texture import Image, Texture, as_texture
from texsyn.measure.plots.figures import styled
from texsyn.methods.interpolation.alignment import found_alignment
from texsyn.methods.interpolation.figures import draw_periodogram
from texsyn.methods.interpolation.harmonic import find_harmonic
from texsyn.methods.interpolation.peaks import periodogram
from texsyn.methods.interpolation.planes import ALPHAS, colour_planes, filled_colours, separate_maps

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def interpolation_parts(
    image: Image,
    result: Image,
    *,
    tile: bool = False,
    pixels: str | None = None,
    alpha: str = "opacity",
) -> tuple[Texture, Texture, "Figure"]:
    """Split an enlargement into its harmonic and random parts, as `--save-parts` does.

    Parameters
    ----------
    image : Texture or array of shape (rows, columns[, channels])
        The small image.
    result : Texture or array
        What `interpolate` made of it.
    tile : bool, default False
        As it was given to `interpolate`.
    pixels : {"points", "areas"}, optional
        What the image's pixels are. By default they are points if the result is 2, 4 or 8 times as
        large, and areas otherwise.
    alpha : {"opacity", "data"}, default "opacity"
        As it was given to `interpolate`.

    Returns
    -------
    harmonic, random : Texture
        Their sum is the result. Those of a grid are floats. Those of a picture are pictures
        without alpha, and in the random one mid-grey stands for 0.
    periodogram : matplotlib.figure.Figure
        The periodogram of `image`, with the peaks that make up the harmonic part.

    Examples
    --------
    >>> large = texsyn.interpolate(field, seed=1)
    >>> harmonic, random, periodogram = texsyn.interpolation_parts(field, large)
    >>> np.allclose(harmonic.values + random.values, large, atol=1e-5)
    True
    """
    check_choice("alpha", alpha, ALPHAS)
    source, enlarged = as_texture(image), as_texture(result, "the result")
    alignment = found_alignment(source, enlarged, pixels, tile)
    source, enlarged = (separate_maps(texture, alpha)[0] for texture in (source, enlarged))
    units, planes = colour_planes(source, tile)
    waves = find_harmonic(planes, tile, alignment.areas)
    fine = np.zeros((len(planes), *enlarged.shape))
    waves.add_to(fine, (*alignment.factors, alignment.areas))
    harmonic = fine.transpose(1, 2, 0) * units.unit + units.base
    random = filled_colours(enlarged) - harmonic
    if not enlarged.storage.is_grid:
        random += (enlarged.white + 1) // 2
    with styled():
        figure = draw_periodogram(periodogram(planes, tapered=True), waves.peaks)
    return _stored(harmonic, enlarged), _stored(random, enlarged), figure


def _stored(pixels: NDArray, result: Texture) -> Texture:
    if result.storage.is_grid:
        pixels = pixels.astype(np.promote_types(result.values.dtype, np.float32))
    else:
        pixels = np.rint(pixels.clip(0, result.white)).astype(result.values.dtype)
    storage = replace(result.storage, palette=False, bit_depth=None)
    return Texture(pixels[..., 0] if pixels.shape[2] == 1 else pixels, result.missing, storage)
