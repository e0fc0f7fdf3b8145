"""OpenEXR, through its own library. Values pass as they are, with no change of gamma."""

import io
import os
import threading
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stdout, suppress
from typing import Any, BinaryIO

import numpy as np
import OpenEXR

from texsyn.data.conversion import stated_white
from texsyn.data.errors import TexsynError, warn
from texsyn.data.limits import MAX_CHANNELS
from texsyn.data.shades import names_a_picture
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, check_size, choose_page
from texsyn.files.grids.blocks import check_tile
from texsyn.files.grids.names import distinct_names, shortened
from texsyn.files.grids.no_data import fill_gaps
from texsyn.files.grids.variables import choose_variables

_GREY = [("Y",), ("Y", "A")]
_COLOUR = [("R", "G", "B"), ("R", "G", "B", "A")]
_PICTURES = _GREY + _COLOUR
_NOTES = {"comments": "Description", "owner": "Copyright"}
_HALF = "exr half"
# OpenEXR sorts channels by name. This attribute of texsyn's lists a grid's variables in their
# order, and so also says that names such as R or Y are not colours.
_VARIABLES = "texsynVariables"
_silencing = threading.Lock()


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    headers = [dict(part.header) for part in _open_exr(file, header_only=True).parts]
    for header in headers:  # the library decodes every part
        columns, rows = (int(b) - int(a) + 1 for a, b in zip(*header["dataWindow"], strict=True))
        check_size(name, rows, columns, len(headers) * -(-len(header["channels"]) // MAX_CHANNELS))
        if tile := header.get("tiles"):  # a sample has at most 4 bytes
            check_tile(name, (tile.ySize, tile.xSize), (rows, columns), 4 * len(header["channels"]))
        is_deep = header.get("type") in (OpenEXR.deepscanline, OpenEXR.deeptile)
        if is_deep or any(max(c.xSampling, c.ySampling) > 1 for c in header["channels"]):
            raise TexsynError(f"{name}: has deep or subsampled channels; save it as flat RGB.")
    index = choose_page(name, len(headers), options)
    header = headers[index]
    channels, listed = [channel.name for channel in header["channels"]], header.get(_VARIABLES, [])
    # A program that adds or drops channels may pass the attribute on unchanged.
    is_listed = isinstance(listed, list) and sorted(map(str, listed)) == sorted(channels)
    kept = _choose_channels(name, listed if is_listed else channels, is_listed, options)
    parts = _open_exr(file, separate_channels=True).parts
    if len(parts) != len(headers) or not set(kept) <= set(parts[index].channels):
        raise ValueError("its pixels are damaged or cut short")
    values = np.stack([parts[index].channels[channel].pixels for channel in kept], axis=-1)
    if not is_listed and _without_layer(kept) in _COLOUR:
        kept = list(_without_layer(kept))
    unkept = ["chromaticities"] if "chromaticities" in header else []
    if not np.array_equal(header["dataWindow"], header["displayWindow"]):
        unkept.append("display window")
    are_shades = not is_listed and tuple(kept) in _PICTURES
    is_picture = are_shades and len(kept) > 1 and values.dtype.kind == "f"
    storage = Storage(
        is_grid=not is_picture,
        variables=() if are_shades else tuple(kept),
        header_style=_HALF if values.dtype == np.float16 else None,
        premultiplied=is_picture and kept[-1] == "A",
        notes=tuple(
            (key, header[tag]) for tag, key in _NOTES.items() if isinstance(header.get(tag), str)
        ),
        unkept=tuple(unkept),
    )
    values = values.astype(np.float32) if values.dtype == np.float16 else values
    return Texture(values[..., 0] if len(kept) == 1 else values, storage=storage)


def _choose_channels(
    name: str, names: list[str], is_listed: bool, options: ReadOptions
) -> list[str]:
    """The channel or layer that `options` names, or else the colours, or else every channel."""
    # The file lists its channels by the alphabet; colours go in their usual order.
    names = names if is_listed else sorted(names, key=_channel_order)
    layer = [channel for channel in names if channel.rpartition(".")[0] == options.variable]
    if 0 < len(layer) <= MAX_CHANNELS and options.variable not in names:
        return layer
    if is_listed:
        return [names[at] for at in choose_variables(name, names, options)]
    colour = next((kind for kind in _PICTURES[::-1] if set(kind) <= set(names)), None)
    if colour in _GREY and len(names) > len(colour):
        colour = None  # this Y is an axis, as in a normal map's X, Y and Z
    if colour is None and _without_layer(names) in _COLOUR:
        colour = tuple(names)
    if colour and len(colour) == len(names) and options.variable not in names:
        return list(colour)
    usual = [names.index(channel) for channel in colour] if colour else None
    return [names[at] for at in choose_variables(name, names, options, usual)]


def _without_layer(channels: list[str]) -> tuple[str, ...]:
    """R, G and B for diffuse.R, diffuse.G and diffuse.B. Names of several layers stay whole."""
    layers, _, lasts = zip(*(channel.rpartition(".") for channel in channels), strict=True)
    return lasts if len(set(layers)) == 1 else tuple(channels)


def _channel_order(channel: str) -> tuple[str, int, str]:
    layer, _, last = channel.rpartition(".")
    return layer, "RGBA".index(last) if last in ("R", "G", "B", "A") else 4, last


def _open_exr(file: BinaryIO, **settings: bool) -> Any:
    """Open the file, and hide what the library prints about damage on standard output and error."""
    file.seek(0)
    with _silencing, redirect_stdout(io.StringIO()), ExitStack() as undo:
        with suppress(OSError):  # standard error may be closed
            undo.callback(os.close, original := os.dup(2))
            undo.callback(os.dup2, original, 2)
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), 2)
        return OpenEXR.File(file, **settings)


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> Sequence[str]:
    storage = texture.storage
    exact = fill_gaps(texture, None).reshape(texture.pixels.shape)
    if not storage.is_grid and texture.values.dtype.kind == "u":
        white = stated_white(texture)
        exact = (exact / white).astype(np.float32)
    with np.errstate(over="ignore"):
        values = exact if exact.dtype == np.uint32 else exact.astype(np.float32)
        if storage.header_style == _HALF:
            half = values.astype(np.float16)
            values = half if np.array_equal(half, values, equal_nan=True) else values
    if not np.array_equal(values, exact, equal_nan=True):
        warn(f"{suffix} holds 32-bit floats, so the values are rounded; .tif and .npy keep them.")
    if texture.has_alpha and not storage.premultiplied and (values[..., -1] != 1).any():
        warn(f"{suffix} is written with straight alpha, which most programs take as premultiplied.")
    is_colour = not storage.is_grid or not storage.variables or names_a_picture(storage.variables)
    has_data_bands = len(storage.roles) in (2, 4) and storage.roles[-1] != "alpha"
    is_colour &= not has_data_bands and (texture.channels in (1, 3, 4) or texture.has_alpha)
    names = _PICTURES[texture.channels - 1] if is_colour else distinct_names(texture, shortened)
    header: dict[str, Any] = {"compression": OpenEXR.ZIP_COMPRESSION, "type": OpenEXR.scanlineimage}
    if not is_colour:
        header[_VARIABLES] = names
    notes = dict(storage.notes)
    header |= {tag: notes[key] for tag, key in _NOTES.items() if key in notes}
    channels = {name: np.ascontiguousarray(values[..., at]) for at, name in enumerate(names)}
    buffer = io.BytesIO()  # the library seeks back, which a pipe cannot
    OpenEXR.File(header, channels).write(buffer)
    file.write(buffer.getbuffer())
    return () if is_colour else names
