"""The formats that Pillow decodes: JPEG, BMP, WebP, TGA, GIF, DDS and Netpbm.

The first four are also written here, through imageio's Pillow plugin.
"""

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

from texsyn.data.categories import find_categories
from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import MAX_PIXELS, size_text
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, check_size, choose_page
from texsyn.files.pictures.exif import NOTE_TAGS, valid_resolution, with_exif, xmp_losses
from texsyn.files.pictures.shades import (
    as_picture,
    cmyk_to_rgb,
    colour_table,
    packed_depth,
    without_alpha,
)

# Pillow is told the format, so that none of its other readers is ever tried on a file.
_PLUGINS = {b"\xff\xd8": "JPEG", b"BM": "BMP", b"RI": "WEBP", b"GI": "GIF", b"DD": "DDS"}
_PLUGINS |= {b"P%d" % kind: "PPM" for kind in range(1, 7)}
_HEADER_BYTES = 148  # DDS has the longest header that is inspected here
# The pixels by which a GIF's frames may outgrow its canvas. The format allows none, but viewers do.
_MOST_GIF_OVERHANG = 2048 * 2048
_DDS_RGB_FLAG, _MOST_DDS_BITS = 0x40, 128  # the widest pixel is four floats
_pillow_settings = threading.Lock()
_LONGEST_SIDES = {".jpg": 65500, ".jpeg": 65500, ".webp": 16383}
_LONGEST_NOTE = 16000  # bytes, so that all notes fit JPEG's segment of 64 KiB
_FINEST_DPI = 65535  # JPEG stores it in 16 bits


@contextmanager
def _pillow_limit(pixels: int | None) -> Iterator[None]:
    """Replace Pillow's limit on pixels, which is far below texsyn's, and mute its EXIF warnings."""
    with _pillow_settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="PIL")
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, pixels
        try:
            yield
        except Image.DecompressionBombError:
            raise ValueError("a frame is far larger than the picture") from None
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    head = file.read(_HEADER_BYTES)
    file.seek(0)
    plugin = _PLUGINS.get(head[:2], "TGA")
    limit = None
    # Check WebP and GIF first, since Pillow allocates their canvas as it opens the file.
    if head[8:16] == b"WEBPVP8X":
        check_size(name, *(1 + int.from_bytes(head[at : at + 3], "little") for at in (27, 24)))
    elif plugin == "GIF":
        columns, rows = struct.unpack_from("<HH", head, 6)
        check_size(name, rows, columns)
        # Pillow stops at twice the limit that it is given.
        limit = min(rows * columns + _MOST_GIF_OVERHANG, MAX_PIXELS) // 2
    elif plugin == "DDS":
        flags, bits = struct.unpack_from("<I4xI", head, 80)
        if flags & _DDS_RGB_FLAG and bits > _MOST_DDS_BITS:  # Pillow would set a pixel's bits aside
            raise ValueError(f"its pixels have {bits:,} bits")
    with _pillow_limit(limit), _open_image(file, plugin, name) as image:
        check_size(name, image.height, image.width)
        if plugin in ("WEBP", "GIF"):  # the further frames of a phone's JPEG are previews
            image.seek(choose_page(name, getattr(image, "n_frames", 1), options))
        values, storage = _pixels(image, name)
        info = image.info
    if plugin == "DDS":
        values = _dds_channels(values, head, name)
    elif plugin == "TGA" and values.shape[2:] == (4,):
        values = _without_padding(values, depth=head[16], alpha_bits=head[17] & 0x0F)
    resolution = valid_resolution(info.get("dpi", ()))
    storage = replace(storage, resolution=resolution, unkept=xmp_losses(info.get("xmp")))
    if isinstance(comment := info.get("comment"), bytes) and plugin == "JPEG":
        storage = replace(storage, notes=(("Comment", comment.decode(errors="replace")),))
    return with_exif(Texture(values, storage=storage), info.get("exif") or b"")


def _open_image(file: BinaryIO, plugin: str, name: str) -> Any:
    try:
        return Image.open(file, formats=[plugin])
    except NotImplementedError:
        raise TexsynError(
            f"{name}: is a {plugin} file whose kind of pixel texsyn does not read; export it as "
            "PNG or OpenEXR."
        ) from None
    except OSError as error:  # Pillow's message only names the stream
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


