"""texsyn multiscale"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from texsyn import limits
from texsyn.cli import options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import Constraints, Reader
from texsyn.cli.paths import InputPath, OutputPath, numbered

if TYPE_CHECKING:
    from texsyn.ensemble import Realisation


@subcommand("multiscale")
@click.argument("samples", metavar="SAMPLE...", nargs=-1, required=True, type=InputPath())
@options.size_option
@options.ensemble_options
@click.option("--tile", is_flag=True, help="Make the output wrap without a seam, both ways.")
@click.option(
    "--augment",
    type=click.Choice(["flips", "rotations", "both"]),
    help="Also learn from the sample's mirror images, its quarter turns, or both. "
    "More variety, for a texture without a direction.",
)
@options.constraint_options()
@click.option(
    "--save-map",
    type=OutputPath([".npz"], numbered=True),
    help="Write where each pixel came from, so that `texsyn remap` can make matching layers.",
)
@click.option(
    "--method",
    type=click.Choice(["coherent", "paget"]),
    default="coherent",
    help="coherent is fast and keeps detail and structure. paget draws from an exact kernel law "
    "on decimated grids, and is far slower.",
)
@click.option(
    "--radius",
    type=options.Whole(1, limits.MAX_RADIUS),
    help="Pixels compared on each side, at each level. More keeps larger pieces of the sample "
    "together, and is slower. Chosen from the sample by default.",
)
@click.option(
    "--levels",
    type=options.Whole(1, limits.MAX_LEVELS),
    help="Resolutions, each half the one below. More keeps larger structure, fewer mixes the "
    "sample more. Chosen from the sample by default.",
)
@click.option(
    "--xi",
    type=float,
    help="paget: how fast pixels cool; -1 by default. Nearer 0 redraws each more often, "
    "and is slower.",
)
@click.option(
    "--bandwidth",
    type=options.NumberOr("ar", "cv"),
    help="paget: the kernel's width in standard deviations of the sample, or a rule to choose "
    "it; 0.1 by default. Wider is noisier, narrower copies more.",
)
@options.force_option
@options.reader_options
@options.report_options
def command(
    samples: tuple[str, ...],
    save_map: str | None,
    ensemble: options.Ensemble,
    constraints: Constraints,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Make new texture of any size, a tile, or the inside of a hole.

    Example: texsyn multiscale photo.png -o big.png --size 1024

    The texture is built from coarse to fine, and every pixel of it is a pixel of a SAMPLE.
    """
    from texsyn.cli.generate import generate
    from texsyn.cli.report import Report
    from texsyn.resample.multiscale import Multiscale

    textures = [reader.read(path) for path in samples]
    given = constraints.read(reader, textures[0], settings["shape"])
    sampler = Multiscale(
        textures,
        kind=reporting.kind,
        count=ensemble.count or 1,
        threads=ensemble.threads,
        with_map=save_map is not None,
        **given,
        **settings,
    )
    report = Report(reporting)
    for texture, path in zip(sampler.samples, samples, strict=True):
        report.add(texture, "sample", path)
    if "fill" in given:
        report.add(sampler.template, "input", constraints.fill)

    def keep_map(index: int, realisation: Realisation) -> None:
        if save_map is not None:
            realisation.extras["map"].save(numbered(save_map, index))

    generate(sampler, ensemble, report, keep=keep_map)
    report.finish()
