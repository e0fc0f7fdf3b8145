"""Which part of a file is read: its variable and its slice, if the size is within the limits."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from texsyn.data.errors import OptionError, TexsynError
from texsyn.data.limits import MAX_PIXELS, MAX_SIDE, size_problem

_SLICE = re.compile(r"\s*(?:([xyz])\s*=\s*)?([0-9]{1,18})\s*", re.IGNORECASE)


@dataclass(frozen=True)
class ReadOptions:
    """Which part of a file to read. What does not apply to a file is ignored for it.

    Parameters
    ----------
    variable : str, optional
        The name of one of several variables, or its number from 1.
    grid_size : (int, int), optional
        The rows and columns of a text grid whose header does not say.
    slice : str, optional
        "N", from 0, for a page or z layer; or "x=N", "y=N" or "z=N". Without it, a
        three-dimensional grid is read whole, as a volume.

    Examples
    --------
    >>> options = texsyn.ReadOptions(variable="facies")
    >>> texsyn.read_texture("sample_textures/facies.gslib", options).shape
    (150, 150)
    """

    variable: str | None = None
    grid_size: tuple[int, int] | None = None
    slice: str | None = None

    def __post_init__(self) -> None:
        if self.slice is not None:
            _parse_slice(self.slice)


def check_size(name: str, rows: int, columns: int, layers: int = 1) -> None:
    """Refuse a header's size if it is empty or too large. `layers` counts the planes to decode."""
    size = f"{columns}x{rows}" if layers == 1 else f"{columns}x{rows}x{layers}"
    if min(rows, columns, layers) < 1:
        raise TexsynError(f"{name}: is {size}, so it has no pixels; check the step that made it.")
    if max(rows, columns) > MAX_SIDE or rows * columns * layers > MAX_PIXELS:
        raise TexsynError(
            f"{name}: is {size}, past the limit of {MAX_PIXELS:,} pixels and {MAX_SIDE:,} a side; "
            "crop it or scale it down."
        )


def choose_slice(name: str, size: Sequence[int], options: ReadOptions) -> tuple[int, int] | None:
    """The plane to read, as the axis normal to it (0, 1, 2 for x, y, z) and its index there.

    None stands for the whole volume, which is refused here if it is past the limit.
    """
    if min(size) == 1:
        # A single row or column of cells is taken to lie in the x-y plane.
        return max(axis for axis in range(3) if size[axis] == 1), 0
    if options.slice is None:
        if problem := size_problem(tuple(size[::-1])):
            raise TexsynError(f"{name}: is {problem}; crop it, or take one plane with --slice N.")
        return None
    axis, index = _parse_slice(options.slice)
    if index >= size[axis]:
        raise TexsynError(
            f"{name}: has no slice {'xyz'[axis]}={index}; give --slice {'xyz'[axis]}=N with N "
            f"from 0 to {size[axis] - 1}."
        )
    return axis, index


def names_a_page(options: ReadOptions) -> bool:
    return options.slice is not None and _parse_slice(options.slice)[0] == 2


def choose_page(name: str, pages: int, options: ReadOptions) -> int:
    """The index of the page to read, among pages or frames that do not form a volume."""
    if pages <= 1:
        return 0
    axis, index = (2, pages) if options.slice is None else _parse_slice(options.slice)
    if axis != 2 or index >= pages:
        raise TexsynError(
            f"{name}: is a multi-page file ({pages} pages or frames); take one with --slice N, "
            f"from 0 to {pages - 1}."
        )
    return index


def choose_variable(name: str, variables: Sequence[str], wanted: str) -> int:
    """The index of the variable with this name, or else with this number from 1."""
    wanted = wanted.strip()
    folded = [variable.casefold() for variable in variables]
    first_words = [re.split(r"[\s,;:]", variable)[0] for variable in folded]
    lower = wanted.casefold()
    for spellings, word in (variables, wanted), (folded, lower), (first_words, lower):
        if spellings.count(word) == 1:
            return spellings.index(word)
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= len(variables):
        return int(wanted) - 1
    raise TexsynError(
        f"{name}: has no single variable {wanted!r}; give --variable one of "
        f"{list_text(variables)}, or a number from 1 to {len(variables)}."
    )


def choose_band(name: str, bands: int, names: Sequence[str], options: ReadOptions) -> slice:
    """The channels of an array to keep. Channels without names are picked by number."""
    wanted = options.variable
    if bands == 1 or wanted is None or not (names or wanted.isdigit()):
        return slice(None)
    index = choose_variable(name, names or [str(band + 1) for band in range(bands)], wanted)
    return slice(index, index + 1)


def list_text(names: Sequence[str]) -> str:
    text = ", ".join(repr(name[:30]) for name in names[:8])
    return f"{text}, ..." if len(names) > 8 else text


def _parse_slice(text: str) -> tuple[int, int]:
    match = _SLICE.fullmatch(text)
    if match is None:
        raise OptionError(f"slice is {text!r}; give a number from 0, or x=N, y=N or z=N.")
    return "xyz".index((match[1] or "z").lower()), int(match[2])
