"""Finding the header and the rows of a point file: CSV, a whitespace table, or GSLIB."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from texsyn.data.errors import TexsynError
from texsyn.files.grids.gslib import LONGEST_PREAMBLE, find_variables
from texsyn.files.numerals import NumberedFields, is_number
from texsyn.files.streams import open_input
from texsyn.files.text import (
    BLANK,
    Line,
    guess_delimiter,
    is_comment,
    is_text,
    line_error,
    read_blocks,
    split_fields,
    split_lines,
    unpadded,
    without_remark,
)

_UNIT = re.compile(r"\s*(\([^(),;\t]*\)|\[[^\[\],;\t]*\])")
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^",;\t][^"]*$')
_TOTAL = re.compile(r'[\s"]*(grand total|total|sum)"?[,;\t]', re.IGNORECASE)
_AXIS = r"(?:utm|coord|pos)?{}(?:m|km|ft|utm|pos|position|loc|location|coord|coords|coordinate)?"
_COORDINATES = {
    "x": re.compile(_AXIS.format("(?:x|east|easting)") + "|lon|longitude"),
    "y": re.compile(_AXIS.format("(?:y|north|northing)") + "|lat|latitude"),
    "z": re.compile(_AXIS.format("z")),
    "plane": re.compile("planes?"),
    "row": re.compile("rows?"),
    "col": re.compile("cols?|columns?"),
}
_DEPTH = r"(?:depth)?(?:{})(?:depth)?(?:m|ft)?"
_BOREHOLE_COLUMNS = {
    "well": re.compile("(?:well|hole|borehole|bhid)(?:id|name|no|nr|number)?"),
    "from": re.compile(_DEPTH.format("from|top")),
    "to": re.compile(_DEPTH.format("to|base|bottom")),
    "depth": re.compile("depth(?:m|ft)?"),
    "collar": re.compile("(?:collar(?:z|height|elev|elevation)?|elev|elevation)(?:m|ft)?"),
}
_HeaderTest = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class PointTable:
    rows: list[NumberedFields]
    """Each row has as many fields as there are names."""
    names: list[str]
    """The columns' names, which are empty strings if the file has no header."""
    header_line: int
    delimiter: str = BLANK
    is_gslib: bool = False

    def distinct(self, column: int) -> list[str]:
        """The different fields of a column, in the order of the rows."""
        return list(dict.fromkeys(fields[column] for _, fields in self.rows))

    def count_distinct(self, columns: Iterable[int]) -> int:
        """How many rows differ in these columns."""
        columns = list(columns)
        return len({tuple(fields[column] for column in columns) for _, fields in self.rows})

    def has_numbers(self, column: int) -> bool:
        return any(is_number(fields[column]) for _, fields in self.rows)


def read_table(path: str) -> PointTable:
    with open_input(path) as file:
        if not is_text(file.read(1024)):
            raise TexsynError(f"{path}: is not a text file; save the points as CSV or GSLIB.")
        file.seek(0)
        lines = _join_quoted([line for block in read_blocks(file) for line in split_lines(*block)])
    table = _named_table(lines, _names_a_place) or _gslib_table(lines) or _bare_table(lines)
    table = table or _named_table(lines, _names_a_section_log)
    if table is None:
        number, text = _data_lines(lines)[0]
        complaint = (
            f"{unpadded(text)[:40]!r} does not name the coordinates; "
            "head the columns x, y and value, or row, col and value"
        )
        raise line_error(path, number, complaint)
    for number, fields in table.rows:
        if len(fields) != len(table.names):
            remedy = "give one for each column"
            if table.delimiter == "," and len(fields) > len(table.names):
                remedy = "with decimal commas, part the values by semicolons"
            problem = f"has {len(fields)} value(s) where {len(table.names)} are expected"
            raise line_error(path, number, f"{problem}; {remedy}")
    return table


def find_coordinates(names: Sequence[str]) -> dict[str, list[int]]:
    """The columns that are called x, y, z, row or col, in one spelling or another."""
    return _find_columns(names, _COORDINATES)


def find_borehole_columns(names: Sequence[str]) -> dict[str, list[int]]:
    """The columns that are called well, from, to, depth or collar, in one spelling or another."""
    return _find_columns(names, _BOREHOLE_COLUMNS)


