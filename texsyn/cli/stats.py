"""texsyn stats"""

import click

import texsyn
from texsyn.cli import options
from texsyn.cli.command import say, subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import InputPath
from texsyn.data.errors import TexsynError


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

    With more than two categories, share_CODE is the share of each. --conductivity adds k_x, k_y and
    k_z, and spans_x, spans_y and spans_z.

    A file that cannot be read is skipped, and the exit status is then 1.
    """
    from texsyn.cli.output import progress_bar, show_report

    failures = []

    def skip(error: TexsynError) -> None:
        say(f"error: {error}")
        failures.append(error)

    with progress_bar(len(images), reporting.quiet or len(images) == 1) as advance:
        report = texsyn.Report(
            images,
            None if reference is None else reader.read(reference),
            **reporting.arguments,
            threads=threads,
            read=reader.read,
            on_error=skip,
            progress=advance,
        )
    if len(failures) < len(images):
        show_report(report, reporting)
    if failures:
        click.get_current_context().exit(1)
