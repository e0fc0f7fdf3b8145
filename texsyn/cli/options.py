"""The options that commands share, declared once. A bundle reaches a command as one object."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import click

from texsyn.cli.inputs import ImageFile, PointFile, Reader
from texsyn.cli.paths import OutputPath
from texsyn.cli.types import Conductivities
from texsyn.cli.types import NumberOr as NumberOr
from texsyn.cli.types import OutputSize as OutputSize
from texsyn.cli.types import Size as Size
from texsyn.cli.types import Whole as Whole
from texsyn.data import limits
from texsyn.data.errors import OptionError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*options: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def bundle(name: str, holder: Any, *options: Decorator) -> Decorator:
    """Declare `options`, and pass those that are fields of the dataclass `holder` as `name`."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def gather(**values: Any) -> Any:
            keys = [field.name for field in fields(holder) if field.name in values]
            bundled = {key: values.pop(key) for key in keys}
            return function(**values, **{name: holder(**bundled)})

        return together(*options)(gather)

    return decorate


@dataclass(frozen=True)
class Drawing:
    output: str | None
    count: int | None
    first: int
    seed: int | None
    threads: int | None
    scheduler: str | None
    save_mean: str | None
    save_spread: str | None

    def __post_init__(self) -> None:
        if self.output is None and self.count is None:
            raise OptionError("there is no output; give -o FILE, or -n N for the report alone.")

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments for `texsyn.Ensemble`."""
        return {
            "count": self.count,
            "first": self.first,
            "seed": self.seed,
            "threads": self.threads,
            "scheduler": self.scheduler,
        }


def prints_report(format: str, quiet: bool) -> bool:
    """-q drops the table, but not a report that a script has asked for."""
    return not (quiet and format == "table")


@dataclass(frozen=True)
class Reporting:
    kind: str
    foreground: str | None
    threshold: float | None
    run_length: int | None
    conductivity: str | None
    format: str
    plot: str | None
    quiet: bool
    verbose: bool

    @property
    def is_printed(self) -> bool:
        return prints_report(self.format, self.quiet)

    @property
    def arguments(self) -> dict[str, Any]:
        """The keyword arguments for `texsyn.Report` and `Ensemble.report`."""
        runs = {} if self.run_length is None else {"run_length": self.run_length}
        rule = {"kind": self.kind, "foreground": self.foreground, "threshold": self.threshold}
        return {**rule, **runs, "conductivity": self.conductivity, "figure": self.plot is not None}


size_option = click.option(
    "--size",
    "shape",
    type=OutputSize(),
    help="The output's width x height in pixels, or as in 2x, so many times the sample's. The "
    "sample's size by default.",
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
    "drawing",
    Drawing,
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
        help="Write the mean of the realisations; for categories, the foreground's probability. "
        "With {code} in the name, write one probability map for each category.",
    ),
    click.option(
        "--save-spread",
        type=OutputPath(),
        help="Write their standard deviation; for categories, the entropy in bits.",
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
    type=ImageFile(),
    help="Start from this image, and make only its missing pixels: NaN, no-data or --hole.",
)
hole_option = click.option(
    "--hole",
    type=ImageFile("alpha", "rim"),
    metavar="MASK|alpha|rim",
    help="Make the pixels that are white in MASK, the transparent ones, or a band along the edges, "
    "and keep the rest. The hole is in the --fill image, or else in the sample.",
)
points_options = together(
    click.option(
        "--points",
        type=PointFile(),
        help="A table of x, y (and z) or row, col, and a value that every realisation holds there. "
        "Boreholes have well, x, y, from and to.",
    ),
    click.option(
        "--codes",
        metavar="NAME=CODE,...",
        help="The code of each name in a column of text of --points, as in sand=1,clay=0.",
    ),
)
sample_mask_option = click.option(
    "--sample-mask",
    type=ImageFile(),
    metavar="MASK",
    help="Learn only from the pixels of the sample that are white in MASK.",
)
blend_option = click.option(
    "--blend/--no-blend",
    default=None,
    help="Level the steps at seams and at a hole's rim, as a height map needs. The pixels are then "
    "no longer the sample's own. Categories are never blended.",
)
normals_option = click.option(
    "--normals",
    type=click.Choice(["auto", "opengl", "directx", "none"]),
    default="auto",
    help="After --augment or --rotate, a normal map's vectors must turn with its pixels. Say "
    "whether its green points up (opengl) or down (directx), or that no layer is one.",
)


def field_size_option(default: str) -> Decorator:
    text = "The field's width x height in pixels."
    return click.option(
        "--size", "shape", type=Size(), default=default, show_default=True, help=text
    )


constraint_options = together(fill_option, hole_option, points_options, sample_mask_option)
reader_options = bundle(
    "reader",
    Reader,
    click.option(
        "--variable", metavar="NAME|N", help="Which variable, band or channel to read from a file."
    ),
    click.option(
        "--grid-size",
        # Three sides are refused once the file is known, whose format may be the greater obstacle.
        type=Size(volumes=True),
        metavar="N|WxH",
        help="The size of a grid whose header lacks it.",
    ),
    click.option(
        "--slice",
        metavar="N|x=N|y=N|z=N",
        help="Read only this page, frame or plane of a volume, counted from 0.",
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
        help="The length of the runs that vq and hq count; 4 by default.",
    ),
    click.option(
        "--conductivity",
        type=Conductivities(),
        help="Give each category a conductivity, as in 0=1e-7,1=2e-4; 0 is solid. The report then "
        "has the effective conductivity along each axis, and the share of the foreground that "
        "joins the two faces.",
    ),
    click.option(
        "--format",
        type=click.Choice(["table", "json", "csv"]),
        default="table",
        help="The form of the report.",
    ),
    click.option(
        "--plot",
        type=OutputPath((".png", ".pdf", ".svg")),
        help="Draw a figure, as .png, .pdf or .svg: the results beside the sample, a tile "
        "repeated, a material lit, and an ensemble's statistics.",
    ),
    click.option("-q", "--quiet", is_flag=True, help="No progress bar and no table."),
    click.option("-v", "--verbose", is_flag=True, help="Show choices, timings and tracebacks."),
)
