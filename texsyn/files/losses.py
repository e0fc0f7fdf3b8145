"""Warnings of what an output's format cannot hold."""

from texsyn.errors import warn
from texsyn.texture import Storage

# The gAMA chunk of sRGB, which is what a file without one is taken to be.
_USUAL_GAMMA = (45455).to_bytes(4)


def warn_of_lost_position(storage: Storage, suffix: str) -> None:
    if storage.origin not in (None, (0, 0)) or storage.spacing not in (None, (1, 1)):
        warn(f"{suffix} cannot hold the grid's origin and spacing; .gslib and .tif keep them.")


def warn_of_lost_profile(storage: Storage, suffix: str) -> None:
    if storage.colour_profile:
        warn(f"{suffix} is written without the colour profile; .png and .tif keep it.")
    else:
        warn_of_lost_gamma(storage, suffix)


def warn_of_lost_gamma(storage: Storage, suffix: str) -> None:
    chunks = dict(storage.colour_chunks)
    is_unusual = b"cICP" in chunks or chunks.get(b"gAMA", _USUAL_GAMMA)[:3] != _USUAL_GAMMA[:3]
    if is_unusual and not storage.colour_profile:
        warn(f"{suffix} is written without the sample's gamma and colour space; .png keeps them.")
