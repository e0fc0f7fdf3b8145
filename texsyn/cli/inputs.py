"""Reading what the options name. NumPy is imported late, to keep --help quick."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click

from texsyn.cli.paths import InputPath
from texsyn.data.errors import OptionError

if TYPE_CHECKING:
    from texsyn.data.texture import Texture

_PIPE_LOCK = threading.Lock()


class ImageFile(InputPath):
    """A file that reaches the public function as a `Texture`. Any of `words` passes unread."""

    def __init__(self, *words: str) -> None:
        super().__init__()
        self.words = words


class NumberOrImageFile(ImageFile):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            return float(value)
        except ValueError:
            return super().convert(value, param, ctx)


class CodedImageFile(ImageFile):
    """CODE=FILE. Repeated, it reaches the public function as a dict of textures."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        code, _, path = value.partition("=")
        if not code or not path:
            self.fail(f"{value!r} is not of the form CODE=FILE, as in 1=sand.tiff.")
        return code, path


class PointFile(InputPath):
    """A file that reaches the public function as `Points`."""


@dataclass(frozen=True)
class Reader:
    variable: str | None = None
    grid_size: tuple[int, int] | None = None
    slice: str | None = None
    _piped: list[Texture] = field(default_factory=list)

    def read(self, path: str) -> Texture:
        from texsyn.files.reading import ReadOptions, read_texture

        options = ReadOptions(self.variable, self.grid_size, self.slice)
        if path != "-":
            return read_texture(path, options)
        with _PIPE_LOCK:
            if not self._piped:  # standard input can be read only once
                self._piped.append(read_texture(path, options))
        return self._piped[0]

    def read_named(self, settings: dict[str, Any]) -> dict[str, Any]:
        """A command's settings, with each `ImageFile` and `PointFile` among them read."""
        kinds = {option.name: option.type for option in click.get_current_context().command.params}
        return {name: self._read_value(kinds.get(name), value) for name, value in settings.items()}

    def _read_value(self, kind: click.ParamType | None, value: Any) -> Any:
        if value == ():  # a repeatable option that was not given
            return None
        if not isinstance(kind, ImageFile | PointFile) or not isinstance(value, str | tuple):
            return value
        if isinstance(kind, CodedImageFile):
            pairs: Any = value
            if len(dict(pairs)) < len(pairs):
                raise OptionError("one code is given two files; give each code once.")
            return {code: self.read(path) for code, path in pairs}
        if isinstance(value, tuple):
            return [self._read_value(kind, item) for item in value]
        if isinstance(kind, PointFile):
            from texsyn.files.points.reading import read_points

            return read_points(value, variable=self.variable)
        return value if value in kind.words else self.read(value)
