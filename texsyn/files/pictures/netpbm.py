"""PGM and PPM. Pillow reads them, except in 16-bit colour, which it would cut to 8 bits."""

import re
from typing import BinaryIO

import numpy as np

from texsyn.data.errors import warn
from texsyn.data.luminance import luminance
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, check_size
from texsyn.files.pictures.shades import as_picture, without_alpha

_COLOUR_HEADER = re.compile(rb"P([36])" + rb"(?:\s|#[^\r\n]*+)++([0-9]++)" * 3 + rb"\s")


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    header = _COLOUR_HEADER.match(file.read(1 << 16))
    if header is None or not 255 < int(header[4]) <= 65535:
        from texsyn.files.pictures import pillow

        file.seek(0)
        return pillow.read(file, name, options)
    kind, columns, rows, white = map(int, header.groups())
    check_size(name, rows, columns)
    file.seek(header.end())
    data = file.read()
    if kind == 3:  # P3 is text, and P6 is binary
        samples = np.array(data.split(), np.uint16)
    else:
        samples = np.frombuffer(data, ">u2", len(data) // 2)
    count = rows * columns * 3
    if len(samples) < count:
        raise ValueError("it is cut short")
    shades = np.minimum(np.rint(np.arange(65536) * (65535 / white)), 65535).astype(np.uint16)
    return Texture(shades[samples[:count]].reshape(rows, columns, 3))


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> None:
    picture = without_alpha(as_picture(texture, suffix), suffix)
    pixels = picture.pixels
    if suffix == ".ppm":
        pixels = np.broadcast_to(pixels, (*picture.shape, 3))
    elif picture.channels == 3:
        warn(f"{suffix} holds no colour, so the luminance is written; .ppm and .png keep it.")
        pixels = np.rint(luminance(pixels))
    rows, columns = picture.shape
    file.write(f"P{6 if suffix == '.ppm' else 5}\n{columns} {rows}\n{picture.white:.0f}\n".encode())
    file.write(np.ascontiguousarray(pixels, f">u{picture.values.itemsize}").data)
