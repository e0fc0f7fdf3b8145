"""texsyn mdmc-sample"""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Constraints, Reader
from texsyn.cli.paths import InputPath

if TYPE_CHECKING:
    from texsyn.cli.report import Report
    from texsyn.mdmc.model import MdmcModel
    from texsyn.mdmc.observed import Data
    from texsyn.texture import Texture

log = logging.getLogger("texsyn")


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
    type=InputPath(),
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
@options.constraint_options(options.fill_option, options.hole_option, options.points_option)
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
    noisy: str | None,
    flip: float | None,
    sigma: float | None,
    ensemble: options.Ensemble,
    constraints: Constraints,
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
    from texsyn.cli.generate import generate
    from texsyn.mdmc.model import MdmcModel
    from texsyn.mdmc.observed import Data
    from texsyn.mdmc.sampling import MdmcSampler

    model = MdmcModel.load(path)
    image, shape = None if noisy is None else reader.read(noisy), settings["shape"]
    given = replace(constraints, points=None).read(reader, image or model.palette, shape)
    data = Data(image, flip, sigma, **given)
    if constraints.points is not None:
        data = _with_points(data, constraints.points, model, shape, reader)
    sampler = MdmcSampler(model, data, **settings)
    report = _start_report(model, sampler.template, reporting)
    if sampler.observed is not None:
        report.add(sampler.observed, "input", noisy or constraints.fill)
    generate(sampler, ensemble, report)
    report.finish()


def _with_points(
    data: Data, path: str, model: MdmcModel, shape: tuple[int, int] | None, reader: Reader
) -> Data:
    """Points are read last, since they are in the codes and on the grid of the outputs."""
    from texsyn.mdmc.observed import read_observed

    observed, palette = read_observed(model, data)
    size = observed.shape if observed else shape or model.training.shape
    return replace(data, points=reader.read_points(path, palette, size))


def _start_report(model: MdmcModel, palette: Texture, reporting: options.Reporting) -> Report:
    """With the training image's row, as far as it was measured as this report measures."""
    from texsyn.categories import level_text
    from texsyn.cli.report import Report, Row
    from texsyn.foreground import Rule

    training = model.training
    if click.get_current_context().get_parameter_source("run_length") is ParameterSource.DEFAULT:
        reporting = replace(reporting, run_length=training.run_length)
    report, properties = Report(reporting), dict(training.properties)
    black = training.rule.black(model.palette)[0]
    if reporting.foreground is not None or reporting.threshold is not None:
        rule = report.rule_for(palette)
    elif palette.pixels.tolist() == model.palette.pixels.tolist() or black.sum() != 1:
        rule = training.rule
    else:  # the same colour, as the image to fill or clean stores it
        level = palette.pixels[0, black.argmax()]
        rule = Rule(f"level {level_text(level)}", tuple(level.tolist()))
    if (rule.black(palette)[0] != black).any():
        properties = dict.fromkeys(properties)
    elif reporting.run_length != training.run_length:
        properties.update(vq=None, hq=None)
    if properties != training.properties:
        log.info(
            "the model has the training image's properties only for its own rule (black is %s, "
            "runs of %d); give mdmc-fit the same options to compare them",
            training.rule.description,
            training.run_length,
        )
    report.anchor(palette, rule)
    report.add_row(Row(training.file, "sample", properties, rule.description))
    return report
