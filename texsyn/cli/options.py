"""The options that commands share, declared once. A bundle reaches a command as one object."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import click

from texsyn import limits
from texsyn.cli.inputs import Constraints, Reader
from texsyn.cli.paths import InputPath, OutputPath
from texsyn.errors import OptionError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_SIZE = re.compile(r"\s*([0-9]{1,12})\s*(?:[x\N{MULTIPLICATION SIGN}]\s*([0-9]{1,12})\s*)?", re.I)


class Size(click.ParamType):
    """512 or 640x480, width first, as the (rows, columns) of an array."""

    name = "N|WxH"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[int, int]:
        if isinstance(value, tuple):
            return value
        match = _SIZE.fullmatch(str(value))
        if match is None:
            self.fail(f"{value!r} is not a size; write 512, or width x height as 640x480.")
        try:
            return limits.check_shape((int(match[2] or match[1]), int(match[1])))
        except OptionError as error:
            self.fail(str(error))

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name


class NumberOr(click.ParamType):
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

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name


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


def bundle(name: str, holder: Any, *options: Decorator) -> Decorator:
    """Declare `options`, and pass those that are fields of the dataclass `holder` as `name`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def gather(**given: Any) -> Any:
            own = {key.name: given.pop(key.name) for key in fields(holder) if key.name in given}
            return function(**given, **{name: holder(**own)})

        declared: Callable[..., Any] = gather
        for option in reversed(options):
            declared = option(declared)
        return declared

    return decorate


@dataclass(frozen=True)
class Ensemble:
    output: str | None
    count: int | None
    first: int
    seed: int | None
    threads: int | None
    scheduler: str | None
    save_mean: str | None

    def __post_init__(self) -> None:
        if self.output is None and self.count is None:
            raise OptionError("there is no output; give -o FILE, or -n N for the report alone.")


@dataclass(frozen=True)
class Reporting:
    kind: str = "auto"
    foreground: str | None = None
    threshold: float | None = None
    run_length: int = 4
    format: str = "table"
    plot: str | None = None
    quiet: bool = False
    verbose: bool = False


size_option = click.option(
    "--size",
    "shape",
    type=Size(),
    help="The output's width x height in pixels; the sample's size by default.",
)
seed_option = click.option(
    "--seed",
    type=Whole(0, limits.MAX_SEED),
    help="The same seed gives the same bytes. Without it a fresh one is drawn and reported.",
)
threads_option = click.option(
    "--threads",
    type=Whole(1, limits.MAX_THREADS),
    help="Threads to use; all usable cores by default. Changes the speed, never the result.",
)
force_option = click.option(
    "--force", is_flag=True, help="Run a job even if it is estimated at more than an hour."
)
ensemble_options = bundle(
    "ensemble",
    Ensemble,
    click.option(
        "-o",
        "--output",
        type=OutputPath(numbered=True),
        help="Where to write; the suffix picks the format, and - is a PNG on standard output. "
        "{i} or {i:03d} is the realisation's number. With -n, leave it out for the report alone.",
    ),
    seed_option,
    click.option(
        "-n",
        "--count",
        type=Whole(1, limits.MAX_COUNT),
        help="Make this many realisations, and summarise them.",
    ),
    click.option(
        "--first",
        type=Whole(0, limits.MAX_FIRST),
        default=0,
        help="Number the realisations from here. Each depends on the seed and its number alone, "
        "so an ensemble can be split or resumed.",
    ),
    click.option(
        "--save-mean",
        type=OutputPath(),
        help="Write the mean of the realisations; for categories, the foreground's probability.",
    ),
    threads_option,
    click.option(
        "--scheduler",
        metavar="ADDRESS",
        help="Make the realisations on this Dask cluster. The result is the same.",
    ),
)
fill_option = click.option(
    "--fill",
    type=InputPath(),
    help="Start from this image, and make only its missing pixels: NaN, no-data or --hole.",
)
hole_option = click.option(
    "--hole",
    type=InputPath(),
    metavar="MASK|alpha",
    help="Make the pixels that are white in MASK, or the transparent ones, and keep the rest. "
    "The hole is in the --fill image, or else in the sample.",
)
points_option = click.option(
    "--points",
    type=InputPath(),
    help="A table of x, y or row, col, and a value that every realisation holds there.",
)
sample_mask_option = click.option(
    "--sample-mask",
    type=InputPath(),
    metavar="MASK",
    help="Learn only from the pixels of the sample that are white in MASK.",
)


def constraint_options(*options: Decorator) -> Decorator:
    """Those of the four options above that a command takes; all of them by default."""
    every = fill_option, hole_option, points_option, sample_mask_option
    return bundle("constraints", Constraints, *(options or every))


reader_options = bundle(
    "reader",
    Reader,
    click.option(
        "--variable", metavar="NAME|N", help="Which variable to read from a file that has several."
    ),
    click.option("--grid-size", type=Size(), help="The size of a grid whose header lacks it."),
    click.option(
        "--slice",
        metavar="N|x=N|y=N|z=N",
        help="Which page, or plane of a three-dimensional grid, to read; from 0.",
    ),
)
report_options = bundle(
    "reporting",
    Reporting,
    click.option(
        "--kind",
        type=click.Choice(["auto", "categorical", "continuous"]),
        default="auto",
        help="Categories are compared by equality and never blended. "
        "auto takes an image of at most 16 values or colours as categorical.",
    ),
    click.option(
        "--foreground",
        metavar="black|white|CODE",
        help="What the nine properties count as black; by default the darkest level, or code 1.",
    ),
    click.option(
        "--threshold", type=float, help="Count luminance up to this as black, in place of Otsu's."
    ),
    click.option(
        "--run-length",
        type=Whole(1, limits.MAX_SIDE),
        default=4,
        show_default=True,
        help="The length of the runs that vq and hq count.",
    ),
    click.option(
        "--format",
        type=click.Choice(["table", "json", "csv"]),
        default="table",
        help="The form of the report.",
    ),
    click.option(
        "--plot",
        type=OutputPath(PLOT_SUFFIXES),
        help="Draw the report as a figure: .png, .pdf or .svg.",
    ),
    click.option("-q", "--quiet", is_flag=True, help="No progress bar and no table."),
    click.option("-v", "--verbose", is_flag=True, help="Show choices, timings and tracebacks."),
)
