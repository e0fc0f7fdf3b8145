"""Reading what the options name. NumPy is imported late, to keep --help quick."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from texsyn.errors import TexsynError

if TYPE_CHECKING:
    from texsyn.constraints import NamedPoints
    from texsyn.texture import Mask, Texture

_PIPE_LOCK = threading.Lock()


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

    def read_points(self, path: str, target: Texture, shape: tuple[int, int]) -> NamedPoints:
        from texsyn.constraints import NamedPoints
        from texsyn.files.points import read_points

        return NamedPoints(read_points(path, target, shape, self.variable), path)


@dataclass(frozen=True)
class Constraints:
    fill: str | None = None
    hole: str | None = None
    points: str | None = None
    sample_mask: str | None = None

    def read(
        self, reader: Reader, sample: Texture, shape: tuple[int, int] | None
    ) -> dict[str, Any]:
        """The constraints that were given, as keyword arguments of a public function."""
        given: dict[str, Any] = {}
        target = sample
        if self.fill is not None:
            given["fill"] = target = reader.read(self.fill)
        if self.hole is not None:
            given["hole"] = _transparent(target) if self.hole == "alpha" else reader.read(self.hole)
        if self.points is not None:
            size = target.shape if given or shape is None else shape
            given["points"] = reader.read_points(self.points, target, size)
        if self.sample_mask is not None:
            given["sample_mask"] = reader.read(self.sample_mask)
        return given


def _transparent(texture: Texture) -> Mask:
    if not texture.has_alpha:
        raise TexsynError(
            f"{texture.name}: has no alpha channel for --hole alpha; "
            "save it with transparency, or give a mask."
        )
    # The half-clear rim of an erased patch has lost some of its colour, so it is made anew too.
    alpha = texture.pixels[..., -1]
    return alpha < (alpha.max() or 1)
