"""GSLIB grids, with the headers of SGeMS, MPSlib, GslibIO and geone.

In the file x runs fastest, and y runs upward. An output gets its sample's kind of header.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import BinaryIO

from numpy.typing import NDArray

from texsyn.data.errors import TexsynError, warn
from texsyn.data.storage import Storage
from texsyn.data.texture import Texture
from texsyn.files.choices import ReadOptions
from texsyn.files.foreign import unknown_format
from texsyn.files.grids.names import variable_names
from texsyn.files.grids.no_data import fill_gaps, find_marks, undeclared_mark, with_gaps
from texsyn.files.grids.placement import (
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
from texsyn.files.grids.variables import as_picture_if_named_so, choose_variables
from texsyn.files.numerals import is_value, leading_numbers
from texsyn.files.text import (
    Line,
    fields_of,
    guess_delimiter,
    is_comment,
    line_error,
    read_head,
    split_fields,
    unpadded,
    without_comments,
)

LONGEST_PREAMBLE = 200  # lines of titles and comments above a header; a round guess
_SIZE_IN_TITLE = re.compile(r"\(([0-9]{1,18}) ?x ?([0-9]{1,18}) ?x ?([0-9]{1,18})\)", re.IGNORECASE)
_GEONE_ENTRY = re.compile(r"#[#\s,;]*([nso][xyz]|sorting)[\s=:,;]+(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class GslibHeader:
    variables: tuple[str, ...]
    last_line: int
    dialect: str = "sgems"
    size: tuple[int, ...] | None = None
    """Cells along x, y and z, if the header says."""
    origin: tuple[float, ...] | None = None
    spacing: tuple[float, ...] | None = None
    order: str = "+x+y+z"
    """The axes from fastest to slowest, each with its direction."""


def has_gslib_header(lines: Sequence[Line]) -> bool:
    """Whether the lines start with more of a header than a title or a line of names."""
    is_geone = any(_GEONE_ENTRY.match(unpadded(line.text)) for line in lines[:LONGEST_PREAMBLE])
    return is_geone or find_variables(lines) is not None or _old_gslibio_lines(lines) is not None


def find_variables(lines: Sequence[Line], least: int = 1) -> tuple[int, tuple[str, ...]] | None:
    """The index of the line that counts the variables, and the names that follow it."""
    for index, line in enumerate(lines[:LONGEST_PREAMBLE]):
        numbers, is_all_numbers = leading_numbers(line.text)
        if is_all_numbers and numbers[0].is_integer() and least <= numbers[0] < len(lines) - index:
            names = lines[index + 1 : index + 1 + int(numbers[0])]
            if all(map(_is_name, names)):
                return index, tuple(unpadded(name.text) for name in names)
    return None


def _is_name(line: Line) -> bool:
    return not _is_data(line) and not is_comment(line)


def _is_data(line: Line) -> bool:
    # "Na" on a line of its own is sodium.
    return unpadded(line.text) != "Na" and all(map(is_value, fields_of(line.text)))


def _geo_eas(lines: Sequence[Line], name: str) -> GslibHeader:
    """Parse a title, a count of variables and a name on each line. The size may be anywhere."""
    if (listing := find_variables(lines)) is None:
        return _title_only(lines, name)
    index, variables = listing
    header = GslibHeader(variables, lines[index + len(variables)].number)
    counts = leading_numbers(lines[index].text)[0]
    if len(counts) >= 4:
        header = _with_size(header, name, lines[index], counts[1:4])
        if len(counts) < 10:
            return header
        # GSLIB gives the centre of the first cell.
        centres, spacing = counts[4:7], counts[7:10]
        origin = [centre - (step or 1) / 2 for centre, step in zip(centres, spacing, strict=True)]
        return _with_position(replace(header, dialect="gslib"), name, lines[index], origin, spacing)
    if gslibio := _gslibio(header, name, without_comments(lines[:index])[-3:]):
        return gslibio
    for line in reversed(lines[:index]):
        numbers, is_all_numbers = leading_numbers(line.text)
        has_three_sides = len(numbers) == 3 and all(n.is_integer() and n > 0 for n in numbers)
        if has_three_sides or len(numbers) in (6, 9) or (len(numbers) in (2, 3) and is_all_numbers):
            header = _with_size(header, name, line, numbers[:3])
            origin, spacing = numbers[6:], numbers[3:6]
            return _with_position(header, name, line, origin, spacing) if spacing else header
        if match := _SIZE_IN_TITLE.search(line.text):
            return replace(header, size=tuple(map(int, match.groups())))
    return header


def _gslibio_numbers(lines: Sequence[Line]) -> list[list[float]] | None:
    """The size, origin and spacing, if these are GslibIO's three lines of numbers."""
    parsed = (leading_numbers(line.text) for line in lines)
    rows = [numbers for numbers, is_all_numbers in parsed if is_all_numbers]
    return rows if [len(row) for row in rows] in ([2, 2, 2], [3, 3, 3]) else None