def _dds_channels(values: NDArray, head: bytes, name: str) -> NDArray:
    code, (shape_flags,) = head[84:88], struct.unpack_from("<I", head, 112)
    kind, _, _, layers = struct.unpack_from("<4I", head, 128) if code == b"DX10" else (0, 0, 0, 1)
    if shape_flags & 0x200200 or layers > 1:
        warn(f"{name}: is a cube map, a volume or an array, of which only the first is read.")
    if kind in (94, 95, 96):
        warn(f"{name}: is BC6H, whose values are clipped to 8 bits; export it as OpenEXR.")
    # BC1 decodes to four channels whether or not it has transparent pixels.
    is_bc1 = code == b"DXT1" or kind in (70, 71, 72)
    return values[..., :3] if is_bc1 and (values[..., 3:] == 255).all() else values


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> None:
    if max(texture.shape) > _LONGEST_SIDES.get(suffix, np.inf):
        raise TexsynError(
            f"{suffix} holds at most {_LONGEST_SIDES[suffix]:,} pixels a side, and the output is "
            f"{size_text(texture.shape)}; write .png or .tif."
        )
    picture = as_picture(texture, suffix)
    if picture.values.dtype == np.uint16:
        warn(f"{suffix} holds 8 bits, so the 16-bit values are rounded; .png and .tif keep them.")
        picture = picture.with_values(((picture.values + np.uint32(128)) // 257).astype(np.uint8))
    encode = {".bmp": _bmp, ".webp": _webp, ".tga": _encode}.get(suffix, _jpeg)
    file.write(encode(picture, suffix))


def _encode(picture: Texture, suffix: str, **settings: Any) -> bytes:
    import imageio.v3 as imageio  # slow to import, and not needed for reading

    values = picture.pixels[..., 0] if picture.channels == 1 else picture.values
    return imageio.imwrite(
        "<bytes>", values, plugin="pillow", extension=suffix, is_batch=False, **settings
    )


def _as_colour(picture: Texture, suffix: str) -> Texture:
    if picture.channels >= 3:
        return picture
    warn(f"{suffix} has no grey mode for this picture, so it is stored as three equal channels.")
    if picture.storage.colour_profile and suffix == ".webp":
        warn(f"{suffix} is written without the grey colour profile; .png and .tif keep it.")
    pixels = picture.pixels[..., [0, 0, 0, 1][: picture.channels + 2]]
    return replace(picture, values=pixels, storage=replace(picture.storage, colour_profile=None))


def _exif(storage: Storage) -> bytes:
    """The notes as an EXIF block. A note that has no EXIF tag joins the description."""
    notes = dict(storage.notes)
    lines = [notes.pop("Description")] if "Description" in notes else []
    lines += [f"{key}: {text}" for key, text in notes.items() if key not in NOTE_TAGS]
    notes["Description"] = "\n".join(lines)
    exif = Image.Exif()
    for key, tag in NOTE_TAGS.items():
        if notes.get(key):
            exif[tag] = notes[key].encode(errors="replace")[:_LONGEST_NOTE]
    return exif.tobytes() if len(exif) else b""


def _dpi_settings(storage: Storage, suffix: str) -> dict[str, Any]:
    if storage.resolution and max(storage.resolution) > _FINEST_DPI:
        warn(f"{suffix} is written without so fine a resolution; .png and .tif keep it.")
        return {}
    return {"dpi": storage.resolution} if storage.resolution else {}


def _jpeg(picture: Texture, suffix: str) -> bytes:
    picture = without_alpha(picture, suffix)
    if find_categories([picture]) is not None:
        warn(f"{suffix} is lossy, so it blurs the picture's few shades into many; .png keeps them.")
    storage = picture.storage
    settings = {"icc_profile": storage.colour_profile, "exif": _exif(storage)}
    settings |= _dpi_settings(storage, suffix)
    return _encode(picture, suffix, quality=95, subsampling=0, **settings)


def _webp(picture: Texture, suffix: str) -> bytes:
    picture = _as_colour(picture, suffix)
    storage = picture.storage
    settings = {"icc_profile": storage.colour_profile or b"", "exif": _exif(storage)}
    # For lossless WebP, quality is the effort spent; `exact` keeps transparent colours.
    return _encode(picture, suffix, lossless=True, exact=True, quality=10, method=1, **settings)


def _bmp(picture: Texture, suffix: str) -> bytes:
    settings = _dpi_settings(picture.storage, suffix)
    if picture.has_alpha:
        import imagecodecs  # Pillow's header does not declare alpha, so readers would ignore it

        values = np.ascontiguousarray(_as_colour(picture, suffix).values)
        in_a_metre = round(settings["dpi"][0] / 0.0254) if settings else None
        return bytes(imagecodecs.bmp_encode(values, ppm=in_a_metre))
    if packed_depth(picture) == 1:
        picture = picture.with_values(picture.values > 0)
    return _encode(picture, suffix, **settings)
