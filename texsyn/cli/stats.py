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
@options.threads_option
@options.reader_options
@options.report_options
def command(
    images: tuple[str, ...],
    reference: str | None,
    threads: int | None,
    reader: Reader,
    reporting: options.Reporting,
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
    from texsyn.cli.generate import progress_bar
    from texsyn.cli.report import Report, Row
    from texsyn.workers import Workers

    report = Report(reporting)
    report.parameters["run_length"] = reporting.run_length
    if reference is not None:
        report.add(reader.read(reference), "reference", reference)

    def measure(path: str) -> Row | str | None:
        """A file's row, or what is wrong with it."""
        try:
            return report.measure(reader.read(path), "input", path)
        except OptionError:
            raise
        except TexsynError as error:
            return str(error)
        except MemoryError:
            return f"{path}: does not fit in memory; crop it, or use fewer --threads."

    failures = 0
    is_brief = reporting.quiet or len(images) == 1
    with Workers(threads) as workers, progress_bar(len(images), is_brief) as advance:
        for row in workers.stream(measure, images):
            if isinstance(row, str):
                say(f"error: {row}")
                failures += 1
            else:
                report.add_row(row)
            advance(1)
    if failures < len(images):
        report.finish()
    if failures:
        click.get_current_context().exit(1)
