"""How a grid of codes or measurements is drawn in a format that holds only shades."""

import numpy as np
from numpy.typing import NDArray

from texsyn.categories import find_levels, label_pixels
from texsyn.errors import warn
from texsyn.files.layout import names_a_picture
from texsyn.files.losses import warn_of_lost_position
from texsyn.texture import Storage, Texture

# The shade of each code from 0 to 15. It is the same in every realisation, whichever codes turn
# up, and code 1 is the darkest, so the nine properties survive.
_CODE_SHADES = (255, 0, 160, 80, 208, 120, 40, 184, 100, 232, 60, 140, 20, 196, 90, 220)
_BAND_PIXELS = 1 << 18


def as_picture(texture: Texture, suffix: str) -> Texture:
    """Unsigned 8- or 16-bit grey or colour, with alpha where pixels are missing."""
    warn_of_lost_position(texture.storage, suffix)
    has_shades = not texture.storage.is_grid and texture.values.dtype in (np.uint8, np.uint16)
    if not has_shades or texture.channels > 4:
        if texture.channels not in _picture_channels(texture):
            warn(f"{suffix} cannot hold {texture.channels} variables, so only the first is drawn.")
            texture = texture.with_values(texture.pixels[..., 0], texture.missing)
        storage = Storage(colour_profile=texture.storage.colour_profile)
        texture = Texture(_draw(texture, suffix), texture.missing, storage)
    return gaps_as_alpha(texture, suffix)


def gaps_as_alpha(picture: Texture, suffix: str) -> Texture:
    if picture.missing is None:
        return picture
    warn(f"{suffix} has no mark for missing pixels, so they are made black and transparent.")
    pixels = picture.pixels.copy()
    if not picture.has_alpha:
        pixels = np.dstack([pixels, np.full(picture.shape, picture.white, pixels.dtype)])
    pixels[picture.missing] = 0
    return picture.with_values(pixels)


def without_alpha(picture: Texture, suffix: str) -> Texture:
    if not picture.has_alpha:
        return picture
    if (picture.values[..., -1] != picture.white).any():
        warn(f"{suffix} holds no transparency, so alpha is dropped; .png and .tif keep it.")
    return picture.with_values(picture.values[..., :-1])


def _picture_channels(texture: Texture) -> tuple[int, ...]:
    """Three or four nameless channels, as in a float array, are taken for colour and alpha."""
    variables = texture.storage.variables
    if not texture.storage.is_grid or names_a_picture(variables):
        return 1, 2, 3, 4
    return (1,) if variables else (1, 3, 4)


def _draw(texture: Texture, suffix: str) -> NDArray:
    known = texture.known_pixels()
    if len(known) == 0:
        return np.zeros(texture.values.shape, np.uint8)
    low, high = float(known.min()), float(known.max())
    whole = known.dtype.kind != "f" or bool((known == np.rint(known)).all())
    if whole and texture.storage.is_grid and texture.channels == 1:
        levels = find_levels([texture])
        if levels is not None and (1 in levels or low < 0 or high not in (255, 65535)):
            return _draw_codes(texture, levels, suffix)
    values = texture.values
    if texture.missing is not None:
        values = values.copy()
        values[texture.missing] = known[0] if values.ndim == 3 else known[0, 0]
    if whole and low >= 0 and 1 < high <= 65535:
        return values.astype(np.uint8 if high <= 255 else np.uint16)
    if low >= 0 and high <= 1:
        low, high = 0.0, 1.0
    warn(
        f"{suffix} cannot hold these values, so they are scaled from {low:.6g} (black) to "
        f"{high:.6g} (white); .tif, .npy and .gslib keep them."
    )
    # Halved first, so that the range of huge values does not overflow.
    shades = (values.astype(np.float64) / 2 - low / 2) / ((high / 2 - low / 2) or 1)
    return np.rint(shades * 65535).astype(np.uint16)


def _draw_codes(texture: Texture, levels: NDArray, suffix: str) -> NDArray[np.uint8]:
    codes = [int(code) for code in levels[:, 0]]
    if codes[0] >= 0 and codes[-1] < len(_CODE_SHADES):
        shades = [_CODE_SHADES[code] for code in codes]
    else:
        others = [code for code in codes if code != 1]
        shades = [
            0 if code == 1 else 255 * (others.index(code) + 1) // len(others) for code in codes
        ]
    if not set(codes) <= {0, 1}:
        pairs = ", ".join(f"{code} as {shade}" for code, shade in zip(codes, shades, strict=True))
        warn(f"{suffix} holds shades, so the codes are drawn {pairs}; .gslib and .tif keep them.")
    return np.array(shades, np.uint8)[label_pixels(texture.pixels, levels)]


def packed_depth(picture: Texture) -> int | None:
    """The 1, 2 or 4 bits that the sample had, if the picture's shades still fit them."""
    depth = picture.storage.bit_depth
    if depth not in (1, 2, 4) or picture.channels != 1 or picture.values.dtype != np.uint8:
        return None
    return None if (picture.values % (255 // (2**depth - 1))).any() else depth


def as_palette(picture: Texture) -> tuple[NDArray[np.uint8], NDArray[np.uint8]] | None:
    """(indices, colours) if the sample had a palette and 256 colours are still enough."""
    if not picture.storage.palette or picture.values.dtype != np.uint8:
        return None
    codes = np.zeros(picture.shape, "<u4")
    codes.view(np.uint8).reshape(*picture.shape, 4)[..., : picture.channels] = picture.pixels
    bands = np.array_split(codes, codes.size // _BAND_PIXELS + 1)
    used = codes[0, :0]
    for band in bands:
        used = np.union1d(used, band).astype("<u4")
        if len(used) > 256:
            return None
    indices = np.concatenate([np.searchsorted(used, band).astype(np.uint8) for band in bands])
    return indices, used.view(np.uint8).reshape(-1, 4)[:, : picture.channels]
