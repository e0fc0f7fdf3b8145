"""texsyn mdmc-sample"""

from typing import Any

import click

import texsyn
from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import ImageFile, Reader
from texsyn.cli.paths import InputPath


@subcommand("mdmc-sample")
@click.argument("path", metavar="MODEL.json", type=InputPath())
@options.size_option
@options.ensemble_options
@click.option(
    "--margin",
    type=int,
    metavar="N",
    default=10,
    show_default=True,
    help="Draw this many pixels more on each side and cut them off, with the edge effects.",
)
@click.option(
    "--noisy",
    type=ImageFile(),
    metavar="IMAGE",
    help="Draw clean images that could lie behind this one. Needs --flip or --sigma.",
)
@click.option(
    "--flip",
    type=float,
    metavar="P",
    help="The chance that a pixel of the noisy image has the wrong colour. More smooths more.",
)
@click.option(
    "--sigma",
    type=float,
    metavar="S",
    help="The standard deviation of Gaussian noise in the noisy image, in its own units.",
)
@options.fill_option
@options.hole_option
@options.points_options
@click.option(
    "--particles",
    type=int,
    metavar="N",
    default=128,
    show_default=True,
    help="With data: how many images compete, line by line. More fits the large structure to the "
    "data better, and is slower.",
)
@click.option(
    "--sweeps",
    type=int,
    metavar="N",
    help="With data: Gibbs sweeps over the winner. More fits the detail better, and is slower. "
    "20 by default, 5 for a large model.",
)
@options.reader_options
@options.report_options
def command(
    path: str,
    drawing: options.Drawing,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Draw from a fitted model, or clean or complete an image with it.

    Example: texsyn mdmc-sample model.json -n 100 -o 'real_{i:03d}.png'
    Example: texsyn mdmc-sample model.json --noisy scan.png --flip 0.2 -n 20 --save-mean p.png

    Without data the realisations are exact. With --noisy, --fill or --points they are drawn from
    the posterior, with the model as prior.
    """
    from texsyn.cli.output import write_ensemble

    model = texsyn.MdmcModel.load(path)
    settings = reader.read_named(settings)
    ensemble = texsyn.Ensemble(texsyn.mdmc_sample, model, **settings, **drawing.arguments)
    write_ensemble(ensemble, drawing, reporting)
