"""File arguments. Their types say what is read and written, so all is checked before the work."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import PurePath
from typing import Any

import click

from texsyn.data.errors import OptionError
from texsyn.files.whole import check_writable

_NUMBER = re.compile(r"\{i(?::(0?\d{0,2}d?))?\}")
_STDOUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


class InputPath(click.Path):
    """A file to read. The reader, not click, says what is wrong with it."""

    def __init__(self) -> None:
        super().__init__(readable=False, allow_dash=True)


class OutputPath(click.Path):
    """A file to write: an image, unless `suffixes` are given. () allows any suffix.

    With `numbered`, each realisation has its own file, and {i} stands for its number.
    """

    def __init__(self, suffixes: Sequence[str] | None = None, *, numbered: bool = False) -> None:
        super().__init__(readable=False, allow_dash=True)
        self.suffixes = suffixes
        self.numbered = numbered


def numbered(pattern: str, index: int) -> str:
    """`pattern` with the number in place of {i} or {i:03d}. Other braces are part of the name."""
    return _NUMBER.sub(lambda match: format(index, match[1] or ""), pattern)


def for_layer(pattern: str, layer: str) -> str:
    """`pattern` with the layer's name in place of {name}. A folder gets the name appended."""
    if _is_folder(pattern):
        return os.path.join(pattern, PurePath(layer).name)
    return pattern.replace("{name}", PurePath(layer).stem)


def check_layer_names(pattern: str, count: int, fields: str = "{name}") -> None:
    if count > 1 and "{name}" not in pattern and not _is_folder(pattern):
        raise OptionError(
            f"{pattern}: {count} layers cannot share one name; put {fields} in it, "
            "or give a folder that ends in /."
        )


def _is_folder(pattern: str) -> bool:
    return pattern.endswith(("/", os.sep)) or os.path.isdir(pattern)


def check_paths(ctx: click.Context) -> None:
    """Refuse the command's `OutputPath`s if they cannot all be written without harm."""
    first, count = ctx.params.get("first") or 0, ctx.params.get("count") or 1
    series: list[Iterable[str]] = []
    for kind, path in _outputs(ctx):
        _check_suffix(path, kind.suffixes)
        if kind.numbered and count > 1 and not _NUMBER.search(path):
            stem, suffix = ("out", ".png") if path == "-" else os.path.splitext(path)
            raise OptionError(
                f"{path}: {count} realisations cannot share one name; "
                f"put {{i}} in it, as in '{stem}_{{i}}{suffix}'."
            )
        if kind.numbered:
            series.append(map(partial(numbered, path), range(first, first + count)))
        else:
            # A single name goes first, so that every numbered name is compared with it.
            series.insert(0, [path])
    check_outputs(series)


def _check_suffix(path: str, suffixes: Sequence[str] | None) -> None:
    if suffixes is None:
        from texsyn.files.writing import check_format

        check_format(path)
    elif suffixes and PurePath(path).suffix.lower() not in suffixes:
        raise OptionError(f"{path}: has the wrong suffix; end the name in {', '.join(suffixes)}.")


def check_outputs(series: Iterable[Iterable[str]]) -> None:
    """Refuse an output that is unwritable, named twice, or one of the command's inputs."""
    ctx = click.get_current_context()
    inputs = {_identity(path) for _, path in _arguments(ctx, InputPath)} - {None}
    taken: set[str] = set()
    for paths in series:
        for position, path in enumerate(paths):
            place = path if path == "-" else os.path.realpath(path)
            if place in taken:
                raise OptionError(f"{path}: is named for two outputs; give each its own name.")
            if position < 1000:  # enough to meet any clash of patterns, in bounded memory
                taken.add(place)
            if path == "-":
                if sys.stdout is None or sys.stdout.isatty():
                    raise OptionError("-o - writes to standard output; redirect it or pipe it.")
            elif _identity(path) in inputs:
                raise OptionError(f"{path}: is also an input; give the output another name.")
            elif position == 0 or os.path.lexists(path):
                check_writable(path)


def writes_to_stdout(ctx: click.Context) -> bool:
    outputs = [path for _, path in _arguments(ctx, OutputPath)]
    return any(path in _STDOUT for path in (ctx.params.get("output"), *outputs))


def _outputs(ctx: click.Context) -> Iterator[tuple[OutputPath, str]]:
    """Each output's pattern. With --layer, -o stands for one pattern a layer."""
    samples, layers = ctx.params.get("samples", ()), ctx.params.get("layer")
    for kind, path in _arguments(ctx, OutputPath):
        if layers and path == ctx.params.get("output"):
            has_separate_fill = ctx.params.get("fill") not in (None, *samples)
            files_per_layer = len(samples) + 1 if has_separate_fill else len(samples)
            check_layer_names(path, 1 + len(layers))
            for name in samples[0], *layers[::files_per_layer]:
                yield kind, for_layer(path, name)
        else:
            yield kind, path


def _arguments(ctx: click.Context, wanted: type[click.Path]) -> Iterator[tuple[Any, str]]:
    """The type and the path of each argument whose type is `wanted`."""
    for parameter in ctx.command.params:
        if isinstance(parameter.type, wanted):
            for path in _paths_in(ctx.params.get(parameter.name or "")):
                yield parameter.type, path


def _paths_in(value: object) -> Iterator[str]:
    """The paths in an option's value, which may be a path, a number or nested tuples of them."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _paths_in(item)


def _identity(path: str) -> tuple[int, int] | None:
    """A regular file's device and inode, which its links and a redirected standard input share."""
    try:
        status = os.stat(0 if path == "-" else path)
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None
