"""GSLIB and SGeMS grids out, with the kind of header that the sample had."""

from collections.abc import Iterable, Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from texsyn.files.gslib_header import is_name
from texsyn.files.layout import PICTURE_NAMES, Layout, layout_of
from texsyn.files.losses import warn_of_lost_profile
from texsyn.files.no_data import fill_gaps, lasting_mark
from texsyn.files.text import Line
from texsyn.texture import Texture
from texsyn.workers import Workers

_BAND_VALUES = 1 << 17


def write(file: BinaryIO, texture: Texture, suffix: str, workers: Workers) -> None:
    warn_of_lost_profile(texture.storage, suffix)
    file.write("".join(f"{line}\n" for line in _header(texture, suffix)).encode())
    upward = fill_gaps(texture, lasting_mark(texture))[::-1]
    height = max(1, _BAND_VALUES // upward[0].size)
    for start in range(0, len(upward), height):
        file.write(_lines(upward[start : start + height].reshape(-1, texture.channels)).encode())


def _lines(cells: NDArray) -> str:
    if cells.dtype == bool:
        cells = cells.astype(np.uint8)
    # Each distinct value is spelt once, which is all the work for a grid of codes.
    levels, which = np.unique(cells, return_inverse=True)
    # Only NumPy knows the shortest text of a float32, and Python is quicker for the rest.
    numbers = levels if levels.dtype.kind == "f" and levels.itemsize != 8 else levels.tolist()
    texts = np.array(list(map(str, numbers)), object)[which.reshape(cells.shape)]
    rows = texts[:, 0].tolist() if cells.shape[1] == 1 else map(" ".join, texts.tolist())
    text = "\n".join(rows) + "\n"
    return text.replace(".0\n", "\n").replace(".0 ", " ").replace("nan", "NaN")


def _header(texture: Texture, suffix: str) -> list[str]:
    storage = texture.storage
    layout = layout_of(storage) or Layout()
    size = layout.in_space(texture.shape[::-1], 1)
    origin = layout.in_space(storage.origin or (0.0, 0.0), layout.level)
    spacing = layout.in_space(storage.spacing or (1.0, 1.0), layout.thickness)
    names = _names(texture)
    count = str(len(names))
    if layout.style == "geone" and suffix == ".txt":
        entries = [
            f"# {letter}{axis} {_number_text(number)}"
            for letter, numbers in zip("NSO", (size, spacing, origin), strict=True)
            for axis, number in zip("XYZ", numbers, strict=True)  # type: ignore[call-overload]
        ]
        return [*entries, "# SORTING +X+Y+Z", " ".join("_".join(name.split()) for name in names)]
    if layout.style == "gslibio":
        axes = 2 if (layout.across, layout.level, layout.thickness) == (2, 0, 1) else 3
        block = [_row(numbers[:axes]) for numbers in (size, origin, spacing)]
        return ["texsyn", "grid", *block, count, *names]
    if layout.style == "gslib":
        centre = [corner + step / 2 for corner, step in zip(origin, spacing, strict=True)]
        return ["texsyn", _row([len(names), *size, *centre, *spacing, 1]), *names]
    is_placed = storage.origin is not None or storage.spacing is not None or layout.level != 0
    return [_row([*size, *spacing, *origin] if is_placed else size), count, *names]


def _row(numbers: Iterable[float]) -> str:
    return " ".join(map(_number_text, numbers))


def _number_text(number: float) -> str:
    return str(number).removesuffix(".0")


def _names(texture: Texture) -> Sequence[str]:
    names = [
        "".join(filter(str.isprintable, " ".join(name.split())))
        for name in texture.storage.variables
    ]
    if len(names) == texture.channels:
        return [name if is_name(Line(0, name)) else f"v{name}" for name in names]
    if not texture.storage.is_grid and texture.channels <= 4:
        return PICTURE_NAMES[texture.channels - 1]
    return (
        ["value"] if texture.channels == 1 else [f"value{k + 1}" for k in range(texture.channels)]
    )
