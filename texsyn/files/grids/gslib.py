"""GSLIB grids, with the headers of SGeMS, MPSlib, GslibIO and geone.

In the file x runs fastest, and y runs upward. An output gets its sample's kind of header.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import BinaryIO

from numpy.typing import NDArray

from texsyn.core.workers import Workers
from texsyn.data.errors import TexsynError, warn
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions
from texsyn.files.foreign import unknown_format
from texsyn.files.grids.no_data import fill_gaps, find_marks, lasting_mark, with_gaps
from texsyn.files.grids.placement import (
    GridStyle,
    check_lattice,
    from_lattice,
    grid_style,
    in_space,
    is_placed,
)
from texsyn.files.grids.text_values import (
    ValueTable,
    number_text,
    numbers_text,
    numeric_columns,
    write_rows,
)
from texsyn.files.grids.variables import as_picture_if_named_so, choose_variables, variable_names
from texsyn.files.numerals import is_value, leading_numbers
from texsyn.files.text import (
    Line,
    guess_delimiter,
    is_comment,
    line_error,
    read_head,
    split_fields,
    unpadded,
)

_LONGEST_PREAMBLE = 200  # lines of titles and comments; a round guess
_SIZE_IN_TITLE = re.compile(r"\(([0-9]{1,18}) ?x ?([0-9]{1,18}) ?x ?([0-9]{1,18})\)", re.IGNORECASE)
_GEONE_ENTRY = re.compile(r"#[#\s,;]*([nso][xyz]|sorting)[\s=:,;]+(.*)", re.IGNORECASE)
_GSLIB_ORDER = "+x+y+z"

Triple = tuple[float, ...]


@dataclass(frozen=True)
class Header:
    variables: tuple[str, ...]
    last_line: int
    style: str = "sgems"
    size: tuple[int, ...] | None = None
    """Cells along x, y and z, if the header says."""
    origin: Triple | None = None
    spacing: Triple | None = None
    order: str = _GSLIB_ORDER
    """The axes from fastest to slowest, each with its direction."""


def parse_header(lines: Sequence[Line], name: str) -> Header:
    """Read the header from the first lines of a file, blank ones left out."""
    header = _geone(lines, name) or _old_gslibio(lines, name) or _geo_eas(lines, name)
    return header or _title_only(lines, name)


def has_gslib_header(lines: Sequence[Line]) -> bool:
    """Whether the lines start with more of a header than a title or a line of names."""
    is_geone = any(_GEONE_ENTRY.match(unpadded(line.text)) for line in lines[:_LONGEST_PREAMBLE])
    return is_geone or find_variables(lines) is not None or _old_gslibio_lines(lines) is not None


def find_variables(lines: Sequence[Line], least: int = 1) -> tuple[int, tuple[str, ...]] | None:
    """The index of the line that counts the variables, and the names that follow it."""
    for index, line in enumerate(lines[:_LONGEST_PREAMBLE]):
        numbers, alone = leading_numbers(line.text)
        if alone and numbers[0].is_integer() and least <= numbers[0] < len(lines) - index:
            names = lines[index + 1 : index + 1 + int(numbers[0])]
            if all(map(is_name, names)):
                return index, tuple(unpadded(name.text) for name in names)
    return None


def is_name(line: Line) -> bool:
    return not _is_data(line) and not is_comment(line)


def _fields(line: Line) -> list[str]:
    text = unpadded(line.text)
    return split_fields(text, guess_delimiter([text]))


def _is_data(line: Line) -> bool:
    # "Na" on a line of its own is sodium.
    return unpadded(line.text) != "Na" and all(map(is_value, _fields(line)))


def _geo_eas(lines: Sequence[Line], name: str) -> Header | None:
    """A title, the number of variables, and a name on each line. The size may be anywhere."""
    found = find_variables(lines)
    if found is None:
        return None
    index, variables = found
    header = Header(variables, lines[index + len(variables)].number)
    counts = leading_numbers(lines[index].text)[0]
    if len(counts) >= 4:
        header = _sized(header, name, lines[index], counts[1:4])
        if len(counts) < 10:
            return header
        # GSLIB gives the centre of the first cell.
        origin = [
            centre - (step or 1) / 2 for centre, step in zip(counts[4:7], counts[7:10], strict=True)
        ]
        return _placed(replace(header, style="gslib"), name, lines[index], origin, counts[7:10])
    above = [line for line in lines[:index] if not is_comment(line)]
    if block := _grid_block(header, name, above[-3:]):
        return block
    for line in reversed(lines[:index]):
        numbers, alone = leading_numbers(line.text)
        if len(numbers) in (6, 9) or (len(numbers) in (2, 3) and alone):
            header = _sized(header, name, line, numbers[:3])
            return _placed(header, name, line, numbers[6:], numbers[3:6]) if numbers[3:] else header
        if len(numbers) == 3 and all(number.is_integer() and number > 0 for number in numbers):
            return _sized(header, name, line, numbers)
        if match := _SIZE_IN_TITLE.search(line.text):
            return replace(header, size=tuple(map(int, match.groups())))
    return header


def _block_rows(lines: Sequence[Line]) -> list[list[float]] | None:
    """GslibIO's three lines: size, origin and spacing."""
    rows = [numbers for numbers, alone in (leading_numbers(line.text) for line in lines) if alone]
    return rows if [len(row) for row in rows] in ([2, 2, 2], [3, 3, 3]) else None


