"""texsyn mdmc-fit"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Constraints, Reader
from texsyn.cli.paths import InputPath, OutputPath
from texsyn.errors import OptionError

if TYPE_CHECKING:
    from texsyn.mdmc.fitting import Fitted

_PLOTTED_PIXELS, _FEWEST_PLOTTED, _MOST_PLOTTED = 2**23, 4, 200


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
    "of colours. 4 by default, less above four colours.",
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
    help="The most pixels in a clique. Below 4, expect specks and broken objects. 4 by default.",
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
    type=click.Choice(["uniform", "mixed"]),
    help="uniform cliques have one colour. mixed ones also learn which colour borders on which, "
    "and which way edges slant; they are the default above two colours.",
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
@options.constraint_options(options.sample_mask_option)
@options.threads_option
@options.reader_options
@options.report_options
def command(
    training: tuple[str, ...],
    output: str,
    k: int | None,
    r: int | None,
    d: int | None,
    constraints: Constraints,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Fit a Markov chain model to images of 2 to 8 colours.

    Example: texsyn mdmc-fit channels.png -o model.json

    Each line of pixels is a Markov field, given the lines before it. `texsyn mdmc-sample` draws
    from the model. --threshold makes a photograph or a scan binary first. --plot compares the
    model's realisations with the first TRAINING image.
    """
    from texsyn.cli.generate import progress_bar
    from texsyn.cli.report import Report
    from texsyn.mdmc.fitting import fit_images

    if reporting.kind == "continuous":
        raise OptionError("the model is one of categories; leave out --kind continuous.")
    textures = [reader.read(path) for path in training]
    with progress_bar(1, reporting.quiet) as advance:
        fitted = fit_images(
            textures,
            sizes=(k, r, d),
            sample_mask=constraints.read(reader, textures[0], None).get("sample_mask"),
            threshold=reporting.threshold,
            foreground=reporting.foreground,
            run_length=reporting.run_length,
            advance=advance,
            **settings,
        )
    model = fitted.model
    model.save(output)
    report = Report(reporting, own_plot=True)
    report.parameters = {**model.parameters, "threshold": reporting.threshold}
    report.anchor(model.palette, model.training.rule)
    for texture, path in zip(fitted.images, training, strict=True):
        report.add(texture, "sample", path)
    if fitted.ranking:
        report.sections["search"] = fitted.ranking
    report.sections["fit"] = model.fit
    if reporting.plot is not None:
        _plot(fitted, reporting.plot, settings["threads"])
    report.finish()


def _plot(fitted: Fitted, path: str, threads: int | None) -> None:
    """The realisations are those of `mdmc-sample --seed 0`. They stay out of the report."""
    import numpy as np

    from texsyn.ensemble import Realisation, stream
    from texsyn.mdmc.sampling import MdmcSampler
    from texsyn.plots.ensemble import EnsembleFigure, Sketch
    from texsyn.properties import NINE, Properties, measure

    figure, image, training = EnsembleFigure(), fitted.images[0], fitted.model.training
    figure.add(figure.sketch(image, training.rule, training.file), "sample")

    def describe(index: int, realisation: Realisation) -> tuple[Sketch, Properties]:
        texture = image.with_values(realisation.values)
        sketch = figure.sketch(texture, training.rule, f"realisation {index}")
        return sketch, measure(texture, training.rule, training.run_length)

    count = min(max(_FEWEST_PLOTTED, _PLOTTED_PIXELS // image.known.size), _MOST_PLOTTED)
    rows = []
    for sketch, properties in stream(
        MdmcSampler(fitted.model), describe, seed=0, count=count, threads=threads
    ):
        figure.add(sketch, "output")
        rows.append(properties)
    members = {key: np.array([row[key] for row in rows], float) for key in NINE}
    figure.save(path, members, training.properties)
