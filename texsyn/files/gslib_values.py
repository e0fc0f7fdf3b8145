"""The values under a text grid's header, read a block at a time."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from texsyn.files.gslib_header import Header
from texsyn.files.numerals import NumberReader, Row
from texsyn.files.text import (
    guess_delimiter,
    is_comment,
    line_error,
    split_fields,
    split_lines,
    uncommented,
)
from texsyn.limits import MAX_PIXELS

_PLAIN_CHARACTERS = b"0123456789+-.eE \t\nnaNA,;"
_NO_THOUSANDS_COMMA = re.compile(r",([0-9]{1,2}|[0-9]{4,})(?![0-9])|(?<![0-9])0,[0-9]")


class ValueTable:
    """Reads the `kept` variables as (cells, variables)."""

    def __init__(self, name: str, header: Header, kept: slice) -> None:
        self._name = name
        self._width = len(header.variables)
        self._kept = kept
        self._numbers = NumberReader(name)
        self._last_line = header.last_line
        self._is_wrapped = False

    def read(self, blocks: Iterable[tuple[int, str]], size: tuple[int, ...]) -> NDArray:
        cells, count, parts = math.prod(size), 0, []
        overflow = (0, 0, "")
        for first_line, block in blocks:
            if not block.strip(" \t\n,;"):
                continue
            part = self._quickly(block)
            part = self._carefully(first_line, block) if part is None else part
            self._last_line = first_line + block.rstrip().count("\n")
            if count <= cells < count + len(part):
                overflow = cells - count, first_line, block
            parts.append(np.ascontiguousarray(part[:, self._kept]))
            count += len(part)
            if count > MAX_PIXELS:
                break
        needs = f"{'x'.join(map(str, size))} needs {cells:,}; check the size"
        if count < cells:
            complaint = f"too few values: they end after {count:,} cells, but {needs}"
            raise line_error(self._name, self._last_line, complaint)
        # GSLIB's programs put further layers or realisations under the first.
        is_stack = count % cells == 0 and count <= MAX_PIXELS and min(size[:2]) > 1 == size[2]
        if count > cells and (self._is_wrapped or not is_stack):
            # A line of both spaces and commas may split into fewer cells here than it gave NumPy.
            lines = islice(self._cell_lines(*overflow[1:]), overflow[0], None)
            number = next(lines, self._last_line)
            complaint = f"too many values: they run on to {count:,} cells, but {needs}"
            raise line_error(self._name, number, complaint)
        return np.concatenate(parts)

    def _quickly(self, block: str) -> NDArray | None:
        """NumPy's parser, for a block with nothing doubtful in it."""
        block = block.replace("D", "E").replace("d", "e")
        if not block.isascii() or block.encode().translate(None, _PLAIN_CHARACTERS):
            return None
        delimiter = ";" if ";" in block else None
        if delimiter and "." in block:
            return None
        if "," not in block:
            return self._load(block, delimiter)
        if "." not in block and _NO_THOUSANDS_COMMA.search(block):
            part = self._load(block.replace(",", "."), delimiter)
            if part is not None:
                self._numbers.decimal_marks.add(",")
                return part
        return self._load(block, ",") if self._width > 1 else None

    def _load(self, block: str, delimiter: str | None) -> NDArray | None:
        with suppress(ValueError):
            part = np.loadtxt(block.split("\n"), delimiter=delimiter, ndmin=2)
            if self._width in (1, part.shape[1]):
                self._is_wrapped |= part.shape[1] > self._width
                return part.reshape(-1, self._width)
        return None

    def _carefully(self, first_line: int, block: str) -> NDArray:
        delimiter, rows = self._split(first_line, block)
        for number, fields in rows:
            if len(fields) != self._width > 1:
                complaint = (
                    f"has {len(fields)} value(s), but the header names {self._width} variables; "
                    "give one value for each"
                )
                raise line_error(self._name, number, complaint)
            self._is_wrapped |= len(fields) > self._width
        return self._numbers.read(rows, delimiter).reshape(-1, self._width)

    def _split(self, first_line: int, block: str) -> tuple[str, list[Row]]:
        lines = [line for line in split_lines(first_line, block) if not is_comment(line)]
        texts = [uncommented(line.text) for line in lines]
        delimiter = guess_delimiter(texts, self._width)
        return delimiter, [
            (line.number, split_fields(text, delimiter, self._width))
            for line, text in zip(lines, texts, strict=True)
        ]

    def _cell_lines(self, first_line: int, block: str) -> Iterator[int]:
        """The number of the line that each cell is on."""
        for number, fields in self._split(first_line, block)[1]:
            yield from [number] * (len(fields) // self._width)
