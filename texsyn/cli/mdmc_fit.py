"""texsyn mdmc-fit"""

from typing import Any

import click

import texsyn
from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import InputPath, OutputPath
from texsyn.data.errors import OptionError

_RULE_OPTIONS = ("threshold", "foreground", "run_length")


@subcommand("mdmc-fit")
@click.argument("training", metavar="TRAINING...", nargs=-1, required=True, type=InputPath())
@click.option(
    "-o",
    "--output",
    required=True,
    type=OutputPath(()),
    metavar="MODEL.json",
    help="Where to write the model; - is standard output.",
)
@click.option(
    "-k",
    type=int,
    metavar="N",
    help="How far a pixel sees along its own line. Each step up multiplies the time by the number "
    "of colours. 4 by default, or 6 with selected cliques; less if there are many colours.",
)
@click.option(
    "-r",
    type=int,
    metavar="N",
    help="How many earlier lines a pixel sees. Make it about the objects' thickness. 4 by default.",
)
@click.option(
    "-d",
    type=int,
    metavar="N",
    help="The most pixels in a clique. Below 3, expect specks and broken objects. 4 by default.",
)
@click.option(
    "--axis",
    type=click.Choice(["auto", "rows", "columns"]),
    default="auto",
    help="Which way the lines run. auto fits both, and keeps the one whose realisations match "
    "the nine properties better.",
)
@click.option(
    "--cliques",
    type=click.Choice(["uniform", "mixed", "selected"]),
    help="uniform cliques have one colour. mixed ones also learn which colour borders on which, "
    "and which way edges slant; they are the default above two colours. selected lets the image "
    "choose its cliques, which takes longer and keeps long objects together best.",
)
@click.option(
    "--ridge",
    type=float,
    help="Pulls the parameters to 0, so that unseen patterns stay possible. More gives noisier "
    "realisations; 0 is plain maximum likelihood. By default it is 0.1, and the image's first "
    "lines are discounted if that makes better realisations.",
)
@click.option(
    "--search",
    is_flag=True,
    help="Try several values of whichever of -k, -r, -d, --axis and --cliques are not given, "
    "print their ranking and keep the best.",
)
@options.sample_mask_option
@options.threads_option
@options.reader_options
@options.report_options
def command(
    training: tuple[str, ...],
    output: str,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Fit a Markov chain model to images of 2 to 8 colours.

    Example: texsyn mdmc-fit channels.png -o model.json

    Each line of pixels is a Markov field, given the lines before it. `texsyn mdmc-sample` draws
    from the model. The report says how many of the nine properties its realisations reproduce,
    and a warning says what to try if they are far off. --plot compares them with the first
    TRAINING image. --threshold makes a photograph or a scan binary first.
    """
    from texsyn.cli.output import progress_bar, show_report

    if reporting.kind == "continuous":
        raise OptionError("the model is one of categories; leave out --kind continuous.")
    if reporting.conductivity is not None:
        raise OptionError(
            "mdmc-fit takes no --conductivity; give that to `texsyn stats` for the training "
            "images, and to `texsyn mdmc-sample` for the realisations."
        )
    images = [reader.read(path) for path in training]
    settings = reader.read_named(settings)
    settings |= {key: value for key, value in reporting.arguments.items() if key in _RULE_OPTIONS}
    with progress_bar(1, reporting.quiet) as advance:
        model = texsyn.mdmc_fit(images, **settings, progress=advance)
    model.save(output)
    report = model.report(figure=reporting.plot is not None, threads=settings["threads"])
    show_report(report, reporting)
