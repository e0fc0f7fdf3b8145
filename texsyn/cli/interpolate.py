"""texsyn interpolate"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click

from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import InputPath, check_outputs, numbered

if TYPE_CHECKING:
    from texsyn.ensemble import Realisation
    from texsyn.interpolation.enlarge import Interpolation
    from texsyn.texture import Texture


@subcommand("interpolate")
@click.argument("image", type=InputPath())
@click.option(
    "--factor",
    type=click.Choice([2, 4, 8]),
    default=2,
    help="How many times wider and taller the output is; 2 by default.",
)
@click.option(
    "--noise",
    type=float,
    default=1.0,
    show_default=True,
    help="How much fine detail to simulate. 0 is the best estimate, which is soft; 1 restores the "
    "texture's own roughness.",
)
@click.option(
    "--method",
    type=click.Choice(["conditional", "causal"]),
    default="conditional",
    help="conditional looks all round each new pixel and follows the grain. causal is Nemirovsky "
    "and Porat's method, which looks only up and left and is less accurate.",
)
@click.option(
    "--ar-size",
    type=int,
    metavar="N",
    help="causal: the side of the square that predicts its bottom right pixel, from 2 to 8. "
    "The default, 4, gives 15 neighbours.",
)
@click.option(
    "--reference",
    type=InputPath(),
    metavar="TRUE",
    help="The true large image. Scores the result and four usual interpolations against it.",
)
@click.option(
    "--save-parts",
    metavar="DIR",
    help="Write the harmonic part, the random part and the periodogram into this folder.",
)
@options.ensemble_options
@options.reader_options
@options.report_options
def command(
    image: str,
    reference: str | None,
    save_parts: str | None,
    ensemble: options.Ensemble,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Enlarge a texture by 2, 4 or 8 and keep its fine detail.

    Example: texsyn interpolate small.png -o large.png --factor 4

    Every pixel of IMAGE stands in the output unchanged. --plot shows close-ups beside the usual
    interpolations. With -n, the scores, parts and plot are those of the first realisation.
    """
    from texsyn.cli.generate import generate
    from texsyn.cli.report import Report
    from texsyn.interpolation.enlarge import prepare_interpolation
    from texsyn.interpolation.scores import matched_reference, score

    source = reader.read(image)
    part_paths = [] if save_parts is None else _part_paths(save_parts, source, ensemble, reporting)
    sampler = prepare_interpolation(source, kind=reporting.kind, **settings)
    report, truth = Report(reporting, own_plot=True), None
    if reference is not None:
        given = reader.read(reference)
        truth = matched_reference(source, given, sampler.factor)
        report.anchor(given)
    report.anchor(source)
    report.add(source, "input", image)
    if reference is not None:
        report.add(given, "reference", reference)
    firsts = []

    def keep_first(index: int, realisation: Realisation) -> None:
        if index == ensemble.first:
            firsts.append(sampler.template.with_values(realisation.values, realisation.missing))

    generate(sampler, ensemble, report, keep=keep_first)
    (result,) = firsts
    if truth is not None:
        report.sections["scores"] = score(source, result, truth)
    if part_paths:
        _save_parts(part_paths, sampler, result)
    if reporting.plot is not None:
        from texsyn.interpolation.figures import plot_close_ups

        scores = report.sections.get("scores", {})
        plot_close_ups(reporting.plot, source, result, truth, scores)
    report.finish()


def _part_paths(
    folder: str, source: Texture, ensemble: options.Ensemble, reporting: options.Reporting
) -> list[str]:
    """The three files of --save-parts, checked before the work as the other outputs are."""
    suffix = ".tiff" if source.storage.is_grid else ".png"
    names = f"harmonic{suffix}", f"random{suffix}", "periodogram.png"
    paths = [os.path.join(folder, name) for name in names]
    output = ensemble.output and numbered(ensemble.output, ensemble.first)
    check_outputs([path] for path in (*paths, output, ensemble.save_mean, reporting.plot) if path)
    return paths


def _save_parts(paths: list[str], sampler: Interpolation, result: Texture) -> None:
    from texsyn.files.writing import write_texture
    from texsyn.interpolation.figures import plot_periodogram
    from texsyn.interpolation.parts import split

    parts = split(sampler, result)
    write_texture(paths[0], parts.harmonic)
    write_texture(paths[1], parts.random)
    plot_periodogram(paths[2], parts.power, parts.peaks)
