"""A grid as a plain matrix of numbers, in CSV or between blanks. The first line is the top row."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from texsyn.data.errors import warn
from texsyn.data.limits import MAX_CHANNELS
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions, check_size
from texsyn.files.grids.no_data import fill_gaps, find_marks, undeclared_mark, with_gaps
from texsyn.files.grids.placement import GridStyle
from texsyn.files.grids.text_values import ValueTable, write_rows
from texsyn.files.grids.variables import first_variable
from texsyn.files.numerals import is_number, is_value
from texsyn.files.text import (
    BLANK,
    Line,
    guess_delimiter,
    read_head,
    split_fields,
    without_comments,
    without_remark,
)

# The first row and the layout are found from this many lines: a round guess.
_LINES_JUDGED = 50
# A first row that counts up is a header only if it is this long. A shorter one may do so by chance.
_SHORTEST_COUNT = 4
# A matrix with few columns and many rows for each is more likely a list of points: round guesses.
_FEW_COLUMNS, _ROWS_PER_COLUMN = 4, 10


class MatrixLayout(NamedTuple):
    first_line: int
    delimiter: str
    width: int
    """The number of fields in a row."""
    columns: list[int]
    """The columns that hold values, rather than names or remarks."""
    names: list[str]
    """The fields of the line above the first row."""
    has_open_ends: bool
    """Every line ends in a delimiter, which may or may not stand for a column without data."""


def is_matrix(lines: Sequence[Line], options: ReadOptions) -> bool:
    """Whether text without a grid's header is a matrix, rather than a list of cells."""
    layout = _find_layout(lines)
    if layout is None:
        return False
    names = layout.names
    if options.grid_size is not None and len(names) in (1, layout.width):
        # The size says that the cells are listed, unless it is that of a wide matrix under names.
        return len(names) > 1 and options.grid_size[1] == len(layout.columns) > MAX_CHANNELS
    if len(names) != layout.width or len(layout.columns) > MAX_CHANNELS:
        return True
    return _is_series([names[column] for column in layout.columns])


