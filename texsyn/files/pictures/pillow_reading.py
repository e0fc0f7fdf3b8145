"""JPEG, BMP, WebP, GIF, TGA, DDS and Netpbm in, through Pillow."""

import struct
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import MAX_PIXELS
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, check_size, choose_page
from texsyn.files.pictures.exif import sound_resolution, with_exif, xmp_losses
from texsyn.files.pictures.shades import cmyk_to_rgb, colour_table

# Pillow is told the format, so that none of its other readers is ever tried on a file.
_PLUGINS = {b"\xff\xd8": "JPEG", b"BM": "BMP", b"RI": "WEBP", b"GI": "GIF", b"DD": "DDS"}
_PLUGINS |= {b"P%d" % kind: "PPM" for kind in range(1, 7)}
_HEADER_BYTES = 148  # the longest that is looked into, which is DDS's
_pillow_settings = threading.Lock()


@contextmanager
def _own_limit(pixels: int | None) -> Iterator[None]:
    """Pillow refuses pictures that are well within texsyn's limits, and remarks on odd EXIF."""
    with _pillow_settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="PIL")
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, pixels
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    head = file.read(_HEADER_BYTES)
    file.seek(0)
    plugin = _PLUGINS.get(head[:2], "TGA")
    # For these two, room is made for the canvas as the file is opened.
    if head[8:16] == b"WEBPVP8X":
        check_size(name, *(1 + int.from_bytes(head[at : at + 3], "little") for at in (27, 24)))
    elif plugin == "GIF":
        check_size(name, *struct.unpack_from("<HH", head, 6)[::-1])
    # A GIF's frames may outgrow its canvas. Pillow stops at twice the limit that it is given.
    with (
        _own_limit(MAX_PIXELS // 2 if plugin == "GIF" else None),
        _open(file, plugin, name) as image,
    ):
        check_size(name, image.height, image.width)
        if plugin in ("WEBP", "GIF"):  # the further frames of a phone's JPEG are previews
            image.seek(choose_page(name, getattr(image, "n_frames", 1), options))
        values, storage = _pixels(image, name)
        facts = image.info
    if plugin == "DDS":
        values = _as_dds_means_it(values, head, name)
    elif plugin == "TGA" and values.shape[2:] == (4,):
        values = _without_padding(values, depth=head[16], alpha_bits=head[17] & 0x0F)
    resolution = sound_resolution(facts.get("dpi", ()))
    storage = replace(storage, resolution=resolution, unkept=xmp_losses(facts.get("xmp")))
    if isinstance(comment := facts.get("comment"), bytes) and plugin == "JPEG":
        storage = replace(storage, notes=(("Comment", comment.decode(errors="replace")),))
    return with_exif(Texture(values, storage=storage), facts.get("exif") or b"")


def _open(file: BinaryIO, plugin: str, name: str) -> Any:
    try:
        return Image.open(file, formats=[plugin])
    except NotImplementedError:
        raise TexsynError(
            f"{name}: is a {plugin} file whose kind of pixel texsyn does not read; export it as "
            "PNG or OpenEXR."
        ) from None
    except OSError as error:  # Pillow's own words only name the stream
        raise ValueError("its header is damaged, or of a rare kind") from error


def _pixels(image: Any, name: str) -> tuple[NDArray, Storage]:
    image.load()
    mode, profile = image.mode, image.info.get("icc_profile") or None
    storage = Storage(bit_depth=1 if mode == "1" else None, colour_profile=profile)
    if mode == "P":
        shown = "RGBA" if image.has_transparency_data else "RGB"
        table = colour_table(np.array(image.getpalette("RGBA"), np.uint8).reshape(-1, 4))
        return np.array(image.convert(shown)), replace(storage, palette=True, colour_table=table)
    if mode == "CMYK":
        return cmyk_to_rgb(np.array(image), profile, name), Storage()
    if mode == "L" and "transparency" in image.info:
        return np.array(image.convert("LA")), storage
    values = np.array(image.convert("L") if mode == "1" else image)
    return values.astype(np.uint16) if mode.startswith("I") else values, storage


def _without_padding(values: NDArray, depth: int, alpha_bits: int) -> NDArray:
    """A TGA's colours, with their fourth channel only if that is meant as alpha."""
    alpha = values[..., 3]
    if depth == 16:  # programs disagree on which value of the spare bit is opaque
        is_padding = alpha_bits == 0 or alpha.min() == alpha.max()
    else:  # some programs write alpha without declaring it
        is_padding = alpha_bits == 0 and not alpha.any()
    return values[..., :3] if is_padding else values


def _as_dds_means_it(values: NDArray, head: bytes, name: str) -> NDArray:
    code, (shape_flags,) = head[84:88], struct.unpack_from("<I", head, 112)
    kind, _, _, layers = struct.unpack_from("<4I", head, 128) if code == b"DX10" else (0, 0, 0, 1)
    if shape_flags & 0x200200 or layers > 1:
        warn(f"{name}: is a cube map, a volume or an array, of which only the first is read.")
    if kind in (94, 95, 96):
        warn(f"{name}: is BC6H, whose values are clipped to 8 bits; export it as OpenEXR.")
    # BC1 decodes to four channels whether or not it has clear pixels.
    is_bc1 = code == b"DXT1" or kind in (70, 71, 72)
    return values[..., :3] if is_bc1 and (values[..., 3:] == 255).all() else values
