"""JPEG, BMP and WebP, through imageio and its Pillow plugin."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import imageio.v3 as imageio
import numpy as np
from PIL import Image

from texsyn.categories import find_levels
from texsyn.errors import TexsynError, warn
from texsyn.files.choices import ReadOptions, check_size, choose_page
from texsyn.files.cmyk import cmyk_to_rgb
from texsyn.files.losses import warn_of_lost_gamma, warn_of_lost_profile
from texsyn.files.orientation import exif_orientation, upright
from texsyn.files.pictures import as_picture, packed_depth, without_alpha
from texsyn.limits import size_text
from texsyn.texture import Storage, Texture
from texsyn.workers import Workers

_LONGEST_SIDES = {".jpg": 65500, ".jpeg": 65500, ".webp": 16383}
_pillow_settings = threading.Lock()


@contextmanager
def _own_limits() -> Iterator[None]:
    """Pillow refuses pictures that are well within texsyn's limits, and remarks on odd EXIF."""
    with _pillow_settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="PIL")
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    head = file.read(30)
    # The further frames of a phone's JPEG are previews and depth maps.
    may_have_frames = head.startswith(b"RIFF")
    file.seek(0)
    if head[8:16] == b"WEBPVP8X":  # libwebp makes room for the canvas as it opens the file
        check_size(name, *(1 + int.from_bytes(head[at : at + 3], "little") for at in (27, 24)))
    with _own_limits(), _open(file) as reader:
        frames, rows, columns = reader.properties(index=...).shape[:3]
        check_size(name, rows, columns)
        frame = choose_page(name, frames if may_have_frames else 1, options)
        facts = reader.metadata(index=frame)
        mode = facts["mode"]
        values = reader.read(index=frame, mode={"1": "L", "P": "RGB"}.get(mode))
    profile = facts.get("icc_profile") or None
    if mode == "CMYK":
        values, profile = cmyk_to_rgb(values, profile, name), None
    elif mode == "I":
        values = values.astype(np.uint16)
    storage = Storage(
        bit_depth=1 if mode == "1" else None, palette=mode == "P", colour_profile=profile
    )
    return Texture(upright(values, exif_orientation(facts.get("exif") or b"")), storage=storage)


def _open(file: BinaryIO) -> Any:
    try:
        return imageio.imopen(file, "r", plugin="pillow")
    except OSError as error:  # imageio's own words are about its plugins
        raise ValueError("its header is damaged, or of a rare kind") from error


def write(file: BinaryIO, texture: Texture, suffix: str, workers: Workers) -> None:
    if max(texture.shape) > _LONGEST_SIDES.get(suffix, np.inf):
        raise TexsynError(
            f"{suffix} holds at most {_LONGEST_SIDES[suffix]:,} pixels a side, and the output is "
            f"{size_text(texture.shape)}; write .png or .tif."
        )
    picture = as_picture(texture, suffix)
    if picture.values.dtype == np.uint16:
        warn(f"{suffix} holds 8 bits, so the 16-bit values are rounded; .png and .tif keep them.")
        picture = picture.with_values(((picture.values + np.uint32(128)) // 257).astype(np.uint8))
    encode = {".bmp": _bmp, ".webp": _webp}.get(suffix, _jpeg)
    file.write(encode(picture, suffix))


def _encode(picture: Texture, suffix: str, **settings: Any) -> bytes:
    values = picture.pixels[..., 0] if picture.channels == 1 else picture.values
    return imageio.imwrite(
        "<bytes>", values, plugin="pillow", extension=suffix, is_batch=False, **settings
    )


def _as_colour(picture: Texture, suffix: str) -> Texture:
    if picture.channels >= 3:
        return picture
    warn(f"{suffix} has no grey mode for this picture, so it is stored as three equal channels.")
    warn_of_lost_profile(picture.storage, suffix)
    pixels = picture.pixels[..., [0, 0, 0, 1][: picture.channels + 2]]
    return replace(picture, values=pixels, storage=Storage())


def _jpeg(picture: Texture, suffix: str) -> bytes:
    picture = without_alpha(picture, suffix)
    warn_of_lost_gamma(picture.storage, suffix)
    if find_levels([picture]) is not None:
        warn(f"{suffix} is lossy, so it blurs the picture's few levels into many; .png keeps them.")
    profile = picture.storage.colour_profile
    return _encode(picture, suffix, quality=95, subsampling=0, icc_profile=profile)


def _webp(picture: Texture, suffix: str) -> bytes:
    picture = _as_colour(picture, suffix)
    warn_of_lost_gamma(picture.storage, suffix)
    profile = picture.storage.colour_profile or b""
    # For lossless WebP, quality is the effort spent; `exact` keeps the colour of clear pixels.
    return _encode(
        picture, suffix, lossless=True, exact=True, quality=10, method=1, icc_profile=profile
    )


def _bmp(picture: Texture, suffix: str) -> bytes:
    if picture.has_alpha:
        import imagecodecs  # Pillow's header does not declare alpha, so readers would ignore it

        picture = _as_colour(picture, suffix)
        warn_of_lost_profile(picture.storage, suffix)
        return bytes(imagecodecs.bmp_encode(np.ascontiguousarray(picture.values)))
    warn_of_lost_profile(picture.storage, suffix)
    if packed_depth(picture) == 1:
        picture = picture.with_values(picture.values > 0)
    return _encode(picture, suffix)