def _find_layout(lines: Sequence[Line]) -> MatrixLayout | None:
    lines = without_comments(lines[: 4 * _LINES_JUDGED])[:_LINES_JUDGED]
    texts = [without_remark(line.text) for line in lines]
    # A title says nothing of the delimiter or the width, so both come from the later lines.
    later = slice(len(texts) // 2, None)
    delimiter = _delimiter(texts[later])
    rows = [split_fields(text, delimiter) for text in texts]
    least = min(map(len, rows[later]), default=0)
    start = next((index for index, row in enumerate(rows) if _is_matrix_row(row, least)), None)
    if start is None:
        return None
    # pandas numbers the columns, after a corner that is empty or names the rows.
    if not is_number(rows[start][0]) and len(rows[start]) > 2 and _counts_up(rows[start][1:]):
        start += 1
    names = rows[start - 1] if start else []
    rows = rows[start:]
    if len(rows) < 2 or (delimiter == BLANK and 2 * sum(len(row) == 1 for row in rows) > len(rows)):
        return None
    width = max(map(len, rows))
    if len(names) > width > 1 and _is_series(names[1:]):  # the last columns are empty
        width = len(names)
    has_row_labels = (len(names) == width and (names[0] == "" or _counts_up(names[1:]))) or (
        # R's write.table puts no name above the row labels.
        len(names) == width - 1 and _is_series(names) and _counts_up([r[0] for r in rows if r])
    )
    first_column = 1 if has_row_labels else 0
    columns = [at for at in range(first_column, width) if not _is_text_column(rows, at)]
    if len(columns) < 2:
        return None
    has_open_ends = delimiter != BLANK and all(text.endswith(delimiter) for text in texts)
    return MatrixLayout(lines[start].number, delimiter, width, columns, names, has_open_ends)


def _delimiter(texts: list[str]) -> str:
    delimiter = guess_delimiter(texts)
    # Two tabs in a row stand for an empty cell only if no spaces separate numbers.
    is_tabbed = all("\t" in text and not re.search(r"[0-9] +[-+.0-9]", text) for text in texts)
    return "\t" if delimiter == BLANK and is_tabbed else delimiter


def _is_matrix_row(fields: list[str], least: int) -> bool:
    """Whether most fields are values. A row may have a label, or a typo that is refused later."""
    if any(fields) and all(map(is_value, fields)):
        return True
    return len(fields) >= least and 2 * sum(map(is_value, fields)) > len(fields)


def _is_text_column(rows: list[list[str]], column: int) -> bool:
    fields = [row[column] for row in rows if column < len(row)]
    return not any(map(is_number, fields)) and not all(map(is_value, fields))


def _counts_up(fields: Sequence[str]) -> bool:
    return any(list(fields) == [str(n) for n in range(at, at + len(fields))] for at in (0, 1))


def _is_series(names: Sequence[str]) -> bool:
    """Whether names run like V1, V2, V3 or A, B, C, and so label columns rather than variables."""
    stems = {re.sub("[0-9]+", "0", name) for name in names}
    letters = "".join(names).lower()
    return (len(stems) == 1 and "0" in stems.pop()) or "abcdefghijklmnopq".startswith(letters)


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    lines, blocks_after = read_head(file)
    layout = _find_layout(lines)
    assert layout is not None
    kept = layout.columns
    check_size(name, 1, len(kept))
    table = ValueTable(name, layout.width, kept, layout.delimiter)
    parts = []
    rows = 0
    for first_line, block in _with_empty_rows(blocks_after(layout.first_line - 1), layout, name):
        parts.append(table.read_block(first_line, block))
        rows += len(parts[-1])
        check_size(name, max(rows, 1), len(kept))
    values = np.concatenate(parts)
    if not any(map(is_number, layout.names[-1:])) and _is_numbered_header(values):
        warn(f"{name}: its first line counts the columns, so it is taken for a header.")
        values = values[1:]
    _warn_of_doubts(name, layout, values)
    storage = Storage(is_grid=True, header_style=GridStyle("matrix").encode())
    return with_gaps(Texture(values, storage=storage), find_marks(values))


def _warn_of_doubts(name: str, layout: MatrixLayout, values: NDArray) -> None:
    rows, columns = values.shape
    if passed := sorted(set(range(1, layout.width)) - set(layout.columns)):
        warn(f"{name}: its column {passed[0] + 1} holds text, so it is passed over.")
    if layout.has_open_ends:
        warn(f"{name}: its last column is empty, so it is left out; write NaN there to keep it.")
    matches = (re.fullmatch(r"[^0-9]+([0-9]{1,9})", label) for label in layout.names)
    numbers = [int(match[1]) for match in matches if match]
    if len(numbers) == columns and numbers != sorted(numbers):
        warn(f"{name}: its columns are not numbered in order, but are read as they stand.")
    if columns <= _FEW_COLUMNS and rows > _ROWS_PER_COLUMN * columns:
        warn(
            f"{name}: is read as a matrix of {columns} columns and {rows:,} rows; if it lists "
            "cells, put their variables' names above them and give --grid-size."
        )


def _is_numbered_header(values: NDArray) -> bool:
    if len(values) < 3 or values.shape[1] < _SHORTEST_COUNT or values[0, 0] not in (0, 1):
        return False
    return bool((np.diff(values[0]) == 1).all() and not (np.diff(values[1]) > 0).all())


def _with_empty_rows(
    blocks: Iterable[tuple[int, str]], layout: MatrixLayout, name: str
) -> Iterator[tuple[int, str]]:
    """The blocks, with a row of NaN for each line of bare delimiters that has numbers below it."""
    empty_row = re.compile(rf"(?m)^( *(?:{layout.delimiter} *){{{layout.width - 1}}})$")
    waiting: list[int] = []
    for first_line, block in blocks:
        pieces = [block] if layout.delimiter == BLANK else empty_row.split(block)
        for index, piece in enumerate(pieces):
            if index % 2:
                waiting.append(first_line)
            elif piece.strip(" \t\n,;"):
                if waiting:
                    warn(f"{name}: lines of delimiters alone are read as rows without data.")
                    row = layout.delimiter.join(["NaN"] * layout.width)
                    yield from ((number, row) for number in waiting)
                    waiting = []
                yield first_line, piece
            first_line += piece.count("\n")


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> None:
    grid = first_variable(texture, suffix)
    delimiter = {".csv": ",", ".tsv": "\t"}.get(suffix, " ")
    write_rows(file, fill_gaps(grid, undeclared_mark(grid)), delimiter)