def _grid_block(header: Header, name: str, lines: Sequence[Line]) -> Header | None:
    if (rows := _block_rows(lines)) is None:
        return None
    header = _sized(replace(header, style="gslibio"), name, lines[0], rows[0])
    return _placed(header, name, lines[2], rows[1], rows[2])


def _old_gslibio_lines(lines: Sequence[Line]) -> Sequence[Line] | None:
    """The three lines, and then all names on one line."""
    lines = [line for line in lines[:_LONGEST_PREAMBLE] if not is_comment(line)]
    lines = list(dropwhile(lambda line: not _is_data(line), lines))
    return lines[:4] if len(lines) >= 4 and is_name(lines[3]) and _block_rows(lines[:3]) else None


def _old_gslibio(lines: Sequence[Line], name: str) -> Header | None:
    if (found := _old_gslibio_lines(lines)) is None:
        return None
    return _grid_block(Header(tuple(_fields(found[3])), found[3].number), name, found[:3])


def _geone(lines: Sequence[Line], name: str) -> Header | None:
    """Comments such as "# NX 300", and then all names on one line."""
    entries: dict[str, Line] = {}
    for line in lines[:_LONGEST_PREAMBLE]:
        if match := _GEONE_ENTRY.match(unpadded(line.text)):
            entries[match[1].lower()] = Line(line.number, match[2])
    if "nx" not in entries:
        return None

    def triple(letter: str, default: float) -> list[float]:
        found = [entries.get(letter + axis) for axis in "xyz"]
        return [default if entry is None else _one_number(entry, name) for entry in found]

    last = max(entry.number for entry in entries.values())
    below = [line for line in lines if line.number > last and not is_comment(line)]
    header = replace(_geo_eas(below, name) or _title_only(below, name), style="geone")
    header = _sized(header, name, entries["nx"], triple("n", 1.0))
    header = _placed(header, name, entries.get("sx", entries["nx"]), triple("o", 0), triple("s", 1))
    return (
        replace(header, order=_order(entries["sorting"], name)) if "sorting" in entries else header
    )


def _one_number(entry: Line, name: str) -> float:
    numbers = leading_numbers(entry.text.replace(",", "."))[0]
    if not numbers:
        raise line_error(name, entry.number, f"{entry.text[:40]!r} is not a number; correct it")
    return numbers[0]


def _order(entry: Line, name: str) -> str:
    order = "".join(entry.text.lower().split())
    order += "".join(f"+{axis}" for axis in "xyz" if axis not in order)
    if not re.fullmatch(r"([+-][xyz]){3}", order):
        complaint = f"the sorting {entry.text[:40]!r} is unknown; write one such as +X+Y+Z"
        raise line_error(name, entry.number, complaint)
    return order


def _title_only(lines: Sequence[Line], name: str) -> Header:
    """Values under a title, or under a line that names their columns."""
    head = [line for line in lines[:_LONGEST_PREAMBLE] if not is_comment(line)]
    start = next((index for index, line in enumerate(head) if _is_data(line)), None)
    if start is None:
        raise unknown_format(name)
    first = head[start]
    names = _fields(head[start - 1]) if start else []

    def fits(width: int) -> bool:
        return len(split_fields(first.text, guess_delimiter([first.text], width))) == width

    if len(names) == 1 or (names and fits(len(names))):
        return Header(tuple(names), first.number - 1)
    if fits(1):
        return Header(("value",), first.number - 1)
    complaint = (
        "these numbers are not followed by the number of variables and their names; "
        "a GSLIB grid starts with 'nx ny nz', that number, and one name a line"
    )
    raise line_error(name, first.number, complaint)