def _gslibio(header: GslibHeader, name: str, lines: Sequence[Line]) -> GslibHeader | None:
    if (rows := _gslibio_numbers(lines)) is None:
        return None
    header = _with_size(replace(header, dialect="gslibio"), name, lines[0], rows[0])
    return _with_position(header, name, lines[2], rows[1], rows[2])


def _old_gslibio_lines(lines: Sequence[Line]) -> Sequence[Line] | None:
    """The lines of an old GslibIO header: size, origin, spacing, and all the names."""
    lines = without_comments(lines[:LONGEST_PREAMBLE])
    lines = list(dropwhile(lambda line: not _is_data(line), lines))
    is_header = len(lines) >= 4 and _is_name(lines[3]) and _gslibio_numbers(lines[:3])
    return lines[:4] if is_header else None


def _old_gslibio(lines: Sequence[Line], name: str) -> GslibHeader | None:
    if (head := _old_gslibio_lines(lines)) is None:
        return None
    return _gslibio(GslibHeader(tuple(fields_of(head[3].text)), head[3].number), name, head[:3])


def _geone(lines: Sequence[Line], name: str) -> GslibHeader | None:
    """Parse geone's header: comments such as "# NX 300", and then all names on one line."""
    entries: dict[str, Line] = {}
    for line in lines[:LONGEST_PREAMBLE]:
        if match := _GEONE_ENTRY.match(unpadded(line.text)):
            entries[match[1].lower()] = Line(line.number, match[2])
    if "nx" not in entries:
        return None

    def triple(letter: str, default: float) -> list[float]:
        by_axis = [entries.get(letter + axis) for axis in "xyz"]
        return [default if entry is None else _one_number(entry, name) for entry in by_axis]

    last = max(entry.number for entry in entries.values())
    below = [line for line in lines if line.number > last and not is_comment(line)]
    header = replace(_geo_eas(below, name), dialect="geone")
    header = _with_size(header, name, entries["nx"], triple("n", 1.0))
    spacing_line = entries.get("sx", entries["nx"])
    header = _with_position(header, name, spacing_line, triple("o", 0), triple("s", 1))
    if "sorting" in entries:
        header = replace(header, order=_order(entries["sorting"], name))
    return header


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


def _title_only(lines: Sequence[Line], name: str) -> GslibHeader:
    """Parse a header that is only a title, or only a line that names the columns."""
    head = without_comments(lines[:LONGEST_PREAMBLE])
    start = next((index for index, line in enumerate(head) if _is_data(line)), None)
    if start is None:
        raise unknown_format(name)
    first = head[start]
    names = fields_of(head[start - 1].text) if start else []

    def fits(width: int) -> bool:
        return len(split_fields(first.text, guess_delimiter([first.text], width))) == width

    if len(names) == 1 or (names and fits(len(names))):
        return GslibHeader(tuple(names), first.number - 1)
    if fits(1):
        return GslibHeader(("value",), first.number - 1)
    complaint = (
        "these numbers are not followed by the number of variables and their names; "
        "a GSLIB grid starts with 'nx ny nz', that number, and one name a line"
    )
    raise line_error(name, first.number, complaint)


def _with_size(header: GslibHeader, name: str, line: Line, sides: Sequence[float]) -> GslibHeader:
    if not all(1 <= side < 1e18 and side.is_integer() for side in sides):
        complaint = f"the size {'x'.join(f'{side:g}' for side in sides)} is not in whole cells"
        raise line_error(name, line.number, complaint + "; give nx, ny and nz, each at least 1")
    return replace(header, size=(*map(int, sides), 1)[:3])


