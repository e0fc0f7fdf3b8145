"""--save-mean: the running mean of an ensemble."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from texsyn.categories import find_levels
from texsyn.cli.report import Report
from texsyn.files.writing import write_texture
from texsyn.foreground import Rule
from texsyn.texture import Storage, Texture

_WHOLE_NUMBER_FORMATS = ("", ".png", ".jpg", ".jpeg", ".bmp", ".webp", ".pgm", ".ppm")


class MeanImage:
    """The mean value of each pixel; for categories, how often it is the foreground."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._count = 0
        self._total: NDArray[np.float64]
        self._first: Texture
        self._rule: Rule | None = None

    def add(self, texture: Texture) -> None:
        if self._count == 0:
            self._first = texture
            images, kind = (self._report.source or texture, texture), self._report.options.kind
            if all(find_levels([image], kind) is not None for image in images):
                self._rule = self._report.rule_for(texture)
            self._total = np.zeros(texture.shape if self._rule else texture.values.shape)
        self._total += self._rule.black(texture) if self._rule else texture.values
        self._count += 1

    def write(self, path: str) -> None:
        mean, stored = self._total / self._count, self._first.storage
        is_picture = PurePath(path).suffix.lower() in _WHOLE_NUMBER_FORMATS
        if is_picture and self._rule is not None:
            result = Texture(np.rint(mean * 255).astype(np.uint8))
        elif is_picture and not stored.is_grid and self._first.values.dtype.kind == "u":
            shades = np.rint(mean).astype(self._first.values.dtype)
            result = Texture(shades, storage=replace(stored, bit_depth=None, palette=False))
        else:
            grid = Storage(
                is_grid=True,
                origin=stored.origin,
                spacing=stored.spacing,
                variables=("probability",) if self._rule else stored.variables,
                header_style=stored.header_style,
            )
            precision = np.result_type(np.float32, np.float32 if self._rule else self._first.values)
            result = Texture(mean.astype(precision), storage=grid)
        write_texture(path, result)
