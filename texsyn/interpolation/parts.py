"""An enlarged texture as the sum of a harmonic and a random part."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from texsyn.interpolation.enlarge import Interpolation
from texsyn.interpolation.harmonic import find_harmonic
from texsyn.interpolation.peaks import periodogram
from texsyn.interpolation.planes import colour_planes, colours
from texsyn.texture import Texture
from texsyn.workers import Workers


@dataclass(frozen=True, eq=False)
class Parts:
    harmonic: Texture
    random: Texture
    """The result less the harmonic part; in a picture, mid-grey stands for 0."""
    power: NDArray
    """The periodogram of the input, in which the peaks were sought."""
    peaks: NDArray


def split(sampler: Interpolation, result: Texture) -> Parts:
    """The parts of a picture are pictures without alpha; those of a grid are floats."""
    units, planes = colour_planes(sampler.source)
    waves = sampler.harmonic or find_harmonic(planes, Workers(1))
    fine = np.zeros((len(planes), *result.shape))
    waves.add_to(fine, sampler.factor, Workers(1))
    harmonic = fine.transpose(1, 2, 0) * units.unit + units.base
    random = colours(result) - harmonic
    if not result.storage.is_grid:
        random += (result.white + 1) // 2
    power = periodogram(planes, tapered=True)
    return Parts(_stored(harmonic, result), _stored(random, result), power, waves.peaks)


def _stored(pixels: NDArray, result: Texture) -> Texture:
    if result.storage.is_grid:
        pixels = pixels.astype(np.promote_types(result.values.dtype, np.float32))
    else:
        pixels = np.rint(pixels.clip(0, result.white)).astype(result.values.dtype)
    storage = replace(result.storage, palette=False, bit_depth=None)
    return Texture(pixels[..., 0] if pixels.shape[2] == 1 else pixels, result.missing, storage)