def _with_position(
    header: GslibHeader, name: str, line: Line, origin: Sequence[float], spacing: Sequence[float]
) -> GslibHeader:
    axes = list(zip(header.size or (), (*spacing, 1.0), strict=False))
    if any(step == 0 and cells > 1 for cells, step in axes):
        warn(
            f"{name}, line {line.number}: the spacing 0 is taken as 1; the order there is size, "
            "spacing, origin."
        )
    for cells, step in axes:
        if step < 0 and cells > 1:
            complaint = f"the spacing {step:g} is not above 0; the order is size, spacing, origin"
            raise line_error(name, line.number, complaint)
    steps = tuple(float(step) if step > 0 else 1.0 for _, step in axes)
    return replace(header, origin=(*map(float, origin), 0.0, 0.0, 0.0)[:3], spacing=steps)


def read(file: BinaryIO, name: str, options: ReadOptions) -> Texture:
    lines, blocks_after = read_head(file)
    header = _geone(lines, name) or _old_gslibio(lines, name) or _geo_eas(lines, name)
    size = header.size or _size_from_options(name, options)
    check_lattice(name, size, options)
    width = len(header.variables)
    numeric = numeric_columns([line for line in lines if line.number > header.last_line], width)
    kept = choose_variables(name, header.variables, options, numeric)
    table = ValueTable(name, width, kept).read(blocks_after(header.last_line), size, may_stack=True)
    size = (*size[:2], len(table) // (size[0] * size[1]))
    names = tuple(header.variables[index] for index in kept)
    storage = Storage(is_grid=True, origin=header.origin, spacing=header.spacing, variables=names)
    cells = _ascending(table, size, header.order)
    grid = from_lattice(name, cells, storage, options, dialect=header.dialect)
    return as_picture_if_named_so(with_gaps(grid, find_marks(grid.values)))


def _size_from_options(name: str, options: ReadOptions) -> tuple[int, ...]:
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


def write(file: BinaryIO, texture: Texture, suffix: str, threads: int) -> Sequence[str]:
    dialect = grid_style(texture.storage).dialect
    dialect = "sgems" if dialect == "geone" and suffix != ".txt" else dialect
    names = variable_names(texture, _name_as_word if dialect == "geone" else _name_as_line)
    file.write("".join(f"{line}\n" for line in _header_lines(texture, dialect, names)).encode())
    values = fill_gaps(texture, undeclared_mark(texture))
    for plane in values if texture.is_volume else [values]:
        write_rows(file, plane[::-1].reshape(-1, texture.channels), " ")
    return names


def _name_as_line(name: str) -> str:
    """A name that a reader takes as it stands, and neither for a number nor for a comment."""
    while unpadded(name) != name:
        name = unpadded(name)
    return name if _is_name(Line(0, name)) else f"v{name}"


def _name_as_word(name: str) -> str:
    """A name that can share a line with others."""
    return _name_as_line(re.sub(r"""[\s,;"']+""", "_", name))


def _header_lines(texture: Texture, dialect: str, names: list[str]) -> list[str]:
    size, origin, spacing = in_space(texture)
    count = str(len(names))
    if dialect == "geone":
        entries = [
            f"# {letter}{axis} {number_text(number)}"
            for letter, numbers in zip("NSO", (size, spacing, origin), strict=True)
            for axis, number in zip("XYZ", numbers, strict=True)
        ]
        return [*entries, "# SORTING +X+Y+Z", " ".join(names)]
    if dialect == "gslibio":
        axes = 2 if (size[2], origin[2], spacing[2]) == (1, 0, 1) else 3
        block = [numbers_text(numbers[:axes]) for numbers in (size, origin, spacing)]
        return ["texsyn", "grid", *block, count, *names]
    if dialect == "gslib":
        centre = [corner + step / 2 for corner, step in zip(origin, spacing, strict=True)]
        return ["texsyn", numbers_text([len(names), *size, *centre, *spacing, 1]), *names]
    has_place = is_placed(texture) or any(origin)
    return [numbers_text([*size, *spacing, *origin] if has_place else size), count, *names]