def _find_columns(names: Sequence[str], patterns: Mapping[str, re.Pattern]) -> dict[str, list[int]]:
    keys = [re.sub(r"[\s_.-]", "", _UNIT.sub("", name).casefold()) for name in names]
    by_role = {
        role: [index for index, key in enumerate(keys) if key == role]
        or [index for index, key in enumerate(keys) if pattern.fullmatch(key)]
        for role, pattern in patterns.items()
    }
    return {role: columns for role, columns in by_role.items() if columns}


def _names_a_place(names: Sequence[str]) -> bool:
    axes = find_coordinates(names).keys()
    return len(axes & {"x", "y", "z"}) >= 2 or axes >= {"row", "col"}


def _names_a_section_log(names: Sequence[str]) -> bool:
    """In a vertical section, one coordinate and a depth are enough."""
    has_coordinate = find_coordinates(names).keys() & {"x", "y"}
    return bool(has_coordinate and find_borehole_columns(names).keys() - {"well"})


def _join_quoted(lines: Sequence[Line]) -> list[Line]:
    """Join the lines of a spreadsheet's cell that has line breaks in it."""
    joined: list[Line] = []
    opened = None
    for line in lines:
        joined.append(line)
        if line.text.count('"') % 2 == 0:
            continue
        if _OPEN_QUOTE.search(line.text) and opened is None:
            opened = len(joined) - 1
        elif opened is not None:
            text = " ".join(part.text for part in joined[opened:])
            joined[opened:], opened = [Line(joined[opened].number, text)], None
    return joined


def _data_lines(lines: Sequence[Line]) -> list[Line]:
    return [line for line in lines if not is_comment(line) and not _TOTAL.match(line.text)]


def _rows(lines: Sequence[Line], delimiter: str, width: int) -> list[NumberedFields]:
    return [
        (number, split_fields(without_remark(text), delimiter, width)) for number, text in lines
    ]


def _header_names(line: Line, is_header: _HeaderTest) -> tuple[list[str], str] | None:
    """The names and their delimiter, if the line is a header."""
    text = _UNIT.sub("", line.text.lstrip("#%!/ "))
    for delimiter in (";", "\t", ",", "|", BLANK):
        names = split_fields(text, delimiter)
        if is_header(names):
            if delimiter == "\t":  # tabs may be doubled to line the columns up
                return names[:1] + [name for name in names[1:] if name], BLANK
            return names, delimiter
    return None


def _is_point_row(line: Line, width: int, delimiter: str) -> bool:
    if is_comment(line):
        return False
    delimiters = (delimiter, guess_delimiter([line.text], width))
    splits = (split_fields(line.text, candidate, width) for candidate in delimiters)
    return any(len(fields) >= width and sum(map(is_number, fields)) >= 2 for fields in splits)


def _named_table(lines: Sequence[Line], is_header: _HeaderTest) -> PointTable | None:
    """The table under the last line that names the coordinates. A title may name them too."""
    index = None
    for position, line in enumerate(lines[:LONGEST_PREAMBLE]):
        if header := _header_names(line, is_header):
            index = position
            names, delimiter = header
        elif index is not None and _is_point_row(line, len(names), delimiter):
            break
    if index is None:
        return None
    below = _data_lines(lines[index + 1 :])
    if find_variables([lines[index], *below[:LONGEST_PREAMBLE]], least=3):
        return None
    if below and not re.search("[0-9]", below[0].text.replace("m3", "")):
        below = below[1:]  # units, or a ruled line
    # Files that were joined repeat their header.
    below = [line for line in below if line.text != lines[index].text]
    if below and (delimiter == BLANK or delimiter not in below[0].text):
        delimiter = guess_delimiter((line.text for line in below), len(names))
    return PointTable(_rows(below, delimiter, len(names)), names, lines[index].number, delimiter)


def _gslib_table(lines: Sequence[Line]) -> PointTable | None:
    lines = _data_lines(lines)
    if (listing := find_variables(lines, least=3)) is None:
        return None
    index, names = listing
    below = lines[index + 1 + len(names) :]
    delimiter = guess_delimiter((line.text for line in below), len(names))
    rows = _rows(below, delimiter, len(names))
    return PointTable(rows, list(names), lines[index + 1].number, delimiter, is_gslib=True)


def _bare_table(lines: Sequence[Line]) -> PointTable | None:
    lines = _data_lines(lines)
    if not lines:
        return PointTable([], [], 1)
    delimiter = guess_delimiter(line.text for line in lines)
    first = split_fields(lines[0].text, delimiter)
    if not all(map(is_number, first[:2])):
        return None
    rows = _rows(lines, delimiter, len(first))
    return PointTable(rows, [""] * len(first), lines[0].number, delimiter)
