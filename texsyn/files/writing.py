"""Write a picture or grid, whole or not at all. The suffix picks the format."""

import os
from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from texsyn.data.errors import OptionError, warn
from texsyn.data.limits import check_threads
from texsyn.data.storage import Storage
from texsyn.files.formats import BY_NAME, BY_SUFFIX, Format, suffixes_that_keep
from texsyn.files.whole import whole_file

if TYPE_CHECKING:
    from texsyn.data.texture import Image

# The gAMA chunk of sRGB. A file without that chunk is taken to be sRGB.
_USUAL_GAMMA = (45455).to_bytes(4)
# Programs write these resolutions when they do not know the true one.
_DEFAULT_DPI = (72, 96)


def check_format(path: str, *, volume: bool = False) -> str:
    """Return an output's suffix. Refuse one that names no format, or cannot hold a `volume`."""
    suffix = os.path.splitext(path)[1].lower()
    is_device = not suffix and path.startswith(("/dev/", "/proc/")) and os.path.exists(path)
    if path == "-" or is_device:
        suffix = ".png"
    if suffix not in BY_SUFFIX:
        what = f"the unknown suffix {suffix}" if suffix else "no suffix to pick its format"
        raise OptionError(f"{path}: has {what}; end it in one of {', '.join(BY_SUFFIX)}.")
    if volume and not BY_SUFFIX[suffix].holds_volumes:
        raise OptionError(
            f"{path}: {suffix} cannot hold a volume; write a file that ends in "
            f"one of {', '.join(suffixes_that_keep('volume'))}."
        )
    return suffix


def write_texture(
    path: str | os.PathLike[str], texture: "Image", workers: int | None = None
) -> None:
    """Write a picture or grid, whole or not at all, and warn of what the format cannot hold.

    Parameters
    ----------
    path : str or path
        Its suffix picks the format; docs/files.md lists them. "-" is a PNG on standard output.
    texture : Texture or array of shape ([planes,] rows, columns[, channels])
        A `Texture` is stored as its file was: with the same bit depth, position and so on.
    workers : int, optional
        The threads that encode the file; one by default. They change no byte.

    Examples
    --------
    >>> sample = texsyn.read_texture("sample_textures/facies.gslib")
    >>> texsyn.write_texture("new.gslib", sample.with_values(texsyn.multiscale(sample, seed=1)))
    """
    # Imported late, since check_format must not wait for NumPy.
    from texsyn.data.texture import as_texture
    from texsyn.files.grids.names import warn_of_changed_names
    from texsyn.files.grids.placement import grid_style

    check_threads(workers)
    path = os.fspath(path)
    texture = as_texture(texture, volumes=True)
    suffix = check_format(path, volume=texture.is_volume)
    entry = BY_SUFFIX[suffix]
    is_single_plane = not texture.is_volume and texture.channels == 1
    if suffix == ".txt" and grid_style(texture.storage).dialect == "matrix" and is_single_plane:
        entry = BY_NAME["text matrix"]
    _warn_of_losses(texture.storage, entry, suffix)
    writer = import_module(f"texsyn.files.{entry.writer}")
    with whole_file(path) as file:
        names = writer.write(file, texture, suffix, workers or 1)
        warn_of_changed_names(texture, names or (), suffix)


def _has_position(storage: Storage) -> bool:
    return any(storage.origin or ()) or any(step != 1 for step in storage.spacing or ())


def _has_unusual_gamma(storage: Storage) -> bool:
    chunks = dict(storage.colour_chunks)
    is_unusual = b"cICP" in chunks or chunks.get(b"gAMA", _USUAL_GAMMA)[:3] != _USUAL_GAMMA[:3]
    return is_unusual and not storage.colour_profile


def _has_resolution(storage: Storage) -> bool:
    return any(round(dpi) not in _DEFAULT_DPI for dpi in storage.resolution or ())


# Metadata that only some formats keep: its name in a warning, and whether a sample has it.
_METADATA: dict[str, tuple[str, Callable[[Storage], object]]] = {
    "position": ("the grid's origin and spacing", _has_position),
    "projection": ("the map projection", lambda s: (s.header_style or "").startswith("geotiff")),
    "axes": ("the map projection", lambda s: '"projection"' in (s.coordinates or "")),
    "scale": ("the scale and offset of the stored values", lambda s: s.scales or s.offsets),
    "unit": ("the values' unit", lambda s: any(s.units)),
    "colours": ("the codes' colours", lambda s: s.is_grid and s.colour_table),
    "profile": ("the colour profile", lambda s: s.colour_profile),
    "gamma": ("the sample's gamma and colour space", _has_unusual_gamma),
    "dpi": ("the resolution (dpi)", _has_resolution),
    "notes": ("the description and credits (EXIF or text tags)", lambda s: s.notes),
}


def _warn_of_losses(storage: Storage, entry: Format, suffix: str) -> None:
    for feature, (words, is_in) in _METADATA.items():
        if feature not in entry.keeps.split() and is_in(storage):
            keepers = " or ".join(suffixes_that_keep(feature))
            warn(f"{suffix} is written without {words}, which {keepers} would keep.")
    if storage.unkept:
        warn(f"the output is written without the sample's {' and '.join(storage.unkept)}.")
