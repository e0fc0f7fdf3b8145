"""The values of a text grid, read and written a block at a time."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from texsyn.data.limits import MAX_PIXELS
from texsyn.files.numerals import NumberedFields, NumberReader, is_value
from texsyn.files.text import (
    Line,
    guess_delimiter,
    line_error,
    split_fields,
    split_lines,
    without_comments,
    without_remark,
)

_PLAIN_CHARACTERS = b"0123456789+-.eE \t\nnaNA,;"
# A comma that cannot be a thousands mark: after a lone 0, or not before exactly three digits.
_NO_THOUSANDS_COMMA = re.compile(r",([0-9]{1,2}|[0-9]{4,})(?![0-9])|(?<![0-9])0,[0-9]")
_LINES_JUDGED = 200  # to tell a column of text from one of numbers; a round guess
_BAND_VALUES = 1 << 17  # written at a time, to keep temporary arrays small; a round guess


def _split_rows(
    lines: Iterable[Line], width: int, delimiter: str = ""
) -> tuple[list[NumberedFields], str]:
    """The fields of each line that is no comment, and the delimiter, which is guessed if empty."""
    texts = {line.number: without_remark(line.text) for line in without_comments(lines)}
    delimiter = delimiter or guess_delimiter(texts.values(), width)
    rows = [(number, split_fields(text, delimiter, width)) for number, text in texts.items()]
    return rows, delimiter


def numeric_columns(lines: Sequence[Line], width: int) -> list[int]:
    """The columns that hold numbers rather than names. If none does, all of them."""
    judged, _ = _split_rows(lines[:_LINES_JUDGED], width)
    rows = [fields for _, fields in judged if len(fields) == width > 1]
    counts = [sum(map(is_value, column)) for column in zip(*rows, strict=True)]
    return [at for at, count in enumerate(counts) if 2 * count >= len(rows)] or list(range(width))


class ValueTable:
    """Reads the `kept` ones of `width` columns. A lone column may have several values in a line."""

    def __init__(self, name: str, width: int, kept: Sequence[int], delimiter: str = "") -> None:
        self._name, self._width, self._kept, self._delimiter = name, width, list(kept), delimiter
        self._numbers = NumberReader(name)
        self._is_wrapped = False

    def read_block(self, first_line: int, block: str) -> NDArray:
        part = self._parse_plain(block)
        return self._parse_by_field(first_line, block) if part is None else part[:, self._kept]

    def read(
        self, blocks: Iterable[tuple[int, str]], size: tuple[int, ...], may_stack: bool = False
    ) -> NDArray:
        """The (cells, kept columns) of a grid of `size`, or with `may_stack` of several grids."""
        cells = math.prod(size)
        count = last_line = 0
        parts = []
        overflow = (0, 0, "")  # the first surplus cell's index in its block, and that block
        for first_line, block in blocks:
            last_line = last_line or first_line - 1
            if not block.strip(" \t\n,;"):
                continue
            part = self.read_block(first_line, block)
            last_line = first_line + block.rstrip().count("\n")
            if count <= cells < count + len(part):
                overflow = cells - count, first_line, block
            parts.append(part)
            count += len(part)
            if count > MAX_PIXELS:
                break
        needs = f"{'x'.join(map(str, size))} needs {cells:,}; check the size"
        if count < cells:
            complaint = f"too few values: they end after {count:,} cells, but {needs}"
            raise line_error(self._name, last_line, complaint)
        # GSLIB's programs put further layers or realisations under the first.
        is_stack = may_stack and min(size[:2]) > 1 and size[2] == 1
        is_stack &= count % cells == 0 and count <= MAX_PIXELS
        if count > cells and (self._is_wrapped or not is_stack):
            # A line of both spaces and commas may split into fewer cells here than it gave NumPy.
            lines = islice(self._cell_lines(*overflow[1:]), overflow[0], None)
            number = next(lines, last_line)
            complaint = f"too many values: they run on to {count:,} cells, but {needs}"
            raise line_error(self._name, number, complaint)
        return np.concatenate(parts)

    def _parse_plain(self, block: str) -> NDArray | None:
        """Parse a block with NumPy's fast parser, or return None if anything in it is doubtful."""
        block = block.replace("D", "E").replace("d", "e")
        if not block.isascii() or block.encode().translate(None, _PLAIN_CHARACTERS):
            return None
        delimiter = ";" if ";" in block else None
        if delimiter and "." in block:
            return None
        if self._delimiter == ",":
            return self._load(block, ",")
        if "," not in block:
            return self._load(block, delimiter)
        if "." not in block and _NO_THOUSANDS_COMMA.search(block):
            part = self._load(block.replace(",", "."), delimiter)
            if part is not None:
                self._numbers.decimal_marks.add(",")
                return part
        return self._load(block, ",") if self._width > 1 and not self._delimiter else None

    def _load(self, block: str, delimiter: str | None) -> NDArray | None:
        with suppress(ValueError):
            part = np.loadtxt(block.split("\n"), delimiter=delimiter, ndmin=2)
            if self._width in (1, part.shape[1]):
                self._is_wrapped |= part.shape[1] > self._width
                return part.reshape(-1, self._width)
        return None

    def _parse_by_field(self, first_line: int, block: str) -> NDArray:
        rows, delimiter = _split_rows(split_lines(first_line, block), self._width, self._delimiter)
        for number, fields in rows:
            if len(fields) != self._width > 1:
                wanted = f"the header names {self._width} variables; give one value for each"
                if self._delimiter:
                    wanted = f"other rows have {self._width}; write NaN for a cell without data"
                complaint = f"has {len(fields)} value(s), but {wanted}"
                raise line_error(self._name, number, complaint)
            self._is_wrapped |= len(fields) > self._width
        if len(self._kept) < self._width:
            rows = [(number, [fields[at] for at in self._kept]) for number, fields in rows]
        return self._numbers.read(rows, delimiter).reshape(-1, len(self._kept))

    def _cell_lines(self, first_line: int, block: str) -> Iterator[int]:
        """The number of the line that each cell is on."""
        rows, _ = _split_rows(split_lines(first_line, block), self._width, self._delimiter)
        for number, fields in rows:
            yield from [number] * (len(fields) // self._width)


def number_text(number: float) -> str:
    return str(number).removesuffix(".0")


def numbers_text(numbers: Iterable[float]) -> str:
    return " ".join(map(number_text, numbers))


def write_rows(file: BinaryIO, table: NDArray, delimiter: str) -> None:
    """Write a line for each row, with each number in the shortest form that reads back equal."""
    table = table.view(np.uint8) if table.dtype == bool else table
    height = max(1, _BAND_VALUES // table.shape[1])
    for top in range(0, len(table), height):
        band = table[top : top + height]
        # Each distinct value is spelt once, which is all the work for a grid of codes.
        distinct, which = np.unique(band, return_inverse=True)
        # Only NumPy knows the shortest text of a float32, and Python is quicker for the rest.
        numbers = distinct if band.dtype.kind == "f" and band.itemsize != 8 else distinct.tolist()
        texts = np.array(list(map(str, numbers)), object)[which.reshape(band.shape)]
        rows = texts[:, 0].tolist() if band.shape[1] == 1 else map(delimiter.join, texts.tolist())
        text = "\n".join(rows) + "\n"
        text = text.replace(".0\n", "\n").replace(f".0{delimiter}", delimiter)
        file.write(text.replace("nan", "NaN").encode())
