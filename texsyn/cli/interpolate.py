"""texsyn interpolate"""

import os
from typing import Any

import click

import texsyn
from texsyn.cli import batch, options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Reader
from texsyn.cli.paths import InputPath, claim_outputs


@subcommand("interpolate", batch.BatchCommand)
@batch.inputs("IMAGE")
@click.option(
    "--pixels",
    type=click.Choice(["points", "areas"]),
    help="What a pixel of IMAGE is. An area is a mean: the output is centred, and shrinks back to "
    "IMAGE. A point is a sample, which stands in the output unchanged. The default is points at "
    "the factors 2, 4 and 8, and areas at every other size.",
)
@click.option(
    "--factor",
    type=float,
    metavar="F",
    help="How many times wider and taller the output is, from 1 to 16; 2 by default.",
)
@click.option(
    "--size",
    "shape",
    type=options.OutputSize(),
    help="The output's width x height in pixels, or a multiple such as 2x, in place of --factor.",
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
    "--tile",
    is_flag=True,
    help="IMAGE wraps round its edges without a seam, and so will the output.",
)
@click.option(
    "--alpha",
    type=click.Choice(["opacity", "data"]),
    default="opacity",
    help="What a picture's alpha channel is. As data, such as gloss, it is enlarged like the "
    "colours and hides none of them.",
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
    help="The true large image. Scores the result and the usual interpolations against it.",
)
@click.option(
    "--save-parts",
    type=click.Path(readable=False),
    metavar="DIR",
    help="Write the harmonic part, the random part and the periodogram into this folder.",
)
@options.ensemble_options
@options.reader_options
@options.report_options
def command(
    inputs: tuple[str, ...],
    reference: str | None,
    save_parts: str | None,
    drawing: options.Drawing,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Enlarge a texture up to 16 times and keep its fine detail.

    Example: texsyn interpolate photo.png -o large.png --pixels areas --plot look.png
    Example: texsyn interpolate small/*.png --each --size 4x -o 'large/{name}.png'

    Choose --pixels areas for a photograph, a satellite image or anything that was scaled down, and
    --pixels points for values measured or computed at the nodes of a grid. --plot shows the result
    beside Lanczos and other usual interpolations, and with --reference beside the truth. With -n,
    the scores, parts and plot are those of the first realisation.
    """
    from texsyn.cli.output import write_ensemble

    source = reader.read(batch.only(inputs))
    paths = [] if save_parts is None else _part_paths(save_parts, source)
    claim_outputs(paths)

    def write_parts(result: "texsyn.Realisation") -> None:
        if paths and result.index == drawing.first:
            from texsyn.files.figures import save_figure

            used = {key: ensemble.parameters[key] for key in ("tile", "pixels", "alpha")}
            harmonic, random, periodogram = texsyn.interpolation_parts(source, result, **used)
            texsyn.write_texture(paths[0], harmonic)
            texsyn.write_texture(paths[1], random)
            save_figure(periodogram, paths[2])

    ensemble = texsyn.Ensemble(
        texsyn.interpolate, source, **settings, **drawing.arguments, kind=reporting.kind
    )
    truth = None if reference is None else reader.read(reference)
    write_ensemble(ensemble, drawing, reporting, reference=truth, write_extras=write_parts)


def _part_paths(folder: str, source: "texsyn.Texture") -> list[str]:
    suffix = ".tiff" if source.storage.is_grid else ".png"
    names = f"harmonic{suffix}", f"random{suffix}", "periodogram.png"
    return [os.path.join(folder, name) for name in names]
