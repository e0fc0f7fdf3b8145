"""texsyn stats"""

import click

from texsyn.cli import options
from texsyn.cli.command import say, subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import InputPath
from texsyn.errors import OptionError, TexsynError


@subcommand("stats")
@click.argument("images", metavar="IMAGE...", nargs=-1, required=True, type=InputPath())
@click.option(
    "--reference",
    type=InputPath(),
    help="A training image. Its threshold serves for every image, and the summary says whether "
    "it is typical of them.",
)
@options.reader_options
@options.report_options
def command(
    images: tuple[str, ...], reference: str | None, reader: Reader, reporting: options.Reporting
) -> None:
    """Report the nine texture properties of images.

    Example: texsyn stats real_*.png --reference training.png --plot check.png

    \b
    pb        the share of black pixels
    vp, hp    the share of vertical, horizontal pairs that are all black
    vq, hq    the same for runs of --run-length pixels
    o         the number of 4-connected black objects
    mho, mwo  the mean height and width of their bounding boxes
    lo        the pixels in the largest

    A file that cannot be read is skipped, and the exit status is then 1.
    """
    from texsyn.cli.report import Report

    report = Report(reporting)
    report.parameters["run_length"] = reporting.run_length
    if reference is not None:
        report.add(reader.read(reference), "reference", reference)
    failures = 0
    for path in images:
        try:
            report.add(reader.read(path), "input", path)
        except TexsynError as error:
            if isinstance(error, OptionError) and len(images) == 1:
                raise
            say(f"error: {error}")
            failures += 1
    if failures < len(images):
        report.finish()
    if failures:
        click.get_current_context().exit(1)
