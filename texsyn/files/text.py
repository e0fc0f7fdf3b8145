"""Text as people save it: any encoding, line ending and delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import BinaryIO, NamedTuple

from texsyn.data.errors import TexsynError

BLANK = " "
"""The delimiter that stands for any run of spaces and tabs."""

_BLOCK_BYTES = 1 << 20  # decoded at a time, to bound the memory; a round guess
_HEADER_LINES = 20_000  # a header may name each realisation on a line; a round guess
# Byte-order marks (also amid joined files), zero-width spaces, and DOS's end-of-file mark.
_INVISIBLE = ("\ufeff", "\u200b", "\x1a")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
# A spreadsheet's errors, such as #N/A and #DIV/0!, are bad values rather than comments.
_COMMENT = re.compile(r'[\s"]*(#(?!N/A|DIV/0|[A-Z]+[!?])|!)')
_CONTENT = re.compile(r"""[^\s,;"']""")


class Line(NamedTuple):
    number: int
    text: str


def _legacy_character(error: UnicodeError) -> tuple[str, int]:
    """Decode invalid bytes as cp1252. A wrong guess can misspell a name, but never a number."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("texsyn-legacy", _legacy_character)


def _encoding(head: bytes) -> str:
    # UTF-32 is tried first, since its byte-order mark may start with that of UTF-16.
    for encoding in "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be":
        if head.startswith("\ufeff".encode(encoding)):
            return encoding
    if 4 * head[1::2].count(0) > len(head):
        return "utf-16-le"
    return "utf-16-be" if 4 * head[::2].count(0) > len(head) else "utf-8"


def is_text(head: bytes) -> bool:
    """Whether a file's first bytes are text, allowing for a stray control character."""
    return len(_CONTROL.findall(head.decode(_encoding(head), "ignore"))) <= 1 + len(head) // 100


def read_blocks(file: BinaryIO) -> Iterator[tuple[int, str]]:
    """The text in blocks of whole lines, each with the number of its first line."""
    encoding = _encoding(file.read(1024))
    file.seek(0)
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding)("texsyn-legacy"), translate=True
    )
    number, unfinished = 1, ""
    while data := file.read(_BLOCK_BYTES):
        lines, newline, rest = _visible(decoder.decode(data)).rpartition("\n")
        if newline:
            yield number, unfinished + lines
            number, unfinished = number + lines.count("\n") + 1, ""
        unfinished += rest
    yield number, unfinished + _visible(decoder.decode(b"", final=True))


def read_text(file: BinaryIO) -> str:
    return "\n".join(block for _, block in read_blocks(file))


def read_head(file: BinaryIO) -> tuple[list[Line], Callable[[int], Iterator[tuple[int, str]]]]:
    """The first lines that hold something, and a function for the blocks after a given line."""
    blocks = read_blocks(file)
    start = "\n".join(block for _, block in islice(blocks, 2))

    def blocks_after(line: int) -> Iterator[tuple[int, str]]:
        return chain([(line + 1, "".join(start.split("\n", line)[line:]))], blocks)

    return list(islice(split_lines(1, start), _HEADER_LINES)), blocks_after


def _visible(text: str) -> str:
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text


def split_lines(first_number: int, block: str) -> Iterator[Line]:
    """The lines that hold something. A spreadsheet's empty row holds only delimiters."""
    for number, text in enumerate(block.split("\n"), first_number):
        if _CONTENT.search(text):
            yield Line(number, text)


def is_comment(line: Line) -> bool:
    return bool(_COMMENT.match(line.text))


def without_comments(lines: Iterable[Line]) -> list[Line]:
    return [line for line in lines if not is_comment(line)]


def without_remark(text: str) -> str:
    """A line without a trailing remark. "Well #3" and "#N/A" are fields."""
    return re.sub(r"\s[#!]\s.*", "", text) if "#" in text or "!" in text else text


def unpadded(text: str) -> str:
    """A line of one cell, without the quotes and empty cells that a spreadsheet adds."""
    text = text.replace('""', "").strip().rstrip(",; \t")
    return text.strip('"').strip() if re.fullmatch('"[^"]*"', text) else text


def split_fields(text: str, delimiter: str, width: int = 0) -> list[str]:
    """A line's fields, without padding or quotes. Empty ones past `width` are dropped."""
    if delimiter != BLANK:
        fields = _split_at(text, delimiter)
    else:
        fields = _split_at(" ".join(text.split()), " ")
        # Only tabs can set off an empty field, or one with a space in it.
        if len(fields) != width and "\t" in text:
            tabbed = split_fields(text, "\t", width)
            fields = tabbed if len(tabbed) == width > 1 else fields
    while len(fields) > width and not fields[-1]:
        fields.pop()
    return fields


def fields_of(text: str) -> list[str]:
    """The fields of a single line, whose delimiter is guessed from that line alone."""
    text = unpadded(text)
    return split_fields(text, guess_delimiter([text]))


def _split_at(text: str, delimiter: str) -> list[str]:
    fields = text.split(delimiter)
    if '"' in text and len(text) < csv.field_size_limit():
        fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [field.strip().strip("'") for field in fields]


def guess_delimiter(texts: Iterable[str], width: int = 0) -> str:
    """The delimiter between the numbers of these lines. A line has `width` fields, if given."""
    texts = list(texts)
    if any(";" in text for text in texts):
        return ";"
    for text in texts:
        if "," in text:
            words = text.split()
            # Between blanks, one comma inside a word is a decimal comma.
            are_decimal = all(re.fullmatch(r'[^,]*|"?[^,"]+,[^,"]+"?', word) for word in words)
            if not are_decimal or (len(words) != width if width else len(words) == 1):
                return ","
    return BLANK


def line_error(name: str, number: int, complaint: str) -> TexsynError:
    return TexsynError(f"{name}, line {number}: {complaint}.")
