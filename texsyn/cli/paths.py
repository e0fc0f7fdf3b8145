"""File arguments. Their types say what is read and written, so all is checked before the work."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PurePath
from typing import Any

import click

from texsyn.data.errors import OptionError, warn
from texsyn.files.whole import check_writable

_NUMBER = re.compile(r"\{i(?::(0?\d{0,2}d?))?\}")
_STDOUT = ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")
_CLAIMS = "texsyn.claims"
# Trying a name takes a temporary file, so the later names of a long series go by their folder.
_TRIED_NAMES = 100
_FIELDS = {
    "{name}": "stands for a --layer in -o alone. Without one, all inputs make one result "
    "together; --each makes one of each",
    "{code}": "stands for a category in --save-mean alone",
    "{i}": "stands for a number only in the name of a realisation or of its source map",
}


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


class OutputClash(OptionError):
    """An output would take the place of an input, or of another output."""


def numbered(pattern: str, index: int) -> str:
    """`pattern` with the number in place of {i} or {i:03d}. Other braces are part of the name."""
    return _NUMBER.sub(lambda match: format(index, match[1] or ""), pattern)


def for_layer(pattern: str, layer: str) -> str:
    """`pattern` with the layer's name in place of {name}. A folder gets the name appended."""
    if _is_folder(pattern):
        return os.path.join(pattern, PurePath(layer).name)
    return with_name(pattern, layer)


def with_name(pattern: str, path: str) -> str:
    return pattern.replace("{name}", PurePath(path).stem)


def has_fields(path: str) -> bool:
    return any(_fields_in(path))


def _fields_in(path: str) -> Iterator[str]:
    return (field for field in _FIELDS if field in _NUMBER.sub("{i}", path))


def check_layer_names(pattern: str, count: int, fields: str = "{name}") -> None:
    if count > 1 and "{name}" not in pattern and not _is_folder(pattern):
        raise OptionError(
            f"{pattern}: {count} layers cannot share one name; put {fields} in it, "
            "or give a folder that ends in /."
        )


def _is_folder(pattern: str) -> bool:
    return pattern.endswith(("/", os.sep)) or os.path.isdir(pattern)


def protect_inputs(ctx: click.Context) -> None:
    """Let no output that is claimed from now on be one of the files that this call reads."""
    paths = (path for *_, path in path_arguments(ctx, InputPath))
    ctx.meta.setdefault(_CLAIMS, _Claims()).inputs.update(filter(None, map(_identity, paths)))


def claim_given_outputs(ctx: click.Context) -> None:
    """Claim every file that the command line names in full, before any input is read.

    The names that depend on a further layer or on a code are claimed once those are known.
    """
    first, count = ctx.params.get("first") or 0, ctx.params.get("count") or 1
    for name, kind, pattern in path_arguments(ctx, OutputPath):
        if kind.numbered and count > 1 and not _NUMBER.search(pattern):
            stem, suffix = ("out", ".png") if pattern == "-" else os.path.splitext(pattern)
            raise OptionError(
                f"{pattern}: {count} realisations cannot share one name; "
                f"put {{i}} in it, as in '{stem}_{{i}}{suffix}'."
            )
        if name == "output" and (layers := ctx.params.get("layer")):
            check_layer_names(pattern, 1 + len(layers))
            pattern = for_layer(pattern, ctx.params["inputs"][0])
        _check_suffix(pattern, kind.suffixes)
        if name == "save_mean" and "{code}" in pattern:
            continue
        indices = range(first, first + count)
        claim_outputs((numbered(pattern, i) for i in indices) if kind.numbered else [pattern])


def _check_suffix(path: str, suffixes: Sequence[str] | None) -> None:
    if suffixes is None:
        from texsyn.files.writing import check_format

        check_format(path)
    elif suffixes and PurePath(path).suffix.lower() not in suffixes:
        raise OptionError(f"{path}: has the wrong suffix; end the name in {', '.join(suffixes)}.")


def claim_outputs(paths: Iterable[str]) -> None:
    """Add files to those that the command will write. Each must be claimed before the work."""
    claims = click.get_current_context().meta[_CLAIMS]
    for position, path in enumerate(paths):
        claims.add(path)
        if position == 0:
            _warn_of_fields(path)


def output_place(path: str) -> str:
    """One spelling for all the names of an output."""
    # Windows does not tell capitals from small letters.
    return "-" if path in _STDOUT else os.path.normcase(os.path.realpath(path))


class _Claims:
    """A command's outputs. It refuses one that is unwritable, named twice, or an input."""

    def __init__(self) -> None:
        self.inputs: set[tuple[int, int]] = set()
        self._files: set[str] = set()
        self._folders: set[str] = set()

    def add(self, path: str) -> None:
        place = output_place(path)
        if place in self._files:
            raise OutputClash(f"{path}: is named for two outputs; give each its own name.")
        self._files.add(place)
        if path == "-":
            if sys.stdout is None or sys.stdout.isatty():
                raise OptionError("-o - writes to standard output; redirect it or pipe it.")
            return
        is_in_new_folder = os.path.dirname(place) not in self._folders
        folders = [*map(str, PurePath(place).parents)] if is_in_new_folder else []
        if place in self._folders or not self._files.isdisjoint(folders):
            raise OutputClash(f"{path}: one output would be the folder of another; rename one.")
        self._folders.update(folders)
        exists = os.path.lexists(path)
        if exists and _identity(path) in self.inputs:
            raise OutputClash(f"{path}: is also an input; give the output another name.")
        if exists or is_in_new_folder or len(self._files) <= _TRIED_NAMES:
            check_writable(path)


def _warn_of_fields(path: str) -> None:
    for field in _fields_in(path):
        warn(f"{path}: is written under this very name, since {field} {_FIELDS[field]}.")


def writes_to_stdout(ctx: click.Context) -> bool:
    outputs = [path for *_, path in path_arguments(ctx, OutputPath)]
    return any(path in _STDOUT for path in (ctx.params.get("output"), *outputs))


def path_arguments(ctx: click.Context, wanted: type[click.Path]) -> Iterator[tuple[str, Any, str]]:
    """The name, the type and the path of each argument whose type is `wanted`."""
    for parameter in ctx.command.params:
        if isinstance(parameter.type, wanted):
            name = parameter.name or ""
            for path in _paths_in(ctx.params.get(name)):
                yield name, parameter.type, path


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
