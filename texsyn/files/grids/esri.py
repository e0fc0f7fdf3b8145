"""ESRI's ASCII grids: a few keywords, and then the rows from the top."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from texsyn.data.errors import TexsynError, warn
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, check_size
from texsyn.files.grids.no_data import declared_mark, fill_gaps, find_marks, with_gaps
from texsyn.files.grids.placement import GridStyle, on_map
from texsyn.files.grids.text_values import ValueTable, number_text, write_rows
from texsyn.files.grids.variables import first_variable
from texsyn.files.numerals import NumberReader
from texsyn.files.text import Line, line_error, read_head, unpadded, without_remark

_ENTRY = re.compile(
    r"""[\s"']*(ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|[xy]?cellsize|d[xy]|nodata(?:_value)?)"""
    r"""["']*[\s=:,;]+(.+)""",
    re.IGNORECASE,
)
_LONGEST_HEADER = 50  # lines; a round guess that leaves room for a title and comments


def _entries(lines: Sequence[Line]) -> dict[str, Line]:
    entries = {}
    for line in lines[:_LONGEST_HEADER]:
        if match := _ENTRY.match(without_remark(line.text)):
            key = match[1].lower().replace("centre", "center").removesuffix("_value")
            entries[key] = Line(line.number, unpadded(match[2]).strip("'"))
    return entries


def has_esri_header(lines: Sequence[Line]) -> bool:
    entries = _entries(lines)
    return len(entries) > 2 and ("ncols" in entries or "nrows" in entries)


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    lines, blocks_after = read_head(file)
    entries = _entries(lines)
    fields = [(line.number, [line.text]) for line in entries.values()]
    numbers = dict(zip(entries, NumberReader(name).read(fields, " ").tolist(), strict=True))

    def entry(*keys: str, least: float = -math.inf, is_whole: bool = False) -> float:
        key = next((key for key in keys if key in numbers), None)
        if key is None:
            raise TexsynError(f"{name}: its ESRI header has no {keys[0]}; add that line.")
        value = numbers[key]
        if not least < value < 1e18 or (is_whole and not value.is_integer()):
            wanted = "a whole number" if is_whole else "a number"
            wanted += " above 0" if least == 0 else ""
            raise line_error(name, entries[key].number, f"{key} is {value:g}; give {wanted}")
        return value

    columns, rows = (int(entry(key, least=0, is_whole=True)) for key in ("ncols", "nrows"))
    check_size(name, rows, columns)
    spacing = tuple(entry("cellsize", f"d{axis}", f"{axis}cellsize", least=0) for axis in "xy")
    origin: tuple[float, ...] = ()
    for axis, step in zip("xy", spacing, strict=True):
        start = entry(f"{axis}llcorner", f"{axis}llcenter")
        origin += (start if f"{axis}llcorner" in numbers else start - step / 2,)
    body = blocks_after(max(line.number for line in entries.values()))
    values = ValueTable(name, 1, [0]).read(body, (columns, rows)).reshape(rows, columns)
    style = GridStyle("sgems").encode()
    storage = Storage(is_grid=True, origin=origin, spacing=spacing, header_style=style)
    marks = _with_float32(numbers["nodata"]) if "nodata" in numbers else find_marks(values)
    return with_gaps(Texture(values, storage=storage), marks)


def _with_float32(mark: float) -> list[float]:
    """The mark and its float32 rounding: a header's -999.9 may be -999.900024 in the rows."""
    with np.errstate(over="ignore"):
        return [mark, float(np.float32(mark))]


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> None:
    grid = first_variable(texture, suffix)
    (columns, rows, _), (left, bottom, _), (width, height, _) = on_map(grid)
    header = {"ncols": columns, "nrows": rows, "xllcorner": left, "yllcorner": bottom}
    if math.isclose(width, height, rel_tol=1e-12):
        header["cellsize"] = width
    else:
        warn(
            f"{suffix} is given dx and dy, since the cells are not square; "
            "not all programs read them."
        )
        header |= {"dx": width, "dy": height}
    if grid.values.dtype.kind in "biu" and grid.values.itemsize < 4:
        grid = replace(grid, values=grid.values.astype("i4"))  # text has room for any mark
    mark = declared_mark(grid, must_be_finite=True)
    if mark is not None:
        header["NODATA_value"] = mark
    file.write("".join(f"{key} {number_text(value)}\n" for key, value in header.items()).encode())
    write_rows(file, fill_gaps(grid, mark), " ")
