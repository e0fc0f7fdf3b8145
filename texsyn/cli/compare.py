"""texsyn compare"""

import click

from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import InputPath
from texsyn.data import limits


@subcommand("compare")
@click.argument("a", type=InputPath())
@click.argument("b", type=InputPath())
@click.option(
    "--seed",
    type=options.Whole(0, limits.MAX_SEED),
    help="The test draws nothing at random, so every seed gives the same result. "
    "The report repeats the seed, and says so.",
)
@options.reader_options
@options.report_options
def command(a: str, b: str, seed: int | None, reader: Reader, reporting: options.Reporting) -> None:
    """Test whether two images show the same texture.

    Example: texsyn compare north.png south.png

    For the nine properties of `stats`, and for the mean, contrast, colour and correlations of
    neighbours, it gives B minus A with a standard error, a 95% interval and a p-value. One more
    p-value holds for all of them together. One threshold serves both images. They may differ in
    size, so the counts o and lo are scaled to the area of A.

    An image that is too small or too uneven to test gets a warning, and no p-value. The exit
    status is 0 whatever the answer.
    """
    from texsyn.cli.output import show_report
    from texsyn.measure.builder import Measuring
    from texsyn.measure.comparison.api import comparison_report

    measuring = Measuring(
        reporting.kind,
        reporting.foreground,
        reporting.threshold,
        reporting.run_length,
        reporting.conductivity,
    )
    report = comparison_report(reader.read(a), reader.read(b), measuring, seed=seed)
    show_report(report, reporting)
