"""A grid's named variables: which to read, and whether they are a picture."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import MAX_CHANNELS
from texsyn.data.shades import names_a_picture
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, choose_band, list_text


def choose_variables(
    name: str, variables: Sequence[str], options: ReadOptions, usual: Sequence[int] | None = None
) -> list[int]:
    """The variable that `options` names, or else all the `usual` ones, to be taken as channels."""
    every = range(len(variables))
    if options.variable is not None:
        return list(every[choose_band(name, len(variables), variables, options)])
    kept = list(every if usual is None else usual)
    names = tuple(variables[index] for index in kept)
    if len(kept) > MAX_CHANNELS:
        raise TexsynError(
            f"{name}: holds {len(names)} variables ({list_text(names)}); pick one with --variable."
        )
    if skipped := [variables[index] for index in every if index not in kept]:
        warn(f"{name}: {list_text(names)} is read, and {list_text(skipped)} is passed over.")
    return kept


def as_picture_if_named_so(grid: Texture) -> Texture:
    """Make a picture of a grid whose variables, such as R, G and B, hold 8- or 16-bit shades."""
    values, storage = grid.values, grid.storage
    if not names_a_picture(storage.variables) or grid.missing is not None:
        return grid
    low, high = values.min(), values.max()
    is_coded = grid.channels == 1 and high < 16 and (values == 1).any()
    if is_coded or not (0 <= low <= high <= 65535 and (values == np.rint(values)).all()):
        return grid
    is_wide = high > 255 or values.dtype == np.uint16
    shades = values.astype(np.uint16 if is_wide else np.uint8)
    return replace(grid, values=shades, storage=replace(storage, is_grid=False))


def first_variable(texture: Texture, suffix: str) -> Texture:
    """Keep only the first channel, for a format that holds one number in a cell."""
    if texture.channels > 1:
        warn(
            f"{suffix} cannot hold {texture.channels} channels, so only the first is written; "
            ".tif and .gslib keep them all."
        )
    return replace(texture, values=texture.pixels[..., 0])
