"""texsyn multiscale"""

from typing import Any

import click

import texsyn
from texsyn.cli import batch, options
from texsyn.cli.command import subcommand
from texsyn.cli.inputs import CodedImageFile, ImageFile, NumberOrImageFile, Reader
from texsyn.cli.paths import OutputPath, numbered
from texsyn.cli.types import Numbers
from texsyn.data import limits


@subcommand("multiscale", batch.BatchCommand)
@batch.inputs("SAMPLE")
@click.option(
    "--size",
    "shape",
    type=options.OutputSize(volumes=True),
    help="The output's width x height in pixels, a volume's x by y by z, or as in 2x, so many "
    "times the sample's. The sample's size by default.",
)
@options.ensemble_options
@click.option("--tile", is_flag=True, help="Make the output wrap without a seam.")
@click.option(
    "--tile-axis",
    type=click.Choice(["x", "y", "z"]),
    multiple=True,
    help="Wrap along this axis only. Repeatable.",
)
@click.option(
    "--patch",
    type=options.Whole(2, limits.MAX_SIDE),
    help="About how many pixels across a copied piece is. Smaller is more novel, larger keeps more "
    "structure. Chosen from the sample by default.",
)
@click.option(
    "--augment",
    type=click.Choice(["flips", "rotations", "both"]),
    help="Also learn from the sample's mirror images, its quarter turns, or both. "
    "More variety, for a texture without a direction.",
)
@options.constraint_options
@click.option(
    "--grow", type=options.Whole(0, limits.MAX_SIDE), help="Widen the hole by this many pixels."
)
@click.option(
    "--layer",
    type=ImageFile(),
    multiple=True,
    help="Another map of the same material, such as its height, made together with the sample and "
    "blended. Repeatable. -o then has {name}, or is a folder.",
)
@options.blend_option
@options.normals_option
@click.option(
    "--guide",
    type=ImageFile(),
    nargs=2,
    multiple=True,
    metavar="OF_SAMPLE OF_OUTPUT",
    help="Two images that steer what goes where: one of the sample's size, and one that sets the "
    "output's. Repeatable.",
)
@click.option(
    "--guide-weight",
    type=float,
    metavar="W",
    help="0 ignores the guides, and 1 follows them at any cost to the texture.",
)
@click.option(
    "--rotate",
    type=NumberOrImageFile(),
    metavar="DEGREES|FILE",
    help="Turn the patterns anticlockwise, everywhere or cell by cell.",
)
@click.option(
    "--scale",
    type=NumberOrImageFile("fit"),
    metavar="FACTOR|FILE|fit",
    help="Enlarge the patterns, everywhere or cell by cell. With a tile, fit stretches a regular "
    "pattern by the least that lets whole periods fill it.",
)
@click.option(
    "--proportions",
    metavar="sample|free|CODE=SHARE,...",
    help="Hold the categories' shares near the sample's, leave them to chance and the data, or aim "
    "at the given ones. The default is free with --points, --soft or --guide, and where "
    "direct fills gaps. In a volume, free shares may lean gently to the sample's, and the report "
    "then says so.",
)
@click.option(
    "--soft",
    type=CodedImageFile(),
    multiple=True,
    metavar="CODE=FILE",
    help="A grid of the output's size: how probable CODE is in each cell, by other evidence such "
    "as seismic. Repeatable.",
)
@click.option(
    "--active",
    type=ImageFile(),
    metavar="MASK",
    help="Make only the cells that are white in MASK; the others are no-data.",
)
@click.option(
    "--origin",
    type=Numbers("X,Y[,Z]", 2, 3),
    help="The outer corner of the output's first cell, in the coordinates of the points. By "
    "default it is that of --fill, of a grid such as --active or --soft, or else of the sample.",
)
@click.option("--spacing", type=Numbers("DX,DY[,DZ]", 2, 3), help="The size of a cell.")
@click.option(
    "--validate",
    type=options.Whole(2, limits.MAX_COUNT),
    metavar="K",
    help="Leave out each of K parts of the points in turn, and report how well the ensemble "
    "predicts them.",
)
@click.option(
    "--save-map",
    type=OutputPath([".npz"], numbered=True),
    help="Write where each pixel came from, so that `texsyn remap` can make matching layers.",
)
@click.option(
    "--method",
    type=click.Choice(["auto", "coherent", "direct", "solid", "paget"]),
    default="auto",
    help="coherent copies patches, and suits pictures. direct makes one cell at a time, and suits "
    "ensembles through data, and gaps in data. solid builds a volume from sections. auto chooses "
    "among those. paget draws from an exact kernel law, and is far slower.",
)
@click.option(
    "--radius",
    type=options.Whole(1, limits.MAX_RADIUS),
    help="Pixels compared on each side, at each level. More sees further across a seam, "
    "and is slower. Chosen from the sample by default.",
)
@click.option(
    "--levels",
    type=options.Whole(1, limits.MAX_LEVELS),
    help="Resolutions, each half the one below. More joins large shapes better, and fewer "
    "follows a fine weave better. Chosen from the sample by default.",
)
@click.option(
    "--xi",
    type=float,
    help="paget: how fast pixels cool; -1 by default. Nearer 0 redraws each more often, "
    "and is slower.",
)
@click.option(
    "--bandwidth",
    type=options.NumberOr("ar", "cv", "local"),
    help="paget: the kernel's width in standard deviations of the sample, or a rule to choose "
    "it. Wider is noisier, narrower copies more. By default local, which suits pictures, or 0.1 "
    "with --radius, --levels or --xi.",
)
@options.force_option
@options.reader_options
@options.report_options
def command(
    inputs: tuple[str, ...],
    save_map: str | None,
    validate: int | None,
    drawing: options.Drawing,
    reader: Reader,
    reporting: options.Reporting,
    **settings: Any,
) -> None:
    """Make new texture of any size, a tile, a volume, or the inside of a hole.

    Example: texsyn multiscale photo.png -o big.png --size 1024
    Example: texsyn multiscale photos/*.png --each --size 2x --tile -o 'tiles/{name}.png'
    Example: texsyn multiscale colour.png --layer height.png --tile --size 1024 -o big/
    Example: texsyn multiscale ti.gslib --points wells.csv -n 200 --save-mean chance.gslib
    Example: texsyn multiscale dem.tif --fill dem.tif -o whole.tif

    Gaps in data, such as a grid or a map of classes, are predicted from the cells round them, and
    measurements follow their trend unless you give --no-blend. Otherwise every pixel of the output
    is a pixel of a SAMPLE, unless it is blended, turned or scaled.
    """
    from texsyn.cli.output import write_ensemble

    def write_map(realisation: "texsyn.Realisation") -> None:
        if save_map is not None and realisation.source_map is not None:
            realisation.source_map.save(numbered(save_map, realisation.index))

    ensemble = texsyn.Ensemble(
        texsyn.multiscale,
        [reader.read(path) for path in inputs],
        **reader.read_named(settings),
        **drawing.arguments,
        kind=reporting.kind,
        source_maps=save_map is not None,
    )
    write_ensemble(
        ensemble,
        drawing,
        reporting,
        write_extras=write_map,
        validate=validate,
        first_layer=inputs[0] if settings["layer"] else None,
    )
