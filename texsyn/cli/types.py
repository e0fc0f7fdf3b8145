"""The kinds of value that options take."""

import re
from typing import Any

import click

from texsyn.data import limits
from texsyn.data.errors import OptionError

_SIDE = r"\s*[0-9]{1,12}\s*"
_SIZE = re.compile(rf"{_SIDE}([x\N{{MULTIPLICATION SIGN}}]{_SIDE}){{0,2}}", re.IGNORECASE)


class _Named(click.ParamType):
    """A type whose name, as it is written, stands for the value in --help."""

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name


class Size(_Named):
    """512, 640x480 or 64x48x32, width first, as the shape of an array."""

    def __init__(self, *, volumes: bool = False) -> None:
        self.volumes = volumes
        self.name = "N|WxH|XxYxZ" if volumes else "N|WxH"

    def convert(self, value: Any, param: Any, ctx: Any) -> limits.Shape | str:
        if limits.size_multiple(value) is not None:
            self.fail(f"{value!r} needs an input's size to multiply; give the size in pixels.")
        if _SIZE.fullmatch(value) is None:
            self.fail(f"{value!r} is not a size; write 512, or width x height as 640x480.")
        sides = [int(side) for side in re.findall("[0-9]+", value)]
        try:
            shape = tuple(sides * 2 if len(sides) == 1 else sides[::-1])
            return limits.check_shape(shape, volumes=self.volumes)
        except OptionError as error:
            self.fail(str(error))


class OutputSize(Size):
    """A `Size`, or a multiple of the input's, such as 2x, which is passed on as it is."""

    def __init__(self, *, volumes: bool = False) -> None:
        super().__init__(volumes=volumes)
        self.name += "|Fx"

    def convert(self, value: Any, param: Any, ctx: Any) -> limits.Shape | str:
        if limits.size_multiple(value) is not None:
            return value
        return super().convert(value, param, ctx)


class Numbers(_Named):
    """Numbers separated by commas. `counts` lists how many there may be."""

    def __init__(self, name: str, *counts: int) -> None:
        self.name, self.counts = name, counts

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[float, ...]:
        try:
            numbers = tuple(float(word) for word in re.split(r"[\s,;]+", value.strip()))
        except ValueError:
            numbers = ()
        if len(numbers) not in self.counts:
            self.fail(f"{value!r} is not of the form {self.name}.")
        return numbers


class NumberOr(_Named):
    """A float, or one of some words."""

    def __init__(self, *words: str) -> None:
        self.words = words
        self.name = "|".join(["NUMBER", *words])

    def convert(self, value: Any, param: Any, ctx: Any) -> float | str:
        if value in self.words:
            return value
        try:
            return float(value)
        except ValueError:
            self.fail(f"{value!r} is neither a number nor one of {', '.join(self.words)}.")


class Conductivities(_Named):
    """The text of --conductivity, checked before any file is read."""

    name = "CODE=K,..."

    def convert(self, value: Any, param: Any, ctx: Any) -> str:
        from texsyn.measure.flow import ConductivityTable  # late, since it takes NumPy

        try:
            ConductivityTable(value)
        except OptionError as error:
            self.fail(str(error))
        return value


class Whole(click.IntRange):
    """A whole number within limits that are too wide to be worth a place in --help."""

    name = "N"

    def convert(self, value: Any, param: Any, ctx: Any) -> int:
        try:
            return super().convert(value, param, ctx)
        except click.BadParameter:
            self.fail(f"{value!r} is not a whole number from {self.min} to {self.max}.")

    def _describe_range(self) -> str:
        return ""
