"""Numbers as people write them: Fortran's exponents, decimal commas, thousands marks."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from texsyn.files.text import fields_of, line_error

# Fortran writes D for double precision, and drops the letter from an exponent of three digits.
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))"
    r"(?:[edq](?P<power>[+-]?[0-9]+)|(?P<long_power>(?<=[0-9]{4})[+-][0-9]{3}))?",
    re.IGNORECASE,
)
_MISSING = re.compile(r"|[+-]?(nan|inf|infinity)|na|#?n/a|null|none", re.IGNORECASE)
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED_BY = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{mark}][0-9]{{3}})+([{other}][0-9]*)?")
    for mark, other in _OTHER_MARK.items()
}
_SPACE_IN_THOUSANDS = re.compile(r"(?<=[0-9])[\s'\u2019](?=[0-9]{3}(?![0-9]))")
# The typographers' minus, and the full-width forms of East Asian keyboards.
_LOOKALIKES = {0x2212: ord("-")} | {code + 0xFEE0: code for code in b"0123456789+-.,"}

NumberedFields = tuple[int, list[str]]
"""A line's number and its fields."""


def _tidy(field: str) -> str:
    return _SPACE_IN_THOUSANDS.sub("", field.translate(_LOOKALIKES))


def _to_float(field: str, decimal_mark: str) -> float | None:
    thousands = _OTHER_MARK[decimal_mark]
    if _GROUPED_BY[thousands].fullmatch(field):
        field = field.replace(thousands, "")
    match = _NUMBER.fullmatch(field.replace(",", "."))
    if match is None:
        return None
    return float(f"{match['digits']}e{match['power'] or match['long_power'] or 0}")


def _both_readings(field: str) -> tuple[float | None, float | None]:
    """The value if the file's decimal mark is a point, and if it is a comma."""
    if _MISSING.fullmatch(field):
        return math.nan, math.nan
    field = _tidy(field)
    return _to_float(field, "."), _to_float(field, ",")


def is_value(field: str) -> bool:
    """Whether a field holds a number, or says that one is missing."""
    return _both_readings(field) != (None, None)


def is_number(field: str) -> bool:
    return is_value(field) and not _MISSING.fullmatch(field)


def leading_numbers(text: str) -> tuple[list[float], bool]:
    """The numbers that a header's line starts with, and whether the line holds nothing else."""
    fields = fields_of(re.split(r"[#!]", text)[0])
    numbers = []
    for field in fields:
        number = _to_float(_tidy(field).replace(",", "."), ".")
        if number is None or not math.isfinite(number):
            break
        numbers.append(number)
    return numbers, 0 < len(numbers) == len(fields)


class NumberReader:
    """Turns one file's fields into numbers, and learns its decimal mark on the way."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.decimal_marks: set[str] = set()

    def read(self, rows: Sequence[NumberedFields], delimiter: str) -> NDArray[np.float64]:
        """The fields of all rows as one flat array. An empty field or "NA" becomes NaN."""
        first_lines: dict[str, int] = {}
        for number, fields in rows:
            for field in fields:
                first_lines.setdefault(field, number)
        readings = {field: _both_readings(field) for field in first_lines}
        # A field shows the decimal mark if it has only one possible value.
        for field, (point, comma) in readings.items():
            if (point is None) != (comma is None):
                self.decimal_marks.add("." if comma is None else ",")
            elif point is not None and point == comma:
                self.decimal_marks.update(mark for mark in ".," if mark in field)
        values = {
            field: self._choose(field, *readings[field], delimiter, number)
            for field, number in first_lines.items()
        }
        return np.array([values[field] for _, fields in rows for field in fields], np.float64)

    def _choose(
        self, field: str, point: float | None, comma: float | None, delimiter: str, number: int
    ) -> float:
        if point is None:
            if comma is None:
                complaint = f"{field[:40]!r} is not a number; correct it, or write NaN for no data"
                raise line_error(self._name, number, complaint)
            return comma
        if comma is None or point == comma or math.isnan(point):
            return point
        # A field such as 1,234 is ambiguous. The file's other numbers decide, or its delimiter.
        usual = "," if delimiter == ";" else "."
        marks = self.decimal_marks or ({usual} if usual in field else set())
        if len(marks) == 1:
            return point if "." in marks else comma
        complaint = (
            f"{field!r} may mean {min(point, comma):g} or {max(point, comma):g}; "
            "save the file with decimal points and no thousands marks"
        )
        raise line_error(self._name, number, complaint)