def _sized(header: Header, name: str, line: Line, sides: Sequence[float]) -> Header:
    if not all(1 <= side < 1e18 and side.is_integer() for side in sides):
        complaint = f"the size {'x'.join(f'{side:g}' for side in sides)} is not in whole cells"
        raise line_error(name, line.number, complaint + "; give nx, ny and nz, each at least 1")
    return replace(header, size=(*map(int, sides), 1)[:3])


def _placed(
    header: Header, name: str, line: Line, origin: Sequence[float], spacing: Sequence[float]
) -> Header:
    steps = []
    if any(
        step == 0 and cells > 1 for cells, step in zip(header.size or (), spacing, strict=False)
    ):
        warn(
            f"{name}, line {line.number}: the spacing 0 is taken as 1; the order there is size, "
            "spacing, origin."
        )
    for cells, step in zip(header.size or (), (*spacing, 1.0), strict=False):
        if step < 0 and cells > 1:
            complaint = f"the spacing {step:g} is not above 0; the order is size, spacing, origin"
            raise line_error(name, line.number, complaint)
        steps.append(float(step) if step > 0 else 1.0)
    return replace(header, origin=(*map(float, origin), 0.0, 0.0, 0.0)[:3], spacing=tuple(steps))


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    lines, blocks_after = read_head(file)
    header = parse_header(lines, name)
    size = header.size or _given_size(name, options)
    check_lattice(name, size, options)
    width = len(header.variables)
    numeric = numeric_columns([line for line in lines if line.number > header.last_line], width)
    kept = choose_variables(name, header.variables, options, numeric)
    table = ValueTable(name, width, kept).read(blocks_after(header.last_line), size, may_stack=True)
    size = (*size[:2], len(table) // (size[0] * size[1]))
    variables = tuple(header.variables[index] for index in kept)
    storage = Storage(True, origin=header.origin, spacing=header.spacing, variables=variables)
    cells = _ascending(table, size, header.order)
    grid = from_lattice(name, cells, storage, options, style=header.style)
    return as_picture_if_named_so(with_gaps(grid, find_marks(grid.values)))


def _given_size(name: str, options: ReadOptions) -> tuple[int, ...]:
    if options.grid_size is None:
        raise TexsynError(
            f"{name}: its header does not say the grid's size; give it with "
            "--grid-size WIDTHxHEIGHT (nx by ny)."
        )
    return options.grid_size[1], options.grid_size[0], 1


def _ascending(table: NDArray, size: tuple[int, ...], order: str) -> NDArray:
    """The cells as (z, y, x, variable), each axis ascending."""
    slowest_first = order[::-2]
    volume = table.reshape(*(size["xyz".index(axis)] for axis in slowest_first), -1)
    volume = volume.transpose(*map(slowest_first.index, "zyx"), 3)
    return volume[tuple(slice(None, None, -1 if f"-{axis}" in order else 1) for axis in "zyx")]


def write(file: BinaryIO, texture: Texture, suffix: str, workers: Workers) -> None:
    file.write("".join(f"{line}\n" for line in _header(texture, suffix)).encode())
    values = fill_gaps(texture, lasting_mark(texture))
    for plane in values if texture.is_volume else [values]:
        write_rows(file, plane[::-1].reshape(-1, texture.channels), " ")


def _header(texture: Texture, suffix: str) -> list[str]:
    layout = grid_style(texture.storage) or GridStyle()
    size, origin, spacing = in_space(texture)
    names = [name if is_name(Line(0, name)) else f"v{name}" for name in variable_names(texture)]
    count = str(len(names))
    if layout.style == "geone" and suffix == ".txt":
        entries = [
            f"# {letter}{axis} {number_text(number)}"
            for letter, numbers in zip("NSO", (size, spacing, origin), strict=True)
            for axis, number in zip("XYZ", numbers, strict=True)
        ]
        return [*entries, "# SORTING +X+Y+Z", " ".join("_".join(name.split()) for name in names)]
    if layout.style == "gslibio":
        axes = 2 if (size[2], origin[2], spacing[2]) == (1, 0, 1) else 3
        block = [numbers_text(numbers[:axes]) for numbers in (size, origin, spacing)]
        return ["texsyn", "grid", *block, count, *names]
    if layout.style == "gslib":
        centre = [corner + step / 2 for corner, step in zip(origin, spacing, strict=True)]
        return ["texsyn", numbers_text([len(names), *size, *centre, *spacing, 1]), *names]
    has_place = is_placed(texture) or any(origin)
    return [numbers_text([*size, *spacing, *origin] if has_place else size), count, *names]
