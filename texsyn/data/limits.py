"""The largest jobs that texsyn accepts. docs/limits.md gives the reasons."""

import math
import re

from texsyn.data.errors import OptionError, check_integer

Shape = tuple[int, ...]
"""(rows, columns), or a volume's (planes, rows, columns)."""
_MULTIPLE = re.compile(r"\s*([0-9]{1,12}(?:\.[0-9]*)?|\.[0-9]+)\s*[xX\N{MULTIPLICATION SIGN}]\s*")
MAX_PIXELS = 16384 * 16384
MAX_VOLUME_CELLS = 512 * 512 * 512
MAX_SOLID_CELLS = 256 * 256 * 256
MAX_SECTION_PIXELS = 2048 * 2048
MAX_SIDE = 65535
MAX_CHANNELS = 16
MAX_COLOUR_CHANNELS = 4
MAX_CATEGORIES = 256
MAX_RADIUS = 16
MAX_LEVELS = 12
MAX_SCALE = 8
MAX_LEARNT_CELLS = 2**31 - 1
MAX_WARPED_CELLS = 2**27
MAX_COUNT = 1_000_000
MAX_FIRST = 2**62
MAX_SEED = 2**64 - 1
MAX_THREADS = 1024


def size_text(shape: Shape) -> str:
    """A shape as users write sizes: width x height, or x by y by z."""
    return "x".join(map(str, shape[::-1]))


def size_problem(shape: Shape) -> str | None:
    """The size and the limit that it is past, if any, as a clause."""
    most, unit = (MAX_PIXELS, "pixels") if len(shape) == 2 else (MAX_VOLUME_CELLS, "cells")
    if max(shape) <= MAX_SIDE and math.prod(shape) <= most:
        return None
    return f"{size_text(shape)}, past the limit of {most:,} {unit} and {MAX_SIDE:,} a side"


def check_shape(shape: Shape, *, volumes: bool = False) -> Shape:
    """The shape of an output, as plain integers within the limits."""
    try:
        sides = tuple(side.__index__() for side in shape)
    except (TypeError, AttributeError):
        sides = ()
    if len(sides) == 3 and not volumes:
        raise OptionError(
            f"the size is {size_text(sides)}, but this method is two-dimensional; give width x "
            "height, or use multiscale."
        )
    if len(sides) not in (2, 3):
        raise OptionError(f"shape is {shape!r}; give two whole numbers, (rows, columns).")
    if min(sides) < 1:
        raise OptionError(f"the size is {size_text(sides)}; each side must be at least 1 pixel.")
    if problem := size_problem(sides):
        raise OptionError(f"the size is {problem}; make a smaller image.")
    return sides


def size_multiple(size: object) -> float | None:
    """The 1.5 of "1.5x", or None if `size` is not of that form."""
    match = _MULTIPLE.fullmatch(size) if isinstance(size, str) else None
    return None if match is None else float(match[1])


def multiplied_shape(shape: Shape, multiple: float, name: str, asked: str) -> Shape:
    """So many times each side of the input `name`. An error quotes how that was `asked` for."""
    try:
        return check_shape(tuple(int(float(multiple) * side + 0.5) for side in shape), volumes=True)
    except OptionError as error:
        raise OptionError(f"{name}: is {size_text(shape)}, so at {asked} {error}") from None


def asked_shape(size: Shape | str | None, usual: Shape, name: str) -> Shape:
    """The shape that `size` asks for. `usual` is the shape of the input called `name`."""
    if not isinstance(size, str):
        return usual if size is None else check_shape(size, volumes=len(usual) == 3)
    if (multiple := size_multiple(size)) is None:
        raise OptionError(f'shape is {size!r}; give (rows, columns), or a multiple such as "2x".')
    return multiplied_shape(usual, multiple, name, size)


def check_threads(threads: int | None) -> None:
    if threads is not None:
        check_integer("threads", threads, 1, MAX_THREADS)
