"""Names for categories, such as "sand", in a column of a point file."""

import shlex
from collections.abc import Mapping, Sequence

from texsyn.data.errors import OptionError
from texsyn.data.named_codes import name_key
from texsyn.files.choices import list_text
from texsyn.files.numerals import NumberedFields, is_number, is_value
from texsyn.files.points.tables import PointTable
from texsyn.files.text import line_error

# The remedy spells out this many names, which keeps it within a line.
_NAMES_IN_REMEDY = 3


def holds_names(table: PointTable, column: int, codes: Mapping[str, float]) -> bool:
    """Whether the column has a name with a code, or has text and no numbers."""
    fields = table.distinct(column)
    is_text = not any(map(is_number, fields)) and not all(map(is_value, fields))
    return is_text or holds_coded_names(table, column, codes)


def holds_coded_names(table: PointTable, column: int, codes: Mapping[str, float]) -> bool:
    return bool(codes) and any(name_key(field) in codes for field in _words(table, column))


def coded_rows(
    table: PointTable, columns: Sequence[int], codes: Mapping[str, float], path: str
) -> list[NumberedFields]:
    """The table's rows, with codes in place of the names in these columns."""
    named = [column for column in columns if holds_names(table, column, codes)]
    if codes and not named:
        raise OptionError(
            f"{path}: its values hold none of the names in --codes ({list_text(list(codes))}); "
            "correct the names, pick their column with --variable, or leave --codes out."
        )
    rows = [(number, list(fields)) for number, fields in table.rows]
    for column in named:
        _check_names(table, column, codes, path)
        spelt = {field: codes.get(name_key(field)) for field in table.distinct(column)}
        for _, fields in rows:
            if (code := spelt[fields[column]]) is not None:
                # With an exponent, no number can be taken for one with a thousands mark.
                fields[column] = f"{code:.0f}" if code.is_integer() else f"{code:.17e}"
    return rows


def _words(table: PointTable, column: int) -> list[str]:
    return [field for field in table.distinct(column) if not is_value(field)]


def _check_names(table: PointTable, column: int, codes: Mapping[str, float], path: str) -> None:
    lacking: dict[str, str] = {}
    for word in _words(table, column):
        if name_key(word) not in codes:
            lacking.setdefault(name_key(word), word)
    if not lacking:
        return
    names = list(lacking.values())
    number = next(number for number, fields in table.rows if fields[column] == names[0])
    pairs = [f"{key[:30]}=CODE" for key in lacking]
    example = shlex.quote(",".join(pairs[:_NAMES_IN_REMEDY]))
    if len(pairs) > _NAMES_IN_REMEDY:
        example += " and so on"
    raise line_error(
        path,
        number,
        f"{names[0][:30]!r} is not a number, and has no code; "
        f"{'add' if codes else 'give'} the code of {list_text(names)} with --codes {example}",
    )
