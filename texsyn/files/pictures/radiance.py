"""Read Radiance's RGBE pictures through imagecodecs."""

import re
from typing import BinaryIO

import imagecodecs
import numpy as np

from texsyn.data.errors import TexsynError
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, check_size

_SIZE = re.compile(rb"\n\r?\n([+-][XY]) +([0-9]{1,18}) +([+-][XY]) +([0-9]{1,18}) *\r?\n")
_LONGEST_HEADER = 1 << 16  # bytes; a round guess


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    head = file.read(_LONGEST_HEADER)
    size = _SIZE.search(head)
    if size is None or size[1][1] == size[3][1]:
        raise ValueError("its header gives no size")
    if b"32-bit_rle_xyze" in head[: size.start()]:
        raise TexsynError(f"{name}: its colour space is CIE XYZ; save it as RGB.")
    lines, length = int(size[2]), int(size[4])
    is_transposed = size[1].endswith(b"X")
    check_size(name, *((length, lines) if is_transposed else (lines, length)))
    # The decoder knows only the usual header and order, so it is given those.
    usual = b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y %d +X %d\n" % (lines, length)
    values = np.asarray(imagecodecs.rgbe_decode(usual + head[size.end() :] + file.read()))
    values = values.swapaxes(0, 1) if is_transposed else values
    order = size[1], size[3]
    return Texture(values[:: -1 if b"+Y" in order else 1, :: -1 if b"-X" in order else 1])
